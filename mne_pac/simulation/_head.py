"""Head models for the simulators: what each source looks like at the sensors."""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np

from .._typing import Real


@dataclass(frozen=True, eq=False)
class Head:
    """A forward model with one orientation per source. Shared, so never changed."""

    sensors: mne.Info
    gain: Real  # (n_channels, n_sources), per A m
    positions: Real  # (n_sources, 3), in m, head coordinates

    @cached_property
    def background_factor(self) -> Real:
        """Mix ``n_channels`` white signals as if every source gave one of its own."""
        scales = np.linalg.norm(self.gain, axis=1, keepdims=True)  # T and V differ
        rows = self.gain / scales
        variances, axes = np.linalg.eigh(rows @ rows.T)
        return scales * (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T

    @cached_property
    def visibility(self) -> Real:
        """The size of the gain, with every channel type on the same scale."""
        kinds, size = np.array(self.sensors.get_channel_types()), np.abs(self.gain)
        for kind in set(kinds):
            size[kinds == kind] /= np.linalg.norm(size[kinds == kind], axis=1).mean()
        return size

    def focal_sources(self) -> dict[str, int]:
        """Find, for each channel, the strongest of the sources that it sees best."""
        best, names = self.visibility.argmax(axis=0), self.sensors.ch_names
        return {
            names[channel]: int((self.visibility[channel] * (best == channel)).argmax())
            for channel in np.unique(best)
        }


@cache
def sphere_head(montage: str = "biosemi64") -> Head:
    """Fill a sphere under a standard EEG montage with about 2000 radial sources."""
    return head_from_forward(*sphere_forward(montage))


def sphere_forward(montage: str) -> tuple[mne.Forward, mne.Info]:
    """Compute the forward model of a layered sphere, and describe its electrodes."""
    with mne.use_log_level("error"):
        electrodes = mne.channels.make_standard_montage(montage)
        info = mne.create_info(electrodes.ch_names, 1000.0, "eeg")
        info.set_montage(electrodes)
        sphere = mne.make_sphere_model("auto", "auto", info)
        sources = mne.setup_volume_source_space(sphere=sphere, pos=10.3, exclude=10)
        return mne.make_forward_solution(info, None, sources, sphere), info


def head_from_forward(forward: mne.Forward, sensors: mne.Info | None = None) -> Head:
    """Take a forward model's good channels, and fix its sources' orientations."""
    if not isinstance(forward, mne.Forward):
        raise TypeError(f"forward must be an mne.Forward, got {type(forward)}.")
    sensors = forward["info"] if sensors is None else sensors
    rows = forward["sol"]["row_names"]
    names = [name for name in rows if name not in sensors["bads"]]
    sensors = sensor_info(sensors, 1000.0, names)
    on_surface = forward["src"].kind == "surface"
    forward = mne.convert_forward_solution(
        forward, surf_ori=on_surface, force_fixed=on_surface, verbose="error"
    )
    gain = forward["sol"]["data"][[rows.index(name) for name in names]].astype(float)
    positions = forward["source_rr"]
    if not on_surface:
        outwards = positions - positions.mean(axis=0)
        outwards /= np.linalg.norm(outwards, axis=1, keepdims=True).clip(1e-12)
        gain = np.einsum("csi,si->cs", gain.reshape(len(gain), -1, 3), outwards)
    gain.flags.writeable = positions.flags.writeable = False
    return Head(sensors, gain, positions)


def sensor_info(
    original: mne.Info, sfreq: float, names: list[str] | None = None
) -> mne.Info:
    """Describe a new recording with these sensors, from a whole Info or a forward's."""
    names = original["ch_names"] if names is None else names
    picks = [original["ch_names"].index(name) for name in names]
    info = mne.create_info(names, sfreq, [mne.channel_type(original, p) for p in picks])
    for channel, pick in zip(info["chs"], picks, strict=True):
        source = original["chs"][pick]
        channel.update(loc=source["loc"].copy(), coil_type=source["coil_type"])
    if original.get("dig"):
        info.set_montage(original.get_montage(), verbose="error")
    info["dev_head_t"] = original["dev_head_t"]
    return info
