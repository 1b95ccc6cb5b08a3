"""Running tasks through joblib, with a progress bar."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, Literal, TypeVar

import joblib
import mne
from threadpoolctl import ThreadpoolController

from ._checks import logger

T = TypeVar("T")


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    *,
    n_tasks: int,
    n_jobs: int | None,
    label: str,
    prefer: Literal["threads", "processes"] = "threads",
) -> Iterator[T]:
    """Yield ``function(*task)`` for each task, in order.

    Tasks are drawn only as workers become free, so a generator can read their data
    on the way. Each runs on one BLAS thread: ``n_jobs`` is then the number of busy
    cores, and the numbers do not depend on it. ``joblib.parallel_config`` overrides
    ``prefer``. Workers' warnings get lost, so return them and warn in the caller.
    """
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(
        n_jobs=n_jobs,
        prefer=prefer,
        return_as="generator" if streams else "list",
        batch_size=1,
        pre_dispatch="n_jobs+1",
    )
    calls = (joblib.delayed(_on_one_thread)(function, task) for task in tasks)
    # The limit is process-wide: held here, threads cannot undo each other's.
    with _blas().limit(limits=1):
        results = parallel(calls)
        if n_tasks > 1 and logger.isEnabledFor(logging.INFO):
            results = mne.utils.ProgressBar(results, max_value=n_tasks, mesg=label)
        yield from results


def _on_one_thread(function: Callable[..., T], task: tuple[Any, ...]) -> T:
    with _blas().limit(limits=1):
        return function(*task)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS is only found once loaded)

    return ThreadpoolController().select(user_api="blas")
