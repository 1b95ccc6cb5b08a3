"""A whole study through the command: its contrast, its error rate and its cost.

python benchmarks/study.py [contrast swaps false_alarms interruptions memory]
python benchmarks/study.py cores     # on an idle machine with two cores or more
"""

import io
import os
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import mne
import mne_bids
import numpy as np
import pandas as pd
from helpers import data_folder, main, rate
from recordings import N_PEOPLE, arithmetic

import mne_pac
from mne_pac import _cli

BANDS = "--phase-band 4 7 --amp-band 25 45"
CONTRAST = "--contrast task rest"
UNTESTED = f"{BANDS} {CONTRAST} --n-surrogates 0 --n-edges 1 --network average"
TABLES = ("subjects.csv", "edges.csv", "contrast.csv")
FOLDER = tempfile.TemporaryDirectory()


def folder(name):
    """Make a folder that is removed at the end."""
    (path := Path(FOLDER.name, name)).mkdir(exist_ok=True)
    return path


def write_study(name, rows):
    """Save (raw or file, subject, condition) rows, and give their table."""
    listed = []
    for number, (file, subject, condition) in enumerate(rows):
        if isinstance(raw := file, mne.io.BaseRaw):
            raw.save(file := folder(name) / f"{number}_raw.fif", overwrite=True)
        listed.append({"file": file, "subject": subject, "condition": condition})
    pd.DataFrame(listed).to_csv(folder(name) / "study.csv", index=False)
    return folder(name) / "study.csv"


def arguments(study, options, results):
    """Spell out the command's arguments."""
    page = ["-o", str(folder("pages") / "page.html"), "--overwrite"]
    return ["report", str(study), *options.split(), "--results", str(results), *page]


def tables(study, options, name="results"):
    """Run the command in this process, without drawing, and read its tables."""
    with (
        mock.patch("mne_pac._cli.report.look_closer"),
        mock.patch("mne_pac._cli.report.study_report", lambda *_: mne.Report()),
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()) as errors,
    ):
        status = _cli.main(arguments(study, options, folder(name)))
    if status:
        raise RuntimeError(errors.getvalue())
    return [pd.read_csv(folder(name) / table) for table in TABLES]


def start(study, options, name):
    """Start the whole command as a user does."""
    command = [
        sys.executable,
        "-m",
        "mne_pac",
        *arguments(study, options, folder(name)),
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, **quiet)


def finish(process):
    """Wait for the command, which must succeed."""
    if process.wait():
        raise RuntimeError(f"{process.args} gave the status {process.returncode}.")


def same_tables(first, second):
    """Tell whether two runs wrote the same bytes."""
    return all(
        (folder(first) / table).read_bytes() == (folder(second) / table).read_bytes()
        for table in TABLES
    )


def people():
    """List each person with each condition."""
    return [(p, name) for p in range(N_PEOPLE) for name in ("rest", "task")]


def planted(raw, seed, depth=0.5):
    """Make theta under Fz modulate gamma under P3."""
    return mne_pac.simulation.plant_coupling(
        raw, [("Fz", "P3", "theta")], amp_band=(25, 45), depth=depth, random_state=seed
    )[0]


def contrast():
    """Rest against arithmetic from a table and from BIDS, and with coupling planted."""
    rows = []
    for person, name in people():
        file = f"Subject{person:02d}_{1 + (name == 'task')}.edf"
        rows.append((data_folder() / "eeg-arithmetic" / file, f"{person:02d}", name))
        path = mne_bids.BIDSPath(rows[-1][1], task=name, root=folder("bids"))
        raw = mne.io.read_raw(rows[-1][0], verbose="error")
        mne_bids.write_raw_bids(raw, path, overwrite=True, verbose="error")
    options = f"{BANDS} {CONTRAST} --montage colin27_1005"
    *_, from_table = tables(write_study("table", rows), options, "from_table")
    *_, from_bids = tables(folder("bids"), options, "from_bids")
    print(f"A table and BIDS give the same contrast: {from_table.equals(from_bids)}")
    print(f"Its smallest corrected p-value: {from_table['pvalue_corrected'].min():.3f}")

    for at_rest in ("the same rhythms, uncoupled", "nothing"):
        rows = []
        for person, name in people():
            raw = arithmetic(person, name == "task")
            if name == "task" or at_rest != "nothing":
                raw = planted(raw, person, depth=0.5 * (name == "task"))
            rows.append((raw, person, name))
        _, edges, found = tables(write_study("planted", rows), f"{BANDS} {CONTRAST}")
        print(f"Planted at 0 dB: Fz -> P3 in the task, and at rest {at_rest}.")
        for table in (found.head(2), edges):
            print(table.filter(regex="condition|channel|corrected|suspect").to_string())


def passes(table):
    """Tell whether a contrast has a significant cell."""
    return table["pvalue_corrected"].min() <= 0.05


def swaps(n_runs=1000):
    """Swap each person's two recordings at random, in the command's saved results."""
    rng = np.random.default_rng(0)
    rows = [(arithmetic(p, name == "task"), p, name) for p, name in people()]
    tables(write_study("null", rows), UNTESTED, "all")
    files = sorted(folder("all").rglob("*.h5"))
    tensor = mne_pac.pac_tensor([mne_pac.read_pac(file) for file in files]).drop_attrs()
    alarms = []
    for _ in range(n_runs):
        places = rng.permuted(np.arange(len(files)).reshape(-1, 2), axis=1)
        first, second = (tensor[..., side] for side in places.T)
        contrast = mne_pac.stats.compare(first, second, random_state=rng)
        alarms.append(contrast.significant().any())
    print(f"False alarms: {rate(alarms)}")


def false_alarms(n_splits=20, n_labellings=2):
    """Cut recordings into conditions at random, so that any contrast is false."""
    rng = np.random.default_rng(0)
    raws = {(p, name): arithmetic(p, name == "task") for p, name in people()}
    options, alarms = UNTESTED, {}

    name = "15 s against 45 s of one recording, in random order"
    for _ in range(n_splits):
        rows = []
        for person in range(N_PEOPLE):
            raw, flipped = raws[person, rng.choice(["rest", "task"])], rng.integers(2)
            cut = 45 if flipped else 15
            pieces = [raw.copy().crop(0, cut), raw.copy().crop(cut)][:: 1 - 2 * flipped]
            rows += [(pieces[0], person, "task"), (pieces[1], person, "rest")]
        found = tables(write_study("null", rows), options)[-1]
        alarms.setdefault(name, []).append(passes(found))

    name = "one person, blocks of 4 s labelled at random"
    for raw in list(raws.values()) * n_labellings:
        labels = rng.permutation(["task", "rest"] * 7)
        raw.set_annotations(mne.Annotations(2 + 4 * np.arange(14), 4, labels))
        study = write_study("null", [(raw, "one", "")])
        found = tables(study, f"{options} --during task rest")[-1]
        alarms.setdefault(name, []).append(passes(found))
    return pd.DataFrame(
        {"conditions": name, "false alarms": rate(own)} for name, own in alarms.items()
    )


def short_recordings(count):
    """Write recordings of 32 channels and 1 minute at 250 Hz, coupled in the task."""
    if (table := folder(f"short_{count}") / "study.csv").exists():
        return table
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 250, "eeg").set_montage(montage)
    rng = np.random.default_rng(0)

    def rows():
        for number in range(count):
            raw = mne.io.RawArray(1e-5 * rng.standard_normal((32, 15000)), info.copy())
            task = number % 2
            yield (
                planted(raw, number) if task else raw,
                number // 2,
                ("rest", "task")[task],
            )

    return write_study(f"short_{count}", rows())


def wait_for_results(process, name, count):
    """Wait until the command has saved some results."""
    while len(list(folder(name).glob("*/*.h5"))) < count and process.poll() is None:
        time.sleep(0.05)


def interruptions(n_recordings=12):
    """Kill the command half-way, use two cores, and take a worker from a cluster."""
    from distributed import Client, LocalCluster

    study, half = short_recordings(n_recordings), n_recordings // 2
    finish(start(study, CONTRAST, "whole"))

    wait_for_results(process := start(study, CONTRAST, "killed"), "killed", half)
    process.kill()
    process.wait()
    done = {file: file.stat().st_mtime_ns for file in folder("killed").glob("*/*.h5")}
    finish(start(study, CONTRAST, "killed"))
    untouched = sum(file.stat().st_mtime_ns == stamp for file, stamp in done.items())
    print(f"Killed after {len(done)} results, of which {untouched} stayed untouched.")

    finish(start(study, f"{CONTRAST} --n-jobs 2", "two_cores"))

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        options = f"{CONTRAST} --scheduler {cluster.scheduler_address}"
        wait_for_results(process := start(study, options, "dask"), "dask", half // 2)
        os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        n_done = len(list(folder("dask").glob("*/*.h5")))
        print(f"A worker was killed after {n_done} of {n_recordings} results.")
        finish(process)
    return pd.DataFrame(
        {"run": name, "same tables": same_tables("whole", name)}
        for name in ("killed", "two_cores", "dask")
    )


def memory(counts=(6, 6, 30)):
    """Trace the peak memory when every recording has to be loaded, for a notch."""
    rows = []
    for number, count in enumerate(counts):
        study, name = short_recordings(count), f"memory_{number}"
        tracemalloc.start()
        tables(study, f"{UNTESTED} --notch 50", name)
        rows.append(
            {
                "recordings": count,
                "data (MB)": count * 32 * 15000 * 8 / 1e6,
                "peak (MB)": tracemalloc.get_traced_memory()[1] / 1e6,
            }
        )
        tracemalloc.stop()
    return pd.DataFrame(rows[1:])  # the first run also imports modules


def cores(n_recordings=200):
    """Time the whole command, from its start to its page, on one core and on two."""
    study, seconds = short_recordings(n_recordings), {}
    for n_jobs in (1, 2):
        begin = time.perf_counter()
        finish(start(study, f"{CONTRAST} --n-jobs {n_jobs}", f"cores_{n_jobs}"))
        seconds[n_jobs] = time.perf_counter() - begin
    print(f"The same tables: {same_tables('cores_1', 'cores_2')}")
    return pd.DataFrame(
        {"--n-jobs": n_jobs, "seconds": own, "speed-up": seconds[1] / own}
        for n_jobs, own in seconds.items()
    )


if __name__ == "__main__":
    with FOLDER:
        main([contrast, swaps, false_alarms, interruptions, memory], [cores])
