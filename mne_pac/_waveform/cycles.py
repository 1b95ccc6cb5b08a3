"""The old place of ``read_peak_average``."""

from .peak_average import read_peak_average as read_peak_average
