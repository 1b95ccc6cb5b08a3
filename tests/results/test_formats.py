"""Every class of result saves and loads, and earlier releases' files stay whole."""

import json
import pickle
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np
import pytest
import seeded_cases
from packaging.version import Version
from sklearn.base import clone

import mne_pac
from mne_pac._results.manifest import encode

ARCHIVE = Path(__file__).parents[1] / "formats"
FILES = sorted(ARCHIVE.glob("*/*.h5"))
PICKLES = sorted(ARCHIVE.glob("*/pickles/*.pickle"))
CLASSES = sorted({path.stem for path in FILES})


def short(path):
    return path.relative_to(ARCHIVE).as_posix()


@pytest.fixture(scope="module")
def results():
    return seeded_cases.results()


def taken_apart(result):
    arrays = {}
    return encode(result, "arrays", arrays), arrays


def assert_close(new, old, name):
    """Allow for float32 rounding, on the scale of the largest value."""
    scale = np.nanmax(np.abs(old), initial=0)
    np.testing.assert_allclose(new, old, rtol=1e-3, atol=1e-3 * scale, err_msg=name)


def written_by_newer_libraries(folder):
    written = json.loads((folder / "versions.json").read_text())
    return any(Version(version(name)) < Version(written[name]) for name in written)


def skip_if_pickled_by_newer_libraries(folder):
    if written_by_newer_libraries(folder):
        pytest.skip("newer libraries wrote these pickles")


def unpickle(path):
    skip_if_pickled_by_newer_libraries(path.parents[1])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")
        return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("name", CLASSES)
def test_every_class_returns_exactly(results, name, tmp_path):
    results[name].save(tmp_path / "result.h5")
    read = mne_pac.read_pac(tmp_path / "result.h5")
    assert type(read) is type(results[name])
    assert repr(read) == repr(results[name])
    np.testing.assert_equal(taken_apart(read), taken_apart(results[name]))


@pytest.mark.parametrize("fname", FILES, ids=short)
def test_earlier_files_open_whole(fname):
    read = mne_pac.read_pac(fname)
    assert type(read).__name__ == fname.stem
    assert read.plot(show=False).axes

    stored = {}
    with h5py.File(fname) as file:
        file["mne_pac/arrays"].visititems(
            lambda key, node: (
                stored.update({f"arrays/{key}": node[()]})
                if isinstance(node, h5py.Dataset)
                else None
            )
        )
    _, arrays = taken_apart(read)
    assert stored
    np.testing.assert_equal({key: arrays[key] for key in stored}, stored)


@pytest.mark.parametrize("path", [p for p in PICKLES if p.stem in CLASSES], ids=short)
def test_earlier_pickles_of_results_still_work(path, results, tmp_path):
    read = unpickle(path)
    assert type(read) is type(results[path.stem])
    assert read.plot(show=False).axes
    read.save(tmp_path / "result.h5")
    again = mne_pac.read_pac(tmp_path / "result.h5")
    assert repr(again) == repr(read)
    np.testing.assert_equal(taken_apart(again)[1], taken_apart(read)[1])


@pytest.mark.parametrize(
    "path", [p for p in PICKLES if p.stem not in CLASSES], ids=short
)
def test_earlier_pickles_of_estimators_give_their_recorded_output(path):
    model, (_, X) = unpickle(path), seeded_cases.estimators()[path.stem]
    recorded = np.load(path.parents[1] / "values.npz")[f"{path.stem}.output"]
    assert_close(seeded_cases.output(model, X), recorded, path.stem)
    refitted = clone(model).fit(X, seeded_cases.LABELS)
    assert_close(seeded_cases.output(refitted, X), recorded, path.stem)


def test_earlier_pickles_load_before_the_package_is_imported():
    skip_if_pickled_by_newer_libraries(ARCHIVE / "1")
    code = "import pickle, sys; [pickle.load(open(n, 'rb')) for n in sys.argv[1:]]"
    first_release = [path for path in PICKLES if path.parents[1].name == "1"]
    assert subprocess.run([sys.executable, "-c", code, *first_release]).returncode == 0


def test_the_values_of_the_first_release_are_reproduced():
    computed = seeded_cases.values()
    recorded = dict(np.load(ARCHIVE / "1" / "values.npz"))
    if written_by_newer_libraries(ARCHIVE / "1"):
        del recorded["simulate_lagged_pair"]  # MNE's head model differs by version
    for name, values in recorded.items():
        assert_close(computed[name], values, name)
