"""Drawing on a head seen from above: maps and arrows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._checks import listing
from .._inputs.positions import sensor_positions
from .._typing import Array, Mask, Positions, Real
from .style import (
    Axes,
    AxesLike,
    Figure,
    Limits,
    ScalarMappable,
    add_colorbar,
    colour_scale,
    coloured_by,
    draw_note,
    literal,
    make_axes,
)

_SCALP_TYPES = ("eeg", "csd", "mag", "grad")
_TYPES = (*_SCALP_TYPES, "ecog", "seeg", "dbs")
_FEWEST_FOR_A_MAP = 4


@dataclass(frozen=True, eq=False)
class Head:
    """The sensors of one type, flattened as in MNE's topographic maps."""

    ch_type: str
    picks: Positions  # their positions in the Info
    names: list[str]
    xy: Real  # (n_picks, 2); paired gradiometers share a point
    outline: list[Real]  # the circle, the nose and the ears


def has_positions(info: mne.Info | None) -> bool:
    """Tell whether any channel can be drawn on a head."""
    return info is not None and bool(_located(info).any())


def find_heads(info: mne.Info | None, ch_type: str | None = None) -> list[Head]:
    """Lay out each channel type (or the one given), or say that positions lack."""
    if info is None or not has_positions(info):
        raise ValueError(
            "The channel positions are missing, so nothing can be drawn on a head. "
            "Call set_montage() on the recording before the analysis."
        )
    kinds = np.where(_located(info), info.get_channel_types(), "")
    present = [kind for kind in _TYPES if kind in kinds]
    if ch_type is not None and ch_type not in present:
        raise ValueError(
            f"There are no positions for ch_type={ch_type!r}. Choose from "
            f"{listing(present)}."
        )
    return [
        _flatten(info, kind, np.flatnonzero(kinds == kind))
        for kind in (present if ch_type is None else [ch_type])
    ]


def _located(info: mne.Info) -> Mask:
    known = np.isfinite(sensor_positions(info)).all(axis=1)
    return known & np.isin(info.get_channel_types(), _TYPES)


def _flatten(info: mne.Info, ch_type: str, picks: Positions) -> Head:
    """Read the layout off a sensor plot, the only public way to MNE's projection."""
    import matplotlib.figure

    places = sensor_positions(info)[picks].round(6)
    _, first, site = np.unique(places, axis=0, return_index=True, return_inverse=True)
    ax = matplotlib.figure.Figure().add_subplot()
    mne.viz.plot_sensors(
        mne.pick_info(info, picks[first], verbose="error"),
        ch_type=ch_type,
        axes=ax,
        show=False,
        verbose="error",
    )
    xy = np.asarray(ax.collections[0].get_offsets())[site]
    outline = [np.asarray(line.get_xydata()) for line in ax.lines]
    return Head(ch_type, picks, [info["ch_names"][pick] for pick in picks], xy, outline)


def _dots(ax: Axes, xy: Real, **style: Any) -> None:
    ax.scatter(xy[..., 0], xy[..., 1], **style)


def draw_head(ax: Axes, head: Head) -> None:
    """Draw the bare head, with a dot for each sensor."""
    for line in head.outline:
        ax.plot(*line.T, color="black", linewidth=1, clip_on=False)
    _dots(ax, head.xy, s=5, color="0.6", linewidths=0, clip_on=False)
    ax.set_aspect("equal")
    ax.set_axis_off()


def draw_topomap(
    ax: Axes,
    head: Head,
    values: ArrayLike,
    scale: ScalarMappable,
    *,
    marked: ArrayLike | None = None,
) -> None:
    """Map one value for each channel of the Info, leaving out the NaN ones.

    Sensors that share a place are averaged, and ``marked`` ones get a white dot.
    """
    shown = np.asarray(values, float)[head.picks]
    known = np.isfinite(shown)
    xy, site = np.unique(head.xy[known], axis=0, return_inverse=True)
    means = np.bincount(site, shown[known]) / np.bincount(site)
    if head.ch_type in _SCALP_TYPES and len(xy) >= _FEWEST_FOR_A_MAP:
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
    else:  # nothing is known about the space between so few, or implanted, contacts
        draw_head(ax, head)
        _dots(ax, xy, c=means, edgecolors="k", **coloured_by(scale))
    if not known.any():
        draw_note(ax, "No value")
    if marked is not None:
        dots = head.xy[np.asarray(marked, bool)[head.picks]]
        _dots(ax, dots, s=16, c="white", edgecolors="k", linewidths=0.6, zorder=9)


def draw_pattern(ax: Axes, head: Head, pattern: Array, title: str) -> None:
    """Map a spatial pattern, whose size means nothing, relative to its peak."""
    peak = np.fmax.reduce(np.abs(pattern[head.picks]))
    draw_topomap(ax, head, pattern / peak, colour_scale([-1, 1]))
    ax.set_title(title, fontsize="medium")


def add_pattern_colorbar(axes: Sequence[Axes]) -> None:
    """Put the colour bar of :func:`draw_pattern` beside some axes."""
    add_colorbar(colour_scale([-1, 1]), axes, "Pattern (share of its peak)", shrink=0.7)


def plot_topomaps(
    values: ArrayLike,
    info: mne.Info | None,
    titles: Sequence[str],
    label: str,
    *,
    marked: ArrayLike | None = None,
    ch_type: str | None = None,
    vlim: Limits = (None, None),
    cmap: Any = None,
    n_cols: int = 5,
    axes: AxesLike = None,
) -> Figure:
    """Map ``values`` ``(n_maps, n_channels)``, on one colour scale per channel type.

    ``titles`` and ``label`` are drawn as given: pass users' text through ``literal``.
    """
    maps = np.atleast_2d(np.asarray(values, float))
    marks = np.zeros(maps.shape, bool) if marked is None else np.atleast_2d(marked)
    heads = find_heads(info, ch_type)
    n_cols = min(n_cols, len(maps)) if len(heads) == 1 else len(maps)
    size = (2.4 + 1.0 / n_cols, 2.7)
    figure, panels = make_axes(axes, len(heads) * len(maps), n_cols=n_cols, size=size)
    for index, head in enumerate(heads):
        row = panels[index * len(maps) :][: len(maps)]
        scale = colour_scale(maps[:, head.picks], vlim=vlim, cmap=cmap, from_zero=False)
        for ax, one_map, mark, title in zip(row, maps, marks, titles, strict=True):
            draw_topomap(ax, head, one_map, scale, marked=mark)
            suffix = f" ({head.ch_type})" if len(heads) > 1 else ""
            ax.set_title(title + suffix, fontsize="medium")
        add_colorbar(scale, row, label, shrink=0.8)
    return figure


def draw_arrows(
    ax: Axes,
    head: Head,
    pairs: Sequence[tuple[str, str]],
    colours: Sequence[Any],
    widths: ArrayLike = 2.0,
) -> None:
    """Join named channels by arrows, the first on top; a ring joins one to itself.

    Every name must be among ``head.names``. Arrows bend, so that A → B and B → A, or
    one pair given twice, stay apart.
    """
    from matplotlib.patches import FancyArrowPatch

    place = dict(zip(head.names, head.xy, strict=True))
    line_widths = np.broadcast_to(widths, len(pairs))
    for index in reversed(range(len(pairs))):
        start, end = (place[name] for name in pairs[index])
        n_earlier = list(pairs[:index]).count(pairs[index])
        style = {"linewidth": line_widths[index], "zorder": 4, "clip_on": False}
        if np.array_equal(start, end):
            size = (13 + 6 * n_earlier) ** 2
            _dots(ax, start, s=size, c="none", edgecolors=[colours[index]], **style)
            continue
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={0.15 + 0.15 * n_earlier}",
            mutation_scale=9 + 2.5 * line_widths[index],
            color=colours[index],
            shrinkA=1,
            shrinkB=3,
            **style,
        )
        ax.add_patch(arrow)
    _name_ends(ax, place, pairs)


def _name_ends(
    ax: Axes, place: dict[str, Array], pairs: Sequence[tuple[str, str]]
) -> None:
    """Write each name on the side away from its arrows, to leave their heads clear."""
    from matplotlib.patheffects import withStroke

    away = {name: np.array([0, 1e-6]) for pair in pairs for name in pair}
    for start, end in pairs:
        step = place[end] - place[start]
        step = step / (np.linalg.norm(step) or 1)
        away[start] -= step / 2
        away[end] += step
    for name, side in away.items():
        _dots(ax, place[name], s=14, color="black", linewidths=0, zorder=5)
        gap = (20, 15) if (name, name) in pairs else (14, 9)  # outside a ring
        ax.annotate(
            literal(name),
            tuple(place[name]),
            xytext=tuple(side / np.linalg.norm(side) * gap),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="small",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            annotation_clip=False,
            zorder=6,
        )
