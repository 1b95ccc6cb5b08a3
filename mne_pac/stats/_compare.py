"""Differences between two conditions or two groups."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import check_option
from .._inference.designs import Design, Paired, Unpaired
from .._inference.ranks import rank_sum_test, ranks, signed_rank_test, signed_ranks
from .._inputs.merging import line_up, warn_if_unequal
from .._typing import RandomState, Real, Verbose
from ._contrast import Contrast
from ._group_test import Inference, Outcome, cells_to_test
from ._subjects import as_subjects, dropped_epochs, in_order_of, independent


@mne.verbose
def compare(
    a: Any,
    b: Any,
    *,
    paired: bool = True,
    test: str = "permutation",
    correction: str | None = "maxstat",
    tail: int = 0,
    n_permutations: int = 1000,
    info: mne.Info | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Contrast:
    """Test where coupling differs between two conditions, or two groups.

    Parameters
    ----------
    a, b : list | dict | xarray.DataArray
        A result for each subject: :class:`~mne_pac.PAC`,
        :class:`~mne_pac.PACConnectivity`, a container of mne-connectivity, or a
        ``DataArray``. Or one tensor with a ``subject`` dimension, such as HoRPCA's
        sparse part. Or one ``PAC`` with a value for each epoch, to compare epochs;
        of epochs that overlap, only some that share no samples are used.
        Channels are matched by name. Each cell, that is, each combination of channels,
        frequencies and time, is tested on the subjects that have it.
    paired : bool
        Whether the same subjects are in both: in the same order, or under the same
        labels in a dict or a tensor.
    test : "permutation" | "wilcoxon" | "ranksum"
        A permutation test of t (Welch's t for two groups), the Wilcoxon signed-rank
        test for paired data, or the rank-sum test for two groups.
    correction : str | None
        The correction for multiple comparisons: ``"maxstat"``, ``"cluster"``,
        ``"fdr"``, ``"fdr_by"``, ``"holm"``, ``"bonferroni"`` or None.
    tail : 0 | 1 | -1
        Test for any difference, for ``a > b``, or for ``a < b``.
    n_permutations : int
        The number of permutations. If fewer are possible, all of them are used.
    info : mne.Info | None
        The channels' positions, for clusters and figures, if the results have none.
    random_state : int | numpy.random.Generator | None
        Seeds the permutations.
    n_jobs : int | None
        The number of cores for the permutations.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    contrast : Contrast
        The mean of ``a`` minus that of ``b``, with its p-values.

    See Also
    --------
    correlate
    equalize_epochs

    Notes
    -----
    A cell needs three complete pairs, or two subjects in each group. Every index is
    biased upward on little data, so give both sides equally much. See
    :ref:`contrasts`.

    Examples
    --------
    >>> import mne_pac
    >>> def measure(depth, seed):
    ...     raw, _ = mne_pac.simulation.simulate_pac(depth=depth, random_state=seed)
    ...     return mne_pac.compute_pac(raw, [6], [60], verbose=False)
    >>> task = [measure(0.8, seed) for seed in range(6)]
    >>> rest = [measure(0.2, seed) for seed in range(6)]
    >>> mne_pac.stats.compare(task, rest).to_data_frame().pvalue.tolist()
    [0.03125]
    """
    check_option("paired", paired, (True, False))
    check_option("test", test, ("permutation", "wilcoxon", "ranksum"))
    if test == ("ranksum" if paired else "wilcoxon"):
        raise ValueError(
            f"test={test!r} does not suit paired={paired}. Use test='wilcoxon' with "
            "paired=True, or test='ranksum' with paired=False."
        )
    inference = Inference(
        correction=correction,
        tail=tail,
        n_permutations=n_permutations,
        random_state=random_state,
        n_jobs=n_jobs,
    )
    first, second = as_subjects(a, "a"), as_subjects(b, "b")
    n_given = len(first)
    if paired:
        lost = dropped_epochs(a), dropped_epochs(b)
        if len(first) + len(lost[0]) == len(second) + len(lost[1]):
            # An epoch that one side has dropped leaves its partner alone.
            first = [own for own in first if own.label not in lost[1]]
            second = [own for own in second if own.label not in lost[0]]
        second = in_order_of(first, second)
        kept = [independent(first, second)] * 2
    else:
        kept = [independent(first), independent(second)]
    first, second = [first[i] for i in kept[0]], [second[i] for i in kept[1]]
    group = line_up(first + second, info)
    warn_if_unequal(first, second)
    values, n_first = group.values, len(first)

    if paired:
        differences = values[:n_first] - values[n_first:]
        tested = cells_to_test(group, _count(differences) >= 3, "three pairs")
        design, outcome = _paired(differences[:, tested], test, tail)
    else:
        enough = np.minimum(_count(values[:n_first]), _count(values[n_first:])) >= 2
        tested = cells_to_test(group, enough, "two subjects of each group")
        design, outcome = _unpaired(values[:, tested], n_first, test, tail)
    settings = {
        "test": test,
        "design": "paired" if paired else "unpaired",
        "group_sizes": [n_first] if paired else [n_first, len(second)],
    }
    contrast = inference.contrast(design, outcome, group, tested, settings)
    numbers = np.concatenate([kept[0], kept[1] + (0 if paired else n_given)])
    sides = ["a"] * n_first + ["b"] * len(second)
    return contrast._keeping(values, pd.DataFrame({"subject": numbers, "side": sides}))


def _count(values: Real) -> Any:
    return np.count_nonzero(~np.isnan(values), axis=0)


def _paired(differences: Real, test: str, tail: int) -> tuple[Design, Outcome]:
    signs, effect = np.ones(len(differences)), np.nanmean(differences, axis=0)
    if test == "permutation":
        design = Paired(differences, signs)
        return design, Outcome("difference", effect, design.t(signs))
    signed = signed_ranks(differences)
    outcome = Outcome("difference", effect, *signed_rank_test(signed, tail))
    return Paired(signed, signs), outcome


def _unpaired(
    values: Real, n_first: int, test: str, tail: int
) -> tuple[Design, Outcome]:
    groups = (np.arange(len(values)) < n_first).astype(float)
    effect = np.nanmean(values[:n_first], axis=0) - np.nanmean(values[n_first:], axis=0)
    if test == "permutation":
        design = Unpaired(values, groups)
        return design, Outcome("difference", effect, design.t(groups))
    ranked = ranks(values)
    outcome = Outcome("difference", effect, *rank_sum_test(ranked, n_first, tail))
    return Unpaired(ranked, groups), outcome
