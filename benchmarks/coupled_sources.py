"""What coupled_sources finds in real EEG, its false alarms, its decoding and its speed.

A pair counts as found when both patterns of one component of its band pair correlate
above 0.8 with the planted ones. The layouts here (seeds from 0) set no parameter.
"""

import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np
import pandas as pd
from helpers import main, rate, show, timed
from recordings import MOTOR_RUNS, N_PEOPLE, arithmetic, motor_imagery
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline

import mne_pac
from mne_pac.decoding import CoupledSources
from mne_pac.decomposition import coupled_sources, ged_cfc
from mne_pac.decomposition._coupled_sources import fit, solver, whitening
from mne_pac.simulation import plant_coupling
from mne_pac.simulation._noise import power_law_noise

THETA = {"theta": (4, 7)}
SLOW = THETA | {"alpha": (8, 12)}
GAMMA, LOW_GAMMA = {"gamma": (31, 60)}, {"gamma": (25, 45)}
EDGE = ["phase_channel", "amp_channel", "band_pair"]


@cache
def motor_runs():
    """Read the six runs."""
    return [motor_imagery(run) for run in MOTOR_RUNS]


@cache
def people():
    """Read the twelve people at rest, at a rate that holds their 45 Hz."""
    return [arithmetic(person).resample(125) for person in range(N_PEOPLE)]


def plant_in_all(raws, n_pairs, seed, displacement=0.0, **options):
    """Plant one layout of dipoles in every recording, with rhythms of its own."""
    _, truth = plant_coupling(raws[0], n_pairs, random_state=seed, **options)
    rngs = np.random.default_rng([seed, 1]).spawn(len(raws))
    options["displacement"] = displacement
    return truth, [
        plant_coupling(raw, truth, random_state=rng, **options)[0]
        for raw, rng in zip(raws, rngs, strict=True)
    ]


def matches(truth, slow, fast, band_pairs):
    """Tell which components, as columns, match which pairs: (n_pairs, n_components)."""
    hits = truth["band_pair"].to_numpy()[:, np.newaxis] == np.array(band_pairs)
    for end, patterns in (("phase", slow), ("amp", fast)):
        correlations = np.corrcoef(np.stack(truth[f"{end}_pattern"]), patterns.T)
        hits = hits & (np.abs(correlations[: len(truth), len(truth) :]) > 0.8)
    return hits


def score(result, truth):
    """Count the planted pairs that a result has, and its other findings."""
    hits = matches(truth, result.phase_patterns, result.amp_patterns, result.band_pair)
    significant = result.significant()
    unmarked = significant & ~result.to_data_frame()["suspect"].to_numpy(bool)
    return {
        "found": hits.any(axis=1).sum(),
        "significant": (hits & significant).any(axis=1).sum(),
        "and unmarked": (hits & unmarked).any(axis=1).sum(),
        "others significant": (significant & ~hits.any(axis=0)).sum(),
        "others unmarked": (unmarked & ~hits.any(axis=0)).sum(),
    }


def score_rivals(raws, truth):
    """Count the pairs among the top eight edges, and among gedCFC's components."""
    con = mne_pac.pac_connectivity(raws, SLOW, GAMMA, whiten=True, n_surrogates=0)
    edges = mne_pac.detect_network(con, n_edges=8).edges
    joined, n_by_ged = mne.concatenate_raws([raw.copy() for raw in raws]), 0
    for name, band in SLOW.items():
        ged = ged_cfc(joined, band, GAMMA["gamma"], n_components=12, n_surrogates=0)
        slow = np.tile(ged.phase_pattern[:, np.newaxis], 12)
        n_by_ged += (
            matches(truth, slow, ged.patterns, f"{name}-gamma").any(axis=1).sum()
        )
    return {"edges": len(edges.merge(truth, on=EDGE)), "gedCFC": n_by_ged}


def planted(layouts):
    """Plant eight pairs anywhere in the cortex, in the motor-imagery runs."""
    for snr in (-6, 0, -9, -12):
        rows = []
        for seed in range(layouts):
            truth, raws = plant_in_all(motor_runs(), 8, seed, snr=snr)
            result = coupled_sources(raws, SLOW, GAMMA, random_state=seed)
            rows.append({"snr": snr} | score(result, truth) | score_rivals(raws, truth))
        show("Of 8 pairs", rows, mean_by="snr")


def jointly_refitted(tensor, sensors, n_terms):
    """Find the terms, then improve each in turn on what the others leave."""
    terms = solver.find_terms(tensor, sensors, n_terms)
    singles = [terms.take(slice(n, n + 1)) for n in range(n_terms)]
    rest, shares = tensor.copy(), np.zeros((n_terms, *tensor.shape), np.float32)
    for _ in range(6):
        for n in range(n_terms):
            rest += shares[n]
            singles[n] = solver._climb(rest, singles[n].fast, int(shares[n].any()))
            shares[n] = solver._share(rest, singles[n])
            rest -= shares[n]
    return solver.Terms(*(np.concatenate(x, -1) for x in zip(*singles, strict=True)))


def variants(layouts):
    """Try other ways to fit, on four theta pairs at -12 dB."""
    rows = []
    for seed in range(layouts):
        truth, raws = plant_in_all(motor_runs(), 4, seed, snr=-12, phase_bands=THETA)

        def count(fast=GAMMA, raws=raws, truth=truth):
            result = coupled_sources(raws, THETA, fast, n_surrogates=0)
            patterns = result.phase_patterns, result.amp_patterns
            return matches(truth, *patterns, "theta-gamma").any(axis=1).sum()

        row = {"as it is": count()}
        with patch.object(fit, "_N_SPARE", 0):
            row["no spare terms"] = count()
        with patch.object(fit, "find_terms", jointly_refitted):
            row["terms refitted jointly"] = count()
        with patch.object(whitening, "_LEAST_SHRINKAGE", 1):
            row["one whitening for all runs"] = count()
        rows.append(row | {"two narrower fast bands": count([(31, 46), (45, 60)])})
    return pd.DataFrame(rows).mean().rename("found, of 4")


def subjects(layouts):
    """Plant four pairs in twelve people with 19 electrodes, and move the dipoles."""
    for snr, millimetres in ((-6, 0), (0, 0), (-6, 5), (-6, 10), (-6, 20)):
        rows, options = [], {"snr": snr, "amp_band": LOW_GAMMA["gamma"]}
        for seed in range(layouts):
            truth, raws = plant_in_all(people(), 4, seed, millimetres / 1e3, **options)
            result = coupled_sources(raws, SLOW, LOW_GAMMA, random_state=seed)
            rows.append({"snr": snr, "moved (mm)": millimetres} | score(result, truth))
        show("Of 4 pairs", rows, mean_by=["snr", "moved (mm)"])


def pink_noise(info, seconds, seed):
    """Mix as many pink sources as there are channels, and add a little white noise."""
    rng, n_channels = np.random.default_rng(seed), info["nchan"]
    shape = n_channels, round(seconds * info["sfreq"])
    mixing = rng.standard_normal((n_channels, n_channels)) / np.sqrt(n_channels)
    data = mixing @ power_law_noise(shape, info["sfreq"], 1, rng)
    data += 0.1 * rng.standard_normal(shape)
    sizes = {"eeg": 1e-5, "mag": 3e-13, "grad": 7e-12}
    data *= np.array([[sizes[kind]] for kind in info.get_channel_types()])
    return mne.io.RawArray(data, info)


@cache
def real_bands(person):
    """Split a person's EEG at 18 Hz."""
    raw = people()[person].copy().pick("eeg")
    slow = raw.copy().filter(None, 18, h_trans_bandwidth=3).get_data()
    return raw.info, slow, raw.get_data() - slow


def false_alarms(layouts):
    """Count the recordings without coupling in which any component is significant."""
    outcomes, info = {}, real_bands(0)[0]
    uncoupled = {"depth": 0, "phase_bands": THETA, "amp_band": LOW_GAMMA["gamma"]}
    for seed in range(20 * layouts):
        noise = pink_noise(info, 40, seed)
        # Real EEG whose fast part comes from another time, and so cannot be coupled.
        own, slow, fast = real_bands(seed % N_PEOPLE)
        lag = np.random.default_rng(seed).integers(500, slow.shape[1] - 500)
        real = mne.io.RawArray(slow + np.roll(fast, lag, axis=1), own)
        cases = {
            "noise": noise,
            "noise in adjoining epochs": mne.make_fixed_length_epochs(noise, 1, True),
            "noise in epochs that overlap by 75%": mne.make_fixed_length_epochs(
                noise, 2, True, overlap=1.5
            ),
            "uncoupled sources in real EEG": plant_coupling(
                real, 4, random_state=seed, **uncoupled
            )[0],
        }
        for name, inst in cases.items():
            test = {"n_surrogates": 199, "random_state": seed}
            result = coupled_sources(inst, THETA, LOW_GAMMA, **test)
            outcomes.setdefault(name, []).append(result.significant().any())
    return pd.Series({name: rate(own) for name, own in outcomes.items()}, name="rate")


def pipeline():
    """Put the transformer, with its defaults, before a linear discriminant."""
    return make_pipeline(CoupledSources(SLOW, GAMMA), LinearDiscriminantAnalysis())


def decoding(layouts):
    """Decode which epochs have one pair's coupling, and then the real imagery."""
    parts = [mne.make_fixed_length_epochs(raw, 4, True)[:28] for raw in motor_runs()]
    epochs = mne.EpochsArray(np.vstack([x.get_data() for x in parts]), parts[0].info)
    rows = []
    for seed in range(layouts):
        rng = np.random.default_rng(seed)
        y = rng.permutation(len(epochs)) % 2
        off, on = (
            plant_coupling(epochs, 1, depth=depth, random_state=seed)[0].get_data()
            for depth in (0, 0.5)
        )
        X = mne.EpochsArray(np.where(y[:, None, None], on, off), epochs.info)
        split = StratifiedShuffleSplit(1, test_size=0.25, random_state=seed)
        labels = {"true labels": y, "shuffled labels": rng.permutation(y)}
        rows.append(
            {
                k: cross_val_score(pipeline(), X, v, cv=split)[0]
                for k, v in labels.items()
            }
        )
    show("Accuracy, planted", pd.DataFrame(rows).agg(["mean", "min", "max"]))
    accuracy = {}
    for task, runs in (("hands or feet", (6, 10, 14)), ("left or right", (4, 8, 12))):
        raw = mne.concatenate_raws([motor_imagery(run) for run in runs])
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
        trials = mne.Epochs(
            raw, events, tmin=0.5, tmax=3.5, baseline=None, preload=True
        )
        scores = cross_val_score(pipeline(), trials, trials.events[:, 2], cv=5)
        accuracy[f"{task} ({len(trials)} trials)"] = scores.mean()
    show("Accuracy, real imagery", pd.Series(accuracy, name="5 folds"))


def speed(layouts):
    """Time 64 channels and 306 MEG channels, and read an hour from its file."""
    montage = mne.channels.make_standard_montage("biosemi64")
    eeg = mne.create_info(montage.ch_names, 500, "eeg").set_montage(montage)
    meg = mne.channels.read_meg_canonical_info("neuromag")
    meg = mne.io.RawArray(np.zeros((306, 1000)), meg).resample(500).info
    rows = []
    for name, info, seconds in (("64 EEG", eeg, 600), ("306 MEG", meg, 180)):
        background = pink_noise(info, seconds, 0)
        raw, truth = plant_coupling(background, 4, amp_band=(31, 100), random_state=0)
        result, cpu, _ = timed(coupled_sources, raw, SLOW, {"gamma": (31, 100)})
        rows.append({"data": f"{name}, {seconds} s", "CPU (s)": cpu})
        rows[-1]["of 4 pairs"] = score(result, truth)["and unmarked"]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "ten_minutes_raw.fif")
        pink_noise(eeg, 600, 0).save(file)
        for n_copies in (1, 6):
            command = [sys.executable, "-c", FROM_FILE, str(file), str(n_copies)]
            output = subprocess.check_output(command, cwd=Path(__file__).parent)
            cpu, peak = map(float, output.split())
            name = f"64 EEG, {600 * n_copies} s, from its file"
            rows.append({"data": name, "CPU (s)": cpu, "peak (GB)": peak})
    return rows


FROM_FILE = """
import sys, mne, helpers
from mne_pac.decomposition import coupled_sources
mne.set_log_level("error")
parts = [mne.io.read_raw(sys.argv[1]) for _ in range(int(sys.argv[2]))]
raw = mne.concatenate_raws(parts).set_annotations(None)
cpu = helpers.cpu_seconds(coupled_sources, raw, [(4, 7), (8, 12)])
print(cpu, helpers.peak_gigabytes())
"""

if __name__ == "__main__":
    main(
        [planted, variants, subjects, false_alarms, decoding, speed],
        options={"--layouts": {"type": int, "default": 10}},
    )
