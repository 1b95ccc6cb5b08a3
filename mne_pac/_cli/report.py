"""``mne-pac report``: from recordings to a group's network."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import mne
import pandas as pd

from .._checks import as_rng
from .._inputs.files import Loaded
from .._network.connectivity import pac_connectivity
from .._network.connectivity_result import PACConnectivity
from .._network.detect import detect_network
from ..simulation._group import simulate_group
from .close_up import close_up, leading_edges, mean_excess, waveform_verdicts
from .files import about, exclude, open_files
from .report_page import Findings, network_report


def run(options: Namespace) -> mne.Report:
    """Analyse the files, or a simulated group, and lay out the findings."""
    if options.n_surrogates == 0 and options.n_edges is None:
        raise ValueError(
            "Without surrogates no edge can be tested. Give --n-edges, or leave out "
            "--n-surrogates 0."
        )
    subjects, truth = _subjects(options)
    window = {"tmin": options.tmin, "tmax": options.tmax, "n_jobs": options.n_jobs}
    estimate: dict[str, Any] = window | {
        "method": options.method,
        "mode": options.mode,
        "n_surrogates": options.n_surrogates,
        "random_state": as_rng(options.seed),
    }
    cons = _connect(subjects, options, estimate)

    print("Detecting the network", flush=True)
    network = detect_network(
        cons, method=options.network, n_edges=options.n_edges, random_state=options.seed
    )
    excess = mean_excess(network, cons.values())
    edges = leading_edges(network, excess)

    print("Checking the waveforms", flush=True)
    close_ups = {}
    verdicts: list[pd.DataFrame] = []
    for name, inst in subjects.items():
        with about(name):
            verdicts += waveform_verdicts(inst, cons[name], edges, **window)
            if set(edges[0][:2]) <= set(cons[name].names):
                close_ups[name] = close_up(inst, cons[name], edges[0], **estimate)

    print("Drawing the figures", flush=True)
    checked = pd.concat(verdicts, ignore_index=True)
    findings = Findings(network, cons, excess, edges, close_ups, checked, truth)
    return network_report(findings)


def _subjects(options: Namespace) -> tuple[dict[str, Loaded], pd.DataFrame | None]:
    if options.files:
        return open_files(options.files, options), None
    if options.montage is not None:
        raise ValueError("--montage needs files: the simulated group has its own.")
    print("No file given: simulating a group", flush=True)
    group, truth = simulate_group(random_state=options.seed)
    exclude(group, options.exclude)
    return {f"Subject {number}": inst for number, inst in enumerate(group, 1)}, truth


def _connect(
    subjects: Mapping[str, Loaded], options: Namespace, estimate: dict[str, Any]
) -> dict[str, PACConnectivity]:
    phase_bands, amp_bands = (
        bands and {f"{low:g}–{high:g} Hz": (low, high) for low, high in bands}
        for bands in (options.phase_band, options.amp_band)
    )
    cons = {}
    for number, (name, inst) in enumerate(subjects.items(), 1):
        print(f"Coupling {number}/{len(subjects)}: {name}", flush=True)
        with about(name):
            cons[name] = pac_connectivity(
                inst,
                phase_bands,
                amp_bands,
                picks=options.picks,
                whiten=options.whiten,
                **estimate,
            )
        first, *_ = cons
        if cons[name].bands != cons[first].bands:
            raise ValueError(
                f"The default bands fit {first} and {name} differently, as their "
                "rates, filters or lengths differ. Give --phase-band and --amp-band."
            )
    return cons
