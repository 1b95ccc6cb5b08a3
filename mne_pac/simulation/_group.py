"""A group of subjects who share a network of coupled sources."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from .._checks import as_rng, check_count, check_fits_memory, check_number
from .._typing import Array, Positions, RandomState, Real
from ._head import Head, head_from_forward, sphere_head
from ._layout import (
    FAST_FREQS,
    SLOW_FREQS,
    Link,
    Pairs,
    contrast,
    deep_links,
    draw_link,
    focal_sources,
    move_sources,
    name_pairs,
)
from ._noise import band_noise, power_law_noise
from ._sources import (
    CARRIER_REACH,
    SLOW_REACH,
    around,
    at_snr,
    band_share,
    check_modulation,
    check_sampling,
    check_share,
    envelope,
)

_BROWNIAN = 2
_BACKGROUND_MOMENT = 5e-9  # A m, of each source
_GAMMA = (31, 100)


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
    outwards or, if there are MEG channels, where they are seen best.

    References
    ----------
    .. footbibliography::
    """
    check_count("n_subjects", n_subjects, 1)
    check_count("n_epochs", n_epochs, 1)
    check_modulation(model, depth)
    check_share("moved", moved)
    check_number("snr", snr)
    if check_number("sensor_noise", sensor_noise) < 0:
        raise ValueError(f"sensor_noise must be at least 0, got {sensor_noise}.")
    check_sampling(sfreq, FAST_FREQS[1] + SLOW_FREQS["beta"] + CARRIER_REACH)
    n_times = round(check_number("duration", duration, above=1 / sfreq) * sfreq)
    head = sphere_head() if forward is None else head_from_forward(forward)
    n_bytes = 8 * (n_subjects + 4) * len(head.gain) * n_epochs * n_times
    check_fits_memory(n_bytes, "This group", "Simulate fewer subjects or epochs.")

    layout_rng, deep_rng, *subject_rngs = as_rng(random_state).spawn(n_subjects + 2)
    sources = focal_sources(head)
    named = name_pairs(pairs, list(sources), layout_rng)
    links = [draw_link(sources[a], sources[b], x, layout_rng) for a, b, x in named]
    deep = deep_links(head, deep_rng)
    scalp = _Scalp(head, contrast(head).argmax(axis=0), n_epochs * n_times, sfreq)
    info = head.info(sfreq)
    subjects = []
    for rng in subject_rngs:
        data = scalp.background(sensor_noise, rng)
        own = move_sources(links, moved, list(sources.values()), rng)
        data += scalp.coupled(own, snr, model, depth, rng)
        if widespread_snr is not None:
            level = check_number("widespread_snr", widespread_snr)
            data += scalp.coupled(deep, level, model, 1.0, rng)
        cut = data.reshape(-1, n_epochs, n_times).swapaxes(0, 1).copy()
        subjects.append(mne.EpochsArray(cut, info, verbose="error"))
    return subjects, _truth(named, links, depth)


@dataclass(frozen=True)
class _Scalp:
    """Draws what the sensors record, ``(n_channels, n_times)``, a part at a time."""

    head: Head
    best_channel: Positions  # of each source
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
        links: list[Link],
        snr: float,
        model: str,
        depth: float,
        rng: np.random.Generator,
    ) -> Array:
        sources, moments = [], []
        for link in links:
            freq = SLOW_FREQS[link.band]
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
        channel = self.best_channel[source]
        at_sensor = at_snr(signal, snr, self.level[channel] ** 2 * self.share(band))
        return at_sensor / self.head.gain[channel, source]


def _truth(
    named: list[tuple[str, str, str]], links: list[Link], depth: float
) -> pd.DataFrame:
    rows = [
        (slow, fast, f"{band}-gamma", SLOW_FREQS[band], link.amp_freq, float(depth))
        for (slow, fast, band), link in zip(named, links, strict=True)
    ]
    columns = ["phase_channel", "amp_channel", "band_pair", "phase_freq", "amp_freq"]
    return pd.DataFrame(rows, columns=[*columns, "depth"])
