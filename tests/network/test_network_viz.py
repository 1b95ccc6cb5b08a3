import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text
from network_data import connect, group, low_rank, recordings, uneven_group
from numpy.testing import assert_allclose

from mne_pac import detect_network, pac_tensor
from mne_pac.decomposition import horpca, parafac


def texts(figure):
    figure.draw_without_rendering()
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def shown(ax):
    return np.ma.filled(ax.images[0].get_array().astype(float), np.nan)


@pytest.fixture(scope="module")
def network():
    return detect_network(uneven_group())


def test_head_names_the_edges_of_the_band_pair(network):
    written = texts(network.plot("theta-gamma", show=False))
    assert all(word in written for word in ("1 edge:", "Fz", "P3", "theta-gamma"))
    assert "alpha-gamma" not in written
    assert "within a channel" not in written


def test_rings_have_a_key():
    local = detect_network(connect(recordings()[0], indices=None), n_edges=1)
    assert "within a channel" in texts(local.plot(show=False))


@pytest.mark.parametrize("values", ["strength", "subject_counts"])
def test_matrix_has_phase_in_its_rows(network, values):
    _, ax = plt.subplots()
    network.plot_matrix("alpha-gamma", values=values, axes=ax, show=False)
    assert_allclose(shown(ax), getattr(network, values).sel(band_pair="alpha-gamma"))


def test_parts_lie_side_by_side(network):
    parts, (_, axes) = network.decomposition, plt.subplots(1, 2)
    parts.plot("theta-gamma", axes=axes, show=False)
    means = network.tensor.sel(band_pair="theta-gamma").mean("subject")
    assert_allclose(shown(axes[0]) + shown(axes[1]), means)
    assert_allclose(shown(axes[1]), network.strength.sel(band_pair="theta-gamma"))


def test_empty_network_draws_and_says_so():
    network = detect_network(group(depth=0))
    assert "No edge" in texts(network.plot(show=False))
    assert "No edge" in texts(network.plot_matrix("theta-gamma", show=False))


def test_odd_names_without_positions_stay_text():
    names = {"Fz": "$a_$", "P3": "<b>x</b>"}
    epochs = recordings()[0].copy().pick(list(names)).set_montage(None)
    con = connect(epochs.rename_channels(names), {"$b_$": (4, 7)})
    network = detect_network({"$c_$": con})
    assert "positions are missing" in texts(network.plot(show=False))
    assert "<b>x</b>" in texts(network.decomposition.plot(show=False))
    assert "<b>x</b>" in texts(parafac(network.tensor, 1).plot(show=False))


def test_component_has_two_maps_and_two_bar_charts():
    model = parafac(pac_tensor(uneven_group()), 3, random_state=0)
    _, axes = plt.subplots(1, 4)
    model.plot(1, axes=axes, show=False)
    assert axes[0].get_title().startswith("Component 1")
    assert [len(ax.images) for ax in axes] == [1, 1, 0, 0]
    heights = [bar.get_height() for bar in axes[3].patches]
    assert_allclose(heights, model.factors[3][:, 1])


def test_plain_arrays():
    tensor, _ = low_rank((5, 4, 3), 2)
    model = parafac(tensor, 2, random_state=0)
    assert len(model.plot(show=False).axes) == 6
    with pytest.raises(ValueError, match="from 0 to 1"):
        model.plot(2)
    with pytest.raises(ValueError, match="pac_tensor"):
        horpca(tensor).plot()
