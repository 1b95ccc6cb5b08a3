"""Correlation of coupling with a covariate, across subjects."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import check_option, listing, logger
from .._inference.designs import Correlated
from .._inference.ranks import ranks, spearman
from .._inputs.merging import Subject, line_up, warn_if_unequal
from .._typing import RandomState, Real, Verbose
from ._contrast import Contrast
from ._group_test import Inference, Outcome, cells_to_test
from ._subjects import as_subjects, dropped_epochs, independent


@mne.verbose
def correlate(
    results: Any,
    covariate: ArrayLike | Mapping[Any, float],
    *,
    method: str = "spearman",
    correction: str | None = "maxstat",
    tail: int = 0,
    n_permutations: int = 1000,
    info: mne.Info | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Contrast:
    """Test where coupling follows a covariate, such as age or a score.

    Parameters
    ----------
    results : list | dict | xarray.DataArray
        A result for each subject, as in :func:`compare`.
    covariate : array, shape (n_subjects,) | dict | pandas.Series
        A number for each subject, in their order; NaN leaves a subject out. A dict,
        or a Series indexed by the subjects' labels, is matched by label. For
        single epochs, it may include those that the result has dropped.
    method : "spearman" | "pearson"
        The correlation of ranks, or of values.
    tail : 0 | 1 | -1
        Test for any correlation, a positive one, or a negative one.
    correction, n_permutations, info, random_state, n_jobs, verbose : optional
        As in :func:`compare`. A permutation shuffles the covariate.

    Returns
    -------
    contrast : Contrast
        The correlation in each cell that four subjects or more have, with its p-values.

    Examples
    --------
    >>> import mne_pac
    >>> scores = [0.0, 0.1, 0.2, 0.4, 0.6, 0.9]
    >>> results = []
    >>> for score in scores:
    ...     raw, _ = mne_pac.simulation.simulate_pac(depth=score, random_state=0)
    ...     results.append(mne_pac.compute_pac(raw, [6], [60], verbose=False))
    >>> contrast = mne_pac.stats.correlate(results, scores, random_state=0)
    >>> bool(contrast.significant().all())
    True
    """
    check_option("method", method, ("spearman", "pearson"))
    inference = Inference(
        correction=correction,
        tail=tail,
        n_permutations=n_permutations,
        random_state=random_state,
        n_jobs=n_jobs,
    )
    subjects = as_subjects(results, "results")
    scores = _one_for_each(covariate, subjects, dropped_epochs(results))
    known = ~np.isnan(scores)
    if not known.all():
        logger.info(f"Leaving out {np.sum(~known)} subject(s) without a covariate.")
    kept = np.flatnonzero(known)
    kept = kept[independent([subjects[index] for index in kept])]
    subjects = [subjects[index] for index in kept]
    group, scores = line_up(subjects, info), scores[kept]
    warn_if_unequal(subjects)
    enough = np.sum(~np.isnan(group.values), axis=0) >= 4
    tested = cells_to_test(group, enough, "four subjects")
    values = group.values[:, tested]
    if method == "pearson":
        design = Correlated(values, scores)
        effect = design.r(scores)
    else:
        design = Correlated(ranks(values), ranks(scores))
        effect = spearman(values, scores)
    outcome = Outcome("correlation", effect, design.t(design.labels))
    settings = {"test": method, "design": "covariate", "group_sizes": [len(subjects)]}
    contrast = inference.contrast(design, outcome, group, tested, settings)
    rows = pd.DataFrame({"subject": kept, "covariate": scores})
    return contrast._keeping(group.values, rows)


def _one_for_each(covariate: Any, subjects: list[Subject], dropped: list[int]) -> Real:
    labels = [subject.label for subject in subjects]
    if isinstance(covariate, Mapping) or (
        isinstance(covariate, pd.Series)
        and subjects[0].labelled
        and not isinstance(covariate.index, pd.RangeIndex)
    ):
        if missing := [label for label in labels if label not in covariate]:
            raise ValueError(
                f"covariate lacks the subject(s) {listing(missing)}. Add them, as NaN "
                "if the value is unknown."
            )
        covariate = [covariate[label] for label in labels]
    try:
        scores = np.array(covariate, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            "covariate must hold numbers. For groups, use compare."
        ) from None
    if dropped and scores.shape == (len(subjects) + len(dropped),):
        scores = np.delete(scores, dropped)
    if scores.shape != (len(subjects),) or np.isinf(scores).any():
        raise ValueError(
            f"covariate needs one finite number or NaN for each of the {len(subjects)} "
            f"subjects, and has shape {scores.shape}."
        )
    if len(np.unique(scores[~np.isnan(scores)])) < 2:
        raise ValueError(
            "covariate is NaN or the same for all subjects, so nothing can follow it. "
            "Give at least two different values."
        )
    return scores
