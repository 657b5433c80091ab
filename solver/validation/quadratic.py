"""The objective's matrix: symmetric, and convex to within rounding."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..fields import shown
from .arrays import columns_of, from_triplets
from .rounding import GRANTED, last_place

_ASYMMETRY = 1e-9
# P passes if it is positive definite once each diagonal entry has grown by these shares of
# itself and of the largest entry. The first is blind to the units of the variables.
_OWN_SHARE = 1e-9
_LARGEST_SHARE = 1e-13
# With a warning, it may also miss by what rounding explains. Cancellation leaves this share of
# the largest entry where 0 was meant; it is CVXPY's allowance too.
_CANCELLATION = 1e-10
# Equal entries round alike, so that their errors add up. This share of the diagonal allows for it.
_ALIKE = 1e-3
_FACTORING = 4e-16  # Cholesky's own error, for each row
_DENSE_ORDER = 300
_BISECTIONS = 12  # for two digits of an eigenvalue


class AsymmetryError(InputError):
    """`entry` is a row and column, for a reader that knows its line."""

    entry: tuple[int, int]


def symmetric(P: sp.csc_array, warnings: list[str]) -> sp.csc_array:
    """Both triangles, from the upper one or from a matrix that is symmetric to rounding."""
    rows, cols, values = P.indices, columns_of(P), P.data
    if not (rows > cols).any():
        return mirrored(rows, cols, values, P.shape[0]) if (rows < cols).any() else P
    mirror = P.tocsr()  # has the arrays of Pᵀ
    pairs = (P.indptr, mirror.indptr), (rows, mirror.indices), (values, mirror.data)
    if all(np.array_equal(*pair) for pair in pairs):
        return P
    difference = (P - P.T).tocoo()
    i, j, misses = difference.row, difference.col, np.abs(difference.data)
    root = np.sqrt(np.abs(P.diagonal()))
    scale = np.maximum(root[i] * root[j], np.abs(P[i, j]))
    noise = _ASYMMETRY * scale + 1e-15 * np.abs(values).max()
    if (misses > noise).any():
        faulty = np.flatnonzero(misses > noise + last_place(P, scale))
        if len(faulty):
            a, b = sorted((int(i[faulty[0]]), int(j[faulty[0]])))
            error = AsymmetryError(
                f"P: is not symmetric: P[{a}][{b}] is {P[a, b]:.15g} but P[{b}][{a}] is "
                f"{P[b, a]:.15g}. Give the upper triangle or the whole symmetric matrix, "
                "such as (P + Pᵀ)/2"
            )
            error.entry = a, b
            raise error
        warnings.append(
            f"P is symmetric only up to rounding: mirrored entries differ by up to "
            f"{misses.max():.2g}. Their means are used"
        )
    return mirrored(rows, cols, np.where(rows == cols, values, values / 2), P.shape[0])


def mirrored(rows: np.ndarray, cols: np.ndarray, values: np.ndarray, order: int) -> sp.csc_array:
    """The symmetric matrix in which each entry off the diagonal also stands for its mirror."""
    upper = from_triplets(np.minimum(rows, cols), np.maximum(rows, cols), values, (order, order))
    rows, cols, values = upper.indices, columns_of(upper), upper.data
    off = rows != cols
    return from_triplets(
        np.concatenate([rows, cols[off]]),
        np.concatenate([cols, rows[off]]),
        np.concatenate([values, values[off]]),
        (order, order),
    )


def check_convex(P: sp.csc_array, sense: str, names: Sequence[str] | None) -> list[str]:
    """Refuse a symmetric P that is not convex (concave for "max"), and return any warning."""
    shape, sign = ("convex", "positive") if sense == "min" else ("concave", "negative")
    fault = f"P: the quadratic objective is not {shape}, as sense {sense!r} needs"
    largest = np.abs(P.data).max() * (1 if sense == "min" else -1)
    diagonal, coupling = P.diagonal() / largest, _off_diagonal(P, largest)
    grown = diagonal * (1 + _OWN_SHARE) + _LARGEST_SHARE
    if _definite_with(grown, *coupling):
        return []
    if diagonal.min() < -_CANCELLATION:  # rounding changes no sign
        k = int(diagonal.argmin())
        variable = shown(names[k]) if names else k
        fault += f": the diagonal entry of variable {variable} is {P[k, k]:.6g}, and"
        explained = False
    else:
        fault += ":"
        allowance = _rounding_allowance(P, np.maximum(grown, _LARGEST_SHARE), *coupling)
        explained = _definite_with(grown + allowance, *coupling)
    eigenvalue = f"an eigenvalue of about {-_miss(diagonal, *coupling) * float(largest):.2g}"
    if not explained:
        raise InputError(
            f"{fault} its matrix is not {sign} semidefinite. It has {eigenvalue}, which is "
            "more than the rounding of its digits explains. If it should be semidefinite, give it "
            "with all its digits, or set the eigenvalues of the wrong sign to 0"
        )
    return [
        f"P is {sign} semidefinite only up to rounding: it has {eigenvalue}, beside entries up "
        f"to {abs(largest):.2g}. The optimum is global only up to that error"
    ]


def is_convex_with(P: sp.csc_array, sign: float, spare: np.ndarray) -> bool:
    """Whether a P that passed `check_convex` needs no more than `spare` on its diagonal."""
    largest = np.abs(P.data).max()
    diagonal, spare = sign * P.diagonal() / largest, np.minimum(spare / largest, 1.0)
    is_used = np.diff(P.indptr) > 0
    if (spare >= diagonal * _OWN_SHARE + _LARGEST_SHARE)[is_used].all():
        return True
    grown = diagonal * (1 + _FACTORING * (10 + is_used.sum())) + spare
    return _definite_with(np.where(is_used, grown, 1.0), *_off_diagonal(P, sign * largest))


def _off_diagonal(P: sp.csc_array, unit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, cols = P.indices, columns_of(P)
    off = rows != cols
    return rows[off], cols[off], P.data[off] / unit


def _rounding_allowance(
    P: sp.csc_array, diagonal: np.ndarray, rows: np.ndarray, cols: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """What each diagonal entry must gain to outweigh the rounding errors of its row.

    Like `diagonal` and `values`, it is relative to the largest entry.
    """
    n, largest = len(diagonal), np.abs(P.data).max()
    entries = np.abs(np.r_[values, diagonal])
    # Just short of half a unit, which is how [[1, 1.01], [1.01, 1]] could be semidefinite.
    errors = 0.495 * last_place(P, np.minimum(entries, 1) * largest) / largest
    errors = np.maximum(errors, GRANTED / 2 * entries)
    own = errors[len(values) :]
    # Gershgorin's discs, in units of the variables in which no row's errors swamp another's.
    errors = errors[: len(values)] * np.sqrt(own[cols] / own[rows])
    worst = own + np.bincount(cols, errors, n)
    # Independent errors have a spectral norm of about 1.15 times this root.
    likely = 2.5 * np.sqrt(own**2 + np.bincount(cols, errors**2, n))
    return _CANCELLATION + np.minimum(worst, likely + _ALIKE * diagonal)


def _miss(diagonal: np.ndarray, rows: np.ndarray, cols: np.ndarray, values: np.ndarray) -> float:
    """Minus the least eigenvalue, by bisection: iterations are slow to part it from those at 0."""
    low = max(_LARGEST_SHARE, -diagonal.min())
    high = max(low, (np.bincount(cols, np.abs(values), len(diagonal)) - diagonal).max())
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if _definite_with(diagonal + middle, rows, cols, values):
            high = middle
        else:
            low = middle
    return math.sqrt(low * high)


def _definite_with(
    diagonal: np.ndarray, rows: np.ndarray, cols: np.ndarray, values: np.ndarray
) -> bool:
    """Whether this diagonal and these off-diagonal entries are positive semidefinite."""
    if diagonal.min() <= 0:
        return False
    if (np.bincount(cols, np.abs(values), len(diagonal)) <= diagonal).all():
        return True
    root = np.sqrt(diagonal)
    values = values / (root[rows] * root[cols])
    return np.bincount(cols, np.abs(values)).max() <= 1 or _definite(rows, cols, values)


def _definite(rows: np.ndarray, cols: np.ndarray, values: np.ndarray) -> bool:
    """Whether the identity plus these off-diagonal entries is positive definite."""
    if np.abs(values).max() >= 1:
        return False
    coupled = np.bincount(cols) > 0
    if (n := int(coupled.sum())) < len(coupled):
        place = coupled.cumsum() - 1
        rows, cols = place[rows], place[cols]
    if n <= _DENSE_ORDER or len(values) > 0.02 * n * n:
        dense = np.eye(n)
        dense[rows, cols] = values
        try:
            np.linalg.cholesky(dense)
        except np.linalg.LinAlgError:
            return False
        return True
    from scipy.sparse.linalg import splu  # slow to import, and seldom needed

    whole = from_triplets(rows, cols, values, (n, n)) + sp.eye_array(n, format="csc")
    try:
        factors = splu(
            whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # a zero pivot
        return False
    # With pivots from the diagonal alone, their signs are those of the eigenvalues.
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
