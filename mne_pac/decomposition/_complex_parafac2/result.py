"""The components of a complex PARAFAC2, and the phase lags between them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._checks import as_rng, check_count, check_number, logger
from ..._figures.head import find_heads
from ..._figures.matrix import plot_matrices
from ..._figures.style import AxesLike, Figure, finish
from ..._inference.null import NullTest
from ..._results.base import Result
from ..._typing import Complex, Mask, RandomState, Real
from .figures import pair_title, plot_components, plot_pair
from .phase_lag import least_overlap, phase_lag_draws, phase_lag_index

if TYPE_CHECKING:
    from mne_connectivity import SpectralConnectivity

Edges = tuple[float | None, float | None]


@dataclass(eq=False, repr=False)
class ComplexPARAFAC2Result(Result):
    """Components from :func:`~mne_pac.decomposition.complex_parafac2`.

    Attributes
    ----------
    patterns : array, shape (n_channels, rank)
        Real spatial patterns, strongest first, of unit length and with a positive
        peak, times ``scales``. Those of two coupled sources are often mixtures, or
        nearly alike: locate such sources with :meth:`pair_patterns`.
    sources : complex array, shape (n_epochs, rank, n_tapers, n_freqs)
        Each component's Fourier coefficients: the least-squares fit of the patterns
        to the data. There is one taper unless a spectrum with several was given.
    scales : array, shape (n_channels,)
        The amplitude of each channel's type over the first type's. NaN if flat.
    freqs : array, shape (n_freqs,)
        In Hz.
    loss : array, shape (n_iter,)
        The unexplained share of the power after each iteration of the best start.
    stability : array, shape (rank,)
        Each pattern's mean absolute cosine with its match in the other starts. Do not
        interpret a pattern that is far below 1. NaN with a single start.
    starts : pandas.DataFrame
        A row per start, best first: ``explained_variance``, ``n_iter``, ``converged``
        and ``agreement``, the mean absolute cosine with the best start's patterns.
    model : str
        ``"parafac2"`` or ``"parafac"``.
    info : mne.Info
        The channels.
    settings : dict | None
        The options that were used. None in results from the first release.

    Notes
    -----
    The test depends on a band, so p-values come from :meth:`test_pairs`.
    """

    patterns: Real
    sources: Complex
    scales: Real
    freqs: Real
    loss: Real
    stability: Real
    starts: pd.DataFrame
    model: str
    info: mne.Info
    settings: dict[str, Any] | None = None

    @property
    def rank(self) -> int:
        """The number of components."""
        return self.patterns.shape[1]

    @property
    def explained_variance(self) -> float:
        """The share of the data's power that the model explains."""
        return float(1 - self.loss[-1])

    @property
    def converged(self) -> bool:
        """Whether the best start converged."""
        return bool(self.starts["converged"].iloc[0])

    @property
    def spectra(self) -> Real:
        """Each component's mean power, ``(rank, n_freqs)``; from signals, per Hz."""
        return np.mean(np.abs(self.sources) ** 2, axis=0).sum(axis=1)

    @property
    def pli_spectrum(self) -> Real:
        """The phase lag index at each frequency, ``(rank, rank, n_freqs)``."""
        first, second = np.triu_indices(self.rank, 1)
        square = np.zeros((self.rank, self.rank, len(self.freqs)))
        square[first, second] = square[second, first] = phase_lag_index(self.sources)
        return square

    def to_data_frame(self) -> pd.DataFrame:
        """List the components, one row each.

        Returns
        -------
        table : pandas.DataFrame
            The ``component``, the ``channel`` where its pattern is largest, the
            ``peak_freq`` of its spectrum in Hz, and its ``stability``.
        """
        peaks = np.nanargmax(np.abs(self.patterns.T) / self.scales, axis=1)
        columns = {
            "component": np.arange(self.rank),
            "channel": np.array(self.info["ch_names"])[peaks],
            "peak_freq": self.freqs[self.spectra.argmax(axis=1)],
            "stability": self.stability,
        }
        return pd.DataFrame(columns)

    def pli(self, fmin: float | None = None, fmax: float | None = None) -> Real:
        r"""Compute the phase lag index between components, averaged over a band.

        Parameters
        ----------
        fmin, fmax : float | None
            The band, in Hz, both included. None is the end of the fitted range.

        Returns
        -------
        pli : array, shape (rank, rank)
            :math:`|\langle \operatorname{sign} \Im (s_i s_j^*) \rangle|` over epochs,
            from 0 to 1. It is symmetric, with zeros on the diagonal.
        """
        return self.pli_spectrum[..., self._band(fmin, fmax)].mean(axis=-1)

    def strongest_pair(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        weighted: bool = False,
    ) -> tuple[int, int]:
        """Find the two components with the highest phase lag index in a band.

        Parameters
        ----------
        fmin, fmax : float | None
            The band, in Hz.
        weighted : bool
            Whether to multiply by the two components' summed mean amplitude.

        Returns
        -------
        pair : tuple of int
            There is always one: :meth:`test_pairs` tells whether it is coupled.
        """
        first, second = np.triu_indices(self.rank, 1)
        strength = self.pli(fmin, fmax)[first, second]
        if weighted:
            amplitudes = _amplitudes(self.sources[..., self._band(fmin, fmax)])
            strength *= amplitudes[first] + amplitudes[second]
        return int(first[strength.argmax()]), int(second[strength.argmax()])

    def pair_patterns(self, pair: tuple[int, int]) -> Real:
        """Separate the patterns of two coupled components.

        The model tends to mix the patterns of sources that are coupled, although it
        finds the plane that they span, and their phase lag index depends only on that.

        Parameters
        ----------
        pair : tuple of int
            The components.

        Returns
        -------
        patterns : array, shape (n_channels, 2)
            The two orthogonal patterns in that plane that overlap least.
        """
        return self._components(self._pair(pair), rotate=True)[0]

    def test_pairs(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        n_surrogates: int = 1000,
        correction: str | None = "maxstat",
        random_state: RandomState = None,
    ) -> pd.DataFrame:
        """Test the phase lag index of every pair of components in a band.

        A surrogate reverses time in a random half of the epochs, apart from the evoked
        response. So neither mixing at zero lag nor an evoked response is significant.
        If epochs overlap by more than half, the test uses some of them that do not.

        Parameters
        ----------
        fmin, fmax : float | None
            The band, in Hz.
        n_surrogates : int
            The number of surrogates.
        correction : "maxstat" | "fdr" | "fdr_by" | "holm" | "bonferroni" | None
            The correction over pairs.
        random_state : int | numpy.random.Generator | None
            The seed of the surrogates.

        Returns
        -------
        pairs : pandas.DataFrame
            A row per pair, strongest first: ``first``, ``second``, ``pli``,
            ``pvalue`` and ``pvalue_corrected``.
        """
        n_surrogates = check_count("n_surrogates", n_surrogates, 1)
        sources = self.sources[..., self._band(fmin, fmax)]
        if apart := (self.settings or {}).get("tested_epochs"):
            logger.info(f"The epochs overlap, so the test uses {len(apart)} of them.")
            sources = sources[apart]
        draws = phase_lag_draws(sources, n_surrogates, as_rng(random_state))
        null = NullTest.from_draws(draws)
        first, second = np.triu_indices(self.rank, 1)
        pli = self.pli(fmin, fmax)[first, second]
        table = pd.DataFrame({"first": first, "second": second, "pli": pli})
        table["pvalue"] = null.pvalues
        table["pvalue_corrected"] = null.corrected(correction)
        if not (table["pvalue_corrected"] <= 0.05).any():
            null.warn_if_impossible(0.05, correction)
        return table.sort_values(
            "pli", ascending=False, kind="stable", ignore_index=True
        )

    def to_connectivity(
        self,
        fmin: ArrayLike | None = None,
        fmax: ArrayLike | None = None,
        *,
        weighted: bool = False,
        pair: tuple[int, int] | None = None,
        rotate: bool = True,
    ) -> "SpectralConnectivity":
        r"""Spread the coupling of a pair of components over the channels.

        Parameters
        ----------
        fmin, fmax : float | sequence of float | None
            The band, in Hz, or the edges of several bands.
        weighted : bool
            Whether to multiply by the two components' summed mean amplitude in the
            band.
        pair : tuple of int | None
            The components. None is the strongest pair of each band.
        rotate : bool
            Whether to use :meth:`pair_patterns` in place of the fitted patterns.

        Returns
        -------
        con : mne_connectivity.SpectralConnectivity
            :math:`\mathrm{PLI}_{ij} \, |a_i a_j^T + a_j a_i^T|`, symmetric, with one
            entry per band at its middle frequency. :func:`mne_pac.stats.compare` takes
            lists of these.
        """
        from mne_connectivity import SpectralConnectivity  # slow to import

        if np.size(fmin) != np.size(fmax):  # type: ignore[arg-type]
            raise ValueError(f"Give one fmax for each fmin, not {fmin!r}, {fmax!r}.")
        bands = [
            self._edges(*band)
            for band in zip(np.ravel(fmin), np.ravel(fmax), strict=True)  # type: ignore[arg-type]
        ]
        maps = [self._scalp_matrix(band, pair, weighted, rotate) for band in bands]
        return SpectralConnectivity(
            np.stack(maps, axis=-1)[np.triu_indices(len(self.patterns))],
            freqs=np.mean(bands, axis=1).tolist(),
            n_nodes=len(self.patterns),
            names=list(self.info["ch_names"]),
            indices="symmetric",
            method=f"{self.model}_pli" + "_weighted" * bool(weighted),
            n_epochs_used=len(self.sources),
        )

    def plot(
        self,
        *,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw each component's pattern, with its stability, beside its spectrum.

        Two patterns that are nearly alike are marked as mixed. What tells them apart is
        then too faint to see here, and :meth:`plot_pair` shows it.

        Parameters
        ----------
        ch_type : str | None
            The channel type to map. None is the first that has positions.
        axes : array of matplotlib.axes.Axes | None
            Two for each component: the map, then the spectrum.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        head = find_heads(self.info, ch_type)[0]
        figure = plot_components(
            head,
            self.patterns,
            self.freqs,
            self.sources,
            self.stability,
            self._cosines(),
            axes,
        )
        return finish(figure, show)

    def plot_pair(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        pair: tuple[int, int] | None = None,
        rotate: bool = True,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw two components: their patterns, their spectra and their phase lag index.

        Parameters
        ----------
        fmin, fmax : float | None
            The band, in Hz.
        pair : tuple of int | None
            The components. None is the strongest pair in the band.
        rotate : bool
            Whether to use :meth:`pair_patterns` in place of the fitted patterns.
        ch_type : str | None
            The channel type to map. None is the first that has positions.
        axes : array of matplotlib.axes.Axes | None
            Four: two maps, the spectra and the index.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        band = self._edges(fmin, fmax)
        pair = self._pair(pair, band)
        title = f"{pair_title(pair, band)}: {self.pli(*band)[pair]:.2f}"
        names = ["Source A", "Source B"] if rotate else [f"Component {i}" for i in pair]
        head = find_heads(self.info, ch_type)[0]
        components, pli = self._components(pair, rotate), self.pli_spectrum[pair]
        figure = plot_pair(head, names, components, self.freqs, pli, band, title, axes)
        return finish(figure, show)

    def plot_matrix(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        weighted: bool = False,
        pair: tuple[int, int] | None = None,
        rotate: bool = True,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the channels x channels matrix of :meth:`to_connectivity`.

        Parameters
        ----------
        fmin, fmax : float | None
            The band, in Hz.
        weighted : bool
            Whether to weight by the components' amplitude.
        pair : tuple of int | None
            The components. None is the strongest pair in the band.
        rotate : bool
            Whether to use :meth:`pair_patterns` in place of the fitted patterns.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        band = self._edges(fmin, fmax)
        pair = self._pair(pair, band, weighted)
        figure = plot_matrices(
            [self._scalp_matrix(band, pair, weighted, rotate)],
            self.info["ch_names"],
            [pair_title(pair, band)],
            "PLI × patterns" + " × amplitude" * bool(weighted),
            ylabel="Channel",
            xlabel="Channel",
            axes=axes,
        )
        return finish(figure, show)

    def _scalp_matrix(
        self, band: Edges, pair: Any, weighted: bool, rotate: bool
    ) -> Real:
        pair = self._pair(pair, band, weighted)
        patterns, sources = self._components(pair, rotate)
        strength = self.pli(*band)[pair]
        if weighted:
            strength *= _amplitudes(sources[..., self._band(*band)]).sum()
        product = np.outer(*patterns.T)
        # A pattern's sign is arbitrary, and would cancel in a mean over subjects.
        return strength * np.abs(product + product.T)

    def _components(self, pair: tuple[int, int], rotate: bool) -> tuple[Real, Complex]:
        patterns, sources = self.patterns[:, pair], self.sources[:, pair]
        if not rotate:
            return patterns, sources
        scaled = np.nan_to_num(patterns / self.scales[:, np.newaxis])
        rotated = least_overlap(scaled)
        sources = np.einsum("ij,ejtf->eitf", rotated.T @ scaled, sources)
        return rotated * self.scales[:, np.newaxis], sources

    def _pair(
        self, pair: Any, band: Edges = (None, None), weighted: bool = False
    ) -> tuple[int, int]:
        if pair is None:
            return self.strongest_pair(*band, weighted=weighted)
        if np.shape(pair) != (2,) or len(set(pair) & set(range(self.rank))) != 2:
            raise ValueError(
                f"pair must be two different components from 0 to {self.rank - 1}, got "
                f"{pair!r}."
            )
        return int(pair[0]), int(pair[1])

    def _edges(self, fmin: float | None, fmax: float | None) -> tuple[float, float]:
        return (
            self.freqs[0] if fmin is None else check_number("fmin", fmin),
            self.freqs[-1] if fmax is None else check_number("fmax", fmax),
        )

    def _band(self, fmin: float | None, fmax: float | None) -> Mask:
        low, high = self._edges(fmin, fmax)
        inside = (self.freqs >= low - 1e-9) & (self.freqs <= high + 1e-9)
        if not inside.any():
            raise ValueError(
                f"No fitted frequency lies from {low:g} to {high:g} Hz. Choose a band "
                f"that holds one of the {len(self.freqs)} from {self.freqs[0]:g} to "
                f"{self.freqs[-1]:g} Hz."
            )
        return inside

    def _cosines(self) -> Real:
        """Tell how alike each two patterns are, with zeros on the diagonal."""
        scaled = np.nan_to_num(self.patterns / self.scales[:, np.newaxis])
        return np.abs(scaled.T @ scaled - np.eye(self.rank))

    def _summary(self) -> dict[str, str]:
        return {
            "model": f"{self.model} of rank {self.rank}",
            "data": f"{len(self.patterns)} channels, {len(self.sources)} epochs, "
            f"{self.freqs[0]:g}–{self.freqs[-1]:g} Hz",
            "explained variance": f"{self.explained_variance:.1%}",
            "starts converged": f"{self.starts['converged'].sum()} of "
            f"{len(self.starts)}",
            "lowest stability": f"{self.stability.min():.2f}",
            "largest cosine between patterns": f"{self._cosines().max():.2f}",
        }


def _amplitudes(sources: Complex) -> Real:
    return np.linalg.norm(sources, axis=2).mean(axis=(0, 2))
