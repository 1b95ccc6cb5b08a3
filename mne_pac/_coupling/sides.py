"""The seeds and the targets of a task: read, and transformed once for all bands."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._analytic.frames import Framing, Spectra, Whitening
from .._inputs.recording import Recording
from .._inputs.signals import Signals, read_signals
from .._parallel import CACHED, chunks
from .._typing import Array
from .plan import Plan

_READ = 2**25  # samples read at a time; reading a file costs the same for one channel


class Transform(NamedTuple):
    """How the spectra for some bands are made."""

    edge: float  # seconds for which their filters ring
    mirror: bool  # whether the signal goes on beyond its ends, or is zero there
    highest: float  # Hz; no band needs the bins above, so they are not kept

    def framings(self, plan: Plan) -> list[Framing]:
        """Frame each stretch. Epochs are covered whole, to be cut after filtering."""
        layout, multiple, found = plan.layout, plan.common_decim, []
        shape = plan.front_end.frame_shape(self.edge, layout.epoched)
        for (first, last), (start, stop) in zip(layout.reads, layout.kept, strict=True):
            if layout.epoched:
                start, stop = start % multiple, last - first
            found.append(Framing.plan(start, stop, shape, layout.sfreq, multiple))
        return found

    def empty(self, plan: Plan, n_channels: int) -> list[Spectra]:
        """Make room for the spectra of each stretch."""
        layout, spectra = plan.layout, []
        for framing in self.framings(plan):
            n_bins = framing.n_bins(self.highest / layout.sfreq)
            shape = (n_channels, layout.n_epochs, framing.n_frames, n_bins)
            values = np.empty(shape, np.complex64)
            spectra.append(Spectra(values, framing, layout.sfreq, None))
        return spectra


@dataclass(frozen=True, eq=False)
class Transformed:
    """The spectra of some channels, which are scaled as their signals were."""

    spectra: dict[float, list[Spectra]]  # of each stretch, for each transform's edge
    scales: Array

    def select(self, channels: Array) -> "Transformed":
        """Keep some channels."""
        spectra = {
            edge: [own.select(channels) for own in stretches]
            for edge, stretches in self.spectra.items()
        }
        return Transformed(spectra, self.scales[channels])


Side = Signals | Transformed  # the bispectral indices start from the signals


def shares_spectra(plan: Plan) -> bool:
    """Tell whether phases can come from mirrored signals, as amplitudes do.

    A mirror image would bend the phase near an epoch's ends, and zeros would leak the
    slow wave into the envelope. Continuous data lose their ends, except to a model.
    """
    return not plan.layout.epoched and plan.grid.modelled is None


@lru_cache(maxsize=4)  # a decoder runs one plan on epoch after epoch
def transforms(plan: Plan) -> tuple[list[Transform], list[Transform]]:
    """List the transforms that the seeds need, and those of the targets."""
    grid, front_end, slow, fast = plan.grid, plan.front_end, [], []
    # Slow phases need long frames, which must not change the values of faster ones.
    tops: dict[float, list[tuple[float, float]]] = {}
    for group in plan.groups:
        phase_bands, amp_bands = grid.bands(group.phases, group.amps)
        top = front_end.highest(
            phase_bands, amp_bands, grid.reaches[group.phases].max()
        )
        tops.setdefault(grid.ringing(group.phases), []).append(top)
    for edge, own in tops.items():
        phase_top, amp_top = np.max(own, axis=0).tolist()
        slow.append(Transform(edge, shares_spectra(plan), phase_top))
        fast.append(Transform(edge, True, (grid.modelled or Band(0, amp_top)).high))
    return slow, fast


def side_sizes(plan: Plan) -> list[int]:
    """Count the float32 values that one seed takes, and one target."""
    if plan.index.source == "bispectrum":
        return [plan.layout.n_read] * 2
    return [
        sum(2 * own.values.size for each in side for own in each.empty(plan, 1))
        for side in transforms(plan)
    ]


class Reader:
    """Reads the channels of a run, and marks those that are flat."""

    def __init__(
        self, recording: Recording, plan: Plan, whitening: Whitening | None = None
    ) -> None:
        self._recording, self._plan, self._whitening = recording, plan, whitening
        self.flat = np.zeros(len(recording.picks), bool)

    def sides(self, seeds: Array, targets: Array) -> tuple[Side, Side]:
        """Give the channels for the phases, and those for the amplitudes."""
        if self._whitening is not None:
            slow, fast = self._whitened
            return slow.select(seeds), fast.select(targets)
        same = np.array_equal(seeds, targets)
        if self._plan.index.source == "bispectrum":
            signals = self._signals(seeds)
            return signals, signals if same else self._signals(targets)
        if same:
            return self._both_sides(seeds)
        for_seeds, for_targets = transforms(self._plan)
        return self._side(seeds, for_seeds), self._side(targets, for_targets)

    def spectra(
        self, channels: Array, needed: Collection[Transform], *, rescale: bool = True
    ) -> tuple[dict[Transform, list[Spectra]], Array]:
        """Transform a few channels at a time. Also give their scales."""
        plan, scales = self._plan, np.empty(len(channels))
        spectra = {own: own.empty(plan, len(channels)) for own in needed}
        for some in chunks(len(channels), plan.layout.n_read, _READ):
            signals = self._signals(channels[some], rescale=rescale)
            scales[some] = signals.scales
            for transform, stretches in spectra.items():
                for own, data in zip(stretches, signals.stretches, strict=True):
                    _fill(own.values[some], data, own.framing, transform.mirror)
            del signals, data  # before the next ones are read
        return spectra, scales

    def _signals(self, channels: Array, *, rescale: bool = True) -> Signals:
        layout = self._plan.layout
        signals = read_signals(self._recording, channels, layout.reads, rescale=rescale)
        self.flat[channels] = signals.scales == 0
        if layout.epochs is None:
            return signals
        stretches = [own[:, layout.epochs] for own in signals.stretches]
        return Signals(stretches, signals.scales)

    def _side(self, channels: Array, needed: list[Transform]) -> Transformed:
        spectra, scales = self.spectra(channels, needed)
        return Transformed({own.edge: spectra[own] for own in needed}, scales)

    def _both_sides(
        self, channels: Array, *, rescale: bool = True
    ) -> tuple[Transformed, Transformed]:
        """Read once for both roles, which share their spectra where they can."""
        slow, fast = transforms(self._plan)
        if shares_spectra(self._plan):
            slow = fast = [max(both) for both in zip(slow, fast, strict=True)]
        spectra, scales = self.spectra(channels, {*slow, *fast}, rescale=rescale)
        seeds, targets = (
            Transformed({own.edge: spectra[own] for own in side}, scales)
            for side in (slow, fast)
        )
        return seeds, targets

    @cached_property
    def _whitened(self) -> list[Transformed]:
        """Read all channels, since each whitened one is a mixture of them."""
        assert self._whitening is not None
        sides, size = self._both_sides(np.arange(len(self.flat)), rescale=False), 1.0
        if self._plan.pooled and not self.flat.all():
            # The covariance may be that of louder runs.
            matrices = np.array(list(self._whitening.values()))
            sizes = np.linalg.norm(matrices * sides[0].scales, axis=-1)
            size = float(np.median(sizes[:, ~self.flat]))
        # A channel that is flat here must not borrow its neighbours' signal.
        gains = (~self.flat[:, np.newaxis] / size).astype(np.float32)
        whitening = {band: rows * gains for band, rows in self._whitening.items()}
        return [
            Transformed(
                {
                    edge: [replace(own, whitening=whitening) for own in stretches]
                    for edge, stretches in side.spectra.items()
                },
                np.full(len(self.flat), size),
            )
            for side in sides
        ]


def _fill(values: Array, data: Array, framing: Framing, mirror: bool) -> None:
    for rows in chunks(len(data), data[0].size, CACHED // 4):
        spectra = framing.transform(data[rows], mirror=mirror)
        values[rows] = spectra[..., : values.shape[-1]]
