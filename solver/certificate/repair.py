"""Looks for a cleaner ray beside a noisy one. Nothing here is trusted: each guess is judged.

A guess is a Gauss–Newton step toward My = 0. It changes each entry in proportion to its size. A
semidefinite block Z changes by UZ + ZU instead, and a second-order one likewise by its Jordan
product. That follows the boundary of the cone, where all the exact rays may lie.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lstsq

from .membership import Batch
from .products import dot, norm

# Each search drops the entries and eigenvalues below one of these shares of the largest.
_SHARES = (0.0, 1e-4, 1e-2, 0.3)
# It goes on while the residual halves. At a double root it falls to a quarter, and no faster.
_FEWEST_GUESSES, _MOST_GUESSES = 3, 20
_MOST_STEPS = 150
_MOST_DENSE = 100_000  # entries of a matrix that is factored
_LARGEST_BLOCK = 500  # rows of a cone whose boundary is followed
_RANK = 1e-13  # smaller singular values, beside the largest, are rounding


def cleaner_rays(
    M: sp.csr_array,
    cost: np.ndarray,
    ray: np.ndarray,
    batches: Sequence[Batch],
    misfits: Callable[[np.ndarray], np.ndarray],
) -> Iterator[np.ndarray]:
    """Guesses at a y with My = 0 and the same cost. The `batches` give its curved cones.

    An entry that has to lose most of its size was noise. It becomes zero, and so do the `misfits`
    that this leaves outside their cones.
    """
    squares, plain = M.power(2), np.ones(len(ray), bool)
    blocks = _blocks(batches)
    for _, rows in blocks:
        plain[rows] = False
    for share in _SHARES if blocks else _SHARES[:2]:
        guess = np.where(plain & (np.abs(ray) <= share * norm(ray)), 0.0, ray)
        _truncate(blocks, guess, share, share * norm(ray))
        record = math.inf
        for count in range(_MOST_GUESSES):
            reach = guess**2
            for _, rows in blocks:  # any entry of a block can move as far as the largest
                reach[rows] = reach[rows].max(axis=1, keepdims=True)
            sizes = np.sqrt(np.r_[squares @ reach, dot(cost * guess, cost * guess)])
            weight = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
            residual = -weight * np.r_[M @ guess, 0.0]
            if count >= _FEWEST_GUESSES and not norm(residual) < record / 2:
                break
            record = norm(residual)
            moves = _moves(blocks, guess, plain)
            B = sp.diags_array(weight) @ sp.vstack((M, cost[None]), format="csr") @ moves
            step = _least_step(B, residual)
            guess = np.where(plain & (step < -0.9), 0.0, guess + moves @ step)
            _truncate(blocks, guess, share, 0.0)
            guess[misfits(guess)] = 0.0
            if not guess.any():
                break
            yield guess


Blocks = list[tuple[str, np.ndarray]]  # a type, and the rows of cones of one size, a cone to a row


def _blocks(batches: Sequence[Batch]) -> Blocks:
    return [
        (batch.cone.type, batch.rows[batch.heads[batch.dim == dim, None] + np.arange(dim)])
        for batch in batches
        if batch.cone.type in ("soc", "psd")
        for dim in np.unique(batch.dim[batch.dim <= _LARGEST_BLOCK])
    ]


def _moves(blocks: Blocks, y: np.ndarray, plain: np.ndarray) -> sp.csr_array:
    """The matrix that takes a step to the change of y."""
    moves = sp.csr_array(sp.diags_array(y * plain))
    for kind, rows in blocks:
        v, identity = y[rows], np.eye(rows.shape[1])
        if kind == "psd":
            products = _packed(_unpacked(identity) @ _unpacked(v)[:, None])
        else:
            products = v[:, :1, None] * identity
            products[:, 0], products[:, :, 0] = v, v
        where = rows.repeat(rows.shape[1]), np.tile(rows, rows.shape[1]).ravel()
        products *= (v != 0)[:, :, None]
        moves += sp.csr_array((products.ravel(), where), moves.shape)
    return moves


def _truncate(blocks: Blocks, y: np.ndarray, share: float, floor: float) -> None:
    """Clear the eigenvalues below this share of their block's largest, or below the floor."""
    for kind, rows in blocks if np.isfinite(y).all() else []:
        v = y[rows]
        if kind == "psd":
            # Beside a diagonal entry that is to be zero, a step would only halve the others.
            diagonal = _unpacked(v).diagonal(axis1=1, axis2=2)
            kept = diagonal > share**2 * diagonal.max(axis=1, keepdims=True)
            v = v * (_packed(1.0 * kept[:, None] * kept[:, :, None]) > 0)
            values, vectors = np.linalg.eigh(_unpacked(v))
            small = values <= np.maximum(share * values[:, -1:], floor)
            cleared = _packed(vectors * (values * ~small)[:, None] @ vectors.mT)
            y[rows] = np.where(small[:, :1] & (v != 0), cleared, v)
        else:
            length = np.linalg.norm(v[:, 1:], axis=1)
            v[:, 0] = np.where(v[:, 0] - length <= share * v[:, 0], length, v[:, 0])
            y[rows] = v * (v[:, :1] > floor)


def _unpacked(v: np.ndarray) -> np.ndarray:
    order = math.isqrt(2 * v.shape[-1])
    (i, j), matrices = np.tril_indices(order), np.empty((*v.shape[:-1], order, order))
    matrices[..., i, j] = matrices[..., j, i] = v / np.where(i == j, 1, math.sqrt(2))
    return matrices


def _packed(matrices: np.ndarray) -> np.ndarray:
    """Their symmetric parts."""
    i, j = np.tril_indices(matrices.shape[-1])
    return (matrices + matrices.mT)[..., i, j] * np.where(i == j, 0.5, math.sqrt(0.5))


def _least_step(B: sp.csr_array, residual: np.ndarray) -> np.ndarray:
    """The shortest of the steps that come nearest to B·step = residual."""
    step, direction = np.zeros((2, B.shape[1]))
    if not (np.isfinite(B.data).all() and np.isfinite(residual).all()):
        return step
    if math.prod(B.shape) <= _MOST_DENSE:
        return lstsq(B.toarray(), residual, _RANK, lapack_driver="gelsy")[0]
    transposed, previous = B.T, np.inf
    for _ in range(_MOST_STEPS):  # conjugate gradients
        gradient = transposed @ residual
        size = dot(gradient, gradient)
        if not size > 1e-32:
            break
        direction = gradient + size / previous * direction
        image = B @ direction
        if not (curvature := dot(image, image)) > 0:
            break
        length = size / curvature
        step += length * direction
        residual -= length * image
        previous = size
    return step
