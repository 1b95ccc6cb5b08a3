"""One task: a tile of channel pairs, from signals to values and their tests."""

from typing import NamedTuple

import numpy as np

from .._inference.null import NullTest, surrogate_rows
from .._inputs.signals import Signals
from .._typing import Array
from .block_values import BlockValues, amplitude_profile, block_values
from .indices import N_BINS
from .plan import Plan
from .series import Block, blocks
from .surrogates import Shifts, is_periodic
from .tiles import Tile


class Piece(NamedTuple):
    """Some finished cells, and their flat positions in the whole result."""

    positions: Array
    values: Array
    preferred_phase: Array
    null: NullTest | None


class TileResult(NamedTuple):
    """What a task sends back. It holds no surrogates."""

    pieces: list[Piece]
    profile: Array | None  # (n_pairs, n_phase, n_amp, n_bins)
    periodic: bool  # whether shifts met a driver that they cannot test


@np.errstate(divide="ignore", invalid="ignore")  # flat signals and empty bins are NaN
def couple_tile(
    plan: Plan, tile: Tile, n_pairs: int, seeds: Signals, targets: Signals
) -> TileResult:
    """Compute a tile's part of a result that has ``n_pairs`` connections."""
    collect = _Cells if plan.band_pairs is None else _BandMeans
    collector = collect(plan, tile, n_pairs)
    profile, periodic = None, False
    if plan.with_profile:
        shape = (len(tile.connections), *plan.grid.valid.shape, N_BINS)
        profile = np.full(shape, np.nan, np.float32)
    for block in blocks(plan, seeds, targets):
        draws, vectors = block_values(plan, block, paired=tile.paired)
        draws, vectors = tile.pick(draws, 3), tile.pick(vectors, 2)
        if plan.index.antisymmetric:
            draws[:, :, :, tile.pick(tile.within_channel, 0)] = np.nan
        collector.add(block, BlockValues(draws, vectors))
        if profile is not None:
            means = tile.pick(amplitude_profile(block, paired=tile.paired), 0)
            profile[:, block.phases[:, np.newaxis], block.amps] = means
        periodic = periodic or _defeats_shifts(plan, block)
    scales = np.ones(len(tile.connections))
    if plan.index.in_signal_units:
        scales = tile.pick(np.resize(targets.scales, len(tile.within_channel)), 0)
    return TileResult(
        [_rescale(p, scales) for p in collector.pieces()], profile, periodic
    )


class _Cells:
    """Keeps every cell of the grid, tested as soon as it is computed."""

    def __init__(self, plan: Plan, tile: Tile, n_pairs: int) -> None:
        self._plan, self._tile, self._shape = plan, tile, plan.shape(n_pairs)
        self._pieces: list[Piece] = []

    def add(self, block: Block, values: BlockValues) -> None:
        valid = self._plan.grid.valid
        cells = (block.phases[:, np.newaxis] * valid.shape[1] + block.amps).ravel()
        draws, vectors = (x.reshape(*x.shape[:-2], -1) for x in values)
        if not (kept := valid.take(cells)).all():
            cells, draws, vectors = cells[kept], draws[..., kept], vectors[..., kept]
        self._finish(cells, draws, vectors)

    def pieces(self) -> list[Piece]:
        return self._pieces

    def _finish(self, cells: Array, draws: Array, vectors: Array) -> None:
        slots, epochs, pairs, cells = np.ix_(
            self._plan.layout.window_slots,
            np.arange(self._shape[0]),
            self._tile.connections,
            cells,
        )
        positions = np.ravel_multi_index((epochs, pairs, cells, slots), self._shape)
        null = None
        if len(draws) > 1:
            scheme = self._plan.scheme
            null = NullTest.from_draws(draws, scheme.gap, scheme.finest_pvalue)
        self._pieces.append(Piece(positions, draws[0].copy(), np.angle(vectors), null))


class _BandMeans(_Cells):
    """Averages the cells of each band pair, surrogates alike, and tests the means."""

    def __init__(self, plan: Plan, tile: Tile, n_pairs: int) -> None:
        super().__init__(plan, tile, n_pairs)
        self._sums: dict[int, BlockValues] = {}

    def add(self, block: Block, values: BlockValues) -> None:
        plan, (draws, vectors) = self._plan, values
        if plan.alpha is not None:
            draws = _zero_unless_significant(draws, plan.alpha, plan.scheme.gap)
        members = np.where(plan.grid.valid, np.asarray(plan.band_pairs), -1)
        for (row, column), band_pair in np.ndenumerate(
            members[np.ix_(block.phases, block.amps)]
        ):
            if band_pair >= 0:
                share = np.float32(1 / np.count_nonzero(members == band_pair))
                cell = [
                    x[..., row, column, np.newaxis] * share for x in (draws, vectors)
                ]
                if band_pair in self._sums:
                    for total, part in zip(self._sums[band_pair], cell, strict=True):
                        total += part
                else:
                    self._sums[band_pair] = BlockValues(*cell)

    def pieces(self) -> list[Piece]:
        for band_pair, means in self._sums.items():
            self._finish(np.array([band_pair]), *means)
        return self._pieces


def _zero_unless_significant(draws: Array, alpha: float, gap: tuple[int, int]) -> Array:
    """Zero each draw whose rank in its cell's pool gives a p-value above ``alpha``."""
    pool = np.concatenate([draws[:1], draws[surrogate_rows(len(draws), gap)]])
    highest_failing = len(pool) - 1 - int(alpha * len(pool))
    threshold = np.partition(pool, highest_failing, axis=0)[highest_failing]
    return draws * (draws > threshold)


def _rescale(piece: Piece, scales: Array) -> Piece:
    """Return to signal units, in double precision."""
    scales = scales[:, np.newaxis]
    if (null := piece.null) is not None:
        null.mean, null.std = null.mean * scales, null.std * scales
    return piece._replace(values=piece.values * scales)


def _defeats_shifts(plan: Plan, block: Block) -> bool:
    """Tell whether the surrogates are shifts, and a slow wave is strictly periodic."""
    if not isinstance(plan.scheme, Shifts) or plan.index.source == "bispectrum":
        return False
    for phasor in block.phase_series:
        series = phasor.reshape(len(phasor), -1)
        if series.shape[-1] * block.decim < 4 * plan.layout.sfreq:
            return False  # over so short a time, any rhythm may keep its phase
        if is_periodic(series):
            return True
    return False
