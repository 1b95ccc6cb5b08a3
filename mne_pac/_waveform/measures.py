"""Signs that coupling comes from the slow wave's shape rather than from two rhythms."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

from .._analytic.filters import Band, band_analytic, rounded
from .._typing import Array

LEVEL = 0.01  # of each test on one channel
_N_SHAPE_HARMONICS = 5
_HIGHEST_HARMONIC = 20  # beyond it, the slow phase's jitter hides any locking
_LOWEST_PEAK_DB = 3.0


class Sums(NamedTuple):
    """Sums over a stretch of data, with channels first. Those of stretches add up."""

    shape: Array  # (n_channels, 3, n_harmonics); _sums explains the 3
    locking: Array  # (n_channels, 3, n_products)
    spectrum: Array  # (n_channels, n_freqs), times n_segments
    n_segments: Array  # (n_channels,), as are the rest
    n_cycles: Array


class Measures(NamedTuple):
    """What the sums show, with a value for each channel."""

    n_cycles: Array
    has_peak: Array
    peak_freq: Array
    peak_height: Array
    peak_trough: Array
    rise_decay: Array
    harmonic_locking: Array
    harmonic_pvalue: Array


def octave_below(band: Band) -> Band:
    """Halve a band's frequencies, stopping short of it so that they share none."""
    return Band(band.low / 2, min(band.high / 2, 0.75 * band.low))


def sum_piece(
    data: Array,
    window: slice,
    keep: slice,
    sfreq: float,
    phase_band: Band,
    amp_band: Band,
) -> Sums:
    """Sum over ``(n_epochs, n_channels, n_times)``.

    The spectrum is that of ``window``. Filtered signals count only within ``keep``.
    """
    wave_band = Band(phase_band.low, (_N_SHAPE_HARMONICS + 1) * phase_band.high)
    half_band = octave_below(amp_band)
    centred = data - data[..., :1]  # unlike the mean, this leaves a constant at zero
    scale = np.abs(centred).max(axis=(0, 2), keepdims=True)
    single = (centred / np.where(scale, scale, 1)).astype(np.float32)
    slow = band_analytic(single, sfreq, [phase_band], design=rounded)[..., 0, keep]
    bands = band_analytic(single, sfreq, [wave_band, half_band, amp_band])[..., keep]
    wave, half, fast = np.moveaxis(bands, -2, 0)
    unwind = np.sign(slow).conj()

    # Blocks are long enough for their sums to be nearly independent.
    n_block = round(sfreq * max(2 / phase_band.centre, 3 / amp_band.width))
    n_shape = min(_N_SHAPE_HARMONICS, int(sfreq / 2 / phase_band.centre))
    shape = _harmonic_blocks(wave, unwind, range(1, n_shape + 1), n_block)
    first = max(2, math.floor(amp_band.low / phase_band.high))
    last = min(_HIGHEST_HARMONIC, math.ceil(amp_band.high / phase_band.low))
    direct = _harmonic_blocks(fast, unwind, range(first, last + 1), n_block)
    # An irregular rhythm blurs those products, but not this one with the octave below.
    # It includes the slow phase, or the sidebands of true coupling would lock as well.
    octave = _blocks(half**2 * fast.conj() * unwind, n_block) * scale**2
    locking = np.stack([octave, *direct]) * scale
    # Square roots keep a few bursts from deciding the test.
    locking = np.sqrt(np.abs(locking)) * np.exp(1j * np.angle(locking))

    steps = np.angle(slow[..., 1:] * slow[..., :-1].conj())
    spectrum, n_segments = _spectrum(centred[..., window], sfreq, phase_band)
    return Sums(
        shape=_sums(np.stack(shape) * scale),
        locking=_sums(locking),
        spectrum=spectrum * n_segments,
        n_segments=np.full(data.shape[1], n_segments),
        n_cycles=steps.sum(axis=(0, 2), dtype=float) / (2 * np.pi),
    )


def _harmonic_blocks(
    analytic: Array, unwind: Array, harmonics: range, n_block: int
) -> list[Array]:
    """Sum the signal against each multiple of the slow phase, block by block."""
    product, blocks = analytic.copy(), []
    for harmonic in range(1, harmonics.stop):  # complex powers are far slower
        product *= unwind
        if harmonic in harmonics:
            blocks.append(_blocks(product, n_block))
    return blocks


def _blocks(product: Array, n_block: int) -> Array:
    n_times = product.shape[-1]
    starts = np.linspace(0, n_times, max(n_times // n_block, 1), False, dtype=int)
    return np.add.reduceat(product, starts, axis=-1)


def _sums(blocks: Array) -> Array:
    """Sum the blocks, their squares and their sizes, over epochs and time."""
    parts = np.stack([blocks, np.abs(blocks) ** 2, np.abs(blocks)])
    return parts.sum(axis=(2, 4)).transpose(2, 0, 1)


def _segment_length(sfreq: float, phase_band: Band) -> int:
    return round(sfreq * min(6 / phase_band.low, 16 / phase_band.centre))


def _spectrum_freqs(sfreq: float, phase_band: Band) -> Array:
    """List the frequencies up to the end of the band's upper flank."""
    freqs = np.fft.rfftfreq(4 * _segment_length(sfreq, phase_band), 1 / sfreq)
    return freqs[freqs <= 2 * phase_band.high]


def _spectrum(data: Array, sfreq: float, phase_band: Band) -> tuple[Array, int]:
    """Give Welch's spectrum, on frequencies that do not depend on the data's length."""
    length = min(_segment_length(sfreq, phase_band), data.shape[-1])
    segments = sliding_window_view(data, length, axis=-1)[..., :: -(-length // 2), :]
    centred = segments - segments.mean(axis=-1, keepdims=True)
    parts = centred.reshape(-1, length) @ _tapered_waves(length, sfreq, phase_band)
    power = np.square(parts).reshape(*segments.shape[:-1], 2, -1).sum(axis=-2)
    return power.mean(axis=(0, 2)), len(data) * power.shape[2]


@lru_cache(maxsize=1)
def _tapered_waves(length: int, sfreq: float, phase_band: Band) -> Array:
    """Make cosines and sines, which for so few frequencies are quicker than an FFT."""
    taper = signal.windows.hann(length, sym=False)[:, np.newaxis]
    taper *= np.sqrt(2 / (sfreq * np.sum(taper**2)))  # a square is then a density
    times = np.arange(length) / sfreq
    angles = 2 * np.pi * np.outer(times, _spectrum_freqs(sfreq, phase_band))
    return taper * np.hstack([np.cos(angles), np.sin(angles)])


def measure(sums: Sums, sfreq: float, phase_band: Band, lowest_freq: float) -> Measures:
    """Turn sums into measures. The spectrum is trusted from ``lowest_freq`` up."""
    with np.errstate(divide="ignore", invalid="ignore"):  # flat channels give NaN
        return Measures(
            sums.n_cycles,
            *_spectral_peak(sums, sfreq, phase_band, lowest_freq),
            *_asymmetries(sums.shape),
            *_harmonic_locking(sums.locking),
        )


def _locking_pvalues(sums: Array) -> Array:
    """Test whether the blocks' sums share a direction (a weighted Rayleigh test)."""
    return np.exp(-(np.abs(sums[:, 0]) ** 2) / sums[:, 1].real)


def _harmonic_locking(sums: Array) -> tuple[Array, Array]:
    """Give the size and the corrected p-value of each channel's clearest locking."""
    n_direct = sums.shape[-1] - 1
    # Half of the level goes to the octave product, half to the single harmonics.
    pvalues = _locking_pvalues(sums) * np.r_[2, np.full(n_direct, 2 * n_direct)]
    best = np.arange(len(sums)), np.nan_to_num(pvalues).argmin(axis=-1)
    sizes = np.abs(sums[:, 0]) / sums[:, 2].real
    return sizes[best], np.minimum(pvalues[best], 1)


def _asymmetries(sums: Array) -> tuple[Array, Array]:
    """Measure the mean cycle, rebuilt from those harmonics that stand out of noise."""
    harmonics, n_points = np.arange(1, sums.shape[-1] + 1), 720
    kept = (_locking_pvalues(sums) < LEVEL) | (harmonics == 1)
    spectrum = np.pad(sums[:, 0] * kept, ((0, 0), (1, 0)))
    cycle = np.fft.irfft(spectrum, n_points)
    high, low = cycle.max(axis=-1, keepdims=True), cycle.min(axis=-1, keepdims=True)
    peak = np.mean(cycle > (high + low) / 2, axis=-1)
    rise = (cycle.argmax(axis=-1) - cycle.argmin(axis=-1)) % n_points / n_points
    peak, rise = np.where((high > low).ravel(), [peak, rise], np.nan)
    return 2 * peak - 1, 2 * rise - 1


def _spectral_peak(
    sums: Sums, sfreq: float, band: Band, lowest_freq: float
) -> tuple[Array, Array, Array]:
    """Find the band's highest bump above a power law through its two flanks."""
    freqs = _spectrum_freqs(sfreq, band)[1:]
    level, place = 10 * np.log10(sums.spectrum[:, 1:]), np.log(freqs)
    step = freqs[0]
    floor = min(max(band.low / 2, 4 * step, lowest_freq), band.centre)
    flanks = (
        (freqs >= floor) & (freqs <= max(band.low, floor + step)),
        (freqs >= band.high) & (freqs <= 2 * band.high),
    )
    x0, x1 = (np.median(place[flank]) for flank in flanks)
    y0, y1 = (np.median(level[:, flank], axis=-1, keepdims=True) for flank in flanks)
    excess = level - y0 - (y1 - y0) * (place - x0) / (x1 - x0)

    inside = (freqs >= max(band.low - step, floor)) & (freqs <= band.high + step)
    beside = np.maximum(np.roll(excess, 1, axis=-1), np.roll(excess, -1, axis=-1))
    bumps = np.where(inside & (excess >= beside), excess, -np.inf)
    height = bumps.max(axis=-1)
    found = np.isfinite(height)
    # Few segments give a ragged spectrum, whose bumps prove nothing.
    dof, n_independent = 1.9 * sums.n_segments, max(inside.sum() / 4, 1)
    ragged = 10 * np.log10(stats.chi2.isf(LEVEL / n_independent, dof) / dof)
    return (
        height >= np.maximum(_LOWEST_PEAK_DB, ragged),
        np.where(found, freqs[bumps.argmax(axis=-1)], np.nan),
        np.where(found, height, np.nan),
    )
