import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import cross_val_score

from mne_pac import pac_connectivity, pac_tensor
from mne_pac.decoding import PARAFAC, HoRPCA, HoRPCAClassifier
from mne_pac.decomposition import horpca

EDGES = [(1, 6, 1), (5, 2, 1), (3, 3, 1)]  # one for each class
LABELS = {
    "phase_channel": list("abcdefgh"),
    "amp_channel": list("abcdefgh"),
    "band_pair": ["delta-gamma", "theta-gamma", "alpha-gamma"],
}


def networks(y, seed=0):
    """Plant each class's edge on a background whose strength varies by sample."""
    rng = np.random.default_rng(seed)
    ramp = np.linspace(1, 2, 8)
    stack = np.einsum(
        "s,i,j,k->sijk", 1 + 3 * rng.random(len(y)), ramp, ramp, [1, 2, 1]
    )
    stack += 0.05 * rng.random(stack.shape)
    for sample, code in zip(stack, y, strict=True):
        sample[EDGES[code]] += 2
    return stack


def labelled(stack):
    array = xr.DataArray(stack, LABELS, dims=["subject", *LABELS])
    return array.transpose(..., "subject")  # as pac_tensor has it


Y = np.arange(12) % 2
TRAIN, TEST = networks(Y), networks(Y[:4], seed=1)


def test_horpca_equals_a_cold_decomposition():
    model = HoRPCA(tol=1e-5, output="tensor").fit(TRAIN)
    joined = np.concatenate([TRAIN, TEST[:1]])
    expected = horpca(joined, lam=12**-0.5).sparse[-1]
    (sparse,) = model.transform(TEST[:1])
    assert_allclose(sparse, expected, atol=5e-3)
    assert np.unravel_index(sparse.argmax(), sparse.shape) == EDGES[0]
    assert_allclose(model.low_rank_ + model.sparse_, TRAIN)
    assert_array_equal(model.transform(TRAIN), model.sparse_)


def test_parafac_recovers_loadings_despite_missing_entries():
    rng = np.random.default_rng(0)
    loadings, left, right = (rng.random((n, 2)) ** 3 for n in (14, 7, 6))
    stack = np.einsum("sr,ir,jr->sij", loadings, left, right)
    stack[:10, 0] = stack[10:, :, 1] = np.nan  # the first is never seen in training
    model = PARAFAC(2, random_state=0).fit(stack[:10])
    found = model.transform(stack[10:])
    assert_allclose(np.corrcoef(found.T, loadings[10:].T)[:2, 2:].max(0), 1, atol=1e-3)
    rebuilt = np.einsum("sr,ir,jr->sij", found, *model.factors_)
    assert_allclose(rebuilt[:, 1:, 2:], stack[10:, 1:, 2:], atol=2e-3)


@settings(max_examples=3)
@given(power=st.integers(-13, 6))
@pytest.mark.parametrize("model", [HoRPCA(), PARAFAC(2, tol=1e-3, random_state=0)])
def test_scale_and_batch_do_not_matter(model, power):
    expected = model.fit(TRAIN).transform(TEST[:2])
    train, test = 10.0**power * TRAIN, 10.0**power * TEST[1:2]
    train.flags.writeable = test.flags.writeable = False
    scaled = model.fit(train).transform(test)
    assert_allclose(scaled / 10.0**power, expected[1:], atol=1e-6)


def test_classifier_finds_the_edges():
    y = np.arange(18) % 3
    names = np.array(["error", "correct", "rest"])
    model = HoRPCAClassifier(n_jobs=2).fit(networks(y), names[y])
    test = networks(y[:3], seed=1)
    assert_array_equal(model.predict(test), names)
    assert_array_equal(model.classes_[model.decision_function(test).argmax(1)], names)


def test_classifier_follows_the_algorithm():
    distances = []
    for own in (TRAIN[Y == 0], TRAIN[Y == 1]):
        known = horpca(own).sparse[..., 1]
        new = horpca(np.concatenate([own, TEST[:1]])).sparse[-1, ..., 1]
        distances.append(np.linalg.norm(known - new, axis=(1, 2)).min())
    model = HoRPCAClassifier(band_pairs=1, tol=1e-5).fit(TRAIN, Y)
    assert_allclose(model.decision_function(TEST[:1]), -np.diff(distances), rtol=0.01)


def test_classifier_is_quiet_where_the_classes_agree():
    y = np.arange(24) % 2
    model = HoRPCAClassifier(tol=0.01)
    assert cross_val_score(model, networks(0 * y), y, cv=2).mean() < 0.75


def test_labels_are_matched_by_name():
    model = HoRPCAClassifier(band_pairs="theta-gamma").fit(labelled(TRAIN), Y)
    assert model.get_feature_names_out()[1] == "sparse_a_b_theta-gamma"
    shuffled = labelled(TEST).sel(phase_channel=list("hgfedcb")).transpose()
    missing = TEST.copy()
    missing[:, 0] = np.nan
    assert_allclose(model.decision_function(shuffled), model.decision_function(missing))
    assert_array_equal(model.predict(shuffled), Y[:4])
    with pytest.raises(ValueError, match="lack band_pair 'alpha-gamma'"):
        model.predict(shuffled.isel(band_pair=[0, 1]))


def test_lists_of_networks():
    def network(seed, bads=(), **options):
        info = mne.create_info(["a", "b", "c"], 256, "eeg")
        info["bads"] = list(bads)
        data = np.random.default_rng(seed).normal(size=(2, 3, 256))
        epochs = mne.EpochsArray(data, info)
        return pac_connectivity(epochs, {"theta": (4, 7)}, n_surrogates=0, **options)

    cons = [network(seed) for seed in range(3)]
    model = HoRPCA(output="tensor").fit(cons)
    assert_array_equal(model.sparse_, HoRPCA().fit(pac_tensor(cons)).sparse_)
    (sparse,) = model.transform([network(3, bads=["b"])])
    assert_array_equal(np.isnan(sparse[0, :, 0]), [False, True, False])
    with pytest.raises(ValueError, match="differ in method"):
        model.transform([network(3, method="dmvl")])


@pytest.mark.parametrize("model", [HoRPCA(max_iter=1), PARAFAC(2, max_iter=1)])
def test_warns_when_not_converged(model):
    with pytest.warns(RuntimeWarning, match="did not converge"):
        model.fit(TRAIN)


@pytest.mark.parametrize(
    ("model", "X", "message"),
    [
        (HoRPCA(lam=0), TRAIN, "lam must be above 0"),
        (HoRPCA(output="wide"), TRAIN, "output must be"),
        (HoRPCA(), TRAIN * np.inf, "infinity"),
        (HoRPCA(), np.where(Y[:, None], np.nan, 1), "samples 1, 3.* all NaN"),
        (PARAFAC(500), TRAIN, "largest rank is 192"),
        (PARAFAC("auto"), TRAIN, "'diffit'"),
        (PARAFAC(), -TRAIN, "Negative.*use HoRPCA"),
        (PARAFAC(), 0 * TRAIN, "all zero"),
        (HoRPCAClassifier(band_pairs="theta-gamma"), TRAIN, "from 0 to 2"),
        (HoRPCAClassifier(band_pairs=["beta"]), labelled(TRAIN), "'delta-gamma'"),
    ],
)
def test_bad_input(model, X, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)


def test_warns_when_nothing_is_sparse():
    with pytest.warns(RuntimeWarning, match="all zero.*Lower lam"):
        HoRPCAClassifier(lam=5).fit(TRAIN, Y)


def test_signals_are_not_taken_for_tensors():
    epochs = mne.EpochsArray(TRAIN[..., 0], mne.create_info(8, 100, "eeg"))
    for X in (epochs, [epochs[0], epochs[1]]):
        with pytest.raises(TypeError, match="got EpochsArray.*PACFeatures"):
            HoRPCA().fit(X)


def test_samples_of_another_shape():
    with pytest.raises(ValueError, match=r"shaped \(8, 8, 2\)"):
        HoRPCA().fit(TRAIN).transform(TEST[..., :2])
