"""The index of one block of cells, for every pair, window and surrogate."""

from collections.abc import Callable
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._parallel import CACHED, chunks
from .._typing import Array
from .amplitudes import Amplitudes, Modelled, n_forms
from .dar import N_LAG_ROWS
from .plan import Plan
from .series import Block

# Budgets, in float32 values.
_WINDOWS = 2**21  # the products of the windows that are handled at a time
_FACTOR = 2**23  # the phase factor of the seeds that are handled at a time
_AMPLITUDES = 5 * 2**24  # all forms of the targets that are handled at a time

_FEW_ROWS = 10  # of a model, prepared at a time if one target alone is over budget


class BlockValues(NamedTuple):
    """Arrays that end in ``(n_windows, n_estimates, n_phases, *pairs, n_amps)``.

    The pairs have three axes: those paired one to one, then seeds and targets.
    """

    draws: Array  # with the observed value and its surrogates on a first axis
    vectors: Array  # complex; their angle is the preferred phase


def block_values(plan: Plan, block: Block, *, paired: bool) -> BlockValues:
    """Couple seeds with targets: one to one if ``paired``, else each with each.

    For a run that will be pooled, the draws are products, with rows on axis −3.
    """
    if not plan.index.antisymmetric:
        return _Work(plan, block, paired).run()
    # The seeds differ from cell to cell, so a pair's cells are coupled one to one too.
    (seeds,), targets, n_amps = block.phase_series, block.amp_series[:], len(block.amps)
    cells = block._replace(
        amps=block.amps[:1],
        phase_series=[seeds[:].reshape(-1, *seeds.shape[2:])],
        amp_series=targets.reshape(-1, 1, *targets.shape[2:]),
    )
    draws, vectors = _Work(plan, cells, paired).run()

    def cells_last(values: Array, axis: int) -> Array:
        shape = (*values.shape[:axis], -1, n_amps, *values.shape[axis + 1 : -1])
        return np.moveaxis(values.reshape(shape), axis + 1, -1)

    return BlockValues(cells_last(draws, 4), cells_last(vectors, 3))


class _Work:
    """A block's values, filled in for a few windows, targets and seeds at a time."""

    def __init__(self, plan: Plan, block: Block, paired: bool) -> None:
        self._plan, self._amps, self._paired = plan, block.amp_series, paired
        self._waves, amp_shape = block.phase_series, block.amp_series.shape
        n_channels, *wave_shape = self._waves[0].shape
        pairs: tuple[int, int, int]
        pairs = (n_channels, 1, 1) if paired else (1, n_channels, amp_shape[0])
        self._n_paired, self._n_seeds, self._n_targets = pairs
        if paired:  # a channel's phases all meet the same amplitudes, as seeds do
            self._waves = [np.concatenate([own[:] for own in self._waves])]
            self._n_seeds = len(block.phases)
        self._view, self._n_windows, n_times = _window_view(plan, block.decim, pairs[0])

        # The values in one window: of a seed, of a target, and of their products.
        n_rows, n_draws = plan.index.n_rows, plan.scheme.n_at_once
        self._seed_size = pairs[0] * n_rows * prod(wave_shape[:-1]) * n_times
        self._target_size = pairs[0] * prod(amp_shape[1:-1]) * n_times
        self._pair_size = pairs[0] * n_rows * amp_shape[1] * n_draws * plan.n_estimates

        windows = plan.layout.windows
        self._averaged = windows is not None and windows.step is None
        n_windows = 1 if self._averaged else self._n_windows
        n_estimates = plan.n_estimates if plan.average is None else 1
        shape = (n_windows, n_estimates, len(block.phases), *pairs[:2])
        rows, cells = (n_rows,) if plan.pooled else (), (pairs[2], len(block.amps))
        self._values = BlockValues(
            np.zeros((plan.scheme.n_draws, *shape, *rows, *cells), np.float32),
            np.zeros((*shape, *cells), np.complex64),
        )

    def run(self) -> BlockValues:
        """Fill in all values."""
        for windows, targets in product(self._window_chunks(), self._target_chunks()):
            self._couple(windows, targets)
        return self._values

    def _window_chunks(self) -> list[slice]:
        """Split the windows for the cache."""
        products = self._pair_size * (self._n_seeds if self._paired else 1)
        size = max(products, self._target_size * self._plan.scheme.n_copies)
        return chunks(self._n_windows, self._n_targets * size, _WINDOWS)

    def _target_chunks(self) -> list[slice]:
        """Split the targets while the seeds, which each chunk takes, cost little."""
        seeds = len(self._waves) * self._n_seeds * self._seed_size
        size = self._target_size * n_forms(self._plan)
        return chunks(
            self._n_targets, size, min(max(64 * seeds, 4 * CACHED), _AMPLITUDES)
        )

    def _couple(self, windows: slice, targets: slice) -> None:
        """Compute the values of some windows and targets."""
        plan, step = self._plan, self._n_paired
        n_windows = len(range(self._n_windows)[windows])
        n_met = n_windows * len(range(self._n_targets)[targets])

        def load(rows: slice) -> Array:
            channels = slice(None) if self._paired else targets
            return self._view(self._amps[channels, rows], windows)

        amplitudes: Amplitudes | Modelled
        if plan.model:
            too_long = self._target_size * n_forms(plan) > _AMPLITUDES
            parts = chunks(N_LAG_ROWS, 1, _FEW_ROWS if too_long else N_LAG_ROWS)
            amplitudes = Modelled(plan, load, parts)
        else:
            amplitudes = Amplitudes(plan, load)
        seed_chunks = self._seed_chunks(n_windows, n_met)
        for (row, waves), seeds in product(enumerate(self._waves), seed_chunks):
            own = waves[seeds.start * step : seeds.stop * step]
            place = np.s_[windows, :, row, :, seeds, ..., targets, :]
            for done, series in enumerate(plan.scheme.versions(own)):
                for values, vectors in amplitudes.couple(self._view(series, windows)):
                    draws = self._values.draws[done : done + len(values)]
                    self._store(draws, place, values)
                    if not done:
                        self._store(self._values.vectors[np.newaxis], place, vectors)
                    done += len(values)

    def _seed_chunks(self, n_windows: int, n_met: int) -> list[slice]:
        """Split the seeds for the cache, while each pass over the targets pays."""
        prepared = n_met * self._target_size * self._plan.scheme.n_copies
        budget = min(max(prepared, CACHED), _FACTOR)
        by_factor = chunks(self._n_seeds, n_windows * self._seed_size, budget)
        return max(by_factor, chunks(self._n_seeds, n_met * self._pair_size), key=len)

    def _store(self, out: Array, place: tuple[Any, ...], values: Array) -> None:
        """Take values ``(n_draws, n_windows, n_estimates, ...)``, or their means."""
        if self._paired:
            out = out.swapaxes(3, 5)
        if self._plan.average == "mean":
            values = values.mean(axis=2, keepdims=True)
        if self._averaged:
            out[:, :, *place[1:]] += values.sum(axis=1, keepdims=True) / self._n_windows
        else:
            out[:, *place] = values


def _window_view(
    plan: Plan, decim: int, n_paired: int
) -> tuple[Callable[[Array, slice], Array], int, int]:
    """Make the function that lays out a series for some windows.

    It turns ``(n_channels, ..., n_epochs, n_times)`` into ``(n_windows, n_estimates,
    n_pairs, n_channels, ..., n_epochs, n_times)``. Pooling leaves one estimate, and
    otherwise one epoch. Of the channels, ``n_paired`` go on the axis of pairs. Also
    count the windows, and their samples.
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
            cut = sliding[_as_slice(starts[windows])]
        if plan.average == "pool":
            cut = cut[:, np.newaxis]
        else:
            cut = cut[:, np.newaxis].swapaxes(1, -2)
        return cut.reshape(*cut.shape[:2], -1, n_paired, *cut.shape[3:]).swapaxes(2, 3)

    return view, len(starts), n_times or sum(lengths)


def _as_slice(positions: Array) -> Array | slice:
    """Turn evenly spaced positions into a slice, which takes them without a copy."""
    steps = np.diff(positions)
    if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
        return slice(positions[0], positions[-1] + 1, steps[0])
    return positions
