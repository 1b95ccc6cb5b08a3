"""The sensors of typical EEG, MEG and intracranial recordings."""

import mne
import numpy as np
import pandas as pd
import xarray as xr

from mne_pac import PACNetwork


def located(names, kinds, positions, sfreq=256):
    """Make an Info whose channels have these positions, in metres."""
    info = mne.create_info(list(names), sfreq, kinds)
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return info


def cap(name):
    montage = mne.channels.make_standard_montage(name)
    return mne.create_info(montage.ch_names, 256, "eeg").set_montage(montage)


def vectorview(kind=None):
    """Wrap MNE's layout of 102 magnetometers around a helmet, each with its pair."""
    layout = mne.channels.read_layout("Vectorview-mag")
    x, y = (layout.pos[:, :2] - layout.pos[:, :2].mean(axis=0)).T
    tilt, turn = 1.9 * np.hypot(x, y) / np.hypot(x, y).max(), np.arctan2(y, x)
    sites = (
        0.11
        * np.c_[np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]
    )
    names = [name[:-1] + last for name in layout.names for last in "321"]
    info = located(names, ["grad", "grad", "mag"] * 102, sites.repeat(3, axis=0))
    return info if kind is None else mne.pick_info(info, mne.pick_types(info, kind))


def grid(n_rows=16, n_cols=16, winding=False):
    """An ECoG grid of 4 mm pitch, curved around the side of the brain."""
    rows, cols = np.divmod(np.arange(n_rows * n_cols), n_cols)
    if winding:
        cols = np.where(rows % 2, n_cols - 1 - cols, cols)
    up, along = (0.004 * (steps - steps.mean()) / 0.065 for steps in (rows, cols))
    sphere = np.c_[np.cos(up) * np.cos(along), np.cos(up) * np.sin(along), np.sin(up)]
    names = [f"G{number + 1}" for number in range(len(rows))]
    return located(names, "ecog", 0.065 * sphere + (0, -0.02, 0.02))


def shafts(n_shafts=10, n_contacts=10, positions=True):
    """Depth electrodes that enter from the sides, with contacts 3.5 mm apart."""
    names, places = [], []
    for shaft in range(n_shafts):
        side, letter = shaft % 2, "AHTOFIPCMS"[shaft // 2]
        for contact in range(n_contacts):
            names.append(f"{'LR'[side]}{letter}{contact + 1}")
            x = (2 * side - 1) * (20 + 3.5 * contact)
            places.append([x, 15 * (shaft // 2) - 60, 12 * (shaft % 3) - contact])
    return located(names, "seeg", np.array(places) / 1000 * positions)


def bids_ieeg(folder):
    """The strip and the lead of the real recording."""
    (header,) = (folder / "bids-ieeg").rglob("*.vhdr")
    table = pd.read_csv(next(header.parent.glob("*electrodes.tsv")), sep="\t").dropna(
        subset="x"
    )
    kinds = ["ecog" if name.startswith("ECOG") else "dbs" for name in table["name"]]
    return located(table["name"], kinds, table[["x", "y", "z"]].to_numpy())


def network_of(info, edges=12, seed=0, bands=("theta-gamma", "alpha-gamma"), **columns):
    """Make a network of some pairs of names, or of so many random edges."""
    rng, names = np.random.default_rng(seed), info["ch_names"]
    if isinstance(edges, int):
        edges = rng.choice(names, (edges, 2)).tolist()
    table = pd.DataFrame(edges, columns=["phase_channel", "amp_channel"], dtype=object)
    table["band_pair"] = rng.choice(bands, len(table))
    table["strength"] = np.linspace(0.2, 0.05, len(table))
    coords = {"phase_channel": names, "amp_channel": names, "band_pair": list(bands)}
    strength = xr.DataArray(
        0.05 * rng.random([len(c) for c in coords.values()]), coords
    )
    settings = {"method": "horpca", "index": "ndpac", "unit": "", "alpha": 0.05}
    return PACNetwork(
        edges=table.assign(**columns),
        tensor=strength.expand_dims("subject", -1),
        decomposition=None,
        strength=strength,
        subject_counts=strength,
        bands=dict.fromkeys(bands, ((4, 8), (30, 60))),
        info=info,
        settings=settings | {"correction": "holm"},
    )
