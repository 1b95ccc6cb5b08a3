"""A group's connectivity results as one labelled tensor."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import Any

import numpy as np
import xarray as xr

from .._checks import check_fits_memory, listing, warn
from .._inputs.merging import merge_infos, merge_labels
from .._typing import Array, Real
from .connectivity_result import PACConnectivity

Group = PACConnectivity | Iterable[PACConnectivity] | Mapping[Any, PACConnectivity]

_SHARED_SETTINGS = (
    "method",
    "mode",
    "across",
    "whiten",
    "alpha",
    "phase_width",
    "amp_width",
    "freq_step",
)
_UNEQUAL = 2  # times the data: the value without coupling then differs by 40%


def pac_tensor(cons: Group) -> xr.DataArray:
    """Stack subjects' networks into a tensor, matching their channels by name.

    Parameters
    ----------
    cons : list of PACConnectivity | dict
        A result of :func:`pac_connectivity` for each subject, all with the same bands
        and settings. The keys of a dict name the subjects, who are otherwise numbered.

    Returns
    -------
    tensor : xarray.DataArray
        With the dimensions ``phase_channel, amp_channel, band_pair, subject``. It has
        every channel that any subject has, and NaN where a subject lacks a value.
        ``attrs["info"]`` describes the channels; drop it before ``to_netcdf``.
    """
    subjects = by_subject(cons)
    _check_alike(subjects)
    first = next(iter(subjects.values()))
    names = merge_labels([con.names for con in subjects.values()])
    coords: dict[str, Sequence[Any]] = {
        "phase_channel": names,
        "amp_channel": names,
        "band_pair": first.band_pairs,
        "subject": list(subjects),
    }
    shape = [len(labels) for labels in coords.values()]
    check_fits_memory(8 * np.prod(shape, dtype=float), "This tensor", "Pick channels.")
    info = merge_infos([con.info for con in subjects.values()], names)
    attrs = {"method": first.settings["method"], "info": info}
    tensor = xr.DataArray(np.empty(shape), coords, name="pac", attrs=attrs)
    for index, con in enumerate(subjects.values()):
        tensor.values[..., index] = align(con.get_data("dense"), con, tensor)
    return tensor


def by_subject(cons: Group) -> dict[Hashable, PACConnectivity]:
    """Label the results, and refuse anything else."""
    if isinstance(cons, Mapping):
        subjects = dict(cons)
    elif isinstance(cons, list | tuple | Iterator | ValuesView):
        subjects = dict(enumerate(cons))
    else:
        subjects = {0: cons}
    if not subjects:
        raise ValueError("cons is empty. Give a PACConnectivity for each subject.")
    for con in subjects.values():
        if not isinstance(con, PACConnectivity):
            raise TypeError(
                "cons must hold a result of pac_connectivity for each subject, got "
                f"{type(con).__name__}."
            )
    return subjects


def align(dense: Array, con: PACConnectivity, tensor: xr.DataArray) -> Real:
    """Lay an array in one subject's dense shape out like a slice of the tensor."""
    channels = tensor.get_index("phase_channel").get_indexer(con.names)
    bands = tensor.get_index("band_pair").get_indexer(con.band_pairs)
    aligned = np.full(tensor.shape[:3], np.nan)
    aligned[np.ix_(channels, channels, bands)] = dense
    return aligned


def _check_alike(subjects: dict[Hashable, PACConnectivity]) -> None:
    (label, first), *others = subjects.items()
    for other, con in others:
        facts = {k: (first.settings[k], con.settings[k]) for k in _SHARED_SETTINGS}
        for name, (ours, theirs) in (
            facts | {"bands": (first.bands, con.bands)}
        ).items():
            if ours != theirs:
                raise ValueError(
                    f"Subjects {label!r} and {other!r} differ in {name}: {ours!r} "
                    f"against {theirs!r}. Compute all with the same {name}."
                )
    _check_overlap(subjects)
    seconds = [con.settings["seconds"] for con in subjects.values()]
    if max(seconds) > _UNEQUAL * min(seconds):
        warn(
            f"The subjects have from {min(seconds):.4g} to {max(seconds):.4g} s of "
            "data. Less data gives higher values by chance, so equalise the numbers of "
            "epochs, or the lengths."
        )


def _check_overlap(subjects: dict[Hashable, PACConnectivity]) -> None:
    counts = Counter(name for con in subjects.values() for name in con.names)
    alone = [
        label
        for label, con in subjects.items()
        if all(counts[name] == 1 for name in con.names)
    ]
    if alone and len(subjects) > 1:
        warn(
            f"Subjects {listing(alone)} share no channel name with any other. Channels "
            "are matched by name, so rename them if they are meant to be the same."
        )
