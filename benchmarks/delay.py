"""The delay of the amplitude: its error, its interval, false alarms, and real data.

``recordings`` needs MNE_PAC_TEST_DATA, and ``peer`` needs pactools.
"""

from contextlib import redirect_stdout
from io import StringIO

import numpy as np
from helpers import data_folder, main, show, timed
from recordings import motor_imagery

from mne_pac import compute_pac_delay
from mne_pac.simulation._noise import band_noise, power_law_noise

SFREQ, SLOW, FAST = 250, (4.5, 7.5), (48, 72)
N_RUNS = 500


def planted(delays, n_times, rng, *, depth=0.8, phase=None, sfreq=SFREQ, carrier=60):
    """Make slow waves of unit variance, each with a carrier that follows it late."""
    slow = band_noise((len(delays), n_times), sfreq, SLOW, rng)
    slow /= slow.real.std(axis=1, keepdims=True)
    turns = np.outer(delays, np.fft.fftfreq(n_times, 1 / sfreq))
    late = np.fft.ifft(np.fft.fft(slow) * np.exp(-2j * np.pi * turns))
    if phase is None:
        phase = rng.uniform(-np.pi, np.pi, (len(delays), 1))
    envelope = 1 + depth * np.tanh((late * np.exp(-1j * phase)).real)
    fast = np.cos(2 * np.pi * carrier * np.arange(n_times) / sfreq)
    return slow.real + 0.4 * envelope * fast


def simulated(delays, rng, *, seconds=60, epoch=None, exponent=1, **options):
    """Estimate the delays in noise that is as strong as the slow wave."""
    data = planted(delays, seconds * SFREQ, rng, **options)
    noise = power_law_noise(data.shape, SFREQ, exponent, rng)
    data += noise / noise.std(axis=1, keepdims=True)
    if epoch:
        data = data.reshape(len(data), -1, epoch * SFREQ).swapaxes(0, 1)
    return compute_pac_delay(data, SLOW, FAST, sfreq=SFREQ)


def scores(table, delays):
    """Compare estimates with the planted delays."""
    errors = 1e3 * (table.delay - delays)
    return {
        "runs": len(table),
        "RMS error (ms)": np.sqrt(np.mean(errors**2)),
        "bias (ms)": errors.mean(),
        "slope": np.polyfit(delays, table.delay, 1)[0],
        "covered": ((table.delay_low <= delays) & (delays <= table.delay_high)).mean(),
        "sign of psi": (np.sign(table.psi) == np.sign(delays)).mean(),
    }


def accuracy():
    """Recover delays from −100 to 100 ms."""
    cases = {
        "60 s": (N_RUNS, {}),
        **{
            f"60 s, phase {p:.2f}": (100, {"phase": p})
            for p in np.arange(4) * np.pi / 2
        },
        "60 s, white noise": (200, {"exponent": 0}),
        "30 epochs of 2 s": (N_RUNS, {"epoch": 2}),
        "10 s": (N_RUNS, {"seconds": 10}),
        "300 s": (100, {"seconds": 300}),
    }
    rng, rows = np.random.default_rng(10), []
    for name, (n_runs, options) in cases.items():
        delays = np.linspace(-0.1, 0.1, n_runs)
        rows.append({"data": name} | scores(simulated(delays, rng, **options), delays))
    return rows


def alarms():
    """Count the p-values of at most 0.05, where nothing leads or lags."""
    rng, rows = np.random.default_rng(11), []
    cases = {"60 s": {}, "30 epochs of 2 s": {"epoch": 2}, "10 s": {"seconds": 10}}
    for name, options in cases.items():
        rows.append({"data": name})
        for column, depth in {"coupled at no delay": 0.8, "uncoupled": 0}.items():
            table = simulated(np.zeros(N_RUNS), rng, depth=depth, **options)
            rows[-1][column] = (table.pvalue <= 0.05).mean()
    return rows


def recordings():
    """Shift rat recordings against themselves, and plant delays in human EEG."""
    rng, rows, alarms = np.random.default_rng(12), [], []
    for site, fast in {"ca1": (50, 90), "ec3": (70, 130)}.items():
        data = np.load(data_folder() / "rat-lfp" / f"{site}.npy")
        copies = np.array([data[50:-50], data[:-100], data[100:]])  # 40 ms either way
        for slow in ((6, 10), (5, 11), (4, 12)):
            table = compute_pac_delay(
                copies, slow, fast, indices=([0, 0, 0], [0, 1, 2]), sfreq=1250
            )
            own, later, earlier = 1e3 * table.delay
            low, high = 1e3 * table.loc[0, ["delay_low", "delay_high"]]
            moves = {"delayed": later - own, "advanced": earlier - own}
            interval = {"delay": own, "low": low, "high": high}
            rows.append({"site": site, "band": slow} | interval | moves)
        others = [np.roll(data, lag) for lag in range(6000, 68_500, 625)]
        pairs = np.zeros(len(others), int), np.arange(len(others)) + 1
        table = compute_pac_delay(
            np.array([data, *others]), (5, 11), fast, indices=pairs, sfreq=1250
        )
        alarms += list(table.pvalue <= 0.05)
    show("Rat, in ms; the last columns are the moves after a shift by 40 ms", rows)
    print(f"With the amplitude of another time: {sum(alarms)} of {len(alarms)} pass")

    eeg = np.vstack([motor_imagery(run).get_data()[:, : 60 * 160] for run in (4, 6, 8)])
    eeg /= eeg.std(axis=1, keepdims=True)
    delays = rng.permutation(np.linspace(-0.1, 0.1, len(eeg)))
    tables = [
        compute_pac_delay(
            eeg + planted(own, eeg.shape[1], rng, sfreq=160, carrier=42),
            SLOW,
            (30, 54),
            sfreq=160,
        )
        for own in (delays, 0 * delays)
    ]
    false = {"false alarms": (tables[1].pvalue <= 0.05).mean()}
    show("Planted in 60 s of real EEG", [scores(tables[0], delays) | false])


def peer():
    """Compare with pactools, on its own simulation, whose delay has the other sign."""
    import pactools
    from pactools.dar_model import DAR
    from pactools.delay_estimator import DelayEstimator

    rows = []
    for seed, delay in enumerate(np.linspace(-0.1, 0.1, 11)):
        data = pactools.simulate_pac(
            60 * SFREQ, SFREQ, 60, 6, 3, 0.5, random_state=seed, delay=-delay
        )
        table, ours, _ = timed(compute_pac_delay, data, SLOW, FAST, sfreq=SFREQ)
        model = DelayEstimator(SFREQ, DAR(ordar=10, ordriv=1), 6, 3, random_state=0)
        with redirect_stdout(StringIO()):  # its progress bar
            _, theirs, _ = timed(model.fit, data)
        errors = 1e3 * table.delay[0], model.best_delay_ms_
        rows += [
            {"package": name, "error (ms)": abs(found - 1e3 * delay), "CPU (s)": cpu}
            for name, found, cpu in zip(
                ("mne_pac", "pactools"), errors, (ours, theirs), strict=True
            )
        ]
    show("Mean of 11 runs", rows, mean_by="package")


if __name__ == "__main__":
    main([accuracy, alarms, recordings, peer])
