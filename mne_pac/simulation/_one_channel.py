"""One channel whose coupling is steady, or switches on and off."""

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import as_rng, check_count, check_fits_memory, check_number
from .._typing import RandomState, Real
from ._noise import band_noise, drifting_phase, power_law_noise
from ._sources import (
    CARRIER_REACH,
    SLOW_REACH,
    around,
    at_snr,
    band_share,
    check_modulation,
    check_sampling,
    check_share,
    envelope,
)

_NAME = "SIM"
_VOLTS = 10e-6
_LINEWIDTH = 1.0  # Hz
_THREE_MODES = ((15, 50, 0, 1), (10, 60, 1, 2), (5, 40, 1, 2))


def simulate_pac(
    phase_freq: float = 6.0,
    amp_freq: float = 60.0,
    *,
    model: str = "tort",
    depth: float = 0.8,
    preferred_phase: float = 0.0,
    snr: float = 10.0,
    duration: float = 30.0,
    n_epochs: int | None = None,
    sfreq: float = 500.0,
    random_state: RandomState = None,
) -> tuple[mne.io.RawArray | mne.EpochsArray, pd.DataFrame]:
    """Simulate one channel in which a drifting slow rhythm modulates a fast one.

    Parameters
    ----------
    phase_freq, amp_freq : float
        The frequencies of the slow and of the fast rhythm, in Hz.
    model : ``"tort"`` | ``"kramer-eden"``
        ``"tort"`` multiplies a tone by ``1 + depth * cos(phase)``
        :footcite:`Tort2010`. ``"kramer-eden"`` multiplies noise, 10 Hz wide, by 1 plus
        a Hann window of height ``depth`` that lasts 42 ms of each slow cycle
        :footcite:`Kramer2013`, which is a much weaker coupling.
    depth : float
        The depth of the modulation, from 0 (no coupling) to 1.
    preferred_phase : float
        Where the fast rhythm is strongest, in radians: 0 is the slow wave's peak.
    snr : float
        Each rhythm's power over that of the pink background in its band, in dB. The
        bands are ``phase_freq`` ± 1 Hz and ``amp_freq`` ± (``phase_freq`` + 5 Hz).
    duration : float
        The length of the recording, or of each epoch, in seconds.
    n_epochs : int | None
        The number of epochs. None gives a continuous recording.
    sfreq : float
        The sampling rate, in Hz.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        One EEG channel named ``"SIM"``, in volts.
    truth : pandas.DataFrame
        One row: ``phase_channel``, ``amp_channel``, ``phase_freq``, ``amp_freq``,
        ``depth`` and ``preferred_phase``.

    Notes
    -----
    The slow phase takes a random walk that widens its spectral peak to 1 Hz. Shifted
    surrogates could not break the coupling to a strictly periodic rhythm.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_pac.simulation import simulate_pac
    >>> raw, truth = simulate_pac(6, 60, duration=10, random_state=0)
    >>> raw.get_data().shape
    (1, 5000)
    """
    check_modulation(model, depth)
    check_number("snr", snr)
    check_number("preferred_phase", preferred_phase)
    phase_freq = check_number("phase_freq", phase_freq, above=0)
    amp_freq = check_number("amp_freq", amp_freq, above=2 * phase_freq + CARRIER_REACH)
    slow_band = around(phase_freq, SLOW_REACH)
    fast_band = around(amp_freq, phase_freq + CARRIER_REACH)
    check_sampling(sfreq, fast_band[1])
    n_times = round(check_number("duration", duration, above=1 / phase_freq) * sfreq)
    shape = _shape(n_epochs, n_times)
    size = shape[0] * n_times

    rng = as_rng(random_state)
    phase = drifting_phase(shape, sfreq, phase_freq, _LINEWIDTH, rng).ravel()
    if model == "tort":
        fast = np.cos(drifting_phase(shape, sfreq, amp_freq, 0, rng)).ravel()
    else:
        fast = band_noise((size,), sfreq, around(amp_freq, CARRIER_REACH), rng).real
    fast = fast * envelope(phase - preferred_phase, phase_freq, model, depth)
    signal = power_law_noise((size,), sfreq, 1, rng)
    for rhythm, band in ((np.cos(phase), slow_band), (fast, fast_band)):
        signal += at_snr(rhythm, snr, band_share(band, size, sfreq, 1))

    truth = pd.DataFrame({"phase_freq": [phase_freq], "amp_freq": amp_freq})
    truth = truth.assign(depth=float(depth), preferred_phase=float(preferred_phase))
    return _labelled(signal.reshape(shape), truth, sfreq, n_epochs)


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
    """Simulate one channel in which several couplings come and go.

    A mode is one coupling: a pair of frequencies and the time for which it lasts.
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

    Examples
    --------
    >>> from mne_pac.simulation import simulate_dynamic_pac
    >>> raw, truth = simulate_dynamic_pac([(6, 60, 0.5, 1.0)], random_state=0)
    >>> truth[["phase_freq", "amp_freq", "onset", "duration"]]
       phase_freq  amp_freq  onset  duration
    0         6.0      60.0    0.5       1.0
    """
    check_share("depth", depth)
    check_number("snr", snr)
    table = _parse_modes(modes, check_number("duration", duration, above=0))
    check_sampling(sfreq, table[:, :2].sum(axis=1).max())
    n_times = round(duration * sfreq)
    shape = _shape(n_epochs, n_times)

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
    signal += np.sqrt(noise_power / 3) * (np.sqrt(2) * pink + white)
    truth = pd.DataFrame(table, columns=["phase_freq", "amp_freq", "onset", "duration"])
    return _labelled(signal, truth.assign(depth=float(depth)), sfreq, n_epochs)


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


def _shape(n_epochs: int | None, n_times: int) -> tuple[int, int]:
    count = 1 if n_epochs is None else check_count("n_epochs", n_epochs, 1)
    check_fits_memory(64 * count * n_times, "This simulation", "Shorten the duration.")
    return count, n_times


def _labelled(
    signal: Real, truth: pd.DataFrame, sfreq: float, n_epochs: int | None
) -> tuple[mne.io.RawArray | mne.EpochsArray, pd.DataFrame]:
    """Make an EEG channel of ``(n_epochs, n_times)``, and name it in the truth."""
    data, info = _VOLTS * signal, mne.create_info([_NAME], sfreq, "eeg")
    truth = pd.DataFrame({"phase_channel": _NAME, "amp_channel": _NAME, **truth})
    if n_epochs is None:
        return mne.io.RawArray(data, info, verbose="error"), truth
    return mne.EpochsArray(data[:, np.newaxis], info, verbose="error"), truth
