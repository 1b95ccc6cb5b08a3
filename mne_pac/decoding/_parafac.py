"""Non-negative PARAFAC as a transformer of tensors."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative

from .._checks import as_rng
from .._typing import Array, RandomState, Real
from ..decomposition._parafac import solver as parafac
from ._stacks import StackEstimator, flatten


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

    Examples
    --------
    Three samples hold one, two and three times the same pattern:

    >>> import numpy as np
    >>> from mne_pac.decoding import PARAFAC
    >>> pattern = np.outer([0.6, 0.8], [0, 1, 0])
    >>> X = np.array([pattern, 2 * pattern, 3 * pattern])
    >>> PARAFAC(1, random_state=0).fit_transform(X).round(2).ravel()
    array([1., 2., 3.])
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
        model, _ = parafac.solve_parafac(
            stack,
            self.rank,
            rng=as_rng(self.random_state),
            tol=self.tol,
            max_iter=self.max_iter,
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
        self._entry_names(input_features)  # refuses names that were not fitted
        return np.array(
            [f"parafac{index}" for index in range(self.rank_)], dtype=object
        )

    def _read_non_negative(self, X: Any, *, reset: bool) -> Real:
        stack = self._read_stack(X, reset=reset)
        check_non_negative(np.nan_to_num(stack), "PARAFAC; use HoRPCA for signed data")
        return stack
