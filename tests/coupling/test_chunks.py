"""The paths that large jobs take give the values of the plain ones."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from coupled_signals import MODES, SFREQ, coupled, directed
from hypothesis import given
from hypothesis import strategies as st

from mne_pac import _parallel, compute_pac, pac_connectivity
from mne_pac._analytic import frames, front_ends
from mne_pac._coupling import (
    block_values,
    cyclic,
    dar,
    profile,
    run,
    series,
    sides,
    surrogates,
    task,
)
from mne_pac._coupling.indices import N_BINS, phase_bins
from mne_pac._coupling.plan import INDICES


@given(st.integers(2, 41))
def test_cyclic_correlation_equals_a_loop(n):
    x, *ys = np.random.default_rng(n).standard_normal((3, n, 3, 3), np.float32)
    order = np.random.default_rng(n).permutation(n)
    others = [cyclic.spectrum(ys[0], -1), cyclic.spectrum(ys[1], -1, order)]
    ys[1] = ys[1][order]
    found = [z.copy() for z in cyclic.correlations(cyclic.spectrum(x, 1), others, n)]
    expected = [
        [(x @ np.roll(y, -lag, axis=0)).sum(axis=0) for lag in range(n)] for y in ys
    ]
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("method", INDICES)
@pytest.mark.parametrize("shape", [(12, 750), (40_000,)])
def test_the_size_of_chunks_changes_nothing(method, shape):
    within = len(shape) == 1 and not INDICES[method].antisymmetric
    options = {"indices": None if within else "all", "method": method, "sfreq": SFREQ}
    options |= {"n_surrogates": 24, "random_state": 0}
    data = directed(shape).cumsum(axis=-2)  # coupled within channels too
    whole = compute_pac(data, [5, 6], [60, 90], **options)
    with smallest_chunks():
        chunked = compute_pac(data, [5, 6], [60, 90], **options)
    scale = np.nanmax(whole.get_data())
    np.testing.assert_allclose(chunked.get_data(), whole.get_data(), atol=1e-3 * scale)
    np.testing.assert_allclose(chunked.zscores, whole.zscores, rtol=0.01, atol=0.02)


@pytest.mark.parametrize("shape", [(12, 750), (40_000,)])
@pytest.mark.parametrize(
    "choice",
    [
        *({"mode": mode, "whiten": w} for mode in MODES for w in (False, True)),
        *({"method": method} for method in ("mvl", "tort", "plv", "dar")),
        {"alpha": 0.2},
    ],
    ids=str,
)
def test_a_network_in_chunks_and_several_tasks_is_the_same(shape, choice):
    options = {"sfreq": SFREQ, "n_surrogates": 24, "random_state": 0} | choice
    arguments = directed(shape), [(4, 9), (10, 14)], [(50, 90)]
    whole = pac_connectivity(*arguments, **options)
    with smallest_chunks(), patch.object(run, "_WORTH_SPLITTING", 0):
        one, two = (pac_connectivity(*arguments, **options, n_jobs=n) for n in (1, 2))
    np.testing.assert_array_equal(one.zscores, two.zscores)
    scale = whole.get_data().max()
    np.testing.assert_allclose(one.get_data(), whole.get_data(), atol=1e-3 * scale)
    np.testing.assert_allclose(one.zscores, whole.zscores, rtol=0.01, atol=0.02)


@given(
    st.sampled_from(MODES),
    st.floats(2, 12),
    st.floats(0.2, 1.4),
    st.floats(60, 110),
    st.sampled_from([(3, 1000), (9000,)]),
)
def test_the_bins_that_are_dropped_are_never_needed(mode, slow, width, fast, shape):
    options = {"sfreq": SFREQ, "mode": mode, "indices": ([0], [1])}
    options |= {"phase_width": max(width * slow, 1.0)}
    few = compute_pac(directed(shape), [slow], [fast], **options)
    with patch.object(frames, "_SPARE_BINS", 10**9):
        every = compute_pac(directed(shape), [slow], [fast], **options)
    np.testing.assert_allclose(few.get_data(), every.get_data(), rtol=1e-5)


def test_phases_on_both_sides_of_a_narrow_band_get_the_bins_they_need():
    options = {"sfreq": SFREQ, "indices": ([0], [1]), "n_surrogates": 0}
    arguments = directed((9000,)), [(4, 7), (8, 9), (20, 30)], [(40, 230)]
    few = pac_connectivity(*arguments, **options)
    with patch.object(frames, "_SPARE_BINS", 10**9):
        every = pac_connectivity(*arguments, **options)
    assert np.isfinite(few.get_data()[0, 1]).all()
    np.testing.assert_allclose(few.get_data(), every.get_data(), rtol=1e-5)


@contextmanager
def smallest_chunks():
    modules = _parallel, front_ends, block_values, dar, series, sides, surrogates, task
    with ExitStack() as patches:
        for module in modules:
            patches.enter_context(patch.object(module, "chunks", one_by_one))
        patches.enter_context(patch.object(surrogates, "_MANY_AMPLITUDES", 1))
        yield


def one_by_one(count, *_):
    return [slice(start, start + 1) for start in range(count)]


@pytest.mark.parametrize(("n_samples", "paired"), [(900, 0), (900, 1), (60_000, 1)])
def test_the_profile_is_the_mean_in_each_bin(n_samples, paired):
    rng = np.random.default_rng(0)
    phases = rng.uniform(-np.pi, np.pi, (4, 2, 1, n_samples))
    phasors = np.exp(1j * phases).astype(np.complex64)
    phasors[..., :5] = np.nan
    amp = rng.rayleigh(size=(2, 3, 1, n_samples)).astype(np.float32)
    bins = ((phases + np.pi) * N_BINS / (2 * np.pi)).astype(int)[..., 0, 5:]
    assert np.mean(phase_bins(phasors)[..., 0, 5:] != bins) < 1e-5
    block = series.Block(np.arange(4), np.arange(3), list(phasors), amp, 1)
    found = profile.amplitude_profile(block, paired=paired)
    pairs = [(0, 0), (1, 1)] if paired else list(np.ndindex(2, 2))
    for pair, row, column in np.ndindex(found.shape[:3]):
        seed, target = pairs[pair]
        own, weights = bins[row, seed], amp[target, column, 0, 5:]
        means = np.bincount(own, weights) / np.bincount(own)
        np.testing.assert_allclose(found[pair, row, column], means / means.mean(), 1e-3)


@pytest.mark.parametrize("method", ["tort", "heights_ratio"])
def test_a_test_does_not_change_a_binned_index(method):
    options = {"sfreq": SFREQ, "method": method, "indices": "all", "amp_width": 30}
    data = np.stack([coupled(seed=seed) for seed in range(2)])
    plain, tested = (
        compute_pac(data, [4, 6, 7], [60, 90], n_surrogates=n, **options)
        for n in (0, 20)
    )
    np.testing.assert_allclose(plain.get_data(), tested.get_data(), rtol=1e-3)
    np.testing.assert_allclose(plain.preferred_phase, tested.preferred_phase, atol=1e-3)
