import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from scipy import signal

from mne_pac import check_waveform, compute_pac
from mne_pac._analytic.filters import Band
from mne_pac._waveform import measures
from mne_pac.simulation._noise import band_noise, drifting_phase, power_law_noise
from mne_pac.viz import plot_waveform

SFREQ, BANDS = 500.0, ((4, 8), (50, 90))
NAMES = ["modulated", "sawtooth", "spiky", "noise"]


@pytest.fixture(scope="module")
def data():
    rng, shape = np.random.default_rng(0), (10_000,)
    phase = drifting_phase(shape, SFREQ, 6.0, 0.5, rng)
    slow, gamma = np.cos(phase), band_noise(shape, SFREQ, (60, 80), rng).real
    waves = [
        slow + 0.2 * (1 + np.cos(phase - np.pi / 2)) * gamma,
        signal.sawtooth(phase),
        slow + 1.5 * np.exp(40 * (slow - 1)),
        0 * slow,
    ]
    data = 1e-5 * (waves + 0.3 * power_law_noise((4, *shape), SFREQ, 1, rng))
    data.flags.writeable = False
    return data


@pytest.fixture
def raw(data):
    info = mne.create_info(NAMES, SFREQ, "eeg")
    return mne.io.RawArray(data.copy(), info, first_samp=700)


@pytest.fixture(scope="module")
def verdicts(data):
    return check_waveform(data, *BANDS, sfreq=SFREQ).assign(channel=NAMES)


def assert_same(table, expected, tolerance=1e-3):
    pd.testing.assert_frame_equal(
        table.drop(columns="channel").reset_index(drop=True),
        expected.drop(columns="channel").reset_index(drop=True),
        atol=tolerance,
    )


def test_only_true_modulation_passes_though_sharp_waves_are_significant(raw, verdicts):
    pac = compute_pac(raw, [BANDS[0]], [BANDS[1]], n_surrogates=100, random_state=0)
    assert pac.significant().ravel().tolist() == [True, True, True, False]
    assert verdicts.suspect.dtype == bool
    assert verdicts.suspect.tolist() == [False, True, True, True]


def test_reasons_name_the_fault(verdicts):
    _, sawtooth, spiky, noise = verdicts.reason
    assert "phase-locked" in sawtooth
    assert "decay is steeper than its rise" in sawtooth
    assert "peaks are sharper than its troughs" in spiky
    assert noise == "no spectral peak at 4 to 8 Hz"
    np.testing.assert_allclose(verdicts.peak_freq[:3], 6, atol=0.3)


@pytest.mark.parametrize("rising", [0.3, 0.5, 0.7])
def test_rise_decay_asymmetry_of_a_triangle(rising):
    phase = drifting_phase((10_000,), SFREQ, 6.0, 0.1, np.random.default_rng(1))
    table = check_waveform(signal.sawtooth(phase, rising), *BANDS, sfreq=SFREQ)
    cycle = signal.sawtooth(np.linspace(0, 2 * np.pi, 1000, endpoint=False), rising)
    cycle = np.fft.irfft(np.fft.rfft(cycle)[:6], 1000)  # five harmonics count
    expected = 2 * ((cycle.argmax() - cycle.argmin()) % 1000) / 1000 - 1
    assert table.rise_decay_asymmetry[0] == pytest.approx(expected, abs=0.02)
    assert table.peak_trough_asymmetry[0] == pytest.approx(0, abs=0.03)


def test_peak_trough_asymmetry_follows_its_definition():
    def wave(phase):
        return np.cos(phase) + 0.25 * np.cos(2 * phase)

    cycle = wave(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    expected = 2 * np.mean(cycle > (cycle.max() + cycle.min()) / 2) - 1
    data = wave(drifting_phase((10_000,), SFREQ, 6.0, 0.1, np.random.default_rng(1)))
    table = check_waveform([data, -data], *BANDS, sfreq=SFREQ)
    np.testing.assert_allclose(
        table.peak_trough_asymmetry, [expected, -expected], atol=0.02
    )


def test_locking_raises_few_false_alarms():
    noise = power_law_noise((100, 5000), SFREQ, 1, np.random.default_rng(2))
    table = check_waveform(noise, *BANDS, sfreq=SFREQ)
    assert (table.harmonic_pvalue < 0.05).sum() <= 10
    assert table.reason.str.contains("no spectral peak").sum() >= 95


@given(st.permutations(range(4)), st.sampled_from([1e-8, 1.0, 1e11]))
def test_scale_offset_and_channel_order_do_not_matter(data, verdicts, order, scale):
    table = check_waveform(scale * (data[order] + 1e-3), *BANDS, sfreq=SFREQ)
    assert_same(table, verdicts.iloc[order])


def test_tasks_and_cores_do_not_matter(data, verdicts, monkeypatch):
    monkeypatch.setattr("mne_pac._waveform.check._TASK_SIZE", 10_000)
    with parallel_config(backend="threading"):
        assert_same(check_waveform(data, *BANDS, sfreq=SFREQ, n_jobs=2), verdicts)


def test_long_recordings_go_in_pieces(data, verdicts, monkeypatch):
    monkeypatch.setattr("mne_pac._waveform.pieces._PIECE_CYCLES", 40)
    table = check_waveform(data, *BANDS, sfreq=SFREQ)
    assert table.reason.tolist() == verdicts.reason.tolist()
    np.testing.assert_allclose(table.n_cycles, verdicts.n_cycles, atol=1)


def test_epochs_and_their_window(data):
    halves = [row.reshape(10, 1, 1000) for row in data[:2]]
    info = mne.create_info(1, SFREQ, "eeg")
    epochs = mne.EpochsArray(np.concatenate(halves, axis=-1), info, tmin=-2)
    assert not check_waveform(epochs, *BANDS, tmax=-0.3).suspect[0]
    assert "phase-locked" in check_waveform(epochs, *BANDS, tmin=0.3).reason[0]


def test_bad_and_stim_channels_are_left_out(raw, verdicts, tmp_path):
    raw.info["bads"] = ["modulated"]
    raw.set_channel_types({"spiky": "stim"}, on_unit_change="ignore")
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    table = check_waveform(mne.io.read_raw(tmp_path / "a_raw.fif"), *BANDS)
    assert table.channel.tolist() == ["sawtooth", "noise"]
    assert_same(table, verdicts.iloc[[1, 3]])


def test_a_spike_under_a_bad_span_has_no_effect(raw):
    raw.set_annotations(mne.Annotations(9, 1, "BAD_spike"))
    before = check_waveform(raw, *BANDS)
    raw[:, 4750] = 1.0
    assert_same(check_waveform(raw, *BANDS), before, 1e-12)


def test_a_flat_channel_is_named_and_harms_no_other(raw, verdicts):
    raw[3] = 5e-6
    with pytest.warns(RuntimeWarning, match="'noise' are flat"):
        table = check_waveform(raw, *BANDS)
    assert table.reason[3] == "the channel is flat"
    assert table.iloc[3, 3:-1].isna().all()
    assert_same(table[:3], verdicts[:3])


def test_a_few_cycles_clear_nothing(raw):
    table = check_waveform(raw, *BANDS, picks="modulated", tmin=5, tmax=8)
    assert "too few slow cycles (18)" in table.reason[0]


def test_mains_warns(raw):
    raw.info["line_freq"] = 60
    with pytest.warns(RuntimeWarning, match="mains"):
        check_waveform(raw.apply_function(add_hum), *BANDS)


def add_hum(trace):
    return trace + 1e-5 * np.sin(2 * np.pi * 60 * np.arange(len(trace)) / SFREQ)


@pytest.mark.parametrize("function", [check_waveform, plot_waveform])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amp_band": (200, 300)}, "Nyquist"),
        ({"amp_band": (6, 40)}, "must lie between"),
        ({"phase_band": (8, 4)}, r"\(low, high\)"),
        ({"tmin": 1, "tmax": 1.2}, "two cycles"),
        ({"picks": "noise"}, "'noise' holds NaN"),
    ],
)
def test_bad_input(raw, function, options, message):
    raw[3, 5000] = np.nan
    usual = {"phase_band": BANDS[0], "amp_band": BANDS[1], "picks": "spiky"}
    with pytest.raises(ValueError, match=message):
        function(raw, **usual | options)


def test_parkinson_beta_is_suspect_and_rat_theta_is_not(data_dir):
    beta = np.load(data_dir / "parkinson-beta/m1.npy")
    row = check_waveform(beta, (13, 30), (50, 150), sfreq=1000).iloc[0]
    assert row.suspect
    assert "phase-locked" in row.reason
    assert row.peak_freq == pytest.approx(17, abs=1.5)
    theta = np.load(data_dir / "rat-lfp/ca1.npy")
    assert not check_waveform(theta, (6, 10), (50, 90), sfreq=1250).suspect[0]


def test_figure_shows_power_a_quarter_cycle_after_the_peak(raw):
    _, trace, power, _ = plot_waveform(raw, *BANDS, picks="modulated").axes
    lags, mean = trace.lines[-1].get_data()
    assert trace.get_ylabel() == "Signal (µV)"
    assert mean[lags == 0] == pytest.approx(10, rel=0.1)
    mesh = power.collections[0]
    cells = np.where(np.abs(lags) < 80, mesh.get_array(), 0)
    lag, freq = mesh.get_coordinates()[np.unravel_index(cells.argmax(), cells.shape)]
    assert lag == pytest.approx(1000 / 24, abs=8)
    assert 55 < freq < 85


def test_figure_takes_one_channel_of_any_name_even_flat(raw):
    with pytest.raises(ValueError, match="one channel"):
        plot_waveform(raw, *BANDS)
    raw.rename_channels({"noise": "$a_$"})[3] = 0
    figure = plot_waveform(raw, *BANDS, picks="$a_$")
    figure.draw_without_rendering()
    assert figure.axes[1].texts[0].get_text() == "No slow peak"


@pytest.mark.parametrize("n_times", [301, 4000])
def test_the_spectrum_is_welchs(n_times):
    data = 5 + np.random.default_rng(0).standard_normal((3, 2, n_times))
    band, length = Band(4, 8), min(750, n_times)
    freqs, power = signal.welch(data, SFREQ, nperseg=length, nfft=3000)
    found, _ = measures._spectrum(data, SFREQ, band)
    low = freqs <= 16
    np.testing.assert_allclose(measures._spectrum_freqs(SFREQ, band), freqs[low])
    np.testing.assert_allclose(found[:, 1:], power.mean(axis=0)[:, low][:, 1:])
