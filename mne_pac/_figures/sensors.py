"""Sensors laid flat for drawing: on a head, on a circle, or several sets together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import mne
import numpy as np
from mne.io.constants import FIFF

from .._inputs.montage import read_montage
from .._inputs.names import EARS, bare_name, electrode
from .._inputs.positions import sensor_positions
from .._typing import Positions, Real

_APART = 0.27  # sensors at one place move this share of the way to their neighbours


@dataclass(frozen=True, eq=False)
class Sensors:
    """Channels with a place in the plane, and the lines and words around them."""

    ch_type: str
    shape: str  # "head", "contacts", "circle", "brain" or "mixed"
    picks: Positions  # their positions in the Info
    names: list[str]
    xy: Real  # (n_picks, 2); paired gradiometers share a point
    outline: list[Real] = field(default_factory=list)  # a head's begins with its circle
    captions: list[tuple[str, Real]] = field(default_factory=list)

    @property
    def bounds(self) -> Real:
        """The lower left and the upper right corner."""
        points = np.vstack([self.xy, *self.outline])
        return np.array([points.min(axis=0), points.max(axis=0)])

    def moved(self, corner: Sequence[float], scale: float = 1.0) -> Self:
        """Resize the drawing, and put its upper left corner at a point."""
        origin = self.bounds[[0, 1], [0, 1]]

        def move(points: Real) -> Real:
            return (points - origin) * scale + corner

        return replace(
            self,
            xy=move(self.xy),
            outline=[move(line) for line in self.outline],
            captions=[(text, move(point)) for text, point in self.captions],
        )

    def told_apart(self) -> Self:
        """Spread the sensors that share a place, such as a pair of gradiometers."""
        sites, site = np.unique(self.xy.round(6), axis=0, return_inverse=True)
        gaps = np.linalg.norm(sites[:, np.newaxis] - sites, axis=-1)
        spacing = np.ptp(self.bounds, axis=0).max() / 4 or 1.0
        nearest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        radius, xy = _APART * min(np.median(nearest), spacing), self.xy.copy()
        for shared in np.flatnonzero(np.bincount(site) > 1):
            own = sorted(np.flatnonzero(site == shared), key=self.names.__getitem__)
            xy[own] += radius * _around(len(own))
        return replace(self, xy=xy)


def joined(parts: Sequence[Sensors], shape: str) -> Sensors:
    """Put sets of sensors in one drawing, each where it is."""
    return Sensors(
        ", ".join(dict.fromkeys(part.ch_type for part in parts)),
        shape,
        np.concatenate([part.picks for part in parts]),
        [name for part in parts for name in part.names],
        np.vstack([part.xy for part in parts]),
        [line for part in parts for line in part.outline],
        [caption for part in parts for caption in part.captions],
    )


def side_by_side(parts: Sequence[Sensors]) -> Sensors:
    """Put drawings of equal size in a row."""
    if len(parts) == 1:
        return parts[0]
    row = []
    for index, part in enumerate(parts):
        size = np.ptp(part.bounds, axis=0)
        scale = 1 / (size.max() or 1)
        row.append(part.moved((1.25 * index, scale * size[1] / 2), scale))
    return joined(row, "mixed")


def on_circle(names: Sequence[str], picks: Positions, ch_type: str) -> Sensors:
    """Space channels clockwise from the top, with source labels on their own side."""
    left = [pick for pick in picks if names[pick].endswith("-lh")]
    picks = np.array([pick for pick in picks if pick not in left] + left[::-1])
    xy = _around(len(picks), start=0.5)
    ring = _around(90)[np.arange(91) % 90]
    return Sensors(ch_type, "circle", picks, [names[p] for p in picks], xy, [ring])


def _around(count: int, start: float = 0.0) -> Real:
    angles = 2 * np.pi * (np.arange(count) + start) / count
    return np.column_stack([np.sin(angles), np.cos(angles)])


def on_head(info: mne.Info, picks: Positions, ch_type: str) -> Sensors:
    """Read the layout off a sensor plot, the only public way to MNE's projection."""
    from matplotlib.figure import Figure

    places = _between_electrodes(info)[picks]
    _, first, site = np.unique(
        places.round(6), axis=0, return_index=True, return_inverse=True
    )
    distinct = mne.pick_info(info, picks[first], verbose="error")
    for channel, place in zip(distinct["chs"], places[first], strict=True):
        channel["loc"] = np.r_[place, channel["loc"][3:]]
    ax = Figure().add_subplot()
    mne.viz.plot_sensors(
        distinct, ch_type=ch_type, axes=ax, show=False, verbose="error"
    )
    xy = np.asarray(ax.collections[0].get_offsets())[site]
    outline = [np.asarray(line.get_xydata()) for line in ax.lines]
    names = [info["ch_names"][pick] for pick in picks]
    head = Sensors(ch_type, "head", picks, names, xy, outline)
    return _as_helmet(head) if ch_type in ("mag", "grad") else head


def _as_helmet(head: Sensors) -> Sensors:
    """Widen the outline to hold all sensors, as in MNE's layouts of a helmet."""
    circle = head.outline[0]
    centre, radius = (circle.max(0) + circle.min(0)) / 2, np.ptp(circle[:, 0]) / 2
    middle = (head.xy.max(0) + head.xy.min(0)) / 2
    if np.linalg.norm(head.xy - centre, axis=1).max() <= radius:
        return head
    middle = middle if len(head.xy) > 50 else centre  # a few may all lie on one side
    scale = 1.04 * np.linalg.norm(head.xy - middle, axis=1).max() / radius
    return replace(
        head, outline=[middle + scale * (line - centre) for line in head.outline]
    )


def _between_electrodes(info: mne.Info) -> Real:
    """Give the positions, with the bipolar channels that MNE left at their anode moved.

    A cathode that is in no other channel is placed with the help of a template.
    """
    places = sensor_positions(info)
    ends = [[electrode(e) for e in bare_name(n).split("-")] for n in info["ch_names"]]
    pairs = [
        (index, own[0], own[1])
        for index, own in enumerate(ends)
        if info["chs"][index]["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
        and len(own) == 2
        and own[1] not in EARS
    ]
    if not pairs:
        return places
    montage = read_montage("colin27_1005")
    cap = mne.create_info(montage.ch_names, 1, "eeg").set_montage(montage)
    template = dict(
        zip(map(electrode, cap.ch_names), sensor_positions(cap), strict=True)
    )
    # A montage that was applied later may have moved them already. Heads differ in
    # their origin, so only the spread of the errors tells.
    steps = [
        (places[index] - template[anode], template[cathode] - template[anode])
        for index, anode, cathode in pairs
        if {anode, cathode} <= set(template) and np.isfinite(places[index]).all()
    ]
    if steps:
        errors, lengths = np.swapaxes(steps, 0, 1)
        if (errors - lengths / 2).var(axis=0).sum() < 0.5 * errors.var(axis=0).sum():
            return places
    known = {own[0]: place.copy() for own, place in zip(ends, places, strict=True)}
    for index, anode, cathode in pairs:
        source = known if cathode in known else template
        if {anode, cathode} <= set(source):
            places[index] += np.nan_to_num(source[cathode] - source[anode]) / 2
    return places
