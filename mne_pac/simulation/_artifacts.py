"""Blinks, muscle bursts and heartbeats, planted in real EEG."""

from collections.abc import Callable
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy.signal import butter, resample_poly, sosfiltfilt

from .._checks import as_rng, check_number, check_option
from .._typing import RandomState, Real
from ._background import Inst, add_to, as_recorded, loaded_copy
from ._dipoles import Conductor, free_field, unit

_OVERSAMPLING = 8  # spikes are drawn finely, then low-passed as an amplifier would
_EYES = np.array([[-0.33, 0.8, -0.45], [0.33, 0.8, -0.45]])  # in head radii
_MUSCLE_REACH = 0.025  # m
# The P, Q, R, S and T waves: each one's time and width in seconds, and its height.
_HEART_WAVES = np.array(
    [
        (0.08, 0.02, 0.12),
        (0.215, 0.008, -0.12),
        (0.24, 0.01, 1.0),
        (0.268, 0.009, -0.25),
        (0.48, 0.04, 0.25),
    ]
)


def plant_artifacts(
    inst: Inst,
    kind: str,
    *,
    amplitude: float | None = None,
    rate: float | None = None,
    random_state: RandomState = None,
) -> tuple[Inst, pd.DataFrame]:
    """Add blinks, muscle bursts or heartbeats to a copy of an EEG recording.

    Each of them holds slow and fast activity at once, and so passes for coupling.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        EEG with positions. Its good EEG channels receive the artefacts, and so do its
        EOG, EMG or ECG channels, whichever suit the kind.
    kind : ``"blink"`` | ``"muscle"`` | ``"heart"``
        A blink is a wave of 0.3 to 0.5 s from both eyes, with a little activity of the
        lids' muscles. A muscle burst is 0.5 to 2 s of spikes, at 12 to 25 per second,
        around one electrode on the rim. A heartbeat's field slopes across the head.
    amplitude : float | None
        The usual peak at the EEG channel that sees it best, in volts. None is 150 µV
        for blinks, 100 µV for muscle and 20 µV for the heart.
    rate : float | None
        The mean number of events per second. None is 0.25 for blinks, 0.15 for muscle
        and 1.2 for the heart.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The copy, with the artefacts added.
    truth : pandas.DataFrame
        A row for each event: its ``kind``, the ``channel`` that sees it best, its
        ``epoch`` (0 for a Raw), its ``onset`` and ``duration`` in seconds, and its
        ``pattern`` over the good data channels, in volts.

    Examples
    --------
    >>> from mne_pac.simulation import plant_artifacts, simulate_group
    >>> (epochs,), _ = simulate_group(1, pairs=0, n_epochs=10, random_state=0)
    >>> blinking, truth = plant_artifacts(epochs, "blink", random_state=0)
    >>> truth["channel"][0].startswith("Fp")
    True
    """
    check_option("kind", kind, _KINDS)
    model, rng = _KINDS[kind], as_rng(random_state)
    peak = model.amplitude if amplitude is None else amplitude
    peak = check_number("amplitude", peak, above=0)
    rate = check_number(
        "rate", model.rate if rate is None else rate, above=0, at_most=5
    )
    copy, recording = loaded_copy(inst)
    if set(recording.info.get_channel_types()) != {"eeg"}:
        raise ValueError(
            "Artefacts can be planted only in EEG. Drop the other data channels first."
        )
    field = model.pattern(Conductor(recording.info), rng)
    pattern = as_recorded(recording, field[:, np.newaxis])[:, 0]
    best = np.abs(pattern).argmax()
    pattern *= peak / abs(pattern[best])

    n_times = recording.n_epochs * recording.n_times
    signal, starts, lengths = _events(model, rate, n_times, recording.sfreq, rng)
    if recording.info["lowpass"] < recording.sfreq / 2:
        lowpass = butter(4, recording.info["lowpass"], fs=recording.sfreq, output="sos")
        signal = sosfiltfilt(lowpass, signal)
    add_to(recording, recording.picks, np.outer(pattern, signal))
    own = mne.channel_indices_by_type(copy.info)[model.channel_type]
    if own:
        level = np.full(len(own), model.own_gain * peak)
        add_to(recording, np.array(own), np.outer(level, signal))

    epochs, samples = np.divmod(starts, recording.n_times)
    return copy, pd.DataFrame(
        {
            "kind": kind,
            "channel": recording.names[best],
            "epoch": epochs,
            "onset": recording.times[samples],
            "duration": lengths / recording.sfreq,
            "pattern": [pattern] * len(starts),
        }
    )


class _Kind(NamedTuple):
    pattern: Callable[[Conductor, np.random.Generator], Real]
    wave: Callable[[float, np.random.Generator], Real]
    amplitude: float
    rate: float
    irregularity: float  # the intervals' standard deviation over their mean
    channel_type: str
    own_gain: float  # how much larger it is on a channel of that type


def _events(
    model: _Kind, rate: float, n_times: int, sfreq: float, rng: np.random.Generator
) -> tuple[Real, Real, Real]:
    """Draw the time course, and each event's first sample and length."""
    fine, shape = np.zeros(n_times * _OVERSAMPLING), model.irregularity**-2
    events, start = [], int(rng.uniform(0, min(sfreq / rate, n_times / 2)))
    while start < n_times:
        wave = model.wave(sfreq * _OVERSAMPLING, rng)
        place = fine[start * _OVERSAMPLING :][: len(wave)]
        place += wave[: len(place)]
        events.append((start, len(place) // _OVERSAMPLING))
        start += 1 + int(rng.gamma(shape, sfreq / rate / shape))
    starts, lengths = np.array(events).T
    return resample_poly(fine, 1, _OVERSAMPLING), starts, lengths


def _eye_pattern(head: Conductor, rng: np.random.Generator) -> Real:
    centre, radius = head.sphere
    return free_field(head.sensors, centre + radius * _EYES).sum(axis=1) @ [0, 0.5, 1]


def _muscle_pattern(head: Conductor, rng: np.random.Generator) -> Real:
    heights = head.sensors[:, 2]
    place = rng.choice(head.sensors[heights <= np.quantile(heights, 0.25)])
    return np.exp(-np.linalg.norm(head.sensors - place, axis=1) / _MUSCLE_REACH)


def _heart_pattern(head: Conductor, rng: np.random.Generator) -> Real:
    axis = np.array([-1, -0.5, -0.5]) + 0.2 * rng.standard_normal(3)
    return unit(head.sensors - head.sphere[0]) @ axis


def _blink(sfreq: float, rng: np.random.Generator) -> Real:
    progress = np.linspace(0, 1, round(rng.uniform(0.3, 0.5) * sfreq))
    lid = np.sin(np.pi * progress**0.6) ** 2  # it closes faster than it opens
    muscle = np.sqrt(sfreq / 1000) * 0.1 * rng.standard_normal(len(lid))
    return rng.lognormal(0, 0.2) * lid * (1 + muscle)


def _muscle_burst(sfreq: float, rng: np.random.Generator) -> Real:
    times = np.arange(round(rng.uniform(0.5, 2) * sfreq)) / sfreq
    spikes = np.cumsum(rng.gamma(30, 1 / 30, 50)) / rng.uniform(12, 25)
    lags = (times[:, np.newaxis] - spikes) / 0.003
    train = (-lags * np.exp((1 - lags**2) / 2)).sum(axis=1)
    noise = np.sqrt(sfreq / 1000) * 0.1 * rng.standard_normal(len(times))
    return np.sqrt(np.hanning(len(times))) * (train + noise)


def _heartbeat(sfreq: float, rng: np.random.Generator) -> Real:
    times = np.arange(round(0.65 * sfreq))[:, np.newaxis] / sfreq
    middles, widths, heights = _HEART_WAVES.T
    return np.exp(-(((times - middles) / widths) ** 2) / 2) @ heights


_KINDS = {
    "blink": _Kind(_eye_pattern, _blink, 150e-6, 0.25, 0.7, "eog", 2),
    "muscle": _Kind(_muscle_pattern, _muscle_burst, 100e-6, 0.15, 0.7, "emg", 5),
    "heart": _Kind(_heart_pattern, _heartbeat, 20e-6, 1.2, 0.06, "ecg", 40),
}
