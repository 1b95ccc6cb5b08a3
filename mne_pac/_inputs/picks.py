"""Which channels are analysed, and the projectors that still await them."""

from collections.abc import Sequence

import mne
import numpy as np

from .._checks import listing, logger
from .._typing import Array, Positions

Picks = str | slice | Sequence[str] | Sequence[int] | Array | None

ELECTROMAGNETIC = {"eeg", "csd", "mag", "grad", "seeg", "ecog", "dbs"}
FNIRS = {"hbo", "hbr", "fnirs_od", "fnirs_cw_amplitude", "fnirs_fd_ac_amplitude"}


def resolve_picks(info: mne.Info, picks: Picks) -> Positions:
    """Turn MNE's ``picks`` into positions. None is the good data channels."""
    if picks is None:
        names = _good_data_channels(info)
    else:
        probe = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose=False)
        names = probe.pick(picks, exclude="bads", verbose=False).ch_names
    position = {name: index for index, name in enumerate(info["ch_names"])}
    return np.array([position[str(name)] for name in names])


def is_list(picks: Picks, names: Sequence[str]) -> bool:
    """Tell whether ``picks`` gives channels by name or position, and not by type."""
    if picks is None or isinstance(picks, slice):
        return picks is not None
    first = np.ravel(picks)[0]
    return not isinstance(first, str) or first in names


def _good_data_channels(info: mne.Info) -> list[str]:
    kinds = info.get_channel_types()
    # Arrays, ICA sources and label time courses have only "misc" channels.
    present = (own for own in (ELECTROMAGNETIC, FNIRS) if own.intersection(kinds))
    wanted = next(present, {"misc"})
    if omitted := FNIRS.intersection(kinds) - wanted:
        logger.info(
            "Leaving out the fNIRS channels, whose rhythms are far slower. To analyse "
            f"them, pass picks={sorted(omitted)}."
        )
    names = [
        name
        for name, kind in zip(info["ch_names"], kinds, strict=True)
        if kind in wanted and name not in info["bads"]
    ]
    if not names:
        raise ValueError(
            f"There is no good data channel among {listing(info['ch_names'])}. Name "
            "the channels in picks, or check their types and info['bads']."
        )
    return names


def pending_projectors(info: mne.Info, names: Sequence[str]) -> list[str]:
    """Describe the projectors of some channels that were added, but not applied."""
    return [
        projector["desc"]
        for projector in info["projs"]
        if not projector["active"]
        and set(projector["data"]["col_names"]).intersection(names) - set(info["bads"])
    ]
