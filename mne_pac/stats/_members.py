"""One view of each subject's result, whatever its class."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import xarray as xr

from .._checks import listing, warn
from .._pac.result import PAC

# Settings that change what a value means.
_RECIPE = (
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
_UNDIRECTED = {
    "coh",
    "plv",
    "ciplv",
    "ppc",
    "pli",
    "pli2_unbiased",
    "wpli",
    "wpli2_debiased",
}
_MOST_IMBALANCE = 1.15  # between two sides; the bias then differs by 7%
_MOST_SPREAD = 2.0  # between subjects


@dataclass(frozen=True, eq=False)
class Member:
    """The labelled values of one subject, and what they can be compared with."""

    values: xr.DataArray
    info: mne.Info | None = None
    recipe: dict[str, Any] = field(default_factory=dict)
    unit: str = ""
    amount: float | None = None  # of the data behind one estimate, which sets its bias
    label: Any = None
    labelled: bool = False  # whether the label is more than a position


def as_members(results: Any, name: str) -> list[Member]:
    """Split a list, a dict, a tensor or per-epoch values into subjects."""
    items: Any
    if isinstance(results, xr.DataArray) and "subject" in results.dims:
        items = [
            (s.subject.item(), s.drop_vars("subject", errors="ignore"))
            for s in _along(results, "subject")
        ]
    elif isinstance(results, PAC) and "epoch" in results.xarray.dims:
        parts = _along(results.xarray, "epoch")
        items = list(
            enumerate(replace(results, xarray=p.drop_vars("epoch")) for p in parts)
        )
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
        replace(_member(result, name), label=label, labelled=labelled)
        for label, result in items
    ]


def _along(array: xr.DataArray, dim: str) -> list[xr.DataArray]:
    labelled = array.assign_coords({dim: array[dim].values})
    return [labelled[{dim: index}] for index in range(array.sizes[dim])]


def _member(result: Any, name: str) -> Member:
    if isinstance(result, xr.DataArray):
        recipe = {
            key: result.attrs[key] for key in (*_RECIPE, "bands") if key in result.attrs
        }
        channels_first = [
            d for d in ("phase_channel", "amp_channel") if d in result.dims
        ]
        values = result.transpose(*channels_first, ...)
        info = result.attrs.get("info")
        member = Member(values, info if isinstance(info, mne.Info) else None, recipe)
    elif isinstance(result, PAC):
        widths = {
            str(k): c.values.tolist()
            for k, c in result.xarray.coords.items()
            if "width" in str(k)
        }
        member = _ours(result, result.xarray, widths)
    else:
        member = _from_container(result, name)
    if extra := {"epoch", "subject"}.intersection(member.values.dims):
        raise ValueError(
            f"A result in {name} has a value for each {extra.pop()}. Average those "
            "first (compute_pac has average='mean'), or pass that result alone."
        )
    if member.values.dtype.kind not in "iufb" or np.isinf(member.values).any():
        raise ValueError(
            f"A result in {name} is complex or infinite. Take its size, and use NaN "
            "for missing values."
        )
    return member


def _ours(result: Any, values: xr.DataArray, bands: dict[str, Any]) -> Member:
    settings = result.settings
    # A tuple comes back from a file as a list.
    recipe = {key: np.asarray(settings.get(key)).tolist() for key in _RECIPE}
    recipe |= bands | {"unit": result.unit}
    amount = settings.get("seconds")
    if settings.get("average", "pool") != "pool":
        amount = None if "time" in values.dims else amount / (settings["n_epochs"] or 1)
    elif "time" in values.dims or settings.get("across") == "epochs":
        amount = settings.get("n_epochs")
    return Member(values, result.info, recipe, result.unit, amount)


def _from_container(con: Any, name: str) -> Member:
    from .._network.connectivity_result import PACConnectivity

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
    dense, names = con.get_data("dense"), [str(node) for node in con.names]
    if isinstance(con, PACConnectivity):
        axes = {
            "phase_channel": names,
            "amp_channel": names,
            "band_pair": con.band_pairs,
        }
        widths = {key: con.settings.get(key) for key in ("phase_width", "amp_width")}
        return _ours(con, xr.DataArray(dense, axes), widths | {"bands": con.bands})
    axes = {"seed": names, "target": names}
    axes |= {dim.removesuffix("s"): con.coords[dim].values for dim in con.dims[1:]}
    if con.indices is None:
        dense = _from_lower_triangle(dense, str(con.method) in _UNDIRECTED)
    recipe = {"method": con.method, "amp_freqs": con.attrs.get("amp_freqs")}
    return Member(xr.DataArray(dense, axes), None, recipe, "", con.n_epochs_used)


def _from_lower_triangle(dense: Any, undirected: bool) -> Any:
    """Turn to NaN the zeros that mne-connectivity leaves where it computes nothing."""
    upper = np.triu_indices(len(dense))
    if dense[upper].any():
        return dense
    used = dense.reshape(len(dense), len(dense), -1).any(axis=-1)
    bad = ~(used.any(axis=0) | used.any(axis=1))  # it keeps bad channels, as zeros
    dense = dense.copy()
    dense[upper] = dense[bad] = dense[:, bad] = np.nan
    if undirected:  # so that a pair is found whichever of its channels comes first
        dense[upper] = dense[upper[::-1]]
    return dense


def in_order_of(first: list[Member], second: list[Member]) -> list[Member]:
    """Pair subjects by label if both sides share their labels, else by position."""
    if len(first) != len(second):
        raise ValueError(
            f"A paired test needs the same subjects twice; a has {len(first)} and b "
            f"has {len(second)}. For two groups, use paired=False."
        )
    by_label, labels = {m.label: m for m in second}, {m.label for m in first}
    if not (first[0].labelled and second[0].labelled) or labels.isdisjoint(by_label):
        return second
    if [m.label for m in first] == [m.label for m in second]:
        return second
    if labels != set(by_label) or len(labels) < len(first):
        unmatched = listing(sorted(labels ^ set(by_label), key=str)) or "repeated ones"
        raise ValueError(
            f"The subjects' labels do not pair up: see {unmatched}. Give a and b the "
            "same subjects, or use paired=False."
        )
    return [by_label[member.label] for member in first]


def warn_if_biased(*sides: list[Member]) -> None:
    """Warn when unequal amounts of data could pass for an effect."""
    amounts = [np.array([member.amount or np.nan for member in side]) for side in sides]
    typical, every = (
        [np.exp(np.log(a).mean()) for a in amounts],
        np.concatenate(amounts),
    )
    if (ratio := np.max(typical) / np.min(typical)) > _MOST_IMBALANCE:
        warn(
            f"One side has {ratio:.2f} times the data of the other. Coupling is biased "
            "upward on less data, which passes for a difference. Use windows of one "
            "length, and stats.equalize_epochs."
        )
    elif (ratio := every.max() / every.min()) > _MOST_SPREAD:
        warn(
            f"Some results have {ratio:.1f} times the epochs or data of others, and "
            "coupling is biased upward on less data. See stats.equalize_epochs."
        )
