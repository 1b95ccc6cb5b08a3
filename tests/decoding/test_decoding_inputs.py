"""What WCFC and PACFeatures share: the ways in which signals reach them."""

import pickle

import mne
import numpy as np
import pytest
from decoding_data import ARRAY, BANDS, SFREQ, two_classes
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from mne_pac.decoding import WCFC, PACFeatures

EPOCHS, Y = two_classes(8)
DATA = EPOCHS.get_data()


@pytest.fixture(params=[WCFC, PACFeatures])
def make(request):
    return lambda **options: request.param(**BANDS | options)


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-4, atol=1e-5)


def test_every_form_gives_the_same_features(make):
    by_name, by_position = make().fit(EPOCHS, Y), make(**ARRAY).fit(DATA, Y)
    expected = by_name.transform(EPOCHS)
    for fitted in (by_name, by_position, pickle.loads(pickle.dumps(by_name))):
        for X in (EPOCHS, DATA, list(DATA), [EPOCHS[:1], EPOCHS[1:]]):
            assert_close(fitted.transform(X), expected)
        assert_close(fitted.transform(EPOCHS[0]), expected[:1])
    swapped = EPOCHS.copy().reorder_channels(["C4", "C3"])
    assert_close(by_name.transform(swapped), expected)
    one_channel = make(**ARRAY).fit_transform(DATA[:, 0], Y)
    assert_close(one_channel, np.hsplit(expected, 2)[0])


@settings(max_examples=4)
@given(power=st.integers(-8, 11), offset=st.floats(-100, 100))
@pytest.mark.parametrize("kind", [WCFC, PACFeatures])
def test_scale_and_channel_order(kind, power, offset):
    model = kind(**BANDS | ARRAY)
    expected = np.hstack(np.hsplit(model.fit_transform(DATA, Y), 2)[::-1])
    data = (DATA[:, ::-1] + offset * DATA.std()) * [[10.0**power], [1]]
    data.flags.writeable = False
    assert_close(clone(model).fit_transform(data, Y), expected)


def test_other_dtypes_and_jobs(make, monkeypatch):
    counts = np.round(DATA / abs(DATA).max() * 32000)
    expected = make(**ARRAY).fit_transform(counts, Y)
    monkeypatch.setattr("mne_pac.decoding._wcfc.estimator._TASK", 5000)
    for dtype in (np.int16, np.float32):
        model = make(n_jobs=2, **ARRAY)
        assert_close(model.fit_transform(counts.astype(dtype), Y), expected)


def test_picks_and_lazy_epochs(make):
    info = mne.create_info(["EOG", "C3", "bad", "C4"], SFREQ, ["eog"] + ["eeg"] * 3)
    info["bads"], info["line_freq"] = ["bad"], 50
    data = DATA[:, [0, 0, 1, 1]]
    raw = mne.io.RawArray(np.hstack(data), info)
    events = np.column_stack([250 + 750 * np.arange(16), 0 * Y, Y])
    lazy = mne.Epochs(raw, events, tmin=-1, tmax=EPOCHS.tmax, baseline=None)
    model = make().fit(lazy, Y)
    assert model.ch_names_ == ["C3", "C4"]
    for X in (lazy, data, DATA):
        assert_close(model.transform(X), make().fit_transform(EPOCHS, Y))
    assert not lazy.preload
    assert lazy.info["line_freq"] == 50
    assert_array_equal(raw.get_data(), np.hstack(data))


def test_flat_channel(make):
    expected = make(**ARRAY).fit_transform(DATA, Y)
    with pytest.warns(RuntimeWarning, match="'1'.* flat"):
        features = make(**ARRAY).fit_transform(DATA * [[1], [0]], Y)
    first, second = np.hsplit(features, 2)
    assert_close(first, np.hsplit(expected, 2)[0])
    assert np.isnan(second).all()


def test_flat_epoch(make):
    data = DATA.copy()
    data[3] = 1
    with pytest.warns(RuntimeWarning, match="flat"):
        features = make(**ARRAY).fit_transform(data, Y)
    assert np.flatnonzero(np.isnan(features).any(axis=1)).tolist() == [3]


def test_warnings(make):
    with pytest.warns(RuntimeWarning, match="sidebands"):
        make(amp_width=4).fit(EPOCHS, Y)
    hum = EPOCHS.copy()
    hum.info["line_freq"] = 60
    hum.apply_function(lambda x: x + 1e-4 * np.sin(2 * np.pi * 60 * hum.times))
    with pytest.warns(RuntimeWarning, match="mains"):
        model = make().fit(hum, Y)
    hum.info["bads"] = ["C4"]
    with pytest.warns(RuntimeWarning, match="'C4' are marked as bad"):
        model.transform(hum)


def test_bad_data_in_fit(make):
    broken = EPOCHS.get_data()
    broken[5, 1, 9] = np.nan
    with pytest.raises(ValueError, match="'C4' holds NaN or infinity in epoch 5"):
        make().fit_transform(mne.EpochsArray(broken, EPOCHS.info, tmin=-1), Y)
    with pytest.raises(TypeError, match="got 'RawArray'.*mne.Epochs"):
        make().fit(mne.io.RawArray(DATA[0], EPOCHS.info), Y)
    for options, X, message in [
        ({}, DATA, "sfreq"),
        ({"sfreq": 100}, EPOCHS, "sfreq=100 is for arrays"),
        ({"first_time": 0}, EPOCHS, "first_time=0 is for arrays"),
        ({"amp_freqs": [190]}, EPOCHS, "Nyquist"),
        ({"phase_freqs": (4, 8)}, EPOCHS, "one band or two"),
        (ARRAY, DATA[:, None], "n_epochs, n_channels, n_times"),
    ]:
        with pytest.raises(ValueError, match=message):
            make(**options).fit(X, Y)


def test_data_unlike_the_fitted(make):
    model = make().fit(EPOCHS, Y)
    for X, message in [
        (DATA[..., 1:], "749 samples"),
        (DATA[0], r"X\[np.newaxis\]"),
        (EPOCHS.copy().pick("C3"), "lack the fitted channels 'C4'"),
        (EPOCHS.copy().shift_time(0.5), "start at -0.5 s"),
        (EPOCHS.copy().resample(200), "200 Hz"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.transform(X)
