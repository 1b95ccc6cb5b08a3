"""The sums over one excerpt from which the evidence for each pair follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, reduce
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
        self.phasor_parts = _parts(self.phasor)


class _Fast:
    """What all band pairs with one amplitude band need of it."""

    def __init__(
        self, setup: Setup, excerpt: Excerpt, band: Band, swing_power: Array
    ) -> None:
        rate, plain = setup.sfreq / setup.decim, excerpt.analytic(band, flat)
        self.band, self.plain_power = band, squared(plain)
        self.plain_parts = _parts(plain)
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
        self.octave = np.square(half.conj()) * (1 / (squared(half) + _TINY)) * signal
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
        blocks = _blocks(setup.pairs, first, second, n_blocks)
        sums[name] = _of_pairs(setup.pairs, blocks.sum(axis=0)).astype(complex)
        noise = _of_pairs(setup.pairs, squared(blocks).sum(axis=0))
        sums[f"{name} noise"] = noise.astype(float)

    add("vector", slow.phasor_parts, amplitude)
    add("octave", phasor, fast.octave)
    multiple, power = phasor, 1
    for harmonic in _lowest_harmonics(slow.band, fast.band):
        # Multiplying on is quicker than raising to a power.
        multiple = reduce(np.multiply, [phasor] * (harmonic - power), multiple)
        power = harmonic
        add(f"harmonics {harmonic}", multiple, fast.conjugate)

    for end, own, channels in (("phase", slow, seeds), ("amp", fast, targets)):
        plain = own.plain_power.sum(axis=-1).astype(float)
        sums[f"{end} scaled"] = plain[channels]
        sums[f"{end}_power"] = (plain * setup.scales**2)[channels]
        if setup.whitening:
            sums[f"{end}_power_whitened"] = own.power.sum(-1).astype(float)[channels]
    left = _sums_without(setup, slow.phasor_parts, fast, sums["vector"])
    return sums | left | _one_source_sums(setup, slow, fast)


def _lowest_harmonics(slow: Band, fast: Band) -> list[int]:
    """List the slow wave's two strongest harmonics that reach the amplitude band."""
    return [k for k in _HARMONICS if 0.9 * fast.low <= k * slow.centre <= fast.high][:2]


def _sums_without(setup: Setup, phasor: Array, fast: _Fast, whole: Array) -> Sums:
    """Give what is left of the coupling vector, and of the samples, without a cause."""
    (seeds, targets), amplitude, sums = setup.pairs, fast.amplitude, {}
    n_times, phasor_sum = phasor.shape[-1], phasor.sum(axis=-1)
    for name in (*fast.moments, "muscle"):
        sums[f"without {name}"] = whole
        sums[f"n {name}"] = np.full(len(seeds), float(n_times))
    for name, marked in fast.moments.items():
        if not len(times := np.flatnonzero(marked)):
            continue
        then, level = phasor.take(times, axis=-1), amplitude.take(times, axis=-1)
        # The amplitude that is left has a mean of its own, which must go too.
        offset = level.sum(axis=-1)[targets] / (n_times - len(times))
        real, imag = (phasor_sum - then.sum(axis=-1))[:, seeds]
        left = whole - _products(setup.pairs, then, level)
        sums[f"without {name}"] = left + offset * (real + 1j * imag)
        sums[f"n {name}"] -= len(times)
    if fast.without_emg is not None:
        sums["without muscle"] = _products(setup.pairs, phasor, fast.without_emg)
    return sums


def _one_source_sums(setup: Setup, slow: _Slow, fast: _Fast) -> Sums:
    """Sum z_i |g_j|², and z_j Re(g_i g_j*), which one source makes equal.

    Whitening would spoil that, since it mixes the channels of each band differently.
    """
    n_smooth = setup.sfreq / setup.decim * max(0.25, 1 / slow.band.centre)
    weights = quiet_weights(slow.plain_power, n_smooth) * fast.quiet
    wave = _parts(slow.plain)
    wave -= (wave @ (weights / weights.sum()))[..., np.newaxis]
    wave *= weights
    direct = mirrored = _products(setup.pairs, wave, fast.plain_power)
    if not np.array_equal(*setup.pairs):  # within a channel, the two are the same
        backwards = Pairs(*setup.pairs[::-1])
        mirrored = np.sum(
            [_products(backwards, wave * g, g) for g in fast.plain_parts], 0
        )
    return {"direct": direct, "mirrored": mirrored}


def _products(pairs: Pairs, first: Array, second: Array) -> Array:
    """Sum ``first[seed] * second[target]`` over time, for each pair."""
    return _of_pairs(pairs, _blocks(pairs, first, second, 1)[0]).astype(complex)


def _blocks(pairs: Pairs, first: Array, second: Array, n_blocks: int) -> Array:
    """Sum products in blocks of time: for each pair if they are few, else as matrices.

    Against a real ``second``, ``first`` is given as ``_parts``, which halves the work.
    """
    n_block = first.shape[-1] // n_blocks
    first, second = (
        x[..., : n_blocks * n_block].reshape(*x.shape[:-1], n_blocks, n_block)
        for x in (first, second)
    )
    if len(pairs.seeds) <= len(second):
        seeds, targets = _ends(first, pairs.seeds), _ends(second, pairs.targets)
        sums = (seeds[..., np.newaxis, :] @ targets[..., np.newaxis])[..., 0, 0].mT
    else:
        sums = first.swapaxes(-3, -2) @ second.transpose(1, 2, 0)
    return sums[0] + 1j * sums[1] if first.ndim == 4 else sums


def _ends(blocks: Array, channels: Array) -> Array:
    """Take one end of each pair, without a copy if they are all channels, or one."""
    if np.array_equal(channels, range(blocks.shape[-3])):
        return blocks
    if (channels == channels[0]).all():
        shape = (*blocks.shape[:-3], len(channels), *blocks.shape[-2:])
        return np.broadcast_to(blocks.take(channels[:1], axis=-3), shape)
    return blocks.take(channels, axis=-3)


def _of_pairs(pairs: Pairs, sums: Array) -> Array:
    return sums if sums.ndim == 1 else sums[pairs]


def _parts(signals: Array) -> Array:
    return np.stack([signals.real, signals.imag])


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
