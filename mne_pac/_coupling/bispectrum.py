"""Bicoherence, as factors of the same kind as the other indices.

With X and Y the Fourier coefficients of the seed's and the target's segments, the
bispectrum is mean X(f_p) Y(f_a) Y*(f_a + f_p). Its antisymmetric part subtracts
mean X(f_a) Y(f_p) Y*(f_a + f_p), which cancels whatever one source gives to both.

Series here have an axis of frequencies before epochs and segments: f_p and f_a for the
seed, and f_p, f_a and f_a + f_p for the target. Plain bicoherence needs f_p alone from
the seed.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .indices import Array, Index, complex_rows, length, real_terms


def segment_coefficients(
    data: Array, sfreq: float, freqs: Array, n_segment: int
) -> Array:
    """Transform Hann-tapered, half-overlapping segments at exact frequencies.

    Takes ``(n_channels, n_epochs, n_times)`` and gives ``(n_channels, n_freqs,
    n_epochs, n_segments)``.
    """
    samples = np.arange(n_segment)
    taper = np.sin(np.pi * (samples + 0.5) / n_segment) ** 2
    waves = np.exp(-2j * np.pi * np.outer(samples / sfreq, freqs))
    waves *= taper[:, np.newaxis] / taper.sum()
    trends, _ = np.linalg.qr(np.vander(samples, 2).astype(float))
    waves -= trends @ (trends.T @ waves)  # the same as detrending every segment
    segments = sliding_window_view(data, n_segment, axis=-1)[..., :: n_segment // 2, :]
    parts = np.ascontiguousarray(segments) @ waves.astype(np.complex64).view(np.float32)
    return np.moveaxis(parts.view(np.complex64), -1, 1)


def _three_norms(coefficients: Array) -> Array:
    """Compute the norms whose product bounds a mean of three factors (Hölder)."""
    return np.cbrt((np.abs(coefficients) ** 3).mean(axis=(-2, -1), keepdims=True))


def _seed_rows(seed: Array) -> Array:
    return complex_rows(seed / _three_norms(seed[..., :1, :, :]))


def _target_terms(target: Array) -> Array:
    return real_terms(_target_products(target)[..., :1, :, :])


def _antisymmetric_terms(target: Array) -> Array:
    return real_terms(_target_products(target))


def _target_products(target: Array) -> Array:
    slow, fast, total = np.split(target, 3, axis=-3)
    norm = _three_norms(fast) * _three_norms(total) * slow.shape[-2] * slow.shape[-1]
    return np.concatenate([fast, -slow], axis=-3) * (total.conj() / norm)


def _sum_of_norms(seed: Array, target: Array) -> Array:
    """Compute the two terms' norms together, over that of the first alone."""

    def fast_over_slow(coefficients: Array) -> Array:
        norms = _three_norms(coefficients)[..., 0, 0]
        return norms[..., 1] / norms[..., 0]

    seeds, targets = fast_over_slow(seed), fast_over_slow(target)
    return 1 + seeds[..., np.newaxis, np.newaxis] / targets[..., np.newaxis, :, :]


BISPECTRAL_INDICES = {
    "bicoherence": Index(_seed_rows, _target_terms, length, "bispectrum"),
    "antisymmetric_bicoherence": Index(
        _seed_rows, _antisymmetric_terms, length, "bispectrum", divisor=_sum_of_norms
    ),
}
