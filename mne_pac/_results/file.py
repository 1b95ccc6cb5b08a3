"""The file format: an HDF5 group that holds a JSON manifest and named arrays."""

import json
import os
import pathlib
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import h5py

from .. import __version__
from .manifest import decode, encode

Path = str | os.PathLike[str]

FORMAT_VERSION = 2
_GROUP = "mne_pac"


def check_target(fname: Path, *, overwrite: bool) -> pathlib.Path:
    """Resolve a file name, and refuse one that cannot or may not be written."""
    target = pathlib.Path(fname).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{fname} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise FileExistsError(f"{fname} exists. Pass overwrite=True to replace it.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder of {fname} does not exist. Create it.")
    return target


@contextmanager
def replacing(fname: Path, *, overwrite: bool) -> Iterator[pathlib.Path]:
    """Lend a draft file, which takes the target's place only once it is complete."""
    target = check_target(fname, overwrite=overwrite)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".draft-") as folder:
        draft = pathlib.Path(folder, target.name)
        yield draft
        draft.replace(target)


def write_result(fname: Path, result: Any) -> None:
    """Add a result to an HDF5 file, beside whatever its root holds."""
    arrays: dict[str, Any] = {}
    manifest = json.dumps(encode(result, "arrays", arrays))
    with h5py.File(fname, "a") as file:
        group = file.create_group(_GROUP)
        group.attrs["format_version"] = FORMAT_VERSION
        group.attrs["written_by"] = f"mne_pac {__version__}"
        group["manifest"] = manifest
        for name, array in arrays.items():
            group.create_dataset(name, data=array, fletcher32=array.size > 1)


def read_result(fname: Path, find_class: Callable[[str], type]) -> Any:
    """Read back what :func:`write_result` wrote."""
    path = pathlib.Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {fname}.")
    if not h5py.is_hdf5(path):
        raise ValueError(f"{fname} was not saved by mne_pac: it is not an HDF5 file.")
    try:
        with h5py.File(path, "r") as file:
            group = _own_group(file, fname)
            return decode(json.loads(group["manifest"][()]), group, find_class)
    except PermissionError:
        raise
    except (OSError, KeyError, TypeError, json.JSONDecodeError) as error:
        raise ValueError(
            f"{fname} is truncated or damaged ({error}). Copy or save it again."
        ) from error


def _own_group(file: h5py.File, fname: Path) -> h5py.Group:
    if _GROUP not in file:
        raise ValueError(
            f"{fname} is an HDF5 file, but was not saved by mne_pac. Open it with the "
            "package that wrote it, such as mne_connectivity.read_connectivity."
        )
    group = file[_GROUP]
    if (version := group.attrs["format_version"]) > FORMAT_VERSION:
        raise ValueError(
            f"{fname} has the newer format {version}, and mne_pac {__version__} reads "
            f"up to format {FORMAT_VERSION}. Upgrade mne_pac."
        )
    return group
