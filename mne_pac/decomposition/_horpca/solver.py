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
    low_rank, spare = np.empty(tensor.shape), np.empty(tensor.shape)
    _consensus(copies, tensor, missing, lam * step, low_rank)
    n_iter, converged = 0, False
    while n_iter < max_iter and not converged:
        n_iter += 1
        check = n_iter % _CHECK_EVERY == 0
        gap = 0.0
        for mode, copy in enumerate(copies):
            before = copy.copy() if check else None
            np.subtract(low_rank, copy, out=spare)
            _lower(np.add(spare, low_rank, out=spare), mode, step, out=copy)
            copy += np.multiply(low_rank, 2 - _RELAXATION, out=spare)
            if before is not None:
                gap += _energy(np.subtract(before, copy, out=before))
        # The last consensus is needed only until the next iteration, as the spare.
        spare, low_rank = (
            low_rank,
            _consensus(copies, tensor, missing, lam * step, spare),
        )
        if check:
            primal = np.sqrt(gap / len(copies) / energy) / _RELAXATION
            dual = _dual_residual(copies, low_rank, spare)
            converged = bool(max(primal, dual) <= tol)
            if not converged and n_iter <= _LAST_REBALANCE:
                # A slow tail is a few tiny outliers, which a small step settles sooner.
                weight = 0.3 if n_iter <= _USUAL_ITER else 0.01
                step *= _rebalance(copies, low_rank, primal, weight * dual)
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
    copies: Array, tensor: Array, missing: Array, limit: float, out: Array
) -> Array:
    """Move from the data to within ``limit / n_modes`` of the copies' mean."""
    low_rank = copies.mean(axis=0, out=out)
    imputed = low_rank.take(missing)
    low_rank -= tensor
    low_rank -= np.clip(low_rank, -limit / len(copies), limit / len(copies))
    low_rank += tensor  # exactly the data, wherever the sparse part is zero
    low_rank.put(missing, imputed)
    return low_rank


def _lower(reflected: Array, mode: int, step: float, out: Array) -> None:
    """Lower the singular values of one unfolding, and relax that update.

    Both are one small matrix, made from the eigenvectors of the smaller Gram matrix.
    """
    size = reflected.shape[mode]
    shape = (math.prod(reflected.shape[:mode]), size, -1)
    last = mode == reflected.ndim - 1  # the longest mode, whose unfolding may be tall
    if last:
        shape = (1, -1, size)
    blocks, from_right = reflected.reshape(shape), last and size**2 <= reflected.size
    gram = (blocks.mT @ blocks if from_right else blocks @ blocks.mT).sum(axis=0)
    squares, vectors = np.linalg.eigh(gram)
    kept = 1 - step / np.sqrt(np.maximum(squares, step**2))
    operator = (vectors * (_RELAXATION * kept - 1)) @ vectors.T
    left, right = (blocks, operator) if from_right else (operator, blocks)
    np.matmul(left, right, out=out.reshape(shape))


def _dual_residual(copies: Array, low_rank: Array, previous: Array) -> float:
    """Measure the last move of the consensus against the size of the duals."""
    duals = np.mean([_energy(copy - low_rank) for copy in copies])
    return float(np.sqrt(_energy(low_rank - previous) / duals)) if duals else 0.0


def _rebalance(copies: Array, low_rank: Array, primal: float, dual: float) -> float:
    """Rescale the duals for a step that evens out the residuals. Return its factor."""
    ratio = dual / primal if primal else 1.0
    if 1 / 3 < ratio < 3:
        return 1.0
    factor = float(np.clip(np.sqrt(ratio), 0.2, 5))
    copies -= low_rank
    copies *= factor
    copies += low_rank
    return factor


def _energy(array: Array) -> float:
    return float(np.vdot(array, array))
