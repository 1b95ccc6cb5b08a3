"""Which samples of a recording count."""

import mne

from .._checks import logger
from .._inputs.recording import Recording, without_transients
from .._inputs.spans import Span, total_length
from .options import Options
from .plan import Grid, Layout, Windows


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
