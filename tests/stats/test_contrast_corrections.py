"""Other corrections of a contrast that has been computed."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from mne_pac.stats import compare


@pytest.mark.parametrize("undirected", [False, True])
def test_a_later_correction_equals_that_of_a_new_test(undirected):
    values = np.random.default_rng(0).normal(size=(2, 9, 3, 3))
    values[0, :, 1, 0] += 4
    if undirected:
        values += values.swapaxes(2, 3)
    a, b = (xr.DataArray(side, dims=["subject", "seed", "target"]) for side in values)
    contrast, holm = compare(a, b), compare(a, b, correction="holm")
    assert_array_equal(contrast.corrected_pvalues(), contrast.pvalues_corrected)
    assert_array_equal(contrast.corrected_pvalues(None), contrast.pvalues)
    assert_array_equal(contrast.corrected_pvalues("holm"), holm.pvalues_corrected)
    assert contrast.significant(correction="holm")[1, 0]
    with pytest.raises(ValueError, match="needs the permutations"):
        contrast.significant(correction="cluster")
