"""False alarms and power of each index, front end and surrogate.

For false alarms and power, every run is one call of ``compute_pac`` at 250 Hz, with
3 x 3 cells and 200 surrogates. ``--runs`` sets the runs for each kind of noise.
"""

import sys
import zlib

import mne
import numpy as np
import pandas as pd
from helpers import (
    chance_bounds,
    main,
    rate,
    show_csv,
)

import mne_pac

SFREQ, PHASES, AMPS, ALPHA = 250, [4, 6, 8], [50, 70, 90], 0.05
N_COUPLED = 100
NOISES = {"white": 0, "pink": 1, "Brownian": 2}
# Continuous data lose a second at each end.
SHAPES = {"30 s": (1, 8000), "5 s": (1, 1750), "epochs": (20, 250), "evoked": (20, 250)}
METHODS = (
    *("ndpac", "mvl", "dmvl", "tort", "heights_ratio", "plv", "glm", "gcpac"),
    *("bicoherence", "antisymmetric_bicoherence", "dar"),
)
INDICES = [{"method": method} for method in METHODS]
MODES = [{"mode": mode} for mode in ("morlet", "morse", "rihaczek")]
SURROGATES = [
    ("30 s", {"surrogate": "blocks"}),
    ("5 s", {}),
    ("5 s", {"surrogate": "shift"}),
    ("5 s", {"method": "plv", "surrogate": "shift"}),
    *(
        (data, {"surrogate": name})
        for data in ("epochs", "evoked")
        for name in ("shift", "blocks")
    ),
]
CASES = [
    *(
        (data, options)
        for options in INDICES + MODES
        for data in ("30 s", "epochs", "evoked")
    ),
    *SURROGATES,
]


def noise(
    shape: tuple[int, int], exponent: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw 1/f noise for two channels, of unit density at 70 Hz, and not periodic."""
    n_epochs, n_times = shape
    n_fft = 2 * n_epochs * n_times
    freqs = np.maximum(np.fft.rfftfreq(n_fft, 1 / SFREQ), 0.05)
    spectrum = np.fft.rfft(rng.standard_normal((2, n_fft))) * (70 / freqs) ** (
        exponent / 2
    )
    return np.fft.irfft(spectrum).reshape(2, n_epochs, -1)[..., :n_times].swapaxes(0, 1)


def evoked(n_times: int, exponent: int) -> np.ndarray:
    """Make a slow wave with a fast burst on its peak, the same in every epoch."""
    times = np.arange(n_times) / SFREQ - 0.5
    slow = (
        (70 / 6) ** (exponent / 2)
        * np.exp(-((times / 0.2) ** 2))
        * np.cos(12 * np.pi * times)
    )
    return slow + 2 * np.exp(-((times / 0.03) ** 2)) * np.cos(140 * np.pi * times)


def coupling(
    shape: tuple[int, int], exponent: int, rng: np.random.Generator, drift: float = 0.15
) -> np.ndarray:
    """Put a drifting 6 Hz wave in one channel, and what it modulates in the other."""
    times, starts = (
        np.arange(shape[1]) / SFREQ,
        rng.uniform(0, 2 * np.pi, (2, shape[0], 1)),
    )
    phase = (
        12 * np.pi * times
        + starts[0]
        + drift * rng.standard_normal(shape).cumsum(axis=-1)
    )
    slow = 0.5 * (70 / 6) ** (exponent / 2) * np.cos(phase)
    fast = 0.5 * (1 + 0.4 * np.cos(phase)) * np.cos(140 * np.pi * times + starts[1])
    return np.stack([slow, fast], axis=1)


def pvalues(
    data: str, options: dict, exponent: int, n_runs: int, coupled: bool
) -> np.ndarray:
    """Give each run's p-value at 6 and 70 Hz, and its smallest corrected one."""
    rng = np.random.default_rng(zlib.crc32(repr((data, options, exponent)).encode()))
    # Within one channel is the harder null; the antisymmetric index needs two.
    two = coupled or options.get("method") == "antisymmetric_bicoherence"
    rows = []
    for _ in range(n_runs):
        signals = noise(SHAPES[data], exponent, rng)
        if data == "evoked":
            signals += evoked(signals.shape[-1], exponent)
        if coupled:
            signals += coupling(SHAPES[data], exponent, rng)
        pac = mne_pac.compute_pac(
            signals if len(signals) > 1 else signals[0],
            PHASES,
            AMPS,
            sfreq=SFREQ,
            indices=([0], [int(two)]),
            n_surrogates=200,
            random_state=rng,
            **options,
        )
        rows.append((pac.pvalues[0, 1, 1], pac.corrected_pvalues().min()))
    return np.array(rows)


def label(options: dict) -> str:
    """Name a case by what differs from the defaults."""
    return " ".join(options.values()) or "auto"


def false_alarms(runs: int) -> None:
    """Count how often noise passes, in one cell and anywhere in the family."""
    rows = []
    for data, options in CASES:
        for name, exponent in NOISES.items():
            cell, family = (
                pvalues(data, options, exponent, runs, False) <= ALPHA
            ).mean(axis=0)
            rows.append(
                (label(options), data, name, cell, family, "surrogate" not in options)
            )
            print(*rows[-1][:-1], file=sys.stderr, flush=True)
    table = pd.DataFrame(
        rows, columns=["case", "data", "noise", "cell", "family", "automatic"]
    )
    summary = table.groupby(["automatic", "case"], sort=False)[["cell", "family"]]
    summary = summary.agg(lambda x: f"{x.mean():.3f} ({x.min():.3f}–{x.max():.3f})")
    show_csv("Automatic surrogates", summary.loc[True].reset_index())
    others = table[~table.automatic | (table.data == "5 s")]
    others = others.groupby(["data", "case"], sort=False)[["cell", "family"]]
    ranges = others.agg(lambda x: f"{x.min():.3f}–{x.max():.3f}")
    show_csv("Other surrogates, and short data", ranges.reset_index())
    automatic = table[table.automatic]
    low, high = chance_bounds(runs, ALPHA, 1 - 0.05 / (2 * len(automatic)))
    outside = automatic[~automatic.cell.between(low, high) | (automatic.family > high)]
    print(f"{len(automatic)} automatic cases; bounds {low:.3f} to {high:.3f}")
    print(f"mean: {automatic.cell.mean():.3f}, family {automatic.family.mean():.3f}")
    for row in outside.itertuples():
        (data, options), exponent = CASES[row.Index // len(NOISES)], NOISES[row.noise]
        further = pvalues(data, options, exponent, 7 * runs, False)[runs:]
        print(f"outside: {row}; in {len(further)} more: {(further <= ALPHA).mean(0)}")


def tails(**_) -> None:
    """Count the small p-values among pairs of noise channels, over their due share."""
    rng, levels = np.random.default_rng(0), np.array([0.05, 0.01, 0.001])
    cases = (
        (20, "shift"),
        (60, "shift"),
        (300, "shift"),
        (20, "blocks"),
        (20, "epochs"),
    )
    for seconds, surrogate in cases:
        shape = (
            (seconds, 150, SFREQ)
            if surrogate == "epochs"
            else (150, (seconds + 2) * SFREQ)
        )
        options = {"surrogate": surrogate, "n_surrogates": 1999, "random_state": rng}
        pac = mne_pac.compute_pac(
            rng.standard_normal(shape), [6], [70], sfreq=SFREQ, indices="all", **options
        )
        rates = (pac.pvalues.reshape(-1, 1) <= levels).mean(axis=0)
        print(f"{surrogate}, {seconds} s, at {levels}: {(rates / levels).round(1)}")


def pooling(runs: int) -> None:
    """Count the false alarms of three pooled runs, among 4 x 4 pairs of channels."""
    rng, info, rows = np.random.default_rng(0), mne.create_info(4, SFREQ, "eeg"), []
    cases = {
        "20, 40 and 60 s": [(1, 22 * SFREQ), (1, 42 * SFREQ), (1, 62 * SFREQ)],
        "5, 10 and 20 s": [(1, 7 * SFREQ), (1, 12 * SFREQ), (1, 22 * SFREQ)],
        "4, 7 and 15 evoked epochs": [(4, SFREQ), (7, SFREQ), (15, SFREQ)],
    }

    def draw(shape: tuple[int, int]) -> mne.io.RawArray | mne.EpochsArray:
        data = np.hstack([noise(shape, 1, rng), noise(shape, 1, rng)])
        gain = 10 ** rng.uniform(-6, -4)
        if len(data) == 1:
            return mne.io.RawArray(gain * data[0], info)
        return mne.EpochsArray(gain * (data + evoked(SFREQ, 1)), info)

    for name, shapes in cases.items():
        cons = [
            mne_pac.pac_connectivity(
                [draw(shape) for shape in shapes],
                [(5, 7)],
                [(60, 80)],
                random_state=rng,
            )
            for _ in range(runs)
        ]
        cell = np.mean([con.pvalues <= ALPHA for con in cons])
        family = rate([con.corrected_pvalues().min() <= ALPHA for con in cons])
        rows.append({"Runs": name, "One pair": cell, "Family": family})
    show_csv("Pooled runs", rows)


def power(**_) -> None:
    """Count how often a weak planted coupling passes the max-statistic test."""
    rows = [
        (
            label(options),
            data,
            name,
            (pvalues(data, options, exponent, N_COUPLED, True)[:, 1] <= ALPHA).mean(),
        )
        for data, options in CASES
        for name, exponent in NOISES.items()
    ]
    table = pd.DataFrame(rows, columns=["case", "data", "noise", "power"])
    print(table.pivot_table("power", "case", ["data", "noise"], sort=False).to_string())


if __name__ == "__main__":
    # Some cases are ones that the package warns against.
    main(
        [false_alarms, tails, pooling, power],
        options={"--runs": {"type": int, "default": 200}},
        log_level="ERROR",
    )
