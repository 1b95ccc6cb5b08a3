"""The page of a study, from its conclusions down to its settings."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .. import __version__
from .._checks import warn
from .._figures.head import can_map
from . import report_figures as figures
from .close_ups import MOST_SUBJECTS, Look, edges_of
from .findings import (
    Condition,
    Findings,
    believed_first,
    first_of_each_kind,
    is_suspect,
)
from .methods import methods
from .page import (
    add_folded_images,
    add_settings,
    add_slider,
    add_table,
    add_text,
    new_report,
)
from .results import file_stem
from .sentences import count, summary
from .workers import Workers, relay

_HEADINGS = {
    "component": "Component",
    "phase_channel": "Phase",
    "amp_channel": "Amplitude",
    "band_pair": "Bands",
    "strength": "Strength",
    "difference": "Difference",
    "statistic": "t",
    "pattern_correlation": "Pattern correlation",
    "n_subjects": "Subjects",
    "min_subjects": "At least",
    "pvalue_corrected": "Corrected p",
    "planted": "Planted",
    "verdict": "Verdict",
    "waveform": "Waveform",
}
_MOST_ROWS = 500


class _Section(NamedTuple):
    """A part of the page. ``add`` gets the report, the title, and any images."""

    title: str
    add: Callable[..., None]
    drawing: figures.Drawing | None = None


def study_report(
    findings: Findings, options: Namespace, workers: Workers
) -> mne.Report:
    """Lay out the findings, the data behind them, the methods, and then the details."""
    sections = [_text("Summary", *summary(findings), tag="summary")]
    sections += _contrast(findings, options)
    for condition in findings.conditions:
        sections += [*_edges(condition, findings, options), *_sources(condition)]
    sections.append(_data_quality(findings))
    sections.append(_text("Methods", *methods(findings, options), tag="methods"))
    for condition in findings.conditions:
        sections += [*_all_pairs(condition), *_close_ups(condition, findings, options)]

    drawings = [section.drawing for section in sections if section.drawing]
    outcomes = iter(list(workers.map(figures.render, drawings)))
    report = new_report("Phase-amplitude coupling")
    for title, add, drawing in sections:
        if drawing is None:
            add(report, title)
            continue
        images, error, notes = next(outcomes)
        relay([(title, notes)])
        if error:
            warn(f"“{title}” could not be drawn: {error}")
        else:
            add(report, title, images)
    add_settings(report, _settings(findings.conditions[0]))
    return report


def _text(title: str, *paragraphs: str, tag: str) -> _Section:
    return _Section(title, lambda *place: add_text(*place, *paragraphs, tag=tag))


def _table(title: str, table: pd.DataFrame, *paragraphs: str, **style: Any) -> _Section:
    return _Section(
        title, lambda *place: add_table(*place, table, *paragraphs, **style)
    )


def _slides(title: str, tag: str, draw: Callable[..., Any], *data: Any) -> _Section:
    return _Section(title, partial(add_slider, tag=tag), partial(draw, *data))


def _title(section: str, condition: Condition) -> str:
    return f"{section}: {condition.name}" if condition.name else section


def _stem(kind: str, *names: str) -> str:
    return f"{kind}_{file_stem(*names)}" if any(names) else kind


def _contrast(findings: Findings, options: Namespace) -> Iterator[_Section]:
    if (contrast := findings.contrast) is None:
        return
    table, (first, second) = findings.differences, findings.plan.design.sides
    text = f"The difference is {first} minus {second}. "
    if table.empty:
        text += "Nothing is significant; these edges come closest."
    else:
        text += "Edges to believe come first."
    shown = table if len(table) else contrast.to_data_frame()[:5].assign(suspect=False)
    if findings.plan.design.unit == "epochs":
        shown = shown.drop(columns="n_subjects")
    yield _verdicts("Contrast", shown, text, tag="contrast", judged=len(table) > 0)

    plots: dict[str, Callable[..., Any]] = {}
    if len(table):
        plots["values"] = partial(contrast.plot_subjects, labels=(first, second))
    if len(contrast.xarray) > 1:
        plots |= {"edges": contrast.plot_arrows} if len(table) else {}
        plots["matrix"] = contrast.plot
    if can_map(contrast.info):
        plots["maps"] = contrast.plot_topomap
    for kind, plot in plots.items():
        caption = f"Here a is {first}, and b is {second}."
        if kind == "values":
            caption = "The values behind the most significant differences."
        title, stem = f"Contrast {kind}", f"contrast_{kind}"
        yield _slides(title, "contrast", figures.single, plot, caption, stem)
    table = table.assign(condition=[*map(findings.stronger_side, table["difference"])])
    yield from _evidence("Contrast evidence", "contrast", table, findings, options)


def _edges(
    condition: Condition, findings: Findings, options: Namespace
) -> Iterator[_Section]:
    network, title = condition.network, partial(_title, condition=condition)
    if network.edges.empty:
        text = f"No edge was found ({network._criterion()})."
        yield _text(title("Edges"), text, tag="network")
        return
    waveforms = _tally(findings.looks_at(condition.name))
    edges = believed_first(network.edges).assign(condition=condition.name)
    edges = edges.join(waveforms, on=["phase_channel", "band_pair"])
    text = "Edges to believe come first, in order of strength. "
    if options.network == "horpca":
        text += "That is the part of the index that exceeds the widespread coupling. "
    if len(condition.cons) > 1:
        text += (
            "“Subjects” counts those whose own uncorrected test shows the edge, and "
            "“At least” is the number that the group's test vouches for. "
        )
    else:
        edges = edges.drop(columns=["n_subjects", "min_subjects"])
    text += "“Waveform” counts the subjects whose slow wave fails a check (see below)."
    if findings.truth is not None:
        planted, found = set(edges_of(findings.truth)), edges_of(edges)
        edges["planted"] = ["yes" if edge in planted else "no" for edge in found]
        text += (
            f" {len(planted & {*found})} of {len(planted)} planted pairs were found."
        )
    yield _verdicts(title("Edges"), edges, text, tag="network")

    caption = "Arrows run from phase to amplitude. A ring is local coupling."
    drawn = network.plot, caption, _stem("network", condition.name)
    if network.info["nchan"] > 1:
        yield _slides(title("Network"), "network", figures.single, *drawn)
    yield from _evidence(title("Evidence"), "network", edges, findings, options)
    headings = ["Channel", "Bands", "Fails a check", "Commonest finding"]
    yield _table(
        title("Waveforms"),
        waveforms.drop(columns="share").reset_index().set_axis(headings, axis=1),
        "The leading edges' phase channels were checked for a sharp or asymmetric wave "
        f"and for a spectral peak, in up to {MOST_SUBJECTS} subjects. Real rhythms "
        "often fail one of these checks, so they do not decide the verdict. Edges "
        "whose slow wave fails in half of the subjects or more: "
        f"{(edges['share'] >= 0.5).sum()} of {edges['share'].count()}.",
        tag="waveform",
        n_open=0,
    )


def _verdicts(
    title: str, table: pd.DataFrame, text: str, *, tag: str, judged: bool = True
) -> _Section:
    """Keep the main columns under plain headings, with each reason once as a note."""
    if len(table) > _MOST_ROWS:
        text += f" These are the first {_MOST_ROWS}; --results has them all."
    table = table[:_MOST_ROWS]
    marked = is_suspect(table)
    numbers = {r: n for n, r in enumerate(dict.fromkeys(table["reason"][marked]), 1)}
    if judged:
        reasons = zip(table["reason"], marked, strict=True)
        verdicts = [
            f"suspect ({numbers[r]})" if m else "not marked" for r, m in reasons
        ]
        table = table.assign(verdict=verdicts)
    table = table.filter(items=list(_HEADINGS)).rename(columns=_HEADINGS)
    notes = [f"({number}) {reason}" for reason, number in numbers.items()]
    return _table(title, table, text, tag=tag, notes=notes)


def _evidence(
    title: str, tag: str, table: pd.DataFrame, findings: Findings, options: Namespace
) -> Iterator[_Section]:
    shown = first_of_each_kind(table, options.evidence)
    rows = zip(edges_of(shown), shown["condition"], is_suspect(shown), strict=True)
    views = [
        (
            view,
            f"{edge}{', suspect' if suspect else ''}, in {look.job.label}",
            _stem(f"{tag}_evidence", name, *edge),
        )
        for edge, name, suspect in rows
        for look in findings.looks_at(name)
        if (view := look.views.get(edge)) is not None
    ]
    text = (
        "The signals behind the first edges of each kind, in the subject who has the "
        "most of that coupling. For more edges, raise --evidence; in Python, "
        "mne_pac.viz.plot_edge draws any."
    )
    if views:
        add = partial(add_folded_images, tag=tag, paragraph=text)
        yield _Section(title, add, partial(figures.evidence, views))


def _sources(condition: Condition) -> Iterator[_Section]:
    if condition.sources is None:
        return
    table = condition.sources.to_data_frame()
    table = believed_first(table[table["pvalue_corrected"] <= 0.05])
    text = (
        f"These data give {count(len(table), 'significant pair')}, fitted on the "
        "recordings of all subjects together. The test speaks for these data, and not "
        "for the population. A pattern correlation near ±1 means one source."
    )
    yield _verdicts(_title("Coupled sources", condition), table, text, tag="sources")
    if len(table):
        caption = "The patterns of each pair's slow source and fast source."
        drawn = condition.sources.plot, caption, _stem("sources", condition.name)
        title = _title("Source patterns", condition)
        yield _slides(title, "sources", figures.single, *drawn)


def _all_pairs(condition: Condition) -> Iterator[_Section]:
    network, name = condition.network, condition.name
    if network.info["nchan"] > 1:
        bands = [condition.leading[0].band_pair, *network.bands]
        stems = {band_pair: _stem("matrix", name, band_pair) for band_pair in bands}
        title = _title("Directed matrix", condition)
        yield _slides(title, "details", figures.matrices, network, stems)
    if can_map(network.info):
        tested = all(con.null is not None for con in condition.cons.values())
        drawn = condition.excess, network.info, network.settings, tested
        title = _title("Head maps", condition)
        yield _slides(title, "details", figures.head_maps, *drawn, _stem("maps", name))


def _close_ups(
    condition: Condition, findings: Findings, options: Namespace
) -> Iterator[_Section]:
    looks = findings.looks_at(condition.name)
    close_ups = {look.job.subject: look.close_up for look in looks if look.close_up}
    if not close_ups:
        return
    edge, what = condition.leading[0], "leading edge"
    if condition.network.edges.empty:
        what = "largest value (not an edge)"
    caption = (
        f"{edge}. Any test allows for the cells shown, not for the choice of this "
        "pair. Grey cells do not fit the data."
    )
    if options.whiten:
        caption += " These channels are not whitened."
    if len(close_ups) < len(condition.cons):
        caption += " The subjects shown span the range of this pair's values."
    slow = condition.network.bands[edge.band_pair][0]
    title = _title(f"Comodulogram of the {what}", condition)
    yield _slides(title, "details", figures.comodulograms, close_ups, slow, caption)
    title = _title(f"Waveform of the {what}", condition)
    caption = f"the phase channel of {edge}."
    yield _slides(title, "details", figures.waveforms, close_ups, caption)


def _tally(looks: list[Look]) -> pd.DataFrame:
    """Count the subjects in whom each channel fails, and give the commonest finding."""
    keys, rows = ["channel", "band_pair"], []
    if tables := [look.waveforms for look in looks if look.waveforms is not None]:
        for key, own in pd.concat(tables).groupby(keys, sort=False):
            failed = own[own["suspect"]]
            finding = (failed if len(failed) else own)["reason"].mode().iloc[0]
            share = len(failed) / len(own)
            rows.append((*key, f"{len(failed)} of {len(own)}", finding, share))
    columns = [*keys, "waveform", "finding", "share"]
    return pd.DataFrame(rows, columns=columns).set_index(keys)


def _data_quality(findings: Findings) -> _Section:
    table = findings.subjects()
    table = table.iloc[(table["status"] == "analysed").argsort(kind="stable")]

    def written(column: str, form: str) -> list[str]:
        return ["" if pd.isna(value) else form.format(value) for value in table[column]]

    text = "“Usable” is the time outside BAD spans and the filters' settling time."
    left_out: Any = table["channels_left_out"]
    if left_out.nunique() == 1 and (same := left_out.dropna().iloc[0]):
        text, left_out = f"{text} Left out of every recording: {same}.", ""
    columns = {
        "Subject": table["subject"],
        "Condition": table["condition"] if findings.conditions[0].name else "",
        "Channels": written("n_channels", "{:g}"),
        "Sampling rate": written("sfreq", "{:g} Hz"),
        "Epochs": written("n_epochs", "{:g}"),
        "Runs": written("n_runs", "{:g}"),
        "Time used": written("seconds", "{:,.1f} s"),
        "Usable": written("seconds_available", "{:,.1f} s"),
        "Channels left out": left_out,
        "Problem": np.where(table["status"] == "no data", "No data.", table["error"]),
    }
    shown = pd.DataFrame(columns, index=table.index)
    shown = shown.astype(object).where(shown.notna(), "")
    return _table(
        "Data quality", shown.loc[:, (shown != "").any()], text, tag="subjects"
    )


def _settings(condition: Condition) -> dict[str, Any]:
    network, con = condition.network, next(iter(condition.cons.values()))
    bands = {}
    for name, (slow, fast) in network.bands.items():
        cells = con.cells[con.cells["band_pair"] == name]
        phases, amps = (
            ", ".join(f"{freq:.3g}" for freq in np.unique(cells[column]))
            for column in ("phase_freq", "amp_freq")
        )
        bands[name] = (
            f"phase {slow[0]:g} to {slow[1]:g} Hz, amplitude {fast[0]:g} to "
            f"{fast[1]:g} Hz; averaged over {count(len(cells), 'cell')} centred on "
            f"{phases} Hz × {amps} Hz"
        )
    return {
        "index": con.method,
        "filters": con.settings["mode"] or "none",
        **bands,
        "whitened": "yes" if con.settings["whiten"] else "no",
        "surrogates": con.settings["n_surrogates"],
        "network method": network.settings["method"],
        "edges": network._criterion(),
        "mne_pac version": __version__,
    }
