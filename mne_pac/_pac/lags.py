"""The lag between a slow wave and an envelope, on arrays.

Series are ``(..., n_times)``, with all stretches and epochs laid end to end. ``slow``
is one channel's analytic signal, and ``envelopes`` holds those that it is coupled with.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from .._typing import Array, Positions, Real

_FINE = 16  # steps from one lag to the next


def lagged_sums(
    slow: Array, envelopes: Array, blocks: Sequence[Positions], n_lags: int
) -> tuple[Array, Array]:
    """Sum a(t) z*(t − τ) and |z(t − τ)|² over the samples t of each block.

    The shapes are ``(n_blocks, n_envelopes or 1, 2 n_lags + 1)``.
    """
    lags, products, powers = np.arange(-n_lags, n_lags + 1), [], []
    for samples in blocks:
        lagged = slow[samples[:, np.newaxis] - lags]
        parts = envelopes[:, samples] @ lagged.view(envelopes.dtype)
        products.append(parts.view(slow.dtype).conj())
        powers.append(np.square(abs(lagged)).sum(axis=0, keepdims=True, dtype=float))
    return np.array(products, complex), np.array(powers)


def estimate_delays(
    products: Array, powers: Array, n_looks: float, alpha: float
) -> Real:
    """Give each envelope's delay and its interval, in lags, and its p-value.

    ``n_looks`` is the number of independent chances that the search over the lags has
    to find coupling. The shape is ``(n_envelopes, 4)``.
    """
    n_blocks, n_envelopes, n_lags = products.shape
    total, power = products.sum(axis=0), powers.sum(axis=0)
    fits = abs(total) / np.sqrt(power)
    left_out = abs(total - products) / np.sqrt(power - powers)
    # A spline reads the fit between the lags, where a precise estimate's interval ends.
    spline = CubicSpline(np.arange(n_lags), np.eye(n_lags), axis=1)
    fine = np.arange((n_lags - 1) * _FINE + 1) / _FINE
    # The slope of the fit, over its jackknife error, tests each lag for being the peak.
    slopes = spline(fine, 1)
    scores = fits @ slopes / ((left_out @ slopes).std(axis=0) * np.sqrt(n_blocks - 1))
    critical = special.stdtrit(n_blocks - 1, 1 - alpha / 2)

    at_peak = products[:, np.arange(n_envelopes), fits.argmax(axis=-1)]
    coupling = np.minimum(n_looks * _common_direction_pvalues(at_peak), 1)
    lead_or_lag = 2 * special.stdtr(n_blocks - 1, -abs(scores[:, len(fine) // 2]))
    found = np.empty((n_envelopes, 3))
    for row, fit, score in zip(found, fits @ spline(fine), scores, strict=True):
        peak = int(fit.argmax())
        delay = peak + _parabola_peak(fit[max(peak - 1, 0) : peak + 2])
        low = peak - _reach(score[peak::-1], critical)
        high = peak + _reach(-score[peak:], critical)
        row[:] = delay, min(low, delay), max(high, delay)
    found[~(coupling <= alpha), 1:] = -np.inf, np.inf
    pvalues = np.maximum(coupling, lead_or_lag)
    return np.column_stack([found / _FINE - n_lags // 2, pvalues])


def _common_direction_pvalues(vectors: Array) -> Real:
    """Test that complex ``(n_blocks, ...)`` have a mean other than 0, by an F ratio."""
    n_free = len(vectors) - 1
    return (1 + abs(vectors.mean(axis=0)) ** 2 / vectors.var(axis=0)) ** -n_free


def _parabola_peak(values: Array) -> float:
    """Place a maximum between three samples, relative to the middle one."""
    if len(values) < 3:
        return 0.0
    before, top, after = values
    return (before - after) / (2 * (before - 2 * top + after))


def _reach(scores: Array, critical: float) -> float:
    """Find where scores that start near the peak first exceed the critical value."""
    beyond = np.flatnonzero(scores[1:] > critical)
    if not len(beyond):
        return np.inf
    inside, outside = scores[beyond[0] : beyond[0] + 2]
    return beyond[0] + (critical - inside) / abs(outside - inside)


def window_spectra(series: Array, starts: Positions, waves: Array) -> Array:
    """Transform windows with tapered ``waves``, to ``(n_windows, n_freqs)``."""
    windows = series[starts[:, np.newaxis] + np.arange(len(waves))]
    return (windows - windows.mean(axis=-1, keepdims=True)) @ waves


def phase_slope_index(slow: Array, envelopes: Array) -> Real:
    """Sum the turns of the coherency between neighbouring frequencies.

    Both arguments are window spectra, ``(..., n_windows, n_freqs)``.
    """
    powers = (abs(slow) ** 2).sum(axis=-2) * (abs(envelopes) ** 2).sum(axis=-2)
    coherency = (slow * envelopes.conj()).sum(axis=-2) / np.sqrt(powers)
    return (coherency[..., :-1].conj() * coherency[..., 1:]).imag.sum(axis=-1)
