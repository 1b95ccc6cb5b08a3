"""Reading channels into single precision, and noticing what is wrong with them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from .._checks import listing, logger, warn
from .._parallel import in_chunks
from .._typing import Array, Mask
from .recording import Recording
from .spans import Span
from .spectra import decibels, line_heights, roll_off

_CHUNK = 2**22  # samples held in double precision at a time
_RUN = 256  # samples
_MAINS = (50.0, 60.0)  # Hz
_MAINS_RATIO = 10  # of a line's power to that around it


@dataclass(frozen=True, eq=False)
class Signals:
    """Some channels, scaled to values of about 1."""

    stretches: list[Array]  # each (n_channels, n_epochs, n_times), in float32
    scales: Array  # (n_channels,): what an amplitude of 1 is in signal units

    def select(self, channels: Array) -> "Signals":
        """Keep some channels."""
        return Signals([own[channels] for own in self.stretches], self.scales[channels])


def read_signals(
    recording: Recording,
    channels: Array,
    stretches: Sequence[tuple[int, int]],
    *,
    rescale: bool = True,
) -> Signals:
    """Read stretches without their offsets, each channel divided by its scale.

    The scale is the typical step from one sample to the next, which neither a drift
    nor an artefact inflates. A flat channel is exactly zero, with scale 0. Without
    ``rescale``, the values stay in signal units and ``scales`` only reports their size.
    """
    parts = [_read_centred(recording, channels, Span(*span)) for span in stretches]
    scales = _typical_steps(parts)
    if rescale:
        gains = (1 / np.where(scales > 0, scales, 1)).astype(np.float32)
        for part in parts:
            part *= gains[:, np.newaxis, np.newaxis]
    return Signals(parts, scales)


def _typical_steps(stretches: Sequence[Array]) -> Array:
    """Take each channel's median, over short runs that move, of their mean step."""

    def run_means(data: Array) -> Array:
        steps = np.diff(data)
        length = min(_RUN, steps.shape[-1])
        starts = np.arange(0, steps.shape[-1], length)
        runs = np.add.reduceat(np.abs(steps, out=steps), starts, axis=-1)
        return runs.reshape(len(data), -1) / length

    means = np.sort(np.hstack([in_chunks(run_means, data) for data in stretches]))
    # The runs that do not move come first. If all are such, the last one gives 0.
    first, last = np.sum(means == 0, axis=1), means.shape[1] - 1
    middles = np.minimum([(first + last) // 2, (first + last + 1) // 2], last)
    return means[np.arange(len(means)), middles].mean(axis=0).astype(float)


def _read_centred(recording: Recording, channels: Array, span: Span) -> Array:
    signals = np.empty((len(channels), recording.n_epochs, span.length), np.float32)
    step = span.length if recording.epoched else max(_CHUNK // len(channels), 1)
    offset = None
    for start in range(0, span.length, step):
        piece = Span(span.start + start, span.start + start + step).overlap(span)
        data = recording.read(channels, piece).swapaxes(0, 1)
        # The first sample, unlike the mean, leaves a constant at exactly zero.
        offset = data[..., :1].copy() if offset is None else offset
        np.subtract(data, offset, out=signals[..., start : start + step])
    signals -= signals.mean(axis=-1, keepdims=True)
    return signals


def warn_if_flat(names: Sequence[str], silent: Sequence[str] = ()) -> None:
    """Warn of channels that have no signal, unless they were silenced on purpose."""
    if flat := [name for name in names if name not in silent]:
        warn(
            f"The channel(s) {listing(flat)} are flat, so their values are NaN. Add "
            "them to info['bads'] to leave them out."
        )


def lacking(recording: Recording, needs: Array) -> Mask:
    """Mark the frequencies ``(n_channels, ...)`` that their channels lack, and warn."""
    if recording.lowpasses is None:
        return np.zeros(needs.shape, bool)
    mask = (recording.lowpasses + 1e-9 < needs.T).T
    affected = np.flatnonzero(mask.reshape(len(mask), -1).any(axis=1))
    if affected.size and not recording.fitted:
        names = [recording.names[channel] for channel in affected]
        warn(
            f"The channel(s) {listing(names)} hold no signal above "
            f"{recording.lowpasses[affected].max():.3g} Hz: they were "
            "low-passed, or stored at a lower sampling rate. Their values in higher "
            "bands are NaN. Leave them out with picks, or choose lower bands."
        )
    return mask


def silence_lacking(
    recording: Recording, freq: float, channels: Any = slice(None)
) -> Recording:
    """Read the channels that hold nothing up to ``freq`` as flat, which gives NaN."""
    needs = np.zeros(len(recording.picks))
    needs[channels] = freq
    mask = lacking(recording, needs)
    return replace(recording, silent=tuple(compress(recording.names, mask)))


def find_lowpass(recording: Recording) -> float:
    """Find a low-pass in the channels' typical spectrum; infinite if there is none."""
    n_segment = max(round(recording.sfreq), 128)
    data = recording.sample(30 * n_segment, 32)
    live = np.ptp(data, axis=-1).any(axis=0)
    if (n_segment := min(n_segment, data.shape[-1])) < 64 or not live.any():
        return np.inf
    spectra = decibels(data[:, live], n_segment)
    typical = np.median(spectra - spectra.mean(axis=1, keepdims=True), axis=0)
    return roll_off(typical, recording.sfreq / n_segment)


def find_mains(recording: Recording) -> float | None:
    """Find the mains line in the spectrum: 50 Hz, 60 Hz, or None if there is none."""
    sfreq = recording.sfreq
    top = min(recording.info["lowpass"] or np.inf, sfreq / 2)
    lines = np.array([line for line in _MAINS if line < top])
    heights = line_heights(recording.sample(round(60 * sfreq), 32), sfreq, lines)
    found = heights.max(initial=0) > _MAINS_RATIO
    return float(lines[heights.argmax()]) if found else None


def warn_if_mains(recording: Recording, channels: Array, bands: Array) -> None:
    """Warn when one of the bands, ``(n_bands, 2)``, holds a mains line still there.

    Without ``info["line_freq"]`` it is only logged, as a steady rhythm looks the same.
    """
    declared = recording.info["line_freq"]
    if recording.fitted or not (declared or logger.isEnabledFor(logging.INFO)):
        return
    top = bands.max() + 1e-9
    lines = np.arange(declared, top, declared) if declared else np.array(_MAINS)
    inside = (bands[:, :1] <= lines) & (lines <= bands[:, 1:])
    if not len(lines := lines[inside.any(axis=0)]):
        return
    most, seconds = (32, 60) if declared else (8, 8)
    data = recording.sample(round(seconds * recording.sfreq), most, channels)
    heights = line_heights(data, recording.sfreq, lines)
    if (found := lines[heights > _MAINS_RATIO]).size and declared:
        warn(
            f"An amplitude band holds the mains line at {found[0]:g} Hz, which "
            "distorts the envelope. Remove it with notch_filter, or keep the bands "
            "clear of it."
        )
    elif found.size:
        logger.info(
            f"An amplitude band holds a narrow peak at {lines[heights.argmax()]:g} Hz. "
            "If that is the mains line, it distorts the envelope: remove it with "
            "notch_filter."
        )
