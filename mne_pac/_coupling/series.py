"""From a task's sides to the series that the indices multiply, block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band, band_analytic, invert_band
from .._analytic.frames import Spectra
from .._analytic.front_ends import unit
from .._inputs.signals import Signals
from .._parallel import chunks, in_chunks
from .._typing import Array
from .bispectrum import segment_coefficients
from .dar import N_LAG_ROWS
from .plan import Group, Plan
from .sides import Side, Transformed

BLOCK = 2**23  # envelope samples of one channel that are held at a time


@dataclass(frozen=True)
class OnDemand:
    """Series that are filtered only when they are indexed, by channels and rows."""

    compute: Callable[..., Array]
    shape: tuple[int, ...]

    def __getitem__(self, key: slice | tuple[slice, slice]) -> Array:
        return self.compute(*np.index_exp[key])


class Block(NamedTuple):
    """Cells whose phase frequencies all meet the same amplitude series.

    Series end in ``(n_epochs, n_times)``, with the stretches joined in time.
    """

    phases: Array
    amps: Array
    phase_series: Sequence[Array | OnDemand]  # for each phase frequency, (n_seeds, ...)
    amp_series: Array | OnDemand  # (n_targets, n_amps, ...)
    decim: int


def blocks(
    plan: Plan, group: Group, seeds: Side, targets: Side, paired: bool
) -> Iterator[Block]:
    """Cover a group's valid cells with blocks."""
    if isinstance(seeds, Transformed) and isinstance(targets, Transformed):
        edge = plan.grid.ringing(group.phases)
        return _filtered_blocks(plan, group, seeds.spectra[edge], targets.spectra[edge])
    assert isinstance(seeds, Signals) and isinstance(targets, Signals)
    return _bispectral_blocks(plan, seeds, targets, paired)


def _filtered_blocks(
    plan: Plan, group: Group, slow: list[Spectra], fast: list[Spectra]
) -> Iterator[Block]:
    grid, layout, front_end, decim = plan.grid, plan.layout, plan.front_end, group.decim
    lengths = [-(-(stop - start) // decim) for start, stop in layout.keeps]

    def each_stretch(
        function: Callable[..., Array], spectra: list[Spectra], *args: Any
    ) -> list[Array]:
        """Filter each stretch, and join the cores of its frames."""
        parts = []
        for own in spectra:
            start, stop, *_, n_fft = own.framing
            cores = function(own, *args, n_fft // decim)
            joined = cores.reshape(*cores.shape[:-2], -1)
            parts.append(joined[..., : -(-(stop - start) // decim)])
        return parts

    def crop(parts: list[Array]) -> Array:
        """Join the kept samples of all stretches."""
        kept = []
        for part, own, span, length in zip(
            parts, fast, layout.kept, lengths, strict=True
        ):
            first = (span[0] - own.framing.start) // decim
            kept.append(part[..., first : first + length])
        if len(kept) > 1:
            return np.concatenate(kept, axis=-1)
        return np.ascontiguousarray(kept[0]) if layout.epoched else kept[0]

    def series(
        function: Callable[..., Array], spectra: list[Spectra], rows: Any, *args: Any
    ) -> Array | OnDemand:
        """Filter one band, or a list of rows: now, unless the plan streams them."""
        many = not isinstance(rows, Band)

        def compute(channels: slice, some: slice = slice(None)) -> Array:
            chosen = [own.select(channels) for own in spectra]
            return crop(
                each_stretch(function, chosen, rows[some] if many else rows, *args)
            )

        shape = (
            spectra[0].shape[0],
            *[len(rows)] * many,
            layout.n_epochs,
            sum(lengths),
        )
        return OnDemand(compute, shape) if plan.streams else compute(slice(None))

    def rhythm(envelopes: Array, band: Band) -> Array:
        """Find the phase of the envelopes in the slow band."""
        rate, design = layout.sfreq / decim, front_end.phase_design
        signals = band_analytic(envelopes, rate, [band], design=design, pad=layout.edge)
        return unit(signals[..., 0, :])

    def slow_wave(spectra: Spectra, band: Band, n_out: int) -> Array:
        bins, first = spectra.filtered(band, front_end.phase_design)
        return spectra.framing.cores(invert_band(bins, first, n_out))

    phase_bands, amp_bands = grid.bands(group.phases, group.amps)
    if model := plan.model:
        drivers = [series(slow_wave, slow, band) for band in phase_bands]
        products = series(model.lagged_products, fast, range(N_LAG_ROWS))
        yield Block(group.phases, group.amps, drivers, products, decim)
        return
    phasors = [series(front_end.phasor, slow, band) for band in phase_bands]
    reach = grid.reaches[group.phases[0]]
    for some in chunks(len(group.amps), layout.n_read // decim, BLOCK):
        amps, bands = group.amps[some], amp_bands[some]
        if plan.index.source == "envelope":
            envelopes = series(front_end.envelopes, fast, bands, reach)
            yield Block(group.phases, amps, phasors, envelopes, decim)
            del envelopes  # before the next ones are made
            continue
        parts = each_stretch(front_end.envelopes, fast, bands, reach)
        for phase, band, phasor in zip(group.phases, phase_bands, phasors, strict=True):
            rhythms = crop([in_chunks(partial(rhythm, band=band), p) for p in parts])
            yield Block(np.array([phase]), amps, [phasor], rhythms, decim)


def _bispectral_blocks(
    plan: Plan, seeds: Signals, targets: Signals, paired: bool
) -> Iterator[Block]:
    grid, layout, decim = plan.grid, plan.layout, plan.n_segment // 2

    def coefficients(signals: Signals, freqs: Array) -> Array:
        parts = [
            segment_coefficients(
                data[..., start:stop], layout.sfreq, freqs, plan.n_segment
            )
            for data, (start, stop) in zip(signals.stretches, layout.kept, strict=True)
            if stop - start >= plan.n_segment
        ]
        return np.concatenate(parts, axis=-1)

    seed_slow, target_slow = (
        coefficients(s, grid.phase_freqs) for s in (seeds, targets)
    )
    seed_fast, target_fast = (coefficients(s, grid.amp_freqs) for s in (seeds, targets))
    for phase in np.flatnonzero(grid.valid.any(axis=1)):
        amps, phases = np.flatnonzero(grid.valid[phase]), np.array([phase])
        total = coefficients(targets, grid.amp_freqs[amps] + grid.phase_freqs[phase])
        triple = np.broadcast_arrays(
            target_slow[:, phases], target_fast[:, amps], total
        )
        target = np.stack(triple, axis=2)
        if not plan.index.antisymmetric:
            yield Block(phases, amps, [seed_slow[:, phases]], target, decim)
            continue
        # This seed depends on both frequencies, so no product serves two cells.
        both = np.broadcast_arrays(seed_slow[:, phases], seed_fast[:, amps])
        for some in chunks(len(amps), 1, len(amps) if paired else 1):
            seed = np.stack([own[:, some] for own in both], axis=2)
            yield Block(phases, amps[some], [seed], target[:, some], decim)
