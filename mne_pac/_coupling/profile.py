"""The mean amplitude in each phase bin, which a result keeps for its figures."""

import numpy as np
from scipy import sparse

from .._parallel import CACHED, chunks
from .._typing import Array
from .indices import N_BINS, phase_bins
from .series import Block

_N_LABELS = N_BINS + 1  # the last is for samples without a phase


def amplitude_profile(block: Block, *, paired: bool) -> Array:
    """Average the amplitude in each phase bin, over all samples, relative to its mean.

    The shape is ``(n_pairs, n_phases, n_amps, n_bins)``.
    """
    amp = block.amp_series[:]
    (n_targets, n_amps), n_samples = amp.shape[:2], amp[0, 0].size
    amp = amp.reshape(n_targets if paired else 1, -1, n_samples)
    columns = np.empty((len(amp), n_samples, amp.shape[1] + 1), np.float32)
    for piece in chunks(n_samples, columns[:, 0].size, CACHED // 16):
        columns[:, piece, :-1] = amp[..., piece].mT
        columns[:, piece, -1] = 1  # which counts the samples in each bin
    bins = [phase_bins(own[:]).reshape(-1, n_samples) for own in block.phase_series]
    # One pass can bin by several phases at once, if it has samples enough for them.
    step = (3 if n_samples > 8 * _N_LABELS**3 else 2) if paired else 1
    profiles = []
    for first in range(0, len(bins), step):
        for sums in _bin_sums(bins[first : first + step], columns):
            means = sums[:, :N_BINS, :-1] / sums[:, :N_BINS, -1:]
            profiles.append(means.mT.reshape(-1, n_amps, N_BINS))
    profile = np.stack(profiles, axis=1)
    return profile / profile.mean(axis=-1, keepdims=True)


def _bin_sums(bins: list[Array], columns: Array) -> list[Array]:
    """Sum the columns by each phase's bins, giving ``(n_seeds, n_labels, n_columns)``.

    ``columns`` is ``(n_seeds, n_samples, n_columns)``, or one such table for all seeds.
    """
    n_seeds, n_phases = len(bins[0]), len(bins)
    labels = np.arange(n_seeds, dtype=np.int32)[:, np.newaxis]
    for own in bins:
        labels = labels * _N_LABELS + own
    n_uses = n_seeds // len(columns)
    membership = sparse.csc_array(
        (
            np.ones(labels.size, np.float32),
            (labels.T if n_uses > 1 else labels).ravel(),
            np.arange(0, labels.size + 1, n_uses, dtype=np.int32),
        ),
        shape=(n_seeds * _N_LABELS**n_phases, labels.size // n_uses),
    )
    sums = membership @ columns.reshape(-1, columns.shape[-1])
    each = []
    for _ in bins:  # sum over the later phases for this one, and over it for those
        sums = sums.reshape(n_seeds, _N_LABELS, -1, columns.shape[-1])
        each.append(np.ones(sums.shape[2], np.float32) @ sums)
        sums = sums.sum(axis=1)
    return each
