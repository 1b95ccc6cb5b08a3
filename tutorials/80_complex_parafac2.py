"""
Which sources are phase-locked, and where are they?
===================================================

Every sensor sees every source, so connectivity between sensors is blurred. Complex
PARAFAC2 first splits the spectra into components, then measures the phase lag between
those. Here one alpha source drives another, among 500 sources of pink noise.
"""

# %%
import numpy as np

from mne_pac.decomposition import complex_parafac2
from mne_pac.simulation import simulate_lagged_pair

epochs, truth = simulate_lagged_pair(power_ratio=0.5, random_state=0)
result = complex_parafac2(epochs, rank=4, random_state=0, verbose=False)
result

# %%
# The components
# --------------
# Two components peak in alpha, and the others take up the background. Stability tells
# how well the ten starts agree on a pattern. The two alpha maps are marked as mixed:
# they are so alike that one source hides in their difference. We recover it below.

result.plot()

# %%
# Is any pair coupled?
# --------------------
# The phase lag index (PLI) is never zero on finite data, so test it. The corrected
# p-value allows for having looked at all six pairs.

result.test_pairs(8, 12, random_state=0)

# %%
# The same head without the coupling has as much alpha, and no significant pair.

uncoupled, _ = simulate_lagged_pair(coupled=False, power_ratio=0.5, random_state=0)
control = complex_parafac2(uncoupled, rank=4, random_state=0, verbose=False)
control.test_pairs(8, 12, random_state=0)

# %%
# Where are the two sources?
# --------------------------
# The model tends to mix the patterns of coupled sources. ``plot_pair`` separates them
# again, by turning them to overlap as little as possible.

result.plot_pair(8, 12)

# %%
# That brings both close to the planted patterns.

pair = result.strongest_pair(8, 12)
candidates = {"fitted": result.patterns[:, pair], "rotated": result.pair_patterns(pair)}
for name, patterns in candidates.items():
    print(name, np.abs(truth["patterns"].T @ patterns).max(axis=1).round(2))

# %%
# The scalp matrix spreads the pair's PLI over the channels. For a group, collect
# ``result.to_connectivity(8, 12)`` from each subject and pass the lists to
# :func:`mne_pac.stats.compare`.

result.plot_matrix(8, 12)
