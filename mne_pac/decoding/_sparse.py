"""The sparse part of new samples, each decomposed together with a training stack."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_count, check_number, warn
from .._parallel import run_tasks
from .._typing import Real
from ..decomposition._horpca.solver import Split, default_lam, solve_horpca
from ._stacks import flatten

# A thousandth of the data is far below the noise of any estimate of coupling.
TOL = 1e-3


class Training(NamedTuple):
    """A stack of training samples, its solution, and the settings that gave it."""

    stack: Real
    split: Split
    lam: float
    tol: float
    max_iter: int


def train(
    stacks: Sequence[Real],
    lam: float | None,
    tol: float,
    max_iter: int,
    n_jobs: int | None,
) -> list[Training]:
    """Decompose each stack, all with one ``lam`` so that their parts compare."""
    if lam is None:
        lam = min(default_lam(stack.shape) for stack in stacks)
    settings = (
        check_number("lam", lam, above=0),
        check_number("tol", tol, above=0, at_most=1),
        check_count("max_iter", max_iter, 1),
    )
    tasks = [(stack, *settings) for stack in stacks]
    trainings = list(
        run_tasks(_train, tasks, n_tasks=len(tasks), n_jobs=n_jobs, label="HoRPCA")
    )
    _warn_unless([training.split.converged for training in trainings], max_iter)
    if not any(np.nan_to_num(training.split.sparse).any() for training in trainings):
        warn(
            f"With lam={lam:.3g} the sparse part is all zero, so it tells no sample "
            "from another. Lower lam."
        )
    return trainings


def _train(stack: Real, lam: float, tol: float, max_iter: int) -> Training:
    split = solve_horpca(stack, lam, tol=tol, max_iter=max_iter)
    return Training(stack.copy(), split, lam, tol, max_iter)


def sparse_parts(training: Training, samples: Real, n_jobs: int | None) -> Real:
    """Find each sample's sparse slice. No sample has a say in another's."""
    results = run_tasks(
        _sparse_part,
        ((training, sample) for sample in samples),
        n_tasks=len(samples),
        n_jobs=n_jobs,
        label="HoRPCA",
    )
    parts, converged = zip(*results, strict=True)
    _warn_unless(converged, training.max_iter)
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


def _warn_unless(converged: Sequence[Any], max_iter: int) -> None:
    if not all(converged):
        warn(
            f"HoRPCA did not converge in {max_iter} iterations. Raise max_iter or tol."
        )
