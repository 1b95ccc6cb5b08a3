"""Epochs keep their own numbers after some were dropped."""

import mne
import numpy as np
import pytest
from coupled_signals import as_epochs, coupled

from mne_pac import (
    compute_mp_dpac,
    compute_pac,
    compute_sliding_pac,
    decomposition,
    stats,
)

JOINED = {"cue": 1, "cue/boundary": 2}


def epochs(count=12, event_id=JOINED, n_channels=1):
    events = np.c_[2000 * np.arange(count), np.zeros(count, int), np.ones(count, int)]
    events[1, 2] = 2
    return as_epochs(
        coupled((count, n_channels, 1000)), events=events, event_id=event_id
    )


@pytest.mark.parametrize("form", [list, lambda scores: dict(enumerate(scores))])
def test_a_covariate_stays_with_its_epoch(form):
    pac = compute_pac(epochs(), [6], [60], average=None)
    assert pac.settings["dropped_epochs"] == [1]
    scores = np.insert(pac.get_data().ravel(), 1, 0)
    assert stats.correlate(pac, form(scores)).get_data().item() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*two independent rhythms")
def test_atoms_and_their_figure_use_those_numbers():
    given = epochs(4)
    dynamic = compute_mp_dpac(given, n_atoms=1, n_surrogates=39, random_state=0)
    assert set(dynamic.atoms["epoch"]) == {0, 2, 3}
    axes = dynamic.plot_atoms(given, epoch=2, show=False).axes
    drawn = axes[0].lines[0].get_ydata()
    assert np.corrcoef(drawn, given.get_data()[2, 0])[0, 1] > 0.999
    with pytest.raises(ValueError, match="was dropped"):
        dynamic.plot_atoms(epoch=1, show=False)


def test_a_paired_test_joins_each_epoch_with_itself():
    sides = []
    for loud in (2, 9):
        data = coupled((12, 1, 1000))
        data[loud] *= 30
        options = {"window": 2, "average": None, "reject_iqr": 10, "sfreq": 500}
        sides.append(compute_sliding_pac(data, [6], [60], **options))
    contrast = stats.compare(*sides)
    assert contrast.n_subjects.item() == 10
    assert abs(contrast.get_data().item()) < 1e-6


def test_a_decomposition_lists_them():
    result = decomposition.complex_parafac2(
        epochs(n_channels=3), 2, fmax=10, n_starts=1, tol=1e-3, random_state=0
    )
    assert result.settings["dropped_epochs"] == [1]


def test_the_names_of_dropped_epochs_go_with_them():
    con = compute_pac(epochs(), [6], [60], average=None).to_connectivity()
    assert con.event_id == {"cue": 1}


def test_a_condition_may_be_called_boundary():
    given = epochs(event_id={"boundary": 1, "within": 2})
    assert compute_pac(given, [6], [60]).settings["n_epochs"] == 12


def test_a_stimulus_may_begin_like_a_join():
    raw = mne.io.RawArray(
        np.random.default_rng(0).random((1, 7000)), mne.create_info(1, 500)
    )
    raw.set_annotations(mne.Annotations(np.arange(1, 13), 0, "edge_left"))
    events, names = mne.events_from_annotations(raw, regexp=None)
    given = mne.Epochs(
        raw, events, names, tmin=-0.4, tmax=0.5, baseline=None, picks="misc"
    )
    assert compute_pac(given, [6], [60]).settings["n_epochs"] == 12
