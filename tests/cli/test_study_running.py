"""Failures, saved results and several workers."""

from pathlib import Path

import numpy as np
import pytest
from study_data import command, paired, recording, write_study

from mne_pac._cli import jobs

__all__ = ["command"]
CONTRAST = "--contrast task rest"


def stamps():
    return {file: file.stat().st_mtime_ns for file in Path("out").rglob("*.h5")}


def tables(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("*.csv")}


def test_a_recording_that_fails_loses_no_other(command, tmp_path):
    broken = recording(50)
    broken[1, 1000] = np.nan
    table = write_study(tmp_path, [*paired(4), (broken, "04", "task")])
    found = command(table, CONTRAST, status=3)
    failed = found.subjects.query("status == 'failed'")
    assert failed[["subject", "condition"]].to_numpy().tolist() == [["04", "task"]]
    for text in (failed["error"].item(), found.page, found.err):
        assert "04, task: file8_raw.fif: Channel 'Pz' holds NaN" in text
    assert set(found.contrast["n_subjects"]) == {3}


def test_an_interrupted_run_does_only_what_is_missing(command, tmp_path, monkeypatch):
    table = write_study(tmp_path, paired(3))
    command(table, CONTRAST, results="whole")
    connect = jobs._connect

    def interrupted(job, options):
        if job.subject == "03":
            raise KeyboardInterrupt
        return connect(job, options)

    with monkeypatch.context() as patch:
        patch.setattr(jobs, "_connect", interrupted)
        command(table, CONTRAST, status=130)
    done = stamps()
    assert len(done) == 4
    assert command(table, CONTRAST).out.count("saved earlier") == 4
    assert done.items() < stamps().items()
    assert tables("out") == tables("whole")


def test_a_change_of_data_marks_or_settings_is_noticed(command, tmp_path):
    rows = paired(2)
    table = write_study(tmp_path, rows)

    def n_computed(arguments=""):
        return 4 - command(table, arguments).out.count("saved earlier")

    assert n_computed() == 4
    write_study(tmp_path, rows)  # written anew, but the same
    assert n_computed("--n-edges 1") == 0
    rows[0][0][0, 100] = 0
    rows[1][0].info["bads"] = ["T7"]
    rows[2][0].annotations.append(5, 1, "BAD")
    write_study(tmp_path, rows)
    assert n_computed() == 3
    next(iter(stamps())).write_text("damaged")
    assert n_computed() == 1
    assert n_computed("--method dmvl") == 4


def test_saved_results_give_their_warnings_again(command, tmp_path):
    flat = recording(0)
    flat[2, :] = 0
    table = write_study(tmp_path, [(flat, "01")])
    first, second = command(table), command(table)
    assert "saved earlier" in second.out
    assert "'T7'" in first.err and second.err == first.err


def test_a_dask_cluster_gives_the_same_tables(command, tmp_path):
    distributed = pytest.importorskip("distributed")
    table = write_study(tmp_path, paired(3))
    expected = command(table, CONTRAST)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        arguments = f"{CONTRAST} --scheduler {cluster.scheduler_address}"
        found = command(table, arguments, results="dask")
    assert tables("dask") == tables("out")
    assert found.err == expected.err
