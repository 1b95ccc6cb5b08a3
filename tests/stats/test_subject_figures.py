from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from matplotlib.patches import FancyArrowPatch
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_pac import read_pac
from mne_pac.stats import compare, correlate

NAMES = list("ABCDEFG")


@pytest.fixture(scope="module")
def sides():
    """Eight subjects, in whom B → E is stronger on the first side."""
    values = np.random.default_rng(0).random((2, 7, 7, 8))
    values[0, 1, 4] += 3 + np.arange(8)
    coords = {"phase_channel": NAMES, "amp_channel": NAMES, "subject": range(8)}
    return [xr.DataArray(side, coords) for side in values]


def test_lines_join_each_subjects_two_values(sides, tmp_path):
    first, second = (side.copy() for side in sides)
    second[1, 4, 2] = np.nan
    computed = compare(first, second, random_state=0)
    computed.save(tmp_path / "contrast.h5")
    contrast = read_pac(tmp_path / "contrast.h5")
    assert_frame_equal(contrast.subject_values, computed.subject_values)
    ax = contrast.plot_subjects(labels=("task", "rest")).axes[0]
    assert ax.get_title().startswith("B → E")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["task", "rest"]
    joined = [line.get_ydata() for line in ax.lines if line.get_linestyle() != "None"]
    assert_allclose(joined, np.delete(np.c_[first[1, 4], second[1, 4]], 2, axis=0))


def test_groups_are_not_joined(sides):
    contrast = compare(sides[0], sides[1][..., :5], paired=False, random_state=0)
    first, second = contrast.plot_subjects(1).axes[0].lines
    assert_allclose(first.get_ydata(), sides[0][1, 4])
    assert_allclose(second.get_ydata(), sides[1][1, 4, :5])


def test_a_correlation_is_drawn_against_its_covariate(sides):
    ages = 20.0 + np.arange(8)
    ages[3] = np.nan
    ax = (
        correlate(sides[0], ages, random_state=0).plot_subjects(1, labels="Age").axes[0]
    )
    expected = np.delete(np.c_[ages, sides[0][1, 4]], 3, axis=0)
    assert_allclose(ax.lines[0].get_xydata(), expected)
    assert ax.get_xlabel() == "Age"


def test_suspect_cells_say_so_in_every_figure(sides):
    sound = compare(*sides, random_state=0)
    doubted = replace(sound, signs={"amp_power": np.ones((7, 7), bool)})
    for contrast, expected in ((sound, False), (doubted, True)):
        assert ("suspect" in contrast.plot().axes[0].get_title()) == expected
        (arrow,) = contrast.plot_arrows().findobj(FancyArrowPatch)
        assert (arrow.get_linestyle() != "solid") == expected
        assert ("suspect" in contrast.plot_subjects(1).axes[0].get_title()) == expected


def test_bad_requests(sides):
    contrast = compare(*sides, random_state=0)
    with pytest.raises(ValueError, match="at most 40"):
        contrast.plot_subjects(41)
    with pytest.raises(ValueError, match="two names"):
        contrast.plot_subjects(labels="task")
    with pytest.raises(ValueError, match="Compute it again"):
        replace(contrast, subject_values=None).plot_subjects()
