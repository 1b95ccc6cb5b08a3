"""Coupling over time: recovery, false alarms, real recordings and speed.

Run ``python benchmarks/dynamic.py [PART ...]``. The parts are recovery, nulls,
envelopes, rhythms, corrections, comparison, recordings (which needs MNE_PAC_TEST_DATA)
and timing. The default is all but timing.
"""

import warnings
from functools import partial

import mne
import numpy as np
import pandas as pd
from helpers import data_folder, main, show, timed
from scipy import ndimage

import mne_pac
from mne_pac.simulation import simulate_dynamic_pac, simulate_pac
from mne_pac.simulation._noise import drifting_phase, power_law_noise

THREE_MODES = [(15, 50, 0, 1), (10, 60, 1, 2), (5, 40, 1, 2)]
N_RUNS = 100
DOUBT = ".* cannot be told from two independent rhythms"


def events_of(inst, seed, **options):
    """List the events that MP-dPAC finds."""
    return mne_pac.compute_mp_dpac(inst, random_state=seed, **options).to_data_frame()


def random_modes(seed, *, apart=True):
    """Draw one mode alone and two at once, in either order, with a random switch.

    With ``apart``, the two keep their sidebands 5 Hz from each other's, as in the
    dissertation's signal. Their slow rhythms always differ by 3 Hz.
    """
    rng = np.random.default_rng([seed, 1])
    while True:
        slow, fast = rng.uniform(4, 16, 3), rng.uniform(40, 90, 3)
        clear = abs(fast[1] - fast[2]) >= slow[1] + slow[2] + 5
        if abs(slow[1] - slow[2]) >= 3 and (clear or not apart):
            break
    switch = rng.uniform(1, 2)
    alone, together = rng.permutation([(0, switch), (switch, 3 - switch)])
    return np.column_stack([slow, fast, [alone, together, together]])


def errors(events, truth):
    """Give phase, amplitude, start and stop errors: ``(n_modes, n_events, 4)``."""
    found, planted = (
        np.column_stack([t.phase_freq, t.amp_freq, t.onset, t.onset + t.duration])
        for t in (events, truth)
    )
    return abs(found - planted[:, np.newaxis])


def recovery():
    """Count the modes found within 1 Hz, 3 Hz and 0.25 s."""
    cases = {
        "dissertation": lambda seed: THREE_MODES,
        "random": random_modes,
        "random, sidebands may mingle": lambda seed: random_modes(seed, apart=False),
    }
    rows = []
    for name, modes in cases.items():
        found, extra = [], []
        for seed in range(N_RUNS):
            raw, truth = simulate_dynamic_pac(modes(seed), random_state=seed)
            error = errors(events_of(raw, seed), truth)
            found.append((error <= [1, 3, 0.25, 0.25]).all(axis=2).any(axis=1))
            extra.append((error[..., :2] > [1, 3]).any(axis=2).all(axis=0).any())
        shares = {f"mode {i + 1}": share for i, share in enumerate(np.mean(found, 0))}
        rest = {"all three": np.all(found, 1).mean(), "other event": np.mean(extra)}
        rows.append({"signal": name, **shares, **rest})
    show(f"Share of {N_RUNS} runs at 6 dB", rows)


def noise(seed, shape, sfreq=500, exponent=1):
    """Make Raw or Epochs of 1/f noise."""
    data = power_law_noise(shape, sfreq, exponent, np.random.default_rng([seed, 2]))
    info = mne.create_info(shape[-2], sfreq, "eeg")
    return (mne.EpochsArray if len(shape) == 3 else mne.io.RawArray)(data, info)


def unmodulated(seed, modes=THREE_MODES, **options):
    """Make the tones of some modes, without their coupling."""
    return simulate_dynamic_pac(modes, depth=0, random_state=seed, **options)[0]


def evoked(seed):
    """Add one coupled waveform to every epoch of noise."""
    wave, _ = simulate_dynamic_pac(
        [(8, 60, 0.2, 0.6)], duration=1, sfreq=500, random_state=0
    )
    epochs = noise(seed, (12, 1, 500))
    return mne.EpochsArray(epochs.get_data() + 2e5 * wave.get_data(), epochs.info)


def nulls():
    """Count the runs with any event, where there is no coupling."""
    cases = {
        "dissertation, unmodulated": (200, unmodulated),
        "random, unmodulated": (200, lambda s: unmodulated(s, random_modes(s))),
        "mingling, unmodulated": (
            100,
            lambda s: unmodulated(s, random_modes(s, apart=False)),
        ),
        "random, unmodulated, 30 dB": (
            100,
            lambda s: unmodulated(s, random_modes(s), snr=30),
        ),
        "pink noise, 3 s": (200, lambda s: noise(s, (1, 1500))),
        "pink noise, 2 channels of 8 s": (60, lambda s: noise(s, (2, 4000))),
        "pink noise, 4 epochs of 1 s": (100, lambda s: noise(s, (4, 1, 500))),
        "pink noise, 12 epochs of 1 s": (100, lambda s: noise(s, (12, 1, 500))),
        "evoked coupling, 12 epochs": (100, evoked),
    }
    rows = [
        {
            "signal": name,
            "runs": n_runs,
            "any event": np.mean(
                [len(events_of(make(s), s)) > 0 for s in range(n_runs)]
            ),
        }
        for name, (n_runs, make) in cases.items()
    ]
    show("False alarms of MP-dPAC at 0.05", rows)


def restless_gamma(seed, kind, phase_freq, sfreq=250, n_times=1000):
    """Put a rhythm beside an independent 60 Hz one, whose envelope varies slowly."""
    rng, times = (
        np.random.default_rng([seed, 3, phase_freq]),
        np.arange(n_times) / sfreq,
    )
    if kind == "bursts":  # three a second, 0.05 to 0.25 s wide at half height
        count = round(3 * n_times / sfreq)
        centres = rng.uniform(0, times[-1], (count, 1))
        widths = rng.uniform(0.02, 0.1, (count, 1))
        phases = np.exp(2j * np.pi * rng.random(count))
        envelope = phases @ np.exp(-(((times - centres) / widths) ** 2) / 2)
    else:
        inside = abs(np.fft.fftfreq(n_times, 1 / sfreq)) <= kind / 2
        envelope = np.fft.ifft(inside * ([1, 1j] @ rng.normal(size=(2, n_times))))
    fast = (envelope * np.exp(2j * np.pi * 60 * times)).real
    slow = np.cos(2 * np.pi * (phase_freq * times + rng.random()))
    background = power_law_noise((n_times,), sfreq, 1, rng)
    return slow + 0.5 * fast / fast.std() + 0.3 * background


def envelopes():
    """Count false alarms where the envelope's values depend on one another."""
    rows = []
    for name, kind in {"2 Hz wide": 2, "5 Hz wide": 5, "bursts": "bursts"}.items():
        rows.append({"gamma": name})
        for freq in (2, 5, 10):
            signals = (restless_gamma(seed, kind, freq) for seed in range(60))
            alarms = [
                len(events_of(x, s, sfreq=250)) > 0 for s, x in enumerate(signals)
            ]
            rows[-1][f"{freq} Hz rhythm"] = np.mean(alarms)
    show("False alarms of MP-dPAC at 0.05, 60 runs of 4 s each", rows)


def strangers(seed, seconds, count=2):
    """Stack independent recordings, each with its own coupling of 6 x 60 Hz."""
    seeds = range(count * seed, count * (seed + 1))
    raws = (simulate_pac(duration=seconds, sfreq=250, random_state=s)[0] for s in seeds)
    return np.vstack([raw.get_data() for raw in raws])


def rippling(seed, seconds, slow, linewidth=1, lasting=np.inf):
    """Modulate 60 Hz at 6 Hz, beside "no" slow wave, "another" one, or the "same"."""
    rng, times = np.random.default_rng([seed, 4]), np.arange(250 * seconds) / 250
    own, other = np.cos(drifting_phase((2, len(times)), 250, 6, linewidth, rng))
    depth = 0.8 * (abs(times - seconds / 2) < lasting / 2)
    fast = (1 + depth * own) / 2 * np.cos(2 * np.pi * 60 * times)
    background = 0.4 * power_law_noise(times.shape, 250, 1, rng)
    return {"no": 0, "another": other, "same": own}[slow] + fast + background


def rhythms():
    """Count events where the envelope has a rhythm, coupled to a slow wave or not."""
    cases = {
        "two recordings, 20 s": (40, lambda s: strangers(s, 20)),
        "two recordings, 10 s": (40, lambda s: strangers(s, 10)),
        "two recordings, 4 s": (40, lambda s: strangers(s, 4)),
        "four recordings, 10 s": (20, lambda s: strangers(s, 10, 4)),
        "no slow wave, 20 s": (40, lambda s: rippling(s, 20, "no")),
        "no slow wave, steady, 10 s": (40, lambda s: rippling(s, 10, "no", 0)),
        "no slow wave, 4 s": (40, lambda s: rippling(s, 4, "no")),
        "another, 0.1 Hz wide, 10 s": (40, lambda s: rippling(s, 10, "another", 0.1)),
        "coupled, 10 s": (20, lambda s: strangers(s, 10, 1)),
        "coupled for 2 s of 20": (20, lambda s: rippling(s, 20, "same", lasting=2)),
        "coupled for 1 s of 20": (20, lambda s: rippling(s, 20, "same", lasting=1)),
    }
    options = {"sfreq": 250, "phase_band": (3, 12), "amp_band": (45, 75), "n_atoms": 10}
    rows = []
    for name, (n_runs, make) in cases.items():
        outcomes = []
        for seed in range(100, 100 + n_runs):
            data = np.atleast_2d(make(seed))
            # Of several channels, each gives its phase to all later ones.
            pairs = np.triu_indices(len(data), 1) if len(data) > 1 else None
            with warnings.catch_warnings(record=True) as doubts:
                warnings.filterwarnings("always", DOUBT)
                found = len(events_of(data, seed, indices=pairs, **options)) > 0
            outcomes.append({"any event": found, "unwarned": found and not doubts})
        rows.append({"signal": name, "runs": n_runs, **pd.DataFrame(outcomes).sum()})
    show("Runs in which MP-dPAC gives events, at 0.05", rows)


def corrections():
    """Count the false alarms of ERPAC and sliding windows, corrected over time."""
    alarms = []
    for seed in range(1000):
        data = noise(seed, (20, 1, 500), sfreq=250)
        test = {"n_surrogates": 200, "random_state": seed}
        results = (
            mne_pac.compute_erpac(data, [6, 10], [60], decim=5, **test),
            mne_pac.compute_sliding_pac(data, [6, 10], [60], window=0.5, **test),
        )
        alarms.append(
            [
                [pac.significant(0.05, c).any() for c in ("maxstat", "cluster")]
                for pac in results
            ]
        )
    rows = [
        {"method": name, "maxstat": rates[0], "cluster": rates[1]}
        for name, rates in zip(("ERPAC", "sliding"), np.mean(alarms, 0), strict=True)
    ]
    show("False alarms over time, 1000 runs of 20 epochs of pink noise", rows)


def sliding_event(pac):
    """Read an event off sliding windows: the best cell, while above half its peak."""
    peak = pac.get_peak()
    course = pac.xarray.sel(phase_freq=peak.phase_freq, amp_freq=peak.amp_freq)[0]
    runs, _ = ndimage.label(course >= peak.strength / 2)
    times = pac.times[runs == runs[course.values.argmax()]]
    step = pac.settings["step"]
    event = {**peak, "onset": times[0] - step / 2, "duration": np.ptp(times) + step}
    return pd.DataFrame([event])


def compare_once(length, snr, seed):
    """Score the methods on one burst of 5 x 60 Hz within 4.6 s."""
    modes = [(5, 60, 2.3 - length / 2, length)]
    raw, truth = simulate_dynamic_pac(
        modes, snr=snr, duration=4.6, sfreq=500, random_state=seed
    )
    slide = partial(
        mne_pac.compute_sliding_pac,
        raw,
        np.arange(3, 13),
        np.arange(40, 81, 5),
        window=0.6,
        step=0.1,
    )
    tested = slide(n_surrogates=200, random_state=seed)
    found = {
        "MP": events_of(raw, seed, phase_band=(3, 12), amp_band=(40, 80)),
        "ndpac": sliding_event(tested),
        "mvl": sliding_event(slide(method="mvl")),
    }
    scores = {}
    for name, events in found.items():
        error = errors(events, truth)[0]
        right = error[(error[:, :2] <= [1, 5]).all(axis=1)]
        scores[f"{name} right"] = float(len(right) > 0)
        scores[f"{name} error (s)"] = right[0, 2:].mean() if len(right) else np.nan
    return scores | {"ndpac significant": float(tested.significant().any())}


def comparison():
    """Compare MP-dPAC with sliding windows, over durations and noise levels."""
    cases = [(length, 6) for length in (0.2, 0.4, 0.6, 0.8, 1.2, 1.6)]
    cases += [(0.8, snr) for snr in (-10, -5, 0, 5, 10)]
    rows = []
    for length, snr in cases:
        runs = pd.DataFrame([compare_once(length, snr, seed) for seed in range(40)])
        rows.append({"duration": length, "snr": snr, **runs.mean()})
    show("MP-dPAC's events, and the peak of 0.6 s windows; 40 runs each", rows)


def recordings():
    """Follow coupling from planning to movement, and search rat hippocampus."""
    folder = data_folder()
    file = np.load(folder / "seeg-centre-out" / "seeg_data_pac.npz")
    info = mne.create_info(1, file["sf"].item(), "seeg")
    epochs = mne.EpochsArray(
        file["data"][:, np.newaxis], info, tmin=file["times"].min()
    )
    test = {"n_surrogates": 500, "random_state": 0}
    results = {
        "ERPAC": mne_pac.compute_erpac(epochs, [10.5], [50], decim=16, **test),
        "sliding": mne_pac.compute_sliding_pac(
            epochs, [10.5], [50], window=0.5, step=0.125, **test
        ),
    }
    rows = []
    for name, pac in results.items():
        for period, (start, stop) in {
            "planning": (0.3, 1.5),
            "movement": (1.5, 2.9),
        }.items():
            inside = (pac.times >= start) & (pac.times <= stop)
            rows.append(
                {
                    "method": name,
                    "period": period,
                    "value": pac.get_data()[..., inside].mean(),
                    "chance": pac.surrogate_mean[..., inside].mean(),
                    "significant": pac.significant(0.05, "cluster")[..., inside].mean(),
                }
            )
    show("sEEG, 10.5 x 50 Hz", rows)
    dynamic = mne_pac.compute_mp_dpac(epochs, random_state=0)
    show("sEEG, MP-dPAC", dynamic.to_data_frame().iloc[:, 2:])
    print((dynamic.atoms.role.value_counts() / len(epochs)).to_string())

    # Real signals that cannot be coupled: phase and amplitude from different trials.
    trials = zip(file["data"][:80], file["data"][80:], strict=True)
    options = {"sfreq": info["sfreq"], "indices": ([0], [1])}
    alarms = [len(events_of(np.array(two), 0, **options)) > 0 for two in trials]
    print(
        f"\nAny event in {len(alarms)} pairs of different trials: {np.mean(alarms):.3g}"
    )

    for site in ("ca1", "ec3"):
        data = np.load(folder / "rat-lfp" / f"{site}.npy")
        options = {"sfreq": 1250, "phase_band": (5, 11), "amp_band": (40, 120)}
        for form, inst in {"whole": data, "30 epochs": data.reshape(30, 1, -1)}.items():
            show(f"Rat {site}, {form}", events_of(inst, 0, **options).iloc[:, 2:])


def timing():
    """Time the two cases that matter: many short epochs, and a long Raw."""
    cases = [("64 channels x 20 epochs of 1 s", noise(0, (20, 64, 512), 512), 2)]
    cases += [
        (f"Raw of {n} s", noise(0, (1, 512 * n), 512), 1) for n in (30, 60, 120, 240)
    ]
    events_of(noise(0, (10, 1, 512), 512), 0)  # imports
    rows = []
    for name, inst, n_jobs in cases:
        _, cpu, wall = timed(events_of, inst, 0, n_jobs=n_jobs)
        rows.append(
            {"data": name, "jobs": n_jobs, "wall (s)": wall, "own CPU (s)": cpu}
        )
    show("MP-dPAC at 512 Hz", rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", DOUBT)  # rhythms() counts these
    usual = [recovery, nulls, envelopes, rhythms, corrections, comparison, recordings]
    main(usual, [timing])
