"""From a design to a labelled contrast: what ``compare`` and ``correlate`` share."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import as_rng, check_count, check_option, warn
from .._inference.corrections import CORRECTIONS, correct_pvalues
from .._inference.designs import Design
from .._inference.permutation import cluster_test, permutation_test
from .._typing import Array, Mask, RandomState, Real
from ._contrast import Contrast
from ._group import Cells

_ALPHA = 0.05  # the level at which a test that cannot succeed gets a warning
_BY_PERMUTATION = ("maxstat", "cluster")


class Outcome(NamedTuple):
    """What is known of the tested cells before any permutation."""

    name: str
    effect: Real
    statistic: Real
    pvalues: Real | None = None  # from an exact test; None asks for permutations


@dataclass(frozen=True, kw_only=True)
class Inference:
    """How p-values are found and corrected."""

    correction: str | None
    tail: int
    n_permutations: int
    random_state: RandomState
    n_jobs: int | None

    def __post_init__(self) -> None:
        check_option("correction", self.correction, (*_BY_PERMUTATION, *CORRECTIONS))
        check_option("tail", self.tail, (-1, 0, 1))
        check_count("n_permutations", self.n_permutations, 1)

    def contrast(
        self,
        design: Design,
        outcome: Outcome,
        cells: Cells,
        tested: Mask,
        settings: dict[str, Any],
    ) -> Contrast:
        """Test the design, whose columns are the ``tested`` ones of the cells."""
        pvalues, corrected, n_permutations = self._pvalues(
            design, outcome, cells, tested
        )
        if not (corrected <= _ALPHA).any():
            self._warn_if_impossible(design, pvalues, n_permutations)
        counts = np.nan_to_num(cells.spread(design.counts, tested)).astype(np.int64)
        return Contrast(
            xarray=cells.labels.copy(data=cells.spread(outcome.effect, tested)).rename(
                outcome.name
            ),
            statistic=cells.spread(outcome.statistic, tested),
            pvalues=cells.spread(pvalues, tested),
            pvalues_corrected=cells.spread(corrected, tested),
            n_subjects=counts,
            info=cells.info,
            settings=settings
            | {
                "method": cells.method,
                "unit": cells.unit,
                "undirected": cells.undirected,
                "correction": self.correction,
                "tail": int(self.tail),
                "n_permutations": n_permutations,
            },
        )

    def _pvalues(
        self, design: Design, outcome: Outcome, cells: Cells, tested: Mask
    ) -> tuple[Real, Real, int]:
        if outcome.pvalues is not None and self.correction not in _BY_PERMUTATION:
            return outcome.pvalues, correct_pvalues(outcome.pvalues, self.correction), 0
        options = self.tail, self.n_permutations, as_rng(self.random_state), self.n_jobs
        permuted = permutation_test(design, *options)
        pvalues = permuted.pvalues if outcome.pvalues is None else outcome.pvalues
        if self.correction == "maxstat":
            corrected = np.maximum(permuted.maxstat, pvalues)
            if outcome.pvalues is not None and permuted.smallest_maxstat > _ALPHA:
                warn(
                    "With so few subjects, chance gives some cell the most extreme "
                    f"ranks, so no corrected p-value can fall below "
                    f"{permuted.smallest_maxstat:.2g}. Use test='permutation', or test "
                    "fewer cells."
                )
        elif self.correction == "cluster":
            corrected = cluster_test(design, cells.adjacency(tested), *options)
        else:
            corrected = correct_pvalues(pvalues, self.correction)
        return pvalues, corrected, permuted.n_permutations

    def _warn_if_impossible(
        self, design: Design, pvalues: Real, n_permutations: int
    ) -> None:
        by_subjects = design.smallest_pvalue(self.tail)
        by_draws = 1 / (1 + n_permutations) if n_permutations else 0.0
        floor = max(by_subjects, by_draws)
        # FDR can pass on many small p-values together, so blame the floor only if hit.
        splits_alpha = self.correction in ("holm", "bonferroni") or (
            self.correction in ("fdr", "fdr_by") and pvalues.min() <= 1.001 * floor
        )
        if floor * (len(pvalues) if splits_alpha else 1) > _ALPHA:
            remedy = (
                "Add subjects" if by_subjects >= by_draws else "Raise n_permutations"
            )
            if splits_alpha:
                remedy += ", test fewer cells, or use correction='maxstat'"
            warn(
                f"No p-value can fall below {floor:.2g} here, so none can pass "
                f"correction={self.correction!r} at {_ALPHA} on its own. {remedy}."
            )


def enough_subjects(cells: Cells, enough: Array, need: str) -> Mask:
    """Choose the cells to test: those with enough subjects, an undirected pair once."""
    tested = enough & cells.distinct
    if not tested.any():
        raise ValueError(
            f"No cell has a value in {need}. Add subjects, and check that their "
            "channels have the same names."
        )
    return tested
