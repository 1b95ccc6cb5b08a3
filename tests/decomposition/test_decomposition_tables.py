"""The tables and settings that all decompositions offer."""

import numpy as np
import xarray as xr
from numpy.testing import assert_array_equal

from mne_pac.decomposition import complex_parafac2, horpca, parafac
from mne_pac.simulation import simulate_lagged_pair

VALUES = np.einsum("i,j,k", [3.0, 4, 1], [1, 2, 2, 1], [1, 2])
TENSOR = xr.DataArray(VALUES, {"seed": list("abc")}, ("seed", "target", "subject"))


def test_horpca_lists_every_entry():
    result = horpca(TENSOR, lam=0.7)
    table = result.to_data_frame()
    assert list(table) == ["seed", "target", "subject", "low_rank", "sparse"]
    assert_array_equal(table.query("seed == 'b'")["sparse"], result.sparse[1].data.flat)
    assert result.settings["lam"] == 0.7
    assert len(horpca(VALUES).to_data_frame()) == VALUES.size


def test_parafac_lists_every_loading():
    result = parafac(TENSOR, 1, random_state=0)
    seeds = result.to_data_frame().query("mode == 'seed'")
    assert seeds["label"].tolist() == list("abc")
    assert_array_equal(seeds["loading"], result.factors[0][:, 0])
    assert result.settings["rank"] == 1
    assert len(parafac(VALUES, 1).to_data_frame()) == sum(VALUES.shape)


def test_complex_parafac2_lists_its_components():
    epochs, _ = simulate_lagged_pair(n_epochs=30, power_ratio=0.9, random_state=0)
    result = complex_parafac2(epochs, 2, fmin=5, fmax=15, n_starts=1)
    assert result.to_data_frame()["peak_freq"].between(9, 11).all()
    assert result.settings["fmax"] == 15
