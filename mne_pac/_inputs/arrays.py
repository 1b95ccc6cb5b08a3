"""Time courses that come without an ``Info``: arrays, trials and source estimates."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import mne
import numpy as np

from .._checks import check_number, logger, warn
from .._typing import Array
from .spans import Span

_SOURCES = mne.SourceEstimate | mne.VolSourceEstimate | mne.MixedSourceEstimate
_MOST_SENSORS = 512


class TimeCourses(NamedTuple):
    """An array of one to three dimensions, with its time axis."""

    data: Array
    sfreq: float
    first_time: float
    trials: tuple[Span, ...] = ()  # of unequal lengths, laid end to end in ``data``


def as_time_courses(inst: Any, sfreq: float | None, first_time: float) -> TimeCourses:
    """Read whatever is neither Raw nor Epochs."""
    lazy = isinstance(inst, Iterator) and not hasattr(inst, "info")  # not EpochsTFR
    items = list(inst) if lazy else inst
    first = items[0] if isinstance(items, list | tuple) and items else items
    if is_source := isinstance(first, _SOURCES):
        items, sfreq, first_time = source_data(items, sfreq)
    else:
        _refuse_objects(first, listed=first is not items)
    data, trials = _as_array(items)
    if sfreq is None:
        raise ValueError("An array needs its sampling rate: pass sfreq, in Hz.")
    sfreq = check_number("sfreq", sfreq, above=0)
    if data.ndim > 1 and not is_source:
        _check_orientation(data.shape, sfreq)
    if trials:
        logger.info(
            "The trials differ in length, so they are pooled like the stretches of a "
            "Raw. Their surrogates do not allow for an evoked response."
        )
    return TimeCourses(data, sfreq, 0.0 if trials else first_time, trials)


def holds_sources(items: Any) -> bool:
    """Tell whether this is a list of source estimates."""
    listed = isinstance(items, list | tuple) and len(items) > 0
    return listed and isinstance(items[0], _SOURCES)


def source_data(estimates: Any, sfreq: float | None) -> tuple[Any, float, float]:
    """Give the data, the rate and the first time of one source estimate or a list."""
    each = estimates if holds_sources(estimates) else [estimates]
    first = each[0]
    rate = round(float(first.sfreq), 6)  # it is kept as a step, so 1 / 0.002
    for other in each:
        if not (
            type(other) is type(first)
            and all(map(np.array_equal, other.vertices, first.vertices))
            and np.isclose(other.sfreq, rate)
            and abs(other.tmin - first.tmin) < 0.5 / rate
        ):
            raise ValueError(
                "The source estimates differ in their vertices, rate or first time. "
                "Make them from one set of epochs, with one inverse operator."
            )
    if sfreq is not None and not np.isclose(check_number("sfreq", sfreq), rate):
        raise ValueError(
            f"sfreq={sfreq} is for arrays, and these source estimates are sampled at "
            f"{rate:g} Hz. Leave sfreq out."
        )
    data = [own.data for own in each] if each is estimates else first.data
    return data, rate, float(first.tmin)


def _refuse_objects(first: Any, *, listed: bool) -> None:
    kind = type(first).__name__
    if isinstance(first, mne.time_frequency.BaseTFR):
        raise TypeError(
            f"Got {kind}, a time-frequency result. Pass the Raw or Epochs that it was "
            "computed from: phase and amplitude are extracted here, and mode='morlet' "
            "does so with wavelets."
        )
    if hasattr(first, "magnitude") and hasattr(first, "vertices"):
        raise TypeError(
            f"Got {kind}, which has three orientations. Choose one with "
            "stc.project('pca'), or with pick_ori='normal' in the inverse."
        )
    if listed and hasattr(first, "info"):
        raise TypeError(
            f"Got a list of {kind}. Make one call for each, or join them with "
            "mne.concatenate_raws or mne.concatenate_epochs."
        )
    if np.ma.is_masked(first):
        raise TypeError("Masks are not supported. Use a Raw with BAD annotations.")


def _as_array(items: Any) -> tuple[Array, tuple[Span, ...]]:
    trials: tuple[Span, ...] = ()
    try:
        data = np.asarray(items)
    except ValueError:
        shapes = [np.shape(item) for item in items]
        if any(len(shape) != 2 or shape[0] != shapes[0][0] for shape in shapes):
            raise ValueError(
                "The time courses differ in shape. Channels must have one length. "
                "Trials need not, but each must be (n_channels, n_times), with the "
                "same channels."
            ) from None
        data = np.concatenate(items, axis=1)
        ends = accumulate((shape[1] for shape in shapes), initial=0)
        trials = tuple(Span(*pair) for pair in pairwise(ends))
    if data.dtype.kind not in "iufc":
        raise TypeError(
            "Expected Raw, Epochs, an array of numbers, or a list of trials or source "
            f"estimates, got {type(items).__name__}."
        )
    if not 1 <= data.ndim <= 3 or not data.size:
        raise ValueError(
            "An array must be (n_times,), (n_channels, n_times) or (n_epochs, "
            f"n_channels, n_times), and not empty. Got shape {data.shape}."
        )
    return data, trials


def _check_orientation(shape: tuple[int, ...], sfreq: float) -> None:
    """Notice an array whose time axis comes before its channels."""
    n_channels, n_times = shape[-2:]
    lopsided = n_channels >= 10 * n_times
    message = (
        f"An array of shape {shape} is read as {n_channels} channels of {n_times} "
        "samples. Time must be the last axis: pass "
        f"{'data.T' if len(shape) == 2 else 'data.swapaxes(1, 2)'}. If these are "
        "channels, wrap them in mne.io.RawArray or mne.EpochsArray."
    )
    if n_channels > n_times and n_times / sfreq < (0.5 if lopsided else 0.1):
        raise ValueError(message)
    if lopsided and n_times <= _MOST_SENSORS:
        warn(message)
