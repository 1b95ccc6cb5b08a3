"""The directed network of one recording."""

import mne
import mne_connectivity
import numpy as np
import pytest
from coupled_signals import (
    ENVELOPE_METHODS,
    MODES,
    SFREQ,
    as_epochs,
    directed,
    noise,
    slow_and_fast,
)

from mne_pac import compute_pac, pac_connectivity

SLOW, FAST = (
    {"theta": (4, 8), "beta": (16, 20)},
    {"gamma": (50, 70), "high": (120, 140)},
)


@pytest.fixture(scope="module")
def epochs():
    return as_epochs(directed((20, 1000)))


@pytest.fixture
def con(epochs):
    return pac_connectivity(epochs, SLOW, FAST, random_state=0)


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"mode": mode, "whiten": whiten}
            for mode in MODES
            for whiten in (False, True)
        ),
        *({"method": method} for method in ENVELOPE_METHODS),
        {"method": "bicoherence"},
        {"method": "antisymmetric_bicoherence"},
        {"surrogate": "shift"},
        {"surrogate": "blocks"},
        {"across": "epochs", "method": "dmvl"},
        {"alpha": 0.05},
    ],
    ids=str,
)
def test_the_planted_edge_is_the_strongest(epochs, options):
    con = pac_connectivity(epochs, {"theta": (4, 8)}, FAST, random_state=0, **options)
    assert con.band_pairs == ["theta-gamma", "theta-high"]
    assert np.unravel_index(np.nanargmax(con.zscores), (3, 3, 2)) == (0, 1, 0)
    assert con.significant()[0, 1, 0]
    assert not con.significant(0.01)[1:].any()


def test_a_band_pair_is_the_mean_of_its_cells(epochs):
    widths = {"phase_width": 2, "amp_width": 20}
    con = pac_connectivity(
        epochs, {"a": (5, 7)}, {"b": (59, 61)}, freq_step=1, **widths
    )
    pac = compute_pac(epochs, [5, 6, 7], [59, 60, 61], indices="all", **widths)
    assert len(con.cells) == 9
    expected = pac.get_data().mean(axis=(1, 2))
    np.testing.assert_allclose(con.get_data().ravel(), expected, atol=1e-3)


def test_alpha_zeroes_the_cells_that_fail(epochs):
    options = {"phase_width": 2, "amp_width": 20, "n_surrogates": 99, "random_state": 0}
    con = pac_connectivity(epochs, {"a": (5, 7)}, {"b": (40, 80)}, alpha=0.2, **options)
    pac = compute_pac(epochs, [6], [50, 70], indices="all", **options)
    expected = (pac.get_data() * (pac.pvalues <= 0.2)).mean(axis=(1, 2))
    np.testing.assert_allclose(con.get_data().ravel(), expected, atol=1e-6)
    with pytest.raises(ValueError, match="No cell can pass alpha=0.01"):
        pac_connectivity(epochs, alpha=0.01, n_surrogates=20)


def test_across_epochs_follows_the_papers_equation():
    rng, times = np.random.default_rng(0), np.arange(1500) / SFREQ
    phase = 2 * np.pi * 6 * times + rng.uniform(0, 4, (15, 1, 1))
    amp = 1 + 0.5 * np.cos(phase)
    data = np.cos(phase) + amp * np.cos(2 * np.pi * 60 * times)
    index = abs(np.sum(amp * np.exp(1j * phase), 0)) / np.sqrt(15 * np.sum(amp**2, 0))
    options = {"across": "epochs", "method": "dmvl", "sfreq": SFREQ}
    bands = {"a": (5, 7)}, {"b": (50, 70)}
    con = pac_connectivity(data, *bands, tmin=1, tmax=2, **options)
    assert con.get_data().item() == pytest.approx(index[0, 500:1000].mean(), rel=0.01)
    with pytest.raises(
        ValueError, match="at least 10 epochs, got 3. Use across='time'"
    ):
        pac_connectivity(data[:3], *bands, **options)


def test_whitening_uncovers_an_edge_under_a_shared_background():
    data = 3 * noise((20, 1, 1000), seed=1) + 0.2 * noise((20, 8, 1000))
    data[:, 2], data[:, 5] = data[:, [2, 5]].swapaxes(0, 1) + slow_and_fast((20, 1000))
    epochs, bands = as_epochs(data), ({"a": (5, 7)}, {"b": (50, 70)})
    with mne.utils.catch_logging("info") as log:
        whitened = pac_connectivity(epochs, *bands, whiten=True).get_data()
        assert "Whitening" in log.getvalue()
    assert whitened[2, 5] == whitened.max()
    assert whitened[2, 5] > 2 * pac_connectivity(epochs, *bands).get_data().max()

    shared = pac_connectivity(epochs, *bands, whiten=[epochs[:10], epochs[10:]])
    np.testing.assert_allclose(shared.get_data(), whitened, atol=1e-5)
    with pytest.raises(ValueError, match="lacks the channel.*'A'"):
        pac_connectivity(epochs, *bands, whiten=epochs.copy().drop_channels("A"))


def test_whitening_keeps_channel_types_and_flat_channels_apart():
    data = np.concatenate([directed((12, 1000)), noise((12, 2, 1000), seed=3)], axis=1)
    data[:, 2] = 0
    scales = np.array([[1e-13]] * 3 + [[1e-5]] * 2)
    mixed = as_epochs(data * scales, types=["mag"] * 3 + ["eeg"] * 2)
    with pytest.warns(RuntimeWarning, match="'C' are flat"):
        together = pac_connectivity(mixed, SLOW, FAST, whiten=True).get_data()
    alone = pac_connectivity(as_epochs(data[:, :2]), SLOW, FAST, whiten=True).get_data()
    np.testing.assert_allclose(together[:2, :2], alone, atol=1e-4)
    assert np.isnan([together[2], together[:, 2]]).all()


def test_it_is_a_spectral_connectivity(con):
    assert isinstance(con, mne_connectivity.SpectralConnectivity)
    assert con.freqs == [6, 6, 18, 18]
    for dense in (con.get_data("dense"), con.pvalues, con.zscores, con.significant()):
        assert dense.shape == (3, 3, 4)
    row = con.to_data_frame().nlargest(1, "strength").iloc[0]
    assert tuple(row[:3]) == ("A", "B", "theta-gamma")
    assert "theta-gamma" in repr(con)


def test_inherited_methods_work(con):
    twin = con.copy()
    twin.rename_nodes({"A": "Fz"})
    assert twin.names == twin.info["ch_names"] == ["Fz", "B", "C"]
    assert con.names == ["A", "B", "C"]
    np.testing.assert_array_equal(twin.pvalues, con.pvalues)
    assert con.plot_circle(show=False).axes
    assert con.xarray.shape == con.shape == (9, 4)
    for epochs_only in (con.combine, lambda: con.append(twin)):
        with pytest.raises(RuntimeError, match="[Ee]poch"):
            epochs_only()


def test_missing_pairs_are_nan(epochs, con):
    some = pac_connectivity(epochs, SLOW, FAST, indices=(["A", "C"], ["B", "B"]))
    dense = some.get_data("dense")
    np.testing.assert_allclose(dense[[0, 2], 1], con.get_data()[[0, 2], 1], atol=1e-6)
    assert np.isnan(dense).sum() == np.isnan(some.pvalues).sum() == 7 * 4
    assert some.significant(correction="cluster")[0, 1, 0]


def test_listed_bands_are_named_by_their_edges(epochs):
    listed = pac_connectivity(epochs, [(4, 8)], [(40, 80)], n_surrogates=0)
    named = pac_connectivity(epochs, {"a": (4, 8)}, {"b": (40, 80)}, n_surrogates=0)
    assert listed.band_pairs == ["4-8Hz-40-80Hz"]
    np.testing.assert_array_equal(listed.get_data(), named.get_data())
    with pytest.raises(ValueError, match="a dict or a list of bands"):
        pac_connectivity(epochs, (4, 8))
