"""One channel with a known coupling."""

import mne
import numpy as np
import pandas as pd

from .._checks import as_rng, check_count, check_fits_memory, check_number
from .._typing import RandomState
from ._noise import band_noise, drifting_phase, power_law_noise
from ._sources import (
    CARRIER_REACH,
    SLOW_REACH,
    around,
    at_snr,
    band_share,
    check_modulation,
    check_sampling,
    envelope,
)

_NAME = "SIM"
_NOISE_VOLTS = 10e-6
_LINEWIDTH = 1.0  # Hz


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
    shape = (1 if n_epochs is None else check_count("n_epochs", n_epochs, 1), n_times)
    size = shape[0] * n_times
    check_fits_memory(64 * size, "This simulation", "Shorten the duration.")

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

    data = _NOISE_VOLTS * signal.reshape(-1, 1, n_times)
    info = mne.create_info([_NAME], sfreq, "eeg")
    truth = pd.DataFrame(
        {
            "phase_channel": [_NAME],
            "amp_channel": _NAME,
            "phase_freq": phase_freq,
            "amp_freq": amp_freq,
            "depth": float(depth),
            "preferred_phase": float(preferred_phase),
        }
    )
    if n_epochs is None:
        return mne.io.RawArray(data[0], info, verbose="error"), truth
    return mne.EpochsArray(data, info, verbose="error"), truth
