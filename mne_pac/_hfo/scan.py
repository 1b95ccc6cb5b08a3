"""Which slow band and top percentage show each channel's HFO coupling best."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np

from .. import __version__
from .._analytic.filters import Band
from .._checks import as_rng, check_count, check_number, check_option, logger
from .._coupling.surrogates import is_periodic
from .._inference.null import ALPHA, NullTest
from .._inputs.bands import Bands, parse_band, parse_bands
from .._inputs.recording import Instance, Picks, Recording
from .._inputs.signals import silence_lacking
from .._inputs.spans import During, Span
from .._parallel import run_tasks
from .._typing import Array, RandomState, Verbose
from .bursts import count_top
from .coupling import MEASURES, top_vectors
from .plan import (
    HFOPlan,
    continuous_recording,
    plan_hfo,
    read_rows,
    ringing,
    warn_of_channels,
)
from .result import HFO_CORRECTIONS
from .scan_result import HFOScan
from .shifts import vector_lengths

# Overlapping octaves, so that no rhythm falls only on the border of two bands.
_OCTAVES = [Band(low, 2 * low) for low in (2 ** np.arange(-1, 2.5, 0.5)).tolist()]
_PERCENTS = (10 ** (np.arange(-3, 7) / 3)).tolist()


@mne.verbose
def scan_hfo_coupling(
    raw: Instance,
    *,
    amp_band: tuple[float, float],
    phase_bands: Bands | None = None,
    top_percents: Sequence[float] | None = None,
    n_surrogates: int = 1000,
    correction: str | None = "maxstat",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> HFOScan:
    """Search slow bands and top percentages for each channel's HFO coupling.

    This is the scan of :footcite:t:`Miyakoshi2013`, with a test that allows for the
    search. It is a research tool and not a medical device.

    Parameters
    ----------
    raw : mne.io.Raw | array, shape (n_times,) or (n_channels, n_times)
        Continuous data, as for :func:`compute_hfo_coupling`.
    amp_band : tuple of float
        The edges of the fast band, in Hz.
    phase_bands : dict | list of tuple of float | None
        The edges of each slow band, in Hz. None is the seven octaves from 0.5-1 to
        4-8 Hz, half an octave apart, less those that the data cannot hold.
    top_percents : list of float | None
        The percentages of samples that count. None is ten log-spaced ones from 0.1
        to 100. Each channel has its own thresholds.
    n_surrogates : int
        The number of circular shifts, each of which goes through the whole search.
    correction : str | None
        The correction over channels, as in :func:`compute_hfo_coupling`.
    picks, tmin, tmax, during, sfreq, random_state, n_jobs, verbose : optional
        As in :func:`compute_hfo_coupling`.

    Returns
    -------
    HFOScan
        Maps of band by percentage, and each channel's best setting.

    Notes
    -----
    Each setting's modulation index is standardised by its own surrogates. A channel's
    p-value is the share of shifts whose highest score, over all settings, reaches the
    observed one. Report that p-value: :func:`compute_hfo_coupling`, run on the same
    data at the best setting, does not know of the search.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_hfo(duration=60, snr=3, random_state=0)
    >>> scan = mne_pac.scan_hfo_coupling(raw, amp_band=(105, 135), verbose=False)
    >>> best = scan.to_data_frame().iloc[0]
    >>> bool(scan.significant()[0] and best.phase_low <= 4 <= best.phase_high)
    True
    """
    check_option("correction", correction, HFO_CORRECTIONS)
    as_rng(random_state)
    recording = continuous_recording(raw, picks, sfreq, during)
    if phase_bands is None:
        bands = _default_bands(recording, recording.window(tmin, tmax))
    else:
        given = set(parse_bands("phase_bands", phase_bands).values())
        bands = sorted(given, key=lambda band: (band.centre, band.low))
    plan = plan_hfo(
        recording,
        (tmin, tmax),
        bands,
        parse_band("amp_band", amp_band),
        _PERCENTS if top_percents is None else _percents(top_percents),
        check_count("n_surrogates", n_surrogates, 2),
    )
    recording = silence_lacking(recording, plan.amp_band.high)
    names = recording.names
    tasks = ((plan, row) for row in read_rows(recording, plan.stretches))
    scans = list(
        run_tasks(
            _scan_channel, tasks, n_tasks=len(names), n_jobs=n_jobs, label="HFO scan"
        )
    )
    flat = [bool(np.isnan(scan.values).all()) for scan in scans]
    warn_of_channels(recording, plan.stretches, flat, [scan.periodic for scan in scans])
    null = _best_of_each([scan.null for scan in scans])
    null.warn_if_impossible(ALPHA, correction)
    indices, lengths, phases = np.stack([scan.values for scan in scans], axis=1)
    return HFOScan(
        modulation_index=indices,
        resultant_length=lengths,
        preferred_phase=phases,
        zscores=np.array([scan.zscores for scan in scans]),
        pvalues=np.array([scan.null.corrected("maxstat") for scan in scans]),
        null=null,
        info=recording.info,
        phase_bands=np.array(plan.phase_bands),
        top_percents=np.array(plan.top_percents),
        amp_band=(plan.amp_band.low, plan.amp_band.high),
        correction=correction,
        duration=plan.stretches.duration,
        version=__version__,
        **recording.settings,
    )


def _percents(percents: Sequence[float]) -> list[float]:
    if np.ndim(percents) != 1 or not len(percents):
        raise ValueError(f"top_percents must be a list of numbers, got {percents!r}.")
    return sorted(
        {check_number("top_percents", p, above=0, at_most=100) for p in percents}
    )


def _default_bands(recording: Recording, window: Span) -> list[Band]:
    """Keep the octaves that the high-pass and the stretches' lengths allow."""
    spans = [span for span in recording.spans if recording.counted(window, span)]
    lengths = np.array([span.overlap(window).length for span in spans])

    def fits(band: Band) -> bool:
        needed = 2 * ringing(band) + 2 / band.centre
        usable = lengths[lengths > needed * recording.sfreq]
        passed = band.centre > (recording.info["highpass"] or 0)
        return passed and 2 * usable.sum() >= lengths.sum()

    bands = [band for band in _OCTAVES if fits(band)] or _OCTAVES[-1:]
    logger.info(
        f"Scanning slow bands from {bands[0].low:.3g} to {bands[-1].high:g} Hz."
    )
    return bands


class _ChannelScan(NamedTuple):
    """One channel's maps, ``(n_bands, n_percents)``."""

    values: Array  # one map for each of MEASURES
    zscores: Array
    null: NullTest
    periodic: bool


def _scan_channel(plan: HFOPlan, row: Array) -> _ChannelScan:
    """Measure every setting, and test them all on the same shifts."""
    stretches, grid = plan.stretches, plan.grid
    assert grid is not None
    shape = (len(plan.phase_bands), len(plan.top_percents))
    values = np.full((len(MEASURES), *shape), np.nan)
    draws, periodic = np.full((grid.shifts.n_draws, *shape), np.nan), False
    if row.any():
        amplitude = stretches.amplitude(row, plan.amp_band)[stretches.kept]
        ordered = np.sort(amplitude)
        levels = (ordered[-count_top(len(ordered), p)] for p in plan.top_percents)
        tops = [np.flatnonzero(amplitude >= level) for level in levels]
        heights = [amplitude[top].astype(np.float64) for top in tops]
        shares = [
            grid.gather(t, h / h.sum()) for t, h in zip(tops, heights, strict=True)
        ]
        weights = grid.transform(np.stack(shares))
        for index, band in enumerate(plan.phase_bands):
            phasors = stretches.phasors(row, band)[stretches.kept]
            for column, top in enumerate(tops):
                vectors = top_vectors(heights[column], phasors[top])
                values[:, index, column] = [vectors[name] for name in MEASURES]
            phasors = grid.sample(phasors)
            draws[:, index] = vector_lengths(grid, phasors, weights)
            periodic = periodic or is_periodic(phasors)
    null = NullTest.from_draws(draws, grid.shifts.gap, grid.shifts.finest_pvalue)
    return _ChannelScan(values, null.zscores(draws[0]), null, periodic)


def _best_of_each(nulls: list[NullTest]) -> NullTest:
    """Make one family whose cells are the channels, each judged by its best setting."""

    def best(null: NullTest) -> NullTest:
        score = np.fmax.reduce(null.scores, axis=None)
        pvalue = np.fmin.reduce(null.corrected("maxstat"), axis=None)
        nothing = null.high_cells[:0]
        return replace(
            null,
            pvalues=pvalue,
            scores=score,
            mean=np.array(np.nan),
            std=np.array(np.nan),
            high_surrogates=nothing,
            high_cells=nothing,
            high_scores=nothing,
        )

    parts = [(np.array([index]), best(null)) for index, null in enumerate(nulls)]
    return NullTest.merge((len(nulls),), parts)
