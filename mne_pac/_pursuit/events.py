"""Events that have passed their test: measuring each, and merging the duplicates."""

import math
from typing import NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._typing import Array
from .atoms import Atoms
from .candidates import (
    CARRIER_SPACING,
    find_carriers,
    phase_tolerance,
    sideband_range,
    slow_wave,
)
from .segments import MIN_CYCLES, Segment

_BLUR = 0.2  # s, by which the carrier's narrow filter smears an event's ends
_BALANCED = 0.3  # the weaker sideband's share, from which an event is surely no beat


class Event(NamedTuple):
    """A stretch of coupling; times are in seconds."""

    phase_freq: float
    amp_freq: float
    start: float
    stop: float
    score: float
    pvalue: float
    vector: complex = 0j  # its length is ndPAC, its angle the preferred phase
    carrier_share: float = 1.0  # of the band's power; low if amp_freq is a sideband
    sideband_share: float = 0.5  # the weaker one's, of the coupling; 0 in a beat
    corrected: float = 1.0  # the p-value over the whole search


def measure_event(event: Event, slow: Atoms, fast: Atoms, segment: Segment) -> Event:
    """Refine an event's times and frequencies, and keep its score and p-value."""
    freq = event.phase_freq
    near = fast[abs(fast["freq"] - event.amp_freq) <= CARRIER_SPACING + freq / 4]
    carrier = [*find_carriers(near, event.start, event.stop), event.amp_freq][0]
    band = sideband_range(carrier, freq)
    rate = 4 * band.width
    ripple, times = segment.envelope(band, Band(freq / 2, band.width / 2), rate)
    amplitude, _ = segment.envelope(band, Band(0, rate / 2), rate)
    centre, _ = segment.envelope(Band.around(carrier, 2), Band(0, 6), rate)
    wave = slow_wave(slow, freq, times, len(ripple))

    window = slice(*np.searchsorted(times, [event.start, event.stop]))
    products, power = (ripple * wave).sum(axis=0), (centre**2).mean(axis=0)
    shortest = math.ceil(MIN_CYCLES * rate / freq)
    # Where the carrier is absent, any coupling in its band is another carrier's.
    presence = np.minimum(power / (0.7 * np.quantile(power[window], 0.75)), 1)
    rough = _coupled_span(presence * products, window, shortest)
    # The carrier's narrow filter has blurred the edges, so place them again without it.
    samples, blur = np.arange(len(times)), _BLUR * rate
    nearby = (samples >= rough.start - blur) & (samples < rough.stop + blur)
    span = _coupled_span(nearby * products, rough, shortest)

    wave, amplitude, step = wave[:, span], amplitude[:, span], times[1]
    event = event._replace(
        phase_freq=np.angle(np.vdot(wave[:, :-1], wave[:, 1:])) / (2 * np.pi * step),
        amp_freq=carrier,
        start=span.start * step,
        stop=min(span.stop * step, segment.duration),
        vector=_ndpac_vector(amplitude, wave),
        carrier_share=power[span].mean() / np.mean(amplitude**2),
    )
    return event._replace(sideband_share=_sideband_share(event, slow, segment))


def _coupled_span(products: Array, window: slice, shortest: int) -> slice:
    """Find the span, reaching into a window, where coupling is over half its mean."""
    shortest = min(shortest, len(products))
    latest = max(window.stop - shortest, 0)
    cores = np.arange(min(window.start, latest), latest + 1)
    for _ in range(3):
        mean = products[window].mean()
        gain = np.r_[0, np.cumsum((products * mean.conj()).real - abs(mean) ** 2 / 2)]
        core = cores[(gain[cores + shortest] - gain[cores]).argmax()]
        stop = core + shortest + gain[core + shortest :].argmax()
        window = slice(int(gain[: core + 1].argmin()), int(stop))
    return window


def _ndpac_vector(amplitude: Array, wave: Array) -> complex:
    """Average zscore(A) e^{jφ} over the samples in which the slow atoms are present."""
    presence = abs(wave)
    centred = amplitude - np.average(amplitude, weights=presence)
    deviation = np.sqrt(np.average(centred**2, weights=presence))
    return complex((centred * wave).sum() / (presence.sum() * deviation))


def _sideband_share(event: Event, slow: Atoms, segment: Segment) -> float:
    """Measure the weaker sideband's part: half in modulation, none in a beat."""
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
    return float(min((side / total).real for side in sides))


def merge_events(events: list[Event]) -> list[Event]:
    """Join the overlapping pieces of each event, and drop its copies and beats."""
    merged = []
    for group in _overlapping_groups(events):
        kept: list[Event] = []
        for event in sorted(_without_beats(group), key=_merit, reverse=True):
            pieces = [other for other in kept if _continues(event, other)]
            if pieces:
                kept = [other for other in kept if other not in pieces]
                whole, *rest = sorted(pieces, key=_merit, reverse=True)
                for piece in (event, *rest):
                    whole = _join(whole, piece)
                kept.append(whole)
            elif not any(_copies(event, other) for other in kept):
                kept.append(event)
        merged += kept
    return merged


def _merit(event: Event) -> float:
    """Rank duplicates: the best has a high score, and is centred on the carrier."""
    return event.score * event.carrier_share


def _overlapping_groups(events: list[Event]) -> list[list[Event]]:
    """Split events at the times when none is under way."""
    groups: list[list[Event]] = []
    end = -float("inf")
    for event in sorted(events, key=lambda event: event.start):
        if event.start > end:
            groups.append([])
        groups[-1].append(event)
        end = max(end, event.stop)
    return groups


def _without_beats(events: list[Event]) -> list[Event]:
    """Drop the lopsided events whose band holds the tones of another rhythm's event."""
    sure = [event for event in events if event.sideband_share >= _BALANCED]
    return [
        event
        for event in events
        if event.sideband_share >= _BALANCED
        or not any(_disturbs(other, event) for other in sure)
    ]


def _disturbs(other: Event, event: Event) -> bool:
    """Say whether another rhythm's carrier or sidebands lie in an event's band."""
    band = sideband_range(event.amp_freq, event.phase_freq)
    return (
        _overlap(event, other) > 0
        and abs(event.phase_freq - other.phase_freq) > phase_tolerance(other.phase_freq)
        and abs(event.amp_freq - other.amp_freq) <= band.width / 2 + other.phase_freq
    )


def _overlap(first: Event, second: Event) -> float:
    return min(first.stop, second.stop) - max(first.start, second.start)


def _continues(event: Event, other: Event) -> bool:
    """Say whether two events overlap, at the same frequencies."""
    reach = CARRIER_SPACING + other.phase_freq / 4
    return (
        _overlap(event, other) >= 0
        and abs(event.phase_freq - other.phase_freq) <= 1
        and abs(event.amp_freq - other.amp_freq) <= reach
    )


def _copies(event: Event, stronger: Event) -> bool:
    """Say whether an event sees a stronger one's modulation, through other atoms."""
    duration = event.stop - event.start
    blur = max(phase_tolerance(stronger.phase_freq), 1 / duration)
    if abs(event.vector) < 0.6 * abs(stronger.vector):
        blur *= 3  # faint copies reach as far as a burst's spectral side lobes
    band = sideband_range(stronger.amp_freq, stronger.phase_freq)
    return (
        _overlap(event, stronger) >= duration / 3
        and abs(event.phase_freq - stronger.phase_freq) <= blur
        and band.low <= event.amp_freq <= band.high
    )


def _join(whole: Event, piece: Event) -> Event:
    """Extend an event; the piece counts only for the time that it adds."""
    start, stop = min(whole.start, piece.start), max(whole.stop, piece.stop)
    added = 1 - (whole.stop - whole.start) / (stop - start)
    return whole._replace(
        start=start,
        stop=stop,
        phase_freq=whole.phase_freq + added * (piece.phase_freq - whole.phase_freq),
        amp_freq=whole.amp_freq + added * (piece.amp_freq - whole.amp_freq),
        vector=whole.vector + added * (piece.vector - whole.vector),
    )
