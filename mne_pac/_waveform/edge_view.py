"""What one edge looks like in the recording: when it couples, and the traces then."""

from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band, band_analytic, rounded
from .._inputs.bands import Limits
from .._inputs.pairs import resolve_pairs
from .._inputs.recording import Recording
from .._typing import Array
from .peak_average import Example, slow_peaks, sum_around
from .pieces import Piece, cut_pieces, parse_band_pair

_N_POINTS = 2000  # of the curve over time, at most
_N_EXAMPLE_CYCLES = 8


class EdgeView(NamedTuple):
    """Two channels in one band pair. Traces have the phase channel's first."""

    names: tuple[str, str]
    types: tuple[str, str]
    epoched: bool
    times: Array  # in seconds, or in epochs
    share: Array  # of the whole coupling that has accrued by each time, in per cent
    steady: Array  # the same, if every moment gave alike
    best: float  # the time of the slow cycle that gives most
    example_times: Array  # in seconds, on the data's own axis
    example: Example  # around that cycle
    lags: Array  # in seconds from the slow peaks
    means: Array  # (2, n_lags), unfiltered
    amplitude: Array  # (n_lags,), in per cent from its mean
    n_peaks: int


@np.errstate(divide="ignore", invalid="ignore")  # flat channels give NaN
def read_edge_view(
    recording: Recording,
    phase_channel: str,
    amp_channel: str,
    phase_band: Any,
    amp_band: Any,
    tmin: float | None = None,
    tmax: float | None = None,
) -> EdgeView:
    """Follow one pair's coupling through a recording, a piece at a time."""
    (seed,), (target,) = resolve_pairs(
        ([phase_channel], [amp_channel]), recording.names
    )
    sfreq, limits = recording.sfreq, Limits.of(recording, tmin, tmax)
    slow_band, fast_band = parse_band_pair(phase_band, amp_band, limits)
    n_cycle = round(sfreq / slow_band.centre)
    lags = np.arange(-n_cycle, n_cycle + 1)
    sums, counts = np.zeros((3, len(lags))), np.zeros(len(lags))
    cycles, pieces = [], cut_pieces(recording, slow_band, tmin, tmax)
    for number, (read, _, keep) in enumerate(pieces):
        for epoch, data in enumerate(_read(recording, seed, target, read)):
            slow = band_analytic(data[0], sfreq, [slow_band], design=rounded)[0, keep]
            amplitude = np.abs(band_analytic(data[1], sfreq, [fast_band])[0, keep])
            rows = np.vstack([data[:, keep], amplitude])
            around, count = sum_around(rows, slow_peaks(slow), lags)
            sums, counts = sums + around, counts + count
            starts = np.arange(0, len(slow), n_cycle)
            terms = slow / np.abs(slow) * (amplitude - amplitude.mean())
            sizes = np.diff(starts, append=len(slow))
            ends = read.start + keep.start + starts + sizes
            places = np.broadcast_arrays(number, epoch, ends, sizes)
            cycles.append((*places, np.add.reduceat(terms, starts)))

    numbers, epochs, ends, sizes, terms = map(np.concatenate, zip(*cycles, strict=True))
    shares = 100 * (terms / terms.sum()).real
    times = ends / sfreq
    if recording.epoched:
        times = recording.epoch_numbers[epochs] + ends / recording.n_times
    best = int(np.nan_to_num(shares).argmax())
    middle = ends[best] - sizes[best] // 2
    data = _read(recording, seed, target, pieces[numbers[best]].read)[epochs[best]]
    samples, example = _example(data, pieces[numbers[best]], middle, slow_band, sfreq)
    shown = np.unique(np.linspace(0, len(times) - 1, _N_POINTS, dtype=int))
    types = recording.info.get_channel_types()
    return EdgeView(
        names=(recording.names[seed], recording.names[target]),
        types=(types[seed], types[target]),
        epoched=recording.epoched,
        times=times[shown],
        share=shares.cumsum()[shown],
        steady=100 * sizes.cumsum()[shown] / sizes.sum(),
        best=times[best],
        example_times=recording.first_time + samples / sfreq,
        example=example,
        lags=lags / sfreq,
        means=sums[:2] / counts,
        amplitude=100 * (sums[2] / counts * counts.sum() / sums[2].sum() - 1),
        n_peaks=int(counts[n_cycle]),
    )


def _read(recording: Recording, seed: int, target: int, span: Any) -> Array:
    """Read both ends without their offsets. They may be the same channel."""
    channels, ends = np.unique([seed, target], return_inverse=True)
    data = recording.read(channels, span)[:, ends]
    return data - data.mean(axis=-1, keepdims=True)


def _example(
    data: Array, piece: Piece, middle: int, band: Band, sfreq: float
) -> tuple[Array, Example]:
    """Cut out a few slow cycles around a sample, and number their samples."""
    reach = round(sfreq * _N_EXAMPLE_CYCLES / 2 / band.centre)
    samples = np.arange(*piece.read)
    near = np.abs(samples - middle) <= reach
    slow = band_analytic(data[0], sfreq, [band], design=rounded)[0, near]
    traces = data[:, near] - data[:, near].mean(axis=-1, keepdims=True)
    return samples[near], Example(traces, slow.real, slow_peaks(slow))
