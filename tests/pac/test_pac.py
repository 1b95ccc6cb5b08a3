"""The labelled comodulogram."""

import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from coupled_signals import (
    SFREQ,
    as_epochs,
    as_raw,
    coupled,
    directed,
    noise,
    slow_and_fast,
)
from scipy import stats

import mne_pac
from mne_pac import compute_pac


@pytest.fixture(scope="module")
def pac():
    raw = as_raw(directed(), ["slow", "<b>fast</b>", "noise"])
    options = {"indices": "all", "n_surrogates": 100, "random_state": 0}
    return compute_pac(raw, [6, 12], [60, 100, 140], **options)


def test_only_the_planted_direction_is_high_and_is_labelled_so(pac):
    table = pac.to_data_frame()
    (edge,) = table.query("pvalue_corrected < 0.05").itertuples(index=False)
    assert edge[:4] == ("slow", "<b>fast</b>", 6, 60)
    assert tuple(pac.get_peak()) == edge
    assert pac.xarray.sel(connection="slow → <b>fast</b>").max() == edge.strength
    np.testing.assert_array_equal(pac.indices, np.divmod(np.arange(9), 3))
    np.testing.assert_array_equal(table.pvalue, pac.pvalues.ravel())


def test_the_peak_of_one_connection(pac):
    assert pac.get_peak("noise").strength == pac.get_data()[8].max()
    assert pac.get_peak(3).phase_channel == "<b>fast</b>"
    with pytest.raises(ValueError, match="No connection is 'Cz'"):
        pac.get_peak("Cz")


def test_it_records_what_was_used(pac):
    assert pac.settings["seconds"] == 18
    assert pac.settings["version"] == mne_pac.__version__
    np.testing.assert_array_equal(pac.xarray.amp_width, [[16] * 3, [28] * 3])
    assert "ndpac (hilbert)" in repr(pac)
    assert "100 (shift)" in pac._repr_html_()


def test_amplitude_by_phase_follows_the_envelope():
    pac = compute_pac(sum(slow_and_fast(at=1, depth=0.5)), [6], [60], sfreq=SFREQ)
    profile = pac.amplitude_by_phase.squeeze()
    np.testing.assert_allclose(profile, 1 + 0.5 * np.cos(profile.phase - 1), atol=0.03)


def test_entropy_is_low_for_a_sharp_peak():
    pac = compute_pac(np.stack([coupled(), noise()]), sfreq=SFREQ, method="tort")
    expected = stats.entropy(pac.get_data().reshape(2, -1), base=2, axis=1)
    np.testing.assert_allclose(pac.entropy(), expected)
    assert expected[0] < expected[1] - 2


def test_conversion_to_mne_connectivity(pac):
    con = pac.to_connectivity()
    assert type(con) is mne_connectivity.SpectralConnectivity
    dense = con.get_data("dense")
    seed, target, cell = np.unravel_index(dense.argmax(), dense.shape)
    assert (seed, target, con.freqs[cell], con.attrs["amp_freqs"][cell]) == (
        0,
        1,
        6,
        60,
    )


def test_epochs_keep_their_metadata_in_mne_connectivity():
    epochs = as_epochs(directed((4, 1000)), metadata=pd.DataFrame({"rt": [1, 2, 3, 4]}))
    pac = compute_pac(epochs, [6], [60, 100], average=None)
    con = pac.to_connectivity()
    np.testing.assert_array_equal(con.get_data("raveled"), pac.get_data()[:, :, 0])
    assert con.metadata.rt.tolist() == [1, 2, 3, 4]
