"""Complex PARAFAC2 and PARAFAC with real patterns, by alternating least squares.

At each frequency, channels x epochs are modelled as ``A diag(P[f]) H Q[f]``. In
PARAFAC2, ``Q[f]`` has orthonormal rows. In PARAFAC it is the identity.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._typing import Array, Complex, Real

_DOUBTFUL_LOSS = 1e-9  # below it, one minus the explained power is too coarse
_EXACT_LOSS = 1e-20


class Factors(NamedTuple):
    """The part of the model that all frequencies share."""

    patterns: Real  # A, (n_channels, rank)
    profiles: Complex  # P, (n_freqs, rank)
    loadings: Complex  # H, (rank, rank), or (rank, n_epochs) in PARAFAC

    def product(self) -> Complex:
        """Multiply the factors out, one matrix for each frequency."""
        return self.patterns * self.profiles[:, np.newaxis] @ self.loadings


class Fit(NamedTuple):
    """The outcome of one start."""

    factors: Factors
    loss: Real  # the unexplained share of the power, after each iteration
    converged: bool


@dataclass(frozen=True)
class Parafac2:
    """The data as PARAFAC2 needs them: cross-spectra, with no epoch axis left."""

    cross_spectra: Complex  # (n_channels, n_freqs, n_channels), of total power 1
    slices: Complex  # read only when the fit is all but exact

    @classmethod
    def of(cls, slices: Complex) -> Self:
        """Compress ``(n_freqs, n_channels, n_epochs)``. The fit loses nothing."""
        slices = slices / np.linalg.norm(slices)
        cross = slices @ _adjoint(slices)
        return cls(np.ascontiguousarray(cross.transpose(2, 0, 1)), slices)

    def start(self, patterns: Real) -> Factors:
        """Begin with uncorrelated components that have the data's spectra."""
        filters = np.linalg.pinv(patterns).T.astype(np.float64)
        power = np.einsum("cr,fcr->fr", filters, self._times(filters).real)
        profiles = np.sqrt(np.maximum(power, 0)).astype(complex)
        return Factors(patterns, profiles, np.eye(patterns.shape[1], dtype=complex))

    def targets(self, factors: Factors) -> Complex:
        """Take the Procrustes step: give ``X[f] Q[f]ᴴ`` for the best ``Q[f]``.

        With M the rest of the model and S = X Xᴴ, that is S M (Mᴴ S M)^(-1/2).
        """
        mixing = factors.profiles[:, :, np.newaxis] * factors.loadings
        projected = self._times(factors.patterns)
        gram = _adjoint(mixing) @ (factors.patterns.T @ projected) @ mixing
        powers, axes = np.linalg.eigh(gram)
        powers[powers <= 1e-15 * powers[:, -1:]] = np.inf
        inverse_root = axes / np.sqrt(powers)[:, np.newaxis] @ _adjoint(axes)
        return projected @ (mixing @ inverse_root)

    def rows(self, factors: Factors) -> Complex:
        """Give the best ``Q[f]`` itself, which needs the epochs."""
        seen = _adjoint(factors.product()) @ self.slices
        left, _, right = np.linalg.svd(seen, full_matrices=False)
        return left @ right

    def residual(self, factors: Factors) -> Complex:
        """Subtract the model from the data."""
        return self.slices - factors.product() @ self.rows(factors)

    def _times(self, columns: Real) -> Complex:
        """Multiply every cross-spectrum by real columns, in one real product."""
        flat = self.cross_spectra.reshape(len(columns), -1).view(np.float64)
        product = (columns.T @ flat).view(np.complex128)
        return product.reshape(columns.shape[1], -1, len(columns)).transpose(1, 2, 0)


@dataclass(frozen=True)
class Parafac:
    """The data as PARAFAC needs them."""

    slices: Complex  # (n_freqs, n_channels, n_epochs), of total power 1

    @classmethod
    def of(cls, slices: Complex) -> Self:
        """Normalise ``(n_freqs, n_channels, n_epochs)``."""
        return cls(np.ascontiguousarray(slices) / np.linalg.norm(slices))

    def start(self, patterns: Real) -> Factors:
        """Begin with the best rank-one fit to what each pattern sees."""
        sources = (np.linalg.pinv(patterns) @ self.slices).swapaxes(0, 1)
        left, sizes, right = np.linalg.svd(sources, full_matrices=False)
        return Factors(patterns, left[:, :, 0].T * sizes[:, 0], right[:, 0])

    def targets(self, factors: Factors) -> Complex:
        """Give the data: nothing is rotated."""
        return self.slices

    def residual(self, factors: Factors) -> Complex:
        """Subtract the model from the data."""
        return self.slices - factors.product()


Model = Parafac2 | Parafac
MODELS: dict[str, type[Model]] = {"parafac2": Parafac2, "parafac": Parafac}


def fit(model: Model, patterns: Real, max_iter: int, tol: float) -> Fit:
    """Iterate from the given patterns until the loss falls by under ``tol`` of itself.

    Each step starts ahead of the last, by Nesterov's momentum. One that gains too
    little is redone without it, so the loss never rises and only a plain step stops.
    """
    factors, loss = _step(model, model.start(patterns))
    previous, losses, streak = factors, [loss], 0
    while len(losses) < max_iter:
        momentum = streak / (streak + 3)
        ahead = (a + momentum * (a - b) for a, b in zip(factors, previous, strict=True))
        proposal, loss = _step(model, Factors(*ahead))
        gain = losses[-1] - loss
        if gain > 0:
            previous, factors = factors, proposal
            losses.append(loss)
        if gain > tol * loss and loss > _EXACT_LOSS:
            streak += 1
        elif streak:
            streak = 0
        else:
            return Fit(factors, np.array(losses), True)
    return Fit(factors, np.array(losses), False)


def _step(model: Model, factors: Factors) -> tuple[Factors, float]:
    """Update Q, A, H and P in turn, and give the loss."""
    targets = model.targets(factors)
    _, profiles, loadings = factors
    weighted = np.einsum("fcr,fr->cr", targets @ _adjoint(loadings), profiles.conj())
    gram = (profiles.T @ profiles.conj()) * (loadings @ _adjoint(loadings))
    patterns = _solve(gram.real, weighted.real.T).T

    overlap, reduced = patterns.T @ patterns, patterns.T @ targets
    weighted = np.einsum("frk,fr->rk", reduced, profiles.conj())
    loadings = _solve(overlap * (_adjoint(profiles) @ profiles), weighted)

    weighted = np.einsum("frk,rk->rf", reduced, loadings.conj())
    profiles = _solve(overlap * (loadings.conj() @ loadings.T), weighted).T
    factors = Factors(patterns, profiles, loadings)
    # After a least-squares step, the model is orthogonal to its residual.
    loss = 1 - np.vdot(profiles.T, weighted).real
    if loss < _DOUBTFUL_LOSS:
        loss = np.linalg.norm(model.residual(factors)) ** 2
    return factors, loss


def _solve(gram: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(gram, right)
    except np.linalg.LinAlgError:  # a component has vanished
        return np.linalg.lstsq(gram, right)[0]


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(-1, -2)


def starting_patterns(axes: Real, n_starts: int, rng: np.random.Generator) -> Real:
    """Start from the leading principal axes, then from random rotations of them."""
    rank = axes.shape[1]
    rotations = np.linalg.qr(rng.standard_normal((n_starts, rank, rank))).Q
    rotations[0] = np.eye(rank)
    return axes @ rotations


def congruence(patterns: Real, others: Real) -> Real:
    """Give each pattern's absolute cosine with its partner, matched one to one."""
    first, second = (p / np.linalg.norm(p, axis=0) for p in (patterns, others))
    cosines = np.abs(first.T @ second)
    return cosines[linear_sum_assignment(cosines, maximize=True)]
