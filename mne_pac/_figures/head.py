"""Maps of a value for each channel: on a head, or on grids and shafts."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._checks import listing
from .._inputs.names import INTRACRANIAL_TYPES, SCALP_TYPES
from .._inputs.positions import sensor_positions
from .._typing import Array, Mask
from .contacts import as_implanted, look_like_shafts
from .sensors import Sensors, on_head
from .style import (
    MISSING_COLOUR,
    PAGE_WIDTH,
    Axes,
    ScalarMappable,
    add_colorbar,
    colour_scale,
    coloured_by,
    draw_dots,
    draw_marks,
    draw_note,
    panel_size,
    set_title,
    short_names,
)

_TYPES = (*SCALP_TYPES, *INTRACRANIAL_TYPES)
_FEWEST_FOR_A_MAP = 4


def located(info: mne.Info) -> Mask:
    """Mark the EEG, MEG and intracranial channels that have a position."""
    known = np.isfinite(sensor_positions(info)).all(axis=1)
    return known & np.isin(info.get_channel_types(), _TYPES)


def has_positions(info: mne.Info | None) -> bool:
    """Tell whether any channel has a position."""
    return info is not None and bool(located(info).any())


def can_map(info: mne.Info | None) -> bool:
    """Tell whether there are positions, or else contacts whose names give an order."""
    return info is not None and (has_positions(info) or bool(_lay_out(info, _TYPES)))


def find_heads(info: mne.Info | None, ch_type: str | None = None) -> list[Sensors]:
    """Lay out each channel type (or the one given), or say that positions lack."""
    if info is None or not can_map(info):
        raise ValueError(
            "The channel positions are missing, so nothing can be drawn on a head. "
            "Call set_montage() on the recording before the analysis."
        )
    wanted = [kind for kind in _TYPES if ch_type in (kind, None)]
    if ch_type is None and has_positions(info):
        placed = np.array(info.get_channel_types())[located(info)]
        wanted = [kind for kind in wanted if kind in placed]
    if not (found := _lay_out(info, wanted)):
        raise ValueError(
            f"There are no positions for ch_type={ch_type!r}. Choose from "
            f"{listing([sensors.ch_type for sensors in _lay_out(info, _TYPES)])}."
        )
    return found


def _lay_out(info: mne.Info, ch_types: Sequence[str]) -> list[Sensors]:
    kinds, known = np.array(info.get_channel_types()), located(info)
    found: list[Sensors | None] = []
    for kind in ch_types:
        picks = np.flatnonzero(kinds == kind)
        if kind in SCALP_TYPES and known[picks].any():
            found.append(on_head(info, picks[known[picks]], kind))
        elif len(picks) and are_implanted(info, picks).all():
            found.append(as_implanted(info, picks, kind))
    return [sensors for sensors in found if sensors]


def are_implanted(info: mne.Info, picks: Array) -> Mask:
    """Mark intracranial contacts, also those typed as EEG that have no position."""
    kinds = np.array(info.get_channel_types())[picks]
    eeg = picks[kinds == "eeg"]
    names = [info["ch_names"][pick] for pick in eeg]
    mistyped = not located(info)[eeg].any() and look_like_shafts(names)
    return np.isin(kinds, INTRACRANIAL_TYPES) | ((kinds == "eeg") & mistyped)


def draw_sensors(ax: Axes, sensors: Sensors, gap: float = 5) -> Any:
    """Draw the bare sensors so that they fill the panel, and give its ``Labels``.

    Captions stay ``gap`` points away from their sensor.
    """
    from matplotlib.collections import LineCollection

    from .labels import Labels

    colour = "0.4" if sensors.shape == "head" else "0.78"
    width = 0.4 if sensors.shape == "brain" else 0.7
    ax.add_collection(
        LineCollection(sensors.outline, colors=colour, linewidths=width, zorder=1)
    )
    draw_dots(
        ax, sensors.xy, s=4 if len(sensors.xy) > 100 else 7, color="0.6", linewidths=0
    )
    extent = np.ptp(sensors.bounds, axis=0).max() or 1
    room = (
        0.1
        * (np.ptp(sensors.bounds, axis=0).mean() or 1)
        * np.array([[-1.0], [1.0]])
        * (1, 0.5 if sensors.shape == "head" else 1)
    )
    avoided = sensors.xy
    if sensors.shape == "circle":  # the names go around it
        beside = min(0.1 + 0.015 * max(map(len, sensors.names)), 0.45)
        room += extent * np.array([[-beside, -0.03], [beside, 0.03]])
        avoided = np.vstack([sensors.outline[0] * r for r in np.arange(0.1, 1, 0.1)])
    elif sensors.captions and sensors.shape != "brain":
        longest = max(len(text) for text, _ in sensors.captions)
        # Beside a few rows there is room above them instead.
        room[0, 0] -= extent * min(0.035 * longest, 0.1 * len(sensors.captions), 0.5)
    ax.update_datalim(sensors.bounds + room)
    ax.margins(0)
    shared = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
    ax.set_aspect("equal", adjustable="box" if shared else "datalim")
    ax.set_axis_off()
    labels = Labels(ax, avoided)
    texts = short_names([text for text, _ in sensors.captions])
    for text, (_, xy) in zip(texts, sensors.captions, strict=True):
        labels.name(text, xy, gap=gap, caption=True)
    return labels


def draw_topomap(
    ax: Axes,
    head: Sensors,
    values: ArrayLike,
    scale: ScalarMappable,
    *,
    marked: ArrayLike | None = None,
    suspect: ArrayLike | None = None,
) -> None:
    """Map one value for each channel of the Info, with a grey dot where it is NaN.

    Sensors that share a place are averaged. ``marked`` ones get a white dot, or a cross
    if they are ``suspect``.
    """
    shown = np.asarray(values, float)[head.picks]
    known = np.isfinite(shown)
    xy, site = np.unique(head.xy[known], axis=0, return_inverse=True)
    means = np.bincount(site, shown[known]) / np.bincount(site)
    size = 4.0
    if head.shape == "contacts":  # as wide as they are apart
        size = np.clip(
            0.5 * panel_size(ax).min() / (np.ptp(head.xy, axis=0).max() + 1), 3, 11
        )
    if head.shape == "head" and len(xy) >= _FEWEST_FOR_A_MAP:
        circle = head.outline[0]
        centre = (circle.max(axis=0) + circle.min(axis=0)) / 2
        mne.viz.plot_topomap(
            means,
            xy,
            sphere=(*centre, 0, np.ptp(circle[:, 0]) / 2),
            extrapolate="head" if head.ch_type in ("eeg", "csd") else "local",
            cmap=scale.cmap,
            cnorm=scale.norm,
            contours=0,
            res=128,
            axes=ax,
            show=False,
        )
        ax.set_anchor("N")  # or the layout can push the title off the figure
    else:  # nothing is known about the space between so few, or implanted, contacts
        draw_sensors(ax, head, gap=3 + size / 2)
        draw_dots(
            ax,
            xy,
            s=size**2,
            c=means,
            edgecolors="0.3",
            linewidths=0.3,
            **coloured_by(scale),
        )
    if not known.all():
        draw_dots(ax, head.xy[~known], s=size**2, c=MISSING_COLOUR, linewidths=0)
    if not known.any():
        draw_note(ax, "No value")
    if marked is not None:
        doubted = None if suspect is None else np.asarray(suspect)[head.picks]
        own = np.asarray(marked)[head.picks]
        draw_marks(
            ax,
            head.xy,
            own,
            doubted,
            min(4, 0.6 * size) if head.shape == "contacts" else 4,
        )


def draw_pattern(ax: Axes, head: Sensors, pattern: Array, title: str) -> None:
    """Map a spatial pattern, whose size means nothing, relative to its peak."""
    peak = np.fmax.reduce(np.abs(pattern[head.picks]))
    draw_topomap(ax, head, pattern / peak, colour_scale([-1, 1]))
    set_title(ax, title)


def add_pattern_colorbar(axes: Sequence[Axes]) -> None:
    """Put the colour bar of :func:`draw_pattern` beside some axes."""
    add_colorbar(colour_scale([-1, 1]), axes, "Pattern (share of its peak)", shrink=0.7)


def map_size(n_cols: int) -> tuple[float, float]:
    """Size a row of maps with one colour bar, so that up to four fit on a page."""
    width = max(min(2.4 + 1.1 / n_cols, PAGE_WIDTH / n_cols), 1.75)
    return width, width - 1.1 / n_cols + 0.5


def draw_maps(
    panels: Sequence[Axes],
    head: Sensors,
    maps: Array,
    titles: Sequence[str],
    label: str,
    *,
    marked: Any = False,
    suspect: Any = False,
    **colours: Any,
) -> None:
    """Map ``(n_maps, n_channels)`` beside one colour bar, made with ``colours``."""
    scale = colour_scale(maps[:, head.picks], from_zero=False, **colours)
    maps, marks, doubts = np.broadcast_arrays(maps, marked, suspect)
    for index, (ax, title) in enumerate(zip(panels, titles, strict=True)):
        draw_topomap(
            ax, head, maps[index], scale, marked=marks[index], suspect=doubts[index]
        )
        set_title(ax, title)
    add_colorbar(scale, list(panels), label, shrink=0.8)
