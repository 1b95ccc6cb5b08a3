"""``--sources``: the coupled sources of one condition, from all of its subjects."""

import tempfile
from argparse import Namespace
from pathlib import Path

import mne

from .._inputs.files import Loaded, read_file
from .._inputs.picks import resolve_picks
from ..decomposition import CoupledSourcesResult, coupled_sources
from .conditions import window
from .jobs import Job, load

_CHOSEN = "the chosen condition"


def pooled_sources(jobs: list[Job], options: Namespace) -> CoupledSourcesResult:
    """Fit the sources on every run of some subjects."""
    parts: list[Loaded] = []
    with tempfile.TemporaryDirectory(prefix="mne-pac-") as folder:
        for job in jobs:
            data = load(job, options)
            for part, names in zip(data.parts, data.names, strict=True):
                # One set of options must suit all runs.
                usual = (part.ch_names[i] for i in resolve_picks(part.info, None))
                part.info["bads"] += [name for name in usual if name not in names]
                if during := window([part], job.marker, options)["during"]:
                    part.annotations.rename(dict.fromkeys(during, _CHOSEN))
                parts.append(_on_disk(part, Path(folder, str(len(parts)))))
        return coupled_sources(
            parts,
            jobs[0].common.phase_bands,
            jobs[0].common.amp_bands,
            tmin=options.tmin,
            tmax=options.tmax,
            during=_CHOSEN if options.during else None,
            random_state=options.seed,
            n_jobs=options.n_jobs,
        )


def _on_disk(part: Loaded, stem: Path) -> Loaded:
    """Move cleaned data to a file, so that memory holds only one subject at a time."""
    if not part.preload:
        return part
    file = Path(f"{stem}-{'epo' if isinstance(part, mne.BaseEpochs) else 'raw'}.fif")
    part.anonymize(verbose="error").save(file, verbose="error")
    return read_file(file)
