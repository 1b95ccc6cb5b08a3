import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from network_data import low_rank
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from tensorly.decomposition import robust_pca

from mne_pac import read_pac
from mne_pac.decomposition import horpca
from mne_pac.decomposition._horpca import solver

BACKGROUND, _ = low_rank((20, 20, 20), 2)
OUTLIERS = np.random.default_rng(1).choice(
    [0, 1, -1], BACKGROUND.shape, p=[0.96, 0.02, 0.02]
)
TENSOR = BACKGROUND + OUTLIERS
NOISY = TENSOR[:10, :9, :8] + np.random.default_rng(2).normal(0, 0.05, (10, 9, 8))


def test_recovers_both_parts():
    result = horpca(TENSOR)
    assert result.converged
    assert_allclose(result.low_rank, BACKGROUND, atol=1e-4)
    assert_allclose(result.sparse, OUTLIERS, atol=1e-4)
    assert_allclose(result.low_rank + result.sparse, TENSOR, atol=1e-12)


def test_background_alone_has_no_sparse_part():
    assert not horpca(BACKGROUND, lam=0.5).sparse.any()
    assert not horpca(np.zeros((3, 4, 5))).sparse.any()


@pytest.mark.parametrize("shape", [(10, 9, 8), (10, 9, 2, 4), (90, 8)])
def test_agrees_with_tensorly(shape):
    tensor = NOISY.reshape(shape)
    slowly = {"mu_init": 0.1, "learning_rate": 1.01, "n_iter_max": 5000, "verbose": 0}
    expected = robust_pca(tensor, reg_E=max(shape) ** -0.5, tol=1e-7, **slowly)[1]
    assert norm(horpca(tensor).sparse - expected) < 1e-4 * norm(expected)


@pytest.mark.parametrize("n_kept", [0, 2, 30])
@pytest.mark.parametrize(
    ("shape", "mode"),
    [((40, 5, 36), 0), ((3, 40, 36), 1), ((6, 7, 36), 2), ((36, 99), 1)],
)
def test_an_update_lowers_the_singular_values(shape, mode, n_kept):
    tensor, found = np.random.default_rng(0).standard_normal(shape), np.empty(shape)
    moved = np.moveaxis(tensor, mode, 0)
    left, sizes, right = np.linalg.svd(moved.reshape(len(moved), -1), False)
    step = 1.001 * sizes[n_kept]
    lowered = (left * np.maximum(sizes - step, 0) @ right).reshape(moved.shape)
    solver._lower(tensor, mode, step, out=found)
    expected = solver._RELAXATION * np.moveaxis(lowered, 0, mode) - tensor
    assert_allclose(found, expected, atol=1e-10)


def test_outliers_of_every_size_are_found_in_few_iterations():
    background, _ = low_rank((40, 40, 40), 3)
    rng = np.random.default_rng(0)
    outliers = (rng.random(background.shape) < 0.05) * rng.random(background.shape)
    result = horpca(background + outliers, max_iter=60)
    assert_allclose(result.sparse, outliers, atol=1e-5)


def test_three_runs_of_one_band_pair_converge_well_within_the_limit():
    tensor = np.random.default_rng(0).rayleigh(size=(24, 24, 1, 3))
    assert horpca(tensor, max_iter=600).converged


@given(st.integers(-13, 6), st.permutations(range(3)))
def test_ignores_scale_and_order_of_modes(exponent, order):
    scale = 10.0**exponent
    sparse = horpca(scale * NOISY.transpose(order)).sparse / scale
    assert_allclose(sparse, horpca(NOISY).sparse.transpose(order), atol=1e-8)


def test_missing_entries_are_predicted_and_not_taken_for_zeros():
    missing = np.random.default_rng(3).random(TENSOR.shape) < 0.1
    result = horpca(np.where(missing, np.nan, TENSOR))
    assert_array_equal(np.isnan(result.sparse), missing)
    assert_allclose(result.low_rank, BACKGROUND, atol=1e-3)
    assert_array_equal(horpca(np.ma.array(TENSOR, mask=missing)).sparse, result.sparse)


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_takes_read_only_arrays_of_any_real_type(dtype):
    whole = np.round(100 * NOISY)
    tensor = whole.astype(dtype)
    tensor.flags.writeable = False
    assert_array_equal(horpca(tensor).sparse, horpca(whole).sparse)


def test_larger_lam_leaves_fewer_entries():
    counts = [np.count_nonzero(horpca(NOISY, lam=lam).sparse) for lam in (0.2, 0.6, 5)]
    assert counts[0] > counts[1] > counts[2] == 0


def test_long_tensor_takes_little_memory_and_warns_when_cut_short():
    tensor = np.random.default_rng(0).random((20, 20, 5000))
    tracemalloc.start()
    with pytest.warns(RuntimeWarning, match="did not converge in 5"):
        result = horpca(tensor, max_iter=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * tensor.nbytes
    assert (result.n_iter, result.converged) == (5, False)


def test_keeps_labels_through_a_file(tmp_path):
    coords = {"a": list("abcdefghij"), "b": np.arange(9.0), "c": np.arange(8)}
    result = horpca(xr.DataArray(NOISY, coords))
    result.save(tmp_path / "parts.h5")
    again = read_pac(tmp_path / "parts.h5")
    xr.testing.assert_identical(again.sparse, result.sparse)
    xr.testing.assert_equal(
        again.low_rank, xr.DataArray(horpca(NOISY).low_rank, coords)
    )
    assert repr(again) == repr(result)


@pytest.mark.parametrize(
    ("tensor", "options", "error", "match"),
    [
        (np.ones(5), {}, ValueError, "two or more modes"),
        (np.ones((0, 3)), {}, ValueError, "none empty"),
        (1j * NOISY, {}, TypeError, "real numbers"),
        ([[1, np.inf], [0, 1]], {}, ValueError, r"infinite at \(0, 1\)"),
        (np.full((2, 2), np.nan), {}, ValueError, "Every entry"),
        (np.broadcast_to(1.0, (10**5,) * 3), {}, MemoryError, "Select a part"),
        (NOISY, {"lam": 0}, ValueError, "lam"),
        (NOISY, {"max_iter": 0}, ValueError, "max_iter"),
    ],
)
def test_refuses(tensor, options, error, match):
    with pytest.raises(error, match=match):
        horpca(tensor, **options)
