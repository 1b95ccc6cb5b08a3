"""From evidence to a verdict in words: what was seen, its cause, and what to do."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._typing import Array, Mask

# Gives a measure of the evidence for each subject, with subjects on the first axis.
Measure = Callable[[str], Array]

# The share of the coupling that must be lost without each cause. Spikes and heartbeats
# fill so little of the time that real coupling hardly feels their loss.
_LOST = {"heart": 0.25, "muscle": 0.5, "eyes": 0.25, "spikes": 0.2, "swings": 0.7}
# The phase locking that a sharp wave would need to give the coupling, in units of it.
_LOCKED = {"harmonics": 0.9, "octave": 0.5}
_LOCKING_LEVELS = {"harmonics": 0.02, "octave": 0.005}

REASONS = {
    "heart": (
        "The coupling comes from heartbeats. Remove the heart's field with ICA or SSP, "
        "or use another reference."
    ),
    "muscle": (
        "The fast activity that couples is also in an EMG channel, so it is probably "
        "muscle. Remove it with ICA, or annotate its spans as BAD."
    ),
    "eyes": (
        "The coupling comes from brief events at the eyes, probably blinks or eye "
        "movements. Remove them with ICA, or annotate them as BAD."
    ),
    "spikes": (
        "The coupling comes from brief broadband spikes, as from saccades, muscle, "
        "electrode pops or epileptic discharges. Annotate them as BAD, or use ICA."
    ),
    "swings": (
        "The coupling comes from rare, very large slow deflections, as from blinks or "
        "movements. Annotate them as BAD, or remove them with ICA."
    ),
    "sharp": (
        "The fast activity is phase-locked to harmonics of the slow wave, so both may "
        "be one sharp waveform. On the scalp, and in the beta band above all, that is "
        "usually muscle: remove it with ICA. Otherwise, see check_waveform."
    ),
    "one source": (
        "Both channels seem to see one source that has both rhythms, so this is no "
        "link between two places. Use a bipolar or Laplacian reference, or "
        "method='antisymmetric_bicoherence'."
    ),
    "one subject": (
        "The edge may rest on a single subject. Look at that subject's data, or use "
        "min_subjects=2."
    ),
    "phase_power": (
        "The slow band's power at the phase channel differs too, which changes the "
        "index even at equal coupling. Compare data that are matched in power."
    ),
    "amp_power": (
        "The fast band's power at the amplitude channel differs too, which changes the "
        "index even at equal coupling. Compare data that are matched in power."
    ),
}


@np.errstate(divide="ignore", invalid="ignore")  # flat channels show no sign
def find_signs(measure: Measure, between: Mask) -> dict[str, Mask]:
    """Tell which connections show each sign; ``between`` joins two channels.

    The measures are summed over subjects, so those who couple most count most.
    """

    def total(name: str) -> Array:
        return np.nansum(measure(name), axis=0)

    coupling, noise = total("coupling"), total("noise")
    # Spikes that give strong coupling are easy to find, so more of it must be lost.
    # The peaks of deeply modulated broadband activity pass for a few spikes too.
    strength = np.sqrt(coupling / np.sum(~np.isnan(measure("coupling")), axis=0))
    least = np.minimum(2.5 * strength, 0.6)
    signs = {
        cause: total(cause) > np.maximum(lost, least) * coupling
        for cause, lost in _LOST.items()
    }
    signs["sharp"] = np.zeros(coupling.shape, bool)
    for name, size in _LOCKED.items():
        clear = fisher(measure(f"{name}_surprise")) < _LOCKING_LEVELS[name]
        signs["sharp"] |= clear & (total(name) > size**2 * coupling)
    # One source gives a ratio of 1, and two distant ones 0. A weak edge's is uncertain.
    direct = total("direct")
    least = np.maximum(0.7 * direct - 2 * noise, 0.5 * direct + noise / 4)
    signs["one source"] = between & (total("mirrored") > least)

    # A heartbeat is also a spike, a sharp wave and one source. Keep the first sign.
    explained = np.zeros(coupling.shape, bool)
    for own in signs.values():
        own &= ~explained
        explained |= own
    return signs


def fisher(surprise: Array) -> Array:
    """Combine the subjects' values of -ln p by Fisher's method."""
    counts = np.maximum(np.count_nonzero(~np.isnan(surprise), axis=0), 1)
    return special.gammaincc(counts, np.nansum(surprise, axis=0))


def in_words(signs: Mapping[str, Mask]) -> Array:
    """Give each connection the sentences of its signs; none makes an empty string."""
    codes: Any = sum(own.astype(int) << bit for bit, own in enumerate(signs.values()))
    distinct, places = np.unique(codes, return_inverse=True)
    texts = [
        " ".join(REASONS[name] for bit, name in enumerate(signs) if code >> bit & 1)
        for code in distinct
    ]
    return np.array(texts, object)[places]


def verdict_columns(reasons: Iterable[str] | None, n_rows: int) -> dict[str, Any]:
    """Make the columns ``suspect`` and ``reason``, which are missing for None."""
    reason = pd.array([None] * n_rows if reasons is None else list(reasons), "string")
    return {"suspect": pd.array(reason != "", "boolean"), "reason": reason}
