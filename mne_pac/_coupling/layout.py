"""Which samples of a recording count, and which surrogates suit them."""

import mne

from .._checks import as_rng, logger, warn
from .._inputs.recording import ENOUGH_EPOCHS, Recording, without_transients
from .._inputs.spans import Span, total_length
from . import surrogates
from .options import Options
from .plan import INDICES, Grid, Layout, Windows

# Short data hold few independent shifts, and false alarms over a family then exceed
# 0.05: about 0.075 on 10 s, and 0.13 on 2 s.
_ENOUGH_TO_SHIFT, _TOO_SHORT_TO_SHIFT = 15.0, 8.0  # seconds


def make_layout(
    recording: Recording, grid: Grid, options: Options, windows: Windows | None = None
) -> Layout:
    """Find the stretches to filter, and the samples of each that count."""
    sfreq, window = recording.sfreq, recording.window(options.tmin, options.tmax)
    slowest = grid.phase_freqs.min()
    edge = grid.ringing()
    if recording.epoched:
        reads, keeps = list(recording.spans), [window]
    else:
        n_edge = 0 if options.bispectral or options.modelled else round(edge * sfreq)
        n_least = int(2 * sfreq / slowest)
        reads, keeps = without_transients(recording, window, n_edge, n_least)
        if options.modelled:
            n_context = round(2 * edge * sfreq)
            reads = [_with_context(recording, own, n_context) for own in keeps]
        elif n_edge and windows is None:
            _advise_if_short(recording, window, keeps, grid)
    if windows is not None and windows.step is not None:
        length, step = windows.length, windows.step
        reads, keeps = _on_window_grid(reads, keeps, window.start, length, step)
    return Layout(
        sfreq,
        recording.epoched,
        recording.n_epochs,
        edge,
        tuple(reads),
        tuple(keeps),
        windows,
    )


def _with_context(recording: Recording, keep: Span, n_context: int) -> Span:
    """Let the filters see the clean data on both sides of the kept samples."""
    span = next(span for span in recording.spans if span.overlap(keep).length)
    return Span(keep.start - n_context, keep.stop + n_context).overlap(span)


def _advise_if_short(
    recording: Recording, window: Span, keeps: list[Span], grid: Grid
) -> None:
    """Say how to keep the ends of the data, if they are much of it."""
    n_clean, n_kept = total_length(recording.counted(window)), total_length(keeps)
    if n_kept > 0.75 * n_clean:
        return
    form = "mne.make_fixed_length_epochs(raw, duration=raw.duration)"
    if len(recording.spans) > 1 or recording.during:
        form = "cut from the clean stretches"
    elif not isinstance(recording.source, mne.io.BaseRaw):
        form = "here an array (1, n_channels, n_times)"
    logger.info(
        f"Only {n_kept / recording.sfreq:.3g} of the {n_clean / recording.sfreq:.3g} s "
        "are used, because the filters need time to settle at each end. Epochs keep "
        f"their ends: pass them ({form}) with phase_width=2 and "
        f"amp_width={2 * grid.phase_freqs.max():g}. Or use method='dar'. The manual "
        "explains both under 'Short recordings'."
    )


def _on_window_grid(
    reads: list[Span], keeps: list[Span], origin: int, length: int, step: int
) -> tuple[list[Span], list[Span]]:
    """Begin each stretch at a whole number of steps; drop those without a window."""
    aligned = [Span(start + (origin - start) % step, stop) for start, stop in keeps]
    fitting = [index for index, keep in enumerate(aligned) if keep.length >= length]
    if not fitting:
        longest = max(keep.length for keep in aligned)
        raise ValueError(
            f"The window has {length} samples, and the longest usable stretch has "
            f"{longest}. Use a shorter window."
        )
    return [reads[index] for index in fitting], [aligned[index] for index in fitting]


def choose_surrogates(
    layout: Layout, options: Options
) -> tuple[str | None, surrogates.Observed]:
    """Name the surrogates that suit the samples of one estimate, and draw them."""
    if not (count := int(options.n_surrogates)):
        return None, surrogates.Observed()
    name, pooled = options.surrogate, options.average == "pool"
    rng = as_rng(options.random_state)
    n_times = layout.n_kept if layout.windows is None else layout.windows.length
    duration = n_times * (layout.n_epochs if pooled else 1) / layout.sfreq
    # This index filters the envelope into a rhythm, which blocks would break up.
    rhythmic = INDICES[options.method].source == "envelope_phase"
    if name == "auto" and (layout.n_epochs >= ENOUGH_EPOCHS or n_times == 1):
        name = "epochs"
    elif name == "auto":
        name = "shift" if duration >= _ENOUGH_TO_SHIFT or rhythmic else "blocks"

    if name == "epochs":
        if layout.n_epochs < 2:
            raise ValueError(
                "surrogate='epochs' pairs different epochs, and there is only one. Use "
                "surrogate='shift' or 'blocks'."
            )
        scheme = surrogates.EpochPairings if pooled else surrogates.EpochPartners
        return name, scheme(count, layout.n_epochs, rng)
    if n_times == 1:
        raise ValueError(
            f"surrogate={name!r} moves samples in time, and each estimate across "
            "epochs has only one time. Use surrogate='epochs'."
        )
    if name == "blocks":
        if rhythmic:
            warn(
                f"With method={options.method!r}, blocks give p-values that are too "
                "small. Use surrogate='shift' or 'epochs'."
            )
        return name, surrogates.Blocks(count, duration, rng)
    if duration < _TOO_SHORT_TO_SHIFT:
        warn(
            f"An estimate has only {duration:.3g} s, with too few independent shifts: "
            "p-values come out too small. Use more data, or surrogate='epochs'"
            + ("." if rhythmic else " or 'blocks'.")
        )
    # Segments' coefficients change more slowly than a filtered phase does.
    memory = layout.edge * (4 if options.bispectral else 1)
    return name, surrogates.Shifts(count, duration, memory)
