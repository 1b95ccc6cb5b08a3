"""MP-dPAC finds planted events, stays quiet without them, and reports them well."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

import mne_pac
from mne_pac._analytic.filters import Band
from mne_pac._pursuit.atoms import ATOM, matching_pursuit, waveforms
from mne_pac._pursuit.candidates import cluster_spans
from mne_pac._pursuit.search import BlockScan
from mne_pac.simulation import simulate_dynamic_pac

SPAN = ["phase_freq", "amp_freq", "onset", "duration"]


def search(inst, **options):
    return mne_pac.compute_mp_dpac(inst, random_state=0, **options)


def assert_finds(dynamic, truth):
    found, planted = (
        table.sort_values("phase_freq").assign(duration=lambda t: t.onset + t.duration)
        for table in (dynamic.to_data_frame(), truth)
    )
    assert len(found) == len(planted)
    assert (abs(found[SPAN].values - planted[SPAN].values) <= [1, 3, 0.25, 0.25]).all()


@pytest.fixture(scope="module")
def three_modes():
    raw, truth = simulate_dynamic_pac(random_state=0)
    return raw, truth, search(raw)


def test_simulator_follows_its_formula():
    mode = [(5, 60, 1, 2)]
    clean, truth = simulate_dynamic_pac(
        mode, depth=0.5, snr=200, duration=4, random_state=0
    )
    assert_array_equal(truth[SPAN], mode)
    signal = 1e5 * clean.get_data()[0]
    assert_allclose(np.r_[signal[:1000], signal[3000:]], 0, atol=1e-6)
    sizes = abs(np.fft.rfft(signal[1000:3000])) / 1000
    assert_allclose(sizes[[10, 110, 120, 130]], [1, 0.125, 0.5, 0.125], atol=1e-6)
    noisy, _ = simulate_dynamic_pac(mode, depth=0.5, snr=6, duration=4, random_state=0)
    noise = 1e5 * noisy.get_data()[0] - signal
    snr = 10 * np.log10(signal[1000:3000].var() / noise.var())
    assert snr == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize(
    ("modes", "match"),
    [([(5, 60)], "must list"), ([(30, 40, 0, 1)], "Each"), ([(5, 60, 2, 2)], "within")],
)
def test_simulator_refuses_impossible_modes(modes, match):
    with pytest.raises(ValueError, match=match):
        simulate_dynamic_pac(modes)


def test_pursuit_recovers_gabor_and_asymmetric_atoms_off_the_grid():
    times = np.arange(256) / 64
    planted = np.array(
        [(0, 0.93, 0.21, 0, 11.3, 2j, 0), (0, 2.31, 0.13, 1.5, 27.7, 1, 0)], ATOM
    )
    signal = waveforms(planted, times).sum(axis=0, keepdims=True)
    found = matching_pursuit(signal, times, Band(1, 40), 20)
    assert len(found) == 2  # it stops at a residual of 5%
    found.sort(order="centre")
    for name in ("centre", "width", "asymmetry", "freq"):
        assert_allclose(found[name], planted[name], rtol=0.02, atol=0.01)
    assert_allclose(found["energy"].sum(), (signal.real**2).sum() / 64, rtol=0.01)


def test_clusters_stop_at_the_elbow():
    rng = np.random.default_rng(0)
    spans = np.repeat([(0, 1), (1, 3)], 30, axis=0) + rng.normal(0, 0.05, (60, 2))
    labels = cluster_spans(*spans.T)
    assert_array_equal(labels == labels[0], np.arange(60) < 30)
    assert len(set(labels)) == 2


def test_a_windows_score_is_the_f_test_of_its_regression():
    rng = np.random.default_rng(0)
    wave = np.exp(1j * rng.uniform(0, 2 * np.pi, 50))
    amplitude = 1 + 0.7 * wave.real + rng.normal(0, 0.5, 50)
    scan = BlockScan(wave[np.newaxis], np.array([[10, 40]]), n_draws=2, seed=0)
    design = np.column_stack([wave.real, wave.imag, np.ones(50)])[10:40]
    (residual,) = np.linalg.lstsq(design, amplitude[10:40])[1]
    log_pvalue = 27 / 2 * np.log(residual / (30 * amplitude[10:40].var()))
    assert scan(amplitude[np.newaxis])[0, 0] == pytest.approx(-log_pvalue, rel=0.02)


def test_finds_the_three_modes(three_modes):
    _, truth, dynamic = three_modes
    assert_finds(dynamic, truth)
    events = dynamic.to_data_frame()
    assert list(events)[:9] == [
        *("phase_channel", "amp_channel", *SPAN),
        *("strength", "pvalue", "pvalue_corrected"),
    ]
    assert events.strength.is_monotonic_decreasing
    assert (events.pvalue <= events.pvalue_corrected).all()
    assert (events.pvalue_corrected <= 0.05).all()


@pytest.mark.parametrize("seed", [5, 15, 22])
def test_one_modes_rhythm_is_not_paired_with_anothers_carrier(seed):
    raw, truth = simulate_dynamic_pac(random_state=seed)
    assert_finds(mne_pac.compute_mp_dpac(raw, random_state=seed), truth)


def test_strength_and_preferred_phase_match_the_definition():
    times = np.arange(1500) / 500
    phase = 2 * np.pi * 7 * times
    fast = (1 + 0.8 * np.cos(phase - 2)) * np.cos(2 * np.pi * 63 * times)
    noise = np.random.default_rng(0).normal(0, 0.05, 1500)
    with pytest.warns(RuntimeWarning, match="independent rhythms"):
        (event,) = search(np.cos(phase) + fast + noise, sfreq=500).events.itertuples()
    envelope = abs(hilbert(fast))
    vector = np.mean((envelope - envelope.mean()) / envelope.std() * np.exp(1j * phase))
    assert event.strength == pytest.approx(abs(vector), abs=0.02)
    assert event.preferred_phase == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_unmodulated_tones_give_no_event(seed):
    raw, _ = simulate_dynamic_pac(depth=0, random_state=seed)
    assert search(raw).to_data_frame().empty


def test_the_beat_of_two_tones_is_no_event():
    times = np.arange(1500) / 500
    tones = np.cos(2 * np.pi * np.outer([10, 50, 60], times)).sum(axis=0)
    noise = np.random.default_rng(0).normal(0, 0.3, 1500)
    assert search(tones + noise, sfreq=500).to_data_frame().empty


def test_an_event_across_segments_is_one_event():
    raw, truth = simulate_dynamic_pac(
        [(6, 70, 2.5, 6)], duration=11, sfreq=250, random_state=0
    )
    dynamic = search(raw, n_atoms=10)
    assert len(dynamic.segments) == 5
    assert dynamic.settings["seconds"] == 11
    assert_finds(dynamic, truth)


@pytest.mark.parametrize(("n_epochs", "surrogate"), [(4, "blocks"), (12, "epochs")])
def test_epochs_are_pooled_on_their_own_time_axis(n_epochs, surrogate):
    epochs, truth = simulate_dynamic_pac(
        [(8, 60, 1, 0.8)], n_epochs=n_epochs, duration=2, sfreq=250, random_state=0
    )
    dynamic = search(epochs.shift_time(-1), n_atoms=6)
    assert dynamic.settings["surrogate"] == surrogate
    assert_finds(dynamic, truth.assign(onset=0))


def test_phase_and_amplitude_are_paired_within_one_epoch():
    epochs, _ = simulate_dynamic_pac(
        [(8, 60, 0, 1)], n_epochs=12, duration=1, sfreq=250, random_state=0
    )
    data = epochs.get_data()
    data = np.concatenate([data, np.roll(data, 1, axis=0)], axis=1)
    events = search(data, sfreq=250, indices=([0, 0], [0, 1]), n_atoms=6).events
    assert set(events.amp_channel) == {"0"}


def test_an_evoked_waveform_is_no_event():
    wave, _ = simulate_dynamic_pac(
        [(8, 60, 0.2, 0.6)], duration=1, sfreq=250, random_state=0
    )
    data = wave.get_data() + np.random.default_rng(0).normal(0, 3e-6, (12, 1, 250))
    assert search(data, sfreq=250, n_atoms=6).events.empty
    with pytest.warns(RuntimeWarning, match="surrogate='epochs'"):
        assert len(search(data[:4], sfreq=250, n_atoms=6).events)


def test_to_pac_lays_out_the_events(three_modes):
    _, _, dynamic = three_modes
    pac = dynamic.to_pac()
    assert pac.xarray.dims == ("connection", "phase_freq", "amp_freq", "time")
    for event in dynamic.to_data_frame().itertuples():
        cell = {"phase_freq": event.phase_freq, "amp_freq": event.amp_freq}
        course = pac.xarray.sel(cell, method="nearest").values[0]
        during = (pac.times >= event.onset) & (
            pac.times <= event.onset + event.duration
        )
        assert_array_equal(course, np.where(during, event.strength, 0))
    assert pac.get_data().any(axis=-1).sum() == 3
    con = pac.to_connectivity()
    assert type(con).__name__ == "SpectroTemporalConnectivity"
    assert_array_equal(con.times, pac.times)


@pytest.mark.parametrize("depth", [0, 1])
def test_round_trip(tmp_path, depth):
    raw, _ = simulate_dynamic_pac(depth=depth, random_state=0)
    dynamic = search(raw.rename_channels({"SIM": "Cé, z 1"}))
    assert len(dynamic.events) == 3 * depth
    dynamic.save(tmp_path / "events.h5")
    loaded = mne_pac.read_pac(tmp_path / "events.h5")
    pd.testing.assert_frame_equal(loaded.to_data_frame(), dynamic.to_data_frame())
    pd.testing.assert_frame_equal(loaded.atoms, dynamic.atoms)
    assert loaded.settings == dynamic.settings
    assert repr(loaded) == repr(dynamic)
    loaded.to_pac().save(tmp_path / "pac.h5")
    assert mne_pac.read_pac(tmp_path / "pac.h5").xarray.equals(dynamic.to_pac().xarray)


def test_figures_show_the_events_and_the_signal(three_modes):
    raw, _, dynamic = three_modes
    bars = dynamic.plot(show=False).axes[0].patches
    assert_allclose([bar.get_x() for bar in bars], np.sort(dynamic.events.onset))
    signal, fast, slow = dynamic.plot_atoms(raw, show=False).axes[0].lines
    assert_allclose(signal.get_ydata(), 1e6 * (raw[0][0] - raw[0][0].mean())[0])
    atoms = fast.get_ydata() + slow.get_ydata()
    assert (signal.get_ydata() - atoms).var() < 0.2 * atoms.var()
    with pytest.raises(ValueError, match="not searched"):
        dynamic.plot_atoms(time=7, show=False)


def test_figures_draw_without_events_and_keep_names_as_text():
    noise = np.random.default_rng(0).normal(size=(1, 500))
    raw = mne.io.RawArray(noise, mne.create_info(["$a_$"], 250, "eeg"))
    dynamic = search(raw, n_atoms=5)
    assert "none significant" in dynamic._repr_html_()
    figure = dynamic.plot(show=False)
    assert figure.axes[0].texts[0].get_text() == "No significant event"
    dynamic.plot_atoms(raw, show=False).canvas.draw()
    dynamic.to_pac().plot(show=False).canvas.draw()


def test_seeg_is_coupled_until_the_movement(data_dir):
    file = np.load(data_dir / "seeg-centre-out" / "seeg_data_pac.npz")
    info = mne.create_info(1, file["sf"].item(), "seeg")
    epochs = mne.EpochsArray(
        file["data"][:, np.newaxis], info, tmin=file["times"].min()
    )
    dynamic = search(epochs, phase_band=(6, 14), amp_band=(31, 80), n_atoms=8)
    assert (dynamic.atoms.role == "amplitude").sum() == 8 * len(epochs)
    event = dynamic.to_data_frame().iloc[0]
    assert 9.5 < event.phase_freq < 11.5
    assert event.onset < 0.8 < 1.3 < event.onset + event.duration < 2
    assert np.cos(event.preferred_phase + 2.9) > 0.9
