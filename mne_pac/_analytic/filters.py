"""Zero-phase band-pass filters as frequency responses, and their analytic signals."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._typing import Array


class Band(NamedTuple):
    """A pass band, in Hz."""

    low: float
    high: float

    @classmethod
    def around(cls, centre: float, width: float) -> "Band":
        """Make the band of a given centre and full width."""
        return cls(float(centre - width / 2), float(centre + width / 2))

    @property
    def centre(self) -> float:
        """The middle frequency."""
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        """The full width."""
        return self.high - self.low


class Response(NamedTuple):
    """A filter: its gain at any frequencies, and the band outside which it is zero."""

    gain: Callable[[Array], Array]
    support: Band


Design = Callable[[Band], Response]


@lru_cache(maxsize=512)
def flat(band: Band) -> Response:
    """Pass the whole band unchanged, so that sidebands keep their size."""
    rise, fall = (max(2.0, min(band.width / 4, edge / 8)) for edge in band)
    rise = min(rise, band.low)
    return cosine_edges(band.low - rise, band.low, band.high, band.high + fall)


@lru_cache(maxsize=512)
def rounded(band: Band) -> Response:
    """Pass the band within 3 dB, with soft shoulders that ring only briefly."""
    rise, fall = (min(0.75 * band.width, max(1.5, edge / 4)) for edge in band)
    rise = min(rise, 1.4 * band.low)
    return cosine_edges(
        band.low - 2 * rise / 3,
        band.low + rise / 3,
        band.high - fall / 3,
        band.high + 2 * fall / 3,
    )


def cosine_edges(*corners: float) -> Response:
    """Rise between the first two of four frequencies, and fall between the last two."""

    def gain(freqs: Array) -> Array:
        return np.sin(np.pi / 2 * np.interp(freqs, corners, (0, 1, 1, 0))) ** 2

    return Response(gain, Band(corners[0], corners[-1]))


@lru_cache(maxsize=512)
def morlet(band: Band) -> Response:
    """Make the zero-mean Morlet wavelet whose power halves at the band's edges."""

    def bell(offset: Any) -> Any:
        return 2 ** (-2 * (offset / band.width) ** 2)

    def gain(freqs: Array) -> Array:
        at_zero = bell(band.centre)  # left in, it would let a drift set the phase
        return (bell(freqs - band.centre) - at_zero * bell(freqs)) / (1 - at_zero**2)

    reach = 2.5 * band.width  # where the gain is 2e-4
    return Response(gain, Band(max(band.centre - reach, 0), band.centre + reach))


# The half-power width of a Morse wavelet with γ = 3, over its centre, times √β.
MORSE_WIDTH = 2 * np.sqrt(np.log(2) / 3)


@lru_cache(maxsize=512)
def morse(band: Band) -> Response:
    """Make the generalised Morse wavelet (γ = 3) whose β gives the band's width."""
    beta = (MORSE_WIDTH * band.centre / band.width) ** 2

    def gain(freqs: Array) -> Array:
        ratio = np.maximum(freqs / band.centre, 1e-12)
        return np.exp(beta * (np.log(ratio) + (1 - ratio**3) / 3))

    return Response(gain, morlet(band).support)


def band_bins(support: Band, n_fft: int, sfreq: float) -> slice:
    """Find the positive-frequency bins of an FFT that lie inside a band."""
    first = max(int(np.ceil(support.low * n_fft / sfreq)), 1)
    last = min(int(support.high * n_fft / sfreq), (n_fft - 1) // 2)
    return slice(first, max(last + 1, first))


@lru_cache(maxsize=4096)  # stretches between BAD spans have many lengths
def band_gain(
    design: Design, band: Band, n_fft: int, sfreq: float
) -> tuple[int, NDArray[np.float32]]:
    """Sample a filter at the bins that it passes: the first one's number, and gains."""
    response = design(band)
    bins = band_bins(response.support, n_fft, sfreq)
    gain = response.gain(np.arange(bins.start, bins.stop) * sfreq / n_fft)
    return bins.start, gain.astype(np.float32)


def invert_band(bins: Array, first: int, n_out: int) -> Array:
    """Sum ``bins`` (the last axis, starting at bin ``first``) at ``n_out`` times.

    Only the band's own bins are transformed, so a reduced rate comes for nothing.
    They may not number more than ``n_out``.
    """
    spectrum = np.zeros((*bins.shape[:-1], n_out), bins.dtype)
    first %= n_out
    n_before_wrap = min(bins.shape[-1], n_out - first)
    spectrum[..., first : first + n_before_wrap] = bins[..., :n_before_wrap]
    spectrum[..., : bins.shape[-1] - n_before_wrap] = bins[..., n_before_wrap:]
    return fft.ifft(spectrum, norm="forward", overwrite_x=True)


def filtered_bins(
    spectrum: Array, response: Response, n_fft: int, sfreq: float
) -> tuple[Array, int]:
    """Filter an ``rfft``: the analytic signal's bins, and the first one's number."""
    bins = band_bins(response.support, n_fft, sfreq)
    gain = response.gain(np.arange(bins.start, bins.stop) * sfreq / n_fft) * 2 / n_fft
    return spectrum[..., bins] * gain.astype(spectrum.real.dtype), bins.start


def band_analytic(
    data: Array,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    design: Design = flat,
    pad: float = 1.0,
) -> Array:
    """Filter ``(..., n_times)`` into analytic signals ``(..., n_bands, n_times)``.

    The data are mirrored by ``pad`` seconds at each end. The real part is the
    band-passed signal. Single precision stays single.
    """
    n_times, n_pad = data.shape[-1], round(pad * sfreq)
    n_fft = fft.next_fast_len(n_times + 2 * n_pad, real=True)
    centred = data - data.mean(axis=-1, keepdims=True)
    padded = extend(centred, n_pad, n_fft - n_times - n_pad)
    padded *= edge_taper(n_fft, n_pad // 2)
    spectrum = fft.rfft(padded)
    analytic = np.empty((*data.shape[:-1], len(bands), n_times), spectrum.dtype)
    for index, band in enumerate(bands):
        bins, first = filtered_bins(spectrum, design(Band(*band)), n_fft, sfreq)
        whole = invert_band(bins, first, n_fft)
        analytic[..., index, :] = whole[..., n_pad : n_pad + n_times]
    return analytic


def extend(data: Array, before: int, after: int, *, mirror: bool = True) -> Array:
    """Add samples at both ends of the last axis: a mirror image, or else zeros."""
    if mirror and max(before, after) > data.shape[-1]:
        return np.pad(data, [(0, 0)] * (data.ndim - 1) + [(before, after)], "symmetric")
    # This is what np.pad does, in a third of its time.
    if mirror:
        head, tail = data[..., :before][..., ::-1], data[..., ::-1][..., :after]
    else:
        head, tail = (
            np.zeros((*data.shape[:-1], n), data.dtype) for n in (before, after)
        )
    return np.concatenate([head, data, tail], axis=-1)


@lru_cache(maxsize=8)
def edge_taper(n_times: int, n_edge: int) -> NDArray[np.float32]:
    """Fade the first and last ``n_edge`` samples, so that an FFT sees no jump."""
    taper = np.ones(n_times, np.float32)
    ramp = np.sin(np.pi / 2 * (np.arange(n_edge) + 0.5) / max(n_edge, 1)) ** 2
    taper[:n_edge], taper[n_times - n_edge :] = ramp, ramp[::-1]
    taper.flags.writeable = False
    return taper
