"""The result of :func:`mne_pac.scan_hfo_coupling`."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from .._checks import check_option
from .._figures.style import AxesLike, Figure, finish
from .._inference.null import ALPHA, NullTest
from .._inputs.recording import Picks
from .._typing import Array, Mask, Positions, Real
from .coupling import MEASURES
from .figures import SCAN_LABELS, plot_scan, ranked
from .result import HFOResult


@dataclass(eq=False, repr=False)
class HFOScan(HFOResult):
    """HFO coupling for every slow band and top percentage, in each channel.

    Made by :func:`scan_hfo_coupling`.

    Attributes
    ----------
    modulation_index : array, shape (n_channels, n_bands, n_percents)
        In the data's own unit.
    resultant_length : array, shape (n_channels, n_bands, n_percents)
        From 0 to 1. It grows as the percentage falls, in noise too.
    preferred_phase : array, shape (n_channels, n_bands, n_percents)
        In radians: 0 is the slow wave's peak, ±π its trough.
    zscores : array, shape (n_channels, n_bands, n_percents)
        Of the modulation index, against its surrogates.
    pvalues : array, shape (n_channels, n_bands, n_percents)
        Unlike those of other results, they already allow for the search within the
        channel. They are not corrected for the number of channels.
    info : mne.Info
        The channels.
    phase_bands : array, shape (n_bands, 2)
        The slow bands' edges in Hz, slowest first.
    top_percents : array, shape (n_percents,)
        The percentages, smallest first.
    amp_band, correction
        As they were given.
    duration : float
        The seconds of each channel that counted.
    version : str
        The version of mne_pac that made the result.
    """

    modulation_index: Array
    resultant_length: Array
    preferred_phase: Array
    zscores: Array
    pvalues: Array
    null: NullTest
    info: mne.Info
    phase_bands: Array
    top_percents: Array
    amp_band: tuple[float, float]
    correction: str | None
    duration: float
    version: str
    during: list[str] | None = None
    _own_settings = "phase_bands", "top_percents"

    @property
    def n_surrogates(self) -> int:
        """The number of surrogates."""
        return self.null.n_surrogates

    def corrected_pvalues(self, correction: str | None = "auto") -> Real:
        """Give each channel's p-value, allowing for the search and the other channels.

        Parameters
        ----------
        correction : str | None
            As in :func:`scan_hfo_coupling`. ``"auto"`` is the one given there.

        Returns
        -------
        array, shape (n_channels,)
            One for each row of :meth:`to_data_frame`; NaN for a flat channel.
        """
        return self.null.corrected(self._chosen(correction))

    def significant(self, alpha: float = 0.05, correction: str | None = "auto") -> Mask:
        """Mark the channels that are coupled at their best setting.

        Parameters
        ----------
        alpha : float
            The error rate.
        correction : str | None
            As in :meth:`corrected_pvalues`.

        Returns
        -------
        array of bool, shape (n_channels,)
            False for a flat channel.
        """
        return self.null.significant(alpha, self._chosen(correction))

    def to_data_frame(self) -> pd.DataFrame:
        """List each channel's best setting.

        Its percentage is that of the highest z-score. Its band is the one of largest
        resultant length there, among those with p ≤ 0.05, or else the smallest p.

        Returns
        -------
        pandas.DataFrame
            A row per channel: ``channel``; the setting, ``phase_low``, ``phase_high``
            and ``top_percent``; there, ``modulation_index``, ``resultant_length``,
            ``preferred_phase`` and ``zscore``; ``pvalue``, which allows for the
            search; and ``pvalue_corrected``, which allows for the other channels too.
        """
        bands, percents = self._best_settings()
        best = (np.arange(len(self.names)), bands, percents)
        table = pd.DataFrame(
            {
                "phase_low": self.phase_bands[bands, 0],
                "phase_high": self.phase_bands[bands, 1],
                "top_percent": self.top_percents[percents],
                **{name: getattr(self, name)[best] for name in MEASURES},
                "zscore": self.zscores[best],
                "pvalue": self.null.pvalues,
                "pvalue_corrected": self.corrected_pvalues(),
            }
        )
        table.loc[table["pvalue"].isna()] = np.nan
        table.insert(0, "channel", self.names)
        return table

    def plot(
        self,
        picks: Picks = None,
        *,
        measure: str = "zscores",
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Map the coupling over slow bands and top percentages.

        Parameters
        ----------
        picks : str | list | slice | None
            The channels. None is the four of highest z-score.
        measure : "zscores" | "resultant_length"
            What the colours show.
        axes : matplotlib.axes.Axes | list | None
            One per channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            A map per channel. A star marks the best setting, and a line surrounds the
            settings with p ≤ 0.05, allowing for the search within the channel.
        """
        check_option("measure", measure, SCAN_LABELS)
        table = ranked(self.to_data_frame(), self.info, picks)
        grid, maps = (self.phase_bands, self.top_percents), getattr(self, measure)
        figure = plot_scan(
            table, grid, maps, self.pvalues, measure, self.correction, axes
        )
        return finish(figure, show)

    def _best_settings(self) -> tuple[Positions, Positions]:
        """Find each channel's best band and percentage.

        The z-score cannot choose the band: it often peaks in one that the rhythm only
        leaks into, where the phase is noisier but the surrogates vary less.
        """
        percents = np.nan_to_num(self.zscores, nan=-np.inf).max(axis=1).argmax(axis=1)
        column = np.s_[np.arange(len(percents)), :, percents]
        level = np.fmax(self.null.pvalues, ALPHA)[:, np.newaxis]
        passed = self.pvalues[column] <= level
        bands = np.where(passed, self.resultant_length[column], -1).argmax(axis=1)
        return bands, percents

    def _summary(self) -> dict[str, str]:
        bands, percents = self.phase_bands, self.top_percents
        n_coupled = (self.corrected_pvalues() <= ALPHA).sum()
        return {
            "channels": str(len(self.names)),
            "phase": f"{len(bands)} bands in {bands.min():.3g}-{bands.max():.3g} Hz",
            "amplitude": "{:g}-{:g} Hz".format(*self.amp_band),
            "data": f"{self.duration:,.1f} s",
            "samples": f"top {percents[0]:.3g}-{percents[-1]:.3g}%",
            "surrogates": str(self.null.n_surrogates),
            "coupled": f"{n_coupled} at {ALPHA} ({self.correction or 'uncorrected'})",
        }
