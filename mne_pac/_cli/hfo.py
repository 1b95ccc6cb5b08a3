"""``mne-pac hfo``: the coupling of high-frequency bursts in one recording."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import mne
import pandas as pd

from .._figures.style import PALETTE, TIME, despine, display_unit, literal, make_axes
from .._hfo.compute import compute_hfo_coupling
from .._hfo.figures import N_PANELS, ranked
from .._hfo.scan import scan_hfo_coupling
from .._inference.null import ALPHA
from .channels import check_named, choose_channels, clean
from .page import add_figure, add_settings, add_table, add_text, new_report
from .study import Run
from .survey import about, open_run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._hfo.result import HFOCoupling
    from .._hfo.scan_result import HFOScan

_CAUTION = (
    "This is a research tool and not a medical device. Healthy cortex shows this "
    "coupling too, and spikes and artefacts pass for bursts: look at the traces."
)
_HEADINGS = {
    "channel": "Channel",
    "phase_low": "Slow band from (Hz)",
    "phase_high": "to (Hz)",
    "top_percent": "Top (%)",
    "n_bursts": "Bursts",
    "modulation_index": "Modulation index",
    "resultant_length": "R",
    "preferred_phase": "Phase (rad)",
    "zscore": "z",
    "pvalue": "p",
    "pvalue_corrected": "Corrected p",
}
_OTHER_TESTS = {
    "resultant_length": "R",
    "rayleigh": "Rayleigh",
    "omnibus": "Omnibus",
    "rao": "Rao",
    "ks": "KS",
    "chi2": "Chi-square",
}
_TRACE = 3.0  # seconds
_RIPPLES = (80.0, 250.0)  # Hz


def run(options: Namespace) -> tuple[mne.Report, int]:
    """Analyse the file, and give the page and the exit status."""
    name = options.file.name
    with about(name):
        raw = open_run(Run(options.file.absolute(), name, name), options)
        if not isinstance(raw, mne.io.BaseRaw):
            raise TypeError("This file holds epochs. Give a continuous recording.")
        channels = choose_channels(raw.info, options)
        if problems := check_named(options, [channels]):
            raise ValueError(" ".join(problems))
        raw = clean(raw, channels, options)
        shared = {
            "amp_band": tuple(options.amp_band or _ripple_band(raw.info)),
            "n_surrogates": options.n_surrogates,
            "correction": options.correction,
            "picks": channels.kept,
            "tmin": options.tmin,
            "tmax": options.tmax,
            "random_state": options.seed,
            "n_jobs": options.n_jobs,
        }
        print("Finding and testing the bursts", flush=True)
        coupling = compute_hfo_coupling(
            raw,
            phase_band=tuple(options.phase_band),
            top_percent=options.top_percent,
            threshold=options.threshold,
            **shared,
        )
        scan = None
        if options.scan:
            print("Scanning the slow bands", flush=True)
            scan = scan_hfo_coupling(raw, **shared)
        print("Drawing the figures", flush=True)
        report = _page(coupling, scan, raw, title=name)
    if channels.left_out:
        add_text(
            report, "Channels left out", channels.describe_left_out(), tag="settings"
        )
    return report, 0


def _ripple_band(info: mne.Info) -> tuple[float, float]:
    """Cut the ripple band to what the recording holds."""
    low, high = _RIPPLES[0], min(_RIPPLES[1], 0.4 * info["sfreq"], info["lowpass"])
    if high <= low:
        raise ValueError(
            f"Ripples begin at {low:g} Hz, and this recording is usable only up to "
            f"{high:g} Hz. Give a lower --amp-band, or a recording sampled faster."
        )
    return low, high


def _page(
    coupling: "HFOCoupling", scan: "HFOScan | None", raw: mne.io.BaseRaw, *, title: str
) -> mne.Report:
    """Put the figures and tables of an HFO analysis in a report."""
    report, table = (
        new_report(title),
        ranked(coupling.to_data_frame(), coupling.info, None, None),
    )
    add_text(report, "Summary", _finding(coupling, table), _CAUTION, tag="summary")
    sections = {
        "Channels": (
            coupling.plot(show=False),
            "Ranked by z-score. The limits are each channel's own, and uncorrected.",
        ),
        "Slow phase of the top samples": (
            coupling.plot_phase(show=False),
            "The highest-ranked channels. The resultant vector meets the rim at R = 1.",
        ),
        "Phase-sorted amplitude": (
            coupling.plot_amplitude(show=False),
            "The mean amplitude of the top samples in each bin of the slow phase.",
        ),
        "Bursts on the trace": (
            _plot_traces(coupling, raw, table.iloc[:N_PANELS]),
            "The trace around each channel's largest burst, with the bursts in orange.",
        ),
    }
    for heading, (figure, caption) in sections.items():
        add_figure(report, heading, figure, caption, tag="coupling")
    note = "The phase is 0 at the slow wave's peak and ±3.14 at its trough."
    add_table(report, "Statistics", _readable(table), note, tag="coupling")
    columns = {f"{key}_pvalue_corrected": name for key, name in _OTHER_TESTS.items()}
    others = table[["channel", *columns]].rename(columns=_HEADINGS | columns)
    note = (
        f"P-values ({coupling.correction or 'uncorrected'}). The Rayleigh, omnibus and "
        "Rao tests take Holm's correction in place of maxstat."
    )
    add_table(report, "Other tests", others, note, tag="coupling")
    if scan is not None:
        _add_scan(report, scan)
    settings = {key.capitalize(): text for key, text in coupling._summary().items()}
    add_settings(report, settings | {"mne_pac": coupling.version})
    return report


def _finding(coupling: "HFOCoupling", table: pd.DataFrame) -> str:
    claim = "bursts at {:g}-{:g} Hz are locked to the {:g}-{:g} Hz wave".format(
        *coupling.amp_band, *coupling.phase_band
    )
    if not coupling.n_surrogates:
        return f"No surrogates were drawn, so only the circular tests say if {claim}."
    names = list(table["channel"][table["pvalue_corrected"] <= ALPHA])
    rule = f"p ≤ {ALPHA:g}, {coupling.correction or 'uncorrected'}"
    if not names:
        return f"No channel shows that its {claim} ({rule})."
    where = f"In {len(names)} of {len(table)} channels"
    return f"{where}, {claim} ({rule}): {', '.join(names)}."


def _add_scan(report: mne.Report, scan: "HFOScan") -> None:
    caption = (
        f"A star marks the best setting, and a line those with p ≤ {ALPHA:g}, allowing "
        "for the search within the channel."
    )
    add_figure(report, "Scan", scan.plot(show=False), caption, tag="scan")
    note = "Here p allows for the search, and the corrected p for the channels as well."
    table = _readable(ranked(scan.to_data_frame(), scan.info, None, None))
    add_table(report, "Best settings", table, note, tag="scan")


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the main columns, under plain headings and with units."""
    indices = [
        f"{value * factor:.3g} {unit}" if pd.notna(value) else "–"
        for value, (factor, unit) in zip(
            table["modulation_index"], map(display_unit, table["type"]), strict=True
        )
    ]
    table = table.assign(modulation_index=indices)
    return table.filter(items=list(_HEADINGS)).rename(columns=_HEADINGS)


def _plot_traces(
    coupling: "HFOCoupling", raw: mne.io.BaseRaw, table: pd.DataFrame
) -> "Figure":
    figure, panels = make_axes(None, len(table), n_cols=1, size=(10, 1.8))
    for ax, row in zip(panels, table.itertuples(), strict=True):
        bursts = coupling.bursts[coupling.bursts["channel"] == row.channel]
        _draw_trace(ax, raw, row, bursts)
    panels[-1].set_xlabel(TIME)
    return figure


def _draw_trace(
    ax: "Axes", raw: mne.io.BaseRaw, row: Any, bursts: pd.DataFrame
) -> None:
    factor, unit = display_unit(row.type)
    middle = bursts["onset"][bursts["amplitude"].idxmax()] if len(bursts) else 0
    first = max(min(middle - _TRACE / 2, raw.duration - _TRACE), 0)
    start, stop = (round(time * raw.info["sfreq"]) for time in (first, first + _TRACE))
    (trace,), times = raw[raw.ch_names.index(row.channel), start:stop]
    ax.plot(times, trace * factor, color="0.25", linewidth=0.6)
    for burst in bursts[
        bursts["onset"].between(first - _TRACE, times[-1])
    ].itertuples():
        end = burst.onset + burst.duration
        ax.axvspan(burst.onset, end, color=PALETTE[1], alpha=0.4)
    ax.set(xlim=times[[0, -1]], ylabel=f"{literal(row.channel)} ({unit})")
    despine(ax)
