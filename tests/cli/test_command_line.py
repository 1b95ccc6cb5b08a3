import html
import re
import subprocess
import sys
from functools import partial

import mne
import numpy as np
import pytest
from scipy import signal

from mne_pac._cli import main
from mne_pac._inputs.files import read_file
from mne_pac._inputs.montage import apply_montage, read_montage
from mne_pac.simulation import simulate_group
from mne_pac.simulation._noise import drifting_phase

NAMES = ["Fz", "P3", "C4", "O2", "T7", "F8"]
THETA = ["--phase-band", "4", "7"]


@pytest.fixture(scope="module")
def subject():
    (epochs,), _ = simulate_group(1, [("Fz", "P3", "theta")], snr=12, random_state=0)
    return epochs.pick(NAMES)


@pytest.fixture
def epochs(subject, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subject.save("a-epo.fif")
    return subject.copy()


@pytest.fixture
def unrendered(monkeypatch):
    """Put only the titles and captions of figures on the page: pixels take long."""

    def add_captions(report, figures, title, *, caption, tags):
        report.add_html(html.escape(" ".join(caption)), title, tags=tags)

    monkeypatch.setattr(mne.Report, "add_figure", add_captions)
    blank = np.zeros((2, 2, 4), np.uint8)
    monkeypatch.setattr("mne_pac._cli.report_figures.pixels", lambda figure: blank)


@pytest.fixture
def report(tmp_path):
    def run(*arguments):
        output = tmp_path / "out.html"
        assert main(["report", *map(str, arguments), "-o", str(output)]) == 0
        return output.read_text("utf-8").partition("</head>")[2]

    return run


def rows(page):
    """List the cells of every row of every table."""
    cells = partial(re.findall, r"<td>(.*?)</td>")
    return list(filter(None, map(cells, re.findall(r"<tr>.*?</tr>", page, re.DOTALL))))


def test_files_and_channels_of_any_name_give_the_planted_edge(epochs, report):
    epochs.rename_channels({"Fz": "<b>x</b>", "P3": "$a_$", "C4": "=1+1"})
    epochs.save("a&b-epo.fif")
    epochs.reorder_channels(epochs.ch_names[::-1]).drop_channels("O2").save("b-epo.fif")
    page = report("a&b-epo.fif", "b-epo.fif", *THETA)
    edge = rows(page)[0]
    assert edge[:3] == ["&lt;b&gt;x&lt;/b&gt;", "$a_$", "4–7 Hz-gamma"]
    assert edge[-1] == "0 of 2"  # suspect
    assert "<b>x</b>" not in page
    assert "a&b" not in page
    # The network, its matrix, the maps, and two close-ups of each subject.
    assert page.count('class="figure-img') == 7


@pytest.mark.usefixtures("unrendered")
class TestPages:
    def test_no_file_simulates_a_group(self, report, monkeypatch):
        small = partial(simulate_group, 2, 2, snr=12)
        monkeypatch.setattr("mne_pac._cli.report.simulate_group", small)
        page = report("--n-edges", 2, "--n-surrogates", 0, "--network", "average")
        assert "2 of 2 planted pairs were found" in page

    def test_without_positions_it_says_why(self, epochs, report):
        epochs.set_montage(None).save("bare-epo.fif")
        page = report("bare-epo.fif", *THETA)
        assert "no channel positions" in page
        assert "Directed matrix" in page
        assert "Head maps" not in page

    def test_montage_and_exclude(self, epochs, report):
        epochs.set_montage(None).rename_channels({"F8": "X1"}).save("bare-epo.fif")
        page = report(
            "bare-epo.fif", *THETA, "--montage", "biosemi64", "--exclude", "O2"
        )
        assert "Head maps" in page
        assert "among 5 channels" in page
        assert "The montage lacks &#x27;X1&#x27;" in page

    def test_noise_and_a_flat_channel_give_no_edge(self, epochs, report, capsys):
        data = 1e-5 * np.random.default_rng(0).standard_normal((6, 8000))
        data[2] = 0
        mne.io.RawArray(data, epochs.info).save("noise_raw.fif")
        page = report("noise_raw.fif", *THETA)
        assert "No edge was found" in page
        assert "largest value (not an edge)" in page
        assert re.match(
            r"mne-pac: warning: noise_raw.fif: .*'C4'", capsys.readouterr().err
        )

    def test_a_sawtooth_is_an_edge_and_suspect(self, epochs, report):
        rng = np.random.default_rng(0)
        data = 0.1 * rng.standard_normal((6, 8000))
        data[2] += signal.sawtooth(drifting_phase((8000,), 256, 6, 1, rng))
        mne.io.RawArray(1e-5 * data, epochs.info).save("saw_raw.fif")
        page = report("saw_raw.fif", *THETA)
        edge, verdict = rows(page)[:2]
        assert edge[:2] + edge[-1:] == ["C4", "C4", "1 of 1"]
        assert "phase-locked to harmonics" in verdict[-1]
        assert "half of the subjects or more: 1 of 1" in page

    def test_a_window_too_short_for_waveforms(self, epochs, report):
        page = report("a-epo.fif", *THETA, "--tmin", 0.4, "--tmax", 0.6, "--n-edges", 1)
        assert rows(page)[0][:2] == ["Fz", "P3"]
        assert "waveform is judged on all times" in page

    def test_eeglab_epochs_need_no_option(self, data_dir, report):
        page = report(data_dir / "eeglab/eeglab_data_epochs_ica.set")
        assert ["30", "128 Hz", "80"] in [row[1:4] for row in rows(page)]
        assert "Head maps" in page


def test_a_montage_fits_physionets_dotted_names(data_dir):
    raw = read_file(next(data_dir.rglob("S001R04.edf")))
    apply_montage(raw, read_montage("colin27_1005"))
    places = raw.get_montage().get_positions()["ch_pos"]
    assert np.isfinite(list(places.values())).all()
    assert places["C3.."][0] < -0.05 < 0.05 < places["C4.."][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.edf", "missing.edf: There is no such file"),
        ("junk.edf", "junk.edf: MNE cannot read"),
        ("cut-epo.fif", "cut-epo.fif: .*truncated"),
        ("a-epo.fif ./a-epo.fif", "given twice"),
        ("a-epo.fif --montage nope", "neither a file nor one of"),
        ("a-epo.fif --montage junk.edf", "cannot read the montage junk.edf"),
        ("a-epo.fif --montage EGI_256", "none of the channels"),
        ("a-epo.fif --exclude Cz", "--exclude names 'Cz'"),
        ("a-epo.fif --method nope", "method must be one of"),
        ("a-epo.fif --amp-band 100 200", "a-epo.fif: .*Nyquist"),
        ("a-epo.fif --n-surrogates 0", "Give --n-edges"),
        ("a-epo.fif -o out.pdf", "must end in .html"),
        ("a-epo.fif -o nowhere/out.html", "does not exist"),
        ("--montage biosemi64", "needs files"),
    ],
)
def test_errors_are_one_line_and_change_nothing(
    epochs, tmp_path, capsys, arguments, message
):
    (tmp_path / "junk.edf").write_text("junk")
    (tmp_path / "cut-epo.fif").write_bytes(
        (tmp_path / "a-epo.fif").read_bytes()[:99999]
    )
    (tmp_path / "out.html").write_text("old")
    before = set(tmp_path.iterdir())
    assert main(["report", "-o", "out.html", "--overwrite", *arguments.split()]) == 1
    assert re.fullmatch(f"mne-pac: error: .*{message}.*\n", capsys.readouterr().err)
    assert (tmp_path / "out.html").read_text() == "old"
    assert set(tmp_path.iterdir()) == before


def test_an_existing_report_is_kept(tmp_path, capsys):
    (tmp_path / "out.html").write_text("old")
    assert main(["report", "-o", str(tmp_path / "out.html")]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "out.html").read_text() == "old"


def test_a_usage_error_is_one_line_and_waits_for_no_import():
    code = (
        "import atexit, sys; from mne_pac._cli import main; "
        "atexit.register(lambda: print('mne' in sys.modules)); main(['report'])"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (2, "False\n")
    assert re.fullmatch("mne-pac: error: .*--output.*\n", result.stderr)
