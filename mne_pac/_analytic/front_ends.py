"""The front ends, which turn spectra into a slow wave and fast envelopes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import filters
from .filters import Band, Design, Response, band_bins, invert_band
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

    def phase_width(self, freq: float) -> float:
        """Choose the width of a phase band: 2 Hz at theta, wider above."""
        return min(freq, max(2.0, freq / 4))

    def amp_width(self, freq: float, reach: float) -> float:
        """Choose the width of an amplitude band with sidebands ``reach`` Hz away."""
        return 2 * reach

    def frame_shape(self, edge: float, epoched: bool) -> FrameShape:
        """Shape the frames for filters that ring for ``edge`` seconds."""
        margin = edge / 2 if epoched else 2 * edge
        core = max(30.0, 20 * edge)
        return FrameShape(core, margin, taper=margin / 2, whole=core)

    def slow_wave(self, spectra: Spectra, band: Band, n_out: int) -> NDArray[Any]:
        """Compute a complex signal whose angle is the band's phase."""
        return invert_band(*filtered(spectra, band, self.phase_design(band)), n_out)

    def envelopes(
        self, spectra: Spectra, bands: Sequence[Band], reach: float, n_out: int
    ) -> list[NDArray[Any]]:
        """Compute each band's amplitude, for modulations of up to ``reach`` Hz."""
        bins = (filtered(spectra, band, self.amp_design(band)) for band in bands)
        return [np.abs(invert_band(values, 0, n_out)) for values, _ in bins]


class _Morse(FrontEnd):
    """Morse wavelets with β = 6, unless sidebands need a wider band."""

    def phase_width(self, freq: float) -> float:
        return filters.MORSE_WIDTH * freq / np.sqrt(6)

    def amp_width(self, freq: float, reach: float) -> float:
        return max(self.phase_width(freq), 2 * reach)


class _Rihaczek(FrontEnd):
    """The RID-Rihaczek distribution. Its designs only serve to set rates and whiten."""

    def phase_width(self, freq: float) -> float:
        return min(6.0, 1.5 * freq)

    def frame_shape(self, edge: float, epoched: bool) -> FrameShape:
        return FrameShape(core=edge, margin=edge / 2, taper=edge / 2, whole=2 * edge)

    def slow_wave(self, spectra: Spectra, band: Band, n_out: int) -> NDArray[Any]:
        return rihaczek_slow_wave(spectra, band, n_out)

    def envelopes(
        self, spectra: Spectra, bands: Sequence[Band], reach: float, n_out: int
    ) -> list[NDArray[Any]]:
        return rihaczek_envelopes(spectra, bands, reach, n_out)


FRONT_ENDS = {
    "hilbert": FrontEnd(filters.rounded, filters.flat),
    "morlet": FrontEnd(filters.morlet, filters.morlet, skirt=0.8),
    "morse": _Morse(filters.morse, filters.morse, skirt=0.8),
    "rihaczek": _Rihaczek(filters.rounded, filters.flat, clearance=3.3),
}


def filtered(
    spectra: Spectra, band: Band, response: Response
) -> tuple[NDArray[Any], int]:
    """Apply a band's filter: the bins that it passes, and the first one's number."""
    bins = band_bins(response.support, spectra.framing.n_fft, spectra.sfreq)
    gain = response.gain(np.arange(bins.start, bins.stop) * spectra.resolution)
    values = spectra.take(bins.start, bins.stop, band)
    return values * gain.astype(np.float32), bins.start
