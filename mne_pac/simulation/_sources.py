"""What the simulators of coupling share: the modulation, and the meaning of SNR."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import fft

from .._checks import check_number, check_option
from .._typing import Array, Real
from ._noise import power_law_gain, unit_gain

SLOW_REACH = 1.0  # Hz to either side of the slow rhythm's frequency
CARRIER_REACH = 5.0  # likewise for a noisy fast rhythm, before it is modulated
_BURST = 0.042  # s


def check_modulation(model: str, depth: float) -> None:
    """Refuse an unknown model, or a depth outside 0 to 1."""
    check_option("model", model, ("tort", "kramer-eden"))
    check_share("depth", depth)


def check_share(name: str, value: float) -> None:
    """Refuse what is not a number from 0 to 1."""
    if not 0 <= check_number(name, value) <= 1:
        raise ValueError(f"{name} must be between 0 and 1, got {value}.")


def check_pair(pair: Any, slow_bands: Collection[str]) -> tuple[Any, Any, str]:
    """Refuse what is not two channels and the name of a slow band."""
    if np.shape(pair) != (3,):
        raise ValueError(
            "Each pair must be (phase channel, amplitude channel, slow band), such as "
            f"('Fz', 'P3', 'theta'), got {pair!r}."
        )
    check_option("A pair's slow band", pair[2], slow_bands)
    return pair[0], pair[1], pair[2]


def check_sampling(sfreq: float, highest: float, what: str = "The fast band") -> None:
    """Refuse a sampling rate too low for the fast rhythm's sidebands."""
    if check_number("sfreq", sfreq, above=0) <= 2 * highest:
        raise ValueError(
            f"{what} reaches {highest:g} Hz, which is not below "
            f"Nyquist ({sfreq / 2:g} Hz). Use an sfreq above {2 * highest:g}."
        )


def envelope(phase: Array, phase_freq: float, model: str, depth: float) -> Real:
    """Make the fast rhythm's envelope, which is highest where ``phase`` is 0."""
    if model == "tort":
        return 1 + depth * np.cos(phase)
    from_peak = np.angle(np.exp(1j * phase)) / (2 * np.pi * phase_freq)
    return 1 + depth * np.cos(np.pi * np.clip(from_peak / _BURST, -0.5, 0.5)) ** 2


def around(centre: float, reach: float) -> tuple[float, float]:
    """Give the band that reaches equally far to either side of a frequency."""
    return centre - reach, centre + reach


def band_share(
    band: tuple[float, float], n_times: int, sfreq: float, exponent: float
) -> float:
    """Give the share of 1/f**exponent noise's variance that lies within a band."""
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    power = unit_gain(power_law_gain(n_times, sfreq, exponent), n_times) ** 2
    below = np.interp(band, freqs + freqs[1] / 2, power.cumsum())
    return float(below[1] - below[0])


def at_snr(signal: Array, snr: float, noise_power: float) -> Real:
    """Scale a signal so that its power is ``snr`` dB above the noise's."""
    return signal * np.sqrt(10 ** (snr / 10) * noise_power / np.mean(signal**2))
