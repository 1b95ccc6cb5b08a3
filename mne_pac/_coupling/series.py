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
        slow, fast = (
            _Filters(plan, x.spectra[edge], group.decim) for x in (seeds, targets)
        )
        return _filtered_blocks(plan, group, slow, fast)
    assert isinstance(seeds, Signals) and isinstance(targets, Signals)
    return _bispectral_blocks(plan, seeds, targets, paired)


@dataclass(frozen=True)
class _Filters:
    """Makes series at a reduced rate from the spectra of one side's stretches.

    A ``function`` takes spectra, its own arguments and the samples of a frame, and
    gives the cores of the frames.
    """

    plan: Plan
    spectra: list[Spectra]
    decim: int

    def series(self, function: Callable[..., Array], band: Band) -> Array | OnDemand:
        """Give one series for each channel."""
        return self._when_needed(
            lambda channels: self.kept(self.each(function, channels, band))
        )

    def rows(
        self, function: Callable[..., Array], rows: Sequence[Any], *args: Any
    ) -> Array | OnDemand:
        """Give several series for each channel."""

        def compute(channels: slice, some: slice = slice(None)) -> Array:
            return self.kept(self.each(function, channels, rows[some], *args))

        return self._when_needed(compute, len(rows))

    def each(
        self, function: Callable[..., Array], channels: slice, *args: Any
    ) -> list[Array]:
        """Filter each stretch, and join the cores of its frames."""
        parts = []
        for own in self.spectra:
            start, stop, *_, n_fft = own.framing
            cores = function(own.select(channels), *args, n_fft // self.decim)
            joined = cores.reshape(*cores.shape[:-2], -1)
            parts.append(joined[..., : self._count(start, stop)])
        return parts

    def kept(self, parts: list[Array]) -> Array:
        """Join the samples that count, of all stretches."""
        layout, kept = self.plan.layout, []
        for part, own, (start, stop) in zip(
            parts, self.spectra, layout.kept, strict=True
        ):
            first = (start - own.framing.start) // self.decim
            kept.append(part[..., first : first + self._count(start, stop)])
        if len(kept) > 1:
            return np.concatenate(kept, axis=-1)
        return np.ascontiguousarray(kept[0]) if layout.epoched else kept[0]

    def _when_needed(
        self, compute: Callable[..., Array], *rows: int
    ) -> Array | OnDemand:
        if not self.plan.streams:
            return compute(slice(None))
        n_channels, n_epochs, _ = self.spectra[0].shape
        n_times = sum(self._count(*span) for span in self.plan.layout.keeps)
        return OnDemand(compute, (n_channels, *rows, n_epochs, n_times))

    def _count(self, start: int, stop: int) -> int:
        return -(-(stop - start) // self.decim)


def _filtered_blocks(
    plan: Plan, group: Group, slow: _Filters, fast: _Filters
) -> Iterator[Block]:
    grid, layout, front_end, decim = plan.grid, plan.layout, plan.front_end, group.decim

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
        drivers = [slow.series(slow_wave, band) for band in phase_bands]
        products = fast.rows(model.lagged_products, range(N_LAG_ROWS))
        yield Block(group.phases, group.amps, drivers, products, decim)
        return
    phasors = [slow.series(front_end.phasor, band) for band in phase_bands]
    reach = grid.reaches[group.phases[0]]
    for some in chunks(len(group.amps), layout.n_read // decim, BLOCK):
        amps, bands = group.amps[some], amp_bands[some]
        if plan.index.source == "envelope":
            envelopes = fast.rows(front_end.envelopes, bands, reach)
            yield Block(group.phases, amps, phasors, envelopes, decim)
            del envelopes  # before the next ones are made
            continue
        parts = fast.each(front_end.envelopes, slice(None), bands, reach)
        for phase, band, phasor in zip(group.phases, phase_bands, phasors, strict=True):
            each = partial(rhythm, band=band)
            rhythms = fast.kept([in_chunks(each, own) for own in parts])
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
