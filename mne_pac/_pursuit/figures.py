"""The figures of a DynamicPAC: its events, and its atoms over the signal."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_count, check_number, check_option
from .._figures.style import (
    PALETTE,
    TIME,
    despine,
    display_unit,
    draw_note,
    finish,
    literal,
    make_axes,
    pair_label,
)
from .._inputs.recording import Instance, as_recording
from .atoms import ATOM, waveforms

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._figures.style import AxesLike
    from .result import DynamicPAC

_COLOURS = {"phase": PALETTE[0], "amplitude": PALETTE[1]}


def plot_events(
    dynamic: "DynamicPAC",
    *,
    n_events: int = 20,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot the strongest events as bars in time, labelled with their frequencies.

    For comodulograms, frequency by time and topomaps, plot :meth:`to_pac`.

    Parameters
    ----------
    n_events : int
        The most events to draw.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    events = dynamic.events.head(check_count("n_events", n_events, 1))
    events = events.sort_values("onset")
    figure, (ax,) = make_axes(axes, size=(7.2, 1.6 + 0.3 * max(len(events), 2)))
    labels = [
        f"{pair_label(row.phase_channel, row.amp_channel)}: "
        f"{row.phase_freq:.1f} × {row.amp_freq:.0f} Hz"
        for row in events.itertuples()
    ]
    rows = np.arange(len(events))
    ax.barh(rows, events.duration, 0.6, events.onset, color=PALETTE[0])
    ax.set_yticks(rows, labels)
    ax.set(xlim=dynamic.segments[[0, -1], [0, 1]], xlabel=TIME)
    ax.set_ylim(max(len(events), 1) - 0.4, -0.6)
    title = f"Events (phase × amplitude), corrected p ≤ {dynamic.settings['alpha']:g}"
    if len(events) < len(dynamic.events):
        title += f"\nthe strongest {len(events)} of {len(dynamic.events)}"
    ax.set_title(title, fontsize="medium")
    if len(events):
        strengths = ax.secondary_yaxis("right", ylabel="ndPAC")
        strengths.set_ticks(rows, [f"{value:.2f}" for value in events.strength])
    else:
        draw_note(ax, "No significant event")
    return finish(figure, show)


def plot_atoms(
    dynamic: "DynamicPAC",
    inst: Instance | None = None,
    *,
    channel: str | None = None,
    epoch: int = 0,
    time: float | None = None,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot one segment's atoms over the signal, and in time and frequency.

    Parameters
    ----------
    inst : Raw | Epochs | array-like | None
        The data that were analysed. None draws only the sum of the atoms.
    channel : str | None
        The channel. None is the phase channel of the strongest event.
    epoch : int
        The epoch.
    time : float | None
        Draw the segment nearest to this time, in seconds. None is the middle of the
        channel's strongest event.
    axes : list of matplotlib.axes.Axes | None
        Two axes: for the signal, and for the atoms.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Boxes mark the channel's events, at their two frequencies.
    """
    channel, segment = _choose_segment(dynamic, channel, time)
    n_epochs = dynamic.settings["n_epochs"]
    if check_count("epoch", epoch) >= (n_epochs or 1):
        raise ValueError(f"epoch must be below {n_epochs or 1}, got {epoch}.")
    atoms = dynamic.atoms
    atoms = atoms[
        (atoms.channel == channel) & (atoms.epoch == epoch) & (atoms.segment == segment)
    ]
    start, stop = dynamic.segments[segment]
    sfreq = dynamic.info["sfreq"]
    times = start + np.arange(round((stop - start) * sfreq)) / sfreq
    signal = None if inst is None else _read(inst, dynamic, channel, epoch, times)

    figure, (upper, lower) = make_axes(axes, 2, n_cols=1, size=(8.4, 2.9))
    kind = dynamic.info.get_channel_types()[dynamic.names.index(channel)]
    _draw_traces(upper, times, signal, atoms, kind)
    _draw_atoms(lower, atoms)
    _draw_boxes(lower, dynamic.events, channel)
    lower.set_ylim(0, 1.05 * dynamic.settings["amp_band"][1])
    upper.set_title(literal(channel) + (f", epoch {epoch}" if n_epochs else ""))
    for ax in (upper, lower):
        ax.set(xlim=(start, stop), xlabel=TIME)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        despine(ax)
    return finish(figure, show)


def _choose_segment(
    dynamic: "DynamicPAC", channel: str | None, time: float | None
) -> tuple[str, int]:
    events, segments = dynamic.events, dynamic.segments
    used = [dynamic.names[index] for index in np.union1d(*dynamic.indices)]
    if channel is None:
        channel = [*events.phase_channel.head(1), *used][0]
    check_option("channel", channel, used)
    if time is None:
        own = events[
            (events.phase_channel == channel) | (events.amp_channel == channel)
        ]
        time = [*(own.onset + own.duration / 2), segments[0, 0]][0]
    elif not segments[0, 0] <= check_number("time", time) <= segments[-1, 1]:
        raise ValueError(
            f"time={time:g} s was not searched. Choose one from {segments[0, 0]:g} to "
            f"{segments[-1, 1]:g} s."
        )
    return channel, int(
        (abs(segments.mean(axis=1) - time) - np.ptp(segments, 1) / 2).argmin()
    )


def _read(
    inst: Instance, dynamic: "DynamicPAC", channel: str, epoch: int, times: np.ndarray
) -> np.ndarray:
    recording = as_recording(inst, picks=[channel], sfreq=dynamic.info["sfreq"])
    if recording.n_epochs != (dynamic.settings["n_epochs"] or 1):
        raise ValueError("inst has another number of epochs. Pass the data analysed.")
    signal = recording.read(span=recording.window(times[0], times[-1]))[epoch, 0]
    return signal - signal.mean()


def _draw_traces(
    ax: "Axes", times: np.ndarray, signal: Any, table: "pd.DataFrame", kind: str
) -> None:
    factor, unit = display_unit(kind)
    if signal is not None:
        ax.plot(times, factor * signal, color="0.75", linewidth=0.8, label="Signal")
    for role, own in table.groupby("role"):
        atoms = np.zeros(len(own), ATOM)
        for name in ("centre", "width", "asymmetry", "freq"):
            atoms[name] = own[name]
        atoms["coefficient"] = own.amplitude * np.exp(1j * own.phase)
        trace = factor * waveforms(atoms, times).real.sum(axis=0)
        label = "Slow atoms" if role == "phase" else "Fast atoms"
        ax.plot(times, trace, color=_COLOURS[role], linewidth=0.9, label=label)
    if table.empty and signal is None:
        ax.plot(times, 0 * times, color="0.75", label="No atom")
    ax.set_ylabel(f"Amplitude ({unit})")


def _draw_atoms(ax: "Axes", table: "pd.DataFrame") -> None:
    """Draw each atom along its span, the thicker the more energy it has in its band."""
    for role, own in table.groupby("role"):
        share = np.sqrt(own.energy / own.energy.max()).to_numpy()
        stops = own.onset + own.duration
        ax.hlines(
            own.freq, own.onset, stops, _COLOURS[role], linewidths=0.3 + 4 * share
        )
    ax.plot([], [], color="0.4", linewidth=3, label="Atom (thicker:\nmore energy)")
    ax.set_ylabel("Frequency (Hz)")


def _draw_boxes(ax: "Axes", events: "pd.DataFrame", channel: str) -> None:
    label: str | None = "Event"
    for side in ("phase", "amp"):
        own = events[events[f"{side}_channel"] == channel]
        if len(own):
            freqs = own[f"{side}_freq"]
            ax.barh(
                freqs, own.duration, 4.5, own.onset, fill=False, label=label, zorder=3
            )
            label = None
