"""Directed connections as arrows, on whichever drawing suits the sensors."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import check_option
from .._inputs.names import INTRACRANIAL_TYPES, SCALP_TYPES
from .._typing import Mask, Positions
from .brain import in_brain
from .contacts import as_implanted
from .head import are_implanted, draw_sensors, located
from .sensors import Sensors, joined, on_circle, on_head, side_by_side
from .style import (
    PALETTE,
    SUSPECT_LINE,
    Axes,
    AxesLike,
    Figure,
    distinct_colours,
    draw_dots,
    draw_note,
    legend_below,
    make_axes,
    short_names,
)

ENDS = ["phase_channel", "amp_channel"]
_MOST_NAMES = 40  # with more ends than this, only a few edges are named
_FEW_EDGES = 12
_WIDEST = 2.2  # points
_LONGEST_ROW = 12  # of the channels that lack a position among those that have one


def make_panels(
    info: mne.Info,
    ch_type: str | None,
    brain: str | None,
    axes: AxesLike,
    *,
    by_type: bool = False,
) -> tuple[Figure, list[tuple[Axes, Sensors]]]:
    """Lay out all channels in one panel, or each type in one of several."""
    kinds = np.array(info.get_channel_types())
    check_option("ch_type", ch_type, [*dict.fromkeys(kinds.tolist()), None])
    sets = [np.flatnonzero((kinds == ch_type) | (ch_type is None))]
    n_axes = np.size(np.array(axes, object))
    if ch_type is None and brain is None and (n_axes > 1 or (by_type and axes is None)):
        known = kinds[located(info)] if located(info).any() else kinds
        order = dict.fromkeys([*SCALP_TYPES, *INTRACRANIAL_TYPES, *known])
        sets = [np.flatnonzero(kinds == kind) for kind in order if kind in known]
    drawings = [
        _lay_out(info, picks) if brain is None else in_brain(info, picks, brain)
        for picks in sets
    ]
    wide = len(drawings) > 1 or drawings[0].shape == "mixed"
    size = (7 / min(len(drawings), 2), 4.0) if wide else (4.8, 5.2)
    figure, panels = make_axes(axes, len(drawings), n_cols=2, size=size)
    if axes is None and drawings[0].shape == "circle" and set(kinds) & {*SCALP_TYPES}:
        note = "The channel positions are missing: set a montage."
        figure.supxlabel(note, fontsize="small", wrap=True)
    return figure, list(zip(panels, drawings, strict=True))


def _lay_out(info: mne.Info, picks: Positions) -> Sensors:
    """Give every channel a place, so that an edge may join any two."""
    names, kinds = info["ch_names"], np.array(info.get_channel_types())
    placed, parts = picks[located(info)[picks]], []
    for family in (("eeg", "csd"), ("mag", "grad")):
        heads = [
            on_head(info, own, kind)
            for kind in family
            if len(own := placed[kinds[placed] == kind])
        ]
        if heads:
            head = replace(joined(heads, "head"), outline=heads[0].outline)
            parts.append(head.told_apart())
    implanted = picks[are_implanted(info, picks)]
    if len(implanted) and (
        contacts := as_implanted(info, implanted, kinds[implanted[0]])
    ):
        parts.append(contacts.told_apart())
    rest = np.setdiff1d(picks, [pick for part in parts for pick in part.picks])
    if not parts or len(rest) > _LONGEST_ROW:
        return side_by_side([*parts, on_circle(names, rest, kinds[rest[0]])])
    whole = side_by_side(parts)
    if not len(rest):
        return whole
    (left, bottom), size = whole.bounds[0], np.ptp(whole.bounds, axis=0).max() or 1
    x = left + size * np.linspace(0.35, 1, max(len(rest), 4))[: len(rest)]
    xy = np.column_stack([x, np.full(len(x), bottom - 0.12 * size)])
    own, captions = [names[pick] for pick in rest], [("no position", xy[0])]
    return joined(
        [whole, Sensors(whole.ch_type, "", rest, own, xy, [], captions)], whole.shape
    )


def within(edges: pd.DataFrame, sensors: Sensors) -> pd.DataFrame:
    """Keep the edges that have both ends in a drawing."""
    return edges[edges[ENDS].isin(sensors.names).all(axis=1)]


def is_suspect(edges: pd.DataFrame) -> Mask:
    """Mark the suspect edges. Those without a verdict are not."""
    verdicts = edges.get("suspect", pd.Series(False, edges.index))
    return verdicts.astype("boolean").fillna(False).to_numpy(bool)


def draw_edges(
    ax: Axes,
    sensors: Sensors,
    edges: pd.DataFrame,
    colours: Sequence[Any],
    sizes: ArrayLike,
    *,
    keys: dict[str, Any] | None = None,
    remark: str = "",
) -> None:
    """Draw an arrow or a ring for each edge, the first on top, and a legend.

    Widths are in proportion to ``sizes``. ``remark`` and ``keys`` begin the legend.
    """
    pairs = list(edges[ENDS].itertuples(index=False, name=None))
    n_named = len(pairs) if len(set(chain(*pairs))) <= _MOST_NAMES else _FEW_EDGES
    named = list(dict.fromkeys(chain(*pairs[:n_named])))
    # A lone contact's caption is its name, which would be written twice, or be hidden.
    hidden = named or sensors.names
    captions = [caption for caption in sensors.captions if caption[0] not in hidden]
    labels = draw_sensors(ax, replace(sensors, captions=captions))
    place = dict(zip(sensors.names, sensors.xy, strict=True))
    sizes = np.nan_to_num(np.abs(np.asarray(sizes, float)))
    widest = _WIDEST * min(30 / max(len(pairs), 1), 1) ** 0.2
    widths = widest * np.maximum(sizes / (sizes.max(initial=0) or 1), 0.3)
    suspect, repeats = is_suspect(edges), Counter[tuple[str, str]]()
    for index, pair in enumerate(pairs):
        style = {
            "edgecolor": colours[index],
            "linewidth": widths[index],
            "alpha": None if index < n_named else 0.2,
            "zorder": 5 - (index + 1) / len(pairs),
        } | (SUSPECT_LINE if suspect[index] else {})
        if pair[0] == pair[1]:
            draw_dots(
                ax, place[pair[0]], s=_ring(repeats[pair]) ** 2, c="none", **style
            )
        else:
            fill = "white" if suspect[index] else colours[index]
            ends = np.array([place[name] for name in pair])
            labels.arrow(ends, repeats[pair], facecolor=fill, **style)
        repeats[pair] += 1
    for name, text in zip(named, short_names(named), strict=True):
        draw_dots(ax, place[name], s=9, color="black", linewidths=0, zorder=5)
        labels.name(text, place[name], gap=0.5 + _ring(repeats[name, name] - 1) / 2)
    if n_named < len(pairs):
        remark += f"\nThe first {n_named} are named, and the rest faint"
    if pairs:
        legend_below(ax, (keys or {}) | _keys(pairs, suspect), remark)
    labels.arrange()


def _ring(n_earlier: int) -> float:
    """Give the diameter, in points, of a ring around so many earlier ones."""
    return 10 + 6 * n_earlier


def _keys(pairs: list[Any], suspect: Mask) -> dict[str, Any]:
    from matplotlib.lines import Line2D

    keys = {}
    if any(start == end for start, end in pairs):
        keys["within a channel"] = Line2D(
            [], [], color="0.3", linestyle="", marker="o", ms=8, fillstyle="none"
        )
    if suspect.any():
        keys["suspect"] = Line2D([], [], color="0.3", **SUSPECT_LINE)
    return keys


def draw_by_band(
    ax: Axes,
    sensors: Sensors,
    edges: pd.DataFrame,
    band_pairs: Sequence[str],
    label: str,
    noun: str,
) -> None:
    """Draw edges as wide as their ``strength``, coloured by their ``band_pair``."""
    from matplotlib.lines import Line2D

    shown = [name for name in band_pairs if name in set(edges["band_pair"])]
    # A band pair keeps its colour from figure to figure, while there are enough.
    named = band_pairs if len(band_pairs) <= len(PALETTE) else shown
    colours = dict(zip(named, distinct_colours(len(named)), strict=True))
    handles = [Line2D([], [], color=colours[name], linewidth=2) for name in shown]
    draw_edges(
        ax,
        sensors,
        edges,
        [colours[name] for name in edges["band_pair"]],
        edges["strength"],
        keys=dict(zip(short_names(shown), handles, strict=True)),
        remark=f"Widest: {edges['strength'].abs().max():.3g} ({label})",
    )
    if edges.empty:
        draw_note(ax, f"No {noun} to draw")
