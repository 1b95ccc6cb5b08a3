"""
Which sources are coupled, when no electrode sits over them?
============================================================

A source in a sulcus has two lobes on the scalp, and shows on many electrodes. Here we
plant one such pair in real, uncleaned EEG, and look for it in two ways: as an edge
between electrodes, and as a pair of spatial filters (:ref:`coupled-sources`).

The data are three runs of the PhysioNet motor-imagery set (Schalk et al., 2004;
Goldberger et al., 2000), which MNE downloads if they are not on disk.
"""

# %%
import os

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pac
from mne_pac.decomposition import coupled_sources
from mne_pac.simulation import plant_coupling

mne.set_log_level("WARNING")
path = os.environ.get("MNE_PAC_TEST_DATA")  # None is MNE's own data folder
runs = []
for file in mne.datasets.eegbci.load_data(1, [4, 8, 12], path=path, update_path=False):
    raw = mne.io.read_raw_edf(file, preload=True).crop(tmax=124)
    mne.datasets.eegbci.standardize(raw)
    mne_pac.apply_montage(raw, "colin27_1005")
    runs.append(raw.filter(1, None).notch_filter(60).set_eeg_reference())

# %%
# Plant a pair
# ------------
# A theta source modulates a gamma source elsewhere. With this seed, both dipoles are
# tangential, as in a sulcus. Each has an eighth of the power (−9 dB) that the EEG has
# in its band, at the electrode that sees it best. Passing ``truth`` puts the same
# dipoles in every run.

_, truth = plant_coupling(runs[0], pairs=1, snr=-9, random_state=144)
runs = [
    plant_coupling(raw, truth, snr=-9, random_state=seed)[0]
    for seed, raw in enumerate(runs)
]

figure, axes = plt.subplots(1, 2, figsize=(4.5, 2.4), layout="constrained")
for ax, end, name in zip(axes, ("phase", "amp"), ("theta", "gamma"), strict=True):
    mne.viz.plot_topomap(truth[f"{end}_pattern"][0], raw.info, axes=ax, show=False)
    ax.set_title(f"Planted {name}\nlargest at {truth[f'{end}_channel'][0]}")

# %%
# Edges miss it
# -------------
# Most of the significant edges come from the eyes, and are marked as suspect. The
# others join lobes of the two fields, where no source lies. None joins the two
# electrodes that see the sources best, and nothing shows that they are a single pair.

bands = {"theta": (4, 7)}, {"gamma": (31, 60)}
con = mne_pac.pac_connectivity(runs, *bands, whiten=True, random_state=0)
edges = mne_pac.detect_network(con).edges
edges[["phase_channel", "amp_channel", "pvalue_corrected", "suspect"]]

# %%
# Spatial filters find it
# -----------------------
# The filters are fitted on two thirds of the data. The strengths and p-values come from
# the other third, so components that only fit noise have a strength near zero.

result = coupled_sources(runs, *bands, random_state=0)
result.to_data_frame().drop(columns=["suspect", "reason"]).head(5)

# %%
# The figure has a row for each significant component. The first has the planted
# topographies, a peak in each band, and an amplitude that follows the phase.

result.plot()

# %%
# Where is the source?
# --------------------
# The patterns are in volts, so MNE can fit a dipole to them. The covariance tells the
# fit which directions of the pattern are noisy.

evoked = mne.EvokedArray(result.amp_patterns[:, :1], result.info)
evoked.set_eeg_reference(projection=True)
noise = mne.compute_raw_covariance(runs[0].copy().filter(31, 60))
sphere = mne.make_sphere_model("auto", "auto", evoked.info)
dipole, _ = mne.fit_dipole(evoked, noise, sphere)
distance = np.linalg.norm(dipole.pos[0] - truth["amp_dipole"][0][:3])
print(f"The fitted dipole is {1000 * distance:.0f} mm from the planted gamma source.")

# %%
# Use the time courses
# --------------------
# ``apply`` gives a ``Raw`` with two channels for each component, for any function of
# this package or of MNE. The filters have seen most of these data, so this comodulogram
# describes the component, but does not test it.

sources = result.apply(runs[0])
pac = mne_pac.compute_pac(
    sources, np.arange(3, 13), np.arange(30, 66, 5), indices=(["phase 0"], ["amp 0"])
)
pac.plot()
