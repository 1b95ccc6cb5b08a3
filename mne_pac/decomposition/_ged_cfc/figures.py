"""The patterns of gedCFC, and how their power follows the slow wave."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._coupling.indices import bin_centres
from ..._figures.head import Head, draw_topomap, find_heads
from ..._figures.style import (
    PALETTE,
    add_colorbar,
    colour_scale,
    despine,
    finish,
    label_phase_axis,
    make_axes,
)
from ..._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..._figures.style import AxesLike
    from .result import GEDResult


def plot_ged(
    result: "GEDResult",
    *,
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Map the slow and the fast patterns, and draw the fast power against phase.

    Parameters
    ----------
    ch_type : str | None
        The channel type to map. None is the first that has positions.
    axes : array of matplotlib.axes.Axes | None
        One for the slow pattern, one for each component, and one for the power.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    head, n_components = find_heads(result.info, ch_type)[0], len(result.eigenvalues)
    figure, panels = make_axes(axes, n_components + 2, n_cols=3, size=(3.4, 3.0))
    slow, *maps, curves = panels
    title = "Slow wave\n{:g}–{:g} Hz".format(*result.settings["phase_band"])
    draw_pattern(slow, head, result.phase_pattern, title)
    for index, ax in enumerate(maps):
        title = f"Component {index}\npower ratio {result.eigenvalues[index]:.3g}"
        if result.pvalues is not None:
            title += f", p = {result.pvalues[index]:.2g}"
        draw_pattern(ax, head, result.patterns[:, index], title)
        colour, power = PALETTE[index % len(PALETTE)], result.power_by_phase[index]
        curves.plot(bin_centres(), power, color=colour, label=str(index))
    label_phase_axis(curves)
    curves.set_ylabel("{:g}–{:g} Hz power / mean".format(*result.settings["amp_band"]))
    above: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "columnspacing": 0.8,
    }
    curves.legend(title="Component", ncols=4, frameon=False, fontsize="small", **above)
    despine(curves)
    add_pattern_colorbar(panels)
    return finish(figure, show)


def draw_pattern(ax: "Axes", head: Head, pattern: Array, title: str) -> None:
    """Map a spatial pattern, whose size means nothing, relative to its peak."""
    peak = np.fmax.reduce(np.abs(pattern[head.picks]))
    draw_topomap(ax, head, pattern / peak, colour_scale([-1, 1]))
    ax.set_title(title, fontsize="medium")


def add_pattern_colorbar(axes: Sequence["Axes"]) -> None:
    """Put the colour bar of :func:`draw_pattern` beside some axes."""
    add_colorbar(colour_scale([-1, 1]), axes, "Pattern (share of its peak)", shrink=0.7)
