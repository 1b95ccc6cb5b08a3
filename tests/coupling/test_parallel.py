"""Threads, processes and Dask give the same numbers; long runs report and stop."""

import logging
import os
import time
from pathlib import Path

import joblib
import numpy as np
import pytest
from coupled_signals import SFREQ, directed
from threadpoolctl import threadpool_info, threadpool_limits

from mne_pac import compute_pac, pac_connectivity, read_pac
from mne_pac._coupling import run, task, tiles
from mne_pac._parallel import run_tasks

DATA = directed((12, 1000))


def analyse(**options):
    return pac_connectivity(DATA, sfreq=SFREQ, random_state=0, **options)


def assert_same(first, second):
    np.testing.assert_array_equal(first.get_data(), second.get_data())
    np.testing.assert_array_equal(first.corrected_pvalues(), second.corrected_pvalues())


@pytest.fixture(autouse=True)
def nine_tasks(monkeypatch):
    monkeypatch.setattr(tiles, "_MOST_CHANNELS", 1)


def test_processes_give_the_same_result_and_it_saves(tmp_path):
    with joblib.parallel_config(backend="loky", n_jobs=2, max_nbytes=1):
        analyse(whiten=True).save(tmp_path / "con.h5")
    assert_same(read_pac(tmp_path / "con.h5"), analyse(whiten=True))


def test_dask_gives_the_same_result_even_when_a_worker_dies(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected, marker = analyse(), str(tmp_path / "killed")

    def dying_once(plan, tile, *arguments):
        if tile.connections[0] == 4 and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return task.couple_tile(plan, tile, *arguments)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert_same(analyse(), expected)
        monkeypatch.setattr(run, "couple_tile", dying_once)
        assert_same(analyse(), expected)
        assert Path(marker).exists()
        subjects = joblib.Parallel()(
            joblib.delayed(pac_connectivity)(data, sfreq=SFREQ, random_state=0)
            for data in (DATA, DATA[::-1])
        )
    np.testing.assert_allclose(subjects[0].get_data(), expected.get_data(), atol=1e-6)


def test_tasks_carry_only_their_own_channels(monkeypatch):
    def checked(*arguments):
        for side in arguments[-2:]:
            ((spectra,),) = side.spectra.values()
            shapes.append(spectra.values.shape[:2])
        return task.couple_tile(*arguments)

    shapes = []
    monkeypatch.setattr(run, "couple_tile", checked)
    analyse()
    assert shapes == [(1, 12)] * 18


def test_each_task_has_one_blas_thread():
    def n_threads():
        pools = threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        inside = list(run_tasks(n_threads, [()] * 4, n_tasks=4, n_jobs=2, label=""))
        assert n_threads() == {2}
    assert inside == [{1}] * 4


@pytest.mark.parametrize("verbose", [True, False])
def test_progress_follows_the_log_level(capsys, verbose):
    compute_pac(DATA, [6], [60], sfreq=SFREQ, verbose=verbose)
    assert ("Coupling" in "".join(capsys.readouterr())) == verbose


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_leaves_the_remaining_tasks_undone(n_jobs):
    started = []

    def work(number):
        started.append(number)
        time.sleep(0.01)
        if number == 3:
            raise KeyboardInterrupt

    tasks = ((number,) for number in range(1000))
    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(work, tasks, n_tasks=1000, n_jobs=n_jobs, label=""))
    assert len(started) < 100
