"""What the signals say of themselves, where the header is silent or wrong."""

from functools import lru_cache

import mne
import numpy as np
from scipy import fft

from .._typing import Array, Real
from .picks import ELECTROMAGNETIC, FNIRS

_SKIRT = 4  # bins over which the taper spreads a tone, to either side
_CLIFF = 40  # dB
_SHEER_CLIFF = 80  # dB
_FILTERED, _UNFILTERED = 20, 14  # dB, across a low-pass; 1/f² alone gives 6
USELESS_LOWPASS = 20  # Hz; no amplitude band fits below it
_kaiser = lru_cache(maxsize=8)(np.kaiser)


def _power(data: Array, taper: Array) -> Real:
    """Sum the periodograms of ``(n_epochs, n_channels, n_times)``, for each channel.

    This is Welch's method; SciPy's takes longer to set up than these checks may take.
    """
    whole = data[..., : data.shape[-1] // len(taper) * len(taper)]
    segments = whole.reshape(*data.shape[:2], -1, len(taper))
    spectra = fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
    return (spectra.real**2 + spectra.imag**2).sum(axis=(0, 2))


def decibels(data: Array, n_segment: int) -> Real:
    """Estimate spectra in dB, with so little leakage that an empty band shows."""
    return 10 * np.log10(_power(data, _kaiser(n_segment, 14)) + np.finfo(float).tiny)


def line_heights(data: Array, sfreq: float, lines: Array) -> Real:
    """Give each line's power over that around it, in the channel where it is most."""
    n_segment = min(round(2 * sfreq), data.shape[-1])
    power, heights = _power(data, np.hanning(n_segment)), []
    freqs = fft.rfftfreq(n_segment, 1 / sfreq)
    for line in lines:
        distance = abs(freqs - line)
        around = np.median(power[:, distance <= max(10, 4 * freqs[1])], axis=1)
        ratios = power[:, distance.argmin()] / np.where(around > 0, around, np.inf)
        heights.append(ratios.max())
    return np.array(heights)


def cliffs(spectra: Real, step: float, *, from_edf: bool) -> Real:
    """Find the frequency at which each channel ends abruptly; infinite if it does not.

    That is the mark of upsampling, as when an EDF file stores channels at several
    rates. Below the cliff the spectrum must be broad, since a tone ends abruptly too.
    """
    above = np.maximum.accumulate(spectra[:, ::-1], axis=1)[:, ::-1]
    reach = 2 * _SKIRT - 1
    drops = spectra[:, : -2 * reach] - above[:, reach:-reach]
    found = np.full(len(spectra), np.inf)
    for channel in np.flatnonzero((drops >= _CLIFF).any(axis=1)):
        for end in np.flatnonzero(drops[channel] >= _CLIFF) + reach:
            below = spectra[channel, end // 4 : end - _SKIRT]
            # This near 0 Hz, a drift or a slow rhythm looks much the same.
            least = _CLIFF if end > 5 * _SKIRT else _SHEER_CLIFF if from_edf else np.inf
            if np.quantile(below, 0.1) - above[channel, end] >= least:
                found[channel] = (end - _SKIRT + 1) * step
                break
    return found


def escaped_lowpass(spectra: Real, step: float, info: mne.Info) -> Array:
    """Mark the channels that the header's low-pass was not applied to.

    One spectrum cannot tell a gentle filter from a steep background, so the header
    stands unless there is a reason to doubt it: MNE filters only data channels, another
    channel shows the filter plainly, or it would leave nothing to analyse.
    """
    lowpass, freqs = info["lowpass"], step * np.arange(spectra.shape[1])
    passed = (freqs >= 0.6 * lowpass) & (freqs <= 0.9 * lowpass)
    stopped = (freqs >= 1.35 * lowpass) & (freqs <= 1.8 * lowpass)
    if lowpass < 2 * _SKIRT * step or not stopped.any():
        return np.zeros(len(spectra), bool)
    before, after = (np.median(spectra[:, band], axis=1) for band in (passed, stopped))
    doubted = ~np.isin(info.get_channel_types(), [*ELECTROMAGNETIC, *FNIRS, "misc"])
    doubted |= lowpass <= USELESS_LOWPASS or (before - after >= _FILTERED).any()
    return doubted & (before - after < _UNFILTERED) & (np.ptp(spectra, axis=1) > 0)


def roll_off(spectrum: Real, step: float) -> float:
    """Find where one spectrum falls away as only a low-pass makes it; else infinity."""
    above = np.maximum.accumulate(spectrum[::-1])[::-1]
    for start in range(max(round(16 / step), 8), int(len(spectrum) / 1.9)):
        level = np.quantile(spectrum[start * 3 // 4 : start + 1], 0.25)
        # A background as steep as 1/f⁴ falls by 13 dB over this range.
        if level - above[int(1.8 * start)] >= 30:
            edge = start + np.argmax(spectrum[start:] < level - 6)
            return float(edge * step)
    return np.inf


def gain_ratio(runs: list[Array]) -> float:
    """Compare the loudest of some runs, each ``(n_channels, n_times)``, to the softest.

    A gain scales slow and fast activity alike, in most channels. A change of state,
    such as sleep or a tense muscle, does not.
    """
    sizes = []
    for run in runs:
        pieces = run[:, : run.shape[1] // 16 * 16].reshape(len(run), 16, -1)
        slow, fast = pieces.std(axis=-1), np.abs(np.diff(pieces)).mean(axis=-1)
        sizes.append(np.median([slow, fast], axis=-1))
    live = np.array(sizes)[..., np.all(sizes, axis=(0, 1))]
    if not live.size:
        return 1.0
    return float(np.median(live[:, np.newaxis] / live, axis=-1).min(axis=-1).max())
