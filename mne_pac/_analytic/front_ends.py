"""The front ends, which turn spectra into a slow wave and fast envelopes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import fft

from .._parallel import CACHED, chunks, in_chunks
from .._typing import Array
from . import filters
from .filters import Band, Design, invert_band
from .frames import FrameShape, Spectra
from .rihaczek import SPREAD, rihaczek_envelopes, rihaczek_slow_wave


@dataclass(frozen=True)
class FrontEnd:
    """A bank of filters: one frequency response for each band."""

    phase_design: Design
    amp_design: Design
    # The slow wave stays out of an amplitude band whose lower edge, less ``skirt``
    # times its width, is at least ``clearance`` times the phase frequency.
    skirt: float = 0.0
    clearance: float = 1.0

    def phase_width(self, freqs: Array) -> Array:
        """Choose the widths of phase bands: 2 Hz at theta, wider above."""
        return np.minimum(freqs, np.maximum(2.0, freqs / 4))

    def amp_width(self, freqs: Array, reach: Array) -> Array:
        """Choose the widths of amplitude bands with sidebands ``reach`` Hz away."""
        return 2 * reach

    def frame_shape(self, edge: float, epoched: bool) -> FrameShape:
        """Shape the frames for filters that ring for ``edge`` seconds."""
        margin = edge / 2 if epoched else 2 * edge
        core = max(30.0, 20 * edge)
        return FrameShape(core, margin, taper=margin / 2, whole=core)

    def highest(
        self, slow: Sequence[Band], fast: Sequence[Band], reach: float
    ) -> tuple[float, float]:
        """Give the highest frequencies that phases and amplitudes are made from."""
        return (
            max(self.phase_design(band).support.high for band in slow),
            max(self.amp_design(band).support.high for band in fast),
        )

    def phasor(self, spectra: Spectra, band: Band, n_out: int) -> Array:
        """Compute e^{jφ}, as ``(n_channels, n_epochs, n_frames, n_core)``."""
        bins, first = spectra.filtered(band, self.phase_design)
        return in_chunks(
            lambda own: unit(spectra.framing.cores(invert_band(own, first, n_out))),
            bins,
        )

    def envelopes(
        self, spectra: Spectra, bands: Sequence[Band], reach: float, n_out: int
    ) -> Array:
        """Compute each band's amplitude, for modulations of up to ``reach`` Hz.

        The shape is ``(n_channels, n_bands, n_epochs, n_frames, n_core)``.
        """
        framing, (n_channels, *frames) = spectra.framing, spectra.shape
        n_core = framing.core * n_out // framing.n_fft
        envelopes = np.empty((n_channels, len(bands), *frames, n_core), np.float32)
        size = 2 * prod(frames) * n_out
        for some in chunks(len(bands), n_channels * size, CACHED // 4):
            passed = [spectra.passed(band, self.amp_design) for band in bands[some]]
            for channels in chunks(n_channels, len(passed) * size, CACHED // 4):
                out = envelopes[channels, some]
                bins = np.empty((*out.shape[:-1], n_out), np.complex64)
                # Moving a band down to 0 Hz leaves its envelope as it is.
                for row, (own, gain, _) in zip(
                    bins.swapaxes(0, 1), passed, strict=True
                ):
                    np.multiply(own[channels], gain, out=row[..., : len(gain)])
                    row[..., len(gain) :] = 0
                signals = fft.ifft(bins, norm="forward", overwrite_x=True)
                np.abs(framing.cores(signals), out=out)
        return envelopes


class _Morse(FrontEnd):
    """Morse wavelets with β = 6, unless sidebands need a wider band."""

    def phase_width(self, freqs: Array) -> Array:
        return filters.MORSE_WIDTH * freqs / np.sqrt(6)

    def amp_width(self, freqs: Array, reach: Array) -> Array:
        return np.maximum(self.phase_width(freqs), 2 * reach)


class _Rihaczek(FrontEnd):
    """The RID-Rihaczek distribution. Its designs only serve to set rates and whiten."""

    def phase_width(self, freqs: Array) -> Array:
        return np.minimum(6.0, 1.5 * freqs)

    def frame_shape(self, edge: float, epoched: bool) -> FrameShape:
        return FrameShape(core=edge, margin=edge / 2, taper=edge / 2, whole=2 * edge)

    def highest(
        self, slow: Sequence[Band], fast: Sequence[Band], reach: float
    ) -> tuple[float, float]:
        return (
            max(band.centre + SPREAD * band.width / 2 for band in slow),
            max(band.high for band in fast) + SPREAD * reach,
        )

    def phasor(self, spectra: Spectra, band: Band, n_out: int) -> Array:
        return unit(spectra.framing.cores(rihaczek_slow_wave(spectra, band, n_out)))

    def envelopes(
        self, spectra: Spectra, bands: Sequence[Band], reach: float, n_out: int
    ) -> Array:
        return rihaczek_envelopes(spectra, bands, reach, n_out)


FRONT_ENDS = {
    "hilbert": FrontEnd(filters.rounded, filters.flat),
    "morlet": FrontEnd(filters.morlet, filters.morlet, skirt=0.8),
    "morse": _Morse(filters.morse, filters.morse, skirt=0.8),
    "rihaczek": _Rihaczek(filters.rounded, filters.flat, clearance=3.3),
}


def unit(signal: Array) -> Array:
    """Keep the phase alone. Where the signal is flat, there is none: NaN."""
    return signal * np.reciprocal(np.abs(signal))
