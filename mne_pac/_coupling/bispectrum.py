"""Bicoherence, as factors of the same kind as the other indices.

With X and Y the Fourier coefficients of the seed's and the target's segments, the
bispectrum is mean X(f_p) Y(f_a) Y*(f_a + f_p). Its antisymmetric part subtracts
mean X(f_a) Y(f_p) Y*(f_a + f_p), which cancels whatever one source gives to both.

Series here have an axis of frequencies before epochs and segments: f_p and f_a for the
seed, and f_p, f_a and f_a + f_p for the target. Plain bicoherence needs f_p alone from
the seed.
"""

from functools import partial, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._parallel import in_chunks
from .._typing import Array
from .indices import Index, complex_rows, length, real_terms

_TINY = np.finfo(np.float32).tiny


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
    columns = waves.astype(np.complex64).view(np.float32)

    def transform(own: Array) -> Array:
        return (own.copy().reshape(-1, n_segment) @ columns).reshape(
            *own.shape[:-1], -1
        )

    parts = in_chunks(transform, segments)
    return np.moveaxis(parts.view(np.complex64), -1, 1)


def _seed_rows(seed: Array) -> Array:
    """Make the rows of the complex sum, and one more for the power of each term."""
    seed, n_terms = _scaled(seed, seed[..., :1, :, :]), seed.shape[-3]
    shape = (*seed.shape[:-3], 2 + n_terms, 3 * n_terms, *seed.shape[-2:])
    rows = np.zeros(shape, np.float32)
    rows[..., :2, : 2 * n_terms, :, :] = complex_rows(seed)
    terms = np.arange(n_terms)
    rows[..., 2 + terms, 2 * n_terms + terms, :, :] = np.abs(seed) ** 2
    return rows


def _target_terms(target: Array, n_terms: int) -> Array:
    slow, fast, total = np.split(target, 3, axis=-3)
    terms = _scaled(np.concatenate([fast, -slow][:n_terms], axis=-3), fast)
    terms *= _scaled(total, total).conj()
    n_segments = np.float32(terms.shape[-2] * terms.shape[-1])
    return np.concatenate([real_terms(terms), np.abs(terms) ** 2], -3) / n_segments


def _scaled(coefficients: Array, like: Array) -> Array:
    """Bring coefficients near 1, so that their squared products fit in float32."""
    return coefficients / np.abs(like).mean(axis=(-2, -1), keepdims=True)


def _normalised_length(products: Array) -> Array:
    """Divide each draw by its own terms' size, or shared power would pass the test."""
    powers = products[..., 2:, :, :]
    sizes = np.sqrt(np.maximum(powers, _TINY, out=powers), out=powers)
    values = length(products[..., :2, :, :])
    values /= reduce(np.add, np.moveaxis(sizes, -3, 0))
    return np.minimum(values, 1, out=values)


def _index(n_terms: int) -> Index:
    return Index(
        _seed_rows,
        partial(_target_terms, n_terms=n_terms),
        _normalised_length,
        source="bispectrum",
        n_rows=2 + n_terms,
        antisymmetric=n_terms == 2,
    )


BISPECTRAL_INDICES = {"bicoherence": _index(1), "antisymmetric_bicoherence": _index(2)}
