"""A difference between conditions, or a correlation, tested cell by cell."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._checks import check_number
from .._results.base import Result
from .._typing import Mask, Positions, Real
from ._figures import plot_contrast, plot_contrast_arrows, plot_contrast_topomap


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
    """

    xarray: xr.DataArray
    statistic: Real
    pvalues: Real
    pvalues_corrected: Real
    n_subjects: NDArray[np.int64]
    info: mne.Info | None
    settings: dict[str, Any]

    plot = plot_contrast
    plot_topomap = plot_contrast_topomap
    plot_arrows = plot_contrast_arrows

    def get_data(self) -> Real:
        """Copy the differences or correlations.

        Returns
        -------
        data : ndarray
            Shaped like ``xarray``.
        """
        return self.xarray.values.copy()

    def significant(self, alpha: float = 0.05) -> Mask:
        """Mark the cells whose corrected p-value is at most ``alpha``.

        Parameters
        ----------
        alpha : float
            The error rate.

        Returns
        -------
        mask : ndarray of bool
            Shaped like ``xarray``; False where there is no test.
        """
        return self.pvalues_corrected <= check_number(
            "alpha", alpha, above=0, at_most=1
        )

    def to_data_frame(self) -> pd.DataFrame:
        """List the tested cells, the most significant first.

        Returns
        -------
        table : pandas.DataFrame
            The cell's labels; ``difference`` or ``correlation``; ``statistic``,
            ``n_subjects``, ``pvalue`` (uncorrected) and ``pvalue_corrected``. An
            undirected pair has one row.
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
        return pd.DataFrame(columns | {k: v.take(cells) for k, v in values.items()})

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
