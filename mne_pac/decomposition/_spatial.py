"""What spatial filters share: channels on one scale, and eigenproblems of any rank."""

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from .._checks import listing, warn
from .._typing import Real

# Relative to the largest eigenvalue: above the rounding of data stored as float32.
_RANK_TOLERANCE = 1e-10
_FLAT = 1e-20  # of the type's mean power: what is left of a constant after demeaning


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


def channel_scales(power: Real, info: mne.Info, silent: Sequence[str] = ()) -> Real:
    """Give each channel its type's amplitude over the first type's. NaN if flat.

    The ``silent`` channels are flat on purpose, and need no warning.
    """
    kinds = np.array(info.get_channel_types())
    scales = np.full(len(power), np.nan)
    for kind in set(kinds):
        live = (kinds == kind) & (power > _FLAT * power[kinds == kind].mean())
        if live.any():
            scales[live] = np.sqrt(power[live].mean())
    flat = np.isnan(scales)
    if flat.all():
        raise ValueError("Every channel is flat. Pick channels that hold a signal.")
    names = [info["ch_names"][index] for index in np.flatnonzero(flat)]
    if names := [name for name in names if name not in silent]:
        warn(
            f"Flat channels are left out, and are NaN in the patterns: "
            f"{listing(names)}. Add them to info['bads']."
        )
    return scales / scales[~flat][0]


def restore_rows(rows: Real, scales: Real) -> Real:
    """Multiply the live channels' rows by their scales, and give the others NaN."""
    restored = np.full((len(scales), rows.shape[1]), np.nan)
    restored[~np.isnan(scales)] = rows
    return restored * scales[:, np.newaxis]
