"""Weighted cross-frequency coupling as a transformer."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._checks import check_count, check_fits_memory, check_number, check_option
from ..._figures.style import AxesLike, Figure, finish
from ..._inputs.bands import Bands
from ..._inputs.recording import Picks, Recording
from ..._inputs.signals import silence_lacking, warn_if_mains
from ..._parallel import run_tasks
from ..._typing import Array, Real
from .._names import check_input_names, encode_classes
from .._signals import SignalTransformer, warn_of_flat_epochs
from . import solver as wcfc
from .figures import plot_weights
from .rows import choose_bands, find_periods

_TASK = 2**19  # samples that a task filters


class WCFC(SignalTransformer):
    r"""Weigh each channel's slow waves and fast envelopes so that classes differ most.

    This is common spatial patterns (CSP) with frequency bands in place of channels
    :footcite:p:`Gwon2021`. Each channel is split into rows: its signal in each slow
    band, and its envelope in each fast band. Each row is divided by its standard
    deviation in the epoch's baseline, and :math:`C` is the rows' covariance in the task
    window. The weights :math:`V` solve
    :math:`\Sigma_1 w = \lambda (\Sigma_1 + \Sigma_2) w` on the classes' mean
    covariances, and the features are :math:`\log \operatorname{diag}(V^\top C V)`. With
    more than two classes, each is set against the rest. See :ref:`wcfc`.

    Parameters
    ----------
    phase_freqs, amp_freqs : array-like | dict | None
        Centre frequencies in Hz, or bands such as ``[(8, 12)]`` or
        ``{"alpha": (8, 12)}``. None is 6 to 38 Hz in steps of 2, and 50 to 130 Hz in
        steps of 10, as far as the data allow.
    sfreq, first_time : float | None
        For arrays: the sampling rate in Hz, and the first sample's time in seconds.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    baseline : tuple | None
        The period ``(start, stop)`` that scales the rows, in seconds. With None, they
        are scaled once, by the training epochs.
    tmin, tmax : float | None
        The task window in seconds. By default it runs to the epoch's end, from 0.5 s
        after the cue (a quarter of the way, if that is sooner). Without a baseline, the
        default is the whole epoch.
    phase_width, amp_width : float | None
        The full widths of the bands in Hz. None is 4 and 20.
    n_components : int | None
        The weight vectors kept from each end of the eigenvalues. None is 4, or as many
        as the bands allow.
    shrinkage : float
        How far the covariances move towards the identity, from 0 to 1.
    log : bool | None
        Whether to take the features' logarithm. None does, unless ``cross_only``.
    quadrature : bool
        Whether to add each slow wave a quarter of a cycle late. Without it, coupling
        to the wave's flanks goes unseen.
    cross_only : bool
        Whether to keep only the correlations of slow waves with envelopes, so that band
        power plays no part. The features are then signed, and come from one end only.
    n_jobs : int | None
        The number of cores to use, as in joblib.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The class labels.
    ch_names_ : list of str
        The picked channels.
    phase_bands_, amp_bands_ : ndarray, shape (n_bands, 2)
        The edges of the bands used, in Hz.
    filters_ : ndarray, shape (n_channels, n_filters, n_rows)
        The weights of the slow waves, any quadrature rows, and the envelopes.
    eigenvalues_ : ndarray, shape (n_channels, n_filters)
        Each filter's :math:`\lambda`; 0.5 tells no class from another.
    band_weights_ : ndarray, shape (n_channels, n_phase_bands + n_amp_bands)
        Each band's root-mean-square weight.
    cross_share_ : ndarray, shape (n_channels,)
        The share, from 0 to 1, of the training classes' difference in the features
        that comes from cross-frequency correlations. The rest is mostly band power.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The classes differ in the phase at which the fast rhythm is strongest:

    >>> import numpy as np
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from sklearn.pipeline import make_pipeline
    >>> from mne_pac.decoding import WCFC
    >>> from mne_pac.simulation import simulate_pac
    >>> options = dict(duration=2, n_epochs=20, random_state=0)
    >>> peak, _ = simulate_pac(6, 60, preferred_phase=0, **options)
    >>> trough, _ = simulate_pac(6, 60, preferred_phase=np.pi, **options)
    >>> X = np.concatenate([peak.get_data(), trough.get_data()])
    >>> y = np.repeat(["peak", "trough"], 20)
    >>> wcfc = WCFC([6], [60], sfreq=500, baseline=None)
    >>> model = make_pipeline(wcfc, LinearDiscriminantAnalysis()).fit(X[::2], y[::2])
    >>> model.score(X[1::2], y[1::2])
    1.0
    """

    def __init__(
        self,
        phase_freqs: ArrayLike | Bands | None = None,
        amp_freqs: ArrayLike | Bands | None = None,
        *,
        sfreq: float | None = None,
        first_time: float | None = None,
        picks: Picks = None,
        baseline: tuple[float | None, float | None] | None = (None, 0),
        tmin: float | None = None,
        tmax: float | None = None,
        phase_width: float | None = None,
        amp_width: float | None = None,
        n_components: int | None = None,
        shrinkage: float = 0.01,
        log: bool | None = None,
        quadrature: bool = False,
        cross_only: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.phase_freqs = phase_freqs
        self.amp_freqs = amp_freqs
        self.sfreq = sfreq
        self.first_time = first_time
        self.picks = picks
        self.baseline = baseline
        self.tmin = tmin
        self.tmax = tmax
        self.phase_width = phase_width
        self.amp_width = amp_width
        self.n_components = n_components
        self.shrinkage = shrinkage
        self.log = log
        self.quadrature = quadrature
        self.cross_only = cross_only
        self.n_jobs = n_jobs

    def plot_weights(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Plot how much weight each band gets, with a line for each channel.

        The legend gives ``cross_share_``. More than seven channels are drawn in grey,
        under their mean.

        Parameters
        ----------
        axes : list of Axes | None
            Two axes: one for the slow waves and one for the fast envelopes.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : Figure
            The figure.
        """
        check_is_fitted(self)
        shares = pd.Series(self.cross_share_, self.ch_names_)
        bands = self.phase_bands_, self.amp_bands_
        return finish(plot_weights(self.band_weights_, bands, shares, axes), show)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "filters_")

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Learn each channel's weights.

        Parameters
        ----------
        X : Epochs | list of Epochs | array, shape (n_epochs, n_channels, n_times)
            The training epochs. A 2-D array is one channel.
        y : array, shape (n_epochs,)
            Each epoch's class.

        Returns
        -------
        self : WCFC
            The fitted transformer.
        """
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Real:
        """Do ``fit`` and ``transform``, filtering the epochs only once."""
        self.__dict__.pop("filters_", None)  # a failed fit must leave no old weights
        self._check_options()
        recording = self._fit_signals(X)
        self.classes_, codes = encode_classes(y, recording.n_epochs)
        self._choose_rows(recording)
        recording = silence_lacking(recording, self.amp_bands_.max())
        self._layout = replace(self._layout, silent=recording.silent)
        n_components = wcfc.count_components(
            self._rows, self.n_components, self.cross_only
        )
        covariances = self._covariances(recording)
        self._variances = wcfc.row_variances(covariances)
        covariances = self._normalise(covariances)
        self.eigenvalues_, self.filters_, self.cross_share_ = wcfc.fit_weights(
            covariances,
            codes,
            self._rows,
            n_components=n_components,
            shrinkage=self.shrinkage,
            cross_only=self.cross_only,
        )
        self.band_weights_ = wcfc.band_weights(self.filters_, self._rows)
        return self._features(covariances)

    def transform(self, X: Any) -> Real:
        """Compute the features of each epoch.

        Parameters
        ----------
        X : Epochs | list of Epochs | array, shape (n_epochs, n_channels, n_times)
            Epochs with the fitted channels and times.

        Returns
        -------
        features : ndarray, shape (n_epochs, n_channels * n_filters)
            Free of units, channel after channel.
        """
        check_is_fitted(self)
        return self._features(self._normalise(self._covariances(self._read_signals(X))))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the features by channel and filter, such as ``C3_wcfc0``."""
        check_is_fitted(self)
        filters = range(self.filters_.shape[1])
        names = [f"{name}_wcfc{index}" for name in self.ch_names_ for index in filters]
        check_input_names(self, input_features)
        return np.array(names, dtype=object)

    def _check_options(self) -> None:
        check_option("log", self.log, (None, True, False))
        check_option("quadrature", self.quadrature, (True, False))
        check_option("cross_only", self.cross_only, (True, False))
        if not 0 <= check_number("shrinkage", self.shrinkage) < 1:
            raise ValueError(
                f"shrinkage must be from 0 to below 1, got {self.shrinkage}."
            )
        if self.n_components is not None:
            check_count("n_components", self.n_components, 1)
        if self.cross_only and self.log:
            raise ValueError(
                "cross_only gives signed features, with no logarithm. Leave log out."
            )

    def _choose_rows(self, recording: Recording) -> None:
        self._periods = find_periods(recording, self.baseline, self.tmin, self.tmax)
        phase, amp = (
            (self.phase_freqs, self.phase_width),
            (self.amp_freqs, self.amp_width),
        )
        slow, fast = choose_bands(recording, self._periods, phase, amp)
        self._rows = wcfc.Rows(slow, fast, self.quadrature)
        self.phase_bands_, self.amp_bands_ = np.array(slow), np.array(fast)
        warn_if_mains(recording, np.arange(len(recording.picks)), self.amp_bands_)

    def _covariances(self, recording: Recording) -> Real:
        """Compute ``(n_epochs, n_channels, n_rows, n_rows)``."""
        shape = (recording.n_epochs, len(recording.picks), *[self._rows.n_rows] * 2)
        check_fits_memory(
            24 * np.prod(shape, dtype=float),
            "The covariances of the bands",
            "Pick fewer channels, or use fewer bands.",
        )
        signals = recording.read().reshape(-1, recording.n_times)
        groups = np.array_split(signals, min(-(-signals.size // _TASK), len(signals)))
        tasks = [
            (group, recording.sfreq, self._rows, *self._periods) for group in groups
        ]
        parts = run_tasks(
            wcfc.row_covariances,
            tasks,
            n_tasks=len(tasks),
            n_jobs=self.n_jobs,
            label="WCFC",
        )
        covariances = np.concatenate(list(parts)).reshape(shape)
        flat = np.isnan(covariances[..., 0, 0])
        warn_of_flat_epochs(
            flat & ~np.isin(self.ch_names_, recording.silent), self.ch_names_
        )
        return covariances

    def _normalise(self, covariances: Real) -> Real:
        if self.cross_only:
            return wcfc.correlations(covariances)
        if self.baseline is None:
            return wcfc.rescaled(covariances, self._variances)
        return covariances

    def _features(self, covariances: Real) -> Real:
        if self.cross_only:
            covariances = covariances * self._rows.cross_block
        features = wcfc.project(covariances, self.filters_).reshape(
            len(covariances), -1
        )
        if self.cross_only or not (self.log is None or self.log):
            return features
        return np.log(np.maximum(features, np.finfo(float).tiny))
