"""Letting worker processes load the libraries while the command itself does."""

import gc
import importlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def loading_workers(options: Namespace) -> Iterator[None]:
    """Start the processes of ``report --n-jobs``, which joblib then reuses."""
    import joblib

    local = options.command == "report" and not options.scheduler
    n_jobs = joblib.effective_n_jobs(options.n_jobs or 1) if local else 1
    parallel = joblib.Parallel(n_jobs, "loky", batch_size=1, return_as="generator")
    loads = parallel([joblib.delayed(_load)()] * n_jobs) if n_jobs > 1 else ()
    try:
        yield
    finally:
        with suppress(Exception):  # a worker that died has been reported by then
            list(loads)


def _load() -> None:
    importlib.import_module(".report", __package__)
    # joblib collects garbage every second, and need not search the libraries for it.
    gc.freeze()
