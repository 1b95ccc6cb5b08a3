"""The grid inside named bands, over which a network's values are averaged."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._checks import check_number, listing, logger, warn
from .._inputs.bands import Frequencies, Limits, parse_bands
from .._typing import Array, Positions
from .grid import (
    build_grid,
    check_any_cell,
    clear_of_harmonics,
    segment_resolution,
    warn_about_bands,
)
from .options import Options
from .plan import Grid

_PHASE_BANDS = {
    "delta": Band(1.0, 3.0),
    "theta": Band(4.0, 7.0),
    "alpha": Band(8.0, 12.0),
    "beta": Band(13.0, 30.0),
}
_AMP_BANDS = {"gamma": Band(31.0, 100.0)}
_AMP_STEP = 24.0  # Hz, at most


class BandGrid(NamedTuple):
    """A grid, and the pair of named bands that each of its cells belongs to."""

    grid: Grid
    members: Positions  # (n_phase, n_amp); -1 where a cell belongs to none
    bands: dict[str, tuple[Band, Band]]  # the phase and amplitude band of each pair


def band_grid(
    phase_bands: Any,
    amp_bands: Any,
    freq_step: float | None,
    limits: Limits,
    options: Options,
) -> BandGrid:
    """Fill the bands with cells. Bands that are None are cut to what the data allow."""
    slow, fast = named_bands(phase_bands, amp_bands, limits)
    limits = limits.reaching(max(band.centre for band in fast.values()))
    grid, rows, columns = _fill(slow, fast, freq_step, limits, options)
    members = rows[:, np.newaxis] * len(fast) + columns
    names = [f"{phase}-{amp}" for phase in slow for amp in fast]
    edges = [(phase, amp) for phase in slow.values() for amp in fast.values()]
    if len(set(names)) < len(names):
        raise ValueError(
            f"The band pairs {listing(names)} repeat a name. Rename a band."
        )

    valid = clear_of_harmonics(grid, options)
    by_hand = phase_bands is not None
    if by_hand:  # a pair that has no clear cell keeps the others, with a warning
        valid |= grid.valid & ~np.isin(members, members[valid])
    grid = replace(grid, valid=valid)
    check_any_cell(grid, limits)
    warn_about_bands(grid, limits, options)

    kept = np.unique(members if by_hand else members[valid])
    if empty := [names[pair] for pair in np.setdiff1d(kept, members[valid])]:
        warn(
            f"The band pairs {listing(empty)} are NaN: with its sidebands, the "
            f"amplitude band reaches down into the phase band, or up past {limits}."
        )
    if dropped := [name for pair, name in enumerate(names) if pair not in kept]:
        logger.info(
            f"Leaving out {listing(dropped)}: with mode={options.mode!r}, no amplitude "
            f"band fits between the slow wave's harmonics and {limits}."
        )
    bands = {names[pair]: edges[pair] for pair in kept}
    for pair, (name, (phase, amp)) in zip(kept, bands.items(), strict=True):
        own = valid[members == pair]
        logger.info(
            f"{name}: phase at {phase.low:g} to {phase.high:g} Hz, amplitude at "
            f"{amp.low:g} to {amp.high:g} Hz; {own.sum()} of its {own.size} cells fit"
        )
    members = np.where(np.isin(members, kept), np.searchsorted(kept, members), -1)
    return BandGrid(grid, members, bands)


def named_bands(
    phase_bands: Any, amp_bands: Any, limits: Limits
) -> tuple[dict[str, Band], dict[str, Band]]:
    """Read both kinds of band, or cut the default ones to what the data allow."""
    return (
        _named("phase_bands", phase_bands, _PHASE_BANDS, limits),
        _named("amp_bands", amp_bands, _AMP_BANDS, limits),
    )


def _named(
    name: str, bands: Any, defaults: dict[str, Band], limits: Limits
) -> dict[str, Band]:
    if bands is not None:
        named = parse_bands(name, bands)
        limits.check_fast(name, max(band.high for band in named.values()))
        return named
    lowest = max(np.ceil(2 * limits.slowest - 1e-9) / 2, limits.highpass)
    cut = {
        key: Band(float(max(band.low, lowest)), float(min(band.high, limits.lowpass)))
        for key, band in defaults.items()
    }
    if not (named := {key: band for key, band in cut.items() if band.width > 0}):
        raise ValueError(
            f"None of the default {name} ({listing(defaults)}) fits data with {limits} "
            f"and stretches of {limits.duration:.3g} s. Give {name}, or use longer or "
            f"less filtered data.{limits.remedy}"
        )
    return named


def _fill(
    slow: dict[str, Band],
    fast: dict[str, Band],
    freq_step: float | None,
    limits: Limits,
    options: Options,
) -> tuple[Grid, Positions, Positions]:
    """Build the grid, and number the band of each of its rows and columns."""
    phase_steps = [
        options.phase_width or max(2, band.centre / 3) for band in slow.values()
    ]
    amp_steps = [options.amp_width or _AMP_STEP] * len(fast)
    if options.bispectral:  # its narrow cells would miss whatever lies between them
        slowest = min(min(band.low + 0.5, band.centre) for band in slow.values())
        step = segment_resolution(slowest, limits, options)
        phase_steps, amp_steps = [step] * len(slow), [step] * len(fast)
    if freq_step is not None:
        freq_step = check_number("freq_step", freq_step, above=0)
    phase, phase_spacing, rows = _centres(
        slow, phase_steps, freq_step, options.phase_width
    )
    amp, amp_spacing, columns = _centres(fast, amp_steps, freq_step, options.amp_width)
    limits.check_slow(phase.centres.min())
    spacings = (phase_spacing, amp_spacing)
    grid = build_grid(phase, amp, limits, options, families=rows, least_widths=spacings)
    return grid, rows, columns


def _centres(
    bands: dict[str, Band],
    steps: list[float],
    freq_step: float | None,
    width: float | None,
) -> tuple[Frequencies, Array, Positions]:
    """Tile each band in steps of at most its ``steps``, or walk it by ``freq_step``."""
    centres, spacings, numbers = [], [], []
    for number, (band, step) in enumerate(zip(bands.values(), steps, strict=True)):
        if freq_step is None:
            count = int(np.ceil(band.width / step - 1e-9))
            spacing = band.width / count
            own = band.low + spacing * (np.arange(count) + 0.5)
        else:
            spacing, own = 0.0, np.arange(band.low, band.high + 1e-9, freq_step)
        centres += own.tolist()
        spacings += [spacing] * len(own)
        numbers += [number] * len(own)
    widths = None if width is None else np.full(len(centres), width)
    return Frequencies(np.array(centres), widths), np.array(spacings), np.array(numbers)
