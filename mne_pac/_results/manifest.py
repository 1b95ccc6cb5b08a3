"""Results as JSON. Whatever JSON lacks is ``{"type": ..., "value": ...}``."""

import datetime
import pathlib
from collections.abc import Callable
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._inference.null import NullTest


def encode(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """Describe a value in JSON, and put its numeric arrays in ``arrays`` by name."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item, f"{name}/{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        arrays[name] = value
        return {"type": "array", "value": name}
    if isinstance(value, mne.Info):
        return {"type": "Info", "value": value.to_json_dict()}
    kind, parts = _take_apart(value)
    return {
        "type": kind,
        "value": {k: encode(v, f"{name}/{k}", arrays) for k, v in parts.items()},
    }


def decode(node: Any, arrays: Any, find_class: Callable[[str], type]) -> Any:
    """Rebuild what :func:`encode` described; ``find_class`` gives results' classes."""
    if isinstance(node, list):
        return [decode(item, arrays, find_class) for item in node]
    if not isinstance(node, dict):
        return node
    kind, value = node["type"], node["value"]
    if kind == "array":
        return np.asarray(arrays[value][()])
    if kind == "Info":
        return mne.Info.from_json_dict(value)
    build = _BUILDERS.get(kind) or find_class(kind)
    return build(
        **{key: decode(part, arrays, find_class) for key, part in value.items()}
    )


def _take_apart(value: Any) -> tuple[str, dict[str, Any]]:
    """Name a value's type, and the keyword arguments that its builder needs."""
    if hasattr(value, "_saved_as"):
        return value._saved_as, value._fields()
    match value:
        case NullTest():
            return "NullTest", vars(value)
        case tuple():
            return "tuple", {"items": list(value)}
        case dict():
            return "dict", {"keys": list(value), "values": list(value.values())}
        case pd.Interval():
            return "Interval", {
                k: getattr(value, k) for k in ("left", "right", "closed")
            }
        case datetime.datetime():
            return "datetime", {"text": value.isoformat()}
        case datetime.date():
            return "date", {"text": value.isoformat()}
        case pathlib.PurePath():
            return "Path", {"text": value.as_posix()}
        case np.ndarray():
            plain = value.astype(str) if value.dtype.kind in "mM" else value
            return "ndarray", {"items": plain.tolist(), "dtype": value.dtype.str}
        case xr.DataArray():
            coords = {
                key: (c.dims, c.values, c.attrs) for key, c in value.coords.items()
            }
            return "DataArray", {
                "data": value.values,
                "dims": value.dims,
                "coords": coords,
                "name": value.name,
                "attrs": value.attrs,
            }
        case pd.DataFrame():
            columns = [_column(column) for _, column in value.items()]
            return "DataFrame", {
                "columns": columns,
                "index": _column(value.index.to_series()),
                "attrs": value.attrs,
            }
    raise TypeError(
        f"A {type(value).__name__} cannot be saved. Replace {value!r} with a number "
        "or a string."
    )


def _column(column: pd.Series) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biufc":
        values = column.to_numpy()
    else:
        plain = column.astype(str) if dtype.kind in "mM" else column
        values = plain.astype(object).where(column.notna(), None).tolist()
    parts = {"name": column.name, "values": values, "dtype": str(dtype)}
    if isinstance(dtype, pd.CategoricalDtype):
        parts["categories"] = (dtype.categories.tolist(), bool(dtype.ordered))
    return parts


def _series(name: Any, values: Any, dtype: str, categories: Any = None) -> pd.Series:
    kind = dtype if categories is None else pd.CategoricalDtype(*categories)
    return pd.Series(values, dtype=kind, name=name)


def _data_frame(columns: list[Any], index: Any, attrs: Any) -> pd.DataFrame:
    series = [_series(**column) for column in columns]
    frame = pd.concat(series, axis=1) if series else pd.DataFrame()
    frame.index, frame.attrs = pd.Index(_series(**index)), attrs
    return frame


_BUILDERS: dict[str, Any] = {
    "NullTest": NullTest,
    "tuple": lambda items: tuple(items),
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "Interval": pd.Interval,
    "datetime": lambda text: datetime.datetime.fromisoformat(text),
    "date": lambda text: datetime.date.fromisoformat(text),
    "Path": lambda text: pathlib.Path(text),
    "ndarray": lambda items, dtype: np.array(items, dtype=dtype),
    "DataArray": xr.DataArray,
    "DataFrame": _data_frame,
}
