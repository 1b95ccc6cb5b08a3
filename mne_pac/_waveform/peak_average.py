"""Averages of a signal and of its power around the peaks of its slow wave."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._analytic.filters import Band, band_analytic, rounded
from .._typing import Array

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


def average_around_peaks(
    stretches: Iterable[tuple[Array, slice]],
    sfreq: float,
    phase_band: Band,
    amp_band: Band,
) -> PeakAverage:
    """Average over stretches ``(n_epochs, n_times)``, each with its samples to keep."""
    reach = round(sfreq / phase_band.centre)
    lags = np.arange(-reach, reach + 1)
    freqs, bands = _power_bands(sfreq, phase_band, amp_band)
    sums, counts = np.zeros((2 + len(freqs), len(lags))), np.zeros(len(lags))
    n_example, example = _N_EXAMPLE_CYCLES * reach, Example(*np.empty((3, 0)))
    for data, keep in stretches:
        for epoch in data:
            slow = band_analytic(epoch, sfreq, [phase_band], design=rounded)[0, keep]
            fast = band_analytic(epoch, sfreq, bands, design=rounded)[:, keep]
            rows = np.vstack([epoch[keep] - epoch.mean(), slow.real, np.abs(fast) ** 2])
            peaks = _peaks(slow)
            samples = peaks[:, np.newaxis] + lags
            inside = (samples >= 0) & (samples < len(slow))
            sums += (rows.take(samples, axis=1, mode="clip") * inside).sum(axis=1)
            counts += inside.sum(axis=0)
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


def _peaks(slow: Array) -> Array:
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
