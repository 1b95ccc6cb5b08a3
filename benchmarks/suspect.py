"""How often artefacts, and real coupling, are marked as suspect.

Run ``python benchmarks/suspect.py [SECTION ...]``. The thresholds were set on motor
runs 4, 6 and 8 and on people 0 to 5, which ``--tuning`` uses in place of the others.
"""

import tempfile
import tracemalloc
import warnings
from pathlib import Path
from unittest import mock

import mne
import numpy as np
import pandas as pd
from helpers import data_folder, main, timed
from recordings import MOTOR_RUNS, N_PEOPLE, arithmetic, motor_imagery

from mne_pac import detect_network, pac_connectivity
from mne_pac._network import connectivity
from mne_pac.simulation import plant_artifacts, plant_coupling
from mne_pac.stats import compare

THETA = {"theta": (4, 7)}
SLOW = THETA | {"alpha": (8, 12)}
MOTOR_GAMMA, LOW_GAMMA = {"gamma": (31, 60)}, {"gamma": (25, 45)}
N_GROUPS = 20
# Coupling that is planted in a part of each epoch follows the event by design.
warnings.filterwarnings("ignore", "Evoked activity may explain")


def motor_runs(tuning):
    """Read the runs that set the thresholds, or the others."""
    return [
        motor_imagery(run) for run in (MOTOR_RUNS[:3] if tuning else MOTOR_RUNS[3:])
    ]


def people(tuning):
    """Read the people who set the thresholds, or the others."""
    return [arithmetic(person + (0 if tuning else 6)) for person in range(6)]


def connect(insts, *bands, **options):
    """Compute each recording's coupling."""
    return [pac_connectivity(i, *bands, random_state=0, **options) for i in insts]


def edges_of(cons, **options):
    """Give a group's edges. Artefacts are widespread, which is no news here."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Most pairs of channels are coupled")
        return detect_network(cons, **options).edges


def alone_and_together(cons):
    """Give the edges of each recording by itself, and of all as one group."""
    each = [edges_of(con, method="average") for con in cons]
    return {"each": pd.concat(each), "group": edges_of(cons)}


def planted_edges(edges, truth, names):
    """Keep the edges whose two ends see the sources of one planted pair well."""

    def sees(pattern, channels):
        size = pd.Series(np.abs(pattern), names)
        return size[channels].to_numpy() > 0.4 * size.max()

    planted = np.zeros(len(edges), bool)
    for pair in truth.itertuples():
        planted |= (
            (edges["band_pair"] == pair.band_pair).to_numpy()
            & sees(pair.phase_pattern, edges["phase_channel"])
            & sees(pair.amp_pattern, edges["amp_channel"])
        )
    return edges[planted]


def tally(rows):
    """Count the marked edges under each label."""
    counts = {key: (e["suspect"].sum(), len(e)) for key, e in rows.items()}
    table = pd.DataFrame(counts.values(), pd.Index(counts), ["marked", "edges"])
    return table.assign(share=table["marked"] / table["edges"].replace(0, np.nan))


def motor(tuning):
    """Count the marked edges of the uncleaned motor-imagery runs."""
    rows, runs = {}, motor_runs(tuning)
    for whiten in (False, True):
        cons = connect(runs, whiten=whiten)
        rows |= {(whiten, k): e for k, e in alone_and_together(cons).items()}
        thirds = [r.copy().crop(t, t + 40) for r in runs for t in (0, 41, 82)]
        rows[whiten, "group of nine thirds"] = edges_of(connect(thirds, whiten=whiten))
        if not tuning:
            cons += connect(motor_runs(True), whiten=whiten)
            rows[whiten, "group of all six"] = edges_of(cons)
    return tally(rows).rename_axis(["whiten", "runs"])


def with_own_heart(raw, seed):
    """Mix a person's ECG into the EEG, at 80 µV where it is largest."""
    ecg = raw.get_data("ecg")[0]
    ecg = (ecg - np.median(ecg)) / np.quantile(np.abs(ecg - np.median(ecg)), 0.999)
    gains = np.random.default_rng(seed).standard_normal(19)
    field = 80e-6 * np.outer(gains / np.abs(gains).max(), ecg)
    return raw.copy().apply_function(lambda x: x + field, "eeg", channel_wise=False)


def artefacts(tuning):
    """Add a real ECG, or simulated artefacts, to people at rest."""
    rows, raws = {}, people(tuning)
    hearts = [with_own_heart(raw, seed) for seed, raw in enumerate(raws)]
    cases = {
        "real ECG": hearts,
        "real ECG, no ECG channel": [raw.copy().pick("eeg") for raw in hearts],
    }
    for kind in ("blink", "muscle", "heart"):
        cases[kind] = [plant_artifacts(r, kind, random_state=0)[0] for r in raws]
    for name, insts in cases.items():
        for whiten in (False, True):
            cons = connect(insts, THETA | {"delta": (1, 3)}, LOW_GAMMA, whiten=whiten)
            rows |= {(name, whiten, k): e for k, e in alone_and_together(cons).items()}
    return tally(rows).rename_axis(["artefact", "whiten", "people"])


def plant_in_all(insts, n_pairs, gamma, seed, **options):
    """Plant the same dipoles in each recording."""
    options |= {"amp_band": gamma["gamma"]}
    _, truth = plant_coupling(insts[0], n_pairs, random_state=seed, **options)
    planted = [
        plant_coupling(inst, truth, random_state=100 * seed + number, **options)[0]
        for number, inst in enumerate(insts)
    ]
    return planted, truth


def planted(tuning):
    """Plant pairs anywhere in the cortex, throughout or in 30% of each epoch."""
    rows, runs = {}, motor_runs(tuning)
    epochs = [mne.make_fixed_length_epochs(raw, 2, preload=True) for raw in runs]
    task = {"depth": 0.9, "tmin": 0.7, "tmax": 1.3}
    cases = {
        "motor": (runs, 8, MOTOR_GAMMA, (6, 0), {}),
        "arithmetic": (people(tuning), 3, LOW_GAMMA, (6, 0), {"phase_bands": THETA}),
        "motor, 30% of each epoch": (epochs, 8, MOTOR_GAMMA, (12, 6), task),
    }
    for name, (insts, n_pairs, gamma, snrs, options) in cases.items():
        for snr in snrs:
            seed = snr + tuning
            made, truth = plant_in_all(insts, n_pairs, gamma, seed, snr=snr, **options)
            for whiten in (False, True):
                cons = connect(
                    made, options.get("phase_bands", SLOW), gamma, whiten=whiten
                )
                for key, edges in alone_and_together(cons).items():
                    own = planted_edges(edges, truth, cons[0].names)
                    rows[name, snr, whiten, key] = own
    return tally(rows).rename_axis(["background", "dB", "whiten", "recordings"])


def textbook(tuning):
    """Judge recordings whose coupling is well known to be real, or to be spurious."""
    folder = data_folder()
    rat = np.stack([np.load(folder / f"rat-lfp/{name}.npy") for name in ("ca1", "ec3")])
    sleep = mne.io.read_raw_fif(folder / "sleep/sleep_raw.fif")
    beta = np.load(folder / "parkinson-beta/m1.npy")
    gammas = [(31, 100), (50, 90), (80, 120)]
    cases = {
        "rat": (rat, [(6, 10)], gammas, {"sfreq": 1250}),
        "Parkinson": (beta, [(13, 30)], [(31, 100), (50, 150)], {"sfreq": 1000}),
    }
    for stage in (None, "N2", "N3"):
        cases[f"sleep, {stage}"] = (sleep, [(0.5, 1.5)], [(11, 16)], {"during": stage})
    rows = {
        name: edges_of(connect([inst], slow, fast, **options), method="average")
        for name, (inst, slow, fast, options) in cases.items()
    }
    return tally(rows).rename_axis("recording")


def one_source(tuning):
    """Count the unmarked edges between sensors that one self-coupled source gives."""
    rows, runs = [], motor_runs(tuning)
    for seed in range(6):
        options = {"snr": (6, 12)[seed % 2], "depth": 0.8, "same_source": True}
        made, _ = plant_in_all(
            runs, 1, MOTOR_GAMMA, seed + (50 if tuning else 10), **options
        )
        for whiten in (False, True):
            edges = edges_of(connect(made, THETA, MOTOR_GAMMA, whiten=whiten))
            edges = edges[edges["phase_channel"] != edges["amp_channel"]]
            unmarked = (~edges["suspect"]).sum()
            rows.append({"whiten": whiten, "edges": len(edges), "unmarked": unmarked})
    return pd.DataFrame(rows).groupby("whiten").agg(["sum", "max"])


def one_subject(tuning):
    """Plant a pair in one of ten people, or in all of them."""
    raws = [arithmetic(p, task) for p in range(N_PEOPLE) for task in (False, True)]
    plain, rows = connect(raws, THETA, LOW_GAMMA), []
    options = {"phase_bands": THETA, "depth": 0.8}
    for seed in range(N_GROUPS):
        rng = np.random.default_rng(seed)
        chosen = 2 * rng.permutation(N_PEOPLE)[:10] + rng.integers(2, size=10)
        insts = [raws[number] for number in chosen]
        one, _ = plant_in_all(insts[:1], 1, LOW_GAMMA, seed, snr=6, **options)
        cons = connect(one, THETA, LOW_GAMMA) + [plain[n] for n in chosen[1:]]
        made, truth = plant_in_all(insts, 1, LOW_GAMMA, seed, snr=-3, **options)
        every = connect(made, THETA, LOW_GAMMA)
        edges = edges_of(cons)
        kept = planted_edges(edges_of(every, min_subjects=2), truth, cons[0].names)
        rows.append(
            {
                "one: any edge": len(edges) > 0,
                "one: an unmarked edge": not edges["suspect"].all(),
                "one: an edge with min_subjects=2": len(edges_of(cons, min_subjects=2))
                > 0,
                "all: an unmarked edge with min_subjects=2": not kept["suspect"].all(),
            }
        )
    return pd.DataFrame(rows).sum().rename(f"groups of {N_GROUPS}").rename_axis("case")


def contrasts(tuning):
    """Contrast the two halves of twelve people's rest, which get different sources."""
    raws = [arithmetic(person).resample(125) for person in range(N_PEOPLE)]
    halves = [[r.copy().crop(t, t + 29.9) for t in (0, 30)] for r in raws]
    changes = {"gamma 3 dB stronger": {"snr": (9, 3)}, "shallower": {"depth": 0.3}}
    base, rows = {"phase_bands": THETA, "snr": (9, 0), "depth": 0.9}, []
    for seed in range(N_GROUPS):
        order = np.random.default_rng(seed).integers(2, size=N_PEOPLE)
        whiten = bool(seed % 2)

        def side(half, change, seed=seed, order=order, whiten=whiten):
            insts = [own[k ^ half] for own, k in zip(halves, order, strict=True)]
            options = base | change | {"amp_band": LOW_GAMMA["gamma"]}
            _, truth = plant_coupling(insts[0], 1, random_state=seed, **options)
            rng = np.random.default_rng([seed, half])
            made = [
                plant_coupling(i, truth, random_state=rng, **options)[0] for i in insts
            ]
            return connect(made, THETA, LOW_GAMMA, n_surrogates=0, whiten=whiten)

        reference = side(0, {})
        for name, change in changes.items():
            table = compare(side(1, change), reference, random_state=0).to_data_frame()
            found = table[table["pvalue_corrected"] <= 0.05]
            rows.append(
                {
                    "change": name,
                    "whiten": whiten,
                    "runs": 1,
                    "significant": len(found) > 0,
                    "with an unmarked cell": not found["suspect"].all(),
                    "best cell unmarked": not found["suspect"][:1].all(),
                    "cells": len(found),
                    "marked": found["suspect"].sum(),
                }
            )
    return pd.DataFrame(rows).groupby(["change", "whiten"]).sum()


def cost(tuning):
    """Time the evidence on 64 channels at 500 Hz, and trace its memory on a file."""
    noise = np.random.default_rng(0).standard_normal((64, 300_000))
    raw = mne.io.RawArray(noise, mne.create_info(64, 500, "eeg"))
    epochs = mne.make_fixed_length_epochs(raw.copy().crop(0, 200), 2, preload=True)
    gather, rows = connectivity.gather_evidence, {}
    with tempfile.TemporaryDirectory() as folder:
        raw.save(file := Path(folder, "noise_raw.fif"))
        on_disk = mne.io.read_raw_fif(file)
        cases = {"2 minutes": on_disk.copy().crop(0, 120), "10 minutes": on_disk}
        for name, inst in (cases | {"100 epochs of 2 s": epochs}).items():
            with mock.patch.object(connectivity, "gather_evidence") as skipped:
                rest = timed(pac_connectivity, inst)[1]
            seconds = timed(gather, *skipped.call_args.args)[1]
            tracemalloc.start()
            gather(*skipped.call_args.args)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            rows[name] = rest, seconds, seconds / rest, peak
    columns = ["coupling (s)", "evidence (s)", "ratio", "evidence (MB)"]
    return pd.DataFrame(rows, columns).T.rename_axis("data")


if __name__ == "__main__":
    main(
        [motor, artefacts, planted, textbook, one_source, one_subject, contrasts],
        [cost],
        options={"--tuning": {"action": "store_true"}},
    )
