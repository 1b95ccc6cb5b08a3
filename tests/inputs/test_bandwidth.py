"""Channels that hold fewer, or more, frequencies than the header says."""

import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, as_raw, coupled, noise, slow_and_fast
from numpy.testing import assert_allclose, assert_array_equal

import mne_pac
from mne_pac import compute_pac, pac_connectivity
from mne_pac._inputs.recording import as_recording
from mne_pac._inputs.signals import find_lowpass, find_mains
from mne_pac.decoding import WCFC, PACFeatures

edfio = pytest.importorskip("edfio")
EMPTY = "'slow' hold no signal above (49|50|51) Hz"


def write_edf(path, *signals):
    edfio.Edf(
        [
            edfio.EdfSignal(*own, physical_dimension="uV", **rest)
            for *own, rest in signals
        ]
    ).write(path)
    return path


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    """A channel at 100 Hz beside a coupled one at 500 Hz."""
    return write_edf(
        tmp_path_factory.mktemp("edf") / "rates.edf",
        (noise((3000,)).cumsum(), 100, {"label": "slow"}),
        (coupled((15_000,), fast=100), SFREQ, {"label": "fast"}),
    )


@pytest.fixture
def raw(edf):
    return mne.io.read_raw(edf, preload=True)


def test_bands_above_a_slow_channel_are_nan(raw, edf):
    options = {"n_surrogates": 100, "random_state": 0}
    with pytest.warns(RuntimeWarning, match=EMPTY) as caught:
        pac = compute_pac(raw, [6], [30, 100], **options)
    assert len(caught) == 1
    for cells in (pac.get_data(), pac.corrected_pvalues(), pac.preferred_phase):
        assert_array_equal(np.isnan(cells[:, 0]), [[False, True], [False, False]])
    assert pac.significant(correction="cluster")[1, 0, 1]
    with pytest.warns(RuntimeWarning, match=EMPTY):
        on_disk = compute_pac(mne.io.read_raw(edf), [6], [30, 100], tmin=3.3, **options)
    cut = compute_pac(raw, [6], [30], tmin=3.3)
    assert_allclose(on_disk.get_data()[..., :1], cut.get_data(), atol=1e-3)


def test_the_empty_cells_leave_the_family_of_tests(raw):
    options = {"n_surrogates": 100, "random_state": 0}
    with pytest.warns(RuntimeWarning, match=EMPTY):
        both = compute_pac(raw, [4, 6], [100, 150], **options).corrected_pvalues()[1]
    alone = compute_pac(raw, [4, 6], [100, 150], picks="fast", **options)
    assert_array_equal(both[:, 0], alone.corrected_pvalues()[0, :, 0])


def test_a_slow_channel_still_gives_its_phase(raw):
    assert np.isfinite(compute_pac(raw, 6, 100, indices=("slow", "fast")).get_data())
    with pytest.warns(RuntimeWarning, match=EMPTY):
        con = pac_connectivity(raw, [(4, 8)], [(20, 40), (40, 120)], n_surrogates=20)
    missing = np.isnan(con.get_data("dense"))
    assert missing[:, 0, 1].all()
    assert missing.sum() == np.isnan(con.pvalues).sum() == 2


def test_defaults_fit_slow_channels_without_their_header(raw):
    pac = compute_pac(raw.get_data("slow"), sfreq=SFREQ)
    assert np.isfinite(pac.get_data()).all()
    assert 35 <= pac.amp_freqs.max() < 50


def test_slow_channels_in_the_other_methods(raw):
    bands = {"phase_band": (4, 8), "amp_band": (80, 120)}
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    wcfc = WCFC([6], [100], baseline=None, n_components=1)
    for analyse in [
        lambda: mne_pac.compute_hfo_coupling(raw, **bands).pvalues,
        lambda: mne_pac.check_waveform(raw, **bands)["harmonic_locking"],
        lambda: mne_pac.compute_pac_delay(raw, **bands)["delay"],
        lambda: mne_pac.compute_erd(epochs, [(80, 120)], baseline=(0, 1)).data[:, 0, 0],
        lambda: wcfc.fit_transform(epochs, np.arange(15) % 2)[0, ::2],
    ]:
        with pytest.warns(RuntimeWarning, match=EMPTY) as caught:
            assert np.isnan(analyse()).tolist() == [True, False]
        assert len(caught) == 1
    with pytest.warns(RuntimeWarning, match=EMPTY):
        features = PACFeatures([6], [30, 100]).fit(epochs)
    assert "slow_6Hz_100Hz" not in features.get_feature_names_out()
    assert np.isfinite(features.transform(epochs)).sum() == 15 * 3


def test_a_channel_with_one_sample_a_second(tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        (noise((20,)), 1, {"label": "SpO2"}),
        (coupled(), SFREQ, {"label": "EEG"}),
    )
    with pytest.warns(RuntimeWarning, match="'SpO2' hold no signal"):
        pac = compute_pac(mne.io.read_raw(path, preload=True), [6], [60])
    assert np.isnan(pac.get_data()).ravel().tolist() == [True, False]


def test_clean_tones_and_steep_backgrounds_are_not_taken_for_slow_channels():
    times = np.arange(10_000) / SFREQ
    slow = np.cos(2 * np.pi * 6 * times)
    tones = slow + 0.3 * (1 + slow) * np.cos(2 * np.pi * 60 * times)
    drift = noise() + 1e4 * times
    data = np.array([slow, tones, drift, noise().cumsum().cumsum()])
    assert as_recording(data, sfreq=SFREQ).lowpasses is None


def test_a_low_pass_holds_only_for_the_filtered_channels():
    slow, fast = slow_and_fast()
    data = np.array([slow, fast]) + 0.2 * noise((2, 10_000))
    raw = as_raw(data, ["Cz", "EMG"], ["eeg", "emg"]).filter(None, 40)
    options = {"picks": ["Cz", "EMG"], "indices": ("Cz", "EMG")}
    assert compute_pac(raw, [6], [60], **options).get_data() > 0.5
    con = pac_connectivity(raw, [(4, 8)], [(45, 75)], n_surrogates=0, **options)
    assert con.get_data().max() > 0.3
    assert compute_pac(raw, **options).amp_freqs.max() < 40  # the default grid stays
    with pytest.warns(RuntimeWarning, match="'Cz' hold no signal above 40 Hz"):
        pac = compute_pac(raw, [6], [60], picks=["Cz", "EMG"])
    assert np.isnan(pac.get_data()).ravel().tolist() == [True, False]
    with pytest.raises(ValueError, match="low-pass at 40 Hz.*get_data"):
        compute_pac(raw, [6], [60])


def test_one_low_pass_in_the_header_of_an_edf(tmp_path):
    breath = mne.filter.filter_data(noise(), SFREQ, None, 15)
    path = write_edf(
        tmp_path / "a.edf",
        (breath, SFREQ, {"label": "Resp", "prefiltering": "LP:15Hz"}),
        (coupled(), SFREQ, {"label": "Cz", "prefiltering": "LP:200Hz"}),
    )
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    assert raw.info["lowpass"] == 15
    assert compute_pac(raw, picks="Cz").get_data().max() > 0.5
    with pytest.warns(RuntimeWarning, match="'Resp' hold no signal above 15 Hz"):
        assert compute_pac(raw, [6], [60]).get_data()[1] > 0.5


def test_a_low_pass_is_found_in_the_spectrum():
    brown = noise((4, 15_000)).cumsum(axis=1)
    assert find_lowpass(as_recording(brown, sfreq=SFREQ)) == np.inf
    for method in ("fir", "iir"):
        data = mne.filter.filter_data(brown, SFREQ, None, 45, method=method)
        assert 36 <= find_lowpass(as_recording(data, sfreq=SFREQ)) <= 52


def test_an_undeclared_mains_line_is_logged():
    clean = coupled(fast=80)
    raw = as_raw(clean + 5 * np.cos(2 * np.pi * 50 * np.arange(10_000) / SFREQ))
    assert find_mains(as_recording(raw)) == 50
    assert find_mains(as_recording(as_raw(clean))) is None
    for analyse, logged in [
        (lambda: compute_pac(raw, [6], [55]), True),
        (lambda: mne_pac.check_waveform(raw, (4, 8), (40, 70)), True),
        (lambda: compute_pac(raw, [6], [80]), False),
    ]:
        with mne.utils.catch_logging("info") as log:
            analyse()
            assert ("narrow peak at 50 Hz" in log.getvalue()) == logged


def test_real_recordings_are_taken_as_they_are(data_dir):
    files = sorted(data_dir.glob("eeg-arithmetic/*.edf"))[:4]
    runs = sorted(data_dir.rglob("S001R*.edf"))
    raws = [mne.io.read_raw(f, verbose="error") for f in (*files, *runs)]
    for raw in [*raws[:4], mne.concatenate_raws(raws[4:])]:
        assert as_recording(raw).lowpasses is None
    assert all(40 <= find_lowpass(as_recording(raw)) <= 50 for raw in raws[:4])
