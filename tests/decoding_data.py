"""Simulated classes for the decoding tests."""

import mne
import numpy as np

from mne_pac.simulation import simulate_pac

SFREQ = 250.0
BANDS = {"phase_freqs": [6, 10], "amp_freqs": [60, 90]}
ARRAY = {"sfreq": SFREQ, "first_time": -1.0}


def coupled(n_epochs, phase=np.pi, seed=0):
    """Make (n_epochs, n_times) in which 6 Hz modulates 60 Hz."""
    epochs, _ = simulate_pac(
        preferred_phase=phase,
        duration=3,
        n_epochs=n_epochs,
        sfreq=SFREQ,
        random_state=seed,
    )
    return epochs.get_data()[:, 0]


def uncoupled(n_epochs, seed=1):
    """Give each epoch another's fast rhythm, which leaves the spectra as they are."""
    spectra = np.fft.rfft(coupled(n_epochs, seed=seed))
    spectra[:, 90:] = np.roll(spectra[:, 90:], 1, axis=0)  # from 30 Hz up
    return np.fft.irfft(spectra)


def as_epochs(classes):
    """Put the classes' signals in channel C3, and uncoupled ones in C4."""
    first = np.concatenate(classes)
    y = np.repeat(np.arange(len(classes)), [len(signals) for signals in classes])
    data = np.stack([first, uncoupled(len(y), seed=9)], axis=1)
    info = mne.create_info(["C3", "C4"], SFREQ, "eeg")
    return mne.EpochsArray(data, info, tmin=-1), y


def two_classes(n_each=20, phase=np.pi):
    return as_epochs([uncoupled(n_each), coupled(n_each, phase)])
