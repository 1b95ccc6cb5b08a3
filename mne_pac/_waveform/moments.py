"""The moments at which a recording shows an artefact, on any of its channels.

Loudness alone proves nothing, because real rhythms come in bursts too. A burst lasts
several cycles and stays within its band, whereas a spike is brief and broadband.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .._analytic.filters import Band
from .._typing import Array, Mask

SWING_BAND = Band(1.0, 3.5)  # where blinks, eye movements and body movements lie
LOWEST_MUSCLE = 20.0  # Hz; muscle activity does not pass for a slower rhythm

_SHORTEST_SPIKE = 0.025  # s
# A spike's power over that of its surroundings, in the amplitude band and below it.
_SPIKE, _SPIKE_BELOW = 7, 4
# A slow deflection's power over the channel's median, at the eyes and elsewhere.
_EYE_SWING, _SWING = 10, 30
_HEART_PERIODS = (0.4, 1.5)  # s


def band_below(fast: Band) -> Band:
    """Give the band in which a spike shows, but a rhythm in ``fast`` does not."""
    return Band(fast.low / 3, 0.8 * fast.low)


def find_moments(
    power: Array,
    power_below: Array,
    swing_power: Array,
    kinds: Array,
    fast: Band,
    rate: float,
) -> dict[str, Mask]:
    """Mark the times of spikes, heartbeats, eye movements and large slow deflections.

    The powers are ``(n_channels, n_times)``, in ``fast``, in ``band_below(fast)`` and
    in ``SWING_BAND``. ``kinds`` tells which channels are ``"ecg"`` and ``"eog"``.
    """
    width = rate * max(1 / fast.width, _SHORTEST_SPIKE)
    spiky = _stands_out(power, _SPIKE, width, gap=1.5)
    spiky &= _stands_out(power_below, _SPIKE_BELOW, width, gap=3)
    spikes, at_eyes = _widen(spiky, width), kinds == "eog"
    moments = {"spikes": spikes, "eyes": _widen(spiky[at_eyes], width)}
    moments["heart"] = _widen(spiky[kinds == "ecg"], width)
    if "ecg" not in kinds and _beats_like_a_heart(spikes, rate):
        moments["heart"] = spikes

    # The slow waves of sleep are as large as blinks, but what they bring are spindles.
    swings = (swing_power / _typical(swing_power)) * (fast.low >= LOWEST_MUSCLE)
    moments["eyes"] |= _widen(swings[at_eyes] > _EYE_SWING, 0.1 * rate)
    moments["swings"] = _widen(swings > _SWING, 0.1 * rate)
    # What is left of the time must be enough to measure the coupling in.
    return {name: own & (own.mean() < 0.5) for name, own in moments.items()}


def quiet_weights(power: Array, n_smooth: float) -> Array:
    """Weigh down the times at which the channels together are unusually loud."""
    loudness = uniform_filter1d((1 / _typical(power))[:, 0] @ power, int(n_smooth) + 1)
    return 1 / np.maximum(loudness / (1.5 * _typical(loudness)), 1)


def _typical(power: Array) -> Array:
    """Give each row's median, which is infinite for a flat one."""
    step = power.shape[-1] // 256 + 1
    ranked = np.sort(power[..., ::step])  # for so few, quicker than np.median
    last = ranked.shape[-1] - 1
    median = (ranked[..., [last // 2]] + ranked[..., [last - last // 2]]) / 2
    return np.where(median > 1e-20, median, np.inf)


def _stands_out(power: Array, factor: float, width: float, gap: float) -> Mask:
    """Find power far above the mean before it and after it, as no burst's onset is."""
    n_flank, reach = int(10 * width), int((5 + gap) * width)
    means = uniform_filter1d(power, n_flank, axis=-1)
    means = np.pad(means, [(0, 0), (reach, reach)], "edge")
    return power > factor * np.maximum(means[:, : -2 * reach], means[:, 2 * reach :])


def _widen(marks: Mask, reach: float) -> Mask:
    """Join the marks of all channels, and extend each by ``reach`` samples."""
    return maximum_filter1d(marks.any(axis=0), 2 * int(reach) + 1)


def _beats_like_a_heart(spikes: Mask, rate: float) -> bool:
    intervals = np.diff(np.flatnonzero(spikes[1:] & ~spikes[:-1])) / rate
    if len(intervals) < 8:
        return False
    period, (shortest, longest) = np.median(intervals), _HEART_PERIODS
    regular = np.mean(np.abs(intervals / period - 1) < 0.2) > 0.6
    return bool(regular and shortest < period < longest)
