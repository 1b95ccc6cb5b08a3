"""Events of coupling, and the atoms behind them."""

import math
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import check_count, check_fits_memory, check_number, check_option
from .._figures.style import AxesLike, Figure, finish
from .._inputs.recording import Instance, as_recording
from .._pac.compute import label_values
from .._pac.result import PAC
from .._results.base import Result
from .._typing import Mask, Positions, Real
from .figures import choose_segment, plot_atoms, plot_events


@dataclass(eq=False, repr=False)
class DynamicPAC(Result):
    """The significant events of coupling in a recording.

    Made by :func:`compute_mp_dpac`; the constructor is not public.

    Attributes
    ----------
    atoms : pandas.DataFrame
        A row for each atom: its ``channel``, ``role`` (``"phase"`` or
        ``"amplitude"``), ``epoch``, ``segment`` and ``freq`` (Hz); the ``onset`` and
        ``duration`` (s) for which it is above 1/e of its peak; its ``amplitude`` (in
        the signal's unit) and ``phase`` (rad) at its ``centre`` (s); its ``width``
        (s), ``asymmetry`` and ``energy`` (unit² s). Segments overlap, and each has its
        own atoms.
    segments : ndarray, shape (n_segments, 2)
        The start and stop of each segment that was searched, in seconds.
    indices : tuple of ndarray
        Each connection's phase channel and amplitude channel, among ``names``.
    info : mne.Info
        The picked channels.
    settings : dict
        What was really used: bands, seconds of data, surrogates, the number of pairs
        of rhythms tested, and the package's version.
    """

    events: pd.DataFrame  # behind to_data_frame
    atoms: pd.DataFrame
    segments: Real
    indices: tuple[Positions, Positions]
    info: mne.Info
    settings: dict[str, Any]

    @property
    def names(self) -> list[str]:
        """The names of the picked channels."""
        return list(self.info["ch_names"])

    @property
    def pvalues(self) -> Real:
        """Each event's p-value. It allows for the search in time, and for no more."""
        return self.corrected_pvalues(None)

    def corrected_pvalues(self, correction: str | None = "maxstat") -> Real:
        """Give each event's p-value, allowing for all times, frequencies and channels.

        Parameters
        ----------
        correction : "maxstat" | None
            None gives ``pvalues``. Other corrections would need the events that failed.

        Returns
        -------
        pvalues : ndarray, shape (n_events,)
            One for each row of :meth:`to_data_frame`.
        """
        check_option("correction", correction, ("maxstat", None))
        column = "pvalue_corrected" if correction else "pvalue"
        return self.events[column].to_numpy(float, copy=True)

    def significant(
        self, alpha: float = 0.05, correction: str | None = "maxstat"
    ) -> Mask:
        """Mark the events that pass at a level.

        Parameters
        ----------
        alpha : float
            The error rate. The result holds only the events that passed the ``alpha``
            of :func:`compute_mp_dpac`, so a larger one here adds none.
        correction : "maxstat" | None
            As in :meth:`corrected_pvalues`.

        Returns
        -------
        mask : ndarray of bool, shape (n_events,)
            One for each row of :meth:`to_data_frame`.
        """
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        return self.corrected_pvalues(correction) <= alpha

    def to_data_frame(self) -> pd.DataFrame:
        """List the significant events, strongest first.

        Returns
        -------
        events : pandas.DataFrame
            ``phase_channel``, ``amp_channel``, ``phase_freq`` and ``amp_freq`` (Hz),
            ``onset`` and ``duration`` (s, on the data's ``times``), ``strength``
            (ndPAC), ``pvalue`` (for the search in time at this pair of frequencies),
            ``pvalue_corrected`` (for the whole search, and the one to report; see
            ``alpha`` in :func:`compute_mp_dpac`) and ``preferred_phase`` (rad).
        """
        return self.events.copy()

    def to_pac(self, *, step: float | None = None) -> PAC:
        """Lay the events out by phase frequency, amplitude frequency and time.

        Parameters
        ----------
        step : float | None
            The spacing of the times, in seconds. None is 20 ms, or more where that
            would give over 500 times. Frequencies are 1 Hz apart.

        Returns
        -------
        pac : PAC
            Each event's strength at its nearest frequencies, for as long as it lasts,
            and 0 elsewhere. Flat channels, and times that were not searched, are NaN.
        """
        first, last = self.segments[0, 0], self.segments[-1, 1]
        if step is None:
            step = max(0.02, (last - first) / 500)
        n_times = math.ceil((last - first) / check_number("step", step, above=0) - 1e-9)
        phase_freqs, amp_freqs = (
            np.arange(math.ceil(low - 0.5), high + 0.5, dtype=float)
            for low, high in (self.settings["phase_band"], self.settings["amp_band"])
        )
        shape = (len(self.indices[0]), len(phase_freqs), len(amp_freqs), n_times)
        check_fits_memory(
            16 * math.prod(shape), "This PAC", "Use a longer step, or fewer channels."
        )
        times = first + step * (np.arange(n_times) + 0.5)
        values = label_values(
            np.zeros(shape),
            self.names,
            self.indices,
            phase_freqs,
            amp_freqs,
            times=times,
        )
        ends = values.phase_channel.values, values.amp_channel.values
        strengths, phases = values.values, np.full(shape, np.nan)
        for event in self.events[::-1].itertuples():  # the strongest is drawn last
            middle = event.onset + event.duration / 2
            cells = (
                np.argmax(
                    (ends[0] == event.phase_channel) & (ends[1] == event.amp_channel)
                ),
                abs(phase_freqs - event.phase_freq).argmin(),
                abs(amp_freqs - event.amp_freq).argmin(),
                abs(times - middle) <= max(event.duration, step) / 2,
            )
            strengths[cells], phases[cells] = event.strength, event.preferred_phase
        latest = np.searchsorted(self.segments[:, 0], times - step / 2, "right") - 1
        unsearched = times - step / 2 >= self.segments[latest, 1]
        strengths[..., unsearched & ~strengths.any(axis=(0, 1, 2))] = np.nan
        strengths[np.isin(ends, self.settings["flat"]).any(axis=0)] = np.nan
        settings = self.settings | {"method": "ndpac", "mode": "matching pursuit"}
        return PAC(values, self.info.copy(), settings, phases)

    def plot(
        self,
        *,
        n_events: int = 20,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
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
        span, alpha = self.segments[[0, -1], [0, 1]], self.settings["alpha"]
        return finish(plot_events(self.events, n_events, span, alpha, axes), show)

    def plot_atoms(
        self,
        inst: Instance | None = None,
        *,
        channel: str | None = None,
        epoch: int = 0,
        time: float | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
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
        used = [self.names[index] for index in np.union1d(*self.indices)]
        channel, segment = choose_segment(
            self.events, self.segments, used, channel, time
        )
        n_epochs, sfreq = self.settings["n_epochs"] or 1, self.info["sfreq"]
        dropped = self.settings.get("dropped_epochs", [])
        if check_count("epoch", epoch) >= (n_given := n_epochs + len(dropped)):
            raise ValueError(f"epoch must be below {n_given}, got {epoch}.")
        if epoch in dropped:
            raise ValueError(
                f"Epoch {epoch} was dropped, as it holds a join. Choose another epoch."
            )
        start, stop = self.segments[segment]
        times = start + np.arange(round((stop - start) * sfreq)) / sfreq
        signal = None
        if inst is not None:
            recording = as_recording(inst, picks=[channel], sfreq=sfreq)
            if recording.n_epochs != n_epochs:
                raise ValueError(
                    "inst has another number of epochs. Pass the data analysed."
                )
            data = recording.read(span=recording.window(times[0], times[-1]))
            signal = data[epoch - np.searchsorted(dropped, epoch), 0]
        keys = self.atoms[["channel", "epoch", "segment"]]
        atoms = self.atoms[(keys == [channel, epoch, segment]).all(axis=1)]
        kind = self.info.get_channel_types([channel])[0]
        figure = plot_atoms(
            atoms,
            self.events,
            times,
            signal,
            (channel, kind, epoch),
            self.settings,
            axes,
        )
        return finish(figure, show)

    def _summary(self) -> dict[str, str]:
        settings = self.settings
        epochs = f" in {settings['n_epochs']} epochs" if settings["n_epochs"] else ""
        count = len(self.events) or "none"
        return {
            "events": f"{count} significant at {settings['alpha']:g}",
            "connections": str(len(self.indices[0])),
            "phase": "{:g} to {:g} Hz".format(*settings["phase_band"]),
            "amplitude": "{:g} to {:g} Hz".format(*settings["amp_band"]),
            "atoms": str(len(self.atoms)),
            "data": f"{settings['seconds']:.4g} s{epochs}",
            "surrogates": f"{settings['n_surrogates']} ({settings['surrogate']})",
        }
