"""The components' unfiltered time courses, their spectra, and the verdict on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import welch

from ..._analytic.filters import Band
from ..._inference.evoked import find_response, warn_of_response
from ..._inputs.pairs import Pairs
from ..._inputs.recording import Recording
from ..._inputs.spans import Span
from ..._typing import Mask, Real
from ..._waveform.evidence import Run, gather_evidence
from ..._waveform.excerpts import near_eyes
from ..._waveform.moments import LOWEST_MUSCLE
from ..._waveform.verdict import find_signs, in_words
from .fit import Components, channel_places, filters_for
from .pieces import Piece
from .whitening import mix

_CHUNK = 2**22  # values that are unmixed at a time
_RISING = (
    "The slow source has more power at high frequencies than in its own band, as a "
    "train of spikes has. On the scalp, that is the motor units of a tense muscle. "
    "Remove them with ICA, or leave out the electrodes above that muscle."
)


def course_names(n_components: int) -> list[str]:
    """Name the slow time courses, and then the fast ones."""
    return [f"{end} {n}" for end in ("phase", "amp") for n in range(n_components)]


def unmixing(
    filters: Real, covariances: Real, own: Sequence[str], names: Sequence[str]
) -> Real:
    """Adapt both bands' filters to some channels: ``(2, n_components, n_own)``."""
    places = channel_places(own, names)
    bands = zip(filters, covariances, strict=True)
    return np.array([filters_for(places, *band).T for band in bands])


def spectra(
    pieces: Sequence[Piece], found: Components, names: Sequence[str], freqs: Real
) -> Real:
    """Average the power spectra over pieces, ``(2, n_components, n_freqs)``."""
    powers = []
    for piece in pieces:
        recording = piece.selection()
        rows = np.concatenate(
            unmixing(found.filters, found.covariances, recording.names, names)
        )
        n_fft = min(round(2 * piece.ringing * recording.sfreq), piece.read.length)
        courses = rows @ recording.read(span=piece.read)
        own_freqs, power = welch(courses, recording.sfreq, nperseg=n_fft)
        powers.append([np.interp(freqs, own_freqs, row) for row in power.mean(axis=0)])
    mean = np.average(powers, axis=0, weights=[piece.seconds for piece in pieces])
    return mean.reshape(2, -1, len(freqs))


def judge(
    pieces: Sequence[Piece],
    found: Components,
    names: Sequence[str],
    bands: tuple[Band, Band],
    rising: Mask,
) -> list[str]:
    """Say why each component is suspect: by the signs that edges use, or ``rising``."""
    count = len(found.phases)
    pairs = Pairs(np.arange(count), count + np.arange(count))

    runs = []
    # The pieces of continuous data are one run, and each batch of epochs is another.
    for _, own in groupby(pieces, lambda p: p if p.recording.epoched else p.recording):
        group = list(own)
        recording = _Unmixed.of(group[0].selection(), found, names)
        reads, keeps = [p.read for p in group], [p.keep for p in group]
        runs.append(Run(recording, reads, keeps, pairs))
    with mne.use_log_level("warning"):  # each run would show a progress bar
        evidence = gather_evidence(runs, [bands])
    # A source that couples within itself is a finding here, not a false link.
    signs = find_signs(lambda name: evidence[name].T, between=np.zeros(count, bool))
    words = zip(in_words(signs), rising, strict=True)
    return [reason or _RISING * bool(own) for reason, own in words]


def rises(freqs: Real, slow_spectra: Real, slow: Band, fast: Band) -> Mask:
    """Find slow sources with more power in the fast band, and below it, than in theirs.

    The fit isolates single motor units, which fire too steadily for the edges' signs.
    """

    def level(low: float, high: float) -> Real:
        places = np.linspace(low, high, 20)
        return np.array([np.median(np.interp(places, freqs, x)) for x in slow_spectra])

    above = np.minimum(level(slow.high, fast.low), level(*fast))
    return (above > level(*slow)) & (fast.low >= LOWEST_MUSCLE)


def warn_if_evoked(
    pieces: Sequence[Piece],
    found: Components,
    names: Sequence[str],
    bands: tuple[Band, Band],
    numbers: Mapping[int, int],
) -> None:
    """Warn if one of some components, ``{column: number}``, may be evoked."""
    recording = pieces[0].recording
    batches = [p for p in pieces if p.recording is recording and p.pairs_epochs]
    if not (batches and numbers):
        return
    rows = unmixing(found.filters, found.covariances, recording.names, names)
    signals = [batch.signals(*bands) for batch in batches]
    slow = np.hstack([mix(rows[0], own.slow) for own in signals])
    fast = np.hstack([np.abs(mix(rows[1], own.fast)) for own in signals])
    sfreq, start = signals[0].sfreq, recording.times[batches[0].keep.start]
    for n, number in numbers.items():
        if during := find_response(
            slow[n], fast[n], sfreq, bands[0].centre, slice(None)
        ):
            times = start + np.arange(slow.shape[-1]) / sfreq
            return warn_of_response(f"component {number}", times, during)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Unmixed(Recording):
    """The time courses, computed as they are read, and the electrodes near the eyes."""

    sensors: Recording = field(repr=False)
    rows: Real = field(repr=False)

    @classmethod
    def of(
        cls, sensors: Recording, found: Components, names: Sequence[str]
    ) -> "_Unmixed":
        own = sensors.names
        frontal = near_eyes(sensors)
        rows = np.concatenate(unmixing(found.filters, found.covariances, own, names))
        labels = course_names(len(found.phases)) + [own[index] for index in frontal]
        info = mne.create_info(labels, sensors.sfreq, "eeg")
        fields: dict[str, Any] = vars(sensors) | {
            "info": info,
            "picks": np.r_[np.arange(len(rows)), sensors.picks[frontal]],
        }
        return cls(**fields, sensors=sensors, rows=rows)

    def read(
        self,
        channels: ArrayLike | None = None,
        span: Span | None = None,
        epochs: slice = slice(None),
    ) -> Real:
        rows = self.rows if channels is None else self.rows[np.asarray(channels)]
        return rows @ self.sensors.read(None, span, epochs)


def as_sources(recording: Recording, rows: Real) -> mne.io.RawArray | mne.EpochsArray:
    """Unmix a whole recording into an MNE object, with its annotations or events."""
    inst = recording.source
    info = mne.create_info(course_names(len(rows) // 2), recording.sfreq)
    if isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        # Only this route keeps the filters' edges, which have no public setter.
        described = recording.info.to_json_dict()
        kept = {key: described[key] for key in ("highpass", "lowpass", "line_freq")}
        info = mne.Info.from_json_dict(info.to_json_dict() | kept)
        info.set_meas_date(inst.info["meas_date"])
    if recording.epoched:
        labels, tmin = recording.epoch_labels(), recording.first_time
        options = {"tmin": tmin, "on_missing": "ignore", "verbose": "error"}
        return mne.EpochsArray(rows @ recording.read(), info, **labels, **options)
    if not isinstance(inst, mne.io.BaseRaw):
        return mne.io.RawArray(rows @ recording.read()[0], info, verbose="error")
    data, step = np.zeros((len(rows), recording.n_times)), _CHUNK // rows.shape[1]
    for start in range(0, recording.n_times, step):
        stop = min(start + step, recording.n_times)
        # Not recording.read, which would refuse the NaN that BAD spans may hold.
        data[:, start:stop] = rows @ inst.get_data(recording.picks, start, stop)
    raw = mne.io.RawArray(data, info, inst.first_samp, verbose="error")
    # A mark on a channel that went into the filters now concerns every component.
    used, marks = {inst.ch_names[pick] for pick in recording.picks}, inst.annotations
    marks = marks[
        np.flatnonzero([not own or bool(used & {*own}) for own in marks.ch_names])
    ]
    onsets = marks.onset - inst.first_time
    return raw.set_annotations(
        mne.Annotations(onsets, marks.duration, marks.description), emit_warning=False
    )
