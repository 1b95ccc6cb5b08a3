"""Which epochs share samples, and so are not independent of each other.

The data decide this, because event samples can mislead: ``EpochsArray`` makes them up,
and ``concatenate_epochs`` moves those of each set past the set before it.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import logger
from .._typing import Array, Positions, Real
from .recording import Recording
from .spans import Span

FEWEST_APART = 6  # epochs without overlap that can still be paired in enough ways
_NEGLIGIBLE = 0.02  # of a window, such as one sample at either end
_N_CHANNELS = 3  # that are looked at
_N_MATCHED = 12  # samples by which the start of an epoch is recognised in another
_PRECISION = 1e-4  # relative; files in single precision round by less
_CONFIRMING = 0.4  # the correlation of supposedly shared samples that bears events out

# Two epochs, and the samples by which the second starts after the first.
Link = tuple[int, int, int]


def independent_epochs(
    recording: Recording, window: Span | None = None, channels: Array | None = None
) -> Positions:
    """Choose as many epochs as can be had that share no samples within ``window``."""
    length = recording.n_times if window is None else window.length
    return keep_apart(epoch_starts(recording, channels), length, log=True)


def epoch_starts(recording: Recording, channels: Array | None = None) -> Positions:
    """Place the epochs on one axis, in samples, overlapping where they share data."""
    n_epochs, n_times = recording.n_epochs, recording.n_times
    if n_epochs == 1 or n_times < 2 * _N_MATCHED:
        return np.arange(n_epochs) * 2 * n_times
    channels = np.arange(len(recording.picks)) if channels is None else channels
    steps = np.diff(recording.read(channels[:: -(-len(channels) // _N_CHANNELS)]))
    sizes = steps.std(axis=(0, 2))
    # Unequal weights keep the channels of an average reference from cancelling.
    weights = np.sqrt(np.arange(1, len(sizes) + 1)) / np.where(sizes > 0, sizes, np.inf)
    steps = weights @ steps
    links = chain(_links_by_events(recording, steps), _links_by_values(np.diff(steps)))
    return _place(links, n_epochs, n_times)


def keep_apart(starts: Array, length: float, *, log: bool = False) -> Positions:
    """Choose the most epochs whose windows of ``length`` do not overlap.

    Each row of ``starts`` places the same epochs, and must be satisfied.
    """
    starts, least = np.atleast_2d(starts), (1 - _NEGLIGIBLE) * length
    kept = np.arange(starts.shape[1])
    for row in starts:
        candidates = kept[np.argsort(row[kept], kind="stable")]
        chosen = [candidates[0]]
        for epoch in candidates[1:]:
            if row[epoch] - row[chosen[-1]] >= least:
                chosen.append(epoch)
        kept = np.sort(chosen)
    if log and len(kept) < starts.shape[1]:
        logger.info(
            f"The {starts.shape[1]} epochs overlap or repeat, so the test uses "
            f"{len(kept)} of them that share no samples."
        )
    return kept


def shared_samples(starts: Array, n_times: int) -> Positions:
    """Pick one copy to stand for each sample that several epochs hold.

    Returns ``(n_epochs, n_times)``: the flat position of that copy, for every sample.
    Copies come from as few epochs as possible, and from as near their middles.
    """
    order = np.argsort(starts, kind="stable")
    ordered, cover = starts[order], [0]
    while cover[-1] < len(order) - 1:
        reachable = np.searchsorted(ordered, ordered[cover[-1]] + n_times, "right")
        cover.append(max(int(reachable) - 1, cover[-1] + 1))
    centres = ordered[cover] + (n_times - 1) / 2
    samples = starts[:, np.newaxis] + np.arange(n_times)
    owners = order[cover][np.searchsorted((centres[1:] + centres[:-1]) / 2, samples)]
    return owners * n_times + samples - starts[owners]


def _links_by_events(recording: Recording, steps: Real) -> list[Link]:
    """Link the epochs whose events lie close, if the data bear that out.

    This also finds the overlap of epochs that were filtered or resampled after cutting.
    """
    events, sfreq = recording.epoch_labels()["events"], recording.sfreq
    if events is None or (np.diff(events[:, 0]) == 1).all():  # as EpochsArray has them
        return []
    # Events keep the sampling rate of the Raw, which no public attribute gives.
    event_rate = float(np.ravel(getattr(recording.source, "_raw_sfreq", sfreq))[0])
    onsets = np.rint(events[:, 0] * sfreq / event_rate).astype(int)
    n_times, links, correlations = steps.shape[1], [], []
    for first, second in pairwise(np.argsort(onsets, kind="stable").tolist()):
        if (lag := onsets[second] - onsets[first]) < n_times - _N_MATCHED:
            ours, theirs = steps[first, lag:], steps[second, : n_times - lag]
            links.append((first, second, lag))
            correlations.append(ours @ theirs / (_norm(ours) * _norm(theirs) or 1))
    return links if links and np.median(correlations) > _CONFIRMING else []


def _links_by_values(bends: Real) -> Iterator[Link]:
    """Look for the first samples of each epoch in all others.

    ``bends`` are second differences, which neither baselines nor detrending change.
    """
    runs = sliding_window_view(bends, _N_MATCHED, axis=1)
    keys = runs[..., 0] + np.sqrt(2) * runs[..., 5] + np.pi * runs[..., -1]
    tolerance = _PRECISION * abs(runs[:, 0]).mean()

    def same(epochs: Array, lags: Array, others: Array) -> Array:
        differences = abs(runs[epochs, lags] - runs[others, 0])
        return differences.max(axis=1) <= 10 * tolerance

    # A start that recurs within its own epoch is flat or periodic, and proves nothing.
    epochs, lags = np.nonzero(abs(keys - keys[:, :1]) <= tolerance)
    unique = np.flatnonzero(np.bincount(epochs[same(epochs, lags, epochs)]) == 1)
    sought = unique[np.argsort(keys[unique, 0])]
    first_keys = np.append(keys[sought, 0], np.inf)
    places = np.searchsorted(first_keys, keys - tolerance)
    epochs, lags = np.nonzero(first_keys[places] <= keys + tolerance)
    while len(epochs):
        others = sought[places[epochs, lags]]
        for hit in np.flatnonzero(same(epochs, lags, others) & (epochs != others)):
            first, second, lag = epochs[hit], others[hit], lags[hit]
            ours, theirs = bends[first, lag:], bends[second, : bends.shape[1] - lag]
            if _norm(ours - theirs) <= _PRECISION * _norm(ours):
                yield first, second, lag
        places[epochs, lags] += 1  # repeated epochs have equal keys: try the next too
        more = first_keys[places[epochs, lags]] <= keys[epochs, lags] + tolerance
        epochs, lags = epochs[more], lags[more]


def _place(links: Iterable[Link], n_epochs: int, n_times: int) -> Positions:
    """Lay linked epochs out together, and far from all others."""
    starts, chains = np.zeros(n_epochs, int), np.arange(n_epochs)
    for first, second, lag in links:
        if chains[first] != chains[second]:
            moved = chains == chains[second]
            starts[moved] += starts[first] + lag - starts[second]
            chains[moved] = chains[first]
    return starts + chains * (np.ptp(starts) + 2 * n_times)


def _norm(values: Real) -> float:
    return float(np.linalg.norm(values))
