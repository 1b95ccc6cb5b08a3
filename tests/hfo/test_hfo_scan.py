import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_pac import compute_hfo_coupling, read_pac, scan_hfo_coupling
from mne_pac.simulation import simulate_hfo

OPTIONS = {"amp_band": (100, 140), "n_surrogates": 200}


def simulate(**options):
    defaults = {"n_channels": 2, "duration": 200, "sfreq": 400, "snr": 6}
    return simulate_hfo(**{**defaults, "random_state": 0, **options})[0]


@pytest.mark.parametrize("freq", [1.2, 2.6, 3.7, 6.5])
def test_the_best_band_holds_the_planted_rhythm(freq):
    scan = scan_hfo_coupling(simulate(phase_freq=freq), **OPTIONS)
    coupled, noise = scan.to_data_frame().iloc
    assert coupled.phase_low < freq < coupled.phase_high
    assert abs(coupled.preferred_phase) > np.pi - 0.3
    assert coupled.pvalue_corrected < 0.05 < noise.pvalue


def test_default_axes_and_round_trip(tmp_path):
    scan = scan_hfo_coupling(simulate(duration=60), n_jobs=2, **OPTIONS)
    assert_allclose(scan.phase_bands[:, 0], np.geomspace(0.5, 4, 7))
    assert_allclose(scan.phase_bands[:, 1], np.geomspace(1, 8, 7))
    assert_allclose(scan.top_percents, np.geomspace(0.1, 100, 10))
    assert scan.zscores.shape == scan.pvalues.shape == (2, 7, 10)
    scan.save(tmp_path / "scan.h5")
    loaded = read_pac(tmp_path / "scan.h5")
    pd.testing.assert_frame_equal(loaded.to_data_frame(), scan.to_data_frame())
    assert "7 bands in 0.5-8 Hz" in repr(loaded)


def test_default_bands_fit_the_data():
    scan = scan_hfo_coupling(simulate(duration=60).filter(1.5, None), **OPTIONS)
    assert scan.phase_bands[0, 0] == pytest.approx(2**0.5)
    with pytest.warns(RuntimeWarning, match="few independent shifts"):
        scan = scan_hfo_coupling(simulate(duration=5), **OPTIONS)
    assert scan.phase_bands[0, 0] == pytest.approx(2**-0.5)


def test_each_cell_is_what_compute_gives():
    raw, bands = simulate(duration=60), [(3, 5), (1, 3)]
    scan = scan_hfo_coupling(raw, phase_bands=bands, top_percents=[10, 1], **OPTIONS)
    single = compute_hfo_coupling(raw, phase_band=(3, 5), top_percent=1, **OPTIONS)
    table = single.to_data_frame()
    for name in ("modulation_index", "resultant_length", "preferred_phase"):
        assert_allclose(getattr(scan, name)[:, 1, 0], table[name], rtol=1e-5)
    assert_allclose(scan.zscores[:, 1, 0], table["zscore"], atol=0.05)
    assert (scan.pvalues[:, 1, 0] >= table["pvalue"]).all()


def test_the_pvalue_allows_for_the_search():
    noise = np.random.default_rng(0).standard_normal((30, 60 * 300))
    table = scan_hfo_coupling(noise, sfreq=300, **OPTIONS).to_data_frame()
    assert table["zscore"].median() > 2  # a search always finds something
    assert 0.35 < table["pvalue"].mean() < 0.65
    assert (table["pvalue_corrected"] >= table["pvalue"]).all()
    assert table["pvalue_corrected"].min() > 0.05


@pytest.mark.parametrize(
    "options",
    [
        {"phase_bands": (3, 5)},
        {"phase_bands": []},
        {"top_percents": 2},
        {"top_percents": [1, 200]},
        {"n_surrogates": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        scan_hfo_coupling(simulate(duration=30), **{**OPTIONS, **options})
