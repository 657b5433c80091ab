"""Points of which the moments may be a mixture. Nothing here is a claim: all is checked later.

If the moment matrix H of the monomials up to degree t has the rank r of the next one, the moments
are those of r points. With WᵀHW = I, the matrices Wᵀ H(xᵢ·) W then commute, and their joint
eigenvalues are the points' coordinates.
"""

from collections.abc import Iterator

import numpy as np

from .monomials import Monomials, count
from .relaxation import Relaxation

# Eigenvalues that should be zero are near the tolerance, or near its root at a flat minimum.
_RANK_TOLERANCES = 1e-6, 1e-3
_MOST_INFERRED = 1000
_MOST_CELLS = 5_000_000


def ranks(relaxation: Relaxation, moments: np.ndarray) -> list[int]:
    """Of the moment matrices of order 0, 1, …, over the monomials that the relaxation kept."""
    monomials, basis = relaxation.monomials, relaxation.blocks[0].basis
    matrix = moments[monomials.products(basis, basis)]
    sides = basis.searchsorted([count(monomials.n, t) for t in range(relaxation.order + 1)])
    return [_rank(np.linalg.eigvalsh(matrix[:k, :k]), _RANK_TOLERANCES[0]) for k in sides]


def _rank(eigenvalues: np.ndarray, tolerance: float) -> int:
    return int((eigenvalues > tolerance * eigenvalues[-1]).sum())


def candidates(relaxation: Relaxation, moments: np.ndarray) -> Iterator[np.ndarray]:
    """Sets of points, one point a row. The first is the mean alone."""
    monomials = relaxation.monomials
    yield moments[None, 1 : 1 + monomials.n]
    if count(monomials.n, monomials.degree + 1) <= 5 * _MOST_INFERRED:
        monomials = Monomials(monomials.n, monomials.degree + 1)
    seen = set()
    for tolerance in _RANK_TOLERANCES:
        full = _completed(relaxation, monomials, moments, tolerance)
        for degree in range(1, (monomials.degree + 1) // 2):
            basis = monomials.up_to(degree)
            table = monomials.products(basis, basis)
            values, vectors = np.linalg.eigh(full[table])
            rank = _rank(values, tolerance)
            key = rank, full[: table.max() + 1].tobytes()
            if rank > 1 and key not in seen:
                seen.add(key)
                yield _atoms(monomials, full, table, vectors[:, -rank:] / np.sqrt(values[-rank:]))


def _completed(
    relaxation: Relaxation, monomials: Monomials, moments: np.ndarray, tolerance: float
) -> np.ndarray:
    """Infer the moments that the relaxation lacks.

    A polynomial in the kernel of the moment matrix is zero at every point, and so are its
    multiples.
    """
    full = np.zeros(len(monomials))
    full[: len(moments)] = np.nan_to_num(moments)
    known = np.zeros(len(monomials), bool)
    known[: len(moments)] = np.isfinite(moments)
    unknown, basis = np.flatnonzero(~known), relaxation.blocks[0].basis
    values, vectors = np.linalg.eigh(moments[monomials.products(basis, basis)])
    kernel = vectors[:, : len(values) - _rank(values, tolerance)]
    vanishing = [(basis, kernel)] + [
        (own, coefficients[:, None])
        for side, (own, coefficients) in relaxation.conditions
        if not side
    ]
    shifts = [
        monomials.up_to(monomials.degree - monomials.degrees[own].max()) for own, _ in vanishing
    ]
    height = sum(len(s) * block.shape[1] for s, (_, block) in zip(shifts, vanishing, strict=True))
    if not (0 < len(unknown) <= _MOST_INFERRED and 0 < height * len(full) <= _MOST_CELLS):
        return full
    parts = []
    for shift, (own, block) in zip(shifts, vanishing, strict=True):
        part = np.zeros((len(shift), len(full), block.shape[1]))
        part[np.arange(len(shift))[:, None], monomials.products(shift, own)] = block
        parts.append(part.transpose(0, 2, 1).reshape(-1, len(full)))
    equations = np.vstack(parts)
    full[unknown] = np.linalg.lstsq(equations[:, unknown], -equations @ full, rcond=1e-5)[0]
    return full


def _atoms(
    monomials: Monomials, moments: np.ndarray, table: np.ndarray, whitening: np.ndarray
) -> np.ndarray:
    shifted = monomials.products(np.arange(table.max() + 1), np.arange(1, monomials.n + 1))
    operators = np.array([whitening.T @ moments[own[table]] @ whitening for own in shifted.T])
    mixture = np.random.default_rng(0).standard_normal(monomials.n)
    _, axes = np.linalg.eigh(np.tensordot(mixture, operators, 1))
    return ((operators @ axes) * axes).sum(axis=1).T
