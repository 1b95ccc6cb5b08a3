"""The figures of a PACConnectivity, all of which show direction."""

from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._checks import check_count
from .._figures.arrows import draw_by_band, make_panels
from .._figures.matrix import plot_matrices
from .._figures.roles import plot_roles
from .._figures.style import (
    PAGE_WIDTH,
    AxesLike,
    Figure,
    Limits,
    finish,
    font_points,
    make_axes,
    set_title,
    short_names,
    significance_label,
)
from .._typing import Array


class BandView(NamedTuple):
    """Matrices ``(band pair, phase channel, amplitude channel)``, and their labels."""

    band_pairs: list[str]
    values: Array
    significant: Array | None
    test: tuple[float | None, str | None]  # alpha and the correction
    info: mne.Info
    label: str

    @property
    def key(self) -> str:
        """What the dots mean."""
        return significance_label("dots", self.significant, *self.test)


def plot_matrix(view: BandView, vlim: Limits, cmap: Any, axes: AxesLike) -> Figure:
    """Draw a matrix for each band pair."""
    return plot_matrices(
        view.values,
        view.info["ch_names"],
        short_names(view.band_pairs),
        view.label,
        marked=view.significant,
        vlim=vlim,
        cmap=cmap,
        heading=view.key,
        axes=axes,
    )


def plot_maps(
    view: BandView, pairs: tuple[Array, ...], axes: AxesLike, options: dict[str, Any]
) -> Figure:
    """Map each band pair, with the ``options`` of plot_roles."""
    (seeds, targets), values, significant = pairs, view.values, view.significant
    return plot_roles(
        values[:, seeds, targets],
        None if significant is None else significant[:, seeds, targets],
        (seeds, targets),
        view.info,
        short_names(view.band_pairs),
        view.label,
        heading=view.key,
        axes=axes,
        **options,
    )


def plot_strongest(
    view: BandView,
    n_edges: int,
    ch_type: str | None,
    brain: str | None,
    axes: AxesLike,
    *,
    by_type: bool,
) -> Figure:
    """Draw the strongest connections between channels as arrows."""
    n_edges = check_count("n_edges", n_edges, 1)
    names, test = np.array(view.info["ch_names"]), "not tested"
    eligible = (np.abs(view.values) > 0) & ~np.eye(len(names), dtype=bool)
    if view.significant is not None:
        eligible &= view.significant
        test = significance_label("", True, *view.test)
    figure, panels = make_panels(view.info, ch_type, brain, axes, by_type=by_type)
    for ax, sensors in panels:
        here = np.isin(names, sensors.names)
        cells = np.flatnonzero(eligible & here & here[:, np.newaxis])
        strongest = cells[np.argsort(-np.abs(view.values.take(cells)))[:n_edges]]
        bands, seeds, targets = np.unravel_index(strongest, eligible.shape)
        columns = {
            "phase_channel": names[seeds],
            "amp_channel": names[targets],
            "band_pair": np.array(view.band_pairs)[bands],
            "strength": view.values.take(strongest),
        }
        set_title(
            ax,
            "Phase → amplitude" + f" ({sensors.ch_type})" * (len(panels) > 1),
            f"{len(strongest)} strongest of {len(cells)} connections: {test}",
        )
        draw_by_band(
            ax,
            sensors,
            pd.DataFrame(columns),
            view.band_pairs,
            view.label,
            "connection",
        )
    return figure


def plot_circle(
    values: Array, names: list[str], label: str, options: dict[str, Any]
) -> Figure:
    """Draw mne-connectivity's circle, by default in this package's style."""
    from mne_connectivity.viz import plot_connectivity_circle

    style: dict[str, Any] = {
        "n_lines": 50,
        "facecolor": "white",
        "textcolor": "black",
        "colormap": "viridis_r",  # the strongest lines are the darkest
        "node_colors": ["0.7"],
        "node_edgecolor": "white",
        "fontsize_title": font_points("medium"),
        "fontsize_names": font_points("x-small"),
        "fontsize_colorbar": font_points("small"),
        "colorbar_size": 0.4,
        "colorbar_pos": (0, 0.5),
    } | options
    figure, (style["ax"],) = make_axes(options["ax"], size=(PAGE_WIDTH, 6), polar=True)
    if options["ax"] is None:
        figure.set_facecolor(style["facecolor"])
    plot_connectivity_circle(values, short_names(names), **style | {"show": False})
    if style.get("colorbar", True):
        figure.axes[-1].set_ylabel(label, color=style["textcolor"])
    return finish(figure, style.get("show", True))
