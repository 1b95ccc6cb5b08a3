"""What users bring to MP-dPAC."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_pac
from mne_pac.simulation import simulate_dynamic_pac

SFREQ = 250


def burst(onset=1.0, duration=3.0, sfreq=SFREQ):
    raw, _ = simulate_dynamic_pac(
        [(7, 60, onset, 1.5)], duration=duration, sfreq=sfreq, snr=12, random_state=0
    )
    return raw.get_data()[0]


def as_raw(data, names=None, kinds="eeg", sfreq=SFREQ, **options):
    data = np.atleast_2d(data)
    info = mne.create_info(names or len(data), sfreq, kinds)
    return mne.io.RawArray(data, info, **options)


def search(inst, **options):
    return mne_pac.compute_mp_dpac(inst, **{"n_atoms": 6, "random_state": 0} | options)


def assert_same(first, second, **tolerance):
    assert len(first.events)
    pd.testing.assert_frame_equal(first.events, second.events, **tolerance)


@pytest.fixture(scope="module")
def reference():
    return search(burst(), sfreq=SFREQ)


@settings(max_examples=4)
@given(scale=st.sampled_from([1e-8, 1e-3, 1e6, 1e11]), offset=st.integers(-9, 9))
def test_scale_and_offset_change_nothing(reference, scale, offset):
    data = scale * (burst() + 1e-4 * offset)
    data.flags.writeable = False
    assert_same(search(data, sfreq=SFREQ), reference, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_other_number_types(reference, dtype):
    data = (5e8 * burst()).astype(dtype)
    assert_same(search(data, sfreq=SFREQ), reference, atol=0.01)


def test_sampling_rate_changes_little(reference):
    assert_same(search(as_raw(burst()).resample(1000)), reference, rtol=0.02, atol=0.02)


def test_only_the_slow_channel_gives_phase_in_any_order_and_on_any_cores():
    slow, fast = (
        mne.filter.filter_data(burst(), SFREQ, *band)
        for band in ((None, 20), (30, None))
    )
    noise = np.random.default_rng(0).normal(0, 1e-6, (2, 750))
    raw = as_raw(np.array([slow, fast]) + noise, ["A", "B"])
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    dynamic = search(raw, indices="all")
    ends = dynamic.events[["phase_channel", "amp_channel"]]
    assert ends.values.tolist() == [["A", "B"]]
    assert dynamic.to_pac().get_peak().phase_channel == "A"
    assert_same(search(raw, indices="all", picks=["B", "A"]), dynamic)
    assert_same(search(raw, indices="all", n_jobs=2), dynamic, check_exact=True)
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_bad_flat_and_other_channels(reference):
    names = ["bad", "eog", "flat", "0"]
    raw = as_raw(
        [burst(), burst(), np.ones(750), burst()], names, ["eeg", "eog", "mag", "eeg"]
    )
    raw.info["bads"] = ["bad"]
    with pytest.warns(RuntimeWarning, match="'flat' are flat"):
        dynamic = search(raw)
    assert dynamic.names == ["flat", "0"]
    assert_same(dynamic, reference)
    flat, good = dynamic.to_pac().get_data()
    assert np.isnan(flat).all()
    assert np.isfinite(good).all()


def test_bad_spans_are_not_searched(tmp_path):
    results = []
    for spike in (0, np.nan):
        data = burst(onset=4, duration=6)
        data[550] += spike
        raw = as_raw(data, first_samp=1000)
        raw.set_annotations(mne.Annotations([2, 2.6], [0.5, 0.4], "BAD_spike"))
        raw.save(tmp_path / "x_raw.fif", fmt="double", overwrite=True)
        results.append(search(mne.io.read_raw(tmp_path / "x_raw.fif")))
    assert_same(*results, check_exact=True)
    assert_allclose(results[0].segments, [(0, 2), (3, 6)])
    assert_allclose(results[0].events.onset, [4], atol=0.25)
    pac = results[0].to_pac()
    missing = np.isnan(pac.get_data()).all(axis=(0, 1, 2))
    assert_array_equal(missing, (pac.times > 2) & (pac.times < 3))


def test_no_event_crosses_a_join():
    halves = [as_raw(half) for half in np.split(burst(onset=0.75), 2)]
    dynamic = search(mne.concatenate_raws(halves))
    assert_allclose(dynamic.segments, [(0, 1.5), (1.5, 3)])


def test_tmin_and_tmax_limit_the_search():
    raw = as_raw(burst(onset=3, duration=5))
    assert search(raw, tmax=2.5).events.empty
    assert_allclose(search(raw, tmin=2.5).events.onset, [3], atol=0.25)


def test_default_bands_fit_the_data():
    raw = as_raw(burst()).resample(160)
    dynamic = search(raw)
    assert dynamic.settings["amp_band"] == (31, 80)
    assert_allclose(dynamic.events.amp_freq, [60], atol=1)
    with pytest.raises(ValueError, match="low-pass at 30 Hz"):
        search(raw.filter(None, 30))


def test_mains_line_warns():
    raw = as_raw(burst() + 1e-4 * np.sin(2 * np.pi * 50 * np.arange(750) / SFREQ))
    raw.info["line_freq"] = 50
    with pytest.warns(RuntimeWarning, match="mains"):
        search(raw)


def test_too_few_surrogates_warn():
    with pytest.warns(RuntimeWarning, match="n_surrogates=19"):
        assert search(burst(), sfreq=SFREQ, n_surrogates=10).events.empty


def test_nan_is_located():
    data = np.random.default_rng(0).normal(size=(3, 2, 250))
    data[2, 1, 7] = np.nan
    with pytest.raises(ValueError, match="'1' holds NaN .* epoch 2"):
        search(data, sfreq=SFREQ)


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"amp_band": (150, 190)}, ValueError, "Nyquist"),
        ({"phase_band": (1, 2), "tmax": 1}, ValueError, "three cycles.* from 2.99 Hz"),
        ({"phase_band": (20, 30), "amp_band": (31, 40)}, ValueError, "sidebands"),
        ({"phase_band": (8, 4)}, ValueError, "low, high"),
        ({"surrogate": "epochs"}, ValueError, "surrogate='blocks'"),
        ({"surrogate": "shift"}, ValueError, "must be one of"),
        ({"n_surrogates": 0}, ValueError, "at least 1"),
        ({"alpha": 5}, ValueError, "at most 1"),
        ({"n_atoms": 10**12}, MemoryError, "lower n_atoms"),
    ],
)
def test_impossible_requests(options, error, match):
    with pytest.raises(error, match=match):
        search(burst(), sfreq=SFREQ, **options)


def test_a_pac_too_large_is_refused(reference):
    with pytest.raises(MemoryError, match="longer step"):
        reference.to_pac(step=1e-9)
