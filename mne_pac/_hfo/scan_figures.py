"""The figure of an HFO scan: slow band by top percentage."""

from typing import TYPE_CHECKING

import numpy as np

from .._checks import check_option
from .._figures.style import (
    add_colorbar,
    colour_scale,
    draw_image,
    draw_note,
    finish,
    make_axes,
)
from .._inference.null import ALPHA
from .._inputs.recording import Picks
from .figures import N_PANELS, channel_title, p_label, ranked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from .scan_result import HFOScan

_LABELS = {
    "zscores": "z-score of the modulation index",
    "resultant_length": "Resultant length",
}


def plot_hfo_scan(
    scan: "HFOScan",
    picks: Picks = None,
    *,
    measure: str = "zscores",
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Map the coupling over slow bands and top percentages.

    Parameters
    ----------
    picks : str | list | slice | None
        The channels. None is the four of highest z-score.
    measure : "zscores" | "resultant_length"
        What the colours show.
    axes : matplotlib.axes.Axes | list | None
        One per channel.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        A map per channel. A star marks the best setting, and a line surrounds the
        settings with p ≤ 0.05, allowing for the search within the channel.
    """
    check_option("measure", measure, _LABELS)
    table = ranked(scan, picks, N_PANELS)
    figure, panels = make_axes(axes, len(table), size=(3.4 + 1 / len(table), 3.8))
    maps = getattr(scan, measure)
    # Only high z-scores mean anything, so the colours start at 0.
    scale = colour_scale(np.maximum(maps[table.index], 0))
    columns, rows = np.arange(len(scan.phase_bands)), np.arange(len(scan.top_percents))
    bands = [f"{low:.2g}–{high:.2g}" for low, high in scan.phase_bands]
    for ax, row in zip(panels, table.itertuples(), strict=True):
        passed = scan.pvalues[row.Index] <= ALPHA
        draw_image(ax, columns, rows, maps[row.Index], scale, outlined=passed)
        ax.set_xticks(columns, bands, rotation=45, ha="right", rotation_mode="anchor")
        ax.set_yticks(rows, [f"{float(f'{p:.2g}'):g}" for p in scan.top_percents])
        ax.set(xlabel="Slow band (Hz)", ylabel="Top samples (%)")
        title = channel_title(row, [], row.pvalue_corrected, p_label(scan))
        ax.set_title(title, size="medium")
        if np.isnan(row.pvalue):
            draw_note(ax, "Not tested")
            continue
        column = (
            (scan.phase_bands == (row.phase_low, row.phase_high)).all(axis=1).argmax()
        )
        best = column, np.searchsorted(scan.top_percents, row.top_percent)
        ax.plot(*best, "*", color="white", markeredgecolor="black", markersize=13)
    add_colorbar(scale, panels, _LABELS[measure])
    return finish(figure, show)
