import numpy as np
import pytest
import xarray as xr
from network_data import CHANNELS, connect, group, recordings, uneven_group
from numpy.testing import assert_array_equal

from mne_pac import pac_tensor


def test_stacks_subjects_with_phase_first():
    tensor = pac_tensor(dict(zip("abcde", group(), strict=True)))
    assert tensor.dims == ("phase_channel", "amp_channel", "band_pair", "subject")
    assert_array_equal(tensor.sel(subject="c"), group()[2].get_data("dense"))
    theta = tensor.sel(band_pair="theta-gamma").mean("subject")
    assert theta.loc["Fz", "P3"] > 3 * theta.loc["P3", "Fz"]


def test_matches_channels_by_name_and_leaves_bad_ones_missing():
    whole, tensor = pac_tensor(group()), pac_tensor(uneven_group())
    assert sorted(tensor["amp_channel"].values) == sorted(CHANNELS)
    second = tensor.sel(subject=1)
    assert second.loc["T7"].isnull().all()
    assert second.loc[:, "P3"].isnull().all()
    assert second.count() == 2 * (len(CHANNELS) - 2) ** 2
    expected = whole.reindex_like(tensor).where(tensor.notnull())
    xr.testing.assert_allclose(tensor, expected, atol=1e-5)


def test_keeps_each_channel_with_its_position():
    tensor = pac_tensor(uneven_group())
    info = tensor.attrs["info"]
    assert info.ch_names == tensor["phase_channel"].values.tolist()
    positions = {ch["ch_name"]: ch["loc"][:3] for ch in recordings()[0].info["chs"]}
    for channel in info["chs"]:
        assert_array_equal(channel["loc"][:3], positions[channel["ch_name"]])


def test_pairs_that_were_not_computed_are_missing():
    tensor = pac_tensor(connect(recordings()[0], indices=(["Fz"], ["P3"])))
    assert tensor.count() == np.isfinite(tensor.loc["Fz", "P3"]).sum() == 2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("method", {"method": "dmvl"}),
        ("whiten", {"whiten": True}),
        ("bands", {"phase_bands": {"theta": (4, 8), "alpha": (8, 12)}}),
    ],
)
def test_refuses_subjects_computed_differently(name, options):
    other = connect(recordings()[1], n_surrogates=0, **options)
    with pytest.raises(ValueError, match=f"Subjects 0 and 1 differ in {name}"):
        pac_tensor([group()[0], other])


def test_warns_of_unequal_amounts_of_data():
    with pytest.warns(RuntimeWarning, match="from 5 to 20 s"):
        pac_tensor([group()[0], connect(recordings()[1][:5], n_surrogates=0)])


def test_warns_of_names_that_do_not_match():
    renamed = recordings()[1].copy().rename_channels(lambda name: f"EEG {name}")
    with pytest.warns(RuntimeWarning, match="share no channel name"):
        pac_tensor([group()[0], connect(renamed, n_surrogates=0)])


def test_refuses_other_things():
    with pytest.raises(ValueError, match="empty"):
        pac_tensor([])
    with pytest.raises(TypeError, match="pac_connectivity.*EpochsArray"):
        pac_tensor(recordings())
