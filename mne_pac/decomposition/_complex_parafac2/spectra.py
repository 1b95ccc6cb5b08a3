"""Complex Fourier coefficients from Epochs, an EpochsSpectrum or an array."""

from typing import Any, NamedTuple

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum
from numpy.typing import ArrayLike
from scipy import fft, signal

from ..._checks import check_number, logger
from ..._inputs.overlap import epoch_starts, keep_apart
from ..._inputs.privacy import essential_info
from ..._inputs.recording import Picks, Recording, as_recording, resolve_picks
from ..._inputs.spans import Span
from ..._typing import Array, Complex, Mask, Real


class Coefficients(NamedTuple):
    """Tapered Fourier coefficients, with their labels."""

    values: Complex  # (n_epochs, n_channels, n_tapers, n_freqs)
    freqs: Real
    info: mne.Info
    apart: list[int] | None = None  # if the epochs overlap, some that do not
    dropped: tuple[int, ...] = ()  # the epochs that hold a join


def as_spectra(
    inst: Any,
    picks: Picks,
    sfreq: float | None,
    freqs: ArrayLike | None,
    *,
    fmin: float,
    fmax: float,
    tmin: float | None,
    tmax: float | None,
) -> Coefficients:
    """Transform signals, or take the coefficients that were given."""
    fmin = check_number("fmin", fmin, above=0)
    fmax = check_number("fmax", fmax, above=fmin)
    first = inst[0] if isinstance(inst, list | tuple) and inst else inst
    if isinstance(inst, EpochsSpectrum):
        _refuse("a spectrum", tmin=tmin, tmax=tmax, sfreq=sfreq, freqs=freqs)
        spectra = _from_spectrum(inst)
    elif isinstance(first, np.ndarray) and np.iscomplexobj(first):
        _refuse("complex coefficients", tmin=tmin, tmax=tmax, sfreq=sfreq)
        spectra = _from_coefficients(np.asarray(inst), freqs)
    else:
        _refuse("signals in time", freqs=freqs)
        recording = as_recording(inst, picks=picks, sfreq=sfreq)
        spectra = _from_signals(recording, recording.window(tmin, tmax), fmin, fmax)
        return spectra._replace(dropped=recording.dropped)
    chosen = resolve_picks(spectra.info, picks)
    inside = _select(spectra.freqs, fmin, fmax)
    info = essential_info(mne.pick_info(spectra.info, chosen, verbose=False))
    coefficients = spectra.values[..., inside][:, chosen].astype(np.complex128)
    if not np.isfinite(coefficients).all():
        epoch, channel = np.argwhere(~np.isfinite(coefficients))[0, :2]
        raise ValueError(
            f"Channel {info['ch_names'][channel]!r} holds NaN or infinity in epoch "
            f"{epoch}. Drop the epoch, or leave the channel out."
        )
    return Coefficients(coefficients, spectra.freqs[inside], info)


def _refuse(what: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name} does not apply to {what}. Leave it out.")


def _select(freqs: Array, fmin: float, fmax: float) -> Mask:
    inside = (freqs >= fmin * (1 - 1e-9)) & (freqs <= fmax * (1 + 1e-9))
    if inside.sum() < 2:
        raise ValueError(
            f"The model needs two frequencies or more, and {inside.sum()} lie from "
            f"fmin={fmin:g} to fmax={fmax:g} Hz. Widen the range, or use longer epochs."
        )
    return inside


def _from_signals(
    recording: Recording, window: Span, fmin: float, fmax: float
) -> Coefficients:
    if not recording.epoched:
        raise TypeError(
            "The phase lag is measured across epochs, and these data are continuous. "
            "Cut them with mne.make_fixed_length_epochs, or pass an array (n_epochs, "
            "n_channels, n_times)."
        )
    if fmax > recording.sfreq / 2:
        raise ValueError(
            f"fmax={fmax:g} Hz is past the Nyquist frequency, "
            f"{recording.sfreq / 2:g} Hz. Lower it."
        )
    data = recording.read(span=window)
    n_times = data.shape[-1]
    freqs = fft.rfftfreq(n_times, 1 / recording.sfreq)
    inside = _select(freqs, fmin, fmax)
    freqs = freqs[inside]
    logger.info(f"Using {len(freqs)} frequencies, {freqs[0]:g} to {freqs[-1]:g} Hz.")
    taper = signal.windows.hann(n_times, sym=False)
    taper *= np.sqrt(2 / (recording.sfreq * taper @ taper))  # |x|² is then a density
    coefficients = _detrended_fft(data, taper, inside)
    # Under this taper, epochs that overlap by half are as good as independent.
    kept = keep_apart(epoch_starts(recording), n_times / 2)
    apart = kept.tolist() if len(kept) < len(data) else None
    return Coefficients(coefficients[:, :, np.newaxis], freqs, recording.info, apart)


def _detrended_fft(data: Real, taper: Real, inside: Mask) -> Complex:
    """Take each row's straight line off in the few bins that are kept."""
    lines = np.linalg.qr(np.vander(np.arange(len(taper)), 2)).Q
    centred = data - data[..., :1]
    trends = centred @ lines @ fft.rfft(lines.T * taper)[:, inside]
    centred *= taper
    return fft.rfft(centred)[..., inside] - trends


def _from_spectrum(spectrum: EpochsSpectrum) -> Coefficients:
    data = spectrum.get_data(picks="all", exclude=())
    if not np.iscomplexobj(data):
        raise TypeError(
            "This spectrum holds power, which has no phase. Pass the Epochs, or use "
            "epochs.compute_psd(output='complex')."
        )
    if data.ndim == 3:
        data = data[:, :, np.newaxis]
    elif spectrum.method == "welch":  # its segments come last, and serve as tapers
        data = data.swapaxes(2, 3)
    elif spectrum.weights is not None:
        weights = np.reshape(spectrum.weights, (-1, 1))
        data = data * weights * np.sqrt(2 / np.sum(weights**2))
    return Coefficients(data, spectrum.freqs, spectrum.info)


def _from_coefficients(data: Array, freqs: ArrayLike | None) -> Coefficients:
    if data.ndim != 3 or not data.size or np.shape(freqs) != data.shape[2:]:  # type: ignore[arg-type]
        raise ValueError(
            "A complex array must be (n_epochs, n_channels, n_freqs), with freqs "
            f"giving each frequency in Hz. Got shape {data.shape} and freqs={freqs!r}."
        )
    hertz = np.array(freqs, dtype=np.float64)
    if not (np.diff(hertz) > 0).all():
        raise ValueError("freqs must increase. Sort them, and the array with them.")
    info = mne.create_info(data.shape[1], 2 * max(hertz[-1], 1))
    return Coefficients(data[:, :, np.newaxis], hertz, info)
