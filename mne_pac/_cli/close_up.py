"""A closer look at a network's edges, in the recordings that they came from."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._inputs.bands import Limits
from .._inputs.files import Loaded
from .._inputs.recording import as_recording
from .._network.connectivity_result import PACConnectivity
from .._network.network_result import PACNetwork
from .._network.tensor import align
from .._pac.compute import compute_pac
from .._waveform.check import check_waveform
from .._waveform.cycles import read_peak_average
from .report_page import CloseUp, Edge


def mean_excess(network: PACNetwork, cons: Iterable[PACConnectivity]) -> xr.DataArray:
    """Average over subjects what exceeds chance, which is higher in slower bands."""
    excess = network.tensor.copy()
    for index, con in enumerate(cons):
        if con.surrogate_mean is not None:
            excess.values[..., index] -= align(con.surrogate_mean, con, excess)
    return excess.mean("subject")


def leading_edges(network: PACNetwork, excess: xr.DataArray) -> list[Edge]:
    """List the edges, strongest first; without any, the largest entry stands in."""
    if len(network.edges):
        return [Edge(*row) for row in network.edges[list(Edge._fields)].to_numpy()]
    place = excess[excess.argmax(...)]
    return [Edge(*(place[dim].item() for dim in Edge._fields))]


def close_up(
    inst: Loaded,
    con: PACConnectivity,
    edge: Edge,
    *,
    tmin: float | None,
    tmax: float | None,
    **options: Any,
) -> CloseUp:
    """Compute one subject's comodulogram around an edge's bands, and its waveform."""
    slow, fast = con.bands[edge.band_pair]
    recording = as_recording(inst, picks=[edge.phase_channel])
    limits = Limits.of(recording, tmin, tmax)
    used = con.cells.loc[con.cells["band_pair"] == edge.band_pair, "phase_freq"]
    slowest = max(0.6 * slow[0], limits.slowest)
    # Both sidebands must fit between the phase band and the top of the spectrum.
    fastest = max(min(1.6 * slow[1], limits.lowpass / 3.5), used.max())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* cells are NaN")  # they are drawn grey
        pac = compute_pac(
            inst,
            np.linspace(slowest, fastest, 12),
            np.linspace(fast[0], fast[1], 15),
            picks=list(dict.fromkeys(edge[:2])),
            indices=([edge.phase_channel], [edge.amp_channel]),
            tmin=tmin,
            tmax=tmax,
            **options,
        )
    scope = _waveform_scope(limits, slow, fast, tmin, tmax)
    return CloseUp(pac, read_peak_average(recording, **scope), recording.info)


def waveform_verdicts(
    inst: Loaded,
    con: PACConnectivity,
    edges: list[Edge],
    *,
    tmin: float | None,
    tmax: float | None,
    n_jobs: int | None,
) -> Iterator[pd.DataFrame]:
    """Check those of the edges' phase channels that a subject has, by band pair."""
    limits = Limits.of(as_recording(inst, picks=con.names), tmin, tmax)
    for band_pair, (slow, fast) in con.bands.items():
        givers = (edge.phase_channel for edge in edges if edge.band_pair == band_pair)
        if picks := [name for name in dict.fromkeys(givers) if name in con.names]:
            scope = _waveform_scope(limits, slow, fast, tmin, tmax)
            table = check_waveform(inst, **scope, picks=picks, n_jobs=n_jobs)
            yield table.assign(band_pair=band_pair)


def _waveform_scope(
    limits: Limits,
    slow: tuple[float, float],
    fast: tuple[float, float],
    tmin: float | None,
    tmax: float | None,
) -> dict[str, Any]:
    """Adapt bands and a window that suit the coupling to what a waveform needs."""
    if limits.window * np.mean(slow) < 2 and limits.window < limits.duration:
        warn(
            f"The window holds under two cycles at {slow[0]:g} to {slow[1]:g} Hz, so "
            "that band's waveform is judged on all times."
        )
        tmin = tmax = None
    above = (max(fast[0], slow[1]), fast[1])
    return {"phase_band": slow, "amp_band": above, "tmin": tmin, "tmax": tmax}
