"""From a task's signals to the series that the indices multiply, block by block."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._analytic.filters import Band, band_analytic
from .._analytic.frames import Framing, Spectra
from .._inputs.signals import Signals
from .._typing import Array
from .bispectrum import segment_coefficients
from .plan import Group, Layout, Plan

_BLOCK = 2**23  # envelope samples of one channel that are held at a time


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
        slow = frame_spectra(plan, seeds, edge, mirror=not plan.layout.epoched)
        fast = frame_spectra(plan, targets, edge, mirror=True)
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
        values = fft.rfft(framing.cut(data, mirror=mirror), norm="forward")
        values *= 2
        spectra.append(Spectra(values, framing, layout.sfreq, signals.whitening))
    return spectra


def _filtered_blocks(
    plan: Plan, group: Group, slow: list[Spectra], fast: list[Spectra]
) -> Iterator[Block]:
    grid, layout, front_end, decim = plan.grid, plan.layout, plan.front_end, group.decim

    def crop(parts: list[Array]) -> Array:
        kept = []
        for part, spectra, (start, stop) in zip(
            parts, fast, _kept(layout), strict=True
        ):
            first = (start - spectra.framing.start) // decim
            kept.append(part[..., first : first + -(-(stop - start) // decim)])
        return np.ascontiguousarray(np.concatenate(kept, -1) if kept[1:] else kept[0])

    def slow_wave(spectra: Spectra, band: Band) -> Array:
        n_out = spectra.framing.n_fft // decim
        return spectra.framing.join(front_end.slow_wave(spectra, band, n_out))

    def envelopes(spectra: Spectra, bands: list[Band]) -> Array:
        reach, n_out = grid.reaches[group.phases[0]], spectra.framing.n_fft // decim
        frames = front_end.envelopes(spectra, bands, reach, n_out)
        return spectra.framing.join(frames).swapaxes(0, 1)

    phase_bands = [Band(*band) for band in grid.phase_bands[group.phases].tolist()]
    phasors = [_unit(crop([slow_wave(s, band) for s in slow])) for band in phase_bands]
    n_blocks = min(
        -(-len(group.amps) * layout.n_read // decim // _BLOCK), len(group.amps)
    )
    for amps in np.array_split(group.amps, n_blocks):
        bands = [Band(*band) for band in grid.amp_bands[group.phases[0], amps].tolist()]
        parts = [envelopes(spectra, bands) for spectra in fast]
        if plan.index.source == "envelope":
            yield Block(group.phases, amps, phasors, crop(parts), decim)
            continue
        rate, design = layout.sfreq / decim, front_end.phase_design
        for phase, band, phasor in zip(group.phases, phase_bands, phasors, strict=True):
            rhythms = [
                band_analytic(part, rate, [band], design=design, pad=layout.edge)
                for part in parts
            ]
            amp_series = _unit(crop([rhythm[..., 0, :] for rhythm in rhythms]))
            yield Block(np.array([phase]), amps, [phasor], amp_series, decim)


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


def _unit(signal: Array) -> Array:
    """Keep the phase alone. Where the signal is flat, there is none: NaN."""
    signal *= 1 / np.abs(signal)
    return signal
