"""The last pass of MP-dPAC, which tells coupling from two rhythms of one frequency."""

from collections.abc import Iterator

import numpy as np

from .._checks import logger, warn
from .._inference.null import rank_pvalues
from .._inputs.recording import Recording
from .._inputs.spans import Span
from .._typing import Array
from .refine import Event
from .segment import Segment
from .shift import (
    ENOUGH_SECONDS,
    STEADY,
    Piece,
    Waves,
    background_density,
    score_over_background,
    score_over_shifts,
)

PairEvents = dict[tuple[int, int], list[Event]]  # by seed and target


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
        for waves, alike in _by_frequencies(events, pieces):
            if seconds >= ENOUGH_SECONDS and waves.steadiness < STEADY:
                scores, null = score_over_shifts(waves, alike, len(max_scores))
                np.maximum(max_shifted, null, out=max_shifted)
                judged += [
                    (pair, event, score, max_shifted, False)
                    for event, score in zip(alike, scores, strict=True)
                ]
                continue
            for event in alike:
                slow, _ = data[np.searchsorted(starts, event.stop - 1 / sfreq) - 1]
                density = background_density(slow, sfreq, event.phase_freq)
                score = score_over_background(waves, event, density)
                doubt = not waves.is_confined(event)
                judged.append((pair, event, score, max_scores, doubt))

    kept: PairEvents = {}
    doubts = []
    for pair, event, score, null, doubt in judged:
        pvalue = max(event.corrected, float(rank_pvalues(np.array(score), null)))
        if pvalue <= alpha:
            kept.setdefault(pair, []).append(event._replace(corrected=pvalue))
            doubts.append(doubt)
    _report(len(judged) - len(doubts), sum(doubts))
    return kept


def _by_frequencies(
    events: list[Event], pieces: list[Piece]
) -> Iterator[tuple[Waves, list[Event]]]:
    """Let like events share their waves, which keeps the cost linear in time."""
    groups: dict[tuple[int, int], list[Event]] = {}
    for event in events:
        key = max(round(event.phase_freq), 1), 2 * round(event.amp_freq / 2)
        groups.setdefault(key, []).append(event)
    for freqs, alike in groups.items():
        yield Waves.of(pieces, *freqs), alike


def _report(n_dropped: int, n_doubtful: int) -> None:
    if n_dropped:
        logger.info(
            f"Dropped {n_dropped} event(s) in which the envelope has a rhythm, but "
            "noise or the slow wave of other times fits it as well."
        )
    if n_doubtful:
        warn(
            f"{n_doubtful} event(s) cannot be told from two independent rhythms of one "
            "frequency, which their p-values do not allow for. That takes "
            f"{ENOUGH_SECONDS} s or more of a slow rhythm that drifts or pauses, or "
            "surrogate='epochs'."
        )
