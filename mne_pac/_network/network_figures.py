"""The figures of a group's network, and of the HoRPCA behind it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_option, logger
from .._figures.head import Head, draw_arrows, draw_head, find_heads, has_positions
from .._figures.matrix import plot_matrices
from .._figures.style import (
    PALETTE,
    Limits,
    draw_note,
    finish,
    index_label,
    literal,
    make_axes,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from .network_result import PACNetwork

_PARTS = {"horpca": "sparse part", "parafac": "PARAFAC model", "average": "group mean"}


def plot_network(
    network: "PACNetwork",
    band_pair: str | None = None,
    *,
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw the edges as arrows on a head, from phase to amplitude.

    Colour tells the band pair, and width the strength. A ring is coupling within one
    channel. Without channel positions, this draws :meth:`plot_matrix` and says why.

    Parameters
    ----------
    band_pair : str | None
        The band pair, such as ``"theta-gamma"``. None is all.
    ch_type : str | None
        The channel type. None draws each on its own head.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw, one for each channel type.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    if not has_positions(network.info) and ch_type is None:
        reason = (
            "The channel positions are missing, so the network is drawn as a matrix"
        )
        logger.info(f"{reason}. Call set_montage() on the recordings to get a head.")
        figure = plot_network_matrix(network, band_pair, axes=axes, show=False)
        if axes is None:
            figure.supxlabel(reason, fontsize="small")
        return finish(figure, show)
    edges = network.edges
    edges = edges[edges["band_pair"].isin(_chosen(list(network.bands), band_pair))]
    heads = find_heads(network.info, ch_type)
    figure, panels = make_axes(axes, len(heads), size=(5.2, 6.2))
    for ax, head in zip(panels, heads, strict=True):
        ends = edges[["phase_channel", "amp_channel"]]
        drawn = edges[ends.isin(head.names).all(axis=1)]
        _draw_edges(ax, head, drawn, network)
        kind = f" ({head.ch_type})" if len(heads) > 1 else ""
        count = (
            f"{len(drawn)} of {len(edges)}" if len(drawn) < len(edges) else len(edges)
        )
        noun = "edge" if len(edges) == 1 else "edges"
        title = f"Phase → amplitude{kind}\n{count} {noun}: {network._criterion()}"
        ax.set_title(title, fontsize="medium")
    return finish(figure, show)


def _draw_edges(
    ax: "Axes", head: Head, edges: "pd.DataFrame", network: "PACNetwork"
) -> None:
    from matplotlib.lines import Line2D

    draw_head(ax, head)
    if edges.empty:
        draw_note(ax, "No edge to draw")
        return
    colours = {name: PALETTE[i % len(PALETTE)] for i, name in enumerate(network.bands)}
    pairs = list(zip(edges["phase_channel"], edges["amp_channel"], strict=True))
    strongest = edges["strength"].max()
    widths = np.maximum(3.5 * edges["strength"].to_numpy() / strongest, 0.5)
    draw_arrows(ax, head, pairs, [colours[name] for name in edges["band_pair"]], widths)
    shown = [name for name in colours if name in set(edges["band_pair"])]
    keys = {literal(n): Line2D([], [], color=colours[n], linewidth=2) for n in shown}
    if any(start == end for start, end in pairs):
        keys["within a channel"] = Line2D(
            [], [], color="0.3", linestyle="", marker="o", ms=10, fillstyle="none"
        )
    ax.legend(
        keys.values(),
        list(keys),
        title=f"Widest: {strongest:.3g} ({_strength_label(network)})",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        frameon=False,
    )


def plot_network_matrix(
    network: "PACNetwork",
    band_pair: str | None = None,
    *,
    values: str = "strength",
    vlim: Limits = (None, None),
    cmap: Any = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot every pair of channels: rows give the phase, columns the amplitude.

    The edges have a dot, and missing entries are grey.

    Parameters
    ----------
    band_pair : str | None
        The band pair, such as ``"theta-gamma"``. None gives a panel to each.
    values : ``"strength"`` | ``"subject_counts"``
        The attribute to show.
    vlim : tuple of float or None
        The ends of the colour scale.
    cmap : str | matplotlib.colors.Colormap | None
        The colours.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw, one for each band pair.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    check_option("values", values, ("strength", "subject_counts"))
    names = _chosen(list(network.bands), band_pair)
    chosen = [list(network.bands).index(name) for name in names]
    matrices = getattr(network, values).where(network.strength.notnull()).values
    label = _strength_label(network)
    if values == "subject_counts":
        label = f"Subjects, of {network.tensor.sizes['subject']}"
    figure = plot_matrices(
        np.moveaxis(matrices, -1, 0)[chosen],
        network.info["ch_names"],
        [literal(name) for name in names],
        label,
        marked=np.moveaxis(network._edge_mask(), -1, 0)[chosen],
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
    if axes is None:
        key = "No edge" if network.edges.empty else "Dots mark the edges"
        figure.suptitle(f"{key}: {network._criterion()}", fontsize="medium")
    return finish(figure, show)


def _chosen(known: list[str], band_pair: str | None) -> list[str]:
    check_option("band_pair", band_pair, (*known, None))
    return known if band_pair is None else [band_pair]


def _strength_label(network: "PACNetwork") -> str:
    settings = network.settings
    index = index_label(settings["index"], settings["unit"])
    return f"{index}, {_PARTS[settings['method']]}"
