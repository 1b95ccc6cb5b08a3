"""Sums over the top samples, under circular shifts of the slow phase against them."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from .._coupling.surrogates import Shifts
from .._parallel import chunks
from .._typing import Array

N_PHASE_BINS = 36
_POINTS_PER_CYCLE = 2 * N_PHASE_BINS
_ROUNDING = 1e-5  # of a vector length that is at most 1
_FFT_COST = 30  # of all bins' transforms, in look-ups for each grid point
_CHUNK = 2**19  # values; about what stays in a core's cache


class ShiftGrid(NamedTuple):
    """An even grid over the kept samples, as fine as the slow phase needs.

    A sample takes the phase of its grid point, at most 2.5° from its own. The shifts
    are whole numbers of points, and the unshifted draw is rounded as the others are,
    so the test loses nothing in level and its cost no longer follows the sampling rate.
    """

    shifts: Shifts
    n_samples: int
    n_points: int

    @classmethod
    def fit(
        cls, n_surrogates: int, n_samples: int, sfreq: float, fastest: float
    ) -> "ShiftGrid":
        """Make the grid for slow waves of up to ``fastest`` Hz."""
        shifts = Shifts(n_surrogates, n_samples / sfreq)
        n_needed = n_samples * min(_POINTS_PER_CYCLE * fastest / sfreq, 1)
        return cls(
            shifts, n_samples, shifts.n_draws * int(-(-n_needed // shifts.n_draws))
        )

    def sample(self, phase: Array) -> Array:
        """Take the phase at the middle of each grid cell."""
        return phase.take(_middles(self.n_samples, self.n_points))

    def gather(self, samples: Array, weights: Array | None = None) -> Array:
        """Add up, in each grid cell, the weights of some samples."""
        cells = ((samples + 0.5) * (self.n_points / self.n_samples)).astype(np.intp)
        return np.bincount(cells, weights, self.n_points).astype(np.float32)

    def transform(self, rows: Array) -> Array:
        """Cut rows into a block per shift, and take the FFT across the blocks."""
        blocks = rows.reshape(len(rows), self.shifts.n_draws, -1)
        return fft.rfft(blocks, axis=1).swapaxes(0, 1)

    def correlate(self, rows: Iterable[Array], weights: Array) -> Array:
        """Sum each row times each row of weights: ``(n_draws, n_rows, n_weights)``.

        ``rows`` come in chunks, and ``weights`` from ``transform``.
        """
        spectra = [
            np.vecdot(weights[:, np.newaxis], self.transform(chunk)[:, :, np.newaxis])
            for chunk in rows
        ]
        return fft.irfft(np.concatenate(spectra, axis=1), self.shifts.n_draws, axis=0)


@lru_cache(maxsize=1)  # every channel and band asks for the same
def _middles(n_samples: int, n_points: int) -> Array:
    return ((np.arange(n_points) + 0.5) * (n_samples / n_points)).astype(np.intp)


def as_phasors(phase: Array) -> Array:
    """Give e^{jφ}, several times faster than a complex exponential does."""
    phasors = np.empty(len(phase), np.complex64)
    phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
    return phasors


def vector_lengths(grid: ShiftGrid, phasors: Array, weights: Array) -> Array:
    """Give the length of Σ w e^{jφ} for weights of sum 1: ``(n_draws, n_weights)``.

    It is NaN where no shift changes it, as for a single sample.
    """
    sums = grid.correlate([np.stack([phasors.real, phasors.imag])], weights)
    lengths = np.hypot(sums[:, 0], sums[:, 1], dtype=np.float64)
    return np.where(np.ptp(lengths, axis=0) > _ROUNDING, lengths, np.nan)


def redundancy(phase: Array, peaks: Array, period: float) -> float:
    """Count the bursts that are worth one independent burst: 1, unless they cluster.

    It is the mean of |Σ e^{jφ}|² over all shifts of the peaks, divided by its value for
    independent phases; or 1, if within a standard error of that. ``period`` is the
    shortest slow cycle, in samples.
    """
    step = max(int(period / 12), 1)
    phasors = as_phasors(phase[::step])
    counts = np.bincount(peaks // step, minlength=len(phasors)).astype(np.float32)
    terms = abs(fft.fft(phasors, norm="forward") * fft.fft(counts)) ** 2 / len(peaks)
    ratio, error = float(terms.sum()), np.sqrt(terms @ terms / 2)
    return ratio if ratio > 1 + error else 1.0


def bin_sums(grid: ShiftGrid, phase: Array, weights: Array) -> Array:
    """Sum rows of weights in each phase bin: ``(n_draws, N_PHASE_BINS, n_weights)``."""
    bins, cells = phase_bins(phase), np.flatnonzero(weights.any(axis=0))
    if len(cells) * grid.shifts.n_draws > _FFT_COST * grid.n_points:
        return grid.correlate(_indicators(bins), grid.transform(weights))
    # So few cells have weight that it is quicker to look up their bins at each shift.
    twice = np.tile(bins.astype(np.int32), 2)
    starts = np.arange(0, grid.n_points, grid.n_points // grid.shifts.n_draws)
    batches = [starts[rows] for rows in chunks(len(starts), len(cells), _CHUNK // 8)]
    places = batches[0][:, np.newaxis] + cells
    repeated = np.tile(weights[:, cells].astype(float), len(places))
    sums = []
    for batch in batches:
        found = twice[batch[0] :].take(places[: len(batch)])
        sums.append([_bincount_rows(found, row[: found.size]) for row in repeated])
    return np.concatenate(sums, axis=1).transpose(1, 2, 0)


def _bincount_rows(bins: Array, weights: Array) -> Array:
    """Count each row's bins, by a sparse matrix, which adds up repeated entries."""
    ends = np.arange(len(bins) + 1, dtype=np.int32) * bins.shape[1]
    shape = len(bins), N_PHASE_BINS
    return sparse.csr_array((weights, bins.ravel(), ends), shape=shape).toarray()


def phase_bins(phase: Array) -> Array:
    """Sort phases into bins, which start at −π."""
    position = (phase + np.pi) * (N_PHASE_BINS / (2 * np.pi))
    return np.minimum(position.astype(np.uint8), N_PHASE_BINS - 1)


def _indicators(bins: Array) -> Iterator[Array]:
    n_chunks = min(-(-N_PHASE_BINS * len(bins) // _CHUNK), N_PHASE_BINS)
    for numbers in np.array_split(np.arange(N_PHASE_BINS, dtype=np.uint8), n_chunks):
        yield (bins == numbers[:, np.newaxis]).astype(np.float32)
