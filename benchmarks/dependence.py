"""False alarms and power where samples depend on each other.

    python benchmarks/dependence.py epochs windows rhythms evoked --runs 500

Each case runs without coupling, and a tenth as often with coupling planted in the same
kind of input. A run is an alarm if anything passes the correction at 0.05.
"""

import warnings
from functools import cache, partial

import numpy as np
from helpers import chance_bounds, data_folder, main
from scipy import signal

import mne_pac
from mne_pac.decomposition import complex_parafac2, ged_cfc
from mne_pac.stats import compare

SFREQ = 250
TEST = {"n_surrogates": 99, "random_state": 0}
CELLS = {"phase_freqs": [6, 10], "amp_freqs": [60, 80]}
ONE_CELL = {"phase_freqs": [6], "amp_freqs": [60]}
BETWEEN = {"indices": ([0], [1])}


def rhythms_of(rng, seconds, drift, depth=1.0):
    """Draw a 6 Hz wave, and 60 Hz that follows it. ``drift`` is in rad² per second."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    steps = rng.normal(0, np.sqrt(drift / SFREQ), len(times))
    phase = 2 * np.pi * (6 * times + rng.random()) + steps.cumsum()
    carrier = np.cos(2 * np.pi * (60 * times + rng.random()))
    return np.cos(phase), 0.3 * (1 + depth * np.cos(phase)) * carrier


def noisy(rng, planted, n_channels=2, depth=0.5):
    """Draw 60 s of noise. The first channel's slow wave may modulate the second."""
    data = rng.standard_normal((n_channels, 60 * SFREQ))
    if planted:
        slow, fast = rhythms_of(rng, 60, drift=10, depth=depth)
        data[:2] += [slow, 3 * fast]
    return data


def cut(data, starts, seconds=2.0):
    """Cut epochs that start at the given seconds."""
    samples = np.add.outer(
        np.rint(np.multiply(starts, SFREQ)), np.arange(seconds * SFREQ)
    )
    return data[:, samples.astype(int)].swapaxes(0, 1)


LAYOUTS = {
    "75% overlap": lambda rng: np.arange(0, 58.1, 0.5),
    "20% overlap": lambda rng: np.arange(0, 58.1, 1.6),
    "close events": lambda rng: np.sort(rng.uniform(0, 58, 60)),
    "each twice": lambda rng: np.tile(np.arange(0, 58.1, 2), 2),
}


def pac(data, cells=CELLS, **options):
    """Tell whether any cell of a comodulogram passes."""
    result = mne_pac.compute_pac(data, **cells, sfreq=SFREQ, **TEST, **options)
    return result.significant().any()


def connectivity(epochs):
    """Tell whether any edge of a network passes."""
    bands = {"theta": (5, 7)}, {"gamma": (55, 65)}
    con = mne_pac.pac_connectivity(epochs, *bands, sfreq=SFREQ, **TEST)
    return con.significant().any()


def ged(epochs):
    """Tell whether gedCFC's first component passes."""
    options = {"phase_channel": "0", "sfreq": SFREQ, "n_surrogates": 19}
    return (
        ged_cfc(epochs, (4, 8), (50, 70), **options, random_state=0).pvalues[0] <= 0.05
    )


def erpac(epochs):
    """Tell whether any cluster of event-related coupling passes."""
    options = {"decim": 10, "sfreq": SFREQ, **ONE_CELL, **BETWEEN, **TEST}
    return mne_pac.compute_erpac(epochs, **options).significant(0.05, "cluster").any()


def overlapping(layout, test, n_channels=2):
    """Make the case that cuts noise in some layout, and tests it."""

    def case(rng, planted):
        return test(cut(noisy(rng, planted, n_channels), LAYOUTS[layout](rng)))

    return case


def single_epochs(rng, planted):
    """Compare the single epochs of two recordings."""
    options = {"average": None, "sfreq": SFREQ, **CELLS, **BETWEEN}
    a, b = (
        mne_pac.compute_pac(cut(data, LAYOUTS["75% overlap"](rng)), **options)
        for data in (noisy(rng, planted, depth=0.8), noisy(rng, False))
    )
    contrast = compare(a, b, paired=False, n_permutations=199, random_state=0)
    return contrast.significant().any()


def lagged_pair(rng, planted):
    """Test the phase lags between the components of 30 s."""
    data = rng.standard_normal((3, 30 * SFREQ))
    data[1] += planted * np.roll(data[0], 6)
    epochs = cut(data, np.arange(0, 29, 0.125), 1)
    options = {"fmin": 8, "fmax": 12, "n_starts": 1, "tol": 1e-2, "sfreq": SFREQ}
    fit = complex_parafac2(epochs, 3, **options, random_state=0)
    return (fit.test_pairs(**TEST).pvalue_corrected <= 0.05).any()


def epochs(runs):
    """Cut 60 s into epochs of 2 s that share samples."""
    between = partial(pac, **BETWEEN)
    cases = {f"compute_pac, {name}": overlapping(name, between) for name in LAYOUTS}
    most = partial(overlapping, "75% overlap")
    cases |= {
        "tort, close events": overlapping(
            "close events", partial(between, method="tort")
        ),
        "average='mean', 75%": most(partial(between, average="mean")),
        "pac_connectivity, 75%": most(connectivity, 3),
        "ged_cfc, 75%": most(ged, 8),
        "ged_cfc, close events": overlapping("close events", ged, 4),
        "compute_erpac, 75%": most(erpac),
        "stats.compare, 75%": single_epochs,
        "test_pairs, 88%": lagged_pair,
    }
    return measure(cases, runs)


@cache
def rat():
    """Read both sites at 500 Hz, ``(site, half, n_times)``."""
    sites = [np.load(data_folder() / "rat-lfp" / f"{s}.npy") for s in ("ca1", "ec3")]
    return signal.resample_poly(sites, 2, 5, axis=1).reshape(2, 2, -1)


def sliding(data, correction, **options):
    """Tell, for each correction, whether any window passes."""
    result = mne_pac.compute_sliding_pac(data, **options, **TEST)
    return tuple(result.significant(0.05, name).any() for name in correction)


def windows(runs):
    """Slide windows over two channels of noise, or over two halves of a recording."""
    both = ("cluster", "maxstat")

    def noise(rng, planted, **options):
        data = noisy(rng, planted, depth=0.8)
        return sliding(
            data, both, window=5, sfreq=SFREQ, **ONE_CELL, **BETWEEN, **options
        )

    def halves(rng, planted, step):
        (seed, target, half), starts = (
            rng.integers(2, size=3),
            rng.integers(2500, size=2),
        )
        ends = [(seed, half, starts[0]), (target, 1 - half, starts[1])]
        if planted:  # the real coupling
            ends = [(1, half, starts[0])] * 2
        data = [rat()[site, part, start : start + 12_500] for site, part, start in ends]
        options = {"phase_freqs": [8], "amp_freqs": [80, 140], "sfreq": 500, **BETWEEN}
        return sliding(np.array(data), both, window=4, step=step, **options)

    cases = {
        "noise, step 0.5": partial(noise, step=0.5),
        "noise, step 2.5": noise,
        "noise, step 0.5, blocks": partial(noise, step=0.5, surrogate="blocks"),
        "rat, step 0.5": partial(halves, step=0.5),
        "rat, step 2": partial(halves, step=2),
    }
    return measure(cases, runs, both)


def rhythms(runs):
    """Set one steady rhythm's phase against the envelope of an independent one."""

    def twins(rng, planted, seconds, drift=1.25, epoch=None, cells=ONE_CELL, **options):
        data = np.array([sum(rhythms_of(rng, seconds, drift)) for _ in range(2)])
        data = data[[0, 1 - planted]] + 0.14 * rng.standard_normal(data.shape)
        if epoch:
            data = cut(data, np.arange(round(seconds / epoch)) * epoch, epoch)
        return pac(data, cells, **BETWEEN, **options)

    def locking(rng, planted):
        data = noisy(rng, planted, depth=1)[:, : 10 * SFREQ]
        return pac(data, method="plv", **BETWEEN)

    cases = {f"drifting, {s} s": partial(twins, seconds=s) for s in (10, 20, 60)}
    cases |= {
        "drifting, 10 s, 4 cells": partial(twins, seconds=10, cells=CELLS),
        "drifting, 10 s, blocks": partial(twins, seconds=10, surrogate="blocks"),
        "drifting, 40 epochs of 1 s": partial(twins, seconds=40, epoch=1),
        "plv on noise, 10 s": locking,
        "periodic, 20 epochs of 1.9 s": partial(twins, seconds=38, drift=0, epoch=1.9),
        "periodic, 10 epochs of 2 s": partial(twins, seconds=20, drift=0, epoch=2),
        "periodic, bicoherence": partial(
            twins, seconds=20, drift=0, method="bicoherence"
        ),
    }
    return measure(cases, runs)


def evoked(runs):
    """Add a 6 Hz wave with a 60 Hz burst on its peak to each of 40 epochs of noise."""

    def response(rng, planted, jitter, height=1.0):
        times = np.arange(2 * SFREQ) / SFREQ - rng.normal(1, jitter, (40, 1, 1))
        wave = 3 * np.cos(2 * np.pi * 6 * times) * (abs(times) < 0.1)
        burst = 2 * np.cos(2 * np.pi * 60 * times) * (abs(times) < 0.03)
        data = rng.standard_normal(times.shape) + height * (wave + burst)
        if planted:  # all through each epoch
            slow, fast = rhythms_of(rng, 80, drift=10)
            data += (2 * slow + 4 * fast).reshape(data.shape)
        return pac(data)

    cases = {
        f"jitter {j * 1000:g} ms": partial(response, jitter=j) for j in (0, 0.05, 0.1)
    }
    cases["jitter 50 ms, half the height"] = partial(response, jitter=0.05, height=0.5)
    return measure(cases, runs)


def measure(cases, runs, corrections=("",)):
    """Count the alarms, the warnings, and the alarms that came without a warning."""
    print("An exact test gives {:.3f} to {:.3f}.".format(*chance_bounds(runs)))
    rows = []
    for name, case in cases.items():
        null, warned = outcomes(case, False, runs)
        found, doubted = outcomes(case, True, max(runs // 10, 1))
        for column, correction in enumerate(corrections):
            rows.append(
                {
                    "case": f"{name} {correction}",
                    "alarms": null[:, column].mean(),
                    "warned": warned.mean(),
                    "silent alarms": (null[:, column] & ~warned).mean(),
                    "planted found": found[:, column].mean(),
                    "planted warned": doubted.mean(),
                }
            )
    return rows


def outcomes(case, planted, runs):
    """Run a case, and tell which runs gave an alarm and which a warning."""
    alarms, warned = [], []
    for seed in range(runs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            alarms.append(case(np.random.default_rng([seed, planted]), planted))
        warned.append(bool(caught))
    return np.reshape(alarms, (runs, -1)), np.array(warned)


if __name__ == "__main__":
    options = {"--runs": {"type": int, "default": 500}}
    main([epochs, windows, rhythms, evoked], options=options)
