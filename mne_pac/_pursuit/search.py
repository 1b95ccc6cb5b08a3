"""The search for the best-coupled window, run alike on the data and on surrogates.

A score is about minus the logarithm of the chance of so good a fit in one window. So
windows of any length, and any frequencies, can share one maximum.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._analytic.filters import Band
from .._coupling.surrogates import draw_orders
from .._inference.null import rank_pvalues
from .._typing import Array, Positions
from .atoms import Atoms
from .candidates import (
    Rhythm,
    Tones,
    find_carriers,
    find_rhythms,
    phase_tolerance,
    sideband_range,
    slow_wave,
)
from .events import Event, measure_event
from .segments import MIN_CYCLES, SKIRT, Segment

_LEAST_SIDEBAND_SHARE = 0.12  # below it, an event is a beat of two tones
_MIN_BLOCKS = 8  # in a window
_GROWTH = 1.4  # from one window length to the next
_MOST_EPOCHS = 40  # that swap among themselves, which keeps the cost linear
_RIPPLE = 0.05  # of the mean envelope: what the filters' ringing could fake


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
        event = measure_event(event, slow, fast, isolated)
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
    shortest = max(math.ceil(MIN_CYCLES * rate / freq), _MIN_BLOCKS)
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
            kind = BlockScan if search.surrogate == "blocks" else EpochScan
            scan = kind(wave, windows, 1 + search.n_surrogates, search.seed)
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


@lru_cache(maxsize=1024)
def scan_windows(n_times: int, shortest: int) -> Positions:
    """List ``(start, stop)`` of windows from the whole span down to the shortest."""
    n_lengths = math.ceil(math.log(n_times / shortest, _GROWTH)) + 1
    windows = []
    for length in np.unique(np.geomspace(n_times, shortest, n_lengths).round()):
        n_starts = math.ceil(3 * (n_times - length) / length) + 1
        starts = np.linspace(0, n_times - length, n_starts).round()
        windows.append(np.column_stack([starts, starts + length]))
    return np.concatenate(windows).astype(np.intp)


class _Scan:
    """A slow wave ``(n_epochs, n_times)`` cut into windows, ready for any envelope."""

    def __init__(self, wave: Array, windows: Positions) -> None:
        samples = np.arange(wave.shape[1])[:, np.newaxis]
        self.inside = (samples >= windows[:, 0]) & (samples < windows[:, 1])
        self.lengths = self.inside.sum(axis=0)
        means = wave @ self.inside / self.lengths
        # (n_epochs, n_times, n_windows); centring the wave centres the envelope too.
        self.waves = (wave[..., np.newaxis] - means[:, np.newaxis]) * self.inside


class BlockScan(_Scan):
    """Score windows by regression on the phase; surrogates shuffle blocks of time.

    Each value of the envelope must stand for one block, independent of the next.
    """

    def __init__(
        self, wave: Array, windows: Positions, n_draws: int, seed: int
    ) -> None:
        super().__init__(wave, windows)
        n_epochs, n_times = wave.shape
        cosines = _unit(self.waves.real)
        sines = self.waves.imag
        sines = _unit(sines - cosines * (cosines * sines).sum(axis=(0, 1)))
        # One product gives the fit, and the share of the windows' means in the squares.
        means = np.broadcast_to(self.inside / np.sqrt(self.lengths), cosines.shape)
        basis = np.concatenate([cosines, sines, means], axis=2, dtype=np.float32)
        self.basis = basis.mT
        self.masks = self.inside.T.astype(np.float32)
        lengths = self.lengths[:, np.newaxis].astype(np.float32)
        self.ripple = n_epochs * lengths * _RIPPLE**2
        self.n_free = n_epochs * (lengths - 1) - 2
        self.n_draws = n_draws
        self.orders = _permutations(n_times, n_draws + n_epochs, seed)

    def __call__(self, amplitude: Array) -> NDArray[np.float32]:
        """Score ``(n_draws, n_windows)``; draw 0 is the data as they are."""
        fitted, total = np.float32(0), self.ripple
        for epoch, values in enumerate(_relative(amplitude).astype(np.float32)):
            draws = values.take(self.orders[epoch : epoch + self.n_draws])
            draws[0] = values
            sums = (self.basis[epoch] @ draws.T).reshape(3, -1, self.n_draws)
            fitted = fitted + sums[:2]
            total = self.masks @ np.square(draws).T - np.square(sums[2]) + total
        cosine, sine = np.square(fitted)
        return (-self.n_free / 2 * np.log(1 - (cosine + sine) / total)).T


class EpochScan(_Scan):
    """Score windows by how well epochs agree in phase; surrogates swap the epochs."""

    def __init__(
        self, wave: Array, windows: Positions, n_draws: int, seed: int
    ) -> None:
        # What is locked to the stimulus would score in every draw, and mask the rest.
        super().__init__(wave - wave.mean(axis=0), windows)
        self.groups, self.matchings = _matchings(len(wave), n_draws, seed)
        by_time = self.waves.transpose(1, 0, 2).astype(np.complex64)
        self.columns = [
            by_time.take(group, axis=1).reshape(len(by_time), -1).view(np.float32)
            for group in self.groups
        ]
        # An epoch counts as far as its slow atoms are present in the window.
        power = (abs(self.waves) ** 2).sum(axis=1) + 1e-12
        shares = (power / power.sum(axis=0)).astype(np.float32)
        self.n_effective = 1 / (shares**2).sum(axis=0)
        self.shares = shares[np.concatenate([np.tile(g, len(g)) for g in self.groups])]

    def __call__(self, amplitude: Array) -> NDArray[np.float32]:
        """Score ``(n_draws, n_windows)``; draw 0 is the data as they are."""
        values = _relative(amplitude)
        values = (values - values.mean(axis=0)).astype(np.float32)
        n_windows = len(self.lengths)
        vectors = np.concatenate(
            [
                (values[group] @ columns).reshape(-1, 2 * n_windows)
                for group, columns in zip(self.groups, self.columns, strict=True)
            ]
        )
        weighted = vectors.view(np.complex64) * self.shares
        total = (self.matchings @ vectors).view(np.complex64)
        overlap = (self.matchings @ weighted.view(np.float32)).view(np.complex64)
        squares = self.matchings @ abs(vectors.view(np.complex64)) ** 2
        # The scatter of the epochs' vectors around their shares of the total.
        scatter = squares - 2 * (overlap * total.conj()).real
        scatter += abs(total) ** 2 / self.n_effective
        # In stimulus-locked data only rounding is left, which must not pass for signal.
        scatter = np.maximum(scatter, 1e-4 * squares + (1e-4 * self.lengths) ** 2)
        ratio = abs(total) ** 2 / (self.n_effective * scatter)
        return ((self.n_effective - 1) * np.log1p(ratio)).astype(np.float32)


def _relative(amplitude: Array) -> Array:
    """Express an envelope as its departure from its mean, whatever its unit."""
    return amplitude / (amplitude.mean() or 1) - 1


def _unit(columns: Array) -> Array:
    return columns / np.sqrt((columns**2).sum(axis=(0, 1)) + 1e-6)


@lru_cache(maxsize=256)
def _permutations(n_items: int, n_draws: int, seed: int) -> Positions:
    """Draw orders that every channel and candidate of this length will share."""
    orders = np.tile(np.arange(n_items), (n_draws, 1))
    return np.random.default_rng([seed, n_items]).permuted(orders, axis=1)


@lru_cache(maxsize=4)
def _matchings(
    n_epochs: int, n_draws: int, seed: int
) -> tuple[list[Positions], sparse.csr_array]:
    """Group the epochs, and mark which (fast, slow) pairs of them each draw sums."""
    groups = np.array_split(np.arange(n_epochs), math.ceil(n_epochs / _MOST_EPOCHS))
    rng, blocks = np.random.default_rng(seed), []
    for size in map(len, groups):
        partners = draw_orders(n_draws, size, rng)
        cells = (np.arange(size) * size + partners).ravel()
        parts = (np.ones(cells.size, np.float32), cells, np.arange(n_draws + 1) * size)
        blocks.append(sparse.csr_array(parts, shape=(n_draws, size**2)))
    return groups, sparse.hstack(blocks, format="csr")
