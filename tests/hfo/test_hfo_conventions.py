"""The HFO results answer the questions that every tested result answers."""

import numpy as np
import pytest

import mne_pac
from mne_pac.simulation import simulate_hfo

BANDS = {"phase_band": (3, 5), "amp_band": (105, 135)}


@pytest.fixture(scope="module")
def raw():
    return simulate_hfo(n_channels=3, duration=60, sfreq=400, snr=3, random_state=0)[0]


@pytest.mark.parametrize("scanned", [False, True])
def test_corrected_pvalues_and_significant_follow_the_table(raw, scanned):
    if scanned:
        result = mne_pac.scan_hfo_coupling(raw, amp_band=(105, 135), correction="holm")
    else:
        result = mne_pac.compute_hfo_coupling(raw, **BANDS, correction="holm")
        np.testing.assert_equal(result.pvalues, result.corrected_pvalues(None))
    table = result.to_data_frame()
    np.testing.assert_array_equal(result.corrected_pvalues(), table.pvalue_corrected)
    np.testing.assert_array_equal(result.corrected_pvalues(None), table.pvalue)
    assert result.significant().tolist() == [True, False, False]
    expected = {"amp_band": (105, 135), "correction": "holm", "n_surrogates": 1000}
    assert {key: result.settings[key] for key in expected} == expected
    assert 50 < result.settings["seconds"] < 60
    with pytest.raises(ValueError, match="correction must be"):
        result.corrected_pvalues("cluster")


def test_without_surrogates_only_the_circular_tests_have_pvalues(raw):
    result = mne_pac.compute_hfo_coupling(raw, **BANDS, n_surrogates=0)
    assert result.pvalues is None
    assert np.isfinite(result.corrected_pvalues(test="rayleigh")).all()
    with pytest.raises(ValueError, match="needs surrogates"):
        result.corrected_pvalues()
