"""Small groups and tensors with a known truth, for the tests of networks."""

from functools import cache

import numpy as np

import mne_pac
from mne_pac.simulation import simulate_group

CHANNELS = ["Fp1", "F7", "F1", "Fz", "F2", "F8", "FCz",
            "T7", "C3", "Cz", "C4", "T8", "P3", "P1", "Pz",
            "P4", "PO4", "O1", "O2"]  # fmt: skip
PAIRS = [("Fz", "P3", "theta"), ("O2", "C4", "alpha")]
EDGES = {("Fz", "P3", "theta-gamma"), ("O2", "C4", "alpha-gamma")}


@cache
def recordings(**options):
    """Simulate five subjects. They are shared, so copy one before changing it."""
    options = {"snr": 10, "n_epochs": 20, "random_state": 0} | options
    subjects, _ = simulate_group(5, PAIRS, **options)
    return [epochs.pick(CHANNELS) for epochs in subjects]


def connect(epochs, phase_bands=None, **options):
    bands = phase_bands or {"theta": (4, 7), "alpha": (8, 12)}
    options = {"n_surrogates": 59, "random_state": 0} | options
    return mne_pac.pac_connectivity(epochs, bands, **options)


@cache
def group(**options):
    return [connect(epochs) for epochs in recordings(**options)]


@cache
def uneven_group():
    """Give each subject other bad channels, and another order of channels."""
    bads = [["Fz"], ["T7", "P3"], ["Fp1"], ["O1", "F8"], []]
    rng, cons = np.random.default_rng(0), []
    for epochs, own in zip(recordings(), bads, strict=True):
        shuffled = epochs.copy().reorder_channels(rng.permutation(CHANNELS).tolist())
        shuffled.info["bads"] = own
        cons.append(connect(shuffled))
    return cons


def edges_of(table):
    columns = table[["phase_channel", "amp_channel", "band_pair"]]
    return set(columns.itertuples(index=False, name=None))


def low_rank(shape, rank, seed=0):
    """Give a sum of random non-negative outer products, and its factors."""
    rng = np.random.default_rng(seed)
    factors = [rng.random((size, rank)) for size in shape]
    terms = [x for mode, factor in enumerate(factors) for x in (factor, [mode, 9])]
    return np.einsum(*terms, range(len(shape))), factors
