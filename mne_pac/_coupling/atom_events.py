"""From one segment's atoms to tested events of coupling."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analytic.atoms import Atoms
from .._analytic.filters import Band
from .._analytic.pursuit_segment import SKIRT, Segment
from ..stats._null import rank_pvalues
from .atom_pairs import (
    CARRIER_SPACING,
    MIN_CYCLES,
    Rhythm,
    find_carriers,
    find_rhythms,
    phase_tolerance,
    sideband_range,
    slow_wave,
)
from .atom_scan import MIN_BLOCKS, BlockScan, EpochScan, scan_windows

SCANS = {"blocks": BlockScan, "epochs": EpochScan}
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


class Event(NamedTuple):
    """A stretch of coupling; times are in seconds."""

    phase_freq: float
    amp_freq: float
    start: float
    stop: float
    vector: complex  # its length is ndPAC, its angle the preferred phase
    score: float
    pvalue: float


class Findings(NamedTuple):
    """One segment's share of the test."""

    events: list[Event]  # those that may yet pass the correction over all segments
    max_scores: NDArray[Any]  # (n_surrogates,), over all pairs and windows tried
    n_tested: int


def find_events(
    slow: Atoms, fast: Atoms, segment: Segment, search: EventSearch
) -> Findings:
    """Test the slow atoms of one channel against the fast ones of ``segment``."""
    n_epochs = len(segment.spectrum)
    max_scores, tested = np.zeros(search.n_surrogates), []
    for rhythm in find_rhythms(slow, search.phase_band, segment.duration, n_epochs):
        for event, null in _test_rhythm(rhythm, slow, fast, segment, search):
            max_scores = np.maximum(max_scores, null)
            tested.append(event)
    scores = np.array([event.score for event in tested])
    hopeful = np.flatnonzero(rank_pvalues(scores, max_scores) <= search.alpha)
    events = [_describe(tested[index], slow, fast, segment) for index in hopeful]
    events = [event for event in events if _has_both_sidebands(event, slow, segment)]
    return Findings(events, max_scores, len(tested))


def _test_rhythm(
    rhythm: Rhythm, slow: Atoms, fast: Atoms, segment: Segment, search: EventSearch
) -> Iterator[tuple[Event, NDArray[Any]]]:
    """Yield each carrier's best window, and the best score of each surrogate."""
    freq, scan = rhythm.freq, None
    # At twice its bandwidth an envelope's values are independent, and can be shuffled.
    rate = sideband_range(0, freq).width + SKIRT / 2
    shortest = max(math.ceil(MIN_CYCLES * rate / freq), MIN_BLOCKS)
    for carrier in find_carriers(fast, rhythm.start, rhythm.stop):
        if not search.can_pair(freq, carrier):
            continue
        band = sideband_range(carrier, freq)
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
        yield Event(freq, carrier, start, stop, 0j, float(best[0]), pvalue), best[1:]


def _at_least(n_samples: int, times: NDArray[Any], start: float, stop: float) -> slice:
    """Select the samples of a span, widened if they are too few."""
    first, last = np.searchsorted(times, [start, stop])
    length = max(last - first, n_samples)
    first = min(max((first + last - length) // 2, 0), len(times) - length)
    return slice(int(first), int(first + length))


def _describe(event: Event, slow: Atoms, fast: Atoms, segment: Segment) -> Event:
    """Refine an event's times and frequencies. Its score and p-value stay as tested."""
    freq = event.phase_freq
    near = fast[abs(fast["freq"] - event.amp_freq) <= CARRIER_SPACING + freq / 4]
    carrier = [*find_carriers(near, event.start, event.stop), event.amp_freq][0]
    band = sideband_range(carrier, freq)
    rate = 4 * band.width
    ripple, times = segment.envelope(band, Band(freq / 2, band.width / 2), rate)
    wave = slow_wave(slow, freq, times, len(ripple))
    span = _coupled_span(
        (ripple * wave).sum(axis=0),
        slice(*np.searchsorted(times, [event.start, event.stop])),
        math.ceil(MIN_CYCLES * rate / freq),
    )
    wave, step = wave[:, span], times[1]
    amplitude = segment.envelope(band, Band(0, rate / 2), rate)[0][:, span]
    return event._replace(
        phase_freq=np.angle(np.vdot(wave[:, :-1], wave[:, 1:])) / (2 * np.pi * step),
        amp_freq=carrier,
        start=span.start * step,
        stop=min(span.stop * step, segment.duration),
        vector=_ndpac_vector(amplitude, wave),
    )


def _coupled_span(products: NDArray[Any], window: slice, shortest: int) -> slice:
    """Find the span around a window where coupling exceeds half of its own mean."""
    for _ in range(3):
        mean = products[window].mean()
        gain = np.r_[0, np.cumsum((products * mean.conj()).real - abs(mean) ** 2 / 2)]
        middle = (window.start + window.stop) // 2
        latest_start = max(min(middle - shortest // 2, len(products) - shortest), 0)
        earliest_stop = min(latest_start + shortest, len(products))
        window = slice(
            int(gain[: latest_start + 1].argmin()),
            int(earliest_stop + gain[earliest_stop:].argmax()),
        )
    return window


def _ndpac_vector(amplitude: NDArray[Any], wave: NDArray[Any]) -> complex:
    """Average zscore(A) e^{jφ} over the samples in which the slow atoms are present."""
    presence = abs(wave)
    centred = amplitude - np.average(amplitude, weights=presence)
    deviation = np.sqrt(np.average(centred**2, weights=presence))
    return complex((centred * wave).sum() / (presence.sum() * deviation))


def _has_both_sidebands(event: Event, slow: Atoms, segment: Segment) -> bool:
    """Tell modulation from the beat of two tones, which has one sideband only."""
    freq, carrier = event.phase_freq, event.amp_freq
    whole = sideband_range(carrier, freq)
    lower, upper = (
        Band(whole.low, carrier + freq / 4),
        Band(carrier - freq / 4, whole.high),
    )
    powers = []
    for band in (whole, lower, upper):
        analytic, times = segment.analytic(band, 4 * whole.width)
        powers.append(abs(analytic) ** 2)
    inside = (times >= event.start) & (times < event.stop)
    wave = slow_wave(slow, freq, times[inside], len(analytic))
    wave -= wave.mean(axis=1, keepdims=True)
    total, *sides = (np.sum(power[:, inside] * wave) for power in powers)
    return min((side / total).real for side in sides) >= _LEAST_SIDEBAND_SHARE
