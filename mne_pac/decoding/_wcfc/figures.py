"""The weights of a fitted WCFC, by frequency."""

from typing import Any

import numpy as np
import pandas as pd

from ..._figures.style import (
    AMP_FREQ,
    PALETTE,
    PHASE_FREQ,
    Axes,
    AxesLike,
    Figure,
    despine,
    make_axes,
    set_title,
    short,
)
from ..._typing import Array


def plot_weights(
    band_weights: Array, bands: tuple[Array, Array], shares: pd.Series, axes: AxesLike
) -> Figure:
    """Draw each channel's weights over the slow ``bands``, then the fast ones."""
    figure, (slow, fast) = make_axes(axes, 2, size=(3.5, 3.2))
    labels = [
        f"{short(name)} ({'flat' if np.isnan(share) else f'{share:.0%}'})"
        for name, share in shares.items()
    ]
    weights = np.split(band_weights, [len(bands[0])], axis=1)
    _draw_lines(slow, bands[0].mean(axis=1), weights[0])
    handles = _draw_lines(fast, bands[1].mean(axis=1), weights[1])
    top = 1.08 * np.nanmax(band_weights)
    for ax in (slow, fast):
        ax.set(ylim=(0, top or 1), ylabel="Root-mean-square weight (a.u.)")
        despine(ax)
    for ax, title, label in (
        (slow, "Slow waves", PHASE_FREQ),
        (fast, "Fast envelopes", AMP_FREQ),
    ):
        ax.set_xlabel(label)
        set_title(ax, title)
    if len(labels) > len(PALETTE):
        labels = [f"Mean of {len(labels)} ({shares.mean():.0%})"]
    fast.legend(
        handles,
        labels,
        title="Channel (cross-frequency share)",
        fontsize="small",
        title_fontsize="small",
        ncols=2 if len(labels) > 3 else 1,
    )
    return figure


def _draw_lines(ax: Axes, freqs: Array, weights: Array) -> list[Any]:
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
