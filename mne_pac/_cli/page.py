"""Filling an ``mne.Report``. Titles, captions and cells are all plain text."""

import base64
import html
import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.image
import mne
import numpy as np
import pandas as pd

from .._figures.style import Figure
from .._typing import Array

_WIDTH = 850  # pixels; MNE scales wider images down
_LONG_CELL = 40  # characters
_STYLE = (
    ".table-sm td, .table-sm th { padding-right: 0.8em } "
    ".columns td { white-space: nowrap } details { margin-bottom: 0.5em } "
    + ", ".join(f".wrap-{place} td:nth-child({place})" for place in range(1, 16))
    + " { white-space: normal; min-width: 18em }"
)


def new_report(title: str) -> mne.Report:
    """Start an empty report."""
    report = mne.Report(title=title, image_format="png", verbose=False)
    report.add_custom_css(_STYLE)
    return report


def add_text(report: mne.Report, title: str, *paragraphs: str, tag: str) -> None:
    """Add a section of paragraphs."""
    report.add_html("".join(map(html_paragraph, paragraphs)), title, tags=tag)


def add_table(
    report: mne.Report,
    title: str,
    table: pd.DataFrame,
    *paragraphs: str,
    tag: str,
    n_open: int = 20,
    notes: Sequence[str] = (),
) -> None:
    """Add a table between paragraphs and notes, and fold a long one's end away."""
    if len(table) <= 1.5 * n_open:
        n_open = len(table)
    page = _table(table[:n_open]) if n_open else ""
    if len(rest := table[n_open:]):
        label = f"Show {len(rest)} more rows" if n_open else "Show the table"
        page += _folded(label, _table(rest))
    before, after = ("".join(map(html_paragraph, own)) for own in (paragraphs, notes))
    report.add_html(before + page + after, title, tags=tag)


def _table(table: pd.DataFrame) -> str:
    """Write a table in which only the columns of long text wrap."""
    widths = table.map(lambda cell: len(str(cell))).max()
    wrapped = "".join(f" wrap-{n + 1}" for n in np.flatnonzero(widths > _LONG_CELL))
    return f'<div class="columns{wrapped}">{html_table(table)}</div>'


def _folded(label: str, content: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{content}</details>"


def add_settings(report: mne.Report, settings: Mapping[str, Any]) -> None:
    """Add a table of what was used."""
    rows = "".join(
        f"<tr><th>{html.escape(name)}</th><td>{html.escape(str(value))}</td></tr>"
        for name, value in settings.items()
    )
    table = f'<table class="table table-sm">{rows}</table>'
    report.add_html(table, "Settings", tags="settings")


def add_figure(
    report: mne.Report, title: str, figure: Figure, caption: str, *, tag: str
) -> None:
    """Add a figure, and close it."""
    import matplotlib.pyplot as plt

    plt.close(figure)  # it can still be drawn
    add_slider(report, title, [(pixels(figure), caption)], tag=tag)


def pixels(figure: Figure) -> Array:
    """Draw a figure as an image that fits the page."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(min(110, (_WIDTH - 1) // figure.get_figwidth()))
    (canvas := FigureCanvasAgg(figure)).draw()
    # Keep this layout, or saving the figure would draw it twice more.
    figure.set_layout_engine("none")
    figure.set_layout_engine(None)
    return np.array(canvas.buffer_rgba())


def add_slider(
    report: mne.Report, title: str, images: Sequence[tuple[Array, str]], *, tag: str
) -> None:
    """Add images with their captions, to be seen one at a time."""
    slides, captions = map(list, zip(*images, strict=True))
    report.add_figure(slides, title, caption=captions, tags=tag)


def add_folded_images(
    report: mne.Report,
    title: str,
    images: Sequence[tuple[Array, str]],
    *,
    tag: str,
    paragraph: str,
) -> None:
    """Add images that each open under their caption."""
    page = html_paragraph(paragraph)
    for image, caption in images:
        matplotlib.image.imsave(png := io.BytesIO(), image, format="png")
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        alt = html.escape(caption)
        page += _folded(caption, f'<img class="img-fluid" alt="{alt}" src="{source}">')
    report.add_html(page, title, tags=tag)


def html_table(table: pd.DataFrame) -> str:
    """Write a table for an ``mne.Report``, with every cell escaped."""
    page = table.to_html(
        index=False,
        border=0,
        justify="left",
        na_rep="–",
        float_format="{:.3g}".format,
        classes="table table-sm table-hover",
    )
    return f'<div class="table-responsive">{page}</div>'


def html_paragraph(text: object) -> str:
    """Write a paragraph, escaped."""
    return f"<p>{html.escape(str(text))}</p>"
