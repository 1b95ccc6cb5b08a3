"""Phase and amplitude from the reduced-interference Rihaczek distribution.

Along frequency, the Choi-Williams kernel is a Gaussian blur whose width grows with
the Doppler frequency ν. So the distribution at one ν is a weighted sum of
Z(f + ν) Z*(f) over f: one matrix product, and no time-frequency plane is formed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtr

from .._parallel import in_chunks
from .._typing import Array
from .filters import Band, invert_band
from .frames import Spectra

SIGMA = 10.0  # of the kernel; the published 0.001 removes the modulation itself
_BLUR = np.sqrt(2 / SIGMA)  # the Gaussian's standard deviation, per unit of ν
_TAILS = 4  # standard deviations beyond which the Gaussian is taken as zero
SPREAD = 1 + _TAILS * _BLUR  # how far from a frequency its bins lie, per unit of ν


def rihaczek_slow_wave(spectra: Spectra, band: Band, n_out: int) -> Array:
    """Compute C(t, f) at the band's centre, with its carrier put back."""
    centre = max(round(band.centre / spectra.resolution), 1)
    n_doppler = int(band.width / 2 / spectra.resolution + 1e-9)
    n_blur = int(np.ceil(_TAILS * _BLUR * n_doppler))
    reach = n_doppler + n_blur
    bins = spectra.take(centre - reach, centre + reach + 1, band)

    doppler = np.arange(-n_doppler, n_doppler + 1)[:, np.newaxis]
    spread = np.maximum(_BLUR * abs(doppler), 1e-3)
    weights = np.exp(-0.5 * (np.arange(-n_blur, n_blur + 1) / spread) ** 2)
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

    shifted = sliding_window_view(bins, 2 * n_blur + 1, axis=-1)  # Z(f + ν)
    unshifted = shifted[..., n_doppler, :].conj()
    distribution = np.einsum("...vf,...f,vf->...v", shifted, unshifted, weights)
    distribution *= bins[..., reach, np.newaxis]
    return invert_band(distribution, centre - n_doppler, n_out)


def rihaczek_envelopes(
    spectra: Spectra, bands: Sequence[Band], reach: float, n_out: int
) -> Array:
    """Compute the root of each band's power, with |ν| up to ``reach`` Hz.

    The shape is ``(n_channels, n_bands, n_epochs, n_frames, n_core)``.
    """
    if spectra.whitening is not None and len(bands) > 1:  # each has its own signals
        parts = [rihaczek_envelopes(spectra, [band], reach, n_out) for band in bands]
        return np.concatenate(parts, axis=1)
    n_doppler = min(int(reach / spectra.resolution), (n_out - 1) // 2)
    edges = np.array(bands) / spectra.resolution
    margin = n_doppler + int(np.ceil(_TAILS * _BLUR * n_doppler)) + 1
    start, stop = max(int(edges.min()) - margin, 0), int(edges.max()) + margin + 1
    pairs = [
        _pair_weights(edges - start, step, stop - start)
        for step in range(n_doppler + 1)
    ]

    def envelopes(bins: Array) -> Array:
        spectrum = np.ascontiguousarray(bins.reshape(-1, stop - start).T)
        conjugate = spectrum.conj()
        power = np.zeros((len(bands), spectrum.shape[1], n_out // 2 + 1), np.complex64)
        for doppler, (low, weights) in enumerate(pairs):
            high = low + weights.shape[1]
            products = spectrum[low + doppler : high + doppler] * conjugate[low:high]
            sums = weights @ products.view(np.float32)
            power[..., doppler] = sums.view(np.complex64)
        in_time = spectra.framing.cores(fft.irfft(power, n_out, norm="forward"))
        roots = np.sqrt(np.maximum(in_time, 0))
        return roots.reshape(len(bands), *bins.shape[:-1], -1).swapaxes(0, 1)

    return in_chunks(envelopes, spectra.take(start, stop, bands[0]))


def _pair_weights(
    edges: Array, doppler: int, n_bins: int
) -> tuple[int, NDArray[np.float32]]:
    """Weigh each pair of bins (f, f + ν) for each band; also give the first f.

    The real part of the power needs ν and −ν only as the mean of the blurred band
    at f and at f + ν.
    """
    spread = max(_BLUR * doppler, 0.3)  # at least the width of a bin
    low = max(int(edges.min() - _TAILS * spread) - doppler, 0)
    high = min(int(edges.max() + _TAILS * spread) + 1 + doppler, n_bins)
    distances = (np.arange(low, high) - edges[..., np.newaxis]) / spread
    steps = ndtr(distances.astype(np.float32))
    blurred = steps[:, 0] - steps[:, 1]
    return low, (blurred[:, doppler:] + blurred[:, : high - low - doppler]) / 2
