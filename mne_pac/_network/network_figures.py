"""The figures of a group's network, and of the HoRPCA behind it."""

from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._checks import logger
from .._figures.head import Head, draw_arrows, draw_head, find_heads, has_positions
from .._figures.matrix import plot_matrices
from .._figures.style import (
    PALETTE,
    Axes,
    AxesLike,
    Figure,
    Limits,
    draw_note,
    literal,
    make_axes,
)
from .._typing import Mask


class NetworkView(NamedTuple):
    """What the figures show of a network."""

    band_pairs: list[str]  # those that were chosen
    edges: pd.DataFrame  # of these band pairs
    values: xr.DataArray  # (phase_channel, amp_channel, band_pair), of all band pairs
    is_edge: Mask  # shaped like the values
    info: mne.Info
    label: str
    criterion: str


def plot_network(view: NetworkView, ch_type: str | None, axes: AxesLike) -> Figure:
    """Draw the edges as arrows."""
    if not has_positions(view.info) and ch_type is None:
        reason = (
            "The channel positions are missing, so the network is drawn as a matrix"
        )
        logger.info(f"{reason}. Call set_montage() on the recordings to get a head.")
        figure = plot_network_matrix(view, (None, None), None, axes)
        if axes is None:
            figure.supxlabel(reason, fontsize="small")
        return figure
    edges = view.edges
    heads = find_heads(view.info, ch_type)
    figure, panels = make_axes(axes, len(heads), size=(5.2, 6.2))
    for ax, head in zip(panels, heads, strict=True):
        ends = edges[["phase_channel", "amp_channel"]]
        drawn = edges[ends.isin(head.names).all(axis=1)]
        _draw_edges(ax, head, drawn, view)
        kind = f" ({head.ch_type})" if len(heads) > 1 else ""
        count = (
            f"{len(drawn)} of {len(edges)}" if len(drawn) < len(edges) else len(edges)
        )
        noun = "edge" if len(edges) == 1 else "edges"
        title = f"Phase → amplitude{kind}\n{count} {noun}: {view.criterion}"
        ax.set_title(title, fontsize="medium")
    return figure


def _draw_edges(ax: Axes, head: Head, edges: pd.DataFrame, view: NetworkView) -> None:
    from matplotlib.lines import Line2D

    draw_head(ax, head)
    if edges.empty:
        draw_note(ax, "No edge to draw")
        return
    known = view.values["band_pair"].values
    colours = {name: PALETTE[i % len(PALETTE)] for i, name in enumerate(known)}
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
        title=f"Widest: {strongest:.3g} ({view.label})",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        frameon=False,
    )


def plot_network_matrix(
    view: NetworkView, vlim: Limits, cmap: Any, axes: AxesLike
) -> Figure:
    """Draw a matrix for each band pair, with a dot on the edges."""
    chosen = view.values.get_index("band_pair").get_indexer(view.band_pairs)
    figure = plot_matrices(
        np.moveaxis(view.values.values, -1, 0)[chosen],
        view.info["ch_names"],
        [literal(name) for name in view.band_pairs],
        view.label,
        marked=np.moveaxis(view.is_edge, -1, 0)[chosen],
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
    if axes is None:
        key = "No edge" if view.edges.empty else "Dots mark the edges"
        figure.suptitle(f"{key}: {view.criterion}", fontsize="medium")
    return figure
