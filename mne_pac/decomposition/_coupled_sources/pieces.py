"""Recordings cut into short pieces: some to fit on, and some held out for the test."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..._analytic.filters import Band, flat, invert_band, rounded
from ..._analytic.frames import FrameShape, Framing, Spectra
from ..._inputs.overlap import independent_epochs
from ..._inputs.recording import ENOUGH_EPOCHS, Recording, without_transients
from ..._inputs.spans import Span, total_length
from ..._typing import Array, Mask, Positions

HELD_OUT = 1 / 3
_UNIT = 5.0  # the length of what is held out at a time, in ringing times
_FEWEST_UNITS = 6
_FEWEST_PAIRED = 5  # epochs, which have 120 orders
_GUARD = 0.1  # ringing times that the fit leaves between itself and held-out data
_BATCH = 40.0  # about the most seconds of epochs that are read at once
_GOLDEN = (math.sqrt(5) - 1) / 2


class BandSignals(NamedTuple):
    """Analytic signals at a reduced rate, ``(n_channels, n_epochs, n_times)``."""

    slow: Array
    fast: Array
    sfreq: float


@dataclass(frozen=True, eq=False)
class Piece:
    """Some seconds of continuous data, or a batch of epochs."""

    recording: Recording
    read: Span
    keep: Span
    epochs: Positions
    ringing: float  # how long the slowest filter rings, in seconds

    @property
    def seconds(self) -> float:
        """The time that counts."""
        return len(self.epochs) * self.keep.length / self.recording.sfreq

    @property
    def pairs_epochs(self) -> bool:
        """Whether there are enough epochs to tell what is locked to their events."""
        return len(self.epochs) >= _FEWEST_PAIRED

    def selection(self) -> Recording:
        """Narrow the recording to this piece's epochs."""
        if len(self.epochs) == self.recording.n_epochs:
            return self.recording
        whole = self.recording
        numbers = np.arange(whole.n_epochs + len(whole.dropped))
        others = tuple(np.delete(numbers, whole.epoch_numbers[self.epochs]).tolist())
        source = whole.source[self.epochs]
        return replace(whole, source=source, n_epochs=len(self.epochs), dropped=others)

    def signals(self, slow: Band, fast: Band) -> BandSignals:
        """Filter every channel in both bands."""
        sfreq, data = self.recording.sfreq, self.selection().read(span=self.read)
        # At this rate, nothing in the fast power folds back onto the slow band.
        needed = flat(fast).support.width + rounded(slow).support.high
        decim = max(int(sfreq / needed), 1)
        margin = self.ringing * (0.5 if self.recording.epoched else 1.5)
        start, stop = (sample - self.read.start for sample in self.keep)
        shape = FrameShape(math.inf, margin, taper=margin / 2, whole=math.inf)
        framing = Framing.plan(start, stop, shape, sfreq, decim)
        centred = (data - data[..., :1]).astype(np.float32).swapaxes(0, 1)
        spectra = Spectra(framing.transform(centred, mirror=True), framing, sfreq, None)
        z, g = (
            framing.cores(invert_band(*spectra.filtered(*band), framing.n_fft // decim))
            for band in ((slow, rounded), (fast, flat))
        )
        return BandSignals(z[:, :, 0], g[:, :, 0], sfreq / decim)


class Split(NamedTuple):
    """One recording's pieces. The two lists share no sample."""

    fitted: list[Piece]
    held_out: list[Piece]


def ringing_time(slow_bands: Iterable[Band]) -> float:
    """Give the seconds for which the slowest or narrowest of these filters rings."""
    return max(1.0, *(2 / min(band.centre, band.width) for band in slow_bands))


def split_recording(recording: Recording, window: Span, ringing: float) -> Split:
    """Hold out a third of the time, or of the epochs, from all over the recording."""
    epochs = independent_epochs(recording, window)
    if len(epochs) >= ENOUGH_EPOCHS:
        held = spread(len(epochs), max(round(HELD_OUT * len(epochs)), _FEWEST_PAIRED))
        inner = _guarded(window, recording, ringing)
        return Split(
            epoch_batches(recording, inner, ringing, epochs[~held]),
            epoch_batches(recording, window, ringing, epochs[held]),
        )
    if recording.epoched:
        stretches = [(recording.spans[0], window, epoch) for epoch in epochs]
    else:
        n_edge = round(ringing * recording.sfreq)
        reads, keeps = without_transients(recording, window, n_edge, n_edge)
        stretches = [(*spans, 0) for spans in zip(reads, keeps, strict=True)]
    return _split_time(recording, stretches, ringing)


def epoch_batches(
    recording: Recording, keep: Span, ringing: float, epochs: Positions
) -> list[Piece]:
    """Group epochs into batches of about equal size, of at least ten where possible."""
    size = max(round(_BATCH * recording.sfreq / recording.n_times), ENOUGH_EPOCHS)
    batches = np.array_split(epochs, max(len(epochs) // size, 1))
    return [Piece(recording, recording.spans[0], keep, own, ringing) for own in batches]


def excerpt(pieces: Sequence[Piece], seconds: float) -> list[Piece]:
    """Take pieces from all over, which together last about so long at the most."""
    share = seconds / sum(piece.seconds for piece in pieces)
    chosen = spread(len(pieces), math.ceil(share * len(pieces)))
    return [piece for piece, taken in zip(pieces, chosen, strict=True) if taken]


def _split_time(
    recording: Recording, stretches: list[tuple[Span, Span, int]], ringing: float
) -> Split:
    """Cut stretches into units, hold some out, and join the neighbours that remain."""
    n_total = total_length([keep for _, keep, _ in stretches])
    n_unit = min(_UNIT * ringing * recording.sfreq, n_total / _FEWEST_UNITS)
    units = []
    for number, (_, keep, _) in enumerate(stretches):
        ends = np.linspace(*keep, max(round(keep.length / n_unit), 1) + 1).astype(int)
        units += [(number, Span(*pair)) for pair in pairwise(ends.tolist())]
    held = spread(len(units), round(HELD_OUT * len(units)))
    split, n_margin = Split([], []), round(2 * ringing * recording.sfreq)
    for (number, is_held), run in groupby(
        zip(units, held, strict=True), key=lambda item: (item[0][0], item[1])
    ):
        spans, (around, _, epoch) = [unit[1] for unit, _ in run], stretches[number]
        keep = Span(spans[0].start, spans[-1].stop)
        read = Span(keep.start - n_margin, keep.stop + n_margin).overlap(around)
        keep = keep if is_held else _guarded(keep, recording, ringing)
        piece = Piece(recording, read, keep, np.array([epoch]), ringing)
        (split.held_out if is_held else split.fitted).append(piece)
    return split


def _guarded(keep: Span, recording: Recording, ringing: float) -> Span:
    """Trim both ends, as the fit would learn the noise of the samples just beyond."""
    n_guard = min(round(_GUARD * ringing * recording.sfreq), keep.length // 8)
    return Span(keep.start + n_guard, keep.stop - n_guard)


def spread(n_items: int, n_chosen: int) -> Mask:
    """Choose items evenly, but with no period that a task's rhythm could share."""
    places = (np.arange(n_items) + 1) * _GOLDEN % 1
    return places.argsort().argsort() < n_chosen
