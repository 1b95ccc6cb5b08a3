"""The generalised symmetric eigenproblem, safe on rank-deficient covariances."""

from typing import NamedTuple

import numpy as np

from .._typing import Real

# Relative to the largest eigenvalue: above the rounding of data stored as float32.
_RANK_TOLERANCE = 1e-10


class Eigenbasis(NamedTuple):
    """The solutions, largest eigenvalue first, as many as the reference's rank."""

    eigenvalues: Real  # (rank,)
    filters: Real  # (n_rows, rank), of unit variance under the shrunk reference
    patterns: Real  # (n_rows, rank), with patterns.T @ filters the identity


def solve_ged(signal: Real, reference: Real, *, shrinkage: float = 0.0) -> Eigenbasis:
    """Solve ``signal @ w = eigenvalue * reference @ w`` where the reference has power.

    Both matrices move by the fraction ``shrinkage`` towards the identity times their
    own mean eigenvalue, so a sum of covariances stays the sum of the shrunk ones.
    Rows must share one unit. Each pattern's largest entry is positive.
    """
    powers, axes = principal_axes(reference)
    rank = len(powers)
    if not rank:
        raise ValueError("The data are flat. Pick channels that hold a signal.")
    powers = (1 - shrinkage) * powers + shrinkage * powers.mean()
    inner = axes.T @ signal @ axes
    inner = (1 - shrinkage) * inner + shrinkage * np.trace(inner) / rank * np.eye(rank)
    scale = np.sqrt(powers)
    eigenvalues, rotation = np.linalg.eigh(inner / np.outer(scale, scale))
    eigenvalues, rotation = eigenvalues[::-1], rotation[:, ::-1]
    filters, patterns = axes / scale @ rotation, axes * scale @ rotation
    signs = peak_signs(patterns)
    return Eigenbasis(eigenvalues, filters * signs, patterns * signs)


def principal_axes(covariance: Real) -> tuple[Real, Real]:
    """Find the eigenvalues above rounding error, largest first, and their vectors."""
    powers, axes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(powers > _RANK_TOLERANCE * max(powers[-1], 0))[::-1]
    return powers[kept], axes[:, kept]


def peak_signs(columns: Real) -> Real:
    """Give the sign of each column's largest entry."""
    peaks = columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])]
    return np.where(peaks < 0, -1.0, 1.0)
