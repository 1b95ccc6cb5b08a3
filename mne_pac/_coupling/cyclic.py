"""Circular correlation along a short first axis, by real matrix products.

For matrices ``x[i]`` and ``y[i]``, ``correlations`` turns ``spectrum(x, 1)`` and
``spectrum(y, -1)`` into the sums of ``x[i] @ y[i + k]`` for every ``k``.
For a few hundred points and many series, this is faster than an FFT. A spectrum holds
the cosine terms, the sine terms and their sums or differences, so that three real
products do the work of a complex one, which takes four (Gauss's trick).
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from .._typing import Array


def spectrum(values: Array, sign: int) -> Array:
    """Transform the first axis. The two sides of a product take opposite signs."""
    cos, sin, _ = _matrices(n := len(values))
    n_cos, n_sin = len(cos), len(sin)
    # Cosines see only the even part of a series, and sines only the odd part.
    up, down = values[1 : n_sin + 1], values[: n - n_sin - 1 : -1]
    folded: Array = np.empty(values.shape, np.float32)
    folded[0], folded[n // 2] = values[0], values[n // 2]
    np.add(up, down, out=folded[1 : n_sin + 1])
    np.subtract(up, down, out=folded[n_cos:])
    folded = folded.reshape(n, -1)
    terms = np.empty((n + n_sin, folded.shape[1]), np.float32)
    np.matmul(cos, folded[:n_cos], out=terms[:n_cos])
    np.matmul(sin, folded[n_cos:], out=terms[n_cos:n])
    combine = np.add if sign > 0 else np.subtract
    combine(terms[1 : n_sin + 1], terms[n_cos:n], out=terms[n:])
    return terms.reshape(-1, *values.shape[1:])


def correlations(first: Array, others: Iterable[Array], n: int) -> Iterator[Array]:
    """Give the sums at ``n`` lags for each other spectrum, in place of the last."""
    cos, sin, weights = _matrices(n)
    n_cos, n_sin, work = len(cos), len(sin), None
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
        # The lags after the middle mirror those before it, with the odd part's sign.
        odd = np.matmul(sin[::-1] * (2 / n), imaginary, out=sines)[::-1]
        np.matmul(cos * weights, cosines, out=even)
        cosines[0], cosines[-1] = even[0], even[-1]
        np.subtract(even[1 : n_sin + 1], odd, out=real)
        odd += even[1 : n_sin + 1]
        yield work[:n]


@lru_cache(maxsize=16)
def _matrices(n: int) -> tuple[Array, Array, Array]:
    """Give the cosines and sines of half a cycle, and the inverse's weights."""
    steps = np.arange(n // 2 + 1)
    angles, inner = 2 * np.pi / n * np.outer(steps, steps), slice(1, (n + 1) // 2)
    weights = np.where(2 * steps % n, 2 / n, 1 / n)
    cos, sin = np.cos(angles), np.sin(angles[inner, inner])
    return cos.astype(np.float32), sin.astype(np.float32), weights.astype(np.float32)
