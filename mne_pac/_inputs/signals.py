"""Reading channels into single precision, and noticing what is wrong with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._analytic.frames import Whitening
from .._checks import listing, warn
from .._typing import Array
from .recording import Recording
from .spans import Span

_CHUNK = 2**22  # samples held in double precision at a time
_RUN = 256  # samples
_MAINS_RATIO = 10  # of a line's power to that around it


@dataclass(frozen=True, eq=False)
class Signals:
    """The channels on one side of a task, scaled to values of about 1."""

    stretches: list[Array]  # each (n_channels, n_epochs, n_times), in float32
    scales: Array  # (n_outputs,): what an amplitude of 1 is in signal units
    whitening: Whitening | None = None

    def select(self, channels: Array) -> "Signals":
        """Keep some channels. Whitened ones are mixtures, so they need all the data."""
        if self.whitening is None:
            stretches = [stretch[channels] for stretch in self.stretches]
            return Signals(stretches, self.scales[channels])
        whitening = {band: matrix[channels] for band, matrix in self.whitening.items()}
        return Signals(self.stretches, self.scales[channels], whitening)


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
    scales = np.array([_typical_step(own) for own in zip(*parts, strict=True)])
    if rescale:
        gains = (1 / np.where(scales > 0, scales, 1)).astype(np.float32)
        for part in parts:
            part *= gains[:, np.newaxis, np.newaxis]
    return Signals(parts, scales)


def _typical_step(stretches: Sequence[Array]) -> float:
    """Take the median, over short runs of samples that move, of their mean step."""
    means = []
    for data in stretches:
        steps = np.abs(np.diff(data))
        length = min(_RUN, steps.shape[-1])
        runs = np.add.reduceat(steps, range(0, steps.shape[-1], length), axis=-1)
        means.append(runs[runs > 0] / length)
    moving = np.concatenate(means)
    return float(np.median(moving)) if moving.size else 0.0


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


def warn_if_flat(names: Sequence[str]) -> None:
    """Warn of channels that have no signal."""
    if names:
        warn(
            f"The channel(s) {listing(names)} are flat, so their values are NaN. Add "
            "them to info['bads'] to leave them out."
        )


def warn_if_mains(recording: Recording, channels: Array, bands: Array) -> None:
    """Warn when one of the bands, ``(n_bands, 2)``, holds a mains line still there."""
    line_freq = recording.info["line_freq"]
    if not line_freq:
        return
    lines = np.arange(line_freq, bands.max() + 1e-9, line_freq)[:, np.newaxis]
    lines = lines[((bands[:, 0] <= lines) & (lines <= bands[:, 1])).any(axis=1), 0]
    if not len(lines):
        return
    start, stop = max(recording.spans, key=lambda span: span.length)
    sample = Span(start, min(stop, start + round(60 * recording.sfreq)))
    some = channels[:: -(-len(channels) // 32)]
    (data,) = read_signals(recording, some, [sample]).stretches
    n_segment = min(round(2 * recording.sfreq), sample.length)
    segments = data[..., : sample.length // n_segment * n_segment]
    segments = segments.reshape(len(some), -1, n_segment) * np.hanning(n_segment)
    power = np.mean(np.abs(fft.rfft(segments)) ** 2, axis=1)
    freqs = fft.rfftfreq(n_segment, 1 / recording.sfreq)
    for line in lines:
        distance = abs(freqs - line)
        around = np.median(power[:, distance <= max(10, 4 * freqs[1])], axis=1)
        if (power[:, distance.argmin()] > _MAINS_RATIO * around).any():
            warn(
                f"An amplitude band holds the mains line at {line:g} Hz, which "
                "distorts the envelope. Remove it with notch_filter, or keep the bands "
                "clear of it."
            )
            return
