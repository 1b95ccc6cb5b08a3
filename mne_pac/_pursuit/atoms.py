"""Matching pursuit: a signal as a sum of brief oscillations, called atoms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from .._analytic.filters import Band
from .._typing import Array, Complex, Positions, Real

ATOM = np.dtype(
    [
        ("row", np.intp),  # the signal that the atom came from
        ("centre", float),  # the envelope's peak, in s
        ("width", float),  # of the Gaussian rise, in s
        ("asymmetry", float),  # 0 is a Gabor atom; the more, the slower the decay
        ("freq", float),
        ("coefficient", complex),  # amplitude and phase at the centre
        ("energy", float),
    ]
)
Atoms = NDArray[np.void]

_RESIDUAL = 0.05  # the share of a signal's norm that may stay unexplained
_ASYMMETRIES = np.array([0.0, 1.0])
_BEFORE, _AFTER = 3, 7  # a frame's reach around its atom's centre, in widths
_NEGLIGIBLE = 1e-3  # of an atom's peak
_MAX_ASYMMETRY = 4.0
_N_STEPS = 4  # of the fit off the grid
_LARGEST_STEP = np.array([1.0, 0.5, 1.0])  # of centre / width, log width, asymmetry


def envelope(lags: Array, asymmetry: Array) -> Real:
    """Rise as a Gaussian and decay ever more like an exponential; lags in widths."""
    exponent = lags**2 / (2 + 2 * asymmetry * np.maximum(lags, 0))
    return np.exp(-np.minimum(exponent, 50))  # subnormal numbers are slow


def atom_spans(atoms: Atoms) -> tuple[Real, Real]:
    """Find where the envelopes cross 1/e, which for a tone burst is at its ends."""
    decay = atoms["asymmetry"] + np.sqrt(atoms["asymmetry"] ** 2 + 2)
    centre, width = atoms["centre"], atoms["width"]
    return centre - np.sqrt(2) * width, centre + decay * width


def waveforms(atoms: Atoms, times: Array) -> Complex:
    """Evaluate analytic atoms, ``(n_atoms, n_times)``; the real part is the signal."""
    _, shape, carrier = _factors(atoms, times)
    return atoms["coefficient"][:, np.newaxis] * shape * carrier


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
        offers = np.stack([scale.best(rows, changed) for scale in scales])
        guess = offers[offers["energy"].argmax(axis=0), np.arange(len(rows))]
        atoms = _fit_off_grid(guess, residual[rows], times)
        fitted = waveforms(atoms, times)
        residual[rows] -= fitted
        found.append(atoms)
        unfinished = np.linalg.norm(residual[rows], axis=1) > _RESIDUAL
        rows, changed = rows[unfinished], _extent(fitted[unfinished])
    atoms = np.concatenate(found)
    atoms["coefficient"] *= norms[atoms["row"]]
    atoms["energy"] *= norms[atoms["row"]] ** 2 * (times[1] - times[0]) / 2
    return atoms[np.argsort(atoms["row"], kind="stable")]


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


def _fit_off_grid(guess: Atoms, signals: Array, times: Array) -> Atoms:
    """Fit one atom to each analytic signal, by Gauss-Newton steps from a guess."""
    best, trial = guess.copy(), guess.copy()
    best["energy"] = -1
    for steps_left in range(_N_STEPS, -1, -1):
        lags, shape, carrier = _factors(trial, times)
        demodulated = signals * carrier.conj()
        norm = np.vecdot(shape, shape)
        trial["coefficient"] = np.vecdot(shape, demodulated) / norm
        trial["energy"] = abs(trial["coefficient"]) ** 2 * norm
        better = trial["energy"] > best["energy"]
        best[better] = trial[better]
        if steps_left:
            relative = demodulated / (trial["coefficient"][:, np.newaxis] + 1e-100)
            trial = _step(trial, lags, shape, relative, times)
    return best


def _factors(atoms: Atoms, times: Array) -> tuple[Array, ...]:
    """Give the lags in widths, the envelopes and the carriers."""
    column = atoms[:, np.newaxis]
    delays = times - column["centre"]
    lags = delays / column["width"]
    carrier = np.exp(2j * np.pi * column["freq"] * delays)
    return lags, envelope(lags, column["asymmetry"]), carrier


def _step(
    atoms: Atoms, lags: Array, shape: Array, relative: Array, times: Array
) -> Atoms:
    """Improve the envelope from the real part, the frequency from the imaginary."""
    after = np.maximum(lags, 0)
    stretch = 1 + atoms["asymmetry"][:, np.newaxis] * after
    common = shape * lags / (2 * stretch**2)
    by_centre = common * (1 + stretch)
    slopes = [shape, by_centre, by_centre * lags, common * lags * after]
    change = _least_squares(slopes, relative.real - shape)[:, 1:]
    # A Gabor atom that cannot lean the way it is pulled must move without leaning.
    stuck = (atoms["asymmetry"] == 0) & (change[:, 2] < 0)
    slopes[3] = slopes[3] * ~stuck[:, np.newaxis]
    change = _least_squares(slopes, relative.real - shape)[:, 1:]
    change /= np.maximum(abs(change / _LARGEST_STEP).max(axis=1, keepdims=True), 1)
    turn = _least_squares([shape, shape * lags], relative.imag)[:, 1].clip(-1, 1)

    moved, width = atoms.copy(), atoms["width"]
    moved["centre"] = np.clip(atoms["centre"] + change[:, 0] * width, *times[[0, -1]])
    moved["width"] = np.clip(
        width * np.exp(change[:, 1]), times[1] - times[0], 2 * np.ptp(times)
    )
    moved["asymmetry"] = np.clip(atoms["asymmetry"] + change[:, 2], 0, _MAX_ASYMMETRY)
    moved["freq"] += turn / (2 * np.pi * width)
    return moved


def _least_squares(columns: list[Array], target: Array) -> Array:
    """Solve one lightly damped regression for each row."""
    design = np.stack(columns, axis=1)
    gram = design @ design.mT
    gram += 1e-4 * gram[:, :1, :1] * np.eye(len(columns))
    return np.linalg.solve(gram, design @ target[..., np.newaxis])[..., 0]
