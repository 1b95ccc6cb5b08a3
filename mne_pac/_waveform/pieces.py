"""A recording cut into pieces, in which the slow wave's shape is examined."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from .._analytic.filters import Band
from .._inputs.bands import Limits, parse_band
from .._inputs.recording import Recording, without_transients
from .._inputs.spans import Span

_PIECE_CYCLES = 400  # so that memory does not grow with the recording


class Piece(NamedTuple):
    """Samples to read, and which of those count."""

    read: Span
    window: slice  # those between tmin and tmax
    keep: slice  # those that are also clear of the filters' transients


def parse_band_pair(
    phase_band: Any, amp_band: Any, limits: Limits
) -> tuple[Band, Band]:
    """Read a phase band and an amplitude band, and refuse what the data cannot show."""
    slow, fast = parse_band("phase_band", phase_band), parse_band("amp_band", amp_band)
    limits.check_fast("amp_band", fast.high)
    limits.check_pair(slow, fast)
    replace(limits, duration=limits.window).check_slow(slow.centre)
    return slow, fast


def cut_pieces(
    recording: Recording, phase_band: Band, tmin: float | None, tmax: float | None
) -> list[Piece]:
    """Cut the clean stretches into pieces that can be filtered on their own."""
    window = recording.window(tmin, tmax)
    n_cycle = recording.sfreq / phase_band.centre
    # Padding leaves a kink at each end, which would pass for a sharp waveform.
    n_edge = round(max(1.5 * n_cycle, 0.15 * recording.sfreq))
    reads, keeps = without_transients(recording, window, n_edge, int(2 * n_cycle))
    if recording.epoched:
        return [_piece(recording.spans[0], window, keeps[0])]
    pieces = []
    for read, keep in zip(reads, keeps, strict=True):
        period = recording.period_around(keep, window)
        n_pieces = max(round(keep.length / n_cycle / _PIECE_CYCLES), 1)
        ends = [keep.start + keep.length * n // n_pieces for n in range(n_pieces + 1)]
        for start, stop in pairwise(ends):
            around = Span(start - 2 * n_edge, stop + 2 * n_edge).overlap(read)
            pieces.append(_piece(around, period, Span(start, stop)))
    return pieces


def _piece(read: Span, window: Span, keep: Span) -> Piece:
    window_slice, keep_slice = (
        slice(span.start - read.start, span.stop - read.start)
        for span in (window.overlap(read), keep)
    )
    return Piece(read, window_slice, keep_slice)
