"""Higher-order robust PCA."""

import mne
import xarray as xr
from numpy.typing import ArrayLike

from ..._checks import check_count, check_number, logger, warn_unless_converged
from ..._typing import Verbose
from .._tensors import as_tensor
from .result import HoRPCAResult
from .solver import MAX_ITER, TOL, default_lam, solve_horpca


@mne.verbose
def horpca(
    tensor: ArrayLike | xr.DataArray,
    *,
    lam: float | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    verbose: Verbose = None,
) -> HoRPCAResult:
    r"""Split a tensor into a low-rank background and sparse departures from it.

    Parameters
    ----------
    tensor : array-like | xarray.DataArray
        Real values with two or more modes (axes), such as
        :func:`~mne_pac.pac_tensor` gives. NaN marks a missing entry.
    lam : float | None
        The weight :math:`\lambda`; a larger one leaves fewer entries in the sparse
        part. None is one over the square root of the largest dimension.
    tol : float
        The solver stops when its relative primal and dual residuals are this small.
    max_iter : int
        The most iterations. Running out of them gives a warning.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    result : HoRPCAResult
        ``low_rank`` and ``sparse``, in the tensor's units and with its labels.

    Notes
    -----
    This is the singleton model of :footcite:t:`Goldfarb2014`, as
    :footcite:t:`Munia2021` apply it to coupling:

    .. math:: \min_{L, S} \sum_n \|L_{(n)}\|_* + \lambda \|S\|_1
              \quad \text{subject to} \quad L + S = X,

    where :math:`L_{(n)}` is the matrix with one row for each entry of mode :math:`n`.
    Multiplying the tensor by a number multiplies both parts by it.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import numpy as np
    >>> from mne_pac.decomposition import horpca
    >>> tensor = np.ones((8, 8, 8))
    >>> tensor[1, 2, 3] += 5
    >>> np.argwhere(horpca(tensor).sparse > 1)
    array([[1, 2, 3]])
    """
    values = as_tensor(tensor)
    lam = default_lam(values.shape) if lam is None else lam
    lam = check_number("lam", lam, above=0)
    tol = check_number("tol", tol, above=0)
    max_iter = check_count("max_iter", max_iter, 1)
    logger.info(f"HoRPCA of a tensor of shape {values.shape}, with lam={lam:.3g}")
    split = solve_horpca(values, lam, tol=tol, max_iter=max_iter)
    warn_unless_converged(split.converged, "HoRPCA", max_iter)
    low_rank, sparse = (
        tensor.copy(data=part) if isinstance(tensor, xr.DataArray) else part
        for part in (split.low_rank, split.sparse)
    )
    settings = {"lam": lam, "tol": tol, "max_iter": max_iter}
    return HoRPCAResult(low_rank, sparse, lam, split.n_iter, split.converged, settings)
