"""The sensors of typical EEG, MEG and intracranial recordings."""

import mne
import numpy as np


def located(names, kinds, positions, sfreq=256):
    """Make an Info whose channels have these positions, in metres."""
    info = mne.create_info(list(names), sfreq, kinds)
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return info


def cap(name):
    montage = mne.channels.make_standard_montage(name)
    return mne.create_info(montage.ch_names, 256, "eeg").set_montage(montage)


def vectorview(kind=None):
    """Wrap MNE's layout of 102 magnetometers around a helmet, each with its pair."""
    layout = mne.channels.read_layout("Vectorview-mag")
    x, y = (layout.pos[:, :2] - layout.pos[:, :2].mean(axis=0)).T
    tilt, turn = 1.9 * np.hypot(x, y) / np.hypot(x, y).max(), np.arctan2(y, x)
    sites = (
        0.11
        * np.c_[np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]
    )
    names = [name[:-1] + last for name in layout.names for last in "321"]
    info = located(names, ["grad", "grad", "mag"] * 102, sites.repeat(3, axis=0))
    return info if kind is None else mne.pick_info(info, mne.pick_types(info, kind))
