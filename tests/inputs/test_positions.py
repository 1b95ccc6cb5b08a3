import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_pac
from mne_pac._inputs.positions import sensor_positions


@pytest.fixture(scope="module")
def subjects():
    return mne_pac.simulation.simulate_group(3, 4, n_epochs=20, random_state=0)[0]


def network(subjects, convert):
    places = convert(sensor_positions(subjects[0].info))
    by_name = dict(zip(subjects[0].ch_names, places, strict=True))
    montage = mne.channels.make_dig_montage(by_name, coord_frame="head")
    options = {"whiten": True, "n_surrogates": 0}
    cons = [
        mne_pac.pac_connectivity(
            epochs.copy().set_montage(montage, verbose="error"),
            {"theta": (4, 7)},
            **options,
        )
        for epochs in subjects
    ]
    return mne_pac.detect_network(cons, method="average", n_edges=6)


def test_the_unit_of_a_montage_changes_no_edge(subjects):
    metres = network(subjects, lambda places: places)
    for convert in (
        lambda places: 1000 * places,
        lambda places: 100 * places,
        lambda places: places / np.median(np.linalg.norm(places, axis=1)),
    ):
        other = network(subjects, convert)
        assert other.edges.iloc[:, :3].equals(metres.edges.iloc[:, :3])
        assert (
            0.09
            < np.median(np.linalg.norm(sensor_positions(other.info), axis=1))
            < 0.12
        )
    assert other.plot(show=False).axes


def test_contacts_in_millimetres_leave_meg_alone():
    info = mne.create_info(3, 100, ["mag", "dbs", "dbs"])
    given = [(0, 0, 0.12), (12, -15, -8), (0, 0, 0)]
    for channel, place in zip(info["chs"], given, strict=True):
        channel["loc"][:3] = place
    expected = [(0, 0, 0.12), (0.012, -0.015, -0.008), (np.nan,) * 3]
    assert_allclose(sensor_positions(info), expected)
