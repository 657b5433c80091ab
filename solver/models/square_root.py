"""A convex quadratic as a sum of squares."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..errors import LimitError
from ..validation.quadratic import check_convex, mirrored
from .compensated import EPS, product, sums

_DENSE_ORDER, _LARGEST_DENSE_ORDER = 300, 2000
# These are for a matrix whose diagonal is near 1.
_SAFE_PIVOT, _LEAST_PIVOT, _SHIFT, _MISFIT = 1e-5, 1e-10, 1e-14, 1e-11
_UNRESOLVED = 1e-20  # an eigenvalue that even `product` cannot tell from 0


class Squares(NamedTuple):
    """‖Fx + g‖², where F has these entries and g is −F·centre."""

    rows: np.ndarray
    cols: np.ndarray
    values: np.ndarray
    g: np.ndarray
    centre: np.ndarray
    concavity: np.ndarray  # the negative curvature that F lacks is at most Σ concavity·x²
    is_rounded: bool = False  # whether the quadratic is convex only up to its rounding


class _Factor(NamedTuple):
    F: np.ndarray | sp.csr_array
    solve: Callable[[np.ndarray], np.ndarray]  # with FᵀF, in its range
    concavity: float  # the size of the most negative eigenvalue


def squares_of(i: np.ndarray, j: np.ndarray, q: np.ndarray, a: np.ndarray) -> Squares:
    """‖Fx‖² is Σ q·x[i]·x[j], in which no pair repeats, and 2Fᵀg is as near to a as it can be.

    Raises `InputError` if the sum is not convex.
    """
    centre, concavity = np.zeros((2, len(a)))
    if (i == j).all() and (q > 0).all():
        centre[i] = -a[i] / (2 * q)
        roots = np.sqrt(q)
        return Squares(np.arange(len(q)), i, roots, 0.0 - roots * centre[i], centre, concavity)
    used, places = np.unique(np.r_[i, j], return_inverse=True)
    n = len(used)
    Q = mirrored(places[: len(i)], places[len(i) :], np.where(i == j, q, q / 2), n)
    is_rounded = bool(check_convex(Q, "min", None))
    # In units in which the diagonal is near 1, unless an entry is noise beside the rest of its row.
    entries, diagonal = Q.tocoo(), Q.diagonal()
    noise = 1e-13 * diagonal.max()
    unit = np.sqrt(np.where(diagonal > 0, diagonal, noise))
    if is_rounded or (abs(entries.data) > 1.001 * unit[entries.row] * unit[entries.col]).any():
        unit = np.full(n, np.sqrt(diagonal.max()))
    unit = np.exp2(np.rint(np.log2(unit)))  # which changes no digit
    entries.data /= unit[entries.row] * unit[entries.col]
    is_sparse = n > _DENSE_ORDER and Q.nnz < 0.1 * n * n
    found = _sparse(entries.tocsc()) if is_sparse else None
    if found is None and is_sparse and n > _LARGEST_DENSE_ORDER:
        raise LimitError(
            f"its matrix of order {n:,} is too near to singular to factor; give each linear "
            "expression that is squared a variable of its own"
        )
    F, solve, dropped = found or _dense(entries.toarray())
    concavity[used] = dropped * unit**2
    if a[used].any():
        for _ in range(2):  # Newton's step, and one of refinement
            centre[used] -= solve(gradient(i, j, q, a, centre)[used] / (2 * unit)) / unit
    g, (rows, cols) = 0.0 - F @ (centre[used] * unit), F.nonzero()
    return Squares(rows, used[cols], F[rows, cols] * unit[cols], g, centre, concavity, is_rounded)


def gradient(
    i: np.ndarray, j: np.ndarray, q: np.ndarray, a: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """That of Σ q·x[i]·x[j] + aᵀx, however much of it cancels."""
    index, coefficients = np.concatenate((i, j, np.arange(len(a)))), np.concatenate((q, q, a))
    return sums(index, len(a), coefficients, np.concatenate((x[j], x[i], np.ones(len(a)))))


def _dense(Q: np.ndarray) -> _Factor:
    try:
        L = np.linalg.cholesky(Q)
    except np.linalg.LinAlgError:
        return _nearly_singular(Q)
    if L.diagonal().min() ** 2 <= _SAFE_PIVOT:
        return _nearly_singular(Q)
    return _Factor(L.T, lambda v: np.linalg.solve(Q, v), 0.0)


def _nearly_singular(Q: np.ndarray) -> _Factor:
    """Small eigenvalues decide how far the set reaches, so they are found to their own digits."""
    values, V = np.linalg.eigh(Q)
    small = V[:, values < _SAFE_PIVOT * values[-1]]
    V[:, : small.shape[1]] = small @ np.linalg.eigh(small.T @ product(Q, small))[1]
    B = V.T @ product(Q, V)
    values = B.diagonal()
    concavity = -values.min() if values.min() < -_UNRESOLVED else 0.0
    # Where rounding made eigenvalues negative, it made others of their size positive.
    noise = np.minimum(4 * concavity, 8 * EPS * np.sqrt(len(Q)) * values.max())
    kept = values > np.maximum(noise, 2 * EPS * (abs(V) * (abs(Q) @ abs(V))).sum(axis=0))
    kept &= values > _UNRESOLVED
    V, B = V[:, kept][:, ::-1], B[np.ix_(kept, kept)][::-1, ::-1]
    # B's columns of small eigenvalues are the accurate ones, and they now lie above the diagonal.
    R = np.linalg.cholesky(B.T).T
    return _Factor(
        R @ V.T, lambda v: V @ np.linalg.solve(R, np.linalg.solve(R.T, V.T @ v)), float(concavity)
    )


def _sparse(Q: sp.csc_array) -> _Factor | None:
    """From LDLᵀ without its zero pivots, or None if that does not give Q back."""
    from scipy.sparse.linalg import splu  # slow to import, and seldom needed

    n = Q.shape[0]

    def factors(shift: float) -> Any:
        shifted = Q + shift * sp.eye_array(n, format="csc")
        return splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )

    try:
        lu = factors(_SHIFT)
        pivots = lu.U.diagonal()
        is_kept = pivots > _LEAST_PIVOT + 10 * _SHIFT * n
        if not is_kept.all():  # a pivot that is only the shift doubles with it
            is_kept |= (pivots > 0) & (factors(2 * _SHIFT).U.diagonal() < 1.6 * pivots)
    except RuntimeError:
        return None
    kept = np.flatnonzero(is_kept)
    F = sp.diags_array(pivots[kept] ** -0.5) @ sp.csr_array(lu.U)[kept][:, lu.perm_c]
    if not abs(F.T @ F - Q).max() <= _MISFIT + 10 * _SHIFT * n:
        return None
    # The first solve is vast along the zero pivots, and the second leaves that part out.
    return _Factor(F, lambda v: lu.solve(F.T @ (F @ lu.solve(v))), max(0.0, -pivots.min()))
