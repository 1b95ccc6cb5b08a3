"""Recordings, read from the files that a user names."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import mne

Loaded: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

# Files that hold only a part of a recording, and the headers that open them.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
}
_BTI_DATA = re.compile(r"[ce],rf(DC|hp).*")
_REMEDIES = {
    ".cnt": "For ANT Neuro, install antio. For Neuroscan, open it in Python with "
    "mne.io.read_raw_cnt(data_format='int16' or 'int32'), and save it as FIF.",
    ".eeg": "For BrainVision, name the .vhdr file, which belongs beside it.",
    ".mff": "Reading it needs the packages mffpy and defusedxml.",
    ".cdt": "Reading it needs the package curryreader.",
}


def read_file(path: Path) -> Loaded:
    """Read continuous data or epochs in any of MNE's formats, lazily if it can."""
    if not path.exists():
        raise FileNotFoundError("There is no such file.")
    path, errors = main_file(path), []
    for reader in _readers(path):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*MNE naming conventions")
                return _check_whole(reader(path))
        except Exception as error:  # a damaged file can make a reader raise anything
            errors.append(str(error) or type(error).__name__)
    causes = " / ".join(dict.fromkeys(errors))
    remedy = _REMEDIES.get(path.suffix.lower(), "")
    raise ValueError(f"MNE cannot read this file: {causes} {remedy}".strip())


def main_file(path: Path) -> Path:
    """Find the file that opens a recording, given any of its files or a BTi folder."""
    if path.is_dir():
        found = [file for file in path.iterdir() if _BTI_DATA.fullmatch(file.name)]
        return found[0] if len(found) == 1 else path
    for suffix in _HEADERS.get(path.suffix.lower(), ()):
        for header in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if header.is_file():
                return header
    return path


def _readers(path: Path) -> list[Callable[[Path], Any]]:
    """List the readers to try; a name does not tell continuous data from epochs."""
    if _BTI_DATA.fullmatch(path.name):
        shape = path.with_name("hs_file")
        beside = {
            "config_fname": path.with_name("config"),
            "head_shape_fname": shape if shape.exists() else None,
        }
        return [partial(mne.io.read_raw_bti, **beside)]
    match Path(path.name.lower().removesuffix(".gz")).suffix:
        case ".fif":
            return [mne.io.read_raw, partial(mne.read_epochs, preload=False)]
        case ".set":
            return [mne.io.read_raw, mne.read_epochs_eeglab]
        case ".mat":
            fieldtrip = (mne.io.read_raw_fieldtrip, mne.read_epochs_fieldtrip)
            return [partial(_read_fieldtrip, reader) for reader in fieldtrip]
        case ".raw":
            return [mne.io.read_raw_egi]
        case ".cnt":  # read_raw would hide why each of them failed
            return [mne.io.read_raw_cnt, mne.io.read_raw_ant]
        case ".vhdr":
            return [_read_brainvision]
        case ".fdt":
            raise ValueError(
                "This is only the data of an EEGLAB recording. Name its header, "
                f"{path.stem}.set, which belongs beside it."
            )
    return [mne.io.read_raw]


def _read_brainvision(path: Path) -> Loaded:
    if not (header := path.with_suffix(".vhdr")).exists():
        raise ValueError(f"Its extension must be in lower case. Call it {header.name}.")
    return mne.io.read_raw_brainvision(header)


def _read_fieldtrip(reader: Callable[..., Loaded], path: Path) -> Loaded:
    inst = reader(path, info=None)
    for channel in inst.info["chs"]:  # MNE gives integers where there is no position
        channel["loc"] = channel["loc"].astype(float)
    return inst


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
