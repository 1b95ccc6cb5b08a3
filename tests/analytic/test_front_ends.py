"""The front ends, against direct computations and planted coupling."""

import mne
import numpy as np
import pytest
from coupled_signals import MODES, SFREQ, angle_between, coupled, noise
from scipy import stats
from scipy.signal import hilbert

from mne_pac import compute_pac
from mne_pac._analytic import filters
from mne_pac._analytic.filters import Band
from mne_pac._analytic.frames import Framing, Spectra
from mne_pac._analytic.rihaczek import SIGMA, rihaczek_envelopes, rihaczek_slow_wave


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(10_000,), (20, 1, 1000)], ids=["raw", "epochs"])
@pytest.mark.parametrize("at", [0, 1, -np.pi / 2, np.pi])
def test_planted_coupling_is_found_at_its_phase(mode, shape, at):
    signal = coupled(shape, at=at)
    peak = compute_pac(signal, [3, 6, 10], [60, 120], sfreq=SFREQ, mode=mode).get_peak()
    assert (peak.phase_freq, peak.amp_freq) == (6, 60)
    assert peak.strength > 0.5
    assert angle_between(peak.preferred_phase, at) < 0.15


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("noise_level", [0, 0.1])
def test_two_uncoupled_tones_give_no_coupling(mode, noise_level):
    times = np.arange(10_000) / SFREQ
    tones = np.cos(2 * np.pi * 6 * times) + 0.3 * np.cos(2 * np.pi * 60 * times)
    pac = compute_pac(tones + noise_level * noise(), [6], [60], sfreq=SFREQ, mode=mode)
    assert pac.get_data().item() < 0.06


@pytest.mark.parametrize("mode", MODES)
def test_a_drift_does_not_set_the_phase(mode):
    drift = 10 * np.cos(2 * np.pi * 0.15 * np.arange(10_000) / SFREQ)
    pac = compute_pac(coupled(slow=2) + drift, [2], [60], sfreq=SFREQ, mode=mode)
    assert pac.get_data().item() > 0.55


@pytest.mark.parametrize("mode", MODES)
def test_a_cell_does_not_depend_on_slower_ones(mode):
    signal, options = coupled((30_000,), slow=6.5), {"tmin": 15, "tmax": 45}
    alone, beside = (
        compute_pac(signal, freqs, [60], sfreq=SFREQ, mode=mode, **options).get_data()
        for freqs in ([6], [6, 0.5])
    )
    # Rihaczek's frames are rounded to the reduced rates, which moves their bins a bit.
    margin = 0.1 if mode == "rihaczek" else 0.001
    assert beside[0, 0, 0] == pytest.approx(alone.item(), rel=margin)


def test_hilbert_agrees_with_filtering_in_mne():
    signal = coupled((30_000,), at=1) + noise((30_000,), seed=1)
    slow = hilbert(mne.filter.filter_data(signal, SFREQ, 4, 8, l_trans_bandwidth=1))
    fast = hilbert(mne.filter.filter_data(signal, SFREQ, 50, 70, None, "auto", 5, 5))
    vector = np.mean(stats.zscore(abs(fast)) * slow / abs(slow))
    peak = compute_pac(signal, [(4, 8)], [(50, 70)], sfreq=SFREQ).get_peak()
    assert peak.strength == pytest.approx(abs(vector), rel=0.03)
    assert angle_between(peak.preferred_phase, np.angle(vector)) < 0.03


@pytest.mark.parametrize("design", [filters.morlet, filters.morse, filters.rounded])
def test_a_width_is_the_band_at_half_power(design):
    gains = design(Band(7, 9)).gain(np.array([7.0, 8, 9]))
    np.testing.assert_allclose(gains**2, [0.5, 1, 0.5], atol=0.07)


def test_morse_wavelets_have_beta_6_and_gamma_3():
    pac = compute_pac(coupled(), [6], [100], sfreq=SFREQ, mode="morse")
    band, freqs = Band.around(6, pac.xarray.phase_width.item()), np.linspace(1, 12, 50)
    omega = freqs / 6 * (6 / 3) ** (1 / 3)
    wavelet = omega**6 * np.exp(-(omega**3)) / (4 * np.exp(-2))
    np.testing.assert_allclose(filters.morse(band).gain(freqs), wavelet, atol=1e-6)


def test_rihaczek_equals_the_full_distribution():
    n, sfreq, reach = 500, 250, 8  # two bins per Hz
    spectrum = np.fft.fft(hilbert(coupled((n,)) - coupled((n,)).mean())) / n
    spectrum[n // 2 :] = 0
    halves = spectrum[: n // 2 + 1].astype(np.complex64).reshape(1, 1, 1, -1)
    spectra = Spectra(halves, Framing(0, n, n, 0, 0, n), sfreq, None)
    bins, samples = np.arange(n), np.arange(n)

    def distribution(weights, most):
        return sum(
            np.exp(2j * np.pi * doppler * samples / n)
            * np.sum(
                weights(abs(doppler) * np.sqrt(2 / SIGMA) + 1e-9)
                * np.roll(spectrum, -doppler)
                * spectrum.conj()
            )
            for doppler in range(-most, most + 1)
        )

    def rectangle(spread):
        return stats.norm.cdf(bins, 40.5, spread) - stats.norm.cdf(bins, 79.5, spread)

    def gaussian(spread):
        return stats.norm.pdf(bins, 6, spread) / stats.norm.pdf(bins, 6, spread).sum()

    power = distribution(rectangle, 2 * reach).real.clip(0)
    envelope = rihaczek_envelopes(spectra, [Band(20.25, 39.75)], reach, n).ravel()
    np.testing.assert_allclose(envelope**2, power, atol=2e-3 * power.max())

    wave = (
        distribution(gaussian, 4) * np.exp(2j * np.pi * 6 * samples / n) * spectrum[6]
    )
    found = rihaczek_slow_wave(spectra, Band(1, 5), n).ravel()
    np.testing.assert_allclose(found, wave, atol=1e-3 * abs(wave).max())


def test_rihaczek_keeps_clear_of_the_slow_waves_harmonics():
    with pytest.warns(RuntimeWarning, match="harmonics leak"):
        compute_pac(coupled(), [8], [30], sfreq=SFREQ, mode="rihaczek")
    cells = compute_pac(coupled(), sfreq=SFREQ, mode="rihaczek").xarray
    assert (cells.amp_freq - cells.amp_width / 2 >= 3.3 * cells.phase_freq).all()


@pytest.mark.parametrize("mode", ["hilbert", "morlet"])
def test_frames_join_without_a_seam(mode):
    """Continuous data go in frames, whose place depends on the window."""
    signal, options = coupled((60_000,)), {"sfreq": SFREQ, "mode": mode, "tmin": 10}
    whole = compute_pac(signal, [6], [60], method="mvl", tmax=100, **options)
    parts = [
        compute_pac(signal, [6], [60], method="mvl", **options | times).get_peak()
        for times in ({"tmin": t, "tmax": t + 22.5} for t in np.arange(10, 100, 22.5))
    ]
    mean = np.mean([part.strength for part in parts])
    assert whole.get_data().item() == pytest.approx(mean, rel=2e-3)
