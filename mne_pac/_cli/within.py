"""The contrast of two conditions in one subject, across epochs or windows."""

import math
from argparse import Namespace
from typing import Any

import mne
import numpy as np

from .._inputs.recording import as_recording
from .._inputs.spans import Span
from .._network.connectivity import pac_connectivity
from ..stats._compare import compare
from ..stats._contrast import Contrast
from .conditions import epochs_at, window
from .jobs import Data, Job, estimator_arguments, load, saved_or_computed

_N_WINDOWS = 12  # of each condition, at least, where the data allow it
_N_TO_WHITEN = 5  # epochs of each condition

Unit = tuple[mne.BaseEpochs, int, list[str]]  # one of some epochs, and its channels


def compare_within(pair: tuple[Job, Job], options: Namespace) -> Contrast:
    """Compare equally many epochs or windows of each side, which share no sample."""
    contrast, _ = saved_or_computed(
        (pair[0].subject, pair[0].condition, "minus", pair[1].condition),
        "".join(job.fingerprint(options) for job in pair),
        lambda: _compare(pair, options),
        options,
    )
    return contrast


def _compare(pair: tuple[Job, Job], options: Namespace) -> Contrast:
    sides = [load(job, options) for job in pair]
    continuous = not isinstance(sides[0].parts[0], mne.BaseEpochs)
    times = {} if continuous else sides[0].times
    units = _windows(pair, sides, options) if continuous else _epochs(pair, sides)
    if (count := min(map(len, units))) < 2:
        raise ValueError(
            "A contrast within one subject needs at least two epochs or windows of "
            f"each condition that do not overlap, and has {count}. Give more data, or "
            "shorter epochs."
        )
    units = [_spread(own, count) for own in units]
    whiten: Any = options.whiten and [
        epochs[index]
        for own in units
        for epochs, index, _ in _spread(own, _N_TO_WHITEN)
    ]
    arguments = estimator_arguments(pair[0], options) | times
    first, second = (
        [
            pac_connectivity(
                [epochs[index]], picks=names, whiten=whiten, n_surrogates=0, **arguments
            )
            for epochs, index, names in own
        ]
        for own in units
    )
    contrast = compare(
        first, second, paired=False, random_state=options.seed, n_jobs=options.n_jobs
    )
    contrast.settings |= {
        "units": "windows" if continuous else "epochs",
        "unit_seconds": first[0].settings["seconds"],
    }
    return contrast


def _spread(units: list[Unit], count: int) -> list[Unit]:
    """Choose at most ``count`` units, evenly from the first to the last."""
    places = np.unique(np.linspace(0, len(units) - 1, count).round().astype(int))
    return [units[place] for place in places]


def _epochs(pair: tuple[Job, Job], sides: list[Data]) -> list[list[Unit]]:
    """List each side's epochs, less those that overlap an earlier one of either."""
    found = [
        (run.name, int(sample), side, (epochs, index, names))
        for side, (job, data) in enumerate(zip(pair, sides, strict=True))
        for run, epochs, names in zip(job.runs, data.parts, data.names, strict=True)
        for index, sample in enumerate(epochs.events[:, 0])
    ]
    units: list[list[Unit]] = [[], []]
    free_from: dict[str, float] = {}
    for name, sample, side, unit in sorted(found, key=lambda item: item[:3]):
        if sample >= free_from.get(name, -np.inf):
            units[side].append(unit)
            free_from[name] = sample + _length_in_events(unit[0])
    return units


def _length_in_events(epochs: mne.BaseEpochs) -> int:
    """Give the distance between events at which their epochs just touch."""
    if np.ptp(epochs.events[:, 0]) < len(epochs.events):  # they are merely numbered
        return 0
    return len(epochs.times) - 1


def _windows(
    pair: tuple[Job, Job], sides: list[Data], options: Namespace
) -> list[list[Unit]]:
    """Cut each side's clean time into windows of one length."""
    spans = [
        [
            _clean_time(*run, job, options)
            for run in zip(data.parts, data.names, strict=True)
        ]
        for job, data in zip(pair, sides, strict=True)
    ]
    stretches = [
        [
            span.length / raw.info["sfreq"]
            for raw, of_run in zip(data.parts, own, strict=True)
            for span in of_run
        ]
        for data, own in zip(sides, spans, strict=True)
    ]
    slow = pair[0].common.phase_bands or {"delta": (1, 3)}
    seconds = _window_length(stretches, min(low for low, _ in slow.values()))
    units: list[list[Unit]] = [[], []]
    for side, (data, own) in enumerate(zip(sides, spans, strict=True)):
        for raw, names, of_run in zip(data.parts, data.names, own, strict=True):
            length = int(seconds * (sfreq := raw.info["sfreq"]))
            starts = [s for a, b in of_run for s in range(a, b - length + 1, length)]
            if starts:
                epochs = epochs_at(raw, np.array(starts), 0, (length - 1) / sfreq)
                units[side] += [(epochs, index, names) for index in range(len(starts))]
    return units


def _window_length(stretches: list[list[float]], slowest: float) -> int:
    """Find the longest window of which each side holds enough, in whole seconds.

    Weak coupling stands out from chance only in long windows, so a few long ones give
    a more sensitive test than many short ones.
    """
    seconds = math.ceil(2 / slowest)
    while all(
        sum(length // (seconds + 1) for length in own) >= _N_WINDOWS
        for own in stretches
    ):
        seconds += 1
    return seconds


def _clean_time(
    raw: mne.io.BaseRaw, names: list[str], job: Job, options: Namespace
) -> list[Span]:
    during = window([raw], job.marker, options)["during"]
    recording = as_recording(raw, picks=names, during=during)
    return recording.counted(recording.window(options.tmin, options.tmax))
