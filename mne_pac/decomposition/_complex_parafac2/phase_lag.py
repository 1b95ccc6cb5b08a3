"""The phase lag index between components, and its surrogates.

Coefficients are ``(n_epochs, n_components, n_tapers, n_freqs)``. Pairs come in the
order of ``np.triu_indices(n_components, 1)``.
"""

import numpy as np

from ..._typing import Array, Real
from .._spatial import peak_signs

_NO_LAG = 1e-10  # in radians: a smaller lag is rounding error, whose sign means nothing


def phase_lag_index(coefficients: Array) -> Real:
    """Compute the index at each frequency, ``(n_pairs, n_freqs)``."""
    return np.abs(_lag_signs(coefficients).mean(axis=0))


def phase_lag_draws(
    coefficients: Array, n_surrogates: int, rng: np.random.Generator
) -> Real:
    """Give the band's mean index and its surrogates, ``(1 + n_surrogates, n_pairs)``.

    A surrogate reverses time in a random half of the epochs. That turns leads into
    lags, but keeps each spectrum and all mixing at zero lag. The evoked response is
    not reversed, so it does not pass for coupling.
    """
    evoked = coefficients.mean(axis=0)
    forward = _lag_signs(coefficients)
    change = _lag_signs(evoked + (coefficients - evoked).conj()) - forward
    reverse = rng.integers(2, size=(1 + n_surrogates, len(forward))).astype(float)
    reverse[0] = 0
    sums = forward.sum(axis=0)
    draws = [
        np.abs(sums[pair] + reverse @ change[:, pair]).mean(axis=1)
        for pair in range(len(sums))
    ]
    return np.transpose(draws) / len(forward)


def least_overlap(patterns: Real) -> Real:
    """Find the two orthonormal patterns, in the plane of two, that overlap least.

    Mixing two sources by real weights leaves their phase lag index unchanged, so the
    index belongs to their plane. This is the quartimax rotation, which for two
    columns has a closed form.
    """
    plane = np.linalg.qr(patterns).Q @ np.array([1, 1j])
    plane *= np.exp(-0.25j * np.angle(np.sum(plane**4)))
    rotated = np.column_stack([plane.real, plane.imag])
    return rotated * peak_signs(rotated)


def _lag_signs(coefficients: Array) -> Real:
    """Tell which of each pair leads, ``(n_epochs, n_pairs, n_freqs)``."""
    first, second = np.triu_indices(coefficients.shape[1], 1)
    cross = (coefficients[:, first] * coefficients[:, second].conj()).sum(axis=2)
    return np.sign(cross.imag) * (np.abs(cross.imag) > _NO_LAG * np.abs(cross))
