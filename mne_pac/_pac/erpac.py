"""Event-related coupling."""

import mne
from numpy.typing import ArrayLike

from .._checks import check_count
from .._coupling.options import Options
from .._coupling.pipeline import check_across_epochs
from .._coupling.plan import Windows
from .._inputs.pairs import Indices
from .._inputs.recording import Instance, Picks, as_recording
from .._typing import RandomState, Verbose
from .compute import comodulogram
from .result import PAC


@mne.verbose
def compute_erpac(
    epochs: Instance,
    phase_freqs: ArrayLike | None,
    amp_freqs: ArrayLike | None,
    *,
    method: str = "circular",
    mode: str = "hilbert",
    picks: Picks = None,
    indices: Indices = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    phase_width: float | None = None,
    amp_width: float | None = None,
    n_surrogates: int = 0,
    surrogate: str = "auto",
    sfreq: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> PAC:
    r"""Compute event-related coupling: across epochs, at each time.

    Parameters
    ----------
    epochs : Epochs | array-like
        At least 10 epochs. An array is ``(n_epochs, n_channels, n_times)``, and its
        first sample is at 0 s.
    phase_freqs, amp_freqs : array-like | dict | None
        Centre frequencies or bands in Hz, as in :func:`compute_pac`.
    method : str
        ``"circular"`` is the circular-linear correlation :footcite:p:`Voytek2013`, and
        ``"dmvl"`` the index of :footcite:t:`Munia2021`. ``"ndpac"``, ``"mvl"``,
        ``"plv"``, ``"glm"`` and ``"gcpac"`` work too. See :ref:`indices`.
    tmin, tmax : float | None
        The first and last time, in seconds. They are cut after filtering.
    decim : int
        Keep every ``decim``-th time. That saves time and memory.
    phase_width, amp_width : float | None
        The full widths of the pass bands, in Hz. None is automatic. A wider phase band
        follows faster changes.
    n_surrogates : int
        The number of surrogates to test against. With 0 there is no test.
    surrogate : "auto" | "epochs"
        Both pair amplitudes with the phases of other epochs, in the same way at all
        times. So :meth:`PAC.significant` can correct over time. With few epochs,
        ``correction="cluster"`` finds the most.
    mode, picks, indices, sfreq, random_state, n_jobs, verbose : optional
        As in :func:`compute_pac`.

    Returns
    -------
    pac : PAC
        The values, shaped ``(n_connections, n_phase_freqs, n_amp_freqs, n_times)``.

    See Also
    --------
    compute_sliding_pac : Coupling in windows, also for continuous data.
    compute_mp_dpac : Events of coupling, each with its own start and stop.

    Notes
    -----
    With :math:`r_c` and :math:`r_s` the correlations over epochs of the amplitude with
    the cosine and the sine of the phase, and :math:`r_{cs}` that of cosine with sine,

    .. math:: \rho^2 = (r_c^2 + r_s^2 - 2 r_c r_s r_{cs}) / (1 - r_{cs}^2).

    Without coupling, :math:`\rho` is about :math:`1.25 / \sqrt{n}` for :math:`n`
    epochs. Compare conditions at equal counts, or by their z-scores.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> epochs, _ = mne_pac.simulation.simulate_pac(
    ...     duration=2, n_epochs=40, random_state=0
    ... )
    >>> erpac = mne_pac.compute_erpac(epochs, [6], [60], decim=10, verbose=False)
    >>> erpac.get_data().shape
    (1, 1, 1, 100)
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
    windows = Windows(length=1, step=check_count("decim", decim, 1))
    recording = as_recording(epochs, picks=picks, sfreq=sfreq)
    check_across_epochs(recording, options, instead="compute_sliding_pac")
    freqs = phase_freqs, amp_freqs
    return comodulogram(recording, freqs, indices, options, n_jobs, windows)
