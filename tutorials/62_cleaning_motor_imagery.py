"""
Which edges should you not believe?
===================================

On uncleaned EEG, the strongest coupling comes from the eyes and from muscles. It is
really in the data, so no surrogate test rejects it. Here we find such edges in three
runs of motor imagery, look at the evidence, clean the runs, and see what is left.

The data are PhysioNet's EEG Motor Movement/Imagery set (Schalk et al., 2004; Goldberger
et al., 2000; ODC-By 1.0). MNE downloads the three runs unless it finds them.
"""

# %%
import os

import mne

import mne_pac

mne.set_log_level("WARNING")
path = os.environ.get("MNE_PAC_TEST_DATA")  # None is MNE's own data folder
runs = []
for file in mne.datasets.eegbci.load_data(1, [6, 10, 14], path=path, update_path=False):
    raw = mne.io.read_raw_edf(file, preload=True).crop(tmax=124)  # it ends in zeros
    mne.datasets.eegbci.standardize(raw)
    mne_pac.apply_montage(raw, "colin27_1005")
    runs.append(raw.notch_filter(60).filter(1, None).set_eeg_reference())

# %%
# Find the edges
# --------------
# The runs stand in for subjects. Every edge comes with a verdict, and the figure draws
# the suspect ones dashed.


def find_network(runs):
    """Find the edges that the runs have in common."""
    cons = [mne_pac.pac_connectivity(run, random_state=0) for run in runs]
    return mne_pac.detect_network(cons, method="average")


network = find_network(runs)
network.plot()
columns = ["phase_channel", "amp_channel", "band_pair", "pvalue_corrected", "suspect"]
print(network.edges[columns].to_string())

# %%
# The p-values are tiny, and they tell nothing of the cause. The reasons do:

for reason, count in network.edges["reason"].value_counts().items():
    print(f"{count} edge(s): {reason or 'No sign of an artefact.'}")

# %%
# Look at the evidence
# --------------------
# The strongest edge lies over the temporal muscle. Its coupling accrues steadily, and
# the mean wave is pointed. A motor unit that fires about 20 times a second gives such a
# wave: its rate passes for a beta rhythm, and its sharpness for gamma.


def show(edge):
    """Plot an edge in the first run."""
    ends = edge[["phase_channel", "amp_channel"]]
    mne_pac.viz.plot_edge(runs[0], *network.bands[edge["band_pair"]], **ends)


show(network.edges.iloc[0])

# %%
# An edge that is blamed on the eyes accrues unevenly, and its largest step is a blink.

show(network.edges[network.edges["reason"].str.contains("eyes")].iloc[0])

# %%
# Clean the runs
# --------------
# ICA separates the eyes and the larger muscles. The recording has no EOG channel, so
# frontal electrodes stand in. In your own data, inspect the components before you
# remove them.

joined = mne.concatenate_raws([run.copy() for run in runs])
ica = mne.preprocessing.ICA(40, random_state=0).fit(joined, decim=4)
eyes, _ = ica.find_bads_eog(joined, ["Fp1", "F7", "F8"], threshold=2.5)
muscles, _ = ica.find_bads_muscle(joined)
print(f"Removing {len({*eyes, *muscles})} of {ica.n_components_} components")
cleaned = [ica.apply(run.copy(), exclude=[*eyes, *muscles]) for run in runs]

# %%
# See what is left
# ----------------

after = find_network(cleaned)
after.plot()
print(after.edges[columns].to_string())

# %%
# The edges of the eyes are gone. Those of the muscles have moved, but not vanished: the
# head has more motor units than ICA has components. They lie on the rim, and most are
# still marked. An unmarked edge among them deserves the same doubt, because the verdict
# :ref:`misses some weak artefacts <validation-suspect>`. These runs hold no convincing
# coupling from the brain, and that is a result worth knowing before you publish.
