"""The comodulogram: coupling on a grid of phase and amplitude frequencies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._coupling.grid import comodulogram_grid
from .._coupling.options import Options
from .._coupling.pipeline import describe, estimate, make_plan
from .._coupling.plan import Windows
from .._inputs.bands import Limits
from .._inputs.overlap import epoch_starts, keep_apart
from .._inputs.pairs import Indices, choose_pairs
from .._inputs.recording import Instance, Picks, Recording, as_recording
from .._inputs.spans import During
from .._typing import Array, RandomState, Verbose
from .result import PAC

_MOST_PROFILES = 50_000  # cells that keep their amplitude in 18 phase bins


@mne.verbose
def compute_pac(
    inst: Instance,
    phase_freqs: ArrayLike | None = None,
    amp_freqs: ArrayLike | None = None,
    *,
    method: str = "ndpac",
    mode: str = "hilbert",
    picks: Picks = None,
    indices: Indices = None,
    tmin: float | None = None,
    tmax: float | None = None,
    during: During = None,
    phase_width: float | None = None,
    amp_width: float | None = None,
    average: str | None = "pool",
    n_surrogates: int = 0,
    surrogate: str = "auto",
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> PAC:
    r"""Compute phase-amplitude coupling on a grid of frequencies.

    Parameters
    ----------
    inst : Raw | Epochs | array-like
        The data. An array is ``(n_times,)``, ``(n_channels, n_times)`` or
        ``(n_epochs, n_channels, n_times)``; a list of label time courses counts as
        epochs. A ``Raw`` is filtered between its BAD spans and joins, and each stretch
        loses its first and last second (two cycles, below 2 Hz) to the filters.
    phase_freqs, amp_freqs : array-like | dict | None
        Centre frequencies in Hz, such as ``[6, 10]``, or bands, such as
        ``[(4, 8), (8, 12)]`` or ``{"theta": (4, 8)}``. None is a grid that fits the
        data: at most 2 to 20 Hz for phase, and up to 150 Hz for amplitude.
    method : str
        The index: ``"ndpac"``, ``"mvl"``, ``"dmvl"``, ``"tort"``, ``"heights_ratio"``,
        ``"plv"``, ``"glm"``, ``"circular"``, ``"gcpac"``, ``"dar"``, ``"bicoherence"``
        or ``"antisymmetric_bicoherence"``. See :ref:`indices`.
    mode : str
        How phase and amplitude are extracted: ``"hilbert"``, ``"morlet"``,
        ``"morse"`` or ``"rihaczek"``. See :ref:`front-ends`.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    indices : None | "all" | tuple
        None couples each channel with itself, and ``"all"`` every ordered pair.
        ``(seeds, targets)`` lists pairs, by name or by position among the picked
        channels. Seeds give phase, and targets give amplitude.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    during : str | list of str | None
        For a ``Raw``: use only the time under annotations of these descriptions. It is
        cut after filtering; see :ref:`during`.
    phase_width, amp_width : float | None
        The full widths of the pass bands, in Hz. None is automatic: the amplitude
        band then holds the sidebands at :math:`f_a \pm f_p`.
    average : "pool" | "mean" | None
        ``"pool"`` makes one estimate from the samples of all epochs. None makes one
        for each epoch, and ``"mean"`` averages those.
    n_surrogates : int
        The number of surrogates to test against. With 0 there is no test.
    surrogate : str
        ``"epochs"`` pairs amplitudes with the phases of other epochs, ``"shift"``
        shifts them in time, and ``"blocks"`` shuffles pieces. ``"auto"`` is
        ``"epochs"`` from 10 epochs on, else ``"shift"``, or ``"blocks"`` for an
        estimate of under 15 s. See :ref:`surrogates`.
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
    pac : PAC
        The values, shaped ``([n_epochs,] n_connections, n_phase_freqs, n_amp_freqs)``.

    See Also
    --------
    pac_connectivity : Coupling between named bands, for all pairs of channels.
    check_waveform : Whether a sharp waveform could explain the coupling.

    Notes
    -----
    With :math:`A` the fast band's amplitude and :math:`\varphi` the slow band's phase,
    the default index is :math:`|\operatorname{mean}(z(A)\, e^{j\varphi})|`, where
    :math:`z` standardises. It is the mean vector length :footcite:p:`Canolty2006`, made
    free of units and of the bias from unevenly spread phases.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_pac(random_state=0)
    >>> pac = mne_pac.compute_pac(raw, n_surrogates=200, verbose=False)
    >>> bool(pac.significant().any())
    True
    """
    options = Options(
        method=method,
        mode=mode,
        tmin=tmin,
        tmax=tmax,
        phase_width=phase_width,
        amp_width=amp_width,
        average=average,
        n_surrogates=n_surrogates,
        surrogate=surrogate,
        random_state=random_state,
    )
    recording = as_recording(inst, picks=picks, sfreq=sfreq, during=during)
    return comodulogram(recording, (phase_freqs, amp_freqs), indices, options, n_jobs)


def comodulogram(
    recording: Recording,
    freqs: tuple[Any, Any],
    indices: Indices,
    options: Options,
    n_jobs: int | None,
    windows: Windows | None = None,
) -> PAC:
    """Estimate coupling on a grid; with ``windows``, once in each of them."""
    pairs = choose_pairs(indices, recording)
    limits = Limits.of(recording, options.tmin, options.tmax)
    grid = comodulogram_grid(*freqs, limits, options)
    plan = make_plan(recording, grid, options, windows, pairs)
    if plan.index.source == "envelope" and windows is None:
        few = len(pairs.seeds) * grid.valid.size <= _MOST_PROFILES
        plan = replace(plan, with_profile=few or indices is None)
    estimates = estimate(recording, plan, pairs, n_jobs=n_jobs)

    epochs = recording.epoch_numbers if options.average is None else None
    times = None if windows is None else recording.first_time + plan.layout.times
    xarray = label_values(
        estimates.values,
        recording.names,
        pairs,
        grid.phase_freqs,
        grid.amp_freqs,
        epochs=epochs,
        times=times,
        phase_width=("phase_freq", grid.phase_widths),
        amp_width=(("phase_freq", "amp_freq"), grid.amp_widths),
    )
    null, settings = estimates.null, describe(plan, options, recording)
    if epochs is not None:  # tests across these epochs must know of any overlap
        starts = epoch_starts(recording, np.union1d(*pairs)) / plan.layout.n_kept
        if len(keep_apart(starts, 1)) < len(starts):
            settings["epoch_starts"] = starts.tolist()
    return PAC(
        xarray=xarray,
        info=recording.info,
        settings=settings,
        preferred_phase=estimates.preferred_phase.reshape(xarray.shape),
        null=None if null is None else null.reshape(xarray.shape),
        profile=estimates.profile,
        epochs=None if epochs is None else recording.epoch_labels(),
    )


def label_values(
    values: Array,
    names: Sequence[str],
    pairs: tuple[Array, Array],
    phase_freqs: Array,
    amp_freqs: Array,
    *,
    epochs: Array | None = None,
    times: Array | None = None,
    **more_coords: Any,
) -> xr.DataArray:
    """Give flat values the dims ([epoch,] connection, phase_freq, amp_freq[, time])."""
    seeds, targets = (np.array(names)[side] for side in pairs)
    axes = {
        "epoch": epochs,
        "connection": np.where(seeds == targets, seeds, seeds + " → " + targets),
        "phase_freq": np.round(phase_freqs, 9),
        "amp_freq": np.round(amp_freqs, 9),
        "time": None if times is None else np.round(times, 9),
    }
    dims = {name: labels for name, labels in axes.items() if labels is not None}
    ends = {
        "phase_channel": ("connection", seeds),
        "amp_channel": ("connection", targets),
    }
    values = values.reshape([len(labels) for labels in dims.values()])
    return xr.DataArray(values, dims | ends | more_coords, list(dims), name="strength")
