"""A group's test of each connection, and the peaks that become its edges."""

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._inference.corrections import correct_pvalues
from .._inference.fisher import combine_pvalues, extend_tail
from .._inputs.positions import sensor_distances
from .._typing import Array, Mask, Positions, Real
from .connectivity_result import PACConnectivity
from .tensor import align

SCALP_RADIUS = 0.05  # m
_SCALP_TYPES = ("eeg", "csd", "mag", "grad")


class GroupTest(NamedTuple):
    """The test of every entry; all NaN if there are no surrogates."""

    pvalues: Real
    corrected: Real
    n_significant: Real  # subjects, each on their own and uncorrected
    correction: str | None


def group_test(cons: Sequence[PACConnectivity], tensor: xr.DataArray) -> GroupTest:
    """Combine the subjects' tests, or take a single recording's own."""
    if any(con.null is None for con in cons):
        untested = np.full(tensor.shape[:3], np.nan)
        return GroupTest(untested, untested, untested, None)
    tails = [con._shown(extend_tail(con._test(), con._values())) for con in cons]
    own = np.stack(list(map(align, tails, cons, repeat(tensor))), axis=-1)
    n_significant = np.sum(own <= 0.05, axis=-1, dtype=float)
    if len(cons) == 1:
        pvalues, corrected = (cons[0].corrected_pvalues(c) for c in (None, "maxstat"))
        return GroupTest(pvalues, corrected, n_significant, "maxstat")
    pvalues = combine_pvalues(own)
    return GroupTest(pvalues, correct_pvalues(pvalues, "holm"), n_significant, "holm")


def neighbours(info: mne.Info, radius: float | None) -> Mask:
    """Mark the sensors near each other. One without a position is near none."""
    distances = sensor_distances(info)
    if radius is None:
        on_scalp = np.isin(info.get_channel_types(), _SCALP_TYPES)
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
    peaks: Positions, strength: xr.DataArray, counts: Array, test: GroupTest
) -> pd.DataFrame:
    """List the entries at some flat positions."""
    places = np.unravel_index(peaks, strength.shape)
    labels = {
        dim: strength[dim].values[place]
        for dim, place in zip(strength.dims, places, strict=True)
    }
    n_subjects = pd.Series(counts.take(peaks))
    return pd.DataFrame(
        {
            **labels,
            "strength": strength.values.take(peaks),
            "n_subjects": n_subjects.astype("Int64" if n_subjects.hasnans else int),
            "pvalue": test.pvalues.take(peaks),
            "pvalue_corrected": test.corrected.take(peaks),
        }
    )
