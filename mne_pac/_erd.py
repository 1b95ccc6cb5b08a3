"""Event-related desynchronisation: band power against its baseline."""

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ._analytic.filters import Band, band_analytic, rounded
from ._checks import check_number
from ._inputs.bands import Bands, Limits, check_cycles, parse_bands
from ._inputs.baseline import FIRST_TIME, baseline_span, timed_recording
from ._inputs.recording import Picks
from ._inputs.signals import lacking, warn_if_flat
from ._parallel import run_tasks
from ._typing import Array, Verbose

_TASK = 2**22  # samples that a task reads


@mne.verbose
def compute_erd(
    epochs: mne.BaseEpochs | ArrayLike,
    bands: Bands,
    *,
    baseline: tuple[float | None, float | None],
    window: float | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    sfreq: float | None = None,
    first_time: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.time_frequency.AverageTFR:
    r"""Compute the change of band power from its baseline, in per cent.

    Parameters
    ----------
    epochs : Epochs | array, shape (n_epochs, n_channels, n_times)
        The data.
    bands : dict | list of tuple
        The edges of each band in Hz: ``{"alpha": (8, 12)}`` or ``[(8, 12)]``.
    baseline : tuple
        The reference period ``(start, stop)`` in seconds. None means the epochs' own
        start or end.
    window : float | None
        The length in seconds of a moving average, whose middle gives the time, as in
        :func:`compute_sliding_pac`. None keeps the power at each sample.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    tmin, tmax : float | None
        The span of the result, in seconds. The baseline may lie outside it.
    sfreq, first_time : float | None
        For an array: its sampling rate in Hz, and its first sample's time in seconds.
    n_jobs : int | None
        The number of cores to use, as in joblib.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    erd : AverageTFR
        Shaped ``(n_channels, n_bands, n_times)``, and negative where power falls. Its
        ``freqs`` are the bands' centres, from the lowest to the highest.

    Notes
    -----
    With :math:`P(t)` the band's squared envelope averaged over epochs, and :math:`P_r`
    its mean over the baseline, the result is :math:`100\,(P(t) - P_r) / P_r`
    :footcite:p:`Pfurtscheller1999`. It includes evoked power; for the induced part
    alone, call ``epochs.subtract_evoked()`` first.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A 10 Hz rhythm that halves its amplitude at the cue loses 75 per cent of its power:

    >>> import numpy as np
    >>> from mne_pac import compute_erd
    >>> times = np.arange(-2, 3, 1 / 250)
    >>> trial = np.cos(2 * np.pi * 10 * times) * np.where(times < 0, 1, 0.5)
    >>> erd = compute_erd(
    ...     np.tile(trial, (5, 1, 1)), {"alpha": (8, 12)}, baseline=(-1.5, -0.5),
    ...     tmin=1, tmax=2, sfreq=250, first_time=-2, verbose=False,
    ... )
    >>> round(erd.data.mean())
    -75
    """
    recording = timed_recording(epochs, picks, sfreq, first_time)
    if not recording.epoched:
        raise TypeError(
            "compute_erd needs Epochs, or an array (n_epochs, n_channels, n_times). "
            "Cut continuous data around its events with mne.Epochs."
        )
    edges = _sorted_bands(bands, Limits.of(recording))
    reference = baseline_span(recording, baseline, FIRST_TIME)
    check_cycles(edges[0].centre, 1, reference.length / recording.sfreq, "the baseline")
    kept = recording.window(tmin, tmax)
    if window is not None:
        check_number("window", window, above=0, at_most=kept.length / recording.sfreq)
    n_window = max(round((window or 0) * recording.sfreq), 1)

    n_tasks = -(-recording.n_epochs * recording.n_times * len(recording.picks) // _TASK)
    groups = np.array_split(
        range(len(recording.picks)), min(n_tasks, len(recording.picks))
    )
    tasks = ((recording.read(group), recording.sfreq, edges) for group in groups)
    parts = run_tasks(
        _mean_power, tasks, n_tasks=len(groups), n_jobs=n_jobs, label="ERD"
    )
    power = np.concatenate(list(parts))
    warn_if_flat(np.array(recording.names)[np.isnan(power[:, 0, 0])].tolist())
    highs = np.broadcast_to([band.high for band in edges], power.shape[:2])
    power[lacking(recording, highs)] = np.nan

    change = 100 * (power / power[..., slice(*reference)].mean(-1, keepdims=True) - 1)
    change, times = (
        sliding_window_view(values[..., slice(*kept)], n_window, axis=-1).mean(axis=-1)
        for values in (change, recording.times)
    )
    return mne.time_frequency.AverageTFRArray(
        recording.info.copy(),
        change,
        times,
        np.array([band.centre for band in edges]),
        nave=recording.n_epochs,
        comment="ERD (%)",
        method="hilbert",
    )


def _sorted_bands(bands: Bands, limits: Limits) -> list[Band]:
    edges = sorted(parse_bands("bands", bands).values(), key=sum)
    if len({band.centre for band in edges}) < len(edges):
        raise ValueError(
            "Two bands share a centre, which labels them in the result. Make one call "
            "for each."
        )
    limits.check_passed("bands", edges)
    limits.check_slow(edges[0].centre)
    return edges


def _mean_power(data: Array, sfreq: float, bands: list[Band]) -> Array:
    """Average each band's squared envelope over the epochs; NaN for a flat channel."""
    total = np.zeros((data.shape[1], len(bands), data.shape[2]))
    for index, band in enumerate(bands):
        analytic = band_analytic(data, sfreq, [band], design=rounded)[:, :, 0]
        total[:, index] = np.mean(analytic.real**2 + analytic.imag**2, axis=0)
    total[~np.ptp(data, axis=-1).any(axis=0)] = np.nan
    return total
