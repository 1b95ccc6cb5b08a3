"""A tensor split into a low-rank part and a sparse part."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._figures.style import AxesLike, Figure, finish
from ..._results.base import Result
from ..._typing import Array
from .figures import plot_parts


@dataclass(eq=False, repr=False)
class HoRPCAResult(Result):
    """The two parts from :func:`~mne_pac.decomposition.horpca`.

    Attributes
    ----------
    low_rank : array | xarray.DataArray
        The background, shaped and labelled like the tensor. Where the tensor is
        missing, it holds the background that the other entries predict.
    sparse : array | xarray.DataArray
        The rest: exactly zero in most entries, and NaN where the tensor is missing.
    lam : float
        The weight of the sparse part.
    n_iter : int
        The number of iterations.
    converged : bool
        Whether the residuals fell below the tolerance.
    settings : dict | None
        The options that were used. None in results from the first release.
    """

    low_rank: Array | xr.DataArray
    sparse: Array | xr.DataArray
    lam: float
    n_iter: int
    converged: bool
    settings: dict[str, Any] | None = None

    def to_data_frame(self) -> pd.DataFrame:
        """List the tensor's entries, one row each.

        Returns
        -------
        table : pandas.DataFrame
            A column for each mode of the tensor, then ``low_rank`` and ``sparse``.
        """
        parts = {
            key: xr.DataArray(getattr(self, key)) for key in ("low_rank", "sparse")
        }
        return xr.Dataset(parts).reset_coords(drop=True).to_dataframe().reset_index()

    def plot(
        self,
        band_pair: str | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot the low-rank part beside the sparse part, averaged over subjects.

        This needs the decomposition of a tensor from :func:`~mne_pac.pac_tensor`.

        Parameters
        ----------
        band_pair : str | None
            The band pair. None is the one that holds the highest mean of the sparse
            part.
        axes : list of matplotlib.axes.Axes | None
            Two axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        return finish(plot_parts((self.low_rank, self.sparse), band_pair, axes), show)

    def _summary(self) -> dict[str, str]:
        sparse = np.asarray(self.sparse)
        outcome = "converged" if self.converged else "not converged"
        return {
            "shape": " × ".join(map(str, sparse.shape)),
            "sparse entries": f"{np.mean(sparse[~np.isnan(sparse)] != 0):.1%}",
            "lam": f"{self.lam:.3g}",
            "iterations": f"{self.n_iter} ({outcome})",
        }
