"""
Do spindles ride on slow waves, and in which sleep stages?
==========================================================

In deep sleep, spindles (11 to 16 Hz) gather near the peaks of slow waves (0.5 to
1.5 Hz). We measure that coupling in each sleep stage, find its preferred phase, and
follow it through the night.

The recording is one EEG channel of 84 minutes, with its authors' sleep stages (the
Prerau laboratory, through pyDYNAM-O; BSD-3). Where that file is not at hand, this page
simulates a night instead.
"""

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_pac

mne.set_log_level("WARNING")


def simulated_night():
    """Join 10 minutes of each of five stages, which differ in their coupling."""
    stages, depths = ["N1", "N2", "N3", "N2", "REM"], [0, 0.15, 0.3, 0.15, 0]
    parts = [
        mne_pac.simulation.simulate_pac(
            1, 13.5, depth=depth, snr=0, duration=600, sfreq=100, random_state=seed
        )[0]
        for seed, depth in enumerate(depths)
    ]
    night = mne.io.RawArray(np.hstack([p.get_data() for p in parts]), parts[0].info)
    return night.set_annotations(mne.Annotations(600 * np.arange(5), 600, stages))


file = Path(os.environ.get("MNE_PAC_TEST_DATA", ""), "sleep", "sleep_raw.fif")
raw = mne.io.read_raw(file, preload=True) if file.exists() else simulated_night()
print("A real night" if file.exists() else "A simulated night")
raw.annotations.count()

# %%
# The stages are annotations. If yours are in a file of their own, as in Sleep-EDF, add
# them with ``raw.set_annotations(mne.read_annotations(file))``. Mark arousals and
# artefacts as BAD, so that they are left out of every stage.
#
# Coupling by stage
# -----------------
# ``during`` filters the whole recording, and then keeps the time in one stage. The
# surrogates stay within that stage too.

slow, sigma = [(0.5, 1.5)], [(11, 16)]
pacs = {
    stage: mne_pac.compute_pac(raw, slow, sigma, during=stage, n_surrogates=1000)
    for stage in ("N2", "N3", "REM")
}
table = pd.DataFrame({stage: pac.get_peak() for stage, pac in pacs.items()}).T
table["minutes"] = [pac.settings["seconds"] / 60 for pac in pacs.values()]
columns = ["minutes", "strength", "zscore", "pvalue", "preferred_phase"]
table[columns].astype(float).round(3)

# %%
# The coupling is strongest in N3, clear in N2, and near chance in REM. The stages
# differ in length, and chance alone gives a larger ``strength`` in less data. So read
# each strength beside its z-score, which says how far it lies above chance.
#
# Were the bands well chosen? A comodulogram of N2 and N3 together shows where the
# coupling lies. In the real night it peaks at 15 to 16 Hz, among the fast spindles. A
# second patch under 11 Hz is best analysed apart, as it can prefer another phase.

nrem = mne_pac.compute_pac(
    raw,
    np.arange(0.5, 2.6, 0.25),
    np.arange(9, 25),
    during=["N2", "N3"],
    phase_width=0.6,
    amp_width=5,
)
nrem.plot()

# %%
# The preferred phase
# -------------------
# Phase 0 is the slow wave's positive peak, which on the scalp is the up state. Check
# the sign of your recording: if it is inverted, every phase turns by π.

_, axes = plt.subplots(1, 3, figsize=(7, 2.6), sharey=True, layout="constrained")
for ax, (stage, pac) in zip(axes, pacs.items(), strict=True):
    pac.plot_phase(axes=ax, show=False)
    ax.set_title(stage)
    ax.label_outer()
axes[0].set_ylim(-20, 20)

# %%
# Through the night
# -----------------
# Windows of 5 minutes hold enough slow waves for a steady estimate. The dashed line is
# the mean of each window's surrogates, which is what chance alone gives.

course = mne_pac.compute_sliding_pac(
    raw, slow, sigma, window=300, step=30, n_surrogates=200
)
minutes = course.times / 60
_, (top, bottom) = plt.subplots(
    2, figsize=(7, 3.8), sharex=True, height_ratios=[1, 2], layout="constrained"
)
order = ["N3", "N2", "N1", "REM", "Wake"]
marks = raw.annotations[np.isin(raw.annotations.description, order)]
edges = (np.r_[marks.onset, marks.onset[-1] + marks.duration[-1]] - raw.first_time) / 60
top.stairs([order.index(name) for name in marks.description], edges, baseline=None)
top.set_yticks(range(len(order)), order)
bottom.plot(minutes, course.get_data().ravel(), label="Measured")
bottom.plot(minutes, course.surrogate_mean.ravel(), "k--", lw=1, label="Chance")
bottom.set(xlabel="Time (min)", ylabel="ndPAC", ylim=(0, None))
bottom.legend(frameon=False)

# %%
# These values cover all the time in a stage. To study single slow waves or spindles,
# detect them first, with YASA for instance, and pass them as annotations to ``during``.
# :ref:`validation-sleep` compares the two approaches on this recording.
