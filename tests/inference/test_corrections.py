"""Corrections for multiple comparisons."""

import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, coupled
from scipy import ndimage, stats

from mne_pac import compute_pac
from mne_pac._inference.clusters import grid_adjacency, in_order
from mne_pac._inference.corrections import correct_pvalues
from mne_pac._inference.null import CLUSTER_THRESHOLD, NullTest

PVALUES = np.array([0.01, 0.04, np.nan, 0.03, 0.005])


@pytest.mark.parametrize(
    ("correction", "expected"),
    [
        (None, PVALUES),
        ("bonferroni", [0.04, 0.16, np.nan, 0.12, 0.02]),
        ("holm", [0.03, 0.06, np.nan, 0.06, 0.02]),
        ("fdr", [0.02, 0.04, np.nan, 0.04, 0.02]),
        ("fdr_by", np.array([0.02, 0.04, np.nan, 0.04, 0.02]) * 25 / 12),
    ],
)
def test_worked_example_in_which_nan_is_no_test(correction, expected):
    np.testing.assert_allclose(correct_pvalues(PVALUES, correction), expected)


def test_fdr_agrees_with_mne():
    pvalues = np.random.default_rng(0).random((6, 7)) ** 3
    _, expected = mne.stats.fdr_correction(pvalues)
    np.testing.assert_allclose(correct_pvalues(pvalues, "fdr"), expected)


def test_clusters_agree_with_image_labelling():
    values = np.random.default_rng(0).standard_normal((100, 8, 9))
    values = ndimage.gaussian_filter(values, (0, 1, 1))
    values[0, 2:5, 3:6] += 1

    def masses(scores):
        labels, _ = ndimage.label(scores > CLUSTER_THRESHOLD)
        return np.bincount(labels.ravel(), scores.ravel())[labels] * (labels > 0)

    observed, *null = (masses(scores) for scores in stats.zscore(values))
    expected = (1 + sum(other.max() >= observed for other in null)) / 100
    lattice = grid_adjacency(in_order(np.arange(8)), in_order(np.arange(9)))
    found = NullTest.from_draws(values).corrected("cluster", lambda: lattice)
    np.testing.assert_allclose(found, expected)
    assert found.min() == 0.01


@pytest.mark.parametrize(
    "correction", ["maxstat", "cluster", "fdr", "fdr_by", "holm", "bonferroni"]
)
def test_each_correction_keeps_the_truth_and_drops_the_rest(correction):
    data = np.stack([coupled(), coupled(depth=0, seed=1)])
    pac = compute_pac(data, [3, 6], [55, 60, 120], sfreq=SFREQ, n_surrogates=1000)
    mask = pac.significant(correction=correction)
    assert mask[0, 1, :2].all()
    assert not mask[1].any()


def test_a_correction_that_cannot_pass_warns():
    pac = compute_pac(coupled(), sfreq=SFREQ, n_surrogates=50)
    with pytest.warns(RuntimeWarning, match="no p-value is small enough.*'maxstat'"):
        assert not pac.significant(correction="bonferroni").any()
    with pytest.warns(RuntimeWarning, match="n_surrogates=999"):
        assert not pac.significant(0.001).any()
    with pytest.raises(ValueError, match="correction must be one of"):
        pac.significant(correction="max")
    with pytest.raises(ValueError, match="no surrogate test"):
        compute_pac(coupled(), [6], [60], sfreq=SFREQ).significant()
