"""The figures of a study's page. Each function draws those of one section."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import matplotlib as mpl
import mne
import numpy as np
import xarray as xr

from .._figures.roles import plot_roles
from .._figures.style import Figure, colour_scale, index_label, literal, make_axes
from .._network.network_result import PACNetwork
from .._typing import Array
from .._waveform.edge_figures import draw_edge_view
from .._waveform.edge_view import EdgeView
from .._waveform.figures import plot_peak_average
from .close_ups import CloseUp
from .page import pixels
from .results import write_figure


class Slide(NamedTuple):
    """A figure, with its caption and the name of its file among the results."""

    figure: Figure
    caption: str
    stem: str | None = None


Drawing = Callable[[], Iterable[Slide]]


def render(drawing: Drawing, options: Namespace) -> list[tuple[Array, str]]:
    """Draw a section's figures as images. This is slow, so the workers share it."""
    mpl.use("agg")
    import matplotlib.pyplot as plt

    images = []
    for figure, caption, stem in drawing():
        plt.close(figure)  # it can still be saved
        images.append((pixels(figure), caption))
        if stem and options.results is not None:
            write_figure(options.results, stem, figure)
    return images


def single(plot: Callable[..., Figure], caption: str, stem: str) -> Iterator[Slide]:
    """Draw one of a result's own figures."""
    yield Slide(plot(show=False), caption, stem)


def evidence(views: list[tuple[EdgeView, str, str]]) -> Iterator[Slide]:
    """Draw the signals behind some edges."""
    for view, caption, stem in views:
        yield Slide(draw_edge_view(view), caption, stem)


def matrices(network: PACNetwork, stems: dict[str, str]) -> Iterator[Slide]:
    """Draw some band pairs on one colour scale."""
    scale = colour_scale(network.strength)
    shared: dict[str, Any] = {"vlim": scale.get_clim(), "cmap": scale.cmap}
    caption = "Rows give the phase, and columns the amplitude."
    if network.strength.isnull().any():
        caption += " Dark grey is missing."
    for band_pair, stem in stems.items():
        yield Slide(network.plot_matrix(band_pair, **shared, show=False), caption, stem)


def head_maps(
    means: xr.DataArray,
    info: mne.Info,
    settings: dict[str, Any],
    tested: bool,
    stem: str,
) -> Iterator[Slide]:
    """Map each channel's coupling with itself, and to and from the others."""
    label = index_label(settings["index"], settings["unit"])
    seeds, targets = np.indices(means.shape[:2]).reshape(2, -1)
    figure = plot_roles(
        means.values[seeds, targets].T,
        None,
        (seeds, targets),
        info,
        [literal(name) for name in means["band_pair"].values],
        f"{label} above chance" if tested else label,
    )
    caption = (
        "The mean over subjects, significant or not: each channel with itself, and the "
        "mean of its connections to and from the other channels."
    )
    yield Slide(
        figure, caption + " Chance is the mean of the surrogates." * tested, stem
    )


def comodulograms(
    close_ups: dict[str, CloseUp], phase_band: tuple[float, float], caption: str
) -> Iterator[Slide]:
    """Draw each subject's comodulogram, beside the amplitude at each slow phase."""
    for subject, (pac, *_) in close_ups.items():
        has_profile = pac.profile is not None
        figure, panels = make_axes(None, 1 + has_profile, size=(4.2, 3.6))
        pac.plot(axes=panels[0], show=False)
        if has_profile:
            spacing = np.diff(pac.phase_freqs).max() / 2
            nearby = (phase_band[0] - spacing, phase_band[1] + spacing)
            pac.plot_phase(phase_freq=nearby, axes=panels[1], show=False)
        yield Slide(figure, f"{subject}: {caption}")


def waveforms(close_ups: dict[str, CloseUp], caption: str) -> Iterator[Slide]:
    """Draw each subject's average around the slow wave's peaks."""
    for subject, (_, average, info) in close_ups.items():
        yield Slide(plot_peak_average(average, info), f"{subject}: {caption}")
