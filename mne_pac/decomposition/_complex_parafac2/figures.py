"""Figures of a complex PARAFAC2: the components, a pair, and its scalp matrix."""

import numpy as np

from ..._figures.head import add_pattern_colorbar, draw_pattern
from ..._figures.sensors import Sensors
from ..._figures.style import (
    PAGE_WIDTH,
    PALETTE,
    AxesLike,
    Figure,
    despine,
    make_axes,
    set_title,
)
from ..._typing import Array, Real

_FREQUENCY = "Frequency (Hz)"
_POWER = "Relative power (dB)"
_DEGENERATE = 0.9  # cosine between two patterns


def plot_components(
    head: Sensors,
    patterns: Real,
    freqs: Real,
    sources: Array,
    stabilities: Real,
    cosines: Real,
    axes: AxesLike,
) -> Figure:
    """Draw each component's pattern beside its spectrum."""
    figure, panels = make_axes(axes, 2 * len(stabilities), size=(PAGE_WIDTH / 4, 2.3))
    spectra = _decibels(sources)
    for component, stability in enumerate(stabilities):
        scalp, ax = panels[2 * component :][:2]
        note = "" if np.isnan(stability) else f"\nstability {stability:.2f}"
        if cosines[component].max() > _DEGENERATE:
            note += f"\nmixed with {cosines[component].argmax()}"
        pattern = patterns[:, component]
        draw_pattern(scalp, head, pattern, f"Component {component}{note}")
        ax.plot(freqs, spectra.T, color="0.88", linewidth=0.8)
        ax.plot(freqs, spectra[component], color=PALETTE[0])
        ax.set(xlabel=_FREQUENCY, ylabel=_POWER)
        despine(ax)
    add_pattern_colorbar(panels)
    return figure


def plot_pair(
    head: Sensors,
    names: list[str],
    components: tuple[Real, Array],
    freqs: Real,
    pli: Real,
    band: tuple[float, float],
    title: str,
    axes: AxesLike,
) -> Figure:
    """Draw two components' patterns and spectra, and their phase lag index."""
    figure, (*maps, power, lag) = make_axes(axes, 4, n_cols=2, size=(3.5, 2.7))
    patterns, sources = components
    spectra = _decibels(sources)
    for index, name in enumerate(names):
        draw_pattern(maps[index], head, patterns[:, index], name)
        power.plot(freqs, spectra[index], color=PALETTE[index], label=name)
    add_pattern_colorbar(maps)
    power.set_ylabel(_POWER)
    power.legend(frameon=False)
    lag.plot(freqs, pli, color="black")
    lag.set(ylabel="Phase lag index", ylim=(0, 1.02))
    set_title(lag, title)
    for ax in (power, lag):
        ax.axvspan(*band, color="0.92", zorder=0)
        ax.set_xlabel(_FREQUENCY)
        despine(ax)
    return figure


def pair_title(pair: tuple[int, int], band: tuple[float, float]) -> str:
    """Name a pair of components and a band."""
    return f"Components {pair[0]} and {pair[1]}, {band[0]:.3g}–{band[1]:.3g} Hz"


def _decibels(sources: Array) -> Real:
    power = np.sum(np.abs(sources) ** 2, axis=(0, 2))
    return 10 * np.log10(np.maximum(power / power.max(), 1e-12))
