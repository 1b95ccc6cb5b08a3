"""Filling an ``mne.Report``. Titles, captions and cells are all plain text."""

import html
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import mne
import pandas as pd
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .._figures.style import html_paragraph, html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_OPEN_ROWS = 20


def new_report(title: str) -> mne.Report:
    """Start an empty report."""
    return mne.Report(title=title, image_format="png", verbose=False)


def add_text(report: mne.Report, title: str, *paragraphs: str, tag: str) -> None:
    """Add a section of paragraphs."""
    report.add_html("".join(map(html_paragraph, paragraphs)), title, tags=tag)


def add_table(
    report: mne.Report, title: str, table: pd.DataFrame, *paragraphs: str, tag: str
) -> None:
    """Add a table below some paragraphs; the end of a long one is folded away."""
    page = html_table(table[:_MOST_OPEN_ROWS]) if len(table) else ""
    if len(rest := table[_MOST_OPEN_ROWS:]):
        summary = f"<summary>Show the rest of {len(table)} rows</summary>"
        page += f"<details>{summary}{html_table(rest)}</details>"
    report.add_html("".join(map(html_paragraph, paragraphs)) + page, title, tags=tag)


def add_settings(report: mne.Report, settings: Mapping[str, Any]) -> None:
    """Add a table of what was used."""
    rows = "".join(
        f"<tr><th>{html.escape(name)}</th><td>{html.escape(str(value))}</td></tr>"
        for name, value in settings.items()
    )
    table = f'<table class="table table-sm">{rows}</table>'
    report.add_html(table, "Settings", tags="settings")


def add_figure(
    report: mne.Report, title: str, figure: "Figure", caption: str, *, tag: str
) -> None:
    """Add a figure, and close it."""
    add_slider(report, title, [(figure, caption)], tag=tag)


def add_slider(
    report: mne.Report, title: str, slides: Iterable[tuple["Figure", str]], *, tag: str
) -> None:
    """Add figures of like panels, to be seen one at a time, and close them."""
    import matplotlib.pyplot as plt

    figures, captions = [], []
    for figure, caption in slides:
        plt.close(figure)  # it can still be saved
        figures.append(figure)
        captions.append(caption)
    if len(figures) > 1:
        _share_layout(figures)
    report.add_figure(figures, title, caption=captions, tags=tag)


def _share_layout(figures: list["Figure"]) -> None:
    """Lay out only the first of like figures: it is faster, and panels stay put."""
    # The padding leaves room for the other figures' longer tick labels.
    ConstrainedLayoutEngine(w_pad=0.2).execute(figures[0])
    places = [ax.get_position(original=True) for ax in figures[0].axes]
    for figure in figures:
        figure.set_layout_engine("none")
        figure.set_layout_engine(None)  # or saving would still draw it twice
        for ax, place in zip(figure.axes, places, strict=True):
            ax.set_position(place)
