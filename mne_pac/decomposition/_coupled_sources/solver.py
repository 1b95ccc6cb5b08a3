"""The tensor of slow waves times fast power, and its terms.

With whitened slow signals z and fast signals g, ``T[i, j, k]`` is the mean of
``z_i Re(g_j g_k*)``. A coupled pair of sources adds ``c a ⊗ b ⊗ b`` to it, with real
unit vectors a and b and a complex c. Tensors are stored as real arrays
``(2, n_slow, n_fast, n_fast)``: the real part, then the imaginary part.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array, Complex, Real

_BLOCK = 512  # samples whose products stay in the processor's cache
_N_LEADING = 16
_FIRST_ROUNDS, _ROUGH_ROUNDS, _FINE_ROUNDS = 5, 3, 15
_N_FINALISTS = 4
_ALIKE = 0.7  # the cosine of two directions


class Terms(NamedTuple):
    """Terms ``c a ⊗ b ⊗ b``, a column each."""

    slow: Array  # a, (n_slow, n_terms)
    fast: Array  # b, (n_fast, n_terms)
    weights: Complex  # c, (n_terms,)

    def take(self, index: Array | slice) -> "Terms":
        """Keep some terms."""
        return Terms(*(part[..., index] for part in self))


def product_sums(slow: Array, fast: Array) -> Real:
    """Sum the tensor's upper triangles over ``(n_channels, n_times)`` of complex64."""
    n_fast = len(fast)
    sums = np.zeros((n_fast * (n_fast + 1) // 2, 2 * len(slow)))
    for start in range(0, slow.shape[1], _BLOCK):
        z, g = slow[:, start : start + _BLOCK], fast[:, start : start + _BLOCK]
        parts = np.stack([g.real, g.imag], axis=1)
        products, row = np.empty((len(sums), g.shape[1]), np.float32), 0
        for j in range(n_fast):
            rows = products[row : (row := row + n_fast - j)]
            np.einsum("pt,kpt->kt", parts[j], parts[j:], out=rows)
        sums += products @ np.vstack([z.real, z.imag]).T
    return sums.T.reshape(2, len(slow), -1)


def from_triangles(triangles: Real, n_fast: int) -> Array:
    """Fill in the symmetric tensor."""
    tensor = np.empty((*triangles.shape[:2], n_fast, n_fast), np.float32)
    rows, columns = np.triu_indices(n_fast)
    tensor[..., rows, columns] = tensor[..., columns, rows] = triangles
    return tensor


def find_terms(tensor: Array, sensors: Real, n_terms: int) -> Terms:
    """Find the largest term, subtract it, and repeat.

    ``sensors``, ``(n_fast, n_starts)``, are fast directions from which to start.
    """
    rest, terms = tensor.copy(), []
    unfolded = tensor.reshape(-1, tensor.shape[-1])
    leading = np.linalg.eigh(unfolded.T @ unfolded)[1][:, -_N_LEADING:]
    starts = _unit(np.hstack([leading, sensors])).astype(np.float32)
    reached = _climb(rest, starts, _FIRST_ROUNDS).fast
    for _ in range(n_terms):
        rough = _climb(rest, reached, _ROUGH_ROUNDS)
        finalists = np.argsort(-np.abs(rough.weights))[:_N_FINALISTS]
        fine = _climb(rest, rough.fast[:, finalists], _FINE_ROUNDS)
        terms.append(fine.take(np.argsort(-np.abs(fine.weights))[:1]))
        rest -= _share(rest, terms[-1])
        # Searches that led to this term begin again, and the others carry on.
        spent = np.abs(terms[-1].fast.T @ rough.fast) > _ALIKE
        reached = np.where(spent, starts, rough.fast)
    return Terms(*(np.concatenate(part, axis=-1) for part in zip(*terms, strict=True)))


def _climb(tensor: Array, fast: Array, n_rounds: int) -> Terms:
    """Alternate between the best a for b and a step in b, from many starts at once."""
    n_fast = len(fast)
    rows, b = tensor.reshape(-1, n_fast), fast.T
    for step in range(n_rounds + 1):
        partial = (b @ rows.T).reshape(len(b), -1, n_fast)  # T(·, ·, b)
        parts = (partial @ b[..., np.newaxis]).reshape(len(b), 2, -1)
        v = parts[:, 0] + 1j * parts[:, 1]
        turn = np.exp(0.5j * np.angle(np.sum(v * v, axis=1, keepdims=True)))
        a = _unit((v * turn.conj()).real.T).T
        c = np.sum(a * v, axis=1)
        if step < n_rounds:
            turned = np.hstack([a * turn.real, a * turn.imag])
            # Keeping half of the old direction stops b from oscillating.
            pull = (turned[:, np.newaxis] @ partial)[:, 0]
            b = _unit((pull + np.abs(c)[:, np.newaxis] / 2 * b).T).T
    return Terms(a.T, b.T, c)


def _share(tensor: Array, term: Terms) -> Array:
    """Give all that the term's fast source adds, with its own slow wave or any other.

    Otherwise a loud muscle would come up again and again, with other slow waves.
    """
    square = term.fast * term.fast.T
    return np.multiply.outer(np.tensordot(tensor, square), square)


def _unit(columns: Array) -> Array:
    return columns / np.linalg.norm(columns, axis=0).clip(1e-30)
