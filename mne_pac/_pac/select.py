"""Choosing the part of a PAC that a figure shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import xarray as xr

from .._checks import check_count, check_number, listing
from .._figures.style import cell_edges

Choice = float | tuple[float, float] | None
Connection = int | str | tuple[str, str]

_WORDS = {
    "phase_freq": ("phase {} Hz", "phase frequencies"),
    "amp_freq": ("amplitude {} Hz", "amplitude frequencies"),
    "time": ("{} s", "time"),
}


@dataclass(frozen=True, eq=False)
class View:
    """Part of a PAC: its values, the significant ones, and words for what was kept."""

    values: xr.DataArray
    significant: xr.DataArray | None = None
    test: tuple[float | None, str | None] = (None, None)  # alpha and the correction
    words: tuple[str, ...] = ()

    def of_epoch(self, epoch: int | None) -> "View":
        """Keep one epoch, or take the mean of all, which has no test of its own."""
        if "epoch" not in self.values.dims:
            if epoch is not None:
                raise ValueError("epoch needs a result computed with average=None.")
            return self
        if epoch is None:
            return View(self.values.mean("epoch")).saying("mean of epochs")
        # Rejected epochs leave gaps in the numbers, so a number is not a position.
        numbers = self.values["epoch"].values.tolist()
        if check_count("epoch", epoch) not in numbers:
            raise ValueError(
                f"This result has no epoch {epoch}. epoch must be below "
                f"{max(numbers) + 1}, and not one that was rejected."
            )
        return self.take("epoch", numbers.index(epoch)).saying(f"epoch {epoch}")

    @property
    def caption(self) -> str:
        """What was kept, in words."""
        return ", ".join(self.words)

    def saying(self, words: str) -> "View":
        """Add to the caption."""
        return replace(self, words=(*self.words, words))

    def take(self, dim: str, index: int | list[int]) -> "View":
        """Keep some positions along an axis."""
        mask = None if self.significant is None else self.significant[{dim: index}]
        return View(self.values[{dim: index}], mask, self.test, self.words)

    def at(self, dim: str, choice: Choice) -> "View":
        """Remove an axis: keep the nearest point, a range's mean, or the extreme."""
        if dim not in self.values.dims:
            if choice is not None:
                raise ValueError(f"This result has no {dim} axis to choose from.")
            return self
        points, (template, plural) = self.values[dim].values, _WORDS[dim]
        kept = list(range(len(points))) if choice is None else find(dim, points, choice)
        first, last = points[kept].min(), points[kept].max()
        if len(kept) == 1:
            return self.take(dim, kept[0]).saying(template.format(f"{first:.4g}"))
        part = self.take(dim, kept)
        mask = None if part.significant is None else part.significant.any(dim)
        if choice is not None:
            words = template.format(f"{first:.4g} to {last:.4g}")
            return View(part.values.mean(dim), mask, self.test, self.words).saying(
                words
            )
        extreme = part.values[{dim: abs(part.values).fillna(-1).argmax(dim)}]
        return View(extreme, mask, self.test, self.words).saying(
            f"largest over {plural}"
        )

    def peak(self, dim: str) -> int:
        """Find where along an axis the largest value lies; a significant one first."""
        size = np.nan_to_num(np.abs(self.values.values), nan=-1)
        if self.significant is not None and self.significant.any():
            size[~self.significant.values] = -1
        place = np.unravel_index(size.argmax(), size.shape)
        return int(place[self.values.get_axis_num(dim)])

    def at_or_peak(self, **choices: Choice) -> "View":
        """Remove axes as ``at`` does, with None standing for the peak's place."""
        view = self
        for dim in sorted(choices, key=lambda dim: choices[dim] is None):
            choice = choices[dim]
            if choice is None and dim in view.values.dims:
                choice = float(view.values[dim][view.peak(dim)])
            view = view.at(dim, choice)
        return view


def find(name: str, points: np.ndarray, choice: Choice) -> list[int]:
    """Find the point nearest to a number, or the points within a range."""
    if np.asarray(choice).shape == (2,):
        low, high = (check_number(name, edge) for edge in np.asarray(choice).tolist())
        found = np.flatnonzero((points >= low - 1e-9) & (points <= high + 1e-9))
    else:
        wanted, edges = check_number(name, choice), cell_edges(np.sort(points))
        inside = edges[0] <= wanted <= edges[-1]
        found = np.abs(points - wanted).argsort()[: int(inside)]
    if not len(found):
        raise ValueError(
            f"{name}={choice} is not in this result, which runs from "
            f"{points.min():.4g} to {points.max():.4g}."
        )
    return found.tolist()


def connection_names(values: xr.DataArray) -> list[tuple[str, str]]:
    """List each connection's phase channel and amplitude channel."""
    ends = (values[end].values.tolist() for end in ("phase_channel", "amp_channel"))
    return list(zip(*ends, strict=True))


def find_connections(
    view: View, connection: Connection | Sequence[Connection] | None
) -> list[int]:
    """Turn names, pairs or positions into positions. None is the view's strongest."""
    if connection is None:
        return [view.peak("connection")]
    pairs, found = connection_names(view.values), []
    labels = view.values["connection"].values.tolist()
    for item in connection if isinstance(connection, list) else [connection]:
        if isinstance(item, str) and item in labels:
            found.append(labels.index(item))
        elif isinstance(item, Integral) and 0 <= int(item) < len(pairs):
            found.append(int(item))
        elif isinstance(item, tuple) and item in pairs:
            found.append(pairs.index(item))
        else:
            known = [phase if phase == amp else (phase, amp) for phase, amp in pairs]
            raise ValueError(
                f"There is no connection {item!r}. Give a position below {len(pairs)}, "
                f"or one of {listing(known)}."
            )
    if not found:
        raise ValueError("connection is an empty list. Name at least one.")
    return found
