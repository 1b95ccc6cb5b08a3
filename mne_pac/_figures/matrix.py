"""A labelled channel-by-channel matrix."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .style import (
    Axes,
    AxesLike,
    Figure,
    Limits,
    ScalarMappable,
    add_colorbar,
    colour_scale,
    coloured_by,
    literal,
    make_axes,
)

_MOST_LABELS = 70


def draw_matrix(
    ax: Axes,
    values: ArrayLike,
    names: Sequence[str],
    scale: ScalarMappable,
    *,
    marked: ArrayLike | None = None,
    ylabel: str = "Phase channel",
    xlabel: str = "Amplitude channel",
) -> None:
    """Draw a square matrix, row 0 on top, with a dot on each ``marked`` entry."""
    ax.imshow(np.asarray(values, float), interpolation="none", **coloured_by(scale))
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_LABELS))
    labels = [literal(names[tick]) for tick in ticks]
    side = 72 * min(ax.bbox.size) / ax.figure.dpi  # in points
    font_size = np.clip(0.95 * side / len(ticks), 4, 9)
    ax.set_xticks(ticks, labels, rotation=90, fontsize=font_size)
    ax.set_yticks(ticks, labels, fontsize=font_size)
    ax.tick_params(length=2, pad=1.5)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if marked is not None:
        rows, columns = np.nonzero(np.asarray(marked))
        size = np.clip(0.5 * side / len(names), 2, 6) ** 2
        ax.scatter(columns, rows, s=size, c="white", edgecolors="k", linewidths=0.3)


def plot_matrices(
    values: ArrayLike,
    names: Sequence[str],
    titles: Sequence[str],
    label: str,
    *,
    marked: ArrayLike | None = None,
    vlim: Limits = (None, None),
    cmap: Any = None,
    ylabel: str = "Phase channel",
    xlabel: str = "Amplitude channel",
    axes: AxesLike = None,
) -> Figure:
    """Draw ``values`` ``(n_matrices, n_channels, n_channels)`` on one colour scale.

    ``titles`` and ``label`` are drawn as given: pass users' text through ``literal``.
    """
    matrices = np.asarray(values, float)
    marks = np.zeros(matrices.shape, bool) if marked is None else np.asarray(marked)
    side = float(np.clip(1.6 + 0.1 * len(names), 3.6, 7.0))
    n_cols = min(len(matrices), 2)
    figure, panels = make_axes(
        axes, len(matrices), n_cols=n_cols, size=(side + 0.9 / n_cols, side)
    )
    scale = colour_scale(matrices, vlim=vlim, cmap=cmap)
    for ax, matrix, mark, title in zip(panels, matrices, marks, titles, strict=True):
        draw_matrix(ax, matrix, names, scale, marked=mark, ylabel=ylabel, xlabel=xlabel)
        ax.set_title(title, fontsize="medium")
    add_colorbar(scale, panels, label, shrink=0.8 if len(panels) <= 2 else 0.5)
    return figure
