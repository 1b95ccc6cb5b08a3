"""From one segment's atoms to tested events of coupling."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._inference.null import rank_pvalues
from .._typing import Array
from .atoms import Atoms
from .pairs import (
    MIN_CYCLES,
    Rhythm,
    Tones,
    find_carriers,
    find_rhythms,
    phase_tolerance,
    sideband_range,
    slow_wave,
)
from .refine import Event, describe
from .scan import MIN_BLOCKS, BlockScan, EpochScan, scan_windows
from .segment import SKIRT, Segment

SCANS: dict[str, type[BlockScan | EpochScan]] = {
    "blocks": BlockScan,
    "epochs": EpochScan,
}
_LEAST_SIDEBAND_SHARE = 0.12


@dataclass(frozen=True)
class EventSearch:
    """What to look for, and how to test it."""

    phase_band: Band
    amp_band: Band
    lowpass: float
    n_atoms: int
    surrogate: str
    n_surrogates: int
    alpha: float
    seed: int

    def can_pair(self, phase_freq: float, amp_freq: float) -> bool:
        """Say whether the sidebands lie above the slow wave and within the data."""
        band = sideband_range(amp_freq, phase_freq)
        return bool(
            abs(amp_freq - self.amp_band.centre) <= self.amp_band.width / 2 + 0.5
            and band.low - SKIRT >= phase_freq + phase_tolerance(phase_freq)
            and band.high <= self.lowpass
        )


class Findings(NamedTuple):
    """One segment's share of the test."""

    events: list[Event]  # those that may yet pass the correction over all segments
    max_scores: Array  # (n_surrogates,), over all pairs and windows tried
    n_tested: int


def find_events(
    slow: Atoms, fast: Atoms, segment: Segment, search: EventSearch
) -> Findings:
    """Test the slow atoms of one channel against the fast ones of ``segment``."""
    n_epochs, tones = len(segment.spectrum), Tones(fast, segment)
    max_scores, tested = np.zeros(search.n_surrogates), []
    for rhythm in find_rhythms(slow, search.phase_band, segment.duration, n_epochs):
        for event, null in _test_rhythm(rhythm, slow, fast, tones, search):
            max_scores = np.maximum(max_scores, null)
            tested.append(event)
    scores = np.array([event.score for event in tested])
    hopeful = rank_pvalues(scores, max_scores) <= search.alpha
    events = []
    for event in itertools.compress(tested, hopeful):
        isolated = tones.isolate(event.phase_freq, event.amp_freq)
        event = describe(event, slow, fast, isolated)
        if event.sideband_share >= _LEAST_SIDEBAND_SHARE:
            events.append(event)
    return Findings(events, max_scores, len(tested))


def _test_rhythm(
    rhythm: Rhythm, slow: Atoms, fast: Atoms, tones: Tones, search: EventSearch
) -> Iterator[tuple[Event, Array]]:
    """Yield each carrier's best window, and the best score of each surrogate."""
    freq, scan = rhythm.freq, None
    # At twice its bandwidth an envelope's values are independent, and can be shuffled.
    rate = sideband_range(0, freq).width + SKIRT / 2
    shortest = max(math.ceil(MIN_CYCLES * rate / freq), MIN_BLOCKS)
    for carrier in find_carriers(fast, rhythm.start, rhythm.stop):
        if not search.can_pair(freq, carrier):
            continue
        band = sideband_range(carrier, freq)
        segment = tones.isolate(freq, carrier)
        amplitude, times = segment.envelope(band, Band(0, rate / 2), rate)
        if scan is None:
            span = _at_least(shortest, times, rhythm.start, rhythm.stop)
            if len(times) < shortest:
                return
            windows = scan_windows(span.stop - span.start, shortest)
            wave = slow_wave(slow, freq, times[span], len(amplitude))
            n_draws = 1 + search.n_surrogates
            scan = SCANS[search.surrogate](wave, windows, n_draws, search.seed)
        scores = scan(amplitude[:, span])
        best = scores.max(axis=1)
        start, stop = times[span][windows[scores[0].argmax()] - [0, 1]]
        pvalue = float(rank_pvalues(best[0], best[1:]))
        yield Event(freq, carrier, start, stop, float(best[0]), pvalue), best[1:]


def _at_least(n_samples: int, times: Array, start: float, stop: float) -> slice:
    """Select the samples of a span, widened if they are too few."""
    first, last = np.searchsorted(times, [start, stop])
    length = max(last - first, n_samples)
    first = min(max((first + last - length) // 2, 0), len(times) - length)
    return slice(int(first), int(first + length))
