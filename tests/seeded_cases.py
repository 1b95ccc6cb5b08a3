"""Seeded calls of every public function and estimator, to compare releases by.

``python tests/seeded_cases.py FOLDER`` has the installed release archive them.
"""

import json
import pickle
import sys
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from coupled_signals import ENVELOPE_METHODS, MODES, as_epochs, as_raw, directed

import mne_pac
from mne_pac import decoding, decomposition, simulation, stats

NAMES, SLOW, FAST = ["Fz", "P3", "C4"], (4, 8), (45, 75)
BANDS, GRID = ({"theta": SLOW}, {"gamma": FAST}), ([4, 6], [60, 90])
SEEDED = {"n_surrogates": 30, "random_state": 0}
LABELS = np.arange(12) % 2
PICKLED_LIBRARIES = ("mne", "numpy", "pandas", "scikit-learn", "xarray")


def raw():
    return as_raw(directed((12_000,)), NAMES).set_montage("biosemi64")


def epochs(seed=0, n_times=500, **options):
    data = directed((12, n_times), seed)
    return as_epochs(data, NAMES, **options).set_montage("biosemi64")


@cache
def cons():
    return [mne_pac.pac_connectivity(epochs(n), *BANDS, **SEEDED) for n in range(12)]


def results():
    """Make a result of every class."""
    network = mne_pac.detect_network(cons()[:3])
    hfo = {"amp_band": FAST, **SEEDED}
    made = [
        mne_pac.compute_pac(epochs(), *GRID, indices="all", **SEEDED),
        cons()[0],
        network,
        network.decomposition,
        decomposition.parafac(network.tensor, 1, random_state=0),
        stats.compare(cons()[:6], cons()[6:], random_state=0),
        mne_pac.compute_mp_dpac(epochs(), indices=("Fz", "P3"), n_atoms=3, **SEEDED),
        mne_pac.compute_hfo_coupling(raw(), phase_band=SLOW, **hfo),
        mne_pac.scan_hfo_coupling(
            raw(), phase_bands=[SLOW], top_percents=[2, 20], **hfo
        ),
        decomposition.complex_parafac2(
            epochs(), 2, fmax=10, n_starts=2, random_state=0
        ),
        decomposition.ged_cfc(epochs(), SLOW, FAST, n_components=1, tmax=0.5, **SEEDED),
        decomposition.coupled_sources(raw(), *BANDS, n_components=1, **SEEDED),
    ]
    return {type(result).__name__: result for result in made}


def estimators():
    """Pair each unfitted estimator with its input."""
    signals, tensor = epochs(n_times=1000, tmin=-1), mne_pac.pac_tensor(cons())
    timing = {"sfreq": 500, "first_time": -1}
    return {
        "PACFeatures": (decoding.PACFeatures(*GRID, indices="all"), signals),
        "PACFeatures-baseline": (
            decoding.PACFeatures(*GRID, method="tort", baseline=(None, 0), **timing),
            signals.get_data(),
        ),
        "WCFC": (decoding.WCFC([6, 10], [60, 90], n_components=2), signals),
        "CoupledSources": (decoding.CoupledSources(*BANDS, n_components=1), signals),
        "HoRPCA": (decoding.HoRPCA(), tensor),
        "PARAFAC": (decoding.PARAFAC(1, random_state=0), cons()),
        "HoRPCAClassifier": (decoding.HoRPCAClassifier(), cons()),
    }


def output(estimator, X):
    classifies = hasattr(estimator, "decision_function")
    return (estimator.decision_function if classifies else estimator.transform)(X)


def values():
    """Compute numbers from every entry point, by name."""
    found = {}
    for name, result in (results() | _other_results()).items():
        for key, numbers in _numbers(result).items():
            found[f"{name}.{key}"] = numbers
    for name, (estimator, X) in estimators().items():
        found[f"{name}.output"] = output(estimator.fit(X, LABELS), X)
    for name, simulate in _simulators().items():
        simulated = simulate(random_state=0)[0]
        first = simulated[0] if isinstance(simulated, list) else simulated
        found[name] = first.get_data().ravel()[::97][:200]
    return found


def _other_results():
    pac = partial(mne_pac.compute_pac, indices=(["Fz", "Fz"], ["P3", "C4"]), **SEEDED)
    network = partial(mne_pac.pac_connectivity, **SEEDED)
    marked, long = raw(), epochs(n_times=1000, tmin=-1)
    marked.set_annotations(mne.Annotations([10], [1], ["BAD_move"]))
    made = {
        "blocks": pac(raw(), *GRID, surrogate="blocks"),
        "bad span": pac(marked, *GRID),
        "each epoch": pac(epochs(), *GRID, average="mean"),
        "default grid": mne_pac.compute_pac(raw(), picks="Fz"),
        "erpac": mne_pac.compute_erpac(epochs(), *GRID, decim=50, **SEEDED),
        "sliding": mne_pac.compute_sliding_pac(long, *GRID, window=1),
        "whitened": network(raw(), whiten=True),
        "across epochs": network(epochs(), *BANDS, across="epochs", method="dmvl"),
        "waveform": mne_pac.check_waveform(raw(), SLOW, FAST),
        "erd": mne_pac.compute_erd(long, [SLOW], baseline=(None, 0), window=0.5),
        "grand average": mne_pac.grand_average(cons()),
        "correlation": stats.correlate(cons(), np.arange(12.0), random_state=0),
        "average network": mne_pac.detect_network(cons(), method="average"),
    }
    for method in (*ENVELOPE_METHODS, "bicoherence", "antisymmetric_bicoherence"):
        made[f"raw {method}"] = pac(raw(), *GRID, method=method)
        made[f"network {method}"] = network(long, *BANDS, method=method)
    return made | {mode: pac(raw(), *GRID, mode=mode) for mode in MODES[1:]}


def _numbers(result):
    arrays = {
        mne_pac.PACNetwork: ("strength",),
        decomposition.HoRPCAResult: ("low_rank", "sparse"),
        decomposition.PARAFACResult: ("weights",),
        decomposition.ComplexPARAFAC2Result: ("patterns", "pli_spectrum"),
    }
    if type(result) in arrays:
        return {key: np.asarray(getattr(result, key)) for key in arrays[type(result)]}
    if hasattr(result, "to_data_frame"):
        result = result.to_data_frame()
    if hasattr(result, "columns"):
        return {k: v.to_numpy(float) for k, v in result.select_dtypes("number").items()}
    return {"values": np.asarray(result)}


def _simulators():
    return {
        "simulate_pac": simulation.simulate_pac,
        "simulate_dynamic_pac": simulation.simulate_dynamic_pac,
        "simulate_hfo": partial(simulation.simulate_hfo, duration=20),
        "simulate_group": partial(simulation.simulate_group, 1, n_epochs=2),
        "simulate_lagged_pair": partial(simulation.simulate_lagged_pair, n_epochs=4),
    }


def archive(folder):
    """Write whichever files the folder lacks; those that it has are never replaced."""
    fitted = {name: model.fit(X, LABELS) for name, (model, X) in estimators().items()}
    (folder / "pickles").mkdir(parents=True, exist_ok=True)
    for name, item in (results() | fitted).items():
        if name not in fitted and not (folder / f"{name}.h5").exists():
            item.save(folder / f"{name}.h5")
        if not (path := folder / "pickles" / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(item))
    if not (folder / "values.npz").exists():
        np.savez_compressed(folder / "values.npz", **values())
        versions = {name: version(name) for name in PICKLED_LIBRARIES}
        (folder / "versions.json").write_text(json.dumps(versions, indent=2) + "\n")


if __name__ == "__main__":
    mne.set_log_level("WARNING")
    archive(Path(sys.argv[1]))
