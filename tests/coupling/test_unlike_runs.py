"""Runs and channels that differ in spelling, bandwidth or overlap."""

import mne
import numpy as np
import pytest
from coupled_signals import as_raw, directed
from scipy.signal import resample

from mne_pac import decomposition, pac_connectivity

BANDS = {"theta": (4, 8)}, {"gamma": (45, 75)}
NAMES = ["T7", "P3", "Cz"]
A_TO_B = {"picks": ["A", "B"], "indices": (["A"], ["B"])}


def run(seed, names=None, **options):
    return as_raw(directed(seed=seed), names, **options)


def analyse(runs, **options):
    return pac_connectivity(runs, *BANDS, **{"n_surrogates": 0} | options)


@pytest.mark.parametrize(
    "names", [["T3", "P3", "Cz"], ["EEG T3-REF", "EEG P3-REF", "EEG Cz-REF"]]
)
@pytest.mark.parametrize("picks", [None, ["T7", "P3"], [0, 1]])
def test_spellings_change_neither_picks_nor_whitening(names, picks):
    alike, unlike = ([run(0, NAMES), run(1, own)] for own in (NAMES, names))
    expected, found = (analyse(x, picks=picks, whiten=x) for x in (alike, unlike))
    np.testing.assert_array_equal(found.get_data(), expected.get_data())


def test_spellings_are_matched_for_a_channel_that_the_first_run_lacks():
    runs = [run(0, NAMES), run(1, NAMES), run(2, ["T3", "P3", "Cz"])]
    runs[0].info["bads"] = ["T7"]
    assert analyse(runs).names == NAMES


def test_a_test_leaves_the_values_of_overlapping_runs():
    runs = [mne.make_fixed_length_epochs(run(n), 2, overlap=1.5) for n in range(2)]
    plain, tested = (
        analyse(runs, method="bicoherence", n_surrogates=n, random_state=0)
        for n in (0, 19)
    )
    np.testing.assert_allclose(tested.get_data(), plain.get_data(), rtol=1e-5)
    assert tested.pvalues[0, 1, 0] == 1 / 20


def test_a_network_reaches_above_the_low_pass_of_other_channels():
    raw = run(0, types=["eeg", "emg", "eeg"])
    before = analyse(raw, **A_TO_B).get_data()
    after = analyse(raw.filter(None, 40), **A_TO_B).get_data()
    np.testing.assert_allclose(after, before, rtol=0.01)


def test_a_gap_in_a_frontal_channel_does_not_stop_other_pairs():
    data = directed()
    data[2, 5000] = np.nan
    con = analyse(as_raw(data, ["A", "B", "Fp1"]), indices=A_TO_B["indices"])
    assert con.get_data().item() > 0.5


@pytest.mark.parametrize(
    "compute",
    [
        analyse,
        lambda runs: decomposition.coupled_sources(runs, *BANDS, n_components=1),
        lambda runs: decomposition.ged_cfc(runs[0], (4, 8), (45, 75), n_surrogates=0),
    ],
)
def test_a_slow_channel_gives_one_warning(compute):
    runs = [directed(seed=seed) for seed in range(2)]
    for data in runs:
        data[2] = resample(data[2, :1600], 10_000)
    for _ in range(2):  # every call gives it anew
        with pytest.warns(RuntimeWarning, match="no signal above") as caught:
            compute([as_raw(data) for data in runs])
        assert len(caught) == 1
