"""Surrogate tests, corrections, clusters and permutations, on arrays."""
