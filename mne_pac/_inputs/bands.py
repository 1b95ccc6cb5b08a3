"""Frequencies and bands as users give them, and the limits that the data set."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._analytic.filters import Band
from .._checks import warn
from .._typing import Real
from .recording import Recording
from .spectra import USELESS_LOWPASS

Bands = Mapping[str, tuple[float, float]] | Sequence[tuple[float, float]]


class Frequencies(NamedTuple):
    """Centre frequencies in Hz, with their bands' widths if those were given."""

    centres: Real
    widths: Real | None = None
    from_edges: bool = False


def parse_frequencies(
    role: str, freqs: Any, width: float | None, limits: "Limits | None" = None
) -> Frequencies:
    """Read ``phase_freqs`` or ``amp_freqs``: centres, or the edges of bands."""
    name = f"{role}_freqs"
    if isinstance(freqs, Mapping):
        freqs = list(parse_bands(name, freqs).values())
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
    hint = _as_tensorpac_range(name, values)
    if len(np.unique(values, axis=0)) < len(values):
        raise ValueError(f"{name} repeats a frequency. {hint or 'List each one once.'}")
    if hint:
        warn(f"{name}={freqs} is taken for four frequencies. {hint}")
    if limits:
        limits.check_fast(name, values.max())
    if values.ndim == 1:
        return Frequencies(
            values, None if width is None else np.full(len(values), width)
        )
    if width is not None:
        raise ValueError(
            f"{name} gives the edges of its bands, so {role}_width has no effect. "
            "Leave it out, or give centre frequencies."
        )
    widths = np.array([parse_band(name, band).width for band in values])
    return Frequencies(values.mean(axis=1), widths, from_edges=True)


def _as_tensorpac_range(name: str, values: Real) -> str:
    """Show the right spelling, if the values look like (start, stop, width, step)."""
    if values.shape != (4,) or not values[1] > max(values[0], *(2 * values[2:])):
        return ""
    start, stop, width, step = values
    return (
        "For tensorpac's (start, stop, width, step), write "
        f"{name}=np.arange({start:g}, {stop:g}, {step:g}), "
        f"{name.replace('freqs', 'width')}={width:g}."
    )


def parse_band(name: str, band: Any) -> Band:
    """Read one band, ``(low, high)`` in Hz."""
    edges = _as_hertz(name, band)
    if edges.shape != (2,) or edges[0] >= edges[1]:
        raise ValueError(
            f"A band in {name} must be (low, high) in Hz, such as (4, 8). Got {band!r}."
        )
    return Band(*edges.tolist())


def parse_bands(name: str, bands: Any) -> dict[str, Band]:
    """Read a dict of named bands, or a list of edges, which are named as "4-8Hz"."""
    if isinstance(bands, Mapping) and bands:
        return {str(key): parse_band(name, band) for key, band in bands.items()}
    listed = list(bands) if np.iterable(bands) else []
    if not listed or not np.ndim(listed[0]):
        raise ValueError(
            f"{name} must be a dict or a list of bands, such as {{'theta': (4, 8)}} or "
            f"[(4, 8)]. Got {bands!r}."
        )
    edges = [parse_band(name, band) for band in listed]
    return {f"{band.low:g}-{band.high:g}Hz": band for band in edges}


def _as_hertz(name: str, freqs: Any) -> Real:
    try:
        values = np.atleast_1d(np.array(freqs, dtype=float))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers in Hz, got {freqs!r}.") from None
    if not values.size or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError(f"{name} must hold frequencies above 0 Hz, got {freqs!r}.")
    return values.round(9)  # so that np.arange(1, 10, 0.1) holds 4.3


def check_widths(role: str, centres: Real, widths: Real) -> None:
    """Refuse widths with which a band would reach down to 0 Hz."""
    if (widths >= 2 * centres).any():
        raise ValueError(
            f"A band reaches down to 0 Hz. At {centres.min():g} Hz, {role}_width must "
            f"be under {2 * centres.min():g} Hz."
        )


def check_cycles(freq: float, n_cycles: int, seconds: float, period: str) -> None:
    """Refuse a period that holds fewer than one, two or three cycles of a frequency."""
    if freq * seconds < n_cycles * (1 - 1e-9):
        cycles = ("one cycle", "two cycles", "three cycles")[n_cycles - 1]
        raise ValueError(
            f"A frequency of {freq:g} Hz needs {n_cycles / freq:.3g} s in {period} "
            f"({cycles}), which lasts {seconds:.3g} s. Make it longer, or use "
            f"frequencies from {n_cycles / seconds:.3g} Hz up."
        )


def warn_if_narrow(amp_width: float, phase_freq: float) -> None:
    """Warn of an amplitude band whose envelope cannot follow the slow wave."""
    if amp_width < 2 * phase_freq - 1e-9:
        warn(
            f"The amplitude band cuts off the sidebands of a {phase_freq:g} Hz "
            f"modulation, which hides coupling. Make it at least {2 * phase_freq:g} Hz "
            "wide."
        )


@dataclass(frozen=True)
class Limits:
    """The frequencies, in Hz, that a recording can show."""

    nyquist: float
    highpass: float
    lowpass: float  # at most Nyquist
    duration: float  # of the longest stretch that can be filtered, in seconds
    window: float  # the part of that stretch which counts
    ceiling: float = 0.0  # above the low-pass, if that does not hold for all channels

    @classmethod
    def of(
        cls, recording: Recording, tmin: float | None = None, tmax: float | None = None
    ) -> "Limits":
        """Find the limits for the stretches that reach into a window."""
        window, sfreq = recording.window(tmin, tmax), recording.sfreq
        spans = [span for span in recording.spans if recording.counted(window, span)]
        if not spans:
            raise ValueError(
                "Everything from tmin to tmax is annotated as BAD"
                f"{', or lies outside during' if recording.during else ''}. Choose "
                "other times."
            )
        lowpass = ceiling = min(recording.info["lowpass"] or np.inf, sfreq / 2)
        if (own := recording.lowpasses) is not None:
            ceiling = max(ceiling, own.max())
            if not own.min() <= lowpass <= own.max() or lowpass <= USELESS_LOWPASS:
                lowpass = own.max()
        return cls(
            nyquist=sfreq / 2,
            highpass=recording.info["highpass"] or 0.0,
            lowpass=float(lowpass),
            duration=max(span.length for span in spans) / sfreq,
            window=max(span.length for span in recording.counted(window)) / sfreq,
            ceiling=float(ceiling),
        )

    def reaching(self, freq: float) -> "Limits":
        """Lift the low-pass for a frequency that was asked for, if any channel may."""
        lifted = freq > self.lowpass and self.ceiling > self.lowpass
        return replace(self, lowpass=self.ceiling) if lifted else self

    @property
    def remedy(self) -> str:
        """A sentence to end an error with, in case the header's low-pass is wrong."""
        if self.lowpass == self.nyquist:
            return ""
        return (
            " If the low-pass was applied to other channels only, leave those out when "
            "you read the file, or pass get_data(picks) with sfreq."
        )

    @property
    def slowest(self) -> float:
        """The frequency of which a stretch holds two cycles."""
        return 2 / self.duration

    def check_slow(self, freq: float) -> None:
        """Refuse a phase frequency of which no stretch holds two cycles."""
        check_cycles(freq, 2, self.duration, "the longest stretch of unbroken data")

    def check_fast(self, name: str, freq: float) -> None:
        """Refuse a frequency past Nyquist."""
        if freq > self.nyquist:
            raise ValueError(
                f"{name} reaches {freq:g} Hz, past the Nyquist frequency of "
                f"{self.nyquist:g} Hz. Ask for lower frequencies."
            )

    def check_passed(self, name: str, bands: Iterable[Band]) -> None:
        """Refuse bands that the recording's own filters have removed."""
        for low, high in bands:
            if not self.highpass < high <= self.reaching(high).lowpass:
                cause = f"past {self}" if high > self.lowpass else "below the high-pass"
                raise ValueError(
                    f"{name} has a band from {low:g} to {high:g} Hz, {cause}: the data "
                    f"hold only {self.highpass:g} to {self.lowpass:g} Hz. Choose bands "
                    f"within that range, or use less filtered data.{self.remedy}"
                )

    def check_pair(self, slow: Band, fast: Band) -> None:
        """Refuse an amplitude band that starts in the phase band or past the data."""
        if not slow.high <= fast.low < self.reaching(fast.high).lowpass:
            raise ValueError(
                f"amp_band must start above the phase band: its {fast.low:g} Hz must "
                f"lie between {slow.high:g} Hz and {self}."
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
