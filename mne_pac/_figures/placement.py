"""Finding room for boxes near their anchors. All lengths are in points."""

import numpy as np

from .._typing import Mask, Real

_CELL = 1.5
_PAD = np.array([1.3, 0.5])  # around each box
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_STEPS = np.array([0, 4, 8, 13, 19, 26, 34, 44, 56, 70, 88, 110, 140, 180])

# What each fault costs, as the length of line that is accepted to avoid it.
_HIDING_AN_ANCHOR = 300
_BESIDE_ANOTHER_ANCHOR = 14
_LINE_THROUGH_A_BOX = 45
_LINES_CROSSING = 12


class Obstacles:
    """What boxes should not cover, as a cost for each cell of the panel."""

    def __init__(self, room: Real) -> None:
        self.room = room
        self.cells = np.zeros((room / _CELL).astype(int) + 2)

    def add(self, points: Real, cost: float) -> None:
        """Make it cost something to cover each of some points."""
        inside = ((points >= 0) & (points <= self.room)).all(axis=1)
        np.add.at(self.cells, tuple((points[inside] / _CELL).astype(int).T + 1), cost)

    def under(self, centres: Real, half: Real) -> Real:
        """Add up the cost under each box."""
        sums, last = self.cells.cumsum(0).cumsum(1), np.array(self.cells.shape) - 1
        left, bottom = np.clip((centres - half) / _CELL, 0, last).astype(int).T
        right, top = np.clip((centres + half) / _CELL + 1, 0, last).astype(int).T
        return (
            sums[right, top]
            - sums[left, top]
            - sums[right, bottom]
            + sums[left, bottom]
        )


def nearest_point(points: Real, centres: Real, half: Real) -> Real:
    """Find where boxes come nearest to points."""
    return np.clip(points, centres - half, centres + half)


def place_boxes(
    anchors: Real, sizes: Real, gaps: Real, leftward: Mask, *, obstacles: Obstacles
) -> Real:
    """Give each box's centre; NaN where it cannot help overlapping an earlier one.

    Each box in turn takes its cheapest free place. They then choose twice more, now
    knowing where the later ones went.
    """
    halves, centres = sizes / 2 + _PAD, np.full(anchors.shape, np.nan)
    choices = [
        _choices(index, anchors, halves[index], gaps, leftward, obstacles)
        for index in range(len(anchors))
    ]
    for index in np.tile(np.arange(len(anchors)), 3):
        centres[index] = np.nan
        others = ~np.isnan(centres[:, 0])
        (places, costs), half = choices[index], halves[index]
        apart = abs(places[:, np.newaxis] - centres[others]) >= half + halves[others]
        free = np.flatnonzero((apart[..., 0] | apart[..., 1]).all(axis=1))[:60]
        if len(free):
            placed = anchors[others], centres[others], halves[others]
            tangles = _tangles(anchors[index], places[free], half, *placed)
            centres[index] = places[free[np.argmin(costs[free] + tangles)]]
    return centres


def _choices(
    index: int,
    anchors: Real,
    half: Real,
    gaps: Real,
    leftward: Mask,
    obstacles: Obstacles,
) -> tuple[Real, Real]:
    """List the places for one box, cheapest first, with what each costs by itself."""
    anchor = anchors[index]
    if (2 * half > obstacles.room).any():
        return np.zeros((0, 2)), np.zeros(0)
    touching = (half / np.maximum(abs(_DIRECTIONS), 1e-9)).min(axis=1, keepdims=True)
    reach = touching + gaps[index] + _STEPS[:, np.newaxis, np.newaxis]
    places = np.clip(anchor + reach * _DIRECTIONS, half, obstacles.room - half)
    places = places.reshape(-1, 2)
    tips = nearest_point(anchors, places[:, np.newaxis], half)
    clearance = np.linalg.norm(tips - anchors, axis=-1) - gaps
    costs = np.maximum(clearance[:, index], 0) + obstacles.under(places, half)
    costs += _HIDING_AN_ANCHOR * (clearance < -1).sum(axis=1)
    rivals = ~leftward & (anchors != anchor).any(axis=1)
    costs += _BESIDE_ANOTHER_ANCHOR * (clearance[:, rivals] < 3).sum(axis=1)
    if leftward[index]:
        right, up = (places + half * (1, 0) - anchor).T
        on_its_row = (right > 0) & (abs(up) < half[1] + gaps[index] - 1)
        costs += np.minimum(4 * abs(up), 25) + 3 * (up < 0) + 200 * on_its_row
    order = costs.argsort(kind="stable")
    return places[order], costs[order]


def _tangles(
    anchor: Real, places: Real, half: Real, anchors: Real, centres: Real, halves: Real
) -> Real:
    """Add up, for each place, the lines that would cross a box or each other."""
    places = places[:, np.newaxis]
    own = anchor, nearest_point(anchor, places, half)
    theirs = anchors, nearest_point(anchors, centres, halves)
    through = _enters(*own, centres, halves).sum(1) + _enters(
        *theirs, places, half
    ).sum(1)
    crossing = _straddles(*own, *theirs) & _straddles(*theirs, *own)
    return _LINE_THROUGH_A_BOX * through + _LINES_CROSSING * crossing.sum(axis=1)


def _enters(start: Real, end: Real, centres: Real, halves: Real) -> Mask:
    """Tell whether lines pass through boxes."""
    step = np.where(end == start, 1e-9, end - start)
    middle, reach = (centres - start) / step, halves / abs(step)
    first, last = (middle - reach).max(axis=-1), (middle + reach).min(axis=-1)
    return np.maximum(first, 0) < np.minimum(last, 1)


def _straddles(start: Real, end: Real, one: Real, other: Real) -> Mask:
    """Tell whether two points lie on opposite sides of a line."""
    normal = (end - start)[..., ::-1] * (1, -1)
    return ((one - start) * normal).sum(-1) * ((other - start) * normal).sum(-1) < 0
