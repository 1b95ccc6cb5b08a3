"""Names of features and classes, as scikit-learn wants them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from .._typing import Array, Positions


def check_input_names(estimator: BaseEstimator, input_features: Any) -> None:
    """Have scikit-learn compare the names of the input with the fitted ones."""
    if input_features is not None:
        OneToOneFeatureMixin.get_feature_names_out(estimator, input_features)


def check_output(estimator: Any) -> None:
    """Refuse to put tensors in the table that ``set_output`` asks for."""
    chosen = getattr(estimator, "_sklearn_output_config", {})
    container = chosen.get("transform", get_config()["transform_output"])
    if estimator.output == "tensor" and container != "default":
        raise ValueError(
            f"A {container} table cannot hold tensors. Use output='flat', or call "
            f"set_output(transform='default') on this {type(estimator).__name__}."
        )


def encode_classes(y: ArrayLike | None, n_samples: int) -> tuple[Array, Positions]:
    """Find the sorted classes, and each sample's position among them."""
    if y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None. Give "
            "each sample's class, such as epochs.events[:, 2]."
        )
    labels = column_or_1d(y, warn=True)
    assert_all_finite(labels, input_name="y")
    check_classification_targets(labels)
    if len(labels) != n_samples:
        raise ValueError(
            f"X has {n_samples} samples and y has {len(labels)}. With Epochs, call "
            "drop_bad() before reading the classes from events."
        )
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"y holds one class, {classes[0]}. At least two are needed.")
    return classes, codes
