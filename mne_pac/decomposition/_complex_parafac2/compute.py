"""Complex PARAFAC2 of MNE objects."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._checks import (
    as_rng,
    check_count,
    check_fits_memory,
    check_number,
    check_option,
    warn,
)
from ..._inputs.recording import Picks
from ..._parallel import run_tasks
from ..._typing import Array, Complex, RandomState, Real, Verbose
from .._spatial import channel_scales, peak_signs, principal_axes, restore_rows
from .result import ComplexPARAFAC2Result
from .solver import MODELS, Fit, congruence, fit, starting_patterns
from .spectra import as_spectra


@mne.verbose
def complex_parafac2(
    epochs: mne.BaseEpochs | mne.time_frequency.EpochsSpectrum | ArrayLike,
    rank: int,
    *,
    fmin: float = 1.0,
    fmax: float = 40.0,
    model: str = "parafac2",
    n_starts: int = 10,
    max_iter: int = 2000,
    tol: float = 1e-6,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    sfreq: float | None = None,
    freqs: ArrayLike | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> ComplexPARAFAC2Result:
    r"""Factorise complex spectra into components, to measure their phase lags.

    Parameters
    ----------
    epochs : mne.Epochs | mne.time_frequency.EpochsSpectrum | array
        Signals, which are detrended, Hann-tapered and transformed, or their complex
        coefficients. A real array is ``(n_epochs, n_channels, n_times)`` and needs
        ``sfreq``. A complex one is ``(n_epochs, n_channels, n_freqs)`` and needs
        ``freqs``.
    rank : int
        The number of components, at least 2.
    fmin, fmax : float
        The frequencies to fit, in Hz, both included.
    model : "parafac2" | "parafac"
        ``"parafac"`` gives each component one course over the epochs for all
        frequencies. It is a baseline, and fits ongoing activity poorly.
    n_starts : int
        The number of fits from different starting points. The best one is kept.
    max_iter : int
        The most iterations of one start.
    tol : float
        A start has converged when an iteration removes less than this share of the
        remaining loss.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels. Each type is scaled
        to the same mean power.
    tmin, tmax : float | None
        The part of each epoch to transform, in seconds.
    sfreq : float | None
        The sampling rate of a real array, in Hz.
    freqs : array, shape (n_freqs,) | None
        The frequencies of a complex array, in Hz.
    random_state : int | numpy.random.Generator | None
        The seed of the starts.
    n_jobs : int | None
        The number of starts that run at once.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    result : ComplexPARAFAC2Result
        The components, strongest first, and the report on each start.

    Notes
    -----
    The channels x epochs coefficients at each frequency are modelled as
    :footcite:`Spyrou2019`

    .. math:: X(f) = A \, P(f) \, H \, Q(f),

    with real patterns :math:`A`, a diagonal :math:`P(f)`, and orthonormal rows in
    :math:`Q(f)`. See :ref:`complex-parafac2`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_pac.decomposition import complex_parafac2
    >>> from mne_pac.simulation import simulate_lagged_pair
    >>> epochs, _ = simulate_lagged_pair(n_epochs=60, random_state=0)
    >>> result = complex_parafac2(epochs, 2, fmin=6, fmax=14, n_starts=1)
    >>> result.test_pairs(8, 12, random_state=0)["pvalue"].item() < 0.05
    True
    """
    check_option("model", model, MODELS)
    rank = check_count("rank", rank, 2)
    n_starts = check_count("n_starts", n_starts, 1)
    stopping = check_count("max_iter", max_iter, 2), check_number("tol", tol, above=0)
    rng = as_rng(random_state)
    window: dict[str, Any] = {"fmin": fmin, "fmax": fmax, "tmin": tmin, "tmax": tmax}
    data, freqs, info, apart, dropped = as_spectra(
        epochs, picks, sfreq, freqs, **window
    )
    check_fits_memory(
        48 * len(freqs) * info["nchan"] ** 2,
        "The cross-spectra",
        "Use shorter epochs, a narrower range of frequencies or fewer channels.",
    )
    scales = channel_scales(np.mean(np.abs(data) ** 2, axis=(0, 2, 3)), info)
    live = ~np.isnan(scales)
    data = data[:, live] / scales[live, np.newaxis, np.newaxis]
    slices = data.transpose(3, 1, 0, 2).reshape(len(freqs), live.sum(), -1)

    starts = starting_patterns(_leading_axes(data, rank), n_starts, rng)
    compressed = MODELS[model].of(slices)
    tasks = ((compressed, start, *stopping) for start in starts)
    fits = list(run_tasks(fit, tasks, n_tasks=n_starts, n_jobs=n_jobs, label="Starts"))
    fits.sort(key=lambda start: start.loss[-1])
    if not fits[0].converged:
        warn(
            f"The best start had not converged after {max_iter} iterations. Raise "
            "max_iter or tol, or lower the rank."
        )

    patterns = _in_standard_form(fits[0], data)
    agreement = np.array([congruence(patterns, f.factors.patterns) for f in fits])
    report = {
        "explained_variance": [1 - start.loss[-1] for start in fits],
        "n_iter": [len(start.loss) for start in fits],
        "converged": [start.converged for start in fits],
        "agreement": agreement.mean(axis=1),
    }
    settings = {"rank": rank, "model": model, "n_starts": n_starts, **window}
    if dropped:
        settings["dropped_epochs"] = list(dropped)
    return ComplexPARAFAC2Result(
        patterns=restore_rows(patterns, scales),
        sources=_unmix(patterns, data),
        scales=scales,
        freqs=freqs,
        loss=fits[0].loss,
        stability=agreement[1:].mean(axis=0) if n_starts > 1 else np.full(rank, np.nan),
        starts=pd.DataFrame(report),
        model=model,
        info=info,
        settings=settings | {"max_iter": max_iter, "tol": tol, "tested_epochs": apart},
    )


def _leading_axes(data: Array, rank: int) -> Real:
    """Find the strongest real directions, or refuse a rank that the data lack."""
    n_epochs, n_channels = data.shape[:2]
    rows = np.ascontiguousarray(data.swapaxes(0, 1)).reshape(n_channels, -1).view(float)
    _, axes = principal_axes(rows @ rows.T)
    largest = min(axes.shape[1], n_epochs)
    if rank > largest:
        raise ValueError(
            f"rank={rank} is too large: with {n_epochs} epochs and {axes.shape[1]} "
            f"independent channels, the largest rank is {largest}. Lower it, or add "
            "data."
        )
    return axes[:, :rank]


def _in_standard_form(best: Fit, data: Array) -> Real:
    """Give the patterns unit length and a positive peak, strongest source first."""
    patterns = best.factors.patterns
    patterns = patterns * peak_signs(patterns) / np.linalg.norm(patterns, axis=0)
    power = np.mean(np.abs(_unmix(patterns, data)) ** 2, axis=(0, 2, 3))
    return patterns[:, np.argsort(-power)]


def _unmix(patterns: Array, data: Array) -> Complex:
    """Estimate the sources with real filters, which cannot create a lag."""
    return np.einsum("rc,ectf->ertf", np.linalg.pinv(patterns), data, optimize=True)
