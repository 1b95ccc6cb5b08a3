"""Splitting work: into chunks that fit in the cache, and into tasks for joblib."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, Literal, TypeVar

import joblib
import mne
import numpy as np
from threadpoolctl import ThreadpoolController

from ._checks import logger
from ._typing import Array

T = TypeVar("T")

CACHED = 2**20  # float32 values that stay in the processor's cache between two steps


def chunks(count: int, size_of_one: int, budget: int = CACHED) -> list[slice]:
    """Split ``count`` items evenly, into the fewest chunks within a budget."""
    n_chunks = -(-count // max(budget // max(size_of_one, 1), 1))
    step = -(-count // n_chunks)
    return [slice(start, start + step) for start in range(0, count, step)]


def in_chunks(
    function: Callable[[Array], Array], values: Array, budget: int = CACHED // 4
) -> Array:
    """Apply a function that treats rows alike to a few rows at a time.

    Its intermediate arrays then stay in the cache, and take little memory.
    """
    first, *others = chunks(len(values), values[0].size, budget)
    start = function(values[first])
    if not others:
        return start
    result = np.empty((len(values), *start.shape[1:]), start.dtype)
    result[first] = start
    for rows in others:
        result[rows] = function(values[rows])
    return result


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
    calls = (joblib.delayed(on_one_thread)(function, task) for task in tasks)
    # The limit and the log's level are process-wide. Tasks that set and restore them
    # at once would restore each other's, so they are also restored here.
    with _blas().limit(limits=1), mne.use_log_level(logger.level):
        results = parallel(calls)
        if n_tasks > 1 and logger.isEnabledFor(logging.INFO):
            results = mne.utils.ProgressBar(results, max_value=n_tasks, mesg=label)
        yield from results


def on_one_thread(function: Callable[..., T], task: tuple[Any, ...]) -> T:
    """Run one task on one BLAS thread."""
    _reuse_freed_memory()
    with _blas().limit(limits=1):
        return function(*task)


@cache
def _reuse_freed_memory() -> None:
    """Free one large block, which is never touched and so costs nothing.

    glibc keeps freed memory for reuse only up to twice the largest block, of at most
    32 MiB, that it has seen freed. Getting the rest back from the system for each chunk
    takes up to a quarter of a small job's time.
    """
    np.empty(31 * 2**20, np.uint8)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS is only found once loaded)

    return ThreadpoolController().select(user_api="blas")
