"""What compute_hfo_coupling measures, against planted truths and plain formulas."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from mne_pac import compute_hfo_coupling, read_pac
from mne_pac._analytic.filters import band_analytic, rounded
from mne_pac._hfo.bursts import Stretch, Stretches, find_bursts
from mne_pac._hfo.coupling import _shift_draws
from mne_pac._hfo.shifts import ShiftGrid, bin_sums, phase_bins
from mne_pac.simulation import simulate_hfo

BANDS = {"phase_band": (3, 5), "amp_band": (100, 140)}
TESTS = ["resultant_length", "rayleigh", "omnibus", "rao", "ks", "chi2"]


def couple(raw, **options):
    return compute_hfo_coupling(raw, **{**BANDS, "n_surrogates": 200, **options})


def simulate(**options):
    defaults = {"n_channels": 3, "duration": 120, "sfreq": 500, "snr": 6}
    return simulate_hfo(**{**defaults, "random_state": 0, **options})


def largest_ks(shares):
    return max(abs(np.cumsum(np.roll(shares, k) - 1 / 36)).max() for k in range(36))


@pytest.fixture(scope="module")
def raw():
    return simulate()[0]


@pytest.fixture(scope="module")
def coupling(raw):
    return couple(raw)


def test_the_published_simulation():
    raw, truth = simulate_hfo(random_state=0)
    noise, nothing = simulate_hfo(n_coupled=0, random_state=0)
    assert (len(truth), len(nothing), raw.n_times) == (36 * 6, 0, 540_000)
    background, both = noise.get_data()[0] / 100e-6, raw.get_data()[0] / 100e-6
    assert background.var() == pytest.approx(0.0385, rel=0.01)
    assert (both - background).var() == pytest.approx(0.0189, rel=0.01)
    assert 2 * truth["amplitude"].max() == pytest.approx(34e-6, rel=0.01)
    freqs, power = signal.welch(background, 1000, nperseg=2000)
    assert np.polyfit(*np.log([freqs[4:], power[4:]]), 1)[0] == pytest.approx(-1, 0.03)

    data = np.stack([both, background])
    found, quiet = couple(data, sfreq=1000, amp_band=(105, 135)).to_data_frame().iloc
    assert 0.28 < found.resultant_length < 0.4
    assert found.modulation_index == pytest.approx(0.036, rel=0.3)
    assert abs(found.preferred_phase) > np.pi - 0.2
    assert found.pvalue_corrected < 0.01
    assert quiet.resultant_length < 0.1
    assert quiet.pvalue > 0.05


def test_agrees_with_the_published_fir_filters():
    raw, _ = simulate_hfo(duration=200, snr=0, random_state=1)

    def analytic(order, cutoffs):
        taps = signal.firwin(order, cutoffs, pass_zero=False, fs=1000)
        return signal.hilbert(signal.oaconvolve(raw.get_data()[0], taps, "same"))

    amplitude = abs(analytic(111, (105, 136)))
    top = amplitude >= np.quantile(amplitude, 0.98)
    vectors = np.exp(1j * np.angle(analytic(1651, (3, 5.1))[top]))
    row = couple(raw, amp_band=(110, 130)).to_data_frame().iloc[0]  # as much noise
    ours = row.resultant_length * np.exp(1j * row.preferred_phase)
    assert abs(ours - vectors.mean()) < 0.07  # the filters differ in shape
    assert_allclose(row.modulation_index, abs(np.mean(amplitude[top] * vectors)), 0.1)


@pytest.mark.parametrize(
    "options",
    [{"n_coupled": 2}, {"amp_freq": 500}, {"phase_freq": 40}, {"duration": 1}],
)
def test_the_simulator_refuses_the_impossible(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate_hfo(**options)


@pytest.mark.parametrize("phase", [-2.0, 0.0, 1.0])
def test_recovers_the_planted_phase(phase):
    row = couple(simulate(n_channels=1, preferred_phase=phase)[0]).to_data_frame()
    assert row["preferred_phase"][0] == pytest.approx(phase, abs=0.15)


@pytest.mark.parametrize("test", ["modulation_index", *TESTS])
def test_each_test_finds_only_the_coupled_channel(test):
    raw, _ = simulate(duration=240, snr=10)
    assert_array_equal(couple(raw).significant(test=test), [True, False, False])


def test_values_follow_their_formulas(raw, coupling):
    data = raw.get_data()[0]
    amplitude = abs(band_analytic(data, 500, [(100, 140)]))[0, 500:-500]
    phase = np.angle(band_analytic(data, 500, [(3, 5)], design=rounded))[0, 500:-500]
    top = np.argsort(amplitude)[-round(0.02 * len(amplitude)) :]
    amplitude, phase = amplitude[top], phase[top]
    row = coupling.to_data_frame().iloc[0]
    vectors = np.exp(1j * phase)
    assert_allclose(row.modulation_index, abs(np.mean(amplitude * vectors)), 1e-3)
    assert_allclose(row.resultant_length, abs(vectors.mean()), 1e-3)
    assert_allclose(row.preferred_phase, np.angle(vectors.mean()), 1e-3)
    assert_allclose([row.threshold, row.n_samples], [amplitude[0], len(top)], 1e-3)
    edges = np.linspace(-np.pi, np.pi, 37)
    assert_allclose(coupling.phase_histogram[0], np.histogram(phase, edges)[0], atol=1)
    means = stats.binned_statistic(phase, amplitude, bins=edges).statistic
    assert_allclose(coupling.sorted_amplitude[0], means, 0.03)
    shares = np.nan_to_num(coupling.sorted_amplitude[0])
    shares /= shares.sum()
    assert_allclose(row.chi2, stats.chisquare(shares).statistic)
    assert_allclose(row.ks, largest_ks(shares))


@pytest.mark.parametrize("share", [0.002, 0.05, 0.5])
def test_bin_sums_of_few_or_many_weights_equal_rolling_the_bins(share):
    rng, grid = np.random.default_rng(0), ShiftGrid.fit(200, 20_000, 500, 8)
    phase = rng.uniform(-np.pi, np.pi, grid.n_points).astype(np.float32)
    weights = rng.random((2, grid.n_points), np.float32)
    weights *= rng.random(grid.n_points) < share
    step, bins = grid.n_points // grid.shifts.n_draws, phase_bins(phase)
    expected = [
        [np.bincount(np.roll(bins, -start), row, 36) for row in weights]
        for start in range(0, grid.n_points, step)
    ]
    assert_allclose(bin_sums(grid, phase, weights).mT, expected, atol=1e-3)


def test_fft_shifts_equal_rolling_the_phase():
    rng = np.random.default_rng(0)
    shifts = ShiftGrid.fit(30, 3000, 100, 50).shifts
    n_samples = 100 * shifts.n_draws
    phase = rng.uniform(-np.pi, np.pi, n_samples).astype(np.float32)
    top, heights = rng.choice(n_samples, 90, replace=False), rng.uniform(1, 2, 90)
    draws = _shift_draws(ShiftGrid(shifts, n_samples, n_samples), phase, top, heights)
    edges = np.linspace(-np.pi, np.pi, 37)
    for shift, draw in enumerate(draws):
        angles = np.roll(phase, -100 * shift)[top]
        means = np.nan_to_num(stats.binned_statistic(angles, heights, bins=edges)[0])
        shares = means / means.sum()
        expected = [
            abs(np.mean(heights * np.exp(1j * angles))),
            abs(np.mean(np.exp(1j * angles))),
            largest_ks(shares),
            stats.chisquare(shares).statistic,
        ]
        assert_allclose(draw, expected, rtol=1e-3)


def test_noise_gives_even_pvalues_and_matching_limits():
    noise = np.random.default_rng(0).standard_normal((60, 40 * 320))
    table = couple(noise, sfreq=320).to_data_frame()
    for column in ["pvalue", *(f"{test}_pvalue" for test in TESTS)]:
        assert 0.36 < table[column].mean() < 0.7, column
        assert (table[column] <= 0.05).sum() <= 8, column
    assert table["pvalue_corrected"].min() > 0.05
    assert (table["limit_99"] > table["limit_95"]).all()
    above = table["modulation_index"] > table["limit_95"]
    assert (above != (table["pvalue"] <= 0.05)).sum() <= 1


def test_corrections(raw):
    tables = {
        name: couple(raw, correction=name, tmax=60).to_data_frame()
        for name in ("maxstat", "bonferroni", "holm", "fdr", "fdr_by", None)
    }
    for column in ("pvalue", "rayleigh_pvalue", "chi2_pvalue"):
        plain = tables[None][column]
        got = {name: table[f"{column}_corrected"] for name, table in tables.items()}
        assert_array_equal(got[None], plain)
        assert_allclose(got["bonferroni"], np.minimum(3 * plain, 1))
        assert_allclose(got["fdr"], stats.false_discovery_control(plain))
        assert_allclose(
            got["fdr_by"], stats.false_discovery_control(plain, method="by")
        )
        assert ((got["fdr"] <= got["holm"]) & (got["holm"] <= got["bonferroni"])).all()
        assert (got["maxstat"] >= plain).all()
    with pytest.warns(RuntimeWarning, match="n_surrogates=59 or more"):
        couple(raw, correction="bonferroni", n_surrogates=30)


def test_a_pooled_threshold_favours_the_loud_channel(raw, coupling):
    data = raw.get_data() * [[1], [1.2], [0.01]]
    pooled = couple(data, sfreq=500, threshold="pooled")
    table = pooled.to_data_frame()
    assert table["threshold"].nunique() == 1
    assert table["n_samples"].sum() == coupling.phase_histogram.sum()
    assert table["n_samples"][1] > coupling.phase_histogram[1].sum()
    assert table["n_samples"][2] == table["n_bursts"][2] == 0
    assert table.loc[2, ["modulation_index", "pvalue", "rao_pvalue"]].isna().all()
    assert_array_equal(pooled.significant(), [True, False, False])


def test_all_samples_or_hardly_any(raw):
    every = couple(raw, top_percent=100).to_data_frame()
    assert every["pvalue"][0] < 0.01
    assert every[["resultant_length_pvalue", "rayleigh_pvalue"]].isna().all(axis=None)
    one = couple(raw, top_percent=1e-4).to_data_frame()
    assert (one["n_samples"] == 1).all()
    assert one.filter(like="pvalue").isna().all(axis=None)


def test_without_surrogates(raw, coupling):
    plain = couple(raw, n_surrogates=0)
    same = ["modulation_index", "ks", "rayleigh_pvalue"]
    assert_array_equal(plain.to_data_frame()[same], coupling.to_data_frame()[same])
    assert plain.to_data_frame()["pvalue"].isna().all()
    assert plain.significant(test="rayleigh")[0]
    with pytest.raises(ValueError, match="needs surrogates"):
        plain.significant()


def test_bursts_join_near_samples_and_take_the_phase_at_their_peak():
    stretches = Stretches((Stretch((100, 130), (101, 129), (110, 120)),), 10.0, 1.0)
    amplitude = np.zeros(30)
    amplitude[[0, 4, 11, 13, 14, 18]] = [9, 2, 2, 5, 5, 1]
    bursts = find_bursts(amplitude, np.arange(30) / 10, 1, 0.2, stretches)
    assert_allclose(bursts.onset, [10.4, 11.1, 11.8])
    assert_allclose(bursts.duration, [0.1, 0.4, 0.1])
    assert_allclose(bursts.amplitude, [2, 5, 1])
    assert_allclose(bursts.phase, [np.nan, 1.3, 1.8])


@pytest.mark.parametrize("date", [None, 1e9])
def test_annotations_lie_on_the_bursts_of_a_cropped_raw(date, tmp_path):
    raw, truth = simulate(snr=15)
    raw.set_meas_date(date).crop(17.3).set_annotations(mne.Annotations(30, 9, "BAD_x"))
    couple(raw, tmin=5).save(tmp_path / "hfo.h5")
    raw.set_annotations(read_pac(tmp_path / "hfo.h5").annotations)
    marks = raw.annotations
    assert set(marks.description) == {"HFO"}
    assert set(marks.ch_names) == {("G1",), ("G2",), ("G3",)}
    marks = marks[np.array([names == ("G1",) for names in marks.ch_names])]
    # Both count from the start of the uncropped recording.
    strong = truth[truth["amplitude"] > 8e-6]
    middles = (strong["onset"] + strong["duration"] / 2).to_numpy()[:, np.newaxis]
    hit = ((marks.onset < middles) & (middles < marks.onset + marks.duration)).any(1)
    seen = (middles[:, 0] > 22.3) & (abs(middles[:, 0] - 51.8) > 4.5)
    assert 15 < seen.sum() < len(seen)
    assert_array_equal(hit, seen)


@given(exponent=st.integers(-13, 6), order=st.permutations(range(3)))
def test_scale_and_order_do_not_matter(raw, coupling, exponent, order):
    data = (raw.get_data()[order] / raw.get_data().std() + 50) * 10.0**exponent
    data.flags.writeable = False
    columns = ["resultant_length", "pvalue", "pvalue_corrected", "chi2_pvalue"]
    expected = coupling.to_data_frame().iloc[order][columns]
    assert_allclose(
        couple(data, sfreq=500).to_data_frame()[columns], expected, atol=0.01
    )


def test_polarity_turns_the_phase_and_changes_no_test(raw, coupling):
    upright = coupling.to_data_frame()
    flipped = couple(-raw.get_data(), sfreq=500).to_data_frame()
    turn = flipped["preferred_phase"] - upright["preferred_phase"]
    assert_allclose(abs(turn), np.pi, atol=1e-3)
    columns = upright.filter(regex="pvalue|ks|chi2").columns
    assert_allclose(flipped[columns], upright[columns], rtol=0.02)


@pytest.mark.parametrize("threshold", ["channel", "pooled"])
def test_jobs_and_seeds_do_not_matter(raw, threshold):
    one = couple(raw, threshold=threshold, random_state=1)
    two = couple(raw, threshold=threshold, random_state=2, n_jobs=2)
    pd.testing.assert_frame_equal(one.to_data_frame(), two.to_data_frame())


def test_round_trip(raw, tmp_path):
    saved = couple(raw.copy().rename_channels({"G1": "é, 1"}), picks=[0])
    saved.save(tmp_path / "hfo.h5")
    loaded = read_pac(tmp_path / "hfo.h5")
    pd.testing.assert_frame_equal(loaded.to_data_frame(), saved.to_data_frame())
    pd.testing.assert_frame_equal(loaded.bursts, saved.bursts)
    assert repr(loaded) == repr(saved)
    assert "coupled: 1 at 0.05" in repr(saved)


def test_marks_overlap_the_published_ripples(data_dir):
    stem = data_dir / "ieeg-hfo" / "sub-01_task-interictalsleep_run-01"
    raw = mne.io.read_raw(f"{stem}_ieeg.vhdr", preload=True)
    ripples = pd.read_csv(f"{stem}_events.tsv", sep="\t")
    ripples = ripples[ripples["trial_type"] == "ripple_HL2-3"]
    pair = mne.set_bipolar_reference(raw, "HL2", "HL3").pick("HL2-HL3")
    bursts = couple(pair, amp_band=(80, 250), top_percent=5, n_surrogates=0).bursts
    ends = bursts["onset"] + bursts["duration"]
    hits = [
        (
            (bursts["onset"] < ripple.onset + ripple.duration) & (ends > ripple.onset)
        ).any()
        for ripple in ripples.itertuples()
    ]
    assert np.mean(hits) > 0.6
    assert bursts["duration"].sum() < raw.duration / 10


def test_rat_theta(data_dir):
    lfp = np.load(data_dir / "rat-lfp" / "ec3.npy")
    found = couple(lfp, sfreq=1250, phase_band=(6, 10), amp_band=(80, 120))
    assert found.significant(0.01)[0]
    assert found.to_data_frame()["preferred_phase"][0] == pytest.approx(0.5, abs=0.4)
