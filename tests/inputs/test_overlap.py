"""Finding the epochs that share samples."""

import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, as_epochs, as_raw, coupled, noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mne_pac._inputs.overlap import (
    epoch_starts,
    independent_epochs,
    keep_apart,
    shared_samples,
)
from mne_pac._inputs.recording import as_recording

RAW = as_raw(noise((3, 20 * SFREQ)))


def cut(samples, raw=RAW, **options):
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    options = {"tmin": 0, "tmax": 2 - 1 / SFREQ, "baseline": None} | options
    return mne.Epochs(raw, events, preload=True, **options)


def n_independent(inst, tmin=None, tmax=None):
    recording = as_recording(inst, sfreq=None if hasattr(inst, "info") else SFREQ)
    return len(independent_epochs(recording, recording.window(tmin, tmax)))


@pytest.mark.parametrize(
    "change",
    [
        lambda epochs: epochs,
        lambda epochs: epochs.get_data(),
        lambda epochs: epochs.get_data()[np.random.default_rng(0).permutation(37)],
        lambda epochs: epochs.apply_baseline((None, None)).get_data().astype("f4"),
        lambda epochs: as_epochs(mne.filter.detrend(epochs.get_data())),
        lambda epochs: epochs.set_eeg_reference(),
        lambda epochs: epochs.filter(4, 100),
        lambda epochs: epochs.resample(200),
        lambda epochs: mne.concatenate_epochs([epochs[::2], epochs[1::2]]),
        lambda epochs: mne.concatenate_epochs([epochs[::4], epochs[::4]]),
    ],
)
def test_overlap_is_found_however_the_epochs_were_made(change):
    assert n_independent(change(cut(np.arange(37) * 250))) == 10


def test_epochs_are_placed_as_they_were_cut():
    samples = np.cumsum(np.random.default_rng(0).integers(1, 500, 30))
    starts = epoch_starts(as_recording(cut(samples).get_data(), sfreq=SFREQ))
    assert_array_equal(starts - starts[0], samples - samples[0])


def test_only_the_window_counts():
    epochs = cut(np.arange(1, 18) * SFREQ, tmin=-0.5, tmax=1.5)
    assert n_independent(epochs, 0, 1) == 17  # neighbours share one sample
    assert n_independent(epochs, 0, 1.1) == 9


def test_events_that_mislead_are_not_believed():
    data = coupled((20, 2, 500))
    close = np.column_stack([np.arange(20) * 83, np.zeros(20, int), np.ones(20, int)])
    assert n_independent(as_epochs(data)) == 20
    assert n_independent(as_epochs(data, events=close)) == 20


def test_flat_and_periodic_epochs_are_not_taken_for_copies():
    assert n_independent(np.zeros((12, 1, 500))) == 12
    sine = np.sin(2 * np.pi * 5 * np.arange(12 * 510) / SFREQ)
    assert n_independent(sine.reshape(12, 1, -1)) == 12
    assert n_independent(np.rint(noise((200, 1, 500)))) == 200  # coarsely quantised


@given(st.lists(st.integers(0, 60), min_size=1, max_size=12), st.integers(1, 15))
def test_one_copy_stands_for_each_sample(starts, n_times):
    starts = np.array(starts)
    samples = starts[:, np.newaxis] + np.arange(n_times)
    copies = shared_samples(starts, n_times)
    assert_array_equal(samples.take(copies), samples)
    assert len(np.unique(copies)) == len(np.unique(samples))
    kept = samples[keep_apart(starts, n_times)]
    assert len(np.unique(kept)) == kept.size
