"""Higher-order robust PCA: a tensor as a low-rank part plus a sparse part."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._typing import Array, Real

TOL = 1e-6
MAX_ITER = 2000
_RELAXATION = 1.4  # any value in (0, 2) converges; this one was the quickest
_CHECK_EVERY = 5
_USUAL_ITER = 25
_LAST_REBALANCE = 500  # convergence is only certain once the step stays fixed
_TIGHT = 1e-6  # a tolerance that leaves no trace of the path
_LEAST_CLEAN = 0.9  # with so many entries free of outliers, there is one clear optimum
_SETTLED_ITER = 150  # by then, the path has chosen among several optima
_THIN_COST = 20  # the extra passes of two thin products, in rows of a square one


class WarmStart(NamedTuple):
    """Where the iteration stands, in the data's own units."""

    low_rank: Real
    duals: Sequence[Real] | Real  # one for each mode, free of units
    step: float  # what an iteration takes off each singular value

    def extended(self, slices: Array, axis: int) -> "WarmStart":
        """Append slices along an axis: the new data, or a guess at their low rank."""
        widths = [(0, 0)] * self.low_rank.ndim
        widths[axis] = (0, slices.shape[axis])
        return WarmStart(
            np.concatenate([self.low_rank, np.nan_to_num(slices)], axis),
            np.pad(self.duals, [(0, 0), *widths]),
            self.step,
        )


class Split(NamedTuple):
    """A solution. At missing entries, ``low_rank`` is imputed and ``sparse`` is NaN."""

    low_rank: Real
    sparse: Real
    n_iter: int
    converged: bool
    state: WarmStart


def default_lam(shape: tuple[int, ...]) -> float:
    """Weigh the sparse part by one over the root of the largest dimension."""
    return float(max(shape) ** -0.5)


def solve_horpca(
    tensor: Array,
    lam: float | None = None,
    *,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    start: WarmStart | None = None,
) -> Split:
    """Minimise the unfoldings' nuclear norms plus ``lam`` times the rest's L1 norm.

    This is the alternating direction method in its Douglas-Rachford form, which keeps
    just one copy per mode: the low-rank part plus ``step`` times that mode's dual. The
    step is in the data's units, so the path is the same at any scale.
    """
    lam = default_lam(tensor.shape) if lam is None else lam
    low_rank, duals, step = start or _cold_start(tensor, lam)
    # With the shortest modes first, every unfolding is a few large matrices in place.
    order = np.argsort(tensor.shape, kind="stable")
    tensor = np.ascontiguousarray(tensor.transpose(order), np.float64)
    missing = np.flatnonzero(np.isnan(tensor))
    energy = _energy(np.nan_to_num(tensor)) or 1.0
    copies = np.array([duals[mode].transpose(order) for mode in order], order="C")
    copies *= step
    copies += low_rank.transpose(order)
    low_rank, doubled, rest, spare = (np.empty(tensor.shape) for _ in range(4))
    _consensus(copies, tensor, missing, lam * step, low_rank, spare)
    n_iter, converged, primal = 0, False, np.inf
    while n_iter < max_iter and not converged:
        n_iter += 1
        check = n_iter % _CHECK_EVERY == 0
        gap = 0.0
        np.multiply(low_rank, 2, out=doubled)
        np.multiply(low_rank, 2 - _RELAXATION, out=rest)
        for mode, copy in enumerate(copies):
            _lower(np.subtract(doubled, copy, out=spare), mode, step, out=copy)
            copy += rest
            if check:  # the old copy is the doubled consensus minus its reflection
                gap += _distance(np.add(spare, copy, out=spare), doubled, spare)
        _consensus(copies, tensor, missing, lam * step, low_rank, spare)
        if not check:
            continue
        earlier, primal = primal, np.sqrt(gap / len(copies) / energy) / _RELAXATION
        dual = _dual_residual(copies, low_rank, np.divide(doubled, 2, out=rest), spare)
        converged = bool(max(primal, dual) <= tol)
        if not converged and n_iter <= _LAST_REBALANCE:
            free = tol <= _TIGHT and (
                n_iter > _SETTLED_ITER or np.mean(low_rank == tensor) > _LEAST_CLEAN
            )
            factor = _step_factor(n_iter, primal, dual, earlier, free)
            step *= factor
            _rescale_duals(copies, low_rank, factor)
    copies -= low_rank
    copies /= step
    back, sparse = order.argsort(), np.subtract(tensor, low_rank, out=spare)
    duals = [copies[mode].transpose(back) for mode in back]
    state = WarmStart(low_rank.transpose(back), duals, step)
    return Split(state.low_rank, sparse.transpose(back), n_iter, converged, state)


def _cold_start(tensor: Array, lam: float) -> WarmStart:
    filled = np.nan_to_num(tensor)
    typical = float(np.abs(filled).mean()) or 1.0
    duals = np.broadcast_to(0.0, (tensor.ndim, *tensor.shape))
    return WarmStart(filled, duals, 2 * typical / lam)


def _consensus(
    copies: Array, tensor: Array, missing: Array, limit: float, out: Array, spare: Array
) -> None:
    """Move from the data to within ``limit / n_modes`` of the copies' mean."""
    share = 1 / len(copies)
    # As a product, the mean takes one pass over the copies.
    np.matmul([share] * len(copies), copies.reshape(len(copies), -1), out=out.ravel())
    imputed = out.take(missing)
    out -= tensor
    out -= np.clip(out, -limit * share, limit * share, out=spare)
    out += tensor  # exactly the data, wherever the sparse part is zero
    out.put(missing, imputed)


def _lower(reflected: Array, mode: int, step: float, out: Array) -> None:
    """Lower the singular values of one unfolding, and relax that update.

    Both need only the eigenvectors of the smaller Gram matrix.
    """
    size = reflected.shape[mode]
    shape = (math.prod(reflected.shape[:mode]), size, -1)
    last = mode == reflected.ndim - 1  # the longest mode, whose unfolding may be tall
    if last:
        shape = (1, -1, size)
    blocks, result = reflected.reshape(shape), out.reshape(shape)
    if last and size**2 <= reflected.size:
        blocks, result = blocks.mT, result.mT
    squares, vectors = np.linalg.eigh((blocks @ blocks.mT).sum(axis=0))
    kept = squares > step**2
    vectors = vectors[:, kept]
    lowered = vectors * (_RELAXATION * (1 - step / np.sqrt(squares[kept])))
    if 3 * kept.sum() + _THIN_COST < len(kept):
        np.matmul(lowered, vectors.T @ blocks, out=result)
        out -= reflected
    else:
        np.matmul(lowered @ vectors.T - np.eye(len(kept)), blocks, out=result)


def _dual_residual(
    copies: Array, low_rank: Array, previous: Array, spare: Array
) -> float:
    """Measure the last move of the consensus against the size of the duals."""
    duals = np.mean([_distance(copy, low_rank, spare) for copy in copies])
    return math.sqrt(_distance(low_rank, previous, spare) / duals) if duals else 0.0


def _step_factor(
    n_iter: int, primal: float, dual: float, earlier: float, free: bool
) -> float:
    """Even out the residuals. ``earlier`` is the primal one of the check before.

    A rough answer, or one of several optima, depends on the path that led to it. So
    the quicker steps are taken only where the path is ``free`` of such effects.
    """
    early = 2 * _CHECK_EVERY < n_iter <= 2 * _USUAL_ITER
    if free and early and primal > max(earlier / 5, _TIGHT):
        # An early stall is a few tiny outliers, which a small step settles sooner.
        return 0.03 if dual < 30 * primal else 1.0
    weight = 0.3 if n_iter <= _USUAL_ITER else 0.1 if free else 0.01
    ratio = weight * dual / primal if primal else 1.0
    return 1.0 if 1 / 3 < ratio < 3 else float(np.clip(np.sqrt(ratio), 0.2, 5))


def _rescale_duals(copies: Array, low_rank: Array, factor: float) -> None:
    if factor != 1:
        for copy in copies:
            copy -= low_rank
            copy *= factor
            copy += low_rank


def _energy(array: Array) -> float:
    return float(np.vdot(array, array))


def _distance(one: Array, other: Array, spare: Array) -> float:
    """Give the energy of a difference, without allocating it."""
    return _energy(np.subtract(one, other, out=spare))
