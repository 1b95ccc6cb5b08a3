"""A group of subjects who share a network of coupled sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from .._checks import as_rng, check_count, check_fits_memory, check_number, listing
from .._typing import Array, RandomState, Real
from ._head import Head, head_from_forward, sensor_info, sphere_head
from ._noise import band_noise, power_law_noise
from ._sources import (
    CARRIER_REACH,
    SLOW_REACH,
    around,
    at_snr,
    band_share,
    check_modulation,
    check_pair,
    check_sampling,
    check_share,
    envelope,
)

_BROWNIAN = 2
_BACKGROUND_MOMENT = 5e-9  # A m, of each source
_GAMMA = (31, 100)
_SLOW_FREQS = {"delta": 2.0, "theta": 5.5, "alpha": 10.0, "beta": 20.0}
_FAST_FREQS = (50, 80)
_ALPHA_SHARE = 3 / 8
_DEEP_SHARE = 0.05

Pairs = int | Sequence[tuple[str, str, str]]


class _Link(NamedTuple):
    """A slow source that modulates a fast one."""

    slow_source: int
    fast_source: int
    band: str
    amp_freq: float


def simulate_group(
    n_subjects: int = 10,
    pairs: Pairs = 8,
    *,
    snr: float = 6.0,
    depth: float = 1.0,
    model: str = "tort",
    widespread_snr: float | None = None,
    sensor_noise: float = 0.1,
    moved: float = 0.0,
    n_epochs: int = 40,
    duration: float = 1.0,
    sfreq: float = 256.0,
    forward: mne.Forward | None = None,
    random_state: RandomState = None,
) -> tuple[list[mne.EpochsArray], pd.DataFrame]:
    """Simulate subjects in whom the same pairs of sources are coupled.

    Parameters
    ----------
    n_subjects : int
        The number of subjects.
    pairs : int | list of tuple
        A number of pairs to place at random, five in eight of them theta-gamma and the
        rest alpha-gamma; or pairs such as ``("Fz", "P3", "theta")``: the phase channel,
        the amplitude channel, and ``"delta"``, ``"theta"``, ``"alpha"`` or ``"beta"``.
    snr : float
        Each source's power over the background's, in dB, in the source's band and at
        the channel that sees it best.
    depth : float
        The depth of the pairs' modulation, from 0 (their rhythms are there, but
        uncoupled) to 1.
    model : ``"tort"`` | ``"kramer-eden"``
        The shape of the modulation, as in :func:`simulate_pac`.
    widespread_snr : float | None
        If given, add a theta-gamma and an alpha-gamma pair of deep sources, fully
        modulated and at this SNR. Most channels see them; they are not in ``truth``.
    sensor_noise : float
        The amplitude of white noise at each sensor over that of the background, both
        between 31 and 100 Hz.
    moved : float
        The probability that, in a subject, a source lies under some other channel.
    n_epochs : int
        The number of epochs of each subject.
    duration : float
        The length of an epoch, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    forward : mne.Forward | None
        The head model. None is a layered sphere with about 2000 radial sources, under
        the 64 electrodes of the ``"biosemi64"`` montage.
    random_state : int | numpy.random.Generator | None
        The seed. With the same seed and ``pairs``, the truth is the same.

    Returns
    -------
    subjects : list of mne.Epochs
        The recordings, in SI units.
    truth : pandas.DataFrame
        A row per pair: ``phase_channel``, ``amp_channel``, ``band_pair`` (such as
        ``"theta-gamma"``), ``phase_freq`` and ``amp_freq`` in Hz, and ``depth``.

    Notes
    -----
    The design follows :footcite:t:`Munia2021`. Every source of the head gives
    independent Brownian noise. A pair adds noise 2 Hz wide at one source, whose phase
    modulates noise 10 Hz wide, centred between 50 and 80 Hz, at another. The fast
    source's band includes its sidebands. Nothing is locked to the epochs' starts.

    A channel's source is the strongest of those that it sees better than any other
    channel does. Sources of a surface point along its normal; those of a volume point
    outwards, where MEG hardly sees them. For sources of any orientation, use
    :func:`plant_coupling`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_pac.simulation import simulate_group
    >>> subjects, truth = simulate_group(2, [("Fz", "P3", "theta")], n_epochs=5)
    >>> subjects[0].get_data().shape
    (5, 64, 256)
    """
    check_count("n_subjects", n_subjects, 1)
    check_count("n_epochs", n_epochs, 1)
    check_modulation(model, depth)
    check_share("moved", moved)
    check_number("snr", snr)
    check_number("sensor_noise", sensor_noise, at_least=0)
    check_sampling(sfreq, _FAST_FREQS[1] + _SLOW_FREQS["beta"] + CARRIER_REACH)
    n_times = round(check_number("duration", duration, above=1 / sfreq) * sfreq)
    head = sphere_head() if forward is None else head_from_forward(forward)
    n_bytes = 8 * (n_subjects + 4) * len(head.gain) * n_epochs * n_times
    check_fits_memory(n_bytes, "This group", "Simulate fewer subjects or epochs.")

    layout_rng, deep_rng, *subject_rngs = as_rng(random_state).spawn(n_subjects + 2)
    sources = head.focal_sources()
    named = _name_pairs(pairs, list(sources), layout_rng)
    links = [_draw_link(sources[a], sources[b], x, layout_rng) for a, b, x in named]
    deep = _deep_links(head, deep_rng)
    scalp = _Scalp(head, n_epochs * n_times, sfreq)
    info = sensor_info(head.sensors, sfreq)
    subjects = []
    for rng in subject_rngs:
        data = scalp.background(sensor_noise, rng)
        own = _move_sources(links, moved, list(sources.values()), rng)
        data += scalp.coupled(own, snr, model, depth, rng)
        if widespread_snr is not None:
            level = check_number("widespread_snr", widespread_snr)
            data += scalp.coupled(deep, level, model, 1.0, rng)
        cut = data.reshape(-1, n_epochs, n_times).swapaxes(0, 1).copy()
        subjects.append(mne.EpochsArray(cut, info, verbose="error"))
    rows = [
        (slow, fast, f"{band}-gamma", _SLOW_FREQS[band], link.amp_freq, float(depth))
        for (slow, fast, band), link in zip(named, links, strict=True)
    ]
    columns = ["phase_channel", "amp_channel", "band_pair", "phase_freq", "amp_freq"]
    return subjects, pd.DataFrame(rows, columns=[*columns, "depth"])


@dataclass(frozen=True)
class _Scalp:
    """Draws what the sensors record, ``(n_channels, n_times)``, a part at a time."""

    head: Head
    n_times: int
    sfreq: float

    @property
    def level(self) -> Real:
        """The background's standard deviation at each channel."""
        return _BACKGROUND_MOMENT * np.linalg.norm(self.head.background_factor, axis=1)

    def share(self, band: tuple[float, float], exponent: float = _BROWNIAN) -> float:
        return band_share(band, self.n_times, self.sfreq, exponent)

    def background(self, sensor_noise: float, rng: np.random.Generator) -> Array:
        shape = (len(self.head.gain), self.n_times)
        mixing = _BACKGROUND_MOMENT * self.head.background_factor
        data = mixing @ power_law_noise(shape, self.sfreq, _BROWNIAN, rng)
        white = sensor_noise * np.sqrt(self.share(_GAMMA) / self.share(_GAMMA, 0))
        data += white * self.level[:, None] * rng.standard_normal(shape)
        return data

    def coupled(
        self,
        links: list[_Link],
        snr: float,
        model: str,
        depth: float,
        rng: np.random.Generator,
    ) -> Array:
        sources, moments = [], []
        for link in links:
            freq = _SLOW_FREQS[link.band]
            slow_band = around(freq, SLOW_REACH)
            slow = band_noise((self.n_times,), self.sfreq, slow_band, rng)
            carrier_band = around(link.amp_freq, CARRIER_REACH)
            fast = band_noise((self.n_times,), self.sfreq, carrier_band, rng).real
            fast = fast * envelope(np.angle(slow), freq, model, depth)
            fast_band = around(link.amp_freq, CARRIER_REACH + freq)
            sources += [link.slow_source, link.fast_source]
            moments += [
                self._moment(link.slow_source, slow.real, slow_band, snr),
                self._moment(link.fast_source, fast, fast_band, snr),
            ]
        return self.head.gain[:, sources] @ np.reshape(moments, (-1, self.n_times))

    def _moment(
        self, source: int, signal: Array, band: tuple[float, float], snr: float
    ) -> Array:
        channel = self.head.visibility[:, source].argmax()
        at_sensor = at_snr(signal, snr, self.level[channel] ** 2 * self.share(band))
        return at_sensor / self.head.gain[channel, source]


def _name_pairs(
    pairs: Pairs, channels: Sequence[str], rng: np.random.Generator
) -> list[tuple[str, str, str]]:
    """Check the pairs that were named, or draw some on channels that all differ."""
    if isinstance(pairs, Sequence) and not isinstance(pairs, str):
        named = [check_pair(pair, _SLOW_FREQS) for pair in pairs]
        if unknown := [x for pair in named for x in pair[:2] if x not in channels]:
            raise ValueError(
                f"No source of this head is seen best at {listing(unknown)}. Choose "
                f"from {listing(channels)}."
            )
        return named
    n_pairs = check_count("pairs", pairs)
    if 2 * n_pairs > len(channels):
        raise ValueError(
            f"This head has room for {len(channels) // 2} pairs, got pairs={n_pairs}."
        )
    ends = rng.permutation(len(channels))[: 2 * n_pairs].reshape(-1, 2)
    n_theta = n_pairs - round(_ALPHA_SHARE * n_pairs)
    return [
        (channels[slow], channels[fast], "theta" if index < n_theta else "alpha")
        for index, (slow, fast) in enumerate(ends)
    ]


def _draw_link(slow: int, fast: int, band: str, rng: np.random.Generator) -> _Link:
    """Link two sources, at a fast frequency drawn at random."""
    return _Link(slow, fast, band, float(rng.integers(*_FAST_FREQS, endpoint=True)))


def _deep_links(head: Head, rng: np.random.Generator) -> list[_Link]:
    """Link, in theta and in alpha, sources from among the nearest to the centre."""
    radii = np.linalg.norm(head.positions - head.positions.mean(axis=0), axis=1)
    deep = np.argsort(radii)[: max(round(_DEEP_SHARE * len(radii)), 1)]
    return [
        _draw_link(rng.choice(deep), rng.choice(deep), band, rng)
        for band in ("theta", "alpha")
    ]


def _move_sources(
    links: list[_Link], share: float, sources: Sequence[int], rng: np.random.Generator
) -> list[_Link]:
    """Put each source, with probability ``share``, under some other channel."""

    def place(source: int) -> int:
        if rng.random() >= share or len(sources) == 1:
            return source
        return int(rng.choice([other for other in sources if other != source]))

    return [
        _Link(place(link.slow_source), place(link.fast_source), *link[2:])
        for link in links
    ]
