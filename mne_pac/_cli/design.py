"""A study's conditions, and what its contrast compares."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from .._checks import listing, warn
from .conditions import Marker, markers
from .jobs import Common, Job
from .study import Run, labels
from .survey import Survey


@dataclass(frozen=True)
class Design:
    """How runs are sorted into conditions, and which two are compared."""

    conditions: dict[str, Marker | None]  # with what is cut from a run for each
    field: str | None  # of a run, that names its condition; None if all have each
    sides: tuple[str, ...] = ()  # the conditions of the contrast, A and B
    unit: str = ""  # what the contrast permutes: "pairs", "groups" or "epochs"

    def jobs(
        self, surveys: dict[Run, Survey], common: Common
    ) -> tuple[list[Job], list[tuple[str, str]]]:
        """Pool the runs of each subject and condition; also list those without any."""
        by_subject = defaultdict(list)
        for run in surveys:
            by_subject[run.subject].append(run)
        jobs, lacking = [], []
        for subject, own in by_subject.items():
            for condition, marker in self.conditions.items():
                runs = [
                    run
                    for run in own
                    if (self.field is None or getattr(run, self.field) == condition)
                ]
                if self.field == "group" and not runs:
                    continue
                runs = [run for run in runs if marker in surveys[run].holds]
                if runs:
                    digests = tuple(surveys[run].digest for run in runs)
                    jobs.append(
                        Job(subject, condition, (*runs,), marker, digests, common)
                    )
                else:
                    lacking.append((subject, condition))
        return jobs, lacking

    def compared(self, jobs: Iterable[Job]) -> tuple[list[Job], list[Job]]:
        """Choose the two sides of the contrast, in the same order if paired."""
        jobs = list(jobs)
        first, second = (
            {job.subject: job for job in jobs if job.condition == side}
            for side in self.sides
        )
        if self.unit == "groups":
            return list(first.values()), list(second.values())
        both = [subject for subject in first if subject in second]
        return [first[name] for name in both], [second[name] for name in both]


def make_design(
    runs: list[Run], known: Collection[str], options: Namespace, problems: list[str]
) -> Design | None:
    """Read the design from the runs and the options, given the ``known`` events."""
    tasks = labels(runs, "condition")
    conditions: dict[str, Marker | None] = {
        marker.split(known)[0]: marker for marker in markers(options)
    }
    field = None if conditions else "condition"
    if conditions and len(tasks) > 1:
        problems.append(
            f"The names after --{'events' if options.events else 'during'} are the "
            f"conditions, but the study also has the tasks or conditions "
            f"{listing(tasks)}. Choose one, as in --task {tasks[0]}."
        )
        return None
    conditions = conditions or dict.fromkeys(sorted({run.condition for run in runs}))
    if options.contrast is None:
        return Design(conditions, field)

    sides = tuple(options.contrast)
    sessions, groups = labels(runs, "session"), labels(runs, "group")
    paired = "pairs" if len(labels(runs, "subject")) > 1 else "epochs"
    if sides[0] == sides[1]:
        problems.append(f"--contrast names {sides[0]!r} twice. Give two conditions.")
        return None
    if {*sides} <= {*conditions}:
        return Design(dict.fromkeys(sides) | conditions, field, sides, paired)
    bare = tuple(s if s in sessions else s.removeprefix("ses-") for s in sides)
    if {*bare} <= {*sessions}:
        sides, field, unit = bare, "session", paired
    elif {*sides} <= {*groups}:
        field, unit = "group", "groups"
        if others := labels((run for run in runs if run.group not in sides), "subject"):
            warn(f"The subjects {listing(others)} are in neither group, and left out.")
    else:
        choices = {"conditions": [*filter(None, conditions)], "sessions": sessions}
        offer = "; ".join(
            f"{kind} {listing(names, 20)}"
            for kind, names in (choices | {"groups": groups}).items()
            if names
        )
        problems.append(
            f"--contrast names {listing(sides)}, which are not two conditions, two "
            "sessions or two groups. "
            + (
                f"The study has the {offer}."
                if offer
                else "Define them with --events, --during, or a table of files that "
                "has a column condition or group."
            )
        )
        return None
    if len(conditions) > 1:
        remedy = "with --task" if not markers(options) else "name"
        problems.append(
            f"A contrast of two {field}s is made within one condition, and the study "
            f"has {listing(conditions)}. Choose one {remedy}."
        )
        return None
    return Design(dict.fromkeys(sides, *conditions.values()), field, sides, unit)
