"""A difference between conditions, or a correlation, tested cell by cell."""

from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._checks import check_number
from .._figures.style import AxesLike, Figure, finish
from .._inference.corrections import correct_pvalues
from .._results.base import Result
from .._typing import Mask, Positions, Real
from .._waveform.verdict import in_words, verdict_columns
from ._contrast_view import ContrastView
from ._figures import plot_arrows, plot_effect, plot_maps
from ._subject_figures import plot_subjects

_KEPT_CELLS = 40


@dataclass(eq=False, repr=False)
class Contrast(Result):
    """What :func:`~mne_pac.stats.compare` or :func:`~mne_pac.stats.correlate` found.

    The arrays are shaped like ``xarray``, and NaN where too few subjects have a value.

    Attributes
    ----------
    xarray : xarray.DataArray
        The mean difference, first minus second, or the correlation. It is labelled
        like one subject's result, with the channels of all subjects.
    statistic : ndarray
        The t value, the sum of positive ranks, or U.
    pvalues, pvalues_corrected : ndarray
        Before and after the correction over cells.
    n_subjects : ndarray of int
        The subjects behind each cell: complete pairs, or both groups together.
    info : mne.Info | None
        The channels of all subjects, if known.
    settings : dict
        The test, correction, tail and number of permutations that were used.
    signs : dict | None
        For each sign of an :ref:`artefact <suspect>` or of a difference in power, the
        cells that show it. None unless every result is from ``pac_connectivity``.
    subject_values : pandas.DataFrame | None
        The values behind the first 40 rows of :meth:`to_data_frame`: ``row``,
        ``subject`` (a number, counted from 0), ``side`` (``"a"`` or ``"b"``) or
        ``covariate``, and ``value``. None in results from the first release.
    """

    xarray: xr.DataArray
    statistic: Real
    pvalues: Real
    pvalues_corrected: Real
    n_subjects: NDArray[np.int64]
    info: mne.Info | None
    settings: dict[str, Any]
    signs: dict[str, Mask] | None = None
    subject_values: pd.DataFrame | None = None

    @property
    def suspect(self) -> Mask | None:
        """Whether each cell shows any of the ``signs``, or None without evidence."""
        return None if self.signs is None else np.any(list(self.signs.values()), axis=0)

    def get_data(self) -> Real:
        """Copy the differences or correlations.

        Returns
        -------
        data : ndarray
            Shaped like ``xarray``.
        """
        return self.xarray.values.copy()

    def corrected_pvalues(self, correction: str | None = "auto") -> Real:
        """Correct the p-values for all the tests in this result.

        Parameters
        ----------
        correction : str | None
            ``"auto"`` is the correction that the test was run with. The others are
            ``"fdr"``, ``"fdr_by"``, ``"holm"``, ``"bonferroni"``, and None for none.

        Returns
        -------
        pvalues : ndarray
            Shaped like ``xarray``, and NaN where there is no test.
        """
        if correction in ("auto", self.settings["correction"]):
            return self.pvalues_corrected.copy()
        if correction in ("maxstat", "cluster"):
            raise ValueError(
                f"correction={correction!r} needs the permutations, which are not "
                "kept. Give it to compare or correlate instead."
            )
        cells, corrected = self._ranked(), np.full(self.xarray.shape, np.nan)
        corrected.put(cells, correct_pvalues(self.pvalues.take(cells), correction))
        if self.settings["undirected"]:
            return np.fmin(corrected, corrected.swapaxes(0, 1))
        return corrected

    def significant(self, alpha: float = 0.05, correction: str | None = "auto") -> Mask:
        """Mark the cells whose corrected p-value is at most ``alpha``.

        Parameters
        ----------
        alpha : float
            The error rate.
        correction : str | None
            As in :meth:`corrected_pvalues`.

        Returns
        -------
        mask : ndarray of bool
            Shaped like ``xarray``; False where there is no test.
        """
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        return self.corrected_pvalues(correction) <= alpha

    def to_data_frame(self) -> pd.DataFrame:
        """List the tested cells, the most significant first.

        Returns
        -------
        table : pandas.DataFrame
            The cell's labels; ``difference`` or ``correlation``; ``statistic``,
            ``n_subjects``, ``pvalue`` (uncorrected) and ``pvalue_corrected``; and the
            :ref:`verdict <suspect>` in ``suspect`` and ``reason``, which are missing
            without ``signs``. An undirected pair has one row.
        """
        cells = self._ranked()
        places = np.unravel_index(cells, self.xarray.shape)
        columns = {}
        for dim, place in zip(self.xarray.dims, places, strict=True):
            named_ends = dim == "connection" and "amp_channel" in self.xarray.coords
            for name in ("phase_channel", "amp_channel") if named_ends else [dim]:
                columns[name] = self.xarray[name].values[place]
        values = {
            self.xarray.name: self.xarray.values,
            "statistic": self.statistic,
            "n_subjects": self.n_subjects,
            "pvalue": self.pvalues,
            "pvalue_corrected": self.pvalues_corrected,
        }
        columns |= {name: own.take(cells) for name, own in values.items()}
        reasons = None if self.signs is None else in_words(self.signs).take(cells)
        return pd.DataFrame(columns | verdict_columns(reasons, len(cells)))

    def plot(
        self,
        *,
        alpha: float = 0.05,
        axes: AxesLike = None,
        show: bool = True,
        **at: Any,
    ) -> Figure:
        """Draw the effect as a matrix of channels, or as a comodulogram.

        Parameters
        ----------
        alpha : float
            Cells whose corrected p-value is at most this are marked.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.
        **at
            Where to cut the other dimensions, such as ``band_pair="theta-gamma"`` or
            ``connection="Cz"``. By default, through the most significant cell.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return finish(plot_effect(self._view(alpha), at, axes), show)

    def plot_topomap(
        self,
        *,
        alpha: float = 0.05,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
        **at: Any,
    ) -> Figure:
        """Map the effect and its p-values, for each part that a channel plays.

        The top row is the mean effect of a channel's connections: with itself, giving
        the phase, and giving the amplitude. The bottom row is their smallest corrected
        p-value.

        Parameters
        ----------
        alpha : float
            Channels with a connection that is significant at this level get a dot.
        ch_type : str | None
            The channel type to map. None is the first that has positions.
        axes : array of matplotlib.axes.Axes | None
            Two for each part, the top row first.
        show : bool
            Whether to show the figure.
        **at
            Where to cut the other dimensions, such as ``band_pair="theta-gamma"`` or
            ``phase_freq=6``. By default, through the most significant cell.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        view = self._view(alpha).channels(at)
        return finish(plot_maps(view, self.info, ch_type, axes), show)

    def plot_arrows(
        self,
        *,
        alpha: float = 0.05,
        n_edges: int = 20,
        ch_type: str | None = None,
        brain: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
        **at: Any,
    ) -> Figure:
        """Draw the significant connections as arrows, from phase to amplitude.

        Colour gives the effect, and a smaller p-value a wider arrow. Suspect
        connections are dashed.

        Parameters
        ----------
        alpha : float
            Only connections whose corrected p-value is at most this are drawn.
        n_edges : int
            The most arrows, taken from the most significant down.
        ch_type : str | None
            The channel type to draw. None is all.
        brain : "top" | "left" | "right" | "back" | None
            Draw intracranial contacts in a glass brain, seen from this side. It needs
            positions in MNI space, and nilearn.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. A list gives each channel type a panel of its own.
        show : bool
            Whether to show the figure.
        **at
            Where to cut the other dimensions, such as ``band_pair="theta-gamma"``. By
            default, through the most significant cell.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        view = self._view(alpha).channels(at)
        return finish(plot_arrows(view, self.info, n_edges, ch_type, brain, axes), show)

    def plot_subjects(
        self,
        n_edges: int = 4,
        *,
        labels: tuple[str, str] | str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw each subject's values at the most significant cells.

        Lines join the two values of a subject in a paired design. A correlation is
        drawn against its covariate. These cells were chosen for their effect, so they
        overstate its size.

        Parameters
        ----------
        n_edges : int
            The number of panels: the first rows of :meth:`to_data_frame`, at most 40.
        labels : tuple of str | str | None
            The names of the two conditions or groups, or the name of the covariate.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw, one for each cell.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        if self.subject_values is None:
            raise ValueError(
                "This contrast lacks the subjects' values. Compute it again."
            )
        table, values = self.to_data_frame(), self.subject_values
        figure = plot_subjects(table, values, n_edges, labels, self.settings, axes)
        return finish(figure, show)

    def _keeping(self, values: Real, subjects: pd.DataFrame) -> Self:
        """Keep the best cells of ``values``, whose rows are those of ``subjects``."""
        kept = values.reshape(len(values), -1)[:, self._ranked()[:_KEPT_CELLS]]
        table = pd.DataFrame({"row": range(kept.shape[1])}).merge(subjects, how="cross")
        self.subject_values = table.assign(value=kept.T.ravel())
        return self

    def _view(self, alpha: float) -> ContrastView:
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        suspect = self.suspect
        if suspect is None:
            suspect = np.zeros(self.xarray.shape, bool)
        return ContrastView(
            self.xarray,
            self.pvalues_corrected,
            alpha,
            self.settings,
            self._ranked(),
            suspect,
        )

    def _ranked(self) -> Positions:
        """Order the flat positions of the distinct tests, most significant first."""
        tested = ~np.isnan(self.pvalues)
        if self.settings["undirected"]:
            tested[np.triu_indices(len(tested), 1)] = False
        cells = np.flatnonzero(tested)
        keys = -np.abs(self.xarray.values), self.pvalues, self.pvalues_corrected
        return cells[np.lexsort([key.take(cells) for key in keys])]

    def _summary(self) -> dict[str, str]:
        cells, settings = self._ranked(), self.settings
        return {
            "effect": f"{self.xarray.name}, {settings['method'] or 'values'}",
            "test": f"{settings['test']}, {settings['design']}",
            "subjects": " and ".join(map(str, settings["group_sizes"])),
            "correction": str(settings["correction"]),
            "p ≤ 0.05": f"{self.significant().take(cells).sum()} of {len(cells)} cells",
        }
