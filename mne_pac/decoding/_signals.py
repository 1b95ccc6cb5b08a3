"""What the transformers of signals share: reading arrays, Epochs and lists of them."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._checks import listing, warn
from .._inputs.arrays import holds_sources, source_data
from .._inputs.baseline import starts_at, timed_recording
from .._inputs.epochs import broken_epochs, good_epochs, warn_if_unprojected
from .._inputs.recording import Picks, Recording, with_lowpasses
from .._typing import Array, Mask, Positions


class SignalTransformer(TransformerMixin, BaseEstimator):
    """A transformer that remembers the channels and times that it was fitted on."""

    sfreq: float | None
    first_time: float | None
    picks: Picks

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _fit_signals(self, X: Any) -> Recording:
        """Note the picked channels and the time axis of ``X``, and read it."""
        items = _epochs_in(X)
        first: Any = items[0] if items else self._as_array(X, reset=True)
        given = X if holds_sources(X) else first
        layout = timed_recording(
            given, self.picks, self.sfreq, self.first_time, as_given=True
        )
        self._n_channels_in = len(first.ch_names) if items else first.shape[1]
        if items:
            self.n_features_in_ = self._n_channels_in
            self.__dict__.pop("feature_names_in_", None)
        self._by_name = bool(items)
        self._layout = replace(layout, source=None)
        self.ch_names_ = layout.names
        data = self._read_signals(X) if items else layout
        recording = with_lowpasses(replace(data, fitted=False))
        self._layout = replace(self._layout, lowpasses=recording.lowpasses)
        return recording

    def _read_signals(self, X: Any) -> Recording:
        """Read the fitted channels of ``X``, which must have the fitted time axis."""
        layout = self._layout
        if items := _epochs_in(X):
            items = [good_epochs(item) for item in items]
            data = np.concatenate([self._read_epochs(item) for item in items])
            _warn_of_epochs(items, layout)
        else:
            data = self._as_array(X, reset=False)
            self._check_length(data.shape[-1])
            data = data[:, self._positions(data.shape[1])]
        picks = np.arange(len(layout.picks))
        return replace(
            layout, source=data, picks=picks, n_epochs=len(data), fitted=True
        )

    def _as_array(self, X: Any, *, reset: bool) -> Array:
        """Validate an array, and give it a channel axis if it has none."""
        if holds_sources(X):
            X, sfreq, start = source_data(X, None)
            if not reset:
                self._check_times(sfreq, start)
        if isinstance(X, list | tuple) and len({np.shape(item) for item in X}) > 1:
            raise ValueError(
                "The epochs differ in shape, so their features would not compare. Crop "
                "them to one length."
            )
        # Recording.read finds NaN, and names the channel and the epoch.
        options = {"allow_nd": True, "ensure_all_finite": False}
        if not reset and self._by_name:
            options["ensure_2d"] = False  # the picked channels alone will do too
        data = validate_data(
            self, X, reset=reset, ensure_min_features=1 + reset, **options
        )
        if data.ndim not in (2, 3):
            raise ValueError(
                "X must be (n_epochs, n_channels, n_times), or (n_epochs, n_times) for "
                f"one channel. Got shape {data.shape}."
            )
        return data[:, np.newaxis] if data.ndim == 2 else data

    def _read_epochs(self, epochs: mne.BaseEpochs) -> Array:
        layout = self._layout
        self._check_times(epochs.info["sfreq"], epochs.tmin)
        self._check_length(len(epochs.times))
        if not self._by_name:
            return epochs.get_data(self._positions(len(epochs.ch_names)), verbose=False)
        position = {name: index for index, name in enumerate(epochs.ch_names)}
        if missing := [name for name in layout.names if name not in position]:
            raise ValueError(
                f"These Epochs lack the fitted channels {listing(missing)}. Fit again "
                "with picks that all the data share."
            )
        newly_bad = set(epochs.info["bads"]) - set(layout.info["bads"])
        if bad := [name for name in layout.names if name in newly_bad]:
            warn(
                f"The fitted channels {listing(bad)} are marked as bad in these "
                "Epochs, and are used all the same. Interpolate them, or fit without."
            )
        return epochs.get_data([position[name] for name in layout.names], verbose=False)

    def _positions(self, n_channels: int) -> Positions:
        """Find the fitted channels among ``n_channels`` that have no names."""
        picks = self._layout.picks
        if n_channels == self._n_channels_in:
            return picks
        if n_channels == len(picks):
            return np.arange(n_channels)
        raise ValueError(
            f"X has {n_channels} channels, but {type(self).__name__} was fitted on "
            f"{self._n_channels_in}. Pass (n_epochs, n_channels, n_times); for a "
            "single epoch, that is X[np.newaxis]."
        )

    def _check_times(self, sfreq: float, start: float) -> None:
        layout = self._layout
        if sfreq != layout.sfreq or not starts_at(layout, start):
            raise ValueError(
                f"These epochs start at {start:g} s and are sampled at {sfreq:g} Hz, "
                f"but the fitted ones at {layout.first_time:g} s and {layout.sfreq:g} "
                "Hz. Crop or resample them to match."
            )

    def _check_length(self, n_times: int) -> None:
        if n_times != self._layout.n_times:
            raise ValueError(
                f"These epochs have {n_times} samples, but {type(self).__name__} was "
                f"fitted on {self._layout.n_times}. Crop them to one length."
            )


def _epochs_in(X: Any) -> list[mne.BaseEpochs]:
    """List the Epochs in ``X``: scikit-learn splits them into one for each sample."""
    items = list(X) if isinstance(X, list | tuple) else [X]
    if all(isinstance(item, mne.BaseEpochs) for item in items):
        return items
    if any(isinstance(getattr(item, "info", None), mne.Info) for item in items):
        kinds = listing(sorted({type(item).__name__ for item in items}))
        raise TypeError(
            f"X must be Epochs, a list of Epochs or an array, got {kinds}. Cut "
            "continuous data with mne.Epochs or mne.make_fixed_length_epochs."
        )
    return []


def _warn_of_epochs(items: list[mne.BaseEpochs], layout: Recording) -> None:
    """Warn of what functions put right, but each sample must keep its row here."""
    warn_if_unprojected(items[0].info, layout.names)
    if n_broken := sum(len(broken_epochs(item)) for item in items):
        warn(
            f"{n_broken} epoch(s) hold a join or a BAD span, where a jump in the "
            "signal may pass for coupling. Find them with "
            "epochs.get_annotations_per_epoch(), and drop them and their labels."
        )


def warn_of_flat_epochs(is_flat: Mask, names: list[str]) -> None:
    """Name the channels marked in ``(n_epochs, n_channels)``."""
    if flat := [names[index] for index in np.flatnonzero(is_flat.any(axis=0))]:
        warn(
            f"The channels {listing(flat)} are flat in {is_flat.any(axis=1).sum()} of "
            f"{len(is_flat)} epochs, so their features are NaN. Mark them as bad, or "
            "drop those epochs."
        )
