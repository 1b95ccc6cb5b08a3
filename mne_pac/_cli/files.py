"""Opening the files of a command, and telling which one went wrong."""

import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._checks import listing
from .._inputs.files import Loaded, read_file
from .._inputs.montage import apply_montage, read_montage


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put a subject's name before the errors and warnings that arise within."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except Exception as error:
        raise RuntimeError(f"{subject}: {error or type(error).__name__}") from error
    for warning in caught:
        warnings.warn(f"{subject}: {warning.message}", warning.category, stacklevel=1)


def open_files(paths: Sequence[Path], options: Namespace) -> dict[str, Loaded]:
    """Open every file before any work starts, and name each as briefly as possible."""
    counts = Counter(path.resolve() for path in paths)
    if repeated := [path for path in paths if counts[path.resolve()] > 1]:
        raise ValueError(f"{repeated[0]} is given twice. Each file is one subject.")
    montage = None if options.montage is None else read_montage(options.montage)
    names_differ = len({path.name for path in paths}) == len(paths)
    subjects = {}
    for path in paths:
        with about(str(path)):
            inst = subjects[path.name if names_differ else str(path)] = read_file(path)
            if montage is not None:
                apply_montage(inst, montage)
    exclude(list(subjects.values()), options.exclude)
    return subjects


def exclude(subjects: Sequence[Loaded], names: Sequence[str]) -> None:
    """Mark channels as bad in whichever subjects have them."""
    known = dict.fromkeys(name for inst in subjects for name in inst.ch_names)
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"--exclude names {listing(unknown)}, but the channels are "
            f"{listing(known)}."
        )
    for inst in subjects:
        own = [name for name in names if name in inst.ch_names]
        inst.info["bads"] = list(dict.fromkeys([*inst.info["bads"], *own]))
