"""gedCFC: spatial components whose fast power follows a slow wave."""

from functools import partial
from itertools import islice
from typing import Any

import mne
import numpy as np
from scipy.signal import hilbert

from ..._analytic.filters import Band, band_analytic, rounded
from ..._checks import (
    as_rng,
    check_count,
    check_fits_memory,
    check_number,
    check_option,
    logger,
)
from ..._coupling.grid import comodulogram_grid
from ..._coupling.layout import make_layout
from ..._coupling.options import Options
from ..._coupling.plan import Layout
from ..._inference.evoked import find_response, warn_of_response
from ..._inference.null import ALPHA, rank_pvalues
from ..._inputs.bands import Limits, parse_band
from ..._inputs.overlap import epoch_starts, keep_apart, shared_samples
from ..._inputs.recording import ENOUGH_EPOCHS, Instance, Picks, Recording, as_recording
from ..._inputs.signals import read_signals, silence_lacking, warn_if_mains
from ..._inputs.spans import During
from ..._parallel import chunks, run_tasks
from ..._typing import Array, RandomState, Real, Verbose
from .._spatial import Eigenbasis, channel_scales, restore_rows, solve_ged
from . import solver
from .result import GEDResult

_FEW_COMPONENTS = 4
_FILTERED_AT_ONCE = 2**21  # samples, so that the filters' arrays stay small
_AT_ONCE = 24  # surrogates in a task, which fill whole groups of two, three or four


@mne.verbose
def ged_cfc(
    inst: Instance,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    *,
    phase_channel: str | None = None,
    phase: float | None = None,
    against: str = "opposite",
    shrinkage: float = 0.01,
    n_components: int | None = None,
    n_surrogates: int = 200,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> GEDResult:
    r"""Find the spatial components whose fast power follows a slow wave's phase.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | array
        The recording. An array is ``([n_epochs,] n_channels, n_times)``.
    phase_band, amp_band : tuple of float
        The slow and the fast band, ``(low, high)`` in Hz.
    phase_channel : str | None
        The picked channel that gives the slow wave. None takes the component with the
        largest share of its power in ``phase_band``.
    phase : float | None
        The middle of the quarter cycle to contrast, in radians: ``np.pi`` is the
        trough. None takes the best of eight, and the test allows for that choice.
    against : "opposite" | "all"
        What that quarter is contrasted with: the opposite quarter, or all the data.
    shrinkage : float
        How far both covariances move towards a multiple of the identity, from 0 to 1.
    n_components : int | None
        The number of components to keep. None is four, or all if there are fewer.
    n_surrogates : int
        The number of surrogates, or 0 for no test. They pair the slow phase of one
        epoch with the fast signal of another, or shuffle blocks of time if there are
        fewer than 10 epochs. Samples that several epochs share move together.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels. Each type is scaled
        to the same mean power.
    tmin, tmax : float | None
        The window, in seconds. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions. It is
        cut after filtering; see :ref:`during`.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates.
    n_jobs : int | None
        The number of surrogates that run at once.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    result : GEDResult
        Filters, patterns, time courses and p-values, the most modulated first.

    Notes
    -----
    With :math:`S` the fast band's covariance in the quarter cycle and :math:`R` the
    one it is set against, the filters solve :math:`S w = \lambda R w`, and the patterns
    are :math:`R w` :footcite:`Cohen2017`. See :ref:`ged-cfc`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_pac.decomposition import ged_cfc
    >>> from mne_pac.simulation import simulate_group
    >>> (epochs,), _ = simulate_group(1, [("Fz", "P3", "theta")], random_state=0)
    >>> result = ged_cfc(epochs, (4, 7), (40, 95), n_components=1, n_surrogates=0)
    >>> result.to_data_frame()[["phase_channel", "amp_channel"]]
      phase_channel amp_channel
    0            Fz          P3
    """
    check_option("against", against, ("opposite", "all"))
    check_number("shrinkage", shrinkage, at_least=0, at_most=1)
    first_centre = 0.0 if phase is None else check_number("phase", phase)
    options = Options(tmin=tmin, tmax=tmax, n_surrogates=n_surrogates)
    rng = as_rng(random_state)
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    bands = parse_band("phase_band", phase_band), parse_band("amp_band", amp_band)
    layout = _checked_layout(recording, *bands, options)
    recording = silence_lacking(recording, bands[1].high)

    (broad, slow, fast), units = _filter(recording, layout, *bands)
    power = np.vecdot(fast, fast) * units**2
    scales = channel_scales(power, recording.info, recording.silent)
    live = ~np.isnan(scales)
    # The signals stay as they are, in single precision; this puts them on one scale.
    scaling = np.diag(units / np.where(live, scales, 1))[live]
    slow_covariance = scaling @ _covariance(slow.real) @ scaling.T
    if phase_channel is None:
        broad_covariance = scaling @ _covariance(broad) @ scaling.T
        driver = solve_ged(slow_covariance, broad_covariance, shrinkage=shrinkage)
        weights = driver.filters[:, :1]
    else:
        weights = 1.0 * (np.array(recording.names)[live, np.newaxis] == phase_channel)
        if not weights.any():
            raise ValueError(
                f"phase_channel={phase_channel!r} is flat, or not among the picked "
                "channels. Name one of those, or add it to picks."
            )
    slow_pattern = slow_covariance @ weights
    weights = weights * np.linalg.norm(slow_pattern) / (weights.T @ slow_pattern)
    slow_pattern /= np.linalg.norm(slow_pattern)
    slow_wave = ((weights.T @ scaling).astype(np.float32) @ slow)[0].astype(complex)

    # Three samples in the fastest cycle are enough for a covariance.
    step = max(int(recording.sfreq / (3 * bands[1].high)), 1)
    rows = np.arange(len(slow_wave)).reshape(layout.n_epochs, -1)[:, ::step].ravel()
    bins = solver.phase_bins(np.angle(slow_wave[rows]), first_centre)
    sampled = fast.take(rows, axis=1).T @ scaling.T
    contrast = solver.PhaseContrast.of(sampled, against, shrinkage, phase is None)
    _check_enough_samples(bins, len(contrast.whitening.eigenvalues))
    window, basis, changes = contrast.solve(bins)
    basis = _leading(basis, n_components)
    pvalues = None
    if n_surrogates:
        copies = _copies(recording, layout, step)
        draws = (
            solver.shuffled(bins, layout.n_epochs, rng)[copies]
            for _ in range(n_surrogates)
        )
        n_tasks = -(-n_surrogates // _AT_ONCE)
        tasks = ((np.array([*islice(draws, _AT_ONCE)]),) for _ in range(n_tasks))
        jobs: dict[str, Any] = {"n_tasks": n_tasks, "n_jobs": n_jobs}
        null = run_tasks(contrast.largest_changes, tasks, label="Surrogates", **jobs)
        pvalues = rank_pvalues(changes[: len(basis.eigenvalues)], np.hstack([*null]))

    courses = (fast.T @ (scaling.T @ basis.filters).astype(np.float32)).astype(float)
    kept = recording.window(tmin, tmax)
    if pvalues is not None and pvalues[0] <= ALPHA and layout.n_epochs >= ENOUGH_EPOCHS:
        _warn_if_evoked(
            slow_wave, courses[:, 0], recording.times[slice(*kept)], bands[0].centre
        )
    slow_course = _on_time_axis(slow_wave.real[:, np.newaxis], layout, kept)
    centre = first_centre + 2 * np.pi * window / solver.N_WINDOWS
    return GEDResult(
        eigenvalues=basis.eigenvalues,
        filters=restore_rows(basis.filters, 1 / scales),
        patterns=restore_rows(basis.patterns, scales),
        time_courses=_on_time_axis(courses, layout, kept),
        power_by_phase=solver.power_by_phase(courses, np.angle(slow_wave)),
        pvalues=pvalues,
        phase_filter=restore_rows(weights, 1 / scales)[:, 0],
        phase_pattern=restore_rows(slow_pattern, scales)[:, 0],
        phase_time_course=slow_course[..., 0, :],
        times=recording.times[slice(*kept)],
        scales=scales,
        info=recording.info,
        settings={
            "phase_band": tuple(bands[0]),
            "amp_band": tuple(bands[1]),
            "phase_channel": phase_channel,
            "phase": float(np.angle(np.exp(1j * centre))),
            "against": against,
            **recording.settings,
            "shrinkage": float(shrinkage),
            "n_surrogates": int(n_surrogates),
        },
    )


def _checked_layout(
    recording: Recording, slow: Band, fast: Band, options: Options
) -> Layout:
    """Check the bands against the data, and find the samples that count."""
    if len(recording.picks) < 2:
        raise ValueError(
            "gedCFC combines channels, and there is only one. Use compute_pac instead."
        )
    limits = Limits.of(recording, options.tmin, options.tmax)
    limits.check_fast("amp_band", fast.high)
    layout = make_layout(
        recording, comodulogram_grid([slow], [fast], limits, options), options
    )
    n_bytes = 48 * layout.n_read * len(recording.picks)
    check_fits_memory(n_bytes, "The filtered data", "Use less time or fewer channels.")
    warn_if_mains(recording, np.arange(len(recording.picks)), np.array([fast]))
    return layout


def _filter(
    recording: Recording, layout: Layout, slow: Band, fast: Band
) -> tuple[list[Array], Real]:
    """Give the broad, slow analytic and fast signals as rows, and each row's unit."""
    channels = np.arange(len(recording.picks))
    signals = read_signals(recording, channels, layout.reads)
    shape = len(channels), layout.n_epochs, layout.n_kept
    broad, fast_part = np.empty(shape, np.float32), np.empty(shape, np.float32)
    slow_part, n_done = np.empty(shape, np.complex64), 0
    analytic = partial(band_analytic, sfreq=layout.sfreq, pad=layout.edge)
    for data, (first, _), (start, stop) in zip(
        signals.stretches, layout.reads, layout.keeps, strict=True
    ):
        kept = slice(start - first, stop - first)
        place = slice(n_done, n_done := n_done + stop - start)
        broad[..., place] = data[..., kept]
        for rows in chunks(len(data), data[0].size, _FILTERED_AT_ONCE):
            slow_rows = analytic(data[rows], bands=[slow], design=rounded)
            slow_part[rows, :, place] = slow_rows[..., 0, kept]
            fast_rows = analytic(data[rows], bands=[fast])
            fast_part[rows, :, place] = fast_rows[..., 0, kept].real
    parts = [part.reshape(len(channels), -1) for part in (broad, slow_part, fast_part)]
    return parts, signals.scales


def _copies(recording: Recording, layout: Layout, step: int) -> Array | slice:
    """Index the slow phases so that overlapping epochs share them in a surrogate."""
    starts = epoch_starts(recording)
    if len(keep_apart(starts, layout.n_kept)) == layout.n_epochs:
        return slice(None)
    logger.info("The epochs overlap or repeat, which the surrogates allow for.")
    n_times = -(-layout.n_kept // step)
    return shared_samples(np.rint(starts / step).astype(int), n_times).ravel()


def _warn_if_evoked(slow: Array, fast: Array, times: Real, freq: float) -> None:
    slow, fast = (series.reshape(-1, len(times)) for series in (slow, fast))
    sfreq = 1 / (times[1] - times[0])
    if found := find_response(slow, abs(hilbert(fast)), sfreq, freq, slice(None)):
        warn_of_response("the first component", times, found)


def _covariance(signals: Array) -> Real:
    """Sum in double precision, which keeps the rank, without a copy of all rows."""
    mean = signals.mean(axis=1, keepdims=True, dtype=float)
    blocks = np.array_split(signals, signals.size // 2**17 + 1, axis=1)
    return sum((x := block - mean) @ x.T for block in blocks) / (signals.shape[1] - 1)


def _check_enough_samples(bins: solver.Bins, rank: int) -> None:
    counts = np.bincount(bins, minlength=solver.N_WINDOWS)
    if (fewest := (counts + np.roll(counts, 1)).min()) < 2 * rank:
        raise ValueError(
            f"A quarter of the cycle holds only {fewest} samples, and a covariance "
            f"of {rank} channels needs {2 * rank}. Use more data or fewer channels."
        )


def _leading(basis: Eigenbasis, n_components: int | None) -> Eigenbasis:
    """Keep the first components, with patterns of unit length."""
    count, rank = _FEW_COMPONENTS, len(basis.eigenvalues)
    if n_components is not None:
        count = check_count("n_components", n_components, 1)
        if count > rank:
            raise ValueError(
                f"n_components={count} is too large: the largest rank is {rank}."
            )
    eigenvalues, filters, patterns = (part[..., :count] for part in basis)
    lengths = np.linalg.norm(patterns, axis=0)
    return Eigenbasis(eigenvalues, filters * lengths, patterns / lengths)


def _on_time_axis(signals: Array, layout: Layout, window: tuple[int, int]) -> Real:
    """Lay kept samples out as ``([n_epochs,] n_signals, n_times)``, NaN in the gaps."""
    by_epoch = signals.reshape(layout.n_epochs, layout.n_kept, -1).swapaxes(1, 2)
    whole = np.full((*by_epoch.shape[:2], window[1] - window[0]), np.nan)
    kept = np.concatenate([np.arange(*keep) for keep in layout.keeps])
    whole[..., kept - window[0]] = by_epoch
    return whole if layout.epoched else whole[0]
