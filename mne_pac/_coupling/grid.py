"""The grid of a comodulogram: each cell's bands, and whether the data allow them."""

from typing import Any

import numpy as np

from .._analytic.front_ends import FRONT_ENDS
from .._checks import logger, warn
from .._inputs.bands import (
    Frequencies,
    Limits,
    check_widths,
    parse_frequencies,
    warn_if_narrow,
)
from .._typing import Array, Mask, Real
from .dar import modelled_band
from .options import Options
from .plan import Grid

_DEFAULT_PHASES = np.array([*range(2, 12), *range(12, 21, 2)], dtype=float)
_SIDEBAND_MARGIN = 2.0  # Hz


def comodulogram_grid(
    phase_freqs: Any, amp_freqs: Any, limits: Limits, options: Options
) -> Grid:
    """Build the grid asked for. An axis that is None fits itself to the data."""
    phase = amp = None
    if phase_freqs is not None:
        phase = _requested("phase", phase_freqs, options.phase_width, limits, options)
        limits.check_slow(phase.centres.min())
    if amp_freqs is not None:
        amp = _requested("amp", amp_freqs, options.amp_width, limits, options)
        limits = limits.reaching(amp.centres.max())
    if phase is None or amp is None:
        grid = _fitted_grid(phase, amp, limits, options)
        logger.info(
            f"Using phases at {_span(grid.phase_freqs)} and amplitudes at "
            f"{_span(grid.amp_freqs)}, to fit {limits.duration:.3g} s and {limits}."
        )
    else:
        grid = build_grid(phase, amp, limits, options)
    check_any_cell(grid, limits)
    if not grid.valid.all():
        warn(
            f"{np.count_nonzero(~grid.valid)} of {grid.valid.size} cells are NaN: "
            "their amplitude band reaches down into the phase band, or up past "
            f"{limits}.{_model_limit(grid)}"
        )
    warn_about_bands(grid, limits, options)
    return grid


def build_grid(
    phase: Frequencies,
    amp: Frequencies,
    limits: Limits,
    options: Options,
    *,
    families: Array | int = 0,
    least_widths: tuple[Any, Any] = (0.0, 0.0),
) -> Grid:
    """Give each cell its bands.

    Phase frequencies in one half-octave, and one of the ``families``, share the
    amplitude bands of their fastest. Automatic widths are at least ``least_widths``.
    """
    if options.bispectral:
        return _bispectral_grid(phase.centres, amp.centres, limits, options)
    front_end, phase_widths = FRONT_ENDS[options.mode], phase.widths
    needed = phase.centres + _SIDEBAND_MARGIN
    if phase_widths is None:
        phase_widths = np.maximum(front_end.phase_width(phase.centres), least_widths[0])
    else:
        needed = np.maximum(needed, phase.centres + phase_widths / 2)
    check_widths("phase", phase.centres, phase_widths)
    if options.modelled:
        widths = least_widths[1] if amp.widths is None else amp.widths
        return _modelled_grid(phase.centres, amp.centres, phase_widths, widths, limits)
    # Whole octaves would leave a visible seam where the width doubles.
    groups = np.ceil(2 * np.log2(np.maximum(phase.centres, 4))) + 100 * families
    reaches = np.array([needed[groups == group].max() for group in groups])
    amp_widths = amp.widths
    if amp_widths is None:
        automatic = front_end.amp_width(amp.centres, reaches[:, np.newaxis])
        amp_widths = np.maximum(automatic, least_widths[1])
    amp_bands = np.broadcast_to(
        _edges(amp.centres, amp_widths), (len(reaches), len(amp.centres), 2)
    )
    phase_bands = _edges(phase.centres, phase_widths)
    return _with_validity(
        phase.centres, amp.centres, phase_bands, amp_bands, reaches, limits
    )


def segment_resolution(slowest: float, limits: Limits, options: Options) -> float:
    """Choose the width in Hz of the bispectrum's taper; segments last 2 / width."""
    finest = 2 / limits.window
    width = options.phase_width or max(min(2.0, slowest), finest)
    if not finest * (1 - 1e-9) <= width <= slowest:
        needed, found = min(width, slowest), max(width, finest)
        raise ValueError(
            f"method={options.method!r} needs segments of {2 / needed:.3g} s, to "
            f"resolve {needed:g} Hz, and has {2 / found:.3g} s. Use a longer window or "
            "faster phases, or leave phase_width out."
        )
    return width


def _bispectral_grid(
    phases: Array, amps: Array, limits: Limits, options: Options
) -> Grid:
    width = segment_resolution(phases.min(), limits, options)
    slow = phases[:, np.newaxis]
    amp_bands = _edges(amps + slow / 2, slow + width)  # from f_a to f_a + f_p
    reaches = np.full(len(phases), phases.max())
    return _with_validity(
        phases, amps, _edges(phases, width), amp_bands, reaches, limits
    )


def _modelled_grid(
    phases: Array, amps: Array, phase_widths: Array, amp_widths: Any, limits: Limits
) -> Grid:
    """Read a model's spectrum at each frequency, or over its band if it has a width."""
    phase_bands, amp_bands = _edges(phases, phase_widths), _edges(amps, amp_widths)
    band, slow = modelled_band(phase_bands, amp_bands, limits.lowpass), phases[:, None]
    valid = (amps >= band.low + 2) & (amps - slow >= phase_bands[:, 1:])
    valid &= np.maximum(amps + slow, amp_bands[:, 1]) <= limits.lowpass + 1e-9
    amp_bands = np.broadcast_to(amp_bands, (*valid.shape, 2))
    reaches = np.full(len(phases), phases.max())
    return Grid(phases, amps, phase_bands, amp_bands, reaches, valid, band)


def _with_validity(
    phases: Array,
    amps: Array,
    phase_bands: Array,
    amp_bands: Array,
    reaches: Array,
    limits: Limits,
) -> Grid:
    low, high = np.moveaxis(amp_bands, -1, 0)
    valid = (low >= phase_bands[:, 1:]) & (high <= limits.lowpass + 1e-9)
    return Grid(phases, amps, phase_bands, amp_bands, reaches, valid)


def clear_of_harmonics(grid: Grid, options: Options) -> Mask:
    """Mark the valid cells that the front end keeps free of the slow wave."""
    front_end = FRONT_ENDS[options.mode]
    low, high = np.moveaxis(grid.amp_bands, -1, 0)
    lowest = front_end.clearance * grid.phase_freqs[:, np.newaxis]
    return grid.valid & (low - front_end.skirt * (high - low) >= lowest)


def check_any_cell(grid: Grid, limits: Limits) -> None:
    """Refuse a grid without a valid cell."""
    if not grid.valid.any():
        low, high = grid.amp_bands[0, 0]
        raise ValueError(
            "No cell is left: each amplitude band must lie between its phase band and "
            f"{limits}, and the first, with its sidebands, spans {low:g} to {high:g} "
            "Hz. Choose slower phases, or amplitudes within those limits."
            f"{_model_limit(grid)}{limits.remedy}"
        )


def _model_limit(grid: Grid) -> str:
    if grid.modelled is None:
        return ""
    return (
        " With method='dar', one model serves all cells, so amplitudes must lie above "
        f"every phase band: from {np.ceil(grid.modelled.low + 2):g} Hz up."
    )


def warn_about_bands(grid: Grid, limits: Limits, options: Options) -> None:
    """Warn of bands that will be used, but may miss coupling or invent it."""
    limits.warn_if_removed(grid.phase_bands[:, 1].min())
    narrow = grid.valid & (grid.amp_widths < 2 * grid.phase_freqs[:, np.newaxis] - 1e-9)
    if narrow.any() and not (options.bispectral or options.modelled):
        freq = grid.phase_freqs[narrow.any(axis=1)].max()
        warn_if_narrow(grid.amp_widths[narrow].min(), freq)
    rows, columns = np.nonzero(grid.valid & ~clear_of_harmonics(grid, options))
    if len(rows):
        warn(
            f"With mode={options.mode!r}, the slow wave and its harmonics leak into "
            f"{len(rows)} cell(s), such as {grid.phase_freqs[rows[0]]:g} with "
            f"{grid.amp_freqs[columns[0]]:g} Hz, and may pass for coupling. Use higher "
            "amplitude frequencies, or mode='hilbert'."
        )


def _requested(
    role: str, freqs: Any, width: float | None, limits: Limits, options: Options
) -> Frequencies:
    request = parse_frequencies(role, freqs, width, limits)
    if options.bispectral and request.from_edges:
        raise ValueError(
            f"method={options.method!r} works at single frequencies, so {role}_freqs "
            "must be centres such as [6, 10]. pac_connectivity averages it over bands."
        )
    return request


def _fitted_grid(
    phase: Frequencies | None, amp: Frequencies | None, limits: Limits, options: Options
) -> Grid:
    """Find the fastest default phases that leave a full grid of useful amplitudes."""

    def default(centres: Array, width: float | None) -> Frequencies:
        return Frequencies(
            centres, None if width is None else np.full(len(centres), width)
        )

    slowest = 2 / limits.window if options.bispectral else limits.slowest
    slowest = max(slowest, limits.highpass, 0.51 * (options.phase_width or 0))
    phases = _DEFAULT_PHASES[slowest - 1e-9 <= _DEFAULT_PHASES]
    ever_fewer = [phases[:n] for n in range(len(phases), 0, -1)]
    choices = (
        [phase] if phase else [default(p, options.phase_width) for p in ever_fewer]
    )
    highest = max(150, 8 * phase.centres.max() if phase else 0)
    amps = np.arange(20.0, highest + 1, 2 if options.bispectral else 5)
    fallback = None
    for slow in choices:
        grid = build_grid(
            slow, amp or default(amps, options.amp_width), limits, options
        )
        usable = clear_of_harmonics(grid, options)
        full = usable.all(axis=0)
        if amp is None and usable.any():
            columns = full if full.any() else usable.any(axis=0)
            grid = build_grid(
                slow, default(amps[columns], options.amp_width), limits, options
            )
        if full.all() if amp else (full.sum() >= 4 and amps[full].min() <= 55):
            return grid
        if fallback is None and (full.any() or (phase and usable.any())):
            fallback = grid
    if fallback is None:
        raise ValueError(
            f"No default band fits data with {limits} and stretches of "
            f"{limits.duration:.3g} s: amplitudes must lie well above the phases, and "
            "a stretch must hold two slow cycles. Give both phase_freqs and amp_freqs, "
            f"or use longer or less filtered data.{limits.remedy}"
        )
    return fallback


def _edges(centres: Any, widths: Any) -> Real:
    return np.stack([centres - widths / 2, centres + widths / 2], axis=-1)


def _span(freqs: Array) -> str:
    return f"{freqs.min():g} to {freqs.max():g} Hz"
