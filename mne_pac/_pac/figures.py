"""The figures of a PAC: the comodulogram, maps on a head, and amplitude by phase."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import xarray as xr

from .._checks import check_option
from .._figures.roles import plot_roles
from .._figures.style import (
    AMP_FREQ,
    PALETTE,
    PHASE_FREQ,
    TIME,
    Axes,
    AxesLike,
    Figure,
    Limits,
    add_colorbar,
    cell_edges,
    colour_scale,
    despine,
    draw_image,
    draw_note,
    label_phase_axis,
    make_axes,
    pair_label,
    set_title,
    significance_label,
)
from .._typing import Positions
from .select import Choice, Connection, View, connection_names, find, find_connections

# For each kind of image: its x axis, its y axis, and the axis that is removed.
_KINDS = {
    "comodulogram": ("phase_freq", "amp_freq", "time"),
    "phase_time": ("time", "phase_freq", "amp_freq"),
    "amp_time": ("time", "amp_freq", "phase_freq"),
}
_LABELS = {"phase_freq": PHASE_FREQ, "amp_freq": AMP_FREQ, "time": TIME}


def plot_comodulogram(
    view: View,
    connection: Connection | list[Connection] | None,
    kind: str | None,
    choices: dict[str, Choice],
    label: str,
    vlim: Limits,
    cmap: Any,
    axes: AxesLike,
) -> Figure:
    """Draw an image, or a line, for each chosen connection."""
    x, y, removed = _KINDS[_choose_kind(view.values, kind, choices)]
    view = view.at(removed, choices[removed])
    chosen = find_connections(view, connection)
    scale = colour_scale(view.take("connection", chosen).values, vlim=vlim, cmap=cmap)
    n_cols = min(len(chosen), 1 if x == "time" else 2)
    size = (6.4, 3.4) if x == "time" else (4.8, 4.0) if n_cols == 1 else (3.5, 3.2)
    figure, panels = make_axes(axes, len(chosen), n_cols=n_cols, size=size)
    names = connection_names(view.values)
    as_line = x == "time" and view.values.sizes[y] == 1
    for ax, index in zip(panels, chosen, strict=True):
        shown = view.take("connection", index)
        if as_line:
            shown = shown.at(y, None)
            _draw_course(ax, shown, label, vlim)
        else:
            _draw_cells(ax, shown, x, y, scale)
        mark = "shaded" if as_line else "outlined"
        key = significance_label(mark, shown.significant, *view.test)
        lines = [pair_label(*names[index]), shown.caption, key]
        set_title(ax, *lines)
    if not as_line:
        add_colorbar(scale, panels, label)
    return figure


def _draw_cells(ax: Axes, view: View, x: str, y: str, scale: Any) -> None:
    values, mask = view.values.transpose(x, y), view.significant
    outlined = None if mask is None else mask.transpose(x, y).values
    draw_image(ax, values[x].values, values[y].values, values, scale, outlined=outlined)
    ax.set(xlabel=_LABELS[x], ylabel=_LABELS[y])


def _draw_course(ax: Axes, view: View, label: str, vlim: Limits) -> None:
    times = view.values["time"].values
    marker = "." if len(times) <= 50 else ""
    ax.plot(times, view.values, color=PALETTE[0], marker=marker)
    if view.significant is not None:
        changes = np.diff(view.significant.values, prepend=False, append=False)
        for start, stop in cell_edges(times)[changes].reshape(-1, 2):
            ax.axvspan(start, stop, color=PALETTE[0], alpha=0.2, linewidth=0)
    ax.set(xlabel=TIME, ylabel=label, ylim=vlim)
    despine(ax)


def _choose_kind(
    values: xr.DataArray, kind: str | None, choices: dict[str, Choice]
) -> str:
    check_option("kind", kind, [*_KINDS, None])
    if "time" not in values.dims and kind not in (None, "comodulogram"):
        raise ValueError(
            f"kind={kind!r} needs a time axis, as from compute_sliding_pac or "
            "compute_erpac."
        )
    if kind is None:
        one_amp = values.sizes["amp_freq"] == 1 and choices["phase_freq"] is None
        if "time" not in values.dims or choices["time"] is not None:
            kind = "comodulogram"
        elif one_amp or choices["amp_freq"] is not None:
            kind = "phase_time"
        else:
            kind = "amp_time"
    for drawn in _KINDS[kind][:2]:
        if choices[drawn] is not None:
            raise ValueError(f"{drawn} is an axis of the {kind} plot: leave it out.")
    return kind


def plot_maps(
    view: View,
    times: float | Sequence[float] | None,
    indices: tuple[Positions, Positions],
    info: mne.Info,
    label: str,
    axes: AxesLike,
    options: dict[str, Any],
) -> Figure:
    """Map one pair of frequencies at some times, with the ``options`` of plot_roles."""
    moments = [None] if times is None else np.ravel(times).tolist()
    if not moments:
        raise ValueError("times is empty. Give at least one time.")
    bare = View(view.values, view.significant)
    maps = [bare.at_or_peak(time=moment) for moment in moments]
    tested = view.significant is not None
    marks = np.array([one.significant for one in maps]) if tested else None
    key = significance_label("dots", marks, *view.test)
    return plot_roles(
        np.array([one.values for one in maps]),
        marks,
        indices,
        info,
        [one.caption for one in maps],
        label,
        heading=f"{view.caption}\n{key}".strip(),
        axes=axes,
        **options,
    )


def plot_profiles(
    profiles: xr.DataArray,
    view: View,
    connection: Connection | list[Connection] | None,
    choices: dict[str, Choice],
    axes: AxesLike,
) -> Figure:
    """Draw the amplitude by phase of each chosen connection's strongest cell."""
    for dim, freq in choices.items():
        if freq is not None:
            kept = find(dim, profiles[dim].values, freq)
            profiles, view = profiles[{dim: kept}], view.take(dim, kept)
    chosen, names = find_connections(view, connection), connection_names(view.values)
    figure, panels = make_axes(
        axes, len(chosen), n_cols=2, size=(4.8, 3.6) if len(chosen) == 1 else (3.5, 3.0)
    )
    for ax, index in zip(panels, chosen, strict=True):
        one = view.take("connection", index)
        cell = {dim: one.peak(dim) for dim in ("phase_freq", "amp_freq")}
        profile = profiles[{"connection": index, **cell}]
        _draw_profile(ax, profile)
        set_title(
            ax,
            f"{pair_label(*names[index])}\nphase {float(profile.phase_freq):.4g} Hz, "
            f"amplitude {float(profile.amp_freq):.4g} Hz",
        )
    return figure


def _draw_profile(ax: Axes, profile: xr.DataArray) -> None:
    """Draw bars from the mean, since weak coupling is lost on bars from zero."""
    width = 0.9 * 2 * np.pi / profile.size
    ax.bar(profile.phase, 100 * (profile - 1), width, color=PALETTE[0])
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_ylabel("Amplitude (% from its mean)")
    label_phase_axis(ax)
    despine(ax)
    if profile.isnull().all():
        draw_note(ax, "No value")
