"""Splitting channel pairs into tiles of bounded memory, whatever ``n_jobs`` is."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .plan import Plan

# Budgets, in float32 values.
_PAIRED_SERIES = 2**22  # small, to stay in cache
_CROSSED_SERIES = 2**25  # large, since each tile filters its channels anew
_VALUES = 2**24
_MOST_CHANNELS = 80


class Tile(NamedTuple):
    """Seeds and targets, paired one to one or crossed each with each."""

    seeds: Array
    targets: Array
    paired: bool
    connections: Array  # the positions of its pairs in the result
    wanted: Array | None = None  # which of the crossed products those are; None: all

    @property
    def within_channel(self) -> Array:
        """For each pair that is computed, wanted or not: whether it is one channel."""
        seeds = self.seeds if self.paired else self.seeds[:, np.newaxis]
        return np.ravel(seeds == self.targets)

    def pick(self, products: Array, axis: int) -> Array:
        """Keep the wanted pairs."""
        return products if self.wanted is None else products.take(self.wanted, axis)


def make_tiles(plan: Plan, seeds: Array, targets: Array) -> list[Tile]:
    """Cover the pairs. Those that fill much of a matrix are computed as one."""
    per_seed, per_target, per_pair = _sizes(plan)
    unique_seeds, rows = np.unique(seeds, return_inverse=True)
    unique_targets, columns = np.unique(targets, return_inverse=True)
    n_rows, n_columns = len(unique_seeds), len(unique_targets)
    if len(seeds) <= min(n_rows, n_columns) or 50 * len(seeds) < n_rows * n_columns:
        most = min(_PAIRED_SERIES // (per_seed + per_target), _VALUES // per_pair)
        size = _even_size(len(seeds), most)
        chunks = np.split(np.arange(len(seeds)), range(size, len(seeds), size))
        return [Tile(seeds[own], targets[own], True, own) for own in chunks]

    # Targets cost more to filter, so tiles are tall rather than square.
    height = _even_size(n_rows, min(_CROSSED_SERIES // per_seed, _VALUES // per_pair))
    most = min(_CROSSED_SERIES // per_target, _VALUES // (per_pair * height))
    width = _even_size(n_columns, most)
    numbers = rows // height * n_columns + columns // width
    order = np.lexsort((columns, rows, numbers))
    tiles = []
    for own in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        tile_seeds, tile_rows = np.unique(seeds[own], return_inverse=True)
        tile_targets, tile_columns = np.unique(targets[own], return_inverse=True)
        wanted = tile_rows * len(tile_targets) + tile_columns
        is_full = len(own) == len(tile_seeds) * len(tile_targets)
        tiles.append(
            Tile(tile_seeds, tile_targets, False, own, None if is_full else wanted)
        )
    return tiles


def _sizes(plan: Plan) -> tuple[int, int, int]:
    """Estimate the values that a task holds for each seed, target and pair."""
    layout, scheme, n_rows = plan.layout, plan.scheme, plan.index.n_rows
    n_epochs, _, n_cells, n_windows = plan.shape(1)
    sizes = []
    for phases, amps, decim in plan.groups:
        n_samples = layout.n_read // decim
        n_kept = len(phases) * len(amps) + (0 if plan.band_pairs is None else n_cells)
        products = 2 * scheme.n_at_once * plan.n_estimates * n_rows * len(amps)
        sizes.append(
            (
                4 * layout.n_read + n_samples * (2 * len(phases) + 3 * n_rows),
                4 * layout.n_read + n_samples * len(amps) * (3 + scheme.n_copies),
                scheme.n_draws * n_epochs * n_windows * n_kept + products,
            )
        )
    per_seed, per_target, per_pair = np.max(sizes, axis=0).tolist()
    return per_seed, per_target, per_pair


def _even_size(total: int, most: int) -> int:
    """Find the size of the fewest, nearly equal parts of at most ``most``."""
    n_parts = -(-total // min(max(most, 1), _MOST_CHANNELS))
    return -(-total // n_parts)
