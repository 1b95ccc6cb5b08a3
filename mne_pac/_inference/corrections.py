"""Corrections for multiple comparisons that need only the p-values."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_option
from .._typing import Real

CORRECTIONS = ("fdr", "fdr_by", "holm", "bonferroni", None)


def divides_alpha(correction: str | None, pvalues: Real, floor: float) -> bool:
    """Tell whether a correction needs p-values under alpha over the number of tests.

    FDR can pass on many small p-values together, so it counts only if one is at the
    ``floor``, the smallest that the test can give.
    """
    by_rate = correction in ("fdr", "fdr_by") and (pvalues <= 1.001 * floor).any()
    return bool(by_rate) or correction in ("holm", "bonferroni")


def correct_pvalues(pvalues: ArrayLike, correction: str | None) -> Real:
    """Adjust p-values of any shape. A NaN stays NaN and does not count as a test."""
    check_option("correction", correction, CORRECTIONS)
    corrected = np.asarray(pvalues).astype(np.float64)  # np.array may not copy a Series
    tested = ~np.isnan(corrected)
    family = corrected[tested]
    if correction is None or not family.size:
        return corrected
    if correction == "bonferroni":
        family *= family.size
    elif correction == "holm":
        order = np.argsort(family)
        remaining = np.arange(family.size, 0, -1)
        family[order] = np.maximum.accumulate(family[order] * remaining)
    else:
        from scipy.stats import false_discovery_control  # slow to import

        method = "bh" if correction == "fdr" else "by"
        family = false_discovery_control(family, method=method)
    corrected[tested] = np.minimum(family, 1)
    return corrected
