"""Running one step on many recordings, on several cores or on a Dask cluster."""

import threading
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import joblib
import mne

from .._checks import warn
from .._parallel import on_one_thread, run_tasks

# The warnings filter and MNE's log level belong to the process, not to a thread.
_ONE_AT_A_TIME = threading.Lock()


class Outcome(NamedTuple):
    """What a step gave for one recording: a value, or the cause of its failure."""

    value: Any
    error: str
    notes: list[str]  # its warnings


@contextmanager
def noting() -> Iterator[list[str]]:
    """Collect the distinct warnings that arise within, in a list filled at the end."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught)


def relay(notes: Iterable[tuple[str, list[str]]]) -> None:
    """Warn once of each note, naming the recordings that it concerns."""
    concerned = defaultdict(list)
    for name, own in notes:
        for note in own:
            concerned[note].append(name)
    for note, names in concerned.items():
        more = f" and {len(names) - 3} more" * (len(names) > 3)
        warn(f"{'; '.join(names[:3])}{more}: {note}")


class Workers:
    """The processes of ``--n-jobs``, or the cluster of ``--scheduler``."""

    def __init__(self, options: Namespace) -> None:
        self._options = options
        self._client = options.scheduler and _connect(options.scheduler)

    def close(self) -> None:
        """Leave the cluster, which keeps running."""
        if self._client:
            self._client.close()

    def map(self, step: Callable[..., Any], items: Sequence[Any]) -> Iterator[Outcome]:
        """Yield the outcome of ``step(item, options)`` for each item, in order."""
        n_jobs = 1 if self._client else joblib.effective_n_jobs(self._options.n_jobs)
        # With fewer items than cores, each uses several threads.
        n_threads = max(n_jobs // max(len(items), 1), 1)
        options = Namespace(**vars(self._options) | {"n_jobs": n_threads})
        if self._client:
            yield from self._on_cluster(step, items, options)
            return
        try:
            yield from run_tasks(
                _attempt,
                [(step, item, options) for item in items],
                n_tasks=len(items),
                n_jobs=n_jobs if len(items) > 1 else 1,
                label="Recordings",
                prefer="processes",
            )
        except BrokenExecutor as error:
            raise RuntimeError(
                "A worker process died, most likely for want of memory. Run the "
                "command again with a lower --n-jobs; with --results, it keeps what is "
                "done."
            ) from error

    def _on_cluster(
        self, step: Callable[..., Any], items: Sequence[Any], options: Namespace
    ) -> Iterator[Outcome]:
        """Submit every task. Dask repeats those of a worker that it loses."""
        from distributed import KilledWorker

        # Dask would take a tuple among the arguments for a task of its own.
        futures = [
            self._client.submit(
                partial(on_one_thread, _attempt, (step, item, options)),
                key=f"mne-pac-{uuid4()}",
            )
            for item in items
        ][::-1]
        while futures:
            try:
                yield futures.pop().result()
            except KilledWorker:
                cause = "Every worker that tried it died. Give the workers more memory."
                yield Outcome(None, cause, [])


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask. Install it with pip install "mne-pac[dask]".'
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, or "
            "use --n-jobs on this machine."
        ) from error


def _attempt(step: Callable[..., Any], item: Any, options: Namespace) -> Outcome:
    """Run a step, and hand back its error and warnings, which a worker would lose."""
    value, cause = None, ""
    level = "INFO" if options.verbose else "WARNING"
    with _ONE_AT_A_TIME, mne.use_log_level(level), noting() as notes:
        try:
            value = step(item, options)
        except Exception as error:
            if options.traceback:
                raise
            cause = str(error) or type(error).__name__
    return Outcome(value, cause, notes)
