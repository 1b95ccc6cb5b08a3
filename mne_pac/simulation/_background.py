"""A real recording as the background of a simulation."""

from typing import TypeVar

import mne
import numpy as np
from scipy.signal import welch

from .._inputs.recording import Recording, wrap
from .._typing import Array, Positions, Real

Inst = TypeVar("Inst", bound=mne.io.BaseRaw | mne.BaseEpochs)


def loaded_copy(inst: Inst) -> tuple[Inst, Recording]:
    """Copy Raw or Epochs into memory, and wrap the copy's good data channels."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"inst must be Raw or Epochs with positions, got {type(inst).__name__}."
        )
    with mne.use_log_level("error"):
        copy = inst.copy().load_data()
    return copy, wrap(copy, None, None)


def add_to(recording: Recording, picks: Positions, signals: Array) -> None:
    """Add ``(n_picks, n_epochs * n_times)`` to the wrapped object, in place."""
    if recording.epoched:
        signals = signals.reshape(len(picks), recording.n_epochs, -1).swapaxes(0, 1)

    def add(data: Array) -> Array:
        data[..., picks, :] += signals
        return data

    # On Epochs, MNE 1.11 hands over all channels whatever is picked.
    every = np.arange(recording.source.info["nchan"])
    recording.source.apply_function(add, every, channel_wise=False, verbose="error")


def spectrum(recording: Recording) -> tuple[Real, Real]:
    """Give the frequencies, and each channel's mean power in each of their bins."""
    n_fft = min(round(2 * recording.sfreq), max(s.length for s in recording.spans))
    spans = [span for span in recording.spans if span.length >= n_fft]
    powers = []
    for span in spans:
        freqs, density = welch(
            recording.read(span=span), recording.sfreq, nperseg=n_fft
        )
        powers.append(density.mean(axis=0) * freqs[1])
    return freqs, np.average(powers, axis=0, weights=[span.length for span in spans])


def band_power(freqs: Real, power: Real, band: tuple[float, float]) -> Real:
    """Sum a spectrum over a band, counting the bins at its edges in part."""
    share = np.clip(freqs + freqs[1] / 2, *band) - np.clip(freqs - freqs[1] / 2, *band)
    return power @ share / freqs[1]


def type_scales(info: mne.Info, power: Real) -> Real:
    """Give each channel the root of the mean power of its type."""
    kinds = np.array(info.get_channel_types())
    return np.sqrt([power[kinds == kind].mean() for kind in kinds])


def as_recorded(recording: Recording, patterns: Real) -> Real:
    """Take out of topographies whatever has been taken out of the data.

    An average reference, projectors, ICA and Maxwell filtering all leave directions in
    which the data are zero. A source planted there would have no background at all.
    """
    data = np.hstack([part for s in recording.spans for part in recording.read(span=s)])
    covariance = np.atleast_2d(np.cov(data))
    scales = type_scales(recording.info, np.diag(covariance))[:, np.newaxis]
    if not scales.all():
        raise ValueError("The recording is flat, so it is no background to plant in.")
    variances, axes = np.linalg.eigh(covariance / scales / scales.T)
    axes = axes[:, variances > 1e-10 * variances[-1]]
    return scales * axes @ (axes.T @ (patterns / scales))
