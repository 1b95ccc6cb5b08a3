import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import scipy.linalg
from decoding_data import ARRAY, BANDS, SFREQ, as_epochs, coupled, two_classes
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from mne_pac._analytic.filters import band_analytic, rounded
from mne_pac.decoding import WCFC

LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


@pytest.fixture(scope="module")
def classes():
    return two_classes()


def accuracy(epochs, y, **options):
    model = make_pipeline(WCFC(**ARRAY | options), LDA)
    return cross_val_score(model, epochs.get_data(), y, cv=3).mean()


def test_features_follow_the_formula(classes):
    epochs, y = classes
    x, times = epochs.get_data()[:, 0], epochs.times
    slow = band_analytic(x, SFREQ, [(4, 8), (8, 12)], design=rounded).real
    rows = np.hstack([slow, abs(band_analytic(x, SFREQ, [(50, 70), (80, 100)]))])
    rows /= rows[..., times <= 0].std(axis=-1, keepdims=True)
    covs = np.array([np.cov(own[:, times >= 0.5], bias=True) for own in rows])
    first, second = covs[y == 0].mean(axis=0), covs[y == 1].mean(axis=0)
    values, vectors = scipy.linalg.eigh(first, first + second)
    weights = (vectors * np.sqrt(abs(values - values.mean())))[:, [-1, 0]]
    expected = np.array([np.diag(weights.T @ cov @ weights) for cov in covs])

    options = {"picks": "C3", "n_components": 1, "shrinkage": 0} | BANDS
    wcfc = WCFC(log=False, **options).fit(epochs, y)
    assert_allclose(wcfc.transform(epochs), expected, rtol=1e-8)
    assert_allclose(wcfc.eigenvalues_, [values[[-1, 0]]])
    assert_allclose(WCFC(**options).fit_transform(epochs, y), np.log(expected))


def test_defaults_find_coupling_and_its_bands(classes):
    epochs, y = classes
    assert accuracy(*two_classes(50), picks=[0]) >= 0.9
    wcfc = WCFC().fit(epochs, y)
    assert wcfc.phase_bands_.tolist() == [[f, f + 4] for f in range(4, 37, 2)]
    assert wcfc.amp_bands_.tolist() == [[f, f + 20] for f in range(40, 101, 10)]
    names = wcfc.get_feature_names_out()
    assert (names[0], names[-1], len(names)) == ("C3_wcfc0", "C4_wcfc7", 16)
    wcfc = WCFC(cross_only=True, n_components=1, **BANDS).fit(epochs, y)
    assert sorted(wcfc.band_weights_[0].argsort()[2:]) == [0, 2]  # 6 and 60 Hz
    assert_allclose(wcfc.cross_share_, 1)


def test_quiet_on_a_channel_without_a_difference(classes):
    assert accuracy(*classes, picks=[1], **BANDS) < 0.7


def test_flanks_need_quadrature_rows():
    epochs, y = as_epochs([coupled(20, np.pi / 2), coupled(20, -np.pi / 2, seed=1)])
    assert accuracy(epochs, y, **BANDS) < 0.7
    assert accuracy(epochs, y, quadrature=True, **BANDS) >= 0.95


def test_cross_block_sees_coupling_but_not_power(classes):
    louder = coupled(20, seed=1)
    louder[:, 250:] *= 2
    power = as_epochs([coupled(20), louder])
    assert accuracy(*power, **BANDS) >= 0.95
    assert accuracy(*power, cross_only=True, **BANDS) < 0.7
    assert accuracy(*classes, cross_only=True, **BANDS) >= 0.95
    assert WCFC(**BANDS).fit(*power).cross_share_[0] < 0.2
    assert WCFC(**BANDS).fit(*classes).cross_share_[0] > 0.6


def test_three_classes():
    phases = (0, 2 * np.pi / 3, -2 * np.pi / 3)
    epochs, y = as_epochs([coupled(12, p, seed) for seed, p in enumerate(phases)])
    y = np.array(["a", "b", "c"])[y]
    assert accuracy(epochs, y, quadrature=True, n_components=1, **BANDS) >= 0.9
    assert WCFC(n_components=1).fit_transform(epochs, y).shape == (36, 2 * 3 * 2)


def test_without_a_baseline(classes):
    epochs, y = classes
    assert accuracy(epochs, y, baseline=None, first_time=None, **BANDS) >= 0.95
    with pytest.raises(ValueError, match="baseline=.*first_time"):
        WCFC(sfreq=SFREQ).fit(epochs.get_data(), y)


def test_default_bands_fit_short_epochs(classes):
    epochs, y = classes
    wcfc = WCFC().fit(epochs.copy().crop(-0.1, 0.6), y)
    assert wcfc.phase_bands_[0].tolist() == [8, 12]  # one cycle in the baseline


def test_identical_channels_and_no_shrinkage_are_finite(classes):
    epochs, y = classes
    referenced = epochs.copy().set_eeg_reference()  # C4 is now minus C3
    assert np.isfinite(WCFC(shrinkage=0).fit_transform(referenced, y)).all()


def test_low_passed_data(classes):
    epochs = classes[0].copy().filter(None, 40)
    with pytest.raises(ValueError, match="No default amplitude band.*low-pass at 40"):
        WCFC().fit(epochs, classes[1])
    with pytest.raises(ValueError, match="only 0 to 40 Hz"):
        WCFC(amp_freqs=[60]).fit(epochs, classes[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_components": 13}, "at most 12"),
        ({"n_components": 8, "cross_only": True}, "at most 7"),
        ({"log": True, "cross_only": True}, "no logarithm"),
        ({"shrinkage": 1.5}, "shrinkage"),
        ({"quadrature": "yes"}, "quadrature must be"),
        ({"phase_freqs": [1]}, "2 s in the task window.*from 1.33 Hz"),
        ({"phase_freqs": [6], "baseline": (-0.1, 0)}, "in the baseline"),
        ({"phase_freqs": [2], "phase_width": 4}, "0 Hz"),
        ({"baseline": (None, None)}, "Give tmin"),
    ],
)
def test_bad_options(classes, options, message):
    wcfc = WCFC(**options)
    with pytest.raises(ValueError, match=message):
        wcfc.fit(*classes)
    with pytest.raises(NotFittedError):
        wcfc.transform(classes[0])


def test_bad_classes(classes):
    epochs, y = classes
    with pytest.raises(ValueError, match="one class"):
        WCFC().fit(epochs, 0 * y)
    with pytest.raises(ValueError, match="40 samples and y has 39"):
        WCFC().fit(epochs, y[1:])


def test_plot(classes):
    epochs = classes[0].copy().rename_channels({"C3": "$a_$"})
    wcfc = WCFC(quadrature=True).fit(epochs, classes[1])
    figure = wcfc.plot_weights()
    figure.canvas.draw()
    slow, fast = figure.axes
    assert_allclose(slow.lines[1].get_xydata().T[0], range(6, 39, 2))
    assert_allclose(fast.lines[1].get_ydata(), wcfc.band_weights_[1, 17:])
    assert fast.get_legend().texts[0].get_text().startswith(r"\$a_\$")

    many = np.tile(epochs.get_data(), (1, 4, 1))
    figure, axes = plt.subplots(2)
    assert WCFC(**BANDS | ARRAY).fit(many, classes[1]).plot_weights(axes=axes) is figure
    assert axes[1].get_legend().texts[0].get_text().startswith("Mean of 8")


def test_motor_imagery(data_dir):
    files = mne.datasets.eegbci.load_data(
        1, [6, 10, 14], path=data_dir, update_path=False
    )
    raw = mne.concatenate_raws([mne.io.read_raw_edf(f, preload=True) for f in files])
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    raw.set_eeg_reference().pick(["C3..", "C4.."])
    data = mne.Epochs(raw, events, tmin=-1, tmax=4, baseline=None).get_data()
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
    model = make_pipeline(WCFC(sfreq=160, first_time=-1), LDA)
    assert cross_val_score(model, data, events[:, 2], cv=folds).mean() >= 0.8
