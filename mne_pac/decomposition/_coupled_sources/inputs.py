"""The recordings to pool, their channels, and the band pairs that all of them allow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._analytic.filters import Band
from ..._checks import listing, logger
from ..._coupling.band_grid import named_bands
from ..._inputs.bands import Bands, Limits, warn_if_narrow
from ..._inputs.merging import merge_infos, merge_labels
from ..._inputs.names import match_names
from ..._inputs.recording import Recording, as_recording
from ..._inputs.signals import warn_if_mains


def as_recordings(inst: Any, **options: Any) -> list[Recording]:
    """Wrap one recording, or each Raw or Epochs of a list."""
    kinds = mne.io.BaseRaw | mne.BaseEpochs
    several = isinstance(inst, list | tuple) and any(isinstance(x, kinds) for x in inst)
    if several and not all(isinstance(item, kinds) for item in inst):
        found = listing(sorted({type(item).__name__ for item in inst}))
        raise TypeError(f"A list of recordings must hold Raw or Epochs, got {found}.")
    first, *others = (as_recording(x, **options) for x in (inst if several else [inst]))
    return [first, *(spelled_as(other, first.names) for other in others)]


def spelled_as(recording: Recording, names: Sequence[str]) -> Recording:
    """Rename the channels that have one of ``names`` in another spelling."""
    scalp = "eeg" in recording.info.get_channel_types()
    free = [name for name in names if name not in recording.names]
    unknown = [name for name in recording.names if name not in names]
    info = recording.info.copy()
    mne.rename_channels(info, match_names(unknown, free, scalp=scalp), verbose=False)
    return replace(recording, info=info)


def pooled_info(recordings: Sequence[Recording]) -> mne.Info:
    """Describe every channel that is good in any of the recordings."""
    names = merge_labels([recording.names for recording in recordings])
    if len(names) < 2:
        raise ValueError(
            "Spatial filters combine channels, and there is only one. Use compute_pac."
        )
    for number, recording in enumerate(recordings):
        check_most_channels(recording.names, names, f"Recording {number}")
    if len(recordings) == 1:
        return recordings[0].info
    return merge_infos([recording.info for recording in recordings], names)


def check_most_channels(own: Sequence[str], names: Sequence[str], who: str) -> None:
    """Refuse a recording in which too many channels would have to be predicted."""
    missing = [name for name in names if name not in own]
    if 2 * len(missing) >= len(names):
        raise ValueError(
            f"{who} lacks {len(missing)} of the {len(names)} channels: "
            f"{listing(missing)}. Channels are matched by name, so rename them if they "
            "are the same, and otherwise fit each recording on its own."
        )
    if missing:
        logger.info(f"{who} lacks {listing(missing)}: predicted from the others.")


def band_pairs(
    recordings: Sequence[Recording],
    phase_bands: Bands | None,
    amp_bands: Bands | None,
    tmin: float | None,
    tmax: float | None,
) -> dict[str, tuple[Band, Band]]:
    """Pair the bands. Default bands are cut, or left out, to suit every recording."""
    each = [Limits.of(recording, tmin, tmax) for recording in recordings]
    limits = replace(
        min(each, key=lambda own: own.lowpass),
        nyquist=min(own.nyquist for own in each),
        highpass=max(own.highpass for own in each),
        duration=min(own.window for own in each),
    )
    slow_bands, fast_bands = named_bands(phase_bands, amp_bands, limits)
    pairs = {}
    for slow_name, slow in slow_bands.items():
        for fast_name, fast in fast_bands.items():
            fits = slow.high <= fast.low and 2 * slow.centre <= fast.width
            if phase_bands is None and not fits:
                logger.info(f"Leaving out {slow_name}: {fast_name} cannot follow it.")
                continue
            limits.check_slow(slow.centre)
            limits.check_pair(slow, fast)
            limits.warn_if_removed(slow.high)
            warn_if_narrow(fast.width, slow.centre)
            pairs[f"{slow_name}-{fast_name}"] = slow, fast
    if not pairs:
        raise ValueError(
            "No default phase band lies below the amplitude bands and is slow enough "
            "for their width. Give phase_bands, or widen amp_bands."
        )
    first = recordings[0]
    warn_if_mains(first, np.arange(len(first.picks)), np.array([*fast_bands.values()]))
    return pairs
