"""The stretches of a Raw that may be filtered: between BAD spans and joins."""

import math
from typing import NamedTuple

import mne

# As MNE, EEGLAB and BrainVision mark a jump in time.
_JOINS = ("edge", "boundary", "new segment")


class Span(NamedTuple):
    """The samples ``start:stop``, counted from the first sample of the data."""

    start: int
    stop: int

    @property
    def length(self) -> int:
        """The number of samples."""
        return max(self.stop - self.start, 0)

    def overlap(self, other: "Span") -> "Span":
        """Keep the samples that lie in both spans."""
        return Span(max(self.start, other.start), min(self.stop, other.stop))


def clean_spans(raw: mne.io.BaseRaw) -> tuple[Span, ...]:
    """Split a Raw at its joins, and leave out its BAD spans."""
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    marks = raw.annotations
    gaps = [(n_times, n_times)]
    for onset, duration, text in zip(
        marks.onset, marks.duration, marks.description, strict=True
    ):
        start = (onset - raw.first_time) * sfreq
        if text.lower().startswith(_JOINS):
            gaps.append((math.floor(start + 0.51),) * 2)  # EEGLAB marks half-way
        elif text.lower().startswith("bad"):
            gaps.append((round(start), round(start + duration * sfreq)))
    spans, position = [], 0
    for start, stop in sorted(gaps):
        if position < min(start, n_times):
            spans.append(Span(position, min(start, n_times)))
        position = max(position, stop)
    if not spans:
        raise ValueError("The whole recording is annotated as BAD: nothing is left.")
    return tuple(spans)
