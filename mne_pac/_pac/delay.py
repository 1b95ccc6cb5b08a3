"""Whether the amplitude follows the slow wave, or leads it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from .. import __version__
from .._analytic.filters import Band, Design, band_analytic, flat, rounded
from .._checks import check_fits_memory, check_number
from .._inputs.bands import Limits, parse_band, warn_if_narrow
from .._inputs.overlap import independent_epochs
from .._inputs.pairs import Indices, choose_pairs
from .._inputs.recording import (
    ENOUGH_EPOCHS,
    Instance,
    Picks,
    Recording,
    as_recording,
    without_transients,
)
from .._inputs.signals import read_signals, silence_lacking, warn_if_flat, warn_if_mains
from .._inputs.spans import During, Span
from .._parallel import run_tasks
from .._typing import Array, Positions, Real, Verbose
from .lags import estimate_delays, lagged_sums, phase_slope_index, window_spectra

_COLUMNS = ["delay", "delay_low", "delay_high", "pvalue", "psi"]
_MOST_BLOCKS, _FEWEST_BLOCKS = 20, 4  # of the jackknife
_BLOCK = 3  # its shortest block, in inverse widths of the slow band
_READ = 2**24  # samples read at a time


@mne.verbose
def compute_pac_delay(
    inst: Instance,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    *,
    indices: Indices = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    max_delay: float | None = None,
    alpha: float = 0.05,
    sfreq: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    r"""Estimate by how long the fast amplitude follows the slow wave, or leads it.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        The data, as in :func:`compute_pac`. Epochs are pooled, without those that
        overlap others. From 10 epochs on, what they have in common is removed, so that
        an evoked response does not count.
    phase_band, amp_band : tuple of float
        The edges of the slow and of the fast band, in Hz. The slow band should hold
        the whole spectral peak of the rhythm: its changes in frequency and size are
        what tells a delay from a preferred phase.
    indices : None | "all" | tuple
        The pairs of channels, as in :func:`compute_pac`. Seeds give the slow wave.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions.
    max_delay : float | None
        The longest lead or lag to look for, in seconds. None is the inverse of the
        slow band's width, or a sixth of an epoch if that is shorter.
    alpha : float
        The error rate of the confidence interval: 0.05 gives 95 per cent confidence.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    n_jobs : int | None
        The number of cores to use, as in joblib. It does not change the result.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    delays : pandas.DataFrame
        A row for each connection, with its ``phase_channel`` and ``amp_channel`` and

        - ``delay``, in seconds: positive when the amplitude follows the slow wave.
        - ``delay_low`` and ``delay_high``, its confidence interval. **Without
          significant coupling they are infinite, and the delay means nothing.** An end
          that lies beyond ``max_delay`` is infinite too.
        - ``psi``, the cross-frequency directionality of :footcite:t:`Jiang2015`. It has
          the sign of the delay, and grows with the strength of the coupling too.
        - ``pvalue``, small when there is coupling and its delay is not zero. It is not
          corrected for the number of connections.

        ``delays.attrs`` holds the settings that were used.

    See Also
    --------
    compute_pac : Find the coupled bands first.

    Notes
    -----
    With :math:`z` the slow band's analytic signal and :math:`a` the centred envelope of
    the fast band, the delay is the :math:`\tau` that maximises

    .. math:: r(\tau) = \Big|\sum_t a(t)\, z^*(t - \tau)\Big| \Big/
              \sqrt{\sum_t |z(t - \tau)|^2}.

    The modulus keeps the preferred phase out of it. The interval and the test come from
    a jackknife over blocks of time; see :ref:`delay`. A delay is no conduction time,
    and no proof that one rhythm causes the other.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The second channel is a copy of the first, 40 ms later.

    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_pac(duration=60, random_state=0)
    >>> signal = raw.get_data()[0]
    >>> delays = mne_pac.compute_pac_delay(
    ...     [signal[20:], signal[:-20]], (3, 9), (45, 75), indices=(0, 1), sfreq=500,
    ...     verbose=False,
    ... )
    >>> bool(0 < delays.delay_low[0] < 0.04 < delays.delay_high[0])
    True
    """
    slow, fast = parse_band("phase_band", phase_band), parse_band("amp_band", amp_band)
    alpha = check_number("alpha", alpha, above=0, at_most=0.5)
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    seeds, targets = choose_pairs(indices, recording)
    limits = Limits.of(recording, tmin, tmax)
    limits.check_slow(slow.centre)
    limits.check_passed("amp_band", [fast])
    limits.check_pair(slow, fast)
    limits.warn_if_removed(slow.high)
    warn_if_narrow(fast.width, slow.centre)
    if max_delay is None:
        max_delay = min(1 / slow.width, limits.duration / 6)
    max_delay = check_number(
        "max_delay", max_delay, above=0, at_most=limits.duration / 3
    )
    plan = _plan(recording, recording.window(tmin, tmax), slow, fast, max_delay)
    warn_if_mains(recording, np.unique(targets), np.array([fast]))
    recording = silence_lacking(recording, fast.high, targets)

    found, flat_channels = _measure(recording, plan, seeds, targets, alpha, n_jobs)
    names = np.array(recording.names)
    warn_if_flat(names[flat_channels].tolist(), recording.silent)
    found[np.isin([seeds, targets], flat_channels).any(axis=0)] = np.nan
    found[:, :3] /= plan.rate
    table = pd.DataFrame({"phase_channel": names[seeds], "amp_channel": names[targets]})
    table[_COLUMNS] = found
    table["pvalue"] = table.pop("pvalue")
    table.attrs = {
        "phase_band": tuple(slow),
        "amp_band": tuple(fast),
        "max_delay": plan.n_lags / plan.rate,
        "alpha": alpha,
        "seconds": sum(map(len, plan.blocks)) / plan.rate,
        **recording.settings,
        "version": __version__,
    }
    return table


@dataclass(frozen=True, eq=False)
class _Plan:
    """How a channel becomes one series at a reduced rate, and which samples count."""

    slow: Band
    fast: Band
    sfreq: float
    decim: int
    edge: float  # seconds for which the slow filter rings
    reads: list[Span]
    n_lags: int  # on either side of zero
    blocks: list[Positions]  # the samples of each of the jackknife's blocks
    starts: Positions  # of the windows behind psi
    waves: Array  # (n_window, n_freqs): their tapered complex exponentials

    @property
    def rate(self) -> float:
        return self.sfreq / self.decim


def _plan(
    recording: Recording, window: Span, slow: Band, fast: Band, max_delay: float
) -> _Plan:
    sfreq, edge = recording.sfreq, max(1.0, 2 / min(slow.centre, slow.width))
    if recording.epoched:
        reads, keeps = list(recording.spans), [window]
    else:
        n_edge, n_least = round(edge * sfreq), int(2 * sfreq / slow.centre)
        reads, keeps = without_transients(recording, window, n_edge, n_least)
    # The rate holds the slow wave, and samples the peak over the lags finely.
    needed = max(6 * slow.high, 16 * slow.width, 4 / max_delay)
    decim = max(int(sfreq / needed), 1)
    rate = sfreq / decim
    n_lags = max(round(max_delay * rate), 2)

    epochs = independent_epochs(recording, window)
    kept, counted, n_done = [], [], 0  # for each epoch of each stretch
    for read, keep in zip(reads, keeps, strict=True):
        n_times = -(-read.length // decim)
        first, last = (-((read.start - end) // decim) for end in keep)
        # The same samples count at every lag, so the slow wave must reach further.
        inner = np.arange(max(first, n_lags), min(last, n_times - n_lags))
        for start in (n_done + n_times * epochs).tolist():
            kept.append(Span(start + first, start + last))
            counted.append(start + inner)
        n_done += n_times * recording.n_epochs
    blocks = _jackknife_blocks(counted, _BLOCK / slow.width, rate, recording.epoched)

    # The windows of psi must fit in the stretches that hold most of the data.
    sizes = [span.length for span in kept]
    typical = np.quantile(sizes, 0.25, method="inverted_cdf", weights=sizes)
    length = min(round(max(2, 2 / slow.width) * rate), int(typical))
    starts = [np.arange(a, b - length + 1, max(length // 2, 1)) for a, b in kept]
    freqs = np.arange(slow.low, slow.high + 0.1 * rate / length, rate / length)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length) / rate, freqs))
    waves = (waves * np.hanning(length + 2)[1:-1, np.newaxis]).astype(np.complex64)
    return _Plan(
        slow, fast, sfreq, decim, edge, reads, n_lags, blocks, np.hstack(starts), waves
    )


def _jackknife_blocks(
    counted: list[Positions], shortest: float, rate: float, epoched: bool
) -> list[Positions]:
    """Divide the samples into blocks that are nearly independent of one another."""
    if epoched and len(counted) >= ENOUGH_EPOCHS and len(counted[0]):
        groups = np.array_split(np.array(counted), min(len(counted), _MOST_BLOCKS))
        return [group.ravel() for group in groups]
    samples = np.concatenate(counted)
    n_blocks = min(int(len(samples) / rate / shortest), _MOST_BLOCKS)
    if n_blocks < _FEWEST_BLOCKS:
        raise ValueError(
            f"A delay in this phase_band needs {_FEWEST_BLOCKS * shortest:.3g} s of "
            f"data, and {len(samples) / rate:.3g} s are left once the ends are cut "
            "off. Use more data, a wider phase_band, or a shorter max_delay."
        )
    return np.array_split(samples, n_blocks)


def _measure(
    recording: Recording,
    plan: _Plan,
    seeds: Positions,
    targets: Positions,
    alpha: float,
    n_jobs: int | None,
) -> tuple[Real, Positions]:
    """Give each connection's ``_COLUMNS``, with delays in lags, and what is flat."""
    channels = np.union1d(seeds, targets)
    n_read = recording.n_epochs * sum(read.length for read in plan.reads)
    check_fits_memory(
        20.0 * len(channels) * n_read / plan.decim,
        f"The slow waves and envelopes of {len(channels)} channels",
        "Pick fewer channels, or analyse a part with tmin and tmax.",
    )
    n_groups = min(math.ceil(len(channels) * n_read / _READ), len(channels))
    tasks = (
        (plan, stretches)
        for some in np.array_split(channels, n_groups)
        for stretches in zip(
            *read_signals(recording, some, plan.reads).stretches, strict=True
        )
    )
    filtered = run_tasks(
        _filter, tasks, n_tasks=len(channels), n_jobs=n_jobs, label="Filtering"
    )
    slow, envelopes, spectra = map(np.array, zip(*filtered, strict=True))
    seeds, targets = np.searchsorted(channels, [seeds, targets])
    rows = [np.flatnonzero(seeds == seed) for seed in np.unique(seeds)]
    couples = (
        (
            plan,
            slow[seeds[own[0]]],
            envelopes[targets[own]],
            spectra[targets[own]],
            alpha,
        )
        for own in rows
    )
    parts = run_tasks(
        _couple, couples, n_tasks=len(rows), n_jobs=n_jobs, label="Delays"
    )
    found = np.empty((len(seeds), len(_COLUMNS)))
    found[np.concatenate(rows)] = np.concatenate(list(parts))
    return found, channels[~slow.any(axis=1)]


def _filter(plan: _Plan, stretches: list[Array]) -> tuple[Array, Array, Array]:
    """Give a channel's slow wave, its centred envelope, and the envelope's spectra."""

    def analytic(data: Array, band: Band, design: Design) -> Array:
        return band_analytic(data, plan.sfreq, [band], design=design, pad=plan.edge)

    def joined(parts: Iterable[Array]) -> Array:
        reduced = [part[..., :: plan.decim].copy() for part in parts]
        if len(reduced[0]) >= ENOUGH_EPOCHS:
            reduced = [part - part.mean(axis=0) for part in reduced]
        return np.concatenate(reduced, axis=None)

    slow = joined(analytic(data, plan.slow, rounded) for data in stretches)
    # This centres the envelope, and removes what would alias at the reduced rate.
    around = Band(plan.slow.low / 2, 1.5 * plan.slow.high)
    sizes = (abs(analytic(data, plan.fast, flat)) for data in stretches)
    envelope = joined(analytic(size, around, flat).real for size in sizes)
    return slow, envelope, window_spectra(envelope, plan.starts, plan.waves)


@np.errstate(divide="ignore", invalid="ignore")  # flat channels are NaN
def _couple(
    plan: _Plan, slow: Array, envelopes: Array, spectra: Array, alpha: float
) -> Real:
    """Give the ``_COLUMNS`` of one seed with each of its targets."""
    # By Rice's formula, a search over so many inverse widths has these many chances.
    n_looks = 1 + 4 * plan.n_lags / plan.rate * plan.slow.width
    sums = lagged_sums(slow, envelopes, plan.blocks, plan.n_lags)
    psi = np.full(len(envelopes), np.nan)
    if min(spectra.shape[1:]) > 1:  # a slope needs two frequencies
        psi = phase_slope_index(window_spectra(slow, plan.starts, plan.waves), spectra)
    return np.column_stack([estimate_delays(*sums, n_looks, alpha), psi])
