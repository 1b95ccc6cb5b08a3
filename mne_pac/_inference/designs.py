"""Group designs: a statistic for each cell, under any relabelling of the subjects.

Values are ``(n_subjects, n_cells)``, NaN where a subject lacks a cell. A labelling
gives each subject a number: a sign, a group, or a covariate. Many labellings at once
cost a few matrix products.
"""

import itertools
import math
from typing import Any

import numpy as np

from .._typing import Real

_LEAST_SPREAD = 1e-12  # of the total: keeps t finite where the residual is zero


class Design:
    """The data, and the labelling that was observed."""

    def __init__(self, values: Real, labels: Real) -> None:
        self.values, self.labels = values, labels
        self.present = (~np.isnan(values)).astype(float)
        self.counts = self.present.sum(axis=0)
        filled = np.nan_to_num(self._centred(values))
        size = np.abs(filled).max(axis=0)
        self.filled = filled / np.where(size > 0, size, 1)
        self.squares = self.filled**2
        self.floor = np.maximum(_LEAST_SPREAD * self.squares.sum(axis=0), 1e-100)

    def _centred(self, values: Real) -> Real:
        # Any one of the values will do, and leaves a constant cell exactly zero.
        return values - np.fmin.reduce(values, axis=0)

    @property
    def dof(self) -> Real:
        """The degrees of freedom of each cell."""
        return self.counts - 2

    def t(self, labellings: Real) -> Real:
        """Compute t, ``(n_labellings, n_cells)``."""
        raise NotImplementedError

    def scores(self, labellings: Real) -> Real:
        """Turn t into a normal score, by Wallace's approximation.

        Otherwise the heavy tails of cells that few subjects have would set the maximum.
        """
        t, dof = self.t(labellings), self.dof
        shrink = (8 * dof + 1) / (8 * dof + 3)
        return np.copysign(shrink * np.sqrt(dof * np.log1p(t**2 / dof)), t)

    def labellings(self, n_permutations: int, rng: np.random.Generator) -> Real:
        """List the observed labelling, then others: all of them, if they are few."""
        shuffled = rng.permuted(np.tile(self.labels, (n_permutations, 1)), axis=1)
        return np.vstack([self.labels, shuffled])

    def smallest_pvalue(self, tail: int) -> float:
        """Give the p-value of the most extreme labelling that these subjects allow."""
        repeats = np.unique(self.labels, return_counts=True)[1].tolist()
        same = math.prod(map(math.factorial, repeats))
        mirrored = not tail and len(repeats) == 2 and repeats[0] == repeats[1]
        return (1 + mirrored) * same / math.factorial(len(self.labels))


class Paired(Design):
    """Differences within subjects, whose signs can be flipped."""

    def _centred(self, values: Real) -> Real:
        return values

    @property
    def dof(self) -> Real:
        """The degrees of freedom of each cell."""
        return self.counts - 1

    def t(self, labellings: Real) -> Real:
        """Compute the one-sample t."""
        sums = labellings @ self.filled
        spread = self.squares.sum(axis=0) - sums**2 / self.counts
        return sums / np.sqrt(np.maximum(spread, self.floor) * self.counts / self.dof)

    def labellings(self, n_permutations: int, rng: np.random.Generator) -> Real:
        """List signs, all positive first."""
        n_subjects = len(self.labels)
        if 2**n_subjects <= n_permutations + 1:
            return np.array(list(itertools.product((1.0, -1.0), repeat=n_subjects)))
        flipped = rng.choice((1.0, -1.0), (n_permutations, n_subjects))
        return np.vstack([self.labels, flipped])

    def smallest_pvalue(self, tail: int) -> float:
        """Give the p-value of differences that all have one sign."""
        return (1 if tail else 2) / 2 ** len(self.labels)


class Unpaired(Design):
    """Two groups, labelled 1 (listed first) and 0."""

    def t(self, labellings: Real) -> Real:
        """Compute Welch's t. It is 0 where a labelling leaves a group under two."""
        difference, variance, enough = 0.0, 0.0, True
        for sign, members in ((1, labellings), (-1, 1 - labellings)):
            counts: Any = members @ self.present
            enough &= counts >= 2
            counts = np.maximum(counts, 2)
            mean = members @ self.filled / counts
            difference += sign * mean
            variance += (members @ self.squares / counts - mean**2) / (counts - 1)
        return enough * difference / np.sqrt(np.maximum(variance, self.floor))

    def labellings(self, n_permutations: int, rng: np.random.Generator) -> Real:
        """List memberships of the first group."""
        n_subjects, n_first = len(self.labels), int(self.labels.sum())
        if math.comb(n_subjects, n_first) > n_permutations + 1:
            return super().labellings(n_permutations, rng)
        groups = itertools.combinations(range(n_subjects), n_first)
        return np.array([np.isin(range(n_subjects), group) for group in groups], float)


class Correlated(Design):
    """One group, labelled by a covariate."""

    def r(self, labellings: Real) -> Real:
        """Compute Pearson's r over the subjects that each cell has."""
        covariate = (labellings - self.labels.mean()) / self.labels.std()
        sums, totals = covariate @ self.present, self.filled.sum(axis=0)
        product = covariate @ self.filled - sums * totals / self.counts
        spread = covariate**2 @ self.present - sums**2 / self.counts
        own_spread = self.squares.sum(axis=0) - totals**2 / self.counts
        norms = np.maximum(spread, _LEAST_SPREAD) * np.maximum(own_spread, self.floor)
        return np.clip(product / np.sqrt(norms), -1, 1)

    def t(self, labellings: Real) -> Real:
        """Compute the t of the correlation."""
        r = self.r(labellings)
        return r * np.sqrt(self.dof / np.maximum(1 - r**2, _LEAST_SPREAD))
