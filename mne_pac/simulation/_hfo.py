"""High-frequency bursts in the troughs of rare slow waves."""

import mne
import numpy as np
import pandas as pd

from .._checks import as_rng, check_count, check_number
from .._typing import Array, RandomState
from ._noise import shaped_noise
from ._sources import check_sampling

_SLOW_CYCLES, _FAST_CYCLES = 6, 8
_DUTY = 0.1  # the share of the time that the events fill
_PEAK = 100e-6  # of the slow wave, in volts


def simulate_hfo(
    *,
    n_channels: int = 1,
    n_coupled: int = 1,
    duration: float = 540.0,
    sfreq: float = 1000.0,
    phase_freq: float = 4.0,
    amp_freq: float = 120.0,
    preferred_phase: float = np.pi,
    snr: float = -3.09,
    random_state: RandomState = None,
) -> tuple[mne.io.RawArray, pd.DataFrame]:
    """Simulate intracranial channels with HFOs that are locked to slow waves.

    The defaults are the simulation of :footcite:t:`Miyakoshi2013`. An event is six
    cycles of a slow wave, each with a fast burst of eight cycles. Each burst has a
    Hann window, and so has the whole event. Events fall at random, do not overlap,
    fill a tenth of the time and are added to pink noise. Before the windows, the slow
    wave's amplitude is 100 µV and the bursts' is ``sqrt(phase_freq / amp_freq)`` of
    that, as in a 1/f power spectrum.

    Parameters
    ----------
    n_channels : int
        The number of ECoG channels, each with its own noise and events.
    n_coupled : int
        How many of them, from the first on, hold events. 0 gives the noise alone.
    duration : float
        The length, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    phase_freq, amp_freq : float
        The frequencies of the slow wave and of the bursts, in Hz.
    preferred_phase : float
        The slow phase at the middle of each burst: 0 is the peak, π the trough.
    snr : float
        The variance of the events, over the whole recording, against that of the
        noise, in dB. It sets the level of the noise, in all channels.
    random_state : int | numpy.random.Generator | None
        The seed. The noise for a seed does not depend on ``n_coupled``.

    Returns
    -------
    raw : mne.io.RawArray
        The recording, in volts.
    truth : pandas.DataFrame
        A row per burst: ``channel``, ``onset`` and ``duration`` in seconds, and
        ``amplitude`` at its middle, in volts.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_pac.simulation import simulate_hfo
    >>> raw, truth = simulate_hfo(duration=30, random_state=0)
    >>> len(truth)  # two events of six bursts
    12
    """
    n_channels = check_count("n_channels", n_channels, 1)
    if check_count("n_coupled", n_coupled) > n_channels:
        raise ValueError(f"n_coupled must be at most {n_channels}, got {n_coupled}.")
    check_sampling(sfreq, check_number("amp_freq", amp_freq, above=0), "amp_freq")
    check_number("phase_freq", phase_freq, above=0, at_most=amp_freq / _FAST_CYCLES)
    check_number("preferred_phase", preferred_phase)
    check_number("duration", duration, above=_SLOW_CYCLES / phase_freq)
    rng, n_times = as_rng(random_state), round(duration * sfreq)

    event, bursts = _event(sfreq, phase_freq, amp_freq, preferred_phase)
    n_events = max(round(_DUTY * n_times / len(event)), 1)
    power = n_events * (event**2).sum() / n_times
    pink = np.maximum(np.arange(n_times // 2 + 1), 1) ** -0.5
    data = shaped_noise((n_channels, n_times), pink, rng)
    level = np.sqrt(power / 10 ** (check_number("snr", snr) / 10))
    data *= level / data.std(axis=1, keepdims=True)

    names, rows = [f"G{number + 1}" for number in range(n_channels)], []
    for name, signal in zip(names[:n_coupled], data, strict=False):
        # Each event starts after those before it have ended.
        gaps = np.sort(rng.integers(n_times - n_events * len(event) + 1, size=n_events))
        for start in gaps + len(event) * np.arange(n_events):
            signal[start : start + len(event)] += event
            rows += [(name, start / sfreq + onset, *rest) for onset, *rest in bursts]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "ecog"), verbose=False)
    columns = ["channel", "onset", "duration", "amplitude"]
    return raw, pd.DataFrame(rows, columns=columns)


def _event(
    sfreq: float, phase_freq: float, amp_freq: float, preferred_phase: float
) -> tuple[Array, Array]:
    """Make one event, and the onset, duration and amplitude of each of its bursts."""
    length, burst_length = _SLOW_CYCLES / phase_freq, _FAST_CYCLES / amp_freq
    times = np.arange(round(length * sfreq)) / sfreq
    middles = (np.arange(_SLOW_CYCLES) + preferred_phase / (2 * np.pi) % 1) / phase_freq
    lags = times - middles[:, np.newaxis]
    ratio = np.sqrt(phase_freq / amp_freq)
    fast = ratio * np.sin(2 * np.pi * amp_freq * lags) * _hann(lags, burst_length)
    slow = np.cos(2 * np.pi * phase_freq * times)
    event = _PEAK * _hann(times - length / 2, length) * (slow + fast.sum(axis=0))
    heights = _PEAK * ratio * _hann(middles - length / 2, length)
    bursts = np.broadcast_arrays(middles - burst_length / 2, burst_length, heights)
    return event, np.column_stack(bursts)[heights > 0]


def _hann(lags: Array, length: float) -> Array:
    """Evaluate a Hann window at times from its middle."""
    return np.cos(np.pi * lags / length) ** 2 * (abs(lags) < length / 2)
