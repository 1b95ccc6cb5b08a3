"""A labelled channel-by-channel matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .style import (
    PAGE_WIDTH,
    Axes,
    AxesLike,
    Figure,
    ScalarMappable,
    add_colorbar,
    colour_scale,
    coloured_by,
    draw_marks,
    make_axes,
    panel_size,
    set_heading,
    set_title,
)


def draw_matrix(
    ax: Axes,
    values: ArrayLike,
    names: Sequence[str],
    scale: ScalarMappable,
    *,
    marked: ArrayLike | None = None,
    suspect: ArrayLike | None = None,
    ylabel: str = "Phase channel",
    xlabel: str = "Amplitude channel",
) -> None:
    """Draw a square matrix, row 0 on top, with a mark on each ``marked`` entry.

    Where there is no room to name every channel, those with a mark come first.
    """
    from .labels import name_ticks

    cells = np.asarray(values, float)
    # With square cells, Matplotlib's layout can push labels off the figure.
    ax.imshow(cells, aspect="auto", interpolation="none", **coloured_by(scale))
    places = np.argwhere(np.zeros((0, 0)) if marked is None else marked)
    rows, columns = places[np.argsort(-np.abs(cells[*places.T]))].T
    name_ticks(ax.xaxis, names, list(dict.fromkeys(columns.tolist())))
    name_ticks(ax.yaxis, names, list(dict.fromkeys(rows.tolist())))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if marked is not None:
        size = np.clip(0.35 * panel_size(ax).min() / len(names), 2.5, 6)
        doubted = None if suspect is None else np.asarray(suspect)[rows, columns]
        draw_marks(ax, np.c_[columns, rows], np.ones(len(rows)), doubted, size)


def plot_matrices(
    values: ArrayLike,
    names: Sequence[str],
    titles: Sequence[str],
    label: str,
    *,
    marked: ArrayLike | None = None,
    suspect: ArrayLike | None = None,
    heading: str = "",
    ylabel: str = "Phase channel",
    xlabel: str = "Amplitude channel",
    axes: AxesLike = None,
    **colours: Any,
) -> Figure:
    """Draw ``values`` ``(n_matrices, n_channels, n_channels)`` on one colour scale.

    ``titles`` and ``label`` are drawn as given: pass users' text through ``literal``.
    """
    matrices = np.asarray(values, float)
    marks = np.zeros(matrices.shape, bool) if marked is None else np.asarray(marked)
    doubts = np.zeros(matrices.shape, bool) if suspect is None else np.asarray(suspect)
    n_cols = min(len(matrices), 2)
    width = min(max(2.5 + 0.1 * len(names), 4.5), PAGE_WIDTH / n_cols)
    size = (width, width - 0.9 / n_cols + 0.3)
    scale = colour_scale(matrices, **colours)
    figure, panels = make_axes(axes, len(matrices), n_cols=n_cols, size=size)
    for index, (ax, title) in enumerate(zip(panels, titles, strict=True)):
        draw_matrix(
            ax,
            matrices[index],
            names,
            scale,
            marked=marks[index],
            suspect=doubts[index],
            ylabel=ylabel,
            xlabel=xlabel,
        )
        set_title(ax, title)
    set_heading(panels, axes, heading)
    add_colorbar(scale, panels, label, shrink=0.8 if len(panels) <= 2 else 0.5)
    return figure
