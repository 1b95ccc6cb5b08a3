"""The figures of a PACConnectivity, all of which show direction."""

from typing import Any, NamedTuple

import mne
import numpy as np

from .._checks import check_count
from .._figures.head import Head, draw_arrows, draw_head, find_heads
from .._figures.matrix import plot_matrices
from .._figures.roles import plot_roles
from .._figures.style import (
    PALETTE,
    Axes,
    AxesLike,
    Figure,
    Limits,
    draw_note,
    make_axes,
    significance_label,
)
from .._typing import Array


class BandView(NamedTuple):
    """Matrices ``(band pair, phase channel, amplitude channel)``, and their labels."""

    titles: list[str]
    values: Array
    significant: Array | None
    test: tuple[float | None, str | None]  # alpha and the correction
    info: mne.Info
    label: str


def plot_matrix(view: BandView, vlim: Limits, cmap: Any, axes: AxesLike) -> Figure:
    """Draw a matrix for each band pair."""
    titles, values, significant = view[:3]
    figure = plot_matrices(
        values,
        view.info["ch_names"],
        titles,
        view.label,
        marked=significant,
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
    if axes is None and significant is not None:
        key = significance_label("dots", significant, *view.test)
        figure.suptitle(key, fontsize="medium")
    return figure


def plot_maps(
    view: BandView, pairs: tuple[Array, ...], axes: AxesLike, options: dict[str, Any]
) -> Figure:
    """Map each band pair, with the ``options`` of plot_roles."""
    titles, values, significant = view[:3]
    seeds, targets = pairs
    figure = plot_roles(
        values[:, seeds, targets],
        None if significant is None else significant[:, seeds, targets],
        (seeds, targets),
        view.info,
        titles,
        view.label,
        axes=axes,
        **options,
    )
    if axes is None and significant is not None:
        key = significance_label("dots", significant, *view.test)
        figure.suptitle(key, fontsize="medium")
    return figure


def plot_strongest(
    view: BandView, n_edges: int, ch_type: str | None, axes: AxesLike
) -> Figure:
    """Draw the strongest connections between channels as arrows."""
    n_edges = check_count("n_edges", n_edges, 1)
    titles, values, significant = view[:3]
    eligible = (np.abs(values) > 0) & ~np.eye(len(view.info["ch_names"]), dtype=bool)
    test = "not tested"
    if significant is not None:
        eligible &= significant
        test = significance_label("", True, *view.test)
    heads = find_heads(view.info, ch_type)
    figure, panels = make_axes(axes, len(heads), size=(5.2, 5.6))
    for ax, head in zip(panels, heads, strict=True):
        strengths = np.where(eligible, values, 0)[:, head.picks][:, :, head.picks]
        _draw_strongest(ax, head, strengths, titles, n_edges)
        count = np.count_nonzero(strengths)
        ax.set_title(
            f"Phase → amplitude{f' ({head.ch_type})' if len(heads) > 1 else ''}\n"
            f"{min(count, n_edges)} strongest of {count} connections: {test}",
            fontsize="medium",
        )
    return figure


def _draw_strongest(
    ax: Axes, head: Head, strengths: Array, titles: list[str], n_edges: int
) -> None:
    from matplotlib.lines import Line2D

    draw_head(ax, head)
    order = np.argsort(-np.abs(strengths), axis=None)
    order = order[: min(n_edges, np.count_nonzero(strengths))]
    if not len(order):
        draw_note(ax, "No connection to draw")
        return
    bands, seeds, targets = np.unravel_index(order, strengths.shape)
    sizes = np.abs(strengths.flat[order])
    pairs = [
        (head.names[s], head.names[t]) for s, t in zip(seeds, targets, strict=True)
    ]
    colours = [PALETTE[band % len(PALETTE)] for band in bands]
    draw_arrows(ax, head, pairs, colours, 3 * sizes / sizes[0])
    keys = {
        titles[band]: Line2D([], [], color=PALETTE[band % len(PALETTE)], linewidth=2)
        for band in np.unique(bands)
    }
    ax.legend(
        keys.values(),
        keys.keys(),
        title=f"Widest arrow: {strengths.flat[order[0]]:.3g}",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        frameon=False,
    )
