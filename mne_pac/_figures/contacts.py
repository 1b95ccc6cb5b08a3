"""Intracranial contacts laid flat: shafts and strips as rows, and grids as grids."""

import math
import re
from collections import defaultdict
from itertools import product

import mne
import numpy as np

from .._inputs.names import bare_name, split_contact
from .._inputs.positions import sensor_positions
from .._typing import Array, Positions, Real
from .sensors import Sensors, joined

_LONGEST_SHAFT = 20  # contacts

# For each shaft, strip or grid: each channel's two contacts (equal if monopolar).
Groups = dict[str, dict[int, tuple[int, int]]]


def look_like_shafts(names: list[str]) -> bool:
    """Tell contacts by their names, since formats such as EDF call them all EEG."""
    if any(bare_name(name).split("-")[0] in ("fz", "cz", "pz") for name in names):
        return False
    sizes = [len(group) for group in _groups(names, np.arange(len(names))).values()]
    shafts = [size for size in sizes if 4 <= size <= _LONGEST_SHAFT]
    return len(shafts) > 1 and sum(shafts) >= 0.8 * len(names)


def as_implanted(info: mne.Info, picks: Positions, ch_type: str) -> Sensors | None:
    """Stack the shafts, strips and grids. None if neither names nor positions tell."""
    names, places = info["ch_names"], sensor_positions(info)
    groups = _groups(names, picks)
    if len(groups) > max(len(picks) / 2, 1):  # the names do not group the contacts
        if not len(picks := picks[~np.isnan(places[picks]).any(axis=1)]):
            return None
        own = [names[pick] for pick in picks]
        return Sensors(ch_type, "contacts", picks, own, _projected(places[picks]))
    kinds, parts = info.get_channel_types(), []
    for name, group in groups.items():
        members, numbers = np.array(list(group)), np.array(list(group.values()))
        is_ecog = kinds[members[0]] == "ecog"
        xy, lines, remark = _lay_flat(numbers, places[members], is_ecog)
        own = [names[pick] for pick in members]
        span = f"{numbers.min()}–{numbers.max()}"
        caption = f"{_spelled(name, own[0])} {span}{remark}".strip()
        start = np.vstack([xy, *lines])
        captions = [(caption, np.array([start[:, 0].min(), start[:, 1].max()]))]
        captions = captions if len(own) > 1 else [(own[0], xy[0])]
        parts.append(Sensors(ch_type, "contacts", members, own, xy, lines, captions))
    return _stacked(parts)


def _groups(names: list[str], picks: Positions) -> Groups:
    groups: Groups = defaultdict(dict)
    for pick in picks:
        group, first, second = _read_name(names[pick])
        groups[group][pick] = first, second
    return groups


def _read_name(name: str) -> tuple[str, int, int]:
    """Find the shaft and the contacts in a name such as LH1, LH1-LH2 or LH1-2."""
    bare = bare_name(name)
    for dash in re.finditer("-", bare):
        if anode := split_contact(bare[: dash.start()]):
            rest = bare[dash.end() :]
            cathode = (anode[0], int(rest)) if rest.isdecimal() else split_contact(rest)
            same_shaft = cathode is not None and cathode[0] == anode[0]
            return *anode, cathode[1] if cathode and same_shaft else anode[1]
    group, number = (
        ("", int(bare)) if bare.isdecimal() else split_contact(bare) or (name, 0)
    )
    return group, number, number


def _spelled(group: str, name: str) -> str:
    """Give a group's name back the capitals that it has in a channel's name."""
    start = max(name.lower().find(group), 0)
    return name[start : start + len(group)]


def _lay_flat(
    numbers: Array, places: Real, is_ecog: bool
) -> tuple[Real, list[Real], str]:
    """Place one group's channels a unit apart, with lines that join its contacts."""
    steps = numbers - numbers.min()
    if steps.max() > 4 * len(steps) + _LONGEST_SHAFT:  # the numbers are only labels
        steps = np.unique(steps, return_inverse=True)[1].reshape(steps.shape)
    count, located = steps.max() + 1, ~np.isnan(places).any(axis=1)
    n_cols, winding, remark = count, False, ""
    if located.sum() < 4:
        if count > _LONGEST_SHAFT:
            n_cols, remark = 8 if count <= 64 else 16, " (in order)"
    elif (is_ecog or count > _LONGEST_SHAFT) and _turns(
        steps[located], places[located]
    ):
        # The first contacts of a grid may be missing, as bad channels are.
        found = _find_grid(steps[located, 0], places[located])
        if found is None and located.all():
            return _projected(places), [], ""
        n_cols, winding, missing = found or (count, False, 0)
        steps, count = steps + missing, count + missing
    n_rows = math.ceil(count / n_cols)
    lines = [np.array([[0.0, -row], [n_cols - 1, -row]]) for row in range(n_rows)]
    if n_rows > 1 and not remark:
        lines += [np.array([[col, 0.0], [col, 1 - n_rows]]) for col in range(n_cols)]
    return _on_grid(steps, n_cols, winding).mean(axis=1), lines, remark


def _turns(steps: Array, places: Real) -> bool:
    """Tell whether the path through the contacts doubles back, as on no strip."""
    path = places[steps.sum(axis=1).argsort()]
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    return bool(np.linalg.norm(path[-1] - path[0]) < 0.55 * length)


def _on_grid(steps: Array, n_cols: int, winding: bool) -> Real:
    """Count contacts along rows; ``winding`` ones run back along every other row."""
    rows, cols = np.divmod(steps, n_cols)
    cols = np.where(winding & (rows % 2 == 1), n_cols - 1 - cols, cols)
    return np.stack([cols, -rows], axis=-1).astype(float)


def _find_grid(steps: Array, places: Real) -> tuple[int, bool, int] | None:
    """Find the numbering that explains the positions, as a gently curved sheet."""
    spacing, fits = _spacing(places), {}
    for n_cols, winding in product(range(2, min(steps.max(), 32) + 1), (False, True)):
        for missing in range(min(n_cols, 4)):
            x, y = _on_grid(steps + missing, n_cols, winding).T
            terms = [x, y, np.ones(len(x)), x * x, x * y, y * y, x**3, y**3]
            design = np.column_stack(terms[: 3 if len(x) < 16 else None])
            errors = places - design @ np.linalg.lstsq(design, places)[0]
            error = np.linalg.norm(errors, axis=1).mean() / spacing
            fits[n_cols, winding, missing] = round(error, 2)
    best = min(fits, key=fits.__getitem__, default=None)
    return best if best is not None and fits[best] < 0.5 else None


def _spacing(places: Real) -> float:
    gaps = np.linalg.norm(places[:, np.newaxis] - places, axis=-1)
    nearest = np.median(np.where(gaps > 1e-6, gaps, np.inf).min(axis=1))
    return float(nearest) if np.isfinite(nearest) else 1.0


def _projected(places: Real) -> Real:
    """Look straight at the plane that fits the contacts best."""
    centred = places - places.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, :0:-1]
    return centred @ axes / _spacing(places)


def _stacked(parts: list[Sensors]) -> Sensors:
    """Put groups under each other, in as many columns as keep the whole near square."""
    widths, heights = np.array([np.ptp(part.bounds, axis=0) for part in parts]).T
    width = max(widths.max(), 2)
    gap = np.clip(1.1 * width / len(parts), 1, max(width / 2, 2))
    tops = np.r_[0, np.cumsum(heights + gap)]
    n_cols = max(round(math.sqrt(tops[-1] / (2 * width))), 1)
    columns = (n_cols * tops[:-1] / tops[-1]).astype(int)
    tops = tops[:-1] - tops[np.searchsorted(columns, columns)]
    corners = zip(1.8 * width * columns, -tops, strict=True)
    return joined([p.moved(c) for p, c in zip(parts, corners, strict=True)], "contacts")
