"""The comodulogram."""

import mne
from numpy.typing import ArrayLike

from .._coupling.options import Options
from .._inputs.pairs import Indices
from .._inputs.recording import Instance, Picks, as_recording
from .._typing import RandomState, Verbose
from .comodulogram import comodulogram
from .result import PAC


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
    phase_freqs, amp_freqs : array-like | None
        Centre frequencies in Hz, such as ``[6, 10]``, or bands, such as
        ``[(4, 8), (8, 12)]``. None is a grid that fits the data: at most 2 to 20 Hz
        for phase, and up to 150 Hz for amplitude.
    method : str
        The index: ``"ndpac"``, ``"mvl"``, ``"dmvl"``, ``"tort"``, ``"heights_ratio"``,
        ``"plv"``, ``"glm"``, ``"circular"``, ``"gcpac"``, ``"bicoherence"`` or
        ``"antisymmetric_bicoherence"``. See :ref:`indices`.
    mode : str
        The front end that gives phase and amplitude: ``"hilbert"``, ``"morlet"``,
        ``"morse"`` or ``"rihaczek"``. See :ref:`front-ends`.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    indices : None | "all" | tuple
        None couples each channel with itself, and ``"all"`` every ordered pair.
        ``(seeds, targets)`` lists pairs, by name or by position among the picked
        channels. Seeds give phase, and targets give amplitude.
    tmin, tmax : float | None
        The window in seconds, on the data's own time axis. It is cut after filtering.
    phase_width, amp_width : float | None
        The full widths of the pass bands, in Hz. None is automatic: the amplitude
        band then holds the sidebands at :math:`f_a \pm f_p`.
    average : "pool" | "mean" | None
        One estimate from the samples of all epochs; the mean of one estimate for each
        epoch; or those estimates themselves.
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
    recording = as_recording(inst, picks=picks, sfreq=sfreq)
    return comodulogram(
        recording, phase_freqs, amp_freqs, indices, options, n_jobs=n_jobs
    )
