"""Events, annotations, channels and cleaning."""

from pathlib import Path

import mne
import numpy as np
import pytest
from study_data import EDGE, NAMES, command, ends, recording

import mne_pac

__all__ = ["command"]
ONSETS = np.arange(2, 98, 3)


def saved(raw, name="a_raw.fif"):
    raw.save(name)
    return name


def result():
    (file,) = Path("out").rglob("*.h5")
    return mne_pac.read_pac(file)


@pytest.fixture
def marked():
    """Coupled for the 2.5 s after each go/1 and go/2, and not after a stop."""
    names = np.tile(["go/1", "stop", "go/2", "stop"], 8)
    raw = recording(0, [(t, t + 2.5) for t in ONSETS[::2]], seconds=100)
    return raw.set_annotations(mne.Annotations(ONSETS, 2.5, names))


def test_events_are_conditions_compared_across_epochs(command, marked):
    marked.annotations.append(3, 0.1, "Comment/BAD_blink")
    found = command(
        saved(marked.crop(1)), "--events go stop --tmax 2 --contrast go stop"
    )
    assert found.subjects["n_epochs"].tolist() == [15, 16]
    assert ends(found.contrast[found.contrast["pvalue_corrected"] <= 0.05]) == [EDGE]
    assert found.contrast["difference"][0] > 0.1
    assert "compares 15 epochs" in found.page
    assert found.edges[["condition"]].to_numpy().tolist() == [["go"]]


def test_triggers_and_files_of_epochs_give_the_same(command, marked):
    events, names = mne.events_from_annotations(marked)
    epochs = mne.Epochs(marked, events, names, 0, 2, baseline=None)
    expected = command(saved(epochs, "a-epo.fif"), "--events go").edges
    trigger = np.zeros((1, marked.n_times))
    trigger[0, events[:, 0]] = events[:, 2]
    stim = mne.io.RawArray(trigger, mne.create_info(["STI 014"], 200, "stim"))
    marked.set_annotations(None).add_channels([stim])
    found = command(saved(marked), "--events go=1,2 --tmin 0 --tmax 2").edges
    assert ends(found) == ends(expected) == [EDGE]
    assert found["strength"][0] == pytest.approx(expected["strength"][0], rel=1e-4)


def test_epochs_that_overlap_are_not_counted_twice(command, marked):
    arguments = "--events go stop --tmax 7 --contrast go stop"
    assert "compares 5 epochs" in command(saved(marked), arguments).page


def test_during_pools_descriptions_and_compares_windows(command, marked):
    found = command(saved(marked), "--during on=go/1,go/2 stop --contrast stop on")
    assert found.subjects["seconds"].tolist() == [40, 40]
    assert ends(found.contrast)[0] == EDGE
    assert found.contrast["difference"][0] < -0.1
    assert "compares 16 windows of 2 s" in found.page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "--events go wait --tmax 2",
            "'wait', which no recording has. The events are: 'go/1', 'go/2', 'stop'",
        ),
        ("--during N2", "The annotations are: 'go/1'"),
        ("--events go", "--tmin 0 --tmax 2"),
        ("--events go --tmax 200", "No epoch fits"),
        ("--events go go/1 --tmax 2 --contrast go go/1", "Both sides"),
    ],
)
def test_unusable_conditions_are_refused(command, marked, arguments, message):
    assert message in command(saved(marked), arguments, status=1).err


def test_eye_and_heart_channels_are_left_out_unless_picked(command):
    file = saved(recording(0, True, names=["EOG1", "EEG ECG", "Cz", "A2-A1", "Pz"]))
    found = command(file)
    assert result().names == ["Cz", "Pz"]
    assert (
        "EOG1 (eye), EEG ECG (heart) and A2-A1 (difference of the ears)" in found.page
    )
    assert ends(command(file, "--picks EOG1 ecg").edges) == [["EOG1", "EEG ECG"]]


@pytest.mark.parametrize("epoched", [False, True])
def test_the_mains_is_found_and_removed(command, epoched):
    raw = recording(0, True, seconds=40)
    clean = mne_pac.pac_connectivity(raw, [(4, 7)], [(40, 60)], n_surrogates=0)
    raw.apply_function(lambda x: x + 5e-5 * np.sin(2 * np.pi * 60 * raw.times))
    if epoched:
        file = saved(mne.make_fixed_length_epochs(raw, 2), "a-epo.fif")
    else:
        file = saved(raw)
    assert "--notch 60" in command(file).err
    expected = clean.get_data("dense")[0, 1, 0]
    assert result().get_data("dense")[0, 1, 0] < 0.5 * expected
    assert not command(file, "--notch 60").err
    assert result().get_data("dense")[0, 1, 0] > 0.85 * expected


CONTACTS = ["LH1", "G 01", "LH2", "LH3", "LH4", "G 02", "LH10", "LH9", "X"]
KINDS = ["dbs", "ecog", "dbs", "dbs", "dbs", "ecog", "dbs", "dbs", "ecog"]


@pytest.mark.parametrize("reference", ["bipolar", "average"])
def test_references_equal_the_subtraction_by_hand(command, reference):
    raw = recording(0, True, seconds=30, names=CONTACTS, kinds=KINDS)
    raw.info["bads"] = ["LH3"]
    data = dict(zip(CONTACTS, raw.get_data(), strict=True))
    del data["LH3"]
    raw.set_annotations(mne.Annotations([25], [5], ["BAD"], ch_names=[["LH2"]]))
    found = command(saved(raw), f"--reference {reference}")
    if reference == "bipolar":
        pairs = [("LH1", "LH2"), ("LH9", "LH10"), ("G 01", "G 02")]
        data = {f"{a}-{b}": data[a] - data[b] for a, b in pairs}
        assert "LH3 (bad), LH4 (no neighbour) and X (no neighbour)" in found.page
    else:
        data = {n: x - np.mean(list(data.values()), axis=0) for n, x in data.items()}
    signals = np.array(list(data.values()))[:, :5000]
    by_hand = mne_pac.pac_connectivity(
        signals, [(4, 7)], [(40, 60)], sfreq=200, n_surrogates=0
    )
    assert result().names == list(data)
    assert np.allclose(result().get_data("dense"), by_hand.get_data("dense"), atol=1e-4)


def test_csd_needs_no_interpolation_of_bad_channels(command):
    raw = recording(0, names=[*NAMES, "T8", "Cz", "Oz", "Fp1."])
    raw.info["bads"] = ["Oz"]
    command(saved(raw), "--reference csd --montage biosemi64 --picks eeg")
    assert result().info.get_channel_types() == ["csd"] * 6


def test_a_low_pass_that_one_file_hides_limits_all(command, tmp_path):
    filtered = recording(0, sfreq=500).filter(None, 80, h_trans_bandwidth=5)
    hidden = mne.io.RawArray(filtered.get_data(), mne.create_info(NAMES, 500, "eeg"))
    files = [saved(hidden), saved(recording(1, sfreq=500), "b_raw.fif")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("study_data.OPTIONS", "--phase-band 4 7 --n-surrogates 19")
        command(files)
    first, second = map(mne_pac.read_pac, (tmp_path / "out").rglob("*.h5"))
    assert first.bands == second.bands and first.cells.equals(second.cells)
    assert 75 < first.bands["4–7 Hz-gamma"][1][1] < 90


def test_sources_are_added(command):
    names = [*NAMES, "T8", "Cz"]
    files = [saved(recording(n, True, names=names), f"{n}_raw.fif") for n in range(2)]
    found = command(files, "--sources --notch 90")
    assert found.sources["pvalue_corrected"].min() <= 0.05
    assert "of coupled sources" in found.page
