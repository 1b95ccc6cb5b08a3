"""A whole run: read the channels, hand out the tiles, and gather the result."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_fits_memory
from .._inference.null import NullTest
from .._parallel import run_tasks
from .._typing import Array
from .indices import N_BINS
from .plan import Group, Plan
from .sides import Reader, Side, side_sizes
from .task import Collector, TileResult, couple_tile
from .tiles import Tile, make_tiles, spectra_room

_WORTH_SPLITTING = 2**21  # samples of a tile's seeds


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
    plan: Plan, seeds: Array, targets: Array, reader: Reader, *, n_jobs: int | None
) -> Estimates:
    """Estimate the coupling of each seed with its target."""
    tiles, n_pairs = make_tiles(plan, seeds, targets), len(seeds)
    results = run_tasks(
        couple_tile,
        _tasks(plan, tiles, n_pairs, reader),
        n_tasks=sum(len(_shares(plan, tile)) for tile in tiles),
        n_jobs=n_jobs,
        label="Coupling",
    )
    return gather(plan, tiles, n_pairs, _join(plan, tiles, n_pairs, results))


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
            for phases, amps, means in result.profiles:
                profile[np.ix_(tile.connections, phases, amps)] = means
    preferred_phase[np.isnan(values)] = np.nan
    if profile is not None:
        profile[:, ~plan.grid.valid] = np.nan
    null = NullTest.merge(shape, nulls) if nulls else None
    return Estimates(values, preferred_phase, null, profile)


def read_batch(
    reader: Reader, batch: Sequence[Sequence[Array]]
) -> Iterator[tuple[Side, Side]]:
    """Read the seeds and targets of several tiles at once, and give each its own."""
    channels = [np.unique(np.concatenate(side)) for side in zip(*batch, strict=True)]
    sides = reader.sides(*channels)
    for tile in batch:
        seeds, targets = (
            side if np.array_equal(read, own) else side.select(read.searchsorted(own))
            for side, read, own in zip(sides, channels, tile, strict=True)
        )
        yield seeds, targets


def _shares(plan: Plan, tile: Tile) -> list[list[Group]]:
    """Share a large tile's groups among tasks, with the longest ones first."""
    if tile.paired or len(tile.seeds) * plan.layout.n_read < _WORTH_SPLITTING:
        return [plan.groups]
    return [[group] for group in reversed(plan.groups)]


def _tasks(
    plan: Plan, tiles: list[Tile], n_pairs: int, reader: Reader
) -> Iterator[tuple[Any, ...]]:
    for batch in _batches(plan, tiles):
        sides = read_batch(reader, [(tile.seeds, tile.targets) for tile in batch])
        for tile, own in zip(batch, sides, strict=True):
            for groups in _shares(plan, tile):
                yield plan, tile, groups, n_pairs, *own
        del own  # before the next ones are read


def _batches(plan: Plan, tiles: list[Tile]) -> Iterator[list[Tile]]:
    """Gather the tiles whose channels fit in memory together."""
    batch, sizes, room = tiles[:1], side_sizes(plan), spectra_room(plan) // 2
    seeds, targets = set(tiles[0].seeds), set(tiles[0].targets)
    for tile in tiles[1:]:
        seeds.update(tile.seeds)
        targets.update(tile.targets)
        if len(seeds) * sizes[0] + len(targets) * sizes[1] > room:
            yield batch
            batch, seeds, targets = [], set(tile.seeds), set(tile.targets)
        batch.append(tile)
    yield batch


def _join(
    plan: Plan, tiles: list[Tile], n_pairs: int, results: Iterator[TileResult]
) -> Iterator[TileResult]:
    """Put together the tasks of each tile, and test its means over band pairs."""
    for tile in tiles:
        own = list(islice(results, len(_shares(plan, tile))))
        collector = Collector(plan, tile, n_pairs, own[0].scales)
        for result in own:
            collector.join(result)
        profiles = [profile for result in own for profile in result.profiles]
        yield own[0]._replace(pieces=collector.finish(), profiles=profiles)
    next(results, None)  # lets the progress bar finish
