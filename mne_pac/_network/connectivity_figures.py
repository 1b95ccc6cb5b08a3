"""The figures of a PACConnectivity, all of which show direction."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_count, listing
from .._figures.head import Head, draw_arrows, draw_head, find_heads
from .._figures.matrix import plot_matrices
from .._figures.roles import plot_roles
from .._figures.style import (
    PALETTE,
    Limits,
    draw_note,
    finish,
    index_label,
    literal,
    make_axes,
    significance_label,
)
from .._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from .connectivity_result import PACConnectivity

BandPairs = str | Sequence[str] | None


def plot_connectivity_matrix(
    con: "PACConnectivity",
    band_pair: BandPairs = None,
    *,
    alpha: float | None = 0.05,
    correction: str | None = "maxstat",
    vlim: Limits = (None, None),
    cmap: Any = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot the directed matrix: rows give the phase, columns the amplitude.

    Significant entries have a white dot, and missing ones are grey.

    Parameters
    ----------
    band_pair : str | list of str | None
        The band pairs, such as ``"theta-gamma"``, a panel for each. None is all.
    alpha : float | None
        The level of the test, if surrogates were computed. None marks nothing.
    correction : str | None
        As in :meth:`~mne_pac.PACConnectivity.significant`.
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
    titles, values, significant = _select(con, band_pair, alpha, correction)
    figure = plot_matrices(
        values,
        con.names,
        titles,
        _label(con),
        marked=significant,
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
    if axes is None and significant is not None:
        key = significance_label("dots", significant, alpha, correction)
        figure.suptitle(key, fontsize="medium")
    return finish(figure, show)


def plot_connectivity_topomap(
    con: "PACConnectivity",
    kind: str | None = None,
    *,
    band_pair: BandPairs = None,
    alpha: float | None = 0.05,
    correction: str | None = "maxstat",
    ch_type: str | None = None,
    vlim: Limits = (None, None),
    cmap: Any = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Map the coupling on a head. White dots mark ends of significant connections.

    Parameters
    ----------
    kind : "local" | "phase" | "amplitude" | None
        Each channel with itself; the mean of the connections to other channels in
        which it gives the phase; or of those in which it gives the amplitude. None is
        each that the result allows.
    band_pair : str | list of str | None
        The band pairs, such as ``"theta-gamma"``, a map for each. None is all.
    alpha : float | None
        The level of the test, if surrogates were computed. None marks nothing.
    correction : str | None
        As in :meth:`~mne_pac.PACConnectivity.significant`.
    ch_type : str | None
        The channel type. None draws each on its own heads.
    vlim : tuple of float or None
        The ends of the colour scales.
    cmap : str | matplotlib.colors.Colormap | None
        The colours.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw: by channel type, then kind, then band pair.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    titles, values, significant = _select(con, band_pair, alpha, correction)
    if isinstance(con.indices, str):
        seeds, targets = np.indices(values.shape[1:]).reshape(2, -1)
    else:
        seeds, targets = np.asarray(con.indices)
    figure = plot_roles(
        values[:, seeds, targets],
        None if significant is None else significant[:, seeds, targets],
        (seeds, targets),
        con.info,
        titles,
        _label(con),
        kind=kind,
        ch_type=ch_type,
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
    if axes is None and significant is not None:
        key = significance_label("dots", significant, alpha, correction)
        figure.suptitle(key, fontsize="medium")
    return finish(figure, show)


def plot_connectivity_arrows(
    con: "PACConnectivity",
    band_pair: BandPairs = None,
    *,
    n_edges: int = 10,
    alpha: float | None = 0.05,
    correction: str | None = "maxstat",
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw the strongest connections on a head, from phase to amplitude.

    An arrow's width is proportional to its value. Only connections between different
    channels of one type are drawn. One pair of sources lights up many neighbouring
    sensors; :func:`~mne_pac.detect_network` reduces those to one edge.

    Parameters
    ----------
    band_pair : str | list of str | None
        The band pairs, such as ``"theta-gamma"``, a colour for each. None is all.
    n_edges : int
        The most arrows on one head.
    alpha : float | None
        If surrogates were computed, only connections significant at this level are
        drawn. None draws the strongest, significant or not.
    correction : str | None
        As in :meth:`~mne_pac.PACConnectivity.significant`.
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
    n_edges = check_count("n_edges", n_edges, 1)
    titles, values, significant = _select(con, band_pair, alpha, correction)
    eligible = (np.abs(values) > 0) & ~np.eye(len(con.names), dtype=bool)
    test = "not tested"
    if significant is not None:
        eligible &= significant
        test = significance_label("", True, alpha, correction)
    heads = find_heads(con.info, ch_type)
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
    return finish(figure, show)


def _draw_strongest(
    ax: "Axes", head: Head, strengths: Array, titles: list[str], n_edges: int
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


def _select(
    con: "PACConnectivity",
    band_pair: BandPairs,
    alpha: float | None,
    correction: str | None,
) -> tuple[list[str], Array, Array | None]:
    """Give the chosen band pairs' titles, matrices and significant entries."""
    known = list(con.band_pairs)
    wanted = [band_pair] if isinstance(band_pair, str) else band_pair
    wanted = known if wanted is None else list(wanted)
    if not wanted or not set(wanted) <= set(known):
        raise ValueError(
            f"band_pair must be among {listing(known)}, got {band_pair!r}."
        )
    chosen = [known.index(name) for name in wanted]
    values, significant = np.moveaxis(con.get_data("dense"), -1, 0)[chosen], None
    if alpha is not None and con.pvalues is not None:
        significant = np.moveaxis(con.significant(alpha, correction), -1, 0)[chosen]
    return [literal(name) for name in wanted], values, significant


def _label(con: "PACConnectivity") -> str:
    return index_label(con.method, con.unit)
