"""Epochs without their linear trends, and without those of outlying power."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_number, listing, logger
from .._inputs.recording import Recording
from .._inputs.spans import Span
from .._typing import Array, Mask, Positions, Real

_CHUNK = 2**24  # samples read at a time


@dataclass(frozen=True, eq=False)
class CleanEpochs(Recording):
    """A recording that detrends the epochs it keeps, as they are read."""

    kept: Positions  # positions among the source's epochs
    rejected: list[int]

    @classmethod
    def of(
        cls, recording: Recording, channels: Array, reject_iqr: float | None
    ) -> Self:
        """Wrap epochs; with ``reject_iqr``, judge them by power in ``channels``."""
        whole = cls(**vars(recording), kept=np.arange(recording.n_epochs), rejected=[])
        if reject_iqr is None:
            return whole
        check_number("reject_iqr", reject_iqr, above=0)
        if recording.n_epochs < 5:
            raise ValueError(
                "reject_iqr needs at least 5 epochs to find their quartiles. Leave it "
                "out; in continuous data, annotate artefacts as BAD."
            )
        outlying = _beyond_fences(whole._log_power(channels), reject_iqr)
        kept, rejected = np.flatnonzero(~outlying), np.flatnonzero(outlying).tolist()
        logger.info(f"Rejected {len(rejected)} outlying epoch(s) {listing(rejected)}")
        return replace(whole, n_epochs=len(kept), kept=kept, rejected=rejected)

    def read(self, channels: ArrayLike | None = None, span: Span | None = None) -> Real:
        """Copy out the kept epochs, each without the trend of its whole length."""
        data = super().read(channels)[self.kept]
        data -= data[..., :1].copy()  # leaves a flat channel at exactly zero
        ramp = np.linspace(-1, 1, self.n_times)
        data -= (data @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
        return data if span is None else data[..., span.start : span.stop]

    def epoch_labels(self) -> dict[str, Any]:
        """Give the kept epochs' events and metadata."""
        labels = super().epoch_labels()
        if labels["events"] is None or not self.rejected:
            return labels
        events, metadata = labels["events"][self.kept], labels["metadata"]
        ids = labels["event_id"].items()
        return {
            "events": events,
            "event_id": {name: code for name, code in ids if code in events[:, 2]},
            "metadata": None if metadata is None else metadata.iloc[self.kept],
        }

    def _log_power(self, channels: Array) -> Real:
        """Average each epoch's variance over channels, each relative to its median."""
        n_chunks = -(-len(channels) * self.n_epochs * self.n_times // _CHUNK)
        chunks = np.array_split(channels, min(n_chunks, len(channels)))
        power = np.hstack([self.read(chunk).var(axis=-1) for chunk in chunks])
        typical = np.median(power, axis=0)
        relative = power / np.where(typical > 0, typical, np.inf)
        return np.log(relative.mean(axis=1) + 1e-12)


def _beyond_fences(values: Array, factor: float) -> Mask:
    low, high = np.quantile(values, [0.25, 0.75])
    return abs(values - (low + high) / 2) > (0.5 + factor) * (high - low) + 1e-9
