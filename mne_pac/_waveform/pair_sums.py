"""The sums over one excerpt from which the evidence for each pair follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._analytic.filters import Band, flat, rounded
from .._inputs.pairs import Pairs
from .._typing import Array
from .excerpts import Excerpt, Part
from .measures import octave_below
from .moments import SWING_BAND, band_below, find_moments, quiet_weights

BandPair = tuple[Band, Band]
Sums = dict[str, Any]  # each is (n_pairs,)

_HARMONICS = range(2, 6)  # higher ones are blurred by the slow wave's jitter
_TINY = np.float32(1e-18)


@dataclass(frozen=True)
class Setup:
    """What the tasks of one run share."""

    bands: list[BandPair]
    pairs: Pairs  # among the channels that are read
    kinds: Array
    scales: Array  # what the channels are divided by, to suit single precision
    whitening: Mapping[Band, Array] | None
    sfreq: float
    decim: int
    margin: int
    n_block: int  # samples at the reduced rate whose sums are nearly independent


def sum_excerpt(setup: Setup, arrays: list[Array], parts: list[Part]) -> list[Sums]:
    """Give the sums of each band pair over one excerpt."""
    excerpt = Excerpt(
        arrays, parts, setup.scales, setup.sfreq, setup.decim, setup.margin
    )
    swing_power = squared(excerpt.analytic(SWING_BAND, rounded))
    slow = cache(lambda band: _Slow(setup, excerpt, band))
    fast = cache(lambda band: _Fast(setup, excerpt, band, swing_power))
    return [_sum_pairs(setup, slow(low), fast(high)) for low, high in setup.bands]


class _Slow:
    """What all band pairs with one phase band need of it."""

    def __init__(self, setup: Setup, excerpt: Excerpt, band: Band) -> None:
        self.band, self.plain = band, excerpt.analytic(band, rounded)
        self.plain_power = power = squared(self.plain)
        signal = _whitened(setup, self.plain, band)
        self.power = power if signal is self.plain else squared(signal)
        self.phasor = signal * (1 / (np.sqrt(self.power) + _TINY))


class _Fast:
    """What all band pairs with one amplitude band need of it."""

    def __init__(
        self, setup: Setup, excerpt: Excerpt, band: Band, swing_power: Array
    ) -> None:
        rate, plain = setup.sfreq / setup.decim, excerpt.analytic(band, flat)
        self.band, self.plain_power = band, squared(plain)
        self.plain_parts = np.stack([plain.real, plain.imag])
        self.quiet = quiet_weights(self.plain_power, 0.25 * rate)
        below = squared(excerpt.analytic(band_below(band), flat))
        self.moments = find_moments(
            self.plain_power, below, swing_power, setup.kinds, band, rate
        )
        signal = _whitened(setup, plain, band)
        self.power = self.plain_power if signal is plain else squared(signal)
        self.amplitude = _centred(np.sqrt(self.power))
        self.conjugate = signal.conj()
        # The fast signal, turned back by twice the phase of the octave below.
        half = _whitened(setup, excerpt.analytic(octave_below(band), flat), band)
        self.octave = np.square(half) * (1 / (squared(half) + _TINY)) * self.conjugate
        self.without_emg = None
        if len(emg := plain[setup.kinds == "emg"]):
            leaked = (signal @ np.linalg.pinv(emg, rtol=1e-3)) @ emg
            self.without_emg = _centred(np.abs(signal - leaked))


def _sum_pairs(setup: Setup, slow: _Slow, fast: _Fast) -> Sums:
    (seeds, targets), phasor, amplitude = setup.pairs, slow.phasor, fast.amplitude
    n_times = phasor.shape[-1]
    n_blocks = max(n_times // setup.n_block, 1)
    sums: Sums = {"n": np.full(len(seeds), float(n_times))}
    sums["variance"] = np.vecdot(amplitude, amplitude).astype(float)[targets]

    def add(name: str, first: Array, second: Array) -> None:
        blocks = _products(setup.pairs, first, second, n_blocks)
        sums[name] = blocks.sum(axis=0).astype(complex)
        sums[f"{name} noise"] = squared(blocks).sum(axis=0).astype(float)

    add("vector", phasor, amplitude)
    add("octave", phasor.conj(), fast.octave)
    multiple = phasor  # e^{jkφ}
    for harmonic in _HARMONICS:
        multiple = multiple * phasor
        if fast.band.low / slow.band.high <= harmonic <= fast.band.high / slow.band.low:
            add(f"harmonics {harmonic}", multiple, fast.conjugate)

    for end, own, channels in (("phase", slow, seeds), ("amp", fast, targets)):
        plain = own.plain_power.sum(axis=-1).astype(float)
        sums[f"{end} scaled"] = plain[channels]
        sums[f"{end}_power"] = (plain * setup.scales**2)[channels]
        if setup.whitening:
            sums[f"{end}_power_whitened"] = own.power.sum(-1).astype(float)[channels]
    left = _sums_without(setup, phasor, fast, sums["vector"])
    return sums | left | _one_source_sums(setup, slow, fast)


def _sums_without(setup: Setup, phasor: Array, fast: _Fast, whole: Array) -> Sums:
    """Give what is left of the coupling vector, and of the samples, without a cause."""
    (seeds, targets), amplitude, sums = setup.pairs, fast.amplitude, {}
    n_times, phasor_sum = phasor.shape[-1], phasor.sum(axis=-1)
    for name, marked in fast.moments.items():
        n_left = n_times - np.count_nonzero(marked)
        then, level = phasor[:, marked], amplitude[:, marked]
        # The amplitude that is left has a mean of its own, which must go too.
        offset = -level.sum(axis=-1)[targets] / n_left
        lost = _products(setup.pairs, then, level)[0]
        lost += offset * (phasor_sum - then.sum(axis=-1))[seeds]
        sums[f"without {name}"] = whole - lost
        sums[f"n {name}"] = np.full(len(seeds), float(n_left))
    sums["without muscle"], sums["n muscle"] = (
        whole,
        np.full(len(seeds), float(n_times)),
    )
    if fast.without_emg is not None:
        sums["without muscle"] = _products(setup.pairs, phasor, fast.without_emg)[0]
    return sums


def _one_source_sums(setup: Setup, slow: _Slow, fast: _Fast) -> Sums:
    """Sum z_i |g_j|², and z_j Re(g_i g_j*), which one source makes equal.

    Whitening would spoil that, since it mixes the channels of each band differently.
    """
    n_smooth = setup.sfreq / setup.decim * max(0.25, 1 / slow.band.centre)
    weights = quiet_weights(slow.plain_power, n_smooth) * fast.quiet
    mean = slow.plain @ (weights / weights.sum()).astype(np.complex64)
    wave = (slow.plain - mean[:, np.newaxis]) * weights
    backwards = Pairs(*setup.pairs[::-1])
    return {
        "direct": _products(setup.pairs, wave, fast.plain_power)[0].astype(complex),
        "mirrored": sum(
            _products(backwards, wave * part, part)[0].astype(complex)
            for part in fast.plain_parts
        ),
    }


def _products(pairs: Pairs, first: Array, second: Array, n_blocks: int = 1) -> Array:
    """Sum ``first[seed] * second[target]`` in blocks of time: (n_blocks, n_pairs)."""
    n_block = first.shape[-1] // n_blocks
    first, second = (
        rows[:, : n_blocks * n_block].reshape(len(rows), n_blocks, n_block)
        for rows in (first, second)
    )
    seeds, targets = pairs
    if len(seeds) <= len(first):  # few pairs cost less than the whole matrix
        return np.einsum("pbt,pbt->bp", first[seeds], second[targets])
    columns = first.transpose(1, 2, 0)
    if second.dtype.kind == "f":  # a real product takes half the time
        columns = np.ascontiguousarray(columns).view(np.float32)
    matrices = (second.swapaxes(0, 1) @ columns).view(np.complex64)
    return matrices.reshape(n_blocks, -1).take(targets * len(first) + seeds, axis=1)


def _whitened(setup: Setup, signals: Array, band: Band) -> Array:
    if not setup.whitening:
        return signals
    matrix = setup.whitening[band]
    parts = np.ascontiguousarray(signals[: matrix.shape[1]]).view(np.float32)
    return (matrix @ parts).view(np.complex64)


def squared(signals: Array) -> Array:
    """Give the squared magnitude."""
    return np.square(np.abs(signals))


def _centred(amplitude: Array) -> Array:
    amplitude -= amplitude.mean(axis=-1, keepdims=True)
    return amplitude
