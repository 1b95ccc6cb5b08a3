import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_pac import apply_montage
from mne_pac._inputs.montage import read_montage

PLACES = {"Fp1": (-0.03, 0.08, 0.01), "Cz": (0, 0.002, 0.095), "Ö2": (0.03, -0.08, 0)}


def table(header="name x y z", separator=",", point=".", scale=1, end="\n"):
    lines = [header.split()] if header else []
    for name, place in PLACES.items():
        numbers = (f"{scale * value:g}".replace(".", point) for value in place)
        cells = {"name": name, "size": "5", **dict(zip("xyz", numbers, strict=True))}
        keys = (header or "name x y z").lower().replace("_mm", "").split()
        lines.append([cells[key.replace("label", "name")] for key in keys])
    return "".join(separator.join(line) + end for line in lines)


def placed(names, montage="colin27_1005", types="eeg"):
    raw = mne.io.RawArray(np.zeros((len(names), 2)), mne.create_info(names, 100, types))
    return {c["ch_name"]: c["loc"][:3] for c in apply_montage(raw, montage).info["chs"]}


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.csv", table(), "utf-8"),
        ("a.CSV", table(end="\r\n"), "utf-8-sig"),
        ("a.csv", table(end="\r"), "cp1252"),
        ("a.tsv", table(separator="\t"), "utf-16"),
        ("a.tsv", table(separator="\t"), "utf-16-le"),
        ("a.tsv", table(separator="  "), "utf-8"),
        ("a.csv", "sep=;\n" + table(separator=";", point=","), "utf-8"),
        ("a.csv", "Positions, day 2\n\n" + table() + ",,,\n\n", "utf-8"),
        ("a.csv", table() + "ECG,n/a,n/a,n/a\n", "utf-8"),
        ("a.csv", table("name y x z"), "utf-8"),
        ("a.csv", table("Z Label X Y"), "utf-8"),
        ("a.csv", table("name size x y z"), "utf-8"),
        ("a.csv", table("name x_mm y_mm z_mm", scale=1000), "utf-8"),
        ("a.csv", table(scale=100), "utf-8"),
        ("a.csv", table(header=""), "utf-8"),
    ],
)
def test_each_spelling_gives_the_same_positions(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    read = read_montage(tmp_path / name).get_positions()["ch_pos"]
    assert list(read) == list(PLACES)
    assert_allclose(list(read.values()), list(PLACES.values()), atol=1e-12)


def test_a_header_in_other_words_is_read_by_order(tmp_path):
    (tmp_path / "a.csv").write_text(table().replace("x,y,z", "R,A,S"), "utf-8")
    with pytest.warns(RuntimeWarning, match="'R', 'A', 'S' are taken"):
        read = read_montage(tmp_path / "a.csv").get_positions()["ch_pos"]
    assert_allclose(read["Fp1"], PLACES["Fp1"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(point=","), "Line 2 .* decimal comma"),
        (table().replace("x,y,z", "theta,phi,radius"), "needs a header"),
        (table("name x y z x"), "several columns called 'x'"),
        (table() + "Pz,0.1,,0.1\n", "Line 5 .* lacks a coordinate"),
        (table() + "Cz,0.1,0.1,0.1\n", "Line 5 .* repeats a name"),
        (table() + "Pz,1 cm,0,0\n", "Line 5 .* '1 cm' under 'x'"),
        (table().replace("Cz", '"Cz'), "quotation mark"),
        ("name,x,y,z\n", "no line below"),
        ("\n", "is empty"),
        ("PK\x03\x04", "Save it as CSV"),
    ],
)
def test_an_ambiguous_table_names_the_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=message):
        read_montage(tmp_path / "a.csv")


@pytest.mark.parametrize("montage", ["colin27_1005", "standard_1005", "biosemi64"])
def test_decorated_and_old_names_find_their_electrodes(montage):
    plain = placed(["Fp1", "FC5", "T7", "C3"], montage)
    spelled = placed(["EEG Fp1-REF", "Fc5.", "T3", "C3-M2"], montage)
    assert_allclose(list(spelled.values()), list(plain.values()))


def test_a_bipolar_channel_lies_between_its_electrodes():
    ends = placed(["Fp1", "F7", "T7"])
    pairs = placed(["Fp1-F7", "EEG F7-T3"])
    assert_allclose(pairs["Fp1-F7"], (ends["Fp1"] + ends["F7"]) / 2, atol=1e-9)
    assert_allclose(pairs["EEG F7-T3"], (ends["F7"] + ends["T7"]) / 2, atol=1e-9)


@pytest.mark.parametrize(
    ("names", "types"),
    [
        ([f"LH{n}" for n in range(1, 9)], "eeg"),
        ([f"{shaft}{n}" for shaft in "AC" for n in range(1, 9)], "eeg"),
        (["A1", "C3"], "seeg"),
    ],
)
def test_a_scalp_template_refuses_contacts(names, types):
    with pytest.raises(ValueError, match="contacts on shafts"):
        placed(names, types=types)


def test_contacts_beside_scalp_electrodes_keep_their_positions():
    info = mne.create_info(
        ["Cz", "Fp1", "C3", "EOG"], 100, ["eeg", "eeg", "seeg", "eeg"]
    )
    info["chs"][2]["loc"][:3] = 0.01
    raw = apply_montage(mne.io.RawArray(np.zeros((4, 2)), info), "biosemi64")
    assert raw.info["chs"][0]["loc"][2] > 0.09
    assert_allclose(raw.info["chs"][2]["loc"][:3], 0.01)
