import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from study_data import recording

from mne_pac import pac_connectivity


def connect(inst, **options):
    return pac_connectivity(inst, [(4, 7)], [(40, 60)], n_surrogates=0, **options)


def test_it_equals_a_window_of_that_length():
    raw = recording(0, True, seconds=40)
    short, window = connect(raw, max_seconds=10), connect(raw, tmax=11 - 1 / 200)
    assert short.settings["seconds"] == window.settings["seconds"] == 10
    assert np.allclose(short.get_data(), window.get_data(), atol=1e-5)
    assert connect(raw, max_seconds=99).settings["seconds"] == 38


def test_epochs_are_taken_evenly():
    epochs = mne.make_fixed_length_epochs(recording(0, True, seconds=24), 2)
    short = connect(epochs, max_seconds=8.3)
    assert short.settings["n_epochs"] == 4
    assert np.allclose(short.get_data(), connect(epochs[[1, 4, 7, 10]]).get_data())
    with pytest.raises(ValueError, match="leaves no data"):
        connect(epochs, max_seconds=0.5)


@given(st.floats(5, 30))
def test_runs_and_stretches_add_up_to_it(seconds):
    first, second = recording(0, seconds=30), recording(1, sfreq=250)
    first.set_annotations(mne.Annotations([8, 17], [1, 2], "BAD"))
    used = connect([first, second], max_seconds=seconds).settings["seconds"]
    assert used == pytest.approx(seconds, abs=0.011)


def test_it_removes_the_bias_between_unequal_recordings():
    names = list("abcdefgh")
    short, long = (recording(s, seconds=s, names=names) for s in (20, 80))
    chance = [connect(raw).get_data().mean() for raw in (short, long)]
    assert chance[0] > 1.6 * chance[1]
    equal = connect(long, max_seconds=18).get_data().mean()
    assert equal == pytest.approx(chance[0], rel=0.2)
