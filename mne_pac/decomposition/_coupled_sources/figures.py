"""Coupled sources: a row of two patterns, spectra and amplitude by phase for each."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._coupling.indices import bin_centres
from ..._figures.head import can_map, draw_pattern, find_heads
from ..._figures.style import (
    PALETTE,
    SUSPECT_LINE,
    Axes,
    AxesLike,
    Figure,
    colour_scale,
    despine,
    literal,
    make_axes,
    set_heading,
    set_title,
)
from ..._typing import Array

_ENDS = ("Phase", "Amplitude")


def plot_sources(
    table: pd.DataFrame,
    patterns: Array,
    spectra: Array,
    amplitude_by_phase: Array,
    *,
    freqs: Array,
    bands: dict[str, Any],
    info: mne.Info,
    ch_type: str | None,
    heading: str,
    axes: AxesLike,
) -> Figure:
    """Draw a row of ``table`` at a time; patterns and spectra are slow, then fast."""
    head = find_heads(info, ch_type)[0] if can_map(info) or ch_type else None
    figure, panels = make_axes(axes, 4 * len(table), size=(1.75, 1.55))
    if axes is None:
        figure.set_figheight(figure.get_figheight() + 1.1)
    reach = 1.1 * np.nanmax(np.abs(amplitude_by_phase - 1))
    for index, row in enumerate(table.to_dict("records")):
        *maps, power, by_phase = panels[4 * index :][:4]
        for end, (ax, band) in enumerate(
            zip(maps, bands[row["band_pair"]], strict=True)
        ):
            title = f"{_ENDS[end]} {row['component']}\n{band[0]:g}–{band[1]:g} Hz"
            if head is None:
                _draw_bars(ax, patterns[end, index], info.ch_names, title)
            else:
                draw_pattern(ax, head, patterns[end, index], title)
            _draw_spectrum(power, freqs, spectra[end, index], band, end)
        _draw_by_phase(by_phase, amplitude_by_phase[index], row, reach)
    panels[2].legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        labelspacing=0.1,
    )
    panels[-2].set_xlabel("Frequency (Hz)")
    panels[-1].set_xlabel("Phase (rad)")
    if head is not None:
        maps = [ax for number, ax in enumerate(panels) if number % 4 < 2]
        label = "Pattern (share of its peak)"
        bar: dict[str, Any] = {
            "location": "bottom",
            "shrink": 0.7,
            "pad": 0.1 / len(table),
            "aspect": 25,
        }
        maps[0].figure.colorbar(colour_scale([-1, 1]), ax=maps, label=label, **bar)
    set_heading(panels, axes, heading)
    return figure


def _draw_bars(ax: Axes, pattern: Array, names: list[str], title: str) -> None:
    ax.bar(range(len(names)), pattern / np.abs(pattern).max(), color="0.4")
    peak = int(np.abs(pattern).argmax())
    ax.set_xticks([peak], [literal(names[peak])])
    ax.set(xlabel="Channel", ylabel="Share of peak")
    set_title(ax, title)
    despine(ax)


def _draw_spectrum(
    ax: Axes, freqs: Array, power: Array, band: tuple[float, float], end: int
) -> None:
    """Draw a spectrum faintly, and in full colour in its filter's own band."""
    inside = (freqs >= band[0]) & (freqs <= band[1])
    decibels = 10 * np.log10(
        np.maximum(power / np.interp(np.mean(band), freqs, power), 1e-3)
    )
    ax.plot(freqs, decibels, color=PALETTE[end], linewidth=0.8, alpha=0.45)
    ax.plot(freqs[inside], decibels[inside], color=PALETTE[end], label=_ENDS[end])
    ticks = [
        tick
        for tick in (0.1, 0.3, 1, 3, 10, 30, 100, 300)
        if freqs[0] <= tick <= freqs[-1]
    ]
    ax.set(xscale="log", ylabel="Power (dB)")
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    despine(ax)


def _draw_by_phase(
    ax: Axes, amplitude: Array, row: dict[Any, Any], reach: float
) -> None:
    line = SUSPECT_LINE | {"color": "0.45"} if row["suspect"] else {"color": "black"}
    ax.axhline(1, color="0.85", linewidth=0.8)
    ax.plot(bin_centres(), amplitude, **line)
    ax.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    ax.set(ylim=(1 - reach, 1 + reach), ylabel="Amplitude / mean")
    test = "" if np.isnan(row["pvalue"]) else f"p = {row['pvalue_corrected']:.2g}"
    notes = ", ".join(filter(None, [test, "suspect" * row["suspect"]]))
    set_title(ax, f"Strength {row['strength']:.3f}", notes)
    despine(ax)
