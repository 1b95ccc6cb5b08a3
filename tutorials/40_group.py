"""
Which coupling does a group have in common?
===========================================

Ten subjects share four pairs of coupled sources, under a widespread coupling from deep
in the head. The bad channels differ between subjects. We look for the four pairs.
"""

# %%
import mne
import numpy as np

import mne_pac
from mne_pac.simulation import simulate_group

mne.set_log_level("WARNING")
pairs = [
    ("Fz", "P3", "theta"),
    ("FC5", "CP6", "theta"),
    ("F6", "C2", "theta"),
    ("O2", "AF3", "alpha"),
]
subjects, truth = simulate_group(10, pairs, widespread_snr=6, random_state=0)

rng = np.random.default_rng(0)
for epochs in subjects:
    epochs.info["bads"] = rng.choice(epochs.ch_names, 3, replace=False).tolist()
truth

# %%
# One network for each subject
# ----------------------------
# Every channel's phase is paired with every channel's amplitude, in each pair of bands.
# In the plain mean over subjects, the widespread coupling outranks some of the pairs.

bands = {"theta": (4, 7), "alpha": (8, 12)}
cons = [
    mne_pac.pac_connectivity(epochs, bands, n_surrogates=99, random_state=0)
    for epochs in subjects
]
mne_pac.detect_network(cons, method="average", n_edges=4).plot()

# %%
# Take the background away
# ------------------------
# Higher-order robust PCA (HoRPCA) splits the subjects' values into a low-rank part,
# which takes what is widespread, and a sparse part, which keeps what is focal.

network = mne_pac.detect_network(cons, n_edges=4)
network.decomposition.plot("theta-gamma")

# %%
# Each pair lights up a patch of neighbouring sensors, and the peak of each patch is an
# edge. ``n_subjects`` is below ten where some subjects lack one of its channels.

network.plot()
network.edges

# %%
# For each pair of channels, this matrix counts the subjects whose sparse part is
# positive.

network.plot_matrix("theta-gamma", values="subject_counts")

# %%
# Or whiten the channels
# ----------------------
# Whitening removes what neighbouring sensors share before the coupling is measured,
# and finds far weaker sources (see :ref:`validation-networks`). Without ``n_edges``,
# a group test decides how many edges there are.

cons = [
    mne_pac.pac_connectivity(
        epochs, bands, whiten=True, n_surrogates=99, random_state=0
    )
    for epochs in subjects
]
network = mne_pac.detect_network(cons)
network.edges

# %%
# The same tensor as components
# -----------------------------
# Parallel factor analysis (PARAFAC) describes the group by a few components. Each has a
# map of the phase channels, a map of the amplitude channels, and a loading for each
# band pair and subject. The first one is the level of the index without coupling.

model = mne_pac.decomposition.parafac(network.tensor, rank=5, random_state=0)
model.plot([0, 1, 2])
