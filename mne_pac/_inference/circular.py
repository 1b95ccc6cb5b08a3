"""Tests that independent angles, in radians, are spread evenly round the circle."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from .._typing import Array, Real

MIN_ANGLES = 4  # with fewer, the approximations below do not hold


def rayleigh_pvalue(angles: Array, redundancy: float = 1.0) -> float:
    """Test for one preferred direction, by the length of the summed unit vectors.

    ``redundancy`` is the number of angles that are worth one independent angle.
    """
    length = abs(np.exp(1j * np.asarray(angles, float)).sum()) / redundancy
    n = len(angles) / redundancy
    return math.exp(math.sqrt((1 + 2 * n) ** 2 - 4 * length**2) - (1 + 2 * n))


def omnibus_pvalue(angles: Array, redundancy: float = 1.0) -> float:
    """Test for a half of the circle that holds too few angles (Hodges-Ajne, exact)."""
    ordered = _in_turns(angles)
    twice_round = np.concatenate([ordered, ordered + 1])
    in_half = np.searchsorted(twice_round, ordered + 0.5) - np.arange(len(angles))
    n = len(angles) / redundancy
    fewest = n - int(in_half.max()) / redundancy
    excess = n - 2 * fewest
    if excess <= 0:
        return 1.0
    counts = np.arange(fewest, -1, -excess)
    log_binomials = -math.log(n + 1) - special.betaln(counts + 1, n - counts + 1)
    return min(excess * np.exp(log_binomials - (n - 1) * math.log(2)).sum(), 1.0)


def rao_pvalue(angles: Array) -> float:
    """Test for uneven gaps between neighbours, which also finds several directions.

    The null distribution is the shifted gamma with the statistic's exact first three
    moments, so no table limits the number of angles or the p-value.
    """
    n, ordered = len(angles), _in_turns(angles)
    gaps = np.diff(ordered, append=ordered[0] + 1)
    statistic = np.abs(gaps - 1 / n).sum() / 2
    mean, second, third = (_rao_moment(n, order) for order in (1, 2, 3))
    variance = second - mean**2
    skewness = (third - 3 * mean * variance - mean**3) / variance**1.5
    z = (statistic - mean) / math.sqrt(variance)
    if skewness < 1e-3:  # from about 300,000 angles on, where rounding errors grow
        return float(special.ndtr(-z))
    shape = 4 / skewness**2
    return float(special.gammaincc(shape, max(shape + z * math.sqrt(shape), 0)))


def _rao_moment(n: int, order: int) -> float:
    """Give a raw moment of the summed excess of n uniform gaps over 1/n."""
    terms = (
        math.comb(n, k)
        * math.comb(order - 1, k - 1)
        * math.exp((n - 1 + order) * math.log1p(-k / n))
        for k in range(1, order + 1)
    )
    return sum(terms) / math.comb(n - 1 + order, order)


def _in_turns(angles: Array) -> Real:
    return np.sort(np.asarray(angles, float) / (2 * np.pi) % 1)


CIRCULAR_TESTS: dict[str, Callable[[Array], float]] = {
    "rayleigh": rayleigh_pvalue,
    "omnibus": omnibus_pvalue,
    "rao": rao_pvalue,
}
