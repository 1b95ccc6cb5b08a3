"""Figures of HFO coupling: the channels' ranking, and each channel's phase bins."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._coupling.indices import bin_centres
from .._figures.style import (
    PALETTE,
    despine,
    display_unit,
    draw_note,
    finish,
    label_phase_axis,
    literal,
    make_axes,
)
from .._inference.null import ALPHA
from .._inputs.recording import Picks, resolve_picks
from .._typing import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from .result import HFOCoupling
    from .scan_result import HFOScan

N_PANELS = 4
_BLUE, _ORANGE = PALETTE[:2]
_NO_SAMPLES = "No samples above\nthe threshold"


def ranked(
    result: "HFOCoupling | HFOScan", picks: Picks, most: int | None
) -> "pd.DataFrame":
    """Select rows of the table: the picked ones, or the most coupled, best first."""
    table = result.to_data_frame()
    table["type"] = result.info.get_channel_types()
    if picks is not None:
        return table.iloc[resolve_picks(result.info, picks)]
    keys = ["zscore", "resultant_length"]  # the second serves without surrogates
    return table.sort_values(keys, ascending=False, kind="stable").iloc[:most]


def channel_title(
    row: Any, facts: Sequence[str], pvalue: float, label: str = "p"
) -> str:
    """Name a panel's channel, over a line of figures."""
    if np.isfinite(pvalue):
        facts = [*facts, f"{label} = {pvalue:.2g}"]
    return f"{literal(row.channel)}\n{', '.join(facts)}".strip()


def p_label(result: "HFOCoupling | HFOScan") -> str:
    """Say whether the p-values in a title are corrected over channels."""
    return "corr. p" if result.correction and len(result.names) > 1 else "p"


def plot_hfo_channels(
    coupling: "HFOCoupling",
    picks: Picks = None,
    *,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Rank the channels by how far their modulation index exceeds its surrogates.

    Parameters
    ----------
    picks : str | list | slice | None
        The channels, in the order to draw them. None is all, by z-score.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        A bar per channel, with the 95% and 99% limits of its own surrogates.
    """
    table = ranked(coupling, picks, None)
    figure, (ax,) = make_axes(axes, size=(6.4, 1.9 + 0.19 * len(table)))
    factors, units = zip(*map(display_unit, table["type"]), strict=True)
    labels = [literal(name) for name in table["channel"]]
    unit = units[0]
    if len(set(units)) > 1:
        labels = [f"{name} ({own})" for name, own in zip(labels, units, strict=True)]
        unit = "each channel's unit"
    rows, values = np.arange(len(table)), table["modulation_index"].to_numpy() * factors
    passed = (table["pvalue_corrected"] <= ALPHA).to_numpy()
    rule = f"p ≤ {ALPHA:g} ({coupling.correction or 'uncorrected'})"
    rest = "Not significant" if coupling.n_surrogates else "Not tested"
    for chosen, colour, label in ((passed, _ORANGE, rule), (~passed, "0.7", rest)):
        if chosen.any():
            ax.barh(
                rows[chosen], np.nan_to_num(values[chosen]), color=colour, label=label
            )
    for level, colour in ((95, "black"), (99, _BLUE)) if coupling.n_surrogates else ():
        limits = table[f"limit_{level}"].to_numpy() * factors
        label = f"{level}% of surrogates"
        ax.vlines(limits, rows - 0.45, rows + 0.45, colors=colour, label=label)
    for row in rows[np.isnan(values)]:
        ax.text(0, row, " no samples", va="center", fontsize="small", color="0.4")
    ax.set_yticks(rows, labels, fontsize="small")
    ax.set(ylim=(len(rows) - 0.3, -0.7), xlabel=f"Modulation index ({unit})")
    ax.set_xlim(left=0)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    despine(ax)
    return finish(figure, show)


def plot_hfo_phase(
    coupling: "HFOCoupling",
    picks: Picks = None,
    *,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw the polar histogram of the slow phase at the top samples.

    Parameters
    ----------
    picks : str | list | slice | None
        The channels. None is the four of highest z-score.
    axes : matplotlib.axes.Axes | list | None
        Polar axes, one per channel.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The share of the top samples in each bin, and the resultant vector, which
        reaches the rim at R = 1. The title gives R and its p-value.
    """
    table = ranked(coupling, picks, N_PANELS)
    figure, panels = _polar_axes(axes, len(table))
    for ax, row in zip(panels, table.itertuples(), strict=True):
        counts = coupling.phase_histogram[row.Index]
        _draw_histogram(ax, counts, row)
        facts = [f"R = {row.resultant_length:.2f}"] if counts.any() else []
        pvalue = row.resultant_length_pvalue_corrected
        ax.set_title(
            channel_title(row, facts, pvalue, p_label(coupling)), size="medium"
        )
    return finish(figure, show)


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


def _polar_axes(axes: "AxesLike", n_panels: int) -> tuple["Figure", list[Any]]:
    figure, panels = make_axes(axes, n_panels, size=(3.4, 3.5))
    if axes is None:
        places: list[Any] = [panel.get_subplotspec() for panel in panels]
        figure.clear()
        return figure, [figure.add_subplot(place, polar=True) for place in places]
    if any(panel.name != "polar" for panel in panels):
        raise ValueError(
            "axes must be polar: use plt.subplots(subplot_kw={'projection': 'polar'})."
        )
    return figure, panels


def plot_hfo_amplitude(
    coupling: "HFOCoupling",
    picks: Picks = None,
    *,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw the mean amplitude of the top samples in each bin of the slow phase.

    Parameters
    ----------
    picks : str | list | slice | None
        The channels. None is the four of highest z-score.
    axes : matplotlib.axes.Axes | list | None
        One per channel.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        A bar per bin, and a dashed line at the threshold. The title gives the
        Kolmogorov-Smirnov distance and its p-value.
    """
    table = ranked(coupling, picks, N_PANELS)
    figure, panels = make_axes(axes, len(table), size=(3.4, 3.2))
    for ax, row in zip(panels, table.itertuples(), strict=True):
        _draw_amplitude(ax, coupling.sorted_amplitude[row.Index], row)
        facts = [f"KS = {row.ks:.2g}"] if np.isfinite(row.ks) else []
        title = channel_title(row, facts, row.ks_pvalue_corrected, p_label(coupling))
        ax.set_title(title, size="medium")
    return finish(figure, show)


def _draw_amplitude(ax: "Axes", means: Array, row: Any) -> None:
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
