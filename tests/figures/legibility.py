"""What a reader would stumble on in a figure."""

from itertools import combinations
from unittest.mock import patch

from matplotlib.text import Text


def written(figure):
    """List the texts that are really drawn, with their boxes in pixels."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_window_extent(renderer)

    with patch.object(Text, "draw", record):
        figure.draw_without_rendering()
    return [(text.get_text(), box) for text, box in drawn.items()]


def faults(figure):
    """List the texts that overlap each other, or that leave the figure."""
    texts, page = written(figure), figure.bbox.padded(1)
    cut = [
        text
        for text, box in texts
        if not (page.contains(*box.p0) and page.contains(*box.p1))
    ]
    return cut + [
        (one, other)
        for (one, box), (other, other_box) in combinations(texts, 2)
        if box.padded(-0.01).overlaps(other_box)
    ]
