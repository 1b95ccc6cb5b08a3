"""Non-negative PARAFAC."""

from typing import Any

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._checks import as_rng, check_count, logger
from ..._typing import Array, RandomState, Verbose
from .._tensors import as_tensor
from .result import PARAFACResult
from .solver import MAX_ITER, MAX_RANK, N_STARTS, TOL, core_consistency, solve_parafac

_MOSTLY_POSITIVE = 0.25  # the largest share of the squares that may lie below zero


@mne.verbose
def parafac(
    tensor: ArrayLike | xr.DataArray,
    rank: int | str = "diffit",
    *,
    max_rank: int | None = None,
    n_starts: int = N_STARTS,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> PARAFACResult:
    r"""Fit a tensor with a sum of non-negative outer products.

    Parameters
    ----------
    tensor : array-like | xarray.DataArray
        Values with two or more modes (axes), such as :func:`~mne_pac.pac_tensor` gives,
        which are non-negative apart from noise. NaN marks a missing entry.
    rank : int | ``"diffit"``
        The number of components. ``"diffit"`` fits each rank in turn, and takes the one
        whose gain in fit most exceeds every later gain :footcite:`Timmerman2000`.
    max_rank : int | None
        The highest rank that ``"diffit"`` may choose. None is 10.
    n_starts : int
        The number of starts at each rank, of which the best fit is kept.
    tol : float
        The relative fall of the squared error at which to stop.
    max_iter : int
        The most iterations of a fit. Running out of them gives a warning.
    random_state : int | numpy.random.Generator | None
        The seed of the starts.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    result : PARAFACResult
        The factors, heaviest component first, with the tensor's labels.

    Notes
    -----
    With four modes, the model is
    :math:`X_{ijkl} \approx \sum_r w_r a_{ir} b_{jr} c_{kr} d_{lr}`
    :footcite:`Munia2021`. It is fitted by TensorLy's hierarchical alternating least
    squares, and missing entries are imputed from the model after each sweep.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import numpy as np
    >>> from mne_pac.decomposition import parafac
    >>> tensor = np.einsum("i,j,k", [3, 4], [1, 2, 2], [1, 0, 1])
    >>> parafac(tensor, 1, random_state=0).factors[0].round(2)
    array([[0.6],
           [0.8]])
    """
    values = as_tensor(tensor)
    if np.sum(values[values < 0] ** 2) > _MOSTLY_POSITIVE * np.nansum(values**2):
        raise ValueError(
            "Much of tensor is negative, which non-negative factors cannot fit. Take "
            "its positive part or its magnitude, or use horpca."
        )
    if max_rank is not None and not isinstance(rank, str):
        raise ValueError("max_rank only applies to rank='diffit'. Leave it out.")
    highest = MAX_RANK if max_rank is None else check_count("max_rank", max_rank, 1)
    options: dict[str, Any] = {"max_rank": highest, "tol": tol, "max_iter": max_iter}
    options["n_starts"] = check_count("n_starts", n_starts, 1)
    model, fits = solve_parafac(values, rank, rng=as_rng(random_state), **options)
    logger.info(
        f"PARAFAC of rank {len(model.weights)} explains {model.explained_variance:.1%}"
    )
    return PARAFACResult(
        weights=model.weights,
        factors=[_label(tensor, values, *item) for item in enumerate(model.factors)],
        explained_variance=model.explained_variance,
        core_consistency=core_consistency(values, model),
        fit_by_rank=fits,
        n_iter=model.n_iter,
        converged=model.converged,
        settings={"rank": rank, **options},
    )


def _label(tensor: Any, values: Array, mode: int, factor: Array) -> Any:
    """Give a factor its mode's labels, and NaN where no entry informs it."""
    others = tuple(other for other in range(values.ndim) if other != mode)
    unknown = np.reshape(np.isnan(values).all(axis=others), (-1, 1))
    factor = np.where(unknown, np.nan, factor)
    if not isinstance(tensor, xr.DataArray):
        return factor
    dim = tensor.dims[mode]
    coords = {dim: tensor[dim].values}
    return xr.DataArray(factor, coords, (dim, "component"), attrs=tensor.attrs)
