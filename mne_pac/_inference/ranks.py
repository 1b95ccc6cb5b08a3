"""Wilcoxon's tests on many cells, exact in spite of ties, zeros and missing values.

SciPy falls back on a normal approximation when values tie. That is too liberal for
a sparse tensor, where most values are zero. Values are ``(n_subjects, n_cells)``.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from .._typing import Array, Mask, Real

_MOST_EXACT = 60  # subjects; the rank-sum table grows as the fourth power


def ranks(values: Real) -> Real:
    """Rank each cell's subjects. Ties share their mean rank, and NaN stays NaN."""
    missing = np.isnan(values)
    return np.where(
        missing, np.nan, rankdata(np.where(missing, np.inf, values), axis=0)
    )


def signed_ranks(differences: Real) -> Real:
    """Rank the sizes of the differences that are not zero, and restore their signs."""
    sizes = np.where(differences == 0, np.nan, np.abs(differences))
    return np.sign(differences) * np.nan_to_num(ranks(sizes))


def spearman(values: Real, covariate: Real) -> Real:
    """Correlate ranks among the subjects that each cell has; 0 if one is constant."""
    own = np.where(np.isnan(values), np.nan, covariate[:, np.newaxis])
    x, y = (np.nan_to_num(r - np.nanmean(r, axis=0)) for r in map(ranks, (values, own)))
    norms = np.sqrt(np.sum(x**2, axis=0) * np.sum(y**2, axis=0))
    return np.sum(x * y, axis=0) / np.where(norms > 0, norms, 1)


def signed_rank_test(signed: Real, tail: int) -> tuple[Real, Real]:
    """Give the sum of the positive ranks, and its p-value."""
    signed = np.nan_to_num(signed)
    statistic, sizes = np.maximum(signed, 0).sum(axis=0), np.abs(signed)
    if len(signed) > _MOST_EXACT:
        variance = (sizes**2).sum(axis=0) / 4
        return statistic, _normal(statistic - sizes.sum(axis=0) / 2, variance, tail)
    pvalues = np.empty(len(statistic))
    for doubled, cells in _alike(np.sort(2 * sizes, axis=0)):
        ways = np.zeros(doubled.sum() + 1)
        ways[0] = 1
        for rank in doubled[doubled > 0]:
            ways[rank:] += ways[:-rank]
        pvalues[cells] = _exact(ways, 2 * statistic[cells], tail)
    return statistic, pvalues


def rank_sum_test(ranked: Real, n_first: int, tail: int) -> tuple[Real, Real]:
    """Give Mann and Whitney's U of the first ``n_first`` rows, and its p-value."""
    present = ~np.isnan(ranked)
    size, total = present[:n_first].sum(axis=0), present.sum(axis=0)
    sums = np.nansum(ranked[:n_first], axis=0)
    statistic = sums - size * (size + 1) / 2
    if len(ranked) > _MOST_EXACT:
        variance = np.nanvar(ranked, axis=0) * size * (total - size) / (total - 1)
        return statistic, _normal(sums - size * (total + 1) / 2, variance, tail)
    pvalues = np.empty(len(statistic))
    doubled_ranks = np.sort(2 * np.nan_to_num(ranked), axis=0)
    for key, cells in _alike(np.vstack([size, doubled_ranks])):
        n_drawn, doubled = key[0], key[1:]
        ways = np.zeros((n_drawn + 1, doubled[-n_drawn:].sum() + 1))  # drawn x sum
        ways[0, 0] = 1
        for rank in doubled[doubled > 0]:
            ways[1:, rank:] += ways[:-1, :-rank]
        pvalues[cells] = _exact(ways[-1], 2 * sums[cells], tail)
    return statistic, pvalues


def _alike(columns: Real) -> Iterator[tuple[Array, Mask]]:
    """Yield each distinct column, as integers, and a mask of the cells with it."""
    distinct, which = np.unique(columns.astype(int), axis=1, return_inverse=True)
    for index, column in enumerate(distinct.T):
        yield column, which == index


def _exact(ways: Real, observed: Real, tail: int) -> Real:
    """Look sums up in the number of ways to reach each."""
    chances, index = ways / ways.sum(), observed.astype(int)
    return _tail(chances.cumsum()[index], chances[::-1].cumsum()[::-1][index], tail)


def _normal(deviation: Real, variance: Real, tail: int) -> Real:
    scale = np.sqrt(np.maximum(variance, 1e-12))
    return _tail(ndtr((0.5 + deviation) / scale), ndtr((0.5 - deviation) / scale), tail)


def _tail(at_most: Real, at_least: Real, tail: int) -> Real:
    chosen = {-1: at_most, 1: at_least, 0: 2 * np.minimum(at_most, at_least)}[tail]
    return np.minimum(chosen, 1)
