import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_pac import compute_erd, compute_sliding_pac

TIMES = np.arange(-500, 750) / 250
BANDS = {"beta": (18, 26), "alpha": (8, 12)}


@pytest.fixture(scope="module")
def epochs():
    """In C3, from 0.5 s on, alpha has half its amplitude and beta twice its own."""
    rng = np.random.default_rng(0)
    alpha, beta = (
        np.cos(2 * np.pi * (freq * TIMES + rng.random((20, 3, 1)))) for freq in (10, 22)
    )
    alpha[:, 0, TIMES > 0.5] /= 2
    beta[:, 0, TIMES > 0.5] *= 2
    info = mne.create_info(["C3", "C4", "EOG"], 250, ["eeg", "eeg", "eog"])
    return mne.EpochsArray(1e-5 * (alpha + beta), info, tmin=-2)


def test_planted_change(epochs):
    erd = compute_erd(epochs, BANDS, baseline=(-1.5, 0))
    assert isinstance(erd, mne.time_frequency.AverageTFR)
    assert (erd.ch_names, erd.freqs.tolist(), erd.nave) == (["C3", "C4"], [10, 22], 20)
    assert_allclose(erd.times, epochs.times)
    during = erd.get_data(tmin=1.2, tmax=2.2).mean(axis=-1)
    assert_allclose(during, [[-75, 300], [0, 0]], atol=1)
    erd.plot(picks="C3", show=False)


def test_windows_are_those_of_sliding_pac(epochs):
    erd = compute_erd(epochs, [(8, 12)], baseline=(-1.5, 0), window=1)
    sharp = compute_erd(epochs, [(8, 12)], baseline=(-1.5, 0))
    assert_allclose(erd.data[..., 500], sharp.data[..., 500:750].mean(axis=-1))
    pac = compute_sliding_pac(epochs, [10], [60], window=1, step=0.1)
    assert_allclose(erd.times[::25], pac.times)


def test_arrays_at_any_scale(epochs, monkeypatch):
    expected = compute_erd(epochs, BANDS, baseline=(None, 0)).data
    monkeypatch.setattr("mne_pac._erd._TASK", 1)
    data = 1e-8 * epochs.get_data("eeg")
    erd = compute_erd(
        data, BANDS, baseline=(None, 0), sfreq=250, first_time=-2, n_jobs=2
    )
    assert_allclose(erd.data, expected, atol=1e-6)


def test_flat_channel(epochs):
    flat = epochs.copy().apply_function(lambda x: 0 * x + 1, picks="C4")
    with pytest.warns(RuntimeWarning, match="'C4' are flat"):
        data = compute_erd(flat, BANDS, baseline=(None, 0)).data
    assert np.isfinite(data[0]).all()
    assert np.isnan(data[1]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": (8, 12)}, "list of bands"),
        ({"bands": [(12, 8)]}, r"\(low, high\)"),
        ({"bands": [(8, 12), (9, 11)]}, "share a centre"),
        ({"bands": [(100, 190)]}, "Nyquist"),
        ({"baseline": None}, r"\(start, stop\)"),
        ({"baseline": (-3, 0)}, "from -2 to"),
        ({"baseline": (-0.05, 0)}, "0.1 s in the baseline"),
        ({"window": 1800}, "at most 5"),
        ({"epochs": np.ones((2, 500)), "sfreq": 250}, "needs Epochs"),
        ({"epochs": np.full((2, 1, 500), np.nan), "sfreq": 250}, "'0' holds NaN"),
    ],
)
def test_bad_input(epochs, options, message):
    arguments = {"epochs": epochs, "bands": BANDS, "baseline": (None, 0.5)}
    with pytest.raises((TypeError, ValueError), match=message):
        compute_erd(**arguments | options)


def test_the_window_is_cut_after_the_baseline_is_taken(epochs):
    whole = compute_erd(epochs, BANDS, baseline=(-1.5, 0))
    cut = compute_erd(epochs, BANDS, baseline=(-1.5, 0), tmin=1, tmax=2)
    assert_allclose(cut.times[[0, -1]], [1, 2])
    assert_allclose(cut.data, whole.data[..., 750:1001])
