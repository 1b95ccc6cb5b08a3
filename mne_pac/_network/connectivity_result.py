"""A directed network of coupling, as one of mne-connectivity's containers."""

from collections.abc import Callable, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne_connectivity import SpectralConnectivity
from scipy import sparse

from .._checks import check_option, listing
from .._figures.style import (
    CYCLIC,
    AxesLike,
    Figure,
    Limits,
    finish,
    index_label,
    short,
)
from .._inference.clusters import grid_adjacency, unlinked
from .._inference.null import NullTest
from .._inputs.merging import as_attrs, shared_settings
from .._inputs.positions import sensor_adjacency
from .._results.file import Path, replacing, write_result
from .._results.tested import TestedCoupling
from .._typing import Array, Positions, Real
from .connectivity_figures import (
    BandView,
    plot_circle,
    plot_maps,
    plot_matrix,
    plot_strongest,
)


class PACConnectivity(TestedCoupling, SpectralConnectivity):
    """Coupling from the phase of each channel to the amplitude of each other.

    A :class:`mne_connectivity.SpectralConnectivity` with one entry on its frequency
    axis for each pair of bands, at the centre of the phase band. ``get_data("dense")``
    is ``(phase channel, amplitude channel, band pair)``, and so are the tests.

    Made by :func:`pac_connectivity`; the constructor is not public.

    Attributes
    ----------
    bands : dict
        For each band pair, the edges of its phase band and amplitude band, in Hz.
    cells : pandas.DataFrame
        The frequencies and widths, in Hz, that each band pair was averaged over. Cells
        whose sidebands do not fit are left out, so they may cover less than ``bands``.
    info : mne.Info
        The picked channels.
    settings : dict
        What was really used: method, window, epochs, seconds of data, whitening,
        surrogates and the package's version.
    """

    _evidence: dict[str, Array] | None = None  # see _waveform/evidence.py

    def __init__(
        self,
        *,
        data: Real,  # (n_pairs, n_band_pairs), as are the tests
        pairs: tuple[Positions, ...],
        bands: dict[str, Any],
        cells: pd.DataFrame,
        info: mne.Info,
        settings: dict[str, Any],
        preferred_phase: Real,
        null: NullTest | None = None,
        evidence: dict[str, Array] | None = None,
    ) -> None:
        self.bands, self.cells, self.info = bands, cells, info
        self.settings, self.null, self._evidence = settings, null, evidence
        self._pairs, self._preferred_phase = pairs, preferred_phase
        SpectralConnectivity.__init__(self, data, **self._stock_arguments())

    @property
    def band_pairs(self) -> list[str]:
        """The name of each entry on the frequency axis, such as ``"theta-gamma"``."""
        return list(self.bands)

    @property
    def preferred_phase(self) -> Real:
        """The phase of the highest amplitude in radians; 0 is the slow wave's peak."""
        return self._shown(self._preferred_phase)

    def to_data_frame(self, correction: str | None = "maxstat") -> pd.DataFrame:
        """List the values, one row each.

        Parameters
        ----------
        correction : str | None
            The correction behind ``pvalue_corrected``.

        Returns
        -------
        table : pandas.DataFrame
            ``phase_channel, amp_channel, band_pair, strength, preferred_phase``; after
            a test, also ``zscore``, ``pvalue`` (uncorrected) and ``pvalue_corrected``.
        """
        seeds, targets = (np.array(self.names)[side] for side in self._pairs)
        columns = {
            "phase_channel": seeds.repeat(len(self.bands)),
            "amp_channel": targets.repeat(len(self.bands)),
            "band_pair": np.tile(self.band_pairs, len(seeds)),
            "strength": self._values().ravel(),
            "preferred_phase": self._preferred_phase.ravel(),
        }
        return pd.DataFrame(columns | self._test_columns(correction))

    def rename_nodes(self, mapping: dict[str, str] | Callable[[str], str]) -> None:
        """Rename channels in place, in ``names`` and ``info`` alike.

        Parameters
        ----------
        mapping : dict | callable
            From old names to new ones.
        """
        before = list(self.names)
        super().rename_nodes(mapping)
        mne.rename_channels(self.info, dict(zip(before, self.names, strict=True)))

    def append(self, epoch_conn: Any) -> None:
        """Refuse, because there is no epoch axis. See :func:`pac_tensor` instead."""
        raise RuntimeError(
            "A PACConnectivity pools its epochs, so it has no epoch axis to append to. "
            "Stack several with mne_pac.pac_tensor, or use mne_pac.grand_average."
        )

    def plot_circle(
        self, band_pair: str | None = None, *, axes: AxesLike = None, **kwargs: Any
    ) -> Figure:
        """Draw the strongest pairs in mne-connectivity's circle, without direction.

        Parameters
        ----------
        band_pair : str | None
            The band pair. None is the one that holds the strongest value.
        axes : matplotlib.axes.Axes | None
            Polar axes to draw in.
        **kwargs
            Passed to :func:`mne_connectivity.viz.plot_connectivity_circle`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        values = np.nan_to_num(self._values())
        if band_pair is None:
            band_pair = self.band_pairs[values.max(axis=0).argmax()]
        check_option("band_pair", band_pair, self.band_pairs)
        strengths, label = (
            values[:, self.band_pairs.index(band_pair)],
            index_label(self.method, self.unit),
        )
        options = {"indices": self._pairs, "title": short(band_pair), "ax": axes}
        return plot_circle(strengths, self.names, label, options | kwargs)

    def save(self, fname: Path, *, overwrite: bool = False) -> None:
        """Save to a file that mne-connectivity opens too.

        :func:`read_pac` restores everything;
        :func:`mne_connectivity.read_connectivity` gives the values and their labels.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.h5``.
        overwrite : bool
            Whether to replace an existing file. It stays whole if saving fails.
        """
        described = self._stock_arguments() | as_attrs(self._shared_settings())
        stock = SpectralConnectivity(self._values(), **described)
        with replacing(fname, overwrite=overwrite) as draft:
            neutral = draft.with_name("stock.h5")  # the name *.nc would cause a warning
            stock.save(neutral)
            write_result(neutral.replace(draft), self)

    def plot(
        self,
        band_pair: str | Sequence[str] | None = None,
        *,
        values: str = "strength",
        alpha: float | None = 0.05,
        correction: str | None = "maxstat",
        vlim: Limits = (None, None),
        cmap: Any = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot the directed matrix: rows give the phase, columns the amplitude.

        Significant entries have a white dot, and missing ones are grey.

        Parameters
        ----------
        band_pair : str | list of str | None
            The band pairs, such as ``"theta-gamma"``, a panel for each. None is all.
        values : ``"strength"`` | ``"preferred_phase"``
            What the colours show.
        alpha : float | None
            The level of the test, if surrogates were computed. None marks nothing.
        correction : str | None
            As in :meth:`~mne_pac.PACConnectivity.significant`.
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
        check_option("values", values, ("strength", "preferred_phase"))
        view = self._view(band_pair, alpha, correction)
        if values == "preferred_phase":
            chosen = [self.band_pairs.index(name) for name in view.band_pairs]
            phases = np.moveaxis(self.preferred_phase, -1, 0)[chosen]
            view = view._replace(values=phases, label="Preferred phase (rad; 0: peak)")
            vlim = (-np.pi, np.pi) if tuple(vlim) == (None, None) else vlim
            cmap = CYCLIC if cmap is None else cmap
        return finish(plot_matrix(view, vlim, cmap, axes), show)

    def plot_topomap(
        self,
        kind: str | None = None,
        *,
        band_pair: str | Sequence[str] | None = None,
        alpha: float | None = 0.05,
        correction: str | None = "maxstat",
        ch_type: str | None = None,
        vlim: Limits = (None, None),
        cmap: Any = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Map the coupling on a head. White dots mark ends of significant connections.

        Parameters
        ----------
        kind : "local" | "phase" | "amplitude" | None
            Each channel with itself; the mean of the connections to other channels in
            which it gives the phase; or of those in which it gives the amplitude. None
            is each that the result allows.
        band_pair : str | list of str | None
            The band pairs, such as ``"theta-gamma"``, a map for each. None is all.
        alpha : float | None
            The level of the test, if surrogates were computed. None marks nothing.
        correction : str | None
            As in :meth:`~mne_pac.PACConnectivity.significant`.
        ch_type : str | None
            The channel type. None draws each on its own heads.
        vlim : tuple of float or None
            The ends of the colour scales.
        cmap : str | matplotlib.colors.Colormap | None
            The colours.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw: by channel type, then kind, then band pair.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        view = self._view(band_pair, alpha, correction)
        options = {"kind": kind, "ch_type": ch_type, "vlim": vlim, "cmap": cmap}
        return finish(plot_maps(view, self._pairs, axes, options), show)

    def plot_arrows(
        self,
        band_pair: str | Sequence[str] | None = None,
        *,
        n_edges: int = 10,
        alpha: float | None = 0.05,
        correction: str | None = "maxstat",
        ch_type: str | None = None,
        brain: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the strongest connections as arrows, from phase to amplitude.

        An arrow's width is proportional to its value. Only connections between
        different channels are drawn, with a panel for each channel type if their values
        differ in unit. One pair of sources lights up many neighbouring sensors;
        :func:`~mne_pac.detect_network` reduces those to one edge.

        Parameters
        ----------
        band_pair : str | list of str | None
            The band pairs, such as ``"theta-gamma"``, a colour for each. None is all.
        n_edges : int
            The most arrows in one panel.
        alpha : float | None
            If surrogates were computed, only connections significant at this level are
            drawn. None draws the strongest, significant or not.
        correction : str | None
            As in :meth:`~mne_pac.PACConnectivity.significant`.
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
        view = self._view(band_pair, alpha, correction)
        by_type = self.unit == "SI units"
        figure = plot_strongest(view, n_edges, ch_type, brain, axes, by_type=by_type)
        return finish(figure, show)

    def _shared_settings(self) -> dict[str, Any]:
        """List what other subjects' networks must have in common with this one."""
        more = {key: self.settings.get(key) for key in ("phase_width", "amp_width")}
        more |= {f"bands of {name}": edges for name, edges in self.bands.items()}
        return shared_settings(self.settings, **more)

    def _stock_arguments(self) -> dict[str, Any]:
        seeds, targets = self._pairs
        n_nodes = self.info["nchan"]
        is_all = np.array_equal(seeds * n_nodes + targets, np.arange(n_nodes**2))
        phase_freqs, amp_freqs = np.mean(list(self.bands.values()), axis=-1).T
        return {
            "freqs": phase_freqs,
            "amp_freqs": amp_freqs,
            "band_pairs": self.band_pairs,
            "n_nodes": n_nodes,
            "names": list(self.info["ch_names"]),
            "indices": "all" if is_all else (seeds.tolist(), targets.tolist()),
            "method": self.settings["method"],
            "spec_method": self.settings["mode"],
            "n_epochs_used": self.settings["n_epochs"],
        }

    def _view(
        self,
        band_pair: str | Sequence[str] | None,
        alpha: float | None,
        correction: str | None,
    ) -> BandView:
        """Label what a figure needs of the chosen band pairs."""
        known = self.band_pairs
        wanted = [band_pair] if isinstance(band_pair, str) else band_pair
        wanted = known if wanted is None else list(wanted)
        if not wanted or not set(wanted) <= set(known):
            raise ValueError(
                f"band_pair must be among {listing(known)}, got {band_pair!r}."
            )
        chosen = [known.index(name) for name in wanted]
        values, passed = np.moveaxis(self.get_data("dense"), -1, 0)[chosen], None
        if alpha is not None and self.null is not None:
            passed = np.moveaxis(self.significant(alpha, correction), -1, 0)[chosen]
        label = index_label(self.method, self.unit)
        return BandView(wanted, values, passed, (alpha, correction), self.info, label)

    def _fields(self) -> dict[str, Any]:
        return {
            "data": self._values(),
            "pairs": self._pairs,
            "bands": self.bands,
            "cells": self.cells,
            "info": self.info,
            "settings": self.settings,
            "preferred_phase": self._preferred_phase,
            "null": self.null,
            "evidence": self._evidence,
        }

    def _measure(self, name: str) -> Array:
        """Give one measure of the evidence for artefacts, in the dense shape."""
        return self._shown((self._evidence or {})[name])

    def _values(self) -> Real:
        return self.get_data("raveled")

    def _shown(self, cells: Array) -> Array:
        absent = False if cells.dtype == bool else np.nan
        dense = np.full((self.n_nodes, self.n_nodes, len(self.bands)), absent)
        dense[self._pairs] = cells
        return dense

    def _adjacency(self) -> sparse.csr_array:
        sensors, (seeds, targets) = sensor_adjacency(self.info), self._pairs
        present = seeds * self.n_nodes + targets
        pairs = grid_adjacency(sensors, sensors)[present][:, present]
        return grid_adjacency(pairs, unlinked(len(self.bands)))

    def _summary(self) -> dict[str, str]:
        details = [self.settings["mode"], self.settings["whiten"] and "whitened"]
        return {
            "method": ", ".join(filter(None, [self.method, *details])),
            "channels": str(self.n_nodes),
            "connections": str(len(self._pairs[0])),
            "band pairs": " ".join(self.band_pairs),
        } | self._provenance()
