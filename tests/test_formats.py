"""Every class of result saves and loads, and files of earlier releases stay whole."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from coupled_signals import as_epochs, as_raw, directed

import mne_pac
from mne_pac import _results, decomposition
from mne_pac._results.manifest import encode

ARCHIVE = Path(__file__).parent / "formats"
NAMES, SLOW, FAST = ["Fz", "P3", "C4"], (4, 8), (45, 75)


def one_of_each():
    raw = as_raw(directed((12_000,)), NAMES).set_montage("biosemi64")
    epochs = as_epochs(directed((12, 500)), NAMES).set_montage("biosemi64")
    seeded = {"n_surrogates": 30, "random_state": 0}
    subjects = [as_epochs(directed((12, 500), seed), NAMES) for seed in range(12)]
    cons = [
        mne_pac.pac_connectivity(inst, {"theta": SLOW}, {"gamma": FAST}, **seeded)
        for inst in subjects
    ]
    network = mne_pac.detect_network(cons[:3])
    hfo = {"amp_band": FAST, "n_surrogates": 30}
    results = [
        mne_pac.compute_pac(epochs, [4, 6], [60, 90], indices="all", **seeded),
        cons[0],
        network,
        network.decomposition,
        decomposition.parafac(network.tensor, 1, random_state=0),
        mne_pac.stats.compare(cons[:6], cons[6:], random_state=0),
        mne_pac.compute_mp_dpac(epochs, indices=("Fz", "P3"), n_atoms=3, **seeded),
        mne_pac.compute_hfo_coupling(raw, phase_band=SLOW, **hfo),
        mne_pac.scan_hfo_coupling(raw, phase_bands=[SLOW], top_percents=[2, 20], **hfo),
        decomposition.complex_parafac2(epochs, 2, fmax=10, n_starts=2, random_state=0),
        decomposition.ged_cfc(epochs, SLOW, FAST, n_components=1, tmax=0.5, **seeded),
    ]
    return {type(result).__name__: result for result in results}


@pytest.fixture(scope="module")
def results():
    return one_of_each()


def taken_apart(result):
    arrays = {}
    return encode(result, "arrays", arrays), arrays


@pytest.mark.parametrize("name", _results.__all__)
def test_every_class_returns_exactly(results, name, tmp_path):
    results[name].save(tmp_path / "result.h5")
    read = mne_pac.read_pac(tmp_path / "result.h5")
    assert type(read) is type(results[name])
    assert repr(read) == repr(results[name])
    np.testing.assert_equal(taken_apart(read), taken_apart(results[name]))


@pytest.mark.parametrize("name", _results.__all__)
def test_files_of_format_1_open_whole(name):
    fname = ARCHIVE / "1" / f"{name}.h5"
    read = mne_pac.read_pac(fname)
    assert type(read).__name__ == name
    assert read.plot(show=False).axes

    stored = {}
    with h5py.File(fname) as file:
        file["mne_pac/arrays"].visititems(
            lambda key, node: (
                stored.update({f"arrays/{key}": node[()]})
                if isinstance(node, h5py.Dataset)
                else None
            )
        )
    _, arrays = taken_apart(read)
    assert stored
    np.testing.assert_equal({key: arrays[key] for key in stored}, stored)
