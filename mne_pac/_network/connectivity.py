"""Directed coupling between all channels, for pairs of named bands."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import check_number, check_option, listing
from .._coupling.band_grid import band_grid
from .._coupling.options import Options
from .._coupling.pipeline import (
    check_across_epochs,
    describe,
    estimate,
    fit_whitening,
    make_plan,
)
from .._coupling.plan import Grid, Windows
from .._inputs.bands import Bands, Limits
from .._inputs.pairs import Indices, choose_pairs
from .._inputs.recording import Instance, Picks, Recording, as_recording
from .._inputs.spans import During
from .._typing import RandomState, Verbose
from .._waveform.evidence import Run, gather_evidence
from .connectivity_result import PACConnectivity


@mne.verbose
def pac_connectivity(
    inst: Instance,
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
    inst : Raw | Epochs | array-like
        The data, as in :func:`compute_pac`.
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
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    pairs = choose_pairs(indices, recording)
    windows = None
    if across == "epochs":
        check_across_epochs(recording, options, "across='time'")
        windows = Windows(length=1, step=None)
    limits = Limits.of(recording, tmin, tmax)
    grid, members, bands = band_grid(phase_bands, amp_bands, freq_step, limits, options)
    plan = make_plan(recording, grid, options, windows)
    plan = replace(plan, band_pairs=members, alpha=alpha)

    references = _whitening_references(whiten, recording)
    whitening = fit_whitening(references, grid, options) if references else None
    estimates = estimate(recording, plan, pairs, whitening=whitening, n_jobs=n_jobs)

    run = Run(recording, plan.layout.reads, plan.layout.keeps, pairs, whitening)
    evidence = gather_evidence([run], list(bands.values()), n_jobs)

    shape = (len(pairs.seeds), len(bands))
    settings = describe(plan, options, recording) | {
        "phase_width": phase_width,
        "amp_width": amp_width,
        "freq_step": freq_step,
        "across": across,
        "whiten": bool(references),
        "alpha": alpha,
    }
    return PACConnectivity(
        data=estimates.values.reshape(shape),
        pairs=tuple(pairs),
        bands={
            name: (tuple(slow), tuple(fast)) for name, (slow, fast) in bands.items()
        },
        cells=_cell_table(grid, members, list(bands)),
        info=recording.info,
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


def _whitening_references(whiten: Any, recording: Recording) -> list[Recording]:
    """Find the recordings whose covariance whitens this one."""
    if whiten is None or isinstance(whiten, bool | np.bool_):
        return [recording] if whiten else []
    references = []
    for inst in whiten if isinstance(whiten, list | tuple) else [whiten]:
        names = getattr(inst, "ch_names", recording.names)
        if missing := [name for name in recording.names if name not in names]:
            raise ValueError(
                f"The recording in whiten lacks the channel(s) {listing(missing)}. "
                "Give it the same channels, or leave those out of picks."
            )
        references.append(
            as_recording(inst, picks=recording.names, sfreq=recording.sfreq)
        )
    return references
