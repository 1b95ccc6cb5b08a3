"""The coupling of fitted components in data that the fit has not seen."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.stats import rankdata

from ..._coupling.indices import N_BINS
from ..._coupling.surrogates import draw_orders
from ..._typing import Array, Real
from .pieces import BandSignals


class Sums(NamedTuple):
    """Sums over time, in seconds, which add up over pieces."""

    draws: Real  # (1 + n_surrogates, n_components), the observed coupling first
    amplitude: Real  # (n_components, N_BINS), by the slow wave's phase
    time: Real  # (n_components, N_BINS)


def piece_sums(
    signals: BandSignals,
    phases: Real,
    pairs_epochs: bool,
    n_surrogates: int,
    rng: np.random.Generator,
) -> Sums:
    """Correlate the envelopes' ranks with the cosine about each preferred phase.

    Each piece draws its own surrogates: epochs in a random order, or a random circular
    shift. What is drawn does not depend on the bands, so all components share it.
    """
    phase, amplitude = np.angle(signals.slow), np.abs(signals.fast)
    n_epochs, n_times = phase.shape[1:]
    cosines = np.cos(phase - phases[:, np.newaxis, np.newaxis])
    ranks = (rankdata(amplitude, axis=-1) - (n_times + 1) / 2) * np.sqrt(12) / n_times
    if pairs_epochs:
        # Without what all epochs share, an evoked response adds nothing.
        ranks = (ranks - ranks.mean(axis=1, keepdims=True)) * n_epochs / (n_epochs - 1)
        orders = draw_orders(1 + n_surrogates, n_epochs, rng)
        draws = (cosines @ ranks.mT)[:, np.arange(n_epochs), orders].sum(axis=-1)
    else:
        lags = (np.r_[0, rng.random(n_surrogates)] * n_times).astype(int)
        cross = (fft.rfft(cosines).conj() * fft.rfft(ranks)).sum(axis=1)
        draws = fft.irfft(cross, n_times)[:, lags]
    means = amplitude.mean(axis=-1, keepdims=True)
    relative = np.divide(amplitude, means, out=np.ones(phase.shape), where=means > 0)
    sums = draws.T, _by_phase(phase, relative), _by_phase(phase, np.ones(phase.shape))
    return Sums(*(part / signals.sfreq for part in sums))


def _by_phase(phase: Array, values: Array) -> Real:
    bins = ((phase / (2 * np.pi) + 0.5) * N_BINS).astype(int) % N_BINS
    rows = zip(bins, values, strict=True)
    return np.array([np.bincount(own.ravel(), x.ravel(), N_BINS) for own, x in rows])
