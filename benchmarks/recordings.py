"""The real recordings that the benchmarks share, prepared as a user would.

They are read from the folder that ``MNE_PAC_TEST_DATA`` names.
"""

import mne
from helpers import data_folder

MOTOR_RUNS = (4, 6, 8, 10, 12, 14)
N_PEOPLE = 12
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def motor_imagery(run):
    """Read a run of 125 s from one person: 64 electrodes at 160 Hz, uncleaned.

    It is high-passed at 1 Hz, notched at 60 Hz and average-referenced. ``T0`` marks
    rest. ``T1`` and ``T2`` mark the left and right hand in runs 4, 8 and 12, and the
    hands and feet in runs 6, 10 and 14.
    """
    with mne.use_log_level("error"):
        (file,) = mne.datasets.eegbci.load_data(
            1, [run], path=data_folder(), update_path=False
        )
        raw = mne.io.read_raw_edf(file, preload=True)
        mne.datasets.eegbci.standardize(raw)
        # The files end in zeros, which are no EEG.
        raw.crop(tmax=raw.times[raw.get_data().any(axis=0)][-1])
        return _prepared(raw.notch_filter(60))


def arithmetic(person, task=False):
    """Read 60 s of person 0 to 11, at rest or calculating: 19 electrodes at 500 Hz.

    The EEG is high-passed at 1 Hz and average-referenced, and ends at 45 Hz, so that
    25 to 45 Hz is the band for gamma. The channel ``ECG`` is of type ``"ecg"``.
    """
    file = data_folder() / "eeg-arithmetic" / f"Subject{person:02d}_{1 + task}.edf"
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_edf(file, preload=True).drop_channels("EEG A2-A1")
        raw.rename_channels(lambda name: _OLD_NAMES.get(name[4:], name[4:]))
        raw.set_channel_types({"ECG": "ecg"})
        # The files of the task end in two flat seconds.
        return _prepared(raw.crop(tmax=60, include_tmax=False))


def _prepared(raw):
    # MNE 1.13 renamed this montage.
    known = mne.channels.get_builtin_montages()
    raw.set_montage("colin27_1005" if "colin27_1005" in known else "standard_1005")
    return raw.filter(1, None).set_eeg_reference("average")
