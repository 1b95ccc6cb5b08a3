from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_pac import read_pac
from mne_pac.decomposition import complex_parafac2
from mne_pac.decomposition._complex_parafac2 import solver
from mne_pac.decomposition._complex_parafac2.phase_lag import (
    least_overlap,
    phase_lag_index,
)
from mne_pac.decomposition._complex_parafac2.spectra import as_spectra
from mne_pac.simulation import simulate_lagged_pair

QUICK = {"n_starts": 2, "tol": 1e-4, "random_state": 0}
CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "Cz", "Pz"]


def normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def exact_model(seed, model, rank=3, n_freqs=12, n_epochs=20):
    """Patterns, sources (epochs, rank, freqs), and data that follow the model."""
    rng = np.random.default_rng(seed)
    patterns = rng.standard_normal((9, rank))
    n_bases = n_freqs if model == "parafac2" else 1
    bases = np.linalg.qr(normal(rng, n_bases, n_epochs, rank)).Q.mT
    mixing = np.eye(rank) + 0.3 * normal(rng, rank, rank)
    sources = (normal(rng, n_freqs, rank, 1) * mixing @ bases).T
    return patterns, sources, patterns @ sources


@pytest.fixture(scope="module")
def coupled():
    epochs, truth = simulate_lagged_pair(n_epochs=100, random_state=0)
    return epochs, truth, complex_parafac2(epochs, 3, **QUICK)


@pytest.fixture
def small(coupled):
    return coupled[0][:40].pick(CHANNELS)


@pytest.mark.parametrize("model", ["parafac2", "parafac"])
@pytest.mark.parametrize("seed", [0, 1])
def test_exact_model_is_recovered(model, seed):
    patterns, sources, data = exact_model(seed, model)
    result = complex_parafac2(
        data, 3, freqs=np.arange(1, 13), model=model, n_starts=3, random_state=0
    )
    patterns /= np.linalg.norm(patterns, axis=0)
    cosines = patterns.T @ result.patterns
    order = np.abs(cosines).argmax(axis=0)
    signs = np.sign(cosines[order, range(3)])
    assert_allclose(result.patterns, patterns[:, order] * signs, atol=1e-6)
    assert np.sqrt(result.loss[-1]) < 1e-6
    expected = phase_lag_index(sources[:, order, np.newaxis])
    assert_allclose(result.pli_spectrum[np.triu_indices(3, 1)], expected)


@given(st.integers(0, 100), st.sampled_from(["parafac2", "parafac"]))
def test_plain_steps_never_raise_the_true_loss(seed, name):
    rng = np.random.default_rng(seed)
    slices = normal(rng, 5, 6, 8)
    slices /= np.linalg.norm(slices)
    model = solver.MODELS[name].of(slices)
    factors, losses = model.start(rng.standard_normal((6, 3))), []
    for _ in range(10):
        rows = np.eye(8)
        if name == "parafac2":  # the textbook Procrustes step, on uncompressed data
            mixing = factors.patterns * factors.profiles[:, None] @ factors.loadings
            left, _, right = np.linalg.svd(mixing.conj().mT @ slices, False)
            rows = left @ right
        factors, loss = solver._step(model, factors)
        fitted = factors.patterns * factors.profiles[:, None] @ factors.loadings @ rows
        assert_allclose(loss, np.linalg.norm(slices - fitted) ** 2, atol=1e-9)
        losses.append(loss)
    assert (np.diff(losses) < 0).all()


def test_coupled_pair_is_found(coupled):
    _, truth, result = coupled
    best = result.test_pairs(8, 12, random_state=0).iloc[0]
    pair = result.strongest_pair(8, 12)
    assert pair == (best["first"], best["second"]) == (0, 1)
    assert best["pli"] == pytest.approx(result.pli(8, 12)[pair])
    assert best["pli"] > 0.4
    assert best["pvalue_corrected"] < 0.002
    assert result.pli(25, 40).max() < 0.2
    assert solver.congruence(truth["patterns"], result.pair_patterns(pair)).min() > 0.9
    assert set(result.freqs[result.spectra[:2].argmax(axis=1)]) <= {9, 10, 11}
    assert (np.diff(result.loss) <= 0).all()
    assert result.converged
    assert result.starts["explained_variance"].is_monotonic_decreasing
    assert result.starts["agreement"][1] == pytest.approx(result.stability.mean())


@pytest.mark.parametrize("shared", ["nothing", "zero lag", "evoked"])
def test_quiet_without_a_lagged_interaction(shared):
    epochs, truth = simulate_lagged_pair(coupled=False, n_epochs=80, random_state=1)
    angles = 2 * np.pi * 10 * epochs.times
    added = {
        "nothing": 0,
        "zero lag": truth["patterns"][:, 1:] * truth["time_courses"][:, :1],
        "evoked": truth["patterns"] @ [np.cos(angles), np.sin(angles)],
    }[shared]
    result = complex_parafac2(epochs.get_data() + 1e-4 * added, 3, sfreq=100, **QUICK)
    pairs = result.test_pairs(8, 12, random_state=0)
    assert pairs["pvalue_corrected"].min() > 0.05
    assert (pairs["pli"].max() > 0.3) == (shared == "evoked")


def test_pli_matches_mne_connectivity(coupled):
    from mne_connectivity import spectral_connectivity_epochs

    courses = coupled[1]["time_courses"]
    expected = spectral_connectivity_epochs(
        courses, method="pli", mode="fourier", sfreq=100, fmin=8, fmax=12, faverage=True
    ).get_data("dense")[1, 0, 0]
    result = complex_parafac2(courses, 2, sfreq=100, **QUICK)
    assert result.pli(8, 12)[0, 1] == pytest.approx(expected, abs=0.02)


@given(st.integers(0, 100))
def test_least_overlap_undoes_any_mixing(seed):
    rng = np.random.default_rng(seed)
    patterns = np.kron(np.eye(2), rng.random((5, 1)))
    found = least_overlap(patterns @ rng.standard_normal((2, 2)))
    assert_allclose(solver.congruence(patterns, found), 1)


def test_scalp_matrix_follows_the_formula(coupled):
    epochs, _, result = coupled
    first, second = result.patterns[:, :2].T
    plain = result.pli(8, 12)[0, 1] * abs(
        np.outer(first, second) + np.outer(second, first)
    )
    con = result.to_connectivity([8, 13], [12, 20], pair=(0, 1), rotate=False)
    assert con.names == epochs.ch_names
    assert con.freqs == [10, 16.5]
    assert_allclose(con.get_data("dense")[..., 0], plain)
    weight = np.abs(result.sources[:, :2, 0, 7:12]).sum(axis=1).mean()
    weighted = result.to_connectivity(8, 12, weighted=True, rotate=False)
    assert_allclose(weighted.get_data("dense")[..., 0], plain * weight)


def test_scalp_matrix_shows_the_true_pair(coupled):
    _, truth, result = coupled
    product = np.outer(*truth["patterns"].T)
    matrix = result.to_connectivity(8, 12).get_data("dense")
    assert np.corrcoef(matrix.ravel(), abs(product + product.T).ravel())[0, 1] > 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"method": "multitaper", "bandwidth": 4},
        {"method": "welch", "n_fft": 50, "average": None},
    ],
)
def test_complex_spectrum(small, options):
    small.info["bads"] = ["Cz"]
    spectrum = small.compute_psd(output="complex", **options)
    result = complex_parafac2(spectrum, 2, **QUICK)
    assert result.info["ch_names"] == [name for name in CHANNELS if name != "Cz"]
    assert result.sources.shape[2] > 1
    assert result.test_pairs(8, 12, random_state=0)["pvalue"][0] < 0.01


def test_invariances(small):
    data = small.get_data()
    data.flags.writeable = False
    first = complex_parafac2(data, 2, sfreq=100, **QUICK)
    parallel = complex_parafac2(data, 2, sfreq=100, n_jobs=2, **QUICK)
    assert_array_equal(parallel.patterns, first.patterns)
    for changed in (data * 1e-8, (data * 1e6).astype(np.float32), data[:, ::-1]):
        other = complex_parafac2(changed, 2, sfreq=100, **QUICK)
        assert_allclose(other.pli(8, 12), first.pli(8, 12), atol=0.011)
        assert_allclose(other.explained_variance, first.explained_variance, atol=0.01)


def test_window_is_cut_before_the_transform(small):
    result = complex_parafac2(small, 2, tmin=0.5, **QUICK)
    assert_array_equal(result.freqs, np.arange(2, 41, 2))
    cropped = complex_parafac2(small.crop(0.5), 2, **QUICK)
    assert_allclose(result.sources, cropped.sources)


def test_channel_types_weigh_equally(small):
    info = mne.create_info(12, 100, ["eeg"] * 6 + ["mag"] * 6)
    units = np.repeat([1, 1e-8], 6)[:, np.newaxis]
    same, tiny = (
        complex_parafac2(mne.EpochsArray(small.get_data() * unit, info), 2, **QUICK)
        for unit in (1, units)
    )
    assert_allclose(tiny.patterns / units, same.patterns, atol=1e-6)
    pair = (0, 1)
    assert_allclose(
        tiny.pair_patterns(pair) / units, same.pair_patterns(pair), atol=1e-6
    )


def test_flat_channel_and_full_rank_of_referenced_data(small):
    small.set_eeg_reference()
    assert np.isfinite(complex_parafac2(small, 11, **QUICK).sources).all()
    with pytest.raises(ValueError, match="largest rank is 11"):
        complex_parafac2(small, 12)
    small.apply_function(lambda signal: 0 * signal + 1e-3, "Cz")
    with pytest.warns(RuntimeWarning, match="Flat.*'Cz'"):
        result = complex_parafac2(small, 2, **QUICK)
    assert_array_equal(np.isnan(result.patterns).any(axis=1), np.equal(CHANNELS, "Cz"))
    assert np.isfinite(result.pli()).all()
    result.plot_pair(show=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank": 1}, "rank must be at least 2"),
        ({"model": "tucker"}, "model must be one of"),
        ({"fmax": 60}, "Nyquist"),
        ({"fmin": 10.2, "fmax": 11.5}, "two frequencies"),
        ({"freqs": [1, 2]}, "freqs does not apply"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(ValueError, match=message):
        complex_parafac2(small, **{"rank": 2, **options})


def test_bad_data(small):
    data = small.get_data()
    with pytest.raises(TypeError, match="make_fixed_length_epochs"):
        complex_parafac2(data[0], 2, sfreq=100)
    with pytest.raises(TypeError, match="output='complex'"):
        complex_parafac2(small.compute_psd(), 2)
    with pytest.raises(ValueError, match="with freqs"):
        complex_parafac2(list(data + 0j), 2)
    with pytest.warns(RuntimeWarning, match="not converged after 2"):
        assert not complex_parafac2(small, 3, max_iter=2).converged
    data[3, 5, 7] = np.nan
    with pytest.raises(ValueError, match="'5'.*epoch 3"):
        complex_parafac2(data, 2, sfreq=100)
    with pytest.raises(ValueError, match="'5'.*epoch 3"):
        complex_parafac2(data + 0j, 2, freqs=np.arange(100))


def test_bad_requests_of_a_result(coupled):
    result = coupled[2]
    with pytest.raises(ValueError, match="No fitted frequency"):
        result.pli(50, 60)
    with pytest.raises(ValueError, match="two different components"):
        result.to_connectivity(pair=(1, 1))
    with pytest.warns(RuntimeWarning, match="10 surrogates"):
        result.test_pairs(n_surrogates=10)


def test_round_trip(coupled, tmp_path):
    result = coupled[2]
    result.save(tmp_path / "fit.h5")
    loaded = read_pac(tmp_path / "fit.h5")
    assert_array_equal(loaded.sources, result.sources)
    assert loaded.starts.equals(result.starts)
    assert repr(loaded) == repr(result)


def test_figures(coupled):
    result = coupled[2]
    assert result.plot(show=False).axes[4].get_title().startswith("Component 2")
    lag = result.plot_pair(8, 12, show=False).axes[3]
    assert_array_equal(lag.lines[0].get_ydata(), result.pli_spectrum[0, 1])
    image = result.plot_matrix(8, 12, show=False).axes[0].images[0].get_array()
    assert_allclose(image, result.to_connectivity(8, 12).get_data("dense")[..., 0])


def test_patterns_that_are_nearly_alike_are_marked(coupled):
    patterns = np.eye(64, 3)
    patterns[:2, 1] = 0.96, 0.28
    figure = replace(coupled[2], patterns=patterns).plot(show=False)
    notes = [ax.get_title().split("\n")[2:] for ax in figure.axes[:6:2]]
    assert notes == [["mixed with 1"], ["mixed with 0"], []]


def test_simulated_power_ratio():
    epochs, truth = simulate_lagged_pair(
        power_ratio=0.3, sensor_noise=0.2, random_state=3
    )
    data, pair = epochs.get_data(), truth["patterns"] @ truth["time_courses"]
    share = np.corrcoef(data.ravel(), pair.ravel())[0, 1] ** 2
    assert share == pytest.approx(0.3 * 0.8, abs=0.02)
    assert_allclose(data.mean(axis=1), 0, atol=1e-18)


def test_eeglab(data_dir):
    path = data_dir / "eeglab" / "eeglab_data_epochs_ica.set"
    epochs = mne.read_epochs_eeglab(path, verbose="error").drop_channels(
        ["EOG1", "EOG2"]
    )
    result = complex_parafac2(epochs.set_eeg_reference(), 4, fmin=4, **QUICK)
    assert result.explained_variance > 0.7
    posterior = [epochs.ch_names[peak][0] in "PO" for peak in result.patterns.argmax(0)]
    peaks = result.freqs[result.spectra[posterior].argmax(axis=1)]
    assert len(peaks)
    assert ((peaks >= 8) & (peaks <= 12)).all()


def test_the_coefficients_are_those_of_a_detrended_periodogram():
    data = np.random.default_rng(0).standard_normal((4, 3, 200)).cumsum(axis=-1) + 50
    window = {"fmin": 0.5, "fmax": 20, "tmin": None, "tmax": None}
    found = as_spectra(data, None, 100, None, **window).values[:, :, 0]
    _, power = signal.periodogram(data, 100, "hann", detrend="linear")
    assert_allclose(abs(found) ** 2, power[..., 1:41])
