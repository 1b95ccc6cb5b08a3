"""Everything that the tasks of one run need to know, apart from their data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lcm
from typing import NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._analytic.front_ends import FRONT_ENDS, FrontEnd
from .._typing import Array
from .bispectrum import BISPECTRAL_INDICES
from .dar import DAR_INDEX, Model
from .indices import ENVELOPE_INDICES, Index
from .surrogates import Observed

INDICES = ENVELOPE_INDICES | BISPECTRAL_INDICES | {"dar": DAR_INDEX}
_DECIMS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
# These share no factor with a round period, so a steady sine still visits every phase.
_ODD_DECIMS = (1, 3, 7, 9, 21, 63)
_MERGED_SAMPLES = 2**20  # of one channel's phases


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a comodulogram, and their pass bands in Hz."""

    phase_freqs: Array
    amp_freqs: Array
    phase_bands: Array  # (n_phase, 2)
    amp_bands: Array  # (n_phase, n_amp, 2)
    reaches: Array  # (n_phase,): the fastest modulation that the amplitude must follow
    valid: Array  # (n_phase, n_amp)
    modelled: Band | None = None  # by an autoregressive model, in place of filters

    @property
    def phase_widths(self) -> Array:
        """The full width of each phase band."""
        return np.diff(self.phase_bands)[..., 0].round(9)

    @property
    def amp_widths(self) -> Array:
        """The full width of each cell's amplitude band."""
        return np.diff(self.amp_bands)[..., 0].round(9)

    def bands(self, phases: Array, amps: Array) -> tuple[list[Band], list[Band]]:
        """List the bands of some phase frequencies, and the ones that they share."""
        slow, fast = self.phase_bands[phases], self.amp_bands[phases[0], amps]
        return [Band(*x) for x in slow.tolist()], [Band(*x) for x in fast.tolist()]

    def ringing(self, phases: Array | slice = slice(None)) -> float:
        """Give the seconds for which the filters of some phase frequencies ring."""
        finest = np.minimum(self.phase_freqs, self.phase_widths)[phases].min()
        return max(1.0, 2 / finest)


class Windows(NamedTuple):
    """Windows that slide over the kept samples, each giving its own estimate."""

    length: int
    step: int | None  # None: at every sample of the reduced rate, then averaged


@dataclass(frozen=True, eq=False)
class Layout:
    """Which samples are read, and which of them count."""

    sfreq: float
    epoched: bool
    n_epochs: int
    edge: float  # seconds for which the filters ring
    reads: tuple[tuple[int, int], ...]  # start and stop of each continuous stretch
    keeps: tuple[tuple[int, int], ...]  # within them, in samples of the recording
    windows: Windows | None = None
    epochs: Array | None = None  # the positions of those that count, unless all do

    @property
    def n_kept(self) -> int:
        """The samples that count, in one epoch."""
        return sum(stop - start for start, stop in self.keeps)

    @property
    def n_read(self) -> int:
        """The samples of one channel that are read, over all epochs."""
        return self.n_epochs * sum(stop - start for start, stop in self.reads)

    @property
    def kept(self) -> list[tuple[int, int]]:
        """The samples that count, from the start of their stretch."""
        return [
            (start - first, stop - first)
            for (first, _), (start, stop) in zip(self.reads, self.keeps, strict=True)
        ]

    @cached_property
    def window_starts(self) -> list[Array]:
        """The first samples of the windows in each stretch."""
        if self.windows is None or self.windows.step is None:
            return [np.array([self.keeps[0][0]])]
        length, step = self.windows
        return [np.arange(start, stop - length + 1, step) for start, stop in self.keeps]

    @cached_property
    def window_slots(self) -> Array:
        """Each window's place on an even time axis, which has gaps at BAD spans."""
        starts = np.concatenate(self.window_starts)
        return (starts - starts[0]) // ((self.windows and self.windows.step) or 1)

    @property
    def times(self) -> Array:
        """The middle of each slot, in seconds from the first sample."""
        length, step = self.windows or (1, 1)
        offsets = np.arange(self.window_slots[-1] + 1) * (step or 1) + (length - 1) / 2
        return (self.window_starts[0][0] + offsets) / self.sfreq


class Group(NamedTuple):
    """Phase frequencies that share their amplitude bands and a reduced rate."""

    phases: Array
    amps: Array
    decim: int


@dataclass(frozen=True, eq=False)
class Plan:
    """One run: what is measured, on which samples, and how it is averaged."""

    method: str
    mode: str
    grid: Grid
    layout: Layout
    surrogate: str | None  # the name of the scheme
    scheme: Observed
    average: str | None = "pool"
    band_pairs: Array | None = None  # (n_phase, n_amp): the average that a cell joins
    alpha: float | None = None  # cells that fail their test at this level count as 0
    with_profile: bool = False  # whether to keep the amplitude in each phase bin
    pooled: bool = False  # whether to stop at the products, which other runs will join

    @property
    def index(self) -> Index:
        """The index that ``method`` names."""
        return INDICES[self.method]

    @property
    def front_end(self) -> FrontEnd:
        """The front end that ``mode`` names."""
        return FRONT_ENDS[self.mode]

    @property
    def model(self) -> Model | None:
        """The autoregressive model, for the index that has one."""
        grid = self.grid
        return grid.modelled and Model(
            grid.modelled, grid.amp_bands[0, self.groups[0].amps]
        )

    @property
    def streams(self) -> bool:
        """Whether each series is needed once, so that none has to be held for long."""
        once = self.layout.windows is None and not self.with_profile
        return once and self.index.source in ("envelope", "model")

    @property
    def n_estimates(self) -> int:
        """The estimates that are made in each window, before any mean."""
        return 1 if self.average == "pool" else self.layout.n_epochs

    def shape(self, n_pairs: int) -> tuple[int, int, int, int]:
        """Give the result's axes: epochs, connections, cells and windows."""
        n_cells = self.grid.valid.size
        if self.band_pairs is not None:
            n_cells = int(self.band_pairs.max()) + 1
        n_epochs = self.layout.n_epochs if self.average is None else 1
        return n_epochs, n_pairs, n_cells, int(self.layout.window_slots[-1]) + 1

    @property
    def n_segment(self) -> int:
        """The samples in a segment of the bispectral indices."""
        return round(2 / self.grid.phase_widths[0] * self.layout.sfreq)

    @cached_property
    def groups(self) -> list[Group]:
        """The groups that have any valid cell."""
        grid, groups = self.grid, list[Group]()
        for reach in np.unique(grid.reaches):
            phases = np.flatnonzero((grid.reaches == reach) & grid.valid.any(axis=1))
            if len(phases):
                amps = np.flatnonzero(grid.valid[phases].any(axis=0))
                group = Group(phases, amps, self._decim(phases, amps))
                if groups and self._share_envelopes(groups[-1], group):
                    group = group._replace(phases=np.r_[groups.pop().phases, phases])
                groups.append(group)
        return groups

    def _share_envelopes(self, first: Group, second: Group) -> bool:
        """Tell whether two groups can be one, as when ``amp_width`` is given."""
        grid, n_phases = self.grid, len(first.phases) + len(second.phases)
        return (
            self.mode != "rihaczek"  # whose envelopes depend on the phase frequency
            and self.layout.windows is None
            and first.decim == second.decim
            and n_phases * self.layout.n_read // first.decim <= _MERGED_SAMPLES
            and grid.ringing(first.phases) == grid.ringing(second.phases)
            and np.array_equal(first.amps, second.amps)
            and np.array_equal(*grid.amp_bands[[first.phases[0], second.phases[0]]])
        )

    @property
    def common_decim(self) -> int:
        """The smallest number of samples that every group's rate divides."""
        return lcm(*(group.decim for group in self.groups))

    def _decim(self, phases: Array, amps: Array) -> int:
        """Find the largest reduction of the rate that leaves the index unchanged."""
        if self.index.source == "bispectrum":
            return self.n_segment // 2
        layout, front_end, grid = self.layout, self.front_end, self.grid
        slow, fast = grid.bands(phases, amps)
        fastest = max(front_end.phase_design(band).support.high for band in slow)
        widest = max(front_end.amp_design(band).support.width for band in fast)
        # A sum over samples is exact once the rate exceeds the product's bandwidth.
        rate = max(1.5 * (widest + fastest), 4 * fastest)
        if grid.modelled:  # it holds the slow wave constant between two samples
            rate = max(12 * grid.phase_freqs[phases].max(), 4 * fastest)
        if self.index.binned:
            rate = max(rate, 20 * grid.phase_freqs[phases].max())
        largest = layout.sfreq / rate
        length, step = layout.windows or (layout.n_kept, None)
        if length > 1:
            largest = min(largest, length / (128 if self.index.binned else 32))
        elif step is None:
            largest = min(largest, layout.n_kept / 8)
        choices: Sequence[int] = _DECIMS
        if step is not None:
            choices = [decim for decim in range(1, 65) if not step % decim]
        elif self.index.binned and self.n_estimates == layout.n_epochs:
            choices = _ODD_DECIMS
        return max(decim for decim in choices if decim <= max(largest, 1))
