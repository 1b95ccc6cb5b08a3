import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import signal

from mne_pac.simulation import simulate_group, simulate_pac

PAIR = [("Fz", "P3", "theta")]


def analytic(series, sfreq, band):
    sos = signal.butter(4, band, "bandpass", fs=sfreq, output="sos")
    return signal.hilbert(signal.sosfiltfilt(sos, series))


def modulation(slow, fast, sfreq, amp_freq):
    """Give depth × exp(j × preferred phase), measured by SciPy alone."""
    phase = np.angle(analytic(slow, sfreq, (2, 12)))
    amplitude = abs(analytic(fast, sfreq, (amp_freq - 18, amp_freq + 18)))
    return 2 * np.mean(amplitude * np.exp(1j * phase)) / amplitude.mean()


def power(series, sfreq, low, high):
    freqs, density = signal.periodogram(series, sfreq)
    return density[(freqs >= low) & (freqs <= high)].sum()


def joined(epochs, name):
    return epochs.get_data(name).ravel()


@pytest.mark.parametrize(("depth", "phase"), [(0.8, 1.0), (0.4, -2.0), (0, 0)])
def test_channel_has_the_depth_and_phase_asked_for(depth, phase):
    raw, truth = simulate_pac(
        depth=depth, preferred_phase=phase, snr=30, random_state=0
    )
    series = raw.get_data()[0]
    found = modulation(series, series, 500, 60)
    assert found == pytest.approx(depth * np.exp(1j * phase), abs=0.05)
    assert truth.loc[0, ["depth", "preferred_phase"]].tolist() == [depth, phase]


def test_kramer_eden_bursts_at_the_preferred_phase():
    options = {"model": "kramer-eden", "depth": 1, "preferred_phase": 2, "snr": 30}
    epochs, _ = simulate_pac(**options, duration=60, n_epochs=2, random_state=0)
    found = modulation(*epochs.get_data().reshape(1, -1).repeat(2, 0), 500, 60)
    assert np.angle(found) == pytest.approx(2, abs=0.2)
    assert abs(found) == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize("depth", [0, 1])
def test_group_is_coupled_in_one_direction(depth):
    (epochs,), truth = simulate_group(1, PAIR, snr=25, depth=depth, random_state=0)
    assert truth.iloc[0, :3].tolist() == ["Fz", "P3", "theta-gamma"]
    slow, fast = joined(epochs, "Fz"), joined(epochs, "P3")
    forward = modulation(slow, fast, 256, truth["amp_freq"][0])
    assert forward == pytest.approx(depth, abs=0.15)
    assert power(slow, 256, 4.5, 6.5) > 10 * power(fast, 256, 4.5, 6.5)


def test_snr_and_sensor_noise_mean_what_they_say():
    def simulate(**options):
        options = {"snr": -300, "sensor_noise": 0, "n_epochs": 100} | options
        (epochs,), truth = simulate_group(1, PAIR, **options, random_state=0)
        return epochs, truth["amp_freq"][0]

    background, freq = simulate()
    cases = [
        ("Fz", {"snr": 6}, (4.5, 6.5), 10**0.6),
        ("P3", {"snr": -6}, (freq - 10.5, freq + 10.5), 10**-0.6),
        ("Cz", {"sensor_noise": 0.5}, (31, 100), 0.25),
    ]
    for name, options, band, expected in cases:
        alone = joined(background, name)
        added = joined(simulate(**options)[0], name) - alone
        ratio = power(added, 256, *band) / power(alone, 256, *band)
        assert ratio == pytest.approx(expected, rel=0.15)


def test_widespread_coupling_reaches_most_channels():
    (epochs,), truth = simulate_group(1, 0, widespread_snr=20, random_state=0)
    series = [joined(epochs, name) for name in epochs.ch_names[::4]]
    depths = [abs(modulation(x, x, 256, 65)) for x in series]
    assert truth.empty
    assert np.median(depths) > 0.2


@pytest.mark.parametrize("moved", [0, 1])
def test_moved_sources_leave_their_channels(moved):
    options = {"snr": 40, "moved": moved, "n_epochs": 4, "random_state": 0}
    for epochs in simulate_group(3, PAIR, **options)[0]:
        loudest = epochs.ch_names[epochs.get_data().var(axis=(0, 2)).argmax()]
        assert (loudest == "Fz") != moved


def test_seed_fixes_the_layout_and_each_subject():
    (few, truth), (more, same) = (
        simulate_group(size, n_epochs=2, random_state=3) for size in (1, 2)
    )
    assert truth.equals(same)
    assert truth["band_pair"].value_counts().tolist() == [5, 3]
    assert len({*truth["phase_channel"], *truth["amp_channel"]}) == 16
    assert_array_equal(few[0].get_data(), more[0].get_data())
    assert not np.allclose(more[0].get_data(), more[1].get_data())


def test_own_forward_model():
    info = mne.create_info(["Fz", "Cz", "P3", "O2", "T7", "T8"], 100, "eeg")
    info.set_montage("biosemi64")
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.095)
    sources = mne.setup_volume_source_space(sphere=sphere, pos=25)
    forward = mne.make_forward_solution(info, None, sources, sphere)
    (epochs,), truth = simulate_group(1, PAIR, snr=25, forward=forward, random_state=0)
    assert epochs.ch_names == info.ch_names
    ends = joined(epochs, "Fz"), joined(epochs, "P3")
    assert abs(modulation(*ends, 256, truth["amp_freq"][0])) > 0.8


@pytest.mark.parametrize(
    ("simulate", "options", "error", "match"),
    [
        (simulate_pac, {"sfreq": 128}, ValueError, "Nyquist"),
        (simulate_pac, {"depth": 2}, ValueError, "between 0 and 1"),
        (simulate_pac, {"model": "kramer"}, ValueError, "kramer-eden"),
        (simulate_group, {"pairs": 40}, ValueError, "room for"),
        (simulate_group, {"pairs": [("Fz", "X", "theta")]}, ValueError, "'X'"),
        (simulate_group, {"pairs": PAIR[0]}, ValueError, "Each pair"),
        (simulate_group, {"forward": "sphere"}, TypeError, "mne.Forward"),
        (simulate_group, {"n_epochs": 10**9}, MemoryError, "fewer subjects"),
    ],
)
def test_refuses(simulate, options, error, match):
    with pytest.raises(error, match=match):
        simulate(**options)
