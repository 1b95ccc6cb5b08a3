"""
How do I compose a figure for a paper?
======================================

Every plot method draws into axes that you give it. Here five panels make one figure of
two journal columns, 7 inches wide. :ref:`figures` explains the marks.
"""

# %%
# The results
# -----------
# In ten subjects, three pairs of sources are coupled during a task and not at rest.

from pathlib import Path
from tempfile import mkdtemp

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pac
from mne_pac.simulation import simulate_group

mne.set_log_level("WARNING")
pairs = [("Fz", "P3", "theta"), ("F8", "O2", "theta"), ("C4", "FC5", "alpha")]
task, _ = simulate_group(10, pairs, random_state=0)
rest, _ = simulate_group(10, pairs, depth=0, random_state=0)

bands = {"theta": (4, 7), "alpha": (8, 12)}, {"gamma": (40, 95)}
options = {"whiten": True, "random_state": 0}
in_task = [mne_pac.pac_connectivity(epochs, *bands, **options) for epochs in task]
at_rest = [
    mne_pac.pac_connectivity(epochs, *bands, n_surrogates=0, **options)
    for epochs in rest
]
network = mne_pac.detect_network(in_task)
contrast = mne_pac.stats.compare(in_task, at_rest, random_state=0)
pac = mne_pac.compute_pac(
    task[0],
    np.arange(4, 17, 2),
    np.arange(40, 101, 10),
    indices=(["Fz"], ["P3"]),
    n_surrogates=200,
    random_state=0,
)

# %%
# The figure
# ----------
# Make it at the size at which it will be printed, so that 8-point text stays 8 points.
# The two font types keep the text editable in a drawing program.

style = {"font.size": 8, "svg.fonttype": "none", "pdf.fonttype": 42}
folder = Path(mkdtemp())

with plt.rc_context(style):
    figure = plt.figure(figsize=(7, 4.6), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(2, 3))
    upper, lower = right.subfigures(2, 1)

    network.plot(axes=left.subplots(), show=False)

    cells, phases = upper.subplots(1, 2)
    pac.plot(axes=cells, show=False)
    pac.plot_phase(axes=phases, show=False)
    cells.set_title("Fz → P3, one subject")
    phases.set_title("At the peak")

    contrast.plot_subjects(
        2, labels=("task", "rest"), axes=lower.subplots(1, 2), show=False
    )

    for part, letter in zip((left, upper, lower), "ABC", strict=True):
        part.text(0.005, 0.99, letter, va="top", size="x-large", weight="bold")
    figure.savefig(folder / "figure.pdf")
    figure.savefig(folder / "figure.svg")

# %%
# In C, the word "suspect" marks a difference that could have another cause, such as a
# change of power. The column ``reason`` of ``contrast.to_data_frame()`` names it.
#
# Lines and text are vectors, so both files are small.

for path in sorted(folder.iterdir()):
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")
