"""One task: a tile of channel pairs, from their spectra to values and tests."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._inference.null import NullTest, surrogate_rows
from .._parallel import CACHED, chunks
from .._typing import Array
from .block_values import BlockValues, block_values
from .plan import Group, Plan
from .profile import amplitude_profile
from .series import blocks
from .sides import Side
from .tiles import Tile


class Piece(NamedTuple):
    """Some finished cells, and their flat positions in the whole result."""

    positions: Array
    values: Array
    preferred_phase: Array
    null: NullTest | None


class TileResult(NamedTuple):
    """What a task sends back. Blocks come after their phases and amplitudes."""

    pieces: list[Piece]
    # In place of pieces, the draws and vectors that are summed over each band pair.
    sums: dict[int, list[Array]]
    # In place of both, if the run is to be pooled, the products of each block.
    products: list[tuple[Array, Array, BlockValues]]
    profiles: list[tuple[Array, Array, Array]]  # (n_pairs, n_phases, n_amps, n_bins)
    scales: Array  # what an amplitude of 1 is in each target's units


@np.errstate(divide="ignore", invalid="ignore")  # flat signals and empty bins are NaN
def couple_tile(
    plan: Plan,
    tile: Tile,
    groups: list[Group],
    n_pairs: int,
    seeds: Side,
    targets: Side,
) -> TileResult:
    """Compute some groups of a tile, for a result that has ``n_pairs`` connections."""
    scales = targets.scales if plan.index.in_signal_units else np.ones(1)
    collector, products, profiles = Collector(plan, tile, n_pairs, scales), [], []
    # Without surrogates, a binned index needs nothing that the profile does not hold.
    from_profile = plan.with_profile and plan.index.binned
    from_profile &= plan.average == "pool" and plan.scheme.n_draws == 1
    direct = replace(plan, method="ndpac") if from_profile else plan
    each = (blocks(plan, group, seeds, targets, tile.paired) for group in groups)
    for block in chain.from_iterable(each):
        values = block_values(direct, block, paired=tile.paired)
        if plan.with_profile:
            means = amplitude_profile(block, paired=tile.paired)
            profiles.append((block.phases, block.amps, tile.pick(means, 0).copy()))
            if from_profile:
                values.draws.flat[:] = plan.index.finish(means.transpose(1, 3, 0, 2))
        if plan.pooled:
            products.append((block.phases, block.amps, values))
        else:
            collector.add(block.phases, block.amps, values)
        del block, values  # before the next ones are made
    return TileResult(collector.pieces, collector.sums, products, profiles, scales)


class Collector:
    """Tests a tile's cells as they come, or else their means over each band pair."""

    def __init__(self, plan: Plan, tile: Tile, n_pairs: int, scales: Array) -> None:
        self._plan, self._tile, self._shape = plan, tile, plan.shape(n_pairs)
        scales = tile.pick(np.resize(scales, len(tile.within_channel)), 0)
        self._scales = scales[:, np.newaxis]  # of each pair, back to signal units
        self.sums: dict[int, list[Array]] = {}
        self.pieces: list[Piece] = []

    def add(self, phases: Array, amps: Array, values: BlockValues) -> None:
        """Take the values of some phase frequencies with some amplitude frequencies."""
        plan, tile = self._plan, self._tile
        draws, vectors = (
            tile.pick(x.reshape(*x.shape[:-4], -1, len(amps)), -2) for x in values
        )
        if plan.index.antisymmetric:
            draws[..., tile.pick(tile.within_channel, 0), :] = np.nan
        cells = phases[:, np.newaxis] * len(plan.grid.amp_freqs) + amps
        valid = plan.grid.valid.take(cells)
        if plan.band_pairs is None:
            if not valid.all():
                np.copyto(draws, np.nan, where=~valid[:, np.newaxis])
            self._test(cells, draws, vectors)
            return
        if plan.alpha is not None:
            draws = _zero_unless_significant(draws, plan.alpha, plan.scheme.gap)
        for row, column in np.argwhere(valid):
            band_pair = int(plan.band_pairs.take(cells[row, column]))
            cell = [
                x[..., row : row + 1, :, column : column + 1] for x in (draws, vectors)
            ]
            self._add_to(band_pair, cell)

    def join(self, result: TileResult) -> None:
        """Take over what a task has collected for this tile."""
        self.pieces += result.pieces
        for band_pair, sums in result.sums.items():
            self._add_to(band_pair, sums)

    @np.errstate(divide="ignore", invalid="ignore")  # flat signals are NaN
    def finish(self) -> list[Piece]:
        """Test the means over each band pair, and give all pieces of the tile."""
        plan = self._plan
        for band_pair, (draws, vectors) in self.sums.items():
            draws /= np.count_nonzero(plan.grid.valid & (plan.band_pairs == band_pair))
            self._test(np.array([[band_pair]]), draws, vectors)
        return self.pieces

    def _add_to(self, band_pair: int, cell: list[Array]) -> None:
        if band_pair not in self.sums:
            self.sums[band_pair] = [part.copy() for part in cell]
            return
        for total, part in zip(self.sums[band_pair], cell, strict=True):
            total += part

    def _test(self, cells: Array, draws: Array, vectors: Array) -> None:
        scheme, slots = self._plan.scheme, self._plan.layout.window_slots
        slots, epochs = (
            x.reshape(-1, 1, 1, 1) for x in (slots, np.arange(self._shape[0]))
        )
        n_pairs = len(self._scales)
        for some in chunks(n_pairs, draws.size // n_pairs, CACHED // 2):
            pairs, scales = self._tile.connections[some, np.newaxis], self._scales[some]
            places = (epochs, pairs, cells[:, np.newaxis], slots[:, np.newaxis])
            positions = np.ravel_multi_index(places, self._shape)
            own, null = draws[..., some, :], None
            if len(own) > 1:
                null = NullTest.from_draws(own, scheme.gap, scheme.finest_pvalue)
                null.mean, null.std = null.mean * scales, null.std * scales
            angles = np.angle(vectors[..., some, :])
            self.pieces.append(Piece(positions, own[0] * scales, angles, null))


def _zero_unless_significant(draws: Array, alpha: float, gap: tuple[int, int]) -> Array:
    """Zero each draw whose rank in its cell's pool gives a p-value above ``alpha``."""
    pool = np.concatenate([draws[:1], draws[surrogate_rows(len(draws), gap)]])
    highest_failing = len(pool) - 1 - int(alpha * len(pool))
    threshold = np.partition(pool, highest_failing, axis=0)[highest_failing]
    return draws * (draws > threshold)
