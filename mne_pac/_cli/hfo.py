"""``mne-pac hfo``: the coupling of high-frequency bursts in one recording."""

from argparse import Namespace

import mne

from .._hfo.compute import compute_hfo_coupling
from .._hfo.scan import scan_hfo_coupling
from .files import about, open_files
from .hfo_page import hfo_report

_RIPPLES = (80.0, 250.0)


def run(options: Namespace) -> mne.Report:
    """Analyse the file, and lay out the findings."""
    ((name, raw),) = open_files([options.file], options).items()
    with about(name):
        if not isinstance(raw, mne.io.BaseRaw):
            raise TypeError("This file holds epochs. Give a continuous recording.")
        shared = {
            "amp_band": tuple(options.amp_band or _ripple_band(raw.info)),
            "n_surrogates": options.n_surrogates,
            "correction": options.correction,
            "picks": options.picks,
            "tmin": options.tmin,
            "tmax": options.tmax,
            "random_state": options.seed,
            "n_jobs": options.n_jobs,
        }
        print("Finding and testing the bursts", flush=True)
        coupling = compute_hfo_coupling(
            raw,
            phase_band=tuple(options.phase_band),
            top_percent=options.top_percent,
            threshold=options.threshold,
            **shared,
        )
        scan = None
        if options.scan:
            print("Scanning the slow bands", flush=True)
            scan = scan_hfo_coupling(raw, **shared)
        print("Drawing the figures", flush=True)
        return hfo_report(coupling, scan, raw, title=name)


def _ripple_band(info: mne.Info) -> tuple[float, float]:
    """Cut the ripple band to what the recording holds."""
    low, high = _RIPPLES[0], min(_RIPPLES[1], 0.4 * info["sfreq"], info["lowpass"])
    if high <= low:
        raise ValueError(
            f"Ripples begin at {low:g} Hz, and this recording is usable only up to "
            f"{high:g} Hz. Give a lower --amp-band, or a recording sampled faster."
        )
    return low, high
