"""How well detect_network finds planted pairs, and horpca against TensorLy.

Run ``python benchmarks/network.py [PART ...]``; with no part, all but ``timing`` run.
"""

import numpy as np
import pandas as pd
from helpers import main, timed
from tensorly.decomposition import robust_pca

import mne_pac
from mne_pac.decomposition import horpca
from mne_pac.simulation import simulate_group

N_LAYOUTS = 5
N_NULL_GROUPS = 40
GROUP_SIZES = (10, 3, 1)
TWO_BANDS = {"theta": (4, 7), "alpha": (8, 12)}
MODES = ("hilbert", "rihaczek")
EDGE = ["phase_channel", "amp_channel", "band_pair"]


def connectivity(subjects, seed, **options):
    """Compute every subject's network."""
    return [mne_pac.pac_connectivity(s, random_state=seed, **options) for s in subjects]


def share_found(network, truth):
    """Count a pair only at its exact electrodes and in its own band pair."""
    return len(network.edges.merge(truth, on=EDGE)) / len(truth)


def widespread():
    """Take the 8 strongest edges, under a widespread coupling as strong as theirs."""
    choices = {
        "horpca": {},
        "horpca, nothing set aside": {"radius": 0},
        "average": {"method": "average"},
        "parafac": {"method": "parafac", "random_state": 0},
    }
    rows = []
    for seed in range(N_LAYOUTS):
        subjects, truth = simulate_group(widespread_snr=6, random_state=seed)
        for mode, whiten in (
            ("hilbert", False),
            ("rihaczek", False),
            ("hilbert", True),
        ):
            options = {"mode": mode, "whiten": whiten}
            cons = connectivity(subjects, seed, n_surrogates=0, **options)
            for name, choice in choices.items():
                network = mne_pac.detect_network(cons, n_edges=8, **choice)
                options[name] = share_found(network, truth)
            rows.append(options)
    return pd.DataFrame(rows).groupby(["mode", "whiten"]).mean()


def tested():
    """Keep the edges that pass the group test, with no widespread coupling."""
    rows = []
    for seed in range(N_LAYOUTS):
        subjects, truth = simulate_group(random_state=seed)
        for mode in MODES:
            cons = connectivity(subjects, seed, mode=mode)
            for size in GROUP_SIZES:
                network = mne_pac.detect_network(cons[:size])
                rows.append(
                    (mode, size, share_found(network, truth), len(network.edges))
                )
    table = pd.DataFrame(rows, columns=["mode", "subjects", "found", "edges"])
    return table.groupby(["mode", "subjects"]).agg(["mean", "min", "max"])


def quiet():
    """Count the groups that give any edge, when the rhythms are there but uncoupled."""
    # Few surrogates are quick, and the harder case for the tail that is fitted to them.
    whitened = {"phase_bands": TWO_BANDS, "whiten": True, "n_surrogates": 39}
    rows = []
    for seed in range(N_NULL_GROUPS):
        subjects, _ = simulate_group(depth=0, random_state=seed)
        mode = MODES[seed % 2]
        choices = {"defaults": {}, f"whitened, {mode}": whitened | {"mode": mode}}
        for name, options in choices.items():
            cons = connectivity(subjects, seed, **options)
            for size in GROUP_SIZES:
                network = mne_pac.detect_network(cons[:size])
                rows.append((name, size, not network.edges.empty))
    table = pd.DataFrame(rows, columns=["options", "subjects", "any edge"])
    return table.groupby(["options", "subjects"]).agg(["sum", "count"])


def planted(shape, noise):
    """Make a tensor of rank 3, with outliers in 5% of its entries and some noise."""
    rng = np.random.default_rng(0)
    factors = [
        x for mode, n in enumerate(shape) for x in (rng.random((n, 3)), [mode, 9])
    ]
    tensor = np.einsum(*factors, list(range(len(shape))))
    outliers = (rng.random(shape) < 0.05) * rng.random(shape) * tensor.max()
    return tensor + outliers + noise * tensor.std() * rng.standard_normal(shape)


def tensorly_sparse(tensor, **options):
    """Solve the same problem with TensorLy, which needs a normalised tensor."""
    scale = np.abs(tensor).max()
    lam = max(tensor.shape) ** -0.5
    options = {"n_iter_max": 5000, "verbose": 0} | options
    return scale * robust_pca(tensor / scale, reg_E=lam, **options)[1]


def error(sparse, reference):
    """Measure the distance from a reference, relative to its norm."""
    return f"{np.linalg.norm(sparse - reference) / np.linalg.norm(reference):.1e}"


def agreement():
    """Compare with TensorLy, whose penalty must rise slowly to reach the optimum."""
    rows = {}
    for shape, noise in (
        ((20, 20, 20), 0),
        ((24, 24, 4, 10), 0),
        ((24, 24, 4, 10), 0.1),
    ):
        tensor = planted(shape, noise)
        reference = tensorly_sparse(tensor, mu_init=0.1, learning_rate=1.01, tol=1e-9)
        rows[f"{shape}, noise {noise}"] = {
            f"× {scale:g}": error(horpca(scale * tensor).sparse / scale, reference)
            for scale in (1e-13, 1e-6, 1, 1e6)
        }
    return pd.DataFrame(rows).T


def timing():
    """Time both solvers on 64 × 64 × 4 × 20, and compare each with the optimum."""
    subjects, _ = simulate_group(20, widespread_snr=6, random_state=0)
    group = mne_pac.pac_tensor(connectivity(subjects, 0, n_surrogates=0)).values
    solvers = {"mne_pac": lambda x: horpca(x).sparse, "tensorly": tensorly_sparse}
    rows = {}
    for name, tensor in (("group", group), ("planted", planted(group.shape, 0))):
        optimum = horpca(tensor, tol=1e-8).sparse
        for solver, solve in solvers.items():
            sparse, seconds, _ = timed(solve, tensor)
            rows[name, solver] = {"seconds": seconds, "error": error(sparse, optimum)}
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    main([widespread, tested, agreement, quiet], [timing])
