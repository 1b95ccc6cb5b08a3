"""One edge's coupling over time, and the unfiltered traces behind it."""

from .._figures.style import (
    PALETTE,
    TIME,
    Axes,
    AxesLike,
    Figure,
    despine,
    display_unit,
    draw_note,
    finish,
    make_axes,
    pair_label,
    set_title,
    short,
    short_names,
)
from .._inputs.recording import Instance, as_recording
from .._inputs.spans import During
from .._typing import Array
from .edge_view import EdgeView, read_edge_view

_LAG = "Time from the slow peak (ms)"
_COLOURS = PALETTE[1], PALETTE[0]  # of the phase channel and the amplitude channel


def plot_edge(
    inst: Instance,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    *,
    phase_channel: str,
    amp_channel: str,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    sfreq: float | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Plot when an edge's coupling arises, and the unfiltered traces behind it.

    The first panel shows how the coupling accrues: steadily for an ongoing rhythm,
    and in steps for rare events such as electrode pops. The second shows the traces
    around the largest step. The others average the traces, and the fast amplitude,
    around the slow wave's peaks. A spike or a steep flank that survives that average
    is a sign of :ref:`a sharp waveform <suspect>`.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        One subject's data, as given to :func:`~mne_pac.pac_connectivity`. They are
        shown as they are, without whitening.
    phase_band, amp_band : tuple of float
        The edges of the slow and the fast band, in Hz, as in ``network.bands``.
    phase_channel, amp_channel : str
        The names of the edge's two ends, which may be the same.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    axes : list of matplotlib.axes.Axes | None
        Where to draw the four panels.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    See Also
    --------
    plot_waveform : One channel's power around its slow peaks, at all frequencies.

    Examples
    --------
    >>> import mne_pac
    >>> pairs = [("Fz", "P3", "theta")]
    >>> (epochs,), _ = mne_pac.simulation.simulate_group(1, pairs, random_state=0)
    >>> figure = mne_pac.viz.plot_edge(
    ...     epochs, (4, 7), (31, 100), phase_channel="Fz", amp_channel="P3", show=False
    ... )
    """
    picks = list(dict.fromkeys([phase_channel, amp_channel]))
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    ends = recording.names[0], recording.names[-1]
    view = read_edge_view(recording, *ends, phase_band, amp_band, tmin, tmax)
    return finish(draw_edge_view(view, axes), show)


def draw_edge_view(view: EdgeView, axes: AxesLike = None) -> Figure:
    """Draw the four panels."""
    figure, panels = make_axes(axes, 4, n_cols=2, size=(3.5, 2.6))
    accrual, example, means, amplitude = panels
    _draw_accrual(accrual, view)

    times, (traces, _, peaks) = view.example_times, view.example
    _draw_traces(example, view, times, traces)
    for time in times[peaks]:
        example.axvline(time, color="0.85", linewidth=0.8, zorder=0)
    epoch = f", epoch {int(view.best - 1e-9)}" if view.epoched else ""
    example.set(xlabel=f"{TIME}; lines mark the slow peaks")
    example.set_title(f"Around the largest step{epoch}", fontsize="medium")

    lags = 1000 * view.lags
    _draw_traces(means, view, lags, view.means)
    means.set(xlabel=_LAG)
    means.set_title(f"Mean around {view.n_peaks:,} slow peaks", fontsize="medium")
    amplitude.axhline(0, color="0.85", linewidth=0.8)
    amplitude.plot(lags, view.amplitude, color=_COLOURS[1])
    amplitude.set(xlabel=_LAG, ylabel="Change from its mean (%)", xlim=lags[[0, -1]])
    set_title(amplitude, f"Fast amplitude at {short(view.names[1])}")
    if not view.n_peaks:
        draw_note(means, "No slow peak")
    for ax in panels:
        despine(ax)
    return figure


def _draw_accrual(ax: Axes, view: EdgeView) -> None:
    ax.plot(view.times, view.steady, color="0.6", linestyle=":", label="if steady")
    ax.plot(view.times, view.share, color="black", linewidth=1.2, label="observed")
    ax.axvline(view.best, color=PALETTE[2], linewidth=0.8, label="largest step")
    ax.set(xlabel="Epoch" if view.epoched else TIME, ylabel="Coupling so far (%)")
    set_title(ax, f"{pair_label(*view.names)} over time")
    ax.legend(fontsize="small", frameon=False, handlelength=1.2)


def _draw_traces(ax: Axes, view: EdgeView, times: Array, traces: Array) -> None:
    """Draw the unfiltered ends; a channel that is both ends is drawn once."""
    units = [display_unit(kind) for kind in view.types]
    for end in range(len(set(view.names))):
        (factor, unit), name = units[end], short_names(view.names)[end]
        role = ("phase", "amplitude")[end] if len(set(view.names)) > 1 else "both ends"
        label = f"{name}, {role}" + (f" ({unit})" if units[0] != units[1] else "")
        ax.plot(times, factor * traces[end], color=_COLOURS[end], lw=0.9, label=label)
    both = " or ".join(dict.fromkeys(unit for _, unit in units))
    ax.set(ylabel=f"Unfiltered signal ({both})", xlim=times[[0, -1]])
    low, high = ax.get_ylim()
    n_rows = 1 if len("".join(view.names)) <= 10 else 2
    ax.set_ylim(low, high + 0.2 * n_rows * (high - low))  # room for the key
    ax.legend(
        loc="upper center",
        ncols=2 // n_rows,
        fontsize="small",
        frameon=False,
        handlelength=1,
        columnspacing=1,
        borderaxespad=0,
    )
