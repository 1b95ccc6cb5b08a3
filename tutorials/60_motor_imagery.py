"""
Can coupling decode motor imagery?
==================================

One subject imagines moving both hands or both feet, 45 times. We decode that from C3
and C4 with weighted cross-frequency coupling (:class:`~mne_pac.decoding.WCFC`), and ask
how much of the result is coupling.

The data are PhysioNet's EEG Motor Movement/Imagery set (Schalk et al., 2004; Goldberger
et al., 2000; ODC-By 1.0). MNE downloads the three runs unless it finds them.
"""

# %%
import os

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from mne_pac.decoding import WCFC, PACFeatures

mne.set_log_level("WARNING")
path = os.environ.get("MNE_PAC_TEST_DATA")  # None is MNE's own data folder
files = mne.datasets.eegbci.load_data(1, [6, 10, 14], path=path, update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(f, preload=True) for f in files])
mne.datasets.eegbci.standardize(raw)
raw.set_eeg_reference()

events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
everywhere = mne.Epochs(raw, events, tmin=-1, tmax=4, baseline=None, preload=True)
epochs, y = everywhere.copy().pick(["C3", "C4"]), everywhere.events[:, 2]

# %%
# Put WCFC in a pipeline
# ----------------------
# It takes ``Epochs`` as they are, and does its own filtering. The second before the cue
# is the baseline, and the task window runs from 0.5 s to the end.

lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
scores = {"WCFC": cross_val_score(make_pipeline(WCFC(), lda), epochs, y, cv=folds)}
print(f"Accuracy: {scores['WCFC'].mean():.2f}")

# %%
# See what it relies on
# ---------------------
# The legend gives the share of the classes' difference that comes from cross-frequency
# correlations. Here it is next to nothing.

WCFC().fit(epochs, y).plot_weights()

# %%
# Compare coupling with power
# ---------------------------
# ``cross_only=True`` and :class:`~mne_pac.decoding.PACFeatures` see coupling alone.
# Band power and CSP see power alone.

spectrum = epochs.compute_psd(tmin=0.5)
bands = [spectrum.get_data(fmin=f, fmax=f + 4).mean(axis=-1) for f in range(4, 76, 4)]
mu_beta = everywhere.copy().filter(8, 30).get_data(tmin=0.5)
rivals = {
    "WCFC, cross_only": (epochs, [WCFC(cross_only=True)]),
    "PACFeatures": (epochs, [PACFeatures(tmin=0.5)]),
    "Band power": (np.log(np.hstack(bands)), []),
    "CSP, 64 channels": (mu_beta, [mne.decoding.CSP(4)]),
}
for name, (X, steps) in rivals.items():
    scores[name] = cross_val_score(make_pipeline(*steps, lda), X, y, cv=folds)

table = pd.DataFrame(scores)
_, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.errorbar(table.mean(), table.columns, xerr=table.std(), fmt="o", capsize=3)
ax.axvline(0.5, color="0.5", linestyle="--", label="Chance")
ax.set(xlabel="Accuracy (mean ± SD over folds)", title="Hands against feet")
ax.margins(y=0.12)
ax.invert_yaxis()
ax.legend()

# %%
# WCFC decodes this subject through band power: coupling alone is at chance. So a good
# WCFC score is no evidence of coupling until ``cross_only=True`` confirms it.
# :ref:`validation-decoding` has the figures over more folds, left hand against right,
# and simulated classes that only coupling tells apart.
