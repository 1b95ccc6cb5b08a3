"""Finding and reading the recordings of a BIDS folder, through MNE-BIDS."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import mne_bids

from .._checks import logger, warn
from .._inputs.files import Loaded
from .._inputs.spans import is_bad, is_join
from .._inputs.tables import read_table

_DATATYPES = ["eeg", "meg", "ieeg"]
_EXTENSIONS = [
    *(".vhdr", ".edf", ".EDF", ".bdf", ".set", ".cdt", ".mefd", ".nwb"),
    *(".fif", ".ds", ".con", ".sqd"),
]
# The first of these prints the columns of participants.tsv, which are personal.
_SILENCED = (
    "Unable to map the following column|.*participants.tsv|Did not find any events.tsv"
    "|The unit for channel|.*MNE naming conventions|Number of records"
    "|.* is not an MNE-Python coordinate frame|Not setting position"
    "|There are channels without locations"
)


def is_bids_root(path: Path) -> bool:
    """Tell whether a path is the top folder of a BIDS data set."""
    return (path / "dataset_description.json").is_file() or any(
        any(path.glob(f"sub-*/{session}{datatype}/sub-*_{datatype}.*"))
        for session in ("", "ses-*/")
        for datatype in _DATATYPES
    )


def find_recordings(root: Path) -> list[mne_bids.BIDSPath]:
    """List the subjects' recordings, without derivatives and calibration files."""
    paths = [
        path
        for path in mne_bids.find_matching_paths(
            root,
            datatypes=_DATATYPES,
            suffixes=_DATATYPES,
            extensions=_EXTENSIONS,
            ignore_nosub=True,
        )
        if path.subject != "emptyroom"
        and not (path.datatype == "meg" and path.task == "noise")
        and path.acquisition not in ("crosstalk", "calibration")
        and int(path.split or 1) == 1
    ]
    if not paths:
        raise ValueError(
            f"The BIDS folder {root} holds no EEG, MEG or iEEG recording. For "
            "derivatives, name the files or list them in a table."
        )
    return paths


def read_groups(root: Path) -> dict[str, str]:
    """Find each subject's group, if participants.tsv has such a column."""
    if not (path := root / "participants.tsv").is_file():
        return {}
    try:
        table = read_table(path, ("participant_id",))
    except ValueError:  # its message could quote a personal detail
        warn(f"{path} is not a valid table, so no groups are read from it. Correct it.")
        return {}
    return {
        row["participant_id"].removeprefix("sub-"): row["group"]
        for row in table.to_dict("records")
        if row.get("group", "n/a") != "n/a"
    }


def locate(file: Path) -> mne_bids.BIDSPath | None:
    """Give a file's BIDS path, if it is a recording inside a BIDS folder."""
    datatype = file.parent.name
    if datatype not in _DATATYPES or not file.match(f"sub-*_{datatype}.*"):
        return None
    try:
        path = mne_bids.get_bids_path_from_fname(file, check=False)
    except (ValueError, KeyError):
        return None
    return path if path.root is not None and path.fpath == file else None


@contextmanager
def _silenced() -> Iterator[None]:
    """Drop some warnings, from MNE's log file too."""

    def is_wanted(record: logging.LogRecord) -> bool:
        return not re.match(_SILENCED, record.getMessage())

    logger.addFilter(is_wanted)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _SILENCED)
            yield
    finally:
        logger.removeFilter(is_wanted)


def with_sidecars(own: Loaded, path: mne_bids.BIDSPath) -> Loaded:
    """Read a recording again, with the channels and events that its sidecars give."""
    with _silenced():
        if isinstance(own, mne.BaseEpochs):
            return mne_bids.read_epochs_bids(path, verbose="warning")
        raw = mne_bids.read_raw_bids(path, verbose="warning")
    # events.tsv has replaced the file's annotations, its BAD spans and joins included.
    for mark in own.annotations:
        if is_bad(mark["description"]) or is_join(mark["description"]):
            raw.annotations.append(
                mark["onset"] - own.first_time + raw.first_time,
                mark["duration"],
                mark["description"],
                [mark.get("ch_names", ())],
            )
    return raw
