"""Several runs of one subject, which may differ in channels, rate and annotations."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from .._checks import listing, logger
from .bands import Limits
from .merging import merge_infos, merge_labels
from .names import match_names
from .picks import resolve_picks
from .recording import Picks, Recording, as_recording
from .spans import During, matching_descriptions, parse_during

_RUN_TYPES = (mne.io.BaseRaw, mne.BaseEpochs)


class Runs(NamedTuple):
    """One recording, or several whose channels are matched by name."""

    recordings: list[Recording]
    info: mne.Info  # of every channel that any of them has
    numbers: list[int | None]  # their places in the user's list, from 1
    during: During

    def limits(self, tmin: float | None, tmax: float | None) -> Limits:
        """Find the frequencies that every run can show."""
        limits = []
        for recording, number in zip(self.recordings, self.numbers, strict=True):
            with naming_run(number):
                limits.append(Limits.of(recording, tmin, tmax))
        fields = {
            name: (max if name == "highpass" else min)(vars(x)[name] for x in limits)
            for name in vars(limits[0])
        }
        return Limits(**fields)


def is_list_of_runs(inst: Any) -> bool:
    """Tell a list of Raw or Epochs from one recording, which a list of arrays is."""
    many = isinstance(inst, list | tuple)
    return many and any(isinstance(item, _RUN_TYPES) for item in inst)


def as_runs(
    inst: Any, *, picks: Picks = None, sfreq: float | None = None, during: During = None
) -> Runs:
    """Wrap one recording, or a list of runs. Those without ``during`` are left out."""
    if not is_list_of_runs(inst):
        recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
        return Runs([recording], recording.info, [None], during)
    _check_runs(inst)
    recordings, numbers = [], list[int | None]()
    choices = zip(inst, _picks_of(inst, picks), _during_of(inst, during), strict=True)
    for number, (run, own_picks, own_during) in enumerate(choices, start=1):
        if own_during == []:
            logger.info(f"Leaving out run {number}, which lacks {during!r}.")
            continue
        with naming_run(number):
            recordings.append(
                as_recording(run, picks=own_picks, sfreq=sfreq, during=own_during)
            )
        numbers.append(number)
    names = recordings[0].names
    for place in range(1, len(recordings)):
        recordings[place] = spelled_as(recordings[place], names)
        names = merge_labels([names, recordings[place].names])
    for recording, other in zip(recordings[1:], numbers[1:], strict=True):
        if not set(recording.names) & set(recordings[0].names):
            raise ValueError(
                f"Runs {numbers[0]} and {other} share no channel name. Channels are "
                "matched by name, so rename them if they are meant to be the same."
            )
    info = merge_infos([recording.info for recording in recordings], names)
    return Runs(recordings, info, numbers, during)


def spelled_as(recording: Recording, names: Sequence[str]) -> Recording:
    """Rename the channels that have one of ``names`` in another spelling."""
    info = recording.info.copy()
    mne.rename_channels(info, _other_spellings(info, names), verbose=False)
    return replace(recording, info=info)


def own_spellings(inst: Any, names: Sequence[str]) -> list[str]:
    """List those of ``names`` that a Raw or Epochs has, as it spells them."""
    own = {name: name for name in inst.ch_names}
    own |= {new: old for old, new in _other_spellings(inst.info, names).items()}
    return list(dict.fromkeys(own[name] for name in names if name in own))


def _other_spellings(info: mne.Info, names: Sequence[str]) -> dict[str, str]:
    free = [name for name in names if name not in info["ch_names"]]
    unknown = [name for name in info["ch_names"] if name not in names]
    return match_names(unknown, free, scalp="eeg" in info.get_channel_types())


@contextmanager
def naming_run(number: int | None) -> Iterator[None]:
    """Say which run an error is about."""
    try:
        yield
    except ValueError as error:
        if number is None:
            raise
        raise ValueError(f"In run {number}: {error}") from error


def _check_runs(runs: Sequence[Any]) -> None:
    for number, run in enumerate(runs, start=1):
        if not isinstance(run, _RUN_TYPES):
            raise TypeError(
                f"Every run must be a Raw or Epochs, and run {number} is of type "
                f"{type(run).__name__}. Wrap arrays in mne.io.RawArray or EpochsArray."
            )
        if any(run is other for other in runs[: number - 1]):
            raise ValueError(
                f"Run {number} is in the list twice, which would overstate the "
                "evidence. List each run once."
            )


def _picks_of(runs: Sequence[Any], picks: Picks) -> list[Picks]:
    """Give each run the names that it has. Positions count in the first run."""
    if picks is None:
        return [None] * len(runs)
    wanted = np.atleast_1d(np.array(picks, object)).tolist()
    if not all(isinstance(pick, str) for pick in wanted):
        wanted = [runs[0].ch_names[at] for at in resolve_picks(runs[0].info, picks)]
    names = {name for run in runs for name in run.ch_names}
    if not names.issuperset(wanted):  # types of channel, or a mistake for MNE to name
        return [picks] * len(runs)
    chosen: list[Picks] = [own_spellings(run, wanted) for run in runs]
    if [] in chosen:
        raise ValueError(
            f"Run {chosen.index([]) + 1} has none of the channels {listing(wanted)}. "
            "Leave it out, or pick other channels."
        )
    return chosen


def _during_of(runs: Sequence[Any], during: During) -> list[During]:
    """Drop the descriptions that a run lacks."""
    names = parse_during(during)
    if not names or not all(isinstance(run, mne.io.BaseRaw) for run in runs):
        return [during] * len(runs)
    known = [run.annotations.description.tolist() for run in runs]
    anywhere = sorted({text for own in known for text in own})
    for name in names:
        if not matching_descriptions(name, anywhere):
            raise ValueError(
                f"during={name!r} is not among the annotations of any run. There are "
                f"{listing(anywhere, 30) or 'none'}."
            )
    # Matched among all runs, so that a name means the same in each.
    wanted = [text for name in names for text in matching_descriptions(name, anywhere)]
    return [[text for text in wanted if text in own] for own in known]
