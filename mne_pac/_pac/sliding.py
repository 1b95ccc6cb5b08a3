"""Coupling in sliding windows."""

from dataclasses import dataclass, replace
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_number, listing, logger, warn
from .._coupling.options import Options
from .._coupling.plan import Windows
from .._inputs.baseline import baseline_span
from .._inputs.pairs import Indices, resolve_pairs
from .._inputs.recording import ENOUGH_EPOCHS, Instance, Picks, Recording, as_recording
from .._inputs.spans import During, Span
from .._typing import Array, Positions, RandomState, Real, Verbose
from .compute import comodulogram
from .result import PAC

_CHUNK = 2**24  # samples read at a time


@mne.verbose
def compute_sliding_pac(
    inst: Instance,
    phase_freqs: ArrayLike | None,
    amp_freqs: ArrayLike | None,
    *,
    window: float,
    step: float | None = None,
    baseline: tuple[float | None, float | None] | None = None,
    reject_iqr: float | None = None,
    method: str = "ndpac",
    mode: str = "hilbert",
    picks: Picks = None,
    indices: Indices = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    phase_width: float | None = None,
    amp_width: float | None = None,
    average: str | None = "pool",
    n_surrogates: int = 0,
    surrogate: str = "auto",
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> PAC:
    r"""Compute coupling in windows that slide over data filtered once.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        The data, as in :func:`compute_pac`. Each epoch loses its linear trend. In a
        ``Raw``, windows that touch a BAD span or its filter transients are NaN.
    phase_freqs, amp_freqs : array-like | dict | None
        Centre frequencies or bands in Hz, as in :func:`compute_pac`.
    window : float
        The length of a window, in seconds.
    step : float | None
        The time from one window to the next, in seconds. None is half a window.
    baseline : tuple of float or None | None
        ``(start, stop)`` in seconds, where None is that end of the data. The values
        become the change in per cent from the windows that lie wholly inside it.
    reject_iqr : float | None
        Leave out the epochs whose log power lies more than this many interquartile
        ranges beyond the quartiles, such as 2. They are listed in
        ``settings["rejected_epochs"]``.
    method : str
        The index, as in :func:`compute_pac`, but not a bispectral one.
    tmin, tmax : float | None
        The span that the windows cover, in seconds. It is cut after filtering.
    average : "pool" | "mean" | None
        How the epochs are combined in each window, as in :func:`compute_pac`.
    n_surrogates : int
        The number of surrogates. They test each window's coupling against chance,
        with or without ``baseline``; they do not test the change from it. One short
        window has little power, unless it pools many epochs.
    surrogate : str
        As in :func:`compute_pac`, but shifts and blocks move the whole recording, so
        that windows may overlap. See :ref:`dependence`.
    mode, phase_width, amp_width, random_state : optional
        As in :func:`compute_pac`.
    picks, indices, during, sfreq, n_jobs, verbose : optional
        As in :func:`compute_pac`.

    Returns
    -------
    pac : PAC
        The values, shaped ``([n_epochs,] n_connections, n_phase_freqs, n_amp_freqs,
        n_windows)``. Its ``times`` are the windows' centres.

    See Also
    --------
    compute_erpac : Coupling across epochs at each time, without a window.
    compute_mp_dpac : Events of coupling, each with its own start and stop.

    Notes
    -----
    With a baseline, each value :math:`v` becomes :math:`100\,(v - r) / r`, where
    :math:`r` is that cell's mean over the baseline's windows and over epochs.
    ``method="tort"``, ``average=None`` and ``reject_iqr=2`` then follow
    :footcite:t:`Gwon2021`, apart from the departures in :ref:`dynamics`.

    With ``average="pool"``, an uncoupled baseline of one or two windows makes :math:`r`
    a small and noisy number. The percentages are then skewed upward, and their mean
    over channels or subjects is well above zero on noise. Use ``average="mean"``, or
    compare the values without a baseline.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_pac(duration=20, random_state=0)
    >>> pac = mne_pac.compute_sliding_pac(raw, [6], [60], window=4, verbose=False)
    >>> pac.times.round().tolist()
    [4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0]
    """
    options = Options(
        method=method,
        mode=mode,
        tmin=tmin,
        tmax=tmax,
        phase_width=phase_width,
        amp_width=amp_width,
        average=average,
        n_surrogates=n_surrogates,
        surrogate=surrogate,
        random_state=random_state,
    )
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    windows = _in_samples(window, step, recording, options)
    reference = None if baseline is None else baseline_span(recording, baseline)
    if recording.epoched or reject_iqr is not None:
        channels = np.union1d(*resolve_pairs(indices, recording.names))
        recording = CleanEpochs.of(recording, channels, reject_iqr)
    freqs = phase_freqs, amp_freqs
    pac = comodulogram(recording, freqs, indices, options, n_jobs, windows)
    used = {
        "window": windows.length / recording.sfreq,
        "step": (windows.step or 1) / recording.sfreq,
    }
    pac = replace(pac, settings=pac.settings | used)
    if reject_iqr is not None and isinstance(recording, CleanEpochs):
        pac.settings["rejected_epochs"] = recording.rejected
    _warn_if_under_a_cycle(pac)
    if reference is None:
        return pac
    start, stop = recording.times[[reference.start, reference.stop - 1]].round(9)
    return _in_per_cent(pac, (float(start), float(stop)))


def _in_samples(
    window: float, step: float | None, recording: Recording, options: Options
) -> Windows:
    sfreq, span = recording.sfreq, recording.window(options.tmin, options.tmax)
    length = round(check_number("window", window, above=1.5 / sfreq) * sfreq)
    if length > span.length:
        raise ValueError(
            f"window={window:g} s is longer than the {span.length / sfreq:.4g} s of "
            "data. It is in seconds; use a shorter one."
        )
    if step is None:
        return Windows(length, length // 2)
    return Windows(length, round(check_number("step", step, above=0.5 / sfreq) * sfreq))


def _warn_if_under_a_cycle(pac: PAC) -> None:
    """Warn unless time, or many pooled epochs, show each window all phases."""
    settings, slowest = pac.settings, pac.phase_freqs.min()
    pooled = (
        settings["average"] == "pool" and (settings["n_epochs"] or 1) >= ENOUGH_EPOCHS
    )
    if not pooled and (settings["window"] + 1 / pac.info["sfreq"]) * slowest < 1:
        warn(
            f"A window of {settings['window']:.3g} s holds less than one cycle at "
            f"{slowest:g} Hz, so any drift in amplitude passes for coupling. Use a "
            "longer window, or faster phases."
        )


def _in_per_cent(pac: PAC, baseline: tuple[float, float]) -> PAC:
    """Express the values, and their surrogates, as the change from a baseline."""
    values, times = pac.xarray, pac.xarray["time"].values
    # From a window's centre to its ends, less one sample's grace for rounding.
    reach = pac.settings["window"] / 2 - 1.51 / pac.info["sfreq"]
    inside = (times - reach >= baseline[0]) & (times + reach <= baseline[1])
    before = values.isel(time=inside)
    if before.isnull().all() and (not inside.any() or values.notnull().any()):
        raise ValueError(
            f"No whole window of clean data lies in the baseline, {baseline[0]:g} to "
            f"{baseline[1]:g} s. The first is centred on {times[0]:.3g} s. "
            "Let tmin and tmax include the baseline, widen it, or shorten the window."
        )
    if pac.settings["average"] == "pool":
        logger.info(
            "Percentages of a pooled baseline are skewed upward; see the Notes."
        )
    reference = before.mean({"epoch", "time"}.intersection(values.dims))
    gain = 100 / reference.where(reference > 0).values[..., np.newaxis]
    null = pac.null and replace(
        pac.null, mean=pac.null.mean * gain - 100, std=pac.null.std * gain
    )
    return replace(
        pac,
        xarray=values.copy(data=values.values * gain - 100),
        null=null,
        settings=pac.settings | {"baseline": baseline},
    )


@dataclass(frozen=True, eq=False)
class CleanEpochs(Recording):
    """A recording that detrends the epochs it keeps, as they are read."""

    kept: Positions  # positions among the source's epochs
    rejected: list[int]

    @classmethod
    def of(
        cls, recording: Recording, channels: Array, reject_iqr: float | None
    ) -> Self:
        """Wrap epochs; with ``reject_iqr``, judge them by power in ``channels``."""
        whole = cls(**vars(recording), kept=np.arange(recording.n_epochs), rejected=[])
        if reject_iqr is None:
            return whole
        check_number("reject_iqr", reject_iqr, above=0)
        if recording.n_epochs < 5:
            raise ValueError(
                "reject_iqr needs at least 5 epochs to find their quartiles. Leave it "
                "out; in continuous data, annotate artefacts as BAD."
            )
        power = whole._log_power(channels)
        low, high = np.quantile(power, [0.25, 0.75])
        reach = (0.5 + reject_iqr) * (high - low) + 1e-9
        outlying = abs(power - (low + high) / 2) > reach
        kept, rejected = (
            np.flatnonzero(~outlying),
            whole.epoch_numbers[outlying].tolist(),
        )
        logger.info(f"Rejected {len(rejected)} outlying epoch(s) {listing(rejected)}")
        dropped = (*recording.dropped, *rejected)
        return replace(
            whole, n_epochs=len(kept), kept=kept, rejected=rejected, dropped=dropped
        )

    def read(
        self,
        channels: ArrayLike | None = None,
        span: Span | None = None,
        epochs: slice = slice(None),
    ) -> Real:
        """Copy out the kept epochs, each without the trend of its whole length."""
        data = super().read(channels)[self.kept[epochs]]
        data -= data[..., :1].copy()  # leaves a flat channel at exactly zero
        ramp = np.linspace(-1, 1, self.n_times)
        data -= (data @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
        return data if span is None else data[..., span.start : span.stop]

    def epoch_labels(self) -> dict[str, Any]:
        """Give the kept epochs' events and metadata."""
        labels = super().epoch_labels()
        if labels["events"] is None or not self.rejected:
            return labels
        events, metadata = labels["events"][self.kept], labels["metadata"]
        ids = labels["event_id"].items()
        return {
            "events": events,
            "event_id": {name: code for name, code in ids if code in events[:, 2]},
            "metadata": None if metadata is None else metadata.iloc[self.kept],
        }

    def _log_power(self, channels: Array) -> Real:
        """Average each epoch's variance over channels, each relative to its median."""
        n_chunks = -(-len(channels) * self.n_epochs * self.n_times // _CHUNK)
        chunks = np.array_split(channels, min(n_chunks, len(channels)))
        power = np.hstack([self.read(chunk).var(axis=-1) for chunk in chunks])
        typical = np.median(power, axis=0)
        relative = power / np.where(typical > 0, typical, np.inf)
        return np.log(relative.mean(axis=1) + 1e-12)
