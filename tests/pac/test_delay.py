"""The delay between the slow wave and the amplitude."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import signal

from mne_pac import compute_pac_delay
from mne_pac._pac.lags import lagged_sums
from mne_pac.simulation._noise import band_noise, power_law_noise

SFREQ, SLOW, FAST = 250, (4.5, 7.5), (48, 72)
NUMBERS = ["delay", "delay_low", "delay_high", "psi", "pvalue"]


def parts(delays, seconds=60, depth=0.8, seed=0):
    """Make slow waves, and 60 Hz that follows them at random preferred phases."""
    rng, shape = np.random.default_rng(seed), (len(delays), seconds * SFREQ)
    slow = band_noise(shape, SFREQ, SLOW, rng)
    slow /= slow.real.std(axis=1, keepdims=True)
    late = [np.roll(z, round(d * SFREQ)) for z, d in zip(slow, delays, strict=True)]
    drive = (late * np.exp(2j * np.pi * rng.random((len(delays), 1)))).real
    carrier = np.cos(2 * np.pi * 60 * np.arange(shape[1]) / SFREQ)
    fast = 0.4 * (1 + depth * np.tanh(drive)) * carrier
    return slow.real, fast, power_law_noise(shape, SFREQ, 1, rng)


def delays_of(data, **options):
    return compute_pac_delay(data, SLOW, FAST, sfreq=SFREQ, **options)


def as_raw(data):
    return mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "seeg"))


@pytest.mark.parametrize("epoched", [False, True])
def test_planted_delays_are_found_whatever_the_preferred_phase(epoched):
    truth = np.repeat([-0.1, -0.06, 0.06, 0.1], 8)
    data = sum(parts(truth))
    table = delays_of(data.reshape(32, 30, -1).swapaxes(0, 1) if epoched else data)
    assert list(table) == ["phase_channel", "amp_channel", *NUMBERS]
    assert np.sqrt(np.mean((table.delay - truth) ** 2)) < 0.015
    assert np.polyfit(truth, table.delay, 1)[0] == pytest.approx(1, abs=0.08)
    assert ((table.delay_low < truth) & (truth < table.delay_high)).sum() >= 27
    assert (table.delay_high - table.delay_low).max() < 0.1
    assert (table.pvalue < 0.05).all()
    assert (np.sign(table.psi) == np.sign(truth)).all()


@pytest.mark.parametrize("depth", [0, 0.8])
def test_neither_noise_nor_coupling_at_no_delay_passes(depth):
    table = delays_of(sum(parts(np.zeros(100), 30, depth)))
    assert (table.pvalue <= 0.05).sum() <= 10
    bounded = np.isfinite(table.delay_low) & np.isfinite(table.delay_high)
    assert bounded.mean() > 0.95 if depth else bounded.mean() < 0.1
    excludes_zero = (table.delay_low > 0) | (table.delay_high < 0)
    assert (excludes_zero == (table.pvalue <= 0.05)).mean() > 0.95


def test_the_interval_holds_where_it_is_narrower_than_a_sample():
    truth = np.tile(np.arange(-10, 10) * 0.008, 2)
    slow, fast, noise = parts(truth)
    table = delays_of(slow + fast + 0.02 * noise)
    assert (table.delay_high - table.delay_low).median() < 1 / SFREQ
    assert ((table.delay_low < truth) & (truth < table.delay_high)).sum() >= 34


def test_the_seed_gives_the_slow_wave():
    slow, fast, noise = parts([0.08, 0])
    data = np.stack([slow[0], fast[0]]) + noise
    table = delays_of(data, indices="all").set_index(["phase_channel", "amp_channel"])
    assert table.delay["0", "1"] == pytest.approx(0.08, abs=0.02)
    assert (table.pvalue < 0.01).tolist() == [False, True, False, False]
    listed = delays_of(data, indices=([1, 0], [0, 1]), n_jobs=2)
    np.testing.assert_allclose(listed[NUMBERS], table.iloc[[2, 1]], rtol=1e-3)


def test_the_sums_follow_their_formula():
    rng = np.random.default_rng(0)
    slow, envelopes = [1, 1j] @ rng.normal(size=(2, 50)), rng.normal(size=(1, 50))
    products, powers = lagged_sums(slow, envelopes, [np.arange(5, 45)], 3)
    assert products[0, 0, 5] == pytest.approx(np.vdot(slow[3:43], envelopes[0, 5:45]))
    assert powers[0, 0, 5] == pytest.approx(np.sum(abs(slow[3:43]) ** 2))


def test_psi_agrees_with_scipys_spectra():
    data = sum(parts([0.06]))[0]
    envelope = abs(signal.hilbert(mne.filter.filter_data(data, SFREQ, *FAST)))
    welch = {"fs": SFREQ, "nperseg": 2 * SFREQ}
    freqs, cross = signal.csd(envelope, data, **welch)
    powers = signal.welch(data, **welch)[1] * signal.welch(envelope, **welch)[1]
    coherency = (cross / np.sqrt(powers))[(freqs >= SLOW[0]) & (freqs <= SLOW[1])]
    expected = np.vdot(coherency[:-1], coherency[1:]).imag
    assert delays_of(data).psi[0] == pytest.approx(expected, rel=0.15)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.sampled_from([1e-13, -1e-6, 1e6]), st.permutations(range(3)))
def test_scale_sign_and_channel_order_change_nothing(scale, order):
    data = sum(parts([-0.05, 0, 0.05], 20))
    changed, plain = delays_of(scale * data[order]), delays_of(data).iloc[order]
    np.testing.assert_allclose(changed[NUMBERS], plain[NUMBERS], rtol=0.01, atol=1e-5)


def test_during_and_bad_spans_choose_the_time():
    raw = as_raw(np.hstack([sum(parts([delay], 40)) for delay in (-0.08, 0.08)]))
    raw.set_annotations(mne.Annotations([0, 40], 40, ["lead", "lag"]))
    lag = delays_of(raw, during="lag")
    assert lag.attrs["during"] == ["lag"]
    assert lag.delay[0] == pytest.approx(0.08, abs=0.025)
    assert delays_of(raw, during="lead").delay[0] == pytest.approx(-0.08, abs=0.025)
    assert_frame_equal(delays_of(raw, tmin=40), lag)
    raw.annotations.append(0, 40, "BAD")
    assert delays_of(raw).delay[0] == pytest.approx(lag.delay[0], abs=0.005)


def test_an_evoked_waveform_has_no_delay():
    slow, fast, _ = parts([0.1], 2)
    noise = parts(np.zeros(30 * 20), 2, seed=1)[2].reshape(30, 20, -1)
    assert (delays_of(slow + fast + noise).pvalue <= 0.05).sum() <= 2


def test_overlapping_epochs_count_their_samples_once():
    raw = as_raw(sum(parts([0.06])))
    apart, overlapping = (
        delays_of(mne.make_fixed_length_epochs(raw, 2, overlap=overlap))
        for overlap in (0, 1.5)
    )
    assert overlapping.attrs["seconds"] == apart.attrs["seconds"]
    np.testing.assert_allclose(overlapping[NUMBERS[:3]], apart[NUMBERS[:3]], atol=0.008)


def test_trials_of_unequal_length_are_pooled():
    trials = np.split(sum(parts([0.06])), np.cumsum(400 + 10 * np.arange(25)), axis=1)
    row = delays_of(trials[:-1]).iloc[0]
    assert 0 < row.delay_low < 0.06 < row.delay_high
    assert row.psi > 0


def test_a_delay_beyond_the_search_has_an_open_interval():
    row = delays_of(sum(parts([0.1])), max_delay=0.05).iloc[0]
    assert row.delay == pytest.approx(0.05, abs=0.005)
    assert 0 < row.delay_low <= row.delay
    assert row.delay_high == np.inf


def test_a_flat_channel_is_nan():
    data = sum(parts([0.05, 0.05], 20)) * [[1], [0]]
    with pytest.warns(RuntimeWarning, match="'1' are flat"):
        table = delays_of(data, indices="all")
    assert table[NUMBERS].isna().sum(axis=1).tolist() == [0, 5, 5, 5]


@pytest.mark.parametrize(
    ("seconds", "options", "message"),
    [
        (5, {}, "needs 4 s of data"),
        (20, {"max_delay": 0}, "max_delay must be above 0"),
        (20, {"max_delay": 40}, "max_delay must be at most"),
        (20, {"alpha": 0.95}, "alpha must be at most"),
    ],
)
def test_what_cannot_be_estimated_is_refused(seconds, options, message):
    with pytest.raises(ValueError, match=message):
        delays_of(sum(parts([0], seconds)), **options)
