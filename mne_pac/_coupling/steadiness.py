"""A look at the data for slow rhythms that surrogates cannot simply break."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._analytic.filters import band_analytic, rounded
from .._inference.rhythms import (
    carry_over,
    epoch_spectra,
    is_locked,
    is_sinusoid,
    peak_shares,
)
from .._inputs.pairs import Pairs
from .._inputs.recording import Recording
from .._inputs.spans import Span
from .._typing import Array, Mask, Positions, Real
from .plan import Grid, Layout
from .surrogates import is_periodic

_LEAST_SECONDS = 4.0  # over less, any rhythm may keep its phase
_MOST_SECONDS = 40.0  # that are looked at
_MOST_TWINS = 16  # pairs of channels that are looked at
_READ = 2**22  # samples at a time
_STEADY_WAVE, _STEADY_ENVELOPE = 0.5, 0.3  # shares of the power; see peak_shares
_CHANCE = 0.001  # that noise in any channel passes for steady at some frequency
_PERIODIC = 0.9  # from one epoch to the next; see carry_over


class Steadiness(NamedTuple):
    """What was found of the slow waves, in any of the pairs of channels."""

    steady: bool = False  # one keeps its phase for a second or more
    periodic: bool = False  # one keeps it throughout
    # Another channel's envelope has the same steady rhythm, and is not plainly coupled.
    twinned: bool = False


def steadiness_in_time(
    recording: Recording, layout: Layout, grid: Grid, pairs: Pairs, epochs: Positions
) -> Steadiness:
    """Judge the samples that count, end to end, as shifts and blocks take them."""
    sfreq, n_most = layout.sfreq, round(_MOST_SECONDS * layout.sfreq)
    if len(epochs) * layout.n_kept < _LEAST_SECONDS * sfreq:
        return Steadiness()

    def read(channels: Array) -> Array:
        parts, n_left = [], n_most
        for start, stop in layout.keeps:
            if n_left > 0:
                span = Span(start, min(stop, start + n_left))
                data = _centred(recording.read(channels, span)[epochs])
                parts.append(data.reshape(len(channels), -1)[:, :n_left])
                n_left -= parts[-1].shape[1]
        return np.concatenate(parts, axis=1)

    seeds, found, periodic = np.unique(pairs.seeds), [], False
    highest = grid.phase_bands.max()
    for series in _in_groups(read, seeds, n_most * layout.n_epochs):
        freqs, shares = peak_shares(series, sfreq, highest, _CHANCE / len(seeds))
        shares *= (inside := _in_phase_bands(freqs, grid, 0))
        found.append(shares[:, inside] > _STEADY_WAVE)
        for own, share in zip(series, shares, strict=True):
            if share.max() > _STEADY_WAVE and not periodic:
                wave = _wave(own, sfreq, freqs[share.argmax()])
                periodic = is_periodic(np.exp(1j * np.angle(wave)))

    def rhythmic(channels: Array) -> Mask:
        envelopes = _envelopes(read(channels), sfreq, grid)
        _, shares = peak_shares(envelopes, sfreq, highest, _CHANCE / len(pairs.targets))
        return shares[:, inside] > _STEADY_ENVELOPE

    def locked(ends: Array, columns: Mask) -> bool:
        (slow, fast), freq = read(ends), np.median(freqs[inside][columns])
        envelope = _envelopes(fast, sfreq, grid)
        return is_locked(_wave(slow, sfreq, freq), _wave(envelope, sfreq, freq))

    steady = np.concatenate(found)
    twinned = _twinned(pairs, steady, rhythmic, locked, n_most * layout.n_epochs)
    return Steadiness(bool(steady.any()), periodic, twinned)


def steadiness_over_epochs(
    recording: Recording, layout: Layout, grid: Grid, pairs: Pairs, epochs: Positions
) -> Steadiness:
    """Judge whether a rhythm carries its phase over from each epoch to the next."""
    sfreq, span = layout.sfreq, Span(*layout.keeps[0])
    if span.length < max(1, 4 / grid.phase_freqs.min()) * sfreq:
        span = recording.spans[0]  # within a short window, a response looks sustained
    if len(epochs) < 5:
        return Steadiness()

    def read(channels: Array) -> Array:
        return _centred(recording.read(channels, span)[epochs])

    def carried(coefficients: Array) -> Mask:
        """Mark what carries over beyond chance, apart from the evoked response."""
        n_tries = len(pairs.seeds) * inside.sum()
        # Both ends of a pair must pass, so each may do so by the root of the chance.
        least = max(0.3, np.sqrt(np.log(n_tries / _CHANCE) / 2 / len(epochs)))
        return carry_over(coefficients - coefficients.mean(1, keepdims=True)) > least

    size = layout.n_epochs * recording.n_times
    found, periodic = [], False
    for data in _in_groups(read, np.unique(pairs.seeds), size):
        freqs, spectra = epoch_spectra(data, sfreq)
        inside = _in_phase_bands(freqs, grid, freqs[1] / 2) & (freqs >= 2 * freqs[1])
        if not inside.any():
            return Steadiness()
        spectra = spectra[..., inside]
        found.append(carried(spectra))
        powers = np.mean(abs(spectra) ** 2, axis=1) * (carry_over(spectra) > _PERIODIC)
        for own, power in zip(data, powers, strict=True):
            if power.any() and not periodic:
                periodic = is_sinusoid(own, sfreq, freqs[inside][power.argmax()])

    def rhythmic(channels: Array) -> Mask:
        envelopes = _envelopes(read(channels), sfreq, grid)
        return carried(epoch_spectra(envelopes, sfreq)[1][..., inside])

    def locked(ends: Array, columns: Mask) -> bool:
        slow, fast = read(ends)
        both = np.array([slow, _envelopes(fast, sfreq, grid)])
        spectra = epoch_spectra(both, sfreq)[1][..., inside][..., columns]
        return is_locked(*spectra[..., abs(spectra[0]).sum(axis=0).argmax()])

    steady = np.concatenate(found)
    twinned = _twinned(pairs, steady, rhythmic, locked, size)
    return Steadiness(bool(steady.any()), periodic, twinned)


def _twinned(
    pairs: Pairs,
    steady: Mask,
    rhythmic: Callable[[Array], Mask],
    locked: Callable[[Array, Mask], bool],
    size: int,
) -> bool:
    """Tell whether a steady wave meets that same rhythm in another channel's envelope.

    ``steady`` has a row for each distinct seed, and a column for each frequency. Pairs
    that are plainly ``locked`` do not count, since every test agrees about them.
    """
    seeds = np.unique(pairs.seeds, return_inverse=True)[1]
    chosen = np.any(steady[seeds], axis=1) & (pairs.seeds != pairs.targets)
    if not chosen.any():
        return False
    targets, places = np.unique(pairs.targets[chosen], return_inverse=True)
    envelopes = np.concatenate(list(_in_groups(rhythmic, targets, size)))
    shared, ends = (
        steady[seeds[chosen]] & envelopes[places],
        np.transpose(pairs)[chosen],
    )
    twins = np.flatnonzero(shared.any(axis=1))
    some = twins[:: len(twins) // _MOST_TWINS + 1]
    return not all(locked(ends[twin], shared[twin]) for twin in some)


def _in_groups(
    function: Callable[[Array], Array], channels: Array, size: int
) -> Iterator[Array]:
    """Apply a function to a few channels at a time, each of ``size`` samples."""
    step = max(_READ // size, 1)
    for first in range(0, len(channels), step):
        yield function(channels[first : first + step])


def _centred(data: Array) -> Array:
    """Put channels first, without offsets, at a size that suits single precision."""
    data = data.swapaxes(0, 1)
    centred = np.subtract(data, data[..., :1], out=np.empty(data.shape, np.float32))
    centred -= centred.mean(axis=-1, keepdims=True)
    sizes = abs(centred[..., ::8]).max(axis=(1, 2), keepdims=True)
    centred /= np.where(sizes > 0, sizes, 1)
    return centred


def _in_phase_bands(freqs: Real, grid: Grid, grace: float) -> Mask:
    low, high = grid.phase_bands[grid.valid.any(axis=1)].T[..., np.newaxis]
    return ((freqs >= low - grace) & (freqs <= high + grace)).any(axis=0)


def _envelopes(data: Array, sfreq: float, grid: Grid) -> Array:
    """Take the envelope of all the amplitude bands together, with their sidebands."""
    bands = grid.amp_bands[grid.valid]
    high = min(max(bands.max(), bands.min() + 2 * grid.phase_freqs.max()), sfreq / 2)
    return abs(band_analytic(data, sfreq, [(bands.min(), high)])[..., 0, :])


def _wave(series: Array, sfreq: float, freq: float) -> Array:
    band = (max(freq - 1, freq / 2), freq + 1)
    return band_analytic(series, sfreq, [band], design=rounded)[0]
