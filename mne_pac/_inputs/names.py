"""What a channel's name tells: its electrode, its shaft, or what it records."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import mne

SCALP_TYPES = ("eeg", "csd", "mag", "grad")
INTRACRANIAL_TYPES = ("ecog", "seeg", "dbs")
EARS = ("a1", "a2", "m1", "m2")

# The 10-10 system renamed four electrodes of the 10-20 system.
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^(eeg|pol)[ _-]*(?=[a-z])|[ _-]+(ref\d?|le|avg?|ar|car)$")
_CONTACT = re.compile(r"(.*?[^\d\s_.-])[\s_.-]*(\d+)")
_MIDLINE = {"fpz", "fz", "cz", "pz", "oz"}  # no shaft has these names

# Each is matched against the whole words of a name, so that ECOG is not EOG.
_NOT_BRAIN = {
    "eog": r"[hvlrb]?eog[hvlrud]?(left|right|up|down)?|eyes?",
    "ecg": r"e[ck]g[lr]?|heart",
    "emg": r"[lr]?emg[a-z]*|chin|submental",
    "resp": r"resp(irat[a-z]+)?|breath(ing)?|(air)?flow|thorax|chest|abdo(men)?",
    "stim": r"trig(ger)?s?|stim|status|mark(er)?s?|events?|photic|annotations",
    "bio": r"pleth|pulse|ppg|gsr|eda|snore|temperature",
}


def bare_name(name: str) -> str:
    """Strip what amplifiers add to a name: ``"EEG Fp1-REF"`` and ``"Fp1."`` are fp1."""
    return _DECORATION.sub("", name.lower().strip(". ")).strip(". ")


def electrode(name: str) -> str:
    """Name a scalp electrode one way, however it is spelled: ``"EEG T3"`` is t7."""
    return _RENAMED.get(bare := bare_name(name), bare)


def match_names(
    names: Iterable[str], known: Sequence[str], *, scalp: bool = True
) -> dict[str, str]:
    """Find each name among the known ones, in its own spelling or else in another.

    A name that could be several of them is left out. T3 is T7 only on the ``scalp``.
    """
    found = {}
    names = list(names)
    for spelling in (str, bare_name, electrode)[: 3 if scalp else 2]:
        candidates = defaultdict(list)
        for name in known:
            candidates[spelling(name)].append(name)
        for name in names:
            if name not in found and len(own := candidates[spelling(name)]) == 1:
                found[name] = own[0]
    return found


def split_contact(name: str) -> tuple[str, int] | None:
    """Split a contact's name into its shaft and number: ``"LH 03"`` is (lh, 3)."""
    parts = _CONTACT.fullmatch(bare_name(name))
    return (parts[1], int(parts[2])) if parts else None


def non_brain_channels(info: mne.Info) -> dict[str, str]:
    """Tell what the channels record whose type or name shows that it is not the brain.

    The kinds are ``"eog"``, ``"ecg"``, ``"emg"``, ``"resp"``, ``"stim"``, ``"bio"`` and
    ``"ears"``, which is the difference between the ears or the mastoids.
    """
    names = info["ch_names"]
    on_scalp = any(
        _MIDLINE.intersection(ends) or _to_an_ear(ends) for ends in map(_ends, names)
    )
    kinds = {
        name: kind if kind in _NOT_BRAIN else _kind_by_name(name, on_scalp)
        for name, kind in zip(names, info.get_channel_types(), strict=True)
    }
    return {name: kind for name, kind in kinds.items() if kind}


def _ends(name: str) -> list[str]:
    return bare_name(name).split("-")


def _to_an_ear(ends: list[str]) -> bool:
    """Tell whether a channel is referenced to an ear or a mastoid, as C3-M2 is."""
    return len(ends) == 2 and ends[1] in EARS and ends[0][:1] != ends[1][:1]


def _kind_by_name(name: str, on_scalp: bool) -> str | None:
    ends = _ends(name)
    if on_scalp:  # among depth electrodes, these could be the names of contacts
        if len(ends) == 2 and set(ends) <= {*EARS}:
            return "ears"
        if ends[0] in ("loc", "roc") or (ends[0] in ("e1", "e2") and _to_an_ear(ends)):
            return "eog"
        if ends[0] in ("spo2", "sao2"):
            return "bio"
    if re.fullmatch(r"sti ?\d{3}", ends[0]):
        return "stim"
    words = re.findall(r"[a-z]+", name.lower())
    for kind, pattern in _NOT_BRAIN.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return None
