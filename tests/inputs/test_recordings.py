"""Recordings as they really are: bad channels, BAD spans, joins and odd arrays."""

import mne
import numpy as np
import pytest
from coupled_signals import (
    MODES,
    SFREQ,
    angle_between,
    as_epochs,
    as_raw,
    coupled,
    directed,
    noise,
)

from mne_pac import compute_pac, pac_connectivity

THETA, GAMMA = {"theta": (5, 7)}, {"gamma": (50, 70)}


def comodulogram(inst, **options):
    return compute_pac(inst, [6], [60], **options)


def network(inst, **options):
    return pac_connectivity(inst, THETA, GAMMA, **{"n_surrogates": 0} | options)


both = pytest.mark.parametrize("analyse", [comodulogram, network])


@both
@pytest.mark.parametrize("mode", ["hilbert", "rihaczek"])
def test_units_and_dtypes_do_not_matter(analyse, mode):
    signal = np.round(coupled() * 8000)
    frozen = signal.copy()
    frozen.flags.writeable = False
    expected = analyse(signal, sfreq=SFREQ, mode=mode).get_data()
    np.testing.assert_array_equal(signal, frozen)
    for data in (
        *(signal * 1e-13 / 8000, signal * 1e6, signal + 1e9, frozen),
        *(signal.astype(np.float32), signal.astype(np.int16), signal.tolist()),
    ):
        found = analyse(data, sfreq=SFREQ, mode=mode).get_data()
        np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_mvl_is_in_the_signals_units():
    data = directed() * np.array([[1], [1e-13], [1]])
    options = {"sfreq": SFREQ, "method": "mvl", "n_surrogates": 20, "indices": (0, 1)}
    tiny, plain = comodulogram(data, **options), comodulogram(directed(), **options)
    assert tiny.get_data() / 1e-13 == pytest.approx(plain.get_data(), rel=1e-5)
    assert tiny.zscores == pytest.approx(plain.zscores, rel=1e-4)


def test_the_window_is_cut_after_filtering():
    data = coupled((20, 1, 1000), depth=0)
    data[..., 150:500] = coupled((20, 1, 1000))[..., 150:500]
    epochs = as_epochs(data, tmin=-1)
    pac = comodulogram(epochs, tmin=-0.6, tmax=-0.1)
    assert (pac.settings["tmin"], pac.settings["tmax"]) == pytest.approx((-0.6, -0.1))
    assert pac.get_data() > 0.65
    assert comodulogram(epochs, tmin=0.2, tmax=0.7).get_data() < 0.15
    # A window of under two cycles can work only if the filters saw more than it.
    assert comodulogram(epochs, tmin=-0.5, tmax=-0.3).get_data() > 0.65
    with pytest.raises(ValueError, match="tmax=3 s is outside the data"):
        comodulogram(epochs, tmax=3)


def test_opposite_phases_cancel_only_when_pooled():
    data = np.stack([coupled((1, 5000)), coupled((1, 5000), at=np.pi, seed=1)])
    assert comodulogram(data, sfreq=SFREQ).get_data() < 0.05
    assert comodulogram(data, sfreq=SFREQ, average="mean").get_data() > 0.6


def test_preferred_phases_average_on_the_circle():
    data = np.stack([coupled((1, 5000), at=np.deg2rad(at)) for at in (179, -179)])
    pac = comodulogram(data, sfreq=SFREQ, average="mean")
    assert angle_between(pac.preferred_phase, np.pi) < 0.05


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", ["ndpac", "tort", "gcpac"])
def test_an_epoch_does_not_depend_on_its_batch(mode, method):
    data = coupled((20, 1, 1000))
    options = {"sfreq": SFREQ, "average": None, "mode": mode, "method": method}
    data[0] *= 1e5
    alone = comodulogram(data[7:8], **options).get_data()
    assert comodulogram(data, **options).get_data()[7] == pytest.approx(alone[0], 1e-3)


@both
@pytest.mark.parametrize("epoched", [False, True])
def test_bad_and_non_data_channels_are_left_out(analyse, epoched):
    data = noise((10, 5, 1000))
    data[:, 3] = coupled((10, 1000))
    types = ["stim", "eeg", "eog", "eeg", "eeg"]
    inst = (
        as_epochs(data, types=types)
        if epoched
        else as_raw(np.hstack(data), None, types)
    )
    inst.info["bads"] = ["B"]
    result = analyse(inst)
    assert result.names == result.info["ch_names"] == ["D", "E"]
    assert result.to_data_frame().nlargest(1, "strength").amp_channel.item() == "D"
    assert analyse(inst, picks="eeg").names == ["D", "E"]
    assert analyse(inst, picks=["C", "B"]).names == ["C", "B"]


@both
@pytest.mark.parametrize("spike", [1e9, np.nan])
def test_nothing_under_a_bad_span_counts(analyse, spike):
    def cropped(signal):
        raw = as_raw(signal, first_samp=700)
        raw.set_annotations(mne.Annotations(10, 0.5, "BAD_spike"))
        return raw.crop(3)

    spiked = coupled()
    spiked[[5000, 5100, 5249]] = spike
    clean = analyse(cropped(coupled()))
    np.testing.assert_array_equal(analyse(cropped(spiked)).get_data(), clean.get_data())
    assert clean.settings["seconds"] == pytest.approx(17 - 0.5 - 4)


@both
def test_no_filter_crosses_a_join(analyse):
    def concatenated(offset):
        return mne.concatenate_raws(
            [as_raw(coupled()), as_raw(coupled(seed=1) + offset)]
        )

    marked = as_raw(concatenated(1e4).get_data())
    marked.set_annotations(mne.Annotations(20 - 0.5 / SFREQ, 0, "boundary"))
    expected = analyse(concatenated(0)).get_data()
    for raw in (concatenated(1e4), marked):
        np.testing.assert_allclose(analyse(raw).get_data(), expected, rtol=1e-5)


def test_scraps_are_dropped_and_logged():
    raw = as_raw(coupled()).set_annotations(mne.Annotations([9, 10.1], 1, "BAD"))
    with mne.utils.catch_logging("info") as log:
        pac = comodulogram(raw)
        assert "Dropped 1 scrap" in log.getvalue()
    assert pac.settings["seconds"] == pytest.approx(7 + 6.9)
    with pytest.raises(ValueError, match="whole recording is annotated as BAD"):
        comodulogram(raw.set_annotations(mne.Annotations(0, 20, "bad")))


@both
def test_files_need_not_be_preloaded(analyse, tmp_path, monkeypatch):
    as_raw(directed()).save(tmp_path / "a_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    reject = {"eeg": np.median(np.ptp(directed()[0].reshape(10, -1), axis=1))}
    epochs = mne.Epochs(
        raw,
        mne.make_fixed_length_events(raw, duration=2),
        None,
        0,
        1.998,
        None,
        reject=reject,
    )
    expected = [analyse(inst.copy().load_data()).get_data() for inst in (raw, epochs)]
    monkeypatch.setattr("mne_pac._inputs.signals._CHUNK", 1000)
    for inst, values in zip((raw, epochs), expected, strict=True):
        np.testing.assert_allclose(analyse(inst).get_data(), values, atol=1e-6)
        assert not inst.preload
    assert len(epochs.events) == 10


@both
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_nan_is_located(analyse, value):
    data = directed((5, 1000))
    data[3, 1, 250] = value
    with pytest.raises(ValueError, match=r"'B' holds NaN.* in epoch 3, at 0.500 s"):
        analyse(as_epochs(data))


@pytest.mark.parametrize("method", ["ndpac", "mvl", "tort", "gcpac", "bicoherence"])
def test_a_flat_channel_harms_no_other(method):
    data = directed()
    data[2] = 3.3
    options = {"indices": "all", "n_surrogates": 50, "method": method}
    with pytest.warns(RuntimeWarning, match="'C' are flat"):
        pac = comodulogram(as_raw(data), **options)
    without = comodulogram(as_raw(data[:2]), **options)
    for read in (type(pac).get_data, type(pac).corrected_pvalues):
        matrix = read(pac).reshape(3, 3)
        assert np.isnan([matrix[2], matrix[:, 2]]).all()
        np.testing.assert_allclose(matrix[:2, :2].ravel(), read(without).ravel(), 1e-3)


@both
@pytest.mark.parametrize("types", [["mag", "grad", "eeg"], "csd", "seeg", "misc"])
def test_every_type_of_channel_computes(analyse, types):
    scaled = as_raw(directed() * np.array([[1e-13], [1e-11], [1e-5]]), types=types)
    found, expected = (
        analyse(raw, indices="all") for raw in (scaled, as_raw(directed()))
    )
    np.testing.assert_allclose(found.get_data(), expected.get_data(), atol=1e-5)


@both
def test_label_time_courses_count_as_epochs(analyse):
    data = directed((6, 1000))
    expected = analyse(data, sfreq=SFREQ).get_data()
    for courses in (list(data), iter(data)):
        np.testing.assert_array_equal(
            analyse(courses, sfreq=SFREQ).get_data(), expected
        )


@both
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"methd": "tort"}, TypeError, "methd"),
        ({"method": "mi"}, ValueError, "method must be one of 'ndpac'"),
        ({"mode": "multitaper"}, ValueError, "mode must be one of"),
        ({"surrogate": "shift"}, ValueError, "no effect with n_surrogates=0"),
        ({"method": "bicoherence", "mode": "morse"}, ValueError, "no use for mode"),
        ({"n_surrogates": 2.5}, TypeError, "whole number"),
        ({"n_surrogates": -1}, ValueError, "at least 0"),
        ({"phase_width": 0}, ValueError, "above 0"),
        ({"tmin": 5, "tmax": 4}, ValueError, "must come before"),
        ({"sfreq": 250}, ValueError, "is for arrays"),
        ({"indices": (["A"], ["Z"])}, ValueError, "'Z', which is not among"),
        ({"indices": ([0, 1], [1])}, ValueError, "one target for each seed"),
        ({"indices": "every"}, ValueError, "indices must be"),
    ],
)
def test_bad_options_are_refused(analyse, options, error, message):
    with pytest.raises(error, match=message):
        analyse(as_raw(directed()), **options)


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (np.ones(1000, complex), TypeError, "complex"),
        (np.ones((1, 1, 1, 1000)), ValueError, r"Got shape \(1, 1, 1, 1000\)"),
        ([np.ones(1000), np.ones(999)], ValueError, "differ in shape"),
        ("recording.fif", TypeError, "Expected Raw, Epochs"),
    ],
)
def test_bad_arrays_are_refused(data, error, message):
    with pytest.raises(error, match=message):
        comodulogram(data, sfreq=SFREQ)


def test_a_result_too_large_for_memory_is_refused_at_once():
    data = np.broadcast_to(0.0, (2000, 1000, 1000))
    with pytest.raises(MemoryError, match="GB.*fewer channel pairs"):
        compute_pac(data, sfreq=SFREQ, indices="all", average=None)
