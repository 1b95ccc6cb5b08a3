"""The part of an ``Info`` that results keep. They get shared, so it names nobody."""

from copy import deepcopy
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .positions import metres_per_unit, sensor_positions

_KEPT = (
    *("chs", "ch_names", "nchan", "sfreq", "highpass", "lowpass", "line_freq"),
    # What places the sensors, and what a forward model for them needs.
    *("dev_head_t", "ctf_head_t", "dev_ctf_t", "kit_system_id"),
    *("projs", "comps", "custom_ref_applied"),
)


def essential_info(info: mne.Info, *, dated_like: Any = None) -> mne.Info:
    """Copy the channels, with their positions in metres, and the rates and filters.

    Only listed fields are kept, since any other may hold a name. A result that gives
    annotations also needs the date of the recording, ``dated_like``.
    """
    fields = dict(mne.create_info(1, info["sfreq"]))
    fields |= {key: deepcopy(info[key]) for key in _KEPT if key in info}
    fields["meas_date"] = getattr(dated_like, "info", fields)["meas_date"]
    fields["dig"] = _landmarks_and_electrodes(info)
    for channel, place in zip(fields["chs"], sensor_positions(info), strict=True):
        channel["loc"] = channel["loc"].astype(float)  # FieldTrip's can be integers
        if np.isfinite(place).all():
            channel["loc"][:3] = place
    essential = mne.Info(fields)
    essential["bads"] = list(info["bads"])
    return essential


def _landmarks_and_electrodes(info: mne.Info) -> list[Any] | None:
    """Copy the digitised points, in metres, without those that trace the face."""
    points = [
        deepcopy(p) for p in info["dig"] or () if p["kind"] != FIFF.FIFFV_POINT_EXTRA
    ]
    scale = metres_per_unit(np.reshape([point["r"] for point in points], (-1, 3)))
    for point in points:
        point["r"] = point["r"] * scale
    return points or None
