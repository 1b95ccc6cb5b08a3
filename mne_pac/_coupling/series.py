"""From a task's signals to the series that the indices multiply, block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band, band_analytic, invert_band
from .._analytic.frames import Framing, Spectra
from .._analytic.front_ends import unit
from .._inputs.signals import Signals
from .._parallel import chunks, in_chunks
from .._typing import Array
from .bispectrum import segment_coefficients
from .plan import Group, Layout, Plan

BLOCK = 2**23  # envelope samples of one channel that are held at a time


class Block(NamedTuple):
    """Cells whose phase frequencies all meet the same amplitude series.

    Series end in ``(n_epochs, n_times)``, with the stretches joined in time.
    """

    phases: Array
    amps: Array
    phase_series: Sequence[Array]  # for each phase frequency, (n_seeds, ...)
    amp_series: Array  # (n_targets, n_amps, ...)
    decim: int


def blocks(plan: Plan, seeds: Signals, targets: Signals) -> Iterator[Block]:
    """Cover the grid's valid cells with blocks."""
    if plan.index.source == "bispectrum":
        yield from _bispectral_blocks(plan, seeds, targets)
        return
    # Slow phases need long frames, which must not change the values of faster ones.
    for edge, groups in groupby(plan.groups, lambda own: plan.grid.ringing(own.phases)):
        # A mirror image would bend the phase near an epoch's ends, and zeros would leak
        # the slow wave into the envelope. Continuous data lose their ends anyway.
        fast = frame_spectra(plan, targets, edge, mirror=True)
        keeps_ends = plan.layout.epoched or plan.model is not None
        if keeps_ends or seeds.stretches is not targets.stretches:
            slow = frame_spectra(plan, seeds, edge, mirror=not keeps_ends)
        else:
            slow = [replace(own, whitening=seeds.whitening) for own in fast]
        for group in groups:
            yield from _filtered_blocks(plan, group, slow, fast)


def frame_spectra(
    plan: Plan, signals: Signals, edge: float, *, mirror: bool
) -> list[Spectra]:
    """Transform each stretch. Epochs are covered whole, to be cut after filtering."""
    layout, multiple = plan.layout, plan.common_decim
    shape = plan.front_end.frame_shape(edge, layout.epoched)
    spectra = []
    for data, (start, stop) in zip(signals.stretches, _kept(layout), strict=True):
        if layout.epoched:
            start, stop = start % multiple, data.shape[-1]
        framing = Framing.plan(start, stop, shape, layout.sfreq, multiple)
        values = in_chunks(partial(framing.transform, mirror=mirror), data)
        spectra.append(Spectra(values, framing, layout.sfreq, signals.whitening))
    return spectra


def _filtered_blocks(
    plan: Plan, group: Group, slow: list[Spectra], fast: list[Spectra]
) -> Iterator[Block]:
    grid, layout, front_end, decim = plan.grid, plan.layout, plan.front_end, group.decim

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
        for part, own, (start, stop) in zip(parts, fast, _kept(layout), strict=True):
            first = (start - own.framing.start) // decim
            kept.append(part[..., first : first + -(-(stop - start) // decim)])
        if len(kept) > 1:
            return np.concatenate(kept, axis=-1)
        return np.ascontiguousarray(kept[0]) if layout.epoched else kept[0]

    def rhythm(envelopes: Array, band: Band) -> Array:
        """Find the phase of the envelopes in the slow band."""
        rate, design = layout.sfreq / decim, front_end.phase_design
        signals = band_analytic(envelopes, rate, [band], design=design, pad=layout.edge)
        return unit(signals[..., 0, :])

    def slow_wave(spectra: Spectra, band: Band, n_out: int) -> Array:
        bins, first = spectra.filtered(band, front_end.phase_design)
        return spectra.framing.cores(invert_band(bins, first, n_out))

    phase_bands = [Band(*band) for band in grid.phase_bands[group.phases].tolist()]
    if model := plan.model:
        drivers = [crop(each_stretch(slow_wave, slow, band)) for band in phase_bands]
        products = crop(each_stretch(model.lagged_products, fast))
        yield Block(group.phases, group.amps, drivers, products, decim)
        return
    phasors = [crop(each_stretch(front_end.phasor, slow, band)) for band in phase_bands]
    reach = grid.reaches[group.phases[0]]
    for some in chunks(len(group.amps), layout.n_read // decim, BLOCK):
        amps = group.amps[some]
        bands = [Band(*band) for band in grid.amp_bands[group.phases[0], amps].tolist()]
        parts = each_stretch(front_end.envelopes, fast, bands, reach)
        if plan.index.source == "envelope":
            parts = [crop(parts)]  # which frees the margins
            yield Block(group.phases, amps, phasors, parts.pop(), decim)
            continue
        for phase, band, phasor in zip(group.phases, phase_bands, phasors, strict=True):
            rhythms = crop([in_chunks(partial(rhythm, band=band), p) for p in parts])
            yield Block(np.array([phase]), amps, [phasor], rhythms, decim)


def _bispectral_blocks(plan: Plan, seeds: Signals, targets: Signals) -> Iterator[Block]:
    grid, layout, decim = plan.grid, plan.layout, plan.n_segment // 2

    def coefficients(signals: Signals, freqs: Array) -> Array:
        parts = [
            segment_coefficients(
                data[..., start:stop], layout.sfreq, freqs, plan.n_segment
            )
            for data, (start, stop) in zip(
                signals.stretches, _kept(layout), strict=True
            )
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
        # The antisymmetric seed depends on both frequencies, so each cell is a block.
        for column, amp in enumerate(amps):
            seed = np.stack([seed_slow[:, phase], seed_fast[:, amp]], axis=1)
            yield Block(phases, np.array([amp]), [seed], target[:, [column]], decim)


def _kept(layout: Layout) -> list[tuple[int, int]]:
    """Count the kept samples from the start of their stretch."""
    return [
        (start - first, stop - first)
        for (first, _), (start, stop) in zip(layout.reads, layout.keeps, strict=True)
    ]
