"""Averages of a signal and of its power around the peaks of its slow wave."""

from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band, band_analytic, rounded
from .._checks import listing
from .._inputs.bands import Limits
from .._inputs.recording import Recording
from .._typing import Array
from .pieces import cut_pieces, parse_band_pair

_N_FREQS = 24
_N_EXAMPLE_CYCLES = 10


class Example(NamedTuple):
    """A few cycles of the signal as it was recorded."""

    trace: Array
    slow: Array
    peaks: Array  # their sample numbers


class PeakAverage(NamedTuple):
    """One channel, averaged around its slow peaks."""

    sfreq: float
    amp_band: Band
    lags: Array  # (n_lags,), in seconds from the peak
    freqs: Array
    trace: Array  # (n_lags,), unfiltered
    slow: Array  # (n_lags,)
    power: Array  # (n_freqs, n_lags), in per cent from each frequency's mean
    n_peaks: int
    example: Example


def read_peak_average(
    recording: Recording,
    phase_band: Any,
    amp_band: Any,
    tmin: float | None,
    tmax: float | None,
) -> PeakAverage:
    """Average a recording of one channel around its slow peaks, a piece at a time."""
    if len(recording.names) > 1:
        raise ValueError(
            f"The figure shows one channel, and got {listing(recording.names)}. Name "
            f"one, as in picks={recording.names[0]!r}."
        )
    sfreq, limits = recording.sfreq, Limits.of(recording, tmin, tmax)
    phase_band, amp_band = parse_band_pair(phase_band, amp_band, limits)
    reach = round(sfreq / phase_band.centre)
    lags = np.arange(-reach, reach + 1)
    freqs, bands = _power_bands(sfreq, phase_band, amp_band)
    sums, counts = np.zeros((2 + len(freqs), len(lags))), np.zeros(len(lags))
    n_example, example = _N_EXAMPLE_CYCLES * reach, Example(*np.empty((3, 0)))
    for read, _, keep in cut_pieces(recording, phase_band, tmin, tmax):
        for epoch in recording.read(None, read)[:, 0]:
            slow = band_analytic(epoch, sfreq, [phase_band], design=rounded)[0, keep]
            fast = band_analytic(epoch, sfreq, bands, design=rounded)[:, keep]
            rows = np.vstack([epoch[keep] - epoch.mean(), slow.real, np.abs(fast) ** 2])
            peaks = slow_peaks(slow)
            around, count = sum_around(rows, peaks, lags)
            sums, counts = sums + around, counts + count
            trace, wave = rows[:2, :n_example].copy()
            if len(trace) > len(example.trace):
                example = Example(trace - trace.mean(), wave, peaks[peaks < n_example])
    with np.errstate(invalid="ignore"):  # a flat channel has no peak, and gives NaN
        means = sums / counts
        power = 100 * (means[2:] / (sums[2:].sum(axis=1) / counts.sum())[:, None] - 1)
    return PeakAverage(
        sfreq=sfreq,
        amp_band=amp_band,
        lags=lags / sfreq,
        freqs=freqs,
        trace=means[0],
        slow=means[1],
        power=power,
        n_peaks=int(counts[reach]),
        example=example,
    )


def sum_around(rows: Array, peaks: Array, lags: Array) -> tuple[Array, Array]:
    """Sum each row at some lags from the peaks, and count the samples of each lag."""
    samples = peaks[:, np.newaxis] + lags
    inside = (samples >= 0) & (samples < rows.shape[-1])
    sums = (rows.take(samples, axis=1, mode="clip") * inside).sum(axis=1)
    return sums, inside.sum(axis=0)


def slow_peaks(slow: Array) -> Array:
    """Find the samples nearest to where the phase rises through zero."""
    phase = np.angle(slow)
    before, after = phase[:-1], phase[1:]
    crossings = np.flatnonzero((before < 0) & (after >= 0) & (after - before < np.pi))
    return crossings + (after[crossings] < -before[crossings])


def _power_bands(
    sfreq: float, phase_band: Band, amp_band: Band
) -> tuple[Array, list[Band]]:
    """Cover the amplitude band and its surroundings, where a sharp edge also shows."""
    floor = min(1.25 * phase_band.high, amp_band.low)
    top = max(min(1.5 * amp_band.high, 0.45 * sfreq), amp_band.high)
    freqs = np.linspace(floor + phase_band.centre / 2, top, _N_FREQS)
    # Wide enough to follow the slow wave, without letting it in.
    widths = np.minimum(np.maximum(2 * phase_band.high, freqs / 3), 2 * (freqs - floor))
    return freqs, [Band.around(*band) for band in zip(freqs, widths, strict=True)]
