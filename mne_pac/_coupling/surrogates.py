"""The products of phase and amplitude factors, as observed and under surrogates.

Factors are ``(n_windows, n_estimates, n_pairs, n_rows, n_terms, n_epochs, n_times)``.
A scheme yields their products in chunks of ``(n_draws, n_windows, n_estimates, n_pairs,
n_phase_rows, n_amp_rows)``, the observed draw first. A chunk may overwrite the one
before it. The randomness is drawn once, so all cells, pairs and tasks share the same
permutations.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft

from .._parallel import chunks
from .._typing import Array
from . import cyclic

# Closer shifts only repeat their neighbours. Noise then beats them all more often than
# their number suggests: on 20 s, p = 0.0005 comes up 12 times too often.
_SHIFTS_PER_MEMORY = 15
_LONG_BLOCK = 40  # samples; at most one in so many is then left unshifted
_SPECTRUM = 2**23  # values of a phase factor that are transformed at a time
# Across few epochs, a Fourier transform is fastest as a matrix product. That pays when
# each phase meets many amplitudes.
_FEW_EPOCHS, _MANY_AMPLITUDES = 160, 32
# A few long sums are up to five times as fast one by one as in a matrix product.
_FEW_SUMS, _MANY_SAMPLES = 128, 200


class Observed:
    """No surrogates: the observed product alone."""

    n_draws = 1
    gap = (0, 0)  # draws just after and before the observed one that are no surrogates
    finest_pvalue = 0.0  # smaller ones come up too often by chance
    n_copies = 1  # the size of a prepared amplitude factor, in factors
    n_at_once = 1  # the draws in a chunk that cannot be split

    def versions(self, series: Array) -> Iterator[Array]:
        """Yield a whole phase series, then any surrogates made by moving it."""
        yield series

    def prepare(self, amp: Array) -> Any:
        """Do the work on the amplitude factor that all phase frequencies share."""
        return _samples(amp).mT

    def products(self, phase: Array, amp: Any) -> Iterator[Array]:
        """Multiply a phase factor by a prepared amplitude factor."""
        rows = _samples(phase)
        n_sums, n_samples = rows.shape[-2] * amp.shape[-1], rows.shape[-1]
        if n_sums <= _FEW_SUMS and n_samples >= _MANY_SAMPLES:
            sums = np.vecdot(rows[..., np.newaxis, :], amp.mT[..., np.newaxis, :, :])
        else:
            sums = rows @ amp
        yield sums[np.newaxis]


class Shifts(Observed):
    """Evenly spaced circular shifts, all from one FFT of each factor.

    Long data are laid out as B equal blocks, and the few samples left over stay in
    place. An FFT across the blocks, a matrix product at each of its bins and an inverse
    FFT then give every shift. Short data cannot spare samples; there, the same bins are
    the sums of the whole cross-spectrum over frequencies that are equal modulo B.
    """

    def __init__(self, n_surrogates: int, duration: float, memory: float = 1.0) -> None:
        """Space the shifts, for a phase that takes ``memory`` seconds to change."""
        too_near = min(1.0, duration / 4) / duration  # as a share of the length
        n_near = np.ceil((too_near * (n_surrogates + 1) - 1) / (1 - 2 * too_near))
        n_draws = n_surrogates + 1 + 2 * max(int(n_near), 0)
        self.n_draws = self.n_at_once = fft.next_fast_len(n_draws)
        n_left_out = self.n_draws - 1 - n_surrogates
        self.gap = (n_left_out // 2, n_left_out - n_left_out // 2)
        self.finest_pvalue = 1 / (1 + _SHIFTS_PER_MEMORY * duration / memory)

    def prepare(self, amp: Array) -> list[Array]:
        spectrum, rest = self._transform(amp)
        # A view of the rest would keep the whole factor in memory.
        return [np.conjugate(spectrum, out=spectrum).mT, rest.copy().mT]

    def products(self, phase: Array, amp: list[Array]) -> Iterator[Array]:
        parts = [
            self._sums(phase[:, :, :, rows], *amp)
            for rows in chunks(phase.shape[3], phase[:, :, :, 0].size, _SPECTRUM)
        ]
        sums = np.concatenate(parts, axis=-2) if len(parts) > 1 else parts[0]
        yield fft.irfft(sums, self.n_draws, axis=0, norm="forward")

    def _sums(self, phase: Array, amp_spectrum: Array, amp_rest: Array) -> Array:
        """Give the Fourier transform of the products over the shifts."""
        spectrum, rest = self._transform(phase)
        sums = spectrum @ amp_spectrum
        if not self._is_long(phase):
            return np.conjugate(sums, out=sums)
        # The real part sums over both samples of a pair.
        half = np.arange(self.n_draws // 2 + 1)
        sums = sums[: len(half)].conj() + sums[-half]
        sums *= np.float32(0.5 / self.n_draws)
        sums[0] += rest @ amp_rest
        return sums

    def _is_long(self, factor: Array) -> bool:
        return factor.shape[-2] * factor.shape[-1] >= _LONG_BLOCK * self.n_draws

    def _transform(self, factor: Array) -> tuple[Array, Array]:
        """Give ``(n_residues, ..., n_rows, n_terms)``, and the samples left over."""
        series = factor.reshape(*factor.shape[:-2], -1)
        rows, n_block = series.shape[:-2], series.shape[-1] // self.n_draws
        if not self._is_long(factor):
            return self._by_residue(series), series[..., 0, :0]
        head, rest = np.split(series, [self.n_draws * n_block], axis=-1)
        blocks = head.reshape(*head.shape[:-1], self.n_draws, n_block)
        # Two neighbouring samples go as one complex number, whose FFT is faster.
        pairs = np.empty((*blocks.shape[:-1], n_block + n_block % 2), np.float32)
        pairs[..., :n_block], pairs[..., n_block:] = blocks, 0
        spectrum = fft.fft(pairs.view(np.complex64), axis=-2, overwrite_x=True)
        spectrum = np.moveaxis(spectrum, -2, 0)
        return spectrum.reshape(len(spectrum), *rows, -1), rest.reshape(*rows, -1)

    def _by_residue(self, series: Array) -> Array:
        """Sort the two-sided spectrum by its frequencies' residues."""
        spectrum = fft.rfft(series, norm="ortho")
        # These bins are their own mirror image, and will be counted on both sides.
        spectrum[..., [0] if series.shape[-1] % 2 else [0, -1]] *= np.sqrt(0.5)
        n_rounds = -(-spectrum.shape[-1] // self.n_draws)
        padded = np.zeros((*series.shape[:-1], n_rounds * self.n_draws), spectrum.dtype)
        padded[..., : spectrum.shape[-1]] = spectrum
        positive = np.moveaxis(
            padded.reshape(*series.shape[:-2], -1, self.n_draws), -1, 0
        )
        residues = np.arange(self.n_draws // 2 + 1)
        return np.concatenate(
            [positive[: len(residues)], positive[-residues].conj()], axis=-1
        )


class EpochPairings(Observed):
    """The amplitude of each epoch with the phase of another, pooled over epochs.

    An FFT across epochs gives all cyclic pairings at once; more come from random
    orders of the amplitudes. In those, an epoch meets itself as often as chance has
    it, which makes the test exact for any number of epochs.
    """

    def __init__(
        self, n_surrogates: int, n_epochs: int, rng: np.random.Generator
    ) -> None:
        self.n_draws, self.n_at_once = n_surrogates + 1, n_epochs
        self._orders = draw_orders(-(-self.n_draws // n_epochs), n_epochs, rng)
        self.n_copies = -(-3 * len(self._orders) // 2) - (n_surrogates % n_epochs == 0)

    def prepare(self, amp: Array) -> list[Array]:
        epochs, n_epochs, prepared = _terms(np.moveaxis(amp, -2, 0)), self.n_at_once, []
        for done, order in enumerate(self._orders):
            if self.n_draws - done * n_epochs == 1:  # one pairing needs no transform
                prepared.append(super().prepare(amp.take(order, axis=-2)))
            elif n_epochs <= _FEW_EPOCHS and amp.shape[3] >= _MANY_AMPLITUDES:
                prepared.append(cyclic.spectrum(epochs, -1, order).mT)
            else:
                prepared.append(fft.rfft(epochs[order], axis=0).mT)
        return prepared

    def products(self, phase: Array, amp: list[Array]) -> Iterator[Array]:
        epochs, n_epochs = _terms(np.moveaxis(phase, -2, 0)), self.n_at_once
        n_whole = -(-(self.n_draws - 1) // n_epochs)  # orders with several pairings
        sums: Iterator[Array]
        if np.iscomplexobj(amp[0]):
            spectrum = fft.rfft(epochs, axis=0).conj()
            sums = (fft.irfft(spectrum @ x, n_epochs, axis=0) for x in amp[:n_whole])
        else:
            spectrum = cyclic.spectrum(epochs, 1)
            sums = cyclic.correlations(spectrum, amp[:n_whole], n_epochs)
        for done, own in enumerate(sums):
            yield own[: self.n_draws - done * n_epochs]
        if len(amp) > n_whole:
            yield from super().products(phase, amp[-1])


class EpochPartners(Observed):
    """The amplitude of each epoch with the phase of another, one estimate each."""

    def __init__(
        self, n_surrogates: int, n_epochs: int, rng: np.random.Generator
    ) -> None:
        self.n_draws = n_surrogates + 1
        self._orders = draw_orders(self.n_draws, n_epochs, rng)

    def products(self, phase: Array, amp: Array) -> Iterator[Array]:
        rows = _samples(phase)
        for draws in chunks(self.n_draws, rows.size):
            yield rows[:, self._orders[draws]].swapaxes(0, 1) @ amp


class Blocks(Observed):
    """Time cut into pieces of random length, and shuffled."""

    def __init__(
        self, n_surrogates: int, duration: float, rng: np.random.Generator
    ) -> None:
        # Enough pieces to break a periodic driver, long enough to keep the spectrum.
        n_pieces = int(np.clip(4 * duration, 6, 20))
        self.n_draws = n_surrogates + 1
        cuts = np.sort(rng.random((self.n_draws, n_pieces - 1)))
        edges = np.pad(cuts, [(0, 0), (1, 1)], constant_values=(0, 1))
        pieces = np.stack([edges[:, :-1], edges[:, 1:]], axis=-1)
        orders = draw_orders(self.n_draws, n_pieces, rng)[..., np.newaxis]
        self._pieces = np.take_along_axis(pieces, orders, axis=1)

    def products(self, phase: Array, amp: Array) -> Iterator[Array]:
        series = phase.reshape(*phase.shape[:-2], -1)
        n_samples = series.shape[-1]
        for draws in chunks(self.n_draws, series.size):
            pieces = self._pieces[draws]
            starts, stops = np.rint(pieces * n_samples).astype(int).reshape(-1, 2).T
            lengths = stops - starts
            order = np.repeat(stops - lengths.cumsum(), lengths)
            order += np.arange(len(order))
            shuffled = series.take(order.reshape(-1, n_samples), axis=-1)
            # All draws of a chunk become rows of one product.
            rows = np.moveaxis(shuffled, -2, 3).reshape(
                *phase.shape[:3], -1, amp.shape[-2]
            )
            products = (rows @ amp).reshape(
                *phase.shape[:3], len(pieces), phase.shape[3], -1
            )
            yield np.moveaxis(products, 3, 0)


def is_periodic(phasors: Array) -> bool:
    """Tell whether any row of e^{jφ} keeps its phase over a third and a half of it.

    No shift can break the coupling to such a wave.
    """
    n_times = phasors.shape[-1]
    locking = [
        abs(np.vecdot(phasors[..., :-lag], phasors[..., lag:])) / (n_times - lag)
        for lag in (n_times // 3, n_times // 2)
    ]
    return bool((np.min(locking, axis=0) > 0.95).any())


def _samples(factor: Array) -> Array:
    return factor.reshape(*factor.shape[:-3], -1)


def _terms(epochs: Array) -> Array:
    """Join the terms and times of a factor whose epochs have been moved first."""
    return np.ascontiguousarray(epochs).reshape(*epochs.shape[:-2], -1)


def draw_orders(count: int, length: int, rng: np.random.Generator) -> Array:
    """Draw orders of ``length`` items. The first is the observed one."""
    orders = np.tile(np.arange(length), (count, 1))
    orders[1:] = rng.permuted(orders[1:], axis=1)
    return orders
