"""The ``mne-pac`` command. Heavy imports wait, so that ``--help`` answers at once."""

import argparse
import importlib
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .loading import loading_workers

_BAND: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")}
_NAMES: dict[str, Any] = {"nargs": "+", "metavar": "NAME"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    options = _parser().parse_args(argv)
    try:
        _check_output(options.output, options.overwrite)
        with loading_workers(options):
            return _write_report(options, shlex.join(["mne-pac", *argv]))
    except KeyboardInterrupt:
        _say("error", "Interrupted; the report was not written.")
        return 130
    except Exception as error:
        if options.traceback:
            raise
        for problem in getattr(error, "exceptions", [error]):
            _say("error", str(problem) or type(problem).__name__)
        return 1


def _say(kind: str, message: str) -> None:
    print(f"mne-pac: {kind}: {' '.join(message.split())}", file=sys.stderr)


def _check_output(path: Path, overwrite: bool) -> None:
    """Refuse before the analysis what could only fail after it."""
    from .._results.file import check_target

    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The output must end in .html, got {path}.")
    if check_target(path, overwrite=True).exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")


def _write_report(options: argparse.Namespace, command: str) -> int:
    """Run the subcommand and save its report, with the warnings that arose."""
    import matplotlib
    import mne

    from .._results.file import replacing
    from .page import add_text

    notes: list[str] = []

    def note(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in notes:
            notes.append(str(message))
            _say("warning", str(message))

    matplotlib.use("agg")
    run = importlib.import_module(f".{options.command}", __package__).run
    # The draft is made first, so that a folder that cannot be written fails at once.
    with (
        replacing(options.output, overwrite=options.overwrite) as draft,
        mne.use_log_level("INFO" if options.verbose else "WARNING"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = note
        report, status = run(options)
        if notes:
            add_text(report, "Warnings", *notes, tag="warnings")
        add_text(report, "Command", command, f"Seed: {options.seed}", tag="settings")
        report.save(draft, open_browser=False, verbose=False)
    print(f"Wrote {options.output}")
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message}. See {self.prog} --help.")
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mne-pac", description="Reports on phase-amplitude coupling.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, add_options in (("report", _report_options), ("hfo", _hfo_options)):
        summary = add_options.__doc__
        command = commands.add_parser(name, help=summary, description=summary)
        add_options(command)
        _shared_options(command)
    return parser


def _report_options(parser: argparse.ArgumentParser) -> None:
    """Find the networks of coupling in a study, and compare its conditions."""
    add = parser.add_argument_group("the study").add_argument
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a recording for each subject, a folder of them, a BIDS root, or a table "
        "with the columns file, subject, and perhaps condition, session or group; "
        "without any, a simulated group",
    )
    add("--subject", help="analyse only these subjects", **_NAMES)
    add("--session", help="only these sessions", **_NAMES)
    add("--task", help="only these tasks, or conditions of a table", **_NAMES)
    conditions = parser.add_argument_group("conditions")
    add = conditions.add_mutually_exclusive_group().add_argument
    add(
        "--events",
        default=[],
        help="cut epochs from --tmin to --tmax around these annotations or triggers; "
        "each name is a condition",
        **_NAMES,
    )
    add(
        "--during",
        default=[],
        help="use the time under these annotations; each name is a condition, and "
        "NAME=a,b pools several",
        **_NAMES,
    )
    conditions.add_argument(
        "--contrast",
        nargs=2,
        metavar=("A", "B"),
        help="test A minus B: two conditions, sessions or groups",
    )
    add = parser.add_argument_group("the analysis").add_argument
    add(
        "--phase-band",
        action="append",
        help="in Hz; may be repeated (default: delta, theta, alpha and beta)",
        **_BAND,
    )
    add("--amp-band", action="append", help="likewise (default: gamma)", **_BAND)
    add("--method", default="ndpac", help="the coupling index (default: ndpac)")
    add("--mode", default="hilbert", help="how bands are filtered (default: hilbert)")
    add("--whiten", action="store_true", help="whiten the channels in each band first")
    add(
        "--network",
        choices=("horpca", "parafac", "average"),
        default="horpca",
        help="how subjects are combined (default: %(default)s)",
    )
    add(
        "--n-edges",
        type=_positive,
        metavar="N",
        help="keep the N strongest edges (default: those that pass the group test)",
    )
    add(
        "--min-subjects",
        type=_positive,
        default=1,
        metavar="N",
        help="test for edges that at least N subjects have (default: 1)",
    )
    add("--sources", action="store_true", help="add the pairs of coupled sources")
    add = parser.add_argument_group("running a study").add_argument
    add(
        "--results",
        type=lambda text: Path(text).expanduser().absolute(),
        metavar="DIR",
        help="write tables, figures and each subject's result here; a later run reuses "
        "what has not changed",
    )
    add(
        "--evidence",
        type=_positive,
        default=3,
        metavar="N",
        help="draw the signals behind N edges of each kind, suspect or not (default: "
        "3)",
    )
    add("--scheduler", metavar="ADDRESS", help="run the recordings on a Dask cluster")
    parser.set_defaults(n_surrogates=200)


def _hfo_options(parser: argparse.ArgumentParser) -> None:
    """Test whether fast bursts follow a slow wave. For research; no medical device."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a continuous recording")
    add("--phase-band", default=(1.0, 4.0), help="in Hz (default: 1 4)", **_BAND)
    add("--amp-band", help="in Hz (default: 80 250, cut to fit the data)", **_BAND)
    add(
        "--top-percent",
        type=float,
        default=2.0,
        metavar="PERCENT",
        help="the share of samples that count as bursts (default: %(default)g)",
    )
    add(
        "--threshold",
        choices=("channel", "pooled"),
        default="channel",
        help="one threshold for each channel, or one for all (default: %(default)s)",
    )
    add(
        "--correction",
        choices=("maxstat", "holm", "bonferroni", "fdr", "fdr_by"),
        default="maxstat",
        help="the correction over channels (default: %(default)s)",
    )
    add("--no-scan", dest="scan", action="store_false", help="skip the scan of bands")
    parser.set_defaults(n_surrogates=1000)


def _shared_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT.html",
        help="the report",
    )
    add("--overwrite", action="store_true", help="replace the report if it exists")
    add("--montage", help="one of MNE's, such as colin27_1005, or a file of positions")
    channels = parser.add_mutually_exclusive_group().add_argument
    channels("--picks", nargs="+", metavar="NAME", help="channels, or their types")
    channels("--exclude", nargs="+", default=[], metavar="NAME", help="bad channels")
    add("--notch", type=_hertz, metavar="HZ", help="remove the mains and its harmonics")
    add(
        "--reference",
        choices=("average", "bipolar", "csd"),
        help="re-reference; bipolar pairs the consecutive contacts of each shaft",
    )
    add("--tmin", type=float, metavar="SECONDS", help="the start of the window")
    add("--tmax", type=float, metavar="SECONDS", help="the end of the window")
    add("--n-surrogates", type=int, metavar="N", help="(default: %(default)s)")
    add("--seed", type=int, default=0, help="of all random draws (default: 0)")
    add("--n-jobs", type=int, metavar="N", help="the cores to use; -1 is all")
    add("--verbose", action="store_true", help="show the log and progress bars")
    add(
        "--traceback", action="store_true", help="show where in the code an error arose"
    )


def _hertz(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or float(text) < 10:
        raise argparse.ArgumentTypeError(
            f"must be the mains frequency in Hz, got {text}"
        )
    return float(text)


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, got {text}")
    return int(text)
