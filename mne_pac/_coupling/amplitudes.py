"""The amplitudes of some targets, prepared to meet one phase after another.

Series are laid out as ``(n_windows, n_estimates, n_pairs, n_channels, ...)``.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._parallel import CACHED, in_chunks
from .._typing import Array
from .indices import Factor, Index, cos_sin, length, standardised
from .plan import Plan
from .surrogates import Observed

# Gives some rows of the targets' series, so that they can be freed once they are used.
Load = Callable[[slice], Array]

_DIRECTION = Index(cos_sin, standardised, length)


def n_forms(plan: Plan) -> int:
    """Count the copies of a series that are held at once, at the most.

    Besides those that are prepared, there is the factor. Most indices hold one more
    for the preferred phase.
    """
    plain = plan.index == _DIRECTION or plan.model is not None
    return plan.scheme.n_copies + (1 if plain else 2)


class Amplitudes:
    """Amplitude factors, whose products with a phase factor give an index."""

    def __init__(self, plan: Plan, load: Load) -> None:
        amp, index = load(slice(None)), plan.index
        self._plan, self._shape = plan, amp.shape[3:5]
        samples = amp.reshape(*amp.shape[:5], -1)
        self._flat = samples[..., 0] == 0  # few, so that the others need no search
        self._flat[self._flat] = ~samples[self._flat].any(axis=-1)
        # The angle of a centred vector is not drawn towards the commonest phases.
        direction = _DIRECTION if index.source == "envelope" else index
        factor, self._centred = _factor(index.amp_factor, amp), None
        if direction.amp_factor is not index.amp_factor:
            self._centred = _factor(standardised, amp)
        elif direction.phase_factor is not index.phase_factor:
            self._centred = factor
        del amp, samples
        self._prepared = plan.scheme.prepare(_as_rows(factor))

    def couple(self, phase: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the values of one chunk of draws after another, and the vectors."""
        plan, vectors = self._plan, None
        shape = (*phase.shape[:4], -1, *self._shape)  # seeds, rows, targets and bands
        factor = _as_rows(plan.index.phase_factor(phase))
        for products in plan.scheme.products(factor, self._prepared):
            products = products.reshape(len(products), *shape)
            if vectors is None:
                rows = products[:1]
                if self._centred is not None:
                    rows = _product(cos_sin(phase), self._centred).reshape(1, *shape)
                vectors = rows[..., 0, :, :] + 1j * rows[..., 1, :, :]
            if self._flat.any():
                flat = self._flat[:, :, :, np.newaxis, np.newaxis]
                np.copyto(products, np.nan, where=flat)
            yield products if plan.pooled else plan.index.finish(products), vectors


class Modelled:
    """The same for lagged products, from which a model gives every amplitude band."""

    def __init__(self, plan: Plan, load: Load, parts: list[slice]) -> None:
        """Take the rows in ``parts``, since an hour's fill half a gigabyte."""
        self._plan, self._prepared = plan, []
        for rows in parts:
            factor = plan.index.amp_factor(load(rows))
            self._n_targets = factor.shape[3]
            self._prepared.append(plan.scheme.prepare(_as_rows(factor)))
            del factor

    def couple(self, slow: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the values of one chunk of draws after another, and the vectors."""
        plan, factor = self._plan, _as_rows(self._plan.index.phase_factor(slow))
        assert plan.model is not None
        shape = (*slow.shape[:4], plan.index.n_rows, self._n_targets, -1)
        each = [plan.scheme.products(factor, part) for part in self._prepared]
        for parts in zip(*each, strict=True):
            rows = [own.reshape(len(own), *shape).swapaxes(-3, -2) for own in parts]
            values, vectors = plan.model.finish(np.concatenate(rows, axis=-1))
            yield values[..., np.newaxis, :, :] if plan.pooled else values, vectors[:1]


def _product(phase: Array, amp: Array) -> Array:
    return next(Observed().products(_as_rows(phase), Observed().prepare(_as_rows(amp))))


def _factor(function: Factor, amp: Array) -> Array:
    """Make an amplitude factor, a few channels or bands at a time."""
    factor = in_chunks(function, amp.reshape(-1, *amp.shape[5:]), 4 * CACHED)
    return factor.reshape(*amp.shape[:5], *factor.shape[1:])


def _as_rows(factor: Array) -> Array:
    """Merge the axes of channels and of rows (or amplitude bands)."""
    return factor.reshape(*factor.shape[:3], -1, *factor.shape[-3:])
