"""Figures of a contrast: its cells, its maps on a head, and its significant edges."""

from typing import Any

import mne
import numpy as np

from .._checks import check_count
from .._figures.head import draw_arrows, draw_head, find_heads, plot_topomaps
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
)
from ._contrast_view import ContrastView

_EVIDENCE = "−log₁₀ corrected p"
_DIVERGING = "RdBu_r"


def plot_effect(whole: ContrastView, at: dict[str, Any], axes: AxesLike) -> Figure:
    """Draw a cut through the effect as a comodulogram, or as a matrix of channels."""
    if {"phase_freq", "amp_freq"} <= set(whole.effect.dims):
        view = whole.cut(("phase_freq", "amp_freq"), at)
        figure, (ax,) = make_axes(axes, size=(5.2, 4.4))
        effect = view.effect
        scale = colour_scale(effect, vlim=_around_zero(effect), cmap=_DIVERGING)
        freqs = effect.phase_freq.values, effect.amp_freq.values
        draw_image(ax, *freqs, effect, scale, outlined=view.significant)
        ax.set(xlabel=PHASE_FREQ, ylabel=AMP_FREQ)
        ax.set_title(view.title("outlined"), fontsize="medium")
        add_colorbar(scale, ax, view.label)
        return figure
    view = whole.channels(at)
    names, matrix, significant = view.matrices()
    directed = "phase_channel" in view.effect.coords
    rows, columns = (
        ("Phase channel", "Amplitude channel") if directed else ("Seed", "Target")
    )
    figure = plot_matrices(
        [matrix],
        names,
        [view.title("dots")],
        view.label,
        marked=[significant],
        vlim=_around_zero(matrix),
        cmap=_DIVERGING,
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
    ch_type = find_heads(info, ch_type)[0].ch_type
    roles, effects, pvalues = view.by_channel(info["ch_names"])
    size = (2.4 + 1.2 / len(roles), 2.9)
    figure, panels = make_axes(axes, 2 * len(roles), n_cols=len(roles), size=size)
    evidence = np.abs(np.log10(pvalues))
    highest = np.fmax.reduce(evidence, axis=None, initial=-np.log10(view.alpha / 5))
    rows = (
        (effects, roles, view.label, _around_zero(effects), _DIVERGING),
        (evidence, [""] * len(roles), _EVIDENCE, (0, highest), "Purples"),
    )
    for row, (maps, titles, label, vlim, cmap) in enumerate(rows):
        plot_topomaps(
            maps,
            info,
            titles,
            label,
            marked=pvalues <= view.alpha,
            ch_type=ch_type,
            vlim=vlim,
            cmap=cmap,
            axes=panels[row * len(roles) :][: len(roles)],
        )
    if axes is None:
        figure.suptitle(view.title("dots"), fontsize="medium")
    return figure


def plot_arrows(
    view: ContrastView,
    info: mne.Info | None,
    n_edges: int,
    ch_type: str | None,
    axes: AxesLike,
) -> Figure:
    """Draw the most significant connections as arrows."""
    n_edges = check_count("n_edges", n_edges, 1)
    if view.settings["undirected"]:
        raise ValueError(
            "These connections have no direction. Use plot or plot_topomap."
        )
    head = find_heads(_known(info), ch_type)[0]
    edges = view.edges()
    on_head = edges[["seed", "target"]].isin(head.names).all(axis=1)
    edges = edges[on_head & (edges["pvalue"] <= view.alpha)]
    shown = edges.assign(size=-edges["effect"].abs()).sort_values(["pvalue", "size"])[
        :n_edges
    ]
    figure, (ax,) = make_axes(axes, size=(6.0, 5.2))
    draw_head(ax, head)
    title = view.title(f"{len(shown)} of {len(edges)} edges")
    ax.set_title(title, fontsize="medium")
    if shown.empty:
        draw_note(ax, "No connection to draw")
        return figure
    scale = colour_scale([0], vlim=_around_zero(shown["effect"]), cmap="coolwarm")
    evidence = 1e-9 - np.log10(shown["pvalue"].to_numpy())
    pairs = list(zip(shown["seed"], shown["target"], strict=True))
    colours = list(scale.to_rgba(shown["effect"].to_numpy()))
    draw_arrows(ax, head, pairs, colours, 3 * evidence / evidence.max())
    add_colorbar(scale, ax, view.label, shrink=0.7)
    return figure


def _around_zero(values: Any) -> tuple[float, float]:
    largest = np.fmax.reduce(np.abs(np.asarray(values)), axis=None, initial=0) or 1.0
    return -largest, largest


def _known(info: mne.Info | None) -> mne.Info:
    if info is None:
        raise ValueError(
            "The channel positions are missing, so nothing can be drawn on a head. "
            "Pass info=epochs.info to compare or correlate."
        )
    return info
