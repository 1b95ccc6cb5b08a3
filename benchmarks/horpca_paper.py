"""The four simulated experiments of Munia and Aviyente (2021), and three of our own.

Run ``python benchmarks/horpca_paper.py [PART ...]``; with no part, all of them run.
"""

from functools import partial

import numpy as np
import pandas as pd
from helpers import main
from joblib import Memory

import mne_pac
from mne_pac.decomposition import coupled_sources, ged_cfc, parafac
from mne_pac.simulation import simulate_group

SNRS = (-6, -3, 0, 3, 6)
METHODS = ("average", "parafac", "horpca")
BANDS = {"theta": (4, 7), "alpha": (8, 12)}
EDGE = ["phase_channel", "amp_channel", "band_pair"]


def scores(hits, false_alarms, misses, rejections):
    """Compute precision, recall, F and G-mean from the four counts."""
    recall = hits / (hits + misses)
    return {
        "precision": hits / max(hits + false_alarms, 1),
        "recall": recall,
        "F": 2 * hits / (2 * hits + false_alarms + misses),
        "G": np.sqrt(recall * rejections / (rejections + false_alarms)),
    }


def recover(
    seed, snr=6, moved=0, pairs=8, sensor_noise=0.1, mode="hilbert", methods=METHODS
):
    """Score each method's strongest edges in one group, as many as were planted."""
    subjects, truth = simulate_group(
        10, pairs, snr=snr, moved=moved, sensor_noise=sensor_noise, random_state=seed
    )
    rows = []
    for whiten in (False, True):
        options = {"mode": mode, "whiten": whiten, "n_surrogates": 0}
        cons = [mne_pac.pac_connectivity(s, BANDS, **options) for s in subjects]
        for method in methods:
            network = mne_pac.detect_network(
                cons, method=method, n_edges=pairs, random_state=seed
            )
            hits = len(network.edges.merge(truth, on=EDGE))
            wrong = len(network.edges) - hits
            counts = (hits, wrong, pairs - hits, network.strength.size - pairs - wrong)
            rows.append({"whiten": whiten, "method": method} | scores(*counts))
    return rows


def sweep(name, values, seeds, cached, **fixed):
    """Tabulate the recovery as one setting varies."""
    rows = [
        {name: value} | row
        for value in values
        for seed in seeds
        for row in cached(recover)(seed, **{name: value}, **fixed)
    ]
    return pd.DataFrame(rows).groupby(["whiten", name, "method"]).agg(["mean", "std"])


def detect(seed, snr, depth):
    """Say whether each method finds any coupling in a recording of one pair."""
    (epochs,), _ = simulate_group(1, 1, snr=snr, depth=depth, random_state=seed)
    test = {"n_surrogates": 39, "random_state": seed}
    ged = ged_cfc(epochs, BANDS["theta"], (40, 95), **test)
    rows = [(False, "gedcfc", ged.significant().any())]
    for whiten in (False, True):
        con = mne_pac.pac_connectivity(epochs, BANDS, whiten=whiten, **test)
        for method in METHODS:
            rank = 2 if method == "parafac" else None  # the chance level, and one edge
            network = mne_pac.detect_network(
                con, method=method, rank=rank, random_state=seed
            )
            rows.append((whiten, method, not network.edges.empty))
    return rows


def detect_sources(seed, snr, depth):
    """Say the same of the coupled sources, in the bands that gedCFC is given."""
    (epochs,), _ = simulate_group(1, 1, snr=snr, depth=depth, random_state=seed)
    test = {"n_surrogates": 39, "random_state": seed}
    result = coupled_sources(epochs, [BANDS["theta"]], [(40, 95)], **test)
    return [(True, "coupled sources", result.significant().any())]


def detection(seeds, cached, detect=detect):
    """Tell recordings with a coupled pair from those with its rhythms uncoupled."""
    rows = [
        (snr, depth > 0, *row)
        for snr in SNRS
        for seed in seeds
        for depth in (0.7, 0)
        # Noise of its own at each SNR, or one false alarm would be counted five times.
        for row in cached(detect)(len(SNRS) * seed + SNRS.index(snr), snr, depth)
    ]
    table = pd.DataFrame(rows, columns=["snr", "coupled", "whiten", "method", "found"])

    def score(group):
        found, coupled = group["found"], group["coupled"]
        cases = (found & coupled, found & ~coupled, ~found & coupled, ~found & ~coupled)
        counts = [case.sum() for case in cases]
        return pd.Series(scores(*counts) | {"false alarms": counts[1]})

    return table.groupby(["whiten", "snr", "method"]).apply(score)


def chosen_rank(seed, rank):
    """Let DIFFIT choose, with noise of 10% of a random tensor's norm."""
    rng = np.random.default_rng([rank, seed])
    factors = [rng.random((size, rank)) for size in (32, 32, 4, 10)]
    tensor = np.einsum("ir,jr,kr,lr->ijkl", *factors)
    noise = rng.standard_normal(tensor.shape)
    tensor += 0.1 * noise * np.linalg.norm(tensor) / np.linalg.norm(noise)
    return parafac(tensor, random_state=seed).rank


def diffit(seeds, cached):
    """Count how often DIFFIT finds the planted rank."""
    found = {
        rank: np.mean([cached(chosen_rank)(seed, rank) == rank for seed in seeds])
        for rank in range(2, 7)
    }
    return pd.Series(found, name="share found").rename_axis("rank")


QUICK = {"snr": -6, "methods": ("average", "horpca")}
PARTS = {
    "detection": detection,
    "detection_by_sources": partial(detection, detect=detect_sources),
    "snr": partial(sweep, "snr", SNRS),
    "moved": partial(sweep, "moved", (0, 0.05, 0.1, 0.15, 0.2, 0.25)),
    "pairs": partial(sweep, "pairs", (4, 8, 12, 16, 20)),
    "front_ends": partial(sweep, "mode", ("hilbert", "rihaczek"), snr=-6),
    "sensor_noise": partial(sweep, "sensor_noise", (0.3, 1, 2), **QUICK),
    "diffit": diffit,
}


def run(part, repetitions, cache):
    """Run one experiment."""
    return part(range(repetitions), Memory(cache, verbose=0).cache)


if __name__ == "__main__":
    main(
        {name: partial(run, part) for name, part in PARTS.items()},
        options={
            "--repetitions": {"type": int, "default": 20},
            "--cache": {"help": "a folder that lets a stopped run carry on"},
        },
    )
