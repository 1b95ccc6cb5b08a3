"""What a study found, and the tables that hold it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from .._network.connectivity_result import PACConnectivity
from .._network.network_result import PACNetwork
from .._network.tensor import align
from ..decomposition import CoupledSourcesResult
from ..stats._contrast import Contrast
from .close_ups import Edge, Look, edges_of
from .jobs import Job
from .plan import Plan

_NO_CONDITION = "all"


def is_suspect(table: pd.DataFrame) -> Any:
    """Mark the rows of a table of edges that are suspect."""
    return table["suspect"].fillna(False).to_numpy(bool)


def believed_first(table: pd.DataFrame) -> pd.DataFrame:
    """Move the suspect rows to the end, and otherwise keep the order."""
    return table.iloc[is_suspect(table).argsort(kind="stable")]


def first_of_each_kind(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Keep the first unmarked rows, and the first suspect ones."""
    return believed_first(table.groupby(is_suspect(table)).head(count))


@dataclass
class Condition:
    """The network of one condition, or of one group."""

    name: str
    cons: dict[str, PACConnectivity]  # by subject
    network: PACNetwork
    sources: CoupledSourcesResult | None = None

    @cached_property
    def excess(self) -> xr.DataArray:
        """The mean over subjects of what exceeds chance, which differs by band."""
        excess = self.network.tensor.copy()
        for index, con in enumerate(self.cons.values()):
            if con.surrogate_mean is not None:
                excess.values[..., index] -= align(con.surrogate_mean, con, excess)
        return excess.mean("subject")

    @cached_property
    def leading(self) -> list[Edge]:
        """The edges, those to believe first; without any, the largest entry."""
        if len(self.network.edges):
            return edges_of(believed_first(self.network.edges))
        place = self.excess[self.excess.argmax(...)]
        return [Edge(*(place[dim].item() for dim in Edge._fields))]


@dataclass
class Findings:
    """All that the page and the tables show."""

    plan: Plan
    cons: dict[Job, PACConnectivity]
    failures: dict[Job, str]  # with their causes
    truth: pd.DataFrame | None  # what was planted, if the group is simulated
    conditions: list[Condition] = field(default_factory=list)
    contrast: Contrast | None = None
    missing_parts: list[str] = field(default_factory=list)  # and why they failed
    looks: list[Look] = field(default_factory=list)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The significant rows of the contrast, those to believe first."""
        assert self.contrast is not None
        table = self.contrast.to_data_frame()
        return believed_first(table[table["pvalue_corrected"] <= 0.05])

    def looks_at(self, condition: str) -> list[Look]:
        """List the closer looks at one condition."""
        return [look for look in self.looks if look.job.condition == condition]

    def stronger_side(self, difference: float) -> str:
        """Name the condition of the contrast that has more coupling."""
        return self.plan.design.sides[int(difference < 0)]

    def subjects(self) -> pd.DataFrame:
        """Describe the data of each subject in each condition, analysed or not."""
        rows = [self._describe(job) for job in self.plan.jobs]
        rows += [
            {"subject": subject, "condition": condition, "status": "no data"}
            for subject, condition in self.plan.lacking
        ]
        columns = [
            *("subject", "condition", "group", "status", "n_runs", "n_channels"),
            *("sfreq", "n_epochs", "seconds", "seconds_available", "channels_left_out"),
            *("files", "error"),
        ]
        table = pd.DataFrame(rows, columns=columns)
        table["condition"] = table["condition"].replace("", _NO_CONDITION)
        order = {run.subject: place for place, run in enumerate(self.plan.surveys)}
        counts = dict.fromkeys(("n_runs", "n_channels", "n_epochs"), "Int64")
        table = table.astype({"error": object, "channels_left_out": object})
        return table.astype(counts).sort_values(
            "subject", key=lambda names: names.map(order), kind="stable"
        )

    def _describe(self, job: Job) -> dict[str, Any]:
        surveys = [self.plan.surveys[run] for run in job.runs]
        left_out = {
            n: why for own in surveys for n, why in own.channels.left_out.items()
        }
        row = {
            "subject": job.subject,
            "condition": job.condition,
            "group": job.runs[0].group,
            "n_runs": len(job.runs),
            "sfreq": min(own.sfreq for own in surveys),
            "seconds_available": round(job.available, 6),
            "channels_left_out": (
                surveys[0].channels._replace(left_out=left_out).describe_left_out()
            ),
            "files": "; ".join(run.name for run in job.runs),
        }
        if (con := self.cons.get(job)) is None:
            return row | {"status": "failed", "error": self.failures[job]}
        return row | {
            "status": "analysed",
            "n_channels": con.n_nodes,
            "n_epochs": con.settings["n_epochs"],
            "seconds": round(con.settings["seconds"], 6),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the tables of ``--results``, by the names of their files."""
        edges = {own.name: own.network.to_data_frame() for own in self.conditions}
        tables = {"subjects.csv": self.subjects(), "edges.csv": _by_condition(edges)}
        if self.contrast is not None:
            tables["contrast.csv"] = self.contrast.to_data_frame()
        sources = {
            c.name: c.sources.to_data_frame() for c in self.conditions if c.sources
        }
        if sources:
            tables["sources.csv"] = _by_condition(sources)
        return tables


def _by_condition(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    named: Iterable[pd.DataFrame] = (
        table.assign(condition=name or _NO_CONDITION)[["condition", *table.columns]]
        for name, table in tables.items()
    )
    return pd.concat(named, ignore_index=True)
