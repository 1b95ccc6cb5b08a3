"""Event-related coupling, and coupling in sliding windows."""

import mne
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_pac
from mne_pac import compute_erpac, compute_sliding_pac
from mne_pac.simulation import simulate_dynamic_pac

SFREQ = 250
TEST = {"n_surrogates": 200, "random_state": 0}


def sliding(inst, phase_freqs=(6,), amp_freqs=(60,), **options):
    options = {"window": 0.5, "step": 0.1} | options
    return compute_sliding_pac(inst, list(phase_freqs), list(amp_freqs), **options)


def erpac(inst, phase_freqs=(6,), amp_freqs=(60,), **options):
    return compute_erpac(inst, list(phase_freqs), list(amp_freqs), decim=5, **options)


both = pytest.mark.parametrize("compute", [erpac, sliding])


def simulate(n_epochs=40, **options):
    """Make epochs from -1 to 2 s, coupled from 0 to 1 s."""
    epochs, _ = simulate_dynamic_pac(
        [(6, 60, 1, 1)], n_epochs=n_epochs, sfreq=SFREQ, random_state=0, **options
    )
    return epochs.shift_time(-1)


@pytest.fixture(scope="module")
def epochs():
    return simulate()


@pytest.fixture(scope="module")
def tones():
    """Epochs of 4 s whose phase and envelope are known exactly."""
    rng, times = np.random.default_rng(0), np.arange(4 * SFREQ) / SFREQ
    phase = 2 * np.pi * (6 * times + rng.beta(2, 1, (30, 1)))
    envelope = rng.uniform(1, 2, (30, 1)) + 0.4 * np.cos(phase - 1)
    signal = np.cos(phase) + envelope * np.cos(2 * np.pi * 60 * times)
    return signal[:, np.newaxis], phase, envelope


def test_erpac_follows_voyteks_formula_and_the_direct_vector_length(tones):
    signal, phase, envelope = tones
    phase, envelope = phase[:, 400:601:5], envelope[:, 400:601:5]
    options = {"sfreq": SFREQ, "tmin": 1.6, "tmax": 2.4}
    expected = []
    for size, angle in zip(envelope.T, phase.T, strict=True):
        r = np.corrcoef([size, np.cos(angle), np.sin(angle)])
        rc, rs, rcs = r[0, 1], r[0, 2], r[1, 2]
        expected.append(np.sqrt((rc**2 + rs**2 - 2 * rc * rs * rcs) / (1 - rcs**2)))
    pac = erpac(signal, **options)
    assert_allclose(pac.times, np.arange(400, 601, 5) / SFREQ)
    assert_allclose(pac.get_data().ravel(), expected, atol=0.01)
    length = abs((envelope * np.exp(1j * phase)).sum(axis=0))
    assert_allclose(
        erpac(signal, method="dmvl", **options).get_data().ravel(),
        length / np.sqrt(30 * (envelope**2).sum(axis=0)),
        atol=0.01,
    )


def test_each_window_holds_the_index_of_its_own_samples(tones):
    signal, phase, envelope = tones
    pac = sliding(
        signal, sfreq=SFREQ, window=0.4, tmin=1.6, tmax=2.4, method="mvl", average=None
    )
    vectors = envelope * np.exp(1j * phase)
    starts = np.arange(400, 501, 25)
    expected = [abs(vectors[:, start : start + 100].mean(axis=1)) for start in starts]
    assert_allclose(pac.times, (starts + 49.5) / SFREQ)
    assert_allclose(pac.get_data()[:, 0, 0, 0].T, expected, atol=0.01)


@both
@pytest.mark.parametrize("correction", ["maxstat", "cluster"])
def test_coupling_is_significant_while_it_lasts(epochs, compute, correction):
    pac = compute(epochs, [6, 12], [60, 95], **TEST)
    significant = pac.significant(0.05, correction)[0]
    assert significant[0, 0, abs(pac.times - 0.5) < 0.25].all()
    assert not significant[..., abs(pac.times - 0.5) > 0.85].any()
    assert significant[:, 1].mean() < 0.05
    peak = pac.get_peak()
    assert (peak.phase_freq, peak.amp_freq) == (6, 60)
    assert abs(peak.preferred_phase) < 0.3


@both
def test_unmodulated_and_evoked_signals_are_not_significant(epochs, compute):
    assert not compute(simulate(depth=0), **TEST).significant().any()
    noise = np.random.default_rng(0).normal(0, 3e-6, (40, 1, 750))
    evoked = compute(epochs.get_data()[0] + noise, sfreq=SFREQ, **TEST)
    assert not evoked.significant().any()


@both
@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in ("ndpac", "mvl", "dmvl", "plv", "glm", "gcpac")]
    + [{"mode": name} for name in ("morlet", "morse", "rihaczek")],
    ids=str,
)
def test_every_index_and_front_end_follows_the_coupling(epochs, compute, options):
    course = compute(epochs, **options).xarray
    during, before = (course.sel(time=slice(t, t + 0.4)).mean() for t in (0.3, -0.8))
    assert during > 2 * before


@both
def test_only_the_slow_channel_gives_phase(epochs, compute):
    slow = epochs.copy().filter(None, 20).get_data()
    data = np.concatenate([slow, epochs.get_data() - slow], axis=1)
    data += np.random.default_rng(0).normal(0, 2e-6, data.shape)
    pac = compute(data, sfreq=SFREQ, indices="all", **TEST)
    assert pac.xarray.connection[pac.significant().any(axis=(1, 2, 3))] == ["0 → 1"]
    twice = compute(data, sfreq=SFREQ, indices="all", n_jobs=2, **TEST)
    assert_array_equal(twice.pvalues, pac.pvalues)


@both
@given(exponent=st.integers(-8, 11), order=st.permutations(range(40)))
def test_scale_and_the_order_of_epochs_change_nothing(epochs, compute, exponent, order):
    changed = compute(10.0**exponent * epochs.get_data()[order], sfreq=SFREQ)
    assert_allclose(changed.get_data(), compute(epochs).get_data(), atol=1e-3)


@both
def test_a_flat_channel_is_nan(epochs, compute):
    data = np.concatenate([epochs.get_data(), np.full((40, 1, 750), 0.1)], axis=1)
    with pytest.warns(RuntimeWarning, match="'1' are flat"):
        good, flat = compute(data, sfreq=SFREQ).get_data()
    assert np.isnan(flat).all()
    assert_allclose(good, compute(epochs).get_data()[0], atol=1e-5)


def test_baseline_gives_the_change_in_per_cent(epochs):
    options = {"method": "tort", "average": None, "window": 0.6, "step": 0.2, **TEST}
    plain = sliding(epochs, **options)
    relative = sliding(epochs, baseline=(None, 0), **options)
    reference = plain.get_data()[..., :3].mean()  # the windows that end by 0 s
    expected = 100 * (plain.get_data() - reference) / reference
    assert_allclose(relative.get_data(), expected, rtol=1e-5, atol=1e-3)
    assert relative.unit == "%"
    assert_array_equal(relative.pvalues, plain.pvalues)
    assert_allclose(relative.zscores, plain.zscores, rtol=1e-4, atol=1e-4)


def test_trends_are_removed(epochs):
    ramps = np.random.default_rng(0).normal(0, 1e-2, (40, 1, 1)) * epochs.times
    drifting = sliding(epochs.get_data() + ramps, sfreq=SFREQ)
    assert_allclose(drifting.get_data(), sliding(epochs).get_data(), atol=1e-4)


def test_outlying_epochs_are_rejected_with_their_labels(epochs):
    data = epochs.get_data()
    data[[3, 17]] *= [[[30]], [[0.01]]]
    metadata = pd.DataFrame({"trial": range(40)})
    spoilt = mne.EpochsArray(data, epochs.info, tmin=-1, metadata=metadata)
    pac = sliding(spoilt, reject_iqr=4, average=None)
    kept = np.delete(np.arange(40), [3, 17])
    assert pac.settings["rejected_epochs"] == [3, 17]
    assert len(spoilt) == 40
    assert_array_equal(pac.xarray.epoch, kept)
    assert_allclose(pac.get_data(), sliding(epochs[kept], average=None).get_data())
    con = pac.to_connectivity()
    assert isinstance(con, mne_connectivity.EpochSpectroTemporalConnectivity)
    assert_array_equal(con.metadata.trial, kept)


def test_windows_on_a_raw_keep_their_times_around_a_bad_span():
    results = []
    for spike in (0, 1):
        raw, _ = simulate_dynamic_pac(
            [(6, 60, 14, 3)], duration=22, sfreq=SFREQ, random_state=0
        )
        raw[0, 2100] = spike
        raw.set_annotations(mne.Annotations(8, 1, "BAD_spike")).crop(2)
        results.append(sliding(raw, window=2, step=0.5))
    assert_array_equal(*(pac.get_data() for pac in results))
    times, values = results[0].times, results[0].get_data().ravel()
    assert_allclose(np.diff(times), 0.5)
    assert_array_equal(np.isnan(values), abs(times - 6.5) < 2.4)
    assert results[0].get_peak().time == pytest.approx(13.5, abs=0.6)


def test_a_window_under_a_cycle_warns(epochs):
    with pytest.warns(RuntimeWarning, match="less than one cycle"):
        sliding(epochs, window=0.1, average="mean")


def test_empty_phase_bins_give_nan_and_no_pvalue(epochs):
    with (
        pytest.warns(RuntimeWarning, match="less than one cycle"),
        pytest.warns(RuntimeWarning, match="phase bins are empty"),
    ):
        pac = sliding(epochs[:2], window=0.06, method="tort", average=None, **TEST)
    assert np.isnan(pac.get_data()).all()
    assert np.isnan(pac.pvalues).all()


@pytest.mark.parametrize(
    ("compute", "n_epochs", "options", "match"),
    [
        (erpac, None, {}, "continuous data. Use compute_sliding_pac"),
        (erpac, 3, {}, "got 3. Use compute_sliding_pac"),
        (erpac, 10, {"method": "tort"}, "phase bins"),
        (erpac, 10, {"method": "bicoherence"}, "cannot follow time"),
        (erpac, 10, {"surrogate": "shift", **TEST}, "surrogate='epochs'"),
        (erpac, 10, {"amp_freqs": [190]}, "Nyquist"),
        (sliding, 10, {"window": 500}, "in seconds"),
        (sliding, 10, {"step": 0}, "step must be above"),
        (sliding, 10, {"baseline": (0, 0.2)}, "No whole window"),
        (sliding, 10, {"baseline": (-2, 0)}, "baseline"),
        (sliding, None, {"reject_iqr": 2}, "at least 5 epochs"),
    ],
)
def test_impossible_requests(compute, n_epochs, options, match):
    inst, _ = simulate_dynamic_pac(n_epochs=n_epochs, sfreq=SFREQ, random_state=0)
    with pytest.raises(ValueError, match=match):
        compute(inst, **options)


@both
def test_files_and_containers_keep_the_time_axis(epochs, compute, tmp_path):
    options = {"baseline": (None, 0), "reject_iqr": 3} if compute is sliding else {}
    pac = compute(epochs, [6, 8], [50, 60], **TEST, **options)
    pac.save(tmp_path / "pac.h5")
    loaded = mne_pac.read_pac(tmp_path / "pac.h5")
    assert loaded.xarray.identical(pac.xarray)
    assert loaded.settings == pac.settings
    assert_array_equal(loaded.significant(), pac.significant())
    pac.to_connectivity().save(tmp_path / "con.h5")
    con = mne_connectivity.read_connectivity(tmp_path / "con.h5")
    assert isinstance(con, mne_connectivity.SpectroTemporalConnectivity)
    assert_array_equal(con.times, pac.times)
    assert_array_equal(con.get_data("raveled")[0, 1], pac.get_data()[0, 0, 1])


@both
def test_seeg_coupling_falls_from_planning_to_movement(data_dir, compute):
    file = np.load(data_dir / "seeg-centre-out" / "seeg_data_pac.npz")
    info = mne.create_info(1, file["sf"].item(), "seeg")
    epochs = mne.EpochsArray(
        file["data"][:, np.newaxis], info, tmin=file["times"].min()
    )
    pac = compute(epochs, [10.5], [50], **TEST)
    excess = pac.xarray - pac.surrogate_mean
    planning = excess.sel(time=slice(0.3, 1.5)).mean()
    assert planning > 0.08
    assert excess.sel(time=slice(1.5, None)).mean() < planning / 3
