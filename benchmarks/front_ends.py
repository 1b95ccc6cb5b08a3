"""The front ends compared, after chapter 2 of Munia's dissertation.

Run ``python benchmarks/front_ends.py``. A drifting 5 Hz wave modulates 70 Hz, in white
noise. One thing at a time departs from depth 0.7, 3 dB, 10 s and 1 kHz. Each entry is
the mean of 20 signals: the error of the modulation depth read from ``dmvl``, in per
cent; the share of ``ndpac`` comodulograms that peak within 1 Hz and 5 Hz of the truth;
and their entropy in bits.
"""

import numpy as np
import pandas as pd
from helpers import main

import mne_pac

MODES = ("hilbert", "morlet", "morse", "rihaczek")
PHASES, AMPS, N_RUNS = np.arange(3, 11), np.arange(50, 91, 5), 20
BASE = {"depth": 0.7, "snr": 3, "duration": 10, "sfreq": 1000, "chirp": 0}
SWEEPS = {
    "depth": (0.1, 0.4, 0.7, 1.0),
    "snr": (-10, -5, 10),
    "duration": (1, 2, 6),
    "sfreq": (250, 500),
    "chirp": (2, 4),  # Hz that the slow wave sweeps through, centred on 5 Hz
}


def signal(
    rng: np.random.Generator,
    depth: float,
    snr: float,
    duration: float,
    sfreq: float,
    chirp: float,
) -> np.ndarray:
    """Draw one epoch. The SNR is the whole signal's power over the whole noise's."""
    times = np.arange(round(duration * sfreq)) / sfreq
    rate = 5 + chirp * (times / duration - 0.5)
    drift = rng.standard_normal(len(times)) / np.sqrt(sfreq)
    phase = np.cumsum(2 * np.pi * rate / sfreq + drift) + rng.uniform(0, 2 * np.pi)
    clean = np.cos(phase) + 0.5 * (1 + depth * np.cos(phase)) * np.cos(
        140 * np.pi * times
    )
    noise = clean.std() * 10 ** (-snr / 20) * rng.standard_normal(len(times))
    return (clean + noise)[np.newaxis, np.newaxis]


def scores(mode: str, case: dict) -> tuple[float, ...]:
    """Score one front end on the signals of one case, which all front ends share."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(N_RUNS):
        data, options = signal(rng, **case), {"sfreq": case["sfreq"], "mode": mode}
        cell = mne_pac.compute_pac(data, [5], [70], method="dmvl", **options)
        pac = mne_pac.compute_pac(data, PHASES, AMPS, **options)
        value, peak = cell.get_data().item(), pac.get_peak()
        depth = 2 * value / np.sqrt(1 - 2 * value**2)  # dmvl is m / 2 / √(1 + m² / 2)
        found = abs(peak.phase_freq - 5) <= 1 and abs(peak.amp_freq - 70) <= 5
        rows.append((100 * abs(depth / case["depth"] - 1), found, pac.entropy().item()))
    return tuple(np.mean(rows, axis=0))


def sweeps() -> pd.DataFrame:
    """Vary one thing at a time."""
    results = {
        f"{name} {value}": {
            mode: "{:.0f}% / {:.2f} / {:.1f}".format(
                *scores(mode, BASE | {name: value})
            )
            for mode in MODES
        }
        for name, values in SWEEPS.items()
        for value in values
    }
    return pd.DataFrame(results).T


if __name__ == "__main__":
    main([sweeps], log_level="ERROR")
