"""The figure of a PARAFAC's components."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..._checks import check_count
from ..._figures.head import can_map, draw_topomap, find_heads
from ..._figures.sensors import Sensors
from ..._figures.style import (
    PAGE_WIDTH,
    PALETTE,
    Axes,
    AxesLike,
    Figure,
    add_colorbar,
    colour_scale,
    despine,
    literal,
    make_axes,
    set_title,
)
from ..._typing import Real

_TITLES = {
    "phase_channel": "Phase",
    "amp_channel": "Amplitude",
    "band_pair": "Band pair",
    "subject": "Subject",
}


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
    head = find_heads(info, ch_type)[0] if ch_type or can_map(info) else None
    n_modes = len(factors)
    figure, panels = make_axes(
        axes,
        len(chosen) * n_modes,
        n_cols=n_modes,
        size=(min(PAGE_WIDTH / n_modes, 2.9), 2.2),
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
            title = f"Component {component}\nweight {weight:.3g}\n{title}"
        set_title(ax, title)
    return figure


def _components(components: Any, rank: int) -> list[int]:
    wanted = range(rank) if components is None else np.atleast_1d(components)
    chosen = [check_count("components", component) for component in wanted]
    if not chosen or max(chosen) >= rank:
        raise ValueError(f"components must be from 0 to {rank - 1}, got {components}.")
    return chosen


def _draw_map(ax: Axes, head: Sensors, info: mne.Info, loadings: Any) -> None:
    values = loadings.reindex(info["ch_names"]).to_numpy()
    scale = colour_scale(values)
    draw_topomap(ax, head, values, scale)
    add_colorbar(scale, ax, "Loading", shrink=0.8)


def _draw_bars(ax: Axes, loadings: Any, labels: Any) -> None:
    from ..._figures.labels import name_ticks

    places = np.arange(len(loadings))
    ax.bar(places, loadings, color=PALETTE[0])
    names = [str(name) for name in (places if labels is None else labels)]
    name_ticks(ax.xaxis, names, np.argsort(-loadings)[:3].tolist())
    if len(names) <= 2 and max(map(len, names)) <= 14:  # such as two band pairs
        texts = [literal(name).replace("-", "-\n") for name in names]
        ax.set_xticks(places, texts, fontsize="small", rotation=0)
    elif max(map(len, names)) <= 1:
        ax.tick_params(axis="x", labelrotation=0)
    ax.set(ylabel="Loading", ylim=(0, 1.05))
    despine(ax)
