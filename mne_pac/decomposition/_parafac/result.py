"""The components of a non-negative PARAFAC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._figures.style import AxesLike, Figure, finish
from ..._results.base import Result
from ..._typing import Real
from .figures import plot_factors
from .solver import reconstruct


@dataclass(eq=False, repr=False)
class PARAFACResult(Result):
    """The components from :func:`~mne_pac.decomposition.parafac`.

    Attributes
    ----------
    weights : array, shape (rank,)
        The size of each component, in the tensor's units, largest first.
    factors : list of array | list of xarray.DataArray
        For each mode, non-negative loadings ``(size of the mode, rank)`` with columns
        of unit length. A row is NaN if the tensor has no value for it.
    explained_variance : float
        The share of the tensor's sum of squares, not centred, that the model explains.
    core_consistency : float
        How near the least-squares core for these factors is to diagonal, in per cent.
        Far below 100, the rank is too high or the model does not suit the data.
    fit_by_rank : array
        The explained variance at ranks 1, 2 and so on. Empty if the rank was given.
    n_iter : int
        The number of iterations that refined the best start.
    converged : bool
        Whether they converged.
    settings : dict | None
        The options that were used. None in results from the first release.
    """

    weights: Real
    factors: list[Any]
    explained_variance: float
    core_consistency: float
    fit_by_rank: Real
    n_iter: int
    converged: bool
    settings: dict[str, Any] | None = None

    @property
    def rank(self) -> int:
        """The number of components."""
        return len(self.weights)

    def to_data_frame(self) -> pd.DataFrame:
        """List the loadings, one row each.

        Returns
        -------
        table : pandas.DataFrame
            The ``component`` and its ``weight``, the tensor's ``mode``, the ``label``
            of an entry in that mode, such as a channel's name, and its ``loading``.
        """
        labelled = [
            f
            if isinstance(f, xr.DataArray)
            else xr.DataArray(f, dims=(f"dim_{n}", "c"))
            for n, f in enumerate(self.factors)
        ]
        rows = [
            (component, weight, factor.dims[0], *entry)
            for component, weight in enumerate(self.weights)
            for factor in labelled
            for entry in factor[:, component].to_series().items()
        ]
        columns = ["component", "weight", "mode", "label", "loading"]
        return pd.DataFrame(rows, columns=columns)

    def to_tensor(self) -> Real | xr.DataArray:
        """Sum the components.

        Returns
        -------
        model : array | xarray.DataArray
            The fit, shaped and labelled like the tensor.
        """
        model = reconstruct(self.weights, [np.asarray(f) for f in self.factors])
        if not isinstance(self.factors[0], xr.DataArray):
            return model
        coords = [factor[factor.dims[0]] for factor in self.factors]
        return xr.DataArray(model, coords, attrs=self.factors[0].attrs)

    def plot(
        self,
        components: int | Sequence[int] | None = None,
        *,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot the loadings: a row for each component, and a column for each mode.

        The channels of a :func:`~mne_pac.pac_tensor` are mapped on a head if they have
        positions. Everything else is drawn as bars.

        Parameters
        ----------
        components : int | list of int | None
            The components, counted from 0. None is all.
        ch_type : str | None
            The channel type to map. None is the first that has positions.
        axes : list of matplotlib.axes.Axes | None
            Where to draw, row by row.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        figure = plot_factors(self.weights, self.factors, components, ch_type, axes)
        return finish(figure, show)

    def _summary(self) -> dict[str, str]:
        return {
            "shape": " × ".join(str(len(factor)) for factor in self.factors),
            "rank": f"{self.rank}{' (DIFFIT)' if self.fit_by_rank.size else ''}",
            "explained variance": f"{self.explained_variance:.1%}",
            "core consistency": f"{self.core_consistency:.0f}%",
        }
