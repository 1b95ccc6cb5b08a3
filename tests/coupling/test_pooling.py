"""Runs of one subject, pooled by pac_connectivity."""

import tracemalloc
from unittest.mock import patch

import mne
import numpy as np
import pytest
from coupled_signals import (
    ENVELOPE_METHODS,
    SFREQ,
    as_epochs,
    as_raw,
    coupled,
    directed,
    noise,
)
from scipy import stats

from mne_pac import pac_connectivity, read_pac
from mne_pac._coupling import tiles

METHODS = [*ENVELOPE_METHODS, "bicoherence", "antisymmetric_bicoherence", "dar"]
CELL = {"theta": (5, 7)}, {"gamma": (58, 62)}


def analyse(runs, **options):
    options = {"n_surrogates": 39, "random_state": 0} | options
    return pac_connectivity(runs, *CELL, **options)


def dense(con):
    return con.get_data("dense")[..., 0]


def raws(count=2, **options):
    return [as_raw(directed(seed=seed, **options)) for seed in range(count)]


@pytest.mark.parametrize("method", METHODS)
def test_a_louder_copy_in_another_order_leaves_the_values(method):
    (raw,) = raws(1)
    copy = as_raw(3 * raw.get_data()).reorder_channels(["C", "A", "B"])
    alone, pooled = (analyse(x, method=method) for x in (raw, [raw, copy]))
    gain = 2 if method == "mvl" else 1  # which alone is in the signal's units
    np.testing.assert_allclose(dense(pooled), gain * dense(alone), rtol=2e-3)
    np.testing.assert_allclose(
        pooled.preferred_phase[0, 1], alone.preferred_phase[0, 1], atol=1e-3
    )
    assert pooled.settings["seconds"] == 2 * alone.settings["seconds"]
    assert pooled.pvalues[0, 1, 0] == 1 / 40


def test_vectors_add_in_proportion_to_the_time():
    runs = [as_raw(coupled((20_000,))), as_raw(coupled(at=2.5, seed=1))]
    *each, pooled = (analyse(x) for x in (*runs, runs))
    vectors = [c.get_data() * np.exp(1j * c.preferred_phase) for c in (*each, pooled)]
    seconds = [con.settings["seconds"] for con in each]
    np.testing.assert_allclose(vectors[2], np.average(vectors[:2], 0, seconds), 1e-4)
    assert pooled.get_data().item() < 0.6 * min(c.get_data().item() for c in each)


@pytest.mark.parametrize("method", ["ndpac", "tort", "bicoherence"])
def test_the_same_epochs_in_two_runs_give_about_the_same(method):
    epochs = as_epochs(directed((24, 1000)))
    whole = analyse(epochs, method=method)
    pooled = analyse([epochs[:8], epochs[8:]], method=method)
    assert dense(pooled)[0, 1] == pytest.approx(dense(whole)[0, 1], rel=0.02)
    assert pooled.settings["n_epochs"] == 24
    assert pooled.settings["surrogate"] == "epochs"


def test_a_list_of_one_is_that_run():
    (raw,) = raws(1)
    np.testing.assert_array_equal(analyse([raw]).zscores, analyse(raw).zscores)


@pytest.mark.parametrize("indices", ["all", (["A", "A"], ["B", "C"]), None])
def test_a_bad_channel_takes_its_values_from_the_other_run(indices):
    first, second = raws()
    both, alone = (
        dense(analyse(x, indices=indices)) for x in ([first, second], second)
    )
    first.info["bads"] = ["B"]
    expected = both.copy()
    expected[1], expected[:, 1] = alone[1], alone[:, 1]
    pooled = analyse([first, second], indices=indices)
    assert pooled.info["ch_names"] == ["A", "B", "C"]
    np.testing.assert_allclose(dense(pooled), expected, atol=1e-5)


def test_flat_channels_and_pairs_that_never_meet():
    data = directed()
    data[1] = 0
    second = as_raw(directed(seed=1)).drop_channels("C")
    with pytest.warns(RuntimeWarning, match="'B' are flat in run 1"):
        values = dense(analyse([as_raw(data), second], picks=["A", "B", "C"]))
    assert values[0, 1] == pytest.approx(dense(analyse(second))[0, 1], rel=1e-4)
    assert np.argwhere(np.isnan(values)).tolist() == [[1, 2], [2, 1]]


def test_rates_and_kinds_may_differ(tmp_path):
    first, second = raws()
    expected = dense(analyse([first, second]))
    found = dense(analyse([first, second.resample(300)]))
    np.testing.assert_allclose(found, expected, atol=0.01)
    mixed = analyse([second, as_epochs(directed((12, 1000)))])
    assert mixed.settings["surrogate"] == "shift, epochs"
    assert mixed.significant()[0, 1, 0]
    mixed.save(tmp_path / "con.h5")
    assert read_pac(tmp_path / "con.h5").settings["n_runs"] == 2


def test_default_bands_suit_the_slowest_run():
    first, second = raws()
    con = pac_connectivity([first, second.resample(160)], n_surrogates=0)
    assert max(fast[1] for _, fast in con.bands.values()) <= 80


def test_during_skips_the_runs_without_it():
    runs = raws(3)
    for raw, text in zip(runs, ["task/1", "rest", "task/2"], strict=True):
        raw.set_annotations(mne.Annotations(2, 16, text))
    con = analyse(runs, during="task")
    assert (con.settings["seconds"], con.settings["during"]) == (32, ["task"])
    np.testing.assert_array_equal(dense(con), dense(analyse(runs[::2], during="task")))
    with pytest.raises(ValueError, match="any run. There are 'rest', 'task/1'"):
        analyse(runs, during="sleep")


@pytest.mark.parametrize("shared", [False, True])
def test_whitening_bears_other_gains_and_bad_channels(shared):
    common = 5 * noise(seed=9)
    runs = [as_raw(directed(seed=seed) + common) for seed in range(3)]
    expected = dense(analyse(runs, whiten=runs if shared else True))
    assert expected[0, 1] > 1.5 * dense(analyse(runs))[0, 1]
    runs[1] = as_raw(1e-6 * runs[1].get_data()).reorder_channels(["B", "C", "A"])
    found = dense(analyse(runs, whiten=runs if shared else True))
    np.testing.assert_allclose(found, expected, atol=0.01)

    runs[0].info["bads"] = ["C"]
    quiet = dense(analyse(runs, whiten=runs if shared else True))
    runs[0].apply_function(lambda x: 1e3 * noise(seed=5), picks=["C"])
    loud = dense(analyse(runs, whiten=runs if shared else True))
    np.testing.assert_allclose(loud, quiet, atol=1e-5)


def test_tiles_and_jobs_change_nothing():
    runs = raws()
    runs[1].info["bads"] = ["A"]
    whole = analyse(runs, method="tort")
    with patch.object(tiles, "_MOST_CHANNELS", 1):
        one, two = (analyse(runs, method="tort", n_jobs=n) for n in (1, 2))
    np.testing.assert_array_equal(one.zscores, two.zscores)
    np.testing.assert_allclose(one.zscores, whole.zscores, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("epoched", [False, True])
def test_noise_passes_at_the_nominal_rate(epoched):
    """Epochs hold an evoked coupling too, and are too few in any one run."""
    names = [str(number) for number in range(200)]
    runs = [
        as_epochs(coupled((500,)) + noise((4, 200, 500), seed), names)
        if epoched
        else as_raw(noise((200, 9000), seed), names)
        for seed in range(3)
    ]
    pvalues = np.diag(analyse(runs, indices=None, n_surrogates=99).pvalues[..., 0])
    assert np.sum(pvalues <= 0.05) <= stats.binom.ppf(0.999, 200, 0.05)
    assert pvalues.mean() == pytest.approx(0.5, abs=0.07)


def test_memory_does_not_grow_with_the_runs():
    runs, peaks = raws(12, shape=(60 * SFREQ,)), []
    analyse(runs[:2])
    for count in (3, 12):
        tracemalloc.start()
        analyse(runs[:count])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_lists_that_cannot_be_pooled():
    first, second = raws()
    epochs = as_epochs(directed((24, 500)))
    with pytest.raises(ValueError, match="Run 2 is in the list twice"):
        analyse([first, first])
    with pytest.raises(TypeError, match="run 2 is of type ndarray"):
        analyse([first, second.get_data()])
    with pytest.raises(ValueError, match="share no channel name"):
        analyse([first, as_raw(directed(), "XYZ")])
    with pytest.raises(ValueError, match="In run 2: tmax=15 s is outside"):
        analyse([first, second.crop(0, 10)], tmax=15)
    with pytest.raises(ValueError, match="mne.concatenate_epochs"):
        analyse([epochs[:12], epochs[12:]], across="epochs")
