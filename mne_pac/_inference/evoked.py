"""Whether one brief response to the event could explain the coupling in epochs.

Pairing epochs at random keeps a response whose latency is fixed. If the latency varies,
its slow wave and its fast burst move together, and beat every pairing.
"""

import numpy as np
from scipy import ndimage

from .._checks import warn
from .._typing import Array, Mask, Real

_LONGEST_SECONDS, _LONGEST_CYCLES = 0.75, 3  # of a response, its jitter included
_FOOT = 0.2  # of the peak, where the response begins and ends
_RISE, _RISE_T = 1.2, 3.0  # of the power in a response: as a ratio, and as a t value
_ONE_CYCLE = 0.6  # of the coupling, from the strongest cycle of each epoch
_BURST = 0.16  # seconds that stand in for one cycle of a faster wave
_RAYLEIGH_Z = 7.0  # of a phase that is locked to the event; p is about 0.001


def find_response(
    slow: Array, envelope: Array, sfreq: float, freq: float, counted: slice
) -> tuple[int, int] | None:
    """Find the samples of a brief rise in both rhythms that holds most of the coupling.

    ``slow`` is the analytic signal around ``freq``, and both series are ``(n_epochs,
    n_times)``. The coupling was measured in the ``counted`` samples.
    """
    power, n_cycle = envelope**2, round(sfreq / freq)
    mean = ndimage.uniform_filter1d(power.mean(axis=0), n_cycle)
    excess = mean - np.quantile(mean, 0.3)
    runs, _ = ndimage.label(excess > _FOOT * excess.max())
    inside = runs == runs[excess.argmax()]
    longest = max(_LONGEST_SECONDS * sfreq, _LONGEST_CYCLES * n_cycle)
    around = ~inside
    around[: n_cycle // 2] = around[-(n_cycle // 2) :] = False  # filters droop there
    if inside.sum() > longest or around.sum() < max(1.5 * n_cycle, 0.2 * len(mean)):
        return None
    if not all(_rises(own, inside, around) for own in (power, abs(slow) ** 2)):
        return None
    phasors = np.exp(1j * np.angle(slow))
    vectors = (envelope - envelope.mean(axis=0)) * phasors
    along = np.zeros(vectors.shape)  # what each sample adds to the coupling
    along[:, counted] = (vectors[:, counted] * vectors[:, counted].sum().conj()).real
    if along[:, inside].sum() <= along.sum() / 2:
        return None
    # Rhythms that the event only turns on have any phase, and couple over many cycles.
    peaks = np.argmax(power * inside, axis=1)[:, np.newaxis]
    one_cycle = abs(np.arange(len(mean)) - peaks) <= max(n_cycle, _BURST * sfreq) / 2
    locking = abs(phasors[:, inside].sum(axis=0)).max() ** 2 / len(phasors)
    if along[one_cycle].sum() < _ONE_CYCLE * along.sum() and locking < _RAYLEIGH_Z:
        return None
    first, last = np.flatnonzero(inside)[[0, -1]]
    return int(first), int(last)


def warn_of_response(where: str, times: Real, samples: tuple[int, int]) -> None:
    """Warn that the coupling in some channel or component may be evoked."""
    start, stop = times[list(samples)]
    warn(
        f"Evoked activity may explain the coupling in {where}. Most of it comes from "
        f"{start:.2f} to {stop:.2f} s, where a slow wave and a fast burst both follow "
        "the event. If their latency varies between epochs, no surrogate can tell that "
        "from coupling. Check that the coupling remains when tmin and tmax leave out "
        "that time."
    )


def _rises(power: Array, inside: Mask, around: Mask) -> bool:
    """Tell whether the power is clearly higher inside, and not in a few epochs only."""
    within, outside = power[:, inside].mean(axis=1), power[:, around].mean(axis=1)
    changes = (within - outside) / np.maximum(within + outside, np.finfo(float).tiny)
    error = changes.std(ddof=1) / np.sqrt(len(changes))
    return bool(
        within.sum() > _RISE * outside.sum() and changes.mean() > _RISE_T * error
    )
