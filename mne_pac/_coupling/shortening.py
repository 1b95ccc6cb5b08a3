"""Using only a given amount of the data, since most indices depend on it."""

from dataclasses import replace

import numpy as np

from .._checks import check_number, logger
from .._inputs.merging import merge_infos, merge_labels
from .._inputs.recording import Recording
from .._inputs.runs import Runs, naming_run
from .._inputs.spans import Span
from .layout import make_layout
from .options import Options
from .plan import Grid, Layout

_GOLDEN = (np.sqrt(5) - 1) / 2


def shorten(runs: Runs, grid: Grid, options: Options, max_seconds: float) -> Runs:
    """Keep ``max_seconds`` of the time that counts, from each run in proportion."""
    max_seconds = check_number("max_seconds", max_seconds, above=0)
    layouts = []
    for recording, number in zip(runs.recordings, runs.numbers, strict=True):
        with naming_run(number):
            layouts.append(make_layout(recording, grid, options))
    seconds = np.array([own.n_epochs * own.n_kept / own.sfreq for own in layouts])
    if max_seconds >= seconds.sum():
        return runs
    logger.info(f"Using {max_seconds:.4g} of the {seconds.sum():.4g} s.")
    kept, taken = {}, 0.0
    due = seconds.cumsum() * max_seconds / seconds.sum()
    for place, (recording, layout) in enumerate(
        zip(runs.recordings, layouts, strict=True)
    ):
        # Each run makes up for the rounding of those before it.
        unit = (layout.n_kept if layout.epoched else 1) / layout.sfreq
        most = layout.n_epochs if layout.epoched else layout.n_kept
        if (count := min(round((due[place] - taken) / unit), most)) > 0:
            cut = _fewer_epochs if layout.epoched else _fewer_samples
            kept[place], taken = cut(recording, layout, count), taken + count * unit
    if not kept:
        raise ValueError(f"max_seconds={max_seconds:g} leaves no data. Raise it.")
    recordings, info = list(kept.values()), runs.info
    if len(kept) < len(layouts):
        names = merge_labels([recording.names for recording in recordings])
        info = merge_infos([recording.info for recording in recordings], names)
    return Runs(recordings, info, [runs.numbers[place] for place in kept], runs.during)


def _fewer_epochs(recording: Recording, layout: Layout, count: int) -> Recording:
    chosen = ((np.arange(count) + 0.5) * layout.n_epochs / count).astype(int)
    return replace(recording, source=recording.source[chosen], n_epochs=count)


def _fewer_samples(recording: Recording, layout: Layout, count: int) -> Recording:
    """Take whole stretches from all over the recording, and the start of one more."""
    periods = []
    for place in np.argsort(np.arange(len(layout.keeps)) * _GOLDEN % 1):
        start, stop = layout.keeps[place]
        if count > 0:
            periods.append(Span(start, min(stop, start + count)))
        count -= stop - start
    return replace(recording, periods=tuple(sorted(periods)))
