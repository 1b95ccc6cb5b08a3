"""The labelled axes of a comodulogram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._typing import Array


def label_values(
    values: Array,
    names: Sequence[str],
    pairs: tuple[Array, Array],
    phase_freqs: Array,
    amp_freqs: Array,
    *,
    epochs: Array | None = None,
    times: Array | None = None,
    **more_coords: Any,
) -> xr.DataArray:
    """Give flat values the dims ([epoch,] connection, phase_freq, amp_freq[, time])."""
    seeds, targets = (np.array(names)[side] for side in pairs)
    axes = {
        "epoch": epochs,
        "connection": np.where(seeds == targets, seeds, seeds + " → " + targets),
        "phase_freq": np.round(phase_freqs, 9),
        "amp_freq": np.round(amp_freqs, 9),
        "time": None if times is None else np.round(times, 9),
    }
    dims = {name: labels for name, labels in axes.items() if labels is not None}
    ends = {
        "phase_channel": ("connection", seeds),
        "amp_channel": ("connection", targets),
    }
    values = values.reshape([len(labels) for labels in dims.values()])
    return xr.DataArray(values, dims | ends | more_coords, list(dims), name="strength")
