"""Lining up the results of several subjects, who may each lack some channels."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._checks import check_fits_memory, listing, logger, warn
from .._typing import Array, Positions, Real
from .names import INTRACRANIAL_TYPES, bare_name, electrode
from .privacy import essential_info

CHANNEL_DIMS = ("phase_channel", "amp_channel", "seed", "target", "channel")
# The settings that change what a value means, and that all subjects must share.
SHARED_SETTINGS = (
    "method",
    "mode",
    "average",
    "across",
    "whiten",
    "alpha",
    "window",
    "freq_step",
    "baseline",
)
_MOST_IMBALANCE = 1.15  # between two sides; the bias then differs by 7%
_MOST_SPREAD = 2.0  # between subjects; the bias then differs by 40%


@dataclass(frozen=True, eq=False)
class Subject:
    """The labelled values of one subject, whatever class they came in."""

    values: xr.DataArray
    info: mne.Info | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # to be shared by all
    # The data behind one estimate, which set its bias, in "s" or in "epochs".
    amount: tuple[float | None, str] = (None, "")
    label: Any = None
    labelled: bool = False  # whether the label is more than a position in a list
    # What a value becomes when its two channels swap, if known: offset + sign * value.
    mirror: tuple[int, int] | None = None
    start: float | None = None  # of an epoch that overlaps others, in epoch lengths
    # Gives a measure of the evidence for artefacts by name, shaped like the values.
    evidence: Callable[[str], Array] | None = None


@dataclass(frozen=True, eq=False)
class Group:
    """The subjects' values, in every cell that any of them has."""

    subjects: Sequence[Subject]
    cells: xr.DataArray  # the labels; flat positions follow them in C order
    places: list[tuple[Positions, ...]]  # where each subject's own cells lie
    info: mne.Info | None

    @cached_property
    def values(self) -> Real:
        """The values, ``(n_subjects, *cells)``; NaN where a subject lacks a cell."""
        values = self.stack([subject.values.values for subject in self.subjects])
        if (mirror := self.subjects[0].mirror) is None:
            return values
        # A subject may hold a pair the other way round from the others.
        lacking = np.isnan(values) & ~np.isnan(values).all(axis=0)
        return np.where(lacking, mirror[0] + mirror[1] * values.swapaxes(1, 2), values)

    @cached_property
    def undirected(self) -> bool:
        """Whether the first two axes of the cells mirror each other."""
        return self.cells.dims[:2] == ("seed", "target") and np.array_equal(
            self.values, self.values.swapaxes(1, 2), equal_nan=True
        )

    @property
    def has_evidence(self) -> bool:
        """Whether every subject has the evidence that a verdict needs."""
        return all(subject.evidence for subject in self.subjects)

    def evidence(self, name: str) -> Real:
        """Line up one measure of that evidence, like the values."""
        return self.stack([s.evidence(name) for s in self.subjects if s.evidence])

    def stack(self, arrays: Sequence[Array]) -> Real:
        """Line up an array per subject, shaped like its values or with more axes."""
        shape = (*self.cells.shape, *arrays[0].shape[self.cells.ndim :])
        stacked = np.full((len(arrays), *shape), np.nan)
        for row, array, place in zip(stacked, arrays, self.places, strict=True):
            row[place] = array
        return stacked


def line_up(
    subjects: Sequence[Subject], info: mne.Info | None = None, *, n_copies: int = 6
) -> Group:
    """Match the subjects' cells by label, if ``n_copies`` of them fit in memory."""
    for other in subjects[1:]:
        _check_alike(subjects[0], other)
    subjects, info = _in_one_spelling(subjects, info)
    arrays = [subject.values for subject in subjects]
    axes = {dim: _joint_axis(dim, arrays) for dim in arrays[0].dims}
    n_cells = np.prod([len(axis) for axis in axes.values()], dtype=float)
    check_fits_memory(
        8 * n_copies * len(subjects) * n_cells,
        "This group",
        "Select fewer channels or frequencies.",
    )
    places = [
        np.ix_(*(_places(axis, array[dim].values) for dim, axis in axes.items()))
        for array in arrays
    ]
    cells = _label_cells(axes, arrays)
    infos = [subject.info for subject in subjects] if info is None else [info]
    return Group(subjects, cells, places, _joint_info(cells, infos))


def shared_settings(settings: Mapping[str, Any], **more: Any) -> dict[str, Any]:
    """Pick out what subjects must share, in the form that JSON gives back."""
    shared = {key: settings.get(key) for key in SHARED_SETTINGS} | more
    return json.loads(json.dumps(shared, default=lambda value: value.tolist()))


def as_attrs(shared: dict[str, Any]) -> dict[str, str]:
    """Let shared settings travel with bare values, as text that any file can hold."""
    return {"settings": json.dumps(shared)}


def settings_in(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Read the shared settings back from the attributes of bare values."""
    try:
        return dict(json.loads(attrs["settings"]))
    except (KeyError, TypeError, ValueError):  # absent, or the user's own
        return {}


def warn_if_unequal(*sides: Sequence[Subject]) -> None:
    """Warn when unequal amounts of data could pass for an effect."""
    amounts = [np.array([s.amount[0] or np.nan for s in side]) for side in sides]
    typical = [np.exp(np.log(side).mean()) for side in amounts]
    least, most = np.concatenate(amounts).min(), np.concatenate(amounts).max()
    if (ratio := np.max(typical) / np.min(typical)) > _MOST_IMBALANCE:
        warn(
            f"One side has {ratio:.2f} times the data of the other. Coupling comes out "
            "higher on less data, which passes for a difference. Use windows of one "
            "length, and stats.equalize_epochs."
        )
    elif most > _MOST_SPREAD * least:
        warn(
            f"Some subjects have {most / least:.1f} times the data of others, from "
            f"{least:.4g} to {most:.4g} {sides[0][0].amount[1]}. Coupling comes out "
            "higher on less data. Use equal lengths, or stats.equalize_epochs."
        )


def warn_if_apart(subjects: Sequence[Subject]) -> None:
    """Warn of subjects whose channels all have names that no one else uses."""
    names = [_channels(subject.values) for subject in subjects]
    counts = Counter(name for own in names for name in own)
    apart = [
        subject.label
        for subject, own in zip(subjects, names, strict=True)
        if all(counts[name] == 1 for name in own)
    ]
    if apart and len(subjects) > 1:
        warn(
            f"Subjects {listing(apart)} share no channel name with any other. Other "
            "spellings of an electrode, such as 'EEG C3-REF' for 'C3', are matched. "
            "Rename any further channels that are meant to be the same."
        )


def merge_labels(lists: Sequence[Sequence[Any]]) -> list[Any]:
    """Join lists, putting each new label after the one that it follows in its own."""
    merged, known = list(lists[0]), set(lists[0])
    for labels in lists[1:]:
        for index, label in enumerate(labels):
            if label not in known:
                place = merged.index(labels[index - 1]) + 1 if index else 0
                merged.insert(place, label)
                known.add(label)
    return merged


def merge_infos(infos: Sequence[mne.Info], names: Sequence[str]) -> mne.Info:
    """Describe the named channels, each as the first Info that has it does."""
    with mne.use_log_level("error"):
        merged = _as_raw(infos[0])
        for info in infos[1:]:
            if new := [name for name in info.ch_names if name not in merged.ch_names]:
                merged.add_channels([_as_raw(info).pick(new)], force_update_info=True)
        return merged.reorder_channels(names).info


def _as_raw(info: mne.Info) -> mne.io.RawArray:
    """Wrap an Info in a recording, as only recordings can add channels."""
    return mne.io.RawArray(np.zeros((info["nchan"], 1)), essential_info(info))


def _in_one_spelling(
    subjects: Sequence[Subject], info: mne.Info | None
) -> tuple[Sequence[Subject], mne.Info | None]:
    """Give each electrode the name that the first subject to have it uses."""
    infos = [
        own for own in (info, *(s.info for s in subjects)) if isinstance(own, mne.Info)
    ]
    lists = [_channels(subject.values) for subject in subjects]
    lists += [own["ch_names"] for own in infos]
    # In the brain, T3 is the third contact of shaft T, and no old name of T7.
    types = {kind for own in infos for kind in own.get_channel_types()}
    key = bare_name if types.intersection(INTRACRANIAL_TYPES) else electrode
    spellings = defaultdict(list)
    for name in dict.fromkeys(name for names in lists for name in names):
        if isinstance(name, str):
            spellings[key(name)].append(name)
    renamed = {
        other: first
        for first, *others in spellings.values()
        for other in others
        # Two spellings that one recording uses side by side are two channels.
        if all(len({first, *others}.intersection(names)) < 2 for names in lists)
    }
    if not renamed:
        return subjects, info
    pairs = [f"{other} = {first}" for other, first in renamed.items()]
    logger.info(f"Matching channels that are spelled differently: {listing(pairs)}.")
    subjects = [
        replace(
            s, values=_rename(s.values, renamed), info=_rename_info(s.info, renamed)
        )
        for s in subjects
    ]
    return subjects, _rename_info(info, renamed)


def _rename(array: xr.DataArray, renamed: dict[str, str]) -> xr.DataArray:
    def rename(name: Any) -> Any:
        if not isinstance(name, str):
            return name
        return " → ".join(renamed.get(end, end) for end in name.split(" → "))

    coords = {
        name: (
            array[name].dims,
            [rename(label) for label in array[name].values.tolist()],
        )
        for name in (*CHANNEL_DIMS, "connection")
        if name in array.coords and array[name].ndim == 1
    }
    return array.assign_coords(coords)


def _rename_info(info: Any, renamed: dict[str, str]) -> Any:
    if isinstance(info, mne.Info):
        info = info.copy()
        mne.rename_channels(info, lambda name: renamed.get(name, name), verbose=False)
    return info


def _check_alike(first: Subject, other: Subject) -> None:
    """Refuse results that do not measure the same thing."""
    ours = {"dimensions": first.values.dims} | first.settings
    theirs = {"dimensions": other.values.dims} | other.settings
    for name, value in ours.items():
        if value != theirs.get(name, value):
            who = f"Subjects {first.label!r} and {other.label!r}"
            raise ValueError(
                f"{'The results' if first.label == other.label else who} differ in "
                f"{name}: {value!r:.120} against {theirs[name]!r:.120}. Compute all "
                "with the same options."
            )


def _joint_axis(dim: Any, arrays: list[xr.DataArray]) -> Array:
    """Join the subjects' channels; any other axis must be the same in all."""
    axes = [array[dim].values for array in arrays]
    if dim in (*CHANNEL_DIMS, "connection"):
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
    # Numbers are checked to be the same, and may repeat.
    if axis.dtype.kind == "f" or axis.tolist() == own.tolist():
        return np.arange(len(axis))
    return pd.Index(axis).get_indexer(own)


def _label_cells(axes: dict[Any, Array], arrays: list[xr.DataArray]) -> xr.DataArray:
    """Label the joined axes, keeping the coordinates that describe them."""
    shape = [len(axis) for axis in axes.values()]
    cells = xr.DataArray(np.zeros(shape), axes, list(axes), name=arrays[0].name)
    for name, coord in arrays[0].coords.items():
        if coord.dims == ("connection",) and name != "connection":
            known = pd.concat([array[name].to_series() for array in arrays])
            joined = known[~known.index.duplicated()][axes["connection"]]
            cells.coords[name] = ("connection", np.array(joined.tolist()))
        elif name not in axes and coord.dims and not set(coord.dims) & {*CHANNEL_DIMS}:
            cells.coords[name] = coord.variable
    return cells


def _channels(array: xr.DataArray) -> list[Any]:
    ends = [array[dim].values.ravel() for dim in CHANNEL_DIMS if dim in array.coords]
    return list(dict.fromkeys(name for names in ends for name in names.tolist()))


def _joint_info(cells: xr.DataArray, infos: list[mne.Info | None]) -> mne.Info | None:
    """Describe every channel of the cells, from the first Info that has it."""
    known = [info for info in infos if info is not None]
    if not all(isinstance(info, mne.Info) for info in known):
        raise TypeError("info must be an mne.Info, such as epochs.info.")
    if not known:
        return None
    names = merge_labels([info["ch_names"] for info in known])
    if missing := [name for name in _channels(cells) if name not in names]:
        raise ValueError(
            f"info lacks the channel(s) {listing(missing)}. Give one that has them all."
        )
    return merge_infos(known, names)
