"""Circular correlation along a short first axis, by real matrix products.

``correlation(spectrum(x, 1) * spectrum(y, -1))[k]`` is the sum of ``x[i] * y[i + k]``.
For a few hundred points and many series, this is faster than an FFT. A spectrum holds
the cosine terms, the sine terms and their sums or differences, so that three real
products do the work of a complex one, which takes four (Gauss's trick).
"""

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


def correlation(products: Array, n: int) -> Array:
    """Turn the products of two spectra into the sums at ``n`` lags, in their place."""
    cos, sin, weights = _matrices(n)
    n_cos, n_sin = len(cos), len(sin)
    terms = products.reshape(len(products), -1)
    up, down = terms[1 : n_sin + 1], terms[n - 1 : n_cos - 1 : -1]
    sines, imaginary = terms[n_cos:n], terms[n:]
    imaginary -= up
    imaginary += sines
    up += sines
    even, odd = (cos * weights) @ terms[:n_cos], (sin * (2 / n)) @ imaginary
    terms[0], terms[n // 2] = even[0], even[-1]
    np.subtract(even[1 : n_sin + 1], odd, out=up)
    np.add(even[1 : n_sin + 1], odd, out=down)
    return terms[:n].reshape(n, *products.shape[1:])


@lru_cache(maxsize=16)
def _matrices(n: int) -> tuple[Array, Array, Array]:
    """Give the cosines and sines of half a cycle, and the inverse's weights."""
    steps = np.arange(n // 2 + 1)
    angles, inner = 2 * np.pi / n * np.outer(steps, steps), slice(1, (n + 1) // 2)
    weights = np.where(2 * steps % n, 2 / n, 1 / n)
    cos, sin = np.cos(angles), np.sin(angles[inner, inner])
    return cos.astype(np.float32), sin.astype(np.float32), weights.astype(np.float32)
