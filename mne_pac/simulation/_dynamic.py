"""Coupling that switches on and off."""

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import as_rng, check_count, check_fits_memory, check_number
from .._typing import RandomState, Real
from ._noise import drifting_phase, power_law_noise
from ._sources import check_sampling, check_share

_NAME = "SIM"
_VOLTS = 10e-6
_THREE_MODES = ((15, 50, 0, 1), (10, 60, 1, 2), (5, 40, 1, 2))


def simulate_dynamic_pac(
    modes: ArrayLike = _THREE_MODES,
    *,
    depth: float = 1.0,
    snr: float = 6.0,
    duration: float = 3.0,
    n_epochs: int | None = None,
    sfreq: float = 1000.0,
    random_state: RandomState = None,
) -> tuple[mne.io.RawArray | mne.EpochsArray, pd.DataFrame]:
    """Simulate one channel in which modes of coupling come and go.

    The defaults give the test signal of :footcite:t:`MuniaThesis`, chapter 4.

    Parameters
    ----------
    modes : array-like, shape (n_modes, 4)
        Each mode's ``(phase_freq, amp_freq, onset, duration)``, in Hz and seconds.
        While it lasts, it adds a slow tone ``cos(phase)`` and a fast one of amplitude
        ``(1 + depth * cos(phase)) / 2``.
    depth : float
        The depth of the modulation, from 0 (the same tones, uncoupled) to 1.
    snr : float
        The power of the tones over that of the noise, in dB, during the time in which
        any mode is on. The noise is two parts pink and one part white.
    duration : float
        The length of the recording, or of each epoch, in seconds.
    n_epochs : int | None
        The number of epochs. They share the modes' times, but each tone starts at a
        random phase. None gives a continuous recording.
    sfreq : float
        The sampling rate, in Hz.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        One EEG channel named ``"SIM"``, in volts, that starts at 0 s.
    truth : pandas.DataFrame
        A row for each mode: ``phase_channel``, ``amp_channel``, ``phase_freq``,
        ``amp_freq``, ``onset``, ``duration`` and ``depth``.

    References
    ----------
    .. footbibliography::
    """
    check_share("depth", depth)
    check_number("snr", snr)
    table = _parse_modes(modes, check_number("duration", duration, above=0))
    check_sampling(sfreq, table[:, :2].sum(axis=1).max())
    n_times = round(duration * sfreq)
    shape = (1 if n_epochs is None else check_count("n_epochs", n_epochs, 1), n_times)
    check_fits_memory(
        64 * shape[0] * n_times, "This simulation", "Shorten the duration."
    )

    rng, signal, active = as_rng(random_state), np.zeros(shape), np.zeros(n_times, bool)
    for phase_freq, amp_freq, onset, length in table:
        span = slice(round(onset * sfreq), round((onset + length) * sfreq))
        slow, fast = (
            np.cos(drifting_phase(signal[:, span].shape, sfreq, freq, 0, rng))
            for freq in (phase_freq, amp_freq)
        )
        signal[:, span] += slow + (1 + depth * slow) / 2 * fast
        active[span] = True
    noise_power = np.mean(signal[:, active] ** 2) / 10 ** (snr / 10)
    pink, white = power_law_noise(shape, sfreq, 1, rng), rng.standard_normal(shape)
    data = _VOLTS * (signal + np.sqrt(noise_power / 3) * (np.sqrt(2) * pink + white))

    info = mne.create_info([_NAME], sfreq, "eeg")
    columns = zip(("phase_freq", "amp_freq", "onset", "duration"), table.T, strict=True)
    names = {"phase_channel": _NAME, "amp_channel": _NAME}
    truth = pd.DataFrame({**names, **dict(columns), "depth": float(depth)})
    if n_epochs is None:
        return mne.io.RawArray(data, info, verbose="error"), truth
    return mne.EpochsArray(data[:, np.newaxis], info, verbose="error"), truth


def _parse_modes(modes: ArrayLike, duration: float) -> Real:
    try:
        table = np.array(modes, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.shape[1:] != (4,) or not table.size or not np.isfinite(table).all():
        raise ValueError(
            "modes must list (phase_freq, amp_freq, onset, duration), such as "
            f"[(6, 60, 0.5, 1.0)]. Got {modes!r}."
        )
    phase_freqs, amp_freqs, onsets, lengths = table.T
    if (phase_freqs <= 0).any() or (amp_freqs <= 2 * phase_freqs).any():
        raise ValueError("Each mode needs 0 < 2 * phase_freq < amp_freq, in Hz.")
    outside = (onsets < 0) | (onsets + lengths > duration + 1e-9)
    if (outside | (lengths * amp_freqs < 1)).any():
        raise ValueError(
            f"Each mode must lie within the signal's {duration:g} s, and last a fast "
            "cycle or more. Change its onset or duration, or lengthen the signal."
        )
    return table
