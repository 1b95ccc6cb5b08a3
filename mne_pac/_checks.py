"""Checks of arguments, warnings and the log."""

import math
import numbers
import os
from collections.abc import Callable, Collection
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import mne
import numpy as np

from ._typing import RandomState

logger = mne.utils.logger

_P = ParamSpec("_P")
_T = TypeVar("_T")
_warned: ContextVar[set[str]] = ContextVar("warned")


def warn(message: str) -> None:
    """Emit a RuntimeWarning that points at the user's line."""
    if message not in (warned := _warned.get(set())):
        warned.add(message)
        mne.utils.warn(message, module="mne_pac", ignore_namespaces=("mne", "mne_pac"))


def warns_once(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Give each warning once in a call, however many of its runs deserve it."""

    @wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        token = _warned.set(set())
        try:
            return function(*args, **kwargs)
        finally:
            _warned.reset(token)

    return wrapper


def warn_unless_converged(converged: Any, solver: str, max_iter: int) -> None:
    """Warn if a solver ran out of iterations, in one run or in any of several."""
    if not np.all(converged):
        warn(
            f"{solver} did not converge in {max_iter} iterations. Raise max_iter or "
            "tol."
        )


def listing(items: Collection[Any], most: int = 6) -> str:
    """Name the first few items, for a message."""
    shown = ", ".join(repr(item) for item in list(items)[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def check_option(name: str, value: Any, allowed: Collection[Any]) -> None:
    """Refuse a value that is not one of the allowed ones."""
    if np.ndim(value) or value not in list(allowed):
        choices = listing(allowed, len(allowed))
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


def check_count(name: str, value: Any, minimum: int = 0) -> int:
    """Return a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    return int(value)


def check_number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    """Return a finite number that lies within the limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}.")
    if number <= above:
        raise ValueError(f"{name} must be above {above:g}, got {number:g}.")
    if number < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, got {number:g}.")
    if number > at_most:
        raise ValueError(f"{name} must be at most {at_most:g}, got {number:g}.")
    return number


def check_fits_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse at once what would take more than half of the machine's memory."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows has no sysconf
        memory = 64 * 10**9
    if n_bytes > memory / 2:
        raise MemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and at most "
            f"{memory / 2e9:,.1f} GB can be spared. {remedy}"
        )


def as_rng(random_state: RandomState) -> np.random.Generator:
    """Make a generator, without touching NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(check_count("random_state", random_state))
