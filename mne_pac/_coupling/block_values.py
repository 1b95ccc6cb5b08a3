"""The index of one block of cells, for every pair, window and surrogate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._typing import Array
from .indices import N_BINS, Index, bin_weights, cos_sin, length, standardised
from .plan import Plan
from .series import Block
from .surrogates import Observed

_WINDOW_CHUNK = 2**21  # values in the products of the windows handled at a time
_DIRECTION = Index(cos_sin, standardised, length)


class BlockValues(NamedTuple):
    """Arrays that end in ``(n_windows, n_estimates, n_pairs, n_phases, n_amps)``."""

    draws: Array  # with the observed value and its surrogates on a first axis
    vectors: Array  # complex; their angle is the preferred phase


def block_values(plan: Plan, block: Block, *, paired: bool) -> BlockValues:
    """Couple seeds with targets: one to one if ``paired``, else each with each."""
    view, n_windows = _window_view(plan, block.decim, paired)
    n_seeds = len(block.phase_series[0])
    n_targets, n_amps = block.amp_series.shape[:2]
    n_pairs = n_seeds if paired else n_seeds * n_targets
    per_window = plan.n_estimates * n_pairs * n_amps * plan.index.n_rows
    one_window = view(block.amp_series, slice(1)).size * plan.scheme.n_copies
    step = max(_WINDOW_CHUNK // max(per_window * plan.scheme.n_at_once, one_window), 1)

    averaged = plan.layout.windows is not None and plan.layout.windows.step is None
    n_estimates = plan.n_estimates if plan.average is None else 1
    n_kept = 1 if averaged else n_windows
    shape = (n_kept, n_estimates, n_pairs, len(block.phases), n_amps)
    draws = np.zeros((plan.scheme.n_draws, *shape), np.float32)
    vectors = np.zeros(shape, np.complex64)
    for start in range(0, n_windows, step):
        windows = slice(start, start + step)
        couple = _Coupler(plan, view(block.amp_series, windows))
        for row, series in enumerate(block.phase_series):
            values, vector = couple(view(series, windows))
            if averaged:
                draws[..., row, :] += values.sum(axis=1, keepdims=True) / n_windows
                vectors[..., row, :] += vector.sum(axis=0)
            else:
                draws[:, windows, ..., row, :] = values
                vectors[windows, ..., row, :] = vector
    return BlockValues(draws, vectors)


class _Coupler:
    """An amplitude factor, ready to meet one phase frequency after another."""

    def __init__(self, plan: Plan, amp: Array) -> None:
        self._plan, self._amp = plan, amp
        index = plan.index
        # The angle of a centred vector is not drawn towards the commonest phases.
        self._direction = _DIRECTION if index.source == "envelope" else index
        factor = index.amp_factor(amp)
        self._prepared = plan.scheme.prepare(_as_rows(factor))
        if self._direction.amp_factor is not index.amp_factor:
            factor = self._direction.amp_factor(amp)
        self._direction_factor = Observed().prepare(_as_rows(factor))
        self._flat = ~np.any(amp.reshape(*amp.shape[:5], -1), axis=-1)

    def __call__(self, phase: Array) -> tuple[Array, Array]:
        index, scheme = self._plan.index, self._plan.scheme
        shape = (*phase.shape[:4], -1, *self._amp.shape[3:5])  # seeds, rows, targets
        factor = index.phase_factor(phase)
        chunks = []
        for products in scheme.products(_as_rows(factor), self._prepared):
            values = index.finish(products.reshape(len(products), *shape))
            if self._flat.any():
                np.copyto(values, np.nan, where=self._flat[:, :, :, np.newaxis])
            chunks.append(self._over_epochs(values))

        if self._direction.phase_factor is not index.phase_factor:
            factor = self._direction.phase_factor(phase)
        (products,) = Observed().products(_as_rows(factor), self._direction_factor)
        rows = products.reshape(1, *shape)
        vectors = rows[..., 0, :, :] + 1j * rows[..., 1, :, :]
        return np.concatenate(chunks), self._over_epochs(vectors)[0]

    def _over_epochs(self, values: Array) -> Array:
        """Merge the axes of channels into pairs, and average the epochs if asked."""
        values = values.reshape(*values.shape[:3], -1, values.shape[-1])
        return values.mean(2, keepdims=True) if self._plan.average == "mean" else values


def amplitude_profile(block: Block, *, paired: bool) -> Array:
    """Average the amplitude in each phase bin, over all samples, relative to its mean.

    The shape is ``(n_pairs, n_phases, n_amps, n_bins)``.
    """
    n_targets, n_amps = block.amp_series.shape[:2]
    n_batches = n_targets if paired else 1
    amp = block.amp_series.reshape(n_batches, n_targets * n_amps // n_batches, -1)
    profiles = []
    for phasor in block.phase_series:
        means = bin_weights(phasor).reshape(n_batches, -1, amp.shape[-1]) @ amp.mT
        means = means.reshape(len(phasor), N_BINS, -1, n_amps)
        profiles.append(np.moveaxis(means, 1, -1).reshape(-1, n_amps, N_BINS))
    profile = np.stack(profiles, axis=1)
    return profile / profile.mean(axis=-1, keepdims=True)


def _as_rows(factor: Array) -> Array:
    """Merge the axes of channels and of rows (or amplitude bands)."""
    return factor.reshape(*factor.shape[:3], -1, *factor.shape[-3:])


def _window_view(
    plan: Plan, decim: int, paired: bool
) -> tuple[Callable[[Array, slice], Array], int]:
    """Make the function that lays out a series for some windows; also count them.

    It turns ``(n_channels, ..., n_epochs, n_times)`` into ``(n_windows, n_estimates,
    n_pairs, n_channels, ..., n_epochs, n_times)``. Pooling leaves one estimate, and
    otherwise one epoch; pairing leaves one channel, and otherwise one pair.
    """
    layout = plan.layout
    lengths = [-(-(stop - start) // decim) for start, stop in layout.keeps]
    if layout.windows is None:
        starts, n_times = np.zeros(1, int), None
    elif layout.windows.step is None:
        starts, n_times = np.arange(sum(lengths)), 1
    else:
        offsets = np.cumsum([0, *lengths[:-1]])
        stretches = zip(offsets, layout.window_starts, strict=True)
        starts = np.concatenate([o + (own - own[0]) // decim for o, own in stretches])
        n_times = -(-layout.windows.length // decim)

    def view(series: Array, windows: slice) -> Array:
        if n_times is None:
            cut = series[np.newaxis]
        else:
            sliding = np.moveaxis(sliding_window_view(series, n_times, axis=-1), -2, 0)
            cut = sliding[starts[windows]]
        if plan.average == "pool":
            cut = cut[:, np.newaxis]
        else:
            cut = cut[:, np.newaxis].swapaxes(1, -2)
        return cut[:, :, :, np.newaxis] if paired else cut[:, :, np.newaxis]

    return view, len(starts)
