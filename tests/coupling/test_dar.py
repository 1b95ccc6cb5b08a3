"""Driven autoregressive models as an index."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import mne_pac
from mne_pac._coupling import dar
from mne_pac.simulation import simulate_pac
from mne_pac.simulation._noise import band_noise, drifting_phase, power_law_noise

SFREQ = 250
GRID = [3, 6, 10], [30, 60, 90]


def modelled(data, grid=GRID, **options):
    return mne_pac.compute_pac(data, *grid, method="dar", sfreq=SFREQ, **options)


def coupled(duration=20, seed=0, **options):
    options = {"duration": duration, "sfreq": SFREQ, "random_state": seed} | options
    return simulate_pac(**options)[0]


def directed(duration=20):
    """Put the slow wave in the first channel, and what it modulates in the second."""
    data = coupled(duration).get_data()[0]
    slow = mne.filter.filter_data(data, SFREQ, None, 20)
    noise = power_law_noise((2, len(data)), SFREQ, 1, np.random.default_rng(0))
    return np.stack([slow, data - slow]) / data.std() + 0.2 * noise


def test_the_fit_is_the_least_squares_solution():
    rng = np.random.default_rng(0)
    y = signal.lfilter([1], [1, -0.5, 0.3], rng.normal(size=2010))
    z = band_noise((2000,), SFREQ, (4, 8), rng)
    lagged = np.stack([y[10 - k : len(y) - k] for k in range(11)])
    rows = [lagged[k] * lagged[m] for k in range(11) for m in range(k, 11)]
    amp = dar.DAR_INDEX.amp_factor(np.array([*rows, rows[0] ** 0])[:, np.newaxis])
    phase = dar.DAR_INDEX.phase_factor(z[np.newaxis])
    products = phase.reshape(-1, 2000) @ amp.reshape(-1, 2000).T
    _, (coefficients,), (log_gains,) = dar.fit_models(products[np.newaxis])

    z /= np.median(abs(z))
    d, now, past = np.stack([z.real**0, z.real, z.imag]), lagged[0], lagged[1:]
    design = (d[:, np.newaxis] * past).reshape(30, -1).T
    assert_allclose(coefficients.ravel(), np.linalg.lstsq(design, -now)[0], atol=1e-5)
    errors = now - past.T @ np.linalg.lstsq(past.T, now)[0]
    expected = np.linalg.lstsq(d.T, errors**2 / np.mean(errors**2) - 1)[0] / 2
    assert_allclose(log_gains, expected, atol=1e-5)


@pytest.mark.parametrize("freq", [4, 12.5, 18])
def test_modulated_white_noise_gives_the_index_and_phase_of_its_gain(freq):
    rng = np.random.default_rng(0)
    phase = drifting_phase((300 * SFREQ,), SFREQ, freq, 0.1, rng)
    loudness = np.exp(0.2 * np.cos(phase - 1))
    data = 5 * np.cos(phase) + loudness * rng.normal(size=len(phase))
    shares = np.exp(0.2 * np.cos(np.arange(18) * np.pi / 9))
    shares /= shares.sum()
    expected = np.sum(shares * np.log(18 * shares)) / np.log(18)
    pac = modelled(data, ([freq], [60, 70, 80]))
    assert pac.get_data().mean() == pytest.approx(expected, rel=0.2)
    assert_allclose(pac.preferred_phase, 1, atol=0.2)


@pytest.mark.parametrize(
    ("sfreq", "phase", "snr"),
    [(160, 1, 10), (250, 0, 30), (500, 1.5, 5), (2000, -2.5, 10)],
)
def test_the_planted_peak_and_phase_are_found_on_the_default_grid(sfreq, phase, snr):
    raw = coupled(10, sfreq=sfreq, preferred_phase=phase, snr=snr)
    pac = mne_pac.compute_pac(raw, method="dar")
    peak = pac.get_peak()
    assert (peak.phase_freq, peak.amp_freq) == (6, 60)
    assert peak.preferred_phase == pytest.approx(phase, abs=0.2)
    assert pac.settings["seconds"] == 10


@pytest.mark.parametrize("surrogate", ["shift", "blocks", "epochs"])
def test_only_the_coupled_direction_passes(surrogate):
    data = directed(24)
    if surrogate == "epochs":
        data = data.reshape(2, 12, -1).swapaxes(0, 1)
    test = {"n_surrogates": 100, "surrogate": surrogate, "random_state": 0}
    pac = modelled(data, indices="all", **test)
    assert pac.significant()[:, 1, 1].tolist() == [False, True, False, False]
    listed = modelled(data, indices=([1, 0], [0, 1]), n_jobs=2, **test)
    assert_allclose(listed.zscores, pac.zscores[[2, 1]], atol=0.02)


def test_noise_gives_even_pvalues():
    noise = power_law_noise((40, 20 * SFREQ), SFREQ, 2, np.random.default_rng(0))
    pvalues = modelled(noise, n_surrogates=39).pvalues
    assert 0.44 < pvalues.mean() < 0.58
    assert (pvalues <= 0.05).mean() < 0.09


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.sampled_from([1e-13, 1e6]), st.floats(-100, 100))
def test_scale_and_offset_change_nothing(scale, offset):
    data = directed(6).sum(axis=0)
    changed = modelled(scale * (data + offset)).get_data()
    assert_allclose(changed, modelled(data).get_data(), rtol=0.01, atol=1e-6)


def test_an_epoch_gives_the_same_alone_and_in_a_batch():
    data = coupled(2, n_epochs=6).get_data()
    each = modelled(data, average=None).get_data()
    assert_allclose(modelled(data[3:4]).get_data(), each[3], rtol=0.01, atol=1e-6)
    assert_allclose(modelled(data, average="mean").get_data(), each.mean(0), rtol=1e-4)


def test_windows_and_annotations_follow_the_coupling_in_time():
    raw = mne.io.RawArray(
        np.hstack([coupled(12, depth=depth).get_data() for depth in (0, 0.8)]),
        mne.create_info(1, SFREQ, "eeg"),
    )
    pac = mne_pac.compute_sliding_pac(raw, [6], [60], window=4, step=4, method="dar")
    values = pac.get_data().ravel()
    assert values[3:].min() > 3 * values[:3].max()
    raw.set_annotations(mne.Annotations(16, 4, "task"))
    during = modelled(raw, ([6], [60]), during="task").get_data()
    assert_allclose(during, values[4], rtol=0.1)


def test_a_network_finds_the_edge():
    bands = {"theta": (4, 8)}, {"gamma": (40, 90)}
    options = {"sfreq": SFREQ, "method": "dar", "n_surrogates": 100}
    table = mne_pac.pac_connectivity(directed(), *bands, **options).to_data_frame()
    passed = table[table.pvalue_corrected <= 0.01]
    assert passed[["phase_channel", "amp_channel"]].values.tolist() == [["0", "1"]]
    with pytest.raises(ValueError, match="has no bands"):
        mne_pac.pac_connectivity(directed(), *bands, whiten=True, **options)


def test_a_flat_channel_is_nan_and_harms_no_other():
    data = directed(6).sum(axis=0) * [[1], [0]]
    with pytest.warns(RuntimeWarning, match="are flat"):
        pac = modelled(data, indices="all", n_surrogates=20)
    assert np.isnan(pac.pvalues).mean(axis=(1, 2)).tolist() == [0, 1, 1, 1]


def test_where_it_cannot_apply_the_error_says_why():
    epochs = coupled(2, n_epochs=10)
    with pytest.raises(ValueError, match="needs a stretch of time"):
        mne_pac.compute_erpac(epochs, [6], [60], method="dar")
    with pytest.raises(ValueError, match="30 coefficients"):
        modelled(epochs, average=None, tmin=1, tmax=1.2)
    with pytest.raises(ValueError, match="gives only the phase"):
        modelled(epochs, mode="rihaczek")
    with pytest.raises(ValueError, match="from 26 Hz up"):
        modelled(epochs, ([4, 16, 19.5], [22]))


@pytest.mark.parametrize(("duration", "advised"), [(4, True), (20, False)])
def test_short_recordings_get_advice_that_works(duration, advised, capsys):
    raw = coupled(duration)
    mne_pac.compute_pac(raw, *GRID, verbose=True)
    log = capsys.readouterr().out
    assert ("Only 2 of the 4 s" in log and "amp_width=20" in log) == advised
    epochs = mne.make_fixed_length_epochs(raw, duration=raw.duration)
    pac = mne_pac.compute_pac(epochs, *GRID, phase_width=2, amp_width=20)
    assert pac.settings["seconds"] == duration


def test_runs_of_any_gain_are_averaged():
    runs = [coupled(20, seed) for seed in range(2)]
    runs[1].apply_function(lambda signal: 3 * signal)
    bands, options = ([(4, 8)], [(40, 90)]), {"method": "dar", "n_surrogates": 50}
    pooled, *apart = (
        mne_pac.pac_connectivity(inst, *bands, **options).to_data_frame().iloc[0]
        for inst in (runs, *runs)
    )
    assert pooled.strength == pytest.approx(np.mean([a.strength for a in apart]), 0.01)
    assert pooled.zscore > min(a.zscore for a in apart)
