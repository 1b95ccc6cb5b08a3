"""Finding a study's files: named one by one, in a folder, in a table or in BIDS."""

import re
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from .._checks import listing, warn
from .._inputs.files import Loaded, main_file
from .._inputs.tables import read_table
from .bids import find_recordings, is_bids_root, read_groups

_TABLES = (".csv", ".tsv", ".txt")
_FOLDER_FORMATS = (".ds", ".mff", ".mefd")
_FILE_FORMATS = (
    *(".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".cnt"),
    *(".mat", ".raw", ".con", ".sqd", ".snirf", ".nxe", ".nedf", ".cdt", ".lay"),
)
# MNE keeps much besides recordings in FIF files.
_OTHER_FIF = re.compile(r"[-_](ave|cov|fwd|inv|ica|trans|src|bem|proj|eve|annot)\.fif")
_LATER_PART = re.compile(r"(?<=[-_]epo)-\d+(?=\.fif)|(?<=_split-)\d+(?=.*\.fif)")
_UNKNOWN = ("", "n/a")


@dataclass(frozen=True, eq=False)
class Run:
    """One file, and its place in the study."""

    source: Path | Loaded  # only simulated data are in memory
    name: str  # for messages and tables
    subject: str
    condition: str = ""
    session: str = ""
    group: str = ""
    in_bids_root: bool = False  # whether it was found by searching one


def find_runs(options: Namespace, problems: list[str]) -> list[Run]:
    """List the runs that the arguments name, and add what is wrong to ``problems``."""
    runs: list[Run] = []
    loose: list[Path] = []
    for path in options.files:
        try:
            if path.suffix.lower() in _TABLES:
                runs += _from_table(path, problems)
            elif is_bids_root(path):
                runs += _from_bids(path)
            elif path.is_dir() and not _is_one_recording(path):
                loose += _in_folder(path)
            else:
                loose.append(path)
        except (ValueError, OSError) as error:
            problems.append(str(error))
    # The order of a table's rows must not change the random draws.
    runs.sort(key=lambda run: (natural(run.subject), natural(run.name)))
    runs = _distinct(runs + _as_subjects(loose), problems)
    runs = _narrowed(runs, options, problems) if runs else []
    problems += _check_versions(runs)
    return runs


def natural(text: str) -> tuple[Any, ...]:
    """Give the key that sorts ``run2`` before ``run10``."""
    parts = re.split(r"(\d+)", text)
    return [int(part) if part.isdecimal() else part for part in parts], text


def labels(runs: Iterable[Run], field: str) -> list[str]:
    """List the subjects, conditions, sessions or groups that some runs have."""
    return sorted({getattr(run, field) for run in runs} - {""}, key=natural)


def _as_subjects(paths: list[Path]) -> list[Run]:
    """Make each file a subject, named as briefly as possible."""
    names_differ = len({path.name for path in paths}) == len(paths)
    names = [path.name if names_differ else str(path) for path in paths]
    return [
        Run(path.absolute(), name, name)
        for path, name in zip(paths, names, strict=True)
    ]


def _is_one_recording(folder: Path) -> bool:
    """Recognise the formats that are folders. BTi's has a file named config."""
    return folder.suffix.lower() in _FOLDER_FORMATS or (folder / "config").is_file()


def _in_folder(folder: Path) -> list[Path]:
    paths = [
        path
        for path in sorted(folder.iterdir(), key=lambda path: natural(path.name))
        if path.name.lower().endswith(_FILE_FORMATS + _FOLDER_FORMATS)
        and not path.name.startswith(".")
        and not _OTHER_FIF.search(path.name.lower())
    ]
    if not paths:
        raise ValueError(
            f"{folder} holds no recording, and is no BIDS root. Name the files, or a "
            "table of them with the columns file and subject."
        )
    # Names such as S01_1 and S01_2 agree up to the end of their first number.
    whole = [path.name for path in paths if not re.search(r"-\d+\.fif", path.name)]
    starts = [re.match(r"\D*\d*", name)[0] for name in whole]  # type: ignore[index]
    if len(set(starts)) < len(starts) or re.search("(?i)run|sess", " ".join(whole)):
        warn(
            f"Each recording in {folder} counts as a subject, but names such as "
            f"{listing(whole[:2])} look like runs or conditions. If so, give a table "
            "with the columns file, subject and condition in place of the folder."
        )
    return paths


def _from_table(path: Path, problems: list[str]) -> list[Run]:
    table = read_table(path, ("file", "subject"))
    runs = []
    for line, row in zip(table.index, table.to_dict("records"), strict=True):
        given: dict[str, Any] = {
            column: "" if row[column].lower() in _UNKNOWN else row[column]
            for column in ("file", "subject", "condition", "session", "group")
            if column in row
        }
        needed = ["file", "subject"]
        if "condition" in table and any(table["condition"]):
            needed.append("condition")
        if empty := [column for column in needed if not given[column]]:
            problems.append(
                f"{path}, line {line}: the {empty[0]} is missing. Fill it in, or "
                "delete the row."
            )
            continue
        name = given.pop("file")
        file = path.parent / Path(name).expanduser()
        if not file.exists():  # the table may have been written on Windows
            file = path.parent / PureWindowsPath(name).as_posix()
        runs.append(Run(file.absolute(), name, **given))
    for field in ("subject", "condition", "group"):
        _warn_of_look_alikes(path, field, labels(runs, field))
    return _with_one_group_each(runs, problems)


def _warn_of_look_alikes(path: Path, field: str, names: list[str]) -> None:
    spellings = defaultdict(list)
    for name in names:
        spellings[re.sub(r"(?<!\d)0+(?=\d)", "", name.casefold())].append(name)
    for alike in spellings.values():
        if len(alike) > 1:
            warn(
                f"{path} has the {field}s {listing(alike)}, which count as different. "
                "If they are the same, spell them alike. Spreadsheets drop leading "
                "zeros unless the column is formatted as text."
            )


def _with_one_group_each(runs: list[Run], problems: list[str]) -> list[Run]:
    """Give all runs of a subject its group, which one row is enough to state."""
    groups: dict[str, str] = {}
    for run in runs:
        if run.group and groups.setdefault(run.subject, run.group) != run.group:
            problems.append(
                f"Subject {run.subject!r} is in the groups {groups[run.subject]!r} and "
                f"{run.group!r}. Give each subject one group and a name of its own, "
                "or call that column condition."
            )
    return [replace(run, group=groups.get(run.subject, "")) for run in runs]


def _from_bids(root: Path) -> list[Run]:
    groups, runs = read_groups(root), []
    for path in find_recordings(root):
        file = path.fpath.absolute()
        place = path.subject, path.task or "", path.session or ""
        group = groups.get(path.subject, "")
        runs.append(Run(file, file.name, *place, group, in_bids_root=True))
    return runs


def _check_versions(runs: list[Run]) -> list[str]:
    """Find the BIDS runs that exist twice, as EEG and MEG or before and after SSS."""
    versions = defaultdict(list)
    for run in runs:
        if run.in_bids_root:
            entities = re.sub(r"_(proc|rec|recording)-[^_]+", "", run.name)
            versions[entities.rpartition("_")[0]].append(run.name)
    return [
        f"{listing(names)} hold the same run, and cannot be pooled. List the files "
        "that you want in a table with the columns file, subject and condition; their "
        "sidecars are still used."
        for names in versions.values()
        if len(names) > 1
    ]


def _distinct(runs: list[Run], problems: list[str]) -> list[Run]:
    """Keep each file once, and only the first part of split epochs."""
    files = [main_file(run.source).resolve() for run in runs]
    counts, kept = Counter(files), dict[Path, Run]()
    for run, file in zip(runs, files, strict=True):
        first = file.with_name(
            _LATER_PART.sub(lambda part: "" if "-" in part[0] else "01", file.name)
        )
        if first == file or first not in counts:
            kept.setdefault(file, run)
    problems += [
        f"{run.name} is given twice. List each file once; to take two conditions from "
        "one file, use --events or --during."
        for file, run in kept.items()
        if counts[file] > 1
    ]
    return list(kept.values())


def _narrowed(runs: list[Run], options: Namespace, problems: list[str]) -> list[Run]:
    """Keep the runs that ``--subject``, ``--session`` and ``--task`` ask for."""
    kept, n_problems = runs, len(problems)
    for option, field, prefix in (
        ("subject", "subject", "sub-"),
        ("session", "session", "ses-"),
        ("task", "condition", "task-"),
    ):
        if (asked := getattr(options, option)) is None:
            continue
        known = labels(runs, field)
        asked = [name if name in known else name.removeprefix(prefix) for name in asked]
        if unknown := [name for name in asked if name not in known]:
            problems.append(
                f"--{option} names {listing(unknown)}, but the study's {field}s are: "
                f"{listing(known, 20) or 'none'}."
            )
        kept = [run for run in kept if getattr(run, field) in asked]
    if not kept and len(problems) == n_problems:
        problems.append(
            "No recording has that subject, session and task together. Ask for more."
        )
    return kept
