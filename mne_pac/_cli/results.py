"""The folder of ``--results``. Users' names never decide where a file goes."""

import hashlib
import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._checks import listing, warn
from .._results.file import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("subjects.csv", "edges.csv", "contrast.csv", "sources.csv")
_SUBFOLDER = "recordings"
_FORMULA = re.compile(r"\s*[=+@-]")


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which the results would replace somebody else's tables."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"--results names the file {folder}. Give a folder.")
    given = {path.resolve() for path in inputs}
    ours = (folder / _SUBFOLDER).is_dir()
    for table in (folder / name for name in _TABLES):
        if table.resolve() in given or (table.exists() and not ours):
            raise FileExistsError(
                f"The results would replace {table}, which mne-pac did not write. "
                "Give --results a folder of its own."
            )


def make_folder(folder: Path) -> None:
    """Create the folder, and clear away the drafts of a run that was killed."""
    (folder / _SUBFOLDER).mkdir(parents=True, exist_ok=True)
    for draft in (folder / _SUBFOLDER).glob(".draft-*"):
        shutil.rmtree(draft, ignore_errors=True)


def result_file(folder: Path, names: Iterable[str]) -> Path:
    """Name the file of one subject and condition."""
    return folder / _SUBFOLDER / f"{file_stem(*names)}.h5"


def file_stem(*names: str) -> str:
    """Make a safe name that is unique, even where capitals make no difference."""
    words = [re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] for name in names]
    code = hashlib.sha256(repr(names).encode()).hexdigest()[:8]
    return "_".join([*filter(None, words), code])


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write tables that spreadsheets, R and pandas all open."""
    for name, table in tables.items():
        text = table.astype(object).map(_as_text).to_csv(index=False)
        # Without the mark Excel misreads accents, and with it some programs stumble.
        encoding = "utf-8" if text.isascii() else "utf-8-sig"
        with replacing(folder / name, overwrite=True) as draft:
            draft.write_text(text, encoding, newline="")
    if old := [n for n in _TABLES if n not in tables and (folder / n).exists()]:
        warn(f"{listing(old)} in {folder} is from an earlier run, not from this one.")


def _as_text(cell: Any) -> Any:
    """Keep a name from running as a formula, and spell TRUE as R and Excel do."""
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_figure(folder: Path, stem: str, figure: "Figure") -> None:
    """Save a figure as SVG, with its words as text that an editor can change."""
    import matplotlib as mpl

    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mne-pac"}),
        replacing(folder / f"{stem}.svg", overwrite=True) as draft,
    ):
        figure.savefig(draft, metadata={"Date": None})
