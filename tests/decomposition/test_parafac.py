import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from network_data import low_rank
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from tensorly import cp_to_tensor
from tensorly.decomposition import non_negative_parafac_hals

from mne_pac import read_pac
from mne_pac.decomposition import parafac

SHAPE = (16, 14, 4, 8)


def noisy(rank, shape=SHAPE):
    tensor, factors = low_rank(shape, rank)
    noise = np.random.default_rng(1).standard_normal(shape)
    return tensor + 0.1 * noise * norm(tensor) / norm(noise), factors


def congruence(result, factors):
    """Match each planted component, and give the worst product of cosines."""
    pairs = zip(result.factors, factors, strict=True)
    cosines = [found.T @ true / norm(true, axis=0) for found, true in pairs]
    return np.prod(cosines, axis=0).max(axis=0).min()


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_diffit_finds_the_rank_and_the_factors(rank):
    tensor, factors = noisy(rank)
    result = parafac(tensor, max_rank=5, random_state=0)
    assert result.rank == rank
    assert congruence(result, factors) > 0.98
    assert result.explained_variance == pytest.approx(0.99, abs=0.002)
    assert len(result.fit_by_rank) == 6
    assert (np.diff(result.weights) <= 0).all()
    assert min(factor.min() for factor in result.factors) >= 0


def test_diffit_finds_only_the_mean_in_noise():
    noise = np.random.default_rng(0).random(SHAPE)
    assert parafac(noise, max_rank=4, random_state=0).rank == 1


@pytest.mark.parametrize("shape", [(12, 9), (10, 9, 8), (6, 5, 4, 4, 3)])
def test_agrees_with_tensorly(shape):
    tensor, _ = noisy(2, shape)
    model = non_negative_parafac_hals(tensor, 2, n_iter_max=150, tol=1e-9)
    fit = parafac(tensor, 2, random_state=0).to_tensor()
    assert norm(fit - cp_to_tensor(model)) < 2e-3 * norm(tensor)


def test_missing_entries_are_predicted_and_left_out_of_the_fit():
    tensor, factors = noisy(3)
    missing = np.random.default_rng(2).random(SHAPE) < 0.3
    tensor[missing] = np.nan
    result = parafac(tensor, 3, random_state=0)
    assert congruence(result, factors) > 0.98
    fit, truth = result.to_tensor(), low_rank(SHAPE, 3)[0]
    assert norm((fit - truth)[missing]) < 0.03 * norm(truth[missing])
    unexplained = np.nansum((tensor - fit) ** 2) / np.nansum(tensor**2)
    assert result.explained_variance == pytest.approx(1 - unexplained)


def test_a_slice_that_is_all_missing_has_no_loading():
    tensor, _ = noisy(2)
    tensor[3] = np.nan
    loadings = parafac(tensor, 2, random_state=0).factors[0]
    assert_array_equal(np.isnan(loadings).any(axis=1), np.arange(16) == 3)


def test_core_consistency_follows_its_formula_and_falls_past_the_rank():
    tensor, _ = noisy(2, (10, 9, 8))
    right, over = (parafac(tensor, rank, random_state=0) for rank in (2, 4))
    a, b, c = (factor * over.weights ** (1 / 3) for factor in over.factors)
    core = np.linalg.lstsq(np.kron(np.kron(a, b), c), tensor.ravel())[0]
    core[:: 1 + 4 + 16] -= 1
    assert over.core_consistency == pytest.approx(100 * (1 - core @ core / 4))
    assert over.core_consistency < 80 < 99 < right.core_consistency


@given(st.integers(-13, 6))
def test_ignores_scale(exponent):
    tensor, _ = noisy(2, (6, 5, 4))
    plain, scaled = (
        parafac(scale * tensor, 2, n_starts=1, random_state=0).to_tensor() / scale
        for scale in (1, 10.0**exponent)
    )
    assert_allclose(scaled, plain, atol=1e-6)


def test_keeps_labels_through_a_file(tmp_path):
    coords = {"a": list("abcdef"), "b": np.arange(5.0), "c": np.arange(4)}
    tensor = xr.DataArray(low_rank((6, 5, 4), 2)[0], coords)
    result = parafac(tensor, 2, random_state=0)
    result.save(tmp_path / "model.h5")
    again = read_pac(tmp_path / "model.h5")
    xr.testing.assert_identical(again.to_tensor(), result.to_tensor())
    xr.testing.assert_allclose(again.to_tensor(), tensor, atol=0.01)
    assert repr(again) == repr(result)


def test_warns_when_cut_short():
    with pytest.warns(RuntimeWarning, match="did not converge in 2"):
        assert not parafac(noisy(3)[0], 3, max_iter=2, random_state=0).converged


@pytest.mark.parametrize(
    ("tensor", "options", "match"),
    [
        (np.ones((2, 3, 9)), {"rank": 7}, r"largest rank .* is 6"),
        (np.ones((2, 3)), {"rank": 0}, "rank"),
        (np.ones((2, 3)), {"rank": "difit"}, "diffit"),
        (np.ones((2, 3)), {"rank": 1, "max_rank": 2}, "only applies"),
        (np.ones((2, 3)), {"n_starts": 0}, "n_starts"),
        (np.zeros((2, 3)), {}, "zero"),
        (-np.ones((2, 3)), {}, "negative"),
    ],
)
def test_refuses(tensor, options, match):
    with pytest.raises(ValueError, match=match):
        parafac(tensor, **options)
