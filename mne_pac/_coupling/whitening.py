"""Fitting each band's whitening to recordings, which may each lack some channels."""

from dataclasses import replace

import numpy as np

from .._analytic.filters import Band, Design
from .._analytic.frames import Whitening
from .._analytic.whitening import band_covariances, whitening_matrices
from .._checks import logger
from .._inputs.recording import Recording
from .._typing import Positions, Real
from .options import Options
from .pipeline import make_plan
from .plan import Grid
from .sides import Reader, Transform


def fit_whitening(
    references: list[Recording], runs: list[Recording], grid: Grid, options: Options
) -> list[Whitening]:
    """Estimate one covariance from the references, and whiten each run by it."""
    if options.bispectral or options.modelled:
        raise ValueError(
            f"whiten works band by band, and method={options.method!r} has no bands. "
            "Leave whiten out, or use another method."
        )
    names = list(dict.fromkeys(name for own in references for name in own.names))

    def place(recording: Recording) -> tuple[Positions, ...]:
        positions = [names.index(name) for name in recording.names]
        return np.ix_(positions, positions)

    each: dict[Band, Real] = {}
    shape = (len(references), len(names), len(names))
    for number, recording in enumerate(references):
        for band, covariance in _covariances(recording, grid, options).items():
            stack = each.setdefault(band, np.full(shape, np.nan))
            stack[number][place(recording)] = covariance
    means = {band: _mean(stack) for band, stack in each.items()}
    logger.info(f"Whitening the channels in each of {len(means)} bands.")
    return [
        whitening_matrices(
            {band: mean[place(run)] for band, mean in means.items()},
            run.info.get_channel_types(),
        )
        for run in runs
    ]


def _covariances(
    recording: Recording, grid: Grid, options: Options
) -> dict[Band, Real]:
    plan = make_plan(
        recording, grid, replace(options, n_surrogates=0, surrogate="auto")
    )
    front_end, designs = plan.front_end, dict[Band, Design]()
    for phases, amps, _ in plan.groups:
        slow, fast = grid.bands(phases, amps)
        designs |= dict.fromkeys(slow, front_end.phase_design)
        designs |= dict.fromkeys(fast, front_end.amp_design)
    highest = max(design(band).support.high for band, design in designs.items())
    transform = Transform(plan.layout.edge, mirror=True, highest=highest)
    channels = np.arange(len(recording.picks))
    spectra, _ = Reader(recording, plan).spectra(channels, [transform], rescale=False)
    return band_covariances(spectra[transform], designs)


def _mean(covariances: Real) -> Real:
    """Average ``(n_recordings, n, n)``, where missing channels are NaN."""
    present = np.isfinite(covariances)
    if present.all():
        return covariances.mean(axis=0)
    # Entries come from different recordings, which must first be made equally loud.
    powers = np.diagonal(covariances, axis1=1, axis2=2)
    common = powers[:, (powers > 0).all(axis=0)]
    gains = np.ones((len(powers), 1, 1))
    if common.size:
        gains[:, 0, 0] = np.median(common / common.mean(axis=0), axis=1)
    return np.nansum(covariances / gains, axis=0) / np.maximum(present.sum(axis=0), 1)
