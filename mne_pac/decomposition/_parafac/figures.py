"""The figure of a PARAFAC's components."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..._checks import check_count
from ..._figures.head import Head, draw_topomap, find_heads, has_positions
from ..._figures.style import (
    PALETTE,
    Axes,
    AxesLike,
    Figure,
    add_colorbar,
    colour_scale,
    despine,
    literal,
    make_axes,
)
from ..._typing import Real

_TITLES = {
    "phase_channel": "Phase",
    "amp_channel": "Amplitude",
    "band_pair": "Band pair",
    "subject": "Subject",
}
_MOST_TICKS = 16


def plot_factors(
    weights: Real,
    factors: list[Any],
    components: int | Sequence[int] | None,
    ch_type: str | None,
    axes: AxesLike,
) -> Figure:
    """Draw a row for each chosen component, and a column for each mode."""
    chosen = _components(components, len(weights))
    info = getattr(factors[0], "attrs", {}).get("info")
    head = find_heads(info, ch_type)[0] if ch_type or has_positions(info) else None
    n_modes = len(factors)
    figure, panels = make_axes(
        axes, len(chosen) * n_modes, n_cols=n_modes, size=(2.9, 2.3)
    )
    for index, ax in enumerate(panels):
        component, mode = chosen[index // n_modes], index % n_modes
        loadings = factors[mode][:, component]
        dim = getattr(loadings, "dims", [f"Mode {mode}"])[0]
        if head is not None and dim in ("phase_channel", "amp_channel"):
            _draw_map(ax, head, info, loadings.to_series())
        else:
            labels = loadings[dim].values if hasattr(loadings, "dims") else None
            _draw_bars(ax, np.asarray(loadings), labels)
        title = literal(_TITLES.get(dim, dim))
        if mode == 0:
            weight = weights[component]
            title = f"Component {component}, weight {weight:.3g}\n{title}"
        ax.set_title(title, fontsize="medium")
    return figure


def _components(components: Any, rank: int) -> list[int]:
    wanted = range(rank) if components is None else np.atleast_1d(components)
    chosen = [check_count("components", component) for component in wanted]
    if not chosen or max(chosen) >= rank:
        raise ValueError(f"components must be from 0 to {rank - 1}, got {components}.")
    return chosen


def _draw_map(ax: Axes, head: Head, info: mne.Info, loadings: Any) -> None:
    values = loadings.reindex(info["ch_names"]).to_numpy()
    scale = colour_scale(values)
    draw_topomap(ax, head, values, scale)
    add_colorbar(scale, ax, "Loading", shrink=0.8)


def _draw_bars(ax: Axes, loadings: Any, labels: Any) -> None:
    places = np.arange(len(loadings))
    ax.bar(places, loadings, color=PALETTE[0])
    ticks = places[:: -(-len(places) // _MOST_TICKS)]
    texts = [literal(text) for text in (places if labels is None else labels)[ticks]]
    if len(texts) <= 4:
        texts = [text.replace("-", "-\n") for text in texts]
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    style = slanted if len(texts) > 4 and max(map(len, texts)) > 2 else {}
    ax.set_xticks(ticks, texts, fontsize="small", **style)
    ax.set(ylabel="Loading", ylim=(0, 1.05))
    despine(ax)
