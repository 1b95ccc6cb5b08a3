"""What matching pursuit searches in a recording: which segments, and which bands."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._analytic.filters import Band
from .._checks import check_option, logger
from .._inputs.bands import Limits, parse_band
from .._inputs.recording import ENOUGH_EPOCHS, Recording
from .._inputs.spans import Span
from .._typing import Array
from .events import SCANS
from .pairs import MIN_CYCLES
from .segment import MARGIN, Stretch

PHASE_BAND, AMP_BAND = (1, 30), (31, 100)
_SEGMENT = 4.0  # s, or four cycles if that is longer
_SHORTEST = 0.25  # s
_MOST_SEGMENTS = 32  # that are decomposed together
_READ = 2**24  # samples read at a time

Batch = tuple[Span, list[Span]]  # the samples to read, and the segments within them


def fit_bands(phase_band: Any, amp_band: Any, limits: Limits) -> tuple[Band, Band]:
    """Check the bands against the data, and cut the defaults down to them."""
    slow, fast = parse_band("phase_band", phase_band), parse_band("amp_band", amp_band)
    slowest = MIN_CYCLES / limits.window
    fastest = slow.high if slow == PHASE_BAND else slow.centre
    if fastest < slowest or limits.window < _SHORTEST:
        needed = max(MIN_CYCLES / fastest, _SHORTEST)
        raise ValueError(
            f"An event at {fastest:g} Hz needs {needed:.3g} s of unbroken data (three "
            f"cycles), and the longest is {limits.window:.3g} s. Use longer segments, "
            f"or a phase_band from {slowest:.3g} Hz up."
        )
    if slow.low < slowest:
        logger.info(
            f"Three cycles fit in {limits.window:.3g} s from {slowest:.3g} Hz up."
        )
    if fast != AMP_BAND:
        limits.check_fast("amp_band", fast.high)
    if slow != PHASE_BAND:
        limits.check_fast("phase_band", slow.high)
    if fast.high > limits.lowpass > fast.low:
        fast = Band(fast.low, limits.lowpass)
        logger.info(
            f"Using amplitudes at {fast.low:g} to {fast.high:g} Hz, to fit {limits}."
        )
    return slow, fast


def choose_surrogate(surrogate: str, recording: Recording) -> str:
    """Name the surrogates that suit the number of epochs."""
    check_option("surrogate", surrogate, ("auto", *SCANS))
    enough = recording.n_epochs >= ENOUGH_EPOCHS
    if surrogate == "epochs" and not enough:
        raise ValueError(
            f"surrogate='epochs' needs at least {ENOUGH_EPOCHS} epochs here, got "
            f"{recording.n_epochs}. Use surrogate='blocks'."
        )
    return "epochs" if enough and surrogate != "blocks" else "blocks"


def cut_segments(recording: Recording, window: Span, phase_band: Band) -> list[Batch]:
    """Cover each clean stretch with segments of one length, which overlap by half."""
    sfreq, batches, n_scraps = recording.sfreq, [], 0
    length = round(max(_SEGMENT, (MIN_CYCLES + 1) / phase_band.low) * sfreq)
    margin = round(MARGIN * sfreq)
    for clean in recording.spans:
        span = clean.overlap(window)
        if span.length < max(MIN_CYCLES / phase_band.high, _SHORTEST) * sfreq:
            n_scraps += span.length > 0
            continue
        segments = [span]
        if span.length > 1.25 * length:
            count = math.ceil(2 * span.length / length) - 1
            starts = np.linspace(span.start, span.stop - length, count).round()
            segments = [Span(int(start), int(start) + length) for start in starts]
        most = max(_MOST_SEGMENTS // recording.n_epochs, 1)
        for first in range(0, len(segments), most):
            own = segments[first : first + most]
            read = Span(own[0].start - margin, own[-1].stop + margin).overlap(clean)
            batches.append((read, own))
    if n_scraps:
        logger.info(f"Dropped {n_scraps} scrap(s) too short to hold an event.")
    return batches


def searched_spans(batches: list[Batch]) -> list[Span]:
    """Join the overlapping segments again."""
    spans: list[Span] = []
    for _, segments in batches:
        start = segments[0].start
        if spans and start < spans[-1].stop:
            start = spans.pop().start
        spans.append(Span(start, segments[-1].stop))
    return spans


def read_stretches(
    recording: Recording, batches: list[Batch], channels: Array
) -> Iterator[Stretch]:
    """Yield each batch's data, channel by channel, reading many channels at once."""
    for read, segments in batches:
        bounds = [(start - read.start, stop - read.start) for start, stop in segments]
        most = max(_READ // (recording.n_epochs * read.length), 1)
        for first in range(0, len(channels), most):
            some = recording.read(channels[first : first + most], read)
            for data in some.swapaxes(0, 1):
                yield Stretch(data, recording.sfreq, bounds)
