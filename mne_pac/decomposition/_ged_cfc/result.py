"""The components of gedCFC."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._checks import check_number, warn
from ..._coupling.indices import bin_centres
from ..._figures.head import find_heads
from ..._figures.style import AxesLike, Figure, finish
from ..._results.base import Result
from ..._typing import Mask, Real
from .figures import plot_ged


@dataclass(eq=False, repr=False)
class GEDResult(Result):
    """Components from :func:`~mne_pac.decomposition.ged_cfc`, most modulated first.

    Attributes
    ----------
    eigenvalues : array, shape (n_components,)
        The fast power in the chosen quarter cycle over that in the reference, after
        shrinkage. It is below 1 for a component that prefers the opposite phase.
    filters, patterns : array, shape (n_channels, n_components)
        The weights that extract each component, and its projection onto the channels.
        Interpret the patterns. With one channel type they have unit length.
    time_courses : array, shape ([n_epochs,] n_components, n_times)
        The components in the fast band. NaN in BAD spans and filter transients.
    power_by_phase : array, shape (n_components, 18)
        Their mean power in phase bins from −π to π, relative to its mean.
    pvalues : array, shape (n_components,) | None
        Unlike other results' ``pvalues``, these are already corrected: for the search
        over filters and phases, and so over components.
    phase_filter, phase_pattern : array, shape (n_channels,)
        The same for the slow wave. The pattern's largest entry is positive, unless
        ``phase_channel`` set the sign.
    phase_time_course : array, shape ([n_epochs,] n_times)
        The slow wave.
    times : array, shape (n_times,)
        In seconds.
    scales : array, shape (n_channels,)
        The amplitude of each channel's type over the first type's. NaN if flat.
    info : mne.Info
        The picked channels.
    settings : dict
        What was used. ``"phase"`` is the middle of the contrasted quarter cycle.
    """

    eigenvalues: Real
    filters: Real
    patterns: Real
    time_courses: Real
    power_by_phase: Real
    pvalues: Real | None
    phase_filter: Real
    phase_pattern: Real
    phase_time_course: Real
    times: Real
    scales: Real
    info: mne.Info
    settings: dict[str, Any]

    @property
    def preferred_phase(self) -> Real:
        """The phase of each component's highest power; 0 is the slow wave's peak."""
        weighted = self.power_by_phase * np.exp(1j * bin_centres())
        return np.angle(np.nansum(weighted, axis=1))

    def corrected_pvalues(self) -> Real:
        """Give the corrected p-values, which in this result are ``pvalues``.

        Returns
        -------
        pvalues : array, shape (n_components,)
            Corrected by the largest change of power in each surrogate.
        """
        if self.pvalues is None:
            raise ValueError("This result has no test. Compute it with n_surrogates.")
        return self.pvalues.copy()

    def significant(self, alpha: float = 0.05) -> Mask:
        """Mark the components that are modulated more than chance allows.

        Parameters
        ----------
        alpha : float
            The chance of marking any component when there is no coupling.

        Returns
        -------
        mask : array of bool, shape (n_components,)
            True where coupling was found.
        """
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        passed = self.corrected_pvalues() <= alpha
        if alpha * (1 + (count := self.settings["n_surrogates"])) < 1:
            warn(
                f"With {count} surrogates, no p-value can pass alpha={alpha:g}. Use "
                f"n_surrogates={round(1 / alpha)} or more."
            )
        return passed

    def to_data_frame(self) -> pd.DataFrame:
        """List the components, one row each.

        Returns
        -------
        table : pandas.DataFrame
            ``phase_channel`` and ``amp_channel``, where the slow and the fast pattern
            are largest; ``eigenvalue``, ``preferred_phase`` and, after a test,
            ``pvalue_corrected``.
        """
        names = np.array(self.info["ch_names"])
        slow = names[np.nanargmax(abs(self.phase_pattern) / self.scales)]
        columns = {
            "phase_channel": self.settings["phase_channel"] or slow,
            "amp_channel": names[np.nanargmax(abs(self.patterns.T) / self.scales, 1)],
            "eigenvalue": self.eigenvalues,
            "preferred_phase": self.preferred_phase,
            "pvalue_corrected": self.pvalues,
        }
        return pd.DataFrame({k: v for k, v in columns.items() if v is not None})

    def plot(
        self,
        *,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Map the slow and the fast patterns, and draw the fast power against phase.

        Parameters
        ----------
        ch_type : str | None
            The channel type to map. None is the first that has positions.
        axes : array of matplotlib.axes.Axes | None
            One for the slow pattern, one for each component, and one for the power.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        head = find_heads(self.info, ch_type)[0]
        patterns = np.vstack([self.phase_pattern, self.patterns.T])
        figure = plot_ged(
            head,
            patterns,
            self.to_data_frame(),
            self.power_by_phase,
            self.settings,
            axes,
        )
        return finish(figure, show)

    def _summary(self) -> dict[str, str]:
        smallest = "not tested" if self.pvalues is None else f"{self.pvalues.min():.2g}"
        return {
            "phase": "{:g} to {:g} Hz".format(*self.settings["phase_band"]),
            "amplitude": "{:g} to {:g} Hz".format(*self.settings["amp_band"]),
            "components": f"{len(self.eigenvalues)}, of {len(self.patterns)} channels",
            "first eigenvalue": f"{self.eigenvalues[0]:.3g}",
            "smallest p": smallest,
        }
