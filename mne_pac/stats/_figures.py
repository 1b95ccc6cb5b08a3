"""Figures of a contrast: its cells, its maps on a head, and its significant edges."""

from typing import Any

import mne
import numpy as np

from .._checks import check_count
from .._figures.arrows import draw_edges, make_panels, within
from .._figures.head import draw_maps, find_heads, map_size
from .._figures.matrix import plot_matrices
from .._figures.style import (
    AMP_FREQ,
    PHASE_FREQ,
    AxesLike,
    Figure,
    add_colorbar,
    colour_scale,
    draw_image,
    draw_note,
    make_axes,
    set_heading,
    set_title,
)
from ._contrast_view import ContrastView

_EVIDENCE = "−log₁₀ corrected p"


def plot_effect(whole: ContrastView, at: dict[str, Any], axes: AxesLike) -> Figure:
    """Draw a cut through the effect as a comodulogram, or as a matrix of channels."""
    if {"phase_freq", "amp_freq"} <= set(whole.effect.dims):
        view = whole.cut(("phase_freq", "amp_freq"), at)
        figure, (ax,) = make_axes(axes, size=(5.2, 4.4))
        effect = view.effect
        scale = colour_scale(effect, signed=True)
        freqs = effect.phase_freq.values, effect.amp_freq.values
        draw_image(ax, *freqs, effect, scale, outlined=view.significant)
        ax.set(xlabel=PHASE_FREQ, ylabel=AMP_FREQ)
        set_title(ax, view.title("outlined"))
        add_colorbar(scale, ax, view.label)
        return figure
    view = whole.channels(at)
    names, (matrix, pvalues, suspect) = view.channel_names, view.matrices()
    directed = "phase_channel" in view.effect.coords
    rows, columns = (
        ("Phase channel", "Amplitude channel") if directed else ("Seed", "Target")
    )
    figure = plot_matrices(
        [matrix],
        names,
        [view.title("dots")],
        view.label,
        marked=[pvalues <= view.alpha],
        suspect=[suspect == 1],
        signed=True,
        ylabel=rows,
        xlabel=columns,
        axes=axes,
    )
    return figure


def plot_maps(
    view: ContrastView, info: mne.Info | None, ch_type: str | None, axes: AxesLike
) -> Figure:
    """Map the effect over its p-values, for each part that a channel plays."""
    info = _known(info)
    head = find_heads(info, ch_type)[0]
    roles, effects, pvalues, suspect = view.by_channel(info["ch_names"])
    size = map_size(len(roles))
    figure, panels = make_axes(axes, 2 * len(roles), n_cols=len(roles), size=size)
    evidence = np.abs(np.log10(pvalues))
    highest = np.fmax.reduce(evidence, axis=None, initial=-np.log10(view.alpha / 5))
    upper, lower = panels[: len(roles)], panels[len(roles) :]
    marks = {"marked": pvalues <= view.alpha, "suspect": suspect}
    draw_maps(upper, head, effects, roles, view.label, signed=True, **marks)
    draw_maps(
        lower, head, evidence, [""] * len(roles), _EVIDENCE, vlim=(0, highest), **marks
    )
    set_heading(panels, axes, view.title("dots"))
    return figure


def plot_arrows(
    view: ContrastView,
    info: mne.Info | None,
    n_edges: int,
    ch_type: str | None,
    brain: str | None,
    axes: AxesLike,
) -> Figure:
    """Draw the most significant connections as arrows."""
    n_edges = check_count("n_edges", n_edges, 1)
    if view.settings["undirected"]:
        raise ValueError(
            "These connections have no direction. Use plot or plot_topomap."
        )
    if info is None and ch_type is None and brain is None:
        info = mne.create_info([str(name) for name in view.channel_names], 1.0)
    figure, panels = make_panels(_known(info), ch_type, brain, axes)
    edges = view.edges().rename(
        columns={"seed": "phase_channel", "target": "amp_channel"}
    )
    edges = edges[edges["pvalue"] <= view.alpha].assign(
        size=lambda e: -e["effect"].abs()
    )
    for ax, sensors in panels:
        passed = within(edges, sensors).sort_values(["pvalue", "size"])
        shown = passed[:n_edges]
        set_title(ax, view.title(f"{len(shown)} of {len(passed)} edges", crosses=False))
        # The middle of the usual diverging colours is white, which would hide an arrow.
        scale = colour_scale(shown["effect"], signed=True, cmap="coolwarm")
        colours = list(scale.to_rgba(shown["effect"].to_numpy()))
        evidence = 1e-9 - np.log10(shown["pvalue"].to_numpy())
        draw_edges(
            ax,
            sensors,
            shown,
            colours,
            evidence,
            remark="Phase → amplitude; wider: smaller p",
        )
        if shown.empty:
            draw_note(ax, "No connection to draw")
        else:
            add_colorbar(scale, ax, view.label, shrink=0.7)
    return figure


def _known(info: mne.Info | None) -> mne.Info:
    if info is None:
        raise ValueError(
            "The channel positions are missing, so nothing can be drawn on a head. "
            "Pass info=epochs.info to compare or correlate."
        )
    return info
