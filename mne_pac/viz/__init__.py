"""Figures of recordings. Results draw themselves through their plot methods."""

from .._waveform.edge_figures import plot_edge
from .._waveform.figures import plot_waveform

__all__ = ["plot_edge", "plot_waveform"]
