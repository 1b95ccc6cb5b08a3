"""Clusters of neighbouring cells."""

import mne
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array, Real


def in_order(labels: Array) -> sparse.csr_array:
    """Link each frequency or time to the next higher one."""
    order = np.argsort(labels)
    links = (np.ones(len(order) - 1), (order[:-1], order[1:]))
    return sparse.csr_array(links, shape=(len(order), len(order)))


def unlinked(length: int) -> sparse.csr_array:
    """Leave the entries of an axis apart."""
    return sparse.csr_array((length, length))


def grid_adjacency(*axes: sparse.csr_array) -> sparse.csr_array:
    """Link the cells of a C-ordered array that are neighbours along one axis."""
    return sparse.csr_array(mne.stats.combine_adjacency(*axes))


def cluster_masses(cells: Array, scores: Array, adjacency: sparse.csr_array) -> Real:
    """Give each of the cells the summed score of the cluster that it belongs to."""
    if not len(cells):
        return np.zeros(0)
    _, labels = connected_components(adjacency[cells][:, cells], directed=False)
    return np.bincount(labels, weights=scores)[labels]
