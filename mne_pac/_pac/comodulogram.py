"""Comodulograms of a recording, whole or window by window, as a labelled result."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._coupling.grid import comodulogram_grid
from .._coupling.options import Options
from .._coupling.pipeline import describe, estimate, make_plan
from .._coupling.plan import Windows
from .._inputs.bands import Limits
from .._inputs.pairs import Indices, resolve_pairs
from .._inputs.recording import Recording
from .labels import label_values
from .result import PAC

_MOST_PROFILES = 50_000  # cells; each keeps 18 more numbers


def comodulogram(
    recording: Recording,
    phase_freqs: Any,
    amp_freqs: Any,
    indices: Indices,
    options: Options,
    *,
    windows: Windows | None = None,
    n_jobs: int | None,
) -> PAC:
    """Estimate coupling on a grid; with ``windows``, once in each of them."""
    pairs = resolve_pairs(indices, recording.names)
    limits = Limits.of(recording, options.tmin, options.tmax)
    grid = comodulogram_grid(phase_freqs, amp_freqs, limits, options)
    plan = make_plan(recording, grid, options, windows)
    if plan.index.source == "envelope" and windows is None:
        few = len(pairs.seeds) * grid.valid.size <= _MOST_PROFILES
        plan = replace(plan, with_profile=few or indices is None)
    estimates = estimate(recording, plan, pairs, n_jobs=n_jobs)

    epochs = np.arange(recording.n_epochs) if options.average is None else None
    times = None if windows is None else recording.first_time + plan.layout.times
    xarray = label_values(
        estimates.values,
        recording.names,
        pairs,
        grid.phase_freqs,
        grid.amp_freqs,
        epochs=epochs,
        times=times,
        phase_width=("phase_freq", grid.phase_widths),
        amp_width=(("phase_freq", "amp_freq"), grid.amp_widths),
    )
    null = estimates.null
    return PAC(
        xarray=xarray,
        info=recording.info,
        settings=describe(plan, options, recording),
        preferred_phase=estimates.preferred_phase.reshape(xarray.shape),
        null=None if null is None else null.reshape(xarray.shape),
        profile=estimates.profile,
        epochs=None if epochs is None else recording.epoch_labels(),
    )
