"""Equal epoch counts, without throwing epochs away."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import mne
import numpy as np

from .._checks import as_rng, check_count, logger
from .._inputs.epochs import good_epochs, without_broken
from .._parallel import run_tasks
from .._typing import Positions, RandomState, Verbose
from ._grand_average import grand_average


@mne.verbose
def equalize_epochs(
    conditions: Sequence[Any] | Mapping[Any, Any],
    function: Callable[[Any], Any],
    *,
    n_epochs: int | None = None,
    n_repeats: int = 10,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Any:
    """Estimate coupling on equally many epochs of each condition, by subsampling.

    Every index is biased upward on few epochs, so a rare condition seems the more
    coupled. Here a condition with more epochs is estimated on several random subsets,
    and the estimates are averaged: the bias is then equal, and all epochs contribute.

    Parameters
    ----------
    conditions : list | dict
        Epochs, or arrays with epochs first: one subject's conditions, or all of them.
    function : callable
        Takes a subset and returns a result that :func:`~mne_pac.grand_average` accepts,
        such as ``functools.partial(pac_connectivity, n_surrogates=0)``.
    n_epochs : int | None
        The size of a subset. None is the smallest condition's.
    n_repeats : int
        The number of subsets of a condition that has more epochs than that.
    random_state : int | numpy.random.Generator | None
        Seeds the subsets.
    n_jobs : int | None
        The number of subsets that run at once.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    results : list | dict
        The mean result of each condition, without surrogate tests.

    Notes
    -----
    A mean over subsets is less skewed than one estimate, which can make a test over
    very many cells liberal. With ``n_repeats=1`` it is exact. See :ref:`contrasts`.

    Examples
    --------
    >>> from functools import partial
    >>> import mne
    >>> import mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_pac(random_state=0)
    >>> epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose=False)
    >>> measure = partial(mne_pac.compute_pac, phase_freqs=[6], amp_freqs=[60])
    >>> errors, hits = mne_pac.stats.equalize_epochs(
    ...     [epochs[:3], epochs[3:]], measure, n_repeats=2, verbose=False
    ... )
    >>> errors.settings["n_epochs"], hits.settings["n_epochs"]
    (3, 3)
    """
    if not isinstance(conditions, Mapping | Sequence) or not conditions:
        raise TypeError("conditions must be a list of Epochs, such as [errors, hits].")
    if not callable(function):
        raise TypeError(
            "function must take Epochs and return a result, as compute_pac does."
        )
    listed = conditions.values() if isinstance(conditions, Mapping) else conditions
    given = [_countable(epochs) for epochs in listed]
    fewest = min(len(epochs) for epochs in given)
    size = check_count("n_epochs", fewest if n_epochs is None else n_epochs, 1)
    if size > fewest:
        raise ValueError(
            f"n_epochs={size} is too many: one condition has only {fewest}."
        )
    n_repeats, rng = check_count("n_repeats", n_repeats, 1), as_rng(random_state)
    logger.info(f"Using subsets of {size} epochs.")

    means = []
    for epochs in given:
        count = n_repeats if len(epochs) > size else 1
        tasks = (
            (epochs[subset],) for subset in _subsets(len(epochs), size, count, rng)
        )
        results = run_tasks(
            function, tasks, n_tasks=count, n_jobs=n_jobs, label="Subsets"
        )
        means.append(grand_average(results))
    if isinstance(conditions, Mapping):
        return dict(zip(conditions, means, strict=True))
    return means


def _countable(epochs: Any) -> Any:
    if isinstance(epochs, mne.BaseEpochs):
        return without_broken(good_epochs(epochs))[0]
    if isinstance(epochs, np.ndarray) and epochs.ndim == 3:
        return epochs
    raise TypeError(
        "A condition must be Epochs or an array (n_epochs, n_channels, n_times), got "
        f"{type(epochs).__name__}."
    )


def _subsets(
    n_epochs: int, size: int, count: int, rng: np.random.Generator
) -> Iterator[Positions]:
    """Draw subsets that favour the epochs used least, so that all weigh the same."""
    uses = np.zeros(n_epochs)
    for _ in range(count):
        subset = np.sort(np.argsort(uses + rng.random(n_epochs))[:size])
        uses[subset] += 1
        yield subset
