"""What must not change a result: scale, channel order, tiling and n_jobs."""

from unittest.mock import patch

import numpy as np
from coupled_signals import ENVELOPE_METHODS, MODES, SFREQ, as_epochs, directed
from hypothesis import given
from hypothesis import strategies as st

from mne_pac import compute_pac, pac_connectivity
from mne_pac._coupling import tiles

DATA = directed((12, 750))
methods, modes = st.sampled_from(ENVELOPE_METHODS), st.sampled_from(MODES)
surrogate_names = st.sampled_from(["epochs", "shift", "blocks"])


def analyse(data, **options):
    options = {"indices": "all", "n_surrogates": 30, "random_state": 0} | options
    return compute_pac(data, [4, 6, 9], [60, 90], sfreq=SFREQ, **options)


@given(methods, modes, st.lists(st.integers(-14, 6), min_size=3, max_size=3))
def test_scale(method, mode, exponents):
    scales = 10.0 ** np.array(exponents)[:, np.newaxis]
    plain, scaled = (
        analyse(x, method=method, mode=mode) for x in (DATA, DATA * scales)
    )
    np.testing.assert_allclose(scaled.zscores, plain.zscores, rtol=0.02, atol=0.02)


@given(st.permutations("ABC"), modes, st.booleans())
def test_channel_order(order, mode, whiten):
    plain, shuffled = (
        pac_connectivity(
            as_epochs(DATA), picks=picks, mode=mode, whiten=whiten, random_state=0
        )
        for picks in (None, order)
    )
    back = np.ix_(np.argsort(order), np.argsort(order))
    np.testing.assert_allclose(shuffled.get_data()[back], plain.get_data(), atol=1e-5)
    np.testing.assert_allclose(shuffled.zscores[back], plain.zscores, atol=1e-2)


@given(methods, surrogate_names, st.integers(1, 2))
def test_tiling(method, surrogate, most):
    whole = analyse(DATA, method=method, surrogate=surrogate)
    with patch.object(tiles, "_MOST_CHANNELS", most):
        tiled = analyse(DATA, method=method, surrogate=surrogate)
    np.testing.assert_allclose(tiled.get_data(), whole.get_data(), atol=1e-5)
    for correction in (None, "maxstat", "cluster"):
        pvalues = (pac.corrected_pvalues(correction) for pac in (tiled, whole))
        np.testing.assert_allclose(*pvalues, atol=1.1 / 31)


@given(methods, st.lists(st.integers(0, 8), min_size=1, max_size=6, unique=True))
def test_a_subset_of_pairs(method, chosen):
    whole = analyse(DATA, method=method)
    subset = analyse(DATA, method=method, indices=np.divmod(chosen, 3))
    np.testing.assert_allclose(subset.get_data(), whole.get_data()[chosen], atol=1e-5)
    np.testing.assert_allclose(subset.zscores, whole.zscores[chosen], 1e-3, 1e-2)


@given(methods, surrogate_names, st.integers(0, 2**32))
def test_n_jobs(method, surrogate, seed):
    options = {"method": method, "surrogate": surrogate, "random_state": seed}
    before = np.random.get_state()  # noqa: NPY002
    with patch.object(tiles, "_MOST_CHANNELS", 1):
        one, two = (analyse(DATA, n_jobs=n_jobs, **options) for n_jobs in (1, 2))
    np.testing.assert_array_equal(one.zscores, two.zscores)
    np.testing.assert_array_equal(one.corrected_pvalues(), two.corrected_pvalues())
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
