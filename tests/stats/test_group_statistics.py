"""The array-level group tests, against SciPy and MNE."""

import itertools

import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_pac.stats import compare, correlate

ALTERNATIVES = {0: "two-sided", 1: "greater", -1: "less"}
tails = pytest.mark.parametrize("tail", ALTERNATIVES)


def labelled(values):
    return xr.DataArray(values, dims=("subject", "time"))


def draw(seed, n_a, n_b, n_cells=6, missing=False):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(0.7, 1, (n_a, n_cells)), rng.normal(0, 2, (n_b, n_cells))
    if missing:
        a[0, 1] = b[1, 1] = b[2, 3] = np.nan
    return a, b


def exact(samples, statistic, kind, tail):
    return stats.permutation_test(
        samples,
        statistic,
        permutation_type=kind,
        n_resamples=np.inf,
        alternative=ALTERNATIVES[tail],
    ).pvalue


@tails
def test_paired_permutations_match_scipy(tail):
    a, b = draw(0, 8, 8, missing=True)
    result = compare(labelled(a), labelled(b), tail=tail)
    assert_allclose(
        result.statistic, stats.ttest_rel(a, b, nan_policy="omit").statistic
    )
    assert_allclose(result.get_data(), np.nanmean(a - b, axis=0))
    assert_allclose(
        result.pvalues, exact([np.nan_to_num(a - b)], np.mean, "samples", tail)
    )
    assert_array_equal(result.n_subjects, [8, 6, 8, 7, 8, 8])
    assert result.settings["n_permutations"] == 255


def test_maxstat_matches_mne():
    a, b = draw(1, 9, 9)
    _, expected, _ = mne.stats.permutation_t_test(a - b, n_permutations="all")
    result = compare(labelled(a), labelled(b))
    assert_allclose(result.pvalues_corrected, expected, atol=2 / 256)


@pytest.mark.parametrize("tail", [1, -1])
def test_unpaired_permutations_match_scipy(tail):
    def welch(a, b, axis):
        return stats.ttest_ind(a, b, axis=axis, equal_var=False, nan_policy="omit")[0]

    a, b = draw(2, 4, 6, missing=True)
    result = compare(labelled(a), labelled(b), paired=False, tail=tail)
    assert_allclose(result.statistic, welch(a, b, 0))
    whole = [0, 2, 4, 5]
    expected = exact([a[:, whole], b[:, whole]], welch, "independent", tail)
    assert_allclose(result.pvalues[whole], expected)


@tails
@pytest.mark.parametrize("size", [12, 70])
def test_rank_tests_match_scipy(tail, size):
    a, b = draw(3, size, size, missing=True)
    ours = {"tail": tail, "correction": None}
    theirs = {"alternative": ALTERNATIVES[tail], "nan_policy": "omit"}
    theirs["method"] = "exact" if size < 30 else "asymptotic"
    result = compare(labelled(a), labelled(b), test="wilcoxon", **ours)
    spelled = theirs if size < 30 else theirs | {"method": "approx"}  # for SciPy 1.14
    assert_allclose(
        result.pvalues, stats.wilcoxon(a - b, correction=True, **spelled)[1]
    )
    result = compare(labelled(a), labelled(b), test="ranksum", paired=False, **ours)
    assert_allclose(
        [result.statistic, result.pvalues], stats.mannwhitneyu(a, b, **theirs)
    )


@tails
def test_rank_tests_are_exact_on_sparse_values(tail):
    a, b = (np.maximum(values.round(), 0) for values in draw(4, 6, 6))
    a[:, 0] = b[:, 0] = 0
    options = {"tail": tail, "correction": None}
    result = compare(labelled(a), labelled(b), test="ranksum", paired=False, **options)
    ranks = np.split(stats.rankdata(np.vstack([a, b]), axis=0), 2)
    expected = exact(ranks, lambda x, y, axis: x.sum(axis), "independent", tail)
    assert_allclose(result.pvalues, expected)
    result = compare(labelled(a), labelled(b), test="wilcoxon", **options)
    signed = np.sign(a - b) * (
        stats.rankdata(abs(a - b), axis=0) - (a == b).sum(axis=0)
    )
    assert_allclose(result.pvalues, exact([signed], np.sum, "samples", tail))
    assert result.pvalues[0] == 1


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_correlation_matches_scipy(method):
    values = draw(5, 3, 25, missing=True)[1]
    covariate = np.exp(np.nan_to_num(values[:, 3]) / 3) + values[:, 4] / 10
    result = correlate(labelled(values), covariate, method=method, random_state=0)
    reference = getattr(stats, f"{method}r")
    for cell, column in enumerate(values.T):
        known = ~np.isnan(column)
        r, pvalue = reference(column[known], covariate[known])
        assert result.get_data()[cell] == pytest.approx(r)
        assert result.pvalues[cell] == pytest.approx(pvalue, abs=0.06)
    assert np.flatnonzero(result.significant()).tolist() == [3]


@pytest.mark.parametrize("design", ["paired", "unpaired", "covariate"])
@tails
def test_clusters_find_a_weak_broad_effect(design, tail):
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, 16, 60))
    a[:, 20:35] += 1.1 * (tail or -1)
    a[0, 25] = np.nan
    options = {"correction": "cluster", "tail": tail, "n_permutations": 100}
    if design == "covariate":
        both = labelled(np.vstack([a, b]))
        result = correlate(both, [1] * 16 + [0] * 16, random_state=0, **options)
    else:
        paired = design == "paired"
        result = compare(
            labelled(a), labelled(b), paired=paired, random_state=0, **options
        )
    found = np.flatnonzero(result.significant())
    assert len(found) >= 8
    assert found.min() >= 18
    assert found.max() <= 36


def test_clusters_match_mne():
    a, b = draw(6, 8, 8, n_cells=30)
    result = compare(labelled(a + 1), labelled(b), correction="cluster")
    _, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(a + 1 - b)
    largest = clusters[pvalues.argmin()]
    assert_allclose(result.pvalues_corrected[largest], pvalues.min(), atol=0.02)


def test_two_sided_clusters_face_the_largest_mass_of_either_sign():
    def largest_mass(a, b):
        t = stats.ttest_ind(a, b, equal_var=False).statistic
        z = np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), 8))
        runs = np.split(z, np.flatnonzero(np.diff(np.sign(z) * (abs(z) > 1.96))) + 1)
        return max((abs(run.sum()) for run in runs if abs(run[0]) > 1.96), default=0)

    values = np.random.default_rng(0).standard_normal((10, 60))
    a, b = np.split(values, 2)
    null = [
        largest_mass(values[list(first)], np.delete(values, first, axis=0))
        for first in itertools.combinations(range(10), 5)
    ]
    expected = np.mean(np.array(null) >= null[0] - 1e-9)
    assert 0.1 < expected < 0.8
    options = {"paired": False, "correction": "cluster", "random_state": 0}
    result = compare(labelled(a), labelled(b), **options)
    assert result.pvalues_corrected.min() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("paired", [True, False])
def test_like_with_like_keeps_its_error_rate(paired):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(100):
        values = rng.exponential(size=(2, 8, 30))
        values[rng.random(values.shape) < 0.1] = np.nan
        options = {"paired": paired, "n_permutations": 100, "random_state": rng}
        alarms.append(compare(*map(labelled, values), **options).significant(0.2).any())
    assert 0.1 <= np.mean(alarms) <= 0.3


@given(st.integers(0, 100), st.sampled_from([1e-13, 1e6]), st.booleans())
def test_scale_offset_and_side_do_not_matter(seed, scale, paired):
    a, b = draw(seed, 6, 6, missing=True)
    first = compare(labelled(a), labelled(b), paired=paired)
    other = compare(labelled(scale * (b + 9)), labelled(scale * (a + 9)), paired=paired)
    assert_allclose(other.statistic, -first.statistic, rtol=1e-8)
    assert_allclose(other.pvalues_corrected, first.pvalues_corrected)


def test_n_jobs_does_not_matter():
    a, b = map(labelled, draw(0, 12, 12, n_cells=1500))
    one, two = (compare(a, b, n_jobs=n_jobs, random_state=0) for n_jobs in (1, 2))
    assert_array_equal(one.pvalues_corrected, two.pvalues_corrected)


@pytest.mark.parametrize("paired", [True, False])
def test_constant_cells(paired):
    a, b = np.full((2, 8, 3), 0.1)
    a[:, 1], a[1:, 2] = 0.3, np.nan
    result = compare(labelled(a), labelled(b), paired=paired, random_state=0)
    assert result.pvalues[0] == 1
    assert result.pvalues_corrected[1] < 0.01
    assert np.isnan(result.pvalues[2])


def test_hopeless_tests_warn():
    a, b = map(labelled, draw(0, 10, 10, n_cells=200))
    with pytest.warns(RuntimeWarning, match="0.062.*Add subjects"):
        compare(a[:5], b[:5])
    with pytest.warns(RuntimeWarning, match="0.1 .*Add subjects"):
        compare(a[:3], b[:3], paired=False)
    with pytest.warns(RuntimeWarning, match="correction='maxstat'"):
        compare(a, b, test="wilcoxon", correction="bonferroni")
    with pytest.warns(RuntimeWarning, match="'fdr'.*test fewer cells"):
        compare(a[:6], b[:6], test="wilcoxon", correction="fdr")
    with pytest.warns(RuntimeWarning, match="most extreme ranks"):
        compare(a, b, test="wilcoxon", random_state=0)
    with pytest.warns(RuntimeWarning, match="Raise n_permutations"):
        compare(a, b, n_permutations=10)
