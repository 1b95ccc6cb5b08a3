"""Conditions inside a recording: epochs around events, or time under annotations."""

from argparse import Namespace
from collections.abc import Collection
from typing import Any, NamedTuple

import mne
import numpy as np

from .._checks import listing
from .._inputs.files import Loaded
from .._inputs.spans import clean_spans
from .._typing import Positions


class Marker(NamedTuple):
    """A name after ``--events`` or ``--during``: ``go``, or ``N3=stage 3,stage 4``."""

    text: str

    def split(self, known: Collection[str]) -> tuple[str, list[str]]:
        """Give the condition's name, and the descriptions that it pools."""
        name, _, pooled = self.text.partition("=")
        if self.text in known or not (name and pooled):
            return self.text, [self.text]
        return name, [description.strip() for description in pooled.split(",")]

    def select(self, known: Collection[str]) -> list[str]:
        """Find the known descriptions that it takes."""
        _, pooled = self.split(known)
        return [own for own in known if any(_takes(name, own) for name in pooled)]


def markers(options: Namespace) -> list[Marker]:
    """List the conditions that the options cut from each recording."""
    return [Marker(text) for text in dict.fromkeys(options.events or options.during)]


def _takes(name: str, description: str) -> bool:
    """Match as MNE's Epochs do: ``go`` takes ``go/1``. BrainVision pads with spaces."""
    wanted, tags = (
        {" ".join(tag.split()) for tag in text.split("/")}
        for text in (name, description)
    )
    return wanted <= tags


def check_markers(options: Namespace, known: Collection[str]) -> list[str]:
    """List the problems of names that no recording has, or that share their marks."""
    option, kind = (
        ("--events", "event") if options.events else ("--during", "annotation")
    )
    pooled = [name for marker in markers(options) for name in marker.split(known)[1]]
    if unknown := [n for n in pooled if not any(_takes(n, own) for own in known)]:
        return [
            f"{option} names {listing(unknown)}, which no recording has. The {kind}s "
            f"are: {listing(known, 30) or 'none'}."
        ]
    names = [marker.split(known)[0] for marker in markers(options)]
    if len(set(names)) < len(names):
        return [f"{option} repeats a name. Pool {kind}s as NAME=first,second."]
    compared = [
        set(marker.select(known))
        for name, marker in zip(names, markers(options), strict=True)
        if name in (options.contrast or ())
    ]
    if len(compared) == 2 and (shared := sorted(compared[0] & compared[1])):
        return [
            f"Both sides of the contrast take {listing(shared)}. Give {option} names "
            f"that share no {kind}."
        ]
    return []


def find_marks(inst: Loaded, options: Namespace) -> dict[str, Positions]:
    """Find the samples of each annotation and trigger, or the epochs of each event."""
    if isinstance(inst, mne.BaseEpochs):
        if options.during:
            raise ValueError(
                "This file holds epochs, and --during needs continuous data. Use "
                "--events to choose among its epochs."
            )
        codes = inst.events[:, 2]
        return {
            name: np.flatnonzero(codes == code)
            for name, code in inst.event_id.items()
            if code in codes
        }
    onsets = (inst.annotations.onset - inst.first_time) * inst.info["sfreq"]
    samples, names = onsets.round().astype(int), inst.annotations.description.tolist()
    if options.events and "stim" in inst:
        triggers = mne.find_events(inst, shortest_event=1, verbose="error")
        samples = np.r_[samples, triggers[:, 0] - inst.first_samp]
        names += map(str, triggers[:, 2])
    return {name: samples[np.array(names) == name] for name in dict.fromkeys(names)}


def cut(
    inst: Loaded, names: list[str], marker: Marker | None, options: Namespace
) -> Loaded | None:
    """Give the part of a recording that holds a condition, or None if none does.

    ``names`` are the channels whose BAD spans count. With ``--during`` the part is the
    whole recording, and :func:`window` narrows it.
    """
    if marker is None:
        return inst
    marks = find_marks(inst, options)
    if not (taken := marker.select(marks)):
        return None
    if options.during:
        return inst
    places = np.unique(np.concatenate([marks[name] for name in taken]))
    if isinstance(inst, mne.BaseEpochs):
        return inst[places]
    if options.tmax is None:
        raise ValueError(
            "--events needs the epochs' times, such as --tmin 0 --tmax 2, in seconds."
        )
    times = options.tmin or 0.0, options.tmax
    first, last = (places + round(time * inst.info["sfreq"]) for time in times)
    # MNE's own rejection overlooks the joins and BAD marks of other programs.
    starts, stops = np.array(clean_spans(inst, names)).T
    clean = ((starts <= first[:, None]) & (last[:, None] < stops)).any(axis=1)
    return epochs_at(inst, places[clean], *times) if clean.any() else None


def epochs_at(
    raw: mne.io.BaseRaw, samples: Positions, tmin: float, tmax: float
) -> mne.Epochs:
    """Cut epochs, without reading them yet, around samples counted from the first."""
    events = np.c_[samples + raw.first_samp, np.tile([0, 1], (len(samples), 1))]
    return mne.Epochs(
        raw, events, None, tmin, tmax, baseline=None, reject_by_annotation=False
    )


def window(
    parts: list[Loaded], marker: Marker | None, options: Namespace
) -> dict[str, Any]:
    """Give the arguments that choose the time that counts in what :func:`cut` gave."""
    times = {"tmin": options.tmin, "tmax": options.tmax, "during": None}
    if marker is not None and options.during:
        known = {name for raw in parts for name in raw.annotations.description.tolist()}
        times["during"] = marker.select(sorted(known))
    return times
