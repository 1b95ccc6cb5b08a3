from dataclasses import replace

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from legibility import faults
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text
from sensor_sets import vectorview

from mne_pac import compute_pac, compute_sliding_pac, pac_connectivity
from mne_pac._figures.head import find_heads
from mne_pac.simulation import simulate_pac

NAMES = ["Fz", "P3", "C4", "O2", "T7", "F8"]
GRID = ([4, 6, 10, 14], [45, 60, 80, 100])
BANDS = ({"theta": (5, 7), "beta": (14, 18)}, {"gamma": (45, 75)})


@pytest.fixture(scope="module")
def raw():
    """The slow wave is at Fz, and the gamma that it modulates at P3."""
    source, _ = simulate_pac(preferred_phase=np.pi / 2, sfreq=256, random_state=0)
    data = 2e-6 * np.random.default_rng(0).standard_normal((6, source.n_times))
    data[0] += source.copy().filter(None, 20).get_data()[0]
    data[1] += source.copy().filter(30, None).get_data()[0]
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 256, "eeg"))
    return raw.set_montage("biosemi64")


@pytest.fixture(scope="module")
def pac(raw):
    return compute_pac(raw, *GRID, indices="all", n_surrogates=100, random_state=0)


@pytest.fixture(scope="module")
def con(raw):
    return pac_connectivity(raw, *BANDS, n_surrogates=100, random_state=0)


def outline(ax):
    (lines,) = (part for part in ax.collections if part.get_gid() == "outline")
    return np.reshape(lines.get_segments(), (-1, 2, 2))


def hottest_sensor(ax, info):
    """Name the sensor under which a map is highest."""
    image, (head,) = ax.images[0], find_heads(info)
    left, right, bottom, top = image.get_extent()
    pixels = image.get_array()
    columns = (head.xy[:, 0] - left) / (right - left) * pixels.shape[1]
    rows = (head.xy[:, 1] - bottom) / (top - bottom) * pixels.shape[0]
    return head.names[pixels[rows.astype(int), columns.astype(int)].argmax()]


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_comodulogram_shows_the_strongest_connection_the_right_way_up(pac):
    ax, bar = pac.plot().axes
    assert ax.get_title().startswith("Fz → P3\n")
    assert (ax.get_xlabel(), bar.get_ylabel()) == ("Phase frequency (Hz)", "ndPAC")
    np.testing.assert_array_equal(ax.collections[0].get_array(), pac.get_data()[1].T)


def test_outline_encloses_exactly_the_significant_cells(pac):
    segments, mask = outline(pac.plot().axes[0]), pac.significant()[1]
    assert mask[1, 1] and not mask.all()
    upright = segments[segments[:, 0, 0] == segments[:, 1, 0]]
    x, low, high = upright[:, 0, 0], upright[:, 0, 1], upright[:, 1, 1]
    # A point is inside if a ray from it crosses the outline an odd number of times.
    crossings = [
        [np.sum((x > slow) & (low < fast) & (fast < high)) for fast in GRID[1]]
        for slow in GRID[0]
    ]
    np.testing.assert_array_equal(np.mod(crossings, 2), mask)


def test_the_reverse_direction_has_no_outline_and_says_so(pac):
    ax = pac.plot(("P3", "Fz")).axes[0]
    assert not len(outline(ax))
    assert "nothing here reaches p ≤ 0.05" in ax.get_title()


def test_frequencies_in_any_order_give_the_same_image(raw, pac):
    shuffled = compute_pac(raw, GRID[0][::-1], GRID[1][::-1], indices=(["Fz"], ["P3"]))
    cells = shuffled.plot().axes[0].collections[0].get_array()
    np.testing.assert_allclose(cells, pac.get_data()[1].T, atol=1e-4)


def test_users_axes_and_limits(pac):
    figure, axes = plt.subplots(1, 2)
    assert pac.plot(["Fz", 1], axes=axes, vlim=(0, 0.9)) is figure
    assert [ax.get_title().split("\n")[0] for ax in axes] == ["Fz", "Fz → P3"]
    assert axes[0].collections[0].get_clim() == (0, 0.9)


def test_one_epoch_or_the_mean_of_all(raw):
    epochs = mne.make_fixed_length_epochs(raw, 10)
    pac = compute_pac(epochs, *GRID, picks="P3", average=None)
    values = pac.get_data()[:, 0]
    for epoch, expected in ((None, values.mean(axis=0)), (2, values[2])):
        cells = pac.plot(epoch=epoch).axes[0].collections[0].get_array()
        np.testing.assert_allclose(cells, expected.T)


def test_amplitude_peaks_at_the_planted_phase(pac):
    ax = pac.plot_phase().axes[0]
    phases, heights = np.transpose(
        [(bar.get_center()[0], bar.get_height()) for bar in ax.patches]
    )
    wave = 2 * np.mean(heights * np.exp(1j * phases))
    assert np.angle(wave) == pytest.approx(np.pi / 2, abs=0.2)
    assert 40 < abs(wave) < 80  # per cent: the depth is 0.8, and there is noise
    assert ax.get_title() == "Fz → P3\nphase 6 Hz, amplitude 60 Hz"


@pytest.mark.parametrize(("kind", "name"), [("phase", "Fz"), ("amplitude", "P3")])
def test_maps_tell_who_gives_phase_and_who_amplitude(pac, con, kind, name):
    (head,) = find_heads(pac.info)
    for figure in (pac.plot_topomap(kind), con.plot_topomap(kind)):
        ax = figure.axes[0]
        assert hottest_sensor(ax, pac.info) == name
        dots = ax.collections[-1].get_offsets()
        np.testing.assert_allclose(dots, head.xy[[NAMES.index(name)]])


def test_sensors_lie_where_mne_maps_them(raw):
    _, ax = plt.subplots()
    mne.viz.plot_topomap(np.arange(6), raw.info, axes=ax, names=NAMES, show=False)
    theirs = [text.get_position() for text in ax.texts]
    np.testing.assert_allclose(find_heads(raw.info)[0].xy, theirs, atol=1e-6)


def test_matrix_rows_give_the_phase(con):
    ax = con.plot("theta-gamma").axes[0]
    np.testing.assert_array_equal(
        ax.images[0].get_array(), con.get_data("dense")[..., 0]
    )
    assert ax.get_ylabel() == "Phase channel"
    assert [label.get_text() for label in ax.get_yticklabels()] == NAMES
    assert ax.collections[0].get_offsets().tolist() == [[1, 0]]


def test_the_arrow_runs_from_phase_to_amplitude(con):
    ax = con.plot_arrows().axes[0]
    (arrow,) = ax.findobj(FancyArrowPatch)
    vertices = arrow.get_path().vertices
    fz, p3 = find_heads(con.info)[0].xy[:2]
    np.testing.assert_allclose(vertices[[0, -2]], [fz, p3], atol=0.01)
    assert [text.get_text() for text in ax.get_legend().texts] == ["theta-gamma"]


def test_no_significant_connection_still_draws(con):
    assert "No connection to draw" in texts(con.plot_arrows("beta-gamma"))
    untested = con.plot_arrows("beta-gamma", alpha=None, n_edges=3)
    assert len(untested.findobj(FancyArrowPatch)) == 3


def test_a_flat_channel_does_not_blank_the_maps(raw):
    flat = raw.copy().apply_function(lambda trace: 0 * trace, picks="C4")
    with pytest.warns(RuntimeWarning, match="flat"):
        con = pac_connectivity(flat, *BANDS, n_surrogates=0)
    assert hottest_sensor(con.plot_topomap("phase").axes[0], con.info) == "Fz"
    assert con.plot().axes[0].images[0].get_array().mask[2].all()


def test_each_channel_type_has_its_own_head_and_scale(raw):
    meg = vectorview()
    meg = mne.pick_info(meg, np.arange(306).reshape(-1, 3)[::10].ravel())
    kinds = meg.get_channel_types() + raw.get_channel_types()
    info = mne.create_info(meg.ch_names + NAMES, 256, kinds)
    for channel, model in zip(info["chs"], meg["chs"] + raw.info["chs"], strict=True):
        channel["loc"] = model["loc"]
    noise = 1e-13 * np.random.default_rng(0).standard_normal((33, raw.n_times))
    mixed = mne.io.RawArray(np.vstack([noise, raw.get_data()]), info)
    pac = compute_pac(mixed, [6], [60], method="mvl")
    maps = {ax.get_title(): ax.images[0] for ax in pac.plot_topomap().axes[:3]}
    assert list(maps) == ["Local (eeg)", "Local (mag)", "Local (grad)"]
    assert maps["Local (mag)"].norm.vmax < 1e-13 < maps["Local (eeg)"].norm.vmin
    assert len(pac.plot_topomap(ch_type="grad").axes) == 2


def test_current_source_density(raw):
    sphere = (0, 0, 0.04, 0.095)
    csd = mne.preprocessing.compute_current_source_density(raw, sphere)
    ax, bar = compute_pac(csd, [6], [60], method="mvl").plot_topomap().axes
    assert ax.images[0].get_array().count()
    assert "V/m²" in bar.get_ylabel()


def test_implanted_contacts_are_dots_or_lack_positions(raw):
    seeg = raw.copy().set_channel_types(dict.fromkeys(NAMES, "seeg"))
    assert not compute_pac(seeg, [6], [60]).plot_topomap().axes[0].images
    con = pac_connectivity(seeg.set_montage(None), *BANDS, n_surrogates=0)
    assert con.plot().axes[0].images
    with pytest.raises(ValueError, match="positions are missing"):
        con.plot_topomap()
    assert {"Fz", "P3"} <= set(texts(con.plot_arrows()))  # on a circle


def test_names_stay_text(raw):
    odd = raw.copy().rename_channels({"Fz": "$a_$", "P3": "=1+1"})
    con = pac_connectivity(odd, {"$b_$": (5, 7)}, BANDS[1], n_surrogates=0)
    pac = compute_pac(odd, [6], [60], picks="$a_$")
    for plot in (pac.plot, pac.plot_phase, con.plot, con.plot_arrows, con.plot_topomap):
        figure = plot()
        figure.draw_without_rendering()  # raises if a name is read as mathematics
        assert any(r"_\$" in text for text in texts(figure))
    assert con.to_data_frame().amp_channel[1] == "=1+1"


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("plot", {"connection": "Cz"}, "no connection 'Cz'"),
        ("plot", {"connection": []}, "empty list"),
        ("plot", {"kind": "amp_time"}, "needs a time axis"),
        ("plot", {"phase_freq": 6}, "is an axis"),
        ("plot", {"epoch": 0}, "average=None"),
        ("plot", {"vlim": (1, 0)}, "must increase"),
        ("plot", {"correction": "tukey"}, "correction must be"),
        ("plot_phase", {"amp_freq": 200}, "runs from 45 to 100"),
        ("plot_topomap", {"kind": "both"}, "kind must be"),
        ("plot_topomap", {"ch_type": "mag"}, "no positions for"),
        ("plot_topomap", {"times": 1}, "no time axis"),
    ],
)
def test_bad_options(pac, method, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(pac, method)(**options)
    assert not plt.get_fignums()


def test_an_unknown_band_pair_lists_the_known(con):
    with pytest.raises(ValueError, match="'theta-gamma', 'beta-gamma'"):
        con.plot("alpha-gamma")


def test_one_frequency_over_time_is_a_line_shaded_where_significant(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    options = {"indices": ("Fz", "P3"), "n_surrogates": 100, "random_state": 0}
    pac = compute_sliding_pac(epochs, [6], [60], window=0.5, **options)
    (ax,) = pac.plot().axes
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), pac.get_data().ravel())
    (shade,) = ax.patches
    assert shade.get_width() == pytest.approx(0.25 * pac.significant().sum())


def test_figures_prefer_a_significant_value_to_a_larger_one(pac):
    spiked = replace(pac, xarray=pac.xarray.copy())
    spiked.xarray[-1, 0, 0] = 9
    assert spiked.plot().axes[0].get_title().startswith("Fz → P3")
    assert spiked.plot(alpha=None).axes[0].get_title().startswith("F8")


def test_an_epoch_keeps_its_number_after_others_were_rejected(raw):
    epochs = mne.make_fixed_length_epochs(raw.copy().crop(0, 24), 2, preload=True)
    data = epochs.get_data()
    data[2] *= 50
    noisy = mne.EpochsArray(data, epochs.info)
    options = {"picks": "P3", "window": 1, "average": None, "reject_iqr": 5}
    pac = compute_sliding_pac(noisy, [6], [60], **options)
    table = pac.to_data_frame()
    for epoch in (5, 11):
        drawn = pac.plot(epoch=epoch).axes[0].lines[0].get_ydata()
        np.testing.assert_array_equal(drawn, table.strength[table.epoch == epoch])
    for plot in (pac.plot, pac.plot_topomap):
        with pytest.raises(ValueError, match="no epoch 2"):
            plot(epoch=2)


def test_phases_have_cyclic_colours(con):
    image = con.plot("theta-gamma", values="preferred_phase").axes[0].images[0]
    np.testing.assert_array_equal(image.get_array(), con.preferred_phase[..., 0])
    ends = image.to_rgba(np.array([-np.pi, np.pi, 0]))
    assert abs(ends[0] - ends[1]).max() < 0.02 < abs(ends[0] - ends[2]).max()


def test_figures_can_be_read_at_a_columns_width(pac, con):
    for figure in (pac.plot(), pac.plot_phase(), con.plot("theta-gamma")):
        figure.set_size_inches(3.5, 3)
        assert not faults(figure)
    for figure in (con.plot(), con.plot_topomap(), pac.plot([0, 1, 2])):
        assert figure.get_figwidth() <= 7
        assert not faults(figure)
