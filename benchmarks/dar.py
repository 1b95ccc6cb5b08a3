"""Driven autoregressive models, and the other ways to use a short recording.

All but ``alarms`` need pactools; ``rat`` and ``alarms`` need MNE_PAC_TEST_DATA.
"""

import numpy as np
from helpers import cpu_seconds, data_folder, main

from mne_pac import compute_pac
from mne_pac.simulation import simulate_pac
from mne_pac.simulation._noise import power_law_noise

SFREQ = 500
PHASES, AMPS = np.arange(2, 13.0), np.arange(30, 121, 5.0)


def ours(data, sfreq=SFREQ, phases=PHASES, amps=AMPS, **options):
    """Give one channel's comodulogram."""
    return compute_pac(data, phases, amps, sfreq=sfreq, **options).get_data()[0]


def theirs(data, sfreq=SFREQ, phases=PHASES, amps=AMPS, n_surrogates=0):
    """Give pactools' DAR comodulogram, with its default model."""
    from pactools import Comodulogram

    model = Comodulogram(
        sfreq,
        phases,
        high_fq_range=amps,
        method="duprelatour",
        n_surrogates=n_surrogates,
        progress_bar=False,
        random_state=0,
    )
    return model.fit(data).comod_


def peak(values, phases=PHASES, amps=AMPS):
    """Give the frequencies of a comodulogram's highest cell."""
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    return phases[row], amps[column]


def tones(seconds, seed):
    """Let a drifting 6 Hz wave modulate 60 Hz, in pink noise of twice its size."""
    rng, times = np.random.default_rng([seed, 1]), np.arange(seconds * SFREQ) / SFREQ
    slow = np.cos(2 * np.pi * 6 * times + rng.normal(0, 0.05, len(times)).cumsum())
    noise = power_law_noise(times.shape, SFREQ, 1, rng)
    fast = 0.3 * (1 + slow) * np.cos(2 * np.pi * 60 * times)
    return slow + fast + noise * 2 * slow.std() / noise.std()


def simulated(seconds, seed):
    """Take this package's simulation of 6 by 60 Hz, at 0 dB."""
    return simulate_pac(duration=seconds, snr=0, random_state=seed)[0].get_data()[0]


def simulated_by_pactools(seconds, seed):
    """Take pactools' simulation, in white noise of twice the slow wave's size."""
    from pactools import simulate_pac

    return simulate_pac(seconds * SFREQ, SFREQ, 60, 6, 1, 1.0, random_state=seed)


def short(n_runs=100):
    """Count the peaks that lie within 1 Hz and 10 Hz of the planted one."""
    methods = {
        "ndpac": ours,
        "ndpac, one epoch": lambda x: ours(x[None, None], phase_width=2, amp_width=24),
        "dar": lambda x: ours(x, method="dar"),
        "pactools": theirs,
    }
    cases = [(tones, 2), (tones, 4), (tones, 8)]
    rows = []
    for make, seconds in [*cases, (simulated, 4), (simulated_by_pactools, 4)]:
        signals = [make(seconds, 1000 + seed) for seed in range(n_runs)]
        rows.append({"signal": make.__name__, "s": seconds})
        for name, method in methods.items():
            errors = abs(
                np.array([peak(method(x / x.std())) for x in signals]) - (6, 60)
            )
            rows[-1][name] = (errors <= (1, 10)).all(axis=1).mean()
    return rows


def rat():
    """Find the peaks of the rat recordings."""
    grid, rows = (np.arange(4, 13.0), np.arange(30, 151, 5.0)), []
    for site in ("ca1", "ec3"):
        data = np.load(data_folder() / "rat-lfp" / f"{site}.npy").astype(float)
        maps = ours(data, 1250, *grid, method="dar"), theirs(data, 1250, *grid)
        rows.append(
            {
                "site": site,
                "mne_pac": np.array(peak(maps[0], *grid)),
                "pactools": np.array(peak(maps[1], *grid)),
                "correlation": np.corrcoef(*(one.ravel() for one in maps))[0, 1],
                "ratio of peaks": maps[0].max() / maps[1].max(),
            }
        )
    return rows


def alarms(n_runs=500):
    """Count false alarms in one cell, and in any of six after the correction."""
    rng = np.random.default_rng(2)

    def noise(seconds):
        return power_law_noise((seconds * 250,), 250, 1, rng), 250, None

    def rats(seconds):
        """Take the slow wave and the amplitude from different times."""
        data = np.load(data_folder() / "rat-lfp" / f"{rng.choice(['ca1', 'ec3'])}.npy")
        data = np.roll(data, rng.integers(2) * len(data) // 2).reshape(2, -1)
        starts = rng.integers(data.shape[1] - seconds * 1250, size=2)
        pair = [x[i : i + seconds * 1250] for x, i in zip(data, starts, strict=True)]
        return np.array(pair), 1250, (0, 1)

    rows = []
    for make, seconds in ((noise, 20), (noise, 4), (rats, 20)):
        passed = []
        for seed in range(n_runs):
            data, sfreq, indices = make(seconds)
            pac = compute_pac(
                data,
                [4, 8],
                [40, 70, 100],
                method="dar",
                indices=indices,
                sfreq=sfreq,
                n_surrogates=199,
                random_state=seed,
            )
            passed.append([(pac.pvalues <= 0.05).mean(), pac.significant().any()])
        cell, family = np.mean(passed, axis=0)
        rows.append({"data": make.__name__, "s": seconds, "cell": cell, "any": family})
    return rows


def speed():
    """Time 120 s at 1 kHz, 16 by 16 cells and 200 surrogates, in CPU seconds."""
    data = simulate_pac(duration=120, sfreq=1000, random_state=0)[0].get_data()[0]
    task = data / data.std(), 1000, np.arange(2, 18.0), np.arange(40, 200, 10.0)
    own = cpu_seconds(ours, *task, method="dar", n_surrogates=200, repeats=3)
    other = cpu_seconds(theirs, *task, n_surrogates=200)
    return [{"mne_pac": own, "pactools": other, "ratio": other / own}]


if __name__ == "__main__":
    main([short, rat, alarms], [speed])
