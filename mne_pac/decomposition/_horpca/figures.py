"""The two parts of a HoRPCA, side by side."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import check_option
from ..._figures.matrix import draw_matrix
from ..._figures.style import (
    add_colorbar,
    colour_scale,
    finish,
    index_label,
    literal,
    make_axes,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..._figures.style import AxesLike
    from .result import HoRPCAResult

_DIMS = ("phase_channel", "amp_channel", "band_pair", "subject")


def plot_parts(
    result: "HoRPCAResult",
    band_pair: str | None = None,
    *,
    axes: "AxesLike" = None,
    show: bool = True,
) -> "Figure":
    """Plot the low-rank part beside the sparse part, averaged over subjects.

    This needs the decomposition of a tensor from :func:`~mne_pac.pac_tensor`.

    Parameters
    ----------
    band_pair : str | None
        The band pair. None is the one that holds the highest mean of the sparse part.
    axes : list of matplotlib.axes.Axes | None
        Two axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    parts: Any = (result.low_rank, result.sparse)
    if set(getattr(result.sparse, "dims", ())) != set(_DIMS):
        raise ValueError(
            f"This figure needs a tensor with the dimensions {', '.join(_DIMS)}. "
            "Decompose the result of pac_tensor."
        )
    low_rank, sparse = (
        part.where(parts[1].notnull()).transpose(*_DIMS).mean("subject")
        for part in parts
    )
    if band_pair is None:
        band_pair = sparse.fillna(0).max(_DIMS[:2]).idxmax().item()
    check_option("band_pair", band_pair, sparse["band_pair"].values.tolist())
    rows, columns = (sparse[dim].values.tolist() for dim in _DIMS[:2])
    if rows != columns:
        raise ValueError("This figure needs the same channels in the first two modes.")
    side = float(np.clip(1.2 + 0.08 * len(rows), 3.6, 6.0))
    figure, panels = make_axes(axes, 2, size=(side + 0.9, side))
    titles = ("Low-rank part", "Sparse part")
    for ax, part, title in zip(panels, (low_rank, sparse), titles, strict=True):
        matrix = part.sel(band_pair=band_pair).values
        scale = colour_scale(matrix)
        draw_matrix(ax, matrix, rows, scale)
        ax.set_title(f"{title}, {literal(band_pair)}", fontsize="medium")
        index = index_label(parts[1].attrs.get("method", "Value"))
        add_colorbar(scale, ax, f"{index}, mean over subjects", shrink=0.8)
    return finish(figure, show)
