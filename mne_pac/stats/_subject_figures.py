"""Each subject's values behind the most significant cells of a contrast."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_count
from .._figures.style import (
    PAGE_WIDTH,
    PALETTE,
    SUSPECT_LINE,
    Axes,
    AxesLike,
    Figure,
    despine,
    index_label,
    make_axes,
    pair_label,
    panel_size,
    set_heading,
    set_title,
    short_names,
    wrapped,
)
from ._contrast_view import describe

_ENDS = ("phase_channel", "amp_channel", "seed", "target")


def plot_subjects(
    table: pd.DataFrame,
    values: pd.DataFrame,
    n_edges: int,
    labels: tuple[str, str] | str | None,
    settings: dict[str, Any],
    axes: AxesLike,
) -> Figure:
    """Draw a panel for each of the first rows of a contrast's table."""
    n_kept = values["row"].nunique()
    if check_count("n_edges", n_edges, 1) > n_kept < len(table):
        raise ValueError(
            f"A contrast keeps the subjects' values for its {n_kept} most significant "
            f"cells, so n_edges can be at most {n_kept}, got {n_edges}."
        )
    by_covariate = "covariate" in values
    if labels is None:
        labels = "Covariate" if by_covariate else ("a", "b")
    if np.shape(labels) != (() if by_covariate else (2,)):
        wanted = "the covariate's name" if by_covariate else "two names, for a and b"
        raise ValueError(f"labels must be {wanted}, got {labels!r}.")
    names, rows = short_names(np.ravel(labels).tolist()), table[:n_edges]
    width = min(PAGE_WIDTH / min(len(rows), 4), 3.5)
    figure, panels = make_axes(axes, len(rows), size=(width, 3.0))
    index = index_label(settings["method"] or "Value", settings["unit"])
    suspect = (
        rows.get("suspect", pd.Series(False, rows.index))
        .astype("boolean")
        .fillna(False)
    )
    for (number, row), ax in zip(rows.iterrows(), panels, strict=True):
        own = values[values["row"] == number]
        line = SUSPECT_LINE if suspect[number] else {}
        if by_covariate:
            ax.plot(own["covariate"], own["value"], "o", color=PALETTE[0], ms=4)
            ax.set_xlabel(names[0])
        else:
            _draw_sides(ax, own, names, settings["design"] == "paired", line)
        if axes is not None or number % 4 == 0:
            ax.set_ylabel(wrapped(index, 0.7 * panel_size(ax)[1]))
        ax.tick_params(labelsize="small")
        set_title(ax, *_describe(row, settings), "suspect" * int(suspect[number]))
        despine(ax)
    if axes is None and not by_covariate:
        set_heading(panels, axes, "A dot for each subject; bars mark the means")
    return figure


def _draw_sides(
    ax: Axes, own: pd.DataFrame, names: list[str], paired: bool, line: dict[str, Any]
) -> None:
    sides = own.pivot(index="subject", columns="side", values="value")
    if paired:  # only complete pairs were tested
        sides = sides.dropna()
        ax.plot([0, 1], sides.to_numpy().T, color="0.7", linewidth=0.7, **line)
    for place, side in enumerate("ab"):
        values = sides[side].dropna().to_numpy()
        spread = np.linspace(-0.15, 0.15, len(values)) * (not paired)
        ax.plot(place + spread, values, "o", color=PALETTE[place], ms=3.5)
        ax.hlines(values.mean(), place - 0.25, place + 0.25, "black", zorder=3)
    room = 0.3 * panel_size(ax)[0]
    ax.set_xticks([0, 1], [wrapped(name, room, "small") for name in names])
    ax.set_xlim(-0.45, 1.45)


def _describe(row: pd.Series, settings: dict[str, Any]) -> list[str]:
    """Name a row's cell by the columns before its effect, and give its test."""
    cell = row.iloc[: row.index.get_loc("statistic") - 1]
    ends = [str(cell[end]) for end in _ENDS if end in cell]
    lines = [pair_label(*ends)] if len(ends) == 2 else short_names(ends)
    if settings["undirected"]:
        lines = [line.replace("→", "–") for line in lines]
    lines.append(
        ", ".join(describe(str(d), at) for d, at in cell.items() if d not in _ENDS)
    )
    if "correlation" in row:
        lines.append(f"r = {row['correlation']:.2f}".replace("-", "−"))
    corrected = "corr. " * bool(settings["correction"])
    return [*lines, f"{corrected}p = {row['pvalue_corrected']:.2g}"]
