"""Small studies on disk, and a way to run the command on them."""

import html
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest

from mne_pac._cli import main
from mne_pac._cli.methods import methods
from mne_pac._cli.page import add_text, new_report
from mne_pac._cli.sentences import summary
from mne_pac.simulation._noise import drifting_phase

NAMES = ["Fz", "Pz", "T7"]
OPTIONS = "--phase-band 4 7 --amp-band 40 60 --n-surrogates 99 --network average"
EDGE = ["Fz", "Pz"]


def recording(seed, coupled=False, *, seconds=20, sfreq=200, names=NAMES, kinds="eeg"):
    """Noise, with theta in the first channel and gamma in the second.

    ``coupled`` may be a list of the (start, stop) times at which they are coupled.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * sfreq)) / sfreq
    phase, other = drifting_phase((2, len(times)), sfreq, 5.5, 1, rng)
    if isinstance(coupled, list):
        coupled = np.any([(a <= times) & (times < b) for a, b in coupled], axis=0)
    data = 0.3 * rng.standard_normal((len(names), len(times)))
    data[0] += np.cos(phase)
    envelope = 1 + 0.8 * np.cos(np.where(coupled, phase, other))
    data[1] += 0.3 * envelope * np.cos(drifting_phase(times.shape, sfreq, 50, 6, rng))
    return mne.io.RawArray(1e-5 * data, mne.create_info(names, sfreq, kinds))


def write_study(folder, rows, columns=("subject", "condition")):
    """Save ``(raw, subject, ...)`` rows as files, and list them in study.csv."""
    files = [f"file{number}_raw.fif" for number in range(len(rows))]
    for file, (raw, *_) in zip(files, rows, strict=True):
        raw.save(folder / file, overwrite=True)
    table = pd.DataFrame([row[1:] for row in rows], columns=columns[: len(rows[0]) - 1])
    table.assign(file=files).to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


def paired(n_subjects=6):
    """Rows for subjects who are coupled in the task, and not at rest."""
    return [
        (recording(2 * number + coupled, bool(coupled)), f"{number + 1:02}", name)
        for number in range(n_subjects)
        for coupled, name in enumerate(("rest", "task"))
    ]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the report in a fresh folder. Unless ``drawn``, the page has only words."""

    def words(findings, options, workers):
        report = new_report("Words")
        add_text(
            report, "All", *summary(findings), *methods(findings, options), tag="x"
        )
        return report

    def run(source, arguments="", *more, results="out", status=0, drawn=False):
        sources = source if isinstance(source, list) else [source]
        argv = ["report", *map(str, sources), *f"{OPTIONS} {arguments}".split(), *more]
        argv += ["-o", "page.html", "--overwrite", "--results", results]
        with monkeypatch.context() as patch:
            if not drawn:
                patch.setattr("mne_pac._cli.report.study_report", words)
                patch.setattr("mne_pac._cli.report.look_closer", lambda *_: [])
            returned = main(argv)
        printed = capsys.readouterr()
        assert returned == status, printed.err
        assert "could not be drawn" not in printed.err and "close-up" not in printed.err
        found = SimpleNamespace(out=printed.out, err=printed.err)
        if status in (0, 3):
            found.html = Path("page.html").read_text("utf-8").partition("</head>")[2]
            found.page = html.unescape(found.html)
            for table in Path(results).glob("*.csv"):
                setattr(found, table.stem, pd.read_csv(table, dtype={"subject": str}))
        return found

    monkeypatch.chdir(tmp_path)
    return run


def ends(table):
    """List the two channels of each row."""
    return table[["phase_channel", "amp_channel"]].to_numpy().tolist()
