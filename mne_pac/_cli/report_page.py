"""The report on a group's network, from finished results."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._figures.head import has_positions
from .._figures.roles import plot_roles
from .._figures.style import colour_scale, index_label, literal, make_axes
from .._waveform.figures import plot_peak_average
from .._waveform.peak_average import PeakAverage
from .page import add_figure, add_settings, add_slider, add_table, add_text, new_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._network.connectivity_result import PACConnectivity
    from .._network.network_result import PACNetwork
    from .._pac.result import PAC


class Edge(NamedTuple):
    """One entry of a network."""

    phase_channel: str
    amp_channel: str
    band_pair: str


class CloseUp(NamedTuple):
    """One subject at one edge: the comodulogram, and the phase channel's waveform."""

    pac: "PAC"
    waveform: PeakAverage
    waveform_info: mne.Info


class Findings(NamedTuple):
    """All that the report shows. The mappings go by subject."""

    network: "PACNetwork"
    cons: Mapping[str, "PACConnectivity"]
    excess: xr.DataArray  # the group's mean, less that of its surrogates if any
    edges: list[Edge]  # never empty: the largest entry stands in
    close_ups: Mapping[str, CloseUp]  # of the first of them
    verdicts: pd.DataFrame  # check_waveform's rows of all subjects, with band_pair
    truth: pd.DataFrame | None  # what was planted, if the group is simulated


def network_report(findings: Findings) -> mne.Report:
    """Lay out the findings, from the conclusion down to the settings."""
    network, cons = findings.network, findings.cons
    report = new_report("Phase-amplitude coupling")
    waveforms = _tally(findings.verdicts)
    add_text(report, "Summary", *_summary(findings), tag="network")
    if has_positions(network.info):
        caption = "Arrows run from phase to amplitude. A ring is local coupling."
        add_figure(report, "Network", network.plot(show=False), caption, tag="network")
    _add_edges(report, network, waveforms, findings.truth)
    _add_matrices(report, findings)
    if has_positions(network.info):
        _add_maps(report, findings)
    _add_close_ups(report, findings)
    add_table(
        report,
        "Waveform verdicts",
        waveforms,
        "A sharp or asymmetric slow wave passes for coupling, and a band without a "
        "spectral peak has no rhythm to give a phase. So each channel that gives its "
        "phase above is checked in each subject. “Suspect” calls for a look at the "
        "signal; it does not show that the coupling is spurious.",
        tag="waveform",
    )
    add_table(report, "Subjects", _subjects(cons), tag="settings")
    add_settings(report, _settings(network, next(iter(cons.values()))))
    return report


def _summary(findings: Findings) -> list[str]:
    network, n_subjects = findings.network, len(findings.cons)
    lines = [
        f"{_count(len(network.edges), 'edge')} ({network._criterion()}) in "
        f"{_count(n_subjects, 'subject')}, among "
        f"{_count(network.info['nchan'], 'channel')} and the band pairs "
        f"{', '.join(network.bands)}. An edge runs from the channel that gives the "
        "slow phase to the one whose fast amplitude follows it."
    ]
    if len(network.edges):
        shares = findings.verdicts.groupby(["channel", "band_pair"])["suspect"].mean()
        n_doubted = sum(shares[edge[::2]] >= 0.5 for edge in findings.edges)
        lines.append(
            "Edges whose slow wave is suspect in half of the subjects or more: "
            f"{n_doubted} of {len(network.edges)}. See the waveform verdicts."
        )
    if findings.truth is not None:
        lines.append(
            "No file was given, so this group is simulated, with "
            f"{_count(len(findings.truth), 'planted pair')}. To analyse recordings, "
            "name a file for each subject: mne-pac report FILE [FILE ...] -o OUT.html"
        )
    if not has_positions(network.info):
        lines.append(
            "The recordings have no channel positions, so the network is drawn as a "
            "matrix and there are no head maps. Neighbouring sensors cannot be "
            "recognised either, so one pair of sources may give many edges. Pass "
            "--montage, such as --montage colin27_1005."
        )
    return lines


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _add_matrices(report: mne.Report, findings: Findings) -> None:
    network = findings.network
    scale = colour_scale(network.strength)
    shared: dict[str, Any] = {"vlim": scale.get_clim(), "cmap": scale.cmap}
    caption = "Rows give the phase, and columns the amplitude."
    if network.strength.isnull().any():
        caption += " Dark grey is missing."
    # The strongest edge's band pair comes first.
    names = dict.fromkeys([findings.edges[0].band_pair, *network.bands])
    slides = (
        (network.plot_matrix(name, **shared, show=False), caption) for name in names
    )
    add_slider(report, "Directed matrix", slides, tag="network")


def _add_edges(
    report: mne.Report,
    network: "PACNetwork",
    waveforms: pd.DataFrame,
    truth: pd.DataFrame | None,
) -> None:
    if network.edges.empty:
        text = f"No edge was found ({network._criterion()})."
        add_text(report, "Edges", text, tag="network")
        return
    suspect = waveforms.set_index(["channel", "band_pair"])["suspect"]
    edges = network.edges.join(suspect, on=["phase_channel", "band_pair"])
    text = (
        "Strongest first. pvalue is uncorrected; n_subjects counts those whose own "
        "test (or, without surrogates, sparse part) shows the edge, and suspect those "
        "in whom its phase channel fails a check of the waveform (see below)."
    )
    if truth is not None:
        found, planted = (
            pd.MultiIndex.from_frame(table[list(Edge._fields)])
            for table in (edges, truth)
        )
        edges["planted"] = np.where(found.isin(planted), "yes", "no")
        text += (
            f" {planted.isin(found).sum()} of {len(truth)} planted pairs were found."
        )
    add_table(report, "Edges", edges, text, tag="network")


def _add_maps(report: mne.Report, findings: Findings) -> None:
    network, means = findings.network, findings.excess.values
    label = index_label(network.settings["index"], network.settings["unit"])
    tested = all(con.null is not None for con in findings.cons.values())
    seeds, targets = np.indices(means.shape[:2]).reshape(2, -1)
    figure = plot_roles(
        means[seeds, targets].T,
        None,
        (seeds, targets),
        network.info,
        [literal(name) for name in network.bands],
        f"{label} above chance" if tested else label,
    )
    caption = (
        "The mean over subjects, significant or not: each channel with itself, and the "
        "mean of its connections to and from the other channels."
    )
    if tested:
        caption += " Chance is the mean of the surrogates."
    add_figure(report, "Head maps", figure, caption, tag="network")


def _add_close_ups(report: mne.Report, findings: Findings) -> None:
    edge, close_ups = findings.edges[0], findings.close_ups
    name = f"{' → '.join(dict.fromkeys(edge[:2]))}, {edge.band_pair}"
    what = "strongest edge"
    if findings.network.edges.empty:
        what = "largest value (not an edge)"
    note = (
        "Any test allows for the cells shown, not for the choice of this pair. Grey "
        "cells do not fit the data."
    )
    if any(con.settings["whiten"] for con in findings.cons.values()):
        note += " These channels are not whitened."
    phase_band = findings.network.bands[edge.band_pair][0]
    slides = (
        (_plot_coupling(close_up.pac, phase_band), f"{subject}: {name}. {note}")
        for subject, close_up in close_ups.items()
    )
    add_slider(report, f"Comodulogram of the {what}", slides, tag="comodulogram")
    slides = (
        (plot_peak_average(*close_up[1:]), f"{subject}: the phase channel of {name}.")
        for subject, close_up in close_ups.items()
    )
    add_slider(report, f"Waveform of the {what}", slides, tag="waveform")


def _plot_coupling(pac: "PAC", phase_band: tuple[float, float]) -> "Figure":
    has_profile = pac.profile is not None
    figure, panels = make_axes(None, 1 + has_profile, size=(4.8, 4.0))
    pac.plot(axes=panels[0], show=False)
    if has_profile:
        spacing = np.diff(pac.phase_freqs).max() / 2
        nearby = (phase_band[0] - spacing, phase_band[1] + spacing)
        pac.plot_phase(phase_freq=nearby, axes=panels[1], show=False)
    return figure


def _tally(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Count the suspect subjects of each channel, and give their commonest reason."""
    rows = []
    for (band_pair, channel), own in verdicts.groupby(
        ["band_pair", "channel"], sort=False
    ):
        doubted = own[own["suspect"]]
        reasons = (doubted if len(doubted) else own)["reason"]
        rows.append(
            {
                "band_pair": band_pair,
                "channel": channel,
                "suspect": f"{len(doubted)} of {len(own)}",
                "commonest reason": reasons.mode().iloc[0],
            }
        )
    return pd.DataFrame(rows)


def _subjects(cons: Mapping[str, "PACConnectivity"]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "subject": subject,
            "channels": con.n_nodes,
            "sampling rate": f"{con.info['sfreq']:g} Hz",
            "epochs": con.settings["n_epochs"] or "continuous",
            "window": f"{con.settings['tmin']:.4g} to {con.settings['tmax']:.4g} s",
            "data used": f"{con.settings['seconds']:.4g} s",
            "surrogates": con.settings["surrogate"] or "none",
        }
        for subject, con in cons.items()
    )


def _centres(cells: pd.DataFrame, band_pair: str) -> str:
    """List the frequencies that stand for a band pair; the data may allow only some."""
    own = cells[cells["band_pair"] == band_pair]
    slow, fast = (
        ", ".join(f"{freq:.3g}" for freq in np.unique(own[column]))
        for column in ("phase_freq", "amp_freq")
    )
    return f"{_count(len(own), 'cell')} centred on {slow} Hz × {fast} Hz"


def _settings(network: "PACNetwork", con: "PACConnectivity") -> dict[str, Any]:
    bands = {
        name: f"phase {slow[0]:g} to {slow[1]:g} Hz, amplitude {fast[0]:g} to "
        f"{fast[1]:g} Hz; averaged over {_centres(con.cells, name)}"
        for name, (slow, fast) in network.bands.items()
    }
    return {
        "index": con.method,
        "front end": con.settings["mode"] or "none",
        **bands,
        "whitened": "yes" if con.settings["whiten"] else "no",
        "surrogates": con.settings["n_surrogates"],
        "network method": network.settings["method"],
        "edges": network._criterion(),
        "mne_pac version": con.settings["version"],
    }
