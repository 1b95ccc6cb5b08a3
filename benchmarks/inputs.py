"""False alarms and detections on flawed input, and coupling by sleep stage.

The section ``flawed`` needs edfio and pybv, and ``sleep`` needs YASA.
"""

import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np
from helpers import data_folder, main, rate

import mne_pac

SFREQ = 250
N_TIMES = 30 * SFREQ
SLOW_WAVES, SPINDLES = (0.5, 1.5), (11, 16)


def background(rng, coupled, n_channels=1, n_times=N_TIMES):
    """Draw noise in volts; in its first channel, 6 Hz may modulate 60 Hz."""
    data = rng.standard_normal((n_channels, n_times))
    times = np.arange(n_times) / SFREQ
    phase = 2 * np.pi * 6 * times + rng.normal(0, 0.07, n_times).cumsum()
    envelope = 0.5 * (1 + coupled * np.cos(phase))
    data[0] += np.cos(phase) + envelope * np.cos(2 * np.pi * 60 * times)
    return 1e-5 * data


def as_raw(data):
    """Wrap data as EEG."""
    return mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "eeg"))


def stepped(rng, coupled, description, seconds=30):
    """Give a Raw that steps up by 20 SD in every third period of 2 s."""
    data = background(rng, coupled, n_times=seconds * SFREQ)
    starts = np.arange(0, seconds, 6) * SFREQ
    samples = starts + rng.integers(25, 475, len(starts))
    for sample in samples:
        data[:, sample:] += 2e-4
    marks = mne.Annotations(samples / SFREQ, 0, description)
    return as_raw(data).set_annotations(marks)


def joins_in_epochs(rng, coupled, folder):
    """Cut 30 epochs, of which 10 hold a step."""
    raw = stepped(rng, coupled, "boundary", seconds=60)
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def numeric_joins(rng, coupled, folder):
    """Mark the steps as EEGLAB does where events are numbers."""
    return stepped(rng, coupled, "-99")


def brainvision_marks(rng, coupled, folder):
    """Write marked steps and spikes to a BrainVision file, and read it."""
    raw = stepped(rng, coupled, "EDGE boundary")
    for onset in (3, 15):
        raw[:, onset * SFREQ + 50 : onset * SFREQ + 70] = 1e-3
        raw.annotations.append(onset, 0.5, "BAD_move")
    raw.export(folder / "marks.vhdr", overwrite=True)
    return mne.io.read_raw(folder / "marks.vhdr", preload=True)


def constant_channel(rng, coupled, folder):
    """High-pass a constant channel beside a live one."""
    data = background(rng, coupled, 2)
    data[1] = rng.uniform(1e-5, 2e-4)
    return as_raw(data).filter(1, None)


def pending_reference(rng, coupled, folder):
    """Put coupling in the reference, and add the projector that would remove it."""
    data = background(rng, coupled, 4) + 2 * background(rng, coupled=True)
    return as_raw(data).set_eeg_reference(projection=True)


def slow_edf_channels(rng, coupled, folder):
    """Store three channels of Brownian noise at 50 Hz, beside one at the full rate."""
    import edfio

    slow = rng.standard_normal((3, 30 * 50)).cumsum(axis=1)
    signals = [(1e6 * background(rng, coupled)[0], SFREQ), *((own, 50) for own in slow)]
    edfio.Edf(
        [edfio.EdfSignal(*own, label=str(n)) for n, own in enumerate(signals)]
    ).write(folder / "rates.edf")
    return mne.io.read_raw(folder / "rates.edf", preload=True)


def comodulogram(inst, seed):
    """Test six cells in each channel."""
    pac = mne_pac.compute_pac(
        inst, [4, 6, 8], [60, 90], n_surrogates=99, random_state=seed
    )
    return pac.significant()


def bursts(raw, seed):
    """Test each channel's fast bursts."""
    bands = {"phase_band": (4, 8), "amp_band": (45, 100)}
    return mne_pac.compute_hfo_coupling(raw, **bands, n_surrogates=99).significant()


def flawed(runs):
    """Count the runs with any significant cell, without coupling and with it."""
    cases = [joins_in_epochs, numeric_joins, brainvision_marks, constant_channel]
    cases += [pending_reference, slow_edf_channels]
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the channels that are NaN
        pairs = [*((case, comodulogram) for case in cases), (slow_edf_channels, bursts)]
        for number, (make, test) in enumerate(pairs):
            rng = np.random.default_rng(number)
            null, planted = (
                [test(make(rng, coupled, Path(folder)), seed) for seed in range(count)]
                for coupled, count in ((False, runs), (True, runs // 10))
            )
            rows.append(
                {
                    "input": make.__name__,
                    "test": test.__name__,
                    "false alarms": rate([passed.any() for passed in null]),
                    "found": rate([passed[0].any() for passed in planted]),
                }
            )
    return rows


def sleep(runs):
    """Couple slow waves with spindles in each stage, beside YASA's preferred phase."""
    import yasa

    raw = mne.io.read_raw(data_folder() / "sleep" / "sleep_raw.fif", preload=True)
    # YASA's filters, to weigh the phase by the amplitude in all samples of a stage.
    slow, fast = (
        raw.copy()
        .filter(*band, l_trans_bandwidth=width, h_trans_bandwidth=width)
        .apply_hilbert()
        .get_data()[0]
        for band, width in ((SLOW_WAVES, 0.2), (SPINDLES, 1.5))
    )
    rows = []
    for stage in ("N3", "N2", "REM"):
        pac = mne_pac.compute_pac(
            raw, [SLOW_WAVES], [SPINDLES], during=stage, n_surrogates=1000
        )
        inside = np.zeros(raw.n_times, int)
        for mark in raw.annotations[raw.annotations.description == stage]:
            ends = mark["onset"] - raw.first_time + np.array([0, mark["duration"]])
            inside[slice(*raw.time_as_index(ends, use_rounding=True))] = 2
        waves = yasa.sw_detect(
            raw,
            hypno=inside,
            include=2,
            freq_sw=SLOW_WAVES,
            coupling=True,
            coupling_params={"freq_sp": SPINDLES, "time": 1, "p": 0.05},
        )
        phases = [np.nan] if waves is None else waves.summary()["PhaseAtSigmaPeak"]
        mean = np.exp(1j * np.array(phases)).mean()
        amplitude, phase = abs(fast[inside > 0]), np.angle(slow[inside > 0])
        vector = np.mean((amplitude - amplitude.mean()) * np.exp(1j * phase))
        across = np.sin(phases - np.angle(mean))
        rows.append(
            {
                "stage": stage,
                "seconds": pac.settings["seconds"],
                "ndpac": pac.get_data().item(),
                "z": pac.zscores.item(),
                "p": pac.pvalues.item(),
                "phase": pac.preferred_phase.item(),
                "with YASA's filters": np.angle(vector),
                "YASA's phase": np.angle(mean),
                "its standard error": across.std() / abs(mean) / np.sqrt(len(phases)),
                "YASA's waves": np.isfinite(phases).sum(),
            }
        )
    return rows


if __name__ == "__main__":
    runs = {"--runs": {"type": int, "default": 500}}
    main([flawed], [sleep], options=runs, log_level="ERROR")
