"""Which slow and fast atoms to test together. Nothing here looks at their coupling."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._typing import Array, Complex, Positions
from .atoms import Atoms, atom_spans, envelope, waveforms
from .segments import MIN_CYCLES, Segment

CARRIER_SPACING = 2.5  # Hz; nearer carriers would give almost the same envelope
_TONE_ENERGY = 8  # times the lower quartile of the atoms, which noise does not reach
_TONE_DURATION = 0.5  # s
_MOST_CLUSTERS = 6
_MOST_RHYTHMS = 4  # in one cluster
_MOST_CARRIERS = 6  # for one rhythm


class Rhythm(NamedTuple):
    """A slow atom, or like ones from several epochs: a frequency and a time span."""

    freq: float
    start: float
    stop: float


def sideband_range(amp_freq: float, phase_freq: float) -> Band:
    """Give the band that holds a carrier and both its sidebands."""
    return Band.around(amp_freq, 2 * (phase_freq + 2))


def phase_tolerance(freq: Any) -> Any:
    """Say how far, in Hz, a slow atom may lie from a rhythm and be part of it."""
    return np.maximum(1.5, freq / 8)


def find_rhythms(
    slow: Atoms, band: Band, duration: float, n_epochs: int
) -> list[Rhythm]:
    """List the slow atoms of three cycles or more, pooled over any epochs."""
    starts, stops = np.clip(atom_spans(slow), 0, duration)
    freqs = slow["freq"]
    # A rhythm at the band's very edge is estimated just outside it half of the time.
    usable = abs(freqs - band.centre) <= band.width / 2 + 0.25
    usable &= (stops - starts) * freqs >= MIN_CYCLES
    freqs, starts, stops = freqs[usable], starts[usable], stops[usable]
    if n_epochs == 1 or not usable.any():
        return [Rhythm(*atom) for atom in zip(freqs, starts, stops, strict=True)]
    labels = cluster_spans(starts, stops)
    votes = slow["energy"][usable] * freqs
    rhythms = []
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        reach = phase_tolerance(freqs[own])
        for freq in _commonest(freqs[own], votes[own], reach, _MOST_RHYTHMS):
            near = own[abs(freqs[own] - freq) <= reach]
            start, stop = np.quantile(starts[near], 0.2), np.quantile(stops[near], 0.8)
            rhythms.append(Rhythm(freq, start, stop))
    return rhythms


def cluster_spans(starts: Array, stops: Array) -> Positions:
    """Label atoms by k-means on start, stop and span, with k at the elbow."""
    from sklearn.cluster import k_means  # slow to import

    # Rounding makes the labels blind to the last bits, and so to the data's scale.
    features = np.column_stack([starts, stops, stops - starts]).round(3)
    most = min(_MOST_CLUSTERS, len(np.unique(features, axis=0)))
    fits = [k_means(features, k, n_init=1, random_state=0) for k in range(1, most + 1)]
    inertias = np.array([inertia for _, _, inertia in fits])
    below_chord = np.linspace(inertias[0], inertias[-1], most) - inertias
    return fits[below_chord.argmax() if most > 2 else -1][1]


def find_carriers(fast: Atoms, start: float, stop: float) -> list[float]:
    """List the frequencies at which the fast atoms of a time span gather.

    All epochs' atoms vote alike, so the choice is the same however slow and fast
    epochs are matched. That keeps the test by epoch surrogates exact.
    """
    column = fast[:, np.newaxis]
    lags = (np.linspace(start, stop, 64) - column["centre"]) / column["width"]
    presence = (envelope(lags, column["asymmetry"]) ** 2).mean(axis=1)
    votes = abs(fast["coefficient"]) ** 2 * presence * fast["freq"]
    starts, stops = atom_spans(fast)
    overlaps = (starts < stop) & (stops > start)
    reach = np.full(overlaps.sum(), CARRIER_SPACING)
    return _commonest(fast["freq"][overlaps], votes[overlaps], reach, _MOST_CARRIERS)


def _commonest(freqs: Array, votes: Array, reach: Array, most: int) -> list[float]:
    """Pick the frequency with most votes near it, set those aside, and repeat."""
    order = np.argsort(freqs)
    freqs, votes, reach = freqs[order], votes[order], reach[order]
    found: list[float] = []
    while len(found) < most and len(freqs):
        running = np.r_[0, votes.cumsum()]
        lows, highs = np.searchsorted(freqs, [freqs - reach / 2, freqs + reach / 2])
        peak = (running[highs] - running[lows]).argmax()
        near = slice(lows[peak], highs[peak])
        found.append(float(np.average(freqs[near], weights=votes[near])))
        far = abs(freqs - found[-1]) > reach[peak]
        freqs, votes, reach = freqs[far], votes[far], reach[far]
    return found


def slow_wave(slow: Atoms, freq: float, times: Array, n_epochs: int) -> Complex:
    """Sum each epoch's atoms near a frequency into e^{jφ}, fading where they do."""
    near = slow[abs(slow["freq"] - freq) <= phase_tolerance(freq)]
    wave = np.zeros((n_epochs, len(times)), complex)
    np.add.at(wave, near["row"], waveforms(near, times))
    size = abs(wave)
    floor = size.max(axis=1, keepdims=True) / 4
    return wave / np.maximum(size, np.where(floor > 0, floor, 1))


class Tones:
    """The long fast atoms that stand far above the noise, ready to be subtracted.

    Another rhythm's tone in the band beats with the carrier, and drowns its modulation.
    """

    def __init__(self, fast: Atoms, segment: Segment) -> None:
        starts, stops = np.clip(atom_spans(fast), 0, segment.duration)
        votes = fast["energy"] * fast["freq"]
        floor = _TONE_ENERGY * np.quantile(votes, 0.25) if len(fast) else 0
        self.atoms = fast[(votes > floor) & (stops - starts >= _TONE_DURATION)]
        times = np.arange(round(segment.duration * segment.sfreq)) / segment.sfreq
        tones = waveforms(self.atoms, times).real
        self.spectra = Segment.from_data(tones, segment.sfreq).spectrum
        self.segment = segment

    def isolate(self, phase_freq: float, amp_freq: float) -> Segment:
        """Give the segment without the tones that are neither carrier nor sideband."""
        offsets = abs(self.atoms["freq"] - amp_freq)
        rivals = (offsets > 1.5) & (abs(offsets - phase_freq) > 1.5)
        rivals &= offsets < sideband_range(amp_freq, phase_freq).width
        if not rivals.any():
            return self.segment
        spectrum = self.segment.spectrum.copy()
        for row, tone in zip(
            self.atoms["row"][rivals], self.spectra[rivals], strict=True
        ):
            spectrum[row] -= tone
        return replace(self.segment, spectrum=spectrum)
