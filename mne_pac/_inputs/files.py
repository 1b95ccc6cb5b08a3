"""Recordings and montages, read from the files that the command line names."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import mne

from .._checks import listing, warn

Loaded: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

_PLACED_TYPES = ("eeg", "ecog", "seeg", "dbs")


def read_file(path: Path) -> Loaded:
    """Read continuous data or epochs in any of MNE's formats, lazily if it can."""
    if not path.exists():
        raise FileNotFoundError("There is no such file.")
    errors = []
    for reader in _readers(path):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*MNE naming conventions")
                return _check_whole(reader(path))
        except Exception as error:  # a damaged file can make a reader raise anything
            errors.append(str(error) or type(error).__name__)
    raise ValueError(f"MNE cannot read this file: {' / '.join(dict.fromkeys(errors))}")


def _check_whole(inst: Loaded) -> Loaded:
    """Read the last samples, since a lazy reader does not notice a truncated file."""
    try:
        if isinstance(inst, mne.BaseEpochs):
            inst.get_data(0, item=-1)
        else:
            inst.get_data(0, start=inst.n_times - 1)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"It seems to be truncated ({error}).") from error
    return inst


def _readers(path: Path) -> list[Callable[[Path], Any]]:
    """List the readers to try; a name does not tell continuous data from epochs."""
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")):
        return [mne.io.read_raw, partial(mne.read_epochs, preload=False)]
    if name.endswith(".set"):
        return [mne.io.read_raw, mne.read_epochs_eeglab]
    if name.endswith(".mat"):
        fieldtrip = (mne.io.read_raw_fieldtrip, mne.read_epochs_fieldtrip)
        return [partial(reader, info=None) for reader in fieldtrip]
    return [mne.io.read_raw]


def read_montage(name: str) -> mne.channels.DigMontage:
    """Make one of MNE's montages, or read a file of positions."""
    if Path(name).is_file():
        try:
            if name.lower().endswith(".fif"):
                return mne.channels.read_dig_fif(name)
            return mne.channels.read_custom_montage(name)
        except Exception as error:  # as in read_file
            raise ValueError(f"MNE cannot read the montage {name}: {error}") from error
    try:
        return mne.channels.make_standard_montage(name)
    except ValueError:
        known = ", ".join(mne.channels.get_builtin_montages())
        raise ValueError(
            f"The montage {name!r} is neither a file nor one of {known}."
        ) from None


def apply_montage(inst: Loaded, montage: mne.channels.DigMontage) -> None:
    """Set the positions in place, through decorated names such as ``"EEG Fc5."``."""
    kinds = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in _PLACED_TYPES]
    ours = {_bare(name): name for name in names}
    layout = montage.get_positions()
    places = {
        name if name in names else ours[_bare(name)]: place
        for name, place in layout.pop("ch_pos").items()
        if _bare(name) in ours
    }
    if not places:
        raise ValueError(
            f"The montage has none of the channels {listing(names or inst.ch_names)}; "
            f"it has {listing(montage.ch_names)}. Choose another montage."
        )
    inst.set_montage(
        mne.channels.make_dig_montage(places, **layout), on_missing="ignore"
    )
    if missing := [name for name in names if name not in places]:
        warn(f"The montage lacks {listing(missing)}, which cannot be drawn on a head.")


def _bare(name: str) -> str:
    return re.sub(r"^eeg[ _-]*(?=[a-z])|-(ref|le)$", "", name.lower().strip(". "))
