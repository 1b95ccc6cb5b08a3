"""
Which channels are coupled?
===========================

Eight subjects share four pairs of coupled sources, on top of a widespread coupling from
deep in the head. The aim is to find the four pairs.
"""

# %%
import tempfile
from pathlib import Path

import mne
import mne_connectivity

import mne_pac

mne.set_log_level("WARNING")
subjects, truth = mne_pac.simulation.simulate_group(
    8, pairs=4, widespread_snr=0, random_state=0
)
truth

# %%
# One subject
# -----------
# :func:`~mne_pac.pac_connectivity` couples each channel's phase with each channel's
# amplitude. ``whiten=True`` first removes the background that neighbours share.

bands = {"theta": (4, 7), "alpha": (8, 12)}
cons = [
    mne_pac.pac_connectivity(epochs, bands, whiten=True, random_state=seed)
    for seed, epochs in enumerate(subjects)
]
con = cons[0]
con

# %%
# The matrix is directed: rows give the phase, and columns the amplitude.

con.plot("theta-gamma")

# %%
# The maps summarise the matrix for each channel: its coupling with itself, its row (as
# the phase channel) and its column (as the amplitude channel).

con.plot_topomap()

# %%
# The group
# ---------
# :func:`~mne_pac.detect_network` splits the group's values into a widespread and a
# sparse part, keeps one edge for each patch of sensors, and tests it (:ref:`networks`).

network = mne_pac.detect_network(cons)
network.plot()

# %%
# In this table, ``both`` marks the edges that were planted and found. The columns
# ``suspect`` and ``reason`` point out edges that look like artefacts, as
# :ref:`sphx_glr_tutorials_62_cleaning_motor_imagery.py` shows on real EEG.

keys = ["phase_channel", "amp_channel", "band_pair"]
network.edges.merge(truth[keys], how="outer", indicator="planted")

# %%
# Go on in mne-connectivity
# -------------------------
# A subject's result is an :class:`mne_connectivity.SpectralConnectivity`, and its file
# opens there too. That package's circle does not show direction.

with tempfile.TemporaryDirectory() as folder:
    con.save(Path(folder, "subject.h5"))
    stock = mne_connectivity.read_connectivity(Path(folder, "subject.h5"))
print(stock.get_data("dense").shape)
con.plot_circle("theta-gamma", n_lines=5)

# %%
# ``mne-pac report`` takes files through the same steps: see :ref:`command-line`.
