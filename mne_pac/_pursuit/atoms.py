"""Gabor and asymmetric atoms: their shape, their span, and fitting one off the grid."""

import numpy as np
from numpy.typing import NDArray

from .._typing import Array, Complex, Real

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

MAX_ASYMMETRY = 4.0
_N_STEPS = 4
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


def refine(guess: Atoms, signals: Array, times: Array) -> Atoms:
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
    atoms: Atoms,
    lags: Array,
    shape: Array,
    relative: Array,
    times: Array,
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
    moved["asymmetry"] = np.clip(atoms["asymmetry"] + change[:, 2], 0, MAX_ASYMMETRY)
    moved["freq"] += turn / (2 * np.pi * width)
    return moved


def _least_squares(columns: list[Array], target: Array) -> Array:
    """Solve one lightly damped regression for each row."""
    design = np.stack(columns, axis=1)
    gram = design @ design.mT
    gram += 1e-4 * gram[:, :1, :1] * np.eye(len(columns))
    return np.linalg.solve(gram, design @ target[..., np.newaxis])[..., 0]
