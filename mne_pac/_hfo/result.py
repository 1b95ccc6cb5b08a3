"""The result of :func:`mne_pac.compute_hfo_coupling`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import mne
import numpy as np
import pandas as pd

from .._checks import check_number, check_option
from .._figures.style import AxesLike, Figure, finish
from .._inference.circular import CIRCULAR_TESTS
from .._inference.corrections import CORRECTIONS, correct_pvalues
from .._inference.null import ALPHA, NullTest
from .._inputs.recording import Picks
from .._results.base import Result
from .._typing import Array, Mask, Real
from .coupling import MEASURES, SHIFT_TESTS
from .figures import plot_amplitudes, plot_histograms, plot_ranking, ranked

HFO_CORRECTIONS = ("maxstat", *CORRECTIONS)
MEASURED = [*MEASURES, "threshold", "ks", "chi2"]
MEASURED += [f"{name}_pvalue" for name in CIRCULAR_TESTS]
_TESTS = (*SHIFT_TESTS[:2], *CIRCULAR_TESTS, *SHIFT_TESTS[2:])


class HFOResult(Result):
    """What the two HFO results share."""

    info: mne.Info
    correction: str | None
    duration: float
    _own_settings: ClassVar[tuple[str, ...]]

    @property
    def names(self) -> list[str]:
        """The channels' names."""
        return list(self.info["ch_names"])

    @property
    def settings(self) -> dict[str, Any]:
        """What was used: the bands, the thresholds, seconds of data and surrogates."""
        names = "amp_band", "correction", "during", "n_surrogates", "version"
        used = {name: getattr(self, name) for name in (*self._own_settings, *names)}
        surrogate = "shift" if used["n_surrogates"] else None
        return used | {"seconds": self.duration, "surrogate": surrogate}

    def _chosen(self, correction: str | None) -> str | None:
        check_option("correction", correction, ("auto", *HFO_CORRECTIONS))
        return self.correction if correction == "auto" else correction


@dataclass(eq=False, repr=False)
class HFOCoupling(HFOResult):
    """High-frequency bursts, and how they are locked to a slow wave in each channel.

    Made by :func:`compute_hfo_coupling`. Amplitudes are in the data's own unit, such
    as volts. Phases are in radians: 0 is the slow wave's peak, ±π its trough.

    Attributes
    ----------
    bursts : pandas.DataFrame
        A row per burst: ``channel``, ``onset`` (in seconds of ``raw.times``),
        ``duration``, and the ``amplitude`` and slow ``phase`` at its peak. Near the
        ends of a clean stretch the phase is NaN, and the burst is in no statistic.
    phase_histogram : array, shape (n_channels, 36)
        The number of top samples in each phase bin, from −π to π.
    sorted_amplitude : array, shape (n_channels, 36)
        Their mean amplitude in each bin; NaN in an empty one.
    info : mne.Info
        The channels.
    phase_band, amp_band : tuple of float
        The bands, in Hz.
    top_percent, threshold, correction
        As they were given.
    duration : float
        The seconds of each channel that counted.
    version : str
        The version of mne_pac that made the result.
    """

    values: pd.DataFrame
    nulls: dict[str, NullTest]
    bursts: pd.DataFrame
    phase_histogram: Array
    sorted_amplitude: Array
    info: mne.Info
    first_time: float
    phase_band: tuple[float, float]
    amp_band: tuple[float, float]
    top_percent: float
    threshold: str
    correction: str | None
    duration: float
    version: str
    during: list[str] | None = None
    _own_settings = "phase_band", "top_percent", "threshold"

    @property
    def n_surrogates(self) -> int:
        """The number of surrogates."""
        return self.nulls["modulation_index"].n_surrogates if self.nulls else 0

    @property
    def pvalues(self) -> Real | None:
        """Each channel's uncorrected p-value, or None without surrogates."""
        return self._pvalues("modulation_index", None) if self.nulls else None

    @property
    def annotations(self) -> mne.Annotations:
        """The bursts, as ``"HFO"`` on their channels, for ``raw.set_annotations``.

        To keep the longer ones, index it: ``marks[marks.duration >= 0.02]``.
        """
        # Without a date, set_annotations counts from the first sample that is left.
        date = self.info["meas_date"]
        onsets = self.bursts["onset"].to_numpy() + (self.first_time if date else 0)
        return mne.Annotations(
            onsets,
            self.bursts["duration"].to_numpy(),
            "HFO",
            orig_time=date,
            ch_names=[(name,) for name in self.bursts["channel"]],
        )

    def to_data_frame(self) -> pd.DataFrame:
        """List the statistics, a row per channel.

        Returns
        -------
        pandas.DataFrame
            - ``channel``, ``modulation_index``, ``resultant_length`` and
              ``preferred_phase``, the direction of the resultant.
            - ``pvalue``, ``pvalue_corrected`` and ``zscore`` of the modulation index,
              and ``limit_95`` and ``limit_99``, those percentiles of its surrogates.
            - ``threshold``, and the ``n_samples`` and ``n_bursts`` above it that
              counted.
            - ``ks`` and ``chi2``, the unevenness of the phase-sorted amplitude.
            - ``<test>_pvalue`` and ``<test>_pvalue_corrected`` for the tests
              ``resultant_length``, ``rayleigh``, ``omnibus``, ``rao``, ``ks`` and
              ``chi2``.

            What a channel has too few samples for is NaN: the circular tests need 4
            bursts, ``ks`` and ``chi2`` 36 samples.
        """
        values, null = self.values, self.nulls.get("modulation_index")
        counted = self.bursts.groupby("channel", observed=False)["phase"].count()
        columns = {
            "channel": self.names,
            **values[list(MEASURES)],
            "pvalue": self._pvalues("modulation_index", None),
            "pvalue_corrected": self._pvalues("modulation_index", self.correction),
            "zscore": null.zscores(values["modulation_index"]) if null else np.nan,
            **values[["limit_95", "limit_99", "threshold"]],
            "n_samples": self.phase_histogram.sum(axis=1),
            "n_bursts": counted.to_numpy(),
            **values[["ks", "chi2"]],
        }
        for test in _TESTS[1:]:
            columns[f"{test}_pvalue"] = self._pvalues(test, None)
            columns[f"{test}_pvalue_corrected"] = self._pvalues(test, self.correction)
        return pd.DataFrame(columns)

    def corrected_pvalues(
        self, correction: str | None = "auto", *, test: str = "modulation_index"
    ) -> Real:
        """Correct a test's p-values for the number of channels.

        Parameters
        ----------
        correction : str | None
            As in :func:`compute_hfo_coupling`. ``"auto"`` is the one given there.
        test : str
            ``"modulation_index"``, ``"resultant_length"``, ``"rayleigh"``,
            ``"omnibus"``, ``"rao"``, ``"ks"`` or ``"chi2"``.

        Returns
        -------
        array, shape (n_channels,)
            NaN for a channel that could not be tested.
        """
        check_option("test", test, _TESTS)
        if test in SHIFT_TESTS and not self.nulls:
            raise ValueError(
                f"test={test!r} needs surrogates. Compute again with "
                "n_surrogates=1000, or use test='rayleigh'."
            )
        return self._pvalues(test, self._chosen(correction))

    def significant(
        self,
        alpha: float = 0.05,
        correction: str | None = "auto",
        *,
        test: str = "modulation_index",
    ) -> Mask:
        """Mark the channels that pass a test.

        Parameters
        ----------
        alpha : float
            The error rate.
        correction, test : str | None
            As in :meth:`corrected_pvalues`.

        Returns
        -------
        array of bool, shape (n_channels,)
            False for a channel that could not be tested.
        """
        check_option("test", test, _TESTS)
        correction = self._chosen(correction)
        if test in self.nulls:
            return self.nulls[test].significant(alpha, correction)
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        return self.corrected_pvalues(correction, test=test) <= alpha

    def plot(
        self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Rank the channels by how far their modulation index exceeds its surrogates.

        Parameters
        ----------
        picks : str | list | slice | None
            The channels, in the order to draw them. None is all, by z-score.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            A bar per channel, with the 95% and 99% limits of its own surrogates.
        """
        table = ranked(self.to_data_frame(), self.info, picks, None)
        figure = plot_ranking(table, self.correction, bool(self.n_surrogates), axes)
        return finish(figure, show)

    def plot_phase(
        self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw the polar histogram of the slow phase at the top samples.

        Parameters
        ----------
        picks : str | list | slice | None
            The channels. None is the four of highest z-score.
        axes : matplotlib.axes.Axes | list | None
            Polar axes, one per channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The share of the top samples in each bin, and the resultant vector, which
            reaches the rim at R = 1. The title gives R and its p-value.
        """
        table = ranked(self.to_data_frame(), self.info, picks)
        figure = plot_histograms(table, self.phase_histogram, self.correction, axes)
        return finish(figure, show)

    def plot_amplitude(
        self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw the mean amplitude of the top samples in each bin of the slow phase.

        Parameters
        ----------
        picks : str | list | slice | None
            The channels. None is the four of highest z-score.
        axes : matplotlib.axes.Axes | list | None
            One per channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            A bar per bin, and a dashed line at the threshold. The title gives the
            Kolmogorov-Smirnov distance and its p-value.
        """
        table = ranked(self.to_data_frame(), self.info, picks)
        figure = plot_amplitudes(table, self.sorted_amplitude, self.correction, axes)
        return finish(figure, show)

    def _pvalues(self, test: str, correction: str | None) -> Real:
        if test in CIRCULAR_TESTS:
            method = "holm" if correction == "maxstat" else correction
            return correct_pvalues(self.values[f"{test}_pvalue"], method)
        if not self.nulls:
            return np.full(len(self.names), np.nan)
        return self.nulls[test].corrected(correction)

    def _summary(self) -> dict[str, str]:
        scope = "all channels" if self.threshold == "pooled" else "each channel"
        bursts = f"{len(self.bursts):,} marked, {self.bursts.phase.count():,} counted"
        facts = {
            "channels": str(len(self.names)),
            "phase": "{:.3g}-{:.3g} Hz".format(*self.phase_band),
            "amplitude": "{:g}-{:g} Hz".format(*self.amp_band),
            "data": f"{self.duration:,.1f} s",
            "samples": f"top {self.top_percent:.3g}% of {scope}",
            "bursts": bursts if len(self.bursts) else "none found",
            "surrogates": str(self.n_surrogates),
        }
        if self.nulls:
            passed = self._pvalues("modulation_index", self.correction) <= ALPHA
            rule = self.correction or "uncorrected"
            facts["coupled"] = f"{passed.sum()} at {ALPHA:g} ({rule})"
        return facts
