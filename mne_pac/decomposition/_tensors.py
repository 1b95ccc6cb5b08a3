"""The checks that every tensor decomposition applies to its input."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._checks import check_fits_memory
from .._typing import Real


def as_tensor(tensor: ArrayLike | xr.DataArray) -> Real:
    """Get the values of a real tensor. NaN, or a mask, marks missing entries."""
    values: Any = tensor if np.ma.isMaskedArray(tensor) else np.asarray(tensor)
    if values.dtype.kind not in "biuf":
        raise TypeError(
            f"tensor must hold real numbers, got {values.dtype}. Stack connectivity "
            "results with pac_tensor, and take the magnitude of complex values."
        )
    if values.ndim < 2 or not values.size:
        raise ValueError(
            f"tensor must have two or more modes, none empty, got shape {values.shape}."
        )
    n_bytes = 8 * (values.ndim + 5) * values.size
    check_fits_memory(n_bytes, "This decomposition", "Select a part of the tensor.")
    values = np.ma.filled(values.astype(np.float64, copy=False), np.nan)
    if np.isinf(values).any():
        where = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise ValueError(f"tensor is infinite at {where}. Mark it as missing with NaN.")
    if np.isnan(values).all():
        raise ValueError("Every entry of tensor is NaN: there is nothing to decompose.")
    return values
