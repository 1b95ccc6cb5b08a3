"""Pairs of coupled sources: their patterns, filters, strengths and tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from ..._checks import check_count
from ..._figures.style import AxesLike, Figure, finish
from ..._inference.null import ALPHA, NullTest
from ..._inputs.names import match_names
from ..._inputs.recording import as_recording
from ..._inputs.runs import spelled_as
from ..._results.tested import TestedCoupling
from ..._typing import Positions, Real
from ..._waveform.verdict import verdict_columns
from .courses import as_sources, unmixing
from .figures import plot_sources
from .inputs import check_most_channels

if TYPE_CHECKING:
    from mne_connectivity import SpectralConnectivity

Selection = int | Sequence[int] | None

_MOST_DRAWN = 8


@dataclass(eq=False, repr=False)
class CoupledSourcesResult(TestedCoupling):
    """The components from :func:`~mne_pac.decomposition.coupled_sources`.

    A component is a slow source and a fast source. The fit always returns some, also
    in noise, so interpret only those that are significant and not suspect.

    Attributes
    ----------
    phase_patterns, amp_patterns : array, shape (n_channels, n_components)
        The topographies of the slow and of the fast sources, in the data's units: what
        one standard deviation of the source gives at each channel. Their largest entry
        is positive, and :func:`mne.fit_dipole` can localise them.
    phase_filters, amp_filters : array, shape (n_channels, n_components)
        The weights that extract each source, with a variance of about 1 in its band.
    band_pair : list of str
        The pair of bands of each component.
    strength : array, shape (n_components,)
        The coupling in the held-out data: ndPAC of the amplitude's ranks, in the
        direction of the preferred phase. Without coupling it scatters around 0, and so
        it can be negative.
    preferred_phase : array, shape (n_components,)
        The fitted phase of the highest amplitude, in radians. 0 is the slow wave's
        peak at the channel where its pattern is largest.
    amplitude_by_phase : array, shape (n_components, 18)
        The held-out amplitude over its mean, in phase bins from −π to π.
    reasons : list of str
        Why each component is suspect; empty if it is not.
    freqs : array, shape (n_freqs,)
        The frequencies of ``spectra``, in Hz.
    spectra : array, shape (2, n_components, n_freqs)
        The power per Hz of the slow and of the fast time courses.
    bands : dict
        The phase band and the amplitude band of each band pair, in Hz.
    covariances : array, shape (n_band_pairs, 2, n_channels, n_channels)
        Each band's covariance, from which :meth:`apply` predicts missing channels.
    info : mne.Info
        The channels that were good in any of the recordings.
    settings : dict
        What was used, with ``"seconds_fitted"`` and ``"seconds_tested"``.
    null : object | None
        What is kept of the surrogate test.
    """

    phase_patterns: Real
    amp_patterns: Real
    phase_filters: Real
    amp_filters: Real
    band_pair: list[str]
    strength: Real
    preferred_phase: Real
    amplitude_by_phase: Real
    reasons: list[str]
    freqs: Real
    spectra: Real
    bands: dict[str, Any]
    covariances: Real
    info: mne.Info
    settings: dict[str, Any]
    null: NullTest | None

    _adjacency = None  # type: ignore[assignment]  # components form no clusters

    def to_data_frame(self, correction: str | None = "maxstat") -> pd.DataFrame:
        """List the components, in the order of the patterns' columns.

        Parameters
        ----------
        correction : str | None
            The correction over all components, as in :meth:`corrected_pvalues`.

        Returns
        -------
        table : pandas.DataFrame
            ``component``, ``band_pair``, ``strength``, ``preferred_phase``,
            ``pattern_correlation``, ``pvalue``, ``pvalue_corrected``, ``suspect`` and
            ``reason``. ``pattern_correlation`` is the absolute correlation of the two
            patterns: near 1, a single source holds both rhythms.
        """
        slow, fast = (p - p.mean(axis=0) for p in self._scaled_patterns())
        lengths = np.linalg.norm(slow, axis=0) * np.linalg.norm(fast, axis=0)
        tested = self.null is not None
        return pd.DataFrame(
            {
                "component": np.arange(len(self.strength)),
                "band_pair": self.band_pair,
                "strength": self.strength,
                "preferred_phase": self.preferred_phase,
                "pattern_correlation": np.abs(np.sum(slow * fast, axis=0)) / lengths,
                "pvalue": self.pvalues if tested else np.nan,
                "pvalue_corrected": self.corrected_pvalues(correction)
                if tested
                else np.nan,
                **verdict_columns(self.reasons, len(self.strength)),
            }
        )

    def apply(
        self, inst: mne.io.BaseRaw | mne.BaseEpochs | Real
    ) -> mne.io.RawArray | mne.EpochsArray:
        """Extract the components' time courses from a recording.

        Parameters
        ----------
        inst : Raw | Epochs | array
            Data with the fitted channels and reference. Channels that are bad or
            missing are predicted from the others. An array must have the fitted
            channels, in their order, and the fitted sampling rate.

        Returns
        -------
        sources : Raw | Epochs
            Unfiltered ``"misc"`` channels, named ``"phase 0"``, ``"phase 1"`` and so
            on, then ``"amp 0"`` and so on. Annotations and events are kept.

        Notes
        -----
        The filters were chosen to show coupling in the data that they were fitted on,
        so a test or a contrast of these time courses is valid only on other data.
        """
        names = self.info.ch_names
        if isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
            good = [name for name in inst.ch_names if name not in inst.info["bads"]]
            scalp = "eeg" in self.info.get_channel_types()
            present = match_names(names, good, scalp=scalp)
            check_most_channels(list(present), names, "The recording")
            recording = spelled_as(as_recording(inst, picks=[*present.values()]), names)
            own = recording.names
        else:
            own, recording = names, as_recording(inst, sfreq=self.info["sfreq"])
            if len(recording.picks) != len(names):
                raise ValueError(
                    f"The array has {len(recording.picks)} channels, and the filters "
                    f"have {len(names)}. Pass the fitted channels, in their order."
                )
        filters = np.array([self.phase_filters, self.amp_filters])
        rows = np.empty((2, len(self.strength), len(own)))
        for name, covariances in zip(self.bands, self.covariances, strict=True):
            chosen = np.array(self.band_pair) == name
            rows[:, chosen] = unmixing(filters[..., chosen], covariances, own, names)
        return as_sources(recording, np.concatenate(rows))

    def to_connectivity(self, components: Selection = None) -> "SpectralConnectivity":
        """Spread the components' coupling over the channels, as a directed network.

        Parameters
        ----------
        components : int | list of int | None
            The components. None is those that are significant and not suspect.

        Returns
        -------
        con : mne_connectivity.SpectralConnectivity
            ``get_data("dense")`` is ``(phase channel, amplitude channel, band pair)``.
            Each component adds its strength times the outer product of its two
            patterns' magnitudes, each relative to its peak. The frequencies are the
            centres of the phase bands.
        """
        from mne_connectivity import SpectralConnectivity  # slow to import

        if components is None:
            chosen = np.flatnonzero(self.significant() & (np.array(self.reasons) == ""))
        else:
            chosen = self._check(components)
        slow, fast = (abs(p) / abs(p).max(axis=0) for p in self._scaled_patterns())
        dense = np.zeros((len(slow), len(slow), len(self.bands)))
        for n in chosen:
            column = list(self.bands).index(self.band_pair[n])
            dense[..., column] += self.strength[n] * np.outer(slow[:, n], fast[:, n])
        phase_freqs, amp_freqs = np.mean(list(self.bands.values()), axis=-1).T
        return SpectralConnectivity(
            dense.reshape(-1, len(self.bands)),
            freqs=phase_freqs,
            n_nodes=len(dense),
            names=list(self.info["ch_names"]),
            method="coupled_sources",
            amp_freqs=amp_freqs,
            band_pairs=list(self.bands),
        )

    def plot(
        self,
        components: Selection = None,
        *,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw each component's two patterns, its spectra and its amplitude by phase.

        Parameters
        ----------
        components : int | list of int | None
            The components, a row for each. None is up to eight significant ones, with
            the suspect ones last, or else the strongest one.
        ch_type : str | None
            The channel type to map. None is the first that has positions. Without
            positions, the patterns are drawn as bars.
        axes : list of matplotlib.axes.Axes | None
            Four for each component.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        table, heading = self.to_data_frame(), ""
        if components is None:
            passed = table[table["pvalue_corrected"] <= ALPHA]
            order = passed.sort_values(["suspect", "strength"], ascending=[True, False])
            components = list(order.index[:_MOST_DRAWN]) or [
                int(self.strength.argmax())
            ]
            heading = f"{len(passed) or 'None'} of {len(table)} components significant"
            heading += f"; {len(components)} shown" * (len(passed) != len(components))
        chosen = self._check(components)
        figure = plot_sources(
            table.iloc[chosen],
            np.array([self.phase_patterns.T, self.amp_patterns.T])[:, chosen],
            self.spectra[:, chosen],
            self.amplitude_by_phase[chosen],
            freqs=self.freqs,
            bands=self.bands,
            info=self.info,
            ch_type=ch_type,
            heading=heading * (self.null is not None),
            axes=axes,
        )
        return finish(figure, show)

    def _check(self, components: Any) -> Positions:
        chosen = [check_count("A component", n) for n in np.ravel(components).tolist()]
        if not chosen or max(chosen) >= len(self.strength):
            raise ValueError(
                f"components must be numbers from 0 to {len(self.strength) - 1}, got "
                f"{components!r}."
            )
        return np.array(chosen)

    def _scaled_patterns(self) -> list[Real]:
        """Put the channel types on one scale."""
        kinds = np.array(self.info.get_channel_types())
        power = np.diag(self.covariances[0, 1])
        scales = np.sqrt([[power[kinds == kind].mean() or 1] for kind in kinds])
        return [self.phase_patterns / scales, self.amp_patterns / scales]

    def _values(self) -> Real:
        return self.strength

    def _summary(self) -> dict[str, str]:
        settings, significant = self.settings, "not tested"
        if self.null is not None:
            passed = self.corrected_pvalues() <= ALPHA
            n_suspect = np.count_nonzero(np.array(self.reasons)[passed] != "")
            significant = f"{passed.sum()}, of which {n_suspect} suspect"
        return {
            "band pairs": ", ".join(self.bands),
            "components": f"{len(self.strength)}, of {self.info['nchan']} channels",
            "significant": significant,
            "data": f"{settings['seconds_fitted']:.4g} s fitted, "
            f"{settings['seconds_tested']:.4g} s tested",
        }
