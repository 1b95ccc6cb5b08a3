"""Circular correlation along a short first axis, by real matrix products.

For matrices ``x[i]`` and ``y[i]``, ``correlations`` turns ``spectrum(x, 1)`` and
``spectrum(y, -1)`` into the sums of ``x[i] @ y[i + k]`` for every ``k``.

For a hundred points or so and many series, this is faster than an FFT. A spectrum holds
the cosine terms, the sine terms and their sums or differences, so that three real
products do the work of a complex one, which takes four (Gauss's trick).
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from .._typing import Array


def spectrum(values: Array, sign: int, order: Array | None = None) -> Array:
    """Transform the first axis, taken in some order.

    The two sides of a product take opposite signs.
    """
    waves = _waves(n := len(values))
    n_cos, n_sin = n // 2 + 1, (n - 1) // 2
    if order is not None:  # the waves are far fewer to move than the values
        waves = waves[:, order.argsort()]
    terms = np.empty((n + n_sin, values[0].size), np.float32)
    np.matmul(waves, values.reshape(n, -1), out=terms[:n])
    combine = np.add if sign > 0 else np.subtract
    combine(terms[1 : n_sin + 1], terms[n_cos:n], out=terms[n:])
    return terms.reshape(-1, *values.shape[1:])


def correlations(first: Array, others: Iterable[Array], n: int) -> Iterator[Array]:
    """Give the sums at ``n`` lags for each other spectrum, in place of the last."""
    n_cos, n_sin, work = n // 2 + 1, (n - 1) // 2, None
    # Cosines give the part that is even in the lag, and sines the odd part. So half
    # of the lags are enough. The odd part is made backwards, where its mirror goes.
    cos = _waves(n)[:n_cos, :n_cos] * (2 / n)
    cos[:, 2 * np.arange(n_cos) % n == 0] /= 2
    sin = _waves(n)[: n_cos - 1 : -1, 1 : n_sin + 1] * (2 / n)
    for other in others:
        # Fresh memory for each step would cost more than the step itself.
        if work is None:
            shape = (n + n_cos, *first.shape[1:-1], other.shape[-1])
            work = np.empty(shape, np.float32)
        np.matmul(first, other, out=work[: n + n_sin])
        cosines, sines, even = np.split(work.reshape(len(work), -1), [n_cos, n])
        real, imaginary = cosines[1 : n_sin + 1], even[:n_sin]
        imaginary -= real
        imaginary += sines
        real += sines
        odd = np.matmul(sin, imaginary, out=sines)[::-1]
        np.matmul(cos, cosines, out=even)
        cosines[0], cosines[-1] = even[0], even[-1]
        np.subtract(even[1 : n_sin + 1], odd, out=real)
        odd += even[1 : n_sin + 1]
        yield work[:n]


@lru_cache(maxsize=16)
def _waves(n: int) -> Array:
    """Give the cosines of a real Fourier transform, and below them its sines."""
    angles = 2 * np.pi / n * np.outer(np.arange(n // 2 + 1), np.arange(n))
    return np.vstack(
        [np.cos(angles), np.sin(angles[1 : (n + 1) // 2])], dtype=np.float32
    )
