"""Which surrogates suit the data, and the warnings where none do."""

from dataclasses import replace

import numpy as np

from .._checks import as_rng, logger, warn
from .._inputs.overlap import FEWEST_APART, epoch_starts, keep_apart
from .._inputs.pairs import Pairs
from .._inputs.recording import ENOUGH_EPOCHS, Recording
from .dependent import (
    OverlapPairings,
    RandomPhases,
    SomeEpochs,
    WholeBlocks,
    WholeShifts,
)
from .options import Options
from .plan import INDICES, Grid, Layout
from .steadiness import Steadiness, steadiness_in_time, steadiness_over_epochs
from .surrogates import Blocks, EpochPairings, EpochPartners, Observed, Shifts

# Short data hold few independent shifts, and false alarms over a family then exceed
# 0.05: about 0.075 on 10 s, and 0.13 on 2 s. Steady rhythms need far longer.
_TOO_SHORT_TO_SHIFT, _ENOUGH_TO_SHIFT, _ENOUGH_IF_STEADY = 8.0, 15.0, 50.0  # seconds
_MEMORY = 0.25  # seconds, after which a product of phase and amplitude is a new one


def choose_surrogates(
    recording: Recording, layout: Layout, grid: Grid, pairs: Pairs, options: Options
) -> tuple[str, Observed]:
    """Name the surrogates that suit the data, and draw them."""
    rng, windows = as_rng(options.random_state), layout.windows
    kept = starts = np.arange(layout.n_epochs)
    if options.average is not None:  # one epoch's own test does not mind overlap
        starts = epoch_starts(recording, np.union1d(*pairs))
        kept = keep_apart(starts, _reach(layout))
    apart = replace(layout, n_epochs=len(kept))
    enough = layout.n_epochs >= ENOUGH_EPOCHS and len(kept) >= FEWEST_APART
    one_time = windows is not None and windows.length == 1
    if options.surrogate == "epochs" or (
        options.surrogate == "auto" and (enough or one_time)
    ):
        found = steadiness_over_epochs(recording, layout, grid, pairs, kept)
        name, scheme = "epochs", _over_epochs(apart, options, found, rng)
    elif one_time:
        raise ValueError(
            f"surrogate={options.surrogate!r} moves samples in time, and each estimate "
            "across epochs has only one time. Use surrogate='epochs'."
        )
    else:
        found = steadiness_in_time(recording, layout, grid, pairs, kept)
        between = bool((pairs.seeds != pairs.targets).any())
        name, scheme = _in_time(apart, options, found, between, rng)
    _warn_if_untestable(name, found, options)

    if len(kept) == layout.n_epochs:
        return name, scheme
    by_sample = INDICES[options.method].source.startswith("envelope")
    if isinstance(scheme, EpochPairings) and windows is None and by_sample:
        logger.info("The epochs overlap or repeat, which the surrogates allow for.")
        count = int(options.n_surrogates)
        return name, OverlapPairings(count, starts / layout.n_kept, rng)
    return name, SomeEpochs(keep_apart(starts, _reach(layout), log=True), scheme)


def _warn_if_untestable(name: str, found: Steadiness, options: Options) -> None:
    """Warn of rhythms that are too steady for the named surrogates."""
    if found.periodic and (name != "blocks" or options.bispectral):
        remedy = "method='ndpac' with " if options.bispectral else ""
        warn(
            f"A slow wave is strictly periodic, so surrogate={name!r} cannot break the "
            f"coupling to it, and its p-values mean little. Use {remedy}"
            "surrogate='blocks'. Between channels, no test can tell such coupling from "
            "two independent rhythms of one frequency."
        )
    elif found.twinned and name == "blocks" and options.surrogate == "auto":
        warn(
            "A slow wave and another channel's envelope both have a steady rhythm of "
            "one frequency. In these data, that passes for coupling even if the two "
            "are independent. Use more data, or epochs that lie far apart in time."
        )


def _reach(layout: Layout) -> float:
    """Give the samples within which the starts of two epochs make them dependent."""
    if layout.windows is None or layout.windows.step is None:
        return layout.n_kept
    # At any one time, epochs that start further apart hold different samples.
    window = max(layout.windows.length, layout.windows.step)
    return min(layout.n_kept, window + _MEMORY * layout.sfreq)


def _over_epochs(
    layout: Layout, options: Options, found: Steadiness, rng: np.random.Generator
) -> Observed:
    count, n_epochs = int(options.n_surrogates), layout.n_epochs
    if n_epochs < 2:
        raise ValueError(
            "surrogate='epochs' pairs epochs that share no samples, and there is only "
            "one. Use surrogate='shift' or 'blocks'."
        )
    if options.average != "pool":
        return EpochPartners(count, n_epochs, rng)
    if found.twinned:
        logger.info("A rhythm runs on through the epochs, which the surrogates keep.")
        return RandomPhases(count, EpochPairings(n_epochs - 1, n_epochs, rng), rng)
    return EpochPairings(count, n_epochs, rng)


def _in_time(
    layout: Layout,
    options: Options,
    found: Steadiness,
    between: bool,
    rng: np.random.Generator,
) -> tuple[str, Observed]:
    """Choose shifts or blocks, of each estimate's samples or of all the data."""
    count, name = int(options.n_surrogates), options.surrogate
    total = layout.n_epochs * layout.n_kept / layout.sfreq
    length, step = layout.windows or (layout.n_kept, layout.n_kept)
    seconds = (
        length * (layout.n_epochs if options.average == "pool" else 1) / layout.sfreq
    )
    sliding = len(layout.window_slots) > 1
    drifting = found.twinned and not found.periodic
    # This index filters the envelope into a rhythm, which blocks would break up.
    rhythmic = INDICES[options.method].source == "envelope_phase"
    if name == "auto":
        # Within one window, a steady wave fits a shifted envelope as well as its own.
        too_steady = found.periodic or (found.steady and not between)
        if sliding and not layout.epoched:
            long = total >= _ENOUGH_TO_SHIFT and not too_steady
        else:
            long = drifting and not sliding and seconds >= _TOO_SHORT_TO_SHIFT
        name = "shift" if long or rhythmic or seconds >= _ENOUGH_TO_SHIFT else "blocks"
    overlapping = sliding and step is not None and step < length

    if name == "blocks":
        if rhythmic:
            warn(
                f"With method={options.method!r}, blocks give p-values that are too "
                "small. Use surrogate='shift' or 'epochs'."
            )
        if overlapping:
            n_pieces = round(np.clip(4 * seconds, 6, 20) * total / seconds)
            return name, WholeBlocks(count, n_pieces, rng)
        return name, Blocks(count, seconds, rng)

    whole = overlapping or (
        sliding and not layout.epoched and seconds < _ENOUGH_TO_SHIFT
    )
    return name, _shifts(layout, options, total if whole else seconds, whole, drifting)


def _shifts(
    layout: Layout, options: Options, seconds: float, whole: bool, drifting: bool
) -> Observed:
    """Shift the ``whole`` data or each estimate, by any of their ``seconds``."""
    count = int(options.n_surrogates)
    # Segments' coefficients change more slowly than a filtered phase does.
    shifts = Shifts(count, seconds, layout.edge * (4 if options.bispectral else 1))
    few = seconds < (_ENOUGH_IF_STEADY if drifting else _ENOUGH_TO_SHIFT)
    if seconds < _TOO_SHORT_TO_SHIFT:
        rhythmic = INDICES[options.method].source == "envelope_phase"
        warn(
            f"An estimate has only {seconds:.3g} s, with too few independent shifts: "
            "p-values come out too small. Use more data, or surrogate='epochs'"
            + ("." if rhythmic else " or 'blocks'.")
        )
    elif few and (whole or (drifting and not options.bispectral)):
        # Among few independent shifts, leaving out the nearest would favour the data.
        return WholeShifts(count + 1, (0, 0), shifts.finest_pvalue)
    elif few:  # like plain shifts, these need no seed
        return RandomPhases(count, Shifts(255, seconds), np.random.default_rng(0))
    if whole:
        return WholeShifts(shifts.n_draws, shifts.gap, shifts.finest_pvalue)
    return shifts
