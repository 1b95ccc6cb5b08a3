"""How often check_waveform suspects each kind of signal, and what it says of real ones.

Run ``python benchmarks/waveform.py``, or add ``timing`` for the speed alone.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import cpu_seconds, data_folder, main, timed
from scipy import signal

from mne_pac import check_waveform, compute_pac
from mne_pac.simulation import simulate_pac
from mne_pac.simulation._noise import band_noise, drifting_phase, power_law_noise

SFREQ, PHASE_BAND, AMP_BAND, N_RUNS = 500.0, (4, 8), (50, 90), 200
LAYOUTS = {"20 s": (N_RUNS, 10_000), "40 x 1 s": (40, N_RUNS, 500)}
CHECKS = {
    "no peak": "spectral peak",
    "locked": "phase-locked",
    "asymmetric": "asymmetric",
}


def signals(shape, rng):
    """Yield named signals, in which each channel is one independent run."""
    phase = drifting_phase(shape, SFREQ, 6.0, 0.5, rng)
    slow, pink = np.cos(phase), power_law_noise(shape, SFREQ, 1, rng)
    gamma = band_noise(shape, SFREQ, (60, 80), rng).real
    tone = np.cos(drifting_phase(shape, SFREQ, 70.0, 0.0, rng))
    yield "modulated band-limited noise", slow + 0.2 * (1 + slow) * gamma + 0.5 * pink
    yield "modulated tone", slow + 0.3 * (1 + slow) * tone + 0.5 * pink
    skewed = slow + 0.2 * np.cos(2 * phase + 1) + 0.08 * np.cos(3 * phase)
    bursts = np.exp(3 * (slow - 1)) * gamma
    yield "bursts on a slightly skewed wave", skewed + 0.5 * bursts + 0.2 * pink
    yield "rhythm without coupling", slow + 0.5 * pink
    yield "nearly noiseless rhythm", slow + 0.01 * pink
    yield "sawtooth, noise 0.3", signal.sawtooth(phase) + 0.3 * pink
    yield "sawtooth, noise 0.7", signal.sawtooth(phase) + 0.7 * pink
    yield "sawtooth, noise 1", signal.sawtooth(phase) + pink
    yield "spike on each peak", slow + 1.5 * np.exp(40 * (slow - 1)) + 0.5 * pink
    for name, exponent in (("white", 0), ("pink", 1), ("Brownian", 2)):
        yield f"{name} noise", power_law_noise(shape, SFREQ, exponent, rng)


def tones():
    """Print how often a clean 60 Hz tone, modulated at 6 Hz, is suspect."""
    for snr in (10, 20):
        runs = [simulate_pac(snr=snr, random_state=seed)[0] for seed in range(N_RUNS)]
        data = np.vstack([raw.get_data() for raw in runs])
        table = check_waveform(data, PHASE_BAND, (45, 75), sfreq=SFREQ)
        print(f"simulate_pac at {snr} dB: {table.suspect.mean():.3f} suspect")


def is_coupled(data):
    """Test each channel's ndPAC at 0.05, uncorrected."""
    pac = compute_pac(
        data, [PHASE_BAND], [AMP_BAND], n_surrogates=200, sfreq=SFREQ, random_state=0
    )
    return pac.significant(correction=None).ravel()


def simulated():
    """Print the share of runs that are suspect, fail each check, or are significant."""
    rows, rng = [], np.random.default_rng(0)
    for layout, shape in LAYOUTS.items():
        for name, data in signals(shape, rng):
            table = check_waveform(data, PHASE_BAND, AMP_BAND, sfreq=SFREQ)
            shares = {
                check: table.reason.str.contains(words).mean()
                for check, words in CHECKS.items()
            }
            coupled = is_coupled(data)
            rows.append(
                {
                    "data": layout,
                    "signal": name,
                    "suspect": table.suspect.mean(),
                    **shares,
                    "significant": coupled.mean(),
                    "and not suspect": (coupled & ~table.suspect).mean(),
                }
            )
    print(pd.DataFrame(rows).to_string(index=False))


def recorded():
    """Print the verdict on each real recording."""
    folder = data_folder()
    seeg = np.load(folder / "seeg-centre-out/seeg_data_pac.npz")
    times = seeg["times"].ravel()
    planning = seeg["data"][:, np.newaxis, (times >= 0.3) & (times <= 1.5)]
    cases = {
        "Parkinson": (
            np.load(folder / "parkinson-beta/m1.npy"),
            1000,
            (13, 30),
            (50, 150),
        ),
        "rat CA1": (np.load(folder / "rat-lfp/ca1.npy"), 1250, (6, 10), (50, 90)),
        "rat EC3": (np.load(folder / "rat-lfp/ec3.npy"), 1250, (6, 10), (80, 120)),
        "sEEG planning": (planning, 1024, (8, 13), (38, 62)),
    }
    tables = [
        check_waveform(data, slow, fast, sfreq=sfreq).assign(channel=name)
        for name, (data, sfreq, slow, fast) in cases.items()
    ]
    print(pd.concat(tables).to_string(index=False, float_format="{:.2g}".format))


def timing():
    """Time 64 channels of five minutes, and the report on the simulated group."""
    data = np.random.default_rng(0).standard_normal((64, 150_000))
    cpu = cpu_seconds(check_waveform, data, PHASE_BAND, AMP_BAND, sfreq=SFREQ)
    print(f"64 channels, 300 s at 500 Hz: {cpu:.1f} s of CPU")
    with tempfile.TemporaryDirectory() as folder:
        command = ["mne-pac", "report", "-o", Path(folder, "report.html")]
        *_, wall = timed(subprocess.run, command, check=True, capture_output=True)
        print(f"mne-pac report: {wall:.1f} s")


if __name__ == "__main__":
    main([simulated, tones, recorded], [timing])
