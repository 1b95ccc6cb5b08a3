"""A closer look at the leading edges, in a few of the recordings that gave them."""

import warnings
from argparse import Namespace
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._checks import warn
from .._inputs.bands import Limits
from .._inputs.files import Loaded
from .._inputs.recording import as_recording
from .._network.connectivity_result import PACConnectivity
from .._pac.compute import compute_pac
from .._pac.result import PAC
from .._waveform.check import check_waveform
from .._waveform.edge_view import EdgeView, read_edge_view
from .._waveform.peak_average import PeakAverage, read_peak_average
from .conditions import window
from .jobs import Job, load
from .workers import Workers, relay

# However large the study, the page and the time that it takes stay small.
MOST_SUBJECTS = 3
_MOST_CHECKED = 20  # edges whose waveforms are checked


class Edge(NamedTuple):
    """One entry of a network."""

    phase_channel: str
    amp_channel: str
    band_pair: str

    def __str__(self) -> str:
        return f"{' → '.join(dict.fromkeys(self[:2]))} ({self.band_pair})"


def edges_of(table: pd.DataFrame) -> list[Edge]:
    """Name the rows of a table of edges."""
    return [Edge(*row) for row in table[list(Edge._fields)].to_numpy()]


class CloseUp(NamedTuple):
    """One subject at one edge: the comodulogram, and the phase channel's waveform."""

    pac: PAC
    waveform: PeakAverage
    waveform_info: mne.Info


@dataclass
class Look:
    """What is wanted of one subject in one condition, and then what was seen."""

    job: Job
    bands: dict[str, Any]
    cells: pd.DataFrame
    leading: list[Edge] = field(default_factory=list)  # if the subject is an example
    views: dict[Edge, EdgeView | None] = field(default_factory=dict)
    close_up: CloseUp | None = None  # of the first leading edge
    waveforms: pd.DataFrame | None = None  # check_waveform's rows, with band_pair


def look_closer(
    cons: dict[Job, PACConnectivity],
    leading: dict[str, list[Edge]],
    shown: dict[str, list[Edge]],
    workers: Workers,
) -> list[Look]:
    """Read examples of each condition's ``leading`` edges, and the ``shown`` ones."""
    looks = {job: Look(job, con.bands, con.cells) for job, con in cons.items()}
    by_condition = defaultdict(list)
    for job in cons:
        by_condition[job.condition].append(job)

    def strongest_first(condition: str, edge: Edge) -> list[Job]:
        values = {job: _value(cons[job], edge) for job in by_condition[condition]}
        having = [job for job, value in values.items() if np.isfinite(value)]
        return sorted(having, key=lambda job: -values[job])

    for condition, edges in leading.items():
        ranked = strongest_first(condition, edges[0])
        for place in np.linspace(0, len(ranked) - 1, min(MOST_SUBJECTS, len(ranked))):
            looks[ranked[round(place)]].leading = edges[:_MOST_CHECKED]
        for edge in shown[condition]:
            for job in strongest_first(condition, edge)[:1]:
                looks[job].views[edge] = None
    wanted = [look for look in looks.values() if look.leading or look.views]
    outcomes = list(workers.map(_look, wanted))
    relay(
        (look.job.label, own.notes + [f"No close-up: {own.error}"] * bool(own.error))
        for look, own in zip(wanted, outcomes, strict=True)
    )
    return [outcome.value for outcome in outcomes if not outcome.error]


def _value(con: PACConnectivity, edge: Edge) -> float:
    if not {*edge[:2]} <= {*con.names}:
        return np.nan
    place = *map(con.names.index, edge[:2]), con.band_pairs.index(edge.band_pair)
    return con.get_data("dense")[place]


def _look(look: Look, options: Namespace) -> Look:
    data = load(look.job, options)
    runs = sorted(
        zip(data.parts, data.names, strict=True),
        key=lambda run: -len(run[0]) * (len(run[0].times) if _epoched(run[0]) else 1),
    )

    def longest_run(*channels: str) -> tuple[Loaded, dict[str, Any]] | None:
        for part, names in runs:
            if {*channels} <= {*names}:
                return part, window([part], look.job.marker, options)
        return None

    for edge in look.views:
        if found := longest_run(*edge[:2]):
            inst, times = found
            picks = list(dict.fromkeys(edge[:2]))
            recording = as_recording(inst, picks=picks, during=times["during"])
            limits = Limits.of(recording, options.tmin, options.tmax)
            slow, fast = look.bands[edge.band_pair]
            scope = _waveform_scope(limits, slow, fast, options)
            look.views[edge] = read_edge_view(recording, *edge[:2], **scope)
    if look.leading and (found := longest_run(*look.leading[0][:2])):
        names = next(names for part, names in runs if part is found[0])
        look.close_up = _close_up(look, *found, options)
        look.waveforms = _check_waveforms(look, *found, names, options)
    return look


def _epoched(inst: Loaded) -> bool:
    return isinstance(inst, mne.BaseEpochs)


def _close_up(
    look: Look, inst: Loaded, times: dict[str, Any], options: Namespace
) -> CloseUp:
    """Compute one subject's comodulogram around an edge's bands, and its waveform."""
    edge = look.leading[0]
    slow, fast = look.bands[edge.band_pair]
    recording = as_recording(inst, picks=[edge.phase_channel], during=times["during"])
    limits = Limits.of(recording, options.tmin, options.tmax)
    used = look.cells.loc[look.cells["band_pair"] == edge.band_pair, "phase_freq"]
    slowest = max(0.6 * slow[0], limits.slowest)
    # Both sidebands must fit between the phase band and the top of the spectrum.
    fastest = max(min(1.6 * slow[1], limits.lowpass / 3.5), used.max())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the network has given those that matter
        pac = compute_pac(
            inst,
            np.linspace(slowest, fastest, 12),
            np.linspace(fast[0], fast[1], 15),
            picks=list(dict.fromkeys(edge[:2])),
            indices=([edge.phase_channel], [edge.amp_channel]),
            method=options.method,
            mode=options.mode,
            n_surrogates=options.n_surrogates,
            random_state=options.seed,
            n_jobs=options.n_jobs,
            **times,
        )
    scope = _waveform_scope(limits, slow, fast, options)
    return CloseUp(pac, read_peak_average(recording, **scope), recording.info)


def _check_waveforms(
    look: Look,
    inst: Loaded,
    times: dict[str, Any],
    names: list[str],
    options: Namespace,
) -> pd.DataFrame:
    """Check those of the edges' phase channels that a run has, by band pair."""
    recording = as_recording(inst, picks=names, during=times["during"])
    limits, tables = Limits.of(recording, options.tmin, options.tmax), []
    for band_pair, (slow, fast) in look.bands.items():
        givers = (e.phase_channel for e in look.leading if e.band_pair == band_pair)
        if picks := [name for name in dict.fromkeys(givers) if name in names]:
            scope = times | _waveform_scope(limits, slow, fast, options)
            table = check_waveform(inst, **scope, picks=picks, n_jobs=options.n_jobs)
            tables.append(table.assign(band_pair=band_pair))
    return pd.concat(tables)


def _waveform_scope(
    limits: Limits,
    slow: tuple[float, float],
    fast: tuple[float, float],
    options: Namespace,
) -> dict[str, Any]:
    """Adapt bands and a window that suit the coupling to what a waveform needs."""
    tmin, tmax = options.tmin, options.tmax
    if limits.window * np.mean(slow) < 2 and limits.window < limits.duration:
        warn(
            f"The window holds under two cycles at {slow[0]:g} to {slow[1]:g} Hz, so "
            "that band's waveform is judged on all times."
        )
        tmin = tmax = None
    above = (max(fast[0], slow[1]), fast[1])
    return {"phase_band": slow, "amp_band": above, "tmin": tmin, "tmax": tmax}
