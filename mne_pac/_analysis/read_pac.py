"""Opening saved results."""

from typing import Any

from .._results.file import Path, read_result


def read_pac(fname: Path) -> Any:
    """Read any result that this package saved.

    Parameters
    ----------
    fname : path-like
        A file written by a result's ``save`` method, in this or an earlier release.

    Returns
    -------
    result : object
        The result, of the class that saved it, such as :class:`PAC`.
    """
    return read_result(fname)
