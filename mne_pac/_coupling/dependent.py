"""Surrogates for data whose epochs, windows or cycles depend on each other.

They keep that dependence, which the plain schemes would break. Noise would then
vary less in the surrogates than in the data, and pass too often.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft, sparse

from .._inference.rhythms import twice_over
from .._inputs.overlap import shared_samples
from .._typing import Array, Positions
from .surrogates import EpochPairings, Observed


class RandomPhases(Observed):
    """Shifts in time or over epochs, by another amount at each frequency.

    Short data, and few epochs, hold only a few different shifts. This gives any
    number of surrogates with the same spectra, each a weighted sum of all the shifts.
    """

    def __init__(self, n_surrogates: int, shifts: Observed, rng: Any) -> None:
        """Take a scheme whose draws are one whole cycle of ``shifts``."""
        self.n_draws, self._shifts = n_surrogates + 1, shifts
        self.n_at_once = max(self.n_draws, shifts.n_draws)
        self.n_copies = shifts.n_copies
        noise = fft.rfft(rng.standard_normal((self.n_draws, shifts.n_draws)))
        turns = noise / abs(noise)
        turns[0] = turns[:, 0] = 1  # the observed draw, and all that no shift changes
        self._weights = fft.irfft(turns, shifts.n_draws).astype(np.float32)

    def prepare(self, amp: Array) -> Any:
        return self._shifts.prepare(amp)

    def products(self, phase: Array, amp: Any) -> Iterator[Array]:
        (shifted,) = self._shifts.products(phase, amp)
        yield np.tensordot(self._weights, shifted, 1)


class OverlapPairings(Observed):
    """Pairings of overlapping epochs, in which all copies of a sample move together.

    The amplitudes of the copies are added up in one of them, which then meets the phase
    of another epoch. The mean over epochs, which is locked to the event, stays put.
    """

    def __init__(
        self, n_surrogates: int, starts: Array, rng: np.random.Generator
    ) -> None:
        """Take the epochs' starts, as multiples of the length of their window."""
        self._pairings = EpochPairings(n_surrogates, len(starts), rng)
        self._starts, self._order = starts, rng.permutation(len(starts))
        self.n_draws, self.n_at_once = self._pairings.n_draws, self._pairings.n_at_once
        self.n_copies = self._pairings.n_copies + 1

    def prepare(self, amp: Array) -> tuple[Any, Any]:
        n_times, locked = amp.shape[-1], amp.mean(axis=-2, keepdims=True)
        owners = shared_samples(np.rint(self._starts * n_times).astype(int), n_times)
        places = (np.arange(owners.size), owners.ravel())
        adding = sparse.csr_array(
            (np.ones(owners.size, amp.dtype), places), shape=(owners.size,) * 2
        )
        added = ((amp - locked).reshape(-1, owners.size) @ adding).reshape(amp.shape)
        # Another order keeps the first pairings from being those with the neighbours.
        moved = locked + added[..., self._order, :]
        return super().prepare(amp), self._pairings.prepare(moved)

    def products(self, phase: Array, amp: tuple[Any, Any]) -> Iterator[Array]:
        yield from super().products(phase, amp[0])
        chunks = self._pairings.products(phase, amp[1])
        yield next(chunks)[1:]
        yield from chunks


class SomeEpochs(Observed):
    """No surrogates for the values, and a test of their own for some of the epochs."""

    def __init__(self, epochs: Positions, scheme: Observed) -> None:
        self.epochs, self.scheme = epochs, scheme


class WholeShifts(Observed):
    """Circular shifts of the whole phase series, before it is cut into any windows.

    The phase runs on without a jump where the end meets the start. Otherwise only the
    observed series would be unbroken, and a steady rhythm would do best in it.
    """

    def __init__(
        self, n_draws: int, gap: tuple[int, int], finest_pvalue: float
    ) -> None:
        self.n_draws, self.gap, self.finest_pvalue = n_draws, gap, finest_pvalue

    def versions(self, series: Array) -> Iterator[Array]:
        wave = series.reshape(len(series), -1)
        twice = twice_over(wave)
        for draw in range(self.n_draws):
            shift = round(draw * wave.shape[1] / self.n_draws)
            yield twice[:, shift : shift + wave.shape[1]].reshape(series.shape)


class WholeBlocks(Observed):
    """The whole phase series in shuffled pieces, before it is cut into windows."""

    def __init__(
        self, n_surrogates: int, n_pieces: int, rng: np.random.Generator
    ) -> None:
        self.n_draws, self._n_pieces = n_surrogates + 1, n_pieces
        self._seed = rng.integers(2**63)  # the pieces of long data are too many to keep

    def versions(self, series: Array) -> Iterator[Array]:
        yield series
        rng, samples = (
            np.random.default_rng(self._seed),
            series.reshape(len(series), -1),
        )
        for _ in range(1, self.n_draws):
            cuts = np.sort(rng.random(self._n_pieces - 1))
            edges = np.rint(np.r_[0, cuts, 1] * samples.shape[1]).astype(int)
            pieces = rng.permutation(self._n_pieces)
            stops, lengths = edges[1:][pieces], np.diff(edges)[pieces]
            order = np.repeat(stops - lengths.cumsum(), lengths) + np.arange(edges[-1])
            yield samples.take(order, axis=1).reshape(series.shape)
