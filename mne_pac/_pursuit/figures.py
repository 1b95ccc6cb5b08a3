"""The figures of a DynamicPAC: its events, and its atoms over the signal."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_count, check_number, check_option
from .._figures.style import (
    PAGE_WIDTH,
    PALETTE,
    TIME,
    Axes,
    AxesLike,
    Figure,
    despine,
    display_unit,
    draw_note,
    make_axes,
    pair_label,
    set_title,
    short,
)
from .._typing import Real
from .atoms import ATOM, waveforms

_COLOURS = {"phase": PALETTE[0], "amplitude": PALETTE[1]}


def plot_events(
    found: pd.DataFrame, n_events: int, span: Real, alpha: float, axes: AxesLike
) -> Figure:
    """Draw the first ``n_events`` as bars, within the time that was searched."""
    events = found.head(check_count("n_events", n_events, 1))
    events = events.sort_values("onset")
    figure, (ax,) = make_axes(axes, size=(PAGE_WIDTH, 1.6 + 0.3 * max(len(events), 2)))
    labels = [
        f"{pair_label(row.phase_channel, row.amp_channel)}: "
        f"{row.phase_freq:.1f} × {row.amp_freq:.0f} Hz"
        for row in events.itertuples()
    ]
    rows = np.arange(len(events))
    ax.barh(rows, events.duration, 0.6, events.onset, color=PALETTE[0])
    ax.set_yticks(rows, labels, fontsize="small")
    ax.set(xlim=span, xlabel=TIME)
    ax.set_ylim(max(len(events), 1) - 0.4, -0.6)
    title = f"Events (phase × amplitude)\ncorrected p ≤ {alpha:g}"
    if len(events) < len(found):
        title += f"\nthe strongest {len(events)} of {len(found)}"
    set_title(ax, title)
    if len(events):
        strengths = ax.secondary_yaxis("right", ylabel="ndPAC")
        strengths.set_ticks(rows, [f"{value:.2f}" for value in events.strength])
    else:
        draw_note(ax, "No significant event")
    return figure


def plot_atoms(
    atoms: pd.DataFrame,
    events: pd.DataFrame,
    times: Real,
    signal: Real | None,
    source: tuple[str, str, int],
    settings: dict[str, Any],
    axes: AxesLike,
) -> Figure:
    """Draw one segment. ``source`` is the channel's name and type, and the epoch."""
    channel, kind, epoch = source
    figure, (upper, lower) = make_axes(axes, 2, n_cols=1, size=(PAGE_WIDTH, 2.5))
    _draw_traces(upper, times, signal, atoms, kind)
    _draw_atoms(lower, atoms)
    _draw_boxes(lower, events, channel)
    lower.set_ylim(0, 1.05 * settings["amp_band"][1])
    set_title(
        upper, short(channel) + (f", epoch {epoch}" if settings["n_epochs"] else "")
    )
    for ax in (upper, lower):
        ax.set(xlim=(times[0], 2 * times[-1] - times[-2]), xlabel=TIME)
        ax.legend(
            loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small"
        )
        despine(ax)
    return figure


def choose_segment(
    events: pd.DataFrame,
    segments: Real,
    used: list[str],
    channel: str | None,
    time: float | None,
) -> tuple[str, int]:
    """Find the channel and segment to draw; by default, the strongest event's."""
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


def _draw_traces(
    ax: Axes, times: np.ndarray, signal: Any, table: pd.DataFrame, kind: str
) -> None:
    factor, unit = display_unit(kind)
    if signal is not None:
        signal = signal - signal.mean()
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


def _draw_atoms(ax: Axes, table: pd.DataFrame) -> None:
    """Draw each atom along its span, the thicker the more energy it has in its band."""
    for role, own in table.groupby("role"):
        share = np.sqrt(own.energy / own.energy.max()).to_numpy()
        stops = own.onset + own.duration
        ax.hlines(
            own.freq, own.onset, stops, _COLOURS[role], linewidths=0.3 + 4 * share
        )
    ax.plot([], [], color="0.4", linewidth=3, label="Atom (thicker:\nmore energy)")
    ax.set_ylabel("Frequency (Hz)")


def _draw_boxes(ax: Axes, events: pd.DataFrame, channel: str) -> None:
    label: str | None = "Event"
    for side in ("phase", "amp"):
        own = events[events[f"{side}_channel"] == channel]
        if len(own):
            freqs = own[f"{side}_freq"]
            ax.barh(
                freqs, own.duration, 4.5, own.onset, fill=False, label=label, zorder=3
            )
            label = None
