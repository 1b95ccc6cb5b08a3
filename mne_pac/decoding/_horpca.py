"""HoRPCA as a transformer and as a classifier of tensors."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, TransformerMixin
from sklearn.metrics.pairwise import nan_euclidean_distances
from sklearn.utils.validation import check_is_fitted

from .._checks import (
    check_count,
    check_number,
    check_option,
    listing,
    warn,
    warn_unless_converged,
)
from .._parallel import run_tasks
from .._typing import Array, Real
from ..decomposition._horpca.solver import MAX_ITER, Split, default_lam, solve_horpca
from ._names import check_output, encode_classes
from ._stacks import StackEstimator, flatten

# A thousandth of the data is far below the noise of any estimate of coupling.
TOL = 1e-3


class Training(NamedTuple):
    """A stack of training samples, its solution, and the settings that gave it."""

    stack: Real
    split: Split
    lam: float
    tol: float
    max_iter: int


class HoRPCA(TransformerMixin, StackEstimator):
    """Keep the sparse part of each tensor: what sets it apart from the background.

    ``fit`` stacks the training samples and splits the stack into a low-rank and a
    sparse part, as :func:`mne_pac.decomposition.horpca` does. ``transform`` appends one
    sample at a time to that stack, resumes the decomposition and returns the sample's
    slice of the sparse part :footcite:`Munia2021`. A training sample gets the slice
    that it had in ``fit``.

    Parameters
    ----------
    lam : float | None
        The weight of the sparse part; a larger one leaves fewer entries in it. None is
        one over the square root of the training stack's largest dimension.
    tol : float
        The relative residual at which a decomposition stops.
    max_iter : int
        The most iterations of each decomposition.
    output : "flat" | "tensor"
        Whether a sample becomes one row or keeps its shape.
    n_jobs : int | None
        The number of samples decomposed at a time.

    Attributes
    ----------
    low_rank_, sparse_ : ndarray, shape (n_samples, ...)
        The two parts of the training stack.
    sample_shape_ : tuple of int
        The shape of one sample.
    n_iter_ : int
        The iterations that ``fit`` took.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    One entry of the first sample stands out from a uniform background:

    >>> import numpy as np
    >>> from mne_pac.decoding import HoRPCA
    >>> X = np.ones((10, 6, 6))
    >>> X[0, 2, 3] += 5
    >>> sparse = HoRPCA(output="tensor").fit_transform(X)
    >>> np.argwhere(sparse > 1)
    array([[0, 2, 3]])
    """

    def __init__(
        self,
        *,
        lam: float | None = None,
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        output: str = "flat",
        n_jobs: int | None = None,
    ) -> None:
        self.lam = lam
        self.tol = tol
        self.max_iter = max_iter
        self.output = output
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Decompose the training stack.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            One tensor for each sample; NaN is missing. Labelled input is matched by
            name, and its ``subject`` or ``epoch`` dimension holds the samples.
        y : None
            Not used.

        Returns
        -------
        self : HoRPCA
            The fitted transformer.
        """
        check_option("output", self.output, ("flat", "tensor"))
        stack = self._read_stack(X, reset=True)
        (self._training,) = _train([stack], self.lam, self.tol, self.max_iter, None)
        split = self._training.split
        self.low_rank_, self.sparse_ = split.low_rank, split.sparse
        self.n_iter_ = split.n_iter
        return self

    def transform(self, X: Any) -> Real:
        """Find each sample's sparse part.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            Samples like those given to ``fit``.

        Returns
        -------
        sparse : ndarray, shape (n_samples, n_entries) | (n_samples, ...)
            In the units of ``X``, and NaN where ``X`` is.
        """
        check_is_fitted(self)
        check_output(self)
        stack = self._read_stack(X, reset=False)
        sparse = _sparse_parts(self._training, stack, self.n_jobs)
        return flatten(sparse) if self.output == "flat" else sparse

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the entries of a sample, such as ``sparse_Fz_Pz_theta-gamma``."""
        return "sparse_" + self._entry_names(input_features).ravel()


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
        The weight of the sparse part; a larger one leaves fewer entries in it. None is
        one over the square root of the largest dimension of any class's stack.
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

    Examples
    --------
    Each class has one strong entry of its own:

    >>> import numpy as np
    >>> from mne_pac.decoding import HoRPCAClassifier
    >>> X = np.random.default_rng(0).uniform(1, 1.1, (12, 8, 8, 4))
    >>> X[0::2, 1, 2, 0] += 3
    >>> X[1::2, 5, 6, 0] += 3
    >>> y = ["rest", "task"] * 6
    >>> HoRPCAClassifier().fit(X[:10], y[:10]).predict(X[10:]).tolist()
    ['rest', 'task']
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
        self._trainings = _train(stacks, self.lam, self.tol, self.max_iter, self.n_jobs)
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
            parts = _sparse_parts(training, stack, self.n_jobs), training.split.sparse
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


def _train(
    stacks: Sequence[Real],
    lam: float | None,
    tol: float,
    max_iter: int,
    n_jobs: int | None,
) -> list[Training]:
    """Decompose each stack, all with one ``lam`` so that their parts compare."""
    if lam is None:
        lam = min(default_lam(stack.shape) for stack in stacks)
    lam = check_number("lam", lam, above=0)
    tol = check_number("tol", tol, above=0, at_most=1)
    solve = partial(
        solve_horpca, tol=tol, max_iter=check_count("max_iter", max_iter, 1)
    )
    tasks = [(stack, lam) for stack in stacks]
    splits = run_tasks(solve, tasks, n_tasks=len(tasks), n_jobs=n_jobs, label="HoRPCA")
    trainings = [
        Training(stack.copy(), split, lam, tol, max_iter)
        for split, stack in zip(splits, stacks, strict=True)
    ]
    converged = [training.split.converged for training in trainings]
    warn_unless_converged(converged, "HoRPCA", max_iter)
    if not any(np.nan_to_num(training.split.sparse).any() for training in trainings):
        warn(
            f"With lam={lam:.3g} the sparse part is all zero, so it tells no sample "
            "from another. Lower lam."
        )
    return trainings


def _sparse_parts(training: Training, samples: Real, n_jobs: int | None) -> Real:
    """Find each sample's sparse slice. Each is decomposed without the others."""
    results = run_tasks(
        _sparse_part,
        ((training, sample) for sample in samples),
        n_tasks=len(samples),
        n_jobs=n_jobs,
        label="HoRPCA",
    )
    parts, converged = zip(*results, strict=True)
    warn_unless_converged(converged, "HoRPCA", training.max_iter)
    return np.stack(parts)


def _sparse_part(training: Training, sample: Real) -> tuple[Real, bool]:
    stack, split, lam, tol, max_iter = training
    # A second copy would turn part of a training sample from sparse into low-rank.
    same = (stack == sample) | (np.isnan(stack) & np.isnan(sample))
    if (twins := np.flatnonzero(flatten(same).all(axis=1))).size:
        return split.sparse[twins[0]], True
    start = split.state.extended(split.low_rank.mean(axis=0, keepdims=True), axis=0)
    joined = np.concatenate([stack, sample[np.newaxis]])
    solution = solve_horpca(joined, lam, tol=tol, max_iter=max_iter, start=start)
    return solution.sparse[-1].copy(), solution.converged
