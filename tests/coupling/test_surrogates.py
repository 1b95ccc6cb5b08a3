"""The surrogates' fast path against loops, and the tests' error rates."""

import numpy as np
import pytest
from coupled_signals import SFREQ, coupled, noise
from scipy import stats

from mne_pac import compute_pac
from mne_pac._coupling import surrogates
from mne_pac._inference.null import NullTest


def factors(n_epochs, n_times):
    rng = np.random.default_rng(0)
    phase, amp = (
        rng.standard_normal((1, 1, 1, n_rows, 1, n_epochs, n_times), np.float32)
        for n_rows in (2, 3)
    )
    return phase, amp


def draws(scheme, phase, amp):
    products = np.concatenate(list(scheme.products(phase, scheme.prepare(amp))))
    return products[:, 0, 0, 0]


def product(phase, amp):
    return phase.reshape(2, -1) @ amp.reshape(3, -1).T


@pytest.mark.parametrize("samples_per_shift", [1, 3, 4])
def test_shifts_equal_a_loop(samples_per_shift):
    scheme = surrogates.Shifts(40, duration=20)
    phase, amp = factors(1, samples_per_shift * scheme.n_draws)
    shifts = samples_per_shift * np.arange(scheme.n_draws)
    expected = [product(phase, np.roll(amp, -shift, axis=-1)) for shift in shifts]
    np.testing.assert_allclose(draws(scheme, phase, amp), expected, atol=1e-4)


@pytest.mark.parametrize("n_left_over", [0, 7])
def test_shifts_of_long_data_leave_the_last_few_samples_in_place(n_left_over):
    scheme = surrogates.Shifts(40, duration=20)
    n_moved = 50 * scheme.n_draws
    phase, amp = factors(1, n_moved + n_left_over)
    expected = []
    for shift in range(0, n_moved, 50):
        order = np.arange(amp.shape[-1])
        order[:n_moved] = np.roll(order[:n_moved], -shift)
        expected.append(product(phase, amp[..., order]))
    np.testing.assert_allclose(draws(scheme, phase, amp), expected, atol=1e-3)


@pytest.mark.parametrize("duration", [8, 20, 300])
@pytest.mark.parametrize("n_surrogates", [19, 200, 1000])
def test_shifts_under_a_second_are_left_out(duration, n_surrogates):
    scheme = surrogates.Shifts(n_surrogates, duration)
    assert scheme.n_draws - 1 - sum(scheme.gap) == n_surrogates
    assert (min(scheme.gap) + 1) * duration / scheme.n_draws >= 0.95


def test_epoch_pairings_are_permutations_of_the_epochs():
    epochs = np.eye(5, dtype=np.float32).reshape(1, 1, 1, 5, 1, 5, 1)
    scheme = surrogates.EpochPairings(22, 5, np.random.default_rng(0))
    pairings = draws(scheme, epochs, epochs)  # [i, j]: whether epoch i meets epoch j
    assert len(pairings) == 23
    np.testing.assert_allclose(pairings, pairings.round(), atol=1e-6)
    np.testing.assert_allclose(pairings[0], np.eye(5), atol=1e-6)
    np.testing.assert_allclose(pairings @ pairings.mT, [np.eye(5)] * 23, atol=1e-6)
    assert len(np.unique(pairings.round() + 0, axis=0)) >= 15


def test_blocks_move_whole_pieces():
    samples = np.eye(120, dtype=np.float32).reshape(1, 1, 1, 120, 1, 1, 120)
    scheme = surrogates.Blocks(20, 2, np.random.default_rng(0))
    orders = draws(scheme, samples, samples).argmax(axis=1)
    np.testing.assert_array_equal(orders[0], np.arange(120))
    np.testing.assert_array_equal(np.sort(orders), [np.arange(120)] * 21)
    n_jumps = np.count_nonzero(np.diff(orders[1:]) != 1, axis=1)
    assert n_jumps.min() >= 1
    assert n_jumps.max() <= 7


def test_pvalues_and_zscores_follow_their_definitions():
    values = np.random.default_rng(0).rayleigh(size=(100, 30))
    values[:, 3] = np.nan
    test = NullTest.from_draws(values.astype(np.float32))
    observed, null = values[0], values[1:]
    pvalues = (1 + (null >= observed).sum(axis=0)) / 100 + 0 * observed
    np.testing.assert_allclose(test.pvalues, pvalues)
    zscores = (observed - null.mean(axis=0)) / null.std(axis=0, ddof=1)
    np.testing.assert_allclose(test.zscores(observed), zscores, atol=1e-5)
    scores = stats.zscore(values)
    maxima = np.nanmax(scores[1:], axis=1, keepdims=True)
    corrected = (1 + (maxima >= scores[0]).sum(axis=0)) / 100 + 0 * observed
    np.testing.assert_allclose(test.corrected("maxstat"), corrected)


@pytest.mark.parametrize(
    ("shape", "options", "name"),
    [
        ((300, 10_000), {}, "shift"),
        ((300, 2500), {}, "blocks"),
        ((10, 300, 500), {}, "epochs"),
        ((10, 300, 500), {"average": "mean"}, "epochs"),
    ],
)
def test_noise_passes_at_the_nominal_rate(shape, options, name):
    pac = compute_pac(
        noise(shape), [6], [60], sfreq=SFREQ, n_surrogates=99, random_state=0, **options
    )
    assert pac.settings["surrogate"] == name
    low, high = stats.binom.interval(0.999, 300, 0.05)
    assert low <= np.count_nonzero(pac.pvalues <= 0.05) <= high
    assert pac.pvalues.mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("average", ["pool", "mean"])
def test_an_evoked_response_is_not_coupling(average):
    data = coupled((500,)) + 0.5 * noise((30, 1, 500), seed=1)
    options = {"sfreq": SFREQ, "n_surrogates": 200, "random_state": 0}
    pac = compute_pac(data, [6], [60], average=average, **options)
    assert pac.get_data().item() > 0.4
    assert not pac.significant().any()
    fooled = compute_pac(data, [6], [60], surrogate="blocks", **options)
    assert fooled.significant().all()


def test_a_periodic_driver_needs_blocks():
    times = np.arange(10_000) / SFREQ
    slow = np.cos(2 * np.pi * 6 * times)
    signal = slow + 0.3 * (1 + slow) * np.cos(2 * np.pi * 60 * times) + 0.2 * noise()
    options = {"sfreq": SFREQ, "n_surrogates": 200, "random_state": 0}
    with pytest.warns(RuntimeWarning, match="strictly periodic.*blocks"):
        compute_pac(signal, [6], [60], surrogate="shift", **options)
    blocks = compute_pac(signal, [6], [60], surrogate="blocks", **options)
    assert blocks.significant().all()


def test_more_surrogates_than_the_data_have_shifts():
    options = {"sfreq": SFREQ, "n_surrogates": 1000, "random_state": 0}
    shifted = compute_pac(
        coupled(), [6], range(55, 95, 2), surrogate="shift", **options
    )
    assert shifted.significant().any()
    with pytest.warns(RuntimeWarning, match="relies on p-values under 0.004"):
        shifted.significant(correction="bonferroni")


def test_plv_keeps_away_from_blocks():
    options = {"sfreq": SFREQ, "method": "plv", "n_surrogates": 20}
    pac = compute_pac(coupled((6000,)), [6], [60], **options)
    assert pac.settings["surrogate"] == "shift"
    with pytest.warns(RuntimeWarning, match="blocks give p-values that are too small"):
        compute_pac(coupled(), [6], [60], surrogate="blocks", **options)


def test_single_epochs_tested_against_few_others_say_why_none_passes():
    options = {"sfreq": SFREQ, "average": None, "n_surrogates": 200, "random_state": 0}
    pac = compute_pac(coupled((10, 1, 2000)), [6], [60], **options)
    with pytest.warns(RuntimeWarning, match="only 10 partners.*'blocks'"):
        assert not pac.significant().any()


def test_surrogates_that_do_not_suit_the_data():
    options = {"sfreq": SFREQ, "n_surrogates": 20}
    with pytest.raises(ValueError, match="only one. Use surrogate='shift'"):
        compute_pac(coupled((1, 1, 1000)), [6], [60], surrogate="epochs", **options)
    with pytest.warns(RuntimeWarning, match="too few independent shifts"):
        compute_pac(coupled((1, 1, 1000)), [6], [60], surrogate="shift", **options)
