import struct

import h5py
import mne
import numpy as np
import pytest
from coupled_signals import SFREQ, as_raw, directed
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_pac
from mne_pac._inputs.files import read_file

NAMES, DATA = ["Fz", "P3", "C4"], 1e-5 * directed()


def test_any_part_of_a_recording_opens_it(tmp_path):
    for name in ("a.vhdr", "b.set"):
        as_raw(DATA, NAMES).export(tmp_path / name, verbose="error")
    (tmp_path / "b.fdt").touch()
    for name in ("a.eeg", "a.vmrk", "b.fdt"):
        assert_allclose(read_file(tmp_path / name).get_data(), DATA, atol=1e-10)


def test_a_header_in_capitals_opens_or_says_what_to_call_it(tmp_path):
    as_raw(DATA, NAMES).export(tmp_path / "a.vhdr", verbose="error")
    capitals = (tmp_path / "a.vhdr").rename(tmp_path / "a.VHDR")
    if (tmp_path / "a.vhdr").exists():  # this file system ignores the case
        assert read_file(capitals).ch_names == NAMES
    else:
        with pytest.raises(ValueError, match=r"Call it a\.vhdr"):
            read_file(capitals)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.fdt", r"Name its header, a\.set"),
        ("a.eeg", r"name the \.vhdr file"),
        ("a.cnt", "install antio.*data_format"),
        ("c,rfDC", "config"),
    ],
)
def test_the_error_names_the_file_or_the_package(tmp_path, name, message):
    (tmp_path / name).write_bytes(bytes(100))
    with pytest.raises(ValueError, match=message):
        read_file(tmp_path / name)


def test_egi_simple_binary(tmp_path):
    date, sizes = (2020, 1, 1, 0, 0, 0, 0), (SFREQ, 3, 1, 0, 0, DATA.shape[1], 0)
    header = struct.pack(">i6hi5hih", 4, *date, *sizes)
    (tmp_path / "a.raw").write_bytes(header + (1e6 * DATA.T).astype(">f4").tobytes())
    assert_allclose(read_file(tmp_path / "a.raw").get_data()[:3], DATA, atol=1e-10)


def test_eeglab_in_matlab_7_3(tmp_path):
    fields = {
        "srate": SFREQ,
        "nbchan": 3,
        "pnts": DATA.shape[1],
        "trials": 1,
        "xmin": 0,
    }
    with h5py.File(tmp_path / "a.set", "w", userblock_size=512) as file:
        for key, value in (fields | {"data": 1e6 * DATA.T}).items():
            file[f"EEG/{key}"] = np.atleast_2d(np.asarray(value, float))
        for key in ("chanlocs", "event"):
            file[f"EEG/{key}"] = np.zeros(2, np.uint64)
            file[f"EEG/{key}"].attrs.update(
                MATLAB_empty=1, MATLAB_class=np.bytes_("double")
            )
    with open(tmp_path / "a.set", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with mne.use_log_level("error"):
        assert_allclose(read_file(tmp_path / "a.set").get_data(), DATA, atol=1e-10)


@pytest.mark.parametrize("by_mne", [False, True])
def test_fieldtrip_without_positions_is_analysed(tmp_path, by_mne):
    times = np.arange(DATA.shape[1]) / SFREQ
    data = {"label": np.array(NAMES, object), "trial": DATA, "time": times}
    savemat(path := tmp_path / "a.mat", {"data": data | {"fsample": SFREQ}})
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_fieldtrip(path, None) if by_mne else read_file(path)
    con = mne_pac.pac_connectivity(raw, {"theta": (4, 8)}, {"gamma": (45, 75)})
    network = mne_pac.detect_network(con)
    assert network.edges.iloc[0, :2].tolist() == ["Fz", "P3"]
    assert network.plot(show=False).axes
