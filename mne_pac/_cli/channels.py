"""Which channels are analysed, and the cleaning that the command offers."""

from argparse import Namespace
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import mne
import numpy as np

from .._checks import listing, warn
from .._inputs.files import Loaded
from .._inputs.names import (
    INTRACRANIAL_TYPES,
    electrode,
    match_names,
    non_brain_channels,
    split_contact,
)
from .._inputs.positions import sensor_positions
from .._inputs.recording import resolve_picks
from .._inputs.spans import clean_spans

_KINDS = {
    "eog": "eye",
    "ecg": "heart",
    "emg": "muscle",
    "resp": "respiration",
    "stim": "trigger",
    "bio": "body signal",
    "ears": "difference of the ears",
}
_ONLY_ON_SCALP = {"fpz", "fz", "fcz", "cz", "cpz", "pz", "oz"}


class Channels(NamedTuple):
    """A recording's channels, sorted by what happens to them."""

    kept: list[str]  # under the names that they have after re-referencing
    left_out: dict[str, str]  # with the reason; those that --picks omits are not listed
    pairs: dict[str, tuple[str, str]]  # the two contacts of each bipolar channel
    unmatched: list[str]  # what --picks and --exclude name, but this recording lacks

    @property
    def recorded(self) -> list[str]:
        """The file's own channels that the kept ones are made from."""
        names = (own for name in self.kept for own in self.pairs.get(name, [name]))
        return list(dict.fromkeys(names))

    def describe_left_out(self) -> str:
        """List the channels that are left out, each with its reason."""
        return "; ".join(f"{name} ({why})" for name, why in self.left_out.items())


def label_channels(inst: Loaded, options: Namespace) -> None:
    """Give eye, heart and such channels their types, and mark ``--exclude`` as bad."""
    types = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    projected = {n for proj in inst.info["projs"] for n in proj["data"]["col_names"]}
    bads = list(match_names(options.exclude, inst.ch_names).values())
    for name, kind in non_brain_channels(inst.info).items():
        kind = "misc" if kind == "ears" else kind
        if kind != types[name] and name in projected:  # MNE will not retype these
            bads.append(name)
        elif kind != types[name]:
            inst.set_channel_types({name: kind}, on_unit_change="ignore")
    inst.info["bads"] = list(dict.fromkeys([*inst.info["bads"], *bads]))


def choose_channels(info: mne.Info, options: Namespace) -> Channels:
    """Settle which channels a recording will give, without reading its data."""
    pairs, alone = _bipolar_pairs(info) if options.reference == "bipolar" else ({}, [])
    picked = {token: _picked(info, token, pairs) for token in options.picks or [None]}
    wanted = dict.fromkeys(name for names in picked.values() for name in names)
    contacts = {*alone, *(contact for pair in pairs.values() for contact in pair)}
    kept = [n for n, pair in pairs.items() if n in wanted or {*pair} <= {*wanted}]
    kept += [name for name in wanted if name not in contacts and name not in pairs]
    if not kept:
        raise ValueError(
            f"--picks leaves none of the channels {listing([*pairs, *info.ch_names])}. "
            "Name some of them, or their type."
        )
    if options.reference == "csd":
        _check_csd(info, kept)
    reasons = dict.fromkeys(info["bads"], "bad") | dict.fromkeys(alone, "no neighbour")
    reasons |= {name: _KINDS[kind] for name, kind in non_brain_channels(info).items()}
    found = match_names(options.exclude, info.ch_names)
    return Channels(
        kept,
        {name: reason for name, reason in reasons.items() if name not in kept},
        {name: pair for name, pair in pairs.items() if name in kept},
        [token for token, names in picked.items() if not names]
        + [name for name in options.exclude if name not in found],
    )


def check_named(options: Namespace, recordings: list[Channels]) -> list[str]:
    """List the problems of channel names that no recording has."""
    known = {n: 0 for own in recordings for n in (*own.kept, *own.left_out)}
    nowhere = set.intersection(*(set(own.unmatched) for own in recordings))
    return [
        f"--{option} names {listing(unknown)}, which no recording has. The channels "
        f"include {listing(known)}."
        for option in ("picks", "exclude")
        if (unknown := [n for n in getattr(options, option) or () if n in nowhere])
    ]


def _picked(
    info: mne.Info, token: str | None, pairs: dict[str, tuple[str, str]]
) -> list[str]:
    """Find the channel that a word names, or the good ones of that type."""
    if token is None:
        return [info.ch_names[index] for index in resolve_picks(info, None)]
    if found := match_names([token], [*info.ch_names, *pairs]):
        return [found[token]]
    with suppress(ValueError):
        return [info.ch_names[index] for index in resolve_picks(info, token)]
    return []


def _of_types(info: mne.Info, *types: str) -> list[str]:
    """List the good channels of some types."""
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind in types and name not in info["bads"]]


def _bipolar_pairs(info: mne.Info) -> tuple[dict[str, tuple[str, str]], list[str]]:
    """Pair the consecutive good contacts of each shaft; also list those left alone."""
    if not (contacts := _of_types(info, *INTRACRANIAL_TYPES)):
        # Formats without channel types, such as EDF, call every contact EEG.
        contacts = _of_types(info, "eeg")
        if _ONLY_ON_SCALP.intersection(map(electrode, contacts)):
            raise ValueError(
                "--reference bipolar pairs the contacts of shafts and strips, and this "
                "recording has scalp electrodes. Use --reference average or csd, or "
                "leave the scalp electrodes out with --exclude."
            )
    shafts: dict[str, dict[int, str]] = defaultdict(dict)
    for name in contacts:
        if (place := split_contact(name)) and not _is_pair(name):
            shafts[place[0]][place[1]] = name
    pairs = {
        f"{name}-{shaft[number + 1]}": (name, shaft[number + 1])
        for shaft in shafts.values()
        for number, name in sorted(shaft.items())
        if number + 1 in shaft
    }
    if not pairs:
        raise ValueError(
            "--reference bipolar needs consecutive contacts such as LH1 and LH2, and "
            f"finds none among {listing(contacts or info.ch_names)}. Leave it out."
        )
    paired = {contact for pair in pairs.values() for contact in pair}
    return pairs, [name for name in contacts if name not in paired]


def _is_pair(name: str) -> bool:
    """Recognise a channel that is bipolar already, such as LH1-LH2 or LH1-2."""
    first, _, second = name.rpartition("-")
    return first[-1:].isdecimal() and second[-1:].isdecimal()


def _check_csd(info: mne.Info, kept: list[str]) -> None:
    positions = dict(zip(info.ch_names, sensor_positions(info), strict=True))
    if not (scalp := _of_types(info, "eeg")):
        raise ValueError("--reference csd needs scalp EEG. Leave it out.")
    if missing := [name for name in scalp if np.isnan(positions[name]).any()]:
        raise ValueError(
            f"--reference csd needs the positions of {listing(missing)}. Give "
            "--montage, or leave them out with --exclude."
        )
    if bad := [name for name in kept if name in info["bads"]]:
        raise ValueError(
            f"--reference csd cannot use the bad channels {listing(bad)}. Leave them "
            "out of --picks."
        )


def clean(inst: Loaded, channels: Channels, options: Namespace) -> Loaded:
    """Apply ``--notch`` and ``--reference``. The given object may be changed."""
    if options.notch is None and options.reference is None:
        return inst
    inst.load_data()
    if options.notch is not None:
        _notch(inst, options.notch, channels.recorded)
    if options.reference is not None and inst.info["projs"]:
        inst.apply_proj()
    if options.reference == "average":
        _subtract_averages(inst)
    elif options.reference == "bipolar" and channels.pairs:
        return _bipolar(inst, channels.pairs)
    elif options.reference == "csd":
        bads = {*inst.info["bads"]}
        inst.drop_channels([n for n in inst.ch_names if n in bads - {*channels.kept}])
        return mne.preprocessing.compute_current_source_density(inst, copy=False)
    return inst


def _notch(inst: Loaded, mains: float, names: list[str]) -> None:
    """Remove the mains and its harmonics, without filtering across BAD spans."""
    sfreq = inst.info["sfreq"]
    # MNE's notch is a 200th of its frequency wide, and needs 0.5 Hz on either side.
    lines = np.arange(mains, (sfreq / 2 - 0.6) / 1.003, mains)
    if not len(lines):
        warn(f"--notch {mains:g} has no effect at a sampling rate of {sfreq:g} Hz.")
        return

    def remove(signal: np.ndarray) -> np.ndarray:
        if isinstance(inst, mne.BaseEpochs):  # these are shorter than the usual filter
            return mne.filter.notch_filter(
                signal, sfreq, lines, method="spectrum_fit", verbose="error"
            )
        for start, stop in spans:
            if stop - start > 1:
                signal[..., start:stop] = mne.filter.notch_filter(
                    signal[..., start:stop], sfreq, lines, verbose="error"
                )
        return signal

    spans = () if isinstance(inst, mne.BaseEpochs) else clean_spans(inst, names)
    picks = [i for i, kind in enumerate(inst.get_channel_types()) if kind != "stim"]
    inst.apply_function(remove, picks, channel_wise=False)


def _subtract_averages(inst: Loaded) -> None:
    """Subtract one mean from the scalp EEG, and one from all intracranial types."""
    groups = [_of_types(inst.info, *types) for types in (["eeg"], INTRACRANIAL_TYPES)]
    if all(len(names) < 2 for names in groups):
        raise ValueError(
            "--reference average needs at least two good EEG or intracranial channels. "
            "Leave it out."
        )
    for names in groups:
        if len(names) > 1:
            types = sorted(set(inst.get_channel_types(names)))
            inst.set_eeg_reference(names, ch_type=types)


def _bipolar(inst: Loaded, pairs: dict[str, tuple[str, str]]) -> Loaded:
    """Replace the contacts by their differences."""
    anodes, cathodes = map(list, zip(*pairs.values(), strict=True))
    # MNE would drop a contact's own BAD spans together with the contact.
    inst = mne.set_bipolar_reference(
        inst, anodes, cathodes, list(pairs), drop_refs=False, copy=False
    )
    if isinstance(inst, mne.io.BaseRaw):
        for index, tied in enumerate(inst.annotations.ch_names):
            affected = (name for name, pair in pairs.items() if {*pair} & {*tied})
            inst.annotations.ch_names[index] = (*tied, *affected)
    inst.drop_channels(list({*anodes, *cathodes}))
    return inst
