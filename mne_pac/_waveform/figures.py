"""The unfiltered signal and its power around the peaks of the slow wave."""

import mne
import numpy as np

from .._figures.style import (
    PAGE_WIDTH,
    PALETTE,
    Axes,
    AxesLike,
    Figure,
    add_colorbar,
    colour_scale,
    despine,
    display_unit,
    draw_image,
    draw_note,
    finish,
    make_axes,
    set_title,
    short_names,
)
from .._inputs.recording import Instance, Picks, as_recording
from .._inputs.spans import During
from .peak_average import PeakAverage, read_peak_average

_LAG = "Time from the slow peak (ms)"


def plot_waveform(
    inst: Instance,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    sfreq: float | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Plot one channel's unfiltered trace and its power, locked to the slow peaks.

    A sharp edge shows in the mean trace, and as a stripe of power across all
    frequencies. A modulated rhythm averages out of the trace, and shows as a patch of
    power within its own band.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        The data, as in :func:`~mne_pac.compute_pac`, not band-passed.
    phase_band, amp_band : tuple of float
        The edges of the slow and the fast band, in Hz. Dashed lines mark the latter.
    picks : str | list | None
        The channel, if the data have more than one.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions. It is
        cut after filtering; see :ref:`during`.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    axes : list of matplotlib.axes.Axes | None
        Where to draw: three, for the example, the mean trace and the power.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    See Also
    --------
    mne_pac.check_waveform : A verdict for each channel.

    Examples
    --------
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_pac(random_state=0)
    >>> figure = mne_pac.viz.plot_waveform(raw, (4, 8), (45, 75), show=False)
    """
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    average = read_peak_average(recording, phase_band, amp_band, tmin, tmax)
    return finish(plot_peak_average(average, recording.info, axes), show)


def plot_peak_average(
    average: PeakAverage, info: mne.Info, axes: AxesLike = None
) -> Figure:
    """Draw the finished averages of the one channel in ``info``."""
    figure, (example, trace, power) = _three_panels(axes)
    factor, unit = display_unit(info.get_channel_types()[0])
    _draw_example(example, average, factor)
    _draw_mean_trace(trace, average, factor)
    _draw_power(power, average)
    title = f"Channel {short_names(info['ch_names'], 18)[0]}"
    example.set_title(title, fontsize="medium", loc="left")
    for ax in (example, trace):
        ax.set_ylabel(f"Signal ({unit})")
        despine(ax)
    return figure


def _three_panels(axes: AxesLike) -> tuple[Figure, list[Axes]]:
    import matplotlib.pyplot as plt

    if axes is not None:
        return make_axes(axes, 3)
    figure, panels = plt.subplot_mosaic(
        "aa;bc", figsize=(PAGE_WIDTH, 4.8), height_ratios=(2, 3), layout="constrained"
    )
    return figure, list(panels.values())


def _draw_example(ax: Axes, average: PeakAverage, factor: float) -> None:
    trace, slow, peaks = average.example
    times, slow = np.arange(len(trace)) / average.sfreq, factor * slow
    ax.plot(times, factor * trace, color="black", linewidth=0.7, label="unfiltered")
    ax.plot(times, slow, color=PALETTE[1], linewidth=1.2, label="phase band")
    ax.plot(times[peaks], slow[peaks], "o", color=PALETTE[1], ms=4, label="slow peaks")
    ax.set(xlabel="Time within an excerpt (s)", xlim=times[[0, -1]])
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.2,
    )


def _draw_mean_trace(ax: Axes, average: PeakAverage, factor: float) -> None:
    lags = 1000 * average.lags
    ax.plot(lags, factor * average.slow, color=PALETTE[1], linewidth=1.2)
    ax.plot(lags, factor * average.trace, color="black", linewidth=1.2)
    ax.set(xlabel=_LAG, xlim=lags[[0, -1]])
    set_title(ax, f"Mean around {average.n_peaks} peaks")
    if not average.n_peaks:
        draw_note(ax, "No slow peak")


def _draw_power(ax: Axes, average: PeakAverage) -> None:
    scale = colour_scale(average.power)
    draw_image(ax, 1000 * average.lags, average.freqs, average.power.T, scale)
    shown = ax.get_ylim()
    for edge in average.amp_band:
        ax.axhline(edge, color="black", linestyle="--", linewidth=0.8)
    ax.set(xlabel=_LAG, ylabel="Frequency (Hz)", ylim=shown)
    set_title(ax, "Power around the same peaks")
    add_colorbar(scale, ax, "Power (% from its mean)")
