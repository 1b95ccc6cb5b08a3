"""The two parts of a HoRPCA, side by side."""

from typing import Any

from ..._checks import check_option
from ..._figures.matrix import draw_matrix
from ..._figures.style import (
    AxesLike,
    Figure,
    add_colorbar,
    colour_scale,
    index_label,
    make_axes,
    set_title,
    short,
)

_DIMS = ("phase_channel", "amp_channel", "band_pair", "subject")


def plot_parts(parts: tuple[Any, Any], band_pair: str | None, axes: AxesLike) -> Figure:
    """Draw the low-rank part and the sparse part, averaged over subjects."""
    if set(getattr(parts[1], "dims", ())) != set(_DIMS):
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
    figure, panels = make_axes(axes, 2, size=(3.5, 3.1))
    titles = ("Low-rank part", "Sparse part")
    for ax, part, title in zip(panels, (low_rank, sparse), titles, strict=True):
        matrix = part.sel(band_pair=band_pair).values
        scale = colour_scale(matrix)
        draw_matrix(ax, matrix, rows, scale)
        set_title(ax, f"{title}, {short(band_pair)}")
        index = index_label(parts[1].attrs.get("method", "Value"))
        add_colorbar(scale, ax, f"{index}, mean over subjects", shrink=0.8)
    return figure
