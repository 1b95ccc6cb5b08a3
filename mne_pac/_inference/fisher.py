"""A group's test of coupling, from each subject's surrogate test."""

import numpy as np
from scipy import special

from .._typing import Array, Real
from .null import NullTest

_TINY = np.finfo(float).tiny


def extend_tail(null: NullTest, observed: Array) -> Real:
    """Lower the rank p-values that are at their floor, by a tail fitted to surrogates.

    The tail is a gamma distribution's, with the surrogates' mean and deviation, and at
    its heaviest exponential, like that of a squared vector length. The deviation is
    raised by about two standard errors, as a tail fitted to few draws is uncertain.
    """
    pvalues = np.array(null.pvalues, np.float64)
    fitted = (pvalues < 1.5 / (1 + null.n_surrogates)) & (null.std > 0)
    mean = null.mean[fitted]
    std = null.std[fitted] * (1 + 2 / np.sqrt(null.n_surrogates))
    root_shape = np.maximum(mean / std, 1)
    reach = root_shape + (observed[fitted] - mean) / std
    tail = special.gammaincc(root_shape**2, root_shape * reach)
    pvalues[fitted] = np.clip(tail, _TINY, pvalues[fitted])
    return pvalues


class FisherTest:
    """Fisher's combination of the p-values on a last axis, leaving out what is NaN.

    SciPy's function gives the same, but takes 100 times as long when there are NaN.
    """

    def __init__(self, pvalues: Array) -> None:
        self._counts = np.count_nonzero(~np.isnan(pvalues), axis=-1)
        # Summed from the largest down, one pass serves every number that is left out.
        self._evidence = np.nancumsum(-np.log(np.sort(pvalues)[..., ::-1]), axis=-1)

    def pvalues(self, at_least: int = 1) -> Real:
        """Test that so many have an effect, without the ``at_least - 1`` smallest.

        This is the partial conjunction of Benjamini and Heller (2008).
        """
        counts, evidence = self._counts - at_least + 1, self._evidence[..., -at_least]
        combined = special.gammaincc(np.maximum(counts, 1), evidence)
        return np.where(counts > 0, np.maximum(combined, _TINY), np.nan)
