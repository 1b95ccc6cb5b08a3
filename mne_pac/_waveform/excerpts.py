"""A recording in excerpts of bounded length, and their signals in each band."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np
from scipy import fft

from .._analytic.filters import Band, Design, band_gain, edge_taper, extend, invert_band
from .._inputs.names import electrode, non_brain_channels
from .._inputs.recording import Recording
from .._inputs.spans import Span
from .._typing import Array, Positions

Spans = Sequence[tuple[int, int]]

_NEAR_EYES = {"fp1", "fpz", "fp2", "af7", "af8", "f7", "f8"}
_WITNESSES = ("eog", "ecg", "emg")


class Part(NamedTuple):
    """Epochs and samples that can be filtered together, and the samples that count."""

    epochs: slice
    read: Span
    keep: Span


class Channels(NamedTuple):
    """The channels that are read: analysed ones, then witnesses of artefacts."""

    picked: Positions  # among the recording's picked channels
    witnesses: Positions  # among all channels of its source
    kinds: Array  # for both: "eog" (frontal electrodes too), "ecg", "emg" or ""


def near_eyes(recording: Recording) -> Positions:
    """Find the picked electrodes that see the eyes best."""
    channels = zip(recording.names, recording.info.get_channel_types(), strict=True)
    return np.flatnonzero(
        [
            kind == "eeg" and electrode(name).split("-")[0] in _NEAR_EYES
            for name, kind in channels
        ]
    )


def choose_channels(recording: Recording, needed: Positions) -> Channels:
    """Add to the channels that are ``needed`` those which tell of artefacts."""
    frontal = near_eyes(recording)
    witnesses = dict.fromkeys(recording.picks[np.setdiff1d(frontal, needed)], "eog")
    if isinstance(recording.source, mne.io.BaseRaw | mne.BaseEpochs):
        info = recording.source.info
        types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
        for name, kind in non_brain_channels(info).items():
            # Who picks a channel that is typed as EMG, say, means to study it.
            studied = types[name] == kind and name in recording.names
            if kind in _WITNESSES and not studied and name not in info["bads"]:
                witnesses[info["ch_names"].index(name)] = kind
    kinds = [*np.where(np.isin(needed, frontal), "eog", ""), *witnesses.values()]
    return Channels(needed, np.array(list(witnesses), np.intp), np.array(kinds))


def cut_excerpts(
    recording: Recording, reads: Spans, keeps: Spans, length: int, margin: int
) -> list[list[Part]]:
    """Split long stretches, and gather short ones, to about ``length`` samples."""
    parts = []
    for read, (start, stop) in zip(reads, keeps, strict=True):
        n_parts = max(recording.n_epochs * (stop - start) // length, 1)
        n_groups = min(n_parts, recording.n_epochs)
        epochs = np.linspace(0, recording.n_epochs, n_groups + 1, dtype=int).tolist()
        ends = np.linspace(start, stop, n_parts // n_groups + 1, dtype=int).tolist()
        for group in pairwise(epochs):
            for first, last in pairwise(ends):
                around = Span(first - margin, last + margin).overlap(Span(*read))
                parts.append(Part(slice(*group), around, Span(first, last)))
    excerpts: list[list[Part]] = []
    filled = length
    for part in parts:
        if filled >= 0.75 * length:
            excerpts.append([])
            filled = 0
        excerpts[-1].append(part)
        filled += (part.epochs.stop - part.epochs.start) * part.keep.length
    return excerpts


def read_part(recording: Recording, channels: Channels, part: Part) -> Array:
    """Read a part of an excerpt, as ``(n_epochs, n_channels, n_times)``."""
    data = recording.read(channels.picked, part.read, part.epochs)
    if not len(picks := channels.witnesses):
        return data
    if recording.epoched:
        whole = recording.source.get_data(picks, part.epochs, verbose=False)
        more = whole[..., slice(*part.read)]
    else:
        more = recording.source.get_data(picks, *part.read, verbose=False)[np.newaxis]
    # A gap in a channel that is not analysed must not stop the analysis.
    return np.concatenate([data, np.nan_to_num(more, posinf=0, neginf=0)], axis=1)


class Excerpt:
    """The spectra of an excerpt's parts, from which any band's signal follows."""

    def __init__(
        self,
        arrays: list[Array],
        parts: list[Part],
        scales: Array,
        sfreq: float,
        decim: int,
        margin: int,
    ) -> None:
        self._sfreq, self._decim, self._spectra = sfreq, decim, []
        margin = -(-margin // decim) * decim
        for data, (_, read, keep) in zip(arrays, parts, strict=True):
            # Unlike the mean, one sample leaves a constant at exactly zero.
            data = np.subtract(data, data[..., :1], np.empty(data.shape, np.float32))
            data -= data.mean(axis=-1, keepdims=True)
            data *= (1 / scales[:, np.newaxis]).astype(np.float32)
            n_kept = -(-keep.length // decim)
            n_fft = decim * fft.next_fast_len(n_kept + 2 * margin // decim, real=True)
            before = margin - (keep.start - read.start)
            padded = extend(data.swapaxes(0, 1), before, n_fft - before - read.length)
            padded *= edge_taper(n_fft, margin // 2)
            kept = slice(margin // decim, margin // decim + n_kept)
            self._spectra.append((fft.rfft(padded, norm="forward"), n_fft, kept))

    def analytic(self, band: Band, design: Design) -> Array:
        """Filter into ``(n_channels, n_times)``, with all parts and epochs in a row."""
        signals = []
        for spectrum, n_fft, kept in self._spectra:
            first, gain = band_gain(design, band, n_fft, self._sfreq)
            bins = spectrum[..., first : first + len(gain)] * (2 * gain)
            signal = invert_band(bins, first, n_fft // self._decim)[..., kept]
            signals.append(signal.reshape(len(signal), -1))
        return np.concatenate(signals, axis=-1) if signals[1:] else signals[0]
