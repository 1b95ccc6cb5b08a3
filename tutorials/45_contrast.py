"""
Where does coupling differ between two conditions?
==================================================

Twelve subjects make errors rarely and respond correctly often. After an error, theta
under Fz modulates gamma under P3. The bad channels differ between subjects.
"""

# %%
from functools import partial

import mne
import numpy as np

import mne_pac
from mne_pac.simulation import simulate_group

mne.set_log_level("WARNING")
pairs = [("Fz", "P3", "theta")]
errors, _ = simulate_group(12, pairs, depth=1, n_epochs=20, random_state=0)
hits, _ = simulate_group(12, pairs, depth=0, n_epochs=40, random_state=1)

rng = np.random.default_rng(0)
for error, hit in zip(errors, hits, strict=True):
    error.info["bads"] = hit.info["bads"] = rng.choice(hit.ch_names, 2, False).tolist()

# %%
# Give both conditions equally many epochs
# ----------------------------------------
# Coupling is biased upward on little data, so the errors would look more coupled
# everywhere. The hits are estimated on subsets of 20 epochs, and averaged.

network = partial(
    mne_pac.pac_connectivity,
    phase_bands={"theta": (4, 7)},
    amp_bands={"gamma": (40, 95)},
    n_surrogates=0,
)
results = [
    mne_pac.stats.equalize_epochs(conditions, network, n_repeats=2, random_state=0)
    for conditions in zip(errors, hits, strict=True)
]
after_error, after_hit = zip(*results, strict=True)
mne_pac.grand_average(after_error).plot_topomap()

# %%
# Test the difference
# -------------------
# The default is a paired permutation test, corrected over all 4096 connections by the
# maximum statistic. Each connection uses the subjects that have both of its channels.

contrast = mne_pac.stats.compare(after_error, after_hit, random_state=0)
contrast.to_data_frame().head()

# %%
# The maps show which channels give the phase, and which the amplitude.

contrast.plot_topomap()

# %%
# Volume conduction spreads the one planted edge over its neighbours.

contrast.plot_arrows()

# %%
# One subject's sources
# ---------------------
# :ref:`gedCFC <ged-cfc>` combines the channels into spatial components, and so finds
# the two patterns in a single recording. Only the first component is significant: the
# others show what noise looks like.

ged = mne_pac.decomposition.ged_cfc(errors[0], (4, 7), (40, 95), random_state=0)
ged.plot()
