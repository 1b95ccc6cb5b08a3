"""Classifying PAC networks by their sparse parts."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.metrics.pairwise import nan_euclidean_distances
from sklearn.utils.validation import check_is_fitted

from .._checks import listing
from .._typing import Array, Real
from ..decomposition._horpca.solver import MAX_ITER
from ._names import encode_classes
from ._sparse import TOL, sparse_parts, train
from ._stacks import StackEstimator, flatten


class HoRPCAClassifier(ClassifierMixin, StackEstimator):
    """Assign each tensor to the class that holds the nearest sparse part.

    This is Algorithm 1 of :footcite:t:`Munia2021`. ``fit`` splits each class's stack
    into a low-rank and a sparse part. A new sample is appended to each stack in turn,
    the decomposition is resumed, and the sample's sparse slice is compared with the
    class's training slices by Euclidean distance.

    Parameters
    ----------
    band_pairs : str | int | list of str or int | None
        The entries of the samples' last axis that are compared: positions, or for
        labelled input names such as ``"theta-gamma"``. None is all. The decomposition
        always uses all.
    lam : float | None
        The weight of the sparse part; larger is sparser. None is one over the root of
        the largest dimension of any class's stack.
    tol : float
        The relative residual at which a decomposition stops.
    max_iter : int
        The most iterations of each decomposition.
    n_jobs : int | None
        The number of decompositions that run at a time.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The class labels.
    sparse_ : list of ndarray, shape (n_samples_in_class, ...)
        The sparse part of each class's training stack.
    sample_shape_ : tuple of int
        The shape of one sample.
    n_iter_ : int
        The most iterations that a class took in ``fit``.

    References
    ----------
    .. footbibliography::
    """

    def __init__(
        self,
        *,
        band_pairs: str | int | Sequence[str | int] | None = None,
        lam: float | None = None,
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        n_jobs: int | None = None,
    ) -> None:
        self.band_pairs = band_pairs
        self.lam = lam
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Decompose each class's training stack.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            One tensor for each sample; NaN is missing. Labelled input is matched by
            name, and its ``subject`` or ``epoch`` dimension holds the samples.
        y : array, shape (n_samples,)
            Each sample's class.

        Returns
        -------
        self : HoRPCAClassifier
            The fitted classifier.
        """
        stack = self._read_stack(X, reset=True)
        self.classes_, codes = encode_classes(y, len(stack))
        self._compared = self._find_band_pairs()
        stacks = [stack[codes == code] for code in range(len(self.classes_))]
        self._trainings = train(stacks, self.lam, self.tol, self.max_iter, self.n_jobs)
        self.sparse_ = [training.split.sparse for training in self._trainings]
        self.n_iter_ = max(training.split.n_iter for training in self._trainings)
        return self

    def decision_function(self, X: Any) -> Real:
        """Score each sample by its distance from each class's nearest slice.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            Samples like those given to ``fit``.

        Returns
        -------
        scores : ndarray, shape (n_samples, n_classes) | (n_samples,)
            Minus the distances. For two classes, the first's distance minus the
            second's, which is positive for ``classes_[1]``.
        """
        distances = self._distances(X)
        return -np.diff(distances)[:, 0] if len(self.classes_) == 2 else -distances

    def predict(self, X: Any) -> Array:
        """Find each sample's class.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            Samples like those given to ``fit``.

        Returns
        -------
        labels : ndarray, shape (n_samples,)
            The class that holds the nearest slice.
        """
        nearest = self._distances(X).argmin(axis=1)
        return self.classes_[nearest]

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the entries that are compared, such as ``sparse_Fz_Pz_theta-gamma``."""
        entries = self._entry_names(input_features)
        return "sparse_" + entries[..., self._compared].ravel()

    def _distances(self, X: Any) -> Real:
        check_is_fitted(self)
        stack = self._read_stack(X, reset=False)
        distances = np.empty((len(stack), len(self.classes_)))
        for code, training in enumerate(self._trainings):
            parts = sparse_parts(training, stack, self.n_jobs), training.split.sparse
            new, known = (flatten(part[..., self._compared]) for part in parts)
            distances[:, code] = np.fmin.reduce(nan_euclidean_distances(new, known), 1)
        if lost := np.flatnonzero(np.isnan(distances).any(axis=1)).tolist():
            raise ValueError(
                f"The samples {listing(lost)} are NaN wherever a class's training "
                "samples are not, so there is nothing to compare. Drop them."
            )
        return distances

    def _find_band_pairs(self) -> list[int]:
        positions = list(range(self.sample_shape_[-1]))
        if self.band_pairs is None:
            return positions
        names = [] if self._labels is None else list(self._labels.values())[-1]
        wanted: Any = self.band_pairs
        wanted = [wanted] if isinstance(wanted, str | Integral) else list(wanted)
        found = [
            names.index(pair) if isinstance(pair, str) and pair in names else pair
            for pair in wanted
        ]
        if not found or any(position not in positions for position in found):
            by_name = f", or any of {listing(names)}" if names else ""
            raise ValueError(
                f"band_pairs must hold positions from 0 to {positions[-1]} on the "
                f"samples' last axis{by_name}. Got {self.band_pairs!r}."
            )
        return sorted({int(position) for position in found})
