"""
How do I analyse a whole study?
===============================

Eight subjects were recorded at rest and in a task, and two of them did the task in two
runs. One command takes the study from its files to a contrast, tables and figures.
The recordings are simulated, with theta under Fz and gamma under P3. Only in the task
does the one modulate the other.
"""

# %%
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import mne_pac

mne.set_log_level("WARNING")
temporary = tempfile.TemporaryDirectory()
folder, rng = Path(temporary.name), np.random.default_rng(0)

names = ["Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
info = mne.create_info([*names, "ECG"], 200, ["eeg"] * 12 + ["ecg"])
info.set_montage("biosemi32")
rows, sources = [], [("Fz", "P3", "theta")]
for subject in range(1, 9):
    for run, condition in enumerate(["rest", "task", "task"][: 2 + (subject < 3)]):
        raw = mne.io.RawArray(1e-5 * rng.standard_normal((13, 6000)), info.copy())
        raw, sources = mne_pac.simulation.plant_coupling(
            raw, sources, snr=3, depth=0.7 * (condition == "task"), random_state=rng
        )
        raw.save(folder / (file := f"s{subject}_{run}_raw.fif"))
        rows.append({"file": file, "subject": f"s{subject}", "condition": condition})

# %%
# List the files
# --------------
# A table gives each file's subject and condition. Any spreadsheet can save it. A BIDS
# folder needs no table: its tasks are the conditions.

table = pd.DataFrame(rows)
table.to_csv(folder / "study.csv", index=False)
table.head()

# %%
# Run the command
# ---------------
# In a terminal, this is ``mne-pac`` followed by the arguments below. The command first
# checks every file and prints its plan.

arguments = (
    "report study.csv --contrast task rest --phase-band 4 7 --amp-band 31 60 "
    "--results out -o study.html"
)
command = [sys.executable, "-m", "mne_pac", *arguments.split()]
run = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
print(run.stdout.partition("Coupling")[0])

# %%
# ``study.html`` opens with the findings, and has a methods paragraph for a paper. The
# folder ``out`` has the same findings as tables.

pd.read_csv(folder / "out/contrast.csv").drop(columns="reason").head(3)

# %%
# Coupling is biased upward on little data, so the command takes the same amount from
# both conditions. The first two subjects have twice as much task as rest, and half of
# it is used.

subjects = pd.read_csv(folder / "out/subjects.csv")
subjects[["subject", "condition", "n_runs", "seconds", "seconds_available"]].head(6)

# %%
# Carry on in Python
# ------------------
# Each subject's result is saved too. If the command is run again, it computes only
# those whose files or settings have changed.

task, rest = (
    [mne_pac.read_pac(file) for file in sorted(folder.glob(f"out/*/*_{name}_*.h5"))]
    for name in ("task", "rest")
)
temporary.cleanup()
mne_pac.stats.compare(task, rest, random_state=0).plot_arrows()
