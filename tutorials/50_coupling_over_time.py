"""
When is there coupling?
=======================

Coupling comes and goes. We follow it in three ways: in sliding windows, across epochs
at each sample, and as events found by matching pursuit. :ref:`dynamics` describes them.
"""

# %%
# We simulate 40 epochs in which a 6 Hz rhythm modulates 60 Hz for the second after the
# cue. The rhythm starts at another phase in each epoch.

import numpy as np

import mne_pac
from mne_pac.simulation import simulate_dynamic_pac

epochs, _ = simulate_dynamic_pac(
    [(6, 60, 1, 1)], n_epochs=40, snr=0, sfreq=500, random_state=0
)
epochs.shift_time(-1)
amp_freqs = np.arange(30, 101, 5)

# %%
# Sliding windows
# ---------------
# Each window pools the samples of all epochs. The outline marks what beats the
# surrogates, corrected over frequencies and times. The patch is as high as the
# amplitude filter is wide, and outlasts the coupling by up to half a window at each
# end. Adding ``baseline=(None, 0)`` would give the change in per cent.

sliding = mne_pac.compute_sliding_pac(
    epochs, [6], amp_freqs, window=0.5, step=0.05, n_surrogates=200, random_state=0
)
figure = sliding.plot()

# %%
# Event-related coupling
# ----------------------
# This needs no window, so its edges are sharper. But each value rests on only 40
# samples, and chance alone gives about 0.2. A cluster test suits so noisy a map.

erpac = mne_pac.compute_erpac(
    epochs, [6], amp_freqs, decim=5, n_surrogates=200, random_state=0
)
figure = erpac.plot(correction="cluster")

# %%
# Events in a single trial
# ------------------------
# Dynamic PAC by matching pursuit (MP-dPAC) needs neither epochs nor a grid of
# frequencies. Here is one signal of 3 s, in which one pair of coupled frequencies gives
# way to two others.

raw, truth = simulate_dynamic_pac(random_state=0)
truth[["phase_freq", "amp_freq", "onset", "duration"]]

# %%
# It lists the events that pass one test, corrected over the whole search.

dynamic = mne_pac.compute_mp_dpac(raw, random_state=0)
dynamic.to_data_frame().round(3)

# %%
# Matching pursuit describes the signal by brief oscillations, called atoms, and these
# show what the events rest on. Each modulated fast rhythm has a sideband above and
# below it, as far away as the slow rhythm's frequency.

figure = dynamic.plot_atoms(raw)

# %%
# As a :class:`~mne_pac.PAC`, the events can be drawn like any other result.

pac = dynamic.to_pac()
figure = pac.plot(kind="comodulogram")

# %%
figure = pac.plot(kind="phase_time")

# %%
# The same tones without their modulation give no event.

uncoupled, _ = simulate_dynamic_pac(depth=0, random_state=0)
mne_pac.compute_mp_dpac(uncoupled, random_state=0)
