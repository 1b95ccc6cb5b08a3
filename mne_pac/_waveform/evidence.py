"""Evidence of where each pair's coupling comes from, gathered in one pass.

For a pair, the coupling vector V is the mean of the fast band's z-scored amplitude
times e^{jφ}, with one filter for each whole band. It stands in for any index. Every
measure has a value for each pair and band pair, and may be summed over subjects:

``coupling``, ``noise``
    |V|², and what chance alone would give.
``spikes``, ``heart``, ``eyes``, ``swings``, ``muscle``
    The part of |V|² that is lost without those moments, or without the EMG's signal.
``harmonics``, ``octave``, and each with ``_surprise``
    The squared size of the fast signal's phase locking, in the units of V, and -ln p.
``mirrored``, ``direct``
    Their ratio is 1 if one source gives both rhythms to both channels.
``phase_power``, ``amp_power``, and each with ``_whitened``
    The logarithm of the band's power at that end.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band, flat, rounded
from .._analytic.frames import Whitening
from .._inputs.pairs import Pairs
from .._inputs.recording import Recording
from .._parallel import run_tasks
from .._typing import Array, Positions
from .excerpts import Excerpt, Part, Spans, choose_channels, cut_excerpts, read_excerpts
from .measures import octave_below
from .moments import SWING_BAND, band_below, find_moments, quiet_weights

Evidence = dict[str, Array]
BandPair = tuple[Band, Band]
Sums = dict[str, Any]

CAUSES = ("spikes", "heart", "eyes", "swings", "muscle")
_HARMONICS = np.arange(2, 6)  # higher ones are blurred by the slow wave's jitter
_SECONDS = 30.0  # of an excerpt, over which a channel's usual level is taken
_TINY = np.float32(1e-18)


class Run(NamedTuple):
    """A recording, the samples that were analysed, and how they were whitened."""

    recording: Recording
    reads: Spans
    keeps: Spans
    pairs: Pairs
    whitening: Whitening | None = None
    connections: Positions | None = None  # where its pairs lie in the result; None: all


@dataclass(frozen=True)
class _Setup:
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


def gather_evidence(
    runs: Sequence[Run],
    bands: Sequence[BandPair],
    n_jobs: int | None = None,
    n_pairs: int | None = None,
) -> Evidence:
    """Give every measure as ``(n_pairs, n_band_pairs)``, pooled over runs."""
    totals: list[Counter[str]] = [Counter() for _ in bands]
    for run in runs:
        for total, sums in zip(totals, _sum_run(run, bands, n_jobs), strict=True):
            places = (
                np.arange(len(sums["n"]))
                if run.connections is None
                else run.connections
            )
            for name, value in _without_units(sums).items():
                whole = np.zeros(n_pairs or len(places), value.dtype)
                whole[places] = value
                total[name] += whole
    with np.errstate(divide="ignore", invalid="ignore"):  # flat channels give NaN
        columns = [_measures(total) for total in totals]
    return {
        name: np.stack([own[name] for own in columns], axis=-1, dtype=np.float32)
        for name in columns[0]
    }


def _sum_run(run: Run, bands: Sequence[BandPair], n_jobs: int | None) -> list[Sums]:
    recording, sfreq = run.recording, run.recording.sfreq
    bands = [(slow, _with_sidebands(slow, fast, sfreq)) for slow, fast in bands]
    everything = np.arange(len(recording.names))
    needed = everything if run.whitening else np.union1d(*run.pairs)
    channels = choose_channels(recording, needed)
    cycle = 1 / min(slow.centre for slow, _ in bands)
    margin = round(sfreq * max(0.5, cycle))
    length = round(sfreq * max(_SECONDS, 20 * cycle))
    excerpts = cut_excerpts(recording, run.reads, run.keeps, length, margin)
    decim = max(int(sfreq / max(_least_rate(*pair) for pair in bands)), 1)
    seconds = recording.n_epochs * np.diff(run.keeps).sum() / sfreq
    block = max(min(seconds / 400, 4), cycle, 0.25)

    def tasks() -> Any:
        setup = None
        reader = read_excerpts(recording, channels, excerpts)
        for arrays, parts in zip(reader, excerpts, strict=True):
            if setup is None:
                scales = np.ptp(arrays[0], axis=-1).max(axis=0)
                scales = np.where(scales > 0, scales, scales.max() or 1.0)
                setup = _Setup(
                    bands,
                    Pairs(
                        *(np.searchsorted(channels.picked, end) for end in run.pairs)
                    ),
                    channels.kinds,
                    scales,
                    run.whitening and _whitening(run.whitening, bands, scales),
                    sfreq,
                    decim,
                    margin,
                    max(round(block * sfreq / decim), 1),
                )
            yield setup, arrays, parts

    totals: list[Any] = [Counter() for _ in bands]
    for result in run_tasks(
        _sum_excerpt, tasks(), n_tasks=len(excerpts), n_jobs=n_jobs, label="Artefacts"
    ):
        for total, sums in zip(totals, result, strict=True):
            total.update(sums)
    return totals


def _with_sidebands(slow: Band, fast: Band, sfreq: float) -> Band:
    """Widen an amplitude band that is too narrow to follow the slow wave."""
    if fast.width >= 2 * slow.centre:
        return fast
    low, high = Band.around(fast.centre, 2 * slow.centre)
    return Band(max(low, min(slow.high, fast.low)), min(high, sfreq / 2))


def _least_rate(slow: Band, fast: Band) -> float:
    """Find a sampling rate that holds every band which is filtered for a band pair."""
    filters = flat(fast), flat(band_below(fast)), rounded(slow), rounded(SWING_BAND)
    return 1.2 * max(own.support.width for own in filters)


def _whitening(
    matrices: Whitening, bands: list[BandPair], scales: Array
) -> dict[Band, Array]:
    """Whiten each band as the cell nearest to its middle was whitened."""
    chosen = {}
    for band in {band for pair in bands for band in pair}:
        matrix = matrices[min(matrices, key=lambda own: abs(own.centre - band.centre))]
        chosen[band] = (matrix * scales[: matrix.shape[1]]).astype(np.float32)
    return chosen


def _sum_excerpt(setup: _Setup, arrays: list[Array], parts: list[Part]) -> list[Sums]:
    """Give the sums of each band pair over one excerpt."""
    excerpt = Excerpt(
        arrays, parts, setup.scales, setup.sfreq, setup.decim, setup.margin
    )
    swing_power = _power(excerpt.analytic(SWING_BAND, rounded))
    slow = cache(lambda band: _Slow(setup, excerpt, band))
    fast = cache(lambda band: _Fast(setup, excerpt, band, swing_power))
    return [_sum_pairs(setup, slow(low), fast(high)) for low, high in setup.bands]


class _Slow:
    """What all band pairs with one phase band need of it."""

    def __init__(self, setup: _Setup, excerpt: Excerpt, band: Band) -> None:
        self.band, self.plain = band, excerpt.analytic(band, rounded)
        self.plain_power = power = _power(self.plain)
        signal = _whitened(setup, self.plain, band)
        self.power = power if signal is self.plain else _power(signal)
        self.phasor = signal * (1 / (np.sqrt(self.power) + _TINY))


class _Fast:
    """What all band pairs with one amplitude band need of it."""

    def __init__(
        self, setup: _Setup, excerpt: Excerpt, band: Band, swing_power: Array
    ) -> None:
        rate, plain = setup.sfreq / setup.decim, excerpt.analytic(band, flat)
        self.band, self.plain_power = band, _power(plain)
        self.plain_parts = np.stack([plain.real, plain.imag])
        self.quiet = quiet_weights(self.plain_power, 0.25 * rate)
        below = _power(excerpt.analytic(band_below(band), flat))
        self.moments = find_moments(
            self.plain_power, below, swing_power, setup.kinds, band, rate
        )
        signal = _whitened(setup, plain, band)
        self.power = self.plain_power if signal is plain else _power(signal)
        self.amplitude = _centred(np.sqrt(self.power))
        self.conjugate = signal.conj()
        # The fast signal, turned back by twice the phase of the octave below.
        half = _whitened(setup, excerpt.analytic(octave_below(band), flat), band)
        self.octave = np.square(half) * (1 / (_power(half) + _TINY)) * self.conjugate
        self.without_emg = None
        if len(emg := plain[setup.kinds == "emg"]):
            leaked = (signal @ np.linalg.pinv(emg, rtol=1e-3)) @ emg
            self.without_emg = _centred(np.abs(signal - leaked))


def _sum_pairs(setup: _Setup, slow: _Slow, fast: _Fast) -> Sums:
    (seeds, targets), phasor, amplitude = setup.pairs, slow.phasor, fast.amplitude
    n_times = phasor.shape[-1]
    n_blocks = max(n_times // setup.n_block, 1)
    sums: Sums = {"n": np.full(len(seeds), float(n_times))}
    sums["variance"] = np.vecdot(amplitude, amplitude).astype(float)[targets]

    def add(name: str, first: Array, second: Array) -> None:
        blocks = _products(setup.pairs, first, second, n_blocks)
        sums[name] = blocks.sum(axis=0).astype(complex)
        sums[f"{name} noise"] = _power(blocks).sum(axis=0).astype(float)

    add("vector", phasor, amplitude)
    add("octave", phasor.conj(), fast.octave)
    power = phasor
    for harmonic in _HARMONICS:
        power = power * phasor
        if fast.band.low / slow.band.high <= harmonic <= fast.band.high / slow.band.low:
            add(f"harmonic {harmonic}", power, fast.conjugate)

    phasor_sum = phasor.sum(axis=-1)
    for name, marked in fast.moments.items():
        n_left = n_times - np.count_nonzero(marked)
        then, level = phasor[:, marked], amplitude[:, marked]
        # The amplitude that is left has a mean of its own, which must go too.
        offset = -level.sum(axis=-1)[targets] / n_left
        lost = _products(setup.pairs, then, level)[0]
        lost += offset * (phasor_sum - then.sum(axis=-1))[seeds]
        sums[f"without {name}"] = sums["vector"] - lost
        sums[f"n {name}"] = sums["n"] * n_left / n_times
    sums["without muscle"], sums["n muscle"] = sums["vector"], sums["n"].copy()
    if fast.without_emg is not None:
        sums["without muscle"] = _products(setup.pairs, phasor, fast.without_emg)[0]

    for end, own, channels in (("phase", slow, seeds), ("amp", fast, targets)):
        plain = own.plain_power.sum(axis=-1).astype(float)
        sums[f"{end} scaled"] = plain[channels]
        sums[f"{end}_power"] = (plain * setup.scales**2)[channels]
        if setup.whitening:
            sums[f"{end}_power_whitened"] = own.power.sum(-1).astype(float)[channels]
    return sums | _one_source_sums(setup, slow, fast)


def _one_source_sums(setup: _Setup, slow: _Slow, fast: _Fast) -> Sums:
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


def _whitened(setup: _Setup, signals: Array, band: Band) -> Array:
    if not setup.whitening:
        return signals
    matrix = setup.whitening[band]
    parts = np.ascontiguousarray(signals[: matrix.shape[1]]).view(np.float32)
    return (matrix @ parts).view(np.complex64)


def _power(signals: Array) -> Array:
    return np.square(np.abs(signals))


def _centred(amplitude: Array) -> Array:
    amplitude -= amplitude.mean(axis=-1, keepdims=True)
    return amplitude


def _without_units(sums: Sums) -> Sums:
    """Divide a run's sums by its own levels, so that runs may differ in gain."""
    n_times = sums["n"]
    spread = np.sqrt(sums.pop("variance") / n_times)
    cubic = (
        np.sqrt(sums.pop("phase scaled") / n_times) * sums.pop("amp scaled") / n_times
    )
    result = {}
    for name, value in sums.items():
        unit = spread**2 if name.endswith("noise") else spread
        if name in ("direct", "mirrored"):
            unit = cubic
        elif name.split()[0] == "n" or "power" in name:
            unit = np.ones(len(spread))
        result[name] = value / np.where(unit > 0, unit, np.inf)
    return result


def _measures(sums: Mapping[str, Any]) -> Evidence:
    """Turn the sums of one band pair into the measures that are saved."""
    n_times = sums["n"]
    vector = sums["vector"] / n_times
    measures = {
        "coupling": _power(vector),
        "noise": sums["vector noise"] / n_times**2,
        "direct": _power(sums["direct"] / n_times),
        "mirrored": (sums["mirrored"] * sums["direct"].conj()).real / n_times**2,
    }
    for cause in CAUSES:
        lost = vector - sums[f"without {cause}"] / sums[f"n {cause}"]
        measures[cause] = (lost * vector.conj()).real
    harmonics = [name for k in _HARMONICS if (name := f"harmonic {k}") in sums]
    for measure, names in (("harmonics", harmonics), ("octave", ["octave"])):
        size, surprise = np.zeros((2, len(vector)))
        for name in names:  # keep the clearest, corrected for their number
            squared, noise = _power(sums[name]), sums[f"{name} noise"]
            own = squared / noise - np.log(len(names))
            size = np.where(own > surprise, (squared - noise) / n_times**2, size)
            surprise = np.fmax(own, surprise)
        measures |= {measure: size, f"{measure}_surprise": surprise}
    powers = [name for name in sums if "power" in name]
    return measures | {name: np.log(sums[name] / n_times) for name in powers}
