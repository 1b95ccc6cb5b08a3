"""One band pair's components: fitted on some pieces, and tested on others."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import mne
import numpy as np

from ..._analytic.filters import Band
from ..._typing import Array, Positions, Real
from .._spatial import peak_signs
from .held_out import Sums, piece_sums
from .pieces import BandSignals, Piece, excerpt
from .solver import Terms, find_terms, from_triangles, product_sums
from .whitening import Levels, Space, fill_in, mix

_N_SPARE = 12  # further terms to fit, as artefacts take the largest ones
_MOST_STARTS = 80
_SAMPLE = 2**23  # the most values of one recording that set its levels


class Components(NamedTuple):
    """Slow and then fast filters and patterns, ``(2, n_channels, n_components)``."""

    filters: Real
    patterns: Real
    phases: Real  # (n_components,), the preferred ones
    covariances: Real  # (2, n_channels, n_channels), of each band


@dataclass(frozen=True, eq=False)
class Whitened:
    """Several recordings in one band pair, on common whitened directions."""

    bands: tuple[Band, Band]
    levels: list[Levels]  # of each recording
    spaces: list[Space]  # of each band
    whiteners: list[list[Real]]  # of each recording, for each band
    adaptations: list[list[Real]]  # likewise; applied after them, in the fit alone

    @classmethod
    def of(
        cls, runs: Sequence[list[Piece]], bands: tuple[Band, Band], info: mne.Info
    ) -> Self:
        """Estimate the whitening from each recording's pieces, or from an excerpt."""
        levels, places = [], []
        for pieces in runs:
            own = pieces[0].recording.info
            per_second = 2 * own["nchan"] * (1.5 * bands[1].width + bands[0].high)
            sample = [p.signals(*bands) for p in excerpt(pieces, _SAMPLE / per_second)]
            levels.append(Levels.fit(sample, own.get_channel_types()))
            places.append(channel_places(own.ch_names, info.ch_names))
        seconds = [sum(piece.seconds for piece in pieces) for pieces in runs]
        spaces = [
            Space.pool(own_levels, places, seconds, info.get_channel_types())
            for own_levels in zip(*(level.bands for level in levels), strict=True)
        ]
        whiteners, adaptations = [], []
        for level, own, length in zip(levels, places, seconds, strict=True):
            both = list(zip(spaces, level.bands, bands, strict=True))
            whiteners.append([space.whitener(x, own) for space, x, _ in both])
            adaptations.append(
                [space.adaptation(x, own, 2 * b.width * length) for space, x, b in both]
            )
        return cls(bands, levels, spaces, whiteners, adaptations)

    def tensor(self, runs: Sequence[list[Piece]]) -> Array:
        """Average the products of weighted slow waves and fast power over pieces."""
        sums, seconds = np.zeros(1), 0.0
        for number, (pieces, level) in enumerate(zip(runs, self.levels, strict=True)):
            maps = [*map(np.matmul, self.adaptations[number], self.whiteners[number])]
            for piece in pieces:
                signals = piece.signals(*self.bands)
                weights = level.weights(signals)
                z, g = mix(maps[0], signals.slow), mix(maps[1], signals.fast)
                z *= weights
                # Centring over epochs also takes out an evoked response.
                z -= z.mean(axis=1 if piece.pairs_epochs else (1, 2), keepdims=True)
                z, g = z.reshape(len(z), -1), (g * weights).reshape(len(g), -1)
                sums = sums + product_sums(z, g) / signals.sfreq
                seconds += piece.seconds
        return from_triangles(sums / seconds, len(self.spaces[1].spreads))

    def candidates(self, runs: Sequence[list[Piece]], n_components: int) -> Terms:
        """Fit more terms than are wanted, with a positive peak in each pattern."""
        sensors = self.spaces[1].axes
        starts = sensors[np.argsort(-np.sum(sensors**2, axis=1))[:_MOST_STARTS]]
        count = min(n_components + _N_SPARE, sensors.shape[1])
        terms, common = find_terms(self.tensor(runs), starts.T, count), []
        for band, space in enumerate(self.spaces):
            # Undo the adaptations, so that one filter serves and is tested everywhere.
            usual = np.mean([own[band] for own in self.adaptations], axis=0)
            directions = np.linalg.solve(usual, terms[band])
            signs = peak_signs(space.axes * space.spreads @ directions)
            lengths = np.linalg.norm(directions, axis=0)
            common.append((directions * signs / lengths, signs))
        (slow, slow_signs), (fast, _) = common
        return Terms(slow, fast, terms.weights * slow_signs)

    def strengths(self, runs: Sequence[list[Piece]], terms: Terms) -> Real:
        """Measure the terms' coupling by ranks, which loud moments cannot inflate."""
        sums = self.test(runs, terms, 0, 0)
        return sums.draws[0] / sums.time.sum(axis=1)

    def components(self, terms: Terms) -> Components:
        """Give filters of unit variance, and patterns in the data's units."""
        filters, patterns, covariances = [], [], []
        for space, directions in zip(self.spaces, terms[:2], strict=True):
            weights = space.axes / space.spreads @ directions
            sizes = np.sqrt(np.sum(weights * (space.covariance @ weights), axis=0))
            scales = space.scales[:, np.newaxis]
            filters.append(weights / sizes / scales)
            patterns.append(space.axes * space.spreads @ directions * sizes * scales)
            covariances.append(space.covariance * scales * scales.T)
        phases = np.angle(terms.weights).astype(float)
        return Components(
            np.array(filters), np.array(patterns), phases, np.array(covariances)
        )

    def test(
        self, runs: Sequence[list[Piece]], terms: Terms, n_surrogates: int, seed: int
    ) -> Sums:
        """Sum the terms' coupling, and that of surrogates, over held-out pieces."""
        rng, phases = np.random.default_rng(seed), np.angle(terms.weights)
        total = Sums(*np.zeros((3, 1)))
        for pieces, maps in zip(runs, self.whiteners, strict=True):
            slow_filters, fast_filters = terms.slow.T @ maps[0], terms.fast.T @ maps[1]
            for piece in pieces:
                z, g, sfreq = piece.signals(*self.bands)
                signals = BandSignals(mix(slow_filters, z), mix(fast_filters, g), sfreq)
                sums = piece_sums(
                    signals, phases, piece.pairs_epochs, n_surrogates, rng
                )
                total = Sums(*map(np.add, total, sums))
        return total


def channel_places(names: Sequence[str], among: Sequence[str]) -> Positions:
    """Find channels in a longer list."""
    place = {name: index for index, name in enumerate(among)}
    return np.array([place[name] for name in names])


def filters_for(own: Positions, filters: Real, covariance: Real) -> Real:
    """Adapt filters to a recording that has only the channels at ``own``."""
    scales = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), 1))
    filling = fill_in(covariance / np.outer(scales, scales), own)
    return (scales[:, np.newaxis] * filling / scales[own]).T @ filters
