"""Analysing only the time under some annotations."""

import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, as_epochs, as_raw, coupled, noise
from numpy.testing import assert_allclose

import mne_pac
from mne_pac import compute_pac

BANDS = {"phase_band": (4, 8), "amp_band": (45, 75)}
STAGES = [(0, 10, "off"), (10, 10, "on"), (20, 10, "on"), (30, 10, "off")]
STAGES += [(40, 10, "on"), (50, 10, "off")]


def staged(marks=STAGES, first_samp=0):
    """A minute in two channels, which are coupled from 10 to 30 and 40 to 50 s."""
    shape = (2, 60 * SFREQ)
    on = np.repeat([0, 1, 1, 0, 1, 0], 10 * SFREQ)
    data = np.where(on, coupled(shape), coupled(shape, depth=0))
    raw = as_raw(data, first_samp=first_samp)
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))


def test_only_the_named_time_counts_and_loses_nothing_at_its_seams():
    on, off = (
        compute_pac(staged(), [6], [60], during=name, n_surrogates=100)
        for name in ("on", "off")
    )
    assert on.get_data().min() > 0.6 > 0.06 > off.get_data().max()
    assert on.significant().all()
    assert (on.settings["seconds"], on.settings["during"]) == (30, ["on"])
    assert off.settings["seconds"] == 28  # the recording's own ends are still lost
    both = compute_pac(staged(), [6], [60], during=["on", "off"])
    assert both.xarray.identical(compute_pac(staged(), [6], [60]).xarray)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("start", [0, 13.3])
def test_it_agrees_with_marking_the_rest_as_bad(dated, start):
    # These BAD spans leave the second at each end that the filters then take.
    bad = staged([(0, 9, "BAD"), (31, 8, "BAD"), (51, 9, "BAD"), (24, 1, "BAD")], 700)
    raw = staged([*STAGES, (24, 1, "BAD")], 700)
    results = []
    for own, during in ((raw, "on"), (bad, None)):
        own.set_meas_date(1e9 if dated else None).crop(start)
        results.append(compute_pac(own, [4, 6], [60, 90], during=during))
    assert results[0].settings["seconds"] == results[1].settings["seconds"]
    assert_allclose(results[0].get_data(), results[1].get_data(), atol=1e-3)


def test_neither_values_nor_surrogates_depend_on_distant_time():
    raw, changed = staged(), staged()
    changed[:, 33 * SFREQ : 37 * SFREQ] = np.nan
    first, second = (
        compute_pac(own, [6], [60, 90], during="on", n_surrogates=50, random_state=0)
        for own in (raw, changed)
    )
    np.testing.assert_array_equal(first.zscores, second.zscores)


def test_periods_shorter_than_the_filters():
    raw = staged([(onset, 0.4, "go/left") for onset in np.arange(11, 29, 0.9)])
    pac = compute_pac(raw, [6], [60], during="go")
    assert pac.settings["seconds"] == pytest.approx(8)
    assert pac.get_data().min() > 0.6


def inside(times):
    times = np.asarray(times)
    return ((times >= 10) & (times <= 30)) | ((times >= 40) & (times <= 50))


def test_windows_and_events_lie_inside():
    raw = staged([mark for mark in STAGES if mark[0] != 20] + [(20, 10, "also")])
    options = {"during": ["on", "also"], "picks": "A"}
    pac = mne_pac.compute_sliding_pac(raw, [6], [60], window=2, step=2, **options)
    assert_allclose(
        pac.times[np.isfinite(pac.get_data().ravel())],
        [*range(11, 30, 2), *range(41, 50, 2)],
        atol=0.01,
    )
    options = {"during": "on", "picks": "A", "n_surrogates": 50}
    dynamic = mne_pac.compute_mp_dpac(raw, **BANDS, **options, random_state=0)
    assert dynamic.settings["seconds"] == 20
    assert len(dynamic.events)
    assert inside(dynamic.events["onset"]).all()
    assert inside(dynamic.events["onset"] + dynamic.events["duration"] - 1e-6).all()


def test_bursts_lie_inside_and_are_listed_once():
    raw = staged([(10, 9, "on"), (20, 10, "on"), (40, 10, "on")])
    hfo = mne_pac.compute_hfo_coupling(raw, **BANDS, during="on", picks="A")
    assert (hfo.settings["seconds"], hfo.settings["during"]) == (29, ["on"])
    assert inside(hfo.bursts["onset"]).all()
    assert np.diff(hfo.bursts["onset"]).min() > 0.01
    scan = mne_pac.scan_hfo_coupling(
        raw, amp_band=(45, 75), phase_bands=[(4, 8)], during="on", picks="A"
    )
    assert scan.significant().all()
    assert scan.settings["during"] == ["on"]


def test_networks_components_and_waveforms():
    raw = staged()
    con = mne_pac.pac_connectivity(raw, [(4, 8)], [(45, 75)], during="off")
    assert con.get_data().max() < 0.06
    assert con.settings["during"] == ["off"]
    ged = mne_pac.decomposition.ged_cfc(raw, **BANDS, during="on", n_surrogates=0)
    assert inside(ged.times[np.isfinite(ged.phase_time_course)]).all()
    assert ged.settings["during"] == ["on"]
    verdicts = mne_pac.check_waveform(raw, **BANDS, during="on")
    assert_allclose(verdicts["n_cycles"], 180, atol=3)


@pytest.mark.parametrize(
    ("marks", "options", "message"),
    [
        (STAGES, {"during": ["on", "N3"]}, "'N3' is not among.*There are 'off', 'on'"),
        (STAGES, {"during": "on", "tmax": 5}, "outside during"),
        ([(5, 0, "cue")], {"during": "cue"}, "mark instants"),
        ([(5, 9, "on"), (4, 11, "BAD")], {"during": "on"}, "All the time under 'on'"),
    ],
)
def test_time_that_is_not_there(marks, options, message):
    with pytest.raises(ValueError, match=message):
        compute_pac(staged(marks), [6], [60], **options)


def test_other_input():
    with pytest.raises(ValueError, match="needs the annotations of a Raw"):
        compute_pac(as_epochs(noise((3, 1, 1000))), during="on")
    with pytest.raises(TypeError, match="For times, use tmin and tmax"):
        compute_pac(staged(), during=(10, 30))
