"""A whole run: read the channels, hand out the tiles, and gather the result."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_fits_memory
from .._inference.null import NullTest
from .._inputs.signals import Signals
from .._parallel import run_tasks
from .._typing import Array
from .indices import N_BINS
from .plan import Plan
from .task import TileResult, couple_tile
from .tiles import Tile, make_tiles

_READ = 2**25  # samples read at a time; reading a file costs the same for one channel


class Estimates(NamedTuple):
    """Arrays shaped ``(n_epochs, n_pairs, n_cells, n_windows)``; NaN where invalid."""

    values: Array
    preferred_phase: Array
    null: NullTest | None
    profile: Array | None  # (n_pairs, n_phase, n_amp, n_bins)


def check_size(plan: Plan, n_pairs: int) -> None:
    """Refuse a result that would not fit in memory."""
    n_draws = plan.scheme.n_draws
    # A test adds four arrays and about 4% of the surrogates; pieces double it.
    per_value = 2 * (16 if n_draws == 1 else 48 + n_draws / 2)
    check_fits_memory(
        per_value * np.prod(plan.shape(n_pairs), dtype=float),
        f"A result of {n_pairs:,} connections x {np.prod(plan.shape(1)):,} values",
        "Ask for fewer channel pairs, frequencies or times, or pool the epochs.",
    )


def run(
    plan: Plan,
    seeds: Array,
    targets: Array,
    read: Callable[[Array], Signals],
    *,
    n_jobs: int | None,
) -> Estimates:
    """Estimate the coupling of each seed with its target."""
    tiles = make_tiles(plan, seeds, targets)
    results = run_tasks(
        couple_tile,
        _tasks(plan, tiles, len(seeds), read),
        n_tasks=len(tiles),
        n_jobs=n_jobs,
        label="Coupling",
    )
    return gather(plan, tiles, len(seeds), results)


def gather(
    plan: Plan, tiles: list[Tile], n_pairs: int, results: Iterator[TileResult]
) -> Estimates:
    """Put the tiles' results in their places, as they arrive."""
    shape = plan.shape(n_pairs)
    values, preferred_phase = np.full(shape, np.nan), np.full(shape, np.nan)
    nulls, profile = [], None
    if plan.with_profile:
        profile = np.empty((n_pairs, *plan.grid.valid.shape, N_BINS), np.float32)
    for result, tile in zip(results, tiles, strict=True):
        for piece in result.pieces:
            values.put(piece.positions, piece.values)
            preferred_phase.put(piece.positions, piece.preferred_phase)
            if piece.null is not None:
                nulls.append((piece.positions, piece.null))
        if profile is not None:
            profile[tile.connections] = result.profile
    preferred_phase[np.isnan(values)] = np.nan
    if profile is not None:
        profile[:, ~plan.grid.valid] = np.nan
    null = NullTest.merge(shape, nulls) if nulls else None
    return Estimates(values, preferred_phase, null, profile)


def _tasks(
    plan: Plan, tiles: list[Tile], n_pairs: int, read: Callable[[Array], Signals]
) -> Iterator[tuple[Any, ...]]:
    """Give each tile its own channels, reading those of several tiles at once."""
    for batch, channels in _batches(tiles, _READ // plan.layout.n_read):
        signals = read(channels)
        for tile in batch:
            seeds = targets = signals.select(np.searchsorted(channels, tile.seeds))
            if not np.array_equal(tile.seeds, tile.targets):
                targets = signals.select(np.searchsorted(channels, tile.targets))
            if tile is batch[-1]:
                del signals  # to make room for the work
            yield plan, tile, n_pairs, seeds, targets
            del seeds, targets


def _batches(tiles: list[Tile], most: int) -> Iterator[tuple[list[Tile], Array]]:
    batch: list[Tile] = []
    channels = np.zeros(0, int)
    for tile in tiles:
        own = np.union1d(tile.seeds, tile.targets)
        if batch and len(np.union1d(channels, own)) > most:
            yield batch, channels
            batch, channels = [], own
        batch.append(tile)
        channels = np.union1d(channels, own)
    yield batch, channels
