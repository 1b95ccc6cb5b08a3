"""The patterns of gedCFC, and how their power follows the slow wave."""

from typing import Any

import pandas as pd

from ..._coupling.indices import bin_centres
from ..._figures.head import add_pattern_colorbar, draw_pattern
from ..._figures.sensors import Sensors
from ..._figures.style import (
    PAGE_WIDTH,
    PALETTE,
    AxesLike,
    Figure,
    despine,
    label_phase_axis,
    make_axes,
)
from ..._typing import Array


def plot_ged(
    head: Sensors,
    patterns: Array,
    table: pd.DataFrame,
    power_by_phase: Array,
    settings: dict[str, Any],
    axes: AxesLike,
) -> Figure:
    """Draw ``patterns``: the slow wave's, then one for each row of ``table``."""
    figure, panels = make_axes(
        axes, len(table) + 2, n_cols=3, size=(PAGE_WIDTH / 3, 2.7)
    )
    slow, *maps, curves = panels
    title = "Slow wave\n{:g}–{:g} Hz".format(*settings["phase_band"])
    draw_pattern(slow, head, patterns[0], title)
    for index, ax in enumerate(maps):
        title = f"Component {index}\npower ratio {table.eigenvalue[index]:.3g}"
        if "pvalue_corrected" in table:
            title += f"\np = {table.pvalue_corrected[index]:.2g}"
        draw_pattern(ax, head, patterns[index + 1], title)
        colour, power = PALETTE[index % len(PALETTE)], power_by_phase[index]
        curves.plot(bin_centres(), power, color=colour, label=str(index))
    label_phase_axis(curves)
    curves.set_ylabel("{:g}–{:g} Hz power / mean".format(*settings["amp_band"]))
    above: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "columnspacing": 0.8,
    }
    curves.legend(title="Component", ncols=4, frameon=False, fontsize="small", **above)
    despine(curves)
    add_pattern_colorbar(panels)
    return figure
