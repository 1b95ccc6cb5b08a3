"""Whether the shape of a wave, or an artefact, could explain coupling."""
