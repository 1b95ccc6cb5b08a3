"""The indices, against their formulas and against other packages."""

import warnings

import numpy as np
import pytest
from coupled_signals import (
    ENVELOPE_METHODS,
    SFREQ,
    angle_between,
    coupled,
    directed,
    noise,
    slow_and_fast,
)
from scipy import stats
from scipy.signal import get_window

from mne_pac import compute_pac
from mne_pac._coupling.indices import ENVELOPE_INDICES


def index_of(method, phase, amplitude):
    """Apply an index to a given phase and amplitude."""
    index = ENVELOPE_INDICES[method]
    if index.source == "envelope_phase":
        amplitude = np.exp(1j * amplitude).astype(np.complex64)
    else:
        amplitude = amplitude.astype(np.float32)
    rows = index.phase_factor(np.exp(1j * phase).astype(np.complex64)[np.newaxis])
    terms = index.amp_factor(amplitude[np.newaxis])
    products = rows.reshape(len(rows), -1) @ terms.ravel()
    return index.finish(products[:, np.newaxis, np.newaxis]).item()


@pytest.fixture(scope="module")
def series():
    """Unevenly spread phases, and a noisy amplitude that depends on them."""
    rng = np.random.default_rng(0)
    phase = rng.vonmises(1, 0.4, 5000)
    return phase, (1 + 0.5 * np.cos(phase - 2)) * rng.rayleigh(size=5000)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("ndpac", 0.7071),
        ("mvl", 0.25),
        ("dmvl", 0.2357),
        ("tort", 0.0221),
        ("heights_ratio", 0.66),
        ("plv", 1),
        ("glm", 1),
        ("circular", 1),
    ],
)
def test_half_depth_modulation_gives_the_textbook_value(method, expected):
    times = np.arange(20_000) / 1000
    phase = 2 * np.pi * 110 / 18 * times  # whole cycles in the 18 s that count
    fast = (1 + 0.5 * np.cos(phase)) * np.cos(2 * np.pi * 70 * times)
    pac = compute_pac(np.cos(phase) + fast, [6], [70], sfreq=1000, method=method)
    assert pac.get_data().item() == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("sfreq", "freq"), [(1000, 10), (1000, 5), (1024, 8), (2000, 4)]
)
def test_a_sine_in_step_with_the_samples_fills_the_bins_evenly(sfreq, freq):
    times = np.arange(20 * sfreq) / sfreq
    slow = np.cos(2 * np.pi * freq * times + 0.1)
    signal = slow + (1 + 0.5 * slow) * np.cos(2 * np.pi * 70 * times)
    pac = compute_pac(signal, [freq], [70], sfreq=sfreq, method="tort")
    assert pac.get_data().item() == pytest.approx(0.0221, rel=0.02)


def test_indices_follow_their_formulas(series):
    phase, amp = series
    phasor, design = np.exp(1j * phase), np.c_[np.cos(phase), np.sin(phase)]
    bins = ((phase + np.pi) * 18 / (2 * np.pi)).astype(int)
    means = np.bincount(bins, amp) / np.bincount(bins)
    _, residual, *_ = np.linalg.lstsq(np.c_[design, np.ones(len(amp))], amp)
    r_squared = 1 - residual.item() / (len(amp) * amp.var())
    ranks = stats.rankdata(np.c_[design, amp], axis=0) / (len(amp) + 1)
    copula = np.corrcoef(stats.norm.ppf(ranks).T)
    expected = {
        "ndpac": abs(np.mean(stats.zscore(amp) * phasor)),
        "mvl": abs(np.mean(amp * phasor)),
        "dmvl": abs(np.sum(amp * phasor)) / np.sqrt(len(amp) * np.sum(amp**2)),
        "tort": 1 - stats.entropy(means) / np.log(18),
        "heights_ratio": np.ptp(means) / means.max(),
        "glm": r_squared,
        "circular": np.sqrt(r_squared),
        "gcpac": np.log2(np.linalg.det(copula[:2, :2]) / np.linalg.det(copula)) / 2,
    }
    found = {method: index_of(method, phase, amp) for method in expected}
    assert found == pytest.approx(expected, rel=1e-4)


def test_indices_agree_with_tensorpac(series):
    phase, amp = series
    locked = phase + np.random.default_rng(1).vonmises(0, 1, len(phase))
    with warnings.catch_warnings(action="ignore"):
        methods = pytest.importorskip("tensorpac.methods")
        utils = pytest.importorskip("tensorpac.gcmi")
        one, other, third = (x.reshape(1, 1, -1) for x in (phase, amp, locked))
        sin_cos = utils.copnorm(np.stack([np.sin(one), np.cos(one)], axis=-2))
        expected = {
            "mvl": methods.mean_vector_length(one, other),
            "ndpac": methods.norm_direct_pac(one, other, p=1),
            "tort": methods.modulation_index(one, other),
            "heights_ratio": methods.heights_ratio(one, other),
            "gcpac": methods.gauss_cop_pac(sin_cos, utils.copnorm(other[:, :, None])),
        }
        locking = methods.phase_locking_value(one, third).item()
    for method, value in expected.items():
        assert index_of(method, phase, amp) == pytest.approx(value.item(), abs=1e-4)
    assert index_of("plv", phase, locked) == pytest.approx(locking, abs=1e-4)


@pytest.mark.parametrize("method", ENVELOPE_METHODS)
def test_each_index_finds_the_planted_cell_and_phase(method):
    signal = coupled(at=2)
    options = {"sfreq": SFREQ, "method": method, "n_surrogates": 200, "random_state": 0}
    pac = compute_pac(signal, [3, 6, 12], [60, 120], **options)
    peak = pac.get_peak()
    assert (peak.phase_freq, peak.amp_freq) == (6, 60)
    assert peak.pvalue_corrected < 0.01
    assert angle_between(peak.preferred_phase, 2) < 0.1
    quiet = compute_pac(coupled(depth=0), [3, 6, 12], [60, 120], **options)
    assert not quiet.significant(0.01).any()


@pytest.mark.parametrize(
    "method", [*ENVELOPE_METHODS, "bicoherence", "antisymmetric_bicoherence"]
)
def test_each_index_keeps_the_direction_of_a_pair(method):
    pairs = ([0, 1, 2, 0], [1, 0, 1, 2])
    options = {"method": method, "n_surrogates": 200, "random_state": 0}
    pac = compute_pac(directed(), [6], [60], sfreq=SFREQ, indices=pairs, **options)
    assert pac.significant(0.01).ravel().tolist() == [True, False, False, False]


def test_bicoherence_follows_its_formula():
    seed, target, _ = data = directed((3000,)) + noise((3000,), seed=1)
    taper = get_window("hann", 1000)[1::2]

    def at(signal, freq):
        segments = np.lib.stride_tricks.sliding_window_view(signal, 500)[::250]
        return np.fft.rfft(segments * taper)[:, freq]

    def term(*factors):
        triples = factors[0] * factors[1] * factors[2].conj()
        return np.mean(triples), np.sqrt(np.mean(abs(triples) ** 2))

    first, norm = term(at(seed, 6), at(target, 60), at(target, 66))
    second, other_norm = term(at(seed, 60), at(target, 6), at(target, 66))
    expected = {
        "bicoherence": abs(first) / norm,
        "antisymmetric_bicoherence": abs(first - second) / (norm + other_norm),
    }
    for method, value in expected.items():
        pac = compute_pac(data, [6], [60], sfreq=SFREQ, indices=(0, 1), method=method)
        assert pac.get_data().item() == pytest.approx(value, abs=2e-3)


def test_only_antisymmetric_bicoherence_tells_leakage_from_a_real_pair():
    slow, fast = slow_and_fast((30_000,))
    sensors = 0.2 * noise((2, 30_000))
    leaked = np.outer([1, 0.7], slow + fast) + sensors
    real = np.array([[1, 0.3], [0.3, 1]]) @ [slow, fast] + sensors

    def passes(data, method):
        options = {"indices": (0, 1), "n_surrogates": 200, "method": method}
        return compute_pac(data, [6], [60], sfreq=SFREQ, **options).significant().item()

    assert passes(leaked, "ndpac")
    assert passes(leaked, "bicoherence")
    assert not passes(leaked, "antisymmetric_bicoherence")
    assert passes(real, "ndpac")
    assert passes(real, "antisymmetric_bicoherence")


def test_power_that_varies_between_epochs_is_no_bicoherence():
    data = noise((60, 200, 500)) * np.exp(0.5 * noise((60, 200, 1), seed=1))
    options = {"method": "bicoherence", "n_surrogates": 200, "random_state": 0}
    pac = compute_pac(data, [6], [60], sfreq=SFREQ, **options)
    assert np.mean(pac.pvalues <= 0.05) < 0.1


def test_antisymmetric_bicoherence_is_undefined_within_a_channel():
    options = {"sfreq": SFREQ, "method": "antisymmetric_bicoherence"}
    with pytest.raises(ValueError, match="undefined within one channel"):
        compute_pac(directed(), [6], [60], **options)
    values = compute_pac(directed(), [6], [60], indices="all", **options).get_data()
    np.testing.assert_array_equal(np.isnan(values.reshape(3, 3)), np.eye(3))
