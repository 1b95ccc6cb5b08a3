"""Subjects whose results are labelled, ordered or computed differently."""

from functools import cache, partial

import mne
import numpy as np
import pytest
from coupled_signals import as_epochs, coupled, directed, noise
from mne_connectivity import (
    Connectivity,
    envelope_correlation,
    phase_slope_index,
    spectral_connectivity_epochs,
)
from numpy.testing import assert_allclose, assert_array_equal

from mne_pac import (
    PAC,
    compute_pac,
    detect_network,
    grand_average,
    pac_connectivity,
    pac_tensor,
)
from mne_pac._parallel import run_tasks
from mne_pac.stats import compare, correlate, equalize_epochs

SPELLINGS = [["T3", "C3", "Pz"], ["T7", "EEG C3-REF", "Pz"]]
connect = partial(pac_connectivity, amp_bands={"gamma": (50, 70)}, random_state=0)
spectral = partial(spectral_connectivity_epochs, fmin=8, fmax=12, faverage=True)


def recording(seed, names=SPELLINGS[0], types="eeg"):
    return as_epochs(directed((10, 500), seed), names, types)


@cache
def networks(types="eeg", mixed=True):
    return [
        connect(recording(s, SPELLINGS[mixed * (s % 2)], types), {"theta": (5, 7)})
        for s in range(4)
    ]


def lagged(seed, order="ABC", bads=()):
    """Make epochs in which B follows A, with the channels in some order."""
    data = noise((4, 3, 500), seed)
    data[:, 1] += 2 * np.roll(data[:, 0], 10, axis=-1)
    epochs = as_epochs(data).reorder_channels(list(order))
    epochs.info["bads"] = list(bads)
    epochs.set_annotations(mne.Annotations([], [], []))
    return epochs


def test_spellings_of_an_electrode_are_matched():
    mixed, alike = networks(), networks(mixed=False)
    assert pac_tensor(mixed).equals(pac_tensor(alike))
    edges = detect_network(mixed, method="average", n_edges=1).edges
    assert edges.equals(detect_network(alike, method="average", n_edges=1).edges)
    assert edges.loc[0, ["phase_channel", "n_subjects"]].tolist() == ["T3", 4]
    mean = grand_average(mixed)
    assert mean.names == mean.info.ch_names == SPELLINGS[0]
    assert_array_equal(mean.get_data(), grand_average(alike).get_data())
    assert mixed[1].names == mixed[1].info.ch_names == SPELLINGS[1]


def test_spellings_are_matched_in_comodulograms_and_in_info():
    pacs = [
        compute_pac(recording(s, SPELLINGS[s % 2]), [6], [60], indices="all")
        for s in range(6)
    ]
    info = mne.create_info(["t7", "C3.", "PZ"], 500, "eeg")
    contrast = correlate(pacs, range(6), info=info, random_state=0)
    assert contrast.xarray.connection.values[1] == "T3 → C3"
    assert (contrast.n_subjects == 6).all()


def test_contacts_in_the_brain_are_not_old_names():
    names = pac_tensor(networks("seeg")).phase_channel.values
    assert sorted(names) == ["C3", "Pz", "T3", "T7"]


def test_spellings_that_one_subject_has_side_by_side_stay_apart():
    both = connect(recording(0, ["T3", "T7", "Pz"]), {"theta": (5, 7)})
    tensor = pac_tensor([*networks(), both])
    assert tensor.loc["T7", "Pz"].count() == tensor.loc["T3", "Pz"].count() == 3


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # from within MNE
@pytest.mark.parametrize("leftover", [0, 1e-310, 7.5, np.inf])
def test_a_bad_channel_of_envelope_correlation_is_missing(leftover):
    good = envelope_correlation(lagged(0)).combine()
    bad = envelope_correlation(lagged(1, bads="C")).combine()
    bad.xarray.values[[2, 4, 5]] = [[leftover], [0], [leftover]]
    mean, first = grand_average([good, bad]).get_data("dense"), good.get_data("dense")
    assert_allclose(mean[2], first[2])
    assert_allclose(mean[0, 1], (first[0, 1] + bad.get_data("dense")[0, 1]) / 2)


def test_a_row_of_zeros_is_missing_unless_the_network_is_thresholded():
    def symmetric(dense):
        values = dense[np.triu_indices(5)]
        return Connectivity(values, 5, names=list("ABCDE"), indices="symmetric")

    full = 1 + abs(noise((12, 5, 5)))
    lacking = full * (np.arange(5) < 4)
    sides = [*map(symmetric, full[:6])], [*map(symmetric, lacking[6:])]
    assert np.isnan(compare(*sides).pvalues[4]).all()
    sparse = lacking[0] * np.eye(5, k=1)
    assert grand_average([symmetric(sparse)]).get_data("dense")[0, 4] == 0


@pytest.mark.parametrize(
    "measure",
    [
        partial(spectral, method="imcoh"),
        partial(spectral, method="dpli"),
        partial(spectral, method="imcoh", indices=np.tril_indices(3, -1)),
        partial(spectral, method="coh", indices=np.tril_indices(3, -1)),
        partial(phase_slope_index, fmin=8, fmax=20),
    ],
)
def test_each_method_is_mirrored_by_its_own_symmetry(measure):
    alike = [measure(lagged(seed)) for seed in range(12)]
    turned = [measure(lagged(seed, "CBA")) for seed in range(6, 12)]
    expected, found = compare(alike[:6], alike[6:]), compare(alike[:6], turned)
    assert len(found.to_data_frame()) == 3
    lower = np.tril_indices(3, -1)
    assert_allclose(found.get_data()[lower], expected.get_data()[lower], atol=1e-12)
    assert_allclose(
        grand_average(alike[:6] + turned).get_data("dense")[lower],
        grand_average(alike).get_data("dense")[lower],
    )


def test_containers_averaged_over_other_bands_are_refused():
    wide, narrow = spectral(lagged(0)), spectral(lagged(0), fmin=9, fmax=11)
    with pytest.raises(ValueError, match="differ in bands"):
        grand_average([wide, narrow])
    with pytest.raises(ValueError, match="differ in bands"):
        grand_average([grand_average([wide]), narrow])


@pytest.mark.parametrize(
    ("name", "bands", "options"),
    [
        ("bands", {"theta": (4, 8)}, {}),
        ("mode", {"theta": (5, 7)}, {"mode": "morlet"}),
        ("whiten", {"theta": (5, 7)}, {"whiten": True}),
    ],
)
def test_tensors_that_were_computed_differently_are_refused(name, bands, options):
    other = connect(recording(0), bands, n_surrogates=0, **options)
    with pytest.raises(ValueError, match=f"differ in {name}"):
        compare(pac_tensor(networks()), pac_tensor([other] * 4))


@pytest.mark.parametrize("bare", [lambda pac: pac.xarray, PAC.to_connectivity])
def test_bare_values_remember_how_they_were_computed(bare):
    def measure(band, **options):
        return bare(compute_pac(recording(0), [band], [(50, 70)], **options))

    grand_average([measure((4, 8)), measure((4, 8), tmax=0.9)])
    with pytest.raises(ValueError, match="differ in phase_width"):
        grand_average([measure((4, 8)), measure((5, 7))])
    with pytest.raises(ValueError, match="differ in mode"):
        grand_average([measure((4, 8)), measure((4, 8), mode="morlet")])


def test_two_frequencies_of_the_same_results_can_be_compared():
    pacs = [compute_pac(recording(seed), [6, 16], [60]).xarray for seed in range(6)]
    slow, fast = ([pac.sel(phase_freq=freq) for pac in pacs] for freq in (6, 16))
    assert compare(slow, fast).n_subjects.min() == 6


def test_both_directions_of_our_plv_are_tested():
    measure = partial(compute_pac, method="plv", indices=([0, 1], [1, 0]))
    cons = [measure(recording(seed), [6], [60]).to_connectivity() for seed in range(6)]
    assert len(correlate(cons, range(6)).to_data_frame()) == 2


def test_tasks_leave_the_log_level_alone():
    tasks = run_tasks(mne.set_log_level, [("error",)], n_tasks=1, n_jobs=1, label="")
    with mne.use_log_level("warning"):
        list(tasks)
        assert mne.utils.logger.level == 30


def test_equalize_epochs_leaves_the_log_level_alone():
    epochs = as_epochs(coupled((12, 1, 500)))
    measure = partial(compute_pac, phase_freqs=[6], amp_freqs=[60], verbose="error")
    with mne.use_log_level("warning"):
        equalize_epochs([epochs[:4], epochs[4:]], measure, n_jobs=2)
        assert mne.utils.logger.level == 30
