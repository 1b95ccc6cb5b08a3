"""Letting worker processes load the libraries while the command itself does."""

import gc
import importlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_workers(options: Namespace) -> Iterator[None]:
    """Start the processes of ``report --n-jobs``, which joblib then reuses."""
    if options.command != "report" or options.scheduler or not options.n_jobs:
        yield
        return
    import joblib

    n_jobs = joblib.effective_n_jobs(options.n_jobs)
    parallel = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")
    loads = parallel(
        joblib.delayed(_load)() for _ in range(n_jobs if n_jobs > 1 else 0)
    )
    try:
        yield
    finally:
        list(loads)


def _load() -> None:
    importlib.import_module(".report", __package__)
    # joblib collects garbage every second, and need not search the libraries for it.
    gc.freeze()
