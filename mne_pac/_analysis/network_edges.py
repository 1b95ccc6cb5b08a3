"""From a group's strengths and tests to its few edges."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._checks import warn
from .._inputs.positions import sensor_distances
from .._results.connectivity import PACConnectivity
from ..stats._corrections import correct_pvalues
from ..stats._fisher import combine_pvalues, extend_tail
from .pac_tensor import align

SCALP_RADIUS = 0.05  # m
_SCALP_TYPES = ("eeg", "csd", "mag", "grad")


class GroupTest(NamedTuple):
    """The test of every entry; all NaN if there are no surrogates."""

    pvalues: NDArray[np.float64]
    corrected: NDArray[np.float64]
    n_significant: NDArray[np.float64]  # subjects, each on their own and uncorrected
    correction: str | None


def group_test(cons: Sequence[PACConnectivity], tensor: xr.DataArray) -> GroupTest:
    """Combine the subjects' tests, or take a single recording's own."""
    if any(con.null is None for con in cons):
        untested = np.full(tensor.shape[:3], np.nan)
        return GroupTest(untested, untested, untested, None)
    own = np.stack([align(_extended(con), con, tensor) for con in cons], axis=-1)
    n_significant = np.sum(own <= 0.05, axis=-1, dtype=float)
    if len(cons) == 1:
        pvalues, corrected = (cons[0].corrected_pvalues(c) for c in (None, "maxstat"))
        return GroupTest(pvalues, corrected, n_significant, "maxstat")
    pvalues = combine_pvalues(own)
    return GroupTest(pvalues, correct_pvalues(pvalues, "holm"), n_significant, "holm")


def _extended(con: PACConnectivity) -> NDArray[np.float64]:
    summaries: Any = (con.pvalues, con.zscores, con.surrogate_mean, con.surrogate_std)
    return extend_tail(*summaries, n_surrogates=con._test().n_surrogates)  # type: ignore[misc]


def merge_info(cons: Sequence[PACConnectivity], names: list[str]) -> mne.Info:
    """Describe each channel as the first subject who has it does."""
    with mne.use_log_level("error"):
        merged = _carrier(cons[0].info)
        for con in cons[1:]:
            if new := [name for name in con.names if name not in merged.ch_names]:
                extra = _carrier(con.info).pick(new)
                merged.add_channels([extra], force_update_info=True)
        return merged.reorder_channels(names).info


def _carrier(info: mne.Info) -> mne.io.RawArray:
    """Wrap an Info in a recording, as only recordings can add channels."""
    return mne.io.RawArray(np.zeros((info["nchan"], 1)), info.copy())


def neighbours(info: mne.Info, radius: float | None) -> NDArray[np.bool_]:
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


def pick_peaks(
    strength: NDArray[Any], near: NDArray[np.bool_], n_edges: int | None
) -> NDArray[np.intp]:
    """Take the strongest entry, set aside those near it at both ends, and repeat."""
    left = strength > 0
    candidates = np.flatnonzero(left)
    peaks: list[int] = []
    for entry in candidates[np.argsort(-strength[left], kind="stable")]:
        if len(peaks) == n_edges:
            break
        if left.flat[entry]:
            phase, amp, _ = np.unravel_index(entry, strength.shape)
            left[np.ix_(near[phase], near[amp])] = False
            peaks.append(entry)
    if n_edges is not None and len(peaks) < n_edges:
        warn(f"n_edges={n_edges}, but only {len(peaks)} separate peaks are above zero.")
    return np.array(peaks, np.intp)


def edge_table(
    peaks: NDArray[np.intp],
    strength: xr.DataArray,
    counts: NDArray[Any],
    test: GroupTest,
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
