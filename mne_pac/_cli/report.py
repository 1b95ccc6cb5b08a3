"""``mne-pac report``: from a study's files to its networks and its contrast."""

import sys
from argparse import Namespace
from contextlib import closing

import mne
import pandas as pd

from .._checks import check_count
from .._inputs.montage import read_montage
from .._network.detect import detect_network
from ..simulation._group import simulate_group
from ..stats._compare import compare
from .close_ups import edges_of, look_closer
from .findings import Condition, Findings, first_of_each_kind
from .jobs import analyse
from .plan import Plan, make_plan
from .report_page import study_report
from .results import check_folder, make_folder, write_tables
from .sentences import describe_plan
from .sources import pooled_sources
from .study import Run, find_runs
from .survey import estimator_options
from .within import compare_within
from .workers import Workers, relay

INCOMPLETE = 3  # the exit status when the page is written, but a part of it failed


def run(options: Namespace) -> tuple[mne.Report, int]:
    """Analyse the study or a simulated group; give the page and the exit status."""
    _check_options(options)
    problems: list[str] = []
    runs, truth = _simulated(options) if not options.files else ([], None)
    runs = runs or find_runs(options, problems)
    with closing(Workers(options)) as workers:
        plan = make_plan(runs, problems, options, workers)
        print(*describe_plan(plan), sep="\n", flush=True)
        if options.results is not None:
            make_folder(options.results)
        findings = _analyse(plan, truth, workers)
        print("Detecting the network", flush=True)
        _detect(findings, options)
        if plan.design.sides:
            print("Testing the contrast", flush=True)
            _compare(findings, options, workers)
        if options.sources:
            print("Finding the coupled sources", flush=True)
            _find_sources(findings, options, workers)
        if options.results is not None:
            write_tables(options.results, findings.tables())
        print("Looking at the leading edges", flush=True)
        _look(findings, options, workers)
        print("Drawing the figures", flush=True)
        report = study_report(findings, options, workers)
    for cause in (*findings.failures.values(), *findings.missing_parts):
        print(f"mne-pac: error: {' '.join(cause.split())}", file=sys.stderr)
    return report, INCOMPLETE if findings.failures or findings.missing_parts else 0


def _check_options(options: Namespace) -> None:
    """Refuse once what would otherwise fail for every file."""
    estimator_options(options)
    check_count("--seed", options.seed)
    if not check_count("--n-surrogates", options.n_surrogates) and not options.n_edges:
        raise ValueError(
            "Without surrogates no edge can be tested. Give --n-edges, or leave out "
            "--n-surrogates 0."
        )
    if None not in (options.tmin, options.tmax) and options.tmin >= options.tmax:
        raise ValueError("--tmin must come before --tmax.")
    if options.montage is not None:
        if not options.files:
            raise ValueError("--montage needs files: the simulated group has its own.")
        read_montage(options.montage)
    if options.results is not None:
        check_folder(options.results, options.files)


def _simulated(options: Namespace) -> tuple[list[Run], pd.DataFrame]:
    print("No file given: simulating a group", flush=True)
    group, truth = simulate_group(random_state=options.seed)
    names = [f"Subject {number + 1}" for number in range(len(group))]
    return [Run(*own) for own in zip(group, names, names, strict=True)], truth


def _analyse(plan: Plan, truth: pd.DataFrame | None, workers: Workers) -> Findings:
    """Compute each subject's coupling in each condition. A failure loses only one."""
    findings, notes = Findings(plan, {}, {}, truth), []
    outcomes = zip(workers.map(analyse, plan.jobs), plan.jobs, strict=True)
    for number, (outcome, job) in enumerate(outcomes, 1):
        if outcome.error:
            named = outcome.error.startswith(job.label)
            findings.failures[job] = f"{job.label}: " * (not named) + outcome.error
            remark = " (failed)"
        else:
            findings.cons[job], reused = outcome.value
            notes.append((job.label, outcome.notes))
            remark = " (saved earlier)" * reused
        print(f"Coupling {number}/{len(plan.jobs)}: {job.label}{remark}", flush=True)
    if not findings.cons:
        errors = [RuntimeError(cause) for cause in findings.failures.values()]
        raise ExceptionGroup("Every recording failed", errors)
    relay(notes)
    return findings


def _detect(findings: Findings, options: Namespace) -> None:
    for name in findings.plan.design.conditions:
        if cons := {
            j.subject: c for j, c in findings.cons.items() if j.condition == name
        }:
            network = detect_network(
                cons,
                method=options.network,
                n_edges=options.n_edges,
                min_subjects=options.min_subjects,
                random_state=options.seed,
            )
            findings.conditions.append(Condition(name, cons, network))


def _compare(findings: Findings, options: Namespace, workers: Workers) -> None:
    design, cause = findings.plan.design, "One of its conditions failed."
    sides = design.compared(findings.cons)
    if design.unit != "epochs":
        first, second = ({job.subject: findings.cons[job] for job in s} for s in sides)
        try:
            findings.contrast = compare(
                first,
                second,
                paired=design.unit == "pairs",
                random_state=options.seed,
                n_jobs=options.n_jobs,
            )
        except ValueError as error:  # too few subjects are left
            cause = str(error)
    elif all(sides):
        (outcome,) = workers.map(compare_within, list(zip(*sides, strict=True)))
        findings.contrast, cause = outcome.value, outcome.error
        relay([("The contrast", outcome.notes)])
    if findings.contrast is None:
        findings.missing_parts.append(f"The contrast could not be tested. {cause}")


def _find_sources(findings: Findings, options: Namespace, workers: Workers) -> None:
    pools = [
        [job for job in findings.cons if job.condition == own.name]
        for own in findings.conditions
    ]
    outcomes = workers.map(pooled_sources, pools)
    for outcome, own in zip(outcomes, findings.conditions, strict=True):
        own.sources, name = outcome.value, f"The coupled sources {own.name}".strip()
        relay([(name, outcome.notes)])
        if outcome.error:
            findings.missing_parts.append(f"{name} failed. {outcome.error}")


def _look(findings: Findings, options: Namespace, workers: Workers) -> None:
    shown = {
        own.name: edges_of(first_of_each_kind(own.network.edges, options.evidence))
        for own in findings.conditions
    }
    if findings.contrast is not None:
        table = first_of_each_kind(findings.differences, options.evidence)
        for edge, difference in zip(edges_of(table), table["difference"], strict=True):
            shown[findings.stronger_side(difference)].append(edge)
    leading = {own.name: own.leading for own in findings.conditions}
    findings.looks = look_closer(findings.cons, leading, shown, workers)
