"""A second test of events, for what shuffled blocks cannot rule out.

Shuffling destroys the envelope's own rhythm, so for a few cycles any slow wave of that
frequency beats the surrogates. A shift in time keeps both rhythms. Where shifts tell
nothing, the slow wave must at least be more than noise.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import fft, signal

from .._analytic.filters import Band
from .._checks import logger, warn
from .._inference.null import rank_pvalues
from .._inputs.recording import Recording
from .._inputs.spans import Span
from .._typing import Array, Complex, Positions, Real
from .candidates import sideband_range
from .events import Event
from .search import scan_windows
from .segments import MIN_CYCLES, Segment

PairEvents = dict[tuple[int, int], list[Event]]  # by seed and target

_ENOUGH_SECONDS = 10  # in all epochs; less has too few different shifts
_STEADY = 0.7  # the steadiness from which a shift changes too little
_RATE = 8  # Hz; the width of the slow band, with its skirts
_LEAST_SHIFT = 1.0  # s
_SLUGGISH = 0.3  # the steadiness from which the shifts are few in effect
_MARGIN = 6  # standard deviations, by which an event must then beat them
_MISFIT = 0.02  # a closer fit is luck, or the filters' doing
_CONFINED = 4  # the slow wave's power within an event, over that outside
_FLANKS = 2.5  # the background is read from f / 2.5 to 2.5 f


def confirm_events(
    found: PairEvents,
    recording: Recording,
    spans: list[Span],
    max_scores: Array,
    alpha: float,
) -> PairEvents:
    """Keep the events that also pass a test which leaves the envelope its rhythm."""
    sfreq = recording.sfreq
    seconds = recording.n_epochs * sum(span.length for span in spans) / sfreq
    starts = [recording.first_time + span.start / sfreq for span in spans]
    max_shifted = np.full(len(max_scores), -np.inf)
    judged = []  # pair, event, score, its null, and whether a doubt remains
    for pair, events in found.items():
        data = [
            [recording.read(np.array([end]), s)[:, 0] for end in pair] for s in spans
        ]
        pieces = [
            Piece(start, *(Segment.from_data(end, sfreq) for end in ends))
            for start, ends in zip(starts, data, strict=True)
        ]
        # Events of like frequencies share their waves, so the cost is linear in time.
        groups: dict[tuple[int, int], list[Event]] = {}
        for event in events:
            freqs = max(round(event.phase_freq), 1), 2 * round(event.amp_freq / 2)
            groups.setdefault(freqs, []).append(event)
        for freqs, alike in groups.items():
            waves = Waves.of(pieces, *freqs)
            if seconds >= _ENOUGH_SECONDS and waves.steadiness < _STEADY:
                scores, null = _score_over_shifts(waves, alike, len(max_scores))
                np.maximum(max_shifted, null, out=max_shifted)
                judged += [
                    (pair, event, score, max_shifted, False)
                    for event, score in zip(alike, scores, strict=True)
                ]
                continue
            for event in alike:
                slow, _ = data[np.searchsorted(starts, event.stop - 1 / sfreq) - 1]
                density = background_density(slow, sfreq, event.phase_freq)
                score = _score_over_background(waves, event, density)
                doubt = not waves.is_confined(event)
                judged.append((pair, event, score, max_scores, doubt))

    kept: PairEvents = {}
    doubts = []
    for pair, event, score, null, doubt in judged:
        pvalue = max(event.corrected, float(rank_pvalues(np.array(score), null)))
        if pvalue <= alpha:
            kept.setdefault(pair, []).append(event._replace(corrected=pvalue))
            doubts.append(doubt)
    if n_dropped := len(judged) - len(doubts):
        logger.info(
            f"Dropped {n_dropped} event(s) in which the envelope has a rhythm, but "
            "noise or the slow wave of other times fits it as well."
        )
    if n_doubtful := sum(doubts):
        warn(
            f"{n_doubtful} event(s) cannot be told from two independent rhythms of one "
            "frequency, which their p-values do not allow for. Use "
            f"{_ENOUGH_SECONDS} s or more of a slow rhythm that drifts or pauses, or "
            "surrogate='epochs'."
        )
    return kept


class Piece(NamedTuple):
    """An unbroken span of a pair of channels."""

    start: float  # s
    slow: Segment
    fast: Segment


class Waves(NamedTuple):
    """A slow wave, and an envelope's ripple at its frequency, over a whole recording.

    Both are ``(n_epochs, n_times)``, analytic, and moved down to 0 Hz.
    """

    slow: Complex
    ripple: Complex
    times: Real
    freq: float

    @classmethod
    def of(cls, pieces: list[Piece], phase_freq: float, amp_freq: float) -> Self:
        """Filter each piece, and join them."""
        band = Band(max(phase_freq - 2, phase_freq / 2), phase_freq + 2)
        parts = []
        for start, slow, fast in pieces:
            wave, times = slow.analytic(band, _RATE)
            envelope = fast.rectified(sideband_range(amp_freq, phase_freq))
            ripple, _ = envelope.analytic(band, _RATE)
            turn = np.exp(-2j * np.pi * phase_freq * (start + times))
            parts.append((wave * turn, ripple * turn, start + times))
        wave, ripple, times = (np.hstack(part) for part in zip(*parts, strict=True))
        return cls(wave, ripple, times, phase_freq)

    @property
    def rate(self) -> float:
        """The sampling rate, in Hz."""
        return float(1 / np.median(np.diff(self.times)))

    def during(self, event: Event) -> slice:
        """Select an event's samples, one at least."""
        first, last = np.searchsorted(self.times, [event.start, event.stop])
        return slice(min(first, last - 1), last)

    @property
    def steadiness(self) -> float:
        """The share of the slow wave's power that one sinusoid explains."""
        wave = self.slow.ravel()
        peak = abs(fft.fft(wave, fft.next_fast_len(4 * wave.size))).max()
        return float(peak**2 / (wave.size * np.vdot(wave, wave).real))

    def is_confined(self, event: Event) -> bool:
        """Say whether the slow wave comes and goes with an event."""
        power, inside = (abs(self.slow) ** 2).mean(axis=0), self.during(event)
        outside = np.delete(power, inside)
        return bool(
            len(outside) >= self.rate / 2
            and power[inside].mean() > _CONFINED * np.median(outside)
        )


def background_density(data: Array, sfreq: float, freq: float) -> float:
    """Estimate the spectral density at a frequency as if it held no rhythm."""
    freqs, density = signal.periodogram(data, sfreq, "hann", nfft=4 * data.shape[-1])
    flanks = np.geomspace(freq / _FLANKS, min(freq * _FLANKS, freqs[-1]), 100)
    levelled = density[:, np.searchsorted(freqs, flanks)] * flanks
    return float(np.median(levelled) / (freq * math.log(2)))  # from median to mean


def _score_over_background(waves: Waves, event: Event, density: float) -> float:
    """Give minus the log of the chance that noise holds so much of the ripple."""
    inside = waves.during(event)
    slow, ripple = waves.slow[:, inside], waves.ripple[:, inside]
    by_chance = 2 * density * waves.rate * np.vdot(ripple, ripple).real
    return float(abs(np.vdot(ripple, slow)) ** 2 / by_chance)


def _score_over_shifts(
    waves: Waves, events: list[Event], n_shifts: int
) -> tuple[Array, Array]:
    """Score events, and the best window anywhere after each shift of the slow wave.

    Both are in standard deviations of the latter, so that all pairs of rhythms can
    share one maximum.
    """
    n_times, size = len(waves.times), waves.slow.size
    shortest = max(math.ceil(MIN_CYCLES * waves.rate / waves.freq), 4)
    windows = scan_windows(n_times, min(shortest, n_times))
    least = min(_LEAST_SHIFT * waves.rate, size / 4)
    shifts = np.linspace(least, size - least, n_shifts).round().astype(int)
    distinct, which = np.unique(shifts, return_inverse=True)
    null = np.array(
        [
            _fit(np.roll(waves.slow, shift), waves.ripple, windows)[0].max()
            for shift in distinct
        ]
    )[which]

    scores, vectors = _fit(waves.slow, waves.ripple, windows)
    mean, spread = null.mean(), null.std() or 1
    (starts, stops), observed = windows.T, []
    sluggish = waves.steadiness > _SLUGGISH
    for event in events:
        # A longer window speaks for an event of its own preferred phase, so that
        # bursts which recur support one another.
        own = waves.during(event)
        shared = np.minimum(stops, own.stop) - np.maximum(starts, own.start)
        covers = shared >= 0.75 * np.minimum(stops - starts, own.stop - own.start)
        vector = np.vdot(waves.ripple[:, own], waves.slow[:, own])
        agrees = abs(np.angle(vectors * vector.conjugate())) < np.pi / 4
        score = (scores[covers & agrees].max(initial=0) - mean) / spread
        too_close = sluggish and score < _MARGIN and not waves.is_confined(event)
        observed.append(-_MARGIN if too_close else score)
    return np.array(observed), (null - mean) / spread


def _fit(slow: Array, ripple: Array, windows: Positions) -> tuple[Array, Array]:
    """Score each window by the waves' coherence, and give their summed product."""

    def sums(values: Array) -> Array:
        running = np.concatenate([[0], values.sum(axis=0).cumsum()])
        return running[windows[:, 1]] - running[windows[:, 0]]

    vectors = sums(slow * ripple.conj())
    powers = sums(abs(slow) ** 2) * sums(abs(ripple) ** 2)
    # Where a channel is flat, only the running sums' rounding is left.
    coherence = abs(vectors) ** 2 / np.maximum(powers, 1e-12 * powers.max())
    n_free = len(slow) * (windows[:, 1] - windows[:, 0]) - 1
    return -n_free * np.log1p(-(1 - _MISFIT) * np.minimum(coherence, 1)), vectors
