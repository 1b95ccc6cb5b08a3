"""HFO coupling: the published simulation, false alarms, marked ripples, and cost.

Run ``python benchmarks/hfo.py`` for all but the cost, or name the parts:
``simulation``, ``sensitivity``, ``alarms``, ``clusters``, ``families``, ``search``,
``ripples``, ``timing``, ``memory``, ``memory_pooled``. The last two write 1.8 GB to the
temporary folder; run each alone.
"""

import tempfile
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from helpers import chance_bounds, cpu_seconds, data_folder, main, peak_gigabytes, show

from mne_pac import compute_hfo_coupling, scan_hfo_coupling
from mne_pac.simulation import simulate_hfo
from mne_pac.simulation._noise import band_noise, power_law_noise

PHASE_BAND, AMP_BAND, RIPPLE_BAND = (3, 5), (80, 160), (80, 250)
# The paper's 120-121 Hz filter of order 111: its cutoffs, and a band of as much noise.
PAPER_BAND, NARROW_BAND = (105, 135), (110, 130)
SLOW_WAVE = 100e-6  # the simulated amplitude, which is 1 in the paper
TESTS = {
    "M": "pvalue",
    "R": "resultant_length_pvalue",
    **{name: f"{name}_pvalue" for name in ("rayleigh", "omnibus", "rao", "ks", "chi2")},
}
CORRECTIONS = ("maxstat", "holm", "bonferroni", "fdr", "fdr_by")
N_RUNS = 500


def measure(raw, amp_band=AMP_BAND, phase_band=PHASE_BAND, **options):
    """Give the table of a recording, whose channels are independent runs."""
    found = compute_hfo_coupling(
        raw, phase_band=phase_band, amp_band=amp_band, **options
    )
    return found.to_data_frame()


def rejections(table, alpha=0.05):
    """Give the share of the runs in which each test passes."""
    return {name: (table[column] <= alpha).mean() for name, column in TESTS.items()}


def simulation():
    """Run the published simulation 20 times, with its events and without."""
    raw, _ = simulate_hfo(n_channels=40, n_coupled=20, random_state=0)
    rows = []
    for band in (PAPER_BAND, NARROW_BAND, RIPPLE_BAND):
        table = measure(raw, band)
        for data, runs in (("events", table[:20]), ("noise", table[20:])):
            lengths = (
                runs["resultant_length"].agg(["mean", "min", "max"]).add_prefix("R ")
            )
            off = (np.pi - runs["preferred_phase"].abs()).max()
            index = runs["modulation_index"].mean() / SLOW_WAVE
            rows.append(
                {
                    "band": band,
                    "data": data,
                    **lengths,
                    "M mean": index,
                    "most off": off,
                }
                | rejections(runs)
            )
    show("The published simulation; the last columns are shares with p <= 0.05", rows)


def sensitivity():
    """Raise the noise until the tests no longer detect the coupling."""
    rows = []
    for seed, snr in enumerate((-4, -6, -8, -10, -12, -14), start=1):
        raw, _ = simulate_hfo(n_channels=40, n_coupled=40, snr=snr, random_state=seed)
        rows.append({"SNR (dB)": snr} | rejections(measure(raw, PAPER_BAND)))
    show("Share of 40 runs with p <= 0.05", rows)


def noise(kind, n_channels, seconds, rng, sfreq=1000):
    """Draw noise. In the waxing kind, loudness follows an unrelated slow process."""
    shape = (n_channels, seconds * sfreq)
    data = power_law_noise(shape, sfreq, 0 if kind == "white" else 1, rng)
    if kind == "waxing":
        data *= np.exp(0.5 * band_noise(shape, sfreq, (0.1, 3), rng).real)
    return mne.io.RawArray(data, mne.create_info(n_channels, sfreq, "seeg"))


def alarms():
    """Count each test's false alarms."""
    rng, rows = np.random.default_rng(0), []
    cases = [
        (kind, 60, *bands)
        for bands in ((PHASE_BAND, AMP_BAND), ((1, 4), RIPPLE_BAND))
        for kind in ("white", "pink")
    ]
    cases += [("pink", seconds, PHASE_BAND, AMP_BAND) for seconds in (22, 10, 5)]
    cases += [("waxing", 60, (1, 4), RIPPLE_BAND)]
    for kind, seconds, slow, fast in cases:
        raw = noise(kind, N_RUNS, seconds, rng)
        table = measure(raw, fast, slow, verbose="ERROR")
        rows.append(
            {"noise": kind, "s": seconds, "bands": (slow, fast)} | rejections(table)
        )
    low, high = chance_bounds(N_RUNS)
    show(f"False alarms in {N_RUNS} runs; 99% binomial bounds {low} to {high}", rows)


def clustered_bursts(rng, n_channels=100, sfreq=1000):
    """Draw noise whose part above 20 Hz waxes with unrelated activity at 1-4 Hz."""
    shape = (n_channels, 60 * sfreq)
    data = power_law_noise(shape, sfreq, 1, rng)
    slow = mne.filter.filter_data(data, sfreq, None, 20, method="iir")
    loudness = band_noise(shape, sfreq, (1, 4), rng).real
    return slow, data - slow, loudness / loudness.std(axis=1, keepdims=True)


def clusters():
    """Test bursts that come in clusters, coupled to the slow wave or not."""
    rng, tables = np.random.default_rng(3), {}
    for _ in range(N_RUNS // 100):
        slow, fast, loudness = clustered_bursts(rng)
        wave = mne.filter.filter_data(slow, 1000, 1, 4, method="iir")
        wave /= wave.std(axis=1, keepdims=True)
        for name, share in {"noise": 0, "noise, coupled": 0.3}.items():
            data = slow + fast * np.exp((loudness + share * wave) / 2)
            table = measure(data, RIPPLE_BAND, (1, 4), sfreq=1000)
            tables.setdefault(name, []).append(table)
    for site in ("ca1", "ec3"):
        data = np.load(data_folder() / "rat-lfp" / f"{site}.npy").astype(float)
        slow = mne.filter.filter_data(data, 1250, None, 20)
        fast, half = data - slow, len(data) // 2
        # Each run takes the fast part from another time, at least 10 s away.
        lags = rng.integers(12_500, len(data) - 12_500, N_RUNS // 2)
        runs = np.array([slow[:half] + np.roll(fast, lag)[:half] for lag in lags])
        table = measure(runs, RIPPLE_BAND, (6, 10), sfreq=1250)
        tables.setdefault("rat, unrelated", []).append(table)
    tables = {name: pd.concat(parts) for name, parts in tables.items()}
    rows = [{"data": k, "runs": len(t)} | rejections(t) for k, t in tables.items()]
    show("Share of runs with p <= 0.05", rows)


def families():
    """Count false alarms after each correction over channels, and in the far tail."""
    rng, passed, tables = np.random.default_rng(1), [], []
    for _ in range(N_RUNS):
        found = compute_hfo_coupling(
            noise("pink", 20, 60, rng, 400), phase_band=PHASE_BAND, amp_band=AMP_BAND
        )
        passed.append({c: found.significant(correction=c).any() for c in CORRECTIONS})
        tables.append(found.to_data_frame())
    show(f"Runs with any false alarm, of {N_RUNS}", [pd.DataFrame(passed).mean()])
    table = pd.concat(tables)
    rows = [{"level": p} | rejections(table, p) for p in (0.05, 0.01, 0.001)]
    show(f"Uncorrected false alarms in their {len(table)} channels", rows)


def search():
    """Count the scan's false alarms, and how often it finds a high z-score."""
    rng, rows = np.random.default_rng(2), []
    for kind in ("white", "pink"):
        scan = scan_hfo_coupling(noise(kind, N_RUNS, 60, rng, 400), amp_band=AMP_BAND)
        rows.append(
            {
                "noise": kind,
                "p <= 0.05": (scan.to_data_frame()["pvalue"] <= 0.05).mean(),
                "any z > 2": (scan.zscores > 2).any(axis=(1, 2)).mean(),
            }
        )
    show(f"False alarms of the scan in {N_RUNS} runs", rows)


def marked_ripples(folder):
    """Read the recording of Fedele et al. (2017) as bipolar pairs, and their marks."""
    stem = folder / "ieeg-hfo" / "sub-01_task-interictalsleep_run-01"
    raw = mne.io.read_raw(f"{stem}_ieeg.vhdr", preload=True)
    pairs = [(a, b) for a, b in pairwise(raw.ch_names) if a[:-1] == b[:-1]]
    names = [f"{a}-{b[-1]}" for a, b in pairs]
    raw = mne.set_bipolar_reference(raw, *map(list, zip(*pairs, strict=True)), names)
    marks = pd.read_csv(f"{stem}_events.tsv", sep="\t")
    marks[["kind", "channel"]] = marks["trial_type"].str.split("_", expand=True)
    return raw, marks[marks["kind"] == "ripple"]


def overlapped(marks, others):
    """Give the share of the marks that overlap one of the others on their channel."""
    start, length, channel = (
        marks[column].to_numpy()[:, np.newaxis]
        for column in ("onset", "duration", "channel")
    )
    onsets, ends = (
        others["onset"].to_numpy(),
        others.eval("onset + duration").to_numpy(),
    )
    same = channel == others["channel"].to_numpy()
    return (same & (onsets < start + length) & (start < ends)).any(axis=1).mean()


def ripples():
    """Compare our bursts with the ripples that the recording's authors marked."""
    (raw, marks), rows = marked_ripples(data_folder()), []
    for threshold, percent in (
        ("channel", 2),
        ("channel", 5),
        ("pooled", 2),
        ("pooled", 5),
    ):
        bursts = compute_hfo_coupling(
            raw,
            phase_band=(1, 4),
            amp_band=RIPPLE_BAND,
            top_percent=percent,
            threshold=threshold,
            n_surrogates=0,
        ).bursts
        moved = [
            marks.assign(onset=(marks["onset"] + shift) % raw.duration)
            for shift in np.linspace(0.5, 4.5, 81)
        ]
        rows.append(
            {
                "threshold": threshold,
                "top %": percent,
                "ripples overlapped": overlapped(marks, bursts),
                "by chance": np.mean([overlapped(own, bursts) for own in moved]),
                "bursts": len(bursts),
                "bursts on a ripple": overlapped(bursts, marks),
            }
        )
    show(f"{len(marks)} marked ripples on {len(raw.ch_names)} bipolar pairs", rows)


def filter_and_hilbert(copies, bands):
    """Do MNE's share of the work, on copies made beforehand."""
    for raw, band in zip(copies, bands, strict=True):
        raw.filter(*band).apply_hilbert()


def timing():
    """Time 37 channels of 275 s at 1 kHz with 2,000 surrogates, best of three."""
    raw, _ = simulate_hfo(n_channels=37, n_coupled=5, duration=275, random_state=0)
    rows = []
    for slow, fast in (
        ((1.3, 2.3), (80, 300)),
        (PHASE_BAND, AMP_BAND),
        ((4, 8), RIPPLE_BAND),
    ):
        ours = cpu_seconds(measure, raw, fast, slow, n_surrogates=2000, repeats=3)
        theirs = min(
            cpu_seconds(filter_and_hilbert, (raw.copy(), raw.copy()), (slow, fast))
            for _ in range(3)
        )
        rows.append(
            {"bands": (slow, fast), "ours": ours, "MNE": theirs, "ratio": ours / theirs}
        )
    show("CPU seconds", rows)
    seconds = cpu_seconds(
        scan_hfo_coupling, raw, amp_band=RIPPLE_BAND, n_surrogates=2000
    )
    print(f"The scan of 70 settings: {seconds:.1f} s")


def write_noise(folder, n_channels, seconds, sfreq):
    """Write a BrainVision file of noise, a second at a time."""
    rng = np.random.default_rng(0)
    with open(folder / "long.eeg", "wb") as file:
        for _ in range(seconds):
            rng.integers(-500, 500, (sfreq, n_channels), np.int16).tofile(file)
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]\nDataFile=long.eeg\nDataFormat=BINARY",
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={n_channels}",
        f"SamplingInterval={1e6 / sfreq:g}",
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
        *(f"Ch{number}=C{number},,0.1,uV" for number in range(1, n_channels + 1)),
    ]
    (folder / "long.vhdr").write_text("\n".join(lines) + "\n")
    return folder / "long.vhdr"


def memory(threshold="channel"):
    """Report the process's peak memory, for an hour of 128 channels at 2 kHz."""
    with tempfile.TemporaryDirectory() as folder:
        raw = mne.io.read_raw(write_noise(Path(folder), 128, 3600, 2000))
        seconds = cpu_seconds(measure, raw, RIPPLE_BAND, (1, 4), threshold=threshold)
    peak = peak_gigabytes()
    print(f"threshold={threshold!r}: peak {peak:.2f} GB, {seconds:.0f} s of CPU")


def memory_pooled():
    """Do the same with one threshold for all channels, which takes two passes."""
    memory("pooled")


if __name__ == "__main__":
    usual = [simulation, sensitivity, alarms, clusters, families, search, ripples]
    main(usual, [timing, memory, memory_pooled])
