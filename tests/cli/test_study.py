"""From a table, a folder or BIDS to a contrast."""

import datetime
import re
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from study_data import EDGE, NAMES, command, ends, paired, recording, write_study

import mne_pac

__all__ = ["command"]
BANDS = {"4–7 Hz": (4, 7)}, {"40–60 Hz": (40, 60)}


def write_bids(root, raw, subject, task, **entities):
    raw.info["line_freq"] = 100 / 3  # far from the bands
    path = mne_bids.BIDSPath(subject, task=task, root=root, datatype="eeg", **entities)
    return mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )


def test_a_table_bids_and_a_script_give_the_planted_contrast(command, tmp_path):
    rows = paired()
    found = command(write_study(tmp_path, rows), "--contrast task rest")
    lead = found.contrast.iloc[0]
    assert ends(found.contrast)[0] == EDGE
    assert lead["difference"] > 0.3 and lead["pvalue_corrected"] == 2 / 2**6
    assert ends(found.edges[found.edges["condition"] == "task"])[0] == EDGE
    assert EDGE not in ends(found.edges[found.edges["condition"] == "rest"])
    assert "Fz → Pz (4–7 Hz-40–60 Hz) is stronger in task" in found.page
    assert len(list(Path("out").rglob("*.h5"))) == 12
    assert not found.err

    cons = [mne_pac.pac_connectivity(raw, *BANDS, n_surrogates=0) for raw, *_ in rows]
    by_hand = mne_pac.stats.compare(cons[1::2], cons[::2]).to_data_frame()
    for row in rows:
        write_bids(tmp_path / "bids", *row)
    from_bids = command("bids", "--contrast task rest", results="other")
    assert "MNE-BIDS" in from_bids.page
    for other in (by_hand, from_bids.contrast):
        assert list(other) == list(found.contrast)
        assert ends(other) == ends(found.contrast)
        assert np.allclose(other["difference"], found.contrast["difference"], atol=1e-5)


def test_runs_are_pooled_whatever_their_rates_orders_and_spellings(command, tmp_path):
    odd = recording(1, True, sfreq=250, seconds=30).reorder_channels(NAMES[::-1])
    odd.rename_channels({"T7": "EEG T3-REF"}).info["bads"] = []
    rows = [
        (recording(0, True), "1"),
        (odd, "1"),
        (recording(2, True).pick(EDGE), "01"),
    ]
    found = command(write_study(tmp_path, rows))
    subjects = found.subjects.set_index("subject")
    assert subjects["seconds"].to_dict() == {"01": 18, "1": 18 + 28}
    assert subjects["n_channels"].to_dict() == {"01": 2, "1": 3}
    assert ends(found.edges)[0] == EDGE
    assert "subjects '01', '1', which count as different" in found.err


def test_a_contrast_takes_equal_amounts_and_skips_who_lacks_one(command, tmp_path):
    rows = paired(4)[:-1]
    rows.append((recording(99), "01", "rest"))
    found = command(write_study(tmp_path, rows), "--contrast task rest --whiten")
    first = found.subjects[found.subjects["subject"] == "01"].set_index("condition")
    assert first["seconds"].to_dict() == {"task": 18, "rest": 18}
    assert first["seconds_available"].to_dict() == {"task": 18, "rest": 36}
    assert set(found.contrast["n_subjects"]) == {3}
    assert found.subjects["status"].tolist().count("no data") == 1
    assert "No data for 'task' in the subject(s) '04'" in found.err
    assert "no p-value can fall below 0.25" in found.err


def test_groups_are_compared_on_matched_amounts(command, tmp_path):
    rows = [
        (
            recording(n, n < 4, seconds=[20, 24, 28, 32, 40, 19, 26, 30][n]),
            f"s{n}",
            group,
        )
        for n, group in enumerate(["patient"] * 4 + ["control"] * 4)
    ]
    table = write_study(tmp_path, rows, ("Subject", "GROUP"))
    found = command(table, "--contrast control patient")
    assert ends(found.contrast)[0] == EDGE
    assert found.contrast["difference"][0] < -0.3
    assert found.subjects["seconds"].tolist() == [17, 22, 26, 30, 30, 17, 22, 26]


def test_sessions_are_pooled_unless_they_are_contrasted(command, tmp_path):
    for raw, subject, name in paired(3):
        write_bids(tmp_path / "bids", raw, subject, "grip", session=name)
    pooled = command("bids", "--subject sub-01 02")
    assert pooled.subjects[["n_runs", "seconds"]].to_numpy().tolist() == [[2, 36]] * 2
    found = command("bids", "--contrast ses-task ses-rest")
    assert ends(found.contrast)[0] == EDGE
    assert set(found.edges["condition"]) <= {"task", "rest"}


@pytest.mark.parametrize("named", ["root", "file"])
def test_sidecars_count_and_so_do_the_files_own_bad_spans(command, tmp_path, named):
    raw = recording(0, [(20, 40)], seconds=60)
    raw.set_annotations(mne.Annotations([20], [20], ["BAD_move"]))
    raw.info["bads"] = ["T7"]
    raw.set_meas_date(1e9)
    raw.info["experimenter"] = "Quillfeather"
    raw.info["subject_info"] = {"birthday": datetime.date(1961, 7, 23), "sex": 1}
    path = write_bids(tmp_path / "bids", raw, "01", "rest")
    pybv = pytest.importorskip("pybv")
    pybv.write_brainvision(
        data=raw.get_data(),
        sfreq=200,
        ch_names=NAMES,
        fname_base=path.fpath.stem,
        folder_out=path.directory,
        overwrite=True,
        events=[
            {"onset": 4000, "duration": 4000, "description": "BAD", "type": "Comment"}
        ],
    )
    events = path.copy().update(suffix="events", extension=".tsv").fpath
    events.write_text("onset\tduration\ttrial_type\n1\tn/a\tgo\n2\tn/a\tn/a\n")
    (tmp_path / "bids/participants.tsv").write_text(
        "participant_id\tage\tgroup\tname\nsub-01\t40\tn/a\tMarrowby\n"
    )
    found = command("bids" if named == "root" else path.fpath, "--verbose")
    (row,) = found.subjects.itertuples()
    assert (row.seconds, row.channels_left_out) == (36, "T7 (bad)")
    assert found.edges.empty
    written = [file.read_bytes() for file in Path("out").rglob("*.*")]
    written += [(found.out + found.err + found.page).encode()]
    assert not re.search(rb"Marrowby|Quillfeather|1961-0", b"".join(written))


def test_the_parts_of_a_split_file_are_one_subject(command, tmp_path):
    (folder := tmp_path / "files").mkdir()
    raw = recording(0, True, seconds=60, names=[*NAMES, *map(str, range(40))])
    raw.save(folder / "a_raw.fif", split_size="2MB")
    epochs = mne.make_fixed_length_epochs(
        recording(1, True, seconds=60, names=raw.ch_names), 2
    )
    epochs.save(folder / "b-epo.fif", split_size="2MB")
    assert len(list(folder.iterdir())) > 3
    found = command(folder, "--picks Fz Pz")
    assert found.subjects["subject"].tolist() == ["a_raw.fif", "b-epo.fif"]
    assert found.subjects["seconds"].tolist() == [58, 60]
    assert not found.err


def test_a_folder_of_runs_points_to_the_table(command, tmp_path):
    (folder := tmp_path / "files").mkdir()
    for number in (1, 2):
        recording(number).save(folder / f"S01R0{number}_raw.fif")
    assert "look like runs" in command(folder).err


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("My study\r\n\r\nFILE;Subject;\r\ndata\\a_raw.fif; Zoë ;\r\n;;\r\n", "cp1252"),
        ('subject\tnotes\tfile\n"Zoë"\t\tdata/a_raw.fif\n', "utf-16"),
    ],
)
def test_tables_as_spreadsheets_save_them(command, tmp_path, text, encoding):
    (tmp_path / "lab/data").mkdir(parents=True)
    recording(0).save(tmp_path / "lab/data/a_raw.fif")
    (tmp_path / "lab/Study.CSV").write_bytes(text.encode(encoding))
    assert command("lab/Study.CSV").subjects["subject"].tolist() == ["Zoë"]


def test_all_problems_are_reported_at_once_and_nothing_is_written(command, tmp_path):
    table = write_study(tmp_path, paired(2))
    Path("file0_raw.fif").unlink()
    Path("file1_raw.fif").write_bytes(Path("file1_raw.fif").read_bytes()[:20000])
    with table.open("a") as file:
        file.write("03,rest,./file2_raw.fif\n,rest,file3_raw.fif\n")
    found = command(table, "--contrast task sleep --exclude Cz", status=1)
    expected = (
        "line 7: the subject is missing",
        "file2_raw.fif is given twice",
        "file0_raw.fif: There is no such file",
        "file1_raw.fif: .*truncated",
        "The study has the conditions 'rest', 'task'",
        "--exclude names 'Cz'",
    )
    lines = [line for line in found.err.splitlines() if "mne-pac: error" in line]
    for line, message in zip(lines, expected, strict=True):
        assert re.search(message, line)
    assert not Path("out").exists() and not Path("page.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--events go --tmax 1", "Choose one, as in --task rest"),
        ("--task nap", "the study's conditions are: 'rest', 'task'"),
        ("--contrast task rest", r"has 2 subject\(s\) with both, and needs at least 3"),
        ("--contrast task task", "twice"),
        ("--reference bipolar", "has scalp electrodes"),
        ("--reference csd", "Give --montage"),
        ("--picks Oz", "--picks leaves none"),
        ("--min-subjects 3", "--min-subjects"),
    ],
)
def test_a_design_that_cannot_work_is_refused(command, tmp_path, arguments, message):
    found = command(write_study(tmp_path, paired(2)), arguments, status=1)
    assert re.search(message, found.err)
    assert "Coupling" not in found.out


def test_names_stay_text_and_nothing_personal_is_written(command, tmp_path):
    subjects = ["=1+1", "../../x", "<b>y</b>"]
    rows = [(raw, subjects[int(n) - 1], f"<i>{c}/..") for raw, n, c in paired(3)[1::2]]
    for raw, *_ in rows:
        raw.info["experimenter"] = "Quillfeather"
        raw.info["subject_info"] = {"last_name": "Marrowby", "his_id": "H-77123"}
    before = {*tmp_path.parent.iterdir()}
    found = command(write_study(tmp_path, rows), drawn=True)
    assert sorted(found.subjects["subject"]) == ["'=1+1", "../../x", "<b>y</b>"]
    assert "<b>y" not in found.html and "<i>task" not in found.html
    assert "Edges: <i>task/.." in found.page
    assert {*tmp_path.parent.iterdir()} == before
    written = b"".join(
        f.read_bytes() for f in (Path("page.html"), *Path("out").rglob("*.*"))
    )
    assert not re.search(rb"Marrowby|Quillfeather|H-77123", written)
    files = [file.relative_to("out") for file in Path("out").rglob("*.*")]
    assert all(re.fullmatch(r"(recordings/)?[\w-]+\.\w+", f.as_posix()) for f in files)
    assert {file.suffix for file in files} == {".csv", ".svg", ".h5"}


def test_somebody_elses_table_is_not_replaced(command, tmp_path):
    table = write_study(tmp_path, paired(1)).rename("subjects.csv")
    assert "a folder of its own" in command(table, results=".", status=1).err
    assert list(pd.read_csv(table)) == ["subject", "condition", "file"]
