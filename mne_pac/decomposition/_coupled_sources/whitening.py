"""Weights that damp loud moments, and one whitening for several recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._typing import Array, Positions, Real
from .pieces import BandSignals

_RIDGE = 1e-3  # of a typical channel's power
_EMPTY = 1e-4  # likewise; a weaker direction was taken out of the data
_LOUD = 1.5  # times the median power
_SMOOTHING = (0.25, 0.1)  # s, of the slow and of the fast power
_LEAST_SHRINKAGE = 0.05  # of a recording's own covariance, towards the pooled one
_N_ROUNDS = 3
_N_FILLING_ROUNDS = 30
_MOST_DIMENSIONS = 80  # the fit's time and memory grow with their cube


class BandLevel(NamedTuple):
    """How large one band of one recording usually is."""

    scales: Real  # (n_channels,): the typical amplitude of each channel's type
    covariance: Real  # of the weighted channels, each divided by its scale
    whitener: Array  # (n_channels, n_channels), symmetric apart from the scales
    limit: float  # the whitened power above which a moment is loud


@dataclass(frozen=True, eq=False)
class Levels:
    """The slow and the fast band's levels in one recording."""

    bands: list[BandLevel]

    @classmethod
    def fit(cls, sample: Sequence[BandSignals], ch_types: Sequence[str]) -> Self:
        """Find the weights and the covariances, each from the other, in turn."""
        sfreq, kinds = sample[0].sfreq, np.array(ch_types)
        signals = [
            np.hstack([_rows(piece.slow) for piece in sample]),
            np.hstack([_rows(piece.fast) for piece in sample]),
        ]
        weights = np.ones(signals[0].shape[1], np.float32)
        for _ in range(_N_ROUNDS):
            bands, damping = [], []
            for signal, smoothing in zip(signals, _SMOOTHING, strict=True):
                scales, covariance = _scaled_covariance(signal, weights, kinds)
                values, axes = np.linalg.eigh(covariance)
                whitener = axes / np.sqrt(values.clip(0) + _RIDGE) @ axes.T / scales
                power = _loudness(mix(whitener, signal), smoothing * sfreq)
                limit = _LOUD * np.median(power[power > 0])
                bands.append(BandLevel(scales, covariance, whitener, limit))
                damping.append(limit / np.maximum(power, limit))
            weights = np.sqrt(damping[0] * damping[1])
        return cls(bands)

    def weights(self, signals: BandSignals) -> Array:
        """Weigh each sample, ``(n_epochs, n_times)``: 1 unless either band is loud."""
        weights = np.ones(signals.slow.shape[1:], np.float32)
        for level, signal, smoothing in zip(
            self.bands, signals[:2], _SMOOTHING, strict=True
        ):
            power = _loudness(mix(level.whitener, signal), smoothing * signals.sfreq)
            weights *= np.sqrt(level.limit / np.maximum(power, level.limit))
        return weights


@dataclass(frozen=True, eq=False)
class Space:
    """One band's channels, pooled over recordings, and their whitened directions."""

    scales: Real  # (n_channels,), in the data's units
    covariance: Real  # of the scaled channels
    axes: Real  # (n_channels, n_dimensions), the strongest principal axes
    spreads: Real  # (n_dimensions,), what whitening divides each by

    @classmethod
    def pool(
        cls,
        levels: Sequence[BandLevel],
        places: Sequence[Positions],
        seconds: Sequence[float],
        ch_types: Sequence[str],
    ) -> Self:
        """Average the recordings, whose channels lie at ``places`` among all."""
        kinds = np.array(ch_types)
        logs = np.full((len(levels), len(kinds)), np.nan)
        for row, level, own in zip(logs, levels, places, strict=True):
            for kind, scale in dict(zip(kinds[own], level.scales, strict=True)).items():
                row[kinds == kind] = np.log(scale)
        # Expectation maximisation: fill in what each lacks, average, and repeat.
        covariance, complete = np.eye(len(kinds)), min(map(len, places)) == len(kinds)
        for _ in range(1 if complete else _N_FILLING_ROUNDS):
            filled = []
            for level, own in zip(levels, places, strict=True):
                filling = fill_in(covariance, own)
                change = level.covariance - covariance[np.ix_(own, own)]
                filled.append(covariance + filling @ change @ filling.T)
            covariance = np.average(filled, axis=0, weights=seconds)
        values, axes = np.linalg.eigh(covariance)
        kept = np.flatnonzero(values > _EMPTY)[::-1][:_MOST_DIMENSIONS]
        scales = np.exp(np.nanmean(logs, axis=0))
        return cls(scales, covariance, axes[:, kept], np.sqrt(values[kept] + _RIDGE))

    def whitener(self, level: BandLevel, own: Positions) -> Real:
        """Map one recording's channels to the whitened directions."""
        filling = fill_in(self.covariance, own)
        return (self.axes / self.spreads).T @ filling / level.scales

    def adaptation(
        self, level: BandLevel, own: Positions, n_independent: float
    ) -> Real:
        """Give the further, symmetric whitening that suits one recording's background.

        It is the identity for a recording whose covariance is the pooled one.
        """
        whitener, pooled = self.whitener(level, own) * level.scales, self.spreads**2
        excess = whitener @ level.covariance @ whitener.T - np.diag(1 - _RIDGE / pooled)
        trust = (1 - _LEAST_SHRINKAGE) * n_independent / (n_independent + len(pooled))
        values, axes = np.linalg.eigh(excess)
        return axes / np.sqrt(1 + trust * values) @ axes.T


def fill_in(covariance: Real, own: Positions) -> Real:
    """Predict all channels from those at ``own``, by regression: ``(n_all, n_own)``."""
    filling = np.eye(len(covariance))[:, own]
    if len(missing := np.setdiff1d(np.arange(len(covariance)), own)):
        known = covariance[np.ix_(own, own)] + _EMPTY * np.eye(len(own))
        filling[missing] = np.linalg.solve(known, covariance[np.ix_(own, missing)]).T
    return filling


def mix(matrix: Array, signals: Array) -> Array:
    """Multiply complex64 ``(n_channels, ...)`` by a real matrix, in real numbers."""
    parts = _rows(signals).view(np.float32)
    mixed = (matrix.astype(np.float32) @ parts).view(np.complex64)
    return mixed.reshape(len(matrix), *signals.shape[1:])


def _rows(signals: Array) -> Array:
    return np.ascontiguousarray(signals).reshape(len(signals), -1)


def _scaled_covariance(
    signal: Array, weights: Array, kinds: Array
) -> tuple[Real, Real]:
    peaks = np.abs(signal[:, ::16]).max(axis=1).astype(float)
    if not peaks.any():
        raise ValueError("Every channel is flat. Pick channels that hold a signal.")
    peaks[peaks == 0] = peaks.max()  # the squares of MEG would underflow float32
    parts = signal.view(np.float32) / peaks[:, np.newaxis].astype(np.float32)
    parts *= weights.repeat(2)
    covariance = (parts @ parts.T) * np.outer(peaks, peaks) / (2 * weights @ weights)
    power, scales = np.diag(covariance), np.ones(len(kinds))
    for kind in set(kinds[power > 0]):
        scales[kinds == kind] = np.sqrt(np.median(power[(kinds == kind) & (power > 0)]))
    return scales, covariance / np.outer(scales, scales)


def _loudness(whitened: Array, n_smoothed: float) -> Array:
    """Give the largest power over the channels, smoothed in time."""
    power = np.abs(whitened).max(axis=0) ** 2
    return uniform_filter1d(power, max(round(n_smoothed), 1))
