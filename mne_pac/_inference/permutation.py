"""Permutation tests of a group design: cell by cell, by the maximum, by clusters."""

from inspect import signature
from typing import NamedTuple

import mne
import numpy as np
from scipy import sparse
from scipy.special import ndtri

from .._parallel import run_tasks
from .._typing import Real
from .designs import Design, Paired
from .null import rank_pvalues

_CHUNK = 2**19  # scores at once: small enough to stay in the cache
_TIE = 1e-9  # rounding must not break a tie in the observed value's favour
_CLUSTER_FORMING_P = 0.05


class Permuted(NamedTuple):
    """The p-values of each cell, and the number of labellings behind them."""

    pvalues: Real
    maxstat: Real
    n_permutations: int
    smallest_maxstat: float  # large where many labellings reach the top, as ranks do


def permutation_test(
    design: Design,
    tail: int,
    n_permutations: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Permuted:
    """Rank each cell among its own relabellings, and among their maxima over cells."""
    labellings = design.labellings(n_permutations, rng)
    observed = _evidence(design, labellings[:1], tail)[0]
    size = max(_CHUNK // len(observed), 1)
    tasks = [
        (design, labellings[start : start + size], tail, observed)
        for start in range(1, len(labellings), size)
    ]
    n_larger, maxima = np.ones(len(observed)), []
    for counts, largest in run_tasks(
        _count, tasks, n_tasks=len(tasks), n_jobs=n_jobs, label="Permutations"
    ):
        n_larger += counts
        maxima.append(largest)
    null = np.concatenate(maxima)
    maxstat = rank_pvalues(observed - _TIE, null)
    smallest = min(maxstat.min(), rank_pvalues(null.max(keepdims=True), null)[0])
    return Permuted(n_larger / len(labellings), maxstat, len(null), smallest)


def _evidence(design: Design, labellings: Real, tail: int) -> Real:
    scores = design.scores(labellings)
    return tail * scores if tail else np.abs(scores)


def _count(
    design: Design, labellings: Real, tail: int, observed: Real
) -> tuple[Real, Real]:
    evidence = _evidence(design, labellings, tail)
    reached = evidence >= observed - _TIE * (1 + np.abs(observed))
    return reached.sum(axis=0), evidence.max(axis=1)


def cluster_test(
    design: Design,
    adjacency: sparse.csr_array,
    tail: int,
    n_permutations: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Real:
    """Give each cell the p-value of its cluster's mass, or 1 if it is in none."""
    threshold = -ndtri(_CLUSTER_FORMING_P / (1 if tail else 2))
    pvalues = np.ones(len(design.counts))
    if _evidence(design, design.labels[np.newaxis], tail).max() <= threshold:
        return pvalues

    # With tail=0, MNE's null for shuffled groups holds only the largest positive mass,
    # which doubles the false alarms. So each sign gets its own copy of the cells.
    signs = [tail] if tail else [1, -1]

    # MNE flips or shuffles the rows that it is given. Given the labels, repeated for
    # each cell, it hands back a labelling, and the missing values stay where they are.
    def statistic(*groups: Real) -> Real:
        labelling = np.concatenate([group[:, 0] for group in groups])
        return np.outer(signs, design.scores(labelling[np.newaxis])).ravel()

    labels = np.repeat(design.labels[:, np.newaxis], len(signs) * len(pvalues), axis=1)
    rows: Real | list[Real]
    if isinstance(design, Paired):
        test, rows = mne.stats.permutation_cluster_1samp_test, labels
    else:
        test, rows = mne.stats.permutation_cluster_test, np.array_split(labels, 2)
    seed_name = "rng" if "rng" in signature(test).parameters else "seed"  # mne 1.11
    _, clusters, cluster_pvalues, _ = test(
        rows,
        threshold=threshold,
        n_permutations=n_permutations + 1,
        tail=1,
        stat_fun=statistic,
        adjacency=sparse.block_diag([adjacency] * len(signs), "coo"),
        n_jobs=n_jobs,
        **{seed_name: rng},
        buffer_size=None,
    )
    for (cells,), pvalue in zip(clusters, cluster_pvalues, strict=True):
        pvalues[cells % len(pvalues)] = pvalue
    return pvalues
