"""Known coupling, planted in a real recording."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from .._checks import as_rng, check_count, check_number, listing
from .._inputs.bands import Limits, parse_band, parse_bands
from .._inputs.recording import Recording
from .._inputs.spans import annotated_spans, parse_during
from .._typing import Mask, RandomState, Real
from ._background import (
    Inst,
    add_to,
    as_recorded,
    band_power,
    loaded_copy,
    spectrum,
    type_scales,
)
from ._dipoles import Conductor
from ._noise import band_noise
from ._sources import at_snr, check_pair, check_share

_RAMP = 0.05  # s, over which sources switch on and off


class _Pair(NamedTuple):
    band_pair: str
    phase_band: tuple[float, float]
    amp_band: tuple[float, float]
    preferred_phase: float
    phase_dipole: Real
    amp_dipole: Real


def plant_coupling(
    inst: Inst,
    pairs: int | Sequence[tuple[str | None, str | None, str]] | pd.DataFrame = 8,
    *,
    snr: float | tuple[float, float] = 0.0,
    depth: float = 0.5,
    phase_bands: Mapping[str, tuple[float, float]] | None = None,
    amp_band: tuple[float, float] = (31.0, 60.0),
    same_source: bool = False,
    displacement: float = 0.0,
    tmin: float | None = None,
    tmax: float | None = None,
    during: str | Sequence[str] | None = None,
    random_state: RandomState = None,
) -> tuple[Inst, pd.DataFrame]:
    """Add pairs of coupled dipoles to a copy of a real recording.

    Use it to learn what an analysis can find in your own data, with their artefacts
    and their noise.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        EEG, MEG or intracranial data with positions. Its good data channels receive
        the sources.
    pairs : int | list of tuple | pandas.DataFrame
        A number of pairs to place at random, taking the phase bands in turn. Or pairs
        such as ``("Fz", "P3", "theta")``: the channels under which the slow and the
        fast source lie, None being anywhere, and a name from ``phase_bands``. Or the
        ``truth`` of an earlier call, to plant the same dipoles, bands and preferred
        phases in another run or subject.
    snr : float | tuple of float
        Each source's power over the recording's, in dB, in the source's band and at
        the channel that sees it best. Two numbers are for the slow and the fast source.
    depth : float
        The depth of the modulation, from 0 (the same rhythms at the same power, but
        uncoupled) to 1.
    phase_bands : dict | None
        The slow sources' bands, in Hz. None is ``{"theta": (4, 7), "alpha": (8, 12)}``.
    amp_band : tuple of float
        The fast sources' band, in Hz.
    same_source : bool
        Whether each pair's fast rhythm comes from its slow dipole, which gives sources
        that couple within themselves.
    displacement : float
        Move every dipole this many metres in a random direction, as between subjects.
    tmin, tmax : float | None
        The sources are on only between these times, in seconds, of the recording or of
        each epoch. The SNR is that while they are on.
    during : str | list of str | None
        For a Raw, the sources are on only under annotations with these descriptions.
    random_state : int | numpy.random.Generator | None
        The seed. It gives the same dipoles and rhythms at any ``snr`` and ``depth``.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The copy, with the sources added.
    truth : pandas.DataFrame
        A row for each pair. ``phase_channel`` and ``amp_channel`` see its two sources
        best. ``phase_pattern`` and ``amp_pattern`` hold their topographies over the
        good data channels, as standard deviations in the data's units, and
        ``phase_dipole`` and ``amp_dipole`` their positions in metres followed by their
        directions. The other columns are ``band_pair`` (such as ``"theta-gamma"``),
        ``phase_band``, ``amp_band``, ``depth`` and ``preferred_phase``.

    Notes
    -----
    Both rhythms are Gaussian noise that fills their band, and the fast one is
    multiplied by ``1 + depth * cos(phase - preferred_phase)``. Each epoch gets its own
    noise, so plant in the Raw if epochs overlap.

    Under EEG and MEG the head is a layered sphere. Random dipoles lie in its upper
    half, 1 to 4 cm below the scalp, and point in any direction, so that seven in ten
    are nearer tangential than radial. Among intracranial contacts they lie in a
    uniform medium, 2 to 10 mm from a contact. The sources keep the data's rank, and so
    an average reference.

    Examples
    --------
    >>> from mne_pac.simulation import plant_coupling, simulate_group
    >>> (epochs,), _ = simulate_group(1, pairs=0, n_epochs=10, random_state=0)
    >>> planted, truth = plant_coupling(epochs, [("Fz", "P3", "theta")], snr=6)
    >>> truth[["phase_channel", "amp_channel", "band_pair"]]
      phase_channel amp_channel    band_pair
    0            Fz          P3  theta-gamma
    """
    check_share("depth", depth)
    slow_snr, fast_snr = snr if isinstance(snr, tuple | list) else (snr, snr)
    snrs = check_number("snr", slow_snr), check_number("snr", fast_snr)
    check_number("displacement", displacement, at_least=0, at_most=0.05)
    copy, recording = loaded_copy(inst)
    head, active = Conductor(recording.info), _active(recording, tmin, tmax, during)
    layout_rng, move_rng, rng = as_rng(random_state).spawn(3)
    layout = [
        _placed(pair, head, same_source, displacement, move_rng)
        for pair in _layout(pairs, head, phase_bands, amp_band, layout_rng)
    ]
    _check_bands(layout, Limits.of(recording))

    dipoles = np.array([(pair.phase_dipole, pair.amp_dipole) for pair in layout])
    patterns = as_recorded(recording, head.patterns(dipoles.reshape(-1, 6)))
    bands = [band for pair in layout for band in (pair.phase_band, pair.amp_band)]
    best = _scale_to_snr(patterns, bands, np.tile(snrs, len(layout)), recording)
    gate = uniform_filter1d(active * 1.0, max(round(_RAMP * recording.sfreq), 1))
    gate = np.tile(gate, recording.n_epochs)
    rhythms = [
        _rhythms(pair, len(gate), recording.sfreq, depth, rng) for pair in layout
    ]
    add_to(recording, recording.picks, patterns @ (np.vstack(rhythms) * gate))

    names = np.array(recording.names)[best]
    truth = pd.DataFrame({"phase_channel": names[::2], "amp_channel": names[1::2]})
    return copy, truth.join(pd.DataFrame(layout)).assign(
        depth=float(depth),
        phase_pattern=list(patterns.T[::2]),
        amp_pattern=list(patterns.T[1::2]),
    )


def _layout(
    pairs: Any,
    head: Conductor,
    phase_bands: Any,
    amp_band: Any,
    rng: np.random.Generator,
) -> list[_Pair]:
    """Read ``pairs`` in any of its three forms."""
    if isinstance(pairs, pd.DataFrame):
        if missing := [name for name in _Pair._fields if name not in pairs]:
            raise ValueError(
                "A table of pairs must be the truth that plant_coupling returned, and "
                f"this one lacks {listing(missing)}."
            )
        return [_Pair(*row) for row in pairs[list(_Pair._fields)].to_numpy()]
    if phase_bands is None:
        phase_bands = {"theta": (4, 7), "alpha": (8, 12)}
    slow_bands = parse_bands("phase_bands", phase_bands)
    fast_band = parse_band("amp_band", amp_band)
    if not isinstance(pairs, list | tuple):
        names = np.resize(list(slow_bands), check_count("pairs", pairs, 1)).tolist()
        pairs = [(None, None, name) for name in names]
    layout = []
    for pair in pairs:
        check_pair(pair, slow_bands)
        ends = [head.anywhere(rng) if x is None else head.under(x) for x in pair[:2]]
        bands = [(band.low, band.high) for band in (slow_bands[pair[2]], fast_band)]
        phase = rng.uniform(-np.pi, np.pi)
        layout.append(_Pair(f"{pair[2]}-gamma", bands[0], bands[1], phase, *ends))
    return layout


def _placed(
    pair: _Pair,
    head: Conductor,
    same_source: bool,
    displacement: float,
    rng: np.random.Generator,
) -> _Pair:
    """Move a pair's dipoles, keeping the two together if they are one source."""
    slow = head.moved(pair.phase_dipole, displacement, rng)
    fast = head.moved(pair.amp_dipole, displacement, rng)
    together = same_source or np.array_equal(pair.phase_dipole, pair.amp_dipole)
    return pair._replace(phase_dipole=slow, amp_dipole=slow if together else fast)


def _check_bands(layout: list[_Pair], limits: Limits) -> None:
    if not layout:
        raise ValueError("pairs is empty. Name at least one pair.")
    for pair in layout:
        if (
            not pair.phase_band[1]
            <= pair.amp_band[0]
            < pair.amp_band[1]
            <= limits.lowpass
        ):
            raise ValueError(
                f"amp_band must lie between the phase band {pair.phase_band} and "
                f"{limits}, got {pair.amp_band}."
            )


def _active(
    recording: Recording, tmin: float | None, tmax: float | None, during: Any
) -> Mask:
    """Mark the samples, of the Raw or of each epoch, at which the sources are on."""
    active = np.zeros(recording.n_times, bool)
    active[slice(*recording.window(tmin, tmax))] = True
    if during is None:
        return active
    if recording.epoched:
        raise ValueError("during is for a Raw. For Epochs, use tmin and tmax.")
    under = np.zeros_like(active)
    for span in annotated_spans(recording.source, parse_during(during)):
        under[max(span.start, 0) : span.stop] = True
    return active & under


def _scale_to_snr(
    patterns: Real, bands: list[tuple[float, float]], snrs: Real, recording: Recording
) -> list[int]:
    """Scale each pattern in place, and return the channels that see them best."""
    freqs, power = spectrum(recording)
    best = []
    for pattern, band, snr in zip(patterns.T, bands, snrs, strict=True):
        background = band_power(freqs, power, band)
        channel = np.argmax(np.abs(pattern) / type_scales(recording.info, background))
        pattern *= np.sqrt(10 ** (snr / 10) * background[channel]) / abs(
            pattern[channel]
        )
        best.append(int(channel))
    return best


def _rhythms(
    pair: _Pair, n_times: int, sfreq: float, depth: float, rng: np.random.Generator
) -> list[Real]:
    """Draw a pair's slow and fast time course, each of variance 1."""
    slow = band_noise((n_times,), sfreq, pair.phase_band, rng)
    fast = band_noise((n_times,), sfreq, pair.amp_band, rng).real
    fast = fast * (1 + depth * np.cos(np.angle(slow) - pair.preferred_phase))
    return [at_snr(slow.real, 0, 1), at_snr(fast, 0, 1)]
