"""Checks of the recordings' channels, and the band pairs that all of them allow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._analytic.filters import Band
from ..._checks import listing, logger
from ..._coupling.band_grid import named_bands
from ..._inputs.bands import Bands, warn_if_narrow
from ..._inputs.runs import Runs
from ..._inputs.signals import warn_if_mains


def check_channels(runs: Runs) -> None:
    """Refuse recordings whose channels no common filters could combine."""
    if runs.info["nchan"] < 2:
        raise ValueError(
            "Spatial filters combine channels, and there is only one. Use compute_pac."
        )
    for recording, number in zip(runs.recordings, runs.numbers, strict=True):
        check_most_channels(recording.names, runs.info.ch_names, f"Run {number}")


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
    runs: Runs,
    phase_bands: Bands | None,
    amp_bands: Bands | None,
    tmin: float | None,
    tmax: float | None,
) -> dict[str, tuple[Band, Band]]:
    """Pair the bands. Default bands are cut, or left out, to suit every recording."""
    limits = runs.limits(tmin, tmax)
    limits = replace(limits, duration=limits.window)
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
    first = runs.recordings[0]
    warn_if_mains(first, np.arange(len(first.picks)), np.array([*fast_bands.values()]))
    return pairs
