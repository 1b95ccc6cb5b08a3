"""
Which frequencies are coupled in this channel?
==============================================

A comodulogram shows how strongly the amplitude at each fast frequency follows the phase
at each slow one. Here a 6 Hz rhythm modulates a 60 Hz one, which is strongest a quarter
of a cycle after each slow peak.
"""

# %%
import mne
import numpy as np

import mne_pac

mne.set_log_level("WARNING")
raw, truth = mne_pac.simulation.simulate_pac(
    6, 60, preferred_phase=np.pi / 2, snr=3, random_state=0
)

# %%
# Compute the comodulogram
# ------------------------
# Pass a ``Raw`` or ``Epochs`` that you have not band-passed. The default frequencies
# fit the recording's length, sampling rate and filters.

pac = mne_pac.compute_pac(raw, n_surrogates=200, random_state=0)
pac

# %%
# The line encloses the cells that exceed their surrogates, corrected for all cells. The
# patch is tall because each amplitude band must be wide enough to hold the sidebands at
# 60 ± 6 Hz.

pac.plot()

# %%
# The strongest cell, as a row of ``pac.to_data_frame()``:

pac.get_peak()

# %%
# At which phase?
# ---------------
# Phase 0 is the slow wave's peak, and ±π its trough. The amplitude is highest near π/2,
# as planted.

pac.plot_phase()

# %%
# Choose the frequencies and the index
# ------------------------------------
# Give centre frequencies, or bands such as ``[(4, 8), (8, 12)]``. :ref:`indices` and
# :ref:`front-ends` list the values of ``method`` and ``mode``.

fine = mne_pac.compute_pac(
    raw, np.arange(3, 10.1, 0.5), np.arange(35, 91, 2.5), method="tort"
)
fine.plot()

# %%
# A peak is not yet a finding: :ref:`sphx_glr_tutorials_20_is_it_real.py` shows what
# else can produce one.
