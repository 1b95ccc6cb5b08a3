import numpy as np
import pytest
from decoding_data import ARRAY, BANDS, SFREQ, as_epochs, coupled, two_classes
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_pac import compute_pac
from mne_pac._analytic.front_ends import FRONT_ENDS
from mne_pac._coupling.plan import INDICES
from mne_pac.decoding import HoRPCA, PACFeatures

LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


@pytest.fixture(scope="module")
def epochs():
    return as_epochs([coupled(4)])[0]


def test_coupling_is_decoded_where_power_is_not():
    epochs, y = two_classes(30)
    assert cross_val_score(LDA, PACFeatures().transform(epochs), y).mean() >= 0.9
    power = np.log(welch(epochs.get_data(), SFREQ, nperseg=64)[1]).reshape(60, -1)
    assert cross_val_score(LDA, power, y).mean() < 0.7


@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in INDICES] + [{"mode": m} for m in FRONT_ENDS],
    ids=str,
)
def test_values_are_those_of_compute_pac(epochs, options):
    options = BANDS | options | {"indices": (["C3", "C4"], ["C4", "C3"]), "tmin": -0.8}
    expected = compute_pac(epochs, average=None, **options).get_data()
    features = PACFeatures(output="tensor", **options).fit(epochs)
    assert_allclose(features.transform(epochs), expected, rtol=1e-5)


def test_names_follow_the_columns_and_the_direction():
    signal = np.fft.rfft(coupled(3, phase=np.pi / 2))
    slow = np.arange(signal.shape[1]) < 90
    data = np.fft.irfft(np.stack([signal * slow, signal * ~slow], axis=1))
    data += 1e-6 * np.random.default_rng(0).normal(size=data.shape)
    features = PACFeatures(indices="all", preferred_phase=True, **BANDS | ARRAY)
    table = features.set_output(transform="pandas").fit_transform(data).mean()
    assert table.index[:3].tolist() == [f"0_6Hz_60Hz{p}" for p in ("", "_cos", "_sin")]
    assert table.filter(regex="Hz$").idxmax() == "0->1_6Hz_60Hz"
    assert table["0->1_6Hz_60Hz_sin"] > 0.95
    assert abs(table["0->1_6Hz_60Hz_cos"]) < 0.2
    features.set_params(output="tensor").set_output(transform="default")
    tensor = features.fit_transform(data)
    assert tensor.shape == (3, 4, 2, 2, 3)
    assert_allclose(tensor.mean(axis=0).ravel(), table)


def test_bands_with_one_centre_have_distinct_names(epochs):
    features = PACFeatures([(4, 8), (5, 7)], [60], picks="C3").fit(epochs)
    assert list(features.get_feature_names_out()) == ["C3_4-8Hz_60Hz", "C3_5-7Hz_60Hz"]


def test_flat_output_leaves_out_undefined_cells(epochs):
    with pytest.warns(RuntimeWarning, match="cells are NaN"):
        features = PACFeatures([6], [60, 124]).fit(epochs)
    assert list(features.get_feature_names_out()) == ["C3_6Hz_60Hz", "C4_6Hz_60Hz"]
    assert np.isfinite(features.transform(epochs)).all()
    options = {"method": "antisymmetric_bicoherence", "indices": "all"}
    values = PACFeatures([6], [60], **options).fit_transform(epochs)
    assert values.shape == (4, 2)
    assert np.isfinite(values).all()


def test_baseline(epochs):
    before, after = (
        PACFeatures(**BANDS | window).transform(epochs)
        for window in ({"tmax": 0}, {"tmin": 0})
    )
    for mode, expected in {
        "percent": 100 * (after - before) / before,
        "logratio": np.log10(after / before),
        "difference": after - before,
    }.items():
        features = PACFeatures(baseline=(None, 0), baseline_mode=mode, **BANDS)
        assert_allclose(features.transform(epochs), expected)
    assert PACFeatures(baseline=(-0.5, 0)).fit(epochs).phase_freqs_[0] == 4


def test_nothing_is_learnt(epochs):
    fitted = PACFeatures(**BANDS).fit(two_classes(2)[0])
    unfitted = make_pipeline(PACFeatures(**BANDS))
    assert_array_equal(fitted.transform(epochs), unfitted.transform(epochs))


def test_tensors_feed_a_decomposition(epochs):
    model = make_pipeline(PACFeatures(output="tensor", **BANDS), HoRPCA()).fit(epochs)
    assert model.transform(epochs).shape == (4, 8)
    assert len(model.get_feature_names_out()) == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "torte"}, "method must be"),
        ({"output": "wide"}, "output must be"),
        ({"baseline_mode": "logratio"}, "no effect"),
        ({"phase_freqs": [0.5]}, "needs 4 s"),
        ({"phase_freqs": [6], "baseline": (-0.2, 0)}, "0.333 s in the baseline"),
        ({"baseline": (None, None)}, "Give tmin"),
    ],
)
def test_bad_options(epochs, options, message):
    with pytest.raises(ValueError, match=message):
        PACFeatures(**options).fit(epochs)
