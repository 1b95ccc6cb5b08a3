"""Speed beside tensorpac and pactools, and how time and memory grow.

Run ``python benchmarks/performance.py [peers|scaling|memory|cores|import]`` on an idle
machine. Everything but ``cores`` runs on one thread. The peers get the same pass
bands, and their times with surrogates are scaled up from fewer, as each row says.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from helpers import (
    cpu_seconds,
    main,
)
from threadpoolctl import threadpool_limits

import mne_pac

PHASES, AMPS = np.linspace(2, 17, 16), np.linspace(50, 200, 16)
NETWORK_PHASES, NETWORK_AMPS = np.arange(4.0, 11), np.array([50.0, 70, 90])
N_SURROGATES, N_PEER_SURROGATES = 200, 10
MODES = ("hilbert", "morlet", "morse", "rihaczek")


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Time the fastest of a few calls."""
    return cpu_seconds(work, repeats=repeats)


def coupled(shape: tuple[int, ...], sfreq: float) -> np.ndarray:
    """Draw signals in which a drifting 6 Hz wave modulates 70 Hz."""
    rng = np.random.default_rng(0)
    times = np.arange(shape[-1]) / sfreq
    phase = 2 * np.pi * 6 * times + 0.03 * rng.standard_normal(shape).cumsum(axis=-1)
    phase += rng.uniform(0, 2 * np.pi, (*shape[:-1], 1))
    fast = 0.3 * (1 + np.cos(phase)) * np.cos(2 * np.pi * 70 * times)
    return np.cos(phase) + fast + rng.standard_normal(shape)


def tensorpac_model(pac: mne_pac.PAC, method: str, shuffled: bool) -> object:
    """Set tensorpac up with the bands of a result."""
    from tensorpac import Pac

    def edges(centres: np.ndarray, widths: np.ndarray) -> np.ndarray:
        return np.c_[centres - widths / 2, centres + widths / 2]

    return Pac(
        idpac=({"dmvl": 1, "ndpac": 1, "tort": 2}[method], 3 * shuffled, 0),
        f_pha=edges(pac.phase_freqs, pac.xarray.phase_width.values),
        f_amp=edges(pac.amp_freqs, pac.xarray.amp_width.values[0]),
        verbose="CRITICAL",
    )


def with_surrogates(work: Callable[[int], object]) -> float:
    """Scale a peer's time up from a few surrogates, leaving its fixed cost alone."""
    fixed = best_time(lambda: work(0), 2)
    few = best_time(lambda: work(N_PEER_SURROGATES), 1)
    return fixed + (few - fixed) * N_SURROGATES / N_PEER_SURROGATES


def compare(label: str, pac: mne_pac.PAC, theirs: np.ndarray) -> None:
    """Set a peer's values beside ours. Its filters have other slopes."""
    own = pac.get_data()[0]
    planted = np.ix_(pac.phase_freqs == 6, pac.amp_freqs == 70)
    print(
        f"{label}: {theirs[planted].item():.4f} in the planted cell, and we have "
        f"{own[planted].item():.4f}; the maps correlate at "
        f"{np.corrcoef(own.ravel(), theirs.ravel())[0, 1]:.2f}"
    )


def comodulogram_rows(method: str) -> None:
    """Compare one comodulogram of 120 s at 1 kHz, without and with surrogates."""
    from pactools import Comodulogram

    signal = coupled((120_000,), 1000)

    def ours(n: int, **options: object) -> mne_pac.PAC:
        # The peers have one width for all amplitude bands, so we use one too.
        options = {"method": method, "phase_width": 2, "amp_width": 38} | options
        return mne_pac.compute_pac(
            signal, PHASES, AMPS, sfreq=1000, n_surrogates=n, **options
        )

    def tensorpac(n: int) -> np.ndarray:
        model = tensorpac_model(reference, method, n > 0)
        return model.filterfit(1000, signal, n_perm=n, n_jobs=1, random_state=0)[
            ..., 0
        ].T

    def pactools(n: int) -> np.ndarray:
        name = {"dmvl": "ozkurt", "tort": "tort"}[method]
        model = Comodulogram(
            1000,
            PHASES,
            2,
            AMPS,
            38,
            name,
            n_surrogates=n,
            progress_bar=False,
            random_state=0,
        )
        return model.fit(signal).comod_

    reference = ours(0)
    compare(f"{method}, pactools", reference, pactools(0))
    # tensorpac has no dmvl. Its plain vector length is the same work.
    like_tensorpac = ours(0, method="mvl") if method == "dmvl" else reference
    compare(f"{like_tensorpac.method}, tensorpac", like_tensorpac, tensorpac(0))
    for n in (0, N_SURROGATES):
        own = best_time(lambda n=n: ours(n))
        peers = [
            with_surrogates(peer) if n else best_time(lambda peer=peer: peer(0), 3)
            for peer in (tensorpac, pactools)
        ]
        print(
            f"{method}, {n} surrogates: {own:.3f} s; tensorpac {peers[0]:.2f} s, "
            f"pactools {peers[1]:.2f} s; {min(peers) / own:.0f}x"
            + (f" (peers scaled from {N_PEER_SURROGATES})" if n else "")
        )
    hilbert, rihaczek = (
        best_time(lambda m=mode: ours(0, mode=m, phase_width=None, amp_width=None))
        for mode in ("hilbert", "rihaczek")
    )
    print(
        f"{method}, automatic bands: hilbert {hilbert:.3f} s; "
        f"rihaczek {rihaczek / hilbert:.1f}x that"
    )


def network_row() -> None:
    """Compare 64 x 64 pairs, 40 epochs of 1 s at 512 Hz, 7 x 3 cells."""
    data = coupled((40, 64, 512), 512)

    def ours(**options: object) -> mne_pac.PAC:
        return mne_pac.compute_pac(
            data,
            NETWORK_PHASES,
            NETWORK_AMPS,
            sfreq=512,
            n_surrogates=N_SURROGATES,
            **{"indices": "all", "phase_width": 2, "amp_width": 24} | options,
        )

    own, reference = best_time(ours, 3), ours()
    model = tensorpac_model(reference, "ndpac", True)
    phase, amp = (
        model.filter(512, data[:, 0], kind, n_jobs=1) for kind in ("phase", "amplitude")
    )
    one_pair = best_time(
        lambda: model.fit(phase, amp, N_SURROGATES, n_jobs=1, random_state=0), 3
    )
    per_epoch = ours(method="mvl", average="mean", indices=([0], [0]))
    compare("network, tensorpac", per_epoch, model.pac.mean(axis=-1).T)
    print(
        f"network: {own:.2f} s; tensorpac {one_pair:.2f} s for one of 4,096 pairs, "
        f"without its filters; {4096 * one_pair / own:,.0f}x"
    )
    rihaczek = best_time(lambda: ours(mode="rihaczek", phase_width=None), 3)
    print(f"network: rihaczek {rihaczek / own:.1f}x hilbert")

    # 6 orders of 40 epochs; 21 complex products each.
    flops = 6 * 21 * 8 * (64 * 7 * 2) * (64 * 3) * samples_per_epoch(data)
    square = np.ones((2048, 2048), np.float32)
    peak = 2 * 2048**3 / best_time(lambda: square @ square)
    print(
        f"network: {flops / own / 1e9:.0f} GFLOP/s in matrix products over the whole "
        f"call, {flops / own / peak:.0%} of the float32 rate of "
        f"{peak / 1e9:.0f} GFLOP/s"
    )


def samples_per_epoch(data: np.ndarray) -> int:
    """Ask the planner at what rate the network's products run."""
    from mne_pac._coupling.grid import comodulogram_grid
    from mne_pac._coupling.options import Options
    from mne_pac._coupling.pipeline import make_plan
    from mne_pac._inputs.bands import Limits
    from mne_pac._inputs.recording import as_recording

    recording, options = (
        as_recording(data, sfreq=512),
        Options(phase_width=2, amp_width=24),
    )
    grid = comodulogram_grid(
        NETWORK_PHASES, NETWORK_AMPS, Limits.of(recording), options
    )
    groups = make_plan(recording, grid, options).groups
    return sum(len(g.phases) * data.shape[-1] / g.decim for g in groups) / len(
        NETWORK_PHASES
    )


def peers() -> None:
    """Time the peers beside us."""
    for method in ("dmvl", "tort"):
        comodulogram_rows(method)
    network_row()


def scaling() -> None:
    """Multiply the length, the epochs and the pairs by ten."""
    cases = {
        "length": [((2, 60_000), None), ((2, 600_000), None)],
        "epochs": [((40, 8, 1000), None), ((400, 8, 1000), None)],
        "pairs": [((40, 24, 1000), "all"), ((40, 76, 1000), "all")],
    }
    for mode in MODES:
        ratios = []
        for name, sizes in cases.items():
            times = []
            for shape, indices in sizes:
                data = coupled(shape, 1000)
                options = {"indices": indices, "mode": mode, "n_surrogates": 200}
                times.append(
                    best_time(
                        lambda d=data, o=options: mne_pac.compute_pac(
                            d, NETWORK_PHASES, [60, 80, 100], sfreq=1000, **o
                        ),
                        3,
                    )
                )
            ratios.append(f"{name} {times[1] / times[0]:.1f}x")
        print(f"{mode}: {', '.join(ratios)}")


def peak_of(code: str) -> str:
    """Run code in a new process, and report its time and peak memory (Linux)."""
    script = (
        "import time, mne, mne_pac, numpy as np; mne.set_log_level('ERROR')\n"
        f"start = time.perf_counter()\n{code}\n"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]\n"
        "print(f'{int(peak) * 1024 / 1e9:.2f} GB, {time.perf_counter() - start:.0f} s')"
    )
    return subprocess.check_output([sys.executable, "-c", script], text=True).strip()


def memory() -> None:
    """Measure the peak memory of a whole-head network and of a long recording."""
    data = "np.random.default_rng(0).standard_normal((40, 306, 2000))"
    for options in ("", "whiten=True"):
        call = f"mne_pac.pac_connectivity({data}, sfreq=1000, {options})"
        print(f"306 channels, 40 epochs of 2 s at 1 kHz {options}: {peak_of(call)}")
    with tempfile.TemporaryDirectory() as folder:
        fname = Path(folder, "hour_raw.fif")
        noise = np.random.default_rng(0).standard_normal((64, 3_600_000))
        mne.io.RawArray(noise, mne.create_info(64, 1000, "eeg")).save(fname)
        for options in ("", "n_surrogates=200"):
            call = f"mne_pac.compute_pac(mne.io.read_raw({str(fname)!r}), {options})"
            print(f"64 channels, 1 hour at 1 kHz {options}: {peak_of(call)}")


def cores() -> None:
    """Run a long job on one core and on two."""
    data, results, times = coupled((40, 256, 1024), 512), [], []
    for n_jobs in (1, 2):
        start = time.perf_counter()
        results.append(
            mne_pac.pac_connectivity(data, sfreq=512, random_state=0, n_jobs=n_jobs)
        )
        times.append(time.perf_counter() - start)
    same = all(
        np.array_equal(*(read(result) for result in results))
        for read in (lambda con: con.get_data(), lambda con: con.corrected_pvalues())
    )
    print(f"{times[0]:.1f} s; n_jobs=2 {times[0] / times[1]:.2f}x; identical: {same}")


def import_time() -> None:
    """Time the import in a new process."""
    for line in ("import mne_pac", "from mne_pac import compute_pac"):
        code = f"from time import time; start = time(); {line}; print(time() - start)"
        seconds = float(subprocess.check_output([sys.executable, "-c", code]))
        print(f"{line}: {seconds:.3f} s")


PARTS = {
    "peers": peers,
    "scaling": scaling,
    "memory": memory,
    "cores": cores,
    "import": import_time,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers' deprecations
    with threadpool_limits(1):
        main(PARTS, log_level="ERROR")
