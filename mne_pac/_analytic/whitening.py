"""Symmetric whitening, which removes the background that neighbouring sensors share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._parallel import chunks
from .._typing import Real
from .filters import Band, Design
from .frames import Spectra, Whitening

_SHRINKAGE = 0.1  # of the mean eigenvalue


def band_covariances(
    stretches: Iterable[Spectra], designs: Mapping[Band, Design]
) -> dict[Band, Real]:
    """Estimate the real covariance of each band's signal between channels."""
    sums: dict[Band, Any] = dict.fromkeys(designs, 0.0)
    n_samples = 0
    for spectra in stretches:
        n_channels, n_epochs, n_frames, _ = spectra.values.shape
        n_samples += n_epochs * n_frames * spectra.framing.n_fft
        for band, design in designs.items():
            bins, _ = spectra.filtered(band, design)
            parts = bins.reshape(n_channels, -1).view(np.float32)
            for some in chunks(parts.shape[1], n_channels):
                double = parts[:, some].astype(np.float64)
                sums[band] += double @ double.T * spectra.framing.n_fft / 2
    return {band: total / n_samples for band, total in sums.items()}


def whitening_matrices(
    covariances: Mapping[Band, Real], channel_types: Sequence[str]
) -> Whitening:
    """Compute (C + 0.1 × mean eigenvalue × I)^(−1/2) for each band and channel type.

    The symmetric root keeps each output tied to its own sensor.
    """
    types, matrices = np.array(channel_types), {}
    for band, covariance in covariances.items():
        matrix = np.zeros(covariance.shape)
        live = np.diag(covariance) > 0  # a flat channel must stay exactly flat
        for kind in np.unique(types[live]):
            block = np.ix_(live & (types == kind), live & (types == kind))
            values, vectors = np.linalg.eigh(covariance[block])
            values = np.maximum(values, 0)  # as entries from several runs may not be
            roots = np.sqrt(values + _SHRINKAGE * values.mean())
            matrix[block] = vectors / roots @ vectors.T
        matrices[band] = matrix.astype(np.float32)
    return matrices
