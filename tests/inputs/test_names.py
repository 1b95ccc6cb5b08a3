import mne
import pytest

from mne_pac._inputs.names import match_names, non_brain_channels, split_contact


def kinds(names, types="eeg"):
    return non_brain_channels(mne.create_info(names, 100, types))


def test_spellings_of_one_electrode_match():
    names = ["EEG Fp1-REF", "Fc5.", "T3", "EEG T6-LE", "CZ", "X1"]
    found = match_names(names, ["Fp1", "FC5", "T7", "P8", "Cz"])
    assert list(found) != names
    assert [found.get(n) for n in names] == ["Fp1", "FC5", "T7", "P8", "Cz", None]


def test_the_exact_name_comes_first_and_contacts_are_not_renamed():
    assert match_names(["T3", "t7."], ["T7", "T3"]) == {"T3": "T3", "t7.": "T7"}
    assert match_names(["T3"], ["T7"], scalp=False) == {}


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("LH1", ("lh", 1)),
        ("A'12", ("a'", 12)),
        ("ECOG_R_0", ("ecog_r", 0)),
        ("Cz", None),
    ],
)
def test_contacts(name, parts):
    assert split_contact(name) == parts


def test_names_show_what_is_not_the_brain():
    expected = {
        **dict.fromkeys(["EOG1", "VEOG", "hEOG", "EEG LOC-REF", "E1-M2"], "eog"),
        **dict.fromkeys(["ECG ECG", "EKG", "EEG EKG1-REF"], "ecg"),
        **dict.fromkeys(["EMG submental", "Chin1-Chin2"], "emg"),
        **dict.fromkeys(["Resp oro-nasal", "Airflow"], "resp"),
        **dict.fromkeys(["Status", "TRIG", "STI 014", "Event marker"], "stim"),
        "EEG A2-A1": "ears",
    }
    assert kinds(["Cz", "C3-M2", "A1", "Fp1-F7", *expected]) == expected
    assert kinds(["Cz", "X"], ["eeg", "ecg"]) == {"X": "ecg"}


def test_contacts_and_numbered_caps_are_the_brain():
    contacts = ["ECOG_RIGHT_0", "LOC1", "A1-A2", "A2-A1", "E1", "SPO2", "STI1", "TEMP3"]
    assert kinds(contacts) == {}
    for name in mne.channels.get_builtin_montages():
        assert kinds(mne.channels.make_standard_montage(name).ch_names) == {}
