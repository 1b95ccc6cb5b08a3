"""One channel's HFO coupling, for every slow band and top percentage."""

from typing import NamedTuple

import numpy as np

from .._coupling.surrogates import is_periodic
from .._inference.null import NullTest
from .._typing import Array
from .bursts import count_top
from .coupling import HFOPlan, top_vectors
from .shifts import as_phasors, vector_lengths

MEASURES = ("modulation_index", "resultant_length", "preferred_phase")


class ChannelScan(NamedTuple):
    """One channel's maps, ``(n_bands, n_percents)``."""

    values: Array  # one map for each of MEASURES
    zscores: Array
    null: NullTest
    periodic: bool


def scan_channel(plan: HFOPlan, row: Array) -> ChannelScan:
    """Measure every setting, and test them all on the same shifts."""
    stretches, grid = plan.stretches, plan.grid
    assert grid is not None
    shape = (len(plan.phase_bands), len(plan.top_percents))
    values = np.full((len(MEASURES), *shape), np.nan)
    draws, periodic = np.full((grid.shifts.n_draws, *shape), np.nan), False
    if row.any():
        amplitude = stretches.amplitude(row, plan.amp_band)[stretches.kept]
        tops = _top_samples(amplitude, plan.top_percents)
        heights = [amplitude[top].astype(np.float64) for top in tops]
        shares = [
            grid.gather(t, h / h.sum()) for t, h in zip(tops, heights, strict=True)
        ]
        weights = grid.transform(np.stack(shares))
        for index, band in enumerate(plan.phase_bands):
            phase = stretches.phase(row, band)[stretches.kept]
            for column, top in enumerate(tops):
                vectors = top_vectors(heights[column], phase[top])
                values[:, index, column] = [vectors[name] for name in MEASURES]
            phasors = as_phasors(grid.sample(phase))
            draws[:, index] = vector_lengths(grid, phasors, weights)
            periodic = periodic or is_periodic(phasors)
    null = NullTest.from_draws(draws, grid.shifts.gap, grid.shifts.finest_pvalue)
    return ChannelScan(values, null.zscores(draws[0]), null, periodic)


def _top_samples(amplitude: Array, percents: list[float]) -> list[Array]:
    ordered = np.sort(amplitude)
    thresholds = (ordered[-count_top(len(ordered), percent)] for percent in percents)
    return [np.flatnonzero(amplitude >= threshold) for threshold in thresholds]
