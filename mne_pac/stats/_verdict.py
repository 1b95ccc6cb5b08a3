"""Which cells of a contrast may be due to an artefact, or to a difference in power."""

import numpy as np

from .._inference.designs import Design, Paired
from .._inputs.merging import Group
from .._typing import Mask, Real
from .._waveform.verdict import find_signs, fisher

# Power must differ at p < 0.05 in the direction of the effect, or else at p < 0.01.
_ALONG, _AGAINST = 1.96, 2.58
# A source that gains a fraction x in power adds at most 0.7 x to ndPAC. Much smaller
# changes of power cannot explain an effect, however significant they are.
_LEAST_POWER_CHANGE = 0.3
_COUPLED = 0.001


def judge_cells(
    group: Group, design: Design, tested: Mask, significant: Mask
) -> dict[str, Mask] | None:
    """Mark the cells that show each sign; ``design`` holds the ``tested`` ones."""
    if not group.has_evidence:
        return None
    between = ~np.eye(len(tested), dtype=bool)[..., np.newaxis]
    signs = find_signs(group.evidence, between)
    coupling = group.evidence("coupling")
    # Where there is no coupling, it means nothing to ask where it comes from.
    with np.errstate(divide="ignore", invalid="ignore"):
        coupled = fisher(coupling / group.evidence("noise")) < _COUPLED
    signs = {name: own & (coupled | significant) for name, own in signs.items()}

    change, _ = _test_alike(design, np.sqrt(coupling)[:, tested])
    versions = ["", "_whitened"] if group.subjects[0].settings["whiten"] else [""]
    effect = np.zeros(tested.shape)
    effect[tested] = change
    for axis, end in enumerate(("phase_power", "amp_power")):
        signs[end] = np.zeros(tested.shape, bool)
        for version in versions:
            power, score = _test_alike(design, group.evidence(end + version)[:, tested])
            clear = abs(score) > np.where(power * change > 0, _ALONG, _AGAINST)
            large = abs(power) > _LEAST_POWER_CHANGE * abs(change)
            signs[end][tested] |= clear & large
        signs[end] |= _follows_strongest(signs[end], effect * significant, axis)
    return signs


def _follows_strongest(marked: Mask, effect: Real, axis: int) -> Mask:
    """Extend the mark of the largest effect to the like effects along a channel axis.

    At the fringe of a source's field, its change of power is lost in the background.
    """
    strongest = np.abs(effect).argmax(axis, keepdims=True)
    return np.take_along_axis(marked * effect, strongest, axis) * effect > 0


def _test_alike(design: Design, values: Real) -> tuple[Real, Real]:
    """Put other values through a design: their unscaled effect, and its z-score."""
    values, labels = np.where(np.isfinite(values), values, np.nan), design.labels
    if isinstance(design, Paired):
        values = values[: len(labels)] - values[len(labels) :]
    values[design.present == 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        alike = type(design)(values, labels)
        if not isinstance(design, Paired):
            values = values - np.nansum(values, axis=0) / alike.counts
        return labels @ np.nan_to_num(values), alike.scores(labels)
