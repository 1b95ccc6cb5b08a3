"""Tests on data whose epochs, windows or cycles depend on each other.

Many pairs of channels stand in for many runs. benchmarks/dependence.py has the rates
over a family.
"""

import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, as_raw, coupled, directed, noise, slow_and_fast
from numpy.testing import assert_allclose
from scipy import stats

from mne_pac import (
    compute_erpac,
    compute_mp_dpac,
    compute_pac,
    compute_sliding_pac,
    pac_connectivity,
    read_pac,
)
from mne_pac.decomposition import complex_parafac2, ged_cfc
from mne_pac.stats import compare, correlate

TEST = {"sfreq": SFREQ, "n_surrogates": 99, "random_state": 0}
CELL = ([6], [60])
BANDS = ({"theta": (5, 7)}, {"gamma": (55, 65)})
STARTS = {
    "regular": np.arange(0, 5501, 125),
    "close": np.sort(np.random.default_rng(0).integers(0, 5500, 40)),
    "repeated": np.tile(np.arange(0, 5501, 500), 3),
}


def cut(data, starts, n_times=500):
    return np.atleast_2d(data)[:, np.add.outer(starts, range(n_times))].swapaxes(0, 1)


def assert_nominal(pvalues):
    low, high = stats.binom.interval(0.999, pvalues.size, 0.05)
    assert low <= np.count_nonzero(pvalues <= 0.05) <= high
    assert pvalues.mean() == pytest.approx(0.5, abs=0.15)


def periodic(n_times, seed=0):
    phase = 2 * np.pi * (6 * np.arange(n_times) / SFREQ + seed / 3)
    fast = 0.3 * (1 + np.cos(phase)) * np.cos(10 * phase)
    return np.cos(phase) + fast + 0.2 * noise((n_times,), seed)


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("regular", {}),
        ("close", {"method": "tort"}),
        ("repeated", {"method": "plv"}),
        ("close", {"average": "mean"}),
        ("repeated", {"surrogate": "blocks"}),
    ],
)
def test_overlapping_epochs_pass_only_with_coupling(layout, options):
    data = np.vstack([noise((12, 6000)), coupled((6000,))])
    epochs = cut(data, STARTS[layout])
    pac = compute_pac(epochs, *CELL, indices="all", **TEST, **options)
    pvalues = pac.pvalues.reshape(13, 13)
    assert_nominal(pvalues[:12, :12])
    assert pvalues[12, 12] == 0.01
    assert pac.zscores.ravel()[-1] > 2.5
    options.pop("surrogate", None)
    untested = compute_pac(epochs, *CELL, indices="all", sfreq=SFREQ, **options)
    assert_allclose(pac.get_data(), untested.get_data(), rtol=1e-3, atol=1e-6)


def test_a_network_of_overlapping_runs():
    data = np.vstack([directed((6000,))[:2], noise((10, 6000), 1)])
    epochs = mne.make_fixed_length_epochs(
        as_raw(data, "ABCDEFGHIJKL"), 1, overlap=0.8, preload=True
    )
    for inst in (epochs, [epochs[:28], epochs[32:]]):
        con = pac_connectivity(inst, *BANDS, across="time", **TEST)
        assert_nominal(con.pvalues[2:, 2:])
        assert con.significant()[0, 1, 0]


def test_repeated_epochs_add_no_evidence_at_any_time():
    once = cut(noise((3, 6000)), STARTS["repeated"][:12])
    options = {"decim": 50, **TEST}
    expected = compute_erpac(once, *CELL, **options)
    found = compute_erpac(np.tile(once, (3, 1, 1)), *CELL, **options)
    assert_allclose(found.pvalues, expected.pvalues)
    assert_allclose(found.zscores, expected.zscores, atol=1e-3)


def test_repeated_epochs_add_no_evidence_to_matching_pursuit():
    once = coupled((10, 1, 500))
    options = {"phase_band": (4, 8), "amp_band": (50, 70), "n_atoms": 2, **TEST}
    expected = compute_mp_dpac(once, **options)
    found = compute_mp_dpac(np.repeat(once, 2, axis=0), **options)
    assert len(found.events)
    assert_allclose(
        found.events.select_dtypes(float), expected.events.select_dtypes(float)
    )
    assert found.atoms.epoch.max() == 19


def test_repeated_epochs_add_no_evidence_to_phase_lags():
    once = noise((20, 3, 250))
    options = {"fmin": 8, "fmax": 12, "n_starts": 1, "tol": 1e-2, "sfreq": SFREQ}
    fit = complex_parafac2(np.repeat(once, 8, axis=0), 3, **options, random_state=0)
    assert len(fit.settings["tested_epochs"]) == 20
    assert fit.test_pairs(random_state=0).pvalue_corrected.min() > 0.05


def test_ged_cfc_on_overlapping_epochs():
    def pvalue(data):
        options = {"phase_channel": "0", **TEST, "n_surrogates": 19}
        return ged_cfc(
            cut(data, STARTS["regular"]), (4, 8), (50, 70), **options
        ).pvalues[0]

    assert np.median([pvalue(noise((4, 6000), seed)) for seed in range(5)]) > 0.2
    assert pvalue(directed((6000,))) == 0.05


def test_contrasts_of_overlapping_epochs(tmp_path):
    def single(data):
        epochs = cut(data, STARTS["regular"])
        return compute_pac(epochs, *CELL, average=None, sfreq=SFREQ)

    a = single(np.vstack([noise((100, 6000), 1), coupled((6000,))]))
    a.save(tmp_path / "a.h5")
    a, b = read_pac(tmp_path / "a.h5"), single(noise((101, 6000), 2))
    for paired in (False, True):
        contrast = compare(a, b, paired=paired, random_state=0)
        assert contrast.n_subjects.max() == (12 if paired else 24)
        assert_nominal(contrast.pvalues[:100])
        assert contrast.significant()[100].all()
    assert correlate(a, range(45), random_state=0).n_subjects.max() == 12


@pytest.mark.parametrize("surrogate", ["auto", "blocks"])
def test_overlapping_windows_share_their_surrogates(surrogate):
    options = {"window": 4, "step": 0.25, "indices": ([0], [1]), "surrogate": surrogate}
    slide = lambda data: compute_sliding_pac(data, *CELL, **options, **TEST)  # noqa: E731
    smallest = [
        slide(noise((2, 10_000), seed)).corrected_pvalues("cluster").min()
        for seed in range(12)
    ]
    assert np.sum(np.array(smallest) <= 0.05) <= 2
    slow, fast = slow_and_fast((20, 500))  # a new phase every second
    planted = np.reshape([slow, fast], (2, -1)) + 0.2 * noise((2, 10_000))
    assert slide(planted).significant(correction="cluster").mean() > 0.8


def test_windows_on_a_periodic_wave_take_blocks():
    pac = compute_sliding_pac(periodic(10_000), *CELL, window=4, **TEST)
    assert pac.settings["surrogate"] == "blocks"
    assert pac.significant().all()


@pytest.mark.parametrize("n_times", [5000, 10_000])
def test_independent_steady_rhythms_pass_at_the_nominal_rate(n_times):
    pac = compute_pac(coupled((14, n_times)), *CELL, indices="all", **TEST)
    pvalues = pac.pvalues.reshape(14, 14)
    assert_nominal(pvalues[~np.eye(14, dtype=bool)])
    assert (np.diag(pvalues) <= 0.05).all()


def test_steady_rhythms_that_run_on_through_the_epochs():
    epochs = cut(coupled((14, 15_000)), np.arange(0, 15_000, 250), 250)
    pvalues = pac_connectivity(epochs, *BANDS, **TEST).pvalues[..., 0]
    assert_nominal(pvalues[~np.eye(14, dtype=bool)])
    assert (np.diag(pvalues) <= 0.05).all()


def test_plv_on_ten_seconds():
    data = np.vstack([noise((30, 5000)), coupled((5000,))])
    pac = compute_pac(
        data, *CELL, method="plv", indices="all", **TEST | {"n_surrogates": 499}
    )
    pvalues = pac.pvalues.reshape(31, 31)
    assert_nominal(pvalues[:30, :30])
    assert np.mean(pvalues[:30, :30] <= 0.002) < 0.008  # plain shifts give 0.025
    assert pvalues[30, 30] <= 0.01


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (cut([periodic(19_000), periodic(19_000, 1)], np.arange(20) * 950, 950), {}),
        (periodic(10_000).reshape(10, 1, -1), {}),
        (periodic(10_000), {"method": "bicoherence"}),
    ],
    ids=["epochs of 1.9 s", "epochs of 2 s", "bicoherence"],
)
def test_a_periodic_wave_is_warned_of(data, options):
    with pytest.warns(RuntimeWarning, match="strictly periodic.*'blocks'"):
        compute_pac(data, *CELL, indices="all", **TEST, **options)
    with pytest.warns(RuntimeWarning, match="strictly periodic"):
        pac_connectivity(data, *BANDS, **TEST, **options)
    remedy = compute_pac(data, *CELL, surrogate="blocks", **TEST)
    assert remedy.significant().all()


def responses(jitter):
    rng = np.random.default_rng(0)
    times = np.arange(750) / SFREQ - rng.normal(0.7, jitter, (40, 1, 1))
    wave = 3 * np.cos(2 * np.pi * 6 * times) * (abs(times) < 0.1)
    burst = 2 * np.cos(2 * np.pi * 60 * times) * (abs(times) < 0.03)
    return wave + burst + noise((40, 2, 750))


@pytest.mark.parametrize(
    "compute",
    [
        lambda data, **span: compute_pac(data, *CELL, **TEST, **span),
        lambda data, **span: pac_connectivity(data, *BANDS, **TEST, **span),
        lambda data, **span: compute_erpac(data, *CELL, decim=25, **TEST, **span),
        lambda data, **span: ged_cfc(data, (4, 8), (45, 75), **TEST, **span),
    ],
    ids=["compute_pac", "pac_connectivity", "compute_erpac", "ged_cfc"],
)
def test_a_response_whose_latency_varies_is_warned_of(compute):
    with pytest.warns(
        RuntimeWarning, match=r"Evoked activity.*from 0\.[56]\d to 0\.[78]"
    ):
        compute(responses(0.05))
    assert not compute(responses(0.05), tmin=1).significant().any()
    assert compute(responses(0) + 3 * coupled((40, 1, 750))).significant().any()
