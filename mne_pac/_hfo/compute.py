"""Which channels have high-frequency bursts that are locked to a slow wave."""

import mne
import numpy as np
import pandas as pd

from .. import __version__
from .._checks import (
    as_rng,
    check_count,
    check_fits_memory,
    check_number,
    check_option,
    logger,
)
from .._inference.null import ALPHA, NullTest, surrogate_rows
from .._inputs.bands import parse_band
from .._inputs.privacy import essential_info
from .._inputs.recording import Instance, Picks, Recording
from .._inputs.signals import silence_lacking
from .._inputs.spans import During
from .._parallel import run_tasks
from .._typing import Array, RandomState, Verbose
from .bursts import Bursts, count_top, pooled_threshold
from .coupling import SHIFT_TESTS, ChannelCoupling, couple_channel
from .plan import HFOPlan, continuous_recording, plan_hfo, read_rows, warn_of_channels
from .result import HFO_CORRECTIONS, MEASURED, HFOCoupling


@mne.verbose
def compute_hfo_coupling(
    raw: Instance,
    *,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    top_percent: float = 2,
    threshold: str = "channel",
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
) -> HFOCoupling:
    r"""Find high-frequency bursts, and test whether they are locked to a slow wave.

    This is the method of :footcite:t:`Miyakoshi2013`. It is a research tool and not
    a medical device.

    Parameters
    ----------
    raw : mne.io.Raw | array, shape (n_times,) or (n_channels, n_times)
        Continuous data: contacts, bipolar pairs or ICA sources. It need not be
        loaded. BAD spans are left out, and no filter reaches across a join.
    phase_band, amp_band : tuple of float
        The edges of the slow and of the fast band, in Hz.
    top_percent : float
        The percentage of the samples that is used: those of highest fast amplitude.
    threshold : "channel" | "pooled"
        Whether each channel gives its own top samples, or all channels share one
        threshold, so that the active ones give more.
    n_surrogates : int
        The number of circular shifts of the phase against the amplitude. With 0,
        only the circular tests are run.
    correction : "maxstat" | "holm" | "bonferroni" | "fdr" | "fdr_by" | None
        The correction over channels. ``"fdr"`` is Benjamini-Hochberg and ``"fdr_by"``
        Benjamini-Yekutieli. The circular tests have no surrogates, and take Holm's in
        place of ``"maxstat"``.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    tmin, tmax : float | None
        The window, in seconds of ``raw.times``. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions. It is
        cut after filtering; see :ref:`during`.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    random_state : int | numpy.random.Generator | None
        As in the other functions. The shifts are evenly spaced, so every seed gives
        the same result.
    n_jobs : int | None
        The number of channels to work on at once.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    HFOCoupling
        A row of statistics per channel, and the bursts.

    See Also
    --------
    scan_hfo_coupling : Search for the slow band and the percentage.

    Notes
    -----
    Over the :math:`N` top samples, with fast amplitude :math:`A` and slow phase
    :math:`\varphi`, the modulation index and the resultant length are

    .. math:: M = \Big|\frac1N \sum A e^{j\varphi}\Big|, \qquad
              R = \Big|\frac1N \sum e^{j\varphi}\Big|.

    Every channel has a top percentage, noise too: a burst is a candidate HFO, and
    may as well be a filtered spike or an artefact.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_hfo(
    ...     n_channels=2, n_coupled=1, duration=60, snr=3, random_state=0
    ... )
    >>> coupling = mne_pac.compute_hfo_coupling(
    ...     raw, phase_band=(3, 5), amp_band=(105, 135), verbose=False
    ... )
    >>> coupling.significant().tolist()
    [True, False]
    """
    check_option("threshold", threshold, ("channel", "pooled"))
    check_option("correction", correction, HFO_CORRECTIONS)
    as_rng(random_state)
    recording = continuous_recording(raw, picks, sfreq, during)
    plan = plan_hfo(
        recording,
        (tmin, tmax),
        [parse_band("phase_band", phase_band)],
        parse_band("amp_band", amp_band),
        [check_number("top_percent", top_percent, above=0, at_most=100)],
        check_count("n_surrogates", n_surrogates),
    )
    recording = silence_lacking(recording, plan.amp_band.high)
    level = (
        _shared_threshold(recording, plan, n_jobs) if threshold == "pooled" else None
    )
    names = recording.names
    tasks = ((plan, row, level) for row in read_rows(recording, plan.stretches))
    channels = list(
        run_tasks(
            couple_channel, tasks, n_tasks=len(names), n_jobs=n_jobs, label="HFOs"
        )
    )
    flat = [not channel.values for channel in channels]
    warn_of_channels(recording, plan.stretches, flat, [c.periodic for c in channels])
    nulls, limits = _shift_tests(channels, plan)
    if nulls:
        nulls["modulation_index"].warn_if_impossible(ALPHA, correction)
    values = pd.DataFrame([c.values for c in channels], columns=MEASURED, dtype=float)
    return HFOCoupling(
        values=values.assign(limit_95=limits[0], limit_99=limits[1]),
        nulls=nulls,
        bursts=_burst_table(names, [channel.bursts for channel in channels]),
        phase_histogram=np.array([channel.counts for channel in channels]),
        sorted_amplitude=np.array([channel.means for channel in channels]),
        info=essential_info(recording.info, dated_like=recording.source),
        first_time=float(getattr(raw, "first_time", 0)),
        phase_band=(plan.phase_bands[0].low, plan.phase_bands[0].high),
        amp_band=(plan.amp_band.low, plan.amp_band.high),
        top_percent=plan.top_percents[0],
        threshold=threshold,
        correction=correction,
        duration=plan.stretches.duration,
        version=__version__,
        **recording.settings,
    )


def _shared_threshold(recording: Recording, plan: HFOPlan, n_jobs: int | None) -> float:
    """Make a first pass through the data, for the threshold of all channels."""
    if len({channel["unit"] for channel in recording.info["chs"]}) > 1:
        kinds = ", ".join(recording.info.get_channel_types(unique=True))
        raise ValueError(
            f"threshold='pooled' needs channels of one unit, got {kinds}. Pick one "
            "type, or use threshold='channel'."
        )
    n_channels, percent = len(recording.names), plan.top_percents[0]
    n_samples = n_channels * plan.stretches.n_kept
    check_fits_memory(
        12.0 * count_top(n_samples, percent),
        f"The top {percent:g}% of all channels",
        "Lower top_percent, or use threshold='channel'.",
    )
    rows = ((plan, row) for row in read_rows(recording, plan.stretches))
    amplitudes = run_tasks(
        _pooled_amplitude, rows, n_tasks=n_channels, n_jobs=n_jobs, label="Threshold"
    )
    level = pooled_threshold(amplitudes, n_samples, percent)
    logger.info(f"The pooled threshold is {level:.3g}; a channel below it gives NaN.")
    return level


def _pooled_amplitude(plan: HFOPlan, row: Array) -> Array:
    """Give the amplitudes that a channel adds to the pool: none, if it is flat."""
    if not row.any():
        return row[:0]
    return plan.stretches.amplitude(row, plan.amp_band)[plan.stretches.kept]


def _shift_tests(
    channels: list[ChannelCoupling], plan: HFOPlan
) -> tuple[dict[str, NullTest], np.ndarray]:
    """Test each statistic over all channels, and find the modulation index's limits."""
    if plan.grid is None:
        return {}, np.full((2, len(channels)), np.nan)
    shifts = plan.grid.shifts
    untested = np.full((shifts.n_draws, len(SHIFT_TESTS)), np.nan)
    draws = np.array([untested if c.draws is None else c.draws for c in channels]).T
    nulls = {
        name: NullTest.from_draws(own, shifts.gap, shifts.finest_pvalue)
        for name, own in zip(SHIFT_TESTS, draws, strict=True)
    }
    surrogates = draws[0, surrogate_rows(shifts.n_draws, shifts.gap)]
    return nulls, np.quantile(surrogates, [0.95, 0.99], axis=0, method="weibull")


def _burst_table(names: list[str], bursts: list[Bursts]) -> pd.DataFrame:
    codes = np.repeat(np.arange(len(names)), [len(own.onset) for own in bursts])
    columns = (
        np.concatenate(parts, dtype=float) for parts in zip(*bursts, strict=True)
    )
    return pd.DataFrame(
        {
            "channel": pd.Categorical.from_codes(codes, names),
            **dict(zip(Bursts._fields, columns, strict=True)),
        },
        copy=False,
    ).drop(columns="peak")
