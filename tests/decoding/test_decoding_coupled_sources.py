"""Coupled sources in scikit-learn pipelines."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_pac.decoding import CoupledSources
from mne_pac.simulation import plant_coupling

BANDS = {"theta": (4, 7)}, {"gamma": (31, 60)}
LABELS = np.array(["on", "off"] * 30)


@pytest.fixture(scope="module")
def planted():
    """Both classes hold the same rhythms, which are coupled in only one."""
    montage = mne.channels.make_standard_montage("biosemi16")
    info = mne.create_info(montage.ch_names, 160, "eeg").set_montage(montage)
    noise = 1e-5 * np.random.default_rng(0).standard_normal((60, 16, 640))
    (on, truth), (off, _) = (
        plant_coupling(mne.EpochsArray(noise, info), 1, snr=6, depth=d, random_state=0)
        for d in (1, 0)
    )
    data = np.where((LABELS == "on")[:, None, None], on.get_data(), off.get_data())
    return mne.EpochsArray(data, info), truth


def test_a_pipeline_tells_coupling_from_none_but_not_shuffled_labels(planted):
    model = make_pipeline(
        CoupledSources(*BANDS, n_components=1), LinearDiscriminantAnalysis()
    )
    assert cross_val_score(model, planted[0], LABELS, cv=2).mean() > 0.9
    shuffled = np.random.default_rng(0).permutation(LABELS)
    assert cross_val_score(model, planted[0], shuffled, cv=2).mean() < 0.7


def test_features_are_named_and_belong_to_the_patterns(planted):
    epochs, truth = planted
    model = CoupledSources(*BANDS, n_components=2).fit(epochs, LABELS)
    assert model.get_feature_names_out()[2] == "theta-gamma_on_0"
    assert (
        abs(np.corrcoef(model.amp_patterns_[:, 2], truth["amp_pattern"][0])[0, 1])
        > 0.95
    )
    features = model.transform(epochs)
    assert features[::2, 2].mean() > 0.3 > 0.05 > abs(features[1::2, 2].mean())
    assert_allclose(model.transform(epochs[7]), features[7:8], atol=1e-5)
    data = epochs.get_data()
    from_array = CoupledSources(*BANDS, n_components=2, sfreq=160).fit(data, LABELS)
    assert_allclose(from_array.transform(data), features, atol=1e-5)
