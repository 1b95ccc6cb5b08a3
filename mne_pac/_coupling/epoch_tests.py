"""What a test over epochs needs beyond its surrogates."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._analytic.filters import band_analytic, rounded
from .._inference.evoked import find_response, warn_of_response
from .._inference.null import ALPHA, rank_pvalues
from .._inputs.pairs import Pairs
from .._inputs.recording import Recording
from .._inputs.signals import read_signals
from .dependent import SomeEpochs
from .plan import Plan
from .run import Estimates

_MOST_INSPECTED = 4  # connections


def tested_part(plan: Plan) -> Plan:
    """Narrow a plan to epochs that share no samples, if only those can be tested."""
    if not isinstance(some := plan.scheme, SomeEpochs):
        return plan
    layout = replace(plan.layout, n_epochs=len(some.epochs), epochs=some.epochs)
    return replace(plan, layout=layout, scheme=some.scheme)


def with_test_of(some: Estimates, whole: Estimates) -> Estimates:
    """Give the values of all epochs the test of some of them."""
    # Moving the surrogates' mean along with the values keeps the z-scores of the test.
    change = whole.values - some.values
    null = some.null and replace(some.null, mean=some.null.mean + change)
    return whole._replace(null=null)


def warn_if_evoked(
    recording: Recording, plan: Plan, pairs: Pairs, estimates: Estimates
) -> None:
    """Inspect the best cell of the most significant connections for a response."""
    null, grid, layout = estimates.null, plan.grid, plan.layout
    if null is None or plan.surrogate != "epochs" or plan.average is None:
        return
    scores = np.nan_to_num(null.scores[0], nan=-np.inf)
    best = scores.max(axis=(1, 2))
    chosen = np.argsort(-best)[:_MOST_INSPECTED]
    chosen = chosen[np.isfinite(best[chosen])]
    chosen = chosen[rank_pvalues(best[chosen], null.max_scores) <= ALPHA]
    if not len(chosen):
        return
    channels = np.union1d(pairs.seeds[chosen], pairs.targets[chosen])
    (signals,) = read_signals(recording, channels, layout.reads).stretches
    for pair in chosen:
        cell, slot = np.unravel_index(scores[pair].argmax(), scores.shape[1:])
        owners = plan.band_pairs
        if owners is None:
            owners = np.arange(grid.valid.size).reshape(grid.valid.shape)
        members = grid.valid & (owners == cell)
        slow, fast = grid.phase_bands[members.any(axis=1)], grid.amp_bands[members]
        freq = float(slow.mean())
        # Wide bands follow a brief response better than the cell's own.
        slow_band = min(slow.min(), 0.6 * freq), max(slow.max(), 1.4 * freq)
        fast_band = (
            min(fast.min(), fast.mean() - freq),
            max(fast.max(), fast.mean() + freq),
        )
        ends = pairs.seeds[pair], pairs.targets[pair]
        seed, target = signals[channels.searchsorted(ends)]
        options: dict[str, Any] = {"sfreq": layout.sfreq, "pad": 2 / freq}
        wave = band_analytic(seed, bands=[slow_band], design=rounded, **options)[:, 0]
        envelope = abs(band_analytic(target, bands=[fast_band], **options)[:, 0])
        start, stop = layout.keeps[0]
        if layout.windows is not None and layout.windows.step is not None:
            start = int(layout.window_starts[0][slot])
            stop = start + layout.windows.length
        found = find_response(wave, envelope, layout.sfreq, freq, slice(start, stop))
        if found is not None:
            where = " → ".join(dict.fromkeys(recording.names[end] for end in ends))
            warn_of_response(where, recording.times, found)
            return
