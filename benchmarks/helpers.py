"""What the benchmarks share: timing, real recordings, rates, tables and sections."""

import argparse
import os
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy import stats


def data_folder():
    """Give the folder of real recordings, or stop and say how to name it."""
    if folder := os.environ.get("MNE_PAC_TEST_DATA"):
        return Path(folder)
    sys.exit("This section needs real recordings. Set MNE_PAC_TEST_DATA to a folder.")


def timed(function, *args, **options):
    """Call a function, and give its result, the CPU seconds and the wall seconds."""
    cpu, wall = time.process_time(), time.perf_counter()
    result = function(*args, **options)
    return result, time.process_time() - cpu, time.perf_counter() - wall


def cpu_seconds(function, *args, repeats=1, **options):
    """Give the CPU time of a call, the shortest of ``repeats``."""
    return min(timed(function, *args, **options)[1] for _ in range(repeats))


def peak_gigabytes():
    """Give the most memory that this process has held so far (Linux and macOS)."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    # On Linux, getrusage would include the peak of the process that started this one.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def rate(outcomes):
    """Give the share of true outcomes, as text, with its exact 95% interval."""
    count, total = int(np.sum(outcomes)), np.size(outcomes)
    low, high = stats.binomtest(count, total).proportion_ci()
    return f"{count}/{total} = {count / total:.3f} ({low:.3f} to {high:.3f})"


def chance_bounds(n_runs, alpha=0.05, confidence=0.99):
    """Give the range in which an exact test's rate of false alarms should lie."""
    return np.divide(stats.binom.interval(confidence, n_runs, alpha), n_runs)


def show(title, table, *, mean_by=None):
    """Print a Series, a DataFrame or a list of rows, or its means within groups."""
    table = pd.DataFrame(table)
    if mean_by:
        table = table.groupby(mean_by, sort=False).mean().astype(float)
    labelled = any(table.index.names) or table.index.dtype.kind != "i"
    text = table.to_string(index=labelled, float_format=_three_digits)
    print(f"\n{title}\n{text}", flush=True)


def show_csv(title, rows):
    """Print rows as comma-separated values, for a ``csv-table`` of the manual."""
    text = pd.DataFrame(rows).to_csv(index=False, float_format=_three_digits)
    print(f"\n{title}\n{text}", end="", flush=True)


def _three_digits(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def main(usual, on_request=(), *, options=None, log_level="WARNING"):
    """Run the sections that the command line names, or else the ``usual`` ones.

    Sections are functions, in a list or in a dict by name. A table that one returns
    is printed. ``options`` maps flags to the keywords of ``add_argument``, and every
    section is then called with their values, by name.
    """
    usual, on_request = (
        group if isinstance(group, dict) else {f.__name__: f for f in group}
        for group in (usual, on_request)
    )
    sections = usual | on_request
    parser = argparse.ArgumentParser(
        description=sys.modules["__main__"].__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    listing = ", ".join(usual) + "".join(f", {name} (if named)" for name in on_request)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=listing)
    for flag, keywords in (options or {}).items():
        parser.add_argument(flag, **keywords)
    arguments = vars(parser.parse_args())
    chosen = arguments.pop("sections") or usual
    if unknown := [name for name in chosen if name not in sections]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {listing}")
    mne.set_log_level(log_level)
    for name in chosen:
        table, cpu, _ = timed(sections[name], **arguments)
        if table is not None:
            show(name, table)
        print(f"[{name}: {cpu:.0f} s of CPU]", file=sys.stderr, flush=True)
