"""The estimators as scikit-learn's own checks and searches use them."""

import numpy as np
import pytest
from decoding_data import ARRAY, BANDS, two_classes
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from mne_pac.decoding import (
    PARAFAC,
    WCFC,
    CoupledSources,
    HoRPCA,
    HoRPCAClassifier,
    PACFeatures,
)

OPTIONS = {"phase_freqs": [8], "amp_freqs": [40], "sfreq": 128, "first_time": -0.5}
NOISE = np.random.default_rng(0).normal(size=(32, 128))
SLOW = "check_classifiers_train"  # thousands of decompositions: see the benchmark


class Lengthened:
    """Turns each row of a few numbers into a second of noise, once it is validated."""

    def _as_array(self, X, *, reset):
        data = super()._as_array(X, reset=reset)
        return data @ NOISE[: data.shape[-1]] + NOISE[-1]


class LongWCFC(Lengthened, WCFC):
    pass


class LongPACFeatures(Lengthened, PACFeatures):
    pass


class LongCoupledSources(Lengthened, CoupledSources):
    pass


def failures(estimator):
    found = {}
    for instance, check in estimator_checks.estimator_checks_generator(estimator):
        if (name := check.func.__name__) not in (SLOW, "check_array_api_input"):
            try:
                check(instance)
            except (AssertionError, ValueError) as error:
                found[name] = str(error.__cause__ or error)
    return found


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        LongWCFC(**OPTIONS),
        LongPACFeatures(**OPTIONS),
        LongCoupledSources([(7, 9)], [(30, 50)], n_components=1, sfreq=128),
        HoRPCA(),
        PARAFAC(1),
        HoRPCAClassifier(tol=0.1),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_estimator_checks(estimator):
    assert failures(estimator) == {}
    name = type(estimator).__name__
    estimator_checks.check_dataframe_column_names_consistency(name, estimator)
    estimator_checks.check_get_feature_names_out_error(name, estimator)
    if hasattr(estimator, "transform"):
        estimator_checks.check_transformer_get_feature_names_out(name, estimator)
        estimator_checks.check_transformer_get_feature_names_out_pandas(name, estimator)
        estimator_checks.check_set_output_transform(name, estimator)


@pytest.mark.parametrize(
    ("estimator", "reason"),
    [(WCFC(**OPTIONS), "not a period within"), (PACFeatures(**OPTIONS), "two cycles")],
    ids=["WCFC", "PACFeatures"],
)
def test_the_only_exemption_is_signals_of_ten_samples_or_fewer(estimator, reason):
    found = failures(estimator)
    assert found
    assert [name for name, message in found.items() if reason not in message] == []


@pytest.mark.parametrize("as_array", [False, True], ids=["epochs", "array"])
@pytest.mark.parametrize("last", ["wcfc", "features", "horpca", "parafac", "nearest"])
def test_model_selection_in_two_processes(last, as_array):
    epochs, y = two_classes(10)
    X, options = (epochs.get_data(), BANDS | ARRAY) if as_array else (epochs, BANDS)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    tensors = PACFeatures(output="tensor", **options)
    steps = {
        "wcfc": [WCFC(**options), lda],
        "features": [PACFeatures(**options), lda],
        "horpca": [tensors, HoRPCA(lam=0.1, tol=0.05), lda],
        "parafac": [tensors, PARAFAC(2, tol=1e-3, random_state=0), lda],
        "nearest": [tensors, HoRPCAClassifier(lam=0.1, tol=0.05)],
    }
    model = make_pipeline(*steps[last])
    grid = {f"{model.steps[0][0]}__picks": [[1], [0]]}
    assert cross_val_score(model, X, y, cv=2, n_jobs=2).mean() >= 0.8
    search = GridSearchCV(model, grid, cv=2, n_jobs=2).fit(X, y)
    assert search.best_estimator_[0].picks == [0]
    assert search.score(X, y) >= 0.9
