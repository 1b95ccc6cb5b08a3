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
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band, flat, rounded
from .._analytic.frames import Whitening
from .._inputs.pairs import Pairs
from .._inputs.recording import Recording
from .._parallel import run_tasks
from .._typing import Array, Positions
from .excerpts import Spans, choose_channels, cut_excerpts, read_part
from .moments import SWING_BAND, band_below
from .pair_sums import BandPair, Setup, Sums, squared, sum_excerpt

Evidence = dict[str, Array]

_CAUSES = ("spikes", "heart", "eyes", "swings", "muscle")
_SECONDS = 30.0  # of an excerpt, over which a channel's usual level is taken


class Run(NamedTuple):
    """A recording, the samples that were analysed, and how they were whitened."""

    recording: Recording
    reads: Spans
    keeps: Spans
    pairs: Pairs
    whitening: Whitening | None = None
    connections: Positions | None = None  # where its pairs lie in the result; None: all


def gather_evidence(
    runs: Sequence[Run],
    bands: Sequence[BandPair],
    n_jobs: int | None = None,
    n_pairs: int | None = None,
) -> Evidence:
    """Give every measure as ``(n_pairs, n_band_pairs)``, pooled over runs."""
    totals: list[Any] = [Counter() for _ in bands]
    for run in runs:
        places = slice(None) if run.connections is None else run.connections
        for total, sums in zip(totals, _sum_run(run, bands, n_jobs), strict=True):
            for name, value in _without_units(sums).items():
                whole = np.zeros(n_pairs or len(value), value.dtype)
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
    # Blocks must be many, to give a variance, but longer than a slow cycle.
    seconds = recording.n_epochs * np.diff(run.keeps).sum() / sfreq
    block = max(min(seconds / 100, 4), cycle, 0.25)

    reader = ([read_part(recording, channels, p) for p in own] for own in excerpts)
    first = next(reader)
    scales = np.ptp(first[0], axis=-1).max(axis=0)
    scales = np.where(scales > 0, scales, scales.max() or 1.0)
    setup = Setup(
        bands=bands,
        pairs=Pairs(*np.searchsorted(channels.picked, run.pairs)),
        kinds=channels.kinds,
        scales=scales,
        whitening=run.whitening and _whitening(run.whitening, bands, scales),
        sfreq=sfreq,
        decim=decim,
        margin=margin,
        n_block=max(round(block * sfreq / decim), 1),
    )
    tasks = zip(repeat(setup), chain([first], reader), excerpts)
    totals: list[Any] = [Counter() for _ in bands]
    for result in run_tasks(
        sum_excerpt, tasks, n_tasks=len(excerpts), n_jobs=n_jobs, label="Artefacts"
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
    return 1.15 * max(own.support.width for own in filters)


def _whitening(
    matrices: Whitening, bands: list[BandPair], scales: Array
) -> dict[Band, Array]:
    """Whiten each band as the cell nearest to its middle was whitened."""
    chosen = {}
    for band in {band for pair in bands for band in pair}:
        matrix = matrices[min(matrices, key=lambda own: abs(own.centre - band.centre))]
        chosen[band] = (matrix * scales[: matrix.shape[1]]).astype(np.float32)
    return chosen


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
        "coupling": squared(vector),
        "noise": sums["vector noise"] / n_times**2,
        "direct": squared(sums["direct"] / n_times),
        "mirrored": (sums["mirrored"] * sums["direct"].conj()).real / n_times**2,
    }
    for cause in _CAUSES:
        lost = vector - sums[f"without {cause}"] / sums[f"n {cause}"]
        measures[cause] = (lost * vector.conj()).real
    for measure in ("harmonics", "octave"):
        measures[measure], measures[f"{measure}_surprise"] = _locking(sums, measure)
    powers = [name for name in sums if "power" in name]
    return measures | {name: np.log(sums[name] / n_times) for name in powers}


def _locking(sums: Mapping[str, Any], kind: str) -> tuple[Array, Array]:
    """Give the size and -ln p of the clearest locking, corrected for their number."""
    names = [name for name in sums if name.startswith(kind) and "noise" not in name]
    if not names:  # no low harmonic reaches the amplitude band
        return 0 * sums["n"], 0 * sums["n"]
    sizes = np.array([squared(sums[name]) for name in names])
    noise = np.array([sums[f"{name} noise"] for name in names])
    ratios = np.nan_to_num(sizes / noise)  # -ln p, by a weighted Rayleigh test
    best = ratios.argmax(axis=0), np.arange(sizes.shape[1])
    pvalues = -np.expm1(len(names) * np.log1p(-np.exp(-np.minimum(ratios[best], 700))))
    return (sizes - noise)[best] / sums["n"] ** 2, -np.log(pvalues)
