"""Inputs that would give coupling in noise, or wrong values, if taken as they come."""

import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, as_epochs, as_raw, coupled, noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_pac
from mne_pac import compute_pac, pac_connectivity
from mne_pac.decoding import WCFC, PACFeatures

BANDS = {"phase_band": (4, 8), "amp_band": (45, 75)}


def values(inst, **options):
    return compute_pac(inst, [6], [60], **options).get_data().ravel()


def unreferenced():
    """Four channels whose coupling is all in the reference that they share."""
    raw = as_raw(1e-5 * (coupled() + 0.2 * noise((4, 10_000), seed=1)))
    return raw.set_eeg_reference(projection=True)


@pytest.mark.parametrize("preload", [True, False])
def test_projectors_are_applied_to_a_copy(preload, tmp_path):
    unreferenced().save(tmp_path / "a_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=preload)
    before, applied = raw.get_data(), raw.copy().apply_proj()
    with mne.utils.catch_logging("info") as log:
        assert_array_equal(values(raw), values(applied))
        assert "Applying the projectors 'Average EEG reference'" in log.getvalue()
    assert values(raw).max() < 0.1 < 0.5 < values(raw.copy().del_proj()).min()
    assert_allclose(values(raw, picks="B"), values(applied)[1], rtol=1e-4)
    assert not raw.proj
    assert_array_equal(raw.get_data(), before)


def test_projectors_reach_the_other_methods():
    raw = unreferenced()
    first, second = (
        mne_pac.compute_hfo_coupling(own, **BANDS, n_surrogates=0).to_data_frame()
        for own in (raw, raw.copy().apply_proj())
    )
    assert first.equals(second)


@pytest.mark.parametrize("proj", [False, "delayed"])
def test_epochs_whose_projectors_are_off_warn(proj):
    raw = unreferenced()
    events = mne.make_fixed_length_events(raw, duration=2)
    epochs = mne.Epochs(raw, events, None, 0, 1.9, None, proj=proj, preload=True)
    for analyse in (values, PACFeatures([6], [60]).fit):
        with pytest.warns(RuntimeWarning, match="apply_proj") as caught:
            analyse(epochs)
        assert len(caught) == 1
    assert values(epochs.apply_proj()).max() < 0.1


def with_constant(level):
    return as_raw([1e-5 * coupled(), np.full(10_000, level)])


@given(
    level=st.floats(1e-5, 2e-4),
    band=st.sampled_from([(1, None), (0.1, 100), (None, 100)]),
    method=st.sampled_from(["fir", "iir"]),
)
def test_a_filtered_constant_is_flat(level, band, method):
    raw = with_constant(level).filter(*band, method=method, verbose="error")
    with pytest.warns(RuntimeWarning, match="'B' are flat"):
        good, constant = values(raw)
    assert good > 0.5
    assert np.isnan(constant)


def test_a_filtered_constant_is_flat_in_other_methods():
    raw = with_constant(5e-5).filter(1, None)
    with pytest.warns(RuntimeWarning, match="'B' are flat"):
        hfo = mne_pac.compute_hfo_coupling(raw, **BANDS, n_surrogates=0)
    assert set(hfo.bursts["channel"]) == {"A"}
    epochs = mne.make_fixed_length_epochs(raw, 2).get_data()
    with pytest.warns(RuntimeWarning, match="'1' are flat"):
        features = PACFeatures([6], [60], sfreq=SFREQ).fit_transform(epochs)
    assert_array_equal(np.isnan(features), [[False, True]] * 10)


def test_a_tiny_filtered_signal_is_not_flat():
    assert values(as_raw(1e-13 * coupled()).filter(1, None)) > 0.5


def stepped(times, description):
    """Noise that jumps up at some times, which are marked."""
    data = noise((30 * SFREQ,))
    for time in times:
        data[round(time * SFREQ) :] += 20
    return as_raw(data).set_annotations(mne.Annotations(times, 0, description))


@pytest.mark.parametrize("name", ["-99", "Comment/EDGE boundary", "DC Correction/"])
def test_other_names_of_joins(name):
    times = [7, 15.5, 22]
    joined = values(stepped(times, name))
    assert joined == values(stepped(times, "boundary"))
    assert joined < 0.05 < values(stepped(times, "cue"))


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_with_a_join_are_dropped(preload):
    raw = stepped([2.7, 8, 12.9], "boundary")  # the second lies between two epochs
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=preload)
    with mne.utils.catch_logging("info") as log:
        pac = compute_pac(epochs, [6], [60], average=None)
        assert "Dropped 2 epoch(s) that hold a join" in log.getvalue()
    kept = [number for number in range(15) if number not in (1, 6)]
    assert pac.to_data_frame()["epoch"].tolist() == kept
    assert_array_equal(pac.get_data().ravel(), values(epochs[kept], average=None))
    assert len(epochs.events) == 15


def test_joins_in_the_epochs_of_other_methods():
    epochs = mne.make_fixed_length_epochs(stepped([2.7, 12.9], "-99"), 2, preload=True)
    epochs.apply_function(
        lambda x: x * np.where(np.arange(15) == 9, 50, 1)[:, None, None],
        channel_wise=False,
    )
    options = {"window": 1, "average": None, "reject_iqr": 3}
    sliding = mne_pac.compute_sliding_pac(epochs, [6], [60], **options)
    assert sliding.settings["rejected_epochs"] == [9]
    assert set(range(15)) - set(sliding.to_data_frame()["epoch"]) == {1, 6, 9}
    first, second = mne_pac.stats.equalize_epochs(
        [epochs[:7], epochs[7:]], lambda own: compute_pac(own, [6], [60]), n_repeats=2
    )
    assert first.settings["n_epochs"] == second.settings["n_epochs"] == 5
    with pytest.warns(RuntimeWarning, match=r"2 epoch\(s\) hold a join"):
        WCFC([6], [60], baseline=None).fit(epochs, np.arange(15) % 2)
    with pytest.raises(ValueError, match="each holds a join"):
        values(epochs[[1, 6]])


def test_joins_in_the_event_names_of_eeglab_epochs():
    events = np.c_[1000 * np.arange(4), np.zeros(4, int), [1, 2, 1, 3]]
    names = {"cue": 1, "cue/boundary": 2, "edges/left": 3}
    epochs = as_epochs(noise((4, 1, 1000)), events=events, event_id=names)
    table = compute_pac(epochs, [6], [60], average=None).to_data_frame()
    assert table["epoch"].tolist() == [0, 2, 3]
    assert table["event"].tolist() == ["cue", "cue", "edges/left"]


def test_marks_survive_an_export_to_brainvision(tmp_path):
    pytest.importorskip("pybv")
    raw = stepped([9, 20.5], "EDGE boundary").apply_function(lambda x: 1e-6 * x)
    raw.annotations.append(14.2, 1, "BAD_move")
    raw[:, 7200:7300] = 1e-3
    raw.export(tmp_path / "a.vhdr", verbose="error")
    read = mne.io.read_raw(tmp_path / "a.vhdr")
    assert "Comment/BAD_move" in read.annotations.description
    assert_allclose(values(read), values(raw), atol=1e-4)
    epochs = mne.make_fixed_length_epochs(read, 2)
    assert compute_pac(epochs, [6], [60]).settings["n_epochs"] == 12


def joined(gain):
    runs = [as_raw(own * coupled(seed=seed)) for seed, own in enumerate([1, gain])]
    return mne.concatenate_raws(runs)


def test_joined_runs_of_different_gains_warn():
    assert values(joined(1.2)) > 0.5
    with pytest.warns(RuntimeWarning, match="differ in gain, by a factor of 3.0"):
        values(joined(3))
    with pytest.warns(RuntimeWarning, match="differ in gain"):
        mne_pac.compute_hfo_coupling(joined(1 / 3), **BANDS, n_surrogates=0)


def test_a_bad_span_of_one_channel():
    raw = as_raw(coupled((2, 10_000)))
    raw.set_annotations(mne.Annotations(6, 8, "BAD_pop", ch_names=[["A"]]))
    assert compute_pac(raw, [6], [60], picks="B").settings["seconds"] == 18
    assert compute_pac(raw, [6], [60], picks="A").settings["seconds"] == 8
    with pytest.warns(RuntimeWarning, match="tied to 'A'.*lose 8 s"):
        assert compute_pac(raw, [6], [60]).settings["seconds"] == 8
    raw.info["bads"] = ["A"]
    assert mne_pac.compute_hfo_coupling(raw, **BANDS, n_surrogates=0).duration == 18


@pytest.mark.parametrize(
    "analyse",
    [
        values,
        lambda inst, **options: pac_connectivity(inst, n_surrogates=0, **options),
        lambda inst, **options: PACFeatures([6], [60], **options).fit(inst),
    ],
)
def test_numbers_in_indices_warn_when_a_bad_channel_moves_them(analyse):
    epochs = as_epochs(noise((3, 4, 1000)), ["Fz", "Cz", "Pz", "Oz"])
    epochs.info["bads"] = ["Oz"]
    analyse(epochs, indices=([1], [2]))
    epochs.info["bads"] = ["Fz"]
    analyse(epochs, indices=(["Cz"], ["Pz"]))
    analyse(epochs, indices=([0], [1]), picks=["Cz", "Pz"])
    with pytest.warns(RuntimeWarning, match="stand for 'Pz → Oz'"):
        analyse(epochs, indices=([1], [2]))
