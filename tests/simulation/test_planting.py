"""Coupling and artefacts planted in a recording."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

from mne_pac.simulation import plant_artifacts, plant_coupling

SFREQ = 200.0


@pytest.fixture(scope="module")
def raw():
    montage = mne.channels.make_standard_montage("biosemi32")
    names = [*montage.ch_names, "EOG"]
    info = mne.create_info(names, SFREQ, ["eeg"] * 32 + ["eog"]).set_montage(montage)
    data = 1e-5 * np.random.default_rng(0).standard_normal((33, 12_000))
    return mne.io.RawArray(data, info, first_samp=100).set_eeg_reference("average")


def added(planted, original):
    return planted.get_data("eeg") - original.get_data("eeg")


def rhythms(planted, original, truth):
    patterns = np.column_stack([truth["phase_pattern"][0], truth["amp_pattern"][0]])
    return np.linalg.pinv(patterns) @ added(planted, original)


@pytest.mark.parametrize("depth", [0.0, 0.6])
def test_the_truth_describes_what_was_added(raw, depth):
    before = raw.get_data()
    planted, truth = plant_coupling(raw, 1, snr=(6, -3), depth=depth, random_state=0)
    assert_array_equal(raw.get_data(), before)
    assert_allclose(added(planted, raw).sum(axis=0), 0, atol=1e-15)
    slow, fast = rhythms(planted, raw, truth)
    amplitude = np.abs(hilbert(fast))
    vector = 2 * np.mean(amplitude * np.exp(1j * np.angle(hilbert(slow))))
    expected = depth * np.exp(1j * truth["preferred_phase"][0])
    assert abs(vector / amplitude.mean() - expected) < 0.08
    for end, width, snr in (("phase", 3, 6), ("amp", 29, -3)):
        channel = raw.ch_names.index(truth[f"{end}_channel"][0])
        background = before[channel].var() * width / (SFREQ / 2)
        power = truth[f"{end}_pattern"][0][channel] ** 2
        assert 10 * np.log10(power / background) == pytest.approx(snr, abs=0.7)


def test_sources_lie_where_they_are_asked_for(raw):
    _, truth = plant_coupling(raw, [("Fz", "P3", "alpha"), ("C4", "C4", "theta")])
    assert truth["phase_channel"].tolist() == ["Fz", "C4"]
    assert truth["amp_channel"].tolist() == ["P3", "C4"]
    _, own = plant_coupling(raw, 2, same_source=True, random_state=1)
    assert_array_equal(np.stack(own["phase_dipole"]), np.stack(own["amp_dipole"]))


def test_a_truth_is_planted_again_with_new_rhythms(raw):
    first, truth = plant_coupling(raw, 1, random_state=0)
    second, again = plant_coupling(raw, truth, random_state=1)
    assert_allclose(again["amp_pattern"][0], truth["amp_pattern"][0], rtol=1e-4)
    courses = [rhythms(planted, raw, truth)[0] for planted in (first, second)]
    assert abs(np.corrcoef(courses)[0, 1]) < 0.2
    _, moved = plant_coupling(raw, truth, displacement=0.002, random_state=1)
    step = moved["amp_dipole"][0] - truth["amp_dipole"][0]
    assert np.linalg.norm(step[:3]) == pytest.approx(0.002, rel=0.3)
    assert np.linalg.norm(step[3:]) < 0.05


def test_sources_are_on_only_when_asked(raw):
    marked = raw.copy().set_annotations(mne.Annotations(10, 5, "task"))
    planted, _ = plant_coupling(marked, 1, during="task", random_state=0)
    on = raw.times[np.abs(added(planted, raw)).max(axis=0) > 1e-12]
    assert_allclose(on[[0, -1]], [10, 15], atol=0.04)

    epochs = mne.make_fixed_length_epochs(raw, 2.0)
    planted, _ = plant_coupling(epochs, 1, tmin=0.5, tmax=1.1, random_state=0)
    on = epochs.times[np.abs(added(planted, epochs)).max(axis=(0, 1)) > 1e-12]
    assert_allclose(on[[0, -1]], [0.5, 1.1], atol=0.04)


def test_intracranial_sources_are_local():
    info = mne.create_info(8, SFREQ, "seeg")
    for number, channel in enumerate(info["chs"]):
        channel["loc"][:3] = 0.01 + 0.005 * number, 0.02, 0.05
    raw = mne.io.RawArray(np.random.default_rng(0).standard_normal((8, 2000)), info)
    _, truth = plant_coupling(raw, [("1", "6", "theta")])
    assert (truth["phase_channel"][0], truth["amp_channel"][0]) == ("1", "6")


@pytest.mark.skipif(
    not hasattr(mne.channels, "read_meg_canonical_info"),
    reason="this MNE ships no MEG sensor positions",
)
def test_meg_sources_are_seen_near_them_by_both_sensor_types():
    info = mne.channels.read_meg_canonical_info("neuromag")
    is_mag = np.array(info.get_channel_types()) == "mag"
    noise = np.random.default_rng(0).standard_normal((306, 2000))
    raw = mne.io.RawArray(noise * np.where(is_mag, 3e-13, 7e-12)[:, None], info)
    pair = plant_coupling(raw, 1, random_state=0)[1].iloc[0]
    for own in (is_mag, ~is_mag):
        peak = np.abs(pair["amp_pattern"] * own).argmax()
        place = info["chs"][peak]["loc"][:3]
        assert np.linalg.norm(place - pair["amp_dipole"][:3]) < 0.09


@pytest.mark.parametrize("kind", ["blink", "muscle", "heart"])
def test_artefacts_fall_where_the_truth_says(raw, kind):
    planted, truth = plant_artifacts(raw, kind, amplitude=1e-4, random_state=0)
    trace = np.abs(added(planted, raw)[raw.ch_names.index(truth["channel"][0])])
    since = raw.times[:, np.newaxis] - truth["onset"].to_numpy()
    during = ((since > -0.06) & (since < truth["duration"].to_numpy() + 0.06)).any(1)
    assert 0.5e-4 < trace[during].max() < 3e-4
    assert trace[~during].max() < 1e-9
    assert np.any(planted.get_data("eog") != raw.get_data("eog")) == (kind == "blink")


def test_bad_input_is_explained(raw):
    with pytest.raises(ValueError, match="no position for 'Fp1'.*set_montage"):
        plant_coupling(raw.copy().set_montage(None))
    with pytest.raises(ValueError, match="amp_band must lie between.*Nyquist"):
        plant_coupling(raw, amp_band=(60, 120))
    with pytest.raises(ValueError, match="'Xy' is not a good data channel"):
        plant_coupling(raw, [("Xy", None, "theta")])
    with pytest.raises(TypeError, match="Raw or Epochs"):
        plant_artifacts(raw.get_data(), "blink")
