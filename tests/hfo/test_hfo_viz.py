import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_pac import compute_hfo_coupling, scan_hfo_coupling
from mne_pac._cli.hfo import _page as hfo_report
from mne_pac.simulation import simulate_hfo

BANDS = {"phase_band": (3, 5), "amp_band": (100, 140)}


@pytest.fixture(scope="module")
def raw():
    raw, _ = simulate_hfo(n_channels=2, duration=60, sfreq=500, snr=9, random_state=0)
    return raw.rename_channels({"G1": "$a_$", "G2": "<b>x</b>"}).pick([1, 0])


@pytest.fixture(scope="module")
def coupling(raw):
    return compute_hfo_coupling(raw, n_surrogates=200, **BANDS)


@pytest.fixture(scope="module")
def scan(raw):
    return scan_hfo_coupling(raw, amp_band=(100, 140), n_surrogates=200)


def test_the_coupled_channel_is_ranked_first(coupling):
    (ax,), table = coupling.plot().axes, coupling.to_data_frame()[::-1]
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        r"\$a_\$",
        "<b>x</b>",
    ]
    assert_allclose(
        [bar.get_width() for bar in ax.patches], table.modulation_index * 1e6
    )
    limits = [segment[0, 0] for segment in ax.collections[0].get_segments()]
    assert_allclose(limits, table["limit_95"] * 1e6)
    assert ax.get_xlabel() == "Modulation index (µV)"


def test_histograms_show_the_result(coupling):
    ax = coupling.plot_phase().axes[0]
    assert ax.name == "polar"
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(100)
    assert abs(max(ax.patches, key=lambda bar: bar.get_height()).get_center()[0]) > 2.3
    angle, tip = ax.lines[0].get_xydata()[1]
    row = coupling.to_data_frame().iloc[1]
    assert_allclose(
        [angle, tip / ax.get_rmax()], [row.preferred_phase, row.resultant_length]
    )

    _, ax = plt.subplots()
    coupling.plot_amplitude("<b>x</b>", axes=ax)
    heights = [bar.get_height() for bar in ax.patches]
    assert_allclose(heights, np.nan_to_num(coupling.sorted_amplitude[0]) * 1e6)
    with pytest.raises(ValueError, match="must be polar"):
        coupling.plot_phase([0], axes=ax)


@pytest.mark.parametrize("measure", ["zscores", "resultant_length"])
def test_the_scan_stars_its_best_setting(scan, measure):
    ax, best = scan.plot(measure=measure).axes[0], scan.to_data_frame().iloc[1]
    assert_allclose(ax.collections[0].get_array().T, getattr(scan, measure)[1])
    band, percent = ax.lines[0].get_xydata()[0].astype(int)
    assert scan.phase_bands[band, 0] == best.phase_low
    assert scan.top_percents[percent] == best.top_percent


def test_nothing_found_still_draws(raw):
    flat = raw.copy().pick([0]).apply_function(lambda signal: 0 * signal)
    with pytest.warns(RuntimeWarning, match="flat"):
        coupling = compute_hfo_coupling(flat, threshold="pooled", **BANDS)
    with pytest.warns(RuntimeWarning, match="flat"):
        scan = scan_hfo_coupling(flat, amp_band=(100, 140))
    assert "none found" in repr(coupling)
    assert len(coupling.annotations) == 0
    page = "".join(hfo_report(coupling, scan, flat, title="flat").html)
    assert "No channel shows" in page


def test_mixed_types_name_their_units(raw):
    mixed = raw.copy().set_channel_types({"$a_$": "mag"}, on_unit_change="ignore")
    (ax,) = compute_hfo_coupling(mixed, n_surrogates=0, **BANDS).plot().axes
    assert [label.get_text()[-4:] for label in ax.get_yticklabels()] == ["(fT)", "(µV)"]


def test_the_report_keeps_text_as_text(coupling, raw, tmp_path):
    report = hfo_report(coupling, None, raw, title="<i>y</i>")
    report.save(tmp_path / "hfo.html", open_browser=False)
    page = (tmp_path / "hfo.html").read_text(encoding="utf-8")
    assert "not a medical device" in page
    assert "In 1 of 2 channels" in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x</b>" not in page
    assert "<i>y</i>" not in page
    assert not plt.get_fignums()
