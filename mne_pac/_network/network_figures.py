"""The figures of a group's network."""

from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._figures.arrows import draw_by_band, is_suspect, make_panels, within
from .._figures.matrix import plot_matrices
from .._figures.style import (
    SUSPECT_KEY,
    AxesLike,
    Figure,
    Limits,
    set_title,
    short_names,
)


class NetworkView(NamedTuple):
    """What the figures show of a network."""

    band_pairs: list[str]  # those that were chosen
    edges: pd.DataFrame  # of these band pairs
    values: xr.DataArray  # (phase_channel, amp_channel, band_pair), of all band pairs
    info: mne.Info
    label: str
    criterion: str


def plot_network(
    view: NetworkView, ch_type: str | None, brain: str | None, axes: AxesLike
) -> Figure:
    """Draw the edges as arrows."""
    figure, panels = make_panels(view.info, ch_type, brain, axes)
    total, known = len(view.edges), view.values["band_pair"].values.tolist()
    for ax, sensors in panels:
        drawn = within(view.edges, sensors)
        set_title(
            ax,
            "Phase → amplitude" + f" ({sensors.ch_type})" * (len(panels) > 1),
            f"{len(drawn)} of " * (len(drawn) < total)
            + f"{total} edge{'s' * (total != 1)}: {view.criterion}",
        )
        draw_by_band(ax, sensors, drawn, known, view.label, "edge")
    return figure


def plot_network_matrix(
    view: NetworkView, vlim: Limits, cmap: Any, axes: AxesLike
) -> Figure:
    """Draw a matrix for each band pair, with a mark on the edges."""
    values = view.values.sel(band_pair=view.band_pairs).transpose("band_pair", ...)
    cells = tuple(values.get_index(d).get_indexer(view.edges[d]) for d in values.dims)
    marked, suspect = np.zeros((2, *values.shape), bool)
    marked[cells], suspect[cells] = True, is_suspect(view.edges)
    key = "No edge" if view.edges.empty else "Dots mark the edges"
    return plot_matrices(
        values,
        view.info["ch_names"],
        short_names(view.band_pairs),
        view.label,
        marked=marked,
        suspect=suspect,
        heading=f"{key}: {view.criterion}" + f"\n{SUSPECT_KEY}" * bool(suspect.any()),
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
