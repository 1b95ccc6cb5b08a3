"""Maps of each channel's part in coupling: local, giving phase, or receiving it."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._checks import check_option
from .._typing import Array, Mask, Real
from .head import draw_maps, find_heads, map_size
from .style import AxesLike, Figure, make_axes, set_heading

_TITLES = {
    "local": "Local",
    "phase": "Phase-giving",
    "amplitude": "Amplitude-receiving",
}
_MOST_COLUMNS = 4


def plot_roles(
    values: Array,
    significant: Array | None,
    indices: tuple[Array, Array],
    info: mne.Info,
    captions: Sequence[str],
    label: str,
    *,
    heading: str = "",
    kind: str | None = None,
    ch_type: str | None = None,
    axes: AxesLike = None,
    **colours: Any,
) -> Figure:
    """Map ``values`` ``(n_maps, n_connections)``, with a colour scale for each role."""
    seeds, targets = (np.asarray(ends) for ends in indices)
    kinds = _choose_kinds(kind, seeds == targets)
    heads, n_maps = find_heads(info, ch_type), len(values)
    n_cols = len(kinds) if n_maps == 1 else min(n_maps, _MOST_COLUMNS)
    n_panels = len(heads) * len(kinds) * n_maps
    if n_maps > n_cols and n_panels > n_maps:  # each colour bar needs whole rows
        n_cols = n_maps
    size = map_size(n_cols)
    if n_maps == 1:  # each map has a colour bar of its own
        n_cols = 2
        size = (3.5, 2.5)
    figure, panels = make_axes(axes, n_panels, n_cols=n_cols, size=size)
    rows = iter(np.array(panels, object).reshape(-1, n_maps))
    for head in heads:
        for role in kinds:
            counted = (seeds == targets) == (role == "local")
            channels = (targets if role == "amplitude" else seeds)[counted]
            marked: Any = False
            if significant is not None:
                marked = _channel_means(significant[:, counted], channels, info) > 0
            title = _TITLES[role] + (f" ({head.ch_type})" if len(heads) > 1 else "")
            draw_maps(
                next(rows),
                head,
                _channel_means(values[:, counted], channels, info),
                [f"{title}\n{caption}".strip() for caption in captions],
                label if role == "local" else f"{label},\nmean of pairs",
                marked=marked,
                **colours,
            )
    set_heading(panels, axes, heading)
    return figure


def _choose_kinds(kind: str | None, is_local: Mask) -> list[str]:
    check_option("kind", kind, [*_TITLES, None])
    possible = ["local"] if is_local.any() else []
    possible += [] if is_local.all() else ["phase", "amplitude"]
    if kind is not None and kind not in possible:
        needed = "a channel with itself" if kind == "local" else "different channels"
        raise ValueError(
            f"kind={kind!r} needs connections that join {needed}. Compute them with "
            "indices='all'."
        )
    return possible if kind is None else [kind]


def _channel_means(values: Array, channels: Array, info: mne.Info) -> Real:
    """Average each channel's connections, leaving out the NaN ones."""
    known = np.isfinite(values)
    sums, counts = np.zeros((2, info["nchan"], len(values)))
    np.add.at(sums, channels, np.where(known, values, 0).T)
    np.add.at(counts, channels, known.T)
    return (sums / np.where(counts, counts, np.nan)).T
