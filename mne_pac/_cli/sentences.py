"""A study in words: its plan and its findings."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from .._inputs.positions import sensor_positions
from .close_ups import edges_of
from .findings import Condition, Findings, believed_first, is_suspect
from .plan import Plan

_MOST_NAMED = 3  # edges in a sentence


def count(number: int, noun: str) -> str:
    """Give a number with its noun, in the plural if need be."""
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def series(items: Iterable[object], most: int = 8) -> str:
    """Join some items as in a sentence."""
    names = [str(item) for item in items]
    if len(names) > most:
        names[most:] = [f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def extent(values: Iterable[float], unit: str) -> str:
    """Give the range of some values, or their one value. A unit may end in (s)."""
    values = sorted(values)
    ends = (f"{value:,.1f}".removesuffix(".0") for value in (values[0], values[-1]))
    unit = unit.replace("(s)", "" if values[-1] == 1 else "s")
    return f"{' to '.join(dict.fromkeys(ends))} {unit}".strip()


def describe_plan(plan: Plan) -> list[str]:
    """List what is about to be analysed."""
    design, surveys = plan.design, plan.surveys.values()
    subjects = list(dict.fromkeys(job.subject for job in plan.jobs))
    files = {run for job in plan.jobs for run in job.runs}
    rates = extent((own.sfreq for own in surveys), "Hz")
    lines = [
        f"Subjects: {len(subjects)} ({series(subjects)})",
        f"Runs: {count(len(files), 'file')}, sampled at {rates}",
    ]
    for name in design.conditions:
        if jobs := [job for job in plan.jobs if job.condition == name]:
            seconds = extent((job.max_seconds or job.available for job in jobs), "s")
            lines.append(
                f"{f'Condition {name}' if name else 'Data'}: "
                f"{count(len(jobs), 'subject')}, each with {seconds} from "
                f"{extent((len(job.runs) for job in jobs), 'run(s)')}"
            )
    if design.sides:
        across = {"pairs": "paired", "groups": "two groups", "epochs": "in one subject"}
        lines.append(f"Contrast: {' minus '.join(design.sides)}, {across[design.unit]}")
    lines.append(f"Channels: {extent((len(own.channels.kept) for own in surveys), '')}")
    if left_out := _left_out(plan):
        lines[-1] += f"; left out: {left_out}"
    lines += [
        f"Bands {name}: phase {slow[0]:g} to {slow[1]:g} Hz, amplitude {fast[0]:g} to "
        f"{fast[1]:g} Hz"
        for name, (slow, fast) in plan.bands.items()
    ]
    return ["The plan", *(f"  {line}" for line in lines)]


def _left_out(plan: Plan) -> str:
    reasons = Counter(
        item for own in plan.surveys.values() for item in own.channels.left_out.items()
    )
    return series(
        f"{name} ({why} in {count(n, 'file')})"
        if n < len(plan.surveys)
        else f"{name} ({why})"
        for (name, why), n in reasons.most_common()
    )


def summary(findings: Findings) -> list[str]:
    """State the findings: the contrast, the edges to believe, and the suspect ones."""
    lines = [_contrast(findings)] if findings.contrast is not None else []
    lines += [_edges(condition) for condition in findings.conditions]
    lines += filter(None, map(_sources, findings.conditions))
    if failed := findings.failures:
        lines.append(
            f"{len(failed)} of {len(findings.plan.jobs)} analyses failed, and are "
            "missing from these results. "
            f"{' '.join(list(failed.values())[:_MOST_NAMED])} The table of subjects "
            "lists each."
        )
    lines += findings.missing_parts
    if lacking := findings.plan.lacking:
        names = (f"{subject} in {condition}" for subject, condition in lacking)
        lines.append(f"There are no data for {series(names)}.")
    if left_out := _left_out(findings.plan):
        lines.append(f"These channels were left out: {left_out}.")
    lines.append(
        "An edge runs from the channel that gives the slow phase to the one whose fast "
        "amplitude follows it. A suspect edge is really in the data, but looks like an "
        "artefact or like one source seen twice. An edge that is not marked has passed "
        "those checks, which is no proof that it comes from the brain."
    )
    if findings.truth is not None:
        lines.append(
            "No file was given, so this group is simulated, with "
            f"{count(len(findings.truth), 'planted pair')}. To analyse recordings, "
            "name a file for each subject: mne-pac report FILE [FILE ...] -o OUT.html"
        )
    info = findings.conditions[0].network.info
    if info["nchan"] > 1 and pd.isna(sensor_positions(info)).all():
        lines.append(
            "The recordings have no channel positions, so there are no head maps. "
            "Neighbouring sensors cannot be recognised either, so one pair of sources "
            "may give many edges. Pass --montage, such as --montage colin27_1005."
        )
    return lines


def _kinds(table: pd.DataFrame) -> str:
    n_suspect = is_suspect(table).sum()
    believed, suspect = (n or "none" for n in (len(table) - n_suspect, n_suspect))
    return f"{believed} to believe and {suspect} suspect"


def _contrast(findings: Findings) -> str:
    table, (first, second) = findings.differences, findings.plan.design.sides
    rule = "p ≤ 0.05, corrected over all channel pairs and bands"
    if table.empty:
        text = f"Coupling does not differ significantly between {first} and {second} "
        return f"{text}({rule}). {_amounts(findings)}"
    text = (
        f"Coupling differs between {first} and {second} at {count(len(table), 'edge')} "
        f"({rule}): {_kinds(table)}."
    )
    believed = table[~is_suspect(table)][:_MOST_NAMED]
    for edge, row in zip(edges_of(believed), believed.itertuples(), strict=True):
        text += (
            f" {edge} is stronger in {findings.stronger_side(row.difference)} "
            f"(p = {row.pvalue_corrected:.2g})."
        )
    return f"{text} {_amounts(findings)}"


def _amounts(findings: Findings) -> str:
    """Say how much data the contrast compares."""
    assert findings.contrast is not None
    design, settings = findings.plan.design, findings.contrast.settings
    sizes = settings["group_sizes"]
    if design.unit == "epochs":
        return (
            f"The test compares {sizes[0]} {settings['units']} of "
            f"{settings['unit_seconds']:.3g} s from each condition, which do not "
            "overlap. It speaks for this subject only."
        )
    jobs = [job for side in design.compared(findings.cons) for job in side]
    seconds = extent((findings.cons[job].settings["seconds"] for job in jobs), "s")
    if design.unit == "pairs":
        return (
            f"The test compares {count(sizes[0], 'subject')}, each with equally much "
            f"data in both conditions ({seconds})."
        )
    return (
        f"The test compares groups of {sizes[0]} and {sizes[1]} subjects, whose "
        f"amounts of data were matched ({seconds} each)."
    )


def _opening(condition: Condition, number: int) -> str:
    place = f"For {condition.name}, there" if condition.name else "There"
    return f"{place} {'is' if number == 1 else 'are'}"


def _edges(condition: Condition) -> str:
    network, edges = condition.network, believed_first(condition.network.edges)
    text = (
        f"{_opening(condition, len(edges))} {count(len(edges), 'edge')} in "
        f"{count(len(condition.cons), 'subject')}, among "
        f"{count(network.info['nchan'], 'channel')} ({network._criterion()})"
    )
    if edges.empty:
        return f"{text}."
    text += f": {_kinds(edges)}."
    marked = is_suspect(edges)
    for kind, own in (("To believe", edges[~marked]), ("Suspect", edges[marked])):
        if len(own):
            text += f" {kind}: {series(edges_of(own), _MOST_NAMED)}."
    return text


def _sources(condition: Condition) -> str:
    if condition.sources is None:
        return ""
    table = condition.sources.to_data_frame()
    table = table[table["pvalue_corrected"] <= 0.05]
    return (
        f"{_opening(condition, len(table))} "
        f"{count(len(table), 'significant pair')} of coupled sources"
        f"{f': {_kinds(table)}' if len(table) else ''}."
    )
