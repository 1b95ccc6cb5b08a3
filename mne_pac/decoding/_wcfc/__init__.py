"""Weighted cross-frequency coupling."""

# Pickles of earlier releases look for the class here.
from .estimator import WCFC

__all__ = ["WCFC"]
