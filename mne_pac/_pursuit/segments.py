"""Cutting a recording into overlapping segments, and filtering those."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from .._analytic.filters import (
    Band,
    Response,
    cosine_edges,
    edge_taper,
    extend,
    filtered_bins,
    invert_band,
)
from .._checks import logger
from .._inputs.recording import Recording
from .._inputs.spans import Span
from .._typing import Array, Complex, Real
from .atoms import Atoms, matching_pursuit

MIN_CYCLES = 3  # of the slow rhythm, in an event
MIN_SECONDS = 0.25  # of an event
MARGIN = 1.0  # s of context, real or mirrored, on each side of a segment
SKIRT = 2.0  # Hz from a band's edge to zero gain; steep, to shut out nearby rhythms
_SEGMENT = 4.0  # s, or four cycles if that is longer
_MOST_SEGMENTS = 32  # that are decomposed together
_READ = 2**24  # samples read at a time

Batch = tuple[Span, list[Span]]  # the samples to read, and the segments within them


def steep(band: Band) -> Response:
    """Pass the whole band unchanged, with the same narrow skirts at any frequency."""
    return cosine_edges(max(band.low - SKIRT, 0), *band, band.high + SKIRT)


@dataclass(frozen=True, eq=False)
class Segment:
    """A few seconds of one channel, in every epoch. Time 0 is the first sample."""

    spectrum: Complex  # (n_epochs, n_bins), with padding
    n_fft: int
    sfreq: float
    duration: float

    @classmethod
    def from_data(
        cls, data: Array, sfreq: float, context: tuple[int, int] = (0, 0)
    ) -> Self:
        """Transform epochs whose first and last ``context`` samples only pad them."""
        n_times, n_margin = data.shape[-1] - sum(context), round(MARGIN * sfreq)
        n_fft = fft.next_fast_len(n_times + 2 * n_margin, real=True)
        data = data - np.median(data, axis=-1, keepdims=True)  # flat becomes exactly 0
        before = n_margin - context[0]
        padded = extend(data, before, n_fft - data.shape[-1] - before)
        padded *= edge_taper(n_fft, n_margin // 2)
        spectrum = fft.rfft(np.roll(padded, -n_margin, axis=-1))
        return cls(spectrum, n_fft, sfreq, n_times / sfreq)

    def analytic(self, band: Band, rate: float) -> tuple[Array, Array]:
        """Give a band's analytic signal at ``rate`` Hz or just over, and its times."""
        return self._crop(self._padded_analytic(band, rate))

    def envelope(self, band: Band, kept: Band, rate: float) -> tuple[Array, Array]:
        """Give a band's envelope at ``rate`` Hz, with only its ``kept`` frequencies."""
        period = self.n_fft / self.sfreq
        spectrum = self._envelope_spectrum(band)[:, : int(kept.high * period) + 1]
        spectrum[:, : int(np.ceil(kept.low * period))] = 0
        return self._crop(fft.irfft(spectrum, round(rate * period), norm="forward"))

    def rectified(self, band: Band) -> Self:
        """Give a band's envelope as a segment, to be filtered in its turn."""
        bins = self.n_fft * self._envelope_spectrum(band)[:, : self.spectrum.shape[1]]
        missing = self.spectrum.shape[1] - bins.shape[1]
        return replace(self, spectrum=np.pad(bins, [(0, 0), (0, missing)]))

    def _envelope_spectrum(self, band: Band) -> Array:
        size = abs(self._padded_analytic(band, 2 * steep(band).support.width))
        return fft.rfft(size, norm="forward")

    def _padded_analytic(self, band: Band, rate: float) -> Array:
        bins, first = filtered_bins(self.spectrum, steep(band), self.n_fft, self.sfreq)
        n_out = max(int(np.ceil(rate * self.n_fft / self.sfreq)), bins.shape[-1])
        return invert_band(bins, first, fft.next_fast_len(n_out))

    def _crop(self, padded: Array) -> tuple[Array, Array]:
        step = self.n_fft / self.sfreq / padded.shape[-1]
        times = np.arange(int(np.ceil(self.duration / step - 1e-6))) * step
        return padded[:, : len(times)], times


class Stretch(NamedTuple):
    """One channel's unbroken data, and segments of one length within it."""

    data: Real  # (n_epochs, n_times)
    sfreq: float
    bounds: list[tuple[int, int]]

    def segments(self) -> list[Segment]:
        """Cut out the segments, padded with their real surroundings where possible."""
        margin, segments = round(MARGIN * self.sfreq), []
        for start, stop in self.bounds:
            before, after = min(margin, start), min(margin, self.data.shape[1] - stop)
            data = self.data[:, start - before : stop + after]
            segments.append(Segment.from_data(data, self.sfreq, (before, after)))
        return segments

    def decompose(self, band: Band, n_atoms: int) -> list[Atoms]:
        """Find each segment's atoms within a band; their ``row`` is the epoch."""
        segments, support = self.segments(), steep(band).support
        # Room to spare keeps short atoms at one edge from wrapping round to the other.
        rate = max(1.25 * support.width, 32 / segments[0].duration)
        signals, times = zip(*(s.analytic(band, rate) for s in segments), strict=True)
        atoms = matching_pursuit(np.concatenate(signals), times[0], support, n_atoms)
        owners, atoms["row"] = np.divmod(atoms["row"], len(self.data))
        return [atoms[owners == index] for index in range(len(segments))]


def cut_segments(recording: Recording, window: Span, phase_band: Band) -> list[Batch]:
    """Cover each clean stretch with segments of one length, which overlap by half."""
    sfreq, batches, n_scraps = recording.sfreq, [], 0
    length = round(max(_SEGMENT, (MIN_CYCLES + 1) / phase_band.low) * sfreq)
    margin = round(MARGIN * sfreq)
    parts = [
        (c, span) for c in recording.spans for span in recording.counted(window, c)
    ]
    for clean, span in parts:
        if span.length < max(MIN_CYCLES / phase_band.high, MIN_SECONDS) * sfreq:
            n_scraps += 1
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
        logger.info(f"Left out {n_scraps} stretch(es) too short to hold an event.")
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
) -> Iterator[tuple[int, slice, Stretch]]:
    """Yield a channel, the numbers of one batch's segments, and its data there."""
    n_done = 0
    for read, segments in batches:
        numbers = slice(n_done, n_done := n_done + len(segments))
        bounds = [(start - read.start, stop - read.start) for start, stop in segments]
        most = max(_READ // (recording.n_epochs * read.length), 1)
        for some in np.split(channels, range(most, len(channels), most)):
            data = recording.read(some, read).swapaxes(0, 1)
            for channel, own in zip(some.tolist(), data, strict=True):
                yield channel, numbers, Stretch(own, recording.sfreq, bounds)
