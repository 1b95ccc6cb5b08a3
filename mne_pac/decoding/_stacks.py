"""What the estimators on stacks of tensors share: reading them, and their labels."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks import listing
from .._typing import Array, Real
from ._names import check_input_names

_SAMPLE_DIMS = ("subject", "epoch")
_CHANNEL_DIMS = ("phase_channel", "amp_channel")


class StackEstimator(BaseEstimator):
    """An estimator whose samples are tensors, in which NaN marks what is missing."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        return tags

    def _read_stack(self, X: Any, *, reset: bool) -> Real:
        """Turn ``X`` into ``(n_samples, *sample_shape)``, laid out as in ``fit``."""
        labelled = self._as_labelled(X, reset=reset)
        if reset:
            self._labels = None if labelled is None else _labels_of(labelled)
        elif labelled is not None and self._labels is not None:
            labelled = _aligned(labelled, self._labels)
        stack = validate_data(
            self,
            X if labelled is None else labelled.to_numpy(),
            reset=reset,
            dtype=np.float64,
            allow_nd=True,
            ensure_all_finite="allow-nan",
        )
        if reset:
            self.sample_shape_ = stack.shape[1:]
        elif stack.shape[1:] != self.sample_shape_:
            raise ValueError(
                f"The samples are shaped {stack.shape[1:]}, but {type(self).__name__} "
                f"was fitted on {self.sample_shape_}. Samples go on the first axis."
            )
        if empty := np.flatnonzero(np.isnan(flatten(stack)).all(axis=1)).tolist():
            raise ValueError(f"The samples {listing(empty)} are all NaN. Drop them.")
        return stack

    def _as_labelled(self, X: Any, *, reset: bool) -> xr.DataArray | None:
        """Put the samples of labelled input first. Plain arrays give None."""
        if reset:
            self._example: list[Any] = []
        if isinstance(X, list | tuple) and X and hasattr(X[0], "band_pairs"):
            from .._network.tensor import pac_tensor

            # Beside a training network, pac_tensor refuses any made in another way.
            tensor = pac_tensor([*X, *self._example]).isel(subject=slice(len(X)))
            self._example, X = [X[0]] if reset else self._example, tensor
        if not isinstance(X, xr.DataArray):
            _refuse_objects(X[0] if isinstance(X, list | tuple) and X else X)
            return None
        return X.transpose(*[dim for dim in _SAMPLE_DIMS if dim in X.dims], ...)

    def _entry_names(self, input_features: Any) -> Array:
        """Name a sample's entries: as the step before did, by label, or by position."""
        check_is_fitted(self)
        shape = self.sample_shape_
        # scikit-learn counts only the first axis of a tensor as its features.
        if len(shape) == 1 or np.size(input_features) != np.prod(shape):
            check_input_names(self, input_features)
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", None)
        if input_features is None or len(input_features) != np.prod(shape):
            axes: Any = self._labels.values() if self._labels else map(range, shape)
            input_features = ["_".join(map(str, entry)) for entry in product(*axes)]
        return np.array([*map(str, input_features)], dtype=object).reshape(shape)


def flatten(stack: Array) -> Array:
    """Make each sample one row."""
    return stack.reshape(len(stack), -1)


def _refuse_objects(sample: Any) -> None:
    """Refuse signals and results, which NumPy would misread or fail to read."""
    if hasattr(sample, "get_data"):
        raise TypeError(
            "X must be an array, a DataArray or a list of PACConnectivity, got "
            f"{type(sample).__name__}. For Epochs, put PACFeatures(output='tensor') "
            "first; for a PAC with average=None, pass its xarray."
        )


def _labels_of(stack: xr.DataArray) -> dict[str, list[Any]]:
    return {str(dim): stack[dim].to_numpy().tolist() for dim in stack.dims[1:]}


def _aligned(stack: xr.DataArray, fitted: dict[str, list[Any]]) -> xr.DataArray:
    """Match the fitted labels by name. Only channels may be absent, and are NaN."""
    given = _labels_of(stack)
    if set(given) != set(fitted):
        raise ValueError(
            f"The samples have the dimensions {listing(given)}, but the fitted ones "
            f"{listing(fitted)}. Make both in the same way."
        )
    differing = {dim: fitted[dim] for dim in fitted if given[dim] != fitted[dim]}
    for dim, labels in differing.items():
        absent = [label for label in labels if label not in given[dim]]
        if absent and (dim not in _CHANNEL_DIMS or absent == labels):
            raise ValueError(
                f"The samples lack {dim} {listing(absent)}, which the fitted ones "
                "have. Make both in the same way."
            )
    return stack.reindex(differing).transpose(..., *fitted)
