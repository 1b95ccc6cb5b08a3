"""Coupled sources as a transformer."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._analytic.filters import Band
from .._checks import check_count
from .._inputs.bands import Bands
from .._inputs.recording import Picks, Recording
from .._inputs.runs import Runs
from .._parallel import run_tasks
from .._typing import Array, Positions, Real
from ..decomposition._coupled_sources.fit import Components, Whitened
from ..decomposition._coupled_sources.inputs import band_pairs
from ..decomposition._coupled_sources.pieces import (
    HELD_OUT,
    Piece,
    Split,
    epoch_batches,
    ringing_time,
    spread,
)
from ..decomposition._coupled_sources.whitening import mix
from ._names import check_input_names, encode_classes
from ._signals import SignalTransformer


class CoupledSources(SignalTransformer):
    r"""Learn pairs of spatial filters for each class, and give their coupling.

    Two thirds of each class's epochs are fitted as in
    :func:`mne_pac.decomposition.coupled_sources`. The remaining epochs choose the
    components whose coupling most exceeds that in the other classes.
    An epoch's feature is :math:`\langle \operatorname{zscore}(A) \cos(\varphi -
    \theta) \rangle`, with :math:`A` the fast source's amplitude, :math:`\varphi` the
    slow source's phase and :math:`\theta` the fitted preferred phase. See
    :ref:`coupled-sources`.

    Parameters
    ----------
    phase_bands, amp_bands : dict | list | None
        The bands in Hz, such as ``{"theta": (4, 7)}`` or ``[(4, 7)]``. None is delta,
        theta, alpha and beta for phase, and gamma for amplitude, as the data allow.
    n_components : int
        The number of components for each class and pair of bands. There are fewer if
        the data's rank is lower.
    sfreq, first_time : float | None
        For arrays: the sampling rate in Hz, and the first sample's time in seconds.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    tmin, tmax : float | None
        The window in seconds. It is cut after filtering.
    n_jobs : int | None
        The number of band pairs that are fitted at once.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The class labels.
    ch_names_ : list of str
        The picked channels.
    bands_ : dict
        The phase band and the amplitude band of each band pair, in Hz.
    phase_filters_, amp_filters_ : ndarray, shape (n_channels, n_features)
        The weights that extract each feature's slow and fast source.
    phase_patterns_, amp_patterns_ : ndarray, shape (n_channels, n_features)
        The sources' topographies, in the data's units.
    preferred_phase_ : ndarray, shape (n_features,)
        The phase of each fast source's highest amplitude, in radians.

    Notes
    -----
    The filters are fitted to the training labels, so the training epochs' features
    separate the classes even in noise. Judge them only on other epochs. The third that
    is not fitted shows a classifier which features it cannot rely on.

    Examples
    --------
    The same two rhythms are coupled in one class, and not in the other:

    >>> import numpy as np
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from sklearn.pipeline import make_pipeline
    >>> from mne_pac.decoding import CoupledSources
    >>> from mne_pac.simulation import simulate_group
    >>> options = dict(snr=15, duration=2, random_state=0)
    >>> on, off = (simulate_group(1, 1, depth=d, **options)[0][0] for d in (1, 0))
    >>> X = np.concatenate([on.get_data(), off.get_data()])
    >>> y = np.repeat(["coupled", "uncoupled"], 40)
    >>> sources = CoupledSources([(4, 7)], n_components=1, sfreq=256)
    >>> model = make_pipeline(sources, LinearDiscriminantAnalysis()).fit(X[::2], y[::2])
    >>> model.score(X[1::2], y[1::2]) > 0.9
    True
    """

    def __init__(
        self,
        phase_bands: Bands | None = None,
        amp_bands: Bands | None = None,
        *,
        n_components: int = 4,
        sfreq: float | None = None,
        first_time: float | None = None,
        picks: Picks = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.phase_bands = phase_bands
        self.amp_bands = amp_bands
        self.n_components = n_components
        self.sfreq = sfreq
        self.first_time = first_time
        self.picks = picks
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "preferred_phase_")

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Learn each class's components.

        Parameters
        ----------
        X : Epochs | list of Epochs | array, shape (n_epochs, n_channels, n_times)
            The training epochs.
        y : array, shape (n_epochs,)
            Each epoch's class.

        Returns
        -------
        self : CoupledSources
            The fitted transformer.
        """
        self.__dict__.pop(
            "preferred_phase_", None
        )  # a failed fit must leave no old one
        n_components = check_count("n_components", self.n_components, 1)
        recording = self._fit_signals(X)
        self.classes_, codes = encode_classes(y, recording.n_epochs)
        self._window = recording.window(self.tmin, self.tmax)
        runs = Runs([recording], recording.info, [None], None)
        self.bands_ = band_pairs(
            runs, self.phase_bands, self.amp_bands, self.tmin, self.tmax
        )
        classes = []
        for code in range(len(self.classes_)):
            own = np.flatnonzero(codes == code)
            held = spread(len(own), round(HELD_OUT * len(own)))
            parts = own[~held], own[held] if held.any() else own
            classes.append(Split(*(self._batches(recording, part) for part in parts)))
        tasks = [(classes, pair, n_components) for pair in self.bands_.values()]
        jobs: dict[str, Any] = {"n_tasks": len(tasks), "n_jobs": self.n_jobs}
        found = list(run_tasks(_fit_classes, tasks, label="Band pairs", **jobs))
        self._features = [
            (name, label, number)
            for name, each in zip(self.bands_, found, strict=True)
            for label, own in zip(self.classes_, each, strict=True)
            for number in range(len(own.phases))
        ]
        filters, patterns, phases = (
            np.concatenate([own[field] for each in found for own in each], axis=-1)
            for field in range(3)
        )
        self.phase_filters_, self.amp_filters_ = filters
        self.phase_patterns_, self.amp_patterns_ = patterns
        self.preferred_phase_ = phases
        return self

    def transform(self, X: Any) -> Real:
        """Compute each epoch's coupling in every component.

        Parameters
        ----------
        X : Epochs | list of Epochs | array, shape (n_epochs, n_channels, n_times)
            Epochs with the fitted channels and times.

        Returns
        -------
        features : ndarray, shape (n_epochs, n_features)
            By band pair, then class, then component. They scatter around 0 without
            coupling, and are 0 in a flat epoch.
        """
        check_is_fitted(self)
        recording = self._read_signals(X)
        features = np.empty((recording.n_epochs, len(self._features)))
        for name, bands in self.bands_.items():
            own = np.flatnonzero([feature[0] == name for feature in self._features])
            for batch in self._batches(recording, np.arange(recording.n_epochs)):
                slow, fast, _ = batch.signals(*bands)
                phase = np.angle(mix(self.phase_filters_[:, own].T, slow)).T
                amplitude = np.abs(mix(self.amp_filters_[:, own].T, fast)).T.astype(
                    float
                )
                amplitude -= amplitude.mean(axis=0)
                amplitude /= amplitude.std(axis=0).clip(1e-30)
                cosines = np.cos(phase - self.preferred_phase_[own])
                features[np.ix_(batch.epochs, own)] = np.mean(
                    amplitude * cosines, axis=0
                )
        return features

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the features by band pair, class and number: ``theta-gamma_left_0``."""
        check_is_fitted(self)
        check_input_names(self, input_features)
        return np.array(["{}_{}_{}".format(*own) for own in self._features], object)

    def _batches(self, recording: Recording, epochs: Positions) -> list[Piece]:
        ringing = ringing_time(slow for slow, _ in self.bands_.values())
        return epoch_batches(recording, self._window, ringing, epochs)


def _fit_classes(
    classes: list[Split], bands: tuple[Band, Band], n_components: int
) -> list[Components]:
    """Fit each class, and keep what couples more in it than in the others."""
    fitted = [piece for split in classes for piece in split.fitted]
    whitened = Whitened.of([fitted], bands, fitted[0].recording.info)
    found = []
    for split in classes:
        terms = whitened.candidates([split.fitted], n_components)
        others = [p for other in classes if other is not split for p in other.held_out]
        own, rest = (whitened.strengths([x], terms) for x in (split.held_out, others))
        found.append(
            whitened.components(terms.take(np.argsort(rest - own)[:n_components]))
        )
    return found
