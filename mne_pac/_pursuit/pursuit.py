"""Matching pursuit within one frequency range, on many signals at once."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._analytic.filters import Band
from .._typing import Array, Positions
from .atoms import ATOM, Atoms, envelope, refine, waveforms

RESIDUAL = 0.05  # the share of a signal's norm that may stay unexplained
_ASYMMETRIES = np.array([0.0, 1.0])
_BEFORE, _AFTER = 3, 7  # a frame's reach around its atom's centre, in widths
_NEGLIGIBLE = 1e-3  # of an atom's peak


def matching_pursuit(signals: Array, times: Array, band: Band, n_atoms: int) -> Atoms:
    """Decompose analytic signals ``(n_signals, n_times)`` that lie within a band.

    The sampling rate need only exceed the band's width. Each signal gives up to
    ``n_atoms`` atoms, in the order found; a flat one gives none.
    """
    norms = np.linalg.norm(signals, axis=1)
    rows = np.flatnonzero(norms)
    widths = [2**octave for octave in range(1, max(int(np.log2(len(times))), 2))]
    margin = _AFTER * widths[-1]
    padded = np.zeros((len(signals), len(times) + 2 * margin), complex)
    residual = padded[:, margin:-margin]
    residual[rows] = signals[rows] / norms[rows, np.newaxis]
    scales = [_Scale(padded, times, band, width) for width in widths]
    changed = np.tile([0, len(times)], (len(rows), 1))
    found = [np.empty(0, ATOM)]
    while len(rows) and len(found) <= n_atoms:
        atoms = refine(_best_on_grid(scales, rows, changed), residual[rows], times)
        fitted = waveforms(atoms, times)
        residual[rows] -= fitted
        found.append(atoms)
        unfinished = np.linalg.norm(residual[rows], axis=1) > RESIDUAL
        rows, changed = rows[unfinished], _extent(fitted[unfinished])
    atoms = np.concatenate(found)
    atoms["coefficient"] *= norms[atoms["row"]]
    atoms["energy"] *= norms[atoms["row"]] ** 2 * (times[1] - times[0]) / 2
    return atoms[np.argsort(atoms["row"], kind="stable")]


def _best_on_grid(scales: list["_Scale"], rows: Positions, changed: Array) -> Atoms:
    """Choose each signal's best atom among all widths."""
    offers = np.stack([scale.best(rows, changed) for scale in scales])
    return offers[offers["energy"].argmax(axis=0), np.arange(len(rows))]


def _extent(fitted: Array) -> Positions:
    """Find the first and last samples that each atom changes, ``(n_atoms, 2)``."""
    size = abs(fitted)
    large = size > _NEGLIGIBLE * size.max(axis=1, keepdims=True)
    last = large.shape[1] - large[:, ::-1].argmax(axis=1)
    return np.column_stack([large.argmax(axis=1), last])


class _Scale:
    """The dictionary's atoms of one width, and the best of them in each frame."""

    def __init__(self, padded: Array, times: Array, band: Band, width: int) -> None:
        n_times, period = len(times), times[1] - times[0]
        offsets = np.arange(-_BEFORE * width, _AFTER * width)
        self.times, self.width = times, width
        self.centres = np.arange((n_times - 1) % width // 2, n_times, width)
        first = (padded.shape[1] - n_times) // 2 + offsets[0] + self.centres[0]
        # A view, which follows the residual as atoms are taken out of it.
        self.frames = sliding_window_view(padded, len(offsets), axis=1)[:, first::width]
        samples = (self.centres[:, np.newaxis] + offsets)[:, np.newaxis]
        shapes = envelope(offsets / width, _ASYMMETRIES[:, np.newaxis])
        shapes = shapes * ((samples >= 0) & (samples < n_times))
        self.shapes = shapes / np.linalg.norm(shapes, axis=-1, keepdims=True)
        aliases = fft.fftfreq(len(offsets), period)
        self.freqs = band.low + (aliases - band.low) % (1 / period)
        # Weighting by frequency keeps a 1/f background from drawing every atom down.
        self.weights = np.where(self.freqs <= band.high, self.freqs, 0)
        self.scores = np.zeros((len(padded), len(self.centres)))
        self.choices = np.zeros(self.scores.shape, np.intp)

    def best(self, rows: Positions, changed: Array) -> Atoms:
        """Offer each signal's best atom, whose weighted energy is its ``energy``."""
        self._update(rows, changed)
        frames = self.scores[rows].argmax(axis=1)
        shapes, bins = np.divmod(self.choices[rows, frames], len(self.freqs))
        atoms = np.zeros(len(rows), ATOM)
        atoms["row"], atoms["energy"] = rows, self.scores[rows, frames]
        atoms["centre"] = self.times[self.centres[frames]]
        atoms["width"] = self.width * (self.times[1] - self.times[0])
        atoms["asymmetry"], atoms["freq"] = _ASYMMETRIES[shapes], self.freqs[bins]
        return atoms

    def _update(self, rows: Positions, changed: Array) -> None:
        """Recompute the inner products of only the frames that have changed."""
        which, frames = np.nonzero(
            (self.centres + _AFTER * self.width > changed[:, :1])
            & (self.centres - _BEFORE * self.width < changed[:, 1:])
        )
        rows = rows[which]
        tapered = self.frames[rows, frames, np.newaxis] * self.shapes[frames]
        products = fft.fft(tapered, overwrite_x=True)
        scores = (products.real**2 + products.imag**2) * self.weights
        scores = scores.reshape(len(rows), -1)
        self.choices[rows, frames] = scores.argmax(axis=1)
        self.scores[rows, frames] = scores.max(axis=1)
