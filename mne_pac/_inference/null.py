"""What is kept of a surrogate test: enough for every correction, but no surrogates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._checks import check_number, check_option, warn
from .._typing import Array, Mask, Positions, Real
from .clusters import cluster_masses
from .corrections import CORRECTIONS, correct_pvalues, divides_alpha

ALPHA = 0.05  # the level of summaries, figures and warnings that are given none
CLUSTER_THRESHOLD = 2.0  # in standard scores; about p = 0.04 for a vector length
_TIE = 1e-5  # float32 rounding must not break a tie in the observed value's favour
_PER_CELL = ("pvalues", "mean", "std", "scores")


@dataclass(eq=False)
class NullTest:
    """A surrogate test of many cells, which all share the same permutations."""

    pvalues: Array  # shaped like the cells, as are the next three
    mean: Array  # of the surrogates alone
    std: Array
    scores: Array  # the observed values, standardised like the surrogates
    max_scores: Array  # (n_surrogates,), over all cells
    # The surrogates' scores above CLUSTER_THRESHOLD, as a sparse list.
    high_surrogates: Array
    high_cells: Array  # flat positions
    high_scores: Array
    finest_pvalue: float = 0.0  # smaller ones come up too often by chance

    @classmethod
    def from_draws(
        cls,
        draws: Array,
        gap: tuple[int, int] = (0, 0),
        finest_pvalue: float = 0.0,
    ) -> Self:
        """Test ``draws[0]`` against the rest of ``(n_draws, *cells)``.

        When the draws are all the cyclic shifts of a signal, ``gap`` counts those
        just after and just before shift 0 that are too near it to be surrogates.
        """
        shape, far = draws.shape[1:], surrogate_rows(len(draws), gap)
        observed, n_surrogates = draws[0], len(draws[far])
        larger = (draws[far] >= observed - _TIE * abs(observed)).view(np.uint8)
        n_larger = larger.sum(axis=0, dtype=np.min_scalar_type(n_surrogates))
        mean = draws[far].mean(axis=0)
        deviations = np.subtract(draws, mean, order="C").reshape(len(draws), -1)
        variance = np.einsum("dc,dc->c", deviations[far], deviations[far])
        scores = _standardise(deviations, variance, gap)
        pvalues = (1.0 + n_larger.ravel()) / (1 + n_surrogates)
        pvalues[np.isnan(scores[0])] = np.nan
        high = np.flatnonzero(scores[far] > CLUSTER_THRESHOLD)
        # Finding where each surrogate's cells begin is quicker than dividing.
        starts = np.arange(n_surrogates + 1) * scores.shape[1]
        counts = np.diff(high.searchsorted(starts))
        return cls(
            pvalues=pvalues.reshape(shape),
            mean=np.reshape(mean, shape),
            std=np.sqrt(variance / max(n_surrogates - 1, 1)).reshape(shape),
            scores=scores[0].reshape(shape).copy(),
            max_scores=np.fmax.reduce(scores[far], axis=1, initial=-np.inf),
            high_surrogates=np.arange(n_surrogates, dtype=np.int32).repeat(counts),
            high_cells=high - starts[:-1].repeat(counts),
            high_scores=scores[far].take(high).astype(np.float32, copy=False),
            finest_pvalue=finest_pvalue,
        )

    @classmethod
    def merge(
        cls, shape: tuple[int, ...], parts: list[tuple[Positions, "NullTest"]]
    ) -> Self:
        """Join tests into one family, each at the flat positions given with it."""
        fields = {}
        for name in _PER_CELL:
            fields[name] = np.full(shape, np.nan)
            for cells, part in parts:
                fields[name].put(cells, getattr(part, name))
        position_type = np.min_scalar_type(fields["pvalues"].size)
        return cls(
            **fields,
            max_scores=np.max([part.max_scores for _, part in parts], axis=0),
            high_surrogates=np.concatenate([part.high_surrogates for _, part in parts]),
            high_cells=np.concatenate(
                [cells.astype(position_type).take(p.high_cells) for cells, p in parts]
            ),
            high_scores=np.concatenate([part.high_scores for _, part in parts]),
            finest_pvalue=max(part.finest_pvalue for _, part in parts),
        )

    def reshape(self, shape: tuple[int, ...]) -> Self:
        """Give the cells another shape."""
        return replace(
            self, **{name: getattr(self, name).reshape(shape) for name in _PER_CELL}
        )

    def without(self, cells: Mask) -> Self:
        """Take some cells out of the family, leaving NaN in their place."""
        kept = ~cells.take(self.high_cells)
        # Only high scores are listed, so a lower maximum is known only as a bound.
        max_scores = np.minimum(self.max_scores, CLUSTER_THRESHOLD)
        np.maximum.at(max_scores, self.high_surrogates[kept], self.high_scores[kept])
        blanked: dict[str, Any] = {
            key: np.where(cells, np.nan, getattr(self, key)) for key in _PER_CELL
        }
        return replace(
            self,
            **blanked,
            max_scores=max_scores,
            high_surrogates=self.high_surrogates[kept],
            high_cells=self.high_cells[kept],
            high_scores=self.high_scores[kept],
        )

    @property
    def n_surrogates(self) -> int:
        """The number of surrogates."""
        return len(self.max_scores)

    def zscores(self, observed: Array) -> Real:
        """Standardise the observed values by the surrogates alone."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return (observed - self.mean) / self.std

    def corrected(
        self,
        correction: str | None,
        adjacency: Callable[[], sparse.csr_array] | None = None,
    ) -> Real:
        """Correct the p-values. Clusters need ``adjacency`` to build their graph."""
        clusters = () if adjacency is None else ("cluster",)
        check_option("correction", correction, ("maxstat", *clusters, *CORRECTIONS))
        if correction == "maxstat":
            pvalues = rank_pvalues(self.scores, self.max_scores)
        elif correction == "cluster" and adjacency is not None:
            pvalues = self._cluster_pvalues(adjacency())
        else:
            return self._from_pvalues(correction)
        return np.where(np.isnan(self.pvalues), np.nan, pvalues)

    def _from_pvalues(self, correction: str | None) -> Real:
        corrected = correct_pvalues(self.pvalues, correction)
        sound = correct_pvalues(
            np.maximum(self.pvalues, self.finest_pvalue), correction
        )
        if correction is not None and ((corrected <= ALPHA) & (sound > ALPHA)).any():
            warn(
                f"correction={correction!r} relies on p-values under "
                f"{self.finest_pvalue:.1g}, which shifts of so little data give too "
                "often. Use correction='maxstat', or more data."
            )
        return corrected

    def _cluster_pvalues(self, adjacency: sparse.csr_array) -> Real:
        order = np.argsort(self.high_surrogates, kind="stable")
        counts = np.bincount(self.high_surrogates, minlength=self.n_surrogates)
        largest = [
            cluster_masses(self.high_cells[own], self.high_scores[own], adjacency)
            for own in np.split(order, counts.cumsum()[:-1])
        ]
        null = np.array([masses.max(initial=0) for masses in largest])
        cells = np.flatnonzero(self.scores > CLUSTER_THRESHOLD)
        masses = np.zeros(self.scores.shape)
        masses.put(cells, cluster_masses(cells, self.scores.take(cells), adjacency))
        return rank_pvalues(masses, null)

    def significant(
        self,
        alpha: float,
        correction: str | None,
        adjacency: Callable[[], sparse.csr_array] | None = None,
    ) -> Mask:
        """Mark the cells that pass, and warn when too few surrogates forbid it."""
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        passed = self.corrected(correction, adjacency) <= alpha
        if not passed.any():
            self.warn_if_impossible(alpha, correction)
        return passed

    def warn_if_impossible(self, alpha: float, correction: str | None) -> None:
        """Warn when even the smallest possible p-value would not pass."""
        floor = 1 / (1 + self.n_surrogates)
        n_tests = np.count_nonzero(~np.isnan(self.pvalues))
        splits_alpha = divides_alpha(correction, self.pvalues, floor)
        needed = int(np.ceil((n_tests if splits_alpha else 1) / alpha)) - 1
        if self.n_surrogates < needed:
            alternative = ", or correction='maxstat'" if splits_alpha else ""
            warn(
                f"With {self.n_surrogates} surrogates, no p-value is small enough to "
                f"pass correction={correction!r} at alpha={alpha:g} on its own. Use "
                f"n_surrogates={needed} or more{alternative}."
            )


def surrogate_rows(n_draws: int, gap: tuple[int, int]) -> slice:
    """Select the draws that are surrogates: all but the first and its neighbours."""
    return slice(1 + gap[0], n_draws - gap[1])


def rank_pvalues(observed: Array, null: Array) -> Real:
    """Rank each observed value in one null distribution, ``(n_surrogates,)``."""
    n_smaller = np.searchsorted(np.sort(null), observed - 10 * _TIE * abs(observed))
    return (1 + len(null) - n_smaller) / (1 + len(null))


def _standardise(deviations: Array, sum_squares: Array, gap: tuple[int, int]) -> Array:
    """Score every draw against itself and its surrogates, in place.

    The maximum over cells controls the family only if the observed value is treated
    exactly as a surrogate is. So it joins the pool, and where it is judged without
    its nearest shifts, so is every other draw.
    """
    if any(gap):
        mean = _mean_without_neighbours(deviations, gap)
        variance = _mean_without_neighbours(np.square(deviations), gap)
    else:
        mean = deviations[0] / len(deviations)
        variance = (sum_squares + deviations[0] ** 2) / len(deviations)
    deviations -= mean
    variance -= np.square(mean, out=mean)
    np.maximum(variance, np.finfo(variance.dtype).tiny, out=variance)
    deviations /= np.sqrt(variance, out=variance)
    return deviations


def _mean_without_neighbours(draws: Array, gap: tuple[int, int]) -> Array:
    """Average each draw with all but the ``gap`` that follow and precede it."""
    (after, before), n_draws = gap, len(draws)
    sums = draws + draws.sum(axis=0)
    # Sums of 1, 2, 4 ... neighbours make up any number of them, in few passes.
    runs = np.concatenate([draws[n_draws - before :], draws, draws[:after]])
    n_near = before + 1 + after
    for bit in range(n_near.bit_length()):
        if bit:
            runs = runs[: -(2**bit // 2)] + runs[2**bit // 2 :]
        if n_near & 2**bit:
            sums -= runs[n_near % 2**bit :][:n_draws]
    sums /= n_draws - after - before
    return sums
