"""Gaussian noise of a given spectrum, and the phase of a drifting rhythm."""

import numpy as np
from scipy import fft

from .._typing import Array, Complex, Real


def power_law_gain(n_times: int, sfreq: float, exponent: float) -> Real:
    """Give the amplitude at each ``rfft`` bin of a 1/f**exponent power spectrum.

    It is level below 1 Hz, so that a band's share of the power does not depend on the
    signal's length.
    """
    return np.maximum(fft.rfftfreq(n_times, 1 / sfreq), 1.0) ** (-exponent / 2)


def power_law_noise(
    shape: tuple[int, ...], sfreq: float, exponent: float, rng: np.random.Generator
) -> Real:
    """Draw ``(..., n_times)`` of 1/f**exponent noise, of expected variance 1."""
    return shaped_noise(shape, power_law_gain(shape[-1], sfreq, exponent), rng)


def band_noise(
    shape: tuple[int, ...],
    sfreq: float,
    band: tuple[float, float],
    rng: np.random.Generator,
) -> Complex:
    """Draw analytic noise that is flat within a band; its real part has variance 1."""
    freqs = fft.fftfreq(shape[-1], 1 / sfreq)
    inside = (freqs >= band[0]) & (freqs <= band[1]) & (freqs > 0)
    if not inside.any():
        raise ValueError(
            f"{shape[-1] / sfreq:g} s at {sfreq:g} Hz hold no frequency between "
            f"{band[0]:g} and {band[1]:g} Hz. Simulate longer, or sample faster."
        )
    spectrum = np.zeros(shape, complex)
    spectrum[..., inside] = _complex_normal((*shape[:-1], inside.sum()), rng)
    return fft.ifft(spectrum, norm="forward") / np.sqrt(inside.sum())


def shaped_noise(shape: tuple[int, ...], gain: Array, rng: np.random.Generator) -> Real:
    """Draw noise of mean 0 and expected variance 1, with a gain per ``rfft`` bin."""
    spectrum = _complex_normal((*shape[:-1], len(gain)), rng)
    spectrum *= unit_gain(gain, shape[-1]) / 2
    return fft.irfft(spectrum, shape[-1], norm="forward", overwrite_x=True)


def unit_gain(gain: Array, n_times: int) -> Real:
    """Drop 0 Hz and Nyquist, and scale so that the squares are shares of variance."""
    bins = np.arange(len(gain))
    gain = np.where((bins > 0) & (2 * bins < n_times), gain, 0.0)
    return gain / np.linalg.norm(gain)


def drifting_phase(
    shape: tuple[int, ...],
    sfreq: float,
    freq: float,
    linewidth: float,
    rng: np.random.Generator,
) -> Real:
    """Draw unwrapped phases that advance at ``freq``, plus a random walk.

    Their cosine has a spectral peak that is ``linewidth`` Hz wide at half its height.
    """
    jitter = np.sqrt(2 * np.pi * linewidth / sfreq) * rng.standard_normal(shape)
    start = rng.uniform(-np.pi, np.pi, (*shape[:-1], 1))
    return start + np.cumsum(2 * np.pi * freq / sfreq + jitter, axis=-1)


def _complex_normal(shape: tuple[int, ...], rng: np.random.Generator) -> Complex:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]
