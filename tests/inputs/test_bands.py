"""Frequencies as users give them, on data that limit them."""

import mne
import numpy as np
import pytest
from coupled_signals import MODES, SFREQ, as_raw, coupled, noise

from mne_pac import compute_pac, pac_connectivity


def test_default_widths_hold_the_sidebands_of_a_fast_phase():
    signal = coupled(slow=20, fast=80)
    pac = compute_pac(signal, sfreq=SFREQ)
    assert pac.get_peak().phase_freq in (18, 20)  # both bands hold 20 Hz
    assert pac.get_peak().amp_freq == 80
    assert pac.xarray.sel(phase_freq=20, amp_freq=80) > 0.6
    with pytest.warns(RuntimeWarning, match="cuts off the sidebands"):
        narrow = compute_pac(signal, [20], [80], sfreq=SFREQ, amp_width=4)
    assert narrow.get_data().item() < 0.1


@pytest.mark.parametrize("mode", MODES)
def test_the_sampling_rate_does_not_matter(mode):
    raw = as_raw(coupled())
    low, middle, high = (
        compute_pac(raw.copy().resample(sfreq), [3, 6, 12], [60, 90], mode=mode)
        for sfreq in (250, 500, 1000)
    )
    for pac in (low, high):
        assert pac.get_data().argmax() == middle.get_data().argmax() == 2
        assert pac.get_data().max() == pytest.approx(middle.get_data().max(), rel=0.02)


def test_frequencies_past_nyquist_are_refused():
    with pytest.raises(ValueError, match="190 Hz, past the Nyquist frequency of 125"):
        compute_pac(noise(), [6], [60, 190], sfreq=250)
    with pytest.raises(ValueError, match="Nyquist"):
        pac_connectivity(noise(), amp_bands={"high": (80, 190)}, sfreq=250)


def test_cells_that_do_not_fit_are_nan_with_one_warning():
    with pytest.warns(RuntimeWarning, match="3 of 6 cells are NaN") as caught:
        pac = compute_pac(noise(), [4, 20], [30, 60, 122], sfreq=250, n_surrogates=20)
    assert len(caught) == 1
    missing = [[False, False, True], [True, False, True]]
    for values in (pac.get_data(), pac.pvalues, pac.zscores, pac.preferred_phase):
        np.testing.assert_array_equal(np.isnan(values[0]), missing)
    with pytest.raises(ValueError, match="No cell is left"):
        compute_pac(noise(), [20], [30], sfreq=250)


@pytest.mark.parametrize(
    ("mode", "sfreq", "lowpass"),
    [
        *((mode, sfreq, None) for mode in MODES for sfreq in (128, 160)),
        *((mode, 500, 40) for mode in ("hilbert", "morlet", "rihaczek")),
    ],
)
def test_defaults_fit_the_data_and_say_so(mode, sfreq, lowpass):
    raw = mne.io.RawArray(noise((2, 20 * sfreq)), mne.create_info(2, sfreq, "eeg"))
    raw = raw.filter(None, lowpass) if lowpass else raw
    with mne.utils.catch_logging("info") as log:
        cells = compute_pac(raw, mode=mode).xarray
        con = pac_connectivity(raw, mode=mode, n_surrogates=0)
        assert "Using phases at" in (text := log.getvalue())
    assert "delta-gamma: phase at 1 to 3 Hz" in text
    assert cells.notnull().all()
    assert (cells.amp_freq + cells.amp_width / 2 <= raw.info["lowpass"]).all()
    assert np.isfinite(con.get_data()).all()
    assert (con.cells.amp_freq + con.cells.amp_width / 2 <= raw.info["lowpass"]).all()


@pytest.mark.parametrize("function", [compute_pac, pac_connectivity])
def test_no_default_fits_heavily_filtered_data(function):
    with pytest.raises(ValueError, match="default.*low-pass at 20 Hz"):
        function(as_raw(noise()).filter(None, 20))


def test_morse_wavelets_are_too_wide_for_gamma_under_40_hz():
    with pytest.raises(ValueError, match="No cell is left.*low-pass at 40 Hz"):
        pac_connectivity(as_raw(noise()).filter(None, 40), mode="morse")


def test_a_phase_band_below_the_high_pass_warns():
    raw = as_raw(coupled()).filter(4, None)
    assert compute_pac(raw).phase_freqs[0] == 4
    with pytest.warns(RuntimeWarning, match="below the high-pass at 4 Hz"):
        compute_pac(raw, [2, 6], [60])


def test_a_mains_line_warns_until_it_is_removed():
    raw = as_raw(coupled(fast=70) + np.cos(2 * np.pi * 50 * np.arange(10_000) / SFREQ))
    raw.info["line_freq"] = 50
    with pytest.warns(RuntimeWarning, match="mains line at 50 Hz"):
        compute_pac(raw, [6], [55])
    assert compute_pac(raw, [6], [70]).get_data() > 0.5
    assert compute_pac(raw.notch_filter(50), [6], [55]).get_data().shape == (1, 1, 1)


def test_epochs_must_hold_two_slow_cycles():
    with pytest.raises(ValueError, match="1 Hz needs 2 s.*from 2 Hz up"):
        compute_pac(coupled((5, 1, 500)), [1, 6], [60], sfreq=SFREQ)


@pytest.mark.parametrize("method", ["tort", "heights_ratio"])
def test_empty_phase_bins_give_nan_and_no_pvalue(method):
    options = {"method": method, "tmin": 10, "tmax": 10.05, "n_surrogates": 50}
    with pytest.warns(RuntimeWarning, match="phase bins are empty"):
        pac = compute_pac(coupled(), [6], [60], sfreq=SFREQ, **options)
    assert np.isnan([pac.get_data(), pac.pvalues, pac.corrected_pvalues()]).all()


def test_a_frequency_from_arange_can_be_selected():
    pac = compute_pac(coupled(), np.arange(1, 10, 0.1), [60], sfreq=SFREQ)
    assert pac.xarray.sel(phase_freq=4.3).shape == (1, 1)


def test_bands_equal_centres_with_widths():
    bands = compute_pac(coupled(), [(4, 8)], [(45, 75)], sfreq=SFREQ)
    centres = compute_pac(coupled(), 6, 60, sfreq=SFREQ, phase_width=4, amp_width=30)
    assert bands.xarray.identical(centres.xarray)


@pytest.mark.parametrize(
    ("freqs", "error", "message"),
    [
        ((4, 8), ValueError, r"Write \[\(4, 8\)\] for the band, or \[4, 8\]"),
        ([(8, 4)], ValueError, r"must be \(low, high\)"),
        ([6, 6], ValueError, "repeats a frequency"),
        ([0, 6], ValueError, "above 0 Hz"),
        ([], ValueError, "above 0 Hz"),
        ("theta", TypeError, "numbers in Hz"),
    ],
)
def test_malformed_frequencies_are_explained(freqs, error, message):
    with pytest.raises(error, match=message):
        compute_pac(coupled(), freqs, [60], sfreq=SFREQ)


def test_named_bands_equal_listed_ones():
    named = compute_pac(coupled(), {"theta": (4, 8)}, {"gamma": (45, 75)}, sfreq=SFREQ)
    listed = compute_pac(coupled(), [(4, 8)], [(45, 75)], sfreq=SFREQ)
    assert named.xarray.identical(listed.xarray)
