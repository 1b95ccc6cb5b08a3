"""Which epochs count: not those that MNE rejects, nor those that hold a join."""

import mne
import numpy as np

from .._checks import listing, logger, warn
from .._typing import Positions
from .picks import pending_projectors
from .spans import is_bad, is_only_a_join


def good_epochs(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Apply MNE's own rejection, without changing the caller's object."""
    if not epochs.preload:  # reading drops bad epochs, so do that on a (light) copy
        epochs = epochs.copy()
        epochs.drop_bad(verbose=False)  # MNE 1.11 does not always return the epochs
    if not len(epochs):
        raise ValueError("No epoch is left. See epochs.drop_log for the reasons.")
    return epochs


def broken_epochs(epochs: mne.BaseEpochs) -> Positions:
    """Find the epochs that hold a join, or a BAD span that MNE does not recognise.

    A step in the signal is broadband, and so it passes for coupling. Epochs under
    MNE's own BAD spans are there by the user's choice, and stay.
    """
    # An epoch from an EEGLAB file is named after all its events, as "cue/boundary".
    # "boundary" alone is the name of a condition.
    named = [
        code
        for name, code in epochs.event_id.items()
        if "/" in name and {"boundary", "-99"}.intersection(name.split("/"))
    ]
    broken = np.isin(epochs.events[:, 2], named) if named else False
    marks = epochs.annotations
    texts = set() if marks is None else set(marks.description.tolist())
    joins = set(filter(is_only_a_join, texts))
    bads = {text for text in filter(is_bad, texts) if text[:3].lower() != "bad"}
    if joins or bads:
        # A join before the first sample is harmless. EEGLAB's come half a sample early.
        first, last = epochs.times[[0, -1]] + 0.25 / epochs.info["sfreq"]
        broken = broken | np.array(
            [
                any(
                    text in bads or (text in joins and first < onset < last)
                    for onset, _, text in own
                )
                for own in epochs.get_annotations_per_epoch()
            ]
        )
    return np.flatnonzero(broken)


def without_broken(epochs: mne.BaseEpochs) -> tuple[mne.BaseEpochs, tuple[int, ...]]:
    """Drop the broken epochs from a copy, and give their positions too."""
    if not (broken := broken_epochs(epochs).tolist()):
        return epochs, ()
    if len(broken) == len(epochs):
        raise ValueError(
            "No epoch is left: each holds a join or a BAD span, where the signal "
            "jumps. Cut shorter epochs, or pass the Raw. If an annotation "
            "called 'edge' or 'boundary' names a stimulus, rename it."
        )
    logger.info(
        f"Dropped {len(broken)} epoch(s) that hold a join or a BAD span: "
        f"{listing(broken)}."
    )
    kept = epochs.copy().drop(broken, verbose=False)
    codes = kept.events[:, 2]  # MNE and mne-connectivity warn of names without an epoch
    kept.event_id = {name: n for name, n in kept.event_id.items() if n in codes}
    return kept, tuple(broken)


def warn_if_unprojected(info: mne.Info, names: list[str]) -> None:
    """Warn of epochs whose projectors are off, as after ``proj=False``."""
    if pending := pending_projectors(info, names):
        warn(
            f"These Epochs have projectors that are not applied ({listing(pending)}), "
            "so what those would remove is analysed too, and may pass for coupling. "
            "Call epochs.apply_proj(), or epochs.del_proj() to do without them."
        )
