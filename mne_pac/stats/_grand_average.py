"""The mean of several results."""

from collections.abc import Iterator, Mapping, ValuesView
from typing import Any

import numpy as np
import xarray as xr

from .._inputs.merging import Group, line_up, warn_if_unequal
from .._pac.result import PAC
from .._typing import Array, Real
from ._subjects import as_subjects


def grand_average(results: Any) -> Any:
    """Average results over subjects, each with the same weight.

    Parameters
    ----------
    results : list | dict | xarray.DataArray
        A :class:`PAC`, :class:`PACConnectivity`, container of mne-connectivity or
        ``DataArray`` for each subject, or one tensor with a ``subject`` dimension.
        They must share their method and bands.

    Returns
    -------
    mean : PAC | PACConnectivity | container | xarray.DataArray
        Of the same class, with the channels of all subjects, matched by name. Each
        cell is the mean of the subjects that have it. Preferred phases are averaged on
        the circle, as unit vectors. In ``settings``, ``n_averaged`` counts the results,
        and the seconds and epochs are those of the mean subject.

    See Also
    --------
    mne_pac.stats.compare

    Notes
    -----
    The subjects' surrogate tests do not carry over: the mean has no p-values. The
    evidence for :ref:`artefacts <suspect>` is averaged, if every network has it.

    Examples
    --------
    >>> import mne_pac
    >>> raws = [mne_pac.simulation.simulate_pac(random_state=s)[0] for s in range(3)]
    >>> results = [mne_pac.compute_pac(raw, [6], [60], verbose=False) for raw in raws]
    >>> mne_pac.grand_average(results).settings["n_averaged"]
    3
    """
    if isinstance(results, PAC):
        raise TypeError(
            "results must be a list with a PAC for each subject, got one PAC."
        )
    if isinstance(results, Mapping | Iterator | ValuesView):
        results = list(results.values() if isinstance(results, Mapping) else results)
    subjects = as_subjects(results, "results")
    group = line_up(subjects)
    warn_if_unequal(subjects)
    mean = group.cells.copy(data=_mean(group.values))
    if isinstance(results, xr.DataArray) or isinstance(results[0], xr.DataArray):
        return mean.assign_attrs(subjects[0].values.attrs)
    if len({type(result) for result in results}) > 1:
        raise TypeError("results mixes classes. Give results of one kind.")
    if isinstance(results[0], PAC):
        return _as_pac(mean, results, group)
    if "band_pair" in mean.dims:
        return _as_connectivity(mean, results, group)
    return _as_container(mean, results, group)


def _mean(stacked: Array) -> Array:
    counts = np.count_nonzero(~np.isnan(stacked), axis=0)
    return np.nansum(stacked, axis=0) * (1 / np.where(counts, counts, np.nan))


def _mean_phase(results: list[Any], group: Group) -> Real:
    phases = group.stack([result.preferred_phase for result in results])
    return np.arctan2(_mean(np.sin(phases)), _mean(np.cos(phases)))


def _settings(results: list[Any]) -> dict[str, Any]:
    """Keep the settings that all share, apart from those of their tests."""
    each = [result.settings for result in results]
    settings = {
        key: value if all(np.array_equal(own.get(key), value) for own in each) else None
        for key, value in each[0].items()
    }
    for key, kind in (("seconds", float), ("n_epochs", round)):
        if all(own.get(key) for own in each):
            settings[key] = kind(np.mean([own[key] for own in each]))
    return settings | {"surrogate": None, "n_surrogates": 0, "n_averaged": len(each)}


def _as_pac(mean: xr.DataArray, results: list[PAC], group: Group) -> PAC:
    profiles = [result.profile for result in results if result.profile is not None]
    whole = len(profiles) == len(results)
    return PAC(
        xarray=mean,
        info=group.info,
        settings=_settings(results),
        preferred_phase=_mean_phase(results, group),
        profile=_mean(group.stack(profiles)).astype(np.float32) if whole else None,
    )


def _as_connectivity(mean: xr.DataArray, results: list[Any], group: Group) -> Any:
    first = results[0]
    computed = np.zeros(mean.shape[:2], bool)
    for con, places in zip(results, group.places, strict=True):
        computed[tuple(places[0].ravel()[side] for side in con._pairs)] = True
    if all(con.indices == "all" for con in results):
        computed[:] = True
    evidence = None
    if group.has_evidence:
        evidence = {
            name: _mean(group.evidence(name))[computed].astype(np.float32)
            for name in first._evidence
        }
    return type(first)(
        data=mean.values[computed],
        pairs=np.nonzero(computed),
        bands=dict(first.bands),
        cells=first.cells.copy(),
        info=group.info,
        settings=_settings(results),
        preferred_phase=_mean_phase(results, group)[computed],
        evidence=evidence,
    )


def _as_container(mean: xr.DataArray, results: list[Any], group: Group) -> Any:
    first, names = results[0], mean.seed.values.tolist()
    counts = [con.n_epochs_used for con in results]
    axes = {f"{dim}s": mean[dim].values for dim in mean.dims[2:]}
    described = ("amp_freqs", "band_pairs", "freqs_used", "freqs_computed", "settings")
    extras = {key: first.attrs[key] for key in described if key in first.attrs}
    if group.undirected:
        data, indices = mean.values[np.triu_indices(len(names))], "symmetric"
    else:
        data, indices = mean.values.reshape(-1, *mean.shape[2:]), "all"
    return type(first)(
        data,
        n_nodes=len(names),
        names=names,
        indices=indices,
        method=first.method,
        spec_method=first.attrs.get("spec_method"),
        n_epochs_used=round(np.mean(counts)) if all(counts) else None,
        **axes,
        **extras,
    )
