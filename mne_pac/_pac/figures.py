"""The figures of a PAC: the comodulogram, maps on a head, and amplitude by phase."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_option
from .._figures.roles import plot_roles
from .._figures.style import (
    AMP_FREQ,
    PALETTE,
    PHASE_FREQ,
    TIME,
    Limits,
    add_colorbar,
    cell_edges,
    colour_scale,
    despine,
    draw_image,
    draw_note,
    finish,
    index_label,
    label_phase_axis,
    make_axes,
    pair_label,
    significance_label,
)
from .select import Choice, Connection, View, connection_names, find, find_connections

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from .result import PAC

# For each kind of image: its x axis, its y axis, and the axis that is removed.
_KINDS = {
    "comodulogram": ("phase_freq", "amp_freq", "time"),
    "phase_time": ("time", "phase_freq", "amp_freq"),
    "amp_time": ("time", "amp_freq", "phase_freq"),
}
_LABELS = {"phase_freq": PHASE_FREQ, "amp_freq": AMP_FREQ, "time": TIME}


def plot_comodulogram(
    pac: "PAC",
    connection: Connection | list[Connection] | None = None,
    *,
    kind: str | None = None,
    phase_freq: Choice = None,
    amp_freq: Choice = None,
    time: Choice = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    correction: str | None = "maxstat",
    vlim: Limits = (None, None),
    cmap: Any = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot the coupling as an image, with a line around its significant cells.

    Cells that could not be computed are grey. One frequency over time is drawn as a
    line, shaded where it is significant.

    Parameters
    ----------
    connection : str | tuple of str | int | list | None
        A channel, a ``(phase channel, amplitude channel)`` tuple or a position. A list
        gives a panel for each. None is the connection with the largest value, among
        the significant values if there are any.
    kind : "comodulogram" | "phase_time" | "amp_time" | None
        Amplitude frequency by phase frequency, or either of them by time. None draws
        time if the result has it and ``time`` is not given.
    phase_freq, amp_freq, time : float | tuple of float | None
        Where to cut the axis that is not drawn, in Hz or seconds: at the nearest
        point, or the mean over ``(low, high)``. None keeps the largest value along it.
        A cell is outlined if any value behind it is significant.
    epoch : int | None
        The epoch, if there is a value for each. None is their mean, with no outline.
    alpha : float | None
        The level of the test, if surrogates were computed. None outlines nothing.
    correction : str | None
        As in :meth:`~mne_pac.PAC.significant`.
    vlim : tuple of float or None
        The ends of the colour scale, or of the line's axis.
    cmap : str | matplotlib.colors.Colormap | None
        The colours.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw, one for each connection.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    choices = {"phase_freq": phase_freq, "amp_freq": amp_freq, "time": time}
    x, y, removed = _KINDS[_choose_kind(pac, kind, choices)]
    view = View.of(pac, epoch, alpha, correction).at(removed, choices[removed])
    chosen = find_connections(pac, connection, view)
    scale = colour_scale(view.take("connection", chosen).values, vlim=vlim, cmap=cmap)
    size = (6.4, 3.8) if x == "time" else (4.8, 4.0)
    figure, panels = make_axes(axes, len(chosen), n_cols=3, size=size)
    names, label = connection_names(pac), index_label(pac.method, pac.unit)
    as_line = x == "time" and view.values.sizes[y] == 1
    for ax, index in zip(panels, chosen, strict=True):
        shown = view.take("connection", index)
        if as_line:
            shown = shown.at(y, None)
            _draw_course(ax, shown, label, vlim)
        else:
            _draw_cells(ax, shown, x, y, scale)
        mark = "shaded" if as_line else "outlined"
        key = significance_label(mark, shown.significant, alpha, correction)
        lines = [pair_label(*names[index]), shown.caption, key]
        ax.set_title("\n".join(filter(None, lines)), fontsize="medium")
    if not as_line:
        add_colorbar(scale, panels, label)
    return finish(figure, show)


def _draw_cells(ax: "Axes", view: View, x: str, y: str, scale: Any) -> None:
    values, mask = view.values.transpose(x, y), view.significant
    outlined = None if mask is None else mask.transpose(x, y).values
    draw_image(ax, values[x].values, values[y].values, values, scale, outlined=outlined)
    ax.set(xlabel=_LABELS[x], ylabel=_LABELS[y])


def _draw_course(ax: "Axes", view: View, label: str, vlim: Limits) -> None:
    times = view.values["time"].values
    marker = "." if len(times) <= 50 else ""
    ax.plot(times, view.values, color=PALETTE[0], marker=marker)
    if view.significant is not None:
        changes = np.diff(view.significant.values, prepend=False, append=False)
        for start, stop in cell_edges(times)[changes].reshape(-1, 2):
            ax.axvspan(start, stop, color=PALETTE[0], alpha=0.2, linewidth=0)
    ax.set(xlabel=TIME, ylabel=label, ylim=vlim)
    despine(ax)


def _choose_kind(pac: "PAC", kind: str | None, choices: dict[str, Choice]) -> str:
    check_option("kind", kind, [*_KINDS, None])
    if pac.times is None and kind not in (None, "comodulogram"):
        raise ValueError(
            f"kind={kind!r} needs a time axis, as from compute_sliding_pac or "
            "compute_erpac."
        )
    if kind is None:
        one_amp = len(pac.amp_freqs) == 1 and choices["phase_freq"] is None
        if pac.times is None or choices["time"] is not None:
            kind = "comodulogram"
        elif one_amp or choices["amp_freq"] is not None:
            kind = "phase_time"
        else:
            kind = "amp_time"
    for drawn in _KINDS[kind][:2]:
        if choices[drawn] is not None:
            raise ValueError(f"{drawn} is an axis of the {kind} plot: leave it out.")
    return kind


def plot_pac_topomap(
    pac: "PAC",
    kind: str | None = None,
    *,
    phase_freq: Choice = None,
    amp_freq: Choice = None,
    times: float | Sequence[float] | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    correction: str | None = "maxstat",
    ch_type: str | None = None,
    vlim: Limits = (None, None),
    cmap: Any = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Map the coupling on a head. White dots mark ends of significant connections.

    Parameters
    ----------
    kind : "local" | "phase" | "amplitude" | None
        Each channel with itself; the mean of the connections to other channels in
        which it gives the phase; or of those in which it gives the amplitude. None is
        each that the result allows.
    phase_freq, amp_freq : float | tuple of float | None
        The nearest frequency, or the mean over ``(low, high)``, in Hz. None is where
        the largest value lies, among the significant values if there are any.
    times : float | list of float | None
        For a result with a time axis, the time of each map, in seconds. None is where
        the largest value lies.
    epoch : int | None
        The epoch, if there is a value for each. None is their mean, with no dots.
    alpha : float | None
        The level of the test, if surrogates were computed. None marks nothing.
    correction : str | None
        As in :meth:`~mne_pac.PAC.significant`.
    ch_type : str | None
        The channel type. None draws each on its own heads.
    vlim : tuple of float or None
        The ends of the colour scales.
    cmap : str | matplotlib.colors.Colormap | None
        The colours.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw: by channel type, then kind, then time.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    view = View.of(pac, epoch, alpha, correction)
    view = view.at_or_peak(phase_freq=phase_freq, amp_freq=amp_freq)
    moments = [None] if times is None else np.ravel(times).tolist()
    if not moments:
        raise ValueError("times is empty. Give at least one time.")
    bare = View(view.values, view.significant)
    maps = [bare.at_or_peak(time=moment) for moment in moments]
    tested = view.significant is not None
    figure = plot_roles(
        np.array([one.values for one in maps]),
        np.array([one.significant for one in maps]) if tested else None,
        pac.indices,
        pac.info,
        [one.caption for one in maps],
        index_label(pac.method, pac.unit),
        kind=kind,
        ch_type=ch_type,
        vlim=vlim,
        cmap=cmap,
        axes=axes,
    )
    if axes is None:
        marks = [one.significant for one in maps] if tested else None
        lines = [view.caption, significance_label("dots", marks, alpha, correction)]
        figure.suptitle("\n".join(filter(None, lines)), fontsize="medium")
    return finish(figure, show)


def plot_phase(
    pac: "PAC",
    connection: Connection | list[Connection] | None = None,
    *,
    phase_freq: Choice = None,
    amp_freq: Choice = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot the fast amplitude in each phase bin of the slow wave.

    Parameters
    ----------
    connection : str | tuple of str | int | list | None
        A channel, a ``(phase channel, amplitude channel)`` tuple or a position. A list
        gives a panel for each. None is the connection with the largest value.
    phase_freq, amp_freq : float | tuple of float | None
        The nearest frequency, in Hz. A range ``(low, high)``, or None for all, is
        searched for the connection's largest value.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw, one for each connection.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    profiles, view = pac.amplitude_by_phase, View.of(pac, None, None, None)
    for dim, freq in (("phase_freq", phase_freq), ("amp_freq", amp_freq)):
        if freq is not None:
            kept = find(dim, profiles[dim].values, freq)
            profiles, view = profiles[{dim: kept}], view.take(dim, kept)
    chosen, names = find_connections(pac, connection, view), connection_names(pac)
    figure, panels = make_axes(axes, len(chosen), n_cols=3, size=(4.8, 3.6))
    for ax, index in zip(panels, chosen, strict=True):
        one = view.take("connection", index)
        cell = {dim: one.peak(dim) for dim in ("phase_freq", "amp_freq")}
        profile = profiles[{"connection": index, **cell}]
        _draw_profile(ax, profile)
        ax.set_title(
            f"{pair_label(*names[index])}\nphase {float(profile.phase_freq):.4g} Hz, "
            f"amplitude {float(profile.amp_freq):.4g} Hz",
            fontsize="medium",
        )
    return finish(figure, show)


def _draw_profile(ax: "Axes", profile: "xr.DataArray") -> None:
    """Draw bars from the mean, since weak coupling is lost on bars from zero."""
    width = 0.9 * 2 * np.pi / profile.size
    ax.bar(profile.phase, 100 * (profile - 1), width, color=PALETTE[0])
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_ylabel("Amplitude (% from its mean)")
    label_phase_axis(ax)
    despine(ax)
    if profile.isnull().all():
        draw_note(ax, "No value")
