"""The coupling indices, each as two real factors and a function of their product.

A factor function takes series ``(..., n_epochs, n_times)``, whose last two axes are
the samples of one estimate. The phase factor is ``(..., n_rows, n_terms, n_epochs,
n_times)`` and the amplitude factor the same without rows. Their product sums over
terms and samples, and ``finish`` reduces its rows, on axis −3, to the index. Shuffling
samples changes no factor's normalisation, so surrogates need only new products.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from .._typing import Array

Factor = Callable[[Array], Array]

N_BINS = 18
_EDGE_COSINES = np.cos(np.arange(1, N_BINS // 2) * 2 * np.pi / N_BINS, dtype=np.float32)
# Signals move by about 1 per sample. An envelope that varies by less than this holds
# only rounding error and the filters' leakage, which z-scoring must not blow up.
_STEADY = 3e-4


@dataclass(frozen=True)
class Index:
    """One way to measure coupling."""

    phase_factor: Factor
    amp_factor: Factor
    finish: Factor
    # What stands for the fast band: its envelope, that envelope's phase in the slow
    # band, Fourier coefficients of segments (bispectrum.py), or a model (dar.py).
    source: Literal["envelope", "envelope_phase", "bispectrum", "model"] = "envelope"
    n_rows: int = 2
    in_signal_units: bool = False
    antisymmetric: bool = False  # and so undefined within one channel

    @property
    def binned(self) -> bool:
        """Whether the phase is sorted into bins, which takes more samples."""
        return self.n_rows == N_BINS


def bin_centres(n_bins: int = N_BINS) -> Array:
    """Give the middle of each phase bin, from −π to π."""
    return (np.arange(n_bins) + 0.5) * 2 * np.pi / n_bins - np.pi


def cos_sin(phasor: Array) -> Array:
    """Make the rows cos φ and sin φ from e^{jφ}."""
    return np.stack([phasor.real, phasor.imag], axis=-3)[..., np.newaxis, :, :]


def phase_bins(phasor: Array) -> Array:
    """Give the bin of each e^{jφ}, from −π up, or ``N_BINS`` where it is NaN."""
    cosine = phasor.real.copy()
    bins = np.zeros(cosine.shape, np.uint8)
    for edge in _EDGE_COSINES:  # which is faster than taking the angle
        bins += (cosine > edge).view(np.uint8)
    # The upper half of the circle is the mirror image of the lower one.
    upper = (phasor.imag.copy() >= 0).view(np.uint8)
    bins += upper * (N_BINS - 1 - 2 * bins)
    return np.maximum(bins, np.isnan(cosine).view(np.uint8) * N_BINS)


def _bin_weights(phasor: Array) -> Array:
    """Make one row per phase bin that averages over it; an empty bin is NaN."""
    bins = _samples(phase_bins(phasor))[..., np.newaxis, :]
    inside = bins == np.arange(N_BINS, dtype=np.uint8)[:, np.newaxis]
    counts = np.bitwise_count(np.packbits(inside, axis=-1)).sum(-1, np.int32)
    rows = inside.view(np.uint8) * (1 / counts[..., np.newaxis]).astype(np.float32)
    return rows.reshape(*counts.shape, 1, *phasor.shape[-2:])


def _orthonormal_cos_sin(phasor: Array) -> Array:
    return _orthonormal(phasor.real, phasor.imag)


def _gaussian_cos_sin(phasor: Array) -> Array:
    return _orthonormal(_gaussian_ranks(phasor.real), _gaussian_ranks(phasor.imag))


def _orthonormal(first: Array, second: Array) -> Array:
    first, second = _zscore(first), _zscore(second)
    second = _zscore(second - first * _mean(first * second))
    return np.stack([first, second], axis=-3)[..., np.newaxis, :, :]


def complex_rows(values: Array) -> Array:
    """Make the rows that give the real and imaginary part of a complex product.

    The other factor's terms must be ``real_terms`` of ``(..., n, n_epochs, n_times)``.
    """
    return np.stack([real_terms(values.conj()), real_terms(1j * values.conj())], -4)


def real_terms(values: Array) -> Array:
    """Lay out complex terms as their real parts, then their imaginary parts."""
    return np.concatenate([values.real, values.imag], axis=-3)


def _locking_rows(phasor: Array) -> Array:
    return complex_rows(phasor[..., np.newaxis, :, :])


def _locking_terms(phasor: Array) -> Array:
    return real_terms(_for_mean(phasor.conj()))


def _over(amplitude: Array, divisor: Array | int) -> Array:
    return (amplitude * (1 / divisor))[..., np.newaxis, :, :]


def _for_mean(amplitude: Array) -> Array:
    """Divide by the number of samples, so that the product is a mean."""
    return _over(amplitude, _n_samples(amplitude))


def _unit_mean(amplitude: Array) -> Array:
    return _over(amplitude, _mean(amplitude))


def _unit_power(amplitude: Array) -> Array:
    return _over(amplitude, _root_mean_square(amplitude) * _n_samples(amplitude))


def standardised(amplitude: Array) -> Array:
    """Make the factor whose product is a mean over the z-scored amplitude."""
    return _zscore(amplitude, 1 / _n_samples(amplitude))[..., np.newaxis, :, :]


def _gaussian(amplitude: Array) -> Array:
    return standardised(_gaussian_ranks(amplitude))


def _n_samples(values: Array) -> int:
    return values.shape[-2] * values.shape[-1]


def _samples(values: Array) -> Array:
    return values.reshape(*values.shape[:-2], -1)


def _mean(values: Array) -> Array:
    shares = np.full(_n_samples(values), 1 / _n_samples(values), np.float32)
    return np.vecdot(_samples(values), shares)[..., np.newaxis, np.newaxis]


def _root_mean_square(values: Array) -> Array:
    samples = _samples(values)
    squares = np.vecdot(samples, samples)[..., np.newaxis, np.newaxis]
    return np.sqrt(squares / _n_samples(values))


def _zscore(values: Array, deviation: float = 1.0) -> Array:
    centred = values - _mean(values)
    centred *= deviation / np.maximum(_root_mean_square(centred), _STEADY)
    return centred


def _gaussian_ranks(values: Array) -> Array:
    """Replace the samples by the normal quantiles of their ranks."""
    samples = _samples(values)
    n_samples = samples.shape[-1]
    quantiles = ndtri(np.arange(1, n_samples + 1) / (n_samples + 1))
    gaussian = np.empty_like(samples)
    np.put_along_axis(gaussian, samples.argsort(), quantiles.astype(np.float32), -1)
    gaussian[np.isnan(samples)] = np.nan
    return gaussian.reshape(values.shape)


def _squared_length(products: Array) -> Array:
    squares = np.square(products, out=products)
    return squares[..., 0, :, :] + squares[..., 1, :, :]


def length(products: Array) -> Array:
    """Finish an index that is the length of a vector."""
    squared = _squared_length(products)
    return np.sqrt(squared, out=squared)


def _information(products: Array) -> Array:
    explained = np.minimum(_squared_length(products), np.float32(1 - 1e-6))
    return np.log1p(-explained) / np.float32(-2 * np.log(2))


def _divergence(means: Array) -> Array:
    # Each term is r log r − (r − 1), which is never negative: float32 keeps small sums.
    shares = np.divide(means, means.mean(axis=-3, keepdims=True), out=means)
    terms = np.log(np.maximum(shares, np.float32(1e-7)))
    terms *= shares
    terms -= np.subtract(shares, 1, out=shares)
    return terms.sum(axis=-3) / np.float32(N_BINS * np.log(N_BINS))


def _heights_ratio(means: Array) -> Array:
    return 1 - means.min(axis=-3) / means.max(axis=-3)


ENVELOPE_INDICES = {
    "ndpac": Index(cos_sin, standardised, length),
    "mvl": Index(cos_sin, _for_mean, length, in_signal_units=True),
    "dmvl": Index(cos_sin, _unit_power, length),
    "tort": Index(_bin_weights, _unit_mean, _divergence, n_rows=N_BINS),
    "heights_ratio": Index(_bin_weights, _unit_mean, _heights_ratio, n_rows=N_BINS),
    "plv": Index(_locking_rows, _locking_terms, length, source="envelope_phase"),
    "glm": Index(_orthonormal_cos_sin, standardised, _squared_length),
    "circular": Index(_orthonormal_cos_sin, standardised, length),
    "gcpac": Index(_gaussian_cos_sin, _gaussian, _information),
}
