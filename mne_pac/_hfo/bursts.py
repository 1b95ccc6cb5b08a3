"""The samples of highest fast amplitude, and the bursts that they form."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._analytic.filters import Band, Design, Response, band_analytic, flat, rounded
from .._typing import Array


class Stretch(NamedTuple):
    """Three nested ranges of samples of the recording, each a start and a stop."""

    read: tuple[int, int]  # filtered as one piece
    marked: tuple[int, int]  # where the fast filter has settled: bursts are listed
    kept: tuple[int, int]  # where the slow filter has too: samples count


@dataclass(frozen=True, eq=False)
class Stretches:
    """The clean stretches of a channel, which are laid end to end in one row."""

    parts: tuple[Stretch, ...]
    sfreq: float
    edge: float  # seconds for which the slow filter rings

    @cached_property
    def bounds(self) -> Array:
        """Where each stretch starts in the row, and where the last one stops."""
        return np.cumsum([0] + [part.read[1] - part.read[0] for part in self.parts])

    @cached_property
    def marked(self) -> Array:
        """The mask of the row's samples that may be part of a burst."""
        return self._mask([part.marked for part in self.parts])

    @cached_property
    def kept(self) -> Array:
        """The mask of the row's samples that count."""
        return self._mask([part.kept for part in self.parts])

    @cached_property
    def n_kept(self) -> int:
        """The number of samples that count."""
        return int(self.kept.sum())

    @property
    def duration(self) -> float:
        """The seconds that count."""
        return self.n_kept / self.sfreq

    def times(self, positions: Array) -> Array:
        """Turn positions in the row into seconds from the recording's first sample."""
        part = np.searchsorted(self.bounds, positions, side="right") - 1
        starts = np.array([part.read[0] for part in self.parts])
        return (positions - self.bounds[part] + starts[part]) / self.sfreq

    def amplitude(self, row: Array, band: Band) -> Array:
        """Take a band's envelope."""
        return np.abs(self._analytic(row, {band: flat})[0])

    def phasors(self, row: Array, band: Band) -> Array:
        """Take a band's e^{jφ}, which is quicker than by way of the phase."""
        (analytic,) = self._analytic(row, {band: rounded})
        analytic[analytic == 0] = 1  # a flat stretch has the phase 0
        return np.sign(analytic)

    def amplitude_and_phase(
        self, row: Array, amp_band: Band, phase_band: Band
    ) -> tuple[Array, Array]:
        """Take one band's envelope and another's phase in radians, from one FFT."""
        fast, slow = self._analytic(row, {amp_band: flat, phase_band: rounded})
        return np.abs(fast), np.angle(slow)

    def _analytic(self, row: Array, designs: dict[Band, Design]) -> Array:
        def design(band: Band) -> Response:
            return designs[band](band)

        pad = 2 * self.edge
        pieces = [
            band_analytic(piece, self.sfreq, [*designs], design=design, pad=pad)
            for piece in np.split(row, self.bounds[1:-1])
        ]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)

    def _mask(self, ranges: list[tuple[int, int]]) -> Array:
        mask = np.zeros(self.bounds[-1], bool)
        for part, bound, (start, stop) in zip(
            self.parts, self.bounds, ranges, strict=False
        ):
            offset = bound - part.read[0]
            mask[start + offset : stop + offset] = True
        return mask


class Bursts(NamedTuple):
    """One channel's bursts."""

    onset: Array  # seconds from the recording's first sample
    duration: Array
    amplitude: Array  # at the burst's peak
    phase: Array  # there; NaN where the slow filter has not settled
    peak: Array  # its position in the row


def count_top(n_samples: int, percent: float) -> int:
    """Count the samples in the top ``percent``."""
    return max(round(n_samples * percent / 100), 1)


def largest(values: Array, count: int) -> Array:
    """Keep the ``count`` largest values, the smallest of them first."""
    first = max(len(values) - count, 0)
    return np.partition(values, first)[first:]


def pooled_threshold(
    amplitudes: Iterable[Array], n_samples: int, percent: float
) -> float:
    """Find the least amplitude in the top ``percent`` of all channels together.

    ``n_samples`` is at least their total length. Only the top is held in memory.
    """
    count, top, n_seen = count_top(n_samples, percent), np.empty(0, np.float32), 0
    for amplitude in amplitudes:
        n_seen += len(amplitude)
        contenders = amplitude if len(top) < count else amplitude[amplitude > top[0]]
        if len(contenders):
            top = largest(np.concatenate([top, contenders]), count).copy()
    return float(largest(top, count_top(n_seen, percent))[0]) if n_seen else np.inf


def burst_gap(amp_band: Band) -> float:
    """Give the seconds within which two peaks of an envelope are one event."""
    return min(max(1 / amp_band.width, 0.01), 0.1)


def find_bursts(
    amplitude: Array, phase: Array, threshold: float, gap: float, stretches: Stretches
) -> Bursts:
    """Join the samples at or above the threshold that lie within ``gap`` seconds."""
    high = np.flatnonzero((amplitude >= threshold) & stretches.marked)
    opens = np.diff(high, prepend=-np.inf) > max(gap * stretches.sfreq, 1)
    firsts, burst = np.flatnonzero(opens), np.cumsum(opens) - 1
    starts, stops = high[opens], high[np.roll(opens, -1)] + 1
    heights = np.maximum.reduceat(amplitude[high], firsts)
    at_peak = np.flatnonzero(amplitude[high] == heights[burst])
    peaks = high[at_peak[np.searchsorted(at_peak, firsts)]]
    return Bursts(
        stretches.times(starts),
        (stops - starts) / stretches.sfreq,
        heights,
        np.where(stretches.kept[peaks], phase[peaks], np.nan),
        peaks,
    )
