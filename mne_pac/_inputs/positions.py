"""Where the sensors are, and which of them are neighbours."""

import mne
import numpy as np
from scipy import sparse

from .._typing import Real

_HEAD_RADIUS = 0.095  # m, as in MNE's spherical montages
_MEG_TYPES = ("mag", "grad", "ref_meg")  # placed by the device, always in metres
_NEIGHBOURHOOD = 1.6  # times the nearest sensor's distance; spans a grid's diagonal


def sensor_positions(info: mne.Info) -> Real:
    """Get the positions in metres, ``(n_channels, 3)``; NaN where there is none."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]], float)
    positions[~positions.any(axis=1)] = np.nan
    electrodes = ~np.isin(info.get_channel_types(), _MEG_TYPES)
    positions[electrodes] *= metres_per_unit(positions[electrodes])
    return positions


def metres_per_unit(positions: Real) -> float:
    """Tell metres, a unit sphere, centimetres and millimetres apart by their size."""
    radii = np.linalg.norm(positions, axis=1)
    radius = float(np.median(radii[radii > 0])) if (radii > 0).any() else 0.0
    if radius < 0.5:
        return 1.0
    if radius < 2:
        return _HEAD_RADIUS / radius
    return 1e-2 if radius < 14 else 1e-3


def sensor_distances(info: mne.Info) -> Real:
    """Get the distances in metres; infinite across types or without a position."""
    positions, types = sensor_positions(info), np.array(info.get_channel_types())
    distances = np.linalg.norm(positions[:, np.newaxis] - positions, axis=-1)
    distances[np.isnan(distances) | (types[:, np.newaxis] != types)] = np.inf
    return distances


def sensor_adjacency(info: mne.Info) -> sparse.csr_array:
    """Link each sensor to the ring of its nearest ones, of the same type."""
    distances = sensor_distances(info)
    # Planar gradiometers come in pairs at one place, which says nothing of the spacing.
    nearest = np.where(distances > 1e-4, distances, np.inf).min(axis=1)
    reach = _NEIGHBOURHOOD * np.maximum.outer(nearest, nearest)
    return sparse.csr_array(
        (np.isfinite(distances) & (distances <= reach)).astype(float)
    )
