"""Spatial filters whose fast power differs most between two parts of a slow cycle.

Fast signals are ``(n_samples, n_channels)``, with one slow phase for each sample.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._coupling.indices import N_BINS
from ..._inputs.recording import ENOUGH_EPOCHS
from ..._typing import Array, Real
from .._spatial import Eigenbasis, solve_ged

N_WINDOWS = 8  # each a quarter of a cycle long, so neighbours overlap by half
_N_PIECES = 20
_BLOCK = 8192  # samples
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
    sums = np.zeros((len(draws), N_WINDOWS, fast.shape[1], fast.shape[1]))
    counts, total = np.zeros((len(draws), N_WINDOWS, 1, 1)), np.zeros(sums.shape[2:])
    # All draws sort a block while it is in the cache. The last bin is what remains.
    for start in range(0, len(fast), _BLOCK):
        block, labels = fast[start : start + _BLOCK], draws[:, start : start + _BLOCK]
        total += block.T @ block
        for own_sums, own_counts, bins in zip(sums, counts, labels, strict=True):
            sizes = np.bincount(bins, minlength=N_WINDOWS)
            own_counts[:, 0, 0] += sizes
            order, ends = bins.argsort(kind="stable"), [0, *sizes.cumsum().tolist()]
            for index in range(N_WINDOWS - 1):
                part = block.take(order[ends[index] : ends[index + 1]], axis=0)
                own_sums[index] += part.T @ part
    sums[:, -1] = total - sums.sum(axis=1)
    windows = (sums + np.roll(sums, -1, 1)) / (counts + np.roll(counts, -1, 1)).clip(1)
    if against == "all":
        return windows, np.broadcast_to(total / len(fast), windows.shape)
    return windows, np.roll(windows, N_WINDOWS // 2, axis=1)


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
