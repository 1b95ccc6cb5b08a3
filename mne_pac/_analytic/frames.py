"""Stretches of signal, cut into overlapping frames and Fourier-transformed once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from .._typing import Array
from .filters import Band, Design, band_gain, edge_taper, extend

Whitening = Mapping[Band, NDArray[np.float32]]  # per band, (n_outputs, n_channels)

_SPARE_BINS = 4  # for the front ends, which round their frequencies outwards


class FrameShape(NamedTuple):
    """How a front end wants its frames, in seconds."""

    core: float  # the part of a frame that is kept
    margin: float  # on either side of the core
    taper: float  # the part of the margin that fades out
    whole: float  # a stretch up to this long is one frame


class Framing(NamedTuple):
    """Where the frames of one stretch lie, in samples. Their cores tile a span."""

    start: int
    stop: int
    core: int
    margin: int
    taper: int
    n_fft: int

    @classmethod
    def plan(
        cls, start: int, stop: int, shape: FrameShape, sfreq: float, multiple: int
    ) -> "Framing":
        """Cover ``start:stop`` with frames whose parts all divide by ``multiple``."""

        def round_up(n_samples: float) -> int:
            return int(np.ceil(n_samples / multiple)) * multiple

        length = stop - start
        is_whole = length <= shape.whole * sfreq
        n_frames = 1 if is_whole else int(np.ceil(length / (shape.core * sfreq)))
        core, margin = round_up(length / n_frames), round_up(shape.margin * sfreq)
        n_fft = multiple * fft.next_fast_len((core + 2 * margin) // multiple, real=True)
        return cls(start, stop, core, margin, int(shape.taper * sfreq), n_fft)

    @property
    def n_frames(self) -> int:
        """The number of frames."""
        return -(-(self.stop - self.start) // self.core)

    def n_bins(self, highest: float) -> int:
        """Count the bins up to a share of the sampling rate, and a few to spare."""
        return min(int(highest * self.n_fft) + _SPARE_BINS, self.n_fft // 2) + 1

    def transform(self, data: Array, *, mirror: bool) -> Array:
        """Turn ``(..., n_times)`` into analytic spectra ``(..., n_frames, n_bins)``.

        Beyond its ends, the stretch is mirrored, or else detrended and zero.
        """
        first = self.start - self.margin
        last = first + (self.n_frames - 1) * self.core + self.n_fft
        missing = (max(-first, 0), max(last - data.shape[-1], 0))
        data = data[..., max(first, 0) : last]
        padded = extend(data if mirror else _detrend(data), *missing, mirror=mirror)
        if self.n_frames == 1:  # zeros add no trend
            frames = (_detrend(padded) if mirror else padded)[..., np.newaxis, :]
        else:
            sliding = sliding_window_view(padded, self.n_fft, axis=-1)
            frames = _detrend(sliding[..., :: self.core, :])
        frames *= edge_taper(self.n_fft, self.taper) * (2 / self.n_fft)
        return fft.rfft(frames)

    def cores(self, frames: Array) -> Array:
        """Drop the margins of ``(..., n_out)``, sampled at any reduced rate."""
        decim = self.n_fft // frames.shape[-1]
        return frames[..., self.margin // decim : (self.margin + self.core) // decim]


@dataclass(frozen=True, eq=False)
class Spectra:
    """The analytic spectra of one stretch's frames."""

    values: Array  # (n_channels, n_epochs, n_frames, n_bins), up to some frequency
    framing: Framing
    sfreq: float
    whitening: Whitening | None

    @property
    def resolution(self) -> float:
        """The distance between bins, in Hz."""
        return self.sfreq / self.framing.n_fft

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of channels (after any whitening), epochs and frames."""
        rows = next(iter(self.whitening.values())) if self.whitening else self.values
        return (len(rows), *self.values.shape[1:3])

    def select(self, channels: Array | slice) -> "Spectra":
        """Keep some channels. Whitened ones are mixtures, so they need all the data."""
        if self.whitening is None:
            return replace(self, values=self.values[channels])
        whitening = {band: matrix[channels] for band, matrix in self.whitening.items()}
        return replace(self, whitening=whitening)

    def take(self, start: int, stop: int, band: Band) -> Array:
        """Get the bins ``start:stop``, whitened for ``band``; zero where none exist."""
        low, high = max(start, 1), min(stop, (self.framing.n_fft + 1) // 2)
        bins = self.values[..., low:high]
        if self.whitening is not None:
            matrix = self.whitening[band]
            parts = np.moveaxis(bins.view(np.float32), 0, -2)
            bins = np.empty((len(matrix), *bins.shape[1:]), np.complex64)
            # Frame by frame, the bins of all channels need no copy.
            np.matmul(matrix, parts, out=np.moveaxis(bins.view(np.float32), 0, -2))
        if (low, high) == (start, stop):
            return bins
        return np.pad(bins, [(0, 0)] * 3 + [(low - start, stop - high)])

    def passed(self, band: Band, design: Design) -> tuple[Array, Array, int]:
        """Get the bins that a filter passes, their gains, and the first's number."""
        first, gain = band_gain(design, band, self.framing.n_fft, self.sfreq)
        return self.take(first, first + len(gain), band), gain + 0j, first

    def filtered(self, band: Band, design: Design) -> tuple[Array, int]:
        """Apply a band's filter, giving its bins and the first one's number."""
        bins, gain, first = self.passed(band, design)
        return bins * gain, first


def _detrend(data: Array) -> Array:
    rows, basis = data.reshape(-1, data.shape[-1]), _lines(data.shape[-1])
    trend = (rows @ basis.T) @ basis
    return np.subtract(rows, trend, out=trend).reshape(data.shape)


@lru_cache(maxsize=4)
def _lines(n_times: int) -> Array:
    """Make an orthonormal constant and slope."""
    basis = np.stack([np.ones(n_times), np.linspace(-1, 1, n_times)])
    return (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(np.float32)
