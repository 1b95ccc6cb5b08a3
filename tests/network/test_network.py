import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from network_data import EDGES, connect, edges_of, group, recordings, uneven_group
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_pac import detect_network, pac_connectivity, read_pac
from mne_pac._inference.fisher import FisherTest, extend_tail
from mne_pac._inference.null import NullTest
from mne_pac._network.edges import pick_peaks
from mne_pac.simulation import simulate_pac

METHODS = ["horpca", "parafac", "average"]
KEYS = ["phase_channel", "amp_channel", "band_pair"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n_edges", [None, 2])
def test_finds_the_pairs_despite_different_bad_channels(method, n_edges):
    rank = 4 if method == "parafac" else None
    edges = detect_network(
        uneven_group(), method=method, n_edges=n_edges, rank=rank, random_state=0
    ).edges
    assert list(edges) == [
        *KEYS,
        "strength",
        "n_subjects",
        "pvalue",
        "pvalue_corrected",
        "min_subjects",
        "suspect",
        "reason",
    ]
    assert edges_of(edges) == EDGES
    assert edges["strength"].is_monotonic_decreasing
    # One subject lacks Fz, and another P3.
    assert edges.set_index("phase_channel")["n_subjects"].to_dict() == {
        "Fz": 3,
        "O2": 5,
    }
    assert (edges["pvalue"] < edges["pvalue_corrected"]).all()


@pytest.mark.parametrize("mode", ["hilbert", "rihaczek"])
def test_whitening_finds_weak_pairs(mode):
    options = {"mode": mode, "whiten": True, "n_surrogates": 0}
    cons = [connect(epochs, **options) for epochs in recordings(snr=3)]
    edges = detect_network(cons, n_edges=2).edges
    assert edges_of(edges) == EDGES
    assert edges["pvalue"].isna().all()


@pytest.mark.parametrize("size", [1, 2, 5])
def test_uncoupled_rhythms_give_no_edge(size):
    network = detect_network(group(depth=0)[:size])
    assert network.edges.empty
    assert "edges: none" in repr(network)
    assert not network.to_connectivity().get_data().any()


def test_single_recording_is_judged_by_its_own_test():
    con = group()[0]
    edges = detect_network(con).edges
    assert edges_of(edges) == EDGES
    own = edges.merge(con.to_data_frame("maxstat"), on=KEYS)
    assert_array_equal(own["pvalue_corrected_x"], own["pvalue_corrected_y"])


def contacts(n_contacts, n_subjects, seeds, targets):
    """Make depth electrodes, some with a slow wave and some with what it modulates."""
    names, cons = list("ABCDEFGH"[:n_contacts]), []
    for seed in range(n_subjects):
        source = simulate_pac(snr=20, duration=10, random_state=seed)[0].get_data()[0]
        slow = mne.filter.filter_data(source, 500, None, 20)
        data = np.random.default_rng(seed).normal(0, 1e-5, (n_contacts, len(source)))
        data[seeds] += slow
        data[targets] += source - slow
        cons.append(connect(mne.io.RawArray(data, mne.create_info(names, 500, "seeg"))))
    return cons


@pytest.mark.parametrize(("n_contacts", "n_subjects"), [(3, 1), (4, 2), (8, 3)])
def test_one_edge_among_few_contacts(n_contacts, n_subjects):
    edges = detect_network(contacts(n_contacts, n_subjects, 0, 2)).edges
    assert edges_of(edges[:1]) == {("A", "C", "theta-gamma")}
    assert len(edges) <= 3  # the next band, and at most one false alarm


def test_warns_when_every_pair_is_coupled():
    cons = contacts(8, 3, slice(None), slice(None))
    with pytest.warns(RuntimeWarning, match="Most pairs .* 'theta-gamma'.*average"):
        detect_network(cons)
    edges = detect_network(cons, method="average").edges
    assert (edges["band_pair"] == "theta-gamma").sum() == 64


def test_order_of_subjects_is_irrelevant():
    forward, backward = (detect_network(uneven_group()[::step]) for step in (1, -1))
    pd.testing.assert_frame_equal(forward.edges, backward.edges)


def test_strength_and_counts_come_from_the_sparse_part():
    network = detect_network(uneven_group())
    sparse = network.decomposition.sparse.values
    assert_allclose(network.strength, np.nanmean(sparse, axis=-1))
    assert_array_equal(network.subject_counts, np.sum(sparse > 0, axis=-1))


@pytest.mark.parametrize("method", ["horpca", "average"])
def test_n_subjects_counts_their_own_tests(method):
    edges = detect_network(group(depth=0), method=method, n_edges=3).edges
    own = pd.concat(edges[KEYS].merge(con.to_data_frame()) for con in group(depth=0))
    expected = (own["pvalue"] <= 0.05).groupby(level=0).sum()
    assert edges["n_subjects"].tolist() == expected.tolist()


def test_neighbours_are_set_aside_only_with_positions_and_a_radius():
    everything = edges_of(detect_network(group(), radius=0).edges)
    assert everything >= EDGES | {("F1", "P3", "theta-gamma")}
    bare = [connect(epochs.copy().set_montage(None)) for epochs in recordings()]
    assert edges_of(detect_network(bare).edges) == everything
    with pytest.raises(ValueError, match="set_montage"):
        detect_network(bare, radius=0.05)


def test_peaks_leave_out_the_rim_of_a_patch():
    near = abs(np.subtract.outer(range(8), range(8))) <= 1
    strength = np.zeros((8, 8, 2))
    strength[:4, 7, 0] = [9, 8, 7, 6]
    strength[0, 7, 1], strength[0, 3, 0] = 5, 4
    peaks = pick_peaks(strength, near, None)
    assert strength.take(peaks).tolist() == [9, 4]
    with pytest.warns(RuntimeWarning, match="only 2 separate peaks"):
        pick_peaks(strength, near, 3)


def test_fisher_agrees_with_scipy_and_skips_missing_subjects():
    combined = FisherTest(np.array([[0.01, np.nan, 0.3], [np.nan] * 3])).pvalues()
    assert_allclose(combined, [stats.combine_pvalues([0.01, 0.3]).pvalue, np.nan])


@pytest.mark.parametrize("power", [1, 2])
def test_fitted_tail_passes_the_floor_and_stays_valid(power):
    draws = np.random.default_rng(0).rayleigh(size=(40, 100_000)) ** power
    draws[0, 0] = 10**power
    pvalues = extend_tail(NullTest.from_draws(draws), draws[0])
    assert pvalues[0] < 1e-4
    for level in (0.025, 0.01, 0.001):
        assert np.mean(pvalues <= level) < 1.2 * level


def test_to_connectivity_holds_only_the_edges():
    network = detect_network(group())
    con = network.to_connectivity()
    dense = con.get_data("dense")
    assert np.count_nonzero(dense) == 2
    expected = network.strength.loc["Fz", "P3", "theta-gamma"]
    assert dense[con.names.index("Fz"), con.names.index("P3"), 0] == expected


@pytest.mark.parametrize(
    ("depth", "options"),
    [(1, {}), (0, {}), (1, {"method": "parafac", "rank": 3, "random_state": 0})],
)
def test_round_trip(tmp_path, depth, options):
    network = detect_network(uneven_group() if depth else group(depth=0), **options)
    network.save(tmp_path / "network.h5")
    again = read_pac(tmp_path / "network.h5")
    pd.testing.assert_frame_equal(again.edges, network.edges)
    for name in ("tensor", "strength", "subject_counts"):
        xr.testing.assert_equal(getattr(again, name), getattr(network, name))
    assert (again.settings, again.bands) == (network.settings, network.bands)
    assert repr(again.decomposition) == repr(network.decomposition)
    assert again.tensor.attrs["info"].ch_names == network.info.ch_names


def test_flat_channel_harms_no_other():
    flat = recordings()[0].copy().apply_function(lambda x: 0 * x, picks="Cz")
    with pytest.warns(RuntimeWarning, match="Cz"):
        con = connect(flat)
    assert edges_of(detect_network([con, *group()[1:]]).edges) == EDGES


def test_warns_only_when_units_are_mixed():
    epochs = recordings()[0].copy()
    detect_network(connect(epochs, method="mvl"), n_edges=1)
    epochs.set_channel_types({"Cz": "mag"}, on_unit_change="ignore")
    with pytest.warns(RuntimeWarning, match="Pick one type"):
        detect_network(connect(epochs, method="mvl"), n_edges=1)


def test_real_channels_give_their_known_coupling(data_dir):
    lfp = [np.load(path) for path in sorted((data_dir / "rat-lfp").glob("*.npy"))]
    raw = mne.io.RawArray(lfp, mne.create_info(["CA1", "EC3"], 1250, "seeg"))
    bands = {"delta": (1, 3), "theta": (6, 10)}, {"gamma": (50, 110)}
    edges = detect_network(pac_connectivity(raw, *bands, random_state=0)).edges
    assert {(name, name, "theta-gamma") for name in raw.ch_names} <= edges_of(edges)
    assert set(edges["band_pair"][:4]) == {"theta-gamma"}


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"method": "pca"}, "horpca"),
        ({"method": "average", "lam": 1}, "lam only applies"),
        ({"rank": 2}, "rank only applies"),
        ({"n_edges": 2, "alpha": 0.05}, "not both"),
        ({"n_edges": 0}, "n_edges"),
        ({"alpha": 5}, "alpha"),
        ({"radius": 5}, "metres"),
    ],
)
def test_refuses(options, match):
    with pytest.raises(ValueError, match=match):
        detect_network(group(), **options)


def test_group_test_needs_surrogates():
    with pytest.raises(ValueError, match="n_surrogates.*or give n_edges"):
        detect_network([group()[0], connect(recordings()[1], n_surrogates=0)])
