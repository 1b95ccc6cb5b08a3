"""Lining up the subjects' results, cell by cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from .._checks import check_fits_memory, listing, warn
from .._inference.clusters import grid_adjacency, in_order, unlinked
from .._inputs.merging import merge_infos, merge_labels
from .._inputs.positions import sensor_adjacency
from .._typing import Array, Mask, Positions, Real
from ._members import Member

_CHANNEL_DIMS = ("phase_channel", "amp_channel", "seed", "target", "channel")
_ENDS = ("phase_channel", "amp_channel")


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that any subject has. Flat positions follow ``labels`` in C order."""

    labels: xr.DataArray
    places: list[tuple[Positions, ...]]  # of each subject's own cells
    info: mne.Info | None
    method: str | None
    unit: str
    undirected: bool  # whether the first two axes mirror each other

    def stack(self, arrays: Sequence[Array]) -> Real:
        """Line up an array per subject, shaped like its values or with more axes."""
        return _stack(arrays, self.places, self.labels.shape)

    @property
    def distinct(self) -> Mask:
        """A flat mask that leaves out the mirror image of each undirected pair."""
        mask = np.ones(self.labels.shape, bool)
        if self.undirected:
            mask[np.triu_indices(len(mask), 1)] = False
        return mask.ravel()

    def spread(self, values: Real, tested: Mask) -> Real:
        """Put the tested cells' values in their places, and NaN elsewhere."""
        whole = np.full(self.labels.shape, np.nan)
        whole[tested.reshape(whole.shape)] = values
        if self.undirected:
            upper = np.triu_indices(len(whole), 1)
            whole[upper] = whole[upper[::-1]]
        return whole

    def adjacency(self, tested: Mask) -> sparse.csr_array:
        """Link tested cells that are neighbours on the head, in frequency or time."""
        links = grid_adjacency(*map(self._neighbours, self.labels.dims))
        if self.undirected:  # a pair also borders on whatever its mirror image does
            own = np.arange(self.labels.size).reshape(self.labels.shape)
            links = links + links[:, own.swapaxes(0, 1).ravel()]
        links = links[tested][:, tested]
        if not links.nnz:
            warn(
                "No two cells are neighbours, so each cluster is one cell. Pass the "
                "channels' positions in info, or use correction='maxstat'."
            )
        return links + links.T

    def _neighbours(self, dim: Any) -> sparse.csr_array:
        labels = self.labels[dim].values
        if dim in _CHANNEL_DIMS:
            return self._near(labels)
        if dim == "connection":  # each end stays, or moves to a neighbour
            seeds, targets = (self._near(self.labels[end].values, 1) for end in _ENDS)
            return seeds * targets
        return in_order(labels) if labels.dtype.kind in "iuf" else unlinked(len(labels))

    def _near(self, names: Array, own: float = 0) -> sparse.csr_array:
        if self.info is None:
            distinct, places = np.unique(names, return_inverse=True)
            links = unlinked(len(distinct))
        else:
            places = pd.Index(self.info["ch_names"]).get_indexer(names)
            links = sensor_adjacency(self.info)
        links = sparse.csr_array(links + own * sparse.eye_array(links.shape[0]))
        return links[places][:, places]


def gather(members: list[Member], info: mne.Info | None = None) -> tuple[Real, Cells]:
    """Match results by label: ``(n_subjects, n_cells)``, NaN where one lacks a cell."""
    first = members[0]
    for member in members[1:]:
        _check_alike(first, member)
    arrays = [member.values for member in members]
    axes = {dim: _axis(dim, arrays) for dim in first.values.dims}
    shape = tuple(len(axis) for axis in axes.values())
    n_bytes = 48 * len(members) * np.prod(shape, dtype=float)
    check_fits_memory(n_bytes, "This group", "Select fewer connections or frequencies.")
    places = [
        np.ix_(*(_places(axis, array[dim].values) for dim, axis in axes.items()))
        for array in arrays
    ]
    values = _stack([array.values for array in arrays], places, shape)
    labels = _labels(axes, arrays)
    undirected = labels.dims[:2] == ("seed", "target") and np.array_equal(
        values, values.swapaxes(1, 2), equal_nan=True
    )
    info = _info(labels, [info] if info is not None else [m.info for m in members])
    cells = Cells(
        labels, places, info, first.recipe.get("method"), first.unit, undirected
    )
    return values.reshape(len(members), -1), cells


def _check_alike(first: Member, other: Member) -> None:
    """Refuse results that do not measure the same thing."""
    facts = {"dimensions": (first.values.dims, other.values.dims)}
    facts |= {
        k: (v, other.recipe[k]) for k, v in first.recipe.items() if k in other.recipe
    }
    for name, (mine, theirs) in facts.items():
        if mine != theirs:
            raise ValueError(
                f"The results differ in {name}: {mine!r:.120} and, for subject "
                f"{other.label!r}, {theirs!r:.120}. Compute all with the same options."
            )


def _axis(dim: Any, arrays: list[xr.DataArray]) -> Array:
    """Join the subjects' channels; any other axis must be the same in all."""
    axes = [array[dim].values for array in arrays]
    if dim in (*_CHANNEL_DIMS, "connection"):
        if any(len(set(axis)) < len(axis) for axis in axes):
            raise ValueError(f"A result repeats a label along {dim}. Make them unique.")
        return np.array(merge_labels([axis.tolist() for axis in axes]))
    for axis in axes:
        if axis.dtype.kind == "f" and axis.shape == axes[0].shape:
            same = np.allclose(axis, axes[0], rtol=1e-6, atol=1e-9)
        else:
            same = sorted(axis.tolist()) == sorted(axes[0].tolist())
        if not same:
            raise ValueError(
                f"The results differ in {dim}: {listing(axes[0].tolist())} against "
                f"{listing(axis.tolist())}. Compute all with the same bands and times."
            )
    return axes[0]


def _places(axis: Array, own: Array) -> Positions:
    if axis.dtype.kind == "f":  # checked to be the same, and may repeat
        return np.arange(len(axis))
    return pd.Index(axis).get_indexer(own)


def _stack(arrays: Sequence[Any], places: list[Any], shape: tuple[int, ...]) -> Real:
    stacked = np.full((len(arrays), *shape, *arrays[0].shape[len(shape) :]), np.nan)
    for row, array, place in zip(stacked, arrays, places, strict=True):
        row[place] = array
    return stacked


def _labels(axes: dict[Any, Array], arrays: list[xr.DataArray]) -> xr.DataArray:
    """Label the joined axes, keeping the coordinates that describe them."""
    shape = [len(axis) for axis in axes.values()]
    labels = xr.DataArray(np.zeros(shape), axes, list(axes), name=arrays[0].name)
    for name, coord in arrays[0].coords.items():
        if coord.dims == ("connection",) and name != "connection":
            known = pd.concat([array[name].to_series() for array in arrays])
            joined = known[~known.index.duplicated()][axes["connection"]]
            labels.coords[name] = ("connection", np.array(joined.tolist()))
        elif name not in axes and coord.dims and not set(coord.dims) & {*_CHANNEL_DIMS}:
            labels.coords[name] = coord.variable
    return labels


def _info(labels: xr.DataArray, infos: list[mne.Info | None]) -> mne.Info | None:
    """Describe every channel in the labels, from the first Info that has it."""
    known = [info for info in infos if info is not None]
    if not all(isinstance(info, mne.Info) for info in known):
        raise TypeError("info must be an mne.Info, such as epochs.info.")
    if not known:
        return None
    names = merge_labels([info["ch_names"] for info in known])
    used = {
        n
        for d in _CHANNEL_DIMS
        if d in labels.coords
        for n in labels[d].values.tolist()
    }
    if missing := sorted(used - set(names)):
        raise ValueError(
            f"info lacks the channel(s) {listing(missing)}. Give a full one."
        )
    return merge_infos(known, names)
