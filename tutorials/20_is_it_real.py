"""
Is the coupling real?
=====================

Three things pass for coupling: chance, a sharp waveform, and one source that leaks into
two sensors. Each needs its own check. For the eyes and the muscles, see
:ref:`sphx_glr_tutorials_62_cleaning_motor_imagery.py`.
"""

# %%
import mne
import numpy as np
from scipy import signal

import mne_pac
from mne_pac.simulation import simulate_pac

mne.set_log_level("WARNING")
rng = np.random.default_rng(0)
sfreq, n_times = 500, 30_000


def make_raw(**channels):
    """Add sensor noise to named signals, in volts."""
    data = np.array(list(channels.values()))
    data += 3e-6 * rng.standard_normal(data.shape)
    return mne.io.RawArray(data, mne.create_info(list(channels), sfreq, "eeg"))


coupled, uncoupled = (
    simulate_pac(6, 70, depth=depth, duration=60, random_state=rng)[0].get_data()[0]
    for depth in (0.8, 0)
)
phase = np.cumsum(2 * np.pi * 6 / sfreq + 0.05 * rng.standard_normal(n_times))
sawtooth = 20e-6 * signal.sawtooth(phase)
raw = make_raw(coupled=coupled, uncoupled=uncoupled, sawtooth=sawtooth)

# %%
# Could it be chance?
# -------------------
# Every index is above zero on finite data. Surrogates shift the amplitude against the
# phase, which shows how large it gets without coupling (:ref:`surrogates`). The
# uncoupled channel is not significant. The sawtooth is, although it holds no fast
# rhythm.

pac = mne_pac.compute_pac(raw, n_surrogates=200, random_state=0)
pac.plot(raw.ch_names)

# %%
# Could it be the waveform?
# -------------------------
# A sharp edge has power at all frequencies, once in each cycle.
# :func:`~mne_pac.check_waveform` looks for its signs (:ref:`waveform`).

bands = (4, 8), (55, 85)
verdicts = mne_pac.check_waveform(raw, *bands)
for row in verdicts.itertuples():
    print(f"{row.channel}: suspect={row.suspect}\n    {row.reason}")

# %%
# A modulated rhythm averages out of the mean trace, and its power stays in one band.

mne_pac.viz.plot_waveform(raw, *bands, picks="coupled")

# %%
# An edge survives in the mean trace, and its power is a stripe across all frequencies.

mne_pac.viz.plot_waveform(raw, *bands, picks="sawtooth")

# %%
# Could it be one source in two sensors?
# --------------------------------------
# Channels A and B see the same coupled source. C and D see two sources: the slow wave
# is in C, and the fast rhythm that it modulates is in D.

slow = mne.filter.filter_data(coupled, sfreq, None, 20)
pairs = make_raw(A=coupled, B=0.7 * coupled, C=slow, D=coupled - slow)

# %%
# ``ndpac`` is significant for both pairs. The antisymmetric bicoherence cancels what a
# single source gives to both channels, and keeps only C → D. It resolves the fast
# rhythm and its lower sideband, so it shows two lines instead of a patch.

for method in ("ndpac", "antisymmetric_bicoherence"):
    between = mne_pac.compute_pac(
        pairs,
        np.arange(3, 11),
        np.arange(50, 91, 2),
        method=method,
        indices=(["A", "C"], ["B", "D"]),
        n_surrogates=200,
        random_state=0,
    )
    between.plot([("A", "B"), ("C", "D")])
