"""The comodulogram and its tests."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import entr

from .._checks import listing
from .._coupling.indices import bin_centres
from .._figures.style import AxesLike, Figure, Limits, finish, index_label
from .._inference.clusters import grid_adjacency, in_order, unlinked
from .._inference.null import NullTest
from .._inputs.merging import as_attrs, shared_settings
from .._results.tested import TestedCoupling
from .._typing import Array, Positions, Real
from .figures import plot_comodulogram, plot_maps, plot_profiles
from .select import Choice, Connection, View


@dataclass(eq=False, repr=False)
class PAC(TestedCoupling):
    """Coupling by connection, phase frequency and amplitude frequency.

    Made by :func:`compute_pac`, :func:`compute_sliding_pac` and
    :func:`compute_erpac`; the constructor is not public.

    Attributes
    ----------
    xarray : xarray.DataArray
        The values, with dims ``([epoch,] connection, phase_freq, amp_freq[, time])``.
        Its coords also hold each connection's ``phase_channel`` and ``amp_channel``,
        and the ``phase_width`` and ``amp_width`` that were used, in Hz.
    info : mne.Info
        The picked channels.
    settings : dict
        What was really used: method, window, epochs, seconds of data, surrogates and
        the package's version.
    preferred_phase : ndarray
        The phase at which the amplitude is highest, in radians and shaped like the
        data. 0 is the slow wave's peak, and ±π its trough.
    """

    xarray: xr.DataArray
    info: mne.Info
    settings: dict[str, Any]
    preferred_phase: Real
    null: NullTest | None = None
    profile: NDArray[np.float32] | None = None  # behind amplitude_by_phase
    epochs: dict[str, Any] | None = None  # events, event_id and metadata

    def __post_init__(self) -> None:
        shared = as_attrs(shared_settings(self.settings))
        self.xarray = self.xarray.assign_attrs(shared)

    @property
    def method(self) -> str:
        """The name of the index."""
        return self.settings["method"]

    @property
    def names(self) -> list[str]:
        """The names of the picked channels."""
        return list(self.info["ch_names"])

    @property
    def indices(self) -> tuple[Positions, Positions]:
        """Each connection's phase channel and amplitude channel, among ``names``."""
        locate, cells = pd.Index(self.names).get_indexer, self.xarray
        return locate(cells.phase_channel.values), locate(cells.amp_channel.values)

    @property
    def phase_freqs(self) -> Real:
        """The centres of the phase bands, in Hz."""
        return self.xarray.phase_freq.values.copy()

    @property
    def amp_freqs(self) -> Real:
        """The centres of the amplitude bands, in Hz."""
        return self.xarray.amp_freq.values.copy()

    @property
    def times(self) -> Real | None:
        """The time axis in seconds, or None without one."""
        return self.xarray["time"].values.copy() if "time" in self.xarray.dims else None

    @property
    def amplitude_by_phase(self) -> xr.DataArray:
        """The mean amplitude in each of 18 phase bins, relative to their mean."""
        if self.profile is None:
            raise ValueError(
                "This result does not hold the amplitude by phase. Call compute_pac on "
                "the channel pairs of interest, with a method that takes the envelope, "
                "such as 'ndpac'."
            )
        cells = self.xarray.isel(epoch=0, drop=True, missing_dims="ignore")
        binned = cells.expand_dims(phase=bin_centres(), axis=-1)
        return binned.copy(data=self.profile.astype(float)).rename("amplitude")

    def get_data(self) -> Real:
        """Copy the values.

        Returns
        -------
        data : ndarray
            ``([n_epochs,] n_connections, n_phase_freqs, n_amp_freqs[, n_times])``.
        """
        return self.xarray.values.copy()

    def get_peak(self, connection: str | int | None = None) -> pd.Series:
        """Find the strongest value.

        Parameters
        ----------
        connection : str | int | None
            The label or position of the connection to search. None searches all.

        Returns
        -------
        peak : pandas.Series
            Its row of :meth:`to_data_frame`.
        """
        values = self.xarray
        if connection is not None:
            labels = values.connection.values.tolist()
            label = dict(enumerate(labels)).get(connection, connection)  # type: ignore[arg-type]
            if label not in labels:
                raise ValueError(
                    f"No connection is {label!r}. Choose from {listing(labels)}."
                )
            values = values.where(values.connection == label)
        if values.isnull().all():
            raise ValueError("There is no peak, because every value is NaN.")
        return self._table(np.array([np.nanargmax(values.values)]), "maxstat").iloc[0]

    def entropy(self) -> xr.DataArray:
        r"""Measure how widely each comodulogram is spread.

        The Shannon entropy :math:`-\sum p \log_2 p` of the values :math:`p`, scaled to
        sum to 1 over the cells that are not NaN :footcite:p:`MuniaThesis`. One sharp
        peak gives little, and a flat map :math:`\log_2` of the number of cells.

        Returns
        -------
        entropy : xarray.DataArray
            In bits, with dims ``([epoch,] connection[, time])``.

        References
        ----------
        .. footbibliography::
        """
        if (self.xarray < 0).any():
            raise ValueError(
                "Entropy needs values that are not negative. Compute them without a "
                "baseline."
            )
        cells = ["phase_freq", "amp_freq"]
        shares = self.xarray / self.xarray.sum(cells)
        return (entr(shares).sum(cells, min_count=1) / np.log(2)).rename("entropy")

    def to_data_frame(self, correction: str | None = "maxstat") -> pd.DataFrame:
        """List the values, one row each.

        Parameters
        ----------
        correction : str | None
            The correction behind ``pvalue_corrected``.

        Returns
        -------
        table : pandas.DataFrame
            ``[epoch,] phase_channel, amp_channel, phase_freq, amp_freq, [time,]
            strength, preferred_phase``; after a test, also ``zscore``, ``pvalue``
            (uncorrected) and ``pvalue_corrected``. Values of single ``Epochs`` are
            followed by their ``event`` and their metadata. A column of the metadata
            whose name is taken gets the suffix ``_metadata``.
        """
        table = self._table(np.arange(self.xarray.size), correction)
        if not self.epochs or self.epochs["events"] is None:
            return table
        names = {code: name for name, code in self.epochs["event_id"].items()}
        events = [names.get(code) for code in self.epochs["events"][:, 2]]
        epochs = pd.Index(self.xarray["epoch"].values)
        table = table.join(pd.Series(events, epochs, name="event"), on="epoch")
        if (metadata := self.epochs["metadata"]) is None:
            return table
        taken = {name: f"{name}_metadata" for name in table}
        return table.join(metadata.rename(columns=taken).set_axis(epochs), on="epoch")

    def to_connectivity(self) -> Any:
        """Convert to one of mne-connectivity's own containers.

        They have one frequency axis, so it lists the cells in C order: ``freqs`` is
        each cell's phase frequency, and ``attrs["amp_freqs"]`` its amplitude frequency.

        Returns
        -------
        con : SpectralConnectivity | SpectroTemporalConnectivity
            Or the matching ``Epoch`` class, if this result has an epoch axis.
        """
        import mne_connectivity

        first = self.xarray.get_axis_num("phase_freq")
        shape = (*self.xarray.shape[:first], -1, *self.xarray.shape[first + 2 :])
        options: dict[str, Any] = {} if self.times is None else {"times": self.times}
        kind = "Spectral" if self.times is None else "SpectroTemporal"
        if "epoch" in self.xarray.dims:
            kind, options = f"Epoch{kind}", options | deepcopy(self.epochs or {})
        names = [
            name for name in ("phase_width", "amp_width") if name in self.xarray.coords
        ]
        widths = {name: self.xarray[name].values for name in names}
        options |= as_attrs(shared_settings(self.settings, **widths))
        return getattr(mne_connectivity, f"{kind}Connectivity")(
            self.get_data().reshape(shape),
            freqs=np.repeat(self.phase_freqs, len(self.amp_freqs)),
            amp_freqs=np.tile(self.amp_freqs, len(self.phase_freqs)),
            n_nodes=len(self.names),
            names=self.names,
            indices=tuple(side.tolist() for side in self.indices),
            method=self.method,
            spec_method=self.settings.get("mode"),
            n_epochs_used=self.settings.get("n_epochs"),
            **options,
        )

    def plot(
        self,
        connection: Connection | list[Connection] | None = None,
        *,
        kind: str | None = None,
        phase_freq: Choice = None,
        amp_freq: Choice = None,
        time: Choice = None,
        epoch: int | None = None,
        alpha: float | None = 0.05,
        correction: str | None = "maxstat",
        vlim: Limits = (None, None),
        cmap: Any = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot the coupling as an image, with a line around its significant cells.

        Cells that could not be computed are grey. One frequency over time is drawn as a
        line, shaded where it is significant.

        Parameters
        ----------
        connection : str | tuple of str | int | list | None
            A channel, a ``(phase channel, amplitude channel)`` tuple or a position. A
            list gives a panel for each. None is the connection with the largest value,
            among the significant values if there are any.
        kind : "comodulogram" | "phase_time" | "amp_time" | None
            Amplitude frequency by phase frequency, or either of them by time. None
            draws time if the result has it and ``time`` is not given.
        phase_freq, amp_freq, time : float | tuple of float | None
            Where to cut the axis that is not drawn, in Hz or seconds: at the nearest
            point, or the mean over ``(low, high)``. None keeps the largest value along
            it. A cell is outlined if any value behind it is significant.
        epoch : int | None
            The epoch, if there is a value for each. None is their mean, with no
            outline.
        alpha : float | None
            The level of the test, if surrogates were computed. None outlines nothing.
        correction : str | None
            As in :meth:`~mne_pac.PAC.significant`.
        vlim : tuple of float or None
            The ends of the colour scale, or of the line's axis.
        cmap : str | matplotlib.colors.Colormap | None
            The colours.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw, one for each connection.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        choices = {"phase_freq": phase_freq, "amp_freq": amp_freq, "time": time}
        view = self._view(epoch, alpha, correction)
        figure = plot_comodulogram(
            view, connection, kind, choices, self._label, vlim, cmap, axes
        )
        return finish(figure, show)

    def plot_topomap(
        self,
        kind: str | None = None,
        *,
        phase_freq: Choice = None,
        amp_freq: Choice = None,
        times: float | Sequence[float] | None = None,
        epoch: int | None = None,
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
        phase_freq, amp_freq : float | tuple of float | None
            The nearest frequency, or the mean over ``(low, high)``, in Hz. None is
            where the largest value lies, among the significant values if there are any.
        times : float | list of float | None
            For a result with a time axis, the time of each map, in seconds. None is
            where the largest value lies.
        epoch : int | None
            The epoch, if there is a value for each. None is their mean, with no dots.
        alpha : float | None
            The level of the test, if surrogates were computed. None marks nothing.
        correction : str | None
            As in :meth:`~mne_pac.PAC.significant`.
        ch_type : str | None
            The channel type. None draws each on its own heads.
        vlim : tuple of float or None
            The ends of the colour scales.
        cmap : str | matplotlib.colors.Colormap | None
            The colours.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw: by channel type, then kind, then time.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        view = self._view(epoch, alpha, correction)
        view = view.at_or_peak(phase_freq=phase_freq, amp_freq=amp_freq)
        options = {"kind": kind, "ch_type": ch_type, "vlim": vlim, "cmap": cmap}
        figure = plot_maps(
            view, times, self.indices, self.info, self._label, axes, options
        )
        return finish(figure, show)

    def plot_phase(
        self,
        connection: Connection | list[Connection] | None = None,
        *,
        phase_freq: Choice = None,
        amp_freq: Choice = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot the fast amplitude in each phase bin of the slow wave.

        Parameters
        ----------
        connection : str | tuple of str | int | list | None
            A channel, a ``(phase channel, amplitude channel)`` tuple or a position. A
            list gives a panel for each. None is the connection with the largest value.
        phase_freq, amp_freq : float | tuple of float | None
            The nearest frequency, in Hz. A range ``(low, high)``, or None for all, is
            searched for the connection's largest value.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw, one for each connection.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        choices = {"phase_freq": phase_freq, "amp_freq": amp_freq}
        profiles, view = self.amplitude_by_phase, View(self.xarray).of_epoch(None)
        return finish(plot_profiles(profiles, view, connection, choices, axes), show)

    @property
    def _label(self) -> str:
        return index_label(self.method, self.unit)

    def _view(
        self, epoch: int | None, alpha: float | None, correction: str | None
    ) -> View:
        """Label what a figure needs of one epoch, or of the mean of all."""
        mean_of_epochs = epoch is None and "epoch" in self.xarray.dims
        if alpha is None or self.null is None or mean_of_epochs:
            return View(self.xarray).of_epoch(epoch)
        passed = self.xarray.copy(data=self.significant(alpha, correction))
        return View(self.xarray, passed, (alpha, correction)).of_epoch(epoch)

    def _table(self, cells: Positions, correction: str | None) -> pd.DataFrame:
        columns = {}
        positions = np.unravel_index(cells, self.xarray.shape)
        for dim, position in zip(self.xarray.dims, positions, strict=True):
            names = ["phase_channel", "amp_channel"] if dim == "connection" else [dim]
            for name in names:
                columns[name] = self.xarray[name].values[position]
        values = {"strength": self._values(), "preferred_phase": self.preferred_phase}
        for name, column in (values | self._test_columns(correction)).items():
            columns[name] = column.take(cells)
        return pd.DataFrame(columns)

    def _values(self) -> Real:
        return self.xarray.values

    def _adjacency(self) -> sparse.csr_array:
        return grid_adjacency(
            *(
                unlinked(size)
                if dim in ("epoch", "connection")
                else in_order(self.xarray[dim].values)
                for dim, size in self.xarray.sizes.items()
            )
        )

    def _summary(self) -> dict[str, str]:
        def span(values: Array, unit: str) -> str:
            if len(values) == 1:
                return f"{values[0]:g} {unit}"
            return f"{values.min():g} to {values.max():g} {unit} ({len(values)})"

        mode = self.settings.get("mode")
        facts = {
            "method": self.method + (f" ({mode})" if mode else ""),
            "connections": str(self.xarray.sizes["connection"]),
            "phase": span(self.phase_freqs, "Hz"),
            "amplitude": span(self.amp_freqs, "Hz"),
        }
        if self.times is not None:
            facts["time"] = span(self.times, "s")
        if baseline := self.settings.get("baseline"):
            facts["values"] = "% change from {:g} to {:g} s".format(*baseline)
        return facts | self._provenance()
