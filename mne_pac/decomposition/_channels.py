"""Putting channels on one scale, before a decomposition mixes them."""

import mne
import numpy as np
from numpy.typing import NDArray

from .._checks import listing, warn
from .._typing import Real

_FLAT = 1e-20  # of the type's mean power: what is left of a constant after demeaning


def channel_scales(power: Real, info: mne.Info) -> Real:
    """Give each channel its type's amplitude over the first type's. NaN if flat."""
    kinds = np.array(info.get_channel_types())
    scales = np.full(len(power), np.nan)
    for kind in set(kinds):
        live = (kinds == kind) & (power > _FLAT * power[kinds == kind].mean())
        if live.any():
            scales[live] = np.sqrt(power[live].mean())
    flat = np.isnan(scales)
    if flat.all():
        raise ValueError("Every channel is flat. Pick channels that hold a signal.")
    if flat.any():
        names = [info["ch_names"][index] for index in np.flatnonzero(flat)]
        warn(
            f"Flat channels are left out, and are NaN in the patterns: "
            f"{listing(names)}. Add them to info['bads']."
        )
    return scales / scales[~flat][0]


def restore_rows(rows: Real, scales: Real) -> NDArray:
    """Multiply the live channels' rows by their scales, and give the others NaN."""
    restored = np.full((len(scales), rows.shape[1]), np.nan)
    restored[~np.isnan(scales)] = rows
    return restored * scales[:, np.newaxis]
