"""HoRPCA and PARAFAC as transformers of stacks of tensors."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative

from .._checks import as_rng, check_count, check_number, check_option, warn
from .._typing import Array, RandomState, Real
from ..decomposition._horpca import solver as horpca
from ..decomposition._parafac import solver as parafac
from ._sparse import TOL, sparse_parts, train
from ._stacks import StackEstimator, flatten


class HoRPCA(TransformerMixin, StackEstimator):
    """Keep the sparse part of each tensor: what sets it apart from the background.

    ``fit`` splits the training stack into a low-rank and a sparse part, as
    :func:`mne_pac.decomposition.horpca` does. ``transform`` appends one sample at a
    time to that stack, resumes the decomposition and returns the sample's sparse slice
    :footcite:`Munia2021`. A training sample gets the slice that it had in ``fit``.

    Parameters
    ----------
    lam : float | None
        The weight of the sparse part; larger is sparser. None is one over the root of
        the training stack's largest dimension.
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
    """

    def __init__(
        self,
        *,
        lam: float | None = None,
        tol: float = TOL,
        max_iter: int = horpca.MAX_ITER,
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
        (self._training,) = train([stack], self.lam, self.tol, self.max_iter, None)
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
        stack = self._read_stack(X, reset=False)
        sparse = sparse_parts(self._training, stack, self.n_jobs)
        return flatten(sparse) if self.output == "flat" else sparse

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the entries of a sample, such as ``sparse_Fz_Pz_theta-gamma``."""
        return "sparse_" + self._entry_names(input_features).ravel()


class PARAFAC(TransformerMixin, StackEstimator):
    """Describe each tensor by how much it holds of a few non-negative components.

    ``fit`` finds the components of the training stack, as
    :func:`mne_pac.decomposition.parafac` does. ``transform`` holds them fixed, and
    fits each sample by non-negative least squares on the entries that it has.

    Parameters
    ----------
    rank : int | "diffit"
        The number of components, or the rule that chooses it from the gain in fit.
    tol : float
        The relative fall of the error at which the fit stops.
    max_iter : int
        The most iterations at each rank.
    random_state : int | numpy.random.Generator | None
        The seed of the starting points.

    Attributes
    ----------
    factors_ : list of ndarray, shape (size, rank)
        The unit-norm factors of each axis of a sample, heaviest component first.
    rank_ : int
        The number of components.
    explained_variance_ : float
        The share of the training stack's sum of squares that they explain.
    sample_shape_ : tuple of int
        The shape of one sample.
    n_iter_ : int
        The iterations at the chosen rank.
    """

    def __init__(
        self,
        rank: int | str = "diffit",
        *,
        tol: float = parafac.TOL,
        max_iter: int = parafac.MAX_ITER,
        random_state: RandomState = None,
    ) -> None:
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Find the components of the training stack.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            One non-negative tensor for each sample; NaN is missing. Labelled input is
            matched by name, and its ``subject`` or ``epoch`` dimension holds the
            samples.
        y : None
            Not used.

        Returns
        -------
        self : PARAFAC
            The fitted transformer.
        """
        stack = self._read_non_negative(X, reset=True)
        self._check_rank(stack)
        model, _ = parafac.solve_parafac(
            stack,
            self.rank,
            rng=as_rng(self.random_state),
            tol=check_number("tol", self.tol, above=0, at_most=1),
            max_iter=check_count("max_iter", self.max_iter, 1),
        )
        if not model.converged:
            warn(
                f"PARAFAC did not converge in {self.max_iter} iterations. Raise "
                "max_iter or tol, or lower the rank."
            )
        self.factors_, self.rank_ = model.factors[1:], len(model.weights)
        self.explained_variance_, self.n_iter_ = model.explained_variance, model.n_iter
        self._seen = ~np.isnan(flatten(stack)).all(axis=0)
        return self

    def transform(self, X: Any) -> Real:
        """Find how much of each component each sample holds.

        Parameters
        ----------
        X : array, shape (n_samples, ...) | DataArray | list of PACConnectivity
            Samples like those given to ``fit``.

        Returns
        -------
        loadings : ndarray, shape (n_samples, rank)
            In the units of ``X``.
        """
        check_is_fitted(self)
        samples = flatten(self._read_non_negative(X, reset=False))
        ones = np.ones(self.rank_)
        basis = parafac.reconstruct(ones, [np.diag(ones), *self.factors_])
        basis = flatten(basis).T
        loadings = np.full((len(samples), self.rank_), np.nan)
        for row, sample in zip(loadings, samples, strict=True):
            if (known := self._seen & ~np.isnan(sample)).any():
                scale = sample[known].max() or 1.0  # the solver's tolerance is absolute
                row[:] = scale * nnls(basis[known], sample[known] / scale)[0]
        return loadings

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the components: ``parafac0``, ``parafac1`` and so on."""
        self._entry_names(input_features)  # which checks them
        return np.array(
            [f"parafac{index}" for index in range(self.rank_)], dtype=object
        )

    def _read_non_negative(self, X: Any, *, reset: bool) -> Real:
        stack = self._read_stack(X, reset=reset)
        check_non_negative(np.nan_to_num(stack), "PARAFAC; use HoRPCA for signed data")
        return stack

    def _check_rank(self, stack: Real) -> None:
        if not np.nanmax(stack):
            raise ValueError(
                "The training tensors are all zero: nothing can be fitted."
            )
        largest = parafac.largest_rank(stack.shape)
        if isinstance(self.rank, str):
            check_option("rank", self.rank, ("diffit",))
        elif check_count("rank", self.rank, 1) > largest:
            raise ValueError(
                f"rank={self.rank} is too large for {len(stack)} samples shaped "
                f"{stack.shape[1:]}. The largest rank is {largest}."
            )
