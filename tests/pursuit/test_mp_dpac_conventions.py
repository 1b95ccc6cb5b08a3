"""DynamicPAC answers the questions that every tested result answers."""

import numpy as np
import pytest

import mne_pac


def test_pvalues_and_significant_follow_the_table():
    raw, _ = mne_pac.simulation.simulate_dynamic_pac(random_state=0)
    dynamic = mne_pac.compute_mp_dpac(raw, random_state=0)
    table = dynamic.to_data_frame()
    np.testing.assert_array_equal(dynamic.pvalues, table.pvalue)
    np.testing.assert_array_equal(dynamic.corrected_pvalues(), table.pvalue_corrected)
    assert dynamic.significant().tolist() == [True] * 3
    assert not dynamic.significant(0.001).any()
    with pytest.raises(ValueError, match="correction must be"):
        dynamic.corrected_pvalues("fdr")
