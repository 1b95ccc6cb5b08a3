"""Small signals with a known coupling, written apart from the package's simulators."""

import mne
import numpy as np

MODES = ["hilbert", "morlet", "morse", "rihaczek"]
ENVELOPE_METHODS = [
    *("ndpac", "mvl", "dmvl", "tort", "heights_ratio"),
    *("plv", "glm", "circular", "gcpac"),
]
SFREQ = 500


def slow_and_fast(shape=(10_000,), *, slow=6, fast=60, at=0, depth=1, seed=0):
    """Draw a drifting slow wave, and a tone whose amplitude peaks at its phase `at`."""
    rng = np.random.default_rng(seed)
    times = np.arange(shape[-1]) / SFREQ
    starts = rng.uniform(0, 2 * np.pi, (2, *shape[:-1], 1))
    phase = 2 * np.pi * slow * times + rng.normal(0, 0.05, shape).cumsum(-1) + starts[0]
    envelope = 0.3 * (1 + depth * np.cos(phase - at))
    return np.cos(phase), envelope * np.cos(2 * np.pi * fast * times + starts[1])


def noise(shape=(10_000,), seed=0):
    return np.random.default_rng([seed, 1]).standard_normal(shape)


def coupled(shape=(10_000,), *, seed=0, **options):
    """Draw 20 s at 500 Hz, by default, in which 6 Hz modulates 60 Hz."""
    return sum(slow_and_fast(shape, seed=seed, **options)) + 0.2 * noise(shape, seed)


def directed(shape=(10_000,), seed=0):
    """Draw a slow channel, one that it modulates, and one of noise, on axis -2."""
    slow, fast = slow_and_fast(shape, seed=seed)
    signals = np.stack([slow, fast, 0 * slow], axis=-2)
    return signals + 0.2 * noise(signals.shape, seed)


def as_raw(data, names=None, types="eeg", **options):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, _info(len(data), names, types), copy="data", **options)


def as_epochs(data, names=None, types="eeg", **options):
    return mne.EpochsArray(data.copy(), _info(data.shape[1], names, types), **options)


def _info(n_channels, names, types):
    return mne.create_info(list(names or "ABCDEFGH"[:n_channels]), SFREQ, types)


def angle_between(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second))))
