"""Networks as arrows: where the sensors lie, and whether the figure can be read."""

import io
import pickle
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from legibility import faults, written
from matplotlib.patches import FancyArrowPatch
from numpy.testing import assert_allclose
from sensor_sets import bids_ieeg, cap, grid, located, network_of, shafts, vectorview

from mne_pac import apply_montage
from mne_pac._figures.head import find_heads

SETS = {
    "64 EEG": lambda: cap("biosemi64"),
    "256 EEG": lambda: cap("GSN-HydroCel-256"),
    "magnetometers": lambda: vectorview("mag"),
    "gradiometers": lambda: vectorview("grad"),
    "306 MEG": vectorview,
    "grid": grid,
    "shafts": shafts,
    "no positions": lambda: mne.create_info(68, 100),
}


def in_column(network, **options):
    figure = network.plot(**options)
    figure.set_size_inches(3.5, 3.5)
    return figure


def places(info, names=None, **options):
    """Find where a network's figure puts some channels."""
    names = names or info["ch_names"]
    ax = network_of(info, [(name, name) for name in names]).plot(**options).axes[0]
    anchors = {text.get_text(): text.xy for text in ax.texts}
    return np.array([anchors[name] for name in names])


def check_legible(network):
    figure = in_column(network)
    ends = set(network.edges[["phase_channel", "amp_channel"]].to_numpy().ravel())
    assert ends <= {text for text, _ in written(figure)}
    assert not faults(figure)
    ax = figure.axes[0]
    (lines,) = (part for part in ax.collections if part.get_gid() == "leaders")
    lines = [ax.transData.transform(line) for line in lines.get_segments()]
    for text in ax.texts:
        anchor, box = ax.transData.transform(text.xy), text.get_window_extent()
        assert text.get_fontsize() >= 5
        assert box.padded(20).contains(*anchor) or any(
            np.allclose(start, anchor) and box.padded(1).contains(*end)
            for start, end in lines
        )


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SETS)))
def test_twelve_edges_are_named_in_a_column_without_overlap(seed, name):
    check_legible(network_of(SETS[name](), 12, seed))


def test_a_real_strip_and_lead_share_a_panel(data_dir):
    network = network_of(bids_ieeg(data_dir), 12)
    check_legible(network)
    _, axes = plt.subplots(1, 2)
    network.plot(axes=axes)
    assert "(ecog)" in axes[0].get_title() and "(dbs)" in axes[1].get_title()


def test_edges_crowded_in_one_corner_are_named():
    corner = [f"G{16 * row + col + 1}" for row in range(4) for col in range(6)]
    check_legible(network_of(grid(), np.reshape(corner, (2, 12)).T.tolist()))


@pytest.mark.parametrize("n_edges", [0, 1, 200])
def test_few_or_many_edges(n_edges):
    network = network_of(cap("biosemi64"), n_edges)
    figure = in_column(network)
    assert not faults(figure)
    between = network.edges.phase_channel != network.edges.amp_channel
    assert len(figure.findobj(FancyArrowPatch)) == between.sum()


@pytest.mark.parametrize("kind", ["eeg", "mag", "ecog", "misc"])
def test_one_channel(kind):
    check_legible(network_of(located(["A1"], kind, [[0.02, 0.03, 0.08]]), 1))


def test_long_names_stay_different_and_dollars_stay_text():
    names = [f"{'a' * 30} ${number}_$ {'b' * 30}" for number in range(8)]
    edges = np.reshape(names, (4, 2)).tolist()
    network = network_of(mne.create_info(names, 100), edges, bands=["_$x_$" * 12])
    for figure in (in_column(network), network.plot_matrix()):
        assert not faults(figure)
        assert len({text for text, _ in written(figure) if "…" in text}) == 9


@pytest.mark.parametrize(
    ("shape", "winding", "dropped"),
    [
        ((16, 16), False, [0, 40]),
        ((4, 8), True, []),
        ((8, 2), False, [5]),
        ((2, 3), False, []),
        ((1, 8), False, [3]),
    ],
)
def test_a_grid_lies_flat(shape, winding, dropped):
    whole = grid(*shape, winding)
    kept = np.delete(np.arange(whole["nchan"]), dropped)
    rows, columns = np.divmod(kept, shape[1])
    if winding:
        columns = np.where(rows % 2, shape[1] - 1 - columns, columns)
    (sensors,) = find_heads(mne.pick_info(whole, kept))
    assert_allclose(sensors.xy, np.c_[columns, -rows])


def test_a_grid_numbered_at_random_keeps_its_neighbours():
    info = grid(6, 6)
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    order = np.random.default_rng(0).permutation(36)
    (sensors,) = find_heads(located(info["ch_names"], "ecog", positions[order]))
    flat = sensors.xy[order.argsort()].reshape(6, 6, 2)
    for axis in (0, 1):
        assert_allclose(np.linalg.norm(np.diff(flat, axis=axis), axis=-1), 1, atol=0.05)


@pytest.mark.parametrize("kind", ["seeg", "eeg"])
def test_shafts_are_rows_in_order_without_positions(kind):
    names = ["LH10", "LH2", "RA1", "LH1", "RA2", "LH3", "RA4", "RA3"]
    xy = places(mne.create_info(names, 100, kind))
    assert xy[:, 0].tolist() == [9, 1, 0, 0, 1, 2, 3, 2]
    assert (xy[:, 1] == xy[0, 1]).tolist() == [name[0] == "L" for name in names]


def test_bipolar_contacts_lie_between_their_two():
    names = ["A-1", "A-2", "A-1-A-2", "A-2-3", "POL A3-A4"]
    xy = places(mne.create_info(names, 100, "seeg"))
    assert_allclose(xy, np.c_[[0, 1, 0.5, 1.5, 2.5], np.zeros(5)])


def test_bipolar_electrodes_lie_between_their_two():
    info = cap("biosemi64")
    raw = mne.io.RawArray(np.zeros((64, 2)), info)
    raw = mne.set_bipolar_reference(raw, ["Fz", "Cz"], ["Cz", "Pz"])
    drawn = places(raw.pick(["Fz-Cz", "Cz-Pz"]).info)
    assert_allclose(drawn, places(info, ["FCz", "CPz"]), atol=0.006)
    moved = apply_montage(raw, "colin27_1005").info  # which goes between them itself
    plain = located(moved["ch_names"], "eeg", [ch["loc"][:3] for ch in moved["chs"]])
    assert_allclose(places(moved), places(plain))


def test_paired_gradiometers_are_apart_but_nearest_to_each_other():
    info = vectorview("grad")
    xy = places(info, info["ch_names"][:12])
    distances = np.linalg.norm(xy[:, np.newaxis] - xy, axis=-1) + np.eye(12)
    assert distances.min() > 0.002
    assert (distances.argmin(axis=1) == np.arange(12) ^ 1).all()


def test_maps_leave_out_what_lacks_a_position_unless_asked():
    places = [[0.01, 0, 0.05], [0, 0.02, 0.05], [0, 0, 0], [0, 0, 0], [0, 0, 0]]
    info = located(["x", "y", "z", "L1", "L2"], ["ecog"] * 3 + ["seeg"] * 2, places)
    assert [sensors.names for sensors in find_heads(info)] == [["x", "y"]]
    assert find_heads(info, "seeg")[0].names == ["L1", "L2"]


def test_source_labels_are_on_their_side_of_a_circle():
    names = [f"{part}-{side}" for part in "abc" for side in ("lh", "rh")]
    xy = places(mne.create_info(names, 100))
    assert_allclose(np.hypot(*xy.T), 1)
    assert_allclose(xy[::2] * (-1, 1), xy[1::2], atol=1e-9)
    assert (xy[::2, 0] < 0).all()


def test_positions_in_millimetres_as_integers_or_missing():
    metres = cap("biosemi64")
    other = metres.copy()
    for channel in other["chs"]:
        channel["loc"] = np.round(1000 * np.nan_to_num(channel["loc"])).astype(int)
    other["chs"][0]["loc"][:] = 0
    xy = places(other, ["Fp1", "C3", "O2"])
    assert_allclose(xy[1:], places(metres, ["C3", "O2"]), atol=0.002)
    assert xy[0, 1] < -0.095  # under the head


def test_both_directions_between_neighbours_stay_apart():
    figure = in_column(network_of(grid(), [("G1", "G2"), ("G2", "G1"), ("G1", "G2")]))
    figure.draw_without_rendering()
    to_pixels = figure.axes[0].transData.transform
    heights = [
        to_pixels(a.get_path().vertices)[1, 1] for a in figure.findobj(FancyArrowPatch)
    ]
    assert np.diff(np.sort(heights)).min() > 5


def test_suspect_edges_are_dashed_or_crossed_and_explained():
    pairs = [("Fz", "P3"), ("C3", "C4"), ("O1", "F4")]
    suspect = pd.array([False, True, None], "boolean")
    network = network_of(cap("biosemi16"), pairs, bands=["a-b"], suspect=suspect)
    ax = network.plot().axes[0]
    solid = [arrow.get_linestyle() == "solid" for arrow in ax.findobj(FancyArrowPatch)]
    assert solid == [True, False, True]
    assert "suspect" in [text.get_text() for text in ax.get_legend().texts]
    _, ax = plt.subplots()
    network.plot_matrix(axes=ax)
    (crosses,) = (part for part in ax.collections if part.get_gid() == "suspect")
    names = network.info["ch_names"]
    assert crosses.get_offsets().tolist() == [[names.index("C4"), names.index("C3")]]
    assert "suspect" in ax.get_title()
    network.edges["suspect"] = False
    assert not any("suspect" in text for text, _ in written(network.plot()))


def test_files_are_small_and_settings_are_followed_and_kept():
    network = network_of(vectorview(), 12)
    with mpl.rc_context({"font.size": 7, "svg.fonttype": "none"}):
        before = dict(mpl.rcParams)
        figure = pickle.loads(pickle.dumps(network.plot()))
        figure.savefig(svg := io.StringIO(), format="svg")
        figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert dict(mpl.rcParams) == before
    assert max(text.get_fontsize() for text in figure.axes[0].texts) < 7
    assert f">{network.edges.phase_channel[0]}</text>" in svg.getvalue()
    assert "<image" not in svg.getvalue()
    assert max(svg.tell(), pdf.tell()) < 150_000


def test_a_glass_brain_shows_mni_millimetres_with_or_without_landmarks():
    pytest.importorskip("nilearn")
    mni = {"A1": [-0.04, 0.01, 0.02], "A2": [0.03, -0.06, 0.05]}
    assert_allclose(
        places(located(mni, "seeg", mni.values()), brain="top"), [[-40, 10], [30, -60]]
    )
    landmarks = [point["r"] for point in mne.coreg.get_mni_fiducials("fsaverage")]
    named = dict(zip(("lpa", "nasion", "rpa"), landmarks, strict=True))
    montage = mne.channels.make_dig_montage(mni, **named, coord_frame="mri")
    info = mne.create_info(list(mni), 100, "seeg").set_montage(montage)
    assert_allclose(places(info, brain="left"), [[-10, 20], [60, 50]], atol=0.01)
    outline = np.vstack(plt.gca().collections[0].get_segments())
    assert_allclose([outline[:, 0].min(), outline[:, 0].max()], [-73, 105], atol=8)
    named["nasion"] = named["nasion"] + 0.02
    info.set_montage(mne.channels.make_dig_montage(mni, **named, coord_frame="mri"))
    with pytest.raises(ValueError, match="own head"):
        places(info, brain="top")


@pytest.mark.parametrize(
    ("info", "options", "message"),
    [
        (shafts(positions=False), {"brain": "top"}, "positions in MNI space"),
        (located(["A1"], "seeg", [[0, 0, 0.15]]), {"brain": "top"}, "outside"),
        (shafts(), {"brain": "front"}, "brain must be"),
        (shafts(), {"ch_type": "mag"}, "ch_type must be"),
    ],
)
def test_bad_options(info, options, message):
    with pytest.raises(ValueError, match=message):
        network_of(info).plot(**options)
    assert not plt.get_fignums()


def test_without_nilearn_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "nilearn.plotting", None)
    with pytest.raises(ImportError, match="pip install nilearn"):
        network_of(shafts()).plot(brain="top")
