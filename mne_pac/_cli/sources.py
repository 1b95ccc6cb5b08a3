"""``--sources``: the coupled sources of one condition, from all of its subjects."""

import tempfile
from argparse import Namespace
from pathlib import Path

import mne

from .._checks import listing, warn
from .._inputs.files import Loaded, read_file
from ..decomposition import CoupledSourcesResult, coupled_sources
from .conditions import window
from .jobs import Job, load


def pooled_sources(jobs: list[Job], options: Namespace) -> CoupledSourcesResult:
    """Fit the sources on the channels that every run has."""
    parts: list[Loaded] = []
    names: list[list[str]] = []
    with tempfile.TemporaryDirectory(prefix="mne-pac-") as folder:
        for job in jobs:
            data = load(job, options)
            names += data.names
            for part in data.parts:
                parts.append(_on_disk(part, Path(folder, str(len(parts)))))
        shared = [name for name in names[0] if all(name in own for own in names)]
        if len(shared) < 2:
            raise ValueError(
                "Sources are fitted on the good channels that all runs share, and "
                "there are not two of those. Analyse one subject at a time, with "
                "--subject."
            )
        if others := sorted({name for own in names for name in own} - {*shared}):
            warn(f"{listing(others)} are left out, as some runs lack them.")
        return coupled_sources(
            parts,
            jobs[0].common.phase_bands,
            jobs[0].common.amp_bands,
            picks=shared,
            random_state=options.seed,
            n_jobs=options.n_jobs,
            **window(parts, jobs[0].marker, options),
        )


def _on_disk(part: Loaded, stem: Path) -> Loaded:
    """Move cleaned data to a file, so that memory holds only one subject at a time."""
    if not part.preload:
        return part
    file = Path(f"{stem}-{'epo' if isinstance(part, mne.BaseEpochs) else 'raw'}.fif")
    part.anonymize(verbose="error").save(file, verbose="error")
    return read_file(file)
