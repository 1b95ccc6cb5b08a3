"""The evidence follows its formulas, and not the way in which it is computed."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_pac._analytic.filters import Band, band_analytic, rounded
from mne_pac._inputs.pairs import Pairs, resolve_pairs
from mne_pac._inputs.recording import as_recording
from mne_pac._waveform.edge_view import read_edge_view
from mne_pac._waveform.evidence import Run, gather_evidence
from mne_pac.viz import plot_edge

SFREQ, N_TIMES = 200.0, 14_000
SLOW, FAST = Band(4.0, 7.0), Band(31.0, 60.0)
ALL = resolve_pairs("all", "012")


@pytest.fixture(scope="module")
def data():
    """Channel 0 drives channel 1, and channel 2 pops at 50 s."""
    noise = np.random.default_rng(0).standard_normal((3, N_TIMES))
    phase = np.angle(band_analytic(noise[0], SFREQ, [SLOW], design=rounded)[0])
    noise[1] *= 1 + 0.6 * np.cos(phase)
    noise[2, 10_000:10_100] += 200 * np.exp(-np.arange(100) / 10)
    return noise


def run(data, pairs=ALL, **options):
    recording = as_recording(data, sfreq=SFREQ)
    whole = recording.n_times
    return Run(recording, [(0, whole)], [(200, whole - 200)], pairs, **options)


def evidence(*runs, **options):
    measures = gather_evidence(runs, [(SLOW, FAST)], **options)
    return {name: values[:, 0] for name, values in measures.items()}


def assert_alike(first, second, chosen=slice(None)):
    for name, values in first.items():
        if "power" not in name:
            scale = 1e-3 * np.abs(values).max()
            assert_allclose(second[name], values[chosen], 1e-2, scale, err_msg=name)


def test_coupling_and_power_follow_their_formulas(data):
    slow = band_analytic(data[0], SFREQ, [SLOW], design=rounded)[0, 200:-200]
    amplitude = np.abs(band_analytic(data[1], SFREQ, [FAST])[0, 200:-200])
    zscores = (amplitude - amplitude.mean()) / amplitude.std()
    found = evidence(run(data))
    vector = np.mean(zscores * slow / np.abs(slow))
    assert_allclose(found["coupling"][1], abs(vector) ** 2, 0.02)
    assert found["coupling"][3] < found["coupling"][1] / 50
    assert_allclose(np.exp(found["amp_power"][1]), np.mean(amplitude**2), 0.02)
    assert_allclose(np.exp(found["phase_power"][1]), np.mean(abs(slow) ** 2), 0.02)
    shares = found["spikes"] / found["coupling"]
    assert abs(shares[1]) < 0.1
    assert shares[8] > 0.5


@given(
    exponents=st.lists(st.integers(-15, 6), min_size=3, max_size=3),
    order=st.permutations(range(3)),
)
def test_units_offsets_and_channel_order_do_not_matter(data, exponents, order):
    changed = ((data + 1000) * 10.0 ** np.array(exponents)[:, np.newaxis])[order]
    chosen = np.arange(9).reshape(3, 3)[np.ix_(order, order)].ravel()
    assert_alike(evidence(run(data)), evidence(run(changed)), chosen)


def test_a_few_pairs_and_two_jobs_give_the_same(data):
    few = run(data, Pairs(np.array([0, 2]), np.array([1, 2])))
    assert_alike(evidence(run(data)), evidence(few, n_jobs=2), [1, 8])


def test_runs_add_up_whatever_their_gains_and_channels(data):
    once = evidence(run(data))
    part = run(5 * data[:2], resolve_pairs("all", "01"), connections=[0, 1, 3, 4])
    pooled = evidence(run(data), part, n_pairs=9)
    assert_allclose(pooled["coupling"], once["coupling"], 1e-3)
    assert_allclose(pooled["noise"][[1, 8]], once["noise"][[1, 8]] / [2, 1], 1e-3)


def test_a_flat_channel_gives_no_evidence_and_no_warning(data):
    found = evidence(run(data * [[1], [1], [0]]))
    assert not found["coupling"][[2, 5, 6, 7, 8]].any()
    assert_allclose(found["coupling"][1], evidence(run(data))["coupling"][1], 0.02)


def test_the_view_of_an_edge_finds_the_moment_that_makes_it(data):
    recording = as_recording(data, sfreq=SFREQ)
    pop = read_edge_view(recording, "2", "2", SLOW, FAST)
    assert pop.best == pytest.approx(50, abs=0.3)
    assert pop.example.trace.max() > 150
    steady = read_edge_view(recording, "0", "1", SLOW, FAST)
    assert np.abs(steady.share - steady.steady).max() < 10
    assert steady.amplitude[len(steady.lags) // 2] > 30


@pytest.mark.parametrize("amp_channel", ["$a$", "b"])
def test_plot_edge_draws_epochs_and_mixed_types(data, amp_channel):
    info = mne.create_info(["$a$", "b"], SFREQ, ["eeg", "mag"])
    epochs = mne.EpochsArray(data[:2].reshape(2, -1, 400).swapaxes(0, 1), info)
    figure = plot_edge(epochs, SLOW, FAST, phase_channel="$a$", amp_channel=amp_channel)
    figure.canvas.draw()
    assert figure.axes[0].get_xlabel() == "Epoch"
    assert len(figure.axes[2].get_legend().texts) == len({"$a$", amp_channel})
