"""
Does coupling fall when alpha power does?
=========================================

During motor imagery alpha power falls (event-related desynchronisation, ERD), and Gwon
and Ahn (2021) found that alpha-gamma coupling falls with it. We repeat their two
comparisons on simulated subjects, with controls whose coupling never changes.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import mne_pac
from mne_pac.simulation import simulate_pac

mne.set_log_level("WARNING")
rng = np.random.default_rng(0)


def simulate_subject():
    """Make 16 epochs with imagery from 0 to 3 s, in three versions, as channels."""
    # One seed gives each call the same rhythms and noise, so they can be blended.
    shared = {"duration": 7, "n_epochs": 16, "random_state": int(rng.integers(2**31))}
    rest, uncoupled, noise = (
        simulate_pac(10, 90, snr=snr, depth=depth, **shared)[0].get_data()
        for snr, depth in ((5, 0.6), (5, 0), (-100, 0))
    )
    alpha = mne.filter.filter_data(uncoupled - noise, 500, None, 30)
    imagery = np.interp(np.arange(3500) / 500 - 2, [0, 0.3, 2.7, 3], [0, 1, 1, 0])
    erd = rest - rng.uniform(0.3, 0.6) * imagery * alpha
    both = erd - rng.uniform(0.3, 0.6) * imagery * (rest - uncoupled)
    info = mne.create_info(["Both fall", "Only alpha falls", "Neither"], 500, "eeg")
    return mne.EpochsArray(np.hstack([both, erd, rest]), info, tmin=-2)


subjects = [simulate_subject() for _ in range(40)]
versions = subjects[0].ch_names

# %%
# ERD and coupling over time
# --------------------------
# Both are the change in per cent from the 1.8 s before the cue, in windows of 1.8 s.

alpha, gamma, baseline = [(8, 12)], [(70, 120)], (-1.8, 0)
relative = {"baseline": baseline, "window": 1.8}
erds = [mne_pac.compute_erd(epochs, alpha, **relative) for epochs in subjects]
pacs = [
    mne_pac.compute_sliding_pac(
        epochs, alpha, gamma, step=0.1, method="tort", average="mean", **relative
    )
    for epochs in subjects
]
times = pacs[0].times
courses = {  # (subject, version, window); ERD has a window at every sample
    "Alpha power": np.array([erd.data[:, 0, ::50] for erd in erds]),
    "Coupling": np.array([pac.get_data()[:, 0, 0] for pac in pacs]),
}

_, axes = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for index, ax in enumerate(axes):
    ax.axvspan(0, 3, color="0.93", label="Imagery")
    for label, course in courses.items():
        mean, spread = course[:, index].mean(axis=0), course[:, index].std(axis=0)
        ax.plot(times, mean, label=label)
        ax.fill_between(times, mean - spread, mean + spread, alpha=0.25)
    power, coupling = (course[:, index] for course in courses.values())
    r = np.mean([np.corrcoef(p, c)[0, 1] for p, c in zip(power, coupling, strict=True)])
    ax.set(title=f"{versions[index]} (mean r = {r:.2f})", xlabel="Window centre (s)")
axes[0].set_ylabel("Change (%), mean ± SD")
axes[-1].legend(loc="lower right")

# %%
# In the middle panel the modulation is constant, and yet measured coupling falls with
# alpha: a weaker rhythm has a noisier phase. A correlation between the two time courses
# therefore does not show that coupling itself has changed.
#
# Baseline against change
# -----------------------
# Do subjects with more coupling at rest lose more of it in the task? These
# subjects are all alike at rest, so the right answer is no.


def modulation_index(epochs, period):
    """Average the epochs' Tort index in a period, for each version."""
    tmin, tmax = period
    options = {"method": "tort", "average": "mean", "tmin": tmin, "tmax": tmax}
    return mne_pac.compute_pac(epochs, alpha, gamma, **options).get_data().ravel()


def measure(half, period):
    """Tabulate subjects by versions, from every other epoch."""
    rows = [modulation_index(epochs[half::2], period) for epochs in subjects]
    return pd.DataFrame(rows, columns=versions)


before, other_before = measure(0, baseline), measure(1, baseline)
change = 100 * (measure(0, (0.6, 2.4)) / before - 1)

_, axes = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for version, ax in zip(versions, axes, strict=True):
    for label, rest in {
        "the same epochs": before,
        "other epochs": other_before,
    }.items():
        rho = spearmanr(rest[version], change[version]).statistic
        label = rf"{label}, $\rho$ = {rho:.2f}"
        ax.scatter(1e3 * rest[version], change[version], s=18, label=label)
    ax.set(title=version, xlabel="Tort index at rest (× 0.001)")
    ax.legend(title="Rest measured in")
axes[0].set(ylabel="Change of coupling (%)", ylim=(-100, 100))

# %%
# Measured in the same epochs, rest and change correlate negatively even where nothing
# changes: a baseline that is high by chance makes the change look more negative. Take
# the baseline on the horizontal axis from other epochs, and that bias is gone.
