"""Joining the channels of subjects who each lack some."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np


def merge_labels(lists: Sequence[Sequence[Any]]) -> list[Any]:
    """Join lists, putting each new label after the one that it follows in its own."""
    merged, known = list(lists[0]), set(lists[0])
    for labels in lists[1:]:
        for index, label in enumerate(labels):
            if label not in known:
                place = merged.index(labels[index - 1]) + 1 if index else 0
                merged.insert(place, label)
                known.add(label)
    return merged


def merge_infos(infos: Sequence[mne.Info], names: Sequence[str]) -> mne.Info:
    """Describe the named channels, each as the first Info that has it does."""
    with mne.use_log_level("error"):
        merged = _carrier(infos[0])
        for info in infos[1:]:
            if new := [
                name for name in info["ch_names"] if name not in merged.ch_names
            ]:
                merged.add_channels([_carrier(info).pick(new)], force_update_info=True)
        return merged.reorder_channels(names).info


def _carrier(info: mne.Info) -> mne.io.RawArray:
    """Wrap an Info in a recording, as only recordings can add channels."""
    return mne.io.RawArray(np.zeros((info["nchan"], 1)), info.copy())
