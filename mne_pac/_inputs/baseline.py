"""The baseline period of epochs, and their time axis."""

from typing import Any

from .._checks import check_number
from .recording import Instance, Picks, Recording, as_recording, wrap
from .spans import Span

FIRST_TIME = " For an array, first_time gives the first sample's time."


def timed_recording(
    inst: Instance,
    picks: Picks,
    sfreq: float | None,
    first_time: float | None,
    *,
    as_given: bool = False,
) -> Recording:
    """Wrap epochs; ``first_time`` places an array's cue, and must agree with Epochs.

    With ``as_given``, no epoch is dropped and none is checked.
    """
    start = 0.0 if first_time is None else check_number("first_time", first_time)
    read = wrap if as_given else as_recording
    recording = read(inst, picks=picks, sfreq=sfreq, first_time=start)
    if first_time is not None and not starts_at(recording, start):
        raise ValueError(
            f"first_time={start:g} is for arrays, and these data start at "
            f"{recording.first_time:g} s. Leave first_time out."
        )
    return recording


def starts_at(recording: Recording, time: float) -> bool:
    """Tell whether the first sample is the one nearest to a time."""
    return abs(time - recording.first_time) * recording.sfreq <= 0.5


def baseline_span(recording: Recording, baseline: Any, remedy: str = "") -> Span:
    """Find the samples of ``(start, stop)`` in seconds; None is the data's end."""
    if not isinstance(baseline, tuple | list) or len(baseline) != 2:
        raise TypeError(
            "baseline must be (start, stop) in seconds, such as (None, 0). Got "
            f"{baseline!r}."
        )
    try:
        return recording.window(*baseline)
    except (TypeError, ValueError):
        first, last = recording.times[[0, -1]]
        raise ValueError(
            f"baseline={tuple(baseline)} is not a period within the data, which run "
            f"from {first:g} to {last:g} s. Choose another, or cut epochs that begin "
            f"before the cue.{remedy}"
        ) from None
