"""Sensor positions from a template or a file, matched to a recording's channels."""

import os
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import TypeVar

import mne
import numpy as np
import pandas as pd
from mne.channels import DigMontage

from .._checks import listing, warn
from .._typing import Real
from .names import (
    EARS,
    INTRACRANIAL_TYPES,
    bare_name,
    match_names,
    non_brain_channels,
    split_contact,
)
from .positions import metres_per_unit
from .tables import (
    NoHeaderError,
    as_table,
    parse_number,
    read_numbers,
    read_table,
    split_rows,
)

Inst = TypeVar("Inst", mne.io.BaseRaw, mne.BaseEpochs)

_AXES = ["x", "y", "z"]
_NAME_COLUMNS = (
    "name",
    "ch_name",
    "label",
    "labels",
    "channel",
    "electrode",
    "contact",
)
_ANGLES = re.compile(r"theta|phi|azim|elev|incl|radius|^lat|^lon")
_SHORTEST_SHAFT = 4  # contacts


def apply_montage(inst: Inst, montage: str | os.PathLike[str] | DigMontage) -> Inst:
    """Give the channels their positions, however their names are spelled.

    Unlike MNE's ``set_montage``, this recognises names such as ``"EEG Fp1-REF"``,
    ``"Fc5."`` and ``"T3"``, and renames nothing. A bipolar channel such as ``"Fp1-F7"``
    goes midway between its electrodes, and ``"C3-M2"``, referenced to an ear, on C3.

    Parameters
    ----------
    inst : Raw | Epochs
        The recording, which is changed in place.
    montage : str | path-like | mne.channels.DigMontage
        The name of one of MNE's montages, or a file of positions. A ``.csv`` or
        ``.tsv`` file has the columns ``name``, ``x``, ``y`` and ``z``, in any order.
        A scalp template is never applied to intracranial contacts.

    Returns
    -------
    inst : Raw | Epochs
        The same recording.

    Examples
    --------
    >>> import mne, mne_pac
    >>> info = mne.create_info(["Fc5.", "EEG T3-REF"], 100, "eeg")
    >>> raw = mne.io.RawArray([[0.0], [0.0]], info, verbose=False)
    >>> mne_pac.apply_montage(raw, "biosemi64").get_montage().ch_names
    ['Fc5.', 'EEG T3-REF']
    """
    is_template = isinstance(montage, str) and not Path(montage).is_file()
    if not isinstance(montage, DigMontage):
        montage = read_montage(montage)
    layout = montage.get_positions()
    known = layout.pop("ch_pos")
    types = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    names = [name for name in types if types[name] in ("eeg", *INTRACRANIAL_TYPES)]
    is_template |= "Cz" in known and set(known) <= set(_ten_five_names())
    if is_template:
        names = _scalp_channels(names, types, list(known))
    places = _find_places(names, known, is_template or "Cz" in known)
    if not places:
        raise ValueError(
            f"The montage has none of the channels {listing(names or inst.ch_names)}; "
            f"it has {listing(montage.ch_names)}. Choose another montage."
        )
    # MNE would erase the positions of contacts that a scalp montage does not have.
    others = [ch for ch in inst.info["chs"] if ch["ch_name"] not in names]
    kept = [channel["loc"].copy() for channel in others]
    placed = mne.channels.make_dig_montage(places, **layout)
    inst.set_montage(placed, on_missing="ignore")
    for channel, location in zip(others, kept, strict=True):
        channel["loc"] = location
    expected = set(names) - set(non_brain_channels(inst.info))
    if missing := [name for name in names if name in expected and name not in places]:
        warn(f"The montage lacks {listing(missing)}, which cannot be drawn on a head.")
    return inst


def read_montage(name: str | os.PathLike[str]) -> DigMontage:
    """Make one of MNE's montages, or read a file of positions."""
    path = Path(name).expanduser()
    if not path.is_file():
        return _template(str(name))
    if path.suffix.lower() in (".csv", ".tsv"):
        return mne.channels.make_dig_montage(_read_positions(path))
    try:
        if path.suffix.lower() == ".fif":
            return mne.channels.read_dig_fif(path)
        return mne.channels.read_custom_montage(path)
    except Exception as error:  # a damaged file can make a reader raise anything
        raise ValueError(f"MNE cannot read the montage {name}: {error}") from error


def _template(name: str) -> DigMontage:
    """Make a template. MNE 1.13 renamed standard_* to colin27_*, and either will do."""
    known = mne.channels.get_builtin_montages()
    old, new = "standard_", "colin27_"
    for spelling in (name.replace(old, new), name.replace(new, old)):
        if spelling in known:
            return mne.channels.make_standard_montage(spelling)
    raise ValueError(
        f"The montage {name!r} is neither a file nor one of {', '.join(known)}."
    )


@cache
def _ten_five_names() -> list[str]:
    return _template("colin27_1005").ch_names


def _scalp_channels(
    names: list[str], types: dict[str, str], known: list[str]
) -> list[str]:
    """Leave out the contacts that only share a scalp electrode's name, as A1 may."""
    anywhere = dict.fromkeys([*known, *_ten_five_names()], np.zeros(3))
    has_place = _find_places(names, anywhere, scalp=True)
    shafts = defaultdict(list)
    for name in names:
        if contact := split_contact(bare_name(name).split("-")[0]):
            shafts[contact[0]].append(name)
    contacts = {
        name
        for shaft in shafts.values()
        if len(shaft) >= _SHORTEST_SHAFT and not set(shaft) <= set(has_place)
        for name in shaft
    }
    typed = {name for name in names if types[name] in INTRACRANIAL_TYPES}
    scalp = [name for name in names if name not in contacts | typed]
    on_midline = any(bare_name(name).split("-")[0].endswith("z") for name in scalp)
    if not on_midline and len(scalp) < len(names) / 2:
        raise ValueError(
            f"The channels {listing([n for n in names if n not in scalp])} look like "
            "contacts on shafts or strips, and the montage is a template for the "
            "scalp. Intracranial contacts need a table of their own positions, or no "
            "montage. If they are a cap's numbered electrodes, choose its montage."
        )
    return scalp


def _find_places(
    names: list[str], known: dict[str, Real], scalp: bool
) -> dict[str, Real]:
    """Place each channel on its electrode, or between the two of a bipolar pair."""
    ends = {name: bare_name(name).split("-") for name in names}
    parts = [end for pair in ends.values() for end in pair]
    found = match_names([*names, *parts], list(known), scalp=scalp)
    places = {}
    for name, pair in ends.items():
        if name in found:
            places[name] = known[found[name]]
        elif len(pair) == 2 and scalp and pair[1] in EARS and pair[0] in found:
            places[name] = known[found[pair[0]]]
        elif len(pair) == 2 and all(end in found for end in pair):
            places[name] = np.mean([known[found[end]] for end in pair], axis=0)
    return places


def _read_positions(path: Path) -> dict[str, Real]:
    """Read a table's positions. Rows without any, such as BIDS's n/a, are left out."""
    try:
        table = read_table(path, _AXES, rename=_axis_name)
    except NoHeaderError:
        table = _read_by_order(path)
        if table is None:
            raise
    xyz = np.column_stack([read_numbers(path, table[axis]) for axis in _AXES])
    placed, names = ~np.isnan(xyz).all(axis=1), table[_name_column(path, table)]
    for faulty, fault in (
        (np.isnan(xyz).any(axis=1), "lacks a coordinate. Give all three, or none"),
        (names == "", "has no channel name. Add it, or remove the line"),
        (names.duplicated() & ~table.duplicated(), "repeats a name. Keep one line"),
    ):
        if len(lines := table.index[placed & faulty]):
            raise ValueError(f"Line {lines[0]} of {path} {fault}.")
    if not placed.any():
        raise ValueError(f"{path} holds no position. Fill in x, y and z.")
    return dict(zip(names[placed], xyz[placed] * metres_per_unit(xyz), strict=True))


def _axis_name(column: str) -> str:
    """Call ``"x (mm)"``, ``"pos_x"`` and their like x."""
    axes = set(re.findall(r"[a-z]+", column)) & {*_AXES}
    return axes.pop() if len(axes) == 1 else column


def _name_column(path: Path, table: pd.DataFrame) -> str:
    others = [column for column in table if column not in _AXES]
    named = [column for column in _NAME_COLUMNS if column in others]
    worded = [c for c in others if table[c].map(parse_number).isna().all()]
    candidates = named[:1] or (others if len(others) == 1 else worded)
    if len(candidates) != 1:
        raise ValueError(
            f"{path} does not say which column holds the channels' names. Head that "
            "column 'name'."
        )
    return candidates[0]


def _read_by_order(path: Path) -> pd.DataFrame | None:
    """Read name, x, y and z from a table that has no header, or one in other words."""
    for rows in split_rows(path):
        numeric = [
            len(cells) > 3 and None not in map(parse_number, cells[1:4])
            for _, cells in rows
        ]
        if len(rows) < 2 or not all(numeric[1:]):
            continue
        (_, first), n_more = rows[0], len(rows[1][1]) - 4
        if any(_ANGLES.search(cell.lower()) for cell in first[1:4]):
            return None
        if n_more and numeric[0]:  # nothing tells which three columns are meant
            return None
        if not numeric[0]:
            warn(
                f"{path} has no columns called x, y and z, so {listing(first[1:4])} "
                "are taken for them. Rename the columns if that is wrong."
            )
        body = [(line, cells[:4]) for line, cells in rows[0 if numeric[0] else 1 :]]
        return as_table(path, ["name", *_AXES], body)
    return None
