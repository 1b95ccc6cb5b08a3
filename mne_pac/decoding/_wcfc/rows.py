"""The bands and windows of WCFC: the paper's, cut to what the data allow."""

from typing import Any, NamedTuple

import numpy as np

from ..._analytic.filters import Band
from ..._checks import check_number, logger
from ..._inputs.bands import (
    Limits,
    check_cycles,
    check_widths,
    parse_frequencies,
    warn_if_narrow,
)
from ..._inputs.baseline import FIRST_TIME, baseline_span
from ..._inputs.recording import Recording
from ..._inputs.spans import Span

_CENTRES = {"phase": np.arange(6.0, 39, 2), "amp": np.arange(50.0, 131, 10)}
_WIDTHS = {"phase": 4.0, "amp": 20.0}
_REACTION = 0.5  # seconds after the cue, which the task window leaves out


class Periods(NamedTuple):
    """The samples whose covariance is taken, and those that scale each row."""

    task: Span
    baseline: Span | None


def find_periods(
    recording: Recording, baseline: Any, tmin: float | None, tmax: float | None
) -> Periods:
    """Place the task window after the cue and the baseline, unless ``tmin`` does."""
    task = recording.window(tmin, tmax)
    if baseline is None:
        return Periods(task, None)
    remedy = f"{FIRST_TIME} Without a pre-cue period, use baseline=None."
    reference = baseline_span(recording, baseline, remedy)
    if tmin is None:
        cue = max(reference.stop - 1, round(-recording.first_time * recording.sfreq))
        if cue >= task.stop - 1:
            raise ValueError(
                "No task window follows the baseline and the cue. Give tmin."
            )
        delay = min(round(_REACTION * recording.sfreq), (task.stop - cue) // 4)
        task = Span(cue + delay, task.stop)
    return Periods(task, reference)


def choose_bands(
    recording: Recording,
    periods: Periods,
    phase: tuple[Any, float | None],
    amp: tuple[Any, float | None],
) -> tuple[tuple[Band, ...], tuple[Band, ...]]:
    """Find the slow and the fast bands, each from its frequencies and its width."""
    slow, fast = _bands("phase", *phase), _bands("amp", *amp)
    limits = Limits.of(recording)
    task, baseline = (
        span.length / recording.sfreq
        for span in (periods.task, periods.baseline or periods.task)
    )
    if phase[0] is None:
        slowest = max(2 / task, 1 / baseline, limits.highpass)
        fitting = [b for b in slow if b.centre >= slowest and b.high < limits.lowpass]
        slow = fitting or slow[-1:]  # the checks below then say why none fits
    centres = [band.centre for band in slow]
    limits.check_passed("phase_freqs", slow)
    check_cycles(min(centres), 2, task, "the task window")
    check_cycles(min(centres), 1, baseline, "the baseline")
    if amp[0] is None:
        fast = [b for b in fast if b.high <= limits.lowpass and b.high < limits.nyquist]
    if not fast:
        raise ValueError(
            f"No default amplitude band fits data with {limits}. Give amp_freqs, or "
            "use less filtered data."
        )
    limits.check_passed("amp_freqs", fast)
    logger.info(
        f"WCFC uses {len(slow)} slow bands in {min(slow).low:g} to {max(slow).high:g} "
        f"Hz and {len(fast)} envelopes in {min(fast).low:g} to {max(fast).high:g} Hz."
    )
    # The paper's own slow bands outrun its envelopes, for the sake of their power.
    followed = min(centres) if phase[0] is None else max(centres)
    warn_if_narrow(max(band.width for band in fast), followed)
    return tuple(slow), tuple(fast)


def _bands(role: str, freqs: Any, width: float | None) -> list[Band]:
    if width is not None:
        width = check_number(f"{role}_width", width, above=0)
    centres, widths, _ = parse_frequencies(
        role, _CENTRES[role] if freqs is None else freqs, width
    )
    if widths is None:
        widths = np.minimum(_WIDTHS[role], centres)
    check_widths(role, centres, widths)
    return [Band.around(*pair) for pair in zip(centres, widths, strict=True)]
