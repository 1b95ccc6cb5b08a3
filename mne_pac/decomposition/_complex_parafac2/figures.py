"""Figures of a complex PARAFAC2: the components, a pair, and its scalp matrix."""

from typing import TYPE_CHECKING

import numpy as np

from ..._figures.head import find_heads
from ..._figures.matrix import plot_matrices
from ..._figures.style import PALETTE, despine, finish, make_axes
from ..._typing import Array, Real
from .._ged_cfc.figures import add_pattern_colorbar, draw_pattern

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..._figures.style import AxesLike
    from .result import ComplexPARAFAC2Result

_FREQUENCY = "Frequency (Hz)"
_POWER = "Relative power (dB)"
_DEGENERATE = 0.9  # cosine between two patterns


def plot_components(
    result: "ComplexPARAFAC2Result",
    *,
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw each component's pattern, with its stability, beside its spectrum.

    Two patterns that are nearly alike are marked as mixed. What tells them apart is
    then too faint to see here, and :meth:`plot_pair` shows it.

    Parameters
    ----------
    ch_type : str | None
        The channel type to map. None is the first that has positions.
    axes : array of matplotlib.axes.Axes | None
        Two for each component: the map, then the spectrum.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    head = find_heads(result.info, ch_type)[0]
    figure, panels = make_axes(axes, 2 * result.rank, size=(2.7, 2.3))
    spectra, cosines = _decibels(result.sources), result._cosines()
    for component, stability in enumerate(result.stability):
        scalp, ax = panels[2 * component :][:2]
        note = "" if np.isnan(stability) else f"\nstability {stability:.2f}"
        if cosines[component].max() > _DEGENERATE:
            note += f"\nmixed with {cosines[component].argmax()}"
        pattern = result.patterns[:, component]
        draw_pattern(scalp, head, pattern, f"Component {component}{note}")
        ax.plot(result.freqs, spectra.T, color="0.88", linewidth=0.8)
        ax.plot(result.freqs, spectra[component], color=PALETTE[0])
        ax.set(xlabel=_FREQUENCY, ylabel=_POWER)
        despine(ax)
    add_pattern_colorbar(panels)
    return finish(figure, show)


def plot_pair(
    result: "ComplexPARAFAC2Result",
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    pair: tuple[int, int] | None = None,
    rotate: bool = True,
    ch_type: str | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw two components: their patterns, their spectra and their phase lag index.

    Parameters
    ----------
    fmin, fmax : float | None
        The band, in Hz.
    pair : tuple of int | None
        The components. None is the strongest pair in the band.
    rotate : bool
        Whether to use :meth:`pair_patterns` in place of the fitted patterns.
    ch_type : str | None
        The channel type to map. None is the first that has positions.
    axes : array of matplotlib.axes.Axes | None
        Four: two maps, the spectra and the index.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    band = result._edges(fmin, fmax)
    pair = result._pair(pair, band)
    title = f"{_title(pair, band)}: {result.pli(*band)[pair]:.2f}"
    head = find_heads(result.info, ch_type)[0]
    figure, (*maps, power, lag) = make_axes(axes, 4, n_cols=2, size=(3.8, 3.0))
    patterns, sources = result._components(pair, rotate)
    for index, spectrum in enumerate(_decibels(sources)):
        name = f"Source {'AB'[index]}" if rotate else f"Component {pair[index]}"
        draw_pattern(maps[index], head, patterns[:, index], name)
        power.plot(result.freqs, spectrum, color=PALETTE[index], label=name)
    add_pattern_colorbar(maps)
    power.set_ylabel(_POWER)
    power.legend(frameon=False)
    lag.plot(result.freqs, result.pli_spectrum[pair], color="black")
    lag.set(ylabel="Phase lag index", ylim=(0, 1.02))
    lag.set_title(title, fontsize="medium")
    for ax in (power, lag):
        ax.axvspan(*band, color="0.92", zorder=0)
        ax.set_xlabel(_FREQUENCY)
        despine(ax)
    return finish(figure, show)


def plot_scalp_matrix(
    result: "ComplexPARAFAC2Result",
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    weighted: bool = False,
    pair: tuple[int, int] | None = None,
    rotate: bool = True,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Draw the channels x channels matrix of :meth:`to_connectivity`.

    Parameters
    ----------
    fmin, fmax : float | None
        The band, in Hz.
    weighted : bool
        Whether to weight by the components' amplitude.
    pair : tuple of int | None
        The components. None is the strongest pair in the band.
    rotate : bool
        Whether to use :meth:`pair_patterns` in place of the fitted patterns.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    band = result._edges(fmin, fmax)
    pair = result._pair(pair, band, weighted)
    figure = plot_matrices(
        [result._scalp_matrix(band, pair, weighted, rotate)],
        result.info["ch_names"],
        [_title(pair, band)],
        "PLI × patterns" + " × amplitude" * bool(weighted),
        ylabel="Channel",
        xlabel="Channel",
        axes=axes,
    )
    return finish(figure, show)


def _title(pair: tuple[int, int], band: tuple[float, float]) -> str:
    return f"Components {pair[0]} and {pair[1]}, {band[0]:.3g}–{band[1]:.3g} Hz"


def _decibels(sources: Array) -> Real:
    power = np.sum(np.abs(sources) ** 2, axis=(0, 2))
    return 10 * np.log10(np.maximum(power / power.max(), 1e-12))
