"""
Which brain regions are coupled?
================================

The analyses take the list of label time courses that
:func:`mne.extract_label_time_course` returns, with ``sfreq``. Given an anatomy::

    stcs = mne.minimum_norm.apply_inverse_epochs(
        epochs, inverse, lambda2=1 / 9, pick_ori="normal"
    )
    label_ts = mne.extract_label_time_course(stcs, labels, src, mode="mean_flip")
    con = mne_pac.pac_connectivity(label_ts, sfreq=epochs.info["sfreq"])

To download nothing, this tutorial uses a spherical head, whose regions are patches of
radial sources. Frontal theta modulates gamma in the left parietal region.
"""

# %%
import mne
import numpy as np

import mne_pac

mne.set_log_level("WARNING")
montage = mne.channels.make_standard_montage("biosemi64")
info = mne.create_info(montage.ch_names, 256, "eeg").set_montage(montage)
sphere = mne.make_sphere_model("auto", "auto", info)

normals = np.random.default_rng(0).standard_normal((1000, 3))
normals[:, 2] = np.abs(normals[:, 2])
normals /= np.linalg.norm(normals, axis=1, keepdims=True)
places = sphere["r0"] + 0.07 * normals
src = mne.setup_volume_source_space(pos={"rr": places, "nn": normals})
forward = mne.make_forward_solution(info, None, src, sphere)

(epochs,), truth = mne_pac.simulation.simulate_group(
    1, [("Fz", "P3", "theta")], n_epochs=60, forward=forward, random_state=0
)

# %%
# From sensors to regions
# -----------------------
# Keep the sources' sign, by fixing their orientation or with ``pick_ori="normal"``. The
# length of a free dipole is a rectified signal: it has no usable phase, and it is full
# of harmonics.

epochs.set_eeg_reference(projection=True)
inverse = mne.minimum_norm.make_inverse_operator(
    epochs.info, forward, mne.make_ad_hoc_cov(epochs.info), fixed=True, depth=None
)
stcs = mne.minimum_norm.apply_inverse_epochs(epochs, inverse, 1 / 9, method="MNE")

below = {
    "frontal": "Fz",
    "left central": "C3",
    "right central": "C4",
    "left parietal": "P3",
    "right parietal": "P4",
    "occipital": "Oz",
}
electrodes = info.get_montage().get_positions()["ch_pos"]
patches = [
    np.linalg.norm(places - electrodes[name], axis=1).argsort()[:10]
    for name in below.values()
]
label_ts = [stc.data[patches, :].mean(axis=1) for stc in stcs]  # each (6, n_times)

# %%
# Couple the regions
# ------------------
# The rows of an array are named by number, so name them afterwards.

sfreq = epochs.info["sfreq"]
con = mne_pac.pac_connectivity(label_ts, {"theta": (4, 7)}, sfreq=sfreq, random_state=0)
con.rename_nodes(dict(zip(con.names, below, strict=True)))
con.plot()

# %%
# Or wrap the time courses in ``Epochs``, which also keeps their time axis.

regions = mne.EpochsArray(
    np.array(label_ts), mne.create_info(list(below), sfreq), tmin=epochs.tmin
)
pac = mne_pac.compute_pac(
    regions,
    np.arange(3, 13),
    np.arange(40, 101, 5),
    indices=(["frontal", "left parietal"], ["left parietal", "frontal"]),
    n_surrogates=200,
    random_state=0,
)
pac.plot([0, 1])

# %%
# Two cautions remain. The sign of a region's time course is arbitrary: a flip leaves
# the strength as it is, but moves the preferred phase by π. And an inverse solution
# leaks between regions, so check pairs with ``method="antisymmetric_bicoherence"``.
