"""The jobs that performance.py times, run in a process of this version or the release.

Nothing here imports mne_pac until a job runs, so each process chooses its own version.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from operator import attrgetter
from typing import NamedTuple

import mne
import numpy as np
from helpers import peak_gigabytes, timed
from threadpoolctl import threadpool_limits


def coupled(shape, sfreq, drift=0.03):
    """Draw signals in which a drifting 6 Hz wave modulates 70 Hz."""
    rng = np.random.default_rng(0)
    times = np.arange(shape[-1]) / sfreq
    phase = 2 * np.pi * 6 * times + drift * rng.standard_normal(shape).cumsum(axis=-1)
    phase += rng.uniform(0, 2 * np.pi, (*shape[:-1], 1))
    fast = 0.3 * (1 + np.cos(phase)) * np.cos(2 * np.pi * 70 * times)
    return np.cos(phase) + fast + rng.standard_normal(shape)


@cache
def _study():
    # A steadier rhythm would get other surrogates than in the release.
    return 1e-5 * coupled((64, 300_000), 500, drift=0.15)


def make_raw(n_channels=64, seconds=600):
    """Give 64 channels and 10 minutes at 500 Hz, or a part of that, or repeats."""
    data = _study()[:n_channels, : 500 * seconds]
    if seconds > 600:
        data = np.tile(data, seconds // 600)
    return mne.io.RawArray(data, mne.create_info(n_channels, 500, "eeg"))


def make_epochs(n_channels=64, n_epochs=100):
    """Cut epochs of 2 s from that recording."""
    raw = make_raw(n_channels, 2 * n_epochs)
    return mne.make_fixed_length_epochs(raw, duration=2, preload=True)


def make_runs(n_channels, seconds, count):
    """Give several runs."""
    return [make_raw(n_channels, seconds) for _ in range(count)]


def open_file(fname):
    """Open a file without loading it."""
    return mne.io.read_raw(fname)


class Job(NamedTuple):
    """A call of a public function, on data that a function of this module makes."""

    function: str
    data: tuple  # that function, and its arguments
    options: dict

    def but(self, **options):
        """Change some options."""
        return self._replace(options=self.options | options)


def run(job):
    """Give a job's CPU seconds, its values if it has any, and the peak memory."""
    import mne_pac

    make, *arguments = job.data
    function, inst = attrgetter(job.function)(mne_pac), make(*arguments)
    result, seconds, _ = timed(function, inst, **job.options)
    values = result.get_data() if hasattr(result, "get_data") else None
    return seconds, getattr(result, "eigenvalues", values), peak_gigabytes()


def _start(folder):
    """Choose the version, and load what its first calls would load."""
    sys.path.insert(0, str(folder))
    import mne_pac

    assert mne_pac.__file__.startswith(str(folder)), mne_pac.__file__
    mne.set_log_level("ERROR")
    mne_pac.pac_connectivity(coupled((10, 2, 500), 500), sfreq=500)
    threadpool_limits(1)


def worker(folder):
    """Start a process that runs the mne_pac of a folder."""
    return ProcessPoolExecutor(1, get_context("spawn"), _start, (folder,))
