"""How well the decoding estimators tell classes apart, beside simpler features.

Run ``python benchmarks/decoding.py [PART ...]``; with no part, all but ``timing`` run.
The PhysioNet files are read from the folder ``MNE_PAC_TEST_DATA``, or else from MNE's.
"""

import os
from functools import partial

import mne
import numpy as np
import pandas as pd
from helpers import (
    cpu_seconds,
    main,
    timed,
)
from scipy.signal import periodogram
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import f1_score
from sklearn.model_selection import (
    GroupKFold,
    RepeatedStratifiedKFold,
    StratifiedKFold,
    cross_val_predict,
    cross_val_score,
    permutation_test_score,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import mne_pac
from mne_pac.decoding import PARAFAC, WCFC, HoRPCA, HoRPCAClassifier, PACFeatures
from mne_pac.simulation import simulate_group, simulate_pac

LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
REPEATED = RepeatedStratifiedKFold(n_splits=5, n_repeats=10, random_state=0)
ONCE = StratifiedKFold(5, shuffle=True, random_state=0)
RUNS = {"hands, feet": [6, 10, 14], "left, right": [4, 8, 12]}
MOTOR = {"sfreq": 160, "first_time": -1}
N_SUBJECTS = 20
SHARED = [("F3", "PO4", "theta"), ("C5", "FC4", "alpha"), ("P7", "AF4", "alpha")]
OWN = (
    [("Fz", "P3", "theta"), ("FC6", "O1", "theta")],
    [("Cz", "F7", "theta"), ("P6", "CP5", "theta")],
)


def accuracy(X, y, *steps, cv=REPEATED):
    """Cross-validate some steps, followed by shrinkage LDA."""
    return cross_val_score(make_pipeline(*steps, LDA), X, y, cv=cv).mean()


def band_power(data, sfreq):
    """Take the logarithm of each channel's power in bands of 4 Hz, from 4 Hz up."""
    freqs, power = periodogram(data, sfreq, "hann")
    lows = np.arange(4, min(sfreq / 2, 100), 4)
    bands = [power[..., (freqs >= low) & (freqs < low + 4)].mean(-1) for low in lows]
    return np.log(np.hstack(bands))


def imagery(runs):
    """Cut subject 1's trials from -1 to 4 s, with an average reference."""
    path = os.environ.get("MNE_PAC_TEST_DATA")
    files = mne.datasets.eegbci.load_data(1, runs, path=path, update_path=False)
    raw = mne.concatenate_raws([mne.io.read_raw_edf(f, preload=True) for f in files])
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
    raw.set_eeg_reference()
    epochs = mne.Epochs(raw, events, tmin=-1, tmax=4, baseline=None, preload=True)
    return epochs, epochs.events[:, 2]


def physionet():
    """Decode motor imagery from C3 and C4, and by CSP from all channels."""
    scores = {}
    for task, runs in RUNS.items():
        epochs, y = imagery(runs)
        pair = epochs.get_data(["C3", "C4"])
        during = epochs.get_data(["C3", "C4"], tmin=0.5)
        mu_beta = epochs.copy().filter(8, 30).get_data(tmin=0.5)
        coupling = PACFeatures(tmin=0.5, **MOTOR).transform(pair)
        wcfc = partial(WCFC, **MOTOR)
        scores[f"{task} ({len(y)} trials)"] = {
            "WCFC": accuracy(pair, y, wcfc()),
            "WCFC, log=False": accuracy(pair, y, wcfc(log=False)),
            "WCFC, baseline=None": accuracy(pair, y, wcfc(baseline=None, tmin=0.5)),
            "WCFC, cross_only": accuracy(pair, y, wcfc(cross_only=True)),
            "PACFeatures": accuracy(coupling, y),
            "band power": accuracy(band_power(during, MOTOR["sfreq"]), y),
            "CSP, 64 channels": accuracy(mu_beta, y, mne.decoding.CSP(4)),
            "cross_share_": wcfc().fit(pair, y).cross_share_.mean(),
        }
    return pd.DataFrame(scores)


def shuffled():
    """Decode hands against feet with the labels in random orders."""
    epochs, y = imagery(RUNS["hands, feet"])
    model = make_pipeline(WCFC(**MOTOR), LDA)
    score, null, pvalue = permutation_test_score(
        model, epochs.get_data(["C3", "C4"]), y, cv=ONCE, n_permutations=99
    )
    summary = {"mean": null.mean(), "deviation": null.std(), "highest": null.max()}
    return pd.Series({"true labels": score, "p": pvalue} | summary)


def equal_power(seed, snr, phase=np.pi, n_each=50):
    """Make two classes of 4 s at 500 Hz, coupled in the second only.

    The first is coupled too, until each epoch gets another's spectrum from 30 Hz up.
    Lowering the depth instead would remove the sidebands, which band power sees.
    """
    epochs, _ = simulate_pac(
        preferred_phase=phase,
        snr=snr,
        duration=4,
        n_epochs=2 * n_each,
        random_state=seed,
    )
    spectra = np.fft.rfft(epochs.get_data())
    fast = spectra[:n_each, :, 30 * 4 :]
    fast[:] = np.roll(fast, n_each // 2, axis=0)
    return np.fft.irfft(spectra), np.repeat([0, 1], n_each)


def coupling_only():
    """Decode classes that differ in nothing but coupling."""
    timed = {"sfreq": 500, "first_time": -1}
    rows = []
    for where, phase, snr in (
        ("trough", np.pi, 10),
        ("trough", np.pi, 0),
        ("flank", np.pi / 2, 10),
    ):
        for seed in range(3):
            X, y = equal_power(seed, snr, phase)
            score = partial(accuracy, y=y, cv=ONCE)
            row = {
                "PACFeatures": score(PACFeatures(**timed).transform(X)),
                "band power": score(band_power(X, timed["sfreq"])),
            }
            for option in (None, "quadrature", "cross_only"):
                wcfc = WCFC(**timed, **({option: True} if option else {}))
                row[f"WCFC, {option or 'defaults'}"] = accuracy(X, y, wcfc, cv=ONCE)
            rows.append({"coupling": f"{where}, {snr} dB"} | row)
    groups = pd.DataFrame(rows).groupby("coupling", sort=False)
    return groups.agg(["mean", "min"]).T


def two_conditions(snr, whiten=False):
    """Make each subject's network in two conditions, ``(40, 64, 64, 4)``.

    One seed gives both conditions the same widespread coupling; they take different
    subjects of its group, so that they share no noise.
    """
    cons = []
    for index, own in enumerate(OWN):
        group, _ = simulate_group(
            (index + 1) * N_SUBJECTS,
            SHARED + own,
            snr=snr,
            widespread_snr=6,
            random_state=0,
        )
        cons += [
            mne_pac.pac_connectivity(epochs, whiten=whiten, n_surrogates=0)
            for epochs in group[-N_SUBJECTS:]
        ]
    return mne_pac.pac_tensor(cons).transpose("subject", ...).to_numpy()


def f_measure(model, X):
    """Pool the predictions of 5 folds, each of which holds out 4 whole subjects."""
    y, subjects = np.divmod(np.arange(len(X)), N_SUBJECTS)
    predicted = cross_val_predict(model, X, y, groups=subjects, cv=GroupKFold(5))
    return f1_score(y, predicted, average="macro")


def networks():
    """Classify networks by their sparse parts, their components or their average."""
    nearest = KNeighborsClassifier(1)
    average = FunctionTransformer(lambda X: X.mean(axis=-1).reshape(len(X), -1))
    models = {
        "HoRPCAClassifier": HoRPCAClassifier(),
        "PARAFAC": make_pipeline(PARAFAC(random_state=0), nearest),
        "PARAFAC, rank 12": make_pipeline(PARAFAC(12, random_state=0), nearest),
        "averaging": make_pipeline(average, nearest),
    }
    scores = {}
    for snr, whiten in ((6, False), (3, False), (0, False), (0, True)):
        X = two_conditions(snr, whiten)
        scores[f"{snr} dB", f"{whiten=}"] = {
            name: f_measure(m, X) for name, m in models.items()
        }
    return pd.DataFrame(scores)


def checks():
    """Run all of scikit-learn's checks on the estimators of tensors, as they come."""
    counts = {
        type(estimator).__name__: pd.Series(
            [
                result["status"]
                for result in check_estimator(estimator, on_fail=None, on_skip=None)
            ]
        ).value_counts()
        for estimator in (HoRPCA(), PARAFAC(), HoRPCAClassifier())
    }
    return pd.DataFrame(counts)


def latency():
    """Time one epoch of 2 channels and 4 s, in CPU ms: the median of 100 transforms."""
    rows = {}
    for sfreq in (160, 250, 512, 1000):
        data = np.random.default_rng(0).normal(size=(10, 2, 4 * sfreq))
        info = mne.create_info(2, sfreq, "eeg")
        epochs, y = mne.EpochsArray(data, info, tmin=-1), np.arange(10) % 2
        for model in (WCFC().fit(epochs, y), PACFeatures().fit(epochs)):
            for form, X in (("array", data[:1]), ("Epochs", epochs[0])):
                times = [cpu_seconds(model.transform, X) for _ in range(100)]
                rows[type(model).__name__, form, sfreq] = 1e3 * np.median(times)
    return pd.Series(rows).unstack()


def timing():
    """Time five folds of HoRPCAClassifier, after the latencies."""
    print(latency().round(1))
    X = two_conditions(6)
    score, seconds, _ = timed(f_measure, HoRPCAClassifier(), X)
    return pd.Series({"F": score, "CPU seconds": seconds})


if __name__ == "__main__":
    main([physionet, shuffled, coupling_only, networks, checks], [latency, timing])
