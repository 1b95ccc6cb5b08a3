"""Splitting channel pairs into tiles of bounded memory, whatever ``n_jobs`` is."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .dar import N_LAG_ROWS
from .plan import Plan
from .series import BLOCK
from .sides import shares_spectra, side_sizes

# Budgets, in float32 values.
_PAIRED_SERIES = 2**22  # small, to stay in cache
_CROSSED_SERIES = 13 * 2**23  # large, since each tile filters its channels anew
_SPECTRA = 2**26  # if series are made on demand, with a budget of their own
_SHARED_SPECTRA = 70 * 2**20  # of a whole network; enough for an hour of 64 channels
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
    least_decim = min(group.decim for group in plan.groups)
    one_factor = plan.index.n_rows * plan.layout.n_read // least_decim  # of a seed
    unique_seeds, rows = np.unique(seeds, return_inverse=True)
    unique_targets, columns = np.unique(targets, return_inverse=True)
    n_rows, n_columns = len(unique_seeds), len(unique_targets)
    if len(seeds) <= min(n_rows, n_columns) or 50 * len(seeds) < n_rows * n_columns:
        per_seed, per_target, per_pair, products = _sizes(plan, crossed=False)
        # With many stretches, the calls for each cost more than the cache saves.
        room = _PAIRED_SERIES * min(len(plan.layout.reads), 8)
        most = min(
            room // (per_seed + per_target + one_factor),
            _VALUES // (per_pair + products),
        )
        size = _even_size(len(seeds), most)
        chunks = np.split(np.arange(len(seeds)), range(size, len(seeds), size))
        return [Tile(seeds[own], targets[own], True, own) for own in chunks]

    # A seed is filtered once for each column of tiles, and a target for each row.
    per_seed, per_target, per_pair, products = _sizes(plan, crossed=True)
    room = spectra_room(plan) if plan.streams else _CROSSED_SERIES - 2 * one_factor
    shapes = []
    for height in {_even_size(n_rows, most) for most in range(1, n_rows + 1)}:
        most = min(
            (room - height * per_seed) // per_target,
            _VALUES // (per_pair * height + products),
        )
        if most >= 1 or height == 1:
            width = _even_size(n_columns, most)
            shapes.append((per_seed / width + per_target / height, height, width))
    if (
        plan.streams
        and shares_spectra(plan)
        and np.array_equal(unique_seeds, unique_targets)
        and n_rows <= min(_SHARED_SPECTRA // per_target, _MOST_CHANNELS)
        and n_rows * (per_pair * n_rows + products) <= _VALUES
    ):
        shapes.append((0, n_rows, n_columns))  # the seeds take no room of their own
    _, height, width = min(shapes)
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


def spectra_room(plan: Plan) -> int:
    """Give the float32 values that spectra may take, beside the series in use."""
    # A model's series can be over their own budget with a single target.
    n_samples = plan.layout.n_read // plan.groups[0].decim
    lagged = N_LAG_ROWS * n_samples if plan.model else 0
    return max(_SPECTRA - lagged // 2, _SPECTRA // 8)


def _sizes(plan: Plan, *, crossed: bool) -> list[int]:
    """Estimate the values held for each seed, target and pair, and one's products."""
    layout, scheme, index = plan.layout, plan.scheme, plan.index
    n_epochs, _, n_cells, n_windows = plan.shape(1)
    (per_seed, per_target), held = side_sizes(plan), not (plan.streams and crossed)
    sizes = []
    for phases, amps, decim in plan.groups:
        n_samples, n_phases = layout.n_read // decim, len(phases)
        n_amps = min(len(amps), max(BLOCK // n_samples, 1))
        n_series = n_amps * (2 + scheme.n_copies)
        if index.source == "bispectrum":  # all coefficients are held, and one row used
            n_series = 14 * len(amps) + 3 * n_amps * scheme.n_copies
            n_phases, n_amps = 1, 1 if index.antisymmetric and crossed else n_amps
        elif index.source == "envelope_phase":
            n_series *= 3
        elif index.source == "model":  # its lagged signals are held at the full rate
            n_series = N_LAG_ROWS * (2 + scheme.n_copies) + 22 * decim
            n_amps = len(amps)
        n_factors = N_LAG_ROWS if plan.model else n_amps
        n_kept = n_phases * n_amps + (0 if plan.band_pairs is None else n_cells)
        if plan.pooled:
            n_kept = int(plan.grid.valid.sum()) * index.n_rows // 2
        sizes.append(
            (
                per_seed + held * n_samples * 2 * len(phases),
                per_target + held * n_samples * n_series,
                scheme.n_draws * n_epochs * n_windows * max(n_kept, 1),
                2 * scheme.n_at_once * plan.n_estimates * index.n_rows * n_factors,
            )
        )
    return np.max(sizes, axis=0).tolist()


def _even_size(total: int, most: int) -> int:
    """Find the size of the fewest, nearly equal parts of at most ``most``."""
    n_parts = -(-total // min(max(most, 1), _MOST_CHANNELS))
    return -(-total // n_parts)
