"""The circular tests allow for bursts that come in clusters."""

import numpy as np
import pytest

import mne_pac
from mne_pac._hfo.shifts import redundancy
from mne_pac.simulation._noise import band_noise

SFREQ = 320


def slow_noise(shape, rng):
    wave = band_noise(shape, SFREQ, (1, 4), rng)
    return wave / wave.real.std(axis=-1, keepdims=True)


@pytest.mark.parametrize("n_together", [1, 4])
def test_bursts_at_one_time_are_worth_one(n_together):
    rng = np.random.default_rng(0)
    phase = np.angle(slow_noise((300 * SFREQ,), rng))
    peaks = np.repeat(rng.integers(len(phase), size=300), n_together)
    assert redundancy(phase, peaks, SFREQ / 4) == pytest.approx(n_together, rel=0.15)


@pytest.mark.parametrize(("coupling", "least", "most"), [(0, 0, 9), (0.7, 70, 80)])
def test_clusters_pass_only_when_they_are_coupled(coupling, least, most):
    rng, shape = np.random.default_rng(1), (80, 30 * SFREQ)
    slow, unrelated = slow_noise((2, *shape), rng).real
    loudness = np.exp((1.5 * unrelated + 1.5 * coupling * slow) / 2)
    data = slow + 0.1 * loudness * band_noise(shape, SFREQ, (20, 155), rng).real
    result = mne_pac.compute_hfo_coupling(
        data, sfreq=SFREQ, phase_band=(1, 4), amp_band=(40, 150), n_surrogates=0
    )
    for test in ("rayleigh", "omnibus"):
        assert least <= result.significant(correction=None, test=test).sum() <= most
