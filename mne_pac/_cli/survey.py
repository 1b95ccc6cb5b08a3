"""Opening one file of a study, and what the plan needs to know about it."""

import hashlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._checks import warn
from .._coupling.options import Options
from .._inputs.bands import Limits
from .._inputs.files import Loaded, main_file, read_file
from .._inputs.montage import apply_montage
from .._inputs.recording import Recording, as_recording
from .._inputs.signals import find_lowpass, find_mains
from . import bids
from .channels import Channels, choose_channels, label_channels
from .conditions import Marker, cut, find_marks, markers, window
from .study import Run
from .workers import noting

_CHUNK = 2**22  # samples read at a time
_TRUNCATED = (
    "Its size does not match its header, so it may be truncated. The data that it "
    "holds are analysed; if more were recorded, copy the file again."
)


class Survey(NamedTuple):
    """The facts about one file, without its data."""

    later_parts: list[Path]  # of a split FIF file
    digest: str  # of the data, and of all that the sidecars and options say about them
    sfreq: float
    mains: float | None  # a line in the spectrum that the header does not declare
    channels: Channels
    marks: list[str]  # the names of its events and annotations
    holds: list[Marker | None]  # the conditions that it has data for
    limits: list[Limits]  # for each of those


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put a name before the errors that arise within."""
    try:
        yield
    except Exception as error:
        raise RuntimeError(f"{name}: {error or type(error).__name__}") from error


def open_run(run: Run, options: Namespace) -> Loaded:
    """Open a file, with its sidecars, its channels' types and their positions."""
    inst = _read(run) if isinstance(run.source, Path) else run.source.copy()
    label_channels(inst, options)
    if options.montage is not None:
        apply_montage(inst, options.montage)
    return inst


def _read(run: Run) -> Loaded:
    file = main_file(Path(run.source))
    if not file.exists():
        raise FileNotFoundError(
            f"There is no such file in {file.parent}. Correct its name, or leave it "
            "out."
        )
    with noting() as notes:
        inst = read_file(file)
    for note in notes:
        if note.startswith("Number of records"):
            warn(_TRUNCATED)
        elif not note.startswith("Not setting position"):  # of eye channels, say
            warn(note)
    if (path := bids.locate(file)) is None:
        return inst
    try:
        return bids.with_sidecars(inst, path)
    except Exception as error:  # a damaged sidecar can make MNE-BIDS raise anything
        message = f"MNE-BIDS cannot read its sidecars ({error!r}). Correct them"
        if run.in_bids_root:
            raise ValueError(f"{message}.") from error
        warn(f"{message}; until then their bad channels and events are not used.")
        return inst


def given_bands(options: Namespace) -> list[dict[str, Any] | None]:
    """Name the bands of ``--phase-band`` and ``--amp-band``, or None for the usual."""
    return [
        bands and {f"{low:g}–{high:g} Hz": (low, high) for low, high in bands}
        for bands in (options.phase_band, options.amp_band)
    ]


def estimator_options(options: Namespace) -> Options:
    """Check the options that decide which frequencies and samples are used."""
    return Options(
        method=options.method, mode=options.mode, tmin=options.tmin, tmax=options.tmax
    )


def survey(run: Run, options: Namespace) -> Survey:
    """Read a file once, and keep what the plan needs."""
    inst = open_run(run, options)
    channels = choose_channels(inst.info, options)
    picks = channels.recorded
    whole = as_recording(inst, picks=picks)
    top = _default_top(whole, options)
    mains = find_mains(whole)
    holds, limits = [], []
    conditions: list[Marker | None] = [*markers(options)] or [None]
    for marker in conditions:
        if (part := cut(inst, picks, marker, options)) is not None:
            during = window([part], marker, options)["during"]
            recording = as_recording(part, picks=picks, during=during)
            own = Limits.of(recording, options.tmin, options.tmax)
            holds.append(marker)
            limits.append(
                own if top >= own.lowpass else replace(own, lowpass=top, ceiling=top)
            )
    files = [Path(name).resolve() for name in getattr(inst, "filenames", ()) if name]
    return Survey(
        later_parts=files[1:] if files and ".fif" in files[0].suffixes else [],
        digest=_digest(inst),
        sfreq=inst.info["sfreq"],
        mains=mains if mains not in (inst.info["line_freq"], options.notch) else None,
        channels=channels,
        marks=list(find_marks(inst, options)) if markers(options) else [],
        holds=holds,
        limits=limits,
    )


def _default_top(recording: Recording, options: Namespace) -> float:
    """Find where the spectrum ends. Bands that were given are not cut to fit it."""
    top = find_lowpass(recording)
    if options.amp_band is None:
        return top
    if 1.2 * top < max(map(max, options.amp_band)) <= recording.info["lowpass"]:
        warn(
            f"The spectrum shows a low-pass near {5 * round(top / 5)} Hz that the "
            "header does not declare, so the amplitude band is partly empty. Lower "
            "--amp-band."
        )
    return np.inf


def _digest(inst: Loaded) -> str:
    """Sum up a recording as it was read, so that a change to any of its files shows."""
    info, digest = inst.info, hashlib.sha256()
    facts = [info[key] for key in ("ch_names", "bads", "sfreq", "line_freq")]
    facts += [inst.get_channel_types(), [ch["loc"].tolist() for ch in info["chs"]]]
    facts += [(p["active"], p["data"]["data"].tolist()) for p in info["projs"]]
    if isinstance(inst, mne.BaseEpochs):
        facts += [inst.tmin, inst.event_id, inst.events.tolist()]
        step = max(_CHUNK // (info["nchan"] * len(inst.times)), 1)
        starts = range(0, len(inst.events), step)
        pieces = (inst.get_data(item=slice(start, start + step)) for start in starts)
    else:
        marks = inst.annotations
        columns = marks.onset - inst.first_time, marks.duration, marks.description
        facts += [column.tolist() for column in (*columns, marks.ch_names)]
        step = max(_CHUNK // info["nchan"], 1)
        starts = range(0, inst.n_times, step)
        pieces = (inst[:, start : start + step][0] for start in starts)
    digest.update(repr(facts).encode())
    for piece in pieces:
        digest.update(np.ascontiguousarray(piece).data)
    return digest.hexdigest()
