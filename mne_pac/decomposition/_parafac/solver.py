"""Non-negative PARAFAC with missing entries, and the choice of its rank."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import tensorly
from tensorly.solvers.nnls import hals_nnls

from ..._checks import check_count, check_number, check_option, warn_unless_converged
from ..._typing import Array, Real

TOL = 1e-6
MAX_ITER = 1000
MAX_RANK = 10
N_STARTS = 3
_ROUGH_TOL = 1e-4  # enough to compare starts and ranks; only the winner is refined
_SMALLEST_GAIN = 1e-5  # smaller gains in fit only tell how far each has converged
_SALIENT = 2.0
_FLOOR = 1e-16  # a component that reached exactly zero could never come back


class Model(NamedTuple):
    """A sum of outer products of unit-norm factors, heaviest first."""

    weights: Real  # (rank,)
    factors: list[Real]  # (size of the mode, rank) each
    explained_variance: float  # of the sum of squares of the entries that are there
    n_iter: int
    converged: bool


def largest_rank(shape: tuple[int, ...]) -> int:
    """Count the components that are enough for any tensor of this shape."""
    return math.prod(shape) // max(shape)


def solve_parafac(
    tensor: Array,
    rank: int | str,
    *,
    rng: np.random.Generator,
    max_rank: int = MAX_RANK,
    n_starts: int = N_STARTS,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
) -> tuple[Model, Real]:
    """Fit at a rank or at ``"diffit"``. Also give the fits at ranks 1, 2, ... tried."""
    _check_rank(rank, tensor)
    tol = check_number("tol", tol, above=0)
    max_iter = check_count("max_iter", max_iter, 1)
    options = (rng, n_starts, max(tol, _ROUGH_TOL), max_iter)
    if isinstance(rank, str):
        models: list[Model] = []
        # DIFFIT judges a rank by what the next one adds, so go one further.
        for size in range(1, min(max_rank + 1, largest_rank(tensor.shape)) + 1):
            smaller = models[-1] if models else None
            models.append(_best_start(tensor, size, smaller, *options))
        fits = np.array([model.explained_variance for model in models])
        rough = models[min(diffit(fits), max_rank) - 1]
    else:
        rough, fits = _best_start(tensor, rank, None, *options), np.empty(0)
    start = [rough.factors[0] * rough.weights, *rough.factors[1:]]
    model = _fit(tensor, start, tol, max_iter)
    warn_unless_converged(model.converged, "PARAFAC", max_iter)
    return model, fits


def _check_rank(rank: int | str, tensor: Array) -> None:
    if not np.nan_to_num(tensor).any():
        raise ValueError("The tensor's entries are all zero: there is nothing to fit.")
    if isinstance(rank, str):
        check_option("rank, unless a number,", rank, ("diffit",))
    elif check_count("rank", rank, 1) > (largest := largest_rank(tensor.shape)):
        raise ValueError(
            f"rank={rank} is above the largest rank that the tensor can have. With "
            f"shape {tensor.shape}, the largest rank is {largest}."
        )


def diffit(fits: Array) -> int:
    """Choose the rank whose gain in fit most exceeds the gain of any later rank.

    Non-negative data are mostly their mean, so the first component's gain would nearly
    always win. Rank 1 is therefore chosen only if no other rank stands out.
    """
    gains = np.maximum(np.diff(fits, prepend=0), _SMALLEST_GAIN)
    later = np.maximum.accumulate(gains[::-1])[::-1]
    salience = gains[1:-1] / later[2:]
    return int(salience.argmax()) + 2 if salience.max(initial=0) >= _SALIENT else 1


def reconstruct(weights: Array, factors: Sequence[Array]) -> Array:
    """Sum the weighted outer products, five times as fast as ``cp_to_tensor``."""
    half = len(factors) // 2
    product = (_khatri_rao(factors[:half]) * weights) @ _khatri_rao(factors[half:]).T
    return product.reshape([len(factor) for factor in factors])


def core_consistency(tensor: Array, model: Model) -> float:
    """Say, in per cent, how near the best core for these factors is to diagonal.

    With more components than a mode has entries, many cores fit equally well. The one
    nearest to the diagonal is taken.
    """
    excess = np.nan_to_num(tensor - reconstruct(model.weights, model.factors))
    share = model.weights ** (1 / tensor.ndim)
    for factor in model.factors:
        excess = np.tensordot(excess, np.linalg.pinv(factor * share), (0, 1))
    return float(100 * (1 - np.sum(excess**2) / len(model.weights)))


def _best_start(
    tensor: Array,
    rank: int,
    smaller: Model | None,
    rng: np.random.Generator,
    n_starts: int,
    tol: float,
    max_iter: int,
) -> Model:
    """Fit from several starts, one of them grown from a smaller model if given."""
    starts = [
        [rng.random((size, rank)) for size in tensor.shape] for _ in range(n_starts)
    ]
    if smaller is not None:  # so that the fit cannot fall as the rank grows
        starts[0] = _add_component(tensor, smaller)
    models = [_fit(tensor, start, tol, max_iter) for start in starts]
    return max(models, key=lambda model: model.explained_variance)


def _add_component(tensor: Array, model: Model) -> list[Array]:
    """Seed one more component with the fibres through the largest residual."""
    residual = np.nan_to_num(tensor - reconstruct(model.weights, model.factors))
    peak = np.unravel_index(residual.argmax(), residual.shape)
    height = max(residual[peak], 1e-9 * model.weights[0])
    share = np.append(model.weights, height) ** (1 / tensor.ndim)
    factors = []
    for mode, factor in enumerate(model.factors):
        fibre = residual[(*peak[:mode], slice(None), *peak[mode + 1 :])] / height
        factors.append(np.column_stack([factor, fibre.clip(1e-3)]) * share)
    return factors


def _fit(tensor: Array, start: Sequence[Array], tol: float, max_iter: int) -> Model:
    """Alternate TensorLy's HALS updates, imputing what is missing from the model."""
    missing = np.flatnonzero(np.isnan(tensor))
    filled = np.array(tensor, np.float64, order="C")
    filled.put(missing, 0)
    norm = float(np.linalg.norm(filled))
    filled /= norm
    factors = [factor.copy() for factor in start]
    ones = np.ones(factors[0].shape[1])
    factors[0] /= np.sqrt(_gram(factors).sum())
    if missing.size:
        filled.put(missing, reconstruct(ones, factors).take(missing))
    error, converged, n_iter = np.inf, False, 0
    before, n_falls = factors, 0
    with tensorly.backend_context("numpy", local_threadsafe=True):
        while n_iter < max_iter and not converged:
            n_iter += 1
            trial = _extrapolate(before, factors, n_falls)
            trial_error = _sweep(filled, trial)
            imputed = reconstruct(ones, trial).take(missing) if missing.size else 0.0
            trial_error -= np.sum((imputed - filled.take(missing)) ** 2)
            stalled = error - trial_error <= tol * max(trial_error, 1e-3)
            converged = bool(stalled and not n_falls)  # only a plain sweep can tell
            n_falls = 0 if stalled else n_falls + 1
            if trial_error < error:
                before, factors, error = factors, trial, trial_error
                filled.put(missing, imputed)
    norms = [np.linalg.norm(factor, axis=0) for factor in factors]
    weights = norm * np.prod(norms, axis=0)
    order = np.argsort(-weights, kind="stable")
    units = [(f / size)[:, order] for f, size in zip(factors, norms, strict=True)]
    return Model(weights[order], units, float(min(1 - error, 1)), n_iter, converged)


def _extrapolate(
    before: list[Array], factors: list[Array], n_falls: int
) -> list[Array]:
    """Carry on along the last step, the further the longer the error has fallen."""
    momentum = max(n_falls - 1, 0) / (n_falls + 2)
    return [
        np.maximum(new + momentum * (new - old), _FLOOR)
        for old, new in zip(before, factors, strict=True)
    ]


def _sweep(tensor: Array, factors: list[Array]) -> float:
    """Update each factor once, in place, and return the squared error.

    Contracting half of the modes serves every mode of the other half, so a sweep reads
    the tensor just twice.
    """
    half, rank = tensor.ndim // 2, factors[0].shape[1]
    left, right = list(range(half)), list(range(half, tensor.ndim))
    matrix = tensor.reshape(math.prod(tensor.shape[:half]), -1)
    for modes, others, view in ((left, right, matrix), (right, left, matrix.T)):
        partial = view @ _khatri_rao([factors[other] for other in others])
        partial = partial.reshape(*(tensor.shape[mode] for mode in modes), rank)
        for mode in modes:
            rest = [factors[other] for other in modes if other != mode]
            unfolded = np.moveaxis(partial, mode - modes[0], 0)
            unfolded = unfolded.reshape(len(unfolded), -1, rank)
            mixer = _khatri_rao([np.ones((1, rank)), *rest])
            target = np.einsum("ijr,jr->ri", unfolded, mixer)
            gram = _gram(factors[:mode] + factors[mode + 1 :])
            factors[mode] = hals_nnls(
                target, gram, factors[mode].T.copy(), n_iter_max=1, epsilon=_FLOOR
            ).T
    overlap = np.sum(target.T * factors[-1])
    return float(np.vdot(tensor, tensor) - 2 * overlap + _gram(factors).sum())


def _gram(factors: Sequence[Array]) -> Array:
    return np.prod([factor.T @ factor for factor in factors], axis=0)


def _khatri_rao(factors: Sequence[Array]) -> Array:
    # TensorLy's takes 1.2 to 4 times as long on matrices this small.
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, None] * factor).reshape(-1, factor.shape[1])
    return product
