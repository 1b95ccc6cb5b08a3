"""``mne-pac report``: from recordings to a group's network."""

import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._checks import as_rng, warn
from .._inputs.bands import Limits
from .._inputs.files import Loaded
from .._inputs.recording import as_recording
from .._network.connectivity import pac_connectivity
from .._network.connectivity_result import PACConnectivity
from .._network.detect import detect_network
from .._network.network_result import PACNetwork
from .._network.tensor import align
from .._pac.compute import compute_pac
from .._waveform.check import check_waveform
from .._waveform.cycles import read_peak_average
from ..simulation._group import simulate_group
from .files import about, exclude, open_files
from .report_page import CloseUp, Edge, Findings, network_report


def run(options: Namespace) -> mne.Report:
    """Analyse the files, or a simulated group, and lay out the findings."""
    if options.n_surrogates == 0 and options.n_edges is None:
        raise ValueError(
            "Without surrogates no edge can be tested. Give --n-edges, or leave out "
            "--n-surrogates 0."
        )
    subjects, truth = _subjects(options)
    window = {"tmin": options.tmin, "tmax": options.tmax, "n_jobs": options.n_jobs}
    estimate: dict[str, Any] = window | {
        "method": options.method,
        "mode": options.mode,
        "n_surrogates": options.n_surrogates,
        "random_state": as_rng(options.seed),
    }
    cons = _connect(subjects, options, estimate)

    print("Detecting the network", flush=True)
    network = detect_network(
        cons, method=options.network, n_edges=options.n_edges, random_state=options.seed
    )
    excess = mean_excess(network, cons.values())
    edges = leading_edges(network, excess)

    print("Checking the waveforms", flush=True)
    close_ups = {}
    verdicts: list[pd.DataFrame] = []
    for name, inst in subjects.items():
        with about(name):
            verdicts += waveform_verdicts(inst, cons[name], edges, **window)
            if set(edges[0][:2]) <= set(cons[name].names):
                close_ups[name] = close_up(inst, cons[name], edges[0], **estimate)

    print("Drawing the figures", flush=True)
    checked = pd.concat(verdicts, ignore_index=True)
    findings = Findings(network, cons, excess, edges, close_ups, checked, truth)
    return network_report(findings)


def _subjects(options: Namespace) -> tuple[dict[str, Loaded], pd.DataFrame | None]:
    if options.files:
        return open_files(options.files, options), None
    if options.montage is not None:
        raise ValueError("--montage needs files: the simulated group has its own.")
    print("No file given: simulating a group", flush=True)
    group, truth = simulate_group(random_state=options.seed)
    exclude(group, options.exclude)
    return {f"Subject {number}": inst for number, inst in enumerate(group, 1)}, truth


def _connect(
    subjects: Mapping[str, Loaded], options: Namespace, estimate: dict[str, Any]
) -> dict[str, PACConnectivity]:
    phase_bands, amp_bands = (
        bands and {f"{low:g}–{high:g} Hz": (low, high) for low, high in bands}
        for bands in (options.phase_band, options.amp_band)
    )
    cons = {}
    for number, (name, inst) in enumerate(subjects.items(), 1):
        print(f"Coupling {number}/{len(subjects)}: {name}", flush=True)
        with about(name):
            cons[name] = pac_connectivity(
                inst,
                phase_bands,
                amp_bands,
                picks=options.picks,
                whiten=options.whiten,
                **estimate,
            )
        first, *_ = cons
        if cons[name].bands != cons[first].bands:
            raise ValueError(
                f"The default bands fit {first} and {name} differently, as their "
                "rates, filters or lengths differ. Give --phase-band and --amp-band."
            )
    return cons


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
