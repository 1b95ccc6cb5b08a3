"""Directed coupling between all channels, for pairs of named bands."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._analytic.frames import Whitening
from .._checks import check_number, check_option, listing, warns_once
from .._coupling.band_grid import band_grid
from .._coupling.options import Options
from .._coupling.pipeline import check_across_epochs
from .._coupling.plan import Grid, Windows
from .._coupling.pooling import describe_runs, estimate_runs, pairs_in, plan_runs
from .._coupling.shortening import shorten
from .._coupling.whitening import fit_whitening
from .._inputs.bands import Bands
from .._inputs.pairs import Indices, choose_pairs, resolve_pairs
from .._inputs.recording import Instance, Picks, as_recording
from .._inputs.runs import Runs, as_runs, own_spellings, spelled_as
from .._inputs.spans import During
from .._typing import RandomState, Verbose
from .._waveform.evidence import Run, gather_evidence
from .connectivity_result import PACConnectivity


@warns_once
@mne.verbose
def pac_connectivity(
    inst: Instance | Sequence[Instance],
    phase_bands: Bands | None = None,
    amp_bands: Bands | None = None,
    *,
    method: str = "ndpac",
    mode: str = "hilbert",
    picks: Picks = None,
    indices: Indices = "all",
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    max_seconds: float | None = None,
    phase_width: float | None = None,
    amp_width: float | None = None,
    freq_step: float | None = None,
    across: str = "time",
    whiten: bool | Instance | Sequence[Instance] = False,
    alpha: float | None = None,
    n_surrogates: int = 200,
    surrogate: str = "auto",
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> PACConnectivity:
    """Compute the directed network of coupling, from phase to amplitude.

    Each pair of bands is covered by a grid of cells, each with one phase frequency and
    one amplitude frequency. The index is averaged over those cells, and so are its
    surrogates :footcite:p:`Munia2021`. The result also holds the evidence from which
    :func:`detect_network` marks :ref:`suspect edges <suspect>`. For that, EOG, ECG and
    EMG channels are read even if they are not picked, so keep them in the recording.

    Parameters
    ----------
    inst : Raw | Epochs | array-like | list
        The data, as in :func:`compute_pac`. A list of ``Raw`` or ``Epochs`` holds the
        runs of one subject, which are pooled into one network. They may differ in gain,
        sampling rate and bad channels; see :ref:`pooling`.
    phase_bands, amp_bands : dict | list | None
        The bands in Hz, such as ``{"theta": (4, 7)}`` or ``[(4, 7)]``. None is delta
        (1–3), theta (4–7), alpha (8–12) and beta (13–30) for phase, and gamma (31–100)
        for amplitude, cut to what the data allow.
    method, mode : str
        The coupling index, and how phase and amplitude are extracted, as in
        :func:`compute_pac`.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    indices : "all" | None | tuple
        ``"all"`` is every ordered pair of channels, and None each channel with itself.
        In ``(seeds, targets)``, seeds give the phase and targets the amplitude.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions. It is
        cut after filtering; see :ref:`during`.
    max_seconds : float | None
        Use only this much of the data, to the nearest epoch, and from each run in
        proportion. Most indices are higher on less data, so give the longer of two
        conditions the shorter one's ``settings["seconds"]``.
    phase_width, amp_width : float | None
        The full widths of each cell's pass bands, in Hz. None is automatic.
    freq_step : float | None
        The step of the grid in Hz, from edge to edge of each band; the paper uses 1.
        None covers each band with a few cells, which is far faster.
    across : "time" | "epochs"
        ``"time"`` pools all samples of all epochs. ``"epochs"`` computes the index
        across epochs at each time and averages over the window; with
        ``method="dmvl"`` that is the paper's Eq. 5.
    whiten : bool | Raw | Epochs | list
        Whether to whiten the channels in each band first, which removes the background
        that neighbouring sensors share. Conditions that are to be compared should share
        one covariance: pass the list of them, or any recording to estimate it from.
    alpha : float | None
        If given, cells that fail their own surrogate test at this level count as zero
        in the average, as in the paper.
    n_surrogates : int
        The number of surrogates to test against. With 0 there is no test.
    surrogate : str
        ``"auto"``, ``"epochs"``, ``"shift"`` or ``"blocks"``, as in
        :func:`compute_pac`.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates.
    n_jobs : int | None
        The number of cores to use, as in joblib. It does not change the result.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    con : PACConnectivity
        ``con.get_data("dense")`` is ``(phase channel, amplitude channel, band pair)``.

    See Also
    --------
    detect_network : The edges that a group of these results has in common.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> (epochs,), truth = mne_pac.simulation.simulate_group(1, 1, random_state=0)
    >>> con = mne_pac.pac_connectivity(epochs, {"theta": (4, 7)}, n_surrogates=0)
    >>> con.band_pairs, con.get_data("dense").shape
    (['theta-gamma'], (64, 64, 1))
    """
    options = Options(
        method=method,
        mode=mode,
        tmin=tmin,
        tmax=tmax,
        phase_width=phase_width,
        amp_width=amp_width,
        n_surrogates=n_surrogates,
        surrogate=surrogate,
        random_state=random_state,
    )
    check_option("across", across, ("time", "epochs"))
    alpha = _check_alpha(alpha, n_surrogates)
    runs = as_runs(inst, picks=picks, sfreq=sfreq, during=during)
    limits = runs.limits(tmin, tmax)
    windows = _windows(across, runs, options)
    grid, members, bands = band_grid(phase_bands, amp_bands, freq_step, limits, options)
    if max_seconds is not None:
        runs = shorten(runs, grid, options, max_seconds)
    recordings, names = runs.recordings, runs.info["ch_names"]
    pooled = len(recordings) > 1
    pairs = (
        resolve_pairs(indices, names)
        if pooled
        else choose_pairs(indices, recordings[0])
    )
    plans = [
        replace(plan, band_pairs=members, alpha=alpha)
        for plan in plan_runs(runs, grid, options, pairs, windows)
    ]
    whitenings = _whitenings(whiten, runs, grid, options)
    estimates = estimate_runs(runs, plans, pairs, whitenings, random_state, n_jobs)

    sources = []
    for recording, plan, whitening in zip(recordings, plans, whitenings, strict=True):
        own, present = pairs_in(recording, names, pairs)
        if present.any():
            reads, keeps = plan.layout.reads, plan.layout.keeps
            sources.append(
                Run(recording, reads, keeps, own, whitening, np.flatnonzero(present))
            )
    evidence = gather_evidence(sources, list(bands.values()), n_jobs, len(pairs.seeds))

    shape = (len(pairs.seeds), len(bands))
    settings = describe_runs(plans, options, runs) | {
        "phase_width": phase_width,
        "amp_width": amp_width,
        "freq_step": freq_step,
        "across": across,
        "whiten": whitenings[0] is not None,
        "alpha": alpha,
    }
    return PACConnectivity(
        data=estimates.values.reshape(shape),
        pairs=tuple(pairs),
        bands={
            name: (tuple(slow), tuple(fast)) for name, (slow, fast) in bands.items()
        },
        cells=_cell_table(grid, members, list(bands)),
        info=runs.info,
        settings=settings,
        preferred_phase=estimates.preferred_phase.reshape(shape),
        null=None if estimates.null is None else estimates.null.reshape(shape),
        evidence=evidence,
    )


def _cell_table(grid: Grid, members: Any, band_pairs: list[str]) -> pd.DataFrame:
    rows, columns = np.nonzero(grid.valid)
    return pd.DataFrame(
        {
            "band_pair": [band_pairs[pair] for pair in members[rows, columns]],
            "phase_freq": grid.phase_freqs[rows],
            "phase_width": grid.phase_widths[rows],
            "amp_freq": grid.amp_freqs[columns],
            "amp_width": grid.amp_widths[rows, columns],
        }
    )


def _check_alpha(alpha: float | None, n_surrogates: int) -> float | None:
    if alpha is None:
        return None
    alpha = check_number("alpha", alpha, above=0, at_most=0.5)
    if alpha * (n_surrogates + 1) < 1:
        raise ValueError(
            f"No cell can pass alpha={alpha:g} with {n_surrogates} surrogates. Use "
            f"n_surrogates={round(1 / alpha)} or more, or leave alpha out."
        )
    return alpha


def _windows(across: str, runs: Runs, options: Options) -> Windows | None:
    """Give a window at each sample, for estimates across epochs."""
    if across == "time":
        return None
    if len(runs.recordings) > 1:
        raise ValueError(
            "across='epochs' needs all epochs on one time axis. Join the runs with "
            "mne.concatenate_epochs, or use across='time'."
        )
    check_across_epochs(runs.recordings[0], options, "across='time'")
    return Windows(length=1, step=None)


def _whitenings(
    whiten: Any, runs: Runs, grid: Grid, options: Options
) -> Sequence[Whitening | None]:
    """Whiten each run by its own covariance, or all by that of some recordings."""
    if whiten is None or isinstance(whiten, bool | np.bool_):
        return [
            fit_whitening([own], [own], grid, options)[0] if whiten else None
            for own in runs.recordings
        ]
    names, references = runs.info["ch_names"], []
    listed = runs.numbers != [None]
    for inst in whiten if isinstance(whiten, list | tuple) else [whiten]:
        if not hasattr(inst, "info"):
            own, sfreq = names, runs.recordings[0].sfreq
        else:
            # Among runs, a reference may lack channels or have bad ones of its own.
            bads = set(inst.info["bads"]) if listed else set()
            bads -= set(runs.info["bads"])  # which were picked by name
            own = [name for name in own_spellings(inst, names) if name not in bads]
            sfreq = None
        if not own:
            _refuse_missing(names, own)
        references.append(spelled_as(as_recording(inst, picks=own, sfreq=sfreq), names))
        if not listed:
            _refuse_missing(names, references[-1].names)
    _refuse_missing(names, {name for own in references for name in own.names})
    return fit_whitening(references, runs.recordings, grid, options)


def _refuse_missing(names: list[str], found: Collection[str]) -> None:
    if missing := [name for name in names if name not in found]:
        raise ValueError(
            f"The recording in whiten lacks the channel(s) {listing(missing)}. "
            "Give it the same channels, or leave those out of picks."
        )
