"""A group's test of each connection, and the peaks that become its edges."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._inference.corrections import correct_pvalues
from .._inference.fisher import FisherTest, extend_tail
from .._inference.null import ALPHA
from .._inputs.merging import Group
from .._inputs.names import SCALP_TYPES
from .._inputs.positions import sensor_distances
from .._typing import Array, Mask, Positions, Real
from .._waveform.verdict import Measure, find_signs, in_words, verdict_columns
from .connectivity_result import PACConnectivity

SCALP_RADIUS = 0.05  # m
_OTHERS_LEVEL = 0.001


class GroupTest:
    """The test of every connection, which is all NaN if there are no surrogates."""

    def __init__(self, cons: Sequence[PACConnectivity], group: Group) -> None:
        self._cons, self.correction = cons, None
        self.n_significant = np.full(group.cells.shape, np.nan)
        if all(con.null is not None for con in cons):
            self.correction = "holm" if len(cons) > 1 else "maxstat"
            own = [con._shown(extend_tail(con._test(), con._values())) for con in cons]
            pvalues = np.moveaxis(group.stack(own), 0, -1)
            self._fisher = FisherTest(pvalues)
            self.n_significant = np.sum(pvalues <= ALPHA, axis=-1, dtype=float)

    def pvalues(self, min_subjects: int) -> tuple[Real, Real]:
        """Test for coupling in at least so many subjects: uncorrected and corrected."""
        if self.correction is None:
            return self.n_significant, self.n_significant
        if self.correction == "maxstat":
            (con,) = self._cons
            return con.corrected_pvalues(None), con.corrected_pvalues("maxstat")
        pvalues = self._fisher.pvalues(min_subjects)
        return pvalues, correct_pvalues(pvalues, "holm")

    def min_subjects(self, peaks: Positions, alpha: float) -> Real:
        """Find the most subjects for which each of some connections passes."""
        counts = 0 * self.n_significant.take(peaks)
        for number in range(1, len(self._cons) + 1):
            passed = self.pvalues(number)[1].take(peaks) <= alpha
            if not passed.any():
                break
            counts[passed] = number
        return counts

    def rests_on_one(self, peaks: Positions, min_subjects: Real) -> Mask:
        """Mark the edges that are lost without their best subject.

        A weak edge that all subjects have may just miss the corrected test for two.
        """
        if self.correction != "holm":
            return np.zeros(len(peaks), bool)
        return (min_subjects == 1) & ~(self.pvalues(2)[0].take(peaks) < _OTHERS_LEVEL)


def neighbours(info: mne.Info, radius: float | None) -> Mask:
    """Mark the sensors near each other. One without a position is near none."""
    distances = sensor_distances(info)
    if radius is None:
        on_scalp = np.isin(info.get_channel_types(), SCALP_TYPES)
        return distances < np.where(on_scalp, SCALP_RADIUS, 0)
    if radius and np.isinf(distances).all():
        raise ValueError(
            "radius needs channel positions, and there are none. Leave it out, or call "
            "set_montage() on the recordings."
        )
    return distances < radius


def pick_peaks(strength: Array, near: Mask, n_edges: int | None) -> Positions:
    """Find the flat positions of the entries that no neighbour exceeds, highest first.

    An entry's neighbours are near it at both ends in its own band pair, or join the
    same two channels in another. Setting aside only the neighbours of chosen entries
    would leave the rim of each patch to pass for further edges.
    """
    values = np.nan_to_num(strength)
    reach = near | np.eye(len(near), dtype=bool)
    around = np.stack([values[row].max(axis=0) for row in reach])
    around = np.stack([around[:, row].max(axis=1) for row in reach], axis=1)
    placed = np.outer(near.diagonal(), near.diagonal())
    around[placed] = np.maximum(around, values.max(axis=2, keepdims=True))[placed]
    peaks = np.flatnonzero((values >= around) & (values > 0))
    if n_edges is not None and len(peaks) < n_edges:
        warn(f"n_edges={n_edges}, but only {len(peaks)} separate peaks are above zero.")
    return peaks[np.argsort(-values.take(peaks), kind="stable")][:n_edges]


def edge_table(
    peaks: Positions, strength: xr.DataArray, columns: Mapping[str, Any]
) -> pd.DataFrame:
    """List the connections at some flat positions, with further columns."""
    places = np.unravel_index(peaks, strength.shape)
    labels = {
        str(dim): strength[dim].values[place]
        for dim, place in zip(strength.dims, places, strict=True)
    }
    return pd.DataFrame({**labels, "strength": strength.values.take(peaks), **columns})


def judge_edges(
    peaks: Positions,
    cons: Sequence[PACConnectivity],
    group: Group,
    test: GroupTest,
    alpha: float,
) -> dict[str, Any]:
    """Make the columns ``min_subjects``, ``suspect`` and ``reason``."""
    counts, reasons = test.min_subjects(peaks, alpha), None
    if group.has_evidence:
        seeds, targets, _ = np.unravel_index(peaks, group.cells.shape)
        signs = find_signs(_evidence_at(peaks, cons, group), seeds != targets)
        reasons = in_words(signs | {"one subject": test.rests_on_one(peaks, counts)})
    verdicts = verdict_columns(reasons, len(peaks))
    return {"min_subjects": pd.array(counts, "Int64"), **verdicts}


def _evidence_at(
    peaks: Positions, cons: Sequence[PACConnectivity], group: Group
) -> Measure:
    """Look up the subjects' evidence at a few connections, without lining up all."""
    shapes = [con._values().shape for con in cons]
    numbered = [
        con._shown(np.arange(math.prod(shape)).reshape(shape))
        for con, shape in zip(cons, shapes, strict=True)
    ]
    places = group.stack(numbered).reshape(len(cons), -1)[:, peaks]
    lacking, places = np.isnan(places), np.nan_to_num(places).astype(np.intp)

    def measure(name: str) -> Real:
        found = [
            (con._evidence or {})[name].take(own)
            for con, own in zip(cons, places, strict=True)
        ]
        return np.where(lacking, np.nan, np.array(found, float))

    return measure
