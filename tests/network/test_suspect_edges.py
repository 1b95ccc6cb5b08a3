"""Artefacts are marked with their cause, and real coupling is not."""

import pickle
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from network_data import EDGES, connect, edges_of, group, recordings
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_pac import detect_network, pac_connectivity, read_pac
from mne_pac._analytic.filters import band_analytic
from mne_pac._coupling.plan import INDICES
from mne_pac._inference.fisher import FisherTest
from mne_pac._network.edges import _evidence_at
from mne_pac._network.tensor import as_group, by_subject
from mne_pac.simulation import plant_artifacts
from mne_pac.stats import compare, correlate

SFREQ, N_TIMES = 250.0, 15_000
THETA, GAMMA = {"theta": (4, 7)}, {"gamma": (31, 80)}
OLD = Path(__file__).parents[1] / "formats" / "1"


def rhythm(band, rng):
    wave = band_analytic(rng.standard_normal(N_TIMES), SFREQ, [band])[0]
    return wave / wave.real.std()


def coupled(rng, depth=0.9):
    """Give a slow rhythm, and a fast one of unit power that follows it."""
    slow = rhythm((4, 7), rng)
    fast = rhythm((40, 70), rng).real * (1 + depth * np.cos(np.angle(slow)))
    return np.stack([slow.real, fast / fast.std()])


def as_raw(signals, rng, types="seeg"):
    info = mne.create_info(list("ABCD")[: len(signals)], SFREQ, types)
    return mne.io.RawArray(1e-5 * (signals + rng.standard_normal(signals.shape)), info)


def edges(inst, slow=THETA, fast=GAMMA, **options):
    options = {"n_surrogates": 59, "random_state": 0} | options
    con = pac_connectivity(inst, slow, fast, **options)
    return detect_network(con, method="average").edges


def assert_marked(table, words):
    assert len(table)
    assert table["suspect"].all()
    assert table["reason"].str.contains(words).all()


def pops(rng):
    data = np.zeros((2, N_TIMES))
    for start in rng.integers(500, N_TIMES // 2, 10):
        data[0, start : start + 200] += 40 * np.exp(-np.arange(200) / 15)
    return data


@pytest.mark.parametrize("method", ["horpca", "parafac", "average"])
@pytest.mark.parametrize("whiten", [False, True])
def test_planted_pairs_are_not_marked(method, whiten):
    cons = [connect(e, whiten=True) for e in recordings()[:3]] if whiten else group()
    rank = 4 if method == "parafac" else None
    table = detect_network(cons, method=method, rank=rank, random_state=0).edges
    assert edges_of(table[~table["suspect"]]) == EDGES
    assert (table["reason"] != "").equals(table["suspect"])
    assert table["suspect"].dtype == "boolean"


@pytest.mark.parametrize("gain", [1, 3])
def test_coupling_in_part_of_each_epoch_is_not_marked(gain):
    rng = np.random.default_rng(0)
    raw = as_raw(gain * coupled(rng) * (np.arange(N_TIMES) % 500 < 150), rng)
    table = edges(mne.make_fixed_length_epochs(raw, 2))
    assert edges_of(table[~table["suspect"]]) == {("A", "B", "theta-gamma")}


@pytest.mark.parametrize("method", INDICES)
def test_every_index_gets_a_verdict(method):
    rng = np.random.default_rng(0)
    wave = signal.sawtooth(np.unwrap(np.angle(rhythm((5, 6), rng))))
    raw = as_raw(np.vstack([8 * wave, 8 * np.roll(wave, 3)]), rng).crop(0, 30)
    con = pac_connectivity(raw, THETA, GAMMA, method=method, n_surrogates=0)
    table = detect_network(con, method="average", n_edges=1).edges
    assert_marked(table, "harmonics")
    assert table["min_subjects"].isna().all()


def test_pops_are_marked_unless_they_lie_outside_the_time_that_is_analysed():
    rng = np.random.default_rng(0)
    data = pops(rng)
    data[0, N_TIMES // 2 + 500 :] += coupled(rng).sum(axis=0)[N_TIMES // 2 + 500 :]
    raw = as_raw(data, rng)
    raw.set_annotations(mne.Annotations([0, 34], [31, 26], ["pops", "task"]))
    options = {"slow": THETA | {"beta": (13, 30)}, "n_surrogates": 200}
    assert_marked(edges(raw, during="pops", **options), "spikes")
    assert edges(raw, during="task")["suspect"].tolist() == [False]
    assert edges(raw, tmin=34)["suspect"].tolist() == [False]


@cache
def resting():
    """Give a minute of continuous EEG without coupling."""
    parts = [np.hstack(epochs.get_data()) for epochs in recordings(snr=-30)[:3]]
    return mne.io.RawArray(np.hstack(parts), recordings()[0].info).filter(1, None)


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize(
    ("kind", "amplitude", "slow", "words"),
    [
        ("heart", 300e-6, (4, 7), "heartbeats"),
        ("blink", 300e-6, (1, 3), "eyes"),
        ("muscle", 200e-6, (13, 30), "muscle"),
    ],
)
def test_the_cause_is_named(kind, amplitude, slow, words, whiten):
    rate = None if kind == "heart" else 0.4
    raw, _ = plant_artifacts(
        resting(), kind, amplitude=amplitude, rate=rate, random_state=0
    )
    assert_marked(edges(raw, [slow], whiten=whiten)[:3], words)


@pytest.mark.parametrize("epoched", [False, True])
def test_an_emg_channel_is_used_although_it_is_not_picked(epoched):
    rng = np.random.default_rng(0)
    slow, fast = coupled(rng)
    raw = as_raw(np.stack([slow, fast, 10 * fast]), rng, ["eeg", "eeg", "emg"])
    raw[2, 100:110] = np.nan
    inst = mne.make_fixed_length_epochs(raw, 2, preload=True) if epoched else raw
    assert_marked(edges(inst), "EMG")
    inst.info["bads"] = ["C"]
    assert edges(inst)["suspect"].tolist() == [False]


@pytest.mark.parametrize(("kind", "words"), [("ecg", "heart"), ("eog", "eyes")])
def test_ecg_and_eog_channels_reveal_spikes_too_small_to_see(kind, words):
    rng = np.random.default_rng(0)
    spikes = np.zeros(N_TIMES)
    spikes[np.cumsum(rng.integers(100, 380, 55))] = 1
    slow = band_analytic(spikes, SFREQ, [(4, 7)])[0].real
    data = np.stack([slow / slow.std(), 7 * spikes, 100 * spikes])
    raw = as_raw(data, rng, ["eeg", "eeg", kind])
    assert_marked(edges(raw, indices=(["A"], ["B"])), words)


@pytest.mark.parametrize("whiten", [False, True])
def test_one_source_is_marked_between_sensors_only(whiten):
    rng = np.random.default_rng(0)
    raw = as_raw(np.outer([3, -2, 1.5, 0], coupled(rng).sum(axis=0)), rng)
    table = edges(raw, whiten=whiten)
    within = table["phase_channel"] == table["amp_channel"]
    assert table["suspect"][~within].all()
    assert_marked(table[~within][:3], "one source")
    assert within.any()
    assert not table["suspect"][within].any()


def partly_coupled(n_coupled):
    return [*condition(gains=(5, 5))[:n_coupled], *condition(depth=0)[n_coupled:]]


def test_one_subject_makes_a_marked_edge_and_none_for_two():
    cons = partly_coupled(1)
    table = detect_network(cons, method="average").edges
    assert_marked(table, "single subject")
    assert (table["min_subjects"] == 1).all()
    assert detect_network(cons, method="average", min_subjects=2).edges.empty


def test_min_subjects_counts_those_who_have_the_edge():
    cons = partly_coupled(3)
    network = detect_network(cons, method="average", min_subjects=3)
    assert edges_of(network.edges) == {("A", "B", "theta-gamma")}
    assert network.edges["min_subjects"].tolist() == [3]
    assert "at least 3 subjects" in repr(network)
    assert detect_network(cons, method="average", min_subjects=4).edges.empty


def test_the_partial_conjunction_is_fishers_method_on_the_largest_pvalues():
    pvalues = np.array([[0.2, 1e-9, np.nan, 0.03, 0.5], [0.1, *[np.nan] * 4]])
    expected = stats.combine_pvalues([0.2, 0.03, 0.5]).pvalue
    assert_allclose(FisherTest(pvalues).pvalues(2), [expected, np.nan])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_subjects": 0}, "at least 1"),
        ({"min_subjects": 6}, "only 5 subject"),
        ({"min_subjects": 2, "n_edges": 2}, "not both"),
    ],
)
def test_bad_min_subjects_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        detect_network(group(), **options)


@cache
def condition(gains=(1, 1), depth=0.8, seed=0):
    rng = np.random.default_rng([seed, int(100 * depth), *map(int, gains)])
    raws = [
        as_raw((0.4 * np.array(gains) * coupled(rng, depth).T).T, rng) for _ in range(9)
    ]
    return [pac_connectivity(raw, THETA, GAMMA, random_state=0) for raw in raws]


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gains": (1, 1.41)}, "fast band's power"),
        ({"gains": (0.2, 1)}, "slow band's power"),
        ({"depth": 0.3}, "^$"),
    ],
)
def test_contrasts_of_power_are_marked_and_those_of_coupling_not(change, words, paired):
    contrast = compare(condition(**change), condition(), paired=paired, random_state=0)
    best = contrast.to_data_frame()[:1]
    assert edges_of(best) == {("A", "B", "theta-gamma")}
    assert best["pvalue_corrected"].item() < 0.05
    assert best["reason"].str.contains(words).all()
    assert contrast.suspect[0, 1, 0] == best["suspect"].item() == ("gains" in change)


def test_a_correlation_with_power_is_marked():
    cons = condition(gains=(1, 1.41)) + condition()
    best = correlate(cons, np.arange(18.0), random_state=0).to_data_frame()[:1]
    assert_marked(best, "fast band's power")


def test_a_contrast_of_artefacts_is_marked(tmp_path):
    rng = np.random.default_rng(0)
    sides = [
        [
            pac_connectivity(
                as_raw(gain * pops(rng), rng), THETA, GAMMA, n_surrogates=0
            )
            for _ in range(7)
        ]
        for gain in (1, 0)
    ]
    contrast = compare(*sides, random_state=0)
    assert_marked(contrast.to_data_frame()[:1], "spikes")
    contrast.save(tmp_path / "contrast.h5")
    read = read_pac(tmp_path / "contrast.h5")
    pd.testing.assert_frame_equal(read.to_data_frame(), contrast.to_data_frame())


def test_the_evidence_at_edges_follows_each_subjects_channels_and_pairs():
    rng = np.random.default_rng(0)
    raw = as_raw(np.vstack([coupled(rng), coupled(rng)]), rng)
    choices = [{}, {"picks": ["D", "B", "A"]}, {"indices": (["C", "A"], ["B", "D"])}]
    cons = [pac_connectivity(raw, n_surrogates=0, **choice) for choice in choices]
    lined_up = as_group(by_subject(cons))
    peaks = rng.permutation(lined_up.cells.size)
    expected = lined_up.evidence("coupling").reshape(len(cons), -1)[:, peaks]
    assert_allclose(_evidence_at(peaks, cons, lined_up)("coupling"), expected)


def test_the_evidence_is_saved(tmp_path):
    rng = np.random.default_rng(0)
    con = pac_connectivity(as_raw(pops(rng), rng), THETA, GAMMA, n_surrogates=0)
    con.save(tmp_path / "con.h5")
    network = detect_network(read_pac(tmp_path / "con.h5"), method="average", n_edges=1)
    assert_marked(network.edges, "spikes")


def test_the_verdicts_of_earlier_files_are_missing_rather_than_false():
    con = read_pac(OLD / "PACConnectivity.h5")
    tables = [
        detect_network(con, method="average", n_edges=1).edges,
        read_pac(OLD / "PACNetwork.h5").edges,
        pickle.loads(pickle.dumps(read_pac(OLD / "PACNetwork.h5"))).edges,
        read_pac(OLD / "Contrast.h5").to_data_frame(),
    ]
    for table in tables:
        assert len(table)
        assert table[["suspect", "reason"]].isna().all(axis=None)


def test_textbook_findings_stay_and_sharp_beta_is_marked(data_dir):
    rat = np.stack([np.load(data_dir / f"rat-lfp/{n}.npy") for n in ("ca1", "ec3")])
    table = edges(rat, [(6, 10)], [(50, 100)], sfreq=1250)
    assert table["suspect"].tolist() == [False] * 4
    sleep = mne.io.read_raw_fif(data_dir / "sleep/sleep_raw.fif")
    for stage in ("N2", "N3"):
        table = edges(sleep, [(0.5, 1.5)], [(11, 16)], during=stage)
        assert table["suspect"].tolist() == [False]
    beta = np.load(data_dir / "parkinson-beta/m1.npy")
    assert_marked(edges(beta, [(13, 30)], [(50, 150)], sfreq=1000), "harmonics")
