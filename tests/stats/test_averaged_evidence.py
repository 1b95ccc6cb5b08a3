"""Verdicts survive the averaging of networks."""

from functools import partial

import numpy as np
from coupled_signals import as_epochs, coupled, noise

from mne_pac import pac_connectivity, stats

measure = partial(
    pac_connectivity, phase_bands=[(4, 8)], amp_bands=[(45, 75)], n_surrogates=0
)


def test_a_difference_in_power_is_marked_after_equalizing():
    subjects = []
    for seed in range(6):
        data = np.stack([coupled((10, 500), seed=seed), noise((10, 500), seed)], 1)
        conditions = [as_epochs(data[:4] * [[3], [1]]), as_epochs(data[4:])]
        subjects.append(
            stats.equalize_epochs(conditions, measure, n_repeats=2, random_state=0)
        )
    table = stats.compare(*zip(*subjects, strict=True)).to_data_frame()
    suspect = table.set_index(["phase_channel", "amp_channel"])["suspect"]
    assert suspect["A", "A"]
    assert not suspect["B", "B"]
