"""The index of one block of cells, for every pair, window and surrogate."""

from collections.abc import Callable, Iterator
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._parallel import CACHED, chunks, in_chunks
from .._typing import Array
from .indices import Factor, Index, cos_sin, length, standardised
from .plan import Plan
from .series import Block
from .surrogates import Observed

# Budgets, in float32 values.
_WINDOWS = 2**21  # the products of the windows that are handled at a time
_FACTOR = 2**23  # the phase factor of the seeds that are handled at a time
_DIRECTION = Index(cos_sin, standardised, length)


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
    index, scheme = plan.index, plan.scheme
    n_seeds = len(block.phase_series[0])
    (n_targets, n_series), n_amps = block.amp_series.shape[:2], len(block.amps)
    pairs = (n_seeds, 1, 1) if paired else (1, n_seeds, n_targets)
    view, n_windows = _window_view(plan, block.decim, pairs[0])
    products = scheme.n_at_once * plan.n_estimates * prod(pairs)
    products *= n_series * index.n_rows
    prepared = view(block.amp_series, slice(1)).size * scheme.n_copies

    averaged = plan.layout.windows is not None and plan.layout.windows.step is None
    n_estimates = plan.n_estimates if plan.average is None else 1
    shape = (1 if averaged else n_windows, n_estimates, len(block.phases), *pairs[:2])
    rows = (index.n_rows,) if plan.pooled else ()
    draws = np.zeros((scheme.n_draws, *shape, *rows, pairs[2], n_amps), np.float32)
    vectors = np.zeros((*shape, pairs[2], n_amps), np.complex64)

    def store(out: Array, values: Array) -> None:
        """Take values ``(n_draws, n_windows, n_estimates, ...)``, or their means."""
        if plan.average == "mean":
            values = values.mean(axis=2, keepdims=True)
        if averaged:
            out += values.sum(axis=1, keepdims=True) / n_windows
        else:
            out[:, windows] = values

    # A channel's phase frequencies all meet the same amplitudes, as crossed seeds do.
    outputs, rounds = (draws, vectors[np.newaxis]), block.phase_series
    if paired:
        outputs = (outputs[0].swapaxes(3, 5), outputs[1].swapaxes(3, 5))
        rounds, products = [np.concatenate(rounds)], products * len(rounds)
    for windows in chunks(n_windows, max(products, prepared), _WINDOWS):
        kind = _Modelled if plan.model else _Amplitude
        amplitude = kind(plan, view(block.amp_series, windows))
        for row, whole in enumerate(rounds):
            for first, series in enumerate(scheme.versions(whole)):
                phase = view(series, windows)
                for seeds in _seed_chunks(phase, index.n_rows, products, prepared):
                    done, place = first, np.s_[:, :, row, :, seeds]
                    for values, vector in amplitude.couple(phase[:, :, :, seeds]):
                        store(outputs[0][done : done + len(values), *place], values)
                        if not done:
                            store(outputs[1][:, *place], vector)
                        done += len(values)
    return BlockValues(draws, vectors)


def _seed_chunks(phase: Array, n_rows: int, n_products: int, n_amp: int) -> list[slice]:
    """Split the seeds for the cache, while each pass over the amplitudes still pays."""
    n_seeds, budget = phase.shape[3], min(max(n_amp, CACHED), _FACTOR)
    by_factor = chunks(n_seeds, n_rows * phase.size // n_seeds, budget)
    return max(by_factor, chunks(n_seeds, len(phase) * n_products // n_seeds), key=len)


class _Amplitude:
    """An amplitude factor, ready to meet one phase after another."""

    def __init__(self, plan: Plan, amp: Array) -> None:
        self._plan, self._shape, index = plan, amp.shape[3:5], plan.index
        # The angle of a centred vector is not drawn towards the commonest phases.
        direction = _DIRECTION if index.source == "envelope" else index
        factor, self._centred = _factor(index.amp_factor, amp), None
        self._prepared = plan.scheme.prepare(_as_rows(factor))
        if direction.amp_factor is not index.amp_factor:
            del factor
            self._centred = _factor(standardised, amp)
        elif direction.phase_factor is not index.phase_factor:
            self._centred = factor
        samples = amp.reshape(*amp.shape[:5], -1)
        self._flat = samples[..., 0] == 0  # few, so that the others need no search
        self._flat[self._flat] = ~samples[self._flat].any(axis=-1)

    def couple(self, phase: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the values of one chunk of draws after another, and the vectors."""
        plan, vectors = self._plan, None
        shape = (*phase.shape[:4], -1, *self._shape)  # seeds, rows, targets and bands
        factor = _as_rows(plan.index.phase_factor(phase))
        for products in plan.scheme.products(factor, self._prepared):
            products = products.reshape(len(products), *shape)
            if vectors is None:
                rows = products[:1]
                if self._centred is not None:
                    rows = _product(cos_sin(phase), self._centred).reshape(1, *shape)
                vectors = rows[..., 0, :, :] + 1j * rows[..., 1, :, :]
            if self._flat.any():
                flat = self._flat[:, :, :, np.newaxis, np.newaxis]
                np.copyto(products, np.nan, where=flat)
            yield products if plan.pooled else plan.index.finish(products), vectors


class _Modelled:
    """The same for lagged products, from which a model gives every amplitude band."""

    def __init__(self, plan: Plan, lagged: Array) -> None:
        self._plan, self._shape = plan, lagged.shape[3:5]
        self._prepared = plan.scheme.prepare(_as_rows(plan.index.amp_factor(lagged)))

    def couple(self, slow: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the values of one chunk of draws after another, and the vectors."""
        plan, factor = self._plan, _as_rows(self._plan.index.phase_factor(slow))
        assert plan.model is not None
        for products in plan.scheme.products(factor, self._prepared):
            rows = products.reshape(len(products), *slow.shape[:4], -1, *self._shape)
            values, vectors = plan.model.finish(rows.swapaxes(-3, -2))
            yield values[..., np.newaxis, :, :] if plan.pooled else values, vectors[:1]


def _product(phase: Array, amp: Array) -> Array:
    return next(Observed().products(_as_rows(phase), Observed().prepare(_as_rows(amp))))


def _factor(function: Factor, amp: Array) -> Array:
    """Make an amplitude factor, a few channels or bands at a time."""
    factor = in_chunks(function, amp.reshape(-1, *amp.shape[5:]), 4 * CACHED)
    return factor.reshape(*amp.shape[:5], *factor.shape[1:])


def _as_rows(factor: Array) -> Array:
    """Merge the axes of channels and of rows (or amplitude bands)."""
    return factor.reshape(*factor.shape[:3], -1, *factor.shape[-3:])


def _window_view(
    plan: Plan, decim: int, n_paired: int
) -> tuple[Callable[[Array, slice], Array], int]:
    """Make the function that lays out a series for some windows; also count them.

    It turns ``(n_channels, ..., n_epochs, n_times)`` into ``(n_windows, n_estimates,
    n_pairs, n_channels, ..., n_epochs, n_times)``. Pooling leaves one estimate, and
    otherwise one epoch. Of the channels, ``n_paired`` go on the axis of pairs.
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
        return cut.reshape(*cut.shape[:2], -1, n_paired, *cut.shape[3:]).swapaxes(2, 3)

    return view, len(starts)
