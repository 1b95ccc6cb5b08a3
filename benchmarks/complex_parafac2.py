"""Complex PARAFAC2 on simulated alpha pairs, beside PARAFAC and sensor PLI.

Usage: python benchmarks/complex_parafac2.py [PART ...], where the parts are exact,
detection, false_alarms, accuracy, eeglab and timing.
"""

import mne
import numpy as np
import pandas as pd
from helpers import data_folder, main, timed
from mne_connectivity import spectral_connectivity_epochs

from mne_pac._inference.null import NullTest
from mne_pac.decomposition import complex_parafac2
from mne_pac.decomposition._complex_parafac2 import solver
from mne_pac.decomposition._complex_parafac2.phase_lag import (
    phase_lag_draws,
    phase_lag_index,
)
from mne_pac.simulation import simulate_lagged_pair
from mne_pac.simulation._head import sphere_forward, sphere_head
from mne_pac.simulation._lagged_pair import octants
from mne_pac.simulation._noise import band_noise

ALPHA = (8, 12)
RATIOS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
N_DATA_SETS = 20  # for each ratio; half are coupled
FITS = [
    ("parafac2", 2),
    ("parafac2", 4),
    ("parafac2", 8),
    ("parafac", 2),
    ("parafac", 8),
]
N_STARTS = {"parafac2": 2, "parafac": 1}


def octants_of(patterns):
    """Give the octant of the lead field that each pattern is most like."""
    head = sphere_head()
    gain = head.gain - head.gain.mean(axis=0)
    likeness = np.abs(patterns.T @ gain) / np.linalg.norm(gain, axis=0)
    return octants(head.positions)[likeness.argmax(axis=1)]


def loc(found, truth):
    """Score +0.5 for each true source whose octant was named, else -0.5."""
    positions = sphere_head().positions
    places = [(positions == at).all(axis=1).argmax() for at in truth["positions"]]
    return len(set(found) & set(octants(positions)[places])) - 1


def coefficients(epochs):
    """Give Hann-tapered coefficients at 1 to 40 Hz, (epochs, channels, 1, freqs)."""
    taper = np.hanning(len(epochs.times) + 1)[:-1]
    return np.fft.rfft(epochs.get_data() * taper)[:, :, np.newaxis, 1:41]


def is_coupled(sources, seed):
    """Test alpha PLI between all pairs of signals, by the maximum statistic."""
    band = sources[..., ALPHA[0] - 1 : ALPHA[1]]
    draws = phase_lag_draws(band, 200, np.random.default_rng(seed))
    return NullTest.from_draws(draws).corrected("maxstat").min() <= 0.05


def score_components(epochs, truth, model, rank, seed):
    """Fit one model, and score it."""
    result = complex_parafac2(
        epochs, rank, model=model, n_starts=N_STARTS[model], random_state=seed
    )
    pairs = result.test_pairs(*ALPHA, random_state=seed)
    pair = result.strongest_pair(*ALPHA, weighted=True)
    fitted, rotated = result.patterns[:, pair], result.pair_patterns(pair)
    return {
        "method": f"{model} {rank}",
        "EV": result.explained_variance,
        "converged": result.converged,
        "PLI": pairs["pli"].max(),
        "found": pairs["pvalue_corrected"].min() <= 0.05,
        "LOC": loc(octants_of(rotated), truth),
        "LOC fitted": loc(octants_of(fitted), truth),
        "cosine": np.abs(truth["patterns"].T @ rotated).max(axis=1).min(),
        "cosine fitted": np.abs(truth["patterns"].T @ fitted).max(axis=1).min(),
    }


def score_sensors(epochs, truth, seed):
    """Score sensor PLI, placing the sources under the two most coupled sensors."""
    pli = spectral_connectivity_epochs(
        epochs, method="pli", mode="fourier", fmin=8, fmax=12, faverage=True
    ).get_data("dense")[..., 0]
    sensors = np.eye(len(pli))[:, np.unravel_index(pli.argmax(), pli.shape)]
    return {
        "method": "sensors",
        "PLI": pli.max(),
        "found": is_coupled(coefficients(epochs), seed),
        "LOC": loc(octants_of(sensors), truth),
    }


def exact(n_models=5):
    """Recover models without noise: 16 channels, 20 frequencies, 30 epochs."""
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    for rank in (2, 4, 6):
        rows = []
        for seed in range(n_models):
            patterns = rng.standard_normal((16, rank))
            patterns /= np.linalg.norm(patterns, axis=0)
            mixing = normal(20, rank, 1) * (np.eye(rank) + 0.3 * normal(rank, rank))
            sources = (mixing @ np.linalg.qr(normal(20, 30, rank)).Q.mT).T
            result = complex_parafac2(
                patterns @ sources, rank, freqs=np.arange(1, 21), random_state=seed
            )
            cosines = result.patterns.T @ patterns
            matched = result.patterns @ (np.sign(cosines) * (abs(cosines) > 0.999))
            error, rises = abs(matched - patterns).max(), np.diff(result.loss) > 0
            rows.append([error, np.sqrt(result.loss[-1]), rises.sum()])
        worst = "pattern error {:.0e}, relative residual {:.0e}, {:.0f} rises of loss"
        print(f"Rank {rank}, worst of {n_models}:", worst.format(*np.max(rows, axis=0)))


def detection():
    """Print explained variance, CONN and LOC against power ratio and rank."""
    rows = []
    for seed, ratio in enumerate(np.repeat(RATIOS, N_DATA_SETS), start=1000):
        coupled = bool(seed % 2)
        epochs, truth = simulate_lagged_pair(
            coupled=coupled, power_ratio=ratio, random_state=seed
        )
        scores = [score_components(epochs, truth, *fit, seed) for fit in FITS]
        scores.append(score_sensors(epochs, truth, seed))
        rows += [{"ratio": ratio, "coupled": coupled, **score} for score in scores]
    table = pd.DataFrame(rows)
    table["correct"] = table["found"] == table["coupled"]
    table["CONN"] = np.where(table["correct"], 1, -2)
    for name, part, columns in (
        ("all", table, ("EV", "correct", "CONN", "LOC", "LOC fitted")),
        ("coupled", table[table["coupled"]], ("LOC", "LOC fitted")),
    ):
        for column in columns:
            means = part.pivot_table(column, "method", "ratio").astype(float)
            print(f"\n{column}, {name} data sets\n{means.round(2).to_string()}")
    for lowest in (RATIOS[0], 0.6):
        part = table[table["ratio"] >= lowest].drop(columns="ratio")
        for by in (["method"], ["coupled", "method"]):
            means = part.groupby(by).mean().astype(float).round(3)
            print(f"\nRatios from {lowest} up\n{means.to_string()}")


def false_alarms(n_data_sets=100):
    """Count false alarms when the two places share an alpha rhythm without a lag."""
    alarms = []
    for seed in range(n_data_sets):
        epochs, truth = simulate_lagged_pair(coupled=False, random_state=seed)
        data, rng = epochs.get_data(), np.random.default_rng(seed)
        shared = band_noise((len(data), 1, data.shape[-1]), 100.0, ALPHA, rng).real
        added = truth["patterns"].sum(axis=1, keepdims=True) * shared
        data += added * data.std() / added.std()
        epochs = mne.EpochsArray(data, epochs.info)
        result = complex_parafac2(epochs, 4, n_starts=1, random_state=seed)
        alarms.append(is_coupled(result.sources, seed))
    print(f"\nFalse alarms at zero lag: {sum(alarms)} in {n_data_sets} data sets")


def accuracy(n_data_sets=40):
    """Compare two ways to estimate the sources with the true sources' alpha PLI."""
    errors = []
    for seed in range(n_data_sets):
        epochs, truth = simulate_lagged_pair(random_state=seed)
        result = complex_parafac2(epochs, 4, n_starts=1, random_state=seed)
        true = mne.EpochsArray(truth["time_courses"], mne.create_info(2, 100, "eeg"))
        (expected,), *estimates = (
            phase_lag_index(sources[..., ALPHA[0] - 1 : ALPHA[1]])
            for sources in (
                coefficients(true),
                result.sources,
                modelled(epochs, result),
            )
        )
        errors.append([abs(p[p.mean(1).argmax()] - expected).mean() for p in estimates])
    filtered, model = np.mean(errors, axis=0)
    print(
        f"\nMean error of PLI at each of 8-12 Hz, in {n_data_sets} data sets of rank 4"
    )
    print(f"real filters {filtered:.3f}, modelled P H Q {model:.3f}")


def modelled(epochs, result):
    """Give the model's own sources, P(f) H Q(f), shaped like ``result.sources``."""
    slices = coefficients(epochs)[:, :, 0].T
    fit = solver.fit(solver.Parafac2.of(slices), result.patterns, 2000, 1e-6)
    patterns, profiles, loadings = fit.factors
    mixing = profiles[:, :, np.newaxis] * loadings
    left, _, right = np.linalg.svd((patterns @ mixing).conj().mT @ slices, False)
    return (mixing @ left @ right).T[:, :, np.newaxis]


def eeglab():
    """Print the components of the EEGLAB sample epochs."""
    folder = data_folder() / "eeglab"
    epochs = mne.read_epochs_eeglab(next(folder.glob("*.set")))
    epochs.drop_channels(["EOG1", "EOG2"]).set_eeg_reference()
    result = complex_parafac2(epochs, 6, random_state=0)
    print(result, result.starts.round(4), sep="\n")
    for index, pattern in enumerate(result.patterns.T):
        print(
            f"Component {index}: largest at {epochs.ch_names[pattern.argmax()]}, peak "
            f"{result.freqs[result.spectra[index].argmax()]:.1f} Hz, stability "
            f"{result.stability[index]:.2f}"
        )
    print(result.test_pairs(*ALPHA, random_state=0).head().round(3))


def timing():
    """Time 108 channels x 40 frequencies x 180 epochs at rank 8, with 10 starts."""
    forward, info = sphere_forward("biosemi128")
    forward = mne.pick_channels_forward(forward, info["ch_names"][:108])
    epochs, _ = simulate_lagged_pair(forward=forward, random_state=0)
    for n_jobs in (1, 2):
        result, cpu, wall = timed(
            complex_parafac2, epochs, 8, random_state=0, n_jobs=n_jobs
        )
        print(f"n_jobs={n_jobs}: {wall:.1f} s, {cpu:.1f} s of CPU (target 30 s)")
    print(result)


if __name__ == "__main__":
    main(
        [exact, detection, false_alarms, accuracy], [eeglab, timing], log_level="ERROR"
    )
