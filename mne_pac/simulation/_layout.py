"""Where a simulated group's coupled sources lie."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_count, check_option, listing
from .._typing import Real
from ._head import Head

SLOW_FREQS = {"delta": 2.0, "theta": 5.5, "alpha": 10.0, "beta": 20.0}
FAST_FREQS = (50, 80)
_ALPHA_SHARE = 3 / 8
_DEEP_SHARE = 0.05

Pairs = int | Sequence[tuple[str, str, str]]


class Link(NamedTuple):
    """A slow source that modulates a fast one."""

    slow_source: int
    fast_source: int
    band: str
    amp_freq: float


def contrast(head: Head) -> Real:
    """Give the size of the gain, with every channel type on the same scale."""
    kinds = np.array(head.sensors.get_channel_types())
    size = np.abs(head.gain)
    for kind in set(kinds):
        size[kinds == kind] /= np.linalg.norm(size[kinds == kind], axis=1).mean()
    return size


def focal_sources(head: Head) -> dict[str, int]:
    """Find, for each channel, the strongest of the sources that it sees best."""
    size = contrast(head)
    best = size.argmax(axis=0)
    return {
        head.sensors.ch_names[channel]: int(
            (size[channel] * (best == channel)).argmax()
        )
        for channel in np.unique(best)
    }


def name_pairs(
    pairs: Pairs, channels: Sequence[str], rng: np.random.Generator
) -> list[tuple[str, str, str]]:
    """Check the pairs that were named, or draw some on channels that all differ."""
    if isinstance(pairs, Sequence) and not isinstance(pairs, str):
        return [_check_pair(pair, channels) for pair in pairs]
    n_pairs = check_count("pairs", pairs)
    if 2 * n_pairs > len(channels):
        raise ValueError(
            f"This head has room for {len(channels) // 2} pairs, got pairs={n_pairs}."
        )
    ends = rng.permutation(len(channels))[: 2 * n_pairs].reshape(-1, 2)
    n_theta = n_pairs - round(_ALPHA_SHARE * n_pairs)
    return [
        (channels[slow], channels[fast], "theta" if index < n_theta else "alpha")
        for index, (slow, fast) in enumerate(ends)
    ]


def _check_pair(pair: Any, channels: Sequence[str]) -> tuple[str, str, str]:
    if np.shape(pair) != (3,):
        raise ValueError(
            "Each pair must be (phase channel, amplitude channel, slow band), such as "
            f"('Fz', 'P3', 'theta'), got {pair!r}."
        )
    check_option("A pair's slow band", pair[2], SLOW_FREQS)
    for name in pair[:2]:
        if name not in channels:
            raise ValueError(
                f"No source of this head is seen best at {name!r}. Choose from "
                f"{listing(channels)}."
            )
    return pair[0], pair[1], pair[2]


def draw_link(slow: int, fast: int, band: str, rng: np.random.Generator) -> Link:
    """Link two sources, at a fast frequency drawn at random."""
    return Link(slow, fast, band, float(rng.integers(*FAST_FREQS, endpoint=True)))


def deep_links(head: Head, rng: np.random.Generator) -> list[Link]:
    """Link, in theta and in alpha, sources from among the nearest to the centre."""
    radii = np.linalg.norm(head.positions - head.positions.mean(axis=0), axis=1)
    deep = np.argsort(radii)[: max(round(_DEEP_SHARE * len(radii)), 1)]
    return [
        draw_link(rng.choice(deep), rng.choice(deep), band, rng)
        for band in ("theta", "alpha")
    ]


def move_sources(
    links: list[Link], share: float, sources: Sequence[int], rng: np.random.Generator
) -> list[Link]:
    """Put each source, with probability ``share``, under some other channel."""

    def place(source: int) -> int:
        if rng.random() >= share or len(sources) == 1:
            return source
        return int(rng.choice([other for other in sources if other != source]))

    return [
        Link(place(link.slow_source), place(link.fast_source), *link[2:])
        for link in links
    ]
