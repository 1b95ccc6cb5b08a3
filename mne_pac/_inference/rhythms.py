"""How steady a rhythm is, which decides the surrogates that can test it.

Series are ``(n_channels, n_times)``, and epochs ``(n_channels, n_epochs, n_times)``.
"""

import numpy as np
from scipy import fft, signal, special
from scipy.ndimage import uniform_filter1d

from .._typing import Array, Complex, Real

_PEAK, _SURROUND = 0.5, 4.0  # Hz
_WANDER = 0.12  # radians; a measured sinusoid's phase strays no further


def peak_shares(
    series: Array, sfreq: float, highest: float, chance: float
) -> tuple[Real, Real]:
    """Give frequencies, and the share of the power within 2 Hz that is within 0.25 Hz.

    Noise has about 0.125. Above 0.5, a rhythm keeps its phase for a second or more.
    Shares that noise would reach more often than ``chance`` are set to 0. The
    frequencies end at ``highest``.
    """
    n_fft = fft.next_fast_len(series.shape[-1], real=True)
    # The differences have a flatter spectrum, so that a drift is no peak.
    sizes = abs(fft.rfft(np.diff(series), n_fft))
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    n_kept = int(freqs.searchsorted(highest, "right"))
    counts = [2 * round(width / 2 / freqs[1]) + 1 for width in (_PEAK, _SURROUND)]
    power = np.square(sizes[..., : n_kept + counts[1]], dtype=float)
    peak, surround = (n * uniform_filter1d(power, n)[..., :n_kept] for n in counts)
    floor = 1e-9 * np.square(sizes.max(axis=-1, keepdims=True), dtype=float)
    shares = _ratio(peak, surround + floor)
    by_chance = special.betainccinv(counts[0], counts[1] - counts[0], chance)
    return freqs[:n_kept], shares * (shares > by_chance)


def epoch_spectra(epochs: Array, sfreq: float) -> tuple[Real, Complex]:
    """Give frequencies, and each epoch's tapered Fourier coefficients."""
    n_times = epochs.shape[-1]
    centred = epochs - epochs.mean(axis=-1, keepdims=True)
    tapered = centred * np.hanning(n_times).astype(epochs.dtype)
    return fft.rfftfreq(n_times, 1 / sfreq), fft.rfft(tapered)


def carry_over(coefficients: Array) -> Real:
    """Tell how well one epoch's phase predicts the next one's, from 0 to 1."""
    first, second = coefficients[:, :-1], coefficients[:, 1:]
    powers = [np.sum(abs(part) ** 2, axis=1, dtype=float) for part in (first, second)]
    return _ratio(
        abs(np.sum(first.conj() * second, axis=1)), np.sqrt(np.prod(powers, 0))
    )


def is_sinusoid(epochs: Array, sfreq: float, freq: float) -> bool:
    """Tell a wave of even size and speed from a response that every epoch repeats.

    ``epochs`` is one channel's ``(n_epochs, n_times)``, with two cycles or more.
    """
    n_times, n_cycle = epochs.shape[-1], round(sfreq / freq)
    turned = epochs * np.exp(-2j * np.pi * freq * np.arange(n_times) / sfreq)
    waves = uniform_filter1d(turned, n_cycle)[:, n_cycle // 2 : n_times - n_cycle // 2]
    common = waves.mean(axis=1).conj() @ waves
    wander = signal.detrend(np.unwrap(np.angle(common))).std()
    return bool(abs(common).min() > 0.6 * abs(common).max() and wander < _WANDER)


def twice_over(waves: Array) -> Complex:
    """Repeat complex waves on the last axis, so that their phase runs on unbroken."""
    step = np.vecdot(waves[..., :-1], waves[..., 1:])
    jump = np.angle(waves[..., -1] * step * waves[..., 0].conj())[..., np.newaxis]
    return np.concatenate([waves, waves * np.exp(1j * jump)], axis=-1)


def is_locked(wave: Array, other: Array) -> bool:
    """Tell whether two complex waves keep step, and better than after any shift."""
    spectra = fft.fft(twice_over(wave)) * fft.fft(other, 2 * len(wave)).conj()
    fits = abs(fft.ifft(spectra))[: len(wave)]
    coherent = fits[0] > 0.9 * np.linalg.norm(wave) * np.linalg.norm(other)
    return bool(coherent and np.mean(fits > fits[0]) <= 0.02)


def _ratio(part: Array, whole: Array) -> Real:
    return part / np.where(whole > 0, whole, np.inf)
