"""Dipoles under a real recording's sensors, and what each sensor sees of them."""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np

from .._checks import listing
from .._inputs.names import INTRACRANIAL_TYPES
from .._inputs.positions import sensor_positions
from .._typing import Array, Real

_OUTSIDE = {"eeg", "mag", "grad"}
_USUAL_SPHERE = np.array([0.0, 0.0, 0.04]), 0.09  # centre and radius, in m
_DEPTHS = (0.01, 0.04)  # m below the scalp
_FOCAL_DEPTH = 0.015
_BRAIN = 0.89  # of the head's radius; MNE's innermost layer ends at 0.9
_FROM_CONTACT = (0.002, 0.01)  # m


@dataclass(frozen=True, eq=False)
class Conductor:
    """A layered sphere under EEG and MEG, or a uniform medium around contacts.

    A dipole is six numbers: its position in metres, and its direction.
    """

    info: mne.Info

    def __post_init__(self) -> None:
        kinds = set(self.info.get_channel_types())
        if not (kinds <= _OUTSIDE or kinds.issubset(INTRACRANIAL_TYPES)):
            raise ValueError(
                "Sources can be planted under EEG and MEG, or around intracranial "
                f"contacts, and the channels are of type {listing(sorted(kinds))}. "
                "Pick one of the two, and plant before computing a CSD."
            )
        missing = np.array(self.info.ch_names)[np.isnan(self.sensors).any(axis=1)]
        if len(missing):
            raise ValueError(
                f"There is no position for {listing(missing.tolist())}. Call "
                "set_montage, or drop those channels."
            )

    @property
    def intracranial(self) -> bool:
        """Whether the sensors are inside the head."""
        return self.info.get_channel_types()[0] in INTRACRANIAL_TYPES

    @cached_property
    def sensors(self) -> Real:
        """The sensors' positions in head coordinates, ``(n_channels, 3)``."""
        positions = sensor_positions(self.info)
        meg = np.isin(self.info.get_channel_types(), ("mag", "grad"))
        if meg.any() and self.info["dev_head_t"] is not None:
            to_head = self.info["dev_head_t"]
            positions[meg] = mne.transforms.apply_trans(to_head, positions[meg])
        return positions

    @cached_property
    def sphere(self) -> tuple[Real, float]:
        """The centre and radius that fit the EEG electrodes, or a usual head's."""
        points = self.sensors[np.array(self.info.get_channel_types()) == "eeg"]
        if len(points) < 8:
            to_head = self.info["dev_head_t"]
            unplaced = to_head is None or np.allclose(to_head["trans"], np.eye(4))
            # Without a coregistration, put the head in the middle of the helmet.
            in_helmet = unplaced and {"mag", "grad"} & {*self.info.get_channel_types()}
            return (np.zeros(3), _USUAL_SPHERE[1]) if in_helmet else _USUAL_SPHERE
        design = np.column_stack([2 * points, np.ones(len(points))])
        fit = np.linalg.lstsq(design, (points**2).sum(axis=1))[0]
        centre, radius = fit[:3], float(np.sqrt(fit[3] + fit[:3] @ fit[:3]))
        return (centre, radius) if 0.05 < radius < 0.13 else _USUAL_SPHERE

    def anywhere(self, rng: np.random.Generator) -> Real:
        """Draw a dipole of any orientation in the upper brain, or near a contact."""
        outwards, direction = unit(rng.standard_normal((2, 3)))
        if self.intracranial:
            near = rng.choice(self.sensors) + rng.uniform(*_FROM_CONTACT) * outwards
            return np.r_[near, direction]
        centre, radius = self.sphere
        outwards[2] = abs(outwards[2])
        position = centre + (radius - rng.uniform(*_DEPTHS)) * outwards
        return np.r_[self._inside(position), direction]

    def under(self, name: str) -> Real:
        """Give the shallow dipole under a sensor that this sensor sees best."""
        if name not in self.info.ch_names:
            raise ValueError(
                f"{name!r} is not a good data channel. Choose from "
                f"{listing(self.info.ch_names)}."
            )
        channel = self.info.ch_names.index(name)
        centre, radius = self.sphere
        outwards = unit(self.sensors[channel] - centre)
        if self.intracranial:
            return np.r_[self.sensors[channel] - _FROM_CONTACT[0] * outwards, outwards]
        position = self._inside(centre + (radius - _FOCAL_DEPTH) * outwards)
        if mne.channel_type(self.info, channel) == "eeg":
            return np.r_[position, outwards]
        return np.r_[position, unit(self._gain(position[np.newaxis])[channel, 0])]

    def moved(self, dipole: Real, distance: float, rng: np.random.Generator) -> Real:
        """Move a dipole in a random direction, turning it with the head's surface."""
        position = self._inside(dipole[:3] + distance * unit(rng.standard_normal(3)))
        if self.intracranial:
            return np.r_[position, dipole[3:]]
        # Two reflections make the rotation from the old radius to the new one.
        old, new = unit(np.array([dipole[:3], position]) - self.sphere[0])
        direction = dipole[3:]
        for normal in (old, unit(old + new)):
            direction = direction - 2 * (direction @ normal) * normal
        return np.r_[position, direction]

    def patterns(self, dipoles: Real) -> Real:
        """Give each dipole's topography, ``(n_channels, n_dipoles)``."""
        return np.einsum("csi,si->cs", self._gain(dipoles[:, :3]), dipoles[:, 3:])

    def _inside(self, position: Real) -> Real:
        if self.intracranial:
            return position
        centre, radius = self.sphere
        offset = position - centre
        return centre + offset * min(1, _BRAIN * radius / np.linalg.norm(offset))

    def _gain(self, positions: Real) -> Real:
        if self.intracranial:
            return free_field(self.sensors, positions)
        info = self.info.copy()
        if info["dev_head_t"] is None:
            info["dev_head_t"] = mne.transforms.Transform("meg", "head")
        gains: dict[str, Real] = {}
        centre, radius = self.sphere
        with mne.use_log_level("error"):
            points = {"rr": positions, "nn": unit(np.ones_like(positions))}
            sources = mne.setup_volume_source_space(pos=points)
            # MEG needs no layers, and its sensors could lie inside a guessed scalp.
            for eeg in {kind == "eeg" for kind in info.get_channel_types()}:
                model = _sphere_model(tuple(centre), radius if eeg else None)
                forward = mne.make_forward_solution(
                    info, None, sources, model, meg=not eeg, eeg=eeg
                )["sol"]
                gains.update(zip(forward["row_names"], forward["data"], strict=True))
        rows = np.array([gains[name] for name in info.ch_names], np.float64)
        return rows.reshape(len(rows), -1, 3)


def free_field(sensors: Real, positions: Real) -> Real:
    """Give dipoles' potentials in a uniform medium, ``(n_channels, n_dipoles, 3)``."""
    offsets = sensors[:, np.newaxis] - positions
    return offsets / np.linalg.norm(offsets, axis=-1, keepdims=True).clip(1e-3) ** 3


def unit(vectors: Array) -> Real:
    """Scale vectors, along the last axis, to length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
def _sphere_model(
    centre: tuple[float, ...], radius: float | None
) -> mne.bem.ConductorModel:
    return mne.make_sphere_model(centre, radius)
