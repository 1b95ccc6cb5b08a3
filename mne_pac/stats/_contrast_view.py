"""Choosing the part of a contrast that a figure shows."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import check_number, check_option, listing
from .._figures.style import (
    SUSPECT_KEY,
    index_label,
    short,
    significance_label,
)
from .._pac.select import find
from .._typing import Array, Mask, Positions, Real

_CHANNEL_AXES = (("phase_channel", "amp_channel"), ("seed", "target"), ("connection",))
_WORDS = {
    "phase_freq": "phase {:.4g} Hz",
    "amp_freq": "amplitude {:.4g} Hz",
    "freq": "{:.4g} Hz",
    "time": "{:.4g} s",
}


@dataclass(frozen=True, eq=False)
class ContrastView:
    """A contrast, or a cut through it with words for where it lies."""

    effect: xr.DataArray
    pvalues: Real  # corrected
    alpha: float
    settings: dict[str, Any]
    ranking: Positions  # the flat cells of the whole contrast, most significant first
    suspect: Mask
    caption: str = ""

    def cut(self, kept: tuple[str, ...], at: dict[str, Any]) -> Self:
        """Cut all but the kept dimensions: where asked, else at the smallest p."""
        whole = self.effect
        others = [str(dim) for dim in whole.dims if dim not in kept]
        if unknown := [name for name in at if name not in others]:
            raise ValueError(
                f"This figure has no option or dimension {listing(unknown)} to choose "
                f"from. It can be cut along: {listing(others) or 'nothing'}."
            )
        cut = {dim: _position(whole[dim], choice) for dim, choice in at.items()}
        places = np.unravel_index(self.ranking, whole.shape)
        ranked = dict(zip(whole.dims, places, strict=True))
        best = np.argmax(np.all([ranked[dim] == cut[dim] for dim in cut], axis=0))
        cut = {dim: cut.get(dim, ranked[dim][best]) for dim in others}
        words = [describe(dim, whole[dim].values[at]) for dim, at in cut.items()]
        effect, pvalues, suspect = (
            whole.copy(data=cells)[cut].transpose(*kept)
            for cells in (whole.values, self.pvalues, self.suspect)
        )
        return replace(
            self,
            effect=effect,
            pvalues=pvalues.values,
            suspect=suspect.values,
            caption=", ".join(words),
        )

    def channels(self, at: dict[str, Any]) -> Self:
        """Keep the channels, and cut everything else."""
        for axes in _CHANNEL_AXES:
            if set(axes) <= set(self.effect.dims):
                return self.cut(axes, at)
        raise ValueError(
            "This figure needs the dimensions 'phase_channel' and 'amp_channel'. Draw "
            "contrast.xarray with its own plot method instead."
        )

    @property
    def significant(self) -> Mask:
        """The cells that pass."""
        return self.pvalues <= self.alpha

    @property
    def label(self) -> str:
        """The name of the effect, for a colour bar."""
        if self.effect.name == "correlation":
            return f"{self.settings['test'].capitalize()}'s correlation"
        method = self.settings["method"]
        return (
            f"{index_label(method, self.settings['unit'])}, a − b"
            if method
            else "a − b"
        )

    def title(self, mark: str, crosses: bool = True) -> str:
        """Say where the cut lies, and what the marks mean."""
        correction = self.settings["correction"]
        key = significance_label(mark, self.significant, self.alpha, correction)
        if crosses and (self.significant & self.suspect).any():
            key += f"\n{SUSPECT_KEY}"
        return f"{self.caption}\n{key}".strip()

    def edges(self) -> pd.DataFrame:
        """List each connection's ``seed``, ``target``, effect and verdicts."""
        ends = _CHANNEL_AXES["seed" in self.effect.dims]
        seeds, targets = xr.broadcast(*(self.effect[end] for end in ends))
        columns: dict[str, Any] = {
            "seed": seeds,
            "target": targets,
            "effect": self.effect,
            "pvalue": self.pvalues,
            "suspect": self.suspect,
        }
        return pd.DataFrame(
            {name: np.ravel(column) for name, column in columns.items()}
        )

    @property
    def channel_names(self) -> list[str]:
        """The channels at either end of the connections."""
        edges = self.edges()
        return list(dict.fromkeys([*edges["seed"], *edges["target"]]))

    def matrices(self) -> list[Real]:
        """Give the effect, the p-values and what is suspect as square matrices."""
        names, square = (
            self.channel_names,
            self.edges().pivot(index="seed", columns="target"),
        )
        return [
            square[key].reindex(index=names, columns=names).to_numpy(float)
            for key in ("effect", "pvalue", "suspect")
        ]

    def by_channel(self, names: list[str]) -> tuple[list[str], Array, Array, Mask]:
        """Name the roles, and give each channel's mean effect and smallest p.

        A channel is suspect if all of its significant connections are.
        """
        edges = self.edges().dropna()
        edges["sound"] = (edges["pvalue"] <= self.alpha) & ~edges["suspect"]
        local = edges["seed"] == edges["target"]
        roles = {"Phase-giving": "seed", "Amplitude-receiving": "target"}
        if "seed" in self.effect.dims:
            roles = {"As seed": "seed", "As target": "target"}
        if self.settings["undirected"]:
            roles = {"With other channels": "seed"}
        groups = {
            role: edges[~local].groupby(end)
            for role, end in roles.items()
            if not local.all()
        }
        if local.any() or not groups:
            groups = {"Local": edges[local].groupby("seed")} | groups
        effects = [group["effect"].mean().reindex(names) for group in groups.values()]
        pvalues = [group["pvalue"].min().reindex(names) for group in groups.values()]
        sound = [group["sound"].sum().reindex(names) for group in groups.values()]
        return list(groups), np.array(effects), np.array(pvalues), np.array(sound) == 0


def describe(dim: str, label: Any) -> str:
    """Put a place along one dimension in words."""
    return _WORDS[dim].format(label) if dim in _WORDS else short(label)


def _position(axis: xr.DataArray, choice: Any) -> int:
    name, labels = str(axis.name), axis.values
    if labels.dtype.kind == "f":
        return find(name, labels, check_number(name, choice))[0]
    check_option(name, choice, labels.tolist())
    return labels.tolist().index(choice)
