"""Making one event of the many atom pairs and segments that have found it."""

from .pairs import CARRIER_SPACING, phase_tolerance, sideband_range
from .refine import Event

_BALANCED = 0.3  # the weaker sideband's share, from which an event is surely no beat


def merge_events(events: list[Event]) -> list[Event]:
    """Join the overlapping pieces of each event, and drop its echoes and beats."""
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
            elif not any(_echoes(event, other) for other in kept):
                kept.append(event)
        merged += kept
    return merged


def _merit(event: Event) -> float:
    """Rank views of one event: well supported, and centred on the carrier."""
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


def _echoes(event: Event, stronger: Event) -> bool:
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
