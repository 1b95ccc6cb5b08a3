"""Driven autoregressive (DAR) models: the fast spectrum as a function of the slow wave.

The model predicts each sample from the ten before it, with coefficients and a log gain
that are linear in d = (1, Re z, Im z), z being the slow analytic signal. Its normal
equations are sums over time of (a product of two entries of d) x (a product of two
lagged samples). These are the phase and the amplitude factor of an index, so every kind
of surrogate works as it does for the others.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .._analytic.filters import Band, cosine_edges
from .._analytic.frames import Spectra
from .._parallel import chunks
from .._typing import Array, Real
from .indices import N_BINS, Index

ORDER = 10
_RATE = 750.0  # Hz; at higher rates, ten coefficients cannot resolve gamma
_SKIRT = 4.0  # Hz
_NEIGHBOURS = 12.0  # Hz, whose mean level stands in for what is filtered out
_RIDGE = 1e-6  # of the signal's power; about the rounding of single precision
_N_POINTS = 7  # at which the spectrum is read within an amplitude band
_CHUNK = 2**8  # models solved at a time


def _numbered_pairs(n_items: int) -> Array:
    """Give a number to each distinct entry of a symmetric matrix, row by row."""
    numbers = np.zeros((n_items, n_items), int)
    upper = np.triu_indices(n_items)
    numbers[upper] = numbers.T[upper] = np.arange(len(upper[0]))
    return numbers


# The row of each factor that holds d_i d_j, and y(t − k) y(t − l).
_DRIVER_ROWS, _LAG_ROWS = _numbered_pairs(3), _numbered_pairs(ORDER + 1)
_N_DRIVER_ROWS, _LAGS = 6, np.transpose(np.triu_indices(ORDER + 1))
N_LAG_ROWS = len(_LAGS) + 1  # the last is constant, for the mean of d dᵀ
# Where the products hold the mean of d_i y(t − k) d_j y(t − l), by i, k, j and l.
_MOMENTS = N_LAG_ROWS * _DRIVER_ROWS[:, None, :, None] + _LAG_ROWS[:, None]
_GRAM = _MOMENTS[:, 1:, :, 1:].reshape(3 * ORDER, 3 * ORDER)
_MIXED = _MOMENTS[0].swapaxes(0, 1)  # by j, k and l


def _driver_rows(slow: Array) -> Array:
    """Make the phase factor from analytic signals ``(..., n_epochs, n_times)``."""
    slow = slow / np.median(abs(slow), axis=(-2, -1), keepdims=True)
    x, y = slow.real, slow.imag
    rows = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-3)
    return rows[..., np.newaxis, :, :]


def _lag_rows(products: Array) -> Array:
    """Make the amplitude factor from ``(..., n_rows, n_epochs, n_times)``."""
    return products[..., np.newaxis, :, :]


def _first_row(values: Array) -> Array:
    return values[..., 0, :, :]


# A model depends on its grid, so ``Model.finish`` does the work of ``finish``. When
# runs are pooled, each of their rows already holds the finished values.
DAR_INDEX = Index(_driver_rows, _lag_rows, _first_row, "model", _N_DRIVER_ROWS)


def modelled_band(phase_bands: Array, amp_bands: Array, lowpass: float) -> Band:
    """Choose what to model: from above all slow waves up to the low-pass, at most."""
    low = max(phase_bands.mean(axis=-1).max() + _SKIRT, phase_bands.max() + _SKIRT / 2)
    high = min(max(_RATE / 2, 1.25 * amp_bands.max()), lowpass)
    return Band(float(low), float(high))


class Model(NamedTuple):
    """The frequencies that are modelled, and where the model's spectrum is read."""

    band: Band  # one lag is half a cycle of its upper edge
    amp_bands: Array  # (n_amps, 2); a band may have no width

    @property
    def rate(self) -> float:
        """The inverse of one lag, in Hz."""
        return 2 * self.band.high

    def lagged_products(self, spectra: Spectra, rows: range, n_out: int) -> Array:
        """Sum y(t − k) y(t − l) around each of a frame's ``n_out`` times.

        y(t + k) y(t + l) is added, so that the model predicts backward in time as well,
        and shifts no phase. The shape is ``(n_channels, n_rows, n_epochs, n_frames,
        n_core)``, for some of the ``N_LAG_ROWS``.
        """
        low, high = self.band
        bins = spectra.values[..., : int(high / spectra.resolution) + 1]
        freqs = np.arange(bins.shape[-1]) * spectra.resolution
        edges = low - _SKIRT / 2, low + _SKIRT / 2, high - _SKIRT, high
        gain = cosine_edges(*edges).gain(freqs)
        n_between = -(-2 * (len(freqs) - 1) // n_out)  # samples for each of the times
        centring = (n_between - 1) / (2 * n_between * n_out * spectra.resolution)
        delays = np.arange(-ORDER, ORDER + 1) / self.rate + centring
        responses = gain * np.exp(-2j * np.pi * np.outer(delays, freqs))
        responses = responses.astype(np.complex64)[:, np.newaxis]
        frames = bins.reshape(-1, len(freqs))
        filling = 2 * n_between * self._noise_covariances(frames, freqs, gain)
        n_core = spectra.framing.core * n_out // spectra.framing.n_fft
        products = np.ones((len(rows), len(frames), n_core), np.float32)
        for some in chunks(len(frames), responses.size):
            signals = fft.irfft(
                frames[some] * responses, n_between * n_out, norm="forward"
            )
            signals = np.moveaxis(signals.reshape(*signals.shape[:2], n_out, -1), -1, 1)
            signals = spectra.framing.cores(signals).copy()  # by lag, sample and frame
            # Lags of either sign go side by side, to be summed with the samples.
            lagged = np.concatenate([signals[ORDER:], signals[ORDER::-1]], axis=1)
            for row, (k, m) in zip(
                products[:, some], _LAGS[rows.start :], strict=False
            ):
                np.einsum("b...,b...->...", lagged[k], lagged[m], out=row)
                row += filling[m - k, some, np.newaxis].astype(np.float32)
        return products.reshape(len(rows), *bins.shape[:-1], -1).swapaxes(0, 1)

    def _noise_covariances(self, bins: Array, freqs: Array, gain: Array) -> Array:
        """Give, by lag, the covariance of a noise that fills in the filtered-out parts.

        A hole in the spectrum would take up the model's coefficients. Adding what the
        noise is expected to add, in place of a sample of it, needs no random numbers.
        """
        low, high = self.band
        cosines = np.cos(2 * np.pi * np.outer(np.arange(ORDER + 1) / self.rate, freqs))
        covariances = np.zeros((ORDER + 1, *bins.shape[:-1]))
        for hole, beside in (
            (freqs < self.band.centre, abs(freqs - low - 4) <= _NEIGHBOURS / 2),
            (freqs >= self.band.centre, freqs >= high - _NEIGHBOURS),
        ):
            level = np.square(abs(bins[..., beside])).mean(axis=-1)
            covariances += np.multiply.outer(
                cosines @ (2 * hole * (1 - gain**2)), level
            )
        return covariances

    def finish(self, products: Array) -> tuple[Array, Array]:
        """Fit a model to each ``(6, N_LAG_ROWS)`` on the last two axes.

        Returns the index, and a vector whose angle is the preferred phase. Both are
        ``(..., n_amps)``.
        """
        models = products.reshape(-1, _N_DRIVER_ROWS, N_LAG_ROWS)
        vectors = np.full((len(models), len(self.amp_bands)), np.nan, complex)
        finite = np.isfinite(models).all(axis=(1, 2))
        usable = np.flatnonzero(finite & (models[:, 0, 0] > 0))  # no channel is flat
        for start in range(0, len(usable), _CHUNK):
            own = usable[start : start + _CHUNK]
            vectors[own] = self._modulation(*fit_models(models[own].astype(float)))
        vectors = vectors.reshape(*products.shape[:-2], -1)
        # The divergence from uniform of an amplitude exp(κ cos φ), as in Tort's index.
        depth = abs(vectors)
        zeroth, first = special.i0e(depth), special.i1e(depth)
        divergence = depth * (first / zeroth - 1) - np.log(zeroth)
        return np.clip(divergence / np.log(N_BINS), 0, 1), vectors

    def _modulation(self, plain: Real, driven: Real, log_gains: Real) -> Array:
        """Give κ e^{jθ} for each band, whose log amplitude follows κ cos(φ − θ).

        The spectrum is taken to first order in z. Taken exactly, that of a strong fast
        rhythm becomes infinite at some phases, since a pole crosses the unit circle.
        """
        n_points = _N_POINTS if np.ptp(self.amp_bands, axis=1).any() else 1
        low, high = self.amp_bands.T[..., np.newaxis]
        freqs = low + (high - low) * (np.arange(n_points) + 0.5) / n_points
        lags = np.arange(1, ORDER + 1) / self.rate
        waves = np.exp(-2j * np.pi * np.outer(lags, freqs))
        response = 1 / (1 + plain @ waves)
        cosine, sine = (
            log_gains[:, [row]] - (driven[:, row] @ waves * response).real
            for row in (1, 2)
        )
        vectors = (cosine + 1j * sine).reshape(-1, *freqs.shape)
        powers = abs(response.reshape(vectors.shape)) ** 2
        return np.average(vectors, axis=-1, weights=powers)


def fit_models(products: Real) -> tuple[Real, Real, Real]:
    """Solve ``(n_models, 6, N_LAG_ROWS)`` by least squares.

    Returns the coefficients of y(t − k) in the model without a driver, ``(n_models,
    ORDER)``; those in the driven one, ``(n_models, 3, ORDER)``, with a row for each
    entry of d; and those of its log gain, ``(n_models, 3)``.
    """
    # The sums become means, over a signal of unit power.
    sizes = np.empty((len(products), 1, N_LAG_ROWS))
    sizes[:, 0, :-1] = products[:, 0, np.diag(_LAG_ROWS)].mean(axis=1, keepdims=True)
    sizes[:, 0, -1] = products[:, 0, -1]
    products = products / sizes
    flat, constants = products.reshape(len(products), -1), products[:, :3, -1]
    gram, mixed = flat.take(_GRAM, axis=1), flat.take(_MIXED, axis=1)
    # The gain takes one step of Fisher scoring from the model that has no driver.
    plain = _solve(mixed[:, 0, 1:, 1:].copy(), -mixed[:, 0, 0, 1:])
    plain = np.pad(plain, [(0, 0), (1, 0)], constant_values=1)[:, np.newaxis]
    errors = np.vecdot((mixed @ plain[..., np.newaxis])[..., 0], plain)
    errors += _RIDGE * constants * np.vecdot(plain, plain)
    excess = errors / errors[:, :1] - constants
    log_gains = _solve(products[:, _DRIVER_ROWS, -1], excess) / 2
    driven = _solve(gram, -mixed[:, :, 0, 1:].reshape(len(gram), -1))
    return plain[:, 0, 1:], driven.reshape(-1, 3, ORDER), log_gains


def _solve(gram: Real, right: Real) -> Array:
    """Solve ``(n_models, n, n)``, which is overwritten, with a slight ridge."""
    np.einsum("nii->ni", gram)[:] += _RIDGE
    return np.linalg.solve(gram, right[..., np.newaxis])[..., 0]
