"""Figures of HFO coupling: the channels' ranking, and each channel's phase bins."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._coupling.indices import bin_centres
from .._figures.style import (
    PALETTE,
    Axes,
    AxesLike,
    Figure,
    add_colorbar,
    colour_scale,
    despine,
    display_unit,
    draw_image,
    draw_note,
    label_phase_axis,
    make_axes,
    set_heading,
    set_title,
    short_names,
)
from .._inference.null import ALPHA
from .._inputs.recording import Picks, resolve_picks
from .._typing import Array

N_PANELS = 4
SCAN_LABELS = {
    "zscores": "z-score of the modulation index",
    "resultant_length": "Resultant length",
}
_BLUE, _ORANGE = PALETTE[:2]
_NO_SAMPLES = "No samples above\nthe threshold"


def ranked(
    table: pd.DataFrame, info: mne.Info, picks: Picks, most: int | None = N_PANELS
) -> pd.DataFrame:
    """Select rows of a result's table: the picked ones, or the most coupled first."""
    table = table.assign(
        type=info.get_channel_types(),
        n_channels=len(table),
        title=short_names(table["channel"].tolist()),
    )
    if picks is not None:
        return table.iloc[resolve_picks(info, picks)]
    keys = ["zscore", "resultant_length"]  # the second serves without surrogates
    return table.sort_values(keys, ascending=False, kind="stable").iloc[:most]


def _title(
    row: Any, facts: Sequence[str], pvalue: float, correction: str | None
) -> str:
    """Name a panel's channel, over a line of numbers."""
    if np.isfinite(pvalue):
        label = "corr. p" if correction and row.n_channels > 1 else "p"
        facts = [*facts, f"{label} = {pvalue:.2g}"]
    return f"{row.title}\n{', '.join(facts)}".strip()


def plot_ranking(
    table: pd.DataFrame, correction: str | None, tested: bool, axes: AxesLike
) -> Figure:
    """Draw a bar for each row, with the limits of its surrogates."""
    from .._figures.labels import name_ticks

    figure, (ax,) = make_axes(axes, size=(4.8, min(1.9 + 0.17 * len(table), 24)))
    factors, units = zip(*map(display_unit, table["type"]), strict=True)
    labels = list(table["channel"])
    unit = units[0]
    if len(set(units)) > 1:
        labels = [f"{name} ({own})" for name, own in zip(labels, units, strict=True)]
        unit = "each channel's unit"
    rows, values = np.arange(len(table)), table["modulation_index"].to_numpy() * factors
    passed = (table["pvalue_corrected"] <= ALPHA).to_numpy()
    rule = f"p ≤ {ALPHA:g} ({correction or 'uncorrected'})"
    rest = "Not significant" if tested else "Not tested"
    for chosen, colour, label in ((passed, _ORANGE, rule), (~passed, "0.7", rest)):
        if chosen.any():
            ax.barh(
                rows[chosen], np.nan_to_num(values[chosen]), color=colour, label=label
            )
    for level, colour in ((95, "black"), (99, _BLUE)) if tested else ():
        limits = table[f"limit_{level}"].to_numpy() * factors
        label = f"{level}% of surrogates"
        ax.vlines(limits, rows - 0.45, rows + 0.45, colors=colour, label=label)
    for row in rows[np.isnan(values)]:
        ax.text(0, row, " no samples", va="center", fontsize="small", color="0.4")
    name_ticks(ax.yaxis, labels, rows[passed].tolist(), most=26)
    ax.set(ylim=(len(rows) - 0.3, -0.7), xlabel=f"Modulation index ({unit})")
    ax.set_xlim(left=0)
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
        fontsize="small",
        handlelength=1,
        columnspacing=1,
        borderpad=0,
    )
    despine(ax)
    return figure


def plot_histograms(
    table: pd.DataFrame, histograms: Array, correction: str | None, axes: AxesLike
) -> Figure:
    """Draw, for each row, a polar histogram of the slow phase."""
    figure, panels = make_axes(axes, len(table), n_cols=2, size=(3.5, 3.2), polar=True)
    for ax, row in zip(panels, table.itertuples(), strict=True):
        counts = histograms[row.Index]
        _draw_histogram(ax, counts, row)
        facts = [f"R = {row.resultant_length:.2f}"] if counts.any() else []
        pvalue = row.resultant_length_pvalue_corrected
        set_title(ax, _title(row, facts, pvalue, correction))
    set_heading(panels, axes, "bars: share of the top samples; line: resultant vector")
    return figure


def _draw_histogram(ax: Any, counts: Array, row: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    shares = 100 * counts / max(counts.sum(), 1)
    rim = 1.08 * shares.max() or 1
    ax.bar(
        bin_centres(len(counts)),
        shares,
        2 * np.pi / len(counts),
        color=_BLUE,
        alpha=0.6,
    )
    radii = [0, rim * row.resultant_length]
    ax.plot([row.preferred_phase] * 2, radii, "o-", color=_ORANGE, markevery=[1], lw=2)
    ax.set_xticks(np.arange(4) * np.pi / 2, ["0\npeak", "π/2", "±π\ntrough", "−π/2"])
    ax.tick_params(axis="x", pad=12)
    ticks = MaxNLocator(4, steps=[1, 2, 5]).tick_values(0, rim)[1:]
    ax.set_yticks(ticks, [f"{tick:g}%" for tick in ticks], fontsize="small")
    ax.set_ylim(0, rim)
    # The scale goes where the bars are not.
    away = np.degrees(np.nan_to_num(row.preferred_phase)) + 180
    ax.set_rlabel_position(away // 90 * 90 + 45)
    if not counts.any():
        draw_note(ax, _NO_SAMPLES)


def plot_amplitudes(
    table: pd.DataFrame, amplitudes: Array, correction: str | None, axes: AxesLike
) -> Figure:
    """Draw, for each row, the amplitude in each phase bin."""
    figure, panels = make_axes(axes, len(table), n_cols=2, size=(3.5, 2.8))
    for ax, row in zip(panels, table.itertuples(), strict=True):
        _draw_amplitude(ax, amplitudes[row.Index], row)
        facts = [f"KS = {row.ks:.2g}"] if np.isfinite(row.ks) else []
        title = _title(row, facts, row.ks_pvalue_corrected, correction)
        set_title(ax, title)
    return figure


def _draw_amplitude(ax: Axes, means: Array, row: Any) -> None:
    factor, unit = display_unit(row.type)
    heights = np.nan_to_num(means) * factor
    ax.bar(
        bin_centres(len(means)), heights, 2 * np.pi / len(means), color=_BLUE, alpha=0.7
    )
    if heights.any():
        ax.axhline(
            row.threshold * factor, color="black", linestyle="--", label="Threshold"
        )
        ax.legend(loc="lower center", fontsize="small", framealpha=0.9)
    else:
        draw_note(ax, _NO_SAMPLES)
    ax.set_ylabel(f"Mean amplitude ({unit})")
    label_phase_axis(ax)
    despine(ax)


def plot_scan(
    table: pd.DataFrame,
    grid: tuple[Array, Array],
    maps: Array,
    pvalues: Array,
    measure: str,
    correction: str | None,
    axes: AxesLike,
) -> Figure:
    """Map each row's channel over the ``grid`` of slow bands and top percentages."""
    phase_bands, top_percents = grid
    figure, panels = make_axes(
        axes, len(table), n_cols=2, size=(3.5 + (len(table) == 1), 3.2)
    )
    # Only high z-scores mean anything, so the colours start at 0.
    scale = colour_scale(np.maximum(maps[table.index], 0))
    columns, rows = np.arange(len(phase_bands)), np.arange(len(top_percents))
    bands = [f"{low:.2g}–{high:.2g}" for low, high in phase_bands]
    for ax, row in zip(panels, table.itertuples(), strict=True):
        passed = pvalues[row.Index] <= ALPHA
        draw_image(ax, columns, rows, maps[row.Index], scale, outlined=passed)
        ax.set_xticks(columns, bands, rotation=90)
        ax.tick_params(labelsize="small")
        ax.set_yticks(rows, [f"{float(f'{p:.2g}'):g}" for p in top_percents])
        ax.set(xlabel="Slow band (Hz)", ylabel="Top samples (%)")
        title = _title(row, [], row.pvalue_corrected, correction)
        set_title(ax, title)
        if np.isnan(row.pvalue):
            draw_note(ax, "Not tested")
            continue
        column = (phase_bands == (row.phase_low, row.phase_high)).all(axis=1).argmax()
        best = column, np.searchsorted(top_percents, row.top_percent)
        ax.plot(*best, "*", color="white", markeredgecolor="black", markersize=13)
    key = f"star: best setting; outlined: p ≤ {ALPHA:g} within the channel"
    set_heading(panels, axes, key)
    add_colorbar(scale, panels, SCAN_LABELS[measure])
    return figure
