"""One view of Raw, Epochs and arrays: picked channels and clean stretches."""

from bisect import bisect_right
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import ArrayLike

from .._checks import check_number, listing, logger, warn
from .._typing import Array, Positions, Real
from .arrays import as_time_courses
from .epochs import good_epochs, warn_if_unprojected, without_broken
from .picks import Picks as Picks
from .picks import is_list, pending_projectors, resolve_picks
from .privacy import essential_info
from .spans import (
    During,
    Span,
    annotated_spans,
    clean_spans,
    joined_runs,
    parse_during,
    total_length,
)
from .spectra import cliffs, decibels, escaped_lowpass, gain_ratio

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | ArrayLike

ENOUGH_EPOCHS = 10  # for surrogates that pair one epoch with another
_SAMPLE_SECONDS = 4  # of data, from which the spectra are judged
_MOST_GAIN = 1.7  # between joined runs; one person's runs differed by up to 1.4
# Rounding error is about 1e-15 of a constant. Once a high-pass has taken the constant
# away, only its size gives it away: no recording in SI units is so small.
_ROUNDING, _TINY, _TINY_VOLTS = 1e-13, 1e-17, 1e-14


@dataclass(frozen=True, eq=False)
class Recording:
    """The picked channels of a recording, read on demand.

    Continuous data count as one epoch, so that every reader sees the same shape.
    """

    source: Any  # Raw, Epochs, or an array (n_epochs, n_channels, n_times)
    picks: Positions  # the picked channels' positions in the source
    info: mne.Info  # of the picked channels
    epoched: bool
    n_epochs: int
    n_times: int
    first_time: float  # of sample 0, on the object's own time axis
    spans: tuple[Span, ...]  # the stretches between BAD spans and joins
    _: KW_ONLY
    during: tuple[str, ...] = ()  # the descriptions of the annotations asked for
    periods: tuple[Span, ...] = ()  # the time under them; filters may reach beyond it
    trials: bool = False  # whether the spans are trials of unequal lengths
    listed: bool = False  # whether the user listed the picked channels one by one
    dropped: tuple[int, ...] = ()  # the user's epochs that are left out, by position
    lowpasses: Real | None = None  # each channel's own, unless the header's holds
    silent: tuple[str, ...] = ()  # the channels that are read as zeros
    fitted: bool = False  # whether an estimator has checked such data already

    @property
    def names(self) -> list[str]:
        """The picked channels' names."""
        return list(self.info["ch_names"])

    @property
    def sfreq(self) -> float:
        """The sampling rate, in Hz."""
        return float(self.info["sfreq"])

    @property
    def times(self) -> Real:
        """The time of each sample, in seconds."""
        return self.first_time + np.arange(self.n_times) / self.sfreq

    @property
    def settings(self) -> dict[str, Any]:
        """What a result records of how its time was chosen."""
        dropped = {"dropped_epochs": sorted(self.dropped)} if self.dropped else {}
        return {"during": list(self.during) or None, **dropped}

    @property
    def epoch_numbers(self) -> Positions:
        """Each epoch's position in the object that the user passed."""
        return np.delete(
            np.arange(self.n_epochs + len(self.dropped)), self.dropped or []
        )

    def counted(self, window: Span, within: Span | None = None) -> list[Span]:
        """List the clean time that was asked for, by ``window`` and by ``during``.

        With ``within``, only the part of it that lies in that clean stretch.
        """
        if within is None:
            return [own for span in self.spans for own in self.counted(window, span)]
        whole = within.overlap(window)
        first = bisect_right(self.periods, whole.start, key=lambda span: span.stop)
        last = bisect_right(self.periods, whole.stop, key=lambda span: span.start)
        parts = map(
            whole.overlap, self.periods[first:last] if self.periods else [whole]
        )
        return [part for part in parts if part.length]

    def period_around(self, keep: Span, window: Span) -> Span:
        """Find the unbroken time that was asked for, and that holds some samples."""
        if not self.periods:
            return window
        after = bisect_right(self.periods, keep.start, key=lambda span: span.start)
        return self.periods[after - 1].overlap(window)

    def epoch_labels(self) -> dict[str, Any]:
        """Copy the epochs' events, event_id and metadata, where there are any."""
        names = ("events", "event_id", "metadata")
        return {name: deepcopy(getattr(self.source, name, None)) for name in names}

    def window(self, tmin: float | None, tmax: float | None) -> Span:
        """Find the samples from ``tmin`` to ``tmax``, both included."""
        if self.trials and (tmin is not None or tmax is not None):
            raise ValueError(
                "Trials of unequal length have no common time axis for tmin, tmax or a "
                "baseline. Cut each trial yourself, or crop them to one length."
            )
        start = 0 if tmin is None else self._index("tmin", tmin)
        stop = self.n_times if tmax is None else self._index("tmax", tmax) + 1
        stop = min(stop, self.n_times)
        if stop - start < 2:
            raise ValueError(f"tmin ({tmin}) must come before tmax ({tmax}).")
        return Span(start, stop)

    def _index(self, name: str, time: float) -> int:
        sample = round((check_number(name, time) - self.first_time) * self.sfreq)
        # One past the end is allowed: tmax=2 is natural for 2 s of data.
        if not 0 <= sample <= self.n_times:
            last = self.first_time + (self.n_times - 1) / self.sfreq
            raise ValueError(
                f"{name}={time:g} s is outside the data. Choose a time from "
                f"{self.first_time:g} to {last:g} s."
            )
        return sample

    def read(
        self,
        channels: ArrayLike | None = None,
        span: Span | None = None,
        epochs: slice = slice(None),
    ) -> Real:
        """Copy out ``(n_epochs, n_channels, n_times)``, checked to be finite.

        ``channels`` are positions among the picked channels. None is all of them,
        and for ``span`` the whole time axis, BAD spans included. A signal that varies
        by no more than rounding error is returned as a constant.
        """
        chosen = np.arange(len(self.picks)) if channels is None else np.array(channels)
        span = span or Span(0, self.n_times)
        data = self._get(chosen, span, epochs, verbose=False)
        if np.iscomplexobj(data):
            raise TypeError(
                "The data are complex. Pass the real signal, before any Hilbert or "
                "wavelet transform."
            )
        data = data.astype(np.float64, copy=False)
        if not np.isfinite(data).all():
            epoch, channel, sample = np.argwhere(~np.isfinite(data))[0]
            epoch += epochs.start or 0
            raise ValueError(self._not_finite(epoch, chosen[channel], span[0] + sample))
        self._level_rounding(data, chosen)
        if self.silent:
            data[:, np.isin(np.array(self.names)[chosen], self.silent)] = 0
        return data

    def _get(self, channels: Array, span: Span, epochs: slice, verbose: Any) -> Any:
        picks, (start, stop) = self.picks[channels], span
        if isinstance(self.source, mne.io.BaseRaw):
            return self.source.get_data(picks, start, stop, verbose=verbose)[np.newaxis]
        if isinstance(self.source, mne.BaseEpochs):
            return self.source.get_data(picks, epochs, verbose=verbose)[..., start:stop]
        return self.source[epochs, picks, start:stop]

    def _level_rounding(self, data: Real, channels: Array) -> None:
        # A few samples are enough to clear nearly every signal, and cost no time.
        some = data[..., :: max(data.shape[-1] // 8, 1)]
        spread = abs(some - some[..., :1]).max(axis=-1)
        relative = _ROUNDING * abs(some[..., 0])
        for at in map(tuple, np.argwhere(spread <= relative + _TINY_VOLTS)):
            in_volts = self.info["chs"][channels[at[1]]]["unit"] == FIFF.FIFF_UNIT_V
            tiny = _TINY_VOLTS if in_volts and self.info["highpass"] else _TINY
            if np.ptp(data[at]) <= relative[at] + tiny and data.shape[-1] > 16:
                # Rounded, so that each piece of a channel gives the same constant.
                level = data[at][0]
                data[at] = float(f"{level:.9g}") if abs(level) > 100 * tiny else 0

    def sample(self, n_times: int, most: int = 0, among: Array | None = None) -> Real:
        """Read about ``n_times`` samples for a check, with any NaN as zero.

        They come from the middle of the longest stretch, or from a few epochs. With
        ``most``, only so many channels are read, spread over those in ``among``.
        """
        channels = np.arange(len(self.picks)) if among is None else among
        channels = channels[:: -(-len(channels) // most) if most else 1]
        longest = max(self.counted(Span(0, self.n_times)), key=lambda span: span.length)
        start = longest.start + max(longest.length - n_times, 0) // 2
        span = Span(start, start + n_times).overlap(longest)
        few = slice(None, None, -(-self.n_epochs * span.length // n_times))
        data = self._get(channels, span, few, verbose="error")
        return np.where(np.isfinite(data), data.real, 0.0)

    def _not_finite(self, epoch: int, channel: int, sample: int) -> str:
        if self.trials:
            epoch = bisect_right(self.spans, sample, key=lambda span: span.stop)
            sample -= self.spans[epoch].start
        elif self.dropped and len(self.source) == self.n_epochs:
            epoch = self.epoch_numbers[epoch]
        where = f"in epoch {epoch}, " if self.epoched or self.trials else ""
        remedy = "Drop the epoch" if where else "Annotate the span as BAD"
        return (
            f"Channel {self.names[channel]!r} holds NaN or infinity {where}at "
            f"{self.first_time + sample / self.sfreq:.3f} s. {remedy}, or leave the "
            "channel out."
        )


def as_recording(
    inst: Instance,
    *,
    picks: Picks = None,
    sfreq: float | None = None,
    first_time: float = 0.0,
    during: During = None,
) -> Recording:
    """Wrap Raw, Epochs or an array, and put right what would give wrong numbers.

    The caller's object is neither loaded nor changed.
    """
    if (names := parse_during(during)) and not isinstance(inst, mne.io.BaseRaw):
        raise ValueError(
            f"during needs the annotations of a Raw, and got {type(inst).__name__}. "
            "Pass the Raw, or leave during out and select epochs, as in epochs['rest']."
        )
    recording = wrap(inst, picks, sfreq, first_time)
    if isinstance(inst, mne.BaseEpochs):
        warn_if_unprojected(inst.info, recording.names)
        source, dropped = without_broken(recording.source)
        return with_lowpasses(
            replace(recording, source=source, n_epochs=len(source), dropped=dropped)
        )
    if not isinstance(inst, mne.io.BaseRaw):
        return with_lowpasses(recording)
    if pending := pending_projectors(inst.info, recording.names):
        logger.info(
            f"Applying the projectors {listing(pending)} to a copy of the data."
        )
        source = inst.copy().apply_proj(verbose=False)
        info = essential_info(
            mne.pick_info(source.info, recording.picks, verbose=False)
        )
        recording = replace(recording, source=source, info=info)
    recording = with_lowpasses(_only_during(recording, names) if names else recording)
    _warn_of_gains(recording)
    return recording


def wrap(
    inst: Instance, picks: Picks, sfreq: float | None, first_time: float = 0.0
) -> Recording:
    """Note the channels and times of Raw, Epochs or an array, without reading them."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        return _from_array(inst, picks, sfreq, first_time)
    if sfreq is not None and sfreq != inst.info["sfreq"]:
        raise ValueError(
            f"sfreq={sfreq} is for arrays, and this {type(inst).__name__} is sampled "
            f"at {inst.info['sfreq']:g} Hz. Leave sfreq out, or resample first."
        )
    chosen = resolve_picks(inst.info, picks)
    info = essential_info(mne.pick_info(inst.info, chosen, verbose=False))
    if isinstance(inst, mne.io.BaseRaw):
        spans = clean_spans(inst, info["ch_names"])
        axes = False, 1, int(inst.n_times), 0.0, spans
    else:
        inst, n_times = good_epochs(inst), len(inst.times)
        axes = True, len(inst), n_times, float(inst.tmin), (Span(0, n_times),)
    return Recording(inst, chosen, info, *axes, listed=is_list(picks, inst.ch_names))


def _from_array(
    inst: Any, picks: Picks, sfreq: float | None, first_time: float
) -> Recording:
    data, sfreq, first_time, trials = as_time_courses(inst, sfreq, first_time)
    epoched = data.ndim == 3
    data = data.reshape((1,) * (3 - data.ndim) + data.shape)
    n_epochs, n_channels, n_times = data.shape
    info = mne.create_info(n_channels, sfreq)
    chosen = resolve_picks(info, picks)
    if picks is not None:
        info = mne.pick_info(info, chosen, verbose=False)
    axes = epoched, n_epochs, n_times, first_time, trials or (Span(0, n_times),)
    return Recording(data, chosen, info, *axes, trials=bool(trials), listed=True)


def with_lowpasses(recording: Recording) -> Recording:
    """Find from their spectra up to which frequency each channel holds a signal."""
    source, sfreq = recording.source, recording.sfreq
    n_segment = max(round(sfreq), 128)
    data = recording.sample(_SAMPLE_SECONDS * n_segment)
    if (n_segment := min(n_segment, data.shape[-1])) < 64:
        return recording
    spectra, step = decibels(data, n_segment), sfreq / n_segment
    files = getattr(source, "filenames", None) or [None]
    from_edf = str(files[0]).lower().endswith((".edf", ".bdf", ".gdf"))
    ends = cliffs(spectra, step, from_edf=from_edf)
    header = min(recording.info["lowpass"] or np.inf, sfreq / 2)
    escaped = escaped_lowpass(spectra, step, recording.info)
    if not escaped.any() and (ends >= header - 4 * step).all():
        return recording
    if from_edf and not source.preload and (ends < header).any():
        # MNE upsamples each piece that it reads on its own, and garbles it.
        logger.info("Loading a copy of the data, whose channels differ in their rates.")
        return with_lowpasses(replace(recording, source=source.copy().load_data()))
    lowpasses = np.minimum(ends, np.where(escaped, sfreq / 2, header))
    return replace(recording, lowpasses=lowpasses)


def _warn_of_gains(recording: Recording) -> None:
    """Compare the longest runs of a Raw that was joined from several."""
    raw, sfreq = recording.source, recording.sfreq
    if len(recording.spans) < 2:
        return
    runs = [
        max(counted, key=lambda span: span.length)
        for run in joined_runs(raw)
        if (counted := recording.counted(run))
    ]
    runs = [run for run in runs if run.length >= max(5 * sfreq, 160)]
    if len(runs) < 2:
        return
    longest = sorted(runs, key=lambda run: -run.length)[:12]
    n_times = max(round(16 * sfreq), 160)
    samples = [replace(recording, spans=(run,)).sample(n_times, 8) for run in longest]
    if (ratio := gain_ratio([sample[0] for sample in samples])) > _MOST_GAIN:
        warn(
            f"The runs that were joined into this Raw differ in gain, by a factor of "
            f"{ratio:.1f}. The louder ones then dominate, and normalised indices come "
            "out too low. Scale each run before joining them, or give pac_connectivity "
            "the list of runs."
        )


def _only_during(recording: Recording, names: tuple[str, ...]) -> Recording:
    periods = annotated_spans(recording.source, names)
    recording = replace(recording, during=names, periods=periods)
    if not (counted := recording.counted(Span(0, recording.n_times))):
        raise ValueError(f"All the time under {listing(names)} is annotated as BAD.")
    logger.info(
        f"Using the {total_length(counted) / recording.sfreq:,.1f} s under "
        f"{listing(names)}, in {len(counted)} stretch(es)."
    )
    return recording


def without_transients(
    recording: Recording, window: Span, n_edge: int, n_least: int
) -> tuple[list[Span], list[Span]]:
    """Cut ``n_edge`` samples off each stretch's ends, and drop the shortest ones.

    Returns the samples to read and those to keep. Where most of the data lie in short
    stretches, each loses only a quarter at either end. The periods of ``during`` are
    read with the data around them, so they lose nothing at their own ends.
    """
    spans = [span for span in recording.spans if recording.counted(window, span)]
    usable = [span for span in spans if span.length >= n_least]
    long = [span for span in usable if span.length >= n_least + 2 * n_edge]
    mostly_long = 2 * total_length(long) >= total_length(usable)
    reads, keeps, n_used = [], [], 0
    for span in long if mostly_long else usable:
        cut = n_edge if mostly_long else min(n_edge, span.length // 4)
        settled = recording.counted(window, Span(span.start + cut, span.stop - cut))
        own = [keep for keep in settled if keep.length > 1]
        reads += [Span(a - 2 * n_edge, b + 2 * n_edge).overlap(span) for a, b in own]
        keeps += own
        n_used += bool(own)
    if not keeps:
        raise ValueError(
            f"The filters need {n_edge / recording.sfreq:.3g} s to settle at each end "
            "of the clean data, which leaves nothing from tmin to tmax. Widen the "
            "window."
        )
    if n_dropped := len(spans) - n_used:
        logger.info(f"Dropped {n_dropped} scrap(s) too short to filter.")
    return reads, keeps
