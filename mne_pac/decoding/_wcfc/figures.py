"""The weights of a fitted WCFC, by frequency."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._figures.style import (
    AMP_FREQ,
    PALETTE,
    PHASE_FREQ,
    despine,
    finish,
    literal,
    make_axes,
)
from ..._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..._figures.style import AxesLike
    from .estimator import WCFC


def plot_weights(
    wcfc: "WCFC", *, axes: "AxesLike" = None, show: bool = True
) -> "Figure":
    """Plot how much weight each band gets, with a line for each channel.

    The legend gives ``cross_share_``. More than seven channels are drawn in grey,
    under their mean.

    Parameters
    ----------
    axes : list of Axes | None
        Two axes: one for the slow waves and one for the fast envelopes.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The figure.
    """
    check_is_fitted(wcfc)
    figure, (slow, fast) = make_axes(axes, 2)
    labels = [
        f"{literal(name)} ({'flat' if np.isnan(share) else f'{share:.0%}'})"
        for name, share in zip(wcfc.ch_names_, wcfc.cross_share_, strict=True)
    ]
    weights = np.split(wcfc.band_weights_, [len(wcfc.phase_bands_)], axis=1)
    _draw_lines(slow, wcfc.phase_bands_.mean(axis=1), weights[0])
    handles = _draw_lines(fast, wcfc.amp_bands_.mean(axis=1), weights[1])
    top = 1.08 * np.nanmax(wcfc.band_weights_)
    for ax in (slow, fast):
        ax.set(ylim=(0, top or 1), ylabel="Root-mean-square weight (a.u.)")
        despine(ax)
    slow.set(title="Slow waves", xlabel=PHASE_FREQ)
    fast.set(title="Fast envelopes", xlabel=AMP_FREQ)
    if len(labels) > len(PALETTE):
        labels = [f"Mean of {len(labels)} ({np.nanmean(wcfc.cross_share_):.0%})"]
    fast.legend(handles, labels, title="Channel (cross-frequency share)")
    return finish(figure, show)


def _draw_lines(ax: "Axes", freqs: Array, weights: Array) -> list[Any]:
    """Draw ``(n_channels, n_freqs)``, and return the lines that the legend names."""
    order = np.argsort(freqs)
    freqs, weights = freqs[order], weights[:, order]
    if len(weights) > len(PALETTE):
        ax.plot(freqs, weights.T, color="0.75", linewidth=0.6, marker=".", markersize=2)
        weights = np.nanmean(weights, axis=0, keepdims=True)
    if len(freqs) <= 9:
        ax.set_xticks(freqs)
    return [
        ax.plot(freqs, row, color=colour, marker="o", markersize=4)[0]
        for row, colour in zip(weights, PALETTE, strict=False)
    ]
