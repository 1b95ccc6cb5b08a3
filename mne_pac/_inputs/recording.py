"""One view of Raw, Epochs and arrays: picked channels and clean stretches."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_number, listing, logger
from .._typing import Array, Positions, Real
from .privacy import essential_info
from .spans import (
    During,
    Span,
    annotated_spans,
    clean_spans,
    parse_during,
    total_length,
)

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | ArrayLike
Picks = str | slice | Sequence[str] | Sequence[int] | Array | None

ENOUGH_EPOCHS = 10  # for surrogates that pair one epoch with another
_DATA_TYPES = {"eeg", "csd", "mag", "grad", "seeg", "ecog", "dbs"}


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
        return {"during": list(self.during) or None}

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
        start = 0 if tmin is None else self._sample("tmin", tmin)
        stop = self.n_times if tmax is None else self._sample("tmax", tmax) + 1
        stop = min(stop, self.n_times)
        if stop - start < 2:
            raise ValueError(f"tmin ({tmin}) must come before tmax ({tmax}).")
        return Span(start, stop)

    def _sample(self, name: str, time: float) -> int:
        sample = round((check_number(name, time) - self.first_time) * self.sfreq)
        # One past the end is allowed: tmax=2 is natural for 2 s of data.
        if not 0 <= sample <= self.n_times:
            last = self.first_time + (self.n_times - 1) / self.sfreq
            raise ValueError(
                f"{name}={time:g} s is outside the data. Choose a time from "
                f"{self.first_time:g} to {last:g} s."
            )
        return sample

    def read(self, channels: ArrayLike | None = None, span: Span | None = None) -> Real:
        """Copy out ``(n_epochs, n_channels, n_times)``, checked to be finite.

        ``channels`` are positions among the picked channels. None is all of them,
        and for ``span`` the whole time axis, BAD spans included.
        """
        chosen = np.arange(len(self.picks)) if channels is None else np.array(channels)
        picks, (start, stop) = self.picks[chosen], span or (0, self.n_times)
        if isinstance(self.source, mne.io.BaseRaw):
            data = self.source.get_data(picks, start, stop, verbose=False)[np.newaxis]
        elif isinstance(self.source, mne.BaseEpochs):
            data = self.source.get_data(picks, verbose=False)[..., start:stop]
        else:
            data = self.source[:, picks, start:stop]
        if np.iscomplexobj(data):
            raise TypeError(
                "The data are complex. Pass the real signal, before any Hilbert or "
                "wavelet transform."
            )
        data = data.astype(np.float64, copy=False)
        if not np.isfinite(data).all():
            epoch, channel, sample = np.argwhere(~np.isfinite(data))[0]
            raise ValueError(self._not_finite(epoch, chosen[channel], start + sample))
        return data

    def _not_finite(self, epoch: int, channel: int, sample: int) -> str:
        where = f"in epoch {epoch}, " if self.epoched else ""
        remedy = "Drop the epoch" if self.epoched else "Annotate the span as BAD"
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
    """Wrap Raw, Epochs or an array, without loading or changing it."""
    if (names := parse_during(during)) and not isinstance(inst, mne.io.BaseRaw):
        raise ValueError(
            f"during needs the annotations of a Raw, and got {type(inst).__name__}. "
            "Pass the Raw, or leave during out and select epochs, as in epochs['rest']."
        )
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
        spans, n_times = clean_spans(inst, info["ch_names"]), int(inst.n_times)
        recording = Recording(inst, chosen, info, False, 1, n_times, 0.0, spans)
        return _only_during(recording, names) if names else recording
    inst = good_epochs(inst)
    n_times, first_time = len(inst.times), float(inst.tmin)
    whole = (Span(0, n_times),)
    return Recording(inst, chosen, info, True, len(inst), n_times, first_time, whole)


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


def good_epochs(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Settle which epochs count, without changing the caller's object."""
    if not epochs.preload:  # reading drops bad epochs, so do that on a (light) copy
        epochs = epochs.copy().drop_bad(verbose=False)
    if not len(epochs):
        raise ValueError("No epoch is left. See epochs.drop_log for the reasons.")
    return epochs


def resolve_picks(info: mne.Info, picks: Picks) -> Positions:
    """Turn MNE's ``picks`` into positions. None is the good data channels."""
    if picks is None:
        names = _good_data_channels(info)
    else:
        probe = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose=False)
        names = probe.pick(picks, exclude="bads", verbose=False).ch_names
    position = {name: index for index, name in enumerate(info["ch_names"])}
    return np.array([position[str(name)] for name in names])


def _good_data_channels(info: mne.Info) -> list[str]:
    kinds = info.get_channel_types()
    # Arrays, ICA sources and label time courses have only "misc" channels.
    wanted = _DATA_TYPES if _DATA_TYPES.intersection(kinds) else {"misc"}
    names = [
        name
        for name, kind in zip(info["ch_names"], kinds, strict=True)
        if kind in wanted and name not in info["bads"]
    ]
    if not names:
        raise ValueError(
            f"There is no good data channel among {listing(info['ch_names'])}. Name "
            "the channels in picks, or check their types and info['bads']."
        )
    return names


def _from_array(
    inst: Any, picks: Picks, sfreq: float | None, first_time: float
) -> Recording:
    data = _as_array(inst)
    if sfreq is None:
        raise ValueError("An array needs its sampling rate: pass sfreq, in Hz.")
    epoched = data.ndim == 3
    data = data.reshape((1,) * (3 - data.ndim) + data.shape)
    n_epochs, n_channels, n_times = data.shape
    info = mne.create_info(n_channels, check_number("sfreq", sfreq, above=0))
    chosen = resolve_picks(info, picks)
    if picks is not None:
        info = mne.pick_info(info, chosen, verbose=False)
    whole = (Span(0, n_times),)
    return Recording(data, chosen, info, epoched, n_epochs, n_times, first_time, whole)


def _as_array(inst: Any) -> Array:
    items = list(inst) if isinstance(inst, Iterator) else inst
    if isinstance(items, list | tuple) and items and hasattr(items[0], "info"):
        raise TypeError(
            f"Got a list of {type(items[0]).__name__}. Make one call for each, or join "
            "them with mne.concatenate_raws or mne.concatenate_epochs."
        )
    if np.ma.is_masked(items):
        raise TypeError("Masks are not supported. Use a Raw with BAD annotations.")
    try:
        data = np.asarray(items)
    except ValueError:
        raise ValueError(
            "The time courses differ in shape. Crop them to one length."
        ) from None
    if data.dtype.kind not in "iufc":
        raise TypeError(
            "Expected Raw, Epochs, an array of numbers or a list of label time "
            f"courses, got {type(inst).__name__}."
        )
    if not 1 <= data.ndim <= 3 or not data.size:
        raise ValueError(
            "An array must be (n_times,), (n_channels, n_times) or (n_epochs, "
            f"n_channels, n_times), and not empty. Got shape {data.shape}."
        )
    return data
