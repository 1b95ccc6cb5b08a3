"""Names that do not overlap. They are placed at each drawing, so at any figure size.

This module imports Matplotlib, so import it inside the function that draws.
"""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import AbstractPathEffect
from matplotlib.ticker import Formatter, Locator

from .._typing import Real
from .placement import Obstacles, nearest_point, place_boxes
from .style import Axes, font_points, panel_size, short_names

_SMALLEST_FONT = 5.0  # points
_CROWDED = 0.17  # the share of the panel that names may cover at their full size
_LEAST_BULGE = 4.5  # points; it keeps short arrows in opposite directions apart


class Labels(Artist):
    """The names of points, and the thin lines to those that had to move away.

    It also bends the arrows, since their shape on the page decides where names fit.
    """

    def __init__(self, ax: Axes, avoided: Real) -> None:
        super().__init__()
        self.set(in_layout=False, zorder=0)
        ax.add_artist(self)
        self._lines = LineCollection([], colors="0.3", linewidths=0.4, zorder=5)
        self._lines.set(gid="leaders", in_layout=False)
        ax.add_collection(self._lines, autolim=False)
        self._ax, self._avoided, self._placed_for = ax, avoided, np.zeros(0)
        self._texts: list[Any] = []
        self._looks: list[tuple[float, float, bool]] = []  # size, gap, is a caption
        self._arrows: list[tuple[FancyArrowPatch, Real, int]] = []

    def name(self, text: str, xy: Real, gap: float, caption: bool = False) -> None:
        """Name a point from ``gap`` points away. A caption prefers its left."""
        paper = mpl.rcParams["figure.facecolor"]
        label = self._ax.annotate(
            text,
            tuple(xy),
            xytext=(0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="x-small" if caption else "small",
            bbox={"facecolor": paper, "linewidth": 0, "alpha": 0.7, "pad": 0.3},
            annotation_clip=False,
            in_layout=False,
            zorder=6,
        )
        if caption:
            label.set(color="0.4", style="italic")
        self._texts.append(label)
        self._looks.append((float(label.get_fontsize()), gap, caption))

    def arrow(self, ends: Real, n_earlier: int, **style: Any) -> None:
        """Join two points, further out than the earlier arrows between them."""
        arrow = FancyArrowPatch(
            *map(tuple, ends),
            arrowstyle="-|>",
            mutation_scale=7 + 2.5 * style["linewidth"],
            shrinkA=0,
            shrinkB=1,
            joinstyle="miter",
            capstyle="butt",
            in_layout=False,
            **style,
        )
        arrow.set_path_effects([_SolidHead()])
        self._ax.add_artist(arrow)
        self._arrows.append((arrow, ends, n_earlier))

    def draw(self, renderer: Any) -> None:
        """Place everything, before anything else in the panel is drawn."""
        self.arrange(renderer)

    def arrange(self, renderer: Any = None) -> None:
        """Bend the arrows and place the names, unless the panel is as it was."""
        ax = self._ax
        if ax.get_autoscale_on():  # limits widened for an earlier size would stay wide
            ax.autoscale_view()
        ax.apply_aspect()
        state = np.r_[ax.bbox.size, ax.viewLim.extents, ax.figure.dpi].round(5)
        if not self._texts or np.array_equal(state, self._placed_for):
            return
        self._placed_for, per_point = state, ax.figure.dpi / 72
        room = np.divide(ax.bbox.size, per_point)
        anchors = self._in_points([text.xy for text in self._texts])
        obstacles = Obstacles(room)
        obstacles.add(self._in_points(self._avoided), 0.7)
        for curve in self._bend_arrows():
            obstacles.add(curve, 2 / max(len(self._arrows) / 20, 1))
            obstacles.add(curve[-5:], 6)  # its head
        sizes, gaps, captions = map(np.array, zip(*self._looks, strict=True))
        in_view = ((anchors >= 0) & (anchors <= room)).all(axis=1)
        for shrink, most in ((1, _CROWDED), (0.84, 2 * _CROWDED), (0.7, np.inf)):
            smallest = np.minimum(sizes, _SMALLEST_FONT)
            for text, size in zip(
                self._texts, np.maximum(shrink * sizes, smallest), strict=True
            ):
                text.set(fontsize=size, visible=True)
            boxes = (
                np.array([t.get_window_extent(renderer).size for t in self._texts])
                / per_point
            )
            if boxes.prod(axis=1).sum() > most * room.prod():
                continue
            centres = np.full(anchors.shape, np.nan)
            shown: Any = (part[in_view] for part in (anchors, boxes, gaps, captions))
            centres[in_view] = place_boxes(*shown, obstacles=obstacles)
            if not np.isnan(centres[in_view]).any():
                break
        for text, offset in zip(self._texts, centres - anchors, strict=True):
            text.xyann = tuple(np.nan_to_num(offset))
            text.set_visible(not np.isnan(offset).any())
        tips = nearest_point(anchors, centres, boxes / 2)
        moved = np.linalg.norm(tips - anchors, axis=1) > gaps + 2
        lines = np.stack([anchors, tips], axis=1)[moved] * per_point + ax.bbox.p0
        self._lines.set_segments(
            [ax.transData.inverted().transform(line) for line in lines]
        )

    def _in_points(self, xy: Any) -> Real:
        pixels = self._ax.transData.transform(xy) - self._ax.bbox.p0
        return pixels * 72 / self._ax.figure.dpi

    def _bend_arrows(self) -> list[Real]:
        """Bend each arrow to its right, and give points along it, 1.5 points apart."""
        curves = []
        for arrow, ends, n_earlier in self._arrows:
            start, end = self._in_points(ends)
            length = max(float(np.linalg.norm(end - start)), 1.0)
            bulge = max(0.07 * length, _LEAST_BULGE) + _LEAST_BULGE * n_earlier
            arrow.set_connectionstyle(f"arc3,rad={2 * bulge / length}")
            right = (end - start)[::-1] * (1, -1) / length
            n_points = min(int((length + bulge) / 1.5), 1000)
            along = np.linspace(0, 1, n_points)[:, np.newaxis]
            arch = 4 * along * (1 - along) * bulge * right
            curves.append(start + along * (end - start) + arch)
        return curves


class _SolidHead(AbstractPathEffect):
    """Keeps the dashes of an arrow's line out of its head, which is the filled part."""

    def draw_path(
        self, renderer: Any, gc: Any, tpath: Any, affine: Any, rgbFace: Any = None
    ) -> None:
        if rgbFace is not None:
            gc.set_dashes(0, None)
            gc.set_linewidth(min(gc.get_linewidth(), 1.0))
        renderer.draw_path(gc, tpath, affine, rgbFace)


class _Spaced(Locator):
    """Ticks at as many whole numbers as have room for a line of text."""

    def __init__(self, count: int, first: Sequence[int], spacing: float) -> None:
        self._count, self._first, self._spacing = count, first, spacing

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        pixels = axis.axes.bbox.size[int(axis.axis_name == "y")]
        step = self._spacing * axis.axes.figure.dpi / 72 * (high - low) / max(pixels, 1)
        ticks: list[float] = []
        for tick in (*self._first, *range(self._count)):
            if low <= tick <= high and all(abs(tick - t) >= step for t in ticks):
                ticks.append(tick)
        return sorted(ticks)


class _Named(Formatter):
    def __init__(self, names: list[str]) -> None:
        self._names = dict(enumerate(names))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._names.get(round(x), "")


def name_ticks(
    axis: Any, names: Sequence[str], first: Sequence[int] = (), most: int = 18
) -> None:
    """Name the places 0, 1, ... as far as there is room, beginning with ``first``."""
    texts = short_names(names, most)
    side = panel_size(axis.axes)[int(axis.axis_name == "y")]
    # The largest size at which all fit, and leave the panel most of its width.
    fitting = min(
        0.6 * side / len(names),
        0.4 * panel_size(axis.axes).min() / max(map(len, texts)),
    )
    size = max(
        min(fitting, font_points("small")), font_points("xx-small"), _SMALLEST_FONT
    )
    axis.set_major_locator(_Spaced(len(names), first, 1.06 * size))
    axis.set_major_formatter(_Named(texts))
    rotation = 90 * (axis.axis_name == "x")
    axis.set_tick_params(labelsize=size, labelrotation=rotation, length=2, pad=1.5)
