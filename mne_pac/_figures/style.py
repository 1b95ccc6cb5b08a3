"""What all figures share: axes, colours, labels, and text that stays text."""

import math
import re
import textwrap
from collections.abc import Sequence
from os.path import commonprefix
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_number
from .._typing import Array, Real

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.cm
    import matplotlib.figure

# In quotes, so that Matplotlib is imported only when something is drawn.
Axes: TypeAlias = "matplotlib.axes.Axes"
AxesLike: TypeAlias = "Axes | Sequence[Axes] | Array | None"
Figure: TypeAlias = "matplotlib.figure.Figure"
ScalarMappable: TypeAlias = "matplotlib.cm.ScalarMappable"
Limits = tuple[float | None, float | None]

PHASE_FREQ = "Phase frequency (Hz)"
AMP_FREQ = "Amplitude frequency (Hz)"
TIME = "Time (s)"
MISSING_COLOUR = "0.75"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

SUSPECT_LINE: dict[str, Any] = {"linestyle": (0, (2.2, 1.4))}
SUSPECT_KEY = "crosses: suspect"
CYCLIC = "twilight"
PAGE_WIDTH = 7.0  # inches: two columns of a journal

_BIPOLAR = re.compile(r"^(.*\D)(\d+)-\1(\d+)$")
_LETTER = 0.56  # the mean width of a letter, in font sizes
_INDEX_NAMES = {
    "ndpac": "ndPAC",
    "mvl": "Mean vector length",
    "dmvl": "Direct mean vector length",
    "tort": "Modulation index",
    "heights_ratio": "Heights ratio",
    "plv": "Phase-locking value",
    "glm": "GLM R²",
    "gcpac": "Gaussian-copula PAC",
    "bicoherence": "Bicoherence",
    "antisymmetric_bicoherence": "Antisymmetric bicoherence",
    "dar": "DAR modulation index",
    "circular": "Circular-linear correlation",
}
_CORRECTION_NAMES = {
    None: "uncorrected",
    "maxstat": "max-statistic",
    "fdr": "FDR",
    "fdr_by": "FDR (BY)",
    "holm": "Holm",
    "bonferroni": "Bonferroni",
}
_DISPLAY_UNITS = {
    "csd": (1e3, "mV/m²"),
    "mag": (1e15, "fT"),
    "grad": (1e13, "fT/cm"),
    **dict.fromkeys(("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg"), (1e6, "µV")),
}


def literal(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def short_names(names: Sequence[object], most: int = 26) -> list[str]:
    """Make users' names literal, and leave the middle out of the long ones.

    The cut moves to where it keeps different names different. A long bipolar name
    first drops its second shaft, as in LH1-2.
    """
    texts = [str(name) for name in names]
    texts = [t if len(t) <= most else _BIPOLAR.sub(r"\1\2-\3", t) for t in texts]
    long, half = [text for text in texts if len(text) > most], most // 2
    start = max(len(commonprefix(long)) - half, 0)  # noqa: RUF071
    for cuts in (
        {t: f"{t[:half]}…{t[1 - half :]}" for t in long},
        {t: f"…{t[1 - most :]}" for t in long},
        {t: f"{'…' * bool(start)}{t[start:][: most - 2]}…" for t in long},
    ):
        if len(set(cuts.values())) == len(cuts):
            return [literal(cuts.get(text, text)) for text in texts]
    return short_names(names, most + 4)


def short(name: object) -> str:
    """Make one name literal, and short enough for a title."""
    return short_names([name])[0]


def index_label(method: str, unit: str = "") -> str:
    """Name a coupling index for an axis or a colour bar."""
    name = _INDEX_NAMES.get(method, method)
    return literal(f"{name} ({unit})" if unit else name)


def pair_label(phase_channel: str, amp_channel: str) -> str:
    """Name a connection: one channel, or phase → amplitude."""
    if phase_channel == amp_channel:
        return short(phase_channel)
    return " → ".join(short_names([phase_channel, amp_channel]))


def significance_label(
    mark: str, significant: Any, alpha: float | None, correction: str | None
) -> str:
    """Say what a mark stands for, or that nothing passed; "" if nothing was tested."""
    if significant is None:
        return ""
    test = f"p ≤ {alpha:g}, {_CORRECTION_NAMES.get(correction, correction)}"
    if not np.any(significant):
        return f"nothing here reaches {test}"
    return f"{mark}: {test}" if mark else test


def display_unit(ch_type: str) -> tuple[float, str]:
    """Give the factor from SI to the unit in which a channel type is usually shown."""
    return _DISPLAY_UNITS.get(ch_type, (1.0, "a.u."))


def make_axes(
    axes: AxesLike,
    n_panels: int = 1,
    *,
    n_cols: int = 4,
    size: tuple[float, float] = (4.8, 3.8),
    polar: bool = False,
) -> tuple[Figure, list[Axes]]:
    """Check the user's axes, or make a grid of panels of ``size`` inches each."""
    import matplotlib.pyplot as plt

    if axes is None:
        n_cols = min(n_cols, n_panels)
        n_rows = math.ceil(n_panels / n_cols)
        figure = plt.figure(
            figsize=(size[0] * n_cols, size[1] * n_rows), layout="constrained"
        )
        grid = figure.add_gridspec(n_rows, n_cols)
        return figure, [
            figure.add_subplot(grid[i], polar=polar) for i in range(n_panels)
        ]
    panels = list(np.ravel(np.array(axes, dtype=object)))
    if not all(isinstance(panel, plt.Axes) for panel in panels):
        raise TypeError(f"axes must be Matplotlib Axes, got {axes!r}.")
    if len(panels) != n_panels:
        raise ValueError(
            f"This figure has {n_panels} panel(s), but {len(panels)} axes were given."
        )
    if polar and any(panel.name != "polar" for panel in panels):
        raise ValueError(
            "axes must be polar: use plt.subplots(subplot_kw={'projection': 'polar'})."
        )
    return panels[0].figure.figure, panels  # the whole figure, also from a subfigure


def panel_size(ax: Axes) -> Real:
    """Estimate a panel's width and height in points, its labels included."""
    # Until the figure is laid out, Matplotlib's default margins are around the panels.
    share = np.minimum(np.divide(ax.get_position(original=True).size, 0.775), 1)
    return share * ax.figure.bbox.size * 72 / ax.figure.dpi


def font_points(size: str | float) -> float:
    """Turn a size such as "small" into points, by Matplotlib's settings."""
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=size).get_size_in_points()


def wrapped(text: str, points: float, size: str | float = "medium") -> str:
    """Break the lines that are longer than some points, at punctuation if possible."""
    most, lines = max(int(points / font_points(size) / _LETTER), 12), []
    for line in text.split("\n"):
        breaks = [m.end() for m in re.finditer(r"[,:;→] | (?=\()", line)]
        fitting = [at for at in breaks if len(line) - most <= at <= most + 1]
        if len(line) > most and fitting:
            lines += [line[: fitting[0]].rstrip(), line[fitting[0] :]]
        else:
            lines += textwrap.wrap(
                line, most, break_long_words=False, break_on_hyphens=False
            )
    return "\n".join(lines)


def set_title(ax: Axes, *lines: str) -> None:
    """Title a panel, within its width. Pass users' text through ``short``."""
    text = wrapped("\n".join(lines), panel_size(ax)[0])
    ax.set_title(text, fontsize="medium", wrap=True)


def set_heading(panels: Sequence[Axes], axes: AxesLike, *lines: str) -> None:
    """Write above all panels; or, if ``axes`` are the user's, above the first."""
    if not (text := "\n".join(filter(None, lines))):
        return
    if axes is None:
        panels[0].figure.suptitle(text, fontsize="medium", wrap=True)
    else:
        set_title(panels[0], panels[0].get_title(), text)


def legend_below(ax: Axes, keys: dict[str, Any], title: str = "") -> None:
    """Explain lines and marks under a panel that has no x axis."""
    width = min(panel_size(ax)[0], 72 * PAGE_WIDTH / 2)
    longest = (_LETTER * max(map(len, keys), default=0) + 3.5) * font_points("small")
    most = max(int(width / longest), 1)
    n_rows = max(math.ceil(len(keys) / most), 1)
    ax.legend(
        list(keys.values()),
        [
            f"\u200b{key}" if key.startswith("_") else key for key in keys
        ],  # or it is left out
        title=wrapped(title, width, "small"),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=max(math.ceil(len(keys) / n_rows), 1),
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        borderpad=0,
        borderaxespad=0.2,
        labelspacing=0.3,
        columnspacing=1,
        handletextpad=0.5,
    )


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure, if asked to and if there is a screen."""
    import matplotlib.pyplot as plt

    if show and plt.get_backend().lower() not in ("agg", "pdf", "ps", "svg", "pgf"):
        plt.show()
    return figure


def colour_scale(
    values: ArrayLike,
    *,
    vlim: Limits = (None, None),
    cmap: Any = None,
    from_zero: bool = True,
    signed: bool = False,
) -> ScalarMappable:
    """Choose a ``.norm`` and ``.cmap``: symmetric for signed values, grey for NaN."""
    import matplotlib as mpl

    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    signed = signed or bool((finite < 0).any())
    high = float(np.abs(finite).max(initial=0)) or 1.0
    low = -high if signed else 0.0
    if not (signed or from_zero) and finite.size and finite.min() < high:
        low = float(finite.min())
    if np.asarray(vlim, object).shape != (2,):
        raise ValueError(f"vlim must be a pair (lowest, highest), got {vlim!r}.")
    low, high = (
        default if given is None else check_number("vlim", given)
        for given, default in zip(vlim, (low, high), strict=True)
    )
    if low >= high:
        raise ValueError(f"vlim must increase, but runs from {low:g} to {high:g}.")
    if cmap is None:
        cmap = "RdBu_r" if signed else "viridis"
    colours = mpl.colormaps.get_cmap(cmap).with_extremes(bad=MISSING_COLOUR)
    scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(low, high), colours)
    scale.set_array(np.ravel(np.asarray(values, float)))  # it masks the missing ones
    return scale


def distinct_colours(count: int) -> list[Any]:
    """Give colours that colour-blind readers can tell apart, as far as possible."""
    import matplotlib as mpl

    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return list(mpl.colormaps["viridis"](np.linspace(0, 0.95, count)))


def coloured_by(scale: ScalarMappable) -> dict[str, Any]:
    """Give the keywords that put an image or dots on a colour scale."""
    return {"norm": scale.norm, "cmap": scale.cmap}


def add_colorbar(
    scale: ScalarMappable,
    axes: "Axes | Sequence[Axes]",
    label: str,
    *,
    shrink: float = 1.0,
) -> None:
    """Put one labelled colour bar beside some axes, over a key to missing values."""
    panels = list(axes) if isinstance(axes, Sequence) else [axes]
    n_rows = len({round(ax.get_position(original=True).y0, 3) for ax in panels})
    label = wrapped(label, 0.85 * n_rows * panel_size(panels[0])[1])
    has_missing = np.ma.is_masked(scale.get_array())
    shrink = min(shrink, 0.8) if has_missing else shrink
    bar = panels[0].figure.colorbar(
        scale, ax=panels, label=label, shrink=shrink, pad=0.03, aspect=22
    )
    bar.formatter.set_powerlimits((-3, 4))  # type: ignore[attr-defined]
    bar.ax.yaxis.set_offset_position("left")
    if scale.cmap.name == CYCLIC:
        bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    if has_missing:
        below: dict[str, Any] = {
            "xycoords": "axes fraction",
            "textcoords": "offset points",
            "va": "top",
        }
        patch = {"facecolor": MISSING_COLOUR, "linewidth": 0, "pad": 1.5}
        bar.ax.annotate("n/a", (0, 0), (1.5, -8), fontsize="small", bbox=patch, **below)


def cell_edges(centres: ArrayLike) -> Real:
    """Place the edges of an image's cells half-way between increasing centres."""
    points = np.asarray(centres, float)
    if len(points) == 1:
        return points + np.array([-0.5, 0.5])
    middles = (points[1:] + points[:-1]) / 2
    return np.r_[2 * points[0] - middles[0], middles, 2 * points[-1] - middles[-1]]


def draw_image(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    scale: ScalarMappable,
    *,
    outlined: ArrayLike | None = None,
) -> None:
    """Draw ``values`` ``(n_x, n_y)`` as cells, with a line around the outlined ones."""
    order = np.ix_(np.argsort(x), np.argsort(y))
    x, y = np.sort(x), np.sort(y)
    x_edges, y_edges = cell_edges(x), cell_edges(y)
    cells = np.asarray(values)[order].T
    ax.pcolormesh(x_edges, y_edges, cells, rasterized=True, **coloured_by(scale))
    if outlined is not None:
        draw_outline(ax, x_edges, y_edges, np.asarray(outlined)[order])
    for axis, centres in ((ax.xaxis, x), (ax.yaxis, y)):
        if len(centres) <= 6:
            axis.set_ticks(centres, [f"{centre:.4g}" for centre in centres])


def draw_outline(ax: Axes, x_edges: Array, y_edges: Array, mask: Array) -> None:
    """Trace the true cells of ``mask`` ``(n_x, n_y)`` along their own borders.

    An interpolated contour would cut corners off cells, and fail on a single row.
    """
    from matplotlib.collections import LineCollection

    # Half of a line on the image's border would be cut off.
    x_edges, y_edges = (
        np.clip(
            edges, edges[0] + 0.008 * np.ptp(edges), edges[-1] - 0.008 * np.ptp(edges)
        )
        for edges in (x_edges, y_edges)
    )
    padded = np.pad(mask.astype(bool), 1)
    upright = [
        [(x_edges[i], y_edges[j]), (x_edges[i], y_edges[j + 1])]
        for i, j in np.argwhere(np.diff(padded[:, 1:-1], axis=0))
    ]
    level = [
        [(x_edges[i], y_edges[j]), (x_edges[i + 1], y_edges[j])]
        for i, j in np.argwhere(np.diff(padded[1:-1], axis=1))
    ]
    # White on black shows on every colour map.
    for colour, width, gid in (("black", 2.2, None), ("white", 1.0, "outline")):
        lines = LineCollection(
            upright + level,
            colors=colour,
            linewidths=width,
            capstyle="projecting",
            zorder=3,
        )
        lines.set_gid(gid)
        ax.add_collection(lines, autolim=False)


def draw_dots(ax: Axes, xy: Real, **style: Any) -> None:
    """Scatter one point, or ``(n_points, 2)``."""
    ax.scatter(xy[..., 0], xy[..., 1], **style)


def draw_marks(
    ax: Axes, xy: Real, marked: ArrayLike, suspect: ArrayLike | None, size: float = 4.0
) -> None:
    """Put a white dot on the ``marked`` points, or a cross if they are ``suspect``."""
    marked = np.asarray(marked, bool)
    crossed = marked & (False if suspect is None else np.asarray(suspect, bool))
    style: dict[str, Any] = {
        "c": "white",
        "edgecolors": "k",
        "linewidths": 0.5,
        "zorder": 4,
    }
    draw_dots(ax, xy[marked & ~crossed], s=size**2, **style)
    if crossed.any():
        draw_dots(
            ax, xy[crossed], s=(size + 2) ** 2, marker="X", gid="suspect", **style
        )


def label_phase_axis(ax: Axes) -> None:
    """Label the x axis as the slow wave's phase, from trough to trough."""
    ticks = ["−π\ntrough", "−π/2", "0\npeak", "π/2", "π\ntrough"]
    step = 1 if panel_size(ax)[0] > 18 * font_points("medium") else 2
    ax.set_xticks(np.linspace(-np.pi, np.pi, 5)[::step], ticks[::step])
    label = "Phase of the slow wave (rad)" if step == 1 else "Slow phase (rad)"
    ax.set(xlim=(-np.pi, np.pi), xlabel=label)


def despine(ax: Axes) -> None:
    """Remove the top and right lines of a plot's frame."""
    ax.spines[["top", "right"]].set_visible(False)


def draw_note(ax: Axes, text: str) -> None:
    """Say in the middle of a panel why it is empty."""
    box = {"facecolor": "white", "edgecolor": "0.7", "boxstyle": "round"}
    ax.text(
        0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box
    ).set_zorder(10)
