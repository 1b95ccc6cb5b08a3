"""Coupled sources: planted pairs, the held-out test, inputs and the result."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_pac import compute_pac, read_pac
from mne_pac._inputs.recording import as_recording
from mne_pac.decomposition import coupled_sources
from mne_pac.decomposition._coupled_sources import pieces, solver
from mne_pac.simulation import plant_artifacts, plant_coupling
from mne_pac.simulation._noise import power_law_noise

SFREQ = 160.0
BANDS = {"theta": (4, 7)}, {"gamma": (31, 60)}
MONTAGE = mne.channels.make_standard_montage("biosemi16")


def background(seed=0, seconds=60, sfreq=SFREQ):
    rng = np.random.default_rng(seed)
    mixing = np.eye(16) + 0.3 * np.random.default_rng(99).standard_normal((16, 16))
    data = 1e-5 * mixing @ power_law_noise((16, int(seconds * sfreq)), sfreq, 1, rng)
    info = mne.create_info(MONTAGE.ch_names, sfreq, "eeg").set_montage(MONTAGE)
    return mne.io.RawArray(data - data.mean(axis=0), info)


def plant(raw, pairs=2, seed=0, **options):
    options = {"snr": 3, "depth": 0.8, "phase_bands": BANDS[0], **options}
    return plant_coupling(raw, pairs, random_state=seed, **options)


def fit(inst, **options):
    options = {"n_components": 3, "n_surrogates": 99, "random_state": 0, **options}
    return coupled_sources(inst, *BANDS, **options)


def agreement(result, truth):
    """Give the worse of the two patterns' correlations, (n_pairs, n_components)."""
    order = [result.info.ch_names.index(name) for name in MONTAGE.ch_names]
    both = [
        np.corrcoef(np.stack(truth[f"{end}_pattern"]), patterns[order].T)
        for end, patterns in (
            ("phase", result.phase_patterns),
            ("amp", result.amp_patterns),
        )
    ]
    return np.abs(both).min(axis=0)[: len(truth), len(truth) :]


def found(result, truth):
    return ((agreement(result, truth) > 0.9) & result.significant()).any(axis=1).all()


@pytest.fixture(scope="module")
def planted():
    return plant(background())


@pytest.fixture(scope="module")
def result(planted):
    return fit(planted[0])


def test_the_tensor_is_the_formula():
    rng = np.random.default_rng(0)
    z, g = (rng.standard_normal((n, 1400)).astype("f4").view("c8") for n in (3, 4))
    tensor = solver.from_triangles(solver.product_sums(z, g), 4)
    expected = np.einsum("it,jkt->ijk", z, (g[:, None] * g.conj()).real)
    assert_allclose(tensor[0] + 1j * tensor[1], expected, atol=1e-3)


def test_the_solver_recovers_exact_terms():
    rng = np.random.default_rng(0)
    a, b = (np.linalg.qr(rng.standard_normal((n, 2))).Q for n in (5, 6))
    c = np.array([2 * np.exp(1j), np.exp(-2j)])
    tensor = np.einsum("r,ir,jr,kr->ijk", c, a, b, b)
    parts = np.array([tensor.real, tensor.imag], np.float32)
    terms = solver.find_terms(parts, np.eye(6), 2)
    assert_allclose(terms.slow * terms.weights, a * c, atol=1e-4)
    assert_allclose(np.abs(terms.fast), np.abs(b), atol=1e-4)


def test_planted_pairs_come_with_their_patterns_units_and_phases(planted, result):
    table, truth = result.to_data_frame(), planted[1]
    assert result.significant().tolist() == [True, True, False]
    assert not table["suspect"][:2].any()
    assert list(table) == [
        *("component", "band_pair", "strength", "preferred_phase"),
        *("pattern_correlation", "pvalue", "pvalue_corrected", "suspect", "reason"),
    ]
    for pair, n in zip(
        truth.itertuples(), agreement(result, truth).argmax(1), strict=True
    ):
        slow, fast = result.phase_patterns[:, n], result.amp_patterns[:, n]
        gain = slow @ pair.phase_pattern / (pair.phase_pattern @ pair.phase_pattern)
        assert 0.8 < abs(gain) < 1.4
        assert np.linalg.norm(fast) / np.linalg.norm(pair.amp_pattern) == pytest.approx(
            1.1, abs=0.3
        )
        expected = np.sign(gain) * np.exp(1j * pair.preferred_phase)
        assert abs(np.exp(1j * result.preferred_phase[n]) - expected) < 0.3
        assert result.phase_filters[:, n] @ slow == pytest.approx(1, rel=1e-4)
        assert table["pattern_correlation"][n] == pytest.approx(
            abs(np.corrcoef(slow, fast)[0, 1])
        )


def test_strengths_and_tests_are_unbiased_without_coupling():
    results = [fit(plant(background(n, 30), seed=n, depth=0)[0]) for n in range(8)]
    zscores = np.concatenate([result.zscores for result in results])
    assert abs(zscores.mean()) < 0.6  # the fitted data would give about 5
    assert sum(result.significant().any() for result in results) <= 2


def test_the_fit_never_reads_the_held_out_data(planted, result):
    raw = planted[0].copy()
    recording = as_recording(raw)
    split = pieces.split_recording(recording, recording.window(None, None), 1.0)
    for piece in split.held_out:  # all but what the neighbours' filters reach
        inner = slice(piece.keep.start + 280, piece.keep.stop - 280)
        raw[:, inner] = background(5).get_data()[:, inner]
    changed = fit(raw)
    cosines = np.abs(np.corrcoef(changed.amp_filters.T, result.amp_filters.T)[:3, 3:])
    assert_allclose(cosines.max(axis=1), 1, atol=1e-6)
    assert changed.strength[0] < 0.85 * result.strength[0]


def test_overlapping_epochs_do_not_leak_into_the_test():
    epochs = mne.make_fixed_length_epochs(background(), 2, overlap=1.5, preload=True)
    for inst, sfreq in ((epochs, None), (epochs.get_data(), SFREQ)):
        result = fit(inst, sfreq=sfreq)
        assert result.zscores.max() < 3
        assert result.settings["seconds_tested"] == pytest.approx(20, abs=0.5)


def test_epochs_find_coupling_but_not_an_evoked_response(planted):
    epochs = mne.make_fixed_length_epochs(planted[0], 1.5)
    assert found(fit(epochs), planted[1])
    quiet = mne.make_fixed_length_epochs(background(), 1.5, preload=True)
    response = epochs.get_data()[0] - quiet.get_data()[0]
    evoked = fit(mne.EpochsArray(quiet.get_data() + 2 * response, quiet.info))
    assert not evoked.significant().any()
    assert evoked.strength.max() < 0.08


def test_a_response_whose_latency_varies_is_warned_of(planted):
    epochs = mne.make_fixed_length_epochs(background(seconds=400), 2, preload=True)
    lags = epochs.times - np.random.default_rng(0).normal(1, 0.05, (len(epochs), 1))
    wave = np.cos(2 * np.pi * 6 * lags) * np.exp(-((lags / 0.1) ** 2))
    burst = np.sin(2 * np.pi * 45 * lags) * np.exp(-((lags / 0.03) ** 2))
    response = 8 * (wave + burst)[:, None] * planted[1]["phase_pattern"][0][:, None]
    with pytest.warns(RuntimeWarning, match="Evoked activity.*component 0"):
        fit(mne.EpochsArray(epochs.get_data() + response, epochs.info))


def test_bad_spans_and_during_choose_the_time():
    marks = mne.Annotations([0, 50, 95], [45, 45, 2], ["task", "rest", "BAD_gap"])
    raw = background(seconds=100).set_annotations(marks)
    raw, truth = plant(raw, 1, during="task")
    raw[3, 15_300:15_400] = np.nan
    assert found(task := fit(raw, during="task"), truth)
    assert task.settings["during"] == ["task"]
    assert np.isnan(task.apply(raw).get_data()[0]).sum() == 100
    assert not fit(raw, during="rest").significant().any()


def test_recordings_may_differ_in_gain_rate_order_and_bad_channels(planted):
    first, truth = planted[0].copy().crop(tmax=25), planted[1]
    second = plant(background(1, 25, sfreq=200), truth, seed=1)[0]
    second.apply_function(lambda x: 30 * x).reorder_channels(second.ch_names[::-1])
    for raw, name in ((first, "Cz"), (second, "O1")):
        raw.info["bads"] = [name]
        raw[name] = np.nan
    second.rename_channels({"T7": "EEG T3-REF", "Fz": "FZ"})
    result = fit([first, second])
    assert sorted(result.info.ch_names) == sorted(MONTAGE.ch_names)
    assert found(result, truth)
    whole, lacking = (result.apply(x).get_data("amp 0") for x in (planted[0], first))
    assert np.corrcoef(whole[0, : first.n_times], lacking[0])[0, 1] > 0.9


@settings(max_examples=3)
@given(order=st.permutations(range(16)), scale=st.sampled_from([1e-8, 1.0, 1e6]))
def test_scale_and_channel_order_change_nothing(planted, result, order, scale):
    other = fit(scale * planted[0].get_data()[order], sfreq=SFREQ)
    assert_allclose(other.strength[:2], result.strength[:2], atol=2e-3)
    expected = result.amp_patterns[order, :2]
    assert_allclose(
        other.amp_patterns[:, :2] / scale, expected, atol=expected.max() / 50
    )


def test_channel_types_are_put_on_one_scale(planted):
    gains = np.repeat([1, 1e-8], 8)[:, np.newaxis]
    info = mne.create_info(MONTAGE.ch_names, SFREQ, ["eeg"] * 8 + ["mag"] * 8)
    result = fit(mne.io.RawArray(gains * planted[0].get_data(), info))
    result.phase_patterns /= gains
    result.amp_patterns /= gains
    assert found(result, planted[1])


def test_jobs_and_other_band_pairs_change_nothing(planted, result):
    bands = {"theta": (4, 7), "alpha": (8, 12)}, BANDS[1]
    both = coupled_sources(
        planted[0], *bands, n_components=3, n_surrogates=99, random_state=0, n_jobs=2
    )
    assert both.band_pair == ["theta-gamma"] * 3 + ["alpha-gamma"] * 3
    assert_array_equal(both.phase_filters[:, :3], result.phase_filters)
    assert_array_equal(both.pvalues[:3], result.pvalues)


def test_a_tense_muscle_is_suspect(planted):
    raw = planted[0].copy()
    spikes = np.zeros(raw.n_times)
    spikes[np.cumsum(np.random.default_rng(0).integers(24, 36, 300))] = 2e-4
    raw["T7"] = raw.get_data("T7") + np.convolve(spikes, [1, -0.7], "same")
    result = fit(raw, n_components=4)
    at_muscle = result.amp_patterns.argmax(axis=0) == raw.ch_names.index("T7")
    table = result.to_data_frame()[at_muscle & result.significant()]
    assert len(table) and table["suspect"].all()


def test_blinks_do_not_hide_the_pairs(planted):
    blinking, _ = plant_artifacts(planted[0], "blink", amplitude=5e-4, random_state=0)
    assert found(fit(blinking, n_components=4), planted[1])


def test_time_courses_go_into_compute_pac(planted, result):
    raw = plant(background(7, 30), planted[1], seed=7)[0].filter(1, None).crop(2)
    raw.set_annotations(mne.Annotations(5, 1, "BAD_move"))
    sources = result.apply(raw)
    assert sources.ch_names[2:4] == ["phase 2", "amp 0"]
    assert_allclose(sources.get_data()[3:], result.amp_filters.T @ raw.get_data())
    assert_array_equal(sources.annotations.onset, raw.annotations.onset)
    assert sources.info["highpass"] == 1
    indices = (["phase 0", "phase 0"], ["amp 0", "amp 1"])
    pac = compute_pac(sources, [(4, 7)], [(31, 60)], indices=indices).to_data_frame()
    assert pac["strength"][0] > 3 * pac["strength"][1]
    assert (
        abs(
            np.exp(1j * pac["preferred_phase"][0])
            - np.exp(1j * result.preferred_phase[0])
        )
        < 0.3
    )

    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    assert_array_equal(result.apply(epochs).events, epochs.events)
    assert_allclose(
        result.apply(epochs.get_data()).get_data(), result.apply(epochs).get_data()
    )


def test_connectivity_runs_from_the_slow_to_the_fast_source(result):
    dense = result.to_connectivity(0).get_data("dense")[..., 0]
    ends = result.phase_patterns[:, 0].argmax(), result.amp_patterns[:, 0].argmax()
    assert dense[ends] == dense.max() == pytest.approx(result.strength[0])
    default, chosen = result.to_connectivity(), result.to_connectivity([0, 1])
    assert_array_equal(default.get_data(), chosen.get_data())


def test_the_figure_has_a_row_for_each_significant_component(planted, result):
    titles = [ax.get_title() for ax in result.plot(show=False).axes]
    assert [title[:7] for title in titles if "Hz" in title][::2] == [
        "Phase 0",
        "Phase 1",
    ]
    untested = fit(planted[0].get_data(), sfreq=SFREQ, n_surrogates=0)
    assert untested.pvalues is None
    assert len(untested.plot(show=False).axes) == 4


def test_a_saved_result_gives_the_same_table_and_time_courses(
    planted, result, tmp_path
):
    result.save(tmp_path / "sources.h5")
    read = read_pac(tmp_path / "sources.h5")
    assert read.to_data_frame().equals(result.to_data_frame())
    assert_array_equal(*(x.apply(planted[0]).get_data() for x in (read, result)))


def test_a_flat_channel_is_named(planted):
    raw = planted[0].copy()
    raw["Oz"] = 0
    with pytest.warns(RuntimeWarning, match="'Oz' are flat"):
        assert fit(raw).significant()[0]


def test_bad_input_is_explained(planted, result):
    raw = planted[0]
    with pytest.raises(ValueError, match="only one. Use compute_pac"):
        fit(raw, picks="Cz")
    with pytest.raises(ValueError, match="held out for the test.*Use more data"):
        fit(raw, tmax=4)
    with pytest.raises(ValueError, match="Run 2 lacks 12 of the 16 channels"):
        fit([raw, raw.copy().pick(range(4))])
    with pytest.raises(TypeError, match="must be a Raw or Epochs"):
        fit([raw, raw.get_data()])
    with pytest.raises(ValueError, match="Every channel is flat"):
        fit(np.zeros((3, 8000)), sfreq=SFREQ)
    with pytest.raises(ValueError, match="from 0 to 2"):
        result.plot(3)
