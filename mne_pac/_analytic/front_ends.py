"""The front ends, which turn spectra into a slow wave and fast envelopes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._typing import Array
from . import filters
from .filters import Band, Design, invert_band
from .frames import FrameShape, Spectra
from .rihaczek import rihaczek_envelopes, rihaczek_slow_wave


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

    def slow_wave(self, spectra: Spectra, band: Band, n_out: int) -> Array:
        """Compute a complex signal whose angle is the band's phase."""
        return invert_band(*spectra.filtered(band, self.phase_design), n_out)

    def envelopes(
        self, spectra: Spectra, bands: Sequence[Band], reach: float, n_out: int
    ) -> Array:
        """Compute each band's amplitude, for modulations of up to ``reach`` Hz."""
        # Moving a band down to 0 Hz leaves its envelope as it is.
        bins = np.zeros((len(bands), *spectra.shape, n_out), np.complex64)
        for row, band in zip(bins, bands, strict=True):
            passed, _ = spectra.filtered(band, self.amp_design)
            row[..., : passed.shape[-1]] = passed
        return np.abs(fft.ifft(bins, norm="forward", overwrite_x=True))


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

    def slow_wave(self, spectra: Spectra, band: Band, n_out: int) -> Array:
        return rihaczek_slow_wave(spectra, band, n_out)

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
