"""Sleep stages, delays and autoregressive models in public recordings."""

import mne
import numpy as np
import pytest

from mne_pac import compute_pac, compute_pac_delay


def test_spindles_follow_slow_waves_in_deep_sleep_and_not_in_rem(data_dir):
    raw = mne.io.read_raw(data_dir / "sleep" / "sleep_raw.fif")
    n3, n2, rem = (
        compute_pac(
            raw, [(0.5, 1.5)], [(11, 16)], during=stage, n_surrogates=200
        ).get_peak()
        for stage in ("N3", "N2", "REM")
    )
    assert n3.strength > 1.5 * n2.strength
    assert min(n3.zscore, n2.zscore) > 7
    assert rem.zscore < 2.5
    assert max(abs(n3.preferred_phase), abs(n2.preferred_phase)) < 0.5


@pytest.mark.parametrize(("site", "amp_freq"), [("ca1", 70), ("ec3", 95)])
def test_a_driven_model_finds_theta_with_gamma(data_dir, site, amp_freq):
    signal = np.load(data_dir / "rat-lfp" / f"{site}.npy")
    peak = compute_pac(signal, sfreq=1250, method="dar").get_peak()
    assert peak.phase_freq == 8
    assert peak.amp_freq == pytest.approx(amp_freq, abs=10)


def test_a_channel_that_comes_later_has_a_longer_delay(data_dir):
    signal = np.load(data_dir / "rat-lfp" / "ec3.npy")
    data = [signal[50:], signal[:-50]]
    table = compute_pac_delay(
        data, (5, 11), (70, 130), indices=([0, 0], [0, 1]), sfreq=1250
    )
    assert table.delay[1] - table.delay[0] == pytest.approx(0.04, abs=0.001)
