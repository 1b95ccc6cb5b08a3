"""Which samples the HFO analyses use, and reading them one channel at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from .._analytic.filters import Band
from .._checks import check_fits_memory, listing, warn
from .._inputs.bands import Limits, warn_if_narrow
from .._inputs.recording import (
    Instance,
    Picks,
    Recording,
    as_recording,
    without_transients,
)
from .._inputs.signals import read_signals, warn_if_flat, warn_if_mains
from .._inputs.spans import During, Span
from .bursts import Stretch, Stretches, burst_gap
from .shifts import ShiftGrid

_GROUP = 2**27  # samples of float32 held at once: fewer passes through a file
_ENOUGH = 20  # times the filter's ringing; less holds too few independent shifts


@dataclass(frozen=True, eq=False)
class HFOPlan:
    """What every channel's task needs, apart from its data."""

    stretches: Stretches
    phase_bands: list[Band]
    amp_band: Band
    top_percents: list[float]
    grid: ShiftGrid | None  # None: no surrogates


def continuous_recording(
    raw: Instance, picks: Picks, sfreq: float | None, during: During
) -> Recording:
    """Wrap a Raw or a continuous array, and refuse epochs."""
    recording = as_recording(raw, picks=picks, sfreq=sfreq, during=during)
    if recording.epoched:
        raise TypeError(
            "HFO coupling needs continuous data: pass the Raw, or an array "
            "(n_channels, n_times). For epochs, use compute_pac."
        )
    return recording


def plan_hfo(
    recording: Recording,
    times: tuple[float | None, float | None],
    phase_bands: list[Band],
    amp_band: Band,
    top_percents: list[float],
    n_surrogates: int,
) -> HFOPlan:
    """Check that the bands, slowest first, suit the recording, and lay out the work."""
    limits = Limits.of(recording, *times)
    fastest = max(phase_bands, key=lambda band: band.high)
    limits.check_slow(phase_bands[0].centre)
    limits.check_passed("amp_band", [amp_band])
    limits.check_pair(fastest, amp_band)
    warn_if_narrow(amp_band.width, fastest.centre)
    limits.warn_if_removed(fastest.high)
    warn_if_mains(recording, np.arange(len(recording.names)), np.array([amp_band]))
    stretches = _stretches(recording, recording.window(*times), phase_bands, amp_band)
    check_fits_memory(
        60.0 * stretches.bounds[-1] + 50.0 * n_surrogates * len(recording.names),
        f"{stretches.duration:,.0f} s of one channel, and {n_surrogates:,} surrogates,",
        "Analyse a part with tmin and tmax, resample, or take fewer surrogates.",
    )
    grid = None
    if n_surrogates:
        grid = ShiftGrid.fit(
            n_surrogates, stretches.n_kept, recording.sfreq, fastest.high
        )
        if stretches.duration < _ENOUGH * stretches.edge:
            warn(
                f"Only {stretches.duration:.3g} s count, which leaves few independent "
                "shifts, so the surrogate p-values may be too small. Use at least "
                f"{_ENOUGH * stretches.edge:.3g} s."
            )
    return HFOPlan(stretches, phase_bands, amp_band, top_percents, grid)


def ringing(phase_band: Band) -> float:
    """Give the seconds at each end of a stretch in which the phase has not settled."""
    return max(1.0, 1 / phase_band.width)


def _stretches(
    recording: Recording, window: Span, phase_bands: list[Band], amp_band: Band
) -> Stretches:
    """Find the clean stretches in the window that hold two slow cycles."""
    sfreq, edge = recording.sfreq, max(map(ringing, phase_bands))
    n_least = int(2 * sfreq / phase_bands[0].centre)
    reads, keeps = without_transients(recording, window, round(edge * sfreq), n_least)
    # Cutting a gap off both sides of a join also keeps bursts from reaching across it.
    n_gap = math.ceil(burst_gap(amp_band) * sfreq)
    marks = [
        recording.period_around(keep, window).overlap(Span(start + n_gap, stop - n_gap))
        for (start, stop), keep in zip(reads, keeps, strict=True)
    ]
    return Stretches(tuple(map(Stretch, reads, marks, keeps)), sfreq, edge)


def read_rows(
    recording: Recording, stretches: Stretches
) -> Iterator[NDArray[np.float32]]:
    """Yield each channel's stretches, end to end. A flat channel is all zeros."""
    n_channels, n_samples = len(recording.names), int(stretches.bounds[-1])
    on_disk = not getattr(recording.source, "preload", True)
    n_at_once = int(np.clip(_GROUP // n_samples, 1, n_channels)) if on_disk else 1
    reads = [part.read for part in stretches.parts]
    for first in range(0, n_channels, n_at_once):
        channels = np.arange(first, min(first + n_at_once, n_channels))
        signals = read_signals(recording, channels, reads, rescale=False)
        for channel in range(len(channels)):
            yield np.concatenate([part[channel, 0] for part in signals.stretches])
        del signals  # before the next group is read


def warn_of_channels(
    recording: Recording, stretches: Stretches, flat: list[bool], periodic: list[bool]
) -> None:
    """Name the channels that could not be measured, or not be tested."""
    warn_if_flat(list(compress(recording.names, flat)), recording.silent)
    if stretches.duration < _ENOUGH * stretches.edge:
        return  # any narrow band looks periodic here, and plan_hfo has warned
    if chosen := list(compress(recording.names, periodic)):
        warn(
            f"The slow wave is strictly periodic in {listing(chosen)}, so shifts "
            "cannot test its coupling. Use compute_pac with surrogate='blocks'."
        )
