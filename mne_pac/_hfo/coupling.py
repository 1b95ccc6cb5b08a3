"""One channel's HFO coupling: the slow phase at the samples of highest amplitude."""

from dataclasses import dataclass, field

import numpy as np

from .._coupling.surrogates import is_periodic
from .._inference.circular import (
    MIN_ANGLES,
    omnibus_pvalue,
    rao_pvalue,
    rayleigh_pvalue,
)
from .._typing import Array
from .bursts import Bursts, burst_gap, count_top, find_bursts, largest
from .plan import HFOPlan
from .shifts import (
    N_PHASE_BINS,
    ShiftGrid,
    as_phasors,
    bin_sums,
    phase_bins,
    redundancy,
    vector_lengths,
)

MEASURES = ("modulation_index", "resultant_length", "preferred_phase")
SHIFT_TESTS = ("modulation_index", "resultant_length", "ks", "chi2")


@dataclass
class ChannelCoupling:
    """What was measured in one channel. The defaults are those of a flat one."""

    values: dict[str, float] = field(default_factory=dict)
    bursts: Bursts = field(default_factory=lambda: Bursts(*np.empty((5, 0))))
    counts: Array = field(default_factory=lambda: np.zeros(N_PHASE_BINS, int))
    means: Array = field(default_factory=lambda: np.full(N_PHASE_BINS, np.nan))
    draws: Array | None = None  # (n_draws, len(SHIFT_TESTS))
    periodic: bool = False


def couple_channel(
    plan: HFOPlan, row: Array, threshold: float | None
) -> ChannelCoupling:
    """Measure and test one channel, at its own threshold unless one is given."""
    if not row.any():
        return ChannelCoupling()
    stretches = plan.stretches
    amplitude, phase = stretches.amplitude_and_phase(
        row, plan.amp_band, plan.phase_bands[0]
    )
    kept_amplitude, kept_phase = amplitude[stretches.kept], phase[stretches.kept]
    if threshold is None:
        count = count_top(stretches.n_kept, plan.top_percents[0])
        threshold = float(largest(kept_amplitude, count)[0])
    top = np.flatnonzero(kept_amplitude >= threshold)
    bursts = find_bursts(
        amplitude, phase, threshold, burst_gap(plan.amp_band), stretches
    )
    found = ChannelCoupling({"threshold": threshold}, bursts)
    found.values |= _burst_tests(plan, bursts, kept_phase)
    if not len(top):
        return found

    heights, angles = kept_amplitude[top].astype(np.float64), kept_phase[top]
    bins = phase_bins(angles)
    found.counts = np.bincount(bins, minlength=N_PHASE_BINS)
    means = bin_means(np.bincount(bins, heights, N_PHASE_BINS), found.counts)
    found.means = np.where(found.counts, means, np.nan)
    found.values |= top_vectors(heights, as_phasors(angles))
    if len(top) >= N_PHASE_BINS:
        found.values["ks"], found.values["chi2"] = map(float, unevenness(means))
    if plan.grid is not None:
        grid_phase = plan.grid.sample(kept_phase)
        found.draws = _shift_draws(plan.grid, grid_phase, top, heights)
        found.periodic = is_periodic(as_phasors(grid_phase))
    return found


def top_vectors(amplitude: Array, phasors: Array) -> dict[str, float]:
    """Average the top samples' phase vectors, with and without their amplitudes."""
    parts = phasors.view(np.float32).reshape(-1, 2).astype(np.float64)
    x, y = np.ones(len(parts)) @ parts / len(parts)
    return {
        "modulation_index": np.hypot(*amplitude @ parts) / len(parts),
        "resultant_length": min(np.hypot(x, y), 1.0),
        "preferred_phase": np.arctan2(y, x),
    }


def bin_means(sums: Array, counts: Array) -> Array:
    """Average the amplitude in each phase bin. An empty bin has none."""
    return np.divide(sums, counts, out=np.zeros(sums.shape), where=counts > 0.5)


def unevenness(means: Array) -> tuple[Array, Array]:
    """Give the KS and chi-square distances of ``(..., n_bins)`` from an even spread.

    KS is taken from the starting bin that makes it largest (Kuiper's form). From a
    fixed one, a peak at the trough would count half as much as one beside it.
    """
    n_bins = means.shape[-1]
    excess = means / means.sum(axis=-1, keepdims=True) - 1 / n_bins
    return np.ptp(excess.cumsum(axis=-1), axis=-1), n_bins * (excess**2).sum(axis=-1)


def _burst_tests(plan: HFOPlan, bursts: Bursts, kept_phase: Array) -> dict[str, float]:
    """Run the circular tests on one phase per burst, as its samples go together."""
    counted, stretches = ~np.isnan(bursts.phase), plan.stretches
    if len(angles := bursts.phase[counted]) < MIN_ANGLES:
        return {}
    is_peak = np.zeros(len(stretches.kept), bool)
    is_peak[bursts.peak] = True
    peaks = np.flatnonzero(is_peak[stretches.kept])
    ratio = redundancy(kept_phase, peaks, stretches.sfreq / plan.phase_bands[0].high)
    return {
        "rayleigh_pvalue": rayleigh_pvalue(angles, ratio),
        # Clusters inflate only a half circle's fundamental, 8/π² of its variance.
        "omnibus_pvalue": omnibus_pvalue(angles, 1 + (ratio - 1) * 8 / np.pi**2),
        "rao_pvalue": rao_pvalue(angles),
    }


def _shift_draws(grid: ShiftGrid, phase: Array, top: Array, heights: Array) -> Array:
    """Give the statistics of ``SHIFT_TESTS`` at every shift."""
    scale = heights.mean()
    shares = np.stack([grid.gather(top, heights / scale), grid.gather(top)]) / len(top)
    weights = grid.transform(shares)
    draws = np.full((grid.shifts.n_draws, len(SHIFT_TESTS)), np.nan)
    draws[:, :2] = vector_lengths(grid, as_phasors(phase), weights) * [scale, 1]
    if len(top) == grid.n_samples:
        draws[:, 1] = np.nan  # over all samples, R knows nothing of the amplitude
    if len(top) >= N_PHASE_BINS:
        sums, counts = np.moveaxis(bin_sums(grid, phase, shares), -1, 0)
        draws[:, 2:] = np.transpose(unevenness(bin_means(sums, counts * len(top))))
    return draws
