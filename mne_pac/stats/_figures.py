"""Figures of a contrast: its cells, its maps on a head, and its significant edges."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_count
from .._figures.head import draw_arrows, draw_head, find_heads, plot_topomaps
from .._figures.matrix import plot_matrices
from .._figures.style import (
    AMP_FREQ,
    PHASE_FREQ,
    add_colorbar,
    colour_scale,
    draw_image,
    draw_note,
    finish,
    make_axes,
)
from ._contrast_view import ContrastView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from ._contrast import Contrast

_EVIDENCE = "−log₁₀ corrected p"
_DIVERGING = "RdBu_r"


def plot_contrast(
    contrast: "Contrast",
    *,
    alpha: float = 0.05,
    axes: "AxesLike" = None,
    show: bool = True,
    **at: Any,
) -> "Figure":
    """Draw the effect as a matrix of channels, or as a comodulogram.

    Parameters
    ----------
    alpha : float
        Cells whose corrected p-value is at most this are marked.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.
    **at
        Where to cut the other dimensions, such as ``band_pair="theta-gamma"`` or
        ``connection="Cz"``. By default, through the most significant cell.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    if {"phase_freq", "amp_freq"} <= set(contrast.xarray.dims):
        view = ContrastView.of(contrast, ("phase_freq", "amp_freq"), alpha, at)
        figure, (ax,) = make_axes(axes, size=(5.2, 4.4))
        effect = view.effect
        scale = colour_scale(effect, vlim=_around_zero(effect), cmap=_DIVERGING)
        freqs = effect.phase_freq.values, effect.amp_freq.values
        draw_image(ax, *freqs, effect, scale, outlined=view.significant)
        ax.set(xlabel=PHASE_FREQ, ylabel=AMP_FREQ)
        ax.set_title(view.title("outlined"), fontsize="medium")
        add_colorbar(scale, ax, view.label)
        return finish(figure, show)
    view = ContrastView.of_channels(contrast, alpha, at)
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
    return finish(figure, show)


def plot_contrast_topomap(
    contrast: "Contrast",
    *,
    alpha: float = 0.05,
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
    **at: Any,
) -> "Figure":
    """Map the effect and its p-values, for each part that a channel plays.

    The top row is the mean effect of a channel's connections: with itself, giving the
    phase, and giving the amplitude. The bottom row is their smallest corrected p-value.

    Parameters
    ----------
    alpha : float
        Channels with a connection that is significant at this level get a dot.
    ch_type : str | None
        The channel type to map. None is the first that has positions.
    axes : array of matplotlib.axes.Axes | None
        Two for each part, the top row first.
    show : bool
        Whether to show the figure.
    **at
        Where to cut the other dimensions, such as ``band_pair="theta-gamma"`` or
        ``phase_freq=6``. By default, through the most significant cell.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    view = ContrastView.of_channels(contrast, alpha, at)
    info = _info(contrast)
    ch_type = find_heads(info, ch_type)[0].ch_type
    roles, effects, pvalues = view.by_channel(info["ch_names"])
    size = (2.4 + 1.2 / len(roles), 2.9)
    figure, panels = make_axes(axes, 2 * len(roles), n_cols=len(roles), size=size)
    evidence = np.abs(np.log10(pvalues))
    highest = np.fmax.reduce(evidence, axis=None, initial=-np.log10(alpha / 5))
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
            marked=pvalues <= alpha,
            ch_type=ch_type,
            vlim=vlim,
            cmap=cmap,
            axes=panels[row * len(roles) :][: len(roles)],
        )
    if axes is None:
        figure.suptitle(view.title("dots"), fontsize="medium")
    return finish(figure, show)


def plot_contrast_arrows(
    contrast: "Contrast",
    *,
    alpha: float = 0.05,
    n_edges: int = 20,
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
    **at: Any,
) -> "Figure":
    """Draw the significant connections on a head, from phase to amplitude.

    Colour gives the effect, and a smaller p-value a wider arrow.

    Parameters
    ----------
    alpha : float
        Only connections whose corrected p-value is at most this are drawn.
    n_edges : int
        The most arrows, taken from the most significant down.
    ch_type : str | None
        The channel type to draw. None is the first that has positions.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.
    **at
        Where to cut the other dimensions, such as ``band_pair="theta-gamma"``. By
        default, through the most significant cell.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    n_edges = check_count("n_edges", n_edges, 1)
    if contrast.settings["undirected"]:
        raise ValueError(
            "These connections have no direction. Use plot or plot_topomap."
        )
    view = ContrastView.of_channels(contrast, alpha, at)
    head = find_heads(_info(contrast), ch_type)[0]
    edges = view.edges()
    on_head = edges[["seed", "target"]].isin(head.names).all(axis=1)
    edges = edges[on_head & (edges["pvalue"] <= alpha)]
    shown = edges.assign(size=-edges["effect"].abs()).sort_values(["pvalue", "size"])[
        :n_edges
    ]
    figure, (ax,) = make_axes(axes, size=(6.0, 5.2))
    draw_head(ax, head)
    title = view.title(f"{len(shown)} of {len(edges)} edges")
    ax.set_title(title, fontsize="medium")
    if shown.empty:
        draw_note(ax, "No connection to draw")
        return finish(figure, show)
    scale = colour_scale([0], vlim=_around_zero(shown["effect"]), cmap="coolwarm")
    evidence = 1e-9 - np.log10(shown["pvalue"].to_numpy())
    pairs = list(zip(shown["seed"], shown["target"], strict=True))
    colours = list(scale.to_rgba(shown["effect"].to_numpy()))
    draw_arrows(ax, head, pairs, colours, 3 * evidence / evidence.max())
    add_colorbar(scale, ax, view.label, shrink=0.7)
    return finish(figure, show)


def _around_zero(values: Any) -> tuple[float, float]:
    largest = np.fmax.reduce(np.abs(np.asarray(values)), axis=None, initial=0) or 1.0
    return -largest, largest


def _info(contrast: "Contrast") -> Any:
    if contrast.info is None:
        raise ValueError(
            "The channel positions are missing, so nothing can be drawn on a head. "
            "Pass info=epochs.info to compare or correlate."
        )
    return contrast.info
