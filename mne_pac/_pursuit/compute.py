"""Events of coupling, found by matching pursuit."""

import math
from typing import Any

import mne
import numpy as np

from .. import __version__
from .._analytic.filters import Band
from .._checks import (
    as_rng,
    check_count,
    check_fits_memory,
    check_number,
    check_option,
    logger,
    warn,
)
from .._inputs.bands import Limits, parse_band
from .._inputs.overlap import FEWEST_APART, independent_epochs
from .._inputs.pairs import Indices, choose_pairs
from .._inputs.recording import ENOUGH_EPOCHS, Instance, Picks, Recording, as_recording
from .._inputs.signals import silence_lacking, warn_if_flat, warn_if_mains
from .._inputs.spans import During
from .._typing import RandomState, Verbose
from .result import DynamicPAC
from .run import Run, atom_table, find_atoms, only_epochs, search_events
from .search import EventSearch
from .segments import MIN_CYCLES, MIN_SECONDS, cut_segments

PHASE_BAND, AMP_BAND = (1, 30), (31, 100)


@mne.verbose
def compute_mp_dpac(
    inst: Instance,
    *,
    phase_band: tuple[float, float] = PHASE_BAND,
    amp_band: tuple[float, float] = AMP_BAND,
    n_atoms: int = 20,
    picks: Picks = None,
    indices: Indices = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    n_surrogates: int = 500,
    surrogate: str = "auto",
    alpha: float = 0.05,
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> DynamicPAC:
    r"""Find events of coupling, each with its own frequencies, start and stop.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        The data, as in :func:`compute_pac`. Epochs are pooled: an event is a time in
        the epoch at which they are coupled, at a common preferred phase. Long data go
        in overlapping segments of 4 s, between BAD spans and joins.
    phase_band, amp_band : tuple of float
        Where to look for the slow and the fast rhythm, ``(low, high)`` in Hz. Narrow
        ranges mean fewer tests, and so more power.
    n_atoms : int
        The largest number of atoms (brief oscillations) that describe each of the two
        bands, in each epoch or segment.
    tmin, tmax : float | None
        The span to search, in seconds. It is cut after filtering.
    n_surrogates : int
        The number of surrogates.
    surrogate : "auto" | "blocks" | "epochs"
        ``"blocks"`` shuffles the envelope in time, and then tests the events against
        shifts of the slow wave (see Notes). ``"epochs"`` pairs the envelope with the
        phase of other epochs, so that nothing locked to the stimulus counts.
        ``"auto"`` is ``"epochs"`` from 10 epochs on.
    alpha : float
        The chance of any false event, over all channels, frequencies and times. With
        ``"blocks"``, it holds only in part if an envelope has a rhythm of its own at
        the frequency of an unrelated slow wave: see Notes.
    picks, indices, during, sfreq, random_state, n_jobs, verbose : optional
        As in :func:`compute_pac`.

    Returns
    -------
    dynamic : DynamicPAC
        The significant events, and the atoms.

    See Also
    --------
    compute_sliding_pac, compute_erpac : Coupling over time, on a fixed grid.

    Notes
    -----
    Matching pursuit :footcite:p:`Mallat1993` writes each band as a sum of Gabor and
    asymmetric atoms :footcite:p:`Spustek2015`. Slow atoms give the phase
    :math:`\varphi`, and the fast atoms that overlap them give carriers :math:`f_a`
    :footcite:p:`MuniaThesis`. With :math:`A` the envelope within
    :math:`f_a \pm (f_p + 2)` Hz, an event's strength is
    :math:`|\operatorname{mean}(z(A)\, e^{j\varphi})|`.

    An event spans three slow cycles or more. Its strength is measured where the search
    found it strongest, which biases weak events upward; its p-values allow for the
    search. In continuous data each segment must show the event on its own, so weak,
    steady coupling is missed: use :func:`compute_pac` for that. :ref:`dynamics` gives
    the steps, and the departures from the dissertation.

    In under 10 s of data, or if the slow wave is a steady sinusoid, **two independent
    rhythms of one frequency cannot be told from coupling**, and there is a warning.
    ``surrogate="epochs"`` has no such limit. See :ref:`dynamics-rhythms`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_dynamic_pac(random_state=0)
    >>> dynamic = mne_pac.compute_mp_dpac(raw, random_state=0, verbose=False)
    >>> sorted(round(freq) for freq in dynamic.to_data_frame().phase_freq)
    [5, 10, 15]
    """
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    pairs = choose_pairs(indices, recording)
    limits = Limits.of(recording, tmin, tmax)
    if (asked := parse_band("amp_band", amp_band)) != AMP_BAND:
        limits = limits.reaching(asked.high)
    recording = silence_lacking(recording, asked.low, pairs.targets)
    window = recording.window(tmin, tmax)
    apart = independent_epochs(recording, window, np.union1d(*pairs))
    search = EventSearch(
        *_fit_bands(phase_band, amp_band, limits),
        lowpass=limits.lowpass,
        n_atoms=check_count("n_atoms", n_atoms, 1),
        surrogate=_choose_surrogate(surrogate, recording, len(apart)),
        n_surrogates=check_count("n_surrogates", n_surrogates, 1),
        alpha=check_number("alpha", alpha, above=0, at_most=1),
        seed=int(as_rng(random_state).integers(2**63)),
    )
    batches = cut_segments(recording, window, search.phase_band)
    run = Run(recording, pairs, batches, search, n_jobs)
    _check_run(run, limits)

    decomposition = find_atoms(run)
    silent = {key[0] for key, own in decomposition.items() if not any(map(len, own))}
    flat = [recording.names[channel] for channel in sorted(silent)]
    warn_if_flat(flat, recording.silent)
    events, n_tested = search_events(*only_epochs(run, decomposition, apart))
    logger.info(f"Found {len(events)} event(s) among {n_tested} pairs of rhythms.")
    return DynamicPAC(
        events=events,
        atoms=atom_table(run, decomposition),
        segments=run.segments,
        indices=(pairs.seeds, pairs.targets),
        info=recording.info,
        settings=_describe(run, random_state) | {"n_tested": n_tested, "flat": flat},
    )


def _fit_bands(phase_band: Any, amp_band: Any, limits: Limits) -> tuple[Band, Band]:
    """Check the bands against the data, and cut the defaults down to them."""
    slow, fast = parse_band("phase_band", phase_band), parse_band("amp_band", amp_band)
    slowest = MIN_CYCLES / limits.window
    fastest = slow.high if slow == PHASE_BAND else slow.centre
    if fastest < slowest or limits.window < MIN_SECONDS:
        needed = max(MIN_CYCLES / fastest, MIN_SECONDS)
        raise ValueError(
            f"An event at {fastest:g} Hz needs {needed:.3g} s of unbroken data (three "
            f"cycles), and the longest is {limits.window:.3g} s. Use longer segments, "
            f"or a phase_band from {slowest:.3g} Hz up."
        )
    if slow.low < slowest:
        logger.info(
            f"Three cycles fit in {limits.window:.3g} s from {slowest:.3g} Hz up."
        )
    if fast != AMP_BAND:
        limits.check_fast("amp_band", fast.high)
    if slow != PHASE_BAND:
        limits.check_fast("phase_band", slow.high)
    if fast.high > limits.lowpass > fast.low:
        fast = Band(fast.low, limits.lowpass)
        logger.info(
            f"Using amplitudes at {fast.low:g} to {fast.high:g} Hz, to fit {limits}."
        )
    return slow, fast


def _choose_surrogate(surrogate: str, recording: Recording, n_apart: int) -> str:
    """Name the surrogates that suit the number of epochs."""
    check_option("surrogate", surrogate, ("auto", "blocks", "epochs"))
    enough = recording.n_epochs >= ENOUGH_EPOCHS
    if surrogate == "epochs" and not enough:
        raise ValueError(
            f"surrogate='epochs' needs at least {ENOUGH_EPOCHS} epochs here, got "
            f"{recording.n_epochs}. Use surrogate='blocks'."
        )
    if surrogate == "auto":
        return "epochs" if enough and n_apart >= FEWEST_APART else "blocks"
    return surrogate


def _check_run(run: Run, limits: Limits) -> None:
    """Refuse a search that could try nothing, and warn of one that can find nothing."""
    search, recording = run.search, run.recording
    slowest = max(search.phase_band.low, MIN_CYCLES / limits.window)
    if not any(
        search.can_pair(slowest, freq) for freq in np.linspace(*search.amp_band, 200)
    ):
        raise ValueError(
            f"No frequency from {search.amp_band.low:g} to {search.amp_band.high:g} "
            f"Hz has room for its sidebands between a {slowest:.3g} Hz rhythm and "
            f"{limits}. Choose a slower phase_band, or an amp_band within those limits."
        )
    n_signals = len(np.union1d(*run.pairs)) * recording.n_epochs * len(run.segments)
    n_atoms = 2 * n_signals * search.n_atoms
    check_fits_memory(
        300 * n_atoms + 2e4 * search.n_surrogates,
        f"{n_atoms:,} atoms and {search.n_surrogates:,} surrogates",
        "Pick fewer channels, or lower n_atoms or n_surrogates.",
    )
    if search.n_surrogates < (needed := math.ceil(1 / search.alpha) - 1):
        warn(
            f"With {search.n_surrogates} surrogates, no event can pass at "
            f"alpha={search.alpha:g}. Use n_surrogates={needed} or more."
        )
    warn_if_mains(recording, np.unique(run.pairs.targets), np.array([search.amp_band]))


def _describe(run: Run, seed: RandomState) -> dict[str, Any]:
    """Record what a run really used."""
    search, recording = run.search, run.recording
    starts, stops = run.segments.T
    seconds = (stops - np.maximum(starts, np.r_[-np.inf, stops[:-1]])).sum()
    return {
        "phase_band": tuple(search.phase_band),
        "amp_band": tuple(search.amp_band),
        "n_atoms": search.n_atoms,
        **recording.settings,
        "n_epochs": recording.n_epochs if recording.epoched else None,
        "seconds": float(seconds * recording.n_epochs),
        "surrogate": search.surrogate,
        "n_surrogates": search.n_surrogates,
        "alpha": search.alpha,
        "random_state": int(seed) if isinstance(seed, int | np.integer) else None,
        "version": __version__,
    }
