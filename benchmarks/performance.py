"""Speed at a study's size, beside the first release and other packages; and memory.

Run it on an idle machine. All but ``cores`` is CPU time on one thread. To keep the
run short, the slowest jobs use some of their bands or channels, as each row says;
``--full`` uses them all, and takes hours. The peers' times with surrogates are scaled
up from fewer. Tables are printed as the rows of a ``csv-table`` in doc/performance.rst.
"""

import subprocess
import sys
import tarfile
import tempfile
import warnings
from contextlib import contextmanager
from functools import cache, partial
from io import BytesIO
from pathlib import Path

import mne
import numpy as np
from helpers import cpu_seconds, main, show_csv, timed
from scipy import fft
from speed_jobs import (
    Job,
    coupled,
    make_epochs,
    make_raw,
    make_runs,
    open_file,
    run,
    worker,
)
from threadpoolctl import threadpool_limits

ROOT, RELEASE = Path(__file__).resolve().parents[1], "32961a8"
PHASES, AMPS = np.linspace(2, 17, 16), np.linspace(50, 200, 16)
N_SURROGATES, N_PEER_SURROGATES = 200, 20
MODES = ("morlet", "morse", "rihaczek")
METHODS = (
    *("ndpac", "mvl", "dmvl", "tort", "heights_ratio", "plv", "glm", "circular"),
    *("gcpac", "bicoherence", "antisymmetric_bicoherence", "dar"),
)
SLOW_METHODS = ("tort", "heights_ratio", *METHODS[-3:])
TESTED = {"n_surrogates": N_SURROGATES, "random_state": 0}
RAW = Job("pac_connectivity", (make_raw,), TESTED)
EPOCHS = Job("pac_connectivity", (make_epochs,), TESTED)


@cache
def product_rate():
    """Measure one large float32 matrix product, in GFLOP/s."""
    square = np.ones((2048, 2048), np.float32)
    return 2 * 2048**3 / cpu_seconds(np.matmul, square, square, repeats=5) / 1e9


def machine(**_):
    """Time the two operations that bound the engine."""
    frames = np.ones((64, 4096), np.complex64)
    per_sample = cpu_seconds(fft.ifft, frames, repeats=20) / frames.size
    print(f"\nfloat32 matrix product: {product_rate():.0f} GFLOP/s")
    print(f"complex64 FFTs of 4,096 points: {1e9 * per_sample:.1f} ns a point")


def tensorpac_model(pac, method, shuffled):
    """Set tensorpac up with the bands of a result."""
    from tensorpac import Pac

    def edges(centres, widths):
        return np.c_[centres - widths / 2, centres + widths / 2]

    return Pac(
        idpac=(2 if method == "tort" else 1, 3 * shuffled, 0),
        f_pha=edges(pac.phase_freqs, pac.xarray.phase_width.values),
        f_amp=edges(pac.amp_freqs, pac.xarray.amp_width.values[0]),
        verbose="CRITICAL",
    )


def agreement(label, pac, theirs):
    """Set a peer's values beside ours. Its filters have other slopes."""
    own, planted = pac.get_data()[0], np.ix_(pac.phase_freqs == 6, pac.amp_freqs == 70)
    return {
        "Index": label,
        "mne_pac": own[planted].item(),
        "Peer": theirs[planted].item(),
        "Correlation": np.corrcoef(own.ravel(), theirs.ravel())[0, 1],
    }


def comodulogram_rows(method):
    """Compare one comodulogram of 120 s at 1 kHz, without and with surrogates."""
    from pactools import Comodulogram

    from mne_pac import compute_pac

    signal = coupled((120_000,), 1000)
    # The peers have one width for all amplitude bands, so we use one too.
    ours = partial(compute_pac, signal, PHASES, AMPS, sfreq=1000, method=method)
    ours = partial(ours, phase_width=2, amp_width=38)
    reference = ours()

    def tensorpac(n):
        model = tensorpac_model(reference, method, n > 0)
        values = model.filterfit(1000, signal, n_perm=n, n_jobs=1, random_state=0)
        return values[..., 0].T

    def pactools(n):
        name = {"dmvl": "ozkurt", "tort": "tort"}[method]
        options = {"n_surrogates": n, "progress_bar": False, "random_state": 0}
        return (
            Comodulogram(1000, PHASES, 2, AMPS, 38, name, **options).fit(signal).comod_
        )

    # tensorpac has no dmvl. Its plain vector length is the same work.
    like_tensorpac = ours(method="mvl") if method == "dmvl" else reference
    agreements = [
        agreement(f"{method}, pactools", reference, pactools(0)),
        agreement(f"{like_tensorpac.method}, tensorpac", like_tensorpac, tensorpac(0)),
    ]
    plain = np.array(
        [cpu_seconds(peer, 0, repeats=2) for peer in (tensorpac, pactools)]
    )
    own_plain = cpu_seconds(ours, repeats=5)
    few = [cpu_seconds(peer, N_PEER_SURROGATES) for peer in (tensorpac, pactools)]
    tested = plain + (few - plain) * N_SURROGATES / N_PEER_SURROGATES
    own_tested = cpu_seconds(ours, repeats=5, **TESTED)
    return agreements, [
        peer_row(f"{method}: 120 s at 1 kHz, 16 × 16 cells", own_plain, *plain),
        peer_row("The same with 200 surrogates", own_tested, *tested),
    ]


def peer_row(work, own, tensorpac, pactools=np.nan):
    """Set our seconds beside those of the peers."""
    times = {"mne_pac (s)": own, "tensorpac (s)": tensorpac, "pactools (s)": pactools}
    return {"Work": work, **times, "Ratio": np.nanmin([tensorpac, pactools]) / own}


def network_rows():
    """Compare 64 x 64 pairs, 40 epochs of 1 s at 512 Hz, 7 x 3 cells."""
    from mne_pac import compute_pac

    data, grid = coupled((40, 64, 512), 512), (np.arange(4.0, 11), [50, 70, 90])
    ours = partial(compute_pac, data, *grid, sfreq=512, phase_width=2, amp_width=24)
    own = cpu_seconds(ours, indices="all", repeats=5, **TESTED)
    per_epoch = ours(method="mvl", average="mean", indices=([0], [0]))
    model = tensorpac_model(per_epoch, "mvl", True)
    series = [
        model.filter(512, data[:, 0], x, n_jobs=1) for x in ("phase", "amplitude")
    ]
    one_pair = cpu_seconds(
        model.fit, *series, N_SURROGATES, n_jobs=1, random_state=0, repeats=2
    )
    # By FFT across epochs: 6 orders of the 40 epochs, each 21 complex products. An
    # epoch has 512 / 8 samples for the slowest phase, and 512 / 6 for the other six.
    flops = 6 * 21 * 8 * (64 * 2) * (64 * 3) * (512 / 8 + 6 * 512 / 6)
    share = flops / own / 1e9 / product_rate()
    print(f"\nThe network: {flops / own / 1e9:.0f} GFLOP/s, {share:.0%} of the rate")
    work = "64 × 64 pairs, 40 epochs of 1 s, 7 × 3 cells, 200 surrogates"
    agreed = agreement("mvl on epochs, tensorpac", per_epoch, model.pac.mean(-1).T)
    return [agreed], [peer_row(work, own, 64**2 * one_pair)]


def peers(**_):
    """Time tensorpac and pactools beside us."""
    parts = comodulogram_rows("dmvl"), comodulogram_rows("tort"), network_rows()
    show_csv("Beside other packages", [row for _, rows in parts for row in rows])
    show_csv("The planted cell", [row for rows, _ in parts for row in rows])


def horpca(**_):
    """Time HoRPCA beside TensorLy."""
    import network

    return network.timing()


@contextmanager
def both_versions(release):
    """Start a process for this version, and one for the release."""
    with tempfile.TemporaryDirectory() as folder:
        if release is None:
            command = ["git", "-C", ROOT, "archive", RELEASE, "mne_pac"]
            with tarfile.open(fileobj=BytesIO(subprocess.check_output(command))) as tar:
                tar.extractall(folder, filter="data")
        with worker(ROOT) as new, worker(Path(release or folder).resolve()) as old:
            yield new, old


def quickest(*turns):
    """Let (process, job) pairs take turns for some seconds; keep their best runs."""
    rounds = []
    while len(rounds) < 20 and sum(own[0] for each in rounds for own in each) < 8:
        rounds.append([process.submit(run, job).result() for process, job in turns])
    return [min(runs, key=lambda own: own[0]) for runs in zip(*rounds, strict=True)]


def beside_release(title, jobs, release, sampled=None):
    """Time each job in both versions, and compare the values.

    For the jobs in ``sampled``, the release takes only so many of the 64 targets. They
    fill whole tiles of its pairs, so its time for all is in proportion.
    """
    rows = []
    with both_versions(release) as (new, old):
        for work, job in jobs.items():
            turns = [(new, job), (old, job)]
            if job.options.get("method") == "dar":  # which the release does not have
                del turns[1]
            elif count := (sampled or {}).get(work):
                turns[1] = old, job.but(indices=np.divmod(np.arange(64 * count), count))
            (seconds, values, _), *released = quickest(*turns)
            row = {"Work": work, "Time (s)": seconds}
            for before, expected, _ in released:
                if count:
                    before *= 64 / count
                    values = values[:, :count].reshape(expected.shape)
                row |= {"First release (s)": before, "Ratio": before / seconds}
                if values is not None:
                    error = np.nanmax(abs(values - expected)) / np.nanmax(expected)
                    row["Difference"] = f"{error:.0e}"
            print(*row.values(), file=sys.stderr, flush=True)
            rows.append(row)
    show_csv(title, rows)


def study(release, full):
    """Time the usual analyses of 64 channels: 10 minutes, or 100 epochs of 2 s."""
    bands = {"phase_band": (4, 8), "amp_band": (50, 90)}
    sampled = {"The same with tort": 13, "The same with antisymmetric_bicoherence": 4}
    jobs = {
        "pac_connectivity, Raw": RAW,
        "The same with whiten=True": RAW.but(whiten=True),
        "The same with rihaczek": RAW.but(mode="rihaczek"),
        "pac_connectivity, epochs": EPOCHS,
        "The same with tort": EPOCHS.but(method="tort"),
        "The same with antisymmetric_bicoherence": EPOCHS.but(
            method="antisymmetric_bicoherence"
        ),
        "compute_pac, Raw, 200 surrogates": RAW._replace(function="compute_pac"),
        "ged_cfc, Raw": Job("decomposition.ged_cfc", RAW.data, TESTED | bands),
    }
    beside_release("A study's size", jobs, release, None if full else sampled)


def indices(release, full):
    """Time every index and front end: the epochs' network, and the Raw's channels."""
    choices = {name: {"method": name} for name in METHODS}
    choices |= {name: {"mode": name} for name in MODES}
    jobs = {name: EPOCHS.but(**choice) for name, choice in choices.items()}
    for name in () if full else SLOW_METHODS:
        jobs[f"{name}, 5 Hz only"] = jobs.pop(name).but(
            phase_bands={"5 Hz": (4.5, 5.5)}
        )
    beside_release("pac_connectivity on the epochs", jobs, release)
    channels = Job("compute_pac", (make_raw, 64 if full else 2), TESTED)
    jobs = {name: channels.but(**choice) for name, choice in choices.items()}
    jobs["antisymmetric_bicoherence"].options["indices"] = (["0"], ["1"])
    beside_release(
        f"compute_pac on {channels.data[1]} channels of the Raw", jobs, release
    )


def methods(release, full):
    """Time the other methods, on some channels of the same data."""
    count, seed = 64 if full else 8, {"random_state": 0}
    raw, epochs = (make_raw, count), (make_epochs, count)
    grid = {"phase_freqs": [4, 6, 8], "amp_freqs": [50, 70, 90]}
    bands = {"phase_band": (4, 8), "amp_band": (50, 90)}
    ripples = {"phase_band": (4, 8), "amp_band": (80, 160)}
    sliding = Job("compute_sliding_pac", raw, grid | {"window": 4})
    jobs = {
        "compute_pac, epochs": Job("compute_pac", epochs, TESTED),
        "compute_pac, each epoch": Job("compute_pac", epochs, {"average": None}),
        "compute_erpac": Job("compute_erpac", epochs, grid | TESTED),
        "compute_sliding_pac, windows of 4 s": sliding,
        "The same with surrogates": sliding.but(**TESTED),
        "The same in windows of 30 s": sliding.but(window=30, **TESTED),
        "across='epochs'": Job(
            "pac_connectivity", epochs, TESTED | {"across": "epochs"}
        ),
        "check_waveform": Job("check_waveform", raw, bands),
        "compute_hfo_coupling": Job("compute_hfo_coupling", raw, ripples),
        "scan_hfo_coupling": Job("scan_hfo_coupling", raw, {"amp_band": (80, 160)}),
        "compute_mp_dpac, 1 channel of 20 s": Job(
            "compute_mp_dpac", (make_raw, 1, 20), seed
        ),
        "complex_parafac2, rank 2": Job(
            "decomposition.complex_parafac2", epochs, seed | {"rank": 2, "n_starts": 2}
        ),
    }
    beside_release(f"Other methods, on {count} channels", jobs, release)


def small(release, **_):
    """Time jobs in which the checks and the evidence weigh most."""
    network = Job("pac_connectivity", (make_raw, 19, 60), TESTED)
    grid = {"phase_freqs": [4, 6, 8], "amp_freqs": [50, 70, 90]}
    jobs = {
        "pac_connectivity, 19 channels of 60 s": network,
        "The same without surrogates": network.but(n_surrogates=0),
        "compute_pac, 9 cells, 1 channel of 20 s": Job(
            "compute_pac", (make_raw, 1, 20), grid | TESTED
        ),
        "The same on 2 channels of 20 epochs": Job(
            "compute_pac", (make_epochs, 2, 20), grid | TESTED
        ),
    }
    beside_release("Small jobs", jobs, release)


def scaling(**_):
    """Multiply the length, the epochs, the pairs and the runs by ten."""
    cases = {
        "pac_connectivity, 60 to 600 s": [(make_raw, 64, 60), (make_raw, 64, 600)],
        "pac_connectivity, 6 to 60 minutes": [(make_raw, 64, n) for n in (360, 3600)],
        "compute_pac, 60 to 600 s": [(make_raw, 8, 60), (make_raw, 8, 600)],
        "pac_connectivity, 30 to 300 epochs": [(make_epochs, 20, n) for n in (30, 300)],
        "pac_connectivity, 400 to 4,096 pairs": [(make_epochs, 20), (make_epochs, 64)],
        "pac_connectivity, 2 to 20 runs": [(make_runs, 20, 60, n) for n in (2, 20)],
    }
    rows = []
    with worker(ROOT) as new:
        for work, sizes in cases.items():
            jobs = [Job(work.split(",")[0], data, TESTED) for data in sizes]
            (less, *_), (more, *_) = quickest(*((new, job) for job in jobs))
            rows.append(
                {"Work": work, "Before (s)": less, "After (s)": more}
                | {"Ratio": more / less}
            )
    show_csv("Ten times the work", rows)


def memory(full, **_):
    """Measure the peak of a new process, on a file of 64 channels and an hour."""
    # The fastest phases take the most, so unless --full is given they stand for all.
    network = {"phase_bands": [(25, 29)]}
    channels = {"phase_freqs": [18, 20]}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        data = (open_file, Path(folder, "hour_raw.fif"))
        noise = np.random.default_rng(0).standard_normal((64, 3600 * 500))
        mne.io.RawArray(noise, mne.create_info(64, 500, "eeg")).save(data[1])
        del noise
        for method in METHODS:
            row, options = {"Index": method}, TESTED | {"method": method}
            for name, part in (
                ("pac_connectivity", network),
                ("compute_pac", channels),
            ):
                if name == "compute_pac" and method == "antisymmetric_bicoherence":
                    continue  # it is undefined within a channel
                if method == "dar":  # enough channels to fill its tiles
                    part = part | {"picks": [str(number) for number in range(12)]}
                with worker(ROOT) as new:
                    job = Job(name, data, options if full else options | part)
                    seconds, _, row[f"{name} (GB)"] = new.submit(run, job).result()
                print(name, *row.values(), seconds, file=sys.stderr, flush=True)
            rows.append(row)
    show_csv("Peak memory", rows)


def cores(**_):
    """Run the Raw's network on one core and on two."""
    from mne_pac import pac_connectivity

    raw = make_raw()
    (one, _, alone), (two, _, shared) = (
        timed(pac_connectivity, raw, n_jobs=n_jobs, **TESTED) for n_jobs in (1, 2)
    )
    same = np.array_equal(one.zscores, two.zscores)
    print(f"\n{alone:.1f} s; n_jobs=2 is {alone / shared:.2f}x; identical: {same}")


def imports(**_):
    """Time the import in a new process."""
    for line in ("import mne_pac", "from mne_pac import compute_pac"):
        code = f"from time import time; start = time(); {line}; print(time() - start)"
        seconds = float(subprocess.check_output([sys.executable, "-c", code]))
        print(f"{line}: {seconds:.3f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers' deprecations
    with threadpool_limits(1):
        main(
            [machine, peers, study, indices, methods, small, scaling, cores, imports],
            [horpca, memory],
            options={
                "--release": {"help": f"a checkout of {RELEASE}; by default from git"},
                "--full": {"action": "store_true", "help": "all bands and channels"},
            },
            log_level="ERROR",
        )
