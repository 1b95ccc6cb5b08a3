"""From segments to phase and amplitude, on arrays."""
