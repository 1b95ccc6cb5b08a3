from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose, assert_array_equal

from mne_pac import (
    PAC,
    PACConnectivity,
    compute_pac,
    grand_average,
    pac_connectivity,
    pac_tensor,
    read_pac,
)
from mne_pac.decomposition import complex_parafac2, horpca
from mne_pac.simulation import simulate_group, simulate_lagged_pair, simulate_pac
from mne_pac.stats import compare, correlate, equalize_epochs

CHANNELS = ["Fp1", "Fz", "F8", "T7", "C3", "C4", "P3", "P8", "Oz"]
PAIRS = [("Fz", "P3", "theta"), ("C4", "C4", "theta")]
SLOW, FAST = {"theta": (4, 7), "alpha": (8, 12)}, {"gamma": (45, 85)}
EDGE = ("Fz", "P3", "theta-gamma")
N_SUBJECTS = 10
network = partial(pac_connectivity, phase_bands=SLOW, amp_bands=FAST, n_surrogates=0)


@pytest.fixture(scope="module")
def recordings():
    """Two conditions, in subjects with their own bad channels and channel orders."""
    conditions = []
    for depth in (1, 0):
        subjects, _ = simulate_group(
            N_SUBJECTS, PAIRS, depth=depth, n_epochs=20, random_state=depth
        )
        for index, epochs in enumerate(subjects):
            epochs.pick(np.roll(CHANNELS, index))
            epochs.info["bads"] = [["Fp1"], ["T7", "Oz"], ["P8"], [], []][index % 5]
        subjects[3].info["bads"] = ["Fz"]
        conditions.append(subjects)
    return conditions


@pytest.fixture(scope="module")
def cons(recordings):
    return [[network(epochs) for epochs in subjects] for subjects in recordings]


@pytest.fixture(scope="module")
def pacs(recordings):
    return [
        [compute_pac(epochs, [5.5, 10], [50, 65, 80]) for epochs in subjects]
        for subjects in recordings
    ]


def strongest_edge(contrast):
    table = contrast.to_data_frame().query("phase_channel != 'C4'")
    return table.iloc[table["difference"].argmax()]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"paired": False},
        {"test": "wilcoxon", "correction": None},
        {"test": "ranksum", "paired": False, "correction": "holm"},
    ],
)
def test_planted_difference_is_at_the_right_edge(cons, options):
    contrast = compare(*cons, random_state=0, **options)
    edge = strongest_edge(contrast)
    assert tuple(edge[:3]) == EDGE
    assert edge["pvalue_corrected"] <= 0.05
    assert edge["n_subjects"] == 9 * (1 if options.get("paired", True) else 2)
    assert contrast.xarray.shape == (9, 9, 2)
    marks = contrast.xarray.copy(data=contrast.significant())
    assert not marks.loc["P3", "Fz", "theta-gamma"]


def test_channels_are_matched_by_name(cons):
    def edge(con):
        return con.get_data("dense")[con.names.index("Fz"), con.names.index("P3"), 0]

    a, b = ([edge(con) for con in side if "Fz" in con.names] for side in cons)
    assert compare(*cons).xarray.loc[EDGE] == pytest.approx(np.mean(a) - np.mean(b))
    mean = grand_average(cons[0])
    assert isinstance(mean, PACConnectivity)
    assert edge(mean) == pytest.approx(np.mean(a))
    assert sorted(mean.info["ch_names"]) == sorted(CHANNELS)
    position = mean.info["chs"][mean.names.index("Fp1")]["loc"][:3]
    assert_allclose(position, cons[0][1].info["chs"][0]["loc"][:3])


def test_clusters_follow_the_head():
    info = mne.create_info(
        ["C1", "Oz", "C3", "O1", "CP1", "O2", "CP3", "POz"], 100, "eeg"
    )
    info.set_montage("biosemi64")
    axes = {
        "subject": range(12),
        "phase_channel": info.ch_names,
        "amp_channel": info.ch_names,
    }
    a, b = (
        xr.DataArray(x, axes)
        for x in np.random.default_rng(0).normal(size=(2, 12, 8, 8))
    )
    a[:, ::2, 1::2] += 1.5  # from all the central channels to all the occipital ones
    options = {"correction": "cluster", "n_permutations": 100, "random_state": 0}
    contrast = compare(a, b, info=info, **options)
    patch = contrast.pvalues_corrected[::2, 1::2]
    assert (patch == patch.min()).sum() >= 13
    assert contrast.significant().sum() == (patch <= 0.05).sum()
    with pytest.warns(RuntimeWarning, match="No two cells are neighbours"):
        compare(a, b, **options)


def test_like_with_like_is_quiet(cons):
    assert not compare(cons[0][:5], cons[0][5:], paired=False).significant().any()


def test_tensors_and_dicts_pair_by_label(cons):
    expected = compare(*cons)
    a, b = (dict(zip("abcdefghij", side, strict=True)) for side in cons)
    backwards = dict(reversed(b.items()))
    for pair in ((a, backwards), (pac_tensor(a), pac_tensor(backwards))):
        result = compare(*pair)
        statistic = result.xarray.copy(data=result.statistic).loc[EDGE]
        assert statistic == pytest.approx(strongest_edge(expected)["statistic"])
    b["z"] = b.pop("a")
    with pytest.raises(ValueError, match="do not pair up.*'a', 'z'"):
        compare(a, b)


def test_sparse_parts(cons):
    sparse = horpca(pac_tensor(cons[0] + cons[1])).sparse
    a, b = sparse[..., :N_SUBJECTS], sparse[..., N_SUBJECTS:]
    contrast = compare(a, b, test="wilcoxon", correction=None)
    assert sorted(contrast.info["ch_names"]) == sorted(CHANNELS)
    edge = strongest_edge(contrast)
    assert tuple(edge[:3]) == EDGE
    assert edge["pvalue"] < 0.01
    xr.testing.assert_allclose(grand_average(a), a.mean("subject"))


@pytest.mark.parametrize("correction", ["maxstat", "cluster"])
def test_comodulograms(pacs, correction):
    contrast = compare(*pacs, correction=correction, n_permutations=200, random_state=0)
    table = contrast.to_data_frame()
    best = table.iloc[table["difference"].argmax()]
    assert (best["amp_channel"], best["phase_freq"]) == ("C4", 5.5)
    assert best["pvalue_corrected"] < 0.05
    assert contrast.plot(connection="C4", show=False).axes[0].get_title()[:2] == "C4"
    assert len(contrast.plot_topomap(phase_freq=5.5, show=False).axes) == 4


def test_epochs_of_one_subject(recordings):
    a, b = (compute_pac(side[0], [5.5], [65], average=None) for side in recordings)
    table = compare(a, b, paired=False, random_state=0).to_data_frame()
    assert (table["amp_channel"][0], table["n_subjects"][0]) == ("C4", 40)
    with pytest.raises(ValueError, match="average='mean'"):
        compare([a, a], [b, b])


def test_correlate(cons):
    subjects = {f"s{index}": con for index, con in enumerate(cons[0] + cons[1])}
    scores = pd.Series([1.0] * 10 + [0.0] * 9 + [np.nan], index=list(subjects))
    result = correlate(subjects, scores[::-1], method="pearson", random_state=0)
    row = result.to_data_frame().set_index(list(result.xarray.dims)).loc[EDGE]
    assert row["correlation"] > 0.9
    assert row["pvalue_corrected"] < 0.01
    assert row["n_subjects"] == 17
    with pytest.raises(ValueError, match="lacks the subject.*'s0'"):
        correlate(subjects, scores[1:])
    with pytest.raises(ValueError, match="each of the 20"):
        correlate(subjects, [1, 2])
    with pytest.raises(ValueError, match="same for all"):
        correlate(subjects, np.ones(20))


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_lower_triangles_of_mne_connectivity(recordings):
    def coherence(epochs):
        options = {"mode": "fourier", "fmin": 10, "fmax": 20, "faverage": True}
        return spectral_connectivity_epochs(epochs, **options)

    a, b = ([coherence(epochs) for epochs in side[:6]] for side in recordings)
    contrast = compare(a, b)
    assert len(contrast.to_data_frame()) <= 9 * 8 / 2
    counts = contrast.xarray.copy(data=contrast.n_subjects)
    assert counts.loc["C3", "C4"] == counts.loc["C4", "C3"] == 6
    assert counts.loc["Fp1", "C3"] == 4
    mean, expected = grand_average(a), []
    for con in a:
        rows = sorted(con.names.index(name) for name in ("Fp1", "C3"))
        expected.append(con.get_data("dense")[rows[1], rows[0], 0] or np.nan)
    value = mean.get_data("dense")[mean.names.index("Fp1"), mean.names.index("C3"), 0]
    assert value == pytest.approx(np.nanmean(expected))


def test_scalp_maps_of_parafac2():
    def scalp_maps(coupled):
        epochs, truth = simulate_lagged_pair(
            coupled=coupled, n_epochs=320, random_state=0
        )
        fit = partial(complex_parafac2, rank=2, n_starts=1, tol=1e-3, random_state=0)
        maps = [fit(epochs[start::8]).to_connectivity(8, 12) for start in range(8)]
        return maps, epochs.info, truth

    (a, info, truth), (b, *_) = scalp_maps(True), scalp_maps(False)
    contrast = compare(a, b, info=info)
    table = contrast.to_data_frame()
    assert len(table) == 64 * 65 / 2
    best = table.iloc[table["difference"].argmax()]
    peaks = {info["ch_names"][peak] for peak in abs(truth["patterns"]).argmax(axis=0)}
    assert {best["seed"], best["target"]} == peaks
    assert best["pvalue_corrected"] < 0.05
    contrast.plot_topomap(show=False)
    with pytest.raises(ValueError, match="no direction"):
        contrast.plot_arrows()


def test_grand_average_of_phases_near_the_trough(tmp_path):
    def at(degrees, seed):
        raw, _ = simulate_pac(preferred_phase=np.radians(degrees), random_state=seed)
        return compute_pac(raw, [6], [60], n_surrogates=20, random_state=0)

    pacs = [at(170, 0), at(-170, 1)]
    mean = grand_average(iter(pacs))
    assert isinstance(mean, PAC)
    assert abs(np.degrees(mean.preferred_phase.item())) > 175
    assert_allclose(mean.get_data(), np.mean([pac.get_data() for pac in pacs], axis=0))
    assert mean.pvalues is None
    mean.plot_phase(show=False)
    mean.save(tmp_path / "mean.h5")
    assert read_pac(tmp_path / "mean.h5").settings["n_averaged"] == 2


def test_grand_average_joins_connections(pacs):
    mean = grand_average(dict(enumerate(pacs[0])).values())
    assert sorted(mean.xarray.phase_channel.values) == sorted(CHANNELS)
    own = [pac.xarray.loc["Oz"] for pac in pacs[0] if "Oz" in pac.names]
    assert_allclose(mean.xarray.loc["Oz"], np.mean(own, axis=0))
    mean.plot_topomap(show=False)


def test_equal_counts_remove_the_bias():
    rng = np.random.default_rng(0)
    few, many = (rng.standard_normal((count, 12, 250)) for count in (5, 45))
    measure = partial(network, sfreq=250)
    assert measure(few).get_data().mean() > 2 * measure(many).get_data().mean()
    means = equalize_epochs({"few": few, "many": many}, measure, random_state=0)
    assert_allclose(means["few"].get_data(), measure(few).get_data())
    ratio = means["few"].get_data().mean() / means["many"].get_data().mean()
    assert ratio == pytest.approx(1, abs=0.1)
    assert means["many"].settings["n_epochs"] == 5


def test_subsets_use_all_epochs_equally():
    def membership(subset):
        return xr.DataArray(np.isin(range(12), subset), dims="number")

    epochs = np.arange(12).reshape(-1, 1, 1)
    (mean,) = equalize_epochs([epochs], membership, n_epochs=3, n_repeats=8)
    assert_allclose(mean, 0.25)
    with pytest.raises(ValueError, match="only 12"):
        equalize_epochs([epochs], membership, n_epochs=13)


def test_unequal_data_warn(recordings, cons):
    fewer = [network(epochs[:15]) for epochs in recordings[1]]
    with pytest.warns(RuntimeWarning, match="1.33 times.*equalize_epochs"):
        compare(cons[0], fewer)
    with pytest.warns(RuntimeWarning, match="4.0 times"):
        grand_average([cons[0][0], network(recordings[0][1][:5])])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mvl"}, "differ in method"),
        ({"whiten": True}, "differ in whiten"),
        ({"freq_step": 2}, "differ in freq_step"),
        ({"amp_bands": {"gamma": (50, 90)}}, "differ in bands"),
    ],
)
def test_unlike_results_are_refused(recordings, cons, options, message):
    odd = [network(recordings[0][0], **options), *cons[0][1:]]
    with pytest.raises(ValueError, match=message):
        compare(odd, cons[1])
    with pytest.raises(ValueError, match=message):
        grand_average(odd)


def test_bad_input(recordings, cons, pacs):
    a, b = cons
    with pytest.raises(ValueError, match="paired=False"):
        compare(a, b[1:])
    with pytest.raises(ValueError, match="does not suit"):
        compare(a, b, test="ranksum")
    with pytest.raises(ValueError, match="correction must be"):
        compare(a, b, correction="tfce")
    with pytest.raises(ValueError, match="three pairs"):
        compare(a[:2], b[:2])
    with pytest.raises(ValueError, match="differ in dimensions"):
        compare(a, pacs[1])
    with pytest.raises(ValueError, match="differ in amp"):
        grand_average(
            [pacs[0][0], compute_pac(recordings[0][0], [5.5, 10], [50, 65, 81])]
        )
    with pytest.raises(ValueError, match="info lacks"):
        compare(a, b, info=mne.create_info(["Fz"], 100))
    with pytest.raises(TypeError, match="Got one PACConnectivity"):
        compare(a[0], b[0])
    with pytest.raises(TypeError, match="holds a EpochsArray"):
        compare(*recordings)


def test_saved_results_mix_with_fresh_ones(cons, pacs, tmp_path):
    for first, *others in (cons[0], pacs[0]):
        first.save(tmp_path / "first.h5", overwrite=True)
        mean = grand_average([read_pac(tmp_path / "first.h5"), *others])
        assert_array_equal(mean.get_data(), grand_average([first, *others]).get_data())


def test_figures_and_file(cons, tmp_path):
    compare(*cons, random_state=0).save(tmp_path / "contrast.h5")
    contrast = read_pac(tmp_path / "contrast.h5")
    assert "paired" in repr(contrast)
    ax = contrast.plot(band_pair="alpha-gamma", show=False).axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    expected = contrast.xarray.loc[names, names, "alpha-gamma"]
    assert_array_equal(ax.images[0].get_array(), expected)
    titles = [ax.get_title() for ax in contrast.plot_topomap(show=False).axes[:3]]
    assert titles == ["Local", "Phase-giving", "Amplitude-receiving"]
    ax = contrast.plot_arrows(show=False).axes[0]
    assert {"Fz", "P3"} <= {text.get_text() for text in ax.texts}
    ax = contrast.plot_arrows(alpha=1e-4, show=False).axes[0]
    assert "nothing here reaches" in ax.get_title()
    with pytest.raises(ValueError, match="cut along: 'band_pair'"):
        contrast.plot(bandpair="theta-gamma")
    with pytest.raises(ValueError, match="info=epochs.info"):
        compare(*(pac_tensor(side).drop_attrs() for side in cons)).plot_topomap()
