"""The test over a group's cells, which ``compare`` and ``correlate`` share."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import as_rng, check_count, check_option, warn
from .._inference.clusters import grid_adjacency, in_order, unlinked
from .._inference.corrections import CORRECTIONS, correct_pvalues, divides_alpha
from .._inference.designs import Design
from .._inference.null import ALPHA
from .._inference.permutation import cluster_test, permutation_test
from .._inputs.merging import CHANNEL_DIMS, Group
from .._inputs.positions import sensor_adjacency
from .._typing import Array, Mask, RandomState, Real
from ._contrast import Contrast
from ._verdict import judge_cells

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
        group: Group,
        tested: Mask,
        settings: dict[str, Any],
    ) -> Contrast:
        """Test the design, whose columns are the ``tested`` ones of the cells."""
        pvalues, corrected, n_drawn = self._pvalues(design, outcome, group, tested)
        if not (corrected <= ALPHA).any():
            self._warn_if_impossible(design, pvalues, n_drawn)
        effect = spread(outcome.effect, group, tested)
        counts = spread(design.counts, group, tested)
        shared = group.subjects[0].settings
        corrected = spread(corrected, group, tested)
        return Contrast(
            xarray=group.cells.copy(data=effect).rename(outcome.name),
            statistic=spread(outcome.statistic, group, tested),
            pvalues=spread(pvalues, group, tested),
            pvalues_corrected=corrected,
            n_subjects=np.nan_to_num(counts).astype(np.int64),
            info=group.info,
            settings=settings
            | {
                "method": shared.get("method"),
                "unit": shared.get("unit", ""),
                "undirected": group.undirected,
                "correction": self.correction,
                "tail": int(self.tail),
                "n_permutations": n_drawn,
            },
            signs=judge_cells(group, design, tested, corrected <= ALPHA),
        )

    def _pvalues(
        self, design: Design, outcome: Outcome, group: Group, tested: Mask
    ) -> tuple[Real, Real, int]:
        if outcome.pvalues is not None and self.correction not in _BY_PERMUTATION:
            return outcome.pvalues, correct_pvalues(outcome.pvalues, self.correction), 0
        options = self.tail, self.n_permutations, as_rng(self.random_state), self.n_jobs
        permuted = permutation_test(design, *options)
        pvalues = permuted.pvalues if outcome.pvalues is None else outcome.pvalues
        if self.correction == "maxstat":
            corrected = np.maximum(permuted.maxstat, pvalues)
            if outcome.pvalues is not None and permuted.smallest_maxstat > ALPHA:
                warn(
                    "With so few subjects, chance gives some cell the most extreme "
                    f"ranks, so no corrected p-value can fall below "
                    f"{permuted.smallest_maxstat:.2g}. Use test='permutation', or test "
                    "fewer cells."
                )
        elif self.correction == "cluster":
            corrected = cluster_test(design, _adjacency(group, tested), *options)
        else:
            corrected = correct_pvalues(pvalues, self.correction)
        return pvalues, corrected, permuted.n_permutations

    def _warn_if_impossible(self, design: Design, pvalues: Real, n_drawn: int) -> None:
        by_subjects = design.smallest_pvalue(self.tail)
        by_draws = 1 / (1 + n_drawn) if n_drawn else 0.0
        floor = max(by_subjects, by_draws)
        splits_alpha = divides_alpha(self.correction, pvalues, floor)
        if floor * (len(pvalues) if splits_alpha else 1) > ALPHA:
            remedy = "Add subjects" if floor == by_subjects else "Raise n_permutations"
            if splits_alpha:
                remedy += ", test fewer cells, or use correction='maxstat'"
            warn(
                f"No p-value can fall below {floor:.2g} here, so none can pass "
                f"correction={self.correction!r} at {ALPHA} on its own. {remedy}."
            )


def cells_to_test(group: Group, enough: Array, need: str) -> Mask:
    """Choose the cells that have enough subjects, and no pair's mirror image too."""
    tested = enough.copy()
    if group.undirected or group.subjects[0].mirror is not None:
        upper = np.triu_indices(len(tested), 1)
        tested[upper] &= ~tested[upper[::-1]]
    if not tested.any():
        raise ValueError(
            f"No cell has a value in {need}. Add subjects, and check that their "
            "channels have the same names."
        )
    return tested


def spread(values: Real, group: Group, tested: Mask) -> Real:
    """Put the tested cells' values in their places, and NaN elsewhere."""
    whole = np.full(tested.shape, np.nan)
    whole[tested] = values
    if group.undirected:
        upper = np.triu_indices(len(whole), 1)
        whole[upper] = whole[upper[::-1]]
    return whole


def _adjacency(group: Group, tested: Mask) -> sparse.csr_array:
    """Link tested cells that are neighbours on the head, in frequency or in time."""
    links = grid_adjacency(*(_neighbours(group, dim) for dim in group.cells.dims))
    if group.undirected:  # a pair also borders on whatever its mirror image does
        own = np.arange(tested.size).reshape(tested.shape)
        links = links + links[:, own.swapaxes(0, 1).ravel()]
    links = links[tested.ravel()][:, tested.ravel()]
    if links.nnz == links.shape[0] > 1:  # each cell is linked to itself
        warn(
            "No two cells are neighbours, so each cluster is one cell. Pass the "
            "channels' positions in info, or use correction='maxstat'."
        )
    return links + links.T


def _neighbours(group: Group, dim: Any) -> sparse.csr_array:
    labels = group.cells[dim].values
    if dim in CHANNEL_DIMS:
        return _near_sensors(group, dim)
    if dim == "connection":  # each end stays, or moves to a neighbour
        seeds = _near_sensors(group, "phase_channel", or_same=True)
        return seeds * _near_sensors(group, "amp_channel", or_same=True)
    return in_order(labels) if labels.dtype.kind in "iuf" else unlinked(len(labels))


def _near_sensors(group: Group, coord: Any, or_same: bool = False) -> sparse.csr_array:
    names = group.cells[coord].values
    if group.info is None:
        distinct, places = np.unique(names, return_inverse=True)
        links = unlinked(len(distinct))
    else:
        places = pd.Index(group.info["ch_names"]).get_indexer(names)
        links = sensor_adjacency(group.info)
    if or_same:
        links = links.maximum(sparse.eye_array(links.shape[0], format="csr"))
    return links[places][:, places]
