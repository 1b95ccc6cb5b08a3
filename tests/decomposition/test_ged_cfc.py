import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh

from mne_pac import read_pac
from mne_pac.decomposition import ged_cfc
from mne_pac.decomposition._ged_cfc.solver import window_covariances
from mne_pac.decomposition._spatial import solve_ged
from mne_pac.simulation import simulate_group
from mne_pac.simulation._noise import band_noise

BANDS = (4, 8), (45, 85)
SFREQ = 250.0
QUICK = {"n_surrogates": 40, "random_state": 0}


def mixture(preferred=np.pi, depth=0.8, seed=0, n_times=10_000):
    """Eight mixed sources: 0 is slow, 1 is modulated, 2 is a louder steady gamma."""
    rng = np.random.default_rng(seed)
    slow = band_noise((n_times,), SFREQ, (5, 7), rng)
    fast = band_noise((2, n_times), SFREQ, (58, 72), rng).real
    fast[0] *= 1 + depth * np.cos(np.angle(slow) - preferred)
    mixing = rng.standard_normal((8, 3))
    mixing[0, 0] = 4  # so that the slow pattern's sign is known
    data = mixing @ [3 * slow.real, fast[0], 3 * fast[1]]
    info = mne.create_info(list("ABCDEFGH"), SFREQ, "eeg")
    data = 1e-6 * (data + rng.standard_normal(data.shape))
    return mne.io.RawArray(data, info), mixing, fast[0]


def likeness(first, second):
    return abs(np.corrcoef(first, second)[0, 1])


@given(st.integers(0, 100))
def test_solver_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    signal, reference = (np.cov(rng.standard_normal((5, 30))) for _ in range(2))
    shrunk = [0.9 * c + 0.1 * np.trace(c) / 5 * np.eye(5) for c in (signal, reference)]
    values, filters, patterns = solve_ged(signal, reference, shrinkage=0.1)
    assert_allclose(values, eigh(*shrunk)[0][::-1])
    assert_allclose(shrunk[0] @ filters, patterns * values, atol=1e-12)
    assert_allclose(shrunk[1] @ filters, patterns, atol=1e-12)


@pytest.mark.parametrize("against", ["opposite", "all"])
@pytest.mark.parametrize("n_samples", [100, 20_000, 140_000, 1_100_000])
def test_draws_that_share_products_get_their_own_covariances(n_samples, against):
    rng = np.random.default_rng(0)
    fast = rng.standard_normal((n_samples, 2))
    draws = rng.integers(8, size=(5, n_samples), dtype=np.int8)
    inside, outside = window_covariances(fast, draws, against)
    for draw, window in enumerate([0, 2, 3, 6, 7]):
        place = (draws[draw] - window) % 8
        other = fast if against == "all" else fast[place // 2 == 2]
        for found, rows in ((inside, fast[place < 2]), (outside, other)):
            assert_allclose(found[draw, window], rows.T @ rows / len(rows), atol=1e-12)


@pytest.mark.parametrize("against", ["opposite", "all"])
@pytest.mark.parametrize("preferred", [np.pi, 0, np.pi / 2, -1])
def test_planted_source_is_recovered(preferred, against):
    raw, mixing, source = mixture(preferred)
    result = ged_cfc(raw, *BANDS, against=against, **QUICK)
    assert likeness(result.patterns[:, 0], mixing[:, 1]) > 0.97
    assert likeness(result.phase_pattern, mixing[:, 0]) > 0.99
    kept = np.isfinite(result.time_courses[0])
    assert likeness(result.time_courses[0, kept], source[kept]) > 0.9
    assert abs(np.angle(np.exp(1j * (result.preferred_phase[0] - preferred)))) < 0.2
    assert_array_equal(result.significant(), [True, False, False, False])


def test_a_fixed_phase_sees_both_poles_but_not_between_them():
    def at_troughs(preferred):
        return ged_cfc(mixture(preferred)[0], *BANDS, phase=np.pi, **QUICK)

    assert at_troughs(np.pi).eigenvalues[0] > 5
    assert at_troughs(0).eigenvalues[0] < 1 / 5
    assert 0.7 < at_troughs(np.pi / 2).eigenvalues[0] < 1.4


def test_quiet_without_coupling_and_on_an_evoked_response():
    raw = mixture(depth=0)[0]
    assert not ged_cfc(raw, *BANDS, **QUICK).significant().any()
    noise = raw.get_data().reshape(8, 40, -1).swapaxes(0, 1)
    evoked = 3 * mixture(seed=1)[0].get_data()[:, :250]
    result = ged_cfc(noise + evoked, *BANDS, sfreq=SFREQ, **QUICK)
    assert result.eigenvalues[0] > 2
    assert not result.significant().any()


def test_on_a_head(tmp_path):
    (epochs,), _ = simulate_group(1, [("Fz", "P3", "theta")], random_state=0)
    result = ged_cfc(epochs.set_eeg_reference(), (4, 7), (40, 95), tmin=0.1, **QUICK)
    first = result.to_data_frame().iloc[0]
    assert (first["phase_channel"], first["amp_channel"]) == ("Fz", "P3")
    assert first["pvalue_corrected"] < 0.05
    assert result.time_courses.shape == (40, 4, len(result.times))
    assert result.times[0] == pytest.approx(0.1, abs=0.004)
    assert "p = 0.024" in result.plot(show=False).axes[1].get_title()
    result.save(tmp_path / "ged.h5")
    loaded = read_pac(tmp_path / "ged.h5")
    assert_array_equal(loaded.filters, result.filters)
    assert repr(loaded) == repr(result)


def test_phase_channel_chooses_the_driver():
    raw = mixture()[0]
    other = mixture(seed=5)[0].pick("A").rename_channels({"A": "other"})
    raw.add_channels([other])
    assert ged_cfc(raw, *BANDS, phase_channel="A", **QUICK).significant()[0]
    assert not ged_cfc(raw, *BANDS, phase_channel="other", **QUICK).significant().any()


def test_invariances():
    data = mixture(n_times=4000)[0].get_data()
    data.flags.writeable = False
    first = ged_cfc(data, *BANDS, sfreq=SFREQ, **QUICK)
    parallel = ged_cfc(data, *BANDS, sfreq=SFREQ, n_jobs=2, **QUICK)
    assert_array_equal(parallel.pvalues, first.pvalues)
    other = ged_cfc(data[::-1] * 1e-8, *BANDS, sfreq=SFREQ, **QUICK)
    assert_allclose(other.patterns[::-1, 0], first.patterns[:, 0], atol=1e-3)
    assert_allclose(other.eigenvalues, first.eigenvalues, rtol=1e-2)


def test_channel_types_weigh_equally():
    raw, mixing, _ = mixture()
    units = np.repeat([1, 1e-8], 4)
    info = mne.create_info(8, SFREQ, ["eeg"] * 4 + ["mag"] * 4)
    raw = mne.io.RawArray(raw.get_data() * units[:, None], info)
    result = ged_cfc(raw, *BANDS, n_surrogates=0)
    assert likeness(result.patterns[:, 0] / units, mixing[:, 1]) > 0.97
    assert_allclose(result.filters.T @ result.patterns, np.eye(4), atol=1e-9)


def test_rank_deficient_and_flat_channels():
    raw, mixing, _ = mixture()
    result = ged_cfc(
        raw.copy().set_eeg_reference(), *BANDS, shrinkage=0, n_surrogates=0
    )
    assert likeness(result.patterns[:, 0], mixing[:, 1]) > 0.97
    raw.apply_function(lambda signal: 0 * signal + 1, "C")
    with pytest.warns(RuntimeWarning, match="'C'"):
        result = ged_cfc(raw, *BANDS, n_surrogates=0)
    assert np.flatnonzero(np.isnan(result.patterns[:, 0])).tolist() == [2]
    with pytest.raises(ValueError, match="no test"):
        result.significant()


def test_bad_spans_are_never_read():
    raw = mixture()[0].crop(2)
    raw.set_annotations(mne.Annotations(10, 1, "BAD_spike"))
    clean = ged_cfc(raw, *BANDS, n_surrogates=0)
    raw[:, 2600:2610] = 1e3
    spiked = ged_cfc(raw, *BANDS, n_surrogates=0)
    assert_array_equal(spiked.patterns, clean.patterns)
    assert np.isnan(spiked.time_courses[:, 2500:2750]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amp_band": (100, 190)}, "Nyquist"),
        ({"against": "peak"}, "against must be"),
        ({"shrinkage": -0.1}, "shrinkage"),
        ({"n_components": 9}, "largest rank is 8"),
        ({"phase_channel": "Cz"}, "not among the picked"),
        ({"picks": ["A"]}, "only one"),
        ({"tmin": 5, "tmax": 5.1}, "more data"),
    ],
)
def test_bad_options(options, message):
    bands = dict(zip(("phase_band", "amp_band"), BANDS, strict=True))
    with pytest.raises(ValueError, match=message):
        ged_cfc(mixture(n_times=2500)[0], **bands | options)


def test_narrow_amplitude_band_warns():
    with pytest.warns(RuntimeWarning, match="sidebands"):
        ged_cfc(mixture(n_times=2500)[0], (4, 8), (63, 67), n_surrogates=0)
