"""
Which contacts have HFOs that are locked to slow waves?
=======================================================

High-frequency oscillations (HFOs) come in brief, rare bursts, so an average over the
whole recording dilutes their coupling. Here only the samples of highest fast amplitude
count. This is a research tool and not a medical device.

We simulate eight intracranial contacts. The first two hold 120 Hz bursts in the troughs
of occasional 4 Hz waves, and the rest is pink noise.
"""

# %%
import mne_pac
from mne_pac.simulation import simulate_hfo

raw, truth = simulate_hfo(
    n_channels=8, n_coupled=2, duration=240, snr=3, random_state=0
)
coupling = mne_pac.compute_hfo_coupling(
    raw, phase_band=(3, 5), amp_band=(100, 140), top_percent=2, verbose=False
)
coupling

# %%
# Rank the contacts
# -----------------
# Each contact is judged against its own surrogates, in which the slow wave is shifted
# against the bursts. The colour shows significance, corrected for all eight contacts.

coupling.plot()

# %%
# Every contact has a top 2%, so noise has bursts too, and even more of them. Read the
# p-value, not the count.

columns = ["channel", "n_bursts", "resultant_length", "pvalue_corrected"]
coupling.to_data_frame()[columns].round(3)

# %%
# At which phase?
# ---------------
# On G1 the top samples gather at the trough. On G3 they are spread all round.

coupling.plot_phase(["G1", "G3"])

# %%
# Among the top samples, those at the trough are also the largest.

coupling.plot_amplitude(["G1", "G3"])

# %%
# Look at the trace
# -----------------
# A filtered spike or an artefact passes for a burst, so always look. Each annotation
# belongs to one channel. We keep those of 20 ms or more, and put them on a copy,
# because ``set_annotations`` replaces a recording's marks, BAD spans included.

marks = coupling.annotations
marked = raw.copy().set_annotations(marks[marks.duration >= 0.02])
marked.plot(
    picks=["G1"],
    start=truth["onset"][0] - 0.5,
    duration=2.5,
    scalings={"ecog": 140e-6},
    show_scrollbars=False,
)

# %%
# If the slow band is not known
# -----------------------------
# The scan tries seven slow bands with ten percentages. The star is the best setting.

scan = mne_pac.scan_hfo_coupling(raw, amp_band=(100, 140), verbose=False)
scan.plot(["G1", "G3"])

# %%
# A search finds a best setting in noise as well, often with a z-score above 2. The
# scan's p-values allow for that, so report them, and not those of a second analysis of
# the same data at the best setting.

columns = ["channel", "phase_low", "phase_high", "top_percent", "zscore"]
scan.to_data_frame()[[*columns, "pvalue_corrected"]].round(3)

# %%
# For a file, ``mne-pac hfo FILE -o report.html`` puts such figures on one page.
# :ref:`hfo` describes the tests and their limits.
