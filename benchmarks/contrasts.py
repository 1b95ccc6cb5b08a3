"""Group contrasts and gedCFC: what they find, and their false alarms.

Usage: python benchmarks/contrasts.py [PART ...], where the parts are planted,
error_rates, parts, counts, skew, ged, recordings and timing.
"""

from functools import partial

import mne
import numpy as np
import xarray as xr
from helpers import cpu_seconds, data_folder, main, show

from mne_pac import compute_pac, pac_connectivity, pac_tensor
from mne_pac.decomposition import ged_cfc, horpca
from mne_pac.simulation import simulate_group
from mne_pac.simulation._head import sphere_head
from mne_pac.stats import compare, correlate, equalize_epochs

SLOW, FAST = {"theta": (4, 7), "alpha": (8, 12)}, {"gamma": (40, 95)}
CELL = ["phase_channel", "amp_channel", "band_pair"]
N_SUBJECTS = 12
HALVES = np.s_[..., :N_SUBJECTS], np.s_[..., N_SUBJECTS:]
PARTS = "sparse", "low_rank"
TESTS = {
    "paired t, maxstat": {},
    "paired t, cluster": {"correction": "cluster"},
    "Wilcoxon, maxstat": {"test": "wilcoxon"},
    "Wilcoxon, FDR": {"test": "wilcoxon", "correction": "fdr"},
    "Welch, maxstat": {"paired": False},
    "Welch, cluster": {"paired": False, "correction": "cluster"},
    "rank-sum, maxstat": {"paired": False, "test": "ranksum"},
    "rank-sum, Holm": {"paired": False, "test": "ranksum", "correction": "holm"},
}
network = partial(pac_connectivity, phase_bands=SLOW, amp_bands=FAST, n_surrogates=0)


def with_bad_channels(subjects, rng, step=1):
    """Keep every ``step``-th channel, and mark three at random as bad in each."""
    for epochs in subjects:
        epochs.pick(epochs.ch_names[::step])
        epochs.info["bads"] = rng.choice(epochs.ch_names, 3, replace=False).tolist()
    return subjects


def planted(n_layouts=4):
    """Find four pairs that are coupled in one condition only."""
    rows = []
    for snr in (6, 0):
        for seed in range(n_layouts):
            rng = np.random.default_rng(seed)
            first, truth = simulate_group(N_SUBJECTS, 4, snr=snr, random_state=rng)
            edges = list(truth[CELL].itertuples(index=False, name=None))
            pairs = [(*edge[:2], edge[2].removesuffix("-gamma")) for edge in edges]
            second, _ = simulate_group(
                N_SUBJECTS, pairs, snr=snr, depth=0, random_state=rng
            )
            a, b = (
                [network(e) for e in with_bad_channels(s, rng)] for s in (first, second)
            )
            runs = {name: (a, b, options) for name, options in TESTS.items()}
            tensor = pac_tensor(a + b)
            fit = horpca(tensor)
            for part in PARTS:
                whole = getattr(fit, part).where(tensor.notnull())
                runs[f"paired t, {part}"] = *(whole[half] for half in HALVES), {}
            for name, (*sides, options) in runs.items():
                table = compare(*sides, random_state=seed, **options).to_data_frame()
                table = table.set_index(CELL)
                found = table.loc[edges, "pvalue_corrected"] <= 0.05
                exact = table["difference"].idxmax() in edges
                rows.append(
                    {"SNR": snr, "test": name, "found": found.mean(), "largest": exact}
                )
    show(
        "Planted edges found, and whether the largest difference is one",
        rows,
        mean_by=["SNR", "test"],
    )


def pool_of_subjects(size=96):
    """Make networks of one population: 32 channels, four pairs, a deep background."""
    rng = np.random.default_rng(0)
    subjects, _ = simulate_group(size, 4, widespread_snr=0, random_state=rng)
    return [network(epochs) for epochs in with_bad_channels(subjects, rng, step=2)]


def error_rates(n_draws=200):
    """Compare like with like."""
    pool, rng, rows = pool_of_subjects(), np.random.default_rng(1), []
    tensor, shared = pac_tensor(pool), {"n_permutations": 199, "random_state": rng}
    for _ in range(n_draws):
        drawn = tensor[..., rng.permutation(len(pool))[: 2 * N_SUBJECTS]]
        a, b = (drawn[half] for half in HALVES)
        results = {name: compare(a, b, **shared, **o) for name, o in TESTS.items()}
        results["Spearman, maxstat"] = correlate(
            drawn, rng.random(2 * N_SUBJECTS), **shared
        )
        for name, result in results.items():
            cells = np.mean(result.pvalues[result.n_subjects > 0] <= 0.05)
            rows.append(
                {"test": name, "cells": cells, "family": result.significant().any()}
            )
    show(f"False alarms at 0.05, in {n_draws} draws", rows, mean_by="test")


def parts(n_draws=100):
    """Compare like with like after HoRPCA, of each condition or of both at once."""
    tensor, rng, rows = pac_tensor(pool_of_subjects()), np.random.default_rng(2), []
    for _ in range(n_draws):
        drawn = tensor[..., rng.permutation(tensor.shape[-1])[: 2 * N_SUBJECTS]]
        joint, apart = horpca(drawn), [horpca(drawn[half]) for half in HALVES]
        for part in PARTS:
            for how, fits in (("apart", apart), ("jointly", [joint])):
                whole = xr.concat([getattr(fit, part) for fit in fits], "subject")
                a, b = (whole.where(drawn.notnull())[half] for half in HALVES)
                found = compare(
                    a, b, n_permutations=199, random_state=rng
                ).significant()
                rows.append({"part": part, "decomposed": how, "family": found.any()})
    show(
        f"False alarms on HoRPCA's parts, in {n_draws} draws",
        rows,
        mean_by=["part", "decomposed"],
    )


def counts(n_groups=8, n_draws=200):
    """Compare 15 epochs with 60 of the same uncoupled activity."""
    pool = []
    for seed in range(n_groups):
        subjects, _ = simulate_group(
            N_SUBJECTS, 4, depth=0, n_epochs=75, random_state=seed
        )
        pool += [(e.pick(e.ch_names[::4])[:15], e[15:]) for e in subjects]
    rng, rows = np.random.default_rng(3), []
    ways = {"as they are": lambda two: [network(epochs) for epochs in two]} | {
        f"{n_repeats} subsets": partial(
            equalize_epochs, function=network, n_repeats=n_repeats, random_state=rng
        )
        for n_repeats in (1, 4, 10)
    }
    for name, estimate in ways.items():
        few, many = map(pac_tensor, zip(*map(estimate, pool), strict=True))
        ratio = few.mean().item() / many.mean().item()
        for _ in range(n_draws):
            drawn = np.s_[..., rng.permutation(len(pool))[:N_SUBJECTS]]
            contrast = compare(
                few[drawn], many[drawn], n_permutations=199, random_state=rng
            )
            found = contrast.significant().any()
            rows.append({"counts": name, "ratio of means": ratio, "family": found})
    show(
        f"15 against 60 epochs without coupling, in {n_draws} draws",
        rows,
        mean_by="counts",
    )


def skew(n_draws=400, n_cells=2000):
    """Compare one null vector length in each cell with the mean of several."""
    rng, rows = np.random.default_rng(4), []
    for n_subsets in (1, 4):
        for _ in range(n_draws):
            a, b = (
                xr.DataArray(
                    rng.rayleigh(size=(count, N_SUBJECTS, n_cells)).mean(axis=0),
                    dims=("subject", "time"),
                )
                for count in (1, n_subsets)
            )
            contrast = compare(a, b, n_permutations=99, random_state=rng)
            rows.append({"subsets": n_subsets, "family": contrast.significant().any()})
    show(f"False alarms on skewed values, in {n_draws} draws", rows, mean_by="subsets")


def ged(n_layouts=20, n_uncoupled=200):
    """Recover the patterns of one planted pair, and stay quiet without coupling."""
    head, rows = sphere_head(), []
    sources = head.focal_sources()
    runs = [(snr, 1) for snr in (6, 0, -6, -12) for _ in range(n_layouts)]
    for seed, (snr, depth) in enumerate(runs + [(6, 0)] * n_uncoupled):
        (epochs,), truth = simulate_group(1, 1, snr=snr, depth=depth, random_state=seed)
        slow, fast, bands = truth.loc[0, CELL]
        result = ged_cfc(
            epochs.set_eeg_reference(),
            SLOW[bands.removesuffix("-gamma")],
            FAST["gamma"],
            n_surrogates=39,
            random_state=seed,
        )
        found = np.column_stack([result.phase_pattern, result.patterns[:, 0]])
        r = abs(np.corrcoef(found.T, head.gain[:, [sources[slow], sources[fast]]].T))
        rows.append(
            {
                "depth": depth,
                "SNR": snr,
                "slow r": r[0, 2],
                "fast r": r[1, 3],
                "fast r >= 0.9": r[1, 3] >= 0.9,
                "significant": result.significant().any(),
            }
        )
    show("gedCFC", rows, mean_by=["depth", "SNR"])


def recordings():
    """Run on real data: planning against movement, and two layers of a rat's brain."""
    folder = data_folder()
    seeg = np.load(next((folder / "seeg-centre-out").glob("*.npz")))
    info = mne.create_info(["contact"], seeg["sf"].item(), "seeg")
    epochs = mne.EpochsArray(seeg["data"][:, None], info, tmin=seeg["times"].min())
    grid = np.arange(6, 15, 2), np.arange(40, 121, 10)
    planning, movement = (
        compute_pac(epochs, *grid, tmin=start, tmax=start + 1.2, average=None)
        for start in (0.3, 1.6)
    )
    contrast = compare(planning, movement, random_state=0)
    print(contrast, contrast.to_data_frame().head(3).round(3).to_string(), sep="\n")
    layers = np.array(
        [np.load(path) for path in sorted((folder / "rat-lfp").glob("*.npy"))]
    )
    result = ged_cfc(layers, (6, 10), (50, 120), sfreq=1250, random_state=0)
    print(result.to_data_frame().round(3).to_string())


def timing():
    """Time 1000 permutations of 64 x 64 x 4 cells in 20 subjects, and gedCFC."""
    names = sphere_head().sensors.ch_names
    axes = dict(
        zip([*CELL, "subject"], [names, names, list("abcd"), range(20)], strict=True)
    )
    values = np.random.default_rng(0).random((2, 64, 64, 4, 20))
    a, b = (xr.DataArray(side, axes) for side in values)
    (epochs,), _ = simulate_group(1, 1, random_state=0)
    calls = {
        name: partial(compare, a, b, info=epochs.info, **options)
        for name, options in TESTS.items()
    } | {
        "gedCFC, 200 surrogates": partial(ged_cfc, epochs, SLOW["theta"], FAST["gamma"])
    }
    for name, call in calls.items():
        print(f"{name}: {cpu_seconds(call, random_state=0):.2f} s")


if __name__ == "__main__":
    main(
        [planted, error_rates, parts, counts, skew, ged],
        [recordings, timing],
        log_level="ERROR",
    )
