"""Coupled sources: pairs of spatial filters, fitted and then tested on unseen data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._analytic.filters import Band
from ..._checks import as_rng, check_count, listing, logger, warn, warns_once
from ..._inference.null import ALPHA, NullTest
from ..._inputs.bands import Bands
from ..._inputs.recording import Instance, Picks
from ..._inputs.runs import as_runs
from ..._inputs.signals import silence_lacking
from ..._inputs.spans import During, parse_during
from ..._parallel import run_tasks
from ..._typing import RandomState, Real, Verbose
from .courses import judge, rises, spectra, warn_if_evoked
from .fit import Components, Whitened
from .inputs import band_pairs, check_channels
from .pieces import Split, excerpt, ringing_time, split_recording
from .result import CoupledSourcesResult

_FEWEST_CYCLES = 10  # of the slowest phase band, in the held-out data
_N_FREQS = 200
_JUDGED = 600.0  # the most seconds that give the spectra and the verdicts


@warns_once
@mne.verbose
def coupled_sources(
    inst: Instance | Sequence[mne.io.BaseRaw | mne.BaseEpochs],
    phase_bands: Bands | None = None,
    amp_bands: Bands | None = None,
    *,
    n_components: int = 12,
    n_surrogates: int = 1000,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> CoupledSourcesResult:
    r"""Find pairs of sources in which one's slow phase modulates the other's amplitude.

    A source in a sulcus has two lobes on the scalp and no electrode of its own, so
    edges between sensors miss it. This function looks for pairs of spatial filters
    instead. It fits them on two thirds of the data, and measures and tests their
    coupling on the other third.

    Parameters
    ----------
    inst : Raw | Epochs | array | list of Raw | list of Epochs
        One recording, or several to pool: runs, or subjects in the same cap. Their
        gains, sampling rates and bad channels may differ. An array is
        ``([n_epochs,] n_channels, n_times)``.
    phase_bands, amp_bands : dict | list | None
        The bands in Hz, such as ``{"theta": (4, 7)}`` or ``[(4, 7)]``. None is delta
        (1–3), theta (4–7), alpha (8–12) and beta (13–30) for phase, and gamma (31–100)
        for amplitude, cut to what the data allow.
    n_components : int
        The number of components for each pair of bands. There are fewer if the data's
        rank is lower.
    n_surrogates : int
        The number of surrogates, or 0 for no test. They pair the slow wave of one epoch
        with the fast activity of another. In continuous data, and with fewer than 10
        epochs, they shift one against the other.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels. Types may be mixed.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates. The components do not depend on it.
    n_jobs : int | None
        The number of band pairs that run at once. It does not change the result.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    result : CoupledSourcesResult
        The components of each band pair, strongest first.

    See Also
    --------
    ged_cfc : Fast components that follow one slow wave.
    mne_pac.decoding.CoupledSources : The same fit, for scikit-learn pipelines.

    Notes
    -----
    With :math:`z` and :math:`g` the whitened analytic signals of the slow and the fast
    band, a coupled pair of sources is a term of

    .. math:: T_{ijk} = \langle z_i \, \Re(g_j g_k^*) \rangle
              \approx \sum_r c_r \, a_{ir} \, b_{jr} \, b_{kr}.

    The method is this package's own, and has not been peer reviewed. See
    :ref:`coupled-sources`.

    Examples
    --------
    >>> from mne_pac.decomposition import coupled_sources
    >>> from mne_pac.simulation import simulate_group
    >>> (epochs,), _ = simulate_group(1, [("Fz", "P3", "theta")], random_state=0)
    >>> result = coupled_sources(epochs, [(4, 7)], n_components=2, random_state=0)
    >>> result.significant()
    array([ True, False])
    >>> epochs.ch_names[result.amp_patterns[:, 0].argmax()]
    'P3'
    """
    n_components = check_count("n_components", n_components, 1)
    n_surrogates = check_count("n_surrogates", n_surrogates)
    seed = int(as_rng(random_state).integers(2**63))
    runs = as_runs(inst, picks=picks, sfreq=sfreq, during=during)
    check_channels(runs)
    info, bands = runs.info, band_pairs(runs, phase_bands, amp_bands, tmin, tmax)
    lowest = max(fast.low for _, fast in bands.values())
    recordings = [silence_lacking(recording, lowest) for recording in runs.recordings]
    ringing = ringing_time(slow for slow, _ in bands.values())
    splits = [split_recording(r, r.window(tmin, tmax), ringing) for r in recordings]
    times = _describe_split(splits, min(slow.centre for slow, _ in bands.values()))

    top = 1.25 * max(fast.high for _, fast in bands.values())
    top = min(top, *(recording.sfreq / 2 for recording in recordings))
    freqs = np.geomspace(0.5 / ringing, top, _N_FREQS)
    tasks = [
        (splits, pair, info, n_components, n_surrogates, seed)
        for pair in bands.values()
    ]
    jobs: dict[str, Any] = {"n_tasks": len(tasks), "n_jobs": n_jobs}
    found = list(run_tasks(_find, tasks, label="Band pairs", **jobs))

    draws = np.hstack([own.draws for own in found])
    null = NullTest.from_draws(draws) if n_surrogates else None
    passed = np.flatnonzero(null is not None and null.corrected("maxstat") <= ALPHA)
    unseen = excerpt([piece for split in splits for piece in split.held_out], _JUDGED)
    reasons: list[str] = []
    powers = []
    for own, pair in zip(found, bands.values(), strict=True):
        shared = unseen, own.components, info.ch_names
        numbers = enumerate(range(len(reasons), len(reasons) + own.draws.shape[1]))
        warn_if_evoked(*shared, pair, {n: k for n, k in numbers if k in passed})
        powers.append(spectra(*shared, freqs))
        reasons += judge(*shared, pair, rises(freqs, powers[-1][0], *pair))
    filters, patterns, phases = (
        np.concatenate([own.components[field] for own in found], axis=-1)
        for field in range(3)
    )
    covariances = np.array([own.components.covariances for own in found])
    silent = [name for recording in recordings for name in recording.silent]
    _warn_if_flat(covariances[0, 1], info, silent)
    settings = times | {"n_components": n_components, "n_surrogates": n_surrogates}
    settings |= {"tmin": tmin, "tmax": tmax, "during": [*parse_during(during)] or None}
    return CoupledSourcesResult(
        phase_patterns=patterns[0],
        amp_patterns=patterns[1],
        phase_filters=filters[0],
        amp_filters=filters[1],
        band_pair=np.repeat(
            list(bands), [own.draws.shape[1] for own in found]
        ).tolist(),
        strength=draws[0],
        preferred_phase=phases,
        amplitude_by_phase=np.vstack([own.amplitude_by_phase for own in found]),
        reasons=reasons,
        freqs=freqs,
        spectra=np.concatenate(powers, axis=1),
        bands={
            name: (tuple(slow), tuple(fast)) for name, (slow, fast) in bands.items()
        },
        covariances=covariances,
        info=info,
        settings=settings,
        null=null,
    )


class _Found(NamedTuple):
    components: Components
    draws: Real  # (1 + n_surrogates, n_components), the strengths first
    amplitude_by_phase: Real


def _find(
    splits: list[Split],
    bands: tuple[Band, Band],
    info: mne.Info,
    n_components: int,
    n_surrogates: int,
    seed: int,
) -> _Found:
    """Fit and choose one band pair's components, and only then look at the rest."""
    fitted, held_out = zip(*splits, strict=True)
    whitened = Whitened.of(fitted, bands, info)
    terms = whitened.candidates(fitted, n_components)
    terms = terms.take(np.argsort(-whitened.strengths(fitted, terms))[:n_components])

    sums = whitened.test(held_out, terms, n_surrogates, seed)
    order = np.argsort(-sums.draws[0])
    components = whitened.components(terms.take(order))
    by_phase = sums.amplitude / np.where(sums.time > 0, sums.time, np.nan)
    draws = sums.draws / sums.time.sum(axis=1)
    return _Found(components, draws[:, order], by_phase[order])


def _describe_split(splits: list[Split], slowest: float) -> dict[str, Any]:
    """Say how much is fitted and how much held out, and refuse too little."""
    fitted, held_out = (
        [piece for pieces in part for piece in pieces]
        for part in zip(*splits, strict=True)
    )
    seconds = [sum(piece.seconds for piece in part) for part in (fitted, held_out)]
    if seconds[1] * slowest < _FEWEST_CYCLES or not all(own.fitted for own in splits):
        raise ValueError(
            f"A third of the data is held out for the test, which leaves it "
            f"{seconds[1]:.3g} s. At {slowest:g} Hz it needs "
            f"{_FEWEST_CYCLES / slowest:.3g} s. Use more data, or faster phase_bands."
        )
    logger.info(
        "Fitting on {:,.1f} s, and testing on another {:,.1f} s.".format(*seconds)
    )
    kinds = {"epochs" if piece.pairs_epochs else "shift" for piece in held_out}
    return {
        "method": "ndpac",
        "average": "pool",
        "n_recordings": len(splits),
        "seconds_fitted": seconds[0],
        "seconds_tested": seconds[1],
        "surrogate": " and ".join(sorted(kinds)),
    }


def _warn_if_flat(covariance: Real, info: mne.Info, silent: Sequence[str]) -> None:
    power, kinds = np.diag(covariance), np.array(info.get_channel_types())
    largest = np.array([power[kinds == kind].max() for kind in kinds])
    names = np.array(info.ch_names)[power <= 1e-14 * largest].tolist()
    if flat := [name for name in names if name not in silent]:
        warn(
            f"The channel(s) {listing(flat)} are flat, so every pattern is zero there. "
            "Add them to info['bads'] to leave them out."
        )
