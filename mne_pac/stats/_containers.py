"""Reading mne-connectivity's containers, whose missing entries are not marked."""

from typing import Any

import numpy as np
import xarray as xr

from .._checks import listing, logger
from .._inputs.merging import Subject, settings_in
from .._typing import Array, Mask

# What each method gives when a pair's channels swap: an offset, plus a sign times it.
_MIRRORS = {
    **dict.fromkeys(["coh", "plv", "ciplv", "ppc", "pli", "pli2_unbiased"], (0, 1)),
    **dict.fromkeys(["wpli", "wpli2_debiased", "wSMI", "SMI"], (0, 1)),
    **dict.fromkeys(["imcoh", "phase-slope-index"], (0, -1)),
    "dpli": (1, -1),
}


def from_container(con: Any) -> Subject:
    """Label a container's values, with NaN for what it did not compute."""
    dense, names = con.get_data("dense"), [str(node) for node in con.names]
    mirror, upper = _MIRRORS.get(str(con.method)), np.triu_indices(len(dense))
    if "amp_freqs" in con.attrs:  # this package's "plv" has a direction
        mirror = None
    bad = np.zeros(len(dense), bool)
    if con.indices is None and not dense[upper].any():  # only the lower triangle is set
        bad = _all_zero(dense)
        dense = dense.copy()
        dense[upper] = np.nan
        if mirror is not None:  # so that a pair is found whichever channel comes first
            dense[upper] = mirror[0] + mirror[1] * dense[upper[::-1]]
    elif con.method == "envelope correlation":
        bad = _not_correlations(dense.reshape(len(dense), len(dense), -1))
    elif con.indices == "symmetric" and dense.dtype.kind == "f":
        bad = _all_zero(dense)
        others = dense[~bad][:, ~bad][np.triu_indices(int((~bad).sum()), 1)]
        # In a thresholded network, many zeros are real, and so a row of them can be.
        bad &= np.count_nonzero(others) > 0.9 * others.size
    if bad.any():
        logger.info(
            f"No values were computed for {listing(np.array(names)[bad].tolist())}."
        )
        dense = dense.copy()
        dense[bad] = dense[:, bad] = np.nan
    axes = {"seed": names, "target": names}
    axes |= {dim.removesuffix("s"): con.coords[dim].values for dim in con.dims[1:]}
    amount = con.n_epochs_used, "epochs"
    return Subject(
        xr.DataArray(dense, axes), None, _settings(con), amount, mirror=mirror
    )


def _settings(con: Any) -> dict[str, Any]:
    """Find what must be the same in all subjects, as far as a container records it."""
    attrs = con.attrs
    settings = {"method": con.method, "amp_freqs": attrs.get("amp_freqs")}
    if attrs.get("spec_method") is not None:
        settings["mode"] = attrs["spec_method"]
    # With faverage=True, the axis has only the centre of each band.
    bands = attrs.get("freqs_used", attrs.get("freqs_computed"))
    if isinstance(bands, list) and len(bands) == len(con.coords.get("freqs", ())):
        settings["bands"] = [
            np.round([np.min(b), np.max(b)], 4).tolist() for b in bands
        ]
    return settings | settings_in(attrs)


def _all_zero(dense: Array) -> Mask:
    """Mark the channels that have zero with all others, as bad channels do."""
    used: Any = dense.reshape(len(dense), len(dense), -1).any(axis=-1)
    np.fill_diagonal(used, False)
    return ~(used.any(axis=0) | used.any(axis=1))


def _not_correlations(dense: Array) -> Mask:
    """Mark the channels that ``envelope_correlation`` skipped as bad.

    Their entries are whatever was in memory: mostly zeros, and at times any number.
    """
    sizes, own = abs(dense), np.eye(len(dense), dtype=bool)
    impossible = ~((sizes > 1e-30) & (sizes <= 1 + 1e-9)).all(axis=-1) & ~own
    # A channel with itself gives 0 if orthogonalised, and otherwise 1.
    bad: Any = ~(np.isclose(dense[own], 0) | np.isclose(dense[own], 1)).all(axis=-1)
    while (counts := (impossible & ~bad & ~bad[:, np.newaxis]).sum(axis=1)).any():
        bad[counts.argmax()] = True
    return bad
