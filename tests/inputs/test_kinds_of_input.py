"""Input from MNE's other corners and from other packages, and what comes back."""

import mne
import numpy as np
import pandas as pd
import pytest
from coupled_signals import SFREQ, as_epochs, as_raw, coupled, directed, noise
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context

import mne_pac
from mne_pac import compute_pac, pac_connectivity
from mne_pac.decoding import HoRPCA, PACFeatures

TRIALS = directed((6, 1000))


def estimates(data=TRIALS, tmin=-0.5):
    vertices = [np.array([3, 8]), np.array([5])]
    return [mne.SourceEstimate(own, vertices, tmin, 1 / SFREQ) for own in data]


def test_source_estimates_keep_their_time_axis():
    expected = compute_pac(as_epochs(TRIALS, tmin=-0.5), [6], [60], tmin=0).get_data()
    for inst in (estimates(), iter(estimates())):
        assert_array_equal(compute_pac(inst, [6], [60], tmin=0).get_data(), expected)
    features = PACFeatures([6], [60], tmin=0).fit(estimates())
    plain = PACFeatures([6], [60], tmin=0, sfreq=SFREQ, first_time=-0.5)
    assert_array_equal(features.transform(estimates()), plain.transform(TRIALS))
    with pytest.raises(ValueError, match="start at 0 s"):
        features.transform(estimates(tmin=0))
    (continuous,) = estimates([directed()], tmin=10)
    con = pac_connectivity(continuous, [(4, 8)], [(45, 75)], tmin=12, n_surrogates=0)
    assert con.get_data("dense").argmax() == 1
    assert con.settings["seconds"] == 17


def test_source_estimates_must_match():
    with pytest.raises(ValueError, match="differ in their vertices, rate or first"):
        compute_pac(estimates() + estimates(tmin=0))
    with pytest.raises(ValueError, match="sampled at 500 Hz"):
        compute_pac(estimates(), sfreq=250)


def test_trials_of_unequal_length_are_filtered_apart():
    trials = [directed((n,), seed=n) + 50 * n for n in (3000, 2500, 4100)]
    raw = mne.concatenate_raws([as_raw(trial) for trial in trials])
    pac = compute_pac(trials, [6], [60], indices="all", sfreq=SFREQ)
    assert_allclose(pac.get_data(), compute_pac(raw, 6, 60, indices="all").get_data())
    con = pac_connectivity(trials, [(4, 8)], [(45, 75)], sfreq=SFREQ, n_surrogates=0)
    assert con.get_data("dense").argmax() == 1
    for options in ({"tmin": 1}, {"average": None}):
        with pytest.raises(ValueError, match="Trials of unequal length"):
            compute_pac(trials, [6], [60], sfreq=SFREQ, **options)
    with pytest.raises(ValueError, match="Crop them to one length"):
        PACFeatures(sfreq=SFREQ).fit(trials)
    trials[1][2, 1000] = np.nan
    with pytest.raises(ValueError, match="'2' holds NaN.*epoch 1, at 2.000 s"):
        compute_pac(trials, [6], [60], sfreq=SFREQ)


@pytest.mark.parametrize(
    ("types", "names"),
    [
        (["hbo", "hbr"], ["A", "B"]),
        (["hbo", "misc"], ["A"]),
        (["hbo", "eeg"], ["B"]),
    ],
)
def test_fnirs_is_analysed_unless_beside_faster_data(types, names):
    raw = as_raw(coupled((2, 10_000)), types=types)
    with mne.utils.catch_logging("info") as log:
        pac = compute_pac(raw, [6], [60], method="mvl")
        assert ("Leaving out the fNIRS" in log.getvalue()) == ("eeg" in types)
    assert (pac.names, pac.unit) == (names, "V" if "eeg" in types else "M")
    con = pac_connectivity(raw, method="mvl", picks="A", n_surrogates=0)
    assert con.unit == "M"


def test_time_on_the_wrong_axis():
    with pytest.raises(ValueError, match=r"10000 channels of 3 samples.*data\.T"):
        compute_pac(directed().T, sfreq=SFREQ)
    with pytest.raises(ValueError, match=r"data\.swapaxes\(1, 2\)"):
        PACFeatures(sfreq=SFREQ).fit(TRIALS.swapaxes(1, 2))
    with pytest.warns(RuntimeWarning, match="Time must be the last axis"):
        PACFeatures([10], [60], sfreq=200, picks=[0]).fit(noise((1, 1280, 128)))


def test_the_ranges_of_tensorpac():
    spelling = r"phase_freqs=np.arange\(2, 20, 1\), phase_width=4"
    with pytest.warns(RuntimeWarning, match=spelling):
        compute_pac(coupled(), (2, 20, 4, 1), [100], sfreq=SFREQ)
    with pytest.raises(ValueError, match="amp_width=10"):
        PACFeatures([6], (60, 160, 10, 10), sfreq=SFREQ).fit(TRIALS)
    assert len(compute_pac(coupled(), (2, 4, 6, 8), [60], sfreq=SFREQ).phase_freqs) == 4


def test_a_time_frequency_result_is_refused():
    tfr = as_epochs(TRIALS[:2]).compute_tfr("morlet", [20])
    with pytest.raises(TypeError, match="EpochsTFR.*Pass the Raw or Epochs"):
        compute_pac(tfr)
    with pytest.raises(TypeError, match="EpochsTFR.*Pass the Raw or Epochs"):
        mne_pac.compute_erd(tfr, [(8, 12)], baseline=(0, 1))
    with pytest.raises(TypeError, match="must be Epochs.*EpochsTFR"):
        PACFeatures().fit(tfr)


def labelled():
    events = np.c_[1000 * np.arange(6), np.zeros(6, int), [1, 2] * 3]
    metadata = pd.DataFrame({"rt": np.arange(6) / 10, "strength": list("abcdef")})
    options = {"events": events, "event_id": {"left": 1, "right": 2}}
    return as_epochs(TRIALS, metadata=metadata, **options).drop([2])


def test_tables_of_single_epochs_have_their_events_and_metadata(tmp_path):
    pac = compute_pac(labelled(), [6], [60, 80], average=None)
    table = pac.to_data_frame()
    assert list(table)[-4:] == ["preferred_phase", "event", "rt", "strength_metadata"]
    assert_array_equal(table["strength"], pac.get_data().ravel())
    each = table.drop_duplicates("epoch")
    assert each["event"].tolist() == ["left", "right", "right", "left", "right"]
    assert each["rt"].tolist() == [0, 0.1, 0.3, 0.4, 0.5]
    pac.save(tmp_path / "a.h5")
    pd.testing.assert_frame_equal(
        mne_pac.read_pac(tmp_path / "a.h5").to_data_frame(), table
    )
    sliding = mne_pac.compute_sliding_pac(labelled(), 6, 60, window=1, average=None)
    assert set(sliding.to_data_frame().query("epoch == 2")["rt"]) == {0.3}


def test_to_connectivity_copies_the_metadata():
    pac = compute_pac(labelled(), [6], [60], average=None)
    before, con = pac.to_data_frame(), pac.to_connectivity()
    con.metadata["rt"] = -1.0
    con.events[:, 2] = 1
    assert pac.to_data_frame().equals(before)


def test_tensors_cannot_go_into_a_table():
    features = PACFeatures([6], [60], sfreq=SFREQ).set_output(transform="pandas")
    assert list(features.fit_transform(TRIALS)) == [f"{n}_6Hz_60Hz" for n in range(3)]
    with pytest.raises(ValueError, match="pandas table cannot hold tensors"):
        features.set_params(output="tensor").fit_transform(TRIALS)
    stack = 1 + 5 * (noise((6, 4, 4)) > 1.5)
    with (
        config_context(transform_output="pandas"),
        pytest.raises(ValueError, match="flat"),
    ):
        HoRPCA(output="tensor").fit_transform(stack)
