"""Which channel gives phase to which."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._checks import listing, warn
from .._typing import Array, Positions
from .recording import Recording

Indices = str | Sequence[Any] | Array | None


class Pairs(NamedTuple):
    """Positions among the picked channels: seeds give phase, targets amplitude."""

    seeds: Positions
    targets: Positions


def choose_pairs(indices: Indices, recording: Recording) -> Pairs:
    """Resolve ``indices``, and warn where mne-connectivity would take other channels.

    It counts bad channels and those of other types, and ``indices`` here does not.
    """
    pairs, names = resolve_pairs(indices, recording.names), recording.names
    if recording.listed or indices is None or isinstance(indices, str):
        return pairs
    given = np.concatenate([np.array(side, object).ravel() for side in indices])
    if any(not isinstance(one, str) and recording.picks[one] != one for one in given):
        taken = [f"{names[a]} → {names[b]}" for a, b in zip(*pairs, strict=True)]
        warn(
            "The numbers in indices count only the good, picked channels, unlike in "
            f"mne-connectivity, so they stand for {listing(taken)}. Give the channels' "
            "names to be sure."
        )
    return pairs


def resolve_pairs(indices: Indices, names: Sequence[str]) -> Pairs:
    """Turn the ``indices`` option into pairs of positions."""
    n_channels = len(names)
    if indices is None:
        return Pairs(np.arange(n_channels), np.arange(n_channels))
    if isinstance(indices, str) and indices == "all":
        return Pairs(*np.divmod(np.arange(n_channels**2), n_channels))
    if not isinstance(indices, tuple | list | np.ndarray) or len(indices) != 2:
        raise ValueError(
            "indices must be None, 'all' or (seeds, targets), such as "
            f"(['Fz', 'Fz'], ['Pz', 'Oz']). Got {indices!r}."
        )
    seeds, targets = (_positions(side, names) for side in indices)
    if len(seeds) != len(targets) or not len(seeds):
        raise ValueError(
            f"indices needs one target for each seed, got {len(seeds)} seeds and "
            f"{len(targets)} targets. For every combination, use "
            "mne_connectivity.seed_target_indices."
        )
    if len(np.unique(seeds * n_channels + targets)) < len(seeds):
        raise ValueError("indices repeats a pair of channels. List each pair once.")
    return Pairs(seeds, targets)


def _positions(side: Any, names: Sequence[str]) -> Positions:
    position = {name: index for index, name in enumerate(names)}
    found = []
    for channel in [side] if isinstance(side, str | Integral) else side:
        if isinstance(channel, str) and channel in position:
            found.append(position[channel])
        elif isinstance(channel, int | np.integer) and 0 <= channel < len(names):
            found.append(int(channel))
        else:
            raise ValueError(
                f"indices holds {channel!r}, which is not among the {len(names)} "
                f"picked channels ({listing(names)}). Use their names or positions; "
                "a bad or non-data channel must be named in picks too."
            )
    return np.array(found, dtype=np.intp)
