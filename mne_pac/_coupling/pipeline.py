"""The one way from a recording to estimates, which the public functions share."""

from typing import Any

import numpy as np

from .. import __version__
from .._analytic.frames import Whitening
from .._checks import warn
from .._inputs.pairs import Pairs
from .._inputs.recording import ENOUGH_EPOCHS, Recording
from .._inputs.signals import lacking, warn_if_flat, warn_if_mains
from .._typing import Mask
from .choice import choose_surrogates
from .epoch_tests import tested_part, warn_if_evoked, with_test_of
from .layout import make_layout
from .options import Options
from .plan import INDICES, Grid, Plan, Windows
from .run import Estimates, check_size, run
from .sides import Reader
from .surrogates import Observed

_LEAST_SEGMENTS = 4
_LEAST_MODELLED = 90  # samples: three for each of a model's coefficients


def make_plan(
    recording: Recording,
    grid: Grid,
    options: Options,
    windows: Windows | None = None,
    pairs: Pairs | None = None,
) -> Plan:
    """Settle the samples of a run, and the surrogates that suit its ``pairs``."""
    if windows is not None and options.bispectral:
        raise ValueError(
            f"method={options.method!r} averages over long segments, so it cannot "
            "follow time. Use another method, such as 'ndpac'."
        )
    if recording.trials and options.average != "pool":
        raise ValueError(
            "Trials of unequal length can only be pooled, since an index depends on "
            "the length. For one value each, crop them to one length."
        )
    layout = make_layout(recording, grid, options, windows)
    surrogate, scheme = None, Observed()
    if options.n_surrogates and pairs is not None:
        surrogate, scheme = choose_surrogates(recording, layout, grid, pairs, options)
    plan = Plan(
        options.method, options.mode, grid, layout, surrogate, scheme, options.average
    )
    if options.bispectral:
        _check_segments(plan)
    if plan.model:
        _check_model(plan, plan.model.rate)
    return plan


def estimate(
    recording: Recording,
    plan: Plan,
    pairs: Pairs,
    *,
    whitening: Whitening | None = None,
    n_jobs: int | None = None,
) -> Estimates:
    """Run a plan on pairs of channels, and warn of whatever went wrong on the way."""
    tested = tested_part(plan)
    check_pairs(recording, tested, pairs)
    reader = Reader(recording, tested, whitening)
    estimates = run(tested, *pairs, reader, n_jobs=n_jobs)
    if tested is not plan and plan.alpha is None:  # else the values rest on the test
        reader = Reader(recording, plan, whitening)
        estimates = with_test_of(estimates, run(plan, *pairs, reader, n_jobs=n_jobs))
    flat = reader.flat
    warn_if_evoked(recording, plan, pairs, estimates)
    warn_if_flat([recording.names[channel] for channel in np.flatnonzero(flat)])
    warn_of_estimates(
        plan, estimates, pairs, ~(flat[pairs.seeds] | flat[pairs.targets])
    )
    if recording.lowpasses is None:
        return estimates
    return _without(estimates, lacking_cells(recording, plan.grid, pairs), plan)


def check_pairs(recording: Recording, plan: Plan, pairs: Pairs) -> None:
    """Refuse pairs that cannot be computed, and warn of mains in their amplitudes."""
    check_size(plan, len(pairs.seeds))
    if plan.index.antisymmetric and (pairs.seeds == pairs.targets).all():
        raise ValueError(
            f"method={plan.method!r} is undefined within one channel. Give pairs of "
            "different channels in indices, or use method='bicoherence'."
        )
    warn_if_mains(
        recording, np.unique(pairs.targets), plan.grid.amp_bands[plan.grid.valid]
    )


def lacking_cells(recording: Recording, grid: Grid, pairs: Pairs) -> Mask:
    """Mark ``(n_pairs, n_phase, n_amp)`` where a band lies above a channel's signal."""
    slow = np.broadcast_to(grid.phase_freqs[:, np.newaxis], grid.valid.shape)
    needs = np.array([slow, grid.amp_bands[..., 1]]) * grid.valid
    roles = np.zeros((len(recording.picks), 2, 1, 1), bool)
    roles[pairs.seeds, 0] = roles[pairs.targets, 1] = True
    mask = lacking(recording, roles * needs)
    return mask[pairs.seeds, 0] | mask[pairs.targets, 1]


def _without(estimates: Estimates, cells: Mask, plan: Plan) -> Estimates:
    """Make some cells NaN, and any pair of bands that they are averaged into."""
    if not cells.any():
        return estimates
    if estimates.profile is not None:
        estimates.profile[cells] = np.nan
    if plan.band_pairs is not None:
        members = np.equal.outer(plan.band_pairs, range(plan.band_pairs.max() + 1))
        cells = np.tensordot(cells, members)
    cells = np.broadcast_to(cells.reshape(len(cells), -1, 1), estimates.values.shape)
    estimates.values[cells] = estimates.preferred_phase[cells] = np.nan
    return estimates._replace(null=estimates.null and estimates.null.without(cells))


def describe(plan: Plan, options: Options, recording: Recording) -> dict[str, Any]:
    """Record what a run really used."""
    layout, seed = plan.layout, options.random_state
    return {
        "method": plan.method,
        "mode": None if options.bispectral else plan.mode,
        "average": plan.average,
        "tmin": recording.first_time + layout.keeps[0][0] / layout.sfreq,
        "tmax": recording.first_time + (layout.keeps[-1][1] - 1) / layout.sfreq,
        **recording.settings,
        "n_epochs": layout.n_epochs if layout.epoched else None,
        "seconds": layout.n_epochs * layout.n_kept / layout.sfreq,
        "surrogate": plan.surrogate,
        "n_surrogates": int(options.n_surrogates),
        "random_state": int(seed) if isinstance(seed, int | np.integer) else None,
        "version": __version__,
    }


def check_across_epochs(recording: Recording, options: Options, instead: str) -> None:
    """Refuse what cannot give an estimate across epochs at each time."""
    if not recording.epoched or recording.n_epochs < ENOUGH_EPOCHS:
        found = f"{recording.n_epochs}" if recording.epoched else "continuous data"
        raise ValueError(
            f"An estimate across epochs needs at least {ENOUGH_EPOCHS} epochs, got "
            f"{found}. Use {instead}."
        )
    if options.modelled:
        raise ValueError(
            "method='dar' predicts each sample from those before it, so it needs a "
            f"stretch of time, and not one time across epochs. Use {instead}, or "
            "method='circular'."
        )
    if INDICES[options.method].binned:
        raise ValueError(
            f"method={options.method!r} has too few samples for its phase bins across "
            f"epochs. Use method='dmvl' or 'circular', or {instead}."
        )


def _check_segments(plan: Plan) -> None:
    lengths = np.diff(plan.layout.keeps)[:, 0] - plan.n_segment
    count = (lengths[lengths >= 0] // (plan.n_segment // 2) + 1).sum()
    count *= plan.layout.n_epochs // plan.n_estimates
    if count < _LEAST_SEGMENTS:
        raise ValueError(
            f"method={plan.method!r} needs {_LEAST_SEGMENTS} segments of "
            f"{plan.n_segment / plan.layout.sfreq:.3g} s in each estimate, and has "
            f"{count}. Pool more data, or raise phase_width to shorten the segments."
        )


def _check_model(plan: Plan, rate: float) -> None:
    layout = plan.layout
    n_times = layout.n_kept if layout.windows is None else layout.windows.length
    seconds = n_times * (layout.n_epochs // plan.n_estimates) / layout.sfreq
    if seconds * rate < _LEAST_MODELLED:
        raise ValueError(
            f"method='dar' needs {_LEAST_MODELLED / rate:.2g} s in each estimate to "
            f"fit its 30 coefficients, and has {seconds:.2g} s. Use a longer window, "
            "pool the epochs, or use method='ndpac'."
        )


def warn_of_estimates(
    plan: Plan, estimates: Estimates, pairs: Pairs, defined: Mask
) -> None:
    """Warn of values that are NaN although their pair of channels is ``defined``."""
    if plan.index.antisymmetric:
        defined &= pairs.seeds != pairs.targets
    valid = plan.grid.valid
    cells = (
        np.flatnonzero(valid)
        if plan.band_pairs is None
        else np.unique(plan.band_pairs[valid])
    )
    missing = np.isnan(estimates.values).take(plan.layout.window_slots, axis=-1)
    if count := missing.sum(axis=(0, 3))[np.ix_(defined, cells)].sum():
        cause = "phase bins are empty, or " if plan.index.binned else ""
        warn(
            f"{count} values are NaN, because {cause}a channel is flat for a while. "
            "Use a longer window, or mark flat spans and epochs as bad."
        )
