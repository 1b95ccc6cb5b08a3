"""Spatial filters whose fast power differs most between two parts of a slow cycle.

Fast signals are ``(n_samples, n_channels)``, with one slow phase for each sample.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._coupling.indices import N_BINS
from ..._inputs.recording import ENOUGH_EPOCHS
from ..._typing import Array, Real
from .._spatial import Eigenbasis, solve_ged

N_WINDOWS = 8  # each a quarter of a cycle long, so neighbours overlap by half
_N_PIECES = 20
_FEWEST_SAMPLES = 256
_MOST_TOGETHER = 4  # draws
Bins = NDArray[np.int8]


def phase_bins(phases: Real, first_centre: float) -> Bins:
    """Label the eighths of a cycle, so that bins k and k + 1 make window k."""
    eighths = np.floor((phases - first_centre) * N_WINDOWS / (2 * np.pi)) + 1
    return (eighths % N_WINDOWS).astype(np.int8)


def shuffled(bins: Bins, n_epochs: int, rng: np.random.Generator) -> Bins:
    """Shuffle the epochs' slow phases or, with few epochs, pieces of random length."""
    if n_epochs >= ENOUGH_EPOCHS:
        return rng.permutation(bins.reshape(n_epochs, -1)).ravel()
    pieces = np.split(bins, np.sort(rng.integers(len(bins), size=_N_PIECES - 1)))
    return np.concatenate([pieces[index] for index in rng.permutation(_N_PIECES)])


def window_covariances(fast: Array, draws: Bins, against: str) -> tuple[Real, Real]:
    """Give each window's covariance, and that of the opposite one or of all data.

    ``draws`` are rows of bins, and the results are ``(n_draws, N_WINDOWS, n, n)``.
    """
    # Each joint bin needs enough samples to be worth a product, and its memory.
    most_bins = len(fast) / max(4 * fast.shape[1], _FEWEST_SAMPLES)
    together = int(np.clip(math.log(most_bins, N_WINDOWS), 1, _MOST_TOGETHER))
    groups = np.split(draws, range(together, len(draws), together))
    parts = zip(*(_bin_sums(fast, group) for group in groups), strict=True)
    sums, counts = map(np.concatenate, parts)
    windows = (sums + np.roll(sums, -1, 1)) / (counts + np.roll(counts, -1, 1)).clip(1)
    if against == "all":
        return windows, np.broadcast_to(sums[0].sum(axis=0) / len(fast), windows.shape)
    return windows, np.roll(windows, N_WINDOWS // 2, axis=1)


def _bin_sums(fast: Array, draws: Bins) -> tuple[Real, Real]:
    """Sum the samples' outer products, and count them, in each bin of a few draws.

    Samples that all these draws bin alike share one product, so together the draws
    cost little more than one of them.
    """
    shape, n_channels = (N_WINDOWS,) * len(draws), fast.shape[1]
    joint = np.zeros(len(fast), np.int16)  # which NumPy sorts in linear time
    for bins in draws:
        joint = N_WINDOWS * joint + bins
    sizes = np.bincount(joint, minlength=math.prod(shape))
    order, ends = joint.argsort(kind="stable"), [0, *sizes.cumsum().tolist()]
    products = np.empty((len(sizes), n_channels, n_channels), fast.dtype)
    for product, (start, stop) in zip(products, pairwise(ends), strict=True):
        part = fast.take(order[start:stop], axis=0)
        np.matmul(part.T, part, out=product)
    labels = np.indices(shape).reshape(len(draws), 1, -1)
    members = labels == np.arange(N_WINDOWS)[:, np.newaxis]
    sums = np.tensordot(members.astype(fast.dtype), products, axes=1)
    return sums.astype(float), (members @ sizes)[..., np.newaxis, np.newaxis]


@dataclass(frozen=True, eq=False)
class PhaseContrast:
    """The search for the window and the filters with the largest change of power."""

    fast: Real
    whitened: NDArray[np.float32]
    whitening: Eigenbasis
    against: str
    shrinkage: float
    n_candidates: int  # the first window alone, or all of them

    @classmethod
    def of(cls, fast: Real, against: str, shrinkage: float, search: bool) -> Self:
        """Whiten once, so that each surrogate needs only ordinary eigenvalues."""
        total = fast.T @ fast / len(fast)
        whitening = solve_ged(total, total, shrinkage=shrinkage)
        whitened = (fast @ whitening.filters).astype(np.float32)
        n_candidates = N_WINDOWS if search else 1
        return cls(fast, whitened, whitening, against, shrinkage, n_candidates)

    def largest_changes(self, draws: Bins) -> Real:
        """Give each draw's largest relative change of power, over all filters."""
        changes = self._changes(draws)
        if self.against != "all":  # the other half are the same, negated
            changes = changes[:, : N_WINDOWS // 2]
        return np.abs(np.linalg.eigvalsh(changes)).max(axis=(1, 2))

    def solve(self, bins: Bins) -> tuple[int, Eigenbasis, Real]:
        """Give the window, its components by size of effect, and their changes."""
        changes = self._changes(bins[np.newaxis])[0]
        window = int(np.linalg.eigvalsh(changes)[:, -1].argmax())
        inside, outside = window_covariances(self.fast, bins[np.newaxis], self.against)
        basis = solve_ged(
            inside[0, window], outside[0, window], shrinkage=self.shrinkage
        )
        # A fall in power is coupling too, at the opposite phase.
        order = np.argsort(-np.abs(np.log(np.maximum(basis.eigenvalues, 1e-300))))
        basis = Eigenbasis(*(part[..., order] for part in basis))
        directions = self.whitening.patterns.T @ basis.filters
        directions /= np.linalg.norm(directions, axis=0)
        own_changes = np.sum(directions * (changes[window] @ directions), axis=0)
        return window, basis, np.abs(own_changes)

    def _changes(self, draws: Bins) -> Real:
        inside, outside = window_covariances(self.whitened, draws, self.against)
        return (inside - outside)[:, : self.n_candidates]


def power_by_phase(courses: Real, phases: Real) -> Real:
    """Average each course's power in bins from −π to π, relative to their mean."""
    bins = ((phases / (2 * np.pi) + 0.5) * N_BINS).astype(int) % N_BINS
    counts = np.bincount(bins, minlength=N_BINS)
    sums = np.array([np.bincount(bins, course**2, N_BINS) for course in courses.T])
    means = sums / np.where(counts, counts, np.nan)
    return means / np.nanmean(means, axis=1, keepdims=True)
