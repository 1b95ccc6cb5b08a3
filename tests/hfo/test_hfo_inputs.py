"""What users bring to the two HFO analyses."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_pac import compute_hfo_coupling, scan_hfo_coupling
from mne_pac.simulation import simulate_hfo


def compute(raw, phase_band=(3, 5), **options):
    options = {"amp_band": (100, 140), "n_surrogates": 100, **options}
    return compute_hfo_coupling(raw, phase_band=phase_band, **options)


def scan(raw, phase_band=(3, 5), **options):
    options = {"amp_band": (100, 140), "n_surrogates": 100, **options}
    return scan_hfo_coupling(raw, phase_bands=[phase_band], top_percents=[2], **options)


@pytest.fixture(params=[compute, scan])
def analyse(request):
    return request.param


@pytest.fixture
def raw():
    return simulate_hfo(n_channels=3, duration=60, sfreq=500, snr=9, random_state=0)[0]


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.to_data_frame(), second.to_data_frame(), atol=0)


def test_bad_spans_of_a_cropped_raw_are_never_read(analyse, raw):
    raw.crop(7).set_annotations(mne.Annotations([20, 22.2], [2, 1], "BAD_spike"))
    clean = analyse(raw)
    raw[0, 10_400:10_500], raw[1, 10_600] = 1e3, np.nan
    assert_same(analyse(raw), clean)
    assert clean.duration == pytest.approx(53 - 3.2 - 4)  # less the scrap and the edges


@pytest.mark.parametrize("mark", ["EDGE boundary", "boundary"])
def test_no_filter_reaches_across_a_join(analyse, raw, mark):
    raw.set_annotations(mne.Annotations(30, 0, mark))
    smooth = analyse(raw)
    raw[:, 15_000:] = raw.get_data(start=15_000) + 0.01
    assert_same(analyse(raw), smooth)


def test_concatenated_raws_repeat_their_bursts(raw):
    twice = compute(mne.concatenate_raws([raw.copy(), raw.copy()])).bursts
    first, second = twice[twice["onset"] < 60], twice[twice["onset"] >= 60]
    assert_allclose(second["onset"], first["onset"] + 60)


def test_the_window_is_cut_after_filtering(raw):
    whole, part = compute(raw, top_percent=3), compute(raw, tmin=10, tmax=40)
    assert part.duration == pytest.approx(30, abs=0.01)
    assert part.bursts["onset"].between(10, 40).all()
    found = part.bursts.query("channel == 'G2'").nlargest(10, "amplitude")
    expected = whole.bursts.query("channel == 'G2' and 10 < onset < 40")
    assert_allclose(
        found["phase"], expected.nlargest(10, "amplitude")["phase"], atol=0.01
    )


def test_not_preloaded(analyse, raw, tmp_path, monkeypatch):
    raw.set_annotations(mne.Annotations(20, 2, "BAD_x"))
    raw.save(tmp_path / "raw.fif", fmt="double")
    monkeypatch.setattr("mne_pac._hfo.plan._GROUP", 2 * raw.n_times)
    on_disk = mne.io.read_raw(tmp_path / "raw.fif")
    assert_same(analyse(on_disk), analyse(raw))
    assert not on_disk.preload


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_other_number_types_are_left_unchanged(analyse, raw, dtype):
    data = (raw.get_data() * 1e8).astype(dtype)
    before = data.copy()
    assert_same(analyse(data, sfreq=500), analyse(data.astype(float), sfreq=500))
    assert_array_equal(data, before)


def test_the_sampling_rate_does_not_matter(analyse, raw):
    rows = [
        analyse(raw.copy().resample(sfreq), picks="G1").to_data_frame()
        for sfreq in (400, 1000)
    ]
    assert_allclose(*(row["modulation_index"] for row in rows), rtol=0.03)


def test_bad_and_other_channels_are_left_out(analyse, raw):
    raw.info["bads"] = ["G2"]
    raw.set_channel_types({"G3": "eog"})
    assert analyse(raw).names == ["G1"]
    table = analyse(raw, picks=["G3", "G1"]).to_data_frame().set_index("channel")
    assert table["resultant_length"].idxmax() == "G1"


def test_bipolar_channels_and_ica_sources(analyse, raw):
    bipolar = analyse(mne.set_bipolar_reference(raw, ["G2", "G2"], ["G1", "G3"]))
    table = bipolar.to_data_frame().set_index("channel")
    assert table["pvalue"]["G2-G1"] < 0.02
    assert abs(table["preferred_phase"]["G2-G1"]) < 0.3  # as the sign is reversed

    mixing = np.array([[1, 1, 0.3], [0.8, -1, 0.5], [0.6, 0.2, -1]])
    mixed = mne.io.RawArray(mixing @ raw.get_data(), raw.info).filter(1, None)
    ica = mne.preprocessing.ICA(3, method="infomax", max_iter=20, random_state=0)
    sources = analyse(ica.fit(mixed, decim=10).get_sources(mixed)).to_data_frame()
    assert list(sources["channel"]) == ["ICA000", "ICA001", "ICA002"]
    unmixed = analyse(raw).to_data_frame()["resultant_length"][0]
    assert sources["resultant_length"].max() == pytest.approx(unmixed, rel=0.1)


def test_a_flat_channel_harms_no_other(analyse, raw):
    raw[2] = 0.1
    with pytest.warns(RuntimeWarning, match="'G3' are flat"):
        table = analyse(raw).to_data_frame()
    assert table.loc[2, ["modulation_index", "pvalue", "pvalue_corrected"]].isna().all()
    expected = analyse(raw, picks=[0, 1]).to_data_frame()
    assert_allclose(table["pvalue_corrected"][:2], expected["pvalue_corrected"])


def test_a_flat_channel_does_not_lower_the_pooled_threshold(raw):
    raw[2] = 0
    with pytest.warns(RuntimeWarning, match="flat"):
        found = compute(raw, threshold="pooled")
    assert_array_equal(
        found.phase_histogram[:2],
        compute(raw, threshold="pooled", picks=[0, 1]).phase_histogram,
    )


def test_mixed_units_cannot_be_pooled(raw):
    raw.set_channel_types({"G2": "mag"}, on_unit_change="ignore")
    assert compute(raw).significant()[0]
    with pytest.raises(ValueError, match="one unit, got ecog, mag"):
        compute(raw, threshold="pooled")


def test_nan_is_an_error(analyse, raw):
    raw[1, 5000] = np.nan
    with pytest.raises(ValueError, match="'G2' holds NaN .* 10.000 s"):
        analyse(raw)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"amp_band": (80, 300)}, ValueError, "Nyquist at 250"),
        ({"amp_band": (4, 40)}, ValueError, "above the phase band"),
        ({"amp_band": 120}, ValueError, r"\(low, high\)"),
        ({"phase_band": (5, 3)}, ValueError, r"\(low, high\)"),
        ({"phase_band": (0.01, 0.03)}, ValueError, "needs 100 s"),
        ({"correction": "cluster"}, ValueError, "correction must be one of"),
        ({"n_surrogates": -1}, ValueError, "n_surrogates"),
        ({"n_surrogates": 10**11}, MemoryError, "fewer surrogates"),
        ({"tmax": 100}, ValueError, "outside the data"),
        ({"random_state": "x"}, TypeError, "random_state"),
        ({"n_surogates": 10}, TypeError, "n_surogates"),
    ],
)
def test_bad_options(analyse, raw, options, error, message):
    with pytest.raises(error, match=message):
        analyse(raw, **options)


@pytest.mark.parametrize(
    "options", [{"top_percent": 0}, {"top_percent": 101}, {"threshold": "global"}]
)
def test_bad_thresholds(raw, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        compute(raw, **options)


def test_epochs_and_low_passed_data_are_refused(analyse, raw):
    with pytest.raises(TypeError, match="For epochs, use compute_pac"):
        analyse(mne.make_fixed_length_epochs(raw, 10, preload=True))
    with pytest.raises(ValueError, match="low-pass at 40"):
        analyse(raw.filter(None, 40))


def test_warnings(analyse, raw):
    with pytest.warns(RuntimeWarning, match="sidebands"):
        analyse(raw, amp_band=(120, 121))
    with pytest.warns(RuntimeWarning, match="few independent shifts"):
        analyse(raw, tmax=8)
    with pytest.warns(RuntimeWarning, match="below the high-pass"):
        analyse(raw.copy().filter(10, None))
    raw.info["line_freq"] = 60
    analyse(raw)
    raw[:] = raw.get_data() + 5e-6 * np.sin(2 * np.pi * 120 * raw.times)
    with pytest.warns(RuntimeWarning, match="mains line at 120"):
        analyse(raw)


def test_shifts_cannot_test_a_periodic_wave(analyse, raw):
    raw[1] = raw.get_data([1]) + 1e-4 * np.cos(2 * np.pi * 4.13 * raw.times)
    with pytest.warns(RuntimeWarning, match="strictly periodic in 'G2'"):
        analyse(raw)


def test_short_noise_is_not_called_periodic(analyse):
    noise = np.random.default_rng(0).standard_normal((20, 5 * 500))
    with pytest.warns(RuntimeWarning, match="few independent shifts") as caught:
        analyse(noise, phase_band=(0.7, 1.4), sfreq=500)
    assert len(caught) == 1
