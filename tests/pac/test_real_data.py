"""Public recordings show what they are known to show."""

import mne
import numpy as np
import pytest
from coupled_signals import angle_between

from mne_pac import compute_pac, pac_connectivity

front_ends = pytest.mark.parametrize("mode", ["hilbert", "rihaczek"])


@front_ends
@pytest.mark.parametrize(
    ("site", "amp_range", "phase"), [("ca1", (50, 80), 1.0), ("ec3", (90, 110), 0.5)]
)
def test_hippocampal_theta_modulates_gamma(data_dir, mode, site, amp_range, phase):
    signal = np.load(data_dir / "rat-lfp" / f"{site}.npy")
    peak = compute_pac(signal, sfreq=1250, mode=mode, n_surrogates=200).get_peak()
    assert 7 <= peak.phase_freq <= 8
    assert amp_range[0] <= peak.amp_freq <= amp_range[1]
    assert angle_between(peak.preferred_phase, phase) < 0.25
    assert peak.pvalue_corrected < 0.01


@front_ends
def test_premotor_alpha_gamma_coupling_falls_with_movement(data_dir, mode):
    with np.load(data_dir / "seeg-centre-out" / "seeg_data_pac.npz") as file:
        info = mne.create_info(1, file["sf"].item(), "seeg")
        epochs = mne.EpochsArray(file["data"][:, None], info, tmin=file["times"].min())
    planning = {"mode": mode, "tmin": 0.3, "tmax": 1.5}
    peak = compute_pac(epochs, **planning).get_peak()
    assert 10 <= peak.phase_freq <= 11
    assert abs(peak.amp_freq - 50) <= 5
    assert angle_between(peak.preferred_phase, -2.9) < 0.25
    before = compute_pac(epochs, [10.5], [50], **planning).get_data().item()
    after = compute_pac(epochs, [10.5], [50], mode=mode, tmin=1.5).get_data().item()
    assert 0.12 < peak.strength < 0.22
    assert after < before / 2


@front_ends
def test_defaults_fit_eeg_at_128_hz(data_dir, mode):
    fname = data_dir / "eeglab" / "eeglab_data_epochs_ica.set"
    epochs = mne.read_epochs_eeglab(fname, verbose="error")
    con = pac_connectivity(epochs, mode=mode, whiten=True, random_state=0)
    assert "theta-gamma" in con.band_pairs
    assert np.isfinite(con.zscores).all()
    assert con.significant().mean() < 0.01
