"""Weighted cross-frequency coupling: common spatial patterns, across frequencies."""

from typing import NamedTuple

import numpy as np

from ..._analytic.filters import Band, band_analytic, rounded
from ..._typing import Mask, Positions, Real
from ...decomposition._spatial import solve_ged

Samples = tuple[int, int]  # start and stop

_N_COMPONENTS = 4
_BLOCK = 2**19  # samples of all rows that are held at a time, to stay in cache


class Rows(NamedTuple):
    """The rows that one channel is split into: slow waves, then fast envelopes."""

    slow: tuple[Band, ...]
    fast: tuple[Band, ...]
    quadrature: bool  # whether the slow waves come again, a quarter of a cycle late

    @property
    def n_slow(self) -> int:
        """The number of rows before the envelopes."""
        return len(self.slow) * (2 if self.quadrature else 1)

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return self.n_slow + len(self.fast)

    @property
    def cross_block(self) -> Mask:
        """Mark the entries of a covariance that pair a slow wave with an envelope."""
        is_slow = np.arange(self.n_rows) < self.n_slow
        return is_slow[:, np.newaxis] != is_slow


class Weights(NamedTuple):
    """A solution; that of several channels has them on a first axis."""

    eigenvalues: Real  # (n_filters,)
    filters: Real  # (n_filters, n_rows)
    cross_share: Real  # ()


def row_covariances(
    signals: Real, sfreq: float, rows: Rows, task: Samples, baseline: Samples | None
) -> Real:
    """Turn ``(n_signals, n_times)`` into ``(n_signals, n_rows, n_rows)``.

    Each row is in units of its own standard deviation in the baseline, if there is
    one. A signal that is flat in either period gives NaN.
    """
    covariances = np.empty((len(signals), rows.n_rows, rows.n_rows))
    step = max(_BLOCK // (rows.n_rows * signals.shape[1]), 1)
    for start in range(0, len(signals), step):
        block = signals[start : start + step]
        stack = _split_into_rows(block, sfreq, rows)
        for period in (task, baseline or task):
            stack[np.ptp(block[:, slice(*period)], axis=-1) == 0] = np.nan
        during = stack[..., slice(*task)]
        during = during - during.mean(axis=-1, keepdims=True)
        products = during @ during.mT / during.shape[-1]
        if baseline is not None:
            products = rescaled(products, stack[..., slice(*baseline)].var(axis=-1))
        covariances[start : start + step] = products
    return covariances


def _split_into_rows(signals: Real, sfreq: float, rows: Rows) -> Real:
    slow = band_analytic(signals, sfreq, rows.slow, design=rounded)
    envelopes = np.abs(band_analytic(signals, sfreq, rows.fast))
    waves = [slow.real, slow.imag] if rows.quadrature else [slow.real]
    return np.concatenate([*waves, envelopes], axis=1)


def row_variances(covariances: Real) -> Real:
    """Average each row's variance over the epochs (first axis) that are not NaN."""
    variances = np.diagonal(covariances, axis1=-2, axis2=-1)
    return np.ma.masked_invalid(variances).mean(axis=0).filled(np.nan)


def rescaled(covariances: Real, variances: Real) -> Real:
    """Express covariances in units of the rows' given variances."""
    deviations = np.sqrt(variances)
    return covariances / deviations[..., np.newaxis] / deviations[..., np.newaxis, :]


def correlations(covariances: Real) -> Real:
    """Remove every row's power from covariances."""
    return rescaled(covariances, np.diagonal(covariances, axis1=-2, axis2=-1))


def count_components(rows: Rows, wanted: int | None, cross_only: bool) -> int:
    """Settle how many filters come from each end of the eigenvalues."""
    largest = min(rows.n_slow, len(rows.fast)) if cross_only else rows.n_rows // 2
    if wanted is not None and wanted > largest:
        raise ValueError(
            f"With {rows.n_slow} slow rows and {len(rows.fast)} envelopes, "
            f"n_components can be at most {largest}. Got {wanted}."
        )
    return min(_N_COMPONENTS, largest) if wanted is None else wanted


def fit_weights(
    covariances: Real,
    codes: Positions,
    rows: Rows,
    *,
    n_components: int,
    shrinkage: float,
    cross_only: bool,
) -> Weights:
    """Solve each channel of ``(n_epochs, n_channels, n_rows, n_rows)``.

    Each class is set against the mean of the others' means; of two classes, only the
    first. A channel that is NaN throughout a class has NaN weights.
    """
    classes = range(codes.max() + 1)
    masked = (np.ma.masked_invalid(covariances[codes == code]) for code in classes)
    means = np.stack([own.mean(axis=0).filled(np.nan) for own in masked], axis=1)
    if (unusable := np.isnan(means).any(axis=(1, 2, 3))).all():
        raise ValueError("Every channel is flat. Pick channels that hold a signal.")
    owns = means[~unusable, : 1 if len(classes) == 2 else None]
    rests = (means[~unusable].sum(axis=1, keepdims=True) - owns) / (len(classes) - 1)
    solutions = [
        _solve(own, rest, rows, n_components, shrinkage, cross_only)
        for pair in zip(owns, rests, strict=True)
        for own, rest in zip(*pair, strict=True)
    ]

    def per_channel(parts: tuple[Real, ...], *shape: int) -> Real:
        values = np.reshape(parts, (len(owns), -1, *shape))
        filled = np.full((len(means), *values.shape[1:]), np.nan)
        filled[~unusable] = values
        return filled

    eigenvalues, filters, shares = zip(*solutions, strict=True)
    return Weights(
        per_channel(eigenvalues),
        per_channel(filters, rows.n_rows),
        per_channel(shares).mean(axis=1),
    )


def _solve(
    own: Real,
    rest: Real,
    rows: Rows,
    n_components: int,
    shrinkage: float,
    cross_only: bool,
) -> Weights:
    """Find the weights that best tell two mean covariances apart.

    Without the blocks on the diagonal, the solutions come in mirrored pairs that give
    the same feature, so ``cross_only`` keeps one end alone.
    """
    contrast = (own - rest) * (rows.cross_block if cross_only else 1)
    # own w = λ (own + rest) w is the same problem, with 2λ − 1 for its eigenvalue.
    solution = solve_ged(contrast, own + rest, shrinkage=shrinkage)
    eigenvalues = (solution.eigenvalues + 1) / 2
    if 2 * n_components > len(eigenvalues):
        raise ValueError(
            f"The bands hold only {len(eigenvalues)} independent signals, so "
            f"n_components can be at most {len(eigenvalues) // 2}."
        )
    kept = np.arange(n_components)
    if not cross_only:
        kept = np.concatenate([kept, kept - n_components])
    gains = np.sqrt(np.abs(eigenvalues - eigenvalues.mean()))
    filters = (solution.filters * gains).T[kept]
    coupling = _correlation_change(own, rest) * rows.cross_block
    cross, other = (
        np.abs(project(part, filters)).sum() for part in (coupling, contrast - coupling)
    )
    return Weights(eigenvalues[kept], filters, cross / (cross + other or 1))


def _correlation_change(own: Real, rest: Real) -> Real:
    """Find the part of ``own - rest`` that a change of the rows' powers cannot give."""
    half = (correlations(own) - correlations(rest)) / 2
    return rescaled(half, 1 / np.diag(own)) + rescaled(half, 1 / np.diag(rest))


def project(covariances: Real, filters: Real) -> Real:
    """Compute ``diag(V' C V)``, where ``V'`` is ``(..., n_filters, n_rows)``."""
    return (filters @ covariances * filters).sum(axis=-1)


def band_weights(filters: Real, rows: Rows) -> Real:
    """Take each band's root mean square over the filters, with its quadrature row."""
    slow, fast = np.split(np.mean(filters**2, axis=-2), [rows.n_slow], axis=-1)
    slow = slow.reshape(*slow.shape[:-1], -1, len(rows.slow)).sum(axis=-2)
    return np.sqrt(np.concatenate([slow, fast], axis=-1))
