"""The edges that a group has in common."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._checks import check_number, check_option
from .._figures.style import AxesLike, Figure, Limits, finish, index_label
from .._results.base import Result
from .._typing import Mask, Real
from .._waveform.verdict import verdict_columns
from ..decomposition._horpca.result import HoRPCAResult
from ..decomposition._parafac.result import PARAFACResult
from .network_figures import NetworkView, plot_network, plot_network_matrix

if TYPE_CHECKING:
    from mne_connectivity import SpectralConnectivity

_PARTS = {"horpca": "sparse part", "parafac": "PARAFAC model", "average": "group mean"}


@dataclass(eq=False, repr=False)
class PACNetwork(Result):
    """A directed network of coupling, from :func:`detect_network`.

    Attributes
    ----------
    edges : pandas.DataFrame
        A row per edge, strongest first: ``phase_channel``, ``amp_channel``,
        ``band_pair``, ``strength``, ``n_subjects``, ``pvalue`` (uncorrected) and
        ``pvalue_corrected``. ``n_subjects`` counts those whose own uncorrected p-value
        is at most 0.05. Without surrogates the p-values are NaN, and ``n_subjects``
        comes from ``subject_counts``, which is no evidence of coupling.

        ``min_subjects`` is a lower bound on the number of subjects who have the edge,
        at the level of the test. ``suspect`` marks the edges that :ref:`look like
        artefacts <suspect>`, and ``reason`` says why and what to do. Both are missing
        for results that were saved without the evidence.
    tensor : xarray.DataArray
        The subjects' values, as from :func:`pac_tensor`.
    decomposition : HoRPCAResult | PARAFACResult | None
        The decomposition of the tensor; None for ``method="average"``.
    strength : xarray.DataArray
        For every ``(phase_channel, amp_channel, band_pair)``, the mean over subjects
        of the sparse part, of the PARAFAC model, or of the values themselves.
    subject_counts : xarray.DataArray
        For each of them, the number of subjects whose sparse part is positive. With
        the other methods, the number whose own uncorrected p-value is at most 0.05,
        which is NaN without surrogates.
    bands : dict
        For each band pair, the edges of its phase band and amplitude band, in Hz.
    info : mne.Info
        The channels of all subjects.
    settings : dict
        What was really used: ``method``, ``index``, ``n_edges``, ``alpha``,
        ``min_subjects``, ``correction``, ``radius`` and the package's ``version``.
    """

    edges: pd.DataFrame
    tensor: xr.DataArray
    decomposition: HoRPCAResult | PARAFACResult | None
    strength: xr.DataArray
    subject_counts: xr.DataArray
    bands: dict[str, Any]
    info: mne.Info
    settings: dict[str, Any]

    def __post_init__(self) -> None:
        if "suspect" not in self.edges:  # saved by a release that had no verdicts
            counts = pd.array([None] * len(self.edges), "Int64")
            verdicts = verdict_columns(None, len(self.edges))
            self.edges = self.edges.assign(min_subjects=counts, **verdicts)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def to_data_frame(self) -> pd.DataFrame:
        """List the edges, strongest first.

        Returns
        -------
        table : pandas.DataFrame
            A copy of ``edges``.
        """
        return self.edges.copy()

    @property
    def pvalues(self) -> Real:
        """The uncorrected p-value of each edge; NaN without surrogates."""
        return self.edges["pvalue"].to_numpy(copy=True)

    def corrected_pvalues(self) -> Real:
        """Give the p-values that allow for all connections, edges or not.

        Returns
        -------
        pvalues : ndarray, shape (n_edges,)
            Corrected as ``settings["correction"]`` says.
        """
        return self.edges["pvalue_corrected"].to_numpy(copy=True)

    def significant(self, alpha: float = 0.05) -> Mask:
        """Mark the edges whose corrected p-value is at most ``alpha``.

        Parameters
        ----------
        alpha : float
            The family-wise error rate.

        Returns
        -------
        mask : ndarray of bool, shape (n_edges,)
            False without surrogates.
        """
        alpha = check_number("alpha", alpha, above=0, at_most=1)
        return self.corrected_pvalues() <= alpha

    def to_connectivity(self) -> "SpectralConnectivity":
        """Convert the edges to one of mne-connectivity's containers.

        Returns
        -------
        con : mne_connectivity.SpectralConnectivity
            ``get_data("dense")`` is ``(phase channel, amplitude channel, band pair)``:
            the strength at the edges, and zero elsewhere. Its frequencies are the
            centres of the phase bands.
        """
        from mne_connectivity import SpectralConnectivity  # slow to import

        dense = np.where(self._edge_mask(), self.strength, 0)
        phase_freqs, amp_freqs = np.mean(list(self.bands.values()), axis=-1).T
        return SpectralConnectivity(
            dense.reshape(-1, len(self.bands)),
            freqs=phase_freqs,
            n_nodes=len(dense),
            names=list(self.info["ch_names"]),
            method=self.settings["index"],
            amp_freqs=amp_freqs,
            band_pairs=list(self.bands),
        )

    def plot(
        self,
        band_pair: str | None = None,
        *,
        ch_type: str | None = None,
        brain: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the edges as arrows, from phase to amplitude.

        Colour tells the band pair, and width the strength. A ring is coupling within
        one channel, and suspect edges are dashed. The sensors are drawn on a head, as
        grids and shafts, or on a circle: see :ref:`figures`.

        Parameters
        ----------
        band_pair : str | None
            The band pair, such as ``"theta-gamma"``. None is all.
        ch_type : str | None
            The channel type to draw. None is all.
        brain : "top" | "left" | "right" | "back" | None
            Draw intracranial contacts in a glass brain, seen from this side. It needs
            positions in MNI space, and nilearn.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. A list gives each channel type a panel of its own.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        return finish(plot_network(self._view(band_pair), ch_type, brain, axes), show)

    def plot_matrix(
        self,
        band_pair: str | None = None,
        *,
        values: str = "strength",
        vlim: Limits = (None, None),
        cmap: Any = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot every pair of channels: rows give the phase, columns the amplitude.

        The edges have a dot, or a cross if they are suspect. Missing entries are grey.

        Parameters
        ----------
        band_pair : str | None
            The band pair, such as ``"theta-gamma"``. None gives a panel to each.
        values : ``"strength"`` | ``"subject_counts"``
            The attribute to show.
        vlim : tuple of float or None
            The ends of the colour scale.
        cmap : str | matplotlib.colors.Colormap | None
            The colours.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw, one for each band pair.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        check_option("values", values, ("strength", "subject_counts"))
        view = self._view(band_pair)
        if values == "subject_counts":
            counts = self.subject_counts.where(self.strength.notnull())
            label = f"Subjects, of {self.tensor.sizes['subject']}"
            view = view._replace(values=counts, label=label)
        return finish(plot_network_matrix(view, vlim, cmap, axes), show)

    def _view(self, band_pair: str | None) -> NetworkView:
        check_option("band_pair", band_pair, (*self.bands, None))
        names = list(self.bands) if band_pair is None else [band_pair]
        edges = self.edges[self.edges["band_pair"].isin(names)]
        index = index_label(self.settings["index"], self.settings["unit"])
        label = f"{index}, {_PARTS[self.settings['method']]}"
        return NetworkView(
            names,
            edges,
            self.strength,
            self.info,
            label,
            self._criterion(),
        )

    def _edge_mask(self) -> Mask:
        """Mark the edges in the shape of ``strength``."""
        mask, dims = np.zeros(self.strength.shape, bool), self.strength.dims
        mask[*(self.strength.get_index(d).get_indexer(self.edges[d]) for d in dims)] = 1
        return mask

    def _criterion(self) -> str:
        """Say how the edges were chosen."""
        if self.settings["alpha"] is None:
            return "the strongest, significant or not"
        test = {"holm": "Holm", "maxstat": "max-statistic"}[self.settings["correction"]]
        least = self.settings.get("min_subjects", 1)
        among = f" for at least {least} subjects" if least > 1 else ""
        return f"p ≤ {self.settings['alpha']:g}{among}, {test} correction"

    def _summary(self) -> dict[str, str]:
        suspect = self.edges["suspect"]
        return {
            "edges": f"{len(self.edges) or 'none'} ({self._criterion()})",
            "suspect": "unknown" if suspect.hasnans else str(suspect.sum()),
            "method": f"{self.settings['method']} of {self.settings['index']}",
            "subjects": str(self.tensor.sizes["subject"]),
            "channels": str(self.info["nchan"]),
            "band pairs": " ".join(self.bands),
        }
