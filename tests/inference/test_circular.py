import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_pac._inference.circular import (
    CIRCULAR_TESTS,
    omnibus_pvalue,
    rao_pvalue,
    rayleigh_pvalue,
)


def resultant(angles):
    return abs(np.exp(1j * angles).mean(axis=-1))


def fullest_half(angles):
    ahead = (angles[..., np.newaxis] - angles[..., np.newaxis, :]) % (2 * np.pi)
    return (ahead < np.pi).sum(axis=-1).max(axis=-1)


def spacing(angles):
    ordered = np.sort(angles, axis=-1)
    gaps = np.diff(ordered, append=ordered[..., :1] + 2 * np.pi)
    return abs(gaps - gaps.mean(axis=-1, keepdims=True)).sum(axis=-1)


@pytest.mark.parametrize("n", [6, 15])
@pytest.mark.parametrize(
    ("test", "statistic"),
    [
        (rayleigh_pvalue, resultant),
        (omnibus_pvalue, fullest_half),
        (rao_pvalue, spacing),
    ],
)
def test_pvalues_match_monte_carlo(test, statistic, n):
    samples = np.random.default_rng(n).uniform(-np.pi, np.pi, (20_000, n))
    null = statistic(samples)
    for index in np.argsort(null)[[2_000, 10_000, 16_000, 19_000, 19_800]]:
        expected = np.mean(null >= null[index])
        assert test(samples[index]) == pytest.approx(expected, rel=0.06, abs=0.005)


def test_only_rao_sees_two_opposite_directions():
    half = np.random.default_rng(0).vonmises(0, 20, 50)
    angles = np.r_[half, half + np.pi + 0.01]
    assert rao_pvalue(angles) < 1e-6
    assert min(rayleigh_pvalue(angles), omnibus_pvalue(angles)) > 0.5


@pytest.mark.parametrize("test", CIRCULAR_TESTS.values())
def test_extremes(test):
    assert test(np.full(40, 2.0)) < 1e-8
    assert test(np.arange(4) * np.pi / 2) > 0.9
    assert 0.001 < test(np.random.default_rng(0).uniform(-np.pi, np.pi, 400_000)) <= 1


@pytest.mark.parametrize("test", CIRCULAR_TESTS.values())
@given(turn=st.floats(-10, 10), sign=st.sampled_from([-1, 1]))
def test_the_origin_and_direction_do_not_matter(test, turn, sign):
    angles = np.random.default_rng(1).vonmises(1, 0.7, 30)
    assert test(sign * angles + turn) == pytest.approx(test(angles))
