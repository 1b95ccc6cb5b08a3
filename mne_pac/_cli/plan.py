"""Checking a whole study before the long work: its files, its design and its bands."""

import math
from argparse import Namespace
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._analytic.filters import Band
from .._checks import listing, warn
from .._coupling.band_grid import BandGrid, band_grid
from .._coupling.plan import Grid
from .._inputs.bands import Limits
from .._inputs.names import electrode
from .channels import check_named
from .conditions import check_markers
from .design import Design, make_design
from .jobs import Common, Job, measure
from .study import Run
from .survey import Survey, estimator_options, given_bands, survey
from .workers import Outcome, Workers, noting, relay


@dataclass(frozen=True)
class Plan:
    """All that is settled before any coupling is computed."""

    design: Design
    jobs: list[Job]
    surveys: dict[Run, Survey]
    bands: dict[str, tuple[Band, Band]]
    lacking: list[tuple[str, str]]  # the subjects and conditions that have no data


def make_plan(
    runs: list[Run],
    problems: list[str],
    options: Namespace,
    workers: Workers,
) -> Plan:
    """Open every file, and raise all problems at once, those known already included."""
    outcomes = _without_later_parts(
        dict(zip(runs, workers.map(survey, runs), strict=True))
    )
    runs, notes = list(outcomes), [(r.name, own.notes) for r, own in outcomes.items()]
    problems += [
        f"{run.name}: {own.error}" for run, own in outcomes.items() if own.error
    ]
    surveys = {run: own.value for run, own in outcomes.items() if not own.error}
    _warn_of_copies(surveys)
    known = sorted({name for own in surveys.values() for name in own.marks})
    design = make_design(runs, known, options, problems) if runs else None
    if surveys:
        problems += check_named(options, [own.channels for own in surveys.values()])
        problems += check_markers(options, known)
    if design is None or not any(own.limits for own in surveys.values()):
        raise _together(problems or [_NO_EPOCH])

    try:
        common, grid = _settle(surveys, options)
    except ValueError as error:
        raise _together([*problems, str(error)]) from None
    jobs, lacking = design.jobs(surveys, common)
    measured = []
    for job, outcome in zip(jobs, workers.map(measure, jobs), strict=True):
        notes.append((job.label, outcome.notes))
        if outcome.error:
            problems.append(outcome.error)
        else:
            measured.append(replace(job, available=outcome.value))
    if not problems:
        problems += _check_power(design, measured, lacking)
        problems += _check_min_subjects(measured, options.min_subjects)
    if problems:
        raise _together(problems)
    notes += [(run.name, _mains_notes(own, grid.grid)) for run, own in surveys.items()]
    relay(notes)
    return Plan(
        design, _balanced(design, measured, options), surveys, grid.bands, lacking
    )


_NO_EPOCH = (
    "No epoch fits between the recordings' ends and their BAD spans. Give a shorter "
    "window with --tmin and --tmax."
)


def _together(problems: list[str]) -> ExceptionGroup[ValueError]:
    errors = [ValueError(problem) for problem in dict.fromkeys(problems)]
    return ExceptionGroup("The study cannot be analysed", errors)


def _without_later_parts(outcomes: dict[Run, Outcome]) -> dict[Run, Outcome]:
    """Forget the parts of a split FIF file that its first part has read already."""
    surveys = [outcome.value for outcome in outcomes.values() if not outcome.error]
    later = {part for own in surveys for part in own.later_parts}
    return {
        run: outcome
        for run, outcome in outcomes.items()
        if not (isinstance(run.source, Path) and run.source.resolve() in later)
    }


def _warn_of_copies(surveys: dict[Run, Survey]) -> None:
    copies = defaultdict(list)
    for run, own in surveys.items():
        copies[own.digest].append(run.name)
    for names in copies.values():
        if len(names) > 1:
            warn(
                f"{listing(names)} hold the same data, so they are no independent "
                "evidence. Keep one of them."
            )


def _settle(surveys: dict[Run, Survey], options: Namespace) -> tuple[Common, BandGrid]:
    """Find the bands that all recordings support, and one spelling for each channel."""
    each = [(run, limits) for run, own in surveys.items() for limits in own.limits]
    shared = Limits(
        nyquist=min(limits.nyquist for _, limits in each),
        highpass=max(limits.highpass for _, limits in each),
        lowpass=min(limits.lowpass for _, limits in each),
        duration=min(limits.duration for _, limits in each),
        window=min(limits.window for _, limits in each),
        ceiling=min(limits.ceiling for _, limits in each),
    )
    slow, fast = given_bands(options)
    try:
        with noting():  # each recording's analysis gives these warnings again
            grid = band_grid(slow, fast, None, shared, estimator_options(options))
    except ValueError as error:
        run, _ = min(each, key=lambda item: (item[1].lowpass, item[1].duration))
        raise ValueError(f"{run.name}: {error}") from error
    # Under the same filters, only their lengths can make the default bands differ.
    if slow is None and len({max(limits.slowest, 1) for _, limits in each}) > 1:
        slow = {name.split("-")[0]: (*pair[0],) for name, pair in grid.bands.items()}
    common = Common(slow, fast, shared.highpass, shared.lowpass, _spellings(surveys))
    return common, grid


def _mains_notes(own: Survey, grid: Grid) -> list[str]:
    """Warn of a mains line, or of its harmonics, inside an amplitude band."""
    if own.mains is None:
        return []
    low, high = grid.amp_bands[grid.valid].T
    if not (np.ceil(low / own.mains) * own.mains <= high).any():
        return []
    return [
        f"The spectrum shows mains noise at {own.mains:g} Hz, which distorts the "
        f"envelope of an amplitude band. Remove it with --notch {own.mains:g}."
    ]


def _spellings(surveys: dict[Run, Survey]) -> dict[str, str]:
    """Map each spelling of an electrode to the first, unless a recording has both."""
    first: dict[str, str] = {}
    ambiguous = set()
    for own in surveys.values():
        seen = set()
        for name in own.channels.kept:
            if (key := electrode(name)) in seen:
                ambiguous.add(key)
            seen.add(key)
            first.setdefault(key, name)
    return {
        name: first[key]
        for own in surveys.values()
        for name in own.channels.kept
        if (key := electrode(name)) not in ambiguous and first[key] != name
    }


def _check_power(
    design: Design, jobs: list[Job], lacking: list[tuple[str, str]]
) -> list[str]:
    """Warn of missing conditions and of too few subjects; list what forbids a test."""
    for condition in design.conditions:
        if subjects := [subject for subject, own in lacking if own == condition]:
            left_out = " They are left out of the contrast."
            warn(
                f"No data for {condition!r} in the subject(s) {listing(subjects)}."
                f"{left_out * (condition in design.sides)} If that is not intended, "
                "check the names of their conditions, files and events."
            )
    if not design.sides:
        return []
    sizes = [len(side) for side in design.compared(jobs)]
    contrast = "The contrast of {!r} and {!r}".format(*design.sides)
    if design.unit == "epochs":
        return [f"{contrast} needs data of both. Check the names."] * (0 in sizes)
    if design.unit == "pairs":
        found, needed = f"{sizes[0]} subject(s) with both", 3
        smallest, enough = 2 / 2 ** sizes[0], "six"
    else:
        found, needed = "groups of {} and {}".format(*sizes), 2
        smallest = (1 + (sizes[0] == sizes[1])) / math.comb(sum(sizes), sizes[0])
        enough = "four in each group"
    if min(sizes) < needed:
        return [
            f"{contrast} has {found}, and needs at least {needed}. Add subjects, or "
            "compare the epochs of one of them with --subject."
        ]
    if smallest > 0.05:
        warn(
            f"{contrast} has {found}, so no p-value can fall below {smallest:.2g} and "
            f"nothing can be significant at 0.05. It takes {enough}."
        )
    return []


def _check_min_subjects(jobs: list[Job], needed: int) -> list[str]:
    fewest = min(Counter(job.condition for job in jobs).values(), default=needed)
    problem = (
        f"--min-subjects is {needed}, but a condition has only {fewest}. Lower it."
    )
    return [problem] if fewest < needed else []


def _balanced(design: Design, jobs: list[Job], options: Namespace) -> list[Job]:
    """Give both sides of the contrast equally much data, and the same whitening."""
    if not design.sides:
        return jobs
    first, second = design.compared(jobs)
    changed: dict[Job, Job] = {}
    if design.unit == "groups":
        # Matching the amounts by rank lets one short recording shorten only one other.
        for own, others in ((first, second), (second, first)):
            ranked = sorted(own, key=lambda job: job.available)
            ranks = (np.arange(len(own)) + 0.5) / len(own)
            amounts = [job.available for job in others]
            most = np.quantile(amounts, ranks, method="inverted_cdf")
            changed |= {j: j.at_most(m) for j, m in zip(ranked, most, strict=True)}
    else:
        for pair in zip(first, second, strict=True):
            least = min(job.available for job in pair)
            for job in pair:
                cut = job.at_most(least) if design.unit == "pairs" else job
                changed[job] = replace(cut, whiten_with=pair if options.whiten else ())
    return [changed.get(job, job) for job in jobs]
