"""What annotations say of the time: BAD spans, joins, and the periods asked for."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import mne

from .._checks import listing, warn

During = str | Sequence[str] | None

# As MNE, EEGLAB and BrainVision mark a jump in time or in level.
_JOINS = ("edge", "boundary", "new segment", "dc correction")
_NUMERIC_JOINS = ("-99", "-99.0")  # EEGLAB's boundary, where events are numbers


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


def is_join(description: str) -> bool:
    """Tell whether an annotation marks a break between two pieces of data."""
    text = _plain(description)
    return text.startswith(_JOINS) or text in _NUMERIC_JOINS


def is_only_a_join(description: str) -> bool:
    """Tell a join's own mark from a name that merely begins like it, as "edge_left"."""
    return _plain(description).split("/")[0] in (
        *_JOINS,
        *_NUMERIC_JOINS,
        "edge boundary",
    )


def is_bad(description: str) -> bool:
    """Tell whether an annotation marks time that must not be used."""
    return _plain(description).startswith("bad")


def _plain(description: str) -> str:
    # In BrainVision files, every annotation that is not a trigger becomes a comment.
    return description.lower().removeprefix("comment/")


def _gap(description: str, start: float, length: float) -> Span | None:
    """Find the samples that an annotation takes out. A join takes none, but splits."""
    if is_join(description):
        sample = math.floor(start + 0.51)  # EEGLAB marks half-way between two samples
        return Span(sample, sample)
    return Span(round(start), round(start + length)) if is_bad(description) else None


def _between(gaps: Iterable[Span], n_times: int) -> tuple[Span, ...]:
    spans, position = [], 0
    for start, stop in sorted([*gaps, Span(n_times, n_times)]):
        if position < min(start, n_times):
            spans.append(Span(position, min(start, n_times)))
        position = max(position, stop)
    return tuple(spans)


def _in_samples(raw: mne.io.BaseRaw) -> Iterable[tuple[str, float, float]]:
    """Give each annotation's description, first sample and length."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    starts, lengths = (marks.onset - raw.first_time) * sfreq, marks.duration * sfreq
    return zip(marks.description.tolist(), starts, lengths, strict=True)


def clean_spans(raw: mne.io.BaseRaw, names: Sequence[str]) -> tuple[Span, ...]:
    """Split a Raw at its joins, and leave out the BAD spans of the named channels."""
    picked, shared, partial, culprits = set(names), [], [], set[str]()
    for mark, tied in zip(_in_samples(raw), raw.annotations.ch_names, strict=True):
        if (gap := _gap(*mark)) is None:
            continue
        if not tied or not gap.length or picked.issubset(tied):
            shared.append(gap)
        elif picked.intersection(tied):
            partial.append(gap)
            culprits.update(picked.intersection(tied))
    n_times = int(raw.n_times)
    if not (spans := _between(shared + partial, n_times)):
        raise ValueError("The whole recording is annotated as BAD: nothing is left.")
    if n_lost := total_length(_between(shared, n_times)) - total_length(spans):
        warn(
            f"The BAD spans that are tied to {listing(sorted(culprits))} are cut from "
            f"all picked channels, which lose {n_lost / raw.info['sfreq']:.4g} s. To "
            "keep that time, analyse the other channels apart, with picks."
        )
    return spans


def joined_runs(raw: mne.io.BaseRaw) -> tuple[Span, ...]:
    """Split a Raw at its joins alone."""
    gaps = (_gap(*mark) for mark in _in_samples(raw) if is_join(mark[0]))
    return _between(filter(None, gaps), int(raw.n_times))


def annotated_spans(raw: mne.io.BaseRaw, names: Sequence[str]) -> tuple[Span, ...]:
    """Find the time under some annotations. Those that touch become one span."""
    known = sorted(set(raw.annotations.description.tolist()))
    wanted = set()
    for name in names:
        if not (matches := matching_descriptions(name, known)):
            there = f"There are {listing(known, 30)}" if known else "It has none"
            raise ValueError(
                f"during={name!r} is not among the recording's annotations. {there}."
            )
        wanted.update(matches)
    spans: list[Span] = []
    for text, start, length in sorted(_in_samples(raw), key=lambda mark: mark[1]):
        span = Span(round(start), round(start + length))
        if text not in wanted or not span.length:
            continue
        if spans and span.start <= spans[-1].stop + 1:  # onsets are often rounded
            span = Span(spans[-1].start, max(spans.pop().stop, span.stop))
        spans.append(span)
    if total_length(spans) <= len(spans):
        raise ValueError(
            f"The annotations {listing(names)} mark instants, so no time lies under "
            "them. Give them a length with raw.annotations.set_durations, or cut "
            "Epochs around them."
        )
    return tuple(spans)


def matching_descriptions(name: str, known: Sequence[str]) -> list[str]:
    """Match a description exactly, or else by its tags: "go" takes "go/left"."""
    if name in known:
        return [name]
    return [text for text in known if set(name.split("/")) <= set(text.split("/"))]


def parse_during(during: During) -> tuple[str, ...]:
    """Read the ``during`` option as a tuple of descriptions, empty for all the time."""
    if during is None:
        return ()
    many = isinstance(during, Iterable) and not isinstance(during, str)
    names = list(during) if many else [during]
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError(
            "during must be an annotation's description or a list of them, such as "
            f"'N2' or ['N2', 'N3']. Got {during!r}. For times, use tmin and tmax."
        )
    return tuple(map(str, names))


def total_length(spans: Iterable[Span]) -> int:
    """Count the samples of spans that do not overlap."""
    return sum(span.length for span in spans)
