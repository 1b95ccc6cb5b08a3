"""Whether a channel's coupling could come from the shape of its slow wave."""

from collections.abc import Iterator
from itertools import product

import mne
import numpy as np
import pandas as pd

from .._analytic.filters import Band
from .._inputs.bands import Limits
from .._inputs.recording import Instance, Picks, Recording, as_recording
from .._inputs.signals import silence_lacking, warn_if_flat, warn_if_mains
from .._inputs.spans import During
from .._parallel import run_tasks
from .._typing import Verbose
from .measures import LEVEL, Measures, Sums, measure, sum_piece
from .pieces import Piece, cut_pieces, parse_band_pair

_TASK_SIZE = 2**19  # samples
_FEWEST_CYCLES = 30
_MOST_PEAK_TROUGH = 0.2
_MOST_RISE_DECAY = 0.25
_LEAST_LOCKING = 0.1  # long recordings make even a trace of locking significant


@mne.verbose
def check_waveform(
    inst: Instance,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    sfreq: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Check whether coupling within each channel could be a matter of wave shape.

    A sharp slow wave has harmonics, whose amplitude follows its phase with no second
    rhythm involved :footcite:p:`Kramer2008,Aru2015`. No surrogate test can tell.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        The data, as in :func:`compute_pac`, before any band-pass filter.
    phase_band, amp_band : tuple of float
        The edges of the slow and the fast band, in Hz.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions. It is
        cut after filtering; see :ref:`during`.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    n_jobs : int | None
        The number of cores to use, as in joblib. It does not change the result.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    verdicts : pandas.DataFrame
        A row for each channel, with these columns:

        ``channel``, ``suspect``, ``reason``
            The name, whether any check failed, and why in words.
        ``peak_freq``, ``peak_height``
            The highest spectral peak in the phase band, in Hz, and its height above
            the background in dB. Under 3 dB is suspect: there is no rhythm.
        ``peak_trough_asymmetry``, ``rise_decay_asymmetry``
            How much longer the peak lasts than the trough, and the rise than the decay,
            as fractions of the mean cycle. A sinusoid gives 0. Values beyond ±0.2 and
            ±0.25, respectively, are suspect.
        ``harmonic_locking``, ``harmonic_pvalue``
            How tightly the fast band's own phase follows harmonics of the slow wave,
            from 0 to 1, and its p-value, corrected over harmonics but not over
            channels. At least 0.1 with p < 0.01 is suspect.
        ``n_cycles``
            The number of slow cycles. Fewer than 30 rule nothing out, and are suspect.

    See Also
    --------
    mne_pac.viz.plot_waveform : The waveform behind a verdict.

    Notes
    -----
    ``suspect`` calls for a look; it does not show that the coupling is spurious, since
    a sharp wave can also modulate a real rhythm. Nor is a pass a proof: a sharp wave
    that is buried in the background can give significant coupling and pass
    (:ref:`validation-waveform`). :ref:`waveform` defines the measures.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A sawtooth has fast power in every cycle, although it is only one rhythm.

    >>> import numpy as np
    >>> from mne_pac import check_waveform
    >>> times = np.arange(10_000) / 500
    >>> noise = np.random.default_rng(0).normal(0, 0.1, (2, 10_000))
    >>> data = noise + [np.sin(2 * np.pi * 6 * times), np.mod(6 * times, 1)]
    >>> check_waveform(data, (4, 8), (50, 90), sfreq=500)["suspect"].tolist()
    [False, True]
    """
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    limits = Limits.of(recording, tmin, tmax)
    slow, fast = parse_band_pair(phase_band, amp_band, limits)
    pieces = cut_pieces(recording, slow, tmin, tmax)
    recording = silence_lacking(recording, fast.low)
    sums = _add_up(recording, pieces, slow, fast, n_jobs=n_jobs)
    warn_if_mains(recording, np.arange(len(recording.picks)), np.array([fast]))
    flat = sums.spectrum.max(axis=1) == 0
    warn_if_flat(np.array(recording.names)[flat].tolist(), recording.silent)

    lowest_freq = max(limits.highpass, 1 / limits.window)
    measures = measure(sums, recording.sfreq, slow, lowest_freq)
    doubts = [
        ["the channel is flat"] if is_flat else list(_doubts(Measures(*row), slow))
        for is_flat, *row in zip(flat, *measures, strict=True)
    ]
    clear = "a rhythm, with no sign of marked asymmetry or of locking to its harmonics"
    return pd.DataFrame(
        {
            "channel": recording.names,
            "suspect": [bool(own) for own in doubts],
            "reason": ["; ".join(own) or clear for own in doubts],
            "peak_freq": measures.peak_freq,
            "peak_height": measures.peak_height,
            "peak_trough_asymmetry": measures.peak_trough,
            "rise_decay_asymmetry": measures.rise_decay,
            "harmonic_locking": measures.harmonic_locking,
            "harmonic_pvalue": measures.harmonic_pvalue,
            "n_cycles": measures.n_cycles.round().astype(int),
        }
    )


def _add_up(
    recording: Recording, pieces: list[Piece], *bands: Band, n_jobs: int | None
) -> Sums:
    """Add up the sums of all pieces, a few channels at a time."""
    n_channels = len(recording.picks)
    n_samples = recording.n_epochs * max(piece.read.length for piece in pieces)
    n_groups = min(-(-n_channels * n_samples // _TASK_SIZE), n_channels)
    groups = np.array_split(np.arange(n_channels), n_groups)
    tasks = (
        (recording.read(group, read), window, keep, recording.sfreq, *bands)
        for group, (read, window, keep) in product(groups, pieces)
    )
    n_tasks = n_groups * len(pieces)
    parts = run_tasks(sum_piece, tasks, n_tasks=n_tasks, n_jobs=n_jobs, label="Cycles")
    totals: dict[int, list[np.ndarray]] = {}
    for number, part in enumerate(parts):
        total = totals.setdefault(number // len(pieces), [0 * field for field in part])
        for running, field in zip(total, part, strict=True):
            running += field
    return Sums(*map(np.concatenate, zip(*totals.values(), strict=True)))


def _doubts(channel: Measures, band: Band) -> Iterator[str]:
    """Put into words each check that one channel fails."""
    if not channel.has_peak:
        yield f"no spectral peak at {band.low:g} to {band.high:g} Hz"
    if channel.harmonic_pvalue < LEVEL and channel.harmonic_locking >= _LEAST_LOCKING:
        yield "the fast activity is phase-locked to harmonics of the slow wave"
    if abs(channel.peak_trough) > _MOST_PEAK_TROUGH:
        sharp, blunt = ("peaks", "troughs")[:: 1 if channel.peak_trough < 0 else -1]
        yield f"asymmetric waveform: its {sharp} are sharper than its {blunt}"
    if abs(channel.rise_decay) > _MOST_RISE_DECAY:
        steep, gentle = ("rise", "decay")[:: 1 if channel.rise_decay < 0 else -1]
        yield f"asymmetric waveform: its {steep} is steeper than its {gentle}"
    if channel.n_cycles < _FEWEST_CYCLES:
        yield f"too few slow cycles ({channel.n_cycles:.0f}) to rule out sharp waves"
