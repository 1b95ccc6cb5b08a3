"""Two alpha sources, one of which may follow the other, in a pink background."""

from typing import Any

import mne
import numpy as np
from scipy.signal import lfilter

from .._checks import as_rng, check_count, check_fits_memory, check_number
from .._typing import Array, Positions, RandomState, Real
from ._head import head_from_forward, sensor_info, sphere_head
from ._noise import power_law_noise

_ORDER = 5
_PEAK_FREQS = (9.0, 11.0)  # Hz
_PEAK_WIDTHS = (1.5, 3.0)  # Hz, at half height
_DRIVEN_SHARES = (0.5, 0.9)  # of the receiver's power
_SETTLING = 5.0  # s, for the filters to forget their start
_OFF_PLANES = 0.01  # m, so that a source's octant is beyond doubt
_RMS = 1e-5  # V


def simulate_lagged_pair(
    *,
    coupled: bool = True,
    power_ratio: float = 0.6,
    sensor_noise: float = 0.1,
    n_epochs: int = 180,
    duration: float = 1.0,
    sfreq: float = 100.0,
    n_noise_sources: int = 500,
    forward: mne.Forward | None = None,
    random_state: RandomState = None,
) -> tuple[mne.EpochsArray, dict[str, Any]]:
    """Simulate EEG in which one alpha source drives another with a lag.

    Parameters
    ----------
    coupled : bool
        Whether the first source drives the second. Otherwise they are independent.
    power_ratio : float
        The pair's share of the brain's power at the sensors, in (0, 1].
    sensor_noise : float
        White sensor noise's share of the total power, in [0, 1].
    n_epochs : int
        The number of consecutive epochs.
    duration : float
        The length of an epoch, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    n_noise_sources : int
        The number of background sources, each with a 1/f spectrum.
    forward : mne.Forward | None
        An EEG forward model. None is a sphere under 64 electrodes.
    random_state : int | numpy.random.Generator | None
        Seeds everything. With one seed, coupled and uncoupled data share their sources'
        places and their background.

    Returns
    -------
    epochs : mne.EpochsArray
        The recording, with an average reference.
    truth : dict
        For the sender and then the receiver: ``"patterns"`` ``(n_channels, 2)``, of
        unit length; ``"positions"`` ``(2, 3)``, in metres; and ``"time_courses"``
        ``(n_epochs, 2, n_times)``, of unit variance.

    Notes
    -----
    The design follows :footcite:t:`Spyrou2019`. The pair is a bivariate
    autoregressive process of order 5, with peaks between 9 and 11 Hz. When coupled, 50
    to 90% of the receiver's power comes from the sender. The two lie in different
    octants of the outer brain, and are equally strong at the sensors.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_pac.simulation import simulate_lagged_pair
    >>> epochs, truth = simulate_lagged_pair(n_epochs=10, random_state=0)
    >>> truth["patterns"].shape
    (64, 2)
    """
    power_ratio = check_number("power_ratio", power_ratio, above=0, at_most=1)
    check_number("sensor_noise", sensor_noise, at_least=0, at_most=1)
    sfreq = check_number("sfreq", sfreq, above=3 * _PEAK_FREQS[1])
    n_epochs = check_count("n_epochs", n_epochs, 1)
    n_times = n_epochs * round(check_number("duration", duration, above=0.1) * sfreq)
    n_noise_sources = check_count("n_noise_sources", n_noise_sources, 1)
    rng = as_rng(random_state)
    head = sphere_head() if forward is None else head_from_forward(forward)
    if set(head.sensors.get_channel_types()) != {"eeg"}:
        raise ValueError("forward must hold only EEG. Use forward.pick_channels first.")
    check_fits_memory(48 * len(head.gain) * n_times, "The data", "Use fewer epochs.")

    gain = head.gain - head.gain.mean(axis=0)
    places = _two_octants(head.positions, rng)
    patterns = gain[:, places] / np.linalg.norm(gain[:, places], axis=0)
    sources = _autoregressive_pair(n_times, sfreq, coupled, rng)
    background = _background(gain, n_noise_sources, n_times, sfreq, rng)
    white = rng.standard_normal(background.shape)
    brain = _blend(patterns @ sources, background, power_ratio)
    data = _RMS * _blend(white - white.mean(axis=0), brain, sensor_noise)

    def cut(signals: Real) -> Real:
        return signals.reshape(len(signals), n_epochs, -1).swapaxes(0, 1)

    epochs = mne.EpochsArray(
        cut(data), sensor_info(head.sensors, sfreq), verbose="error"
    )
    return epochs, {
        "patterns": patterns,
        "positions": head.positions[places],
        "time_courses": cut(sources),
    }


def octants(positions: Real) -> Positions:
    """Find the eighth of the brain that each source lies in."""
    return (positions > positions.mean(axis=0)) @ np.array([1, 2, 4])


def _two_octants(positions: Real, rng: np.random.Generator) -> list[int]:
    """Draw two outer sources that lie well inside different octants."""
    offsets = positions - positions.mean(axis=0)
    radii, octant = np.linalg.norm(offsets, axis=1), octants(positions)
    eligible = (radii >= np.median(radii)) & (np.abs(offsets) > _OFF_PLANES).all(axis=1)
    if len(set(octant[eligible])) < 2:
        raise ValueError("forward has too few sources. It should fill the brain.")
    first = rng.choice(np.flatnonzero(eligible))
    return [first, rng.choice(np.flatnonzero(eligible & (octant != octant[first])))]


def _autoregressive_pair(
    n_times: int, sfreq: float, coupled: bool, rng: np.random.Generator
) -> Real:
    """Draw a sender and a receiver, each a sum over the last five samples of both."""
    n_settling = round(_SETTLING * sfreq)
    innovations = rng.standard_normal((2, n_settling + n_times))
    sender_poles, receiver_poles = _resonance(sfreq, rng), _resonance(sfreq, rng)
    sender = lfilter([1], sender_poles, innovations[0])
    own = lfilter([1], receiver_poles, innovations[1])
    driven = lfilter(np.r_[0, rng.standard_normal(_ORDER)], receiver_poles, sender)
    receiver = _blend(driven, own, rng.uniform(*_DRIVEN_SHARES) * bool(coupled))
    pair = np.array([sender, receiver])[:, n_settling:]
    return pair / pair.std(axis=1, keepdims=True)


def _resonance(sfreq: float, rng: np.random.Generator) -> Array:
    """Draw autoregressive coefficients: one alpha peak, and three weak real poles."""
    freq, width = rng.uniform(*_PEAK_FREQS), rng.uniform(*_PEAK_WIDTHS)
    pole = np.exp(np.pi * (2j * freq - width) / sfreq)
    return np.poly([pole, pole.conjugate(), *rng.uniform(-0.3, 0.3, _ORDER - 2)])


def _background(
    gain: Real, n_sources: int, n_times: int, sfreq: float, rng: np.random.Generator
) -> Real:
    """Sum pink sources at random places, drawing no more signals than channels."""
    mixing = np.linalg.qr(gain.T[rng.integers(gain.shape[1], size=n_sources)]).R.T
    return mixing @ power_law_noise((mixing.shape[1], n_times), sfreq, 1.0, rng)


def _blend(first: Real, second: Real, share: float) -> Real:
    """Add two signals, giving the first ``share`` of a total power of 1."""
    first, second = (signal / np.sqrt(np.mean(signal**2)) for signal in (first, second))
    return np.sqrt(share) * first + np.sqrt(1 - share) * second
