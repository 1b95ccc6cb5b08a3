"""Frequencies and bands as users give them, and the limits that the data set."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._checks import warn
from .._typing import Real
from .recording import Recording


class Frequencies(NamedTuple):
    """Centre frequencies in Hz, with their bands' widths if those were given."""

    centres: Real
    widths: Real | None = None


def parse_frequencies(role: str, freqs: Any, width: float | None) -> Frequencies:
    """Read ``phase_freqs`` or ``amp_freqs``: centres, or the edges of bands."""
    name = f"{role}_freqs"
    if isinstance(freqs, tuple) and len(freqs) == 2 and np.ndim(freqs[0]) == 0:
        raise ValueError(
            f"{name}={freqs} could be one band or two frequencies. Write [{freqs}] for "
            f"the band, or {list(freqs)} for the two frequencies."
        )
    values = _as_hertz(name, freqs)
    if values.ndim > 2 or values.shape[1:] not in ((), (2,)):
        raise ValueError(
            f"{name} must be centre frequencies such as [6, 10], or bands such as "
            f"[(4, 8), (8, 12)]. Got shape {values.shape}."
        )
    if len(np.unique(values, axis=0)) < len(values):
        raise ValueError(f"{name} repeats a frequency. List each one once.")
    if values.ndim == 1:
        return Frequencies(
            values, None if width is None else np.full(len(values), width)
        )
    if width is not None:
        raise ValueError(
            f"{name} gives the edges of its bands, so {role}_width has no effect. "
            "Leave it out, or give centre frequencies."
        )
    bands = [parse_band(name, band) for band in values]
    return Frequencies(values.mean(axis=1), np.array([band.width for band in bands]))


def parse_band(name: str, band: Any) -> Band:
    """Read one band, ``(low, high)`` in Hz."""
    edges = _as_hertz(name, band)
    if edges.shape != (2,) or edges[0] >= edges[1]:
        raise ValueError(
            f"A band in {name} must be (low, high) in Hz, such as (4, 8). Got {band!r}."
        )
    return Band(*edges.tolist())


def parse_named_bands(name: str, bands: Any) -> dict[str, Band]:
    """Read a dict of bands, such as ``{"theta": (4, 7)}``."""
    if not isinstance(bands, Mapping) or not bands:
        raise TypeError(
            f"{name} must be a dict of named bands, such as {{'theta': (4, 7)}}. Got "
            f"{bands!r}."
        )
    return {str(key): parse_band(name, band) for key, band in bands.items()}


def _as_hertz(name: str, freqs: Any) -> Real:
    try:
        values = np.atleast_1d(np.array(freqs, dtype=float))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers in Hz, got {freqs!r}.") from None
    if not values.size or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError(f"{name} must hold frequencies above 0 Hz, got {freqs!r}.")
    return values.round(9)  # so that np.arange(1, 10, 0.1) holds 4.3


@dataclass(frozen=True)
class Limits:
    """The frequencies, in Hz, that a recording can show."""

    nyquist: float
    highpass: float
    lowpass: float  # at most Nyquist
    duration: float  # of the longest stretch that can be filtered, in seconds
    window: float  # the part of that stretch which counts

    @classmethod
    def of(
        cls, recording: Recording, tmin: float | None = None, tmax: float | None = None
    ) -> "Limits":
        """Find the limits for the stretches that reach into a window."""
        window, sfreq = recording.window(tmin, tmax), recording.sfreq
        spans = [span for span in recording.spans if span.overlap(window).length]
        if not spans:
            raise ValueError(
                "Everything from tmin to tmax is annotated as BAD. Choose other times."
            )
        return cls(
            nyquist=sfreq / 2,
            highpass=recording.info["highpass"] or 0.0,
            lowpass=min(recording.info["lowpass"] or np.inf, sfreq / 2),
            duration=max(span.length for span in spans) / sfreq,
            window=max(span.overlap(window).length for span in spans) / sfreq,
        )

    @property
    def slowest(self) -> float:
        """The frequency of which a stretch holds two cycles."""
        return 2 / self.duration

    def check_slow(self, freq: float) -> None:
        """Refuse a phase frequency of which no stretch holds two cycles."""
        if freq < self.slowest * (1 - 1e-9):
            raise ValueError(
                f"A phase frequency of {freq:g} Hz needs {2 / freq:.3g} s of unbroken "
                f"data (two cycles), and the longest is {self.duration:.3g} s. Use "
                f"longer segments, or frequencies from {self.slowest:.3g} Hz up."
            )

    def check_fast(self, name: str, freq: float) -> None:
        """Refuse a frequency past Nyquist."""
        if freq > self.nyquist:
            raise ValueError(
                f"{name} reaches {freq:g} Hz, past the Nyquist frequency of "
                f"{self.nyquist:g} Hz. Ask for lower frequencies."
            )

    def warn_if_removed(self, phase_high: float) -> None:
        """Warn of a phase band that ends below the high-pass."""
        if phase_high <= self.highpass:
            warn(
                f"A phase band lies below the high-pass at {self.highpass:g} Hz, so "
                "little of its slow wave is left. Use the unfiltered data."
            )

    def __str__(self) -> str:
        top = "Nyquist" if self.lowpass == self.nyquist else "the low-pass"
        return f"{top} at {self.lowpass:g} Hz"
