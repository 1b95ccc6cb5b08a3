"""Saving, and reading back."""

from datetime import date, datetime
from pathlib import Path

import h5py
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from coupled_signals import SFREQ, as_epochs, coupled, directed

from mne_pac import compute_pac, pac_connectivity, read_pac

NAMES = ["Fp 1, é", "n/a", "=1+1"]


@pytest.fixture(scope="module")
def pac():
    return compute_pac(coupled(), [6], [60], sfreq=SFREQ, n_surrogates=20)


@pytest.mark.parametrize("picks", [None, [0], [1]])
def test_a_comodulogram_returns_exactly(tmp_path, picks):
    metadata = pd.DataFrame(
        {
            "word": ["a", None, "ü", "1"],
            "side": pd.Categorical(["l", "r", "l", "l"]),
            "when": pd.date_range("2020-01-01", periods=4),
            "count": pd.array([1, None, 3, 4], "Int64"),
            "bin": pd.cut([0.1, 0.5, 0.6, 0.9], 2),
            "mixed": [date(2020, 1, 2), datetime(2020, 1, 2, 3), Path("a/b"), 1.5],
        }
    )
    epochs = as_epochs(directed((4, 1000)), NAMES, metadata=metadata)
    bands = [(4, 8), (8, 9.5)], [(40, 70), (70, 140)]
    saved = compute_pac(epochs, *bands, picks=picks, average=None, n_surrogates=20)
    saved.save(tmp_path / "a b,é.h5")
    read = read_pac(tmp_path / "a b,é.h5")
    assert read.xarray.identical(saved.xarray)
    assert read.amplitude_by_phase.identical(saved.amplitude_by_phase)
    assert (read.names, read.settings) == (saved.names, saved.settings)
    pd.testing.assert_frame_equal(read.epochs["metadata"], metadata)
    for correction in ("maxstat", "cluster"):
        assert read.to_data_frame(correction).equals(saved.to_data_frame(correction))


@pytest.mark.parametrize("name", ["con.h5", "con.nc"])
@pytest.mark.parametrize(
    "options", [{}, {"picks": [0]}, {"indices": None}, {"indices": ([0], [1])}], ids=str
)
def test_a_network_opens_in_both_packages(tmp_path, name, options):
    saved = pac_connectivity(as_epochs(directed((10, 1000)), NAMES), **options)
    saved.save(tmp_path / name)
    read = read_pac(tmp_path / name)
    assert read.to_data_frame().equals(saved.to_data_frame())
    assert (read.bands, read.settings) == (saved.bands, saved.settings)
    stock = mne_connectivity.read_connectivity(tmp_path / name)
    np.testing.assert_array_equal(stock.get_data("dense"), saved.get_data("dense"))
    assert stock.attrs["band_pairs"] == saved.band_pairs


def test_an_existing_file_is_replaced_only_when_asked_and_whole(
    tmp_path, pac, monkeypatch
):
    fname = tmp_path / "pac.h5"
    fname.write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        pac.save(fname)

    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(h5py.Group, "create_dataset", interrupt)
        with pytest.raises(KeyboardInterrupt):
            pac.save(fname, overwrite=True)
    assert fname.read_text() == "old"
    assert list(tmp_path.iterdir()) == [fname]
    pac.save(fname, overwrite=True)
    assert read_pac(fname).xarray.identical(pac.xarray)


def test_unreadable_files_are_named_with_the_cause(tmp_path, pac):
    pac.save(tmp_path / "newer.h5")
    whole = (tmp_path / "newer.h5").read_bytes()
    (tmp_path / "cut.h5").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.h5").write_text("a, b")
    pac.to_connectivity().save(tmp_path / "foreign.h5")
    with h5py.File(tmp_path / "newer.h5", "a") as file:
        file["mne_pac"].attrs["format_version"] = 99
    causes = {
        "cut": "truncated",
        "text": "not an HDF5 file",
        "foreign": "not saved by mne_pac",
        "newer": "newer format 99",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=f"{name}.h5.*{cause}"):
            read_pac(tmp_path / f"{name}.h5")
    with pytest.raises(FileNotFoundError, match="absent.h5"):
        read_pac(tmp_path / "absent.h5")
