"""One estimate from several runs, whose products are added up.

Each run is filtered and scaled by itself, and has its own surrogates. A pooled
surrogate takes one of those from each run, at random.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from .._analytic.frames import Whitening
from .._checks import as_rng, listing, logger, warn
from .._inference.null import surrogate_rows
from .._inputs.pairs import Pairs
from .._inputs.recording import ENOUGH_EPOCHS, Recording
from .._inputs.runs import Runs, naming_run
from .._inputs.spans import parse_during
from .._parallel import run_tasks
from .._typing import Array, Mask, Positions
from .block_values import BlockValues
from .epoch_tests import tested_part, warn_if_evoked, with_test_of
from .options import Options
from .pipeline import (
    check_pairs,
    describe,
    estimate,
    lacking_cells,
    make_plan,
    warn_of_estimates,
)
from .plan import Grid, Plan, Windows
from .run import Estimates, gather, read_batch
from .sides import Reader, Side
from .surrogates import Observed
from .task import Collector, TileResult, couple_tile
from .tiles import Tile, make_tiles


def plan_runs(
    runs: Runs,
    grid: Grid,
    options: Options,
    pairs: Pairs,
    windows: Windows | None = None,
) -> list[Plan]:
    """Settle the samples and the surrogates of each run."""
    options = replace(options, random_state=as_rng(options.random_state))
    # Only pairing epochs allows for an evoked response, and all runs' epochs count.
    n_epochs = sum(own.n_epochs for own in runs.recordings if own.epoched)
    automatic = options.surrogate == "auto" and options.n_surrogates
    plans = []
    for recording, number in zip(runs.recordings, runs.numbers, strict=True):
        own = options
        if automatic and 1 < recording.n_epochs < ENOUGH_EPOCHS <= n_epochs:
            own = replace(options, surrogate="epochs")
        own_pairs, _ = pairs_in(recording, runs.info["ch_names"], pairs)
        if not len(own_pairs.seeds):  # its surrogates will count for nothing
            own_pairs = Pairs(*np.zeros((2, 1), int))
        with naming_run(number):
            plans.append(make_plan(recording, grid, own, windows, own_pairs))
    return plans


def describe_runs(plans: list[Plan], options: Options, runs: Runs) -> dict[str, Any]:
    """Record what the runs really used, added up."""
    each = [
        describe(plan, options, recording)
        for plan, recording in zip(plans, runs.recordings, strict=True)
    ]
    surrogates = dict.fromkeys(own["surrogate"] for own in each if own["surrogate"])
    n_epochs = [own["n_epochs"] for own in each]
    if len(each) > 1:  # each run numbers its own epochs
        each[0].pop("dropped_epochs", None)
    return each[0] | {
        "tmin": min(own["tmin"] for own in each),
        "tmax": max(own["tmax"] for own in each),
        "n_epochs": None if None in n_epochs else sum(n_epochs),
        "seconds": sum(own["seconds"] for own in each),
        "surrogate": ", ".join(surrogates) or None,
        "during": list(parse_during(runs.during)) or None,
        "n_runs": len(each),
    }


class _Run(NamedTuple):
    """What one run gives to the pool."""

    recording: Recording
    plan: Plan
    whitening: Whitening | None
    positions: Positions  # of the pool's channels in this run; -1 where it has none
    draws: Positions  # the rows of its draws that the pool's draws take
    usable: Mask  # (n_pairs, n_phase, n_amp)
    flat: Mask  # for each of its channels; filled in as they are read

    def sides(self, tile: Tile) -> tuple[Side, Side]:
        """Read a tile's seeds and targets. Channel 0 stands in for any missing."""
        reader = Reader(self.recording, self.plan, self.whitening)
        own = [np.maximum(self.positions[x], 0) for x in (tile.seeds, tile.targets)]
        (sides,) = read_batch(reader, [own])
        self.flat[reader.flat] = True
        return sides


def estimate_runs(
    runs: Runs,
    plans: list[Plan],
    pairs: Pairs,
    whitenings: Sequence[Whitening | None],
    random_state: Any,
    n_jobs: int | None,
) -> Estimates:
    """Pool the runs, tile by tile, so that only one is in memory for each job."""
    if len(plans) == 1:
        (recording,), (whitening,) = runs.recordings, whitenings
        return estimate(recording, plans[0], pairs, whitening=whitening, n_jobs=n_jobs)
    rng = np.random.default_rng(as_rng(random_state).integers(2**63))
    tested = [tested_part(plan) for plan in plans]
    estimates = _estimate_pool(runs, tested, pairs, whitenings, rng, n_jobs)
    if tested == plans or plans[0].alpha is not None:  # values then rest on the test
        return estimates
    untested = [replace(plan, surrogate=None, scheme=Observed()) for plan in plans]
    whole = _estimate_pool(runs, untested, pairs, whitenings, rng, n_jobs)
    return with_test_of(estimates, whole)


def _estimate_pool(
    runs: Runs,
    plans: list[Plan],
    pairs: Pairs,
    whitenings: Sequence[Whitening | None],
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Estimates:
    names = runs.info["ch_names"]
    parts = [
        _prepare(recording, replace(plan, pooled=True), whitening, names, pairs, rng)
        for recording, plan, whitening in zip(
            runs.recordings, plans, whitenings, strict=True
        )
    ]
    scheme = Observed()
    scheme.n_draws = len(parts[0].draws)
    scheme.finest_pvalue = min(plan.scheme.finest_pvalue for plan in plans)
    plan, n_pairs = replace(plans[0], scheme=scheme), len(pairs.seeds)
    longest = max(parts, key=lambda part: part.plan.layout.n_read)
    tiles = make_tiles(longest.plan, *pairs)
    results = run_tasks(
        couple_tile,
        (
            (part.plan, tile, part.plan.groups, n_pairs, *part.sides(tile))
            for tile, part in product(tiles, parts)
        ),
        n_tasks=len(tiles) * len(parts),
        n_jobs=n_jobs,
        label="Coupling",
    )
    estimates = gather(
        plan, tiles, n_pairs, _pool(plan, tiles, n_pairs, parts, results)
    )

    defined = np.zeros(n_pairs, bool)
    for part, number in zip(parts, runs.numbers, strict=True):
        if flat := np.array(part.recording.names)[part.flat].tolist():
            warn(
                f"The channel(s) {listing(flat)} are flat in run {number}, so their "
                "values come from any other runs. Add them to that run's info['bads']."
            )
        seeds, targets = (part.flat[part.positions[side]] for side in pairs)
        defined |= part.usable[:, plan.grid.valid].all(axis=1) & ~seeds & ~targets
    if not defined.all():
        logger.info(f"{np.sum(~defined)} pairs of channels are together in no run.")
    warn_of_estimates(plan, estimates, pairs, defined)
    own_pairs, present = pairs_in(longest.recording, names, pairs)
    if present.all():
        warn_if_evoked(longest.recording, longest.plan, own_pairs, estimates)
    return estimates


def pairs_in(
    recording: Recording, names: list[str], pairs: Pairs
) -> tuple[Pairs, Mask]:
    """Find the pairs that a run has: among its own channels, and which they are."""
    seeds, targets = (_positions(recording, names)[side] for side in pairs)
    present = (seeds >= 0) & (targets >= 0)
    return Pairs(seeds[present], targets[present]), present


def _positions(recording: Recording, names: list[str]) -> Positions:
    own = {name: position for position, name in enumerate(recording.names)}
    return np.array([own.get(name, -1) for name in names])


def _prepare(
    recording: Recording,
    plan: Plan,
    whitening: Whitening | None,
    names: list[str],
    pairs: Pairs,
    rng: np.random.Generator,
) -> _Run:
    """Find the pairs that a run has, and put its surrogates in a random order."""
    own_pairs, present = pairs_in(recording, names, pairs)
    usable = np.zeros((len(present), *plan.grid.valid.shape), bool)
    if present.any():
        check_pairs(recording, plan, own_pairs)
        usable[present] = True
        if recording.lowpasses is not None:
            usable[present] = ~lacking_cells(recording, plan.grid, own_pairs)
    n_draws = plan.scheme.n_draws
    surrogates = np.arange(n_draws)[surrogate_rows(n_draws, plan.scheme.gap)]
    draws = np.r_[0, rng.permutation(surrogates)]
    positions, flat = _positions(recording, names), np.zeros(len(recording.picks), bool)
    return _Run(recording, plan, whitening, positions, draws, usable, flat)


def _pool(
    plan: Plan,
    tiles: list[Tile],
    n_pairs: int,
    parts: list[_Run],
    results: Iterator[TileResult],
) -> Iterator[TileResult]:
    """Add up each tile's runs as they arrive, and finish its cells."""
    for tile in tiles:
        sums: dict[tuple[int, int], list[Array]] = {}
        for part, result in zip(parts, islice(results, len(parts)), strict=True):
            _add_run(sums, part, tile, result)
        collector = Collector(plan, tile, n_pairs, np.ones(1))
        with np.errstate(divide="ignore", invalid="ignore"):  # pairs without a run
            while sums:
                (phase, amp), (products, vectors, seconds) = sums.popitem()
                products /= seconds[..., np.newaxis, :, :]
                values = BlockValues(plan.index.finish(products), vectors / seconds)
                collector.add(np.array([phase]), np.array([amp]), values)
        yield result._replace(pieces=collector.finish())
    next(results, None)  # lets the progress bar finish


def _add_run(
    sums: dict[tuple[int, int], list[Array]], run: _Run, tile: Tile, result: TileResult
) -> None:
    """Add a run's products to each cell's, weighted by its time."""
    layout = run.plan.layout
    seconds = np.float32(layout.n_epochs * layout.n_kept / layout.sfreq)
    usable = np.zeros((len(tile.within_channel), *run.usable.shape[1:]), bool)
    usable[tile.pick(np.arange(len(usable)), 0)] = run.usable[tile.connections]
    scales = np.resize(result.scales, len(usable)).astype(np.float32)
    while result.products:
        phases, amps, (all_products, all_vectors) = result.products.pop()
        for (row, phase), (column, amp) in product(enumerate(phases), enumerate(amps)):
            vectors = all_vectors[:, :, row : row + 1, ..., column : column + 1]
            products = all_products[:, :, :, row : row + 1, ..., column : column + 1]
            counts = usable[:, phase, amp].reshape(vectors.shape)
            counts = counts & np.isfinite(products[0]).all(axis=-3)
            weights = seconds * counts
            scaled = weights * scales.reshape(vectors.shape)
            products = products[run.draws] * scaled[..., np.newaxis, :, :]
            np.copyto(products, 0, where=~counts[..., np.newaxis, :, :])
            cell = [products, np.where(counts, vectors * weights, 0), weights]
            totals = sums.setdefault((int(phase), int(amp)), cell)
            if totals is not cell:
                for total, own in zip(totals, cell, strict=True):
                    total += own
