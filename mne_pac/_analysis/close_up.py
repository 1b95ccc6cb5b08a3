"""A closer look at a network's edges, in the recordings that they came from."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.bands import Limits
from .._inputs.cycles import read_peak_average
from .._inputs.files import Loaded
from .._inputs.recording import as_recording
from .._results.connectivity import PACConnectivity
from .._results.network import PACNetwork
from ..viz._report import CloseUp, Edge
from .check_waveform import check_waveform
from .compute_pac import compute_pac


def strongest_edge(network: PACNetwork) -> Edge:
    """Name the first edge or, if there is none, the strongest entry."""
    if len(network.edges):
        return Edge(*network.edges.iloc[0][list(Edge._fields)])
    means = network.tensor.mean("subject")
    place = means[means.argmax(...)]
    return Edge(*(place[dim].item() for dim in Edge._fields))


def close_up(
    inst: Loaded,
    con: PACConnectivity,
    edge: Edge,
    *,
    tmin: float | None,
    tmax: float | None,
    **options: Any,
) -> CloseUp:
    """Compute one subject's comodulogram around an edge's bands, and its waveform."""
    slow, fast = con.bands[edge.band_pair]
    recording = as_recording(inst, picks=[edge.phase_channel])
    slowest = max(0.6 * slow[0], Limits.of(recording, tmin, tmax).slowest)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* cells are NaN")  # they are drawn grey
        pac = compute_pac(
            inst,
            np.linspace(slowest, 1.6 * slow[1], 12),
            np.linspace(*fast, 15),
            picks=list(dict.fromkeys(edge[:2])),
            indices=([edge.phase_channel], [edge.amp_channel]),
            tmin=tmin,
            tmax=tmax,
            **options,
        )
    return CloseUp(
        pac, read_peak_average(recording, slow, fast, tmin, tmax), recording.info
    )


def waveform_verdicts(
    inst: Loaded, con: PACConnectivity, band_pairs: Iterable[str], **options: Any
) -> pd.DataFrame:
    """Check every channel of one subject in some of its band pairs."""
    return pd.concat(
        check_waveform(inst, *con.bands[name], picks=con.names, **options).assign(
            band_pair=name
        )
        for name in band_pairs
    )
