"""Text tables, in whichever spelling a person or a spreadsheet saved them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._checks import listing
from .._typing import Real

MISSING = ("", "n/a", "na", "nan", "#n/a", "null", "none", "-")  # in lower case

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MARKS = {  # those of UTF-32 begin like those of UTF-16, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))

Row = tuple[int, list[str]]  # the line's number, and its cells


class NoHeaderError(ValueError):
    """No line of a table names the columns that are needed."""


def read_table(
    path: Path, required: Sequence[str], *, rename: Callable[[str], str] = str
) -> pd.DataFrame:
    """Read a table as text, with its line numbers as the index.

    The header is the first line that names all ``required`` columns, in any case and
    order. Column names are put in lower case and then passed through ``rename``. Lines
    above the header, empty lines and comments are skipped.
    """
    splits = list(split_rows(path))
    for rows in splits:
        names = [[rename(cell.lower()) for cell in cells] for _, cells in rows]
        for position, header in enumerate(names):
            if set(required) <= set(header):
                below = zip(rows[position + 1 :], names[position + 1 :], strict=True)
                body = [row for row, own in below if own != header]
                return as_table(path, header, body)
    widest = max((cells for rows in splits[:-1] for _, cells in rows[:5]), key=len)
    raise NoHeaderError(
        f"{path} needs a header line with the columns {listing(required)}, and has "
        f"{listing(widest)}. Add or rename the columns."
    )


def split_rows(path: Path) -> Iterator[list[Row]]:
    """Yield the lines that hold anything, split at each possible separator in turn."""
    text = _read_text(path)
    if not text.strip(" \r\n" + "".join(_SEPARATORS)):
        raise ValueError(f"{path} is empty. Save the table again.")
    for separator in _SEPARATORS:
        lines = io.StringIO(text, newline=None)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [_tidy(cell) for cell in cells]) for cells in reader]
        yield [(line, cells) for line, cells in rows if any(cells)]


def as_table(path: Path, header: list[str], body: list[Row]) -> pd.DataFrame:
    """Put the cells under their columns, and refuse lines that do not fit them."""
    if repeated := {name for name in header if name and header.count(name) > 1}:
        raise ValueError(
            f"{path} has several columns called {listing(sorted(repeated))}. Keep one."
        )
    body = [row for row in body if not _is_comment(row[1])]
    if not body:
        raise ValueError(f"{path} has no line below its header. Fill in the table.")
    n_columns = max(place for place, name in enumerate(header, 1) if name)
    for line, cells in body:
        if any("\n" in cell for cell in cells) and len(cells) < n_columns:
            raise ValueError(
                f"{path} has a quotation mark that is not closed by line {line}. "
                "Remove it, or close it."
            )
        if any(cells[len(header) :]):
            raise ValueError(
                f"Line {line} of {path} has {len(cells)} cells, and the header has "
                f"{len(header)}. If a cell holds the separator, such as a decimal "
                "comma, put it in quotation marks or save the table with tabs."
            )
    columns = {
        name: [cells[place] if place < len(cells) else "" for _, cells in body]
        for place, name in enumerate(header)
        if name
    }
    return pd.DataFrame(columns, index=[line for line, _ in body], dtype=object)


def read_numbers(path: Path, column: pd.Series) -> Real:
    """Read numbers with decimal points or commas. Missing ones are NaN."""
    numbers = np.full(len(column), np.nan)
    for row, (line, cell) in enumerate(column.items()):
        if cell.lower() not in MISSING:
            if (number := parse_number(cell)) is None:
                raise ValueError(
                    f"Line {line} of {path} has {cell!r} under {column.name!r}. Write "
                    "a plain number, without a unit or a thousands separator, or n/a."
                )
            numbers[row] = number
    return numbers


def parse_number(cell: str) -> float | None:
    """Read one number, or give None if the text is anything else."""
    text = cell.replace("−", "-").replace("–", "-").replace(",", ".")
    is_number = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text)
    return float(text) if is_number else None


def _read_text(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{path} is a workbook, not a text table. Save it as CSV.")
    marked = [name for mark, name in _MARKS.items() if data.startswith(mark)]
    if not marked and 0 in data[:2]:  # UTF-16 without its mark
        marked = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in marked[:1] or ("utf-8", "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    raise ValueError(f"{path} is not text in a known encoding. Save it as UTF-8 CSV.")


def _tidy(cell: str) -> str:
    """Strip spaces, and the ``="01"`` by which Excel is made to keep leading zeros."""
    kept_as_text = re.fullmatch(r'="(.*)"', cell.strip())
    return (kept_as_text[1] if kept_as_text else cell).strip()


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and (
        cells[0].startswith("# ") or not any(cells[1:])
    )
