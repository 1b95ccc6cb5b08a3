"""The work on one subject in one condition, whose runs are pooled."""

import hashlib
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import mne

from .. import __version__
from .._checks import warn
from .._coupling.band_grid import band_grid
from .._coupling.layout import make_layout
from .._inputs.bands import Limits
from .._inputs.files import Loaded
from .._inputs.merging import merge_labels
from .._inputs.recording import as_recording
from .._network.connectivity import pac_connectivity
from .._network.connectivity_result import PACConnectivity
from .._read import read_pac
from .channels import choose_channels, clean
from .conditions import Marker, cut, window
from .results import result_file
from .study import Run
from .survey import about, estimator_options, open_run
from .workers import noting

# The options that change a recording's result, besides those that its digest covers.
_SETTINGS = (
    *("method", "mode", "whiten", "n_surrogates", "seed", "picks", "tmin", "tmax"),
    *("notch", "reference"),
)


class Common(NamedTuple):
    """What all recordings share, so that their values mean the same."""

    phase_bands: dict[str, Any] | None
    amp_bands: dict[str, Any] | None
    highpass: float
    lowpass: float
    spellings: dict[str, str]  # of the channels that other files name differently


class Data(NamedTuple):
    """A job's runs, ready for analysis."""

    parts: list[Loaded]
    names: list[list[str]]  # the channels of each that are analysed
    times: dict[str, Any]  # the arguments tmin, tmax and during


@dataclass(frozen=True, eq=False)
class Job:
    """One subject in one condition."""

    subject: str
    condition: str
    runs: tuple[Run, ...]
    marker: Marker | None  # what is cut from each run
    digests: tuple[str, ...]
    common: Common
    available: float = 0.0  # seconds
    max_seconds: float | None = None
    whiten_with: tuple["Job", ...] = ()  # both sides of a contrast, itself included

    @property
    def label(self) -> str:
        """Its name in messages."""
        return ", ".join(filter(None, [self.subject, self.condition]))

    def at_most(self, seconds: float) -> Self:
        """Use no more than so much data."""
        return self if seconds >= self.available else replace(self, max_seconds=seconds)

    def fingerprint(self, options: Namespace) -> str:
        """Sum up everything that the result depends on."""
        facts = [
            __version__,
            [getattr(options, name) for name in _SETTINGS],
            (bool(options.events), self.common, self.max_seconds),
            [(job.marker, job.digests) for job in (self, *self.whiten_with)],
        ]
        return hashlib.sha256(repr(facts).encode()).hexdigest()


def load(job: Job, options: Namespace, *, cleaned: bool = True) -> Data:
    """Open a job's runs, clean them, and cut out its condition."""
    parts, names, common = [], [], job.common
    for run in job.runs:
        with about(run.name):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the plan has shown these
                inst = open_run(run, options)
            channels = choose_channels(inst.info, options)
            kept = channels.kept if cleaned else channels.recorded
            if cleaned:
                inst = clean(inst, channels, options)
                renamed = {
                    n: common.spellings[n] for n in kept if n in common.spellings
                }
                inst.rename_channels(renamed)
                kept = [renamed.get(name, name) for name in kept]
            # The filters decide which frequencies a band is averaged over.
            lowpass = min(common.lowpass, inst.info["lowpass"])
            inst.info = mne.Info(inst.info, highpass=common.highpass, lowpass=lowpass)
            part: Any = cut(inst, kept, job.marker, options)
            if cleaned and isinstance(part, mne.BaseEpochs):
                part.load_data()
            if (
                cleaned and options.picks
            ):  # another run may pick what is bad in this one
                part.drop_channels([n for n in part.info["bads"] if n not in kept])
            parts.append(part)
            names.append(kept)
    if cleaned:  # a channel that one run gives may be bad in another
        for part, kept in zip(parts, names, strict=True):
            others = {name for own in names for name in own} - {*kept}
            part.drop_channels([name for name in part.ch_names if name in others])
    return Data(parts, names, window(parts, job.marker, options))


def measure(job: Job, options: Namespace) -> float:
    """Check that the bands suit each run, and count the seconds that they leave."""
    data, seconds = load(job, options, cleaned=False), 0.0
    if len({isinstance(part, mne.BaseEpochs) for part in data.parts}) > 1:
        raise ValueError(
            f"{job.label}: some runs are epochs and some are continuous, so they "
            "cannot be pooled. Give files of one kind."
        )
    estimator, bands = estimator_options(options), job.common[:2]
    for run, part, names in zip(job.runs, data.parts, data.names, strict=True):
        with about(run.name), noting():  # the analysis gives these warnings again
            during = window([part], job.marker, options)["during"]
            recording = as_recording(part, picks=names, during=during)
            limits = Limits.of(recording, options.tmin, options.tmax)
            grid = band_grid(*bands, None, limits, estimator).grid
            layout = make_layout(recording, grid, estimator)
        seconds += layout.n_epochs * layout.n_kept / layout.sfreq
    return seconds


def analyse(job: Job, options: Namespace) -> tuple[PACConnectivity, bool]:
    """Give a job's result, and whether an earlier run had saved it."""
    return saved_or_computed(
        (job.subject, job.condition),
        job.fingerprint(options),
        lambda: _connect(job, options),
        options,
    )


def saved_or_computed(
    names: tuple[str, ...],
    fingerprint: str,
    compute: Callable[[], Any],
    options: Namespace,
) -> tuple[Any, bool]:
    """Read a result from ``--results`` if nothing has changed, or else compute it."""
    if options.results is None:
        return compute(), False
    file, result = result_file(options.results, names), None
    with suppress(OSError, ValueError):  # a missing or damaged file is computed again
        result = read_pac(file)
    reused = result is not None and result.settings.get("fingerprint") == fingerprint
    if result is None or not reused:
        with noting() as notes:
            result = compute()
        result.settings |= {"fingerprint": fingerprint, "warnings": notes}
        result.save(file, overwrite=True)
    for note in result.settings["warnings"]:
        warn(note)
    return result, reused


def estimator_arguments(job: Job, options: Namespace) -> dict[str, Any]:
    """Give the arguments of ``pac_connectivity`` that do not depend on the data."""
    return {
        "phase_bands": job.common.phase_bands,
        "amp_bands": job.common.amp_bands,
        "method": options.method,
        "mode": options.mode,
        "n_jobs": options.n_jobs,
    }


def _connect(job: Job, options: Namespace) -> PACConnectivity:
    data, whiten = load(job, options), options.whiten
    if job.whiten_with:
        whiten = [
            part
            for side in job.whiten_with
            for part in (
                data if side.condition == job.condition else load(side, options)
            ).parts
        ]
    arguments = estimator_arguments(job, options) | data.times
    picks = merge_labels(data.names)
    try:
        return pac_connectivity(
            data.parts,
            picks=picks,
            whiten=whiten,
            max_seconds=job.max_seconds,
            n_surrogates=options.n_surrogates,
            random_state=options.seed,
            **arguments,
        )
    except Exception:
        # Find the file at fault, by trying each alone.
        for run, part, names in zip(job.runs, data.parts, data.names, strict=True):
            with about(run.name):
                own = arguments | window([part], job.marker, options)
                pac_connectivity(part, picks=names, n_surrogates=0, **own)
        raise
