"""A group's connectivity results as one labelled tensor."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, ValuesView
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from .._inputs import merging
from .._inputs.merging import (
    Subject,
    as_attrs,
    line_up,
    warn_if_apart,
    warn_if_unequal,
)
from .._inputs.names import match_names
from .._typing import Array, Real
from .connectivity_result import PACConnectivity

Group = PACConnectivity | Iterable[PACConnectivity] | Mapping[Any, PACConnectivity]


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
        ``attrs["settings"]`` lets the group tests refuse tensors that differ.

    Examples
    --------
    >>> import mne_pac
    >>> group, _ = mne_pac.simulation.simulate_group(3, n_epochs=10, random_state=0)
    >>> cons = [
    ...     mne_pac.pac_connectivity(epochs, {"theta": (4, 7)}, picks=["Fz", "Pz"],
    ...                              n_surrogates=0, verbose=False)
    ...     for epochs in group
    ... ]
    >>> mne_pac.pac_tensor(cons).shape
    (2, 2, 1, 3)
    """
    return as_tensor(as_group(by_subject(cons)))


def as_group(cons: Mapping[Hashable, PACConnectivity]) -> merging.Group:
    """Line the subjects up, and warn if they are hard to compare."""
    subjects = [as_subject(con, label) for label, con in cons.items()]
    group = line_up(subjects, n_copies=2)
    warn_if_apart(subjects)
    warn_if_unequal(subjects)
    return group


def as_tensor(group: merging.Group) -> xr.DataArray:
    """Label a group's values, with the subjects on the last axis."""
    subjects = group.subjects
    coords = {dim: group.cells[dim].values for dim in group.cells.dims}
    return xr.DataArray(
        np.ascontiguousarray(np.moveaxis(group.values, 0, -1)),
        coords | {"subject": [subject.label for subject in subjects]},
        name="pac",
        attrs={"method": subjects[0].settings["method"], "info": group.info}
        | as_attrs(subjects[0].settings),
    )


def as_subject(con: PACConnectivity, label: Hashable = None) -> Subject:
    """Describe a network so that it can be lined up with others."""
    names, settings = [str(name) for name in con.names], con.settings
    blank = _blank(tuple(names), tuple(con.band_pairs))
    by_epochs = settings["across"] == "epochs"
    return Subject(
        blank.copy(deep=False, data=con._shown(con._values())),
        con.info,
        con._shared_settings(),
        (settings["n_epochs"], "epochs") if by_epochs else (settings["seconds"], "s"),
        label,
        evidence=None if con._evidence is None else con._measure,
    )


@lru_cache(maxsize=8)  # labelling is slow, and most subjects have the same labels
def _blank(names: tuple[str, ...], band_pairs: tuple[str, ...]) -> xr.DataArray:
    axes = {"phase_channel": names, "amp_channel": names, "band_pair": band_pairs}
    return xr.DataArray(np.nan, [(dim, list(labels)) for dim, labels in axes.items()])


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
    known = tensor.get_index("phase_channel")
    spelled = match_names(con.names, known.tolist())
    channels = known.get_indexer([spelled[name] for name in con.names])
    bands = tensor.get_index("band_pair").get_indexer(con.band_pairs)
    aligned = np.full(tensor.shape[:3], np.nan)
    aligned[np.ix_(channels, channels, bands)] = dense
    return aligned
