"""Splitting what the user gives into subjects, whatever its class."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import xarray as xr

from .._checks import listing
from .._inputs.merging import SHARED_SETTINGS, Subject, settings_in, shared_settings
from .._inputs.overlap import keep_apart
from .._pac.result import PAC
from .._typing import Positions
from ._containers import from_container


def as_subjects(results: Any, name: str) -> list[Subject]:
    """Split a list, a dict, a tensor or per-epoch values into subjects."""
    items: Any
    if isinstance(results, xr.DataArray) and "subject" in results.dims:
        items = [
            (s.subject.item(), s.drop_vars("subject", errors="ignore"))
            for s in _along(results, "subject")
        ]
    elif isinstance(results, PAC) and "epoch" in results.xarray.dims:
        return _as_epochs(results)
    elif isinstance(results, Mapping):
        items = list(results.items())
    elif isinstance(results, Iterable) and not hasattr(results, "shape"):
        items = list(enumerate(results))
    else:
        raise TypeError(
            f"{name} must be a list with one result per subject, or a DataArray with "
            f"a 'subject' dimension. Got one {type(results).__name__}."
        )
    if not items:
        raise ValueError(f"{name} is empty. Give a result for each subject.")
    labelled = isinstance(results, Mapping | xr.DataArray)
    return [
        replace(_as_subject(result, name), label=label, labelled=labelled)
        for label, result in items
    ]


def _as_epochs(pac: PAC) -> list[Subject]:
    whole, values = _from_pac(pac), pac.xarray.drop_vars("epoch", errors="ignore")
    starts = pac.settings.get("epoch_starts") or [None] * len(values)
    numbers = pac.xarray["epoch"].values.tolist()  # with gaps where some were dropped
    return [
        replace(whole, values=own, label=number, start=start)
        for own, number, start in zip(values, numbers, starts, strict=True)
    ]


def dropped_epochs(results: Any) -> list[int]:
    """List the user's epochs that a result with a value for each epoch lacks."""
    settings = results.settings if isinstance(results, PAC) else {}
    return settings.get("dropped_epochs", settings.get("rejected_epochs", []))


def independent(*sides: list[Subject]) -> Positions:
    """Choose the positions at which no side's epochs overlap. Subjects all stay."""
    starts = [[s.start for s in side] for side in sides if side[0].start is not None]
    if not starts:
        return np.arange(len(sides[0]))
    return keep_apart(np.array(starts), 1, log=True)


def _along(array: xr.DataArray, dim: str) -> list[xr.DataArray]:
    labelled = array.assign_coords({dim: array[dim].values})
    return [labelled[{dim: index}] for index in range(array.sizes[dim])]


def _as_subject(result: Any, name: str) -> Subject:
    if isinstance(result, xr.DataArray):
        attrs, info = result.attrs, result.attrs.get("info")
        by_hand = {k: attrs[k] for k in (*SHARED_SETTINGS, "bands") if k in attrs}
        ends = [dim for dim in ("phase_channel", "amp_channel") if dim in result.dims]
        subject = Subject(
            result.transpose(*ends, ...),
            info if isinstance(info, mne.Info) else None,
            settings_in(attrs) | by_hand | _widths(result),
        )
    elif isinstance(result, PAC):
        subject = _from_pac(result)
    else:
        subject = _from_container(result, name)
    if extra := {"epoch", "subject"}.intersection(subject.values.dims):
        raise ValueError(
            f"A result in {name} has a value for each {extra.pop()}. Average those "
            "first (compute_pac has average='mean'), or pass that result alone."
        )
    if subject.values.dtype.kind not in "iufb" or np.isinf(subject.values).any():
        raise ValueError(
            f"A result in {name} is complex or infinite. Take its size, and use NaN "
            "for missing values."
        )
    return subject


def _from_pac(pac: PAC) -> Subject:
    values, settings = pac.xarray, pac.settings
    shared = shared_settings(settings, unit=pac.unit) | _widths(values)
    amount = settings.get("seconds"), "s"
    if settings.get("average", "pool") != "pool":
        each = settings["seconds"] / (settings["n_epochs"] or 1)
        amount = None if "time" in values.dims else each, "s"
    elif "time" in values.dims:
        amount = settings.get("n_epochs"), "epochs"
    return Subject(values, pac.info, shared, amount)


def _widths(values: xr.DataArray) -> dict[str, Any]:
    """List the widths of the bands, which only the same frequencies need to share."""
    cuts = [
        c
        for c in ("phase_freq", "amp_freq")
        if c in values.coords and c not in values.dims
    ]
    at = "".join(f" at {values[cut].values} Hz" for cut in cuts)
    names = [name for name in ("phase_width", "amp_width") if name in values.coords]
    return {name + at: values[name].values.tolist() for name in names}


def _from_container(con: Any, name: str) -> Subject:
    from .._network.tensor import PACConnectivity, as_subject  # slow to import

    if not any(
        cls.__module__.startswith("mne_connectivity") for cls in type(con).__mro__
    ):
        raise TypeError(
            f"{name} holds a {type(con).__name__}. Give PAC, PACConnectivity, "
            "mne-connectivity containers or DataArrays."
        )
    if con.is_epoched:
        raise ValueError(
            f"A result in {name} has a value for each epoch. Use its combine()."
        )
    if isinstance(con, PACConnectivity):
        subject = as_subject(con)
        return replace(subject, settings=subject.settings | {"unit": con.unit})
    return from_container(con)


def in_order_of(first: list[Subject], second: list[Subject]) -> list[Subject]:
    """Pair subjects by label if both sides share their labels, else by position."""
    if len(first) != len(second):
        raise ValueError(
            f"A paired test needs the same subjects twice; a has {len(first)} and b "
            f"has {len(second)}. For two groups, use paired=False."
        )
    by_label, labels = {s.label: s for s in second}, {s.label for s in first}
    if not (first[0].labelled and second[0].labelled) or labels.isdisjoint(by_label):
        return second
    if [s.label for s in first] == [s.label for s in second]:
        return second
    if labels != set(by_label) or len(labels) < len(first):
        unmatched = listing(sorted(labels ^ set(by_label), key=str)) or "repeated ones"
        raise ValueError(
            f"The subjects' labels do not pair up: see {unmatched}. Give a and b the "
            "same subjects, or use paired=False."
        )
    return [by_label[subject.label] for subject in first]
