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

_BAND: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    options = _parser().parse_args(argv)
    try:
        _check_output(options.output, options.overwrite)
        notes = _write_report(options, shlex.join(["mne-pac", *argv]))
    except KeyboardInterrupt:
        _say("error", "Interrupted; nothing was written.")
        return 130
    except Exception as error:
        if options.traceback:
            raise
        _say("error", str(error) or type(error).__name__)
        return 1
    for note in notes:
        _say("warning", note)
    print(f"Wrote {options.output}")
    return 0


def _say(kind: str, message: str) -> None:
    print(f"mne-pac: {kind}: {' '.join(message.split())}", file=sys.stderr)


def _check_output(path: Path, overwrite: bool) -> None:
    """Refuse before the analysis what could only fail after it."""
    from .._results.file import check_target

    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The output must end in .html, got {path}.")
    if check_target(path, overwrite=True).exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")


def _write_report(options: argparse.Namespace, command: str) -> list[str]:
    """Run the subcommand and save its report, with the warnings that arose."""
    import matplotlib
    import mne

    from .._results.file import replacing
    from .page import add_text

    matplotlib.use("agg")
    run = importlib.import_module(f".{options.command}", __package__).run
    level = "INFO" if options.verbose else "WARNING"
    # The draft is made first, so that a folder that cannot be written fails at once.
    with (
        replacing(options.output, overwrite=options.overwrite) as draft,
        mne.use_log_level(level),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            report = run(options)
        notes = list(dict.fromkeys(str(warning.message) for warning in caught))
        if notes:
            add_text(report, "Warnings", *notes, tag="warnings")
        add_text(report, "Command", command, f"Seed: {options.seed}", tag="settings")
        report.save(draft, open_browser=False, verbose=False)
    return notes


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
    """Find a group's network of coupling."""
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a raw or epochs file for each subject; without any, a simulated group",
    )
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
    add("--tmin", type=float, metavar="SECONDS", help="the start of the window")
    add("--tmax", type=float, metavar="SECONDS", help="the end of the window")
    add("--n-surrogates", type=int, metavar="N", help="(default: %(default)s)")
    add("--seed", type=int, default=0, help="of all random draws (default: 0)")
    add("--n-jobs", type=int, metavar="N", help="the cores to use; -1 is all")
    add("--verbose", action="store_true", help="show the log and progress bars")
    add(
        "--traceback", action="store_true", help="show where in the code an error arose"
    )


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, got {text}")
    return int(text)
