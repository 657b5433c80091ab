"""What can be learnt about a polynomial before it is used as a cone."""

import math
from fractions import Fraction

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ....errors import InputError
from .polynomial import Polynomial

_MOST_LINES, _FEWEST_LINES = 600, 24
_WORK = 2e7
_ROUNDING = 1e-12  # the share of the sizes of its terms by which a sum may be off
_DEPENDENT = 1e-13


def check_hyperbolic(
    coefficients: np.ndarray, powers: np.ndarray, direction: np.ndarray, place: str
) -> None:
    """Refuse a polynomial that vanishes at the direction, or has a complex root along it."""
    exact = [Fraction(entry) for entry in direction.tolist()]
    if not sum(
        Fraction(coefficient) * math.prod(e**k for e, k in zip(exact, row, strict=True) if k)
        for coefficient, row in zip(coefficients.tolist(), powers.tolist(), strict=True)
    ):
        raise InputError(f"{place}.direction: the polynomial is 0 there, so it is not hyperbolic")
    units = _balancing_units(coefficients, powers)
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(coefficients)) + powers @ np.log(units)
        p = Polynomial(np.sign(coefficients) * np.exp(logs - logs.max()), powers)
        e = direction / units / np.abs(direction / units).max()
        found = _complex_root(p, Polynomial(np.abs(p.coefficients), powers), e)
    if found is not None:
        point = ", ".join(f"{entry:.6g}" for entry in found * units)
        raise InputError(
            f"{place}.terms: the polynomial is not hyperbolic in this direction: "
            f"p(v + t·direction) has a root t that is not real at v = ({point})"
        )


def _balancing_units(coefficients: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Units for the variables in which the coefficients are about equal in size."""
    logs = np.log(np.abs(coefficients))
    return np.exp(np.linalg.lstsq(powers, logs.mean() - logs, rcond=1e-9)[0].clip(-200, 200))


def _complex_root(p: Polynomial, gross: Polynomial, e: np.ndarray) -> np.ndarray | None:
    """Sample dense, sparse and unevenly scaled points, the same ones every time."""
    random, work = np.random.default_rng(0), len(p.coefficients) * p.degree**2
    third = int(np.clip(_WORK / work, _FEWEST_LINES, _MOST_LINES)) // 3
    v = random.normal(size=(3 * third, p.dim))
    v[:third] *= random.random((third, p.dim)) < 2.5 / p.dim
    v[-third:] *= np.exp(2 * random.normal(size=(third, p.dim)))
    series = p.along(v, e)
    companions = np.tile(np.eye(p.degree, k=-1), (len(v), 1, 1))
    companions[:, :, -1] = np.nan_to_num(-series[:, :-1] / series[:, -1:]).clip(-1e150, 1e150)
    roots = np.linalg.eigvals(companions)
    radii = _radii(series, gross.along(np.abs(v), np.abs(e)), roots)
    (found,) = (np.abs(roots.imag) > radii).any(axis=1).nonzero()
    return v[found[0]] if len(found) else None


def _radii(series: np.ndarray, sizes: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Of discs about computed roots, that each hold a true one whatever the rounding.

    Rounding alone gives a k-fold real root an imaginary part of ε^(1/k). But a q of degree d has
    a root within (C(d, k)·|q(r)/qₖ|)^(1/k) of r, for each of its Taylor coefficients qₖ there.
    """
    d, radii = series.shape[1] - 1, np.full(roots.shape, np.inf)

    def taylor(rows: np.ndarray, at: np.ndarray, k: int) -> np.ndarray:
        return np.abs(polyval(at, polyder(rows.T, k)[..., None], tensor=False)) / math.factorial(k)

    most = taylor(series, roots, 0) + _ROUNDING * taylor(sizes, np.abs(roots), 0)
    for k in range(1, d + 1):
        least = taylor(series, roots, k) - _ROUNDING * taylor(sizes, np.abs(roots), k)
        radii = np.fmin(radii, (math.comb(d, k) * most / np.maximum(least, 0)) ** (1 / k))
    return radii


def essential_variables(
    coefficients: np.ndarray, powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The variables with independent partial derivatives, and the M with ∂ⱼp = Σ Mᵢⱼ ∂ᵢp.

    No coefficient is larger than 1.
    """
    from scipy.linalg import qr, solve_triangular

    dim = powers.shape[1]
    term, variable = powers.nonzero()
    lowered = powers.astype(np.int8)[term]
    lowered[np.arange(len(term)), variable] -= 1
    monomial = np.unique(lowered, axis=0, return_inverse=True)[1].ravel()
    partials = np.zeros((monomial.max() + 1, dim))
    values = coefficients[term] * powers[term, variable]
    np.add.at(partials, (monomial, variable), values)
    units = np.ones(dim)
    for _ in range(3):
        partials /= _largest(partials, 1)[:, None]
        largest = _largest(partials, 0)
        partials, units = partials / largest, units * largest
    R, order = qr(partials, mode="r", pivoting=True)
    rank = int((np.abs(R.diagonal()) > _DEPENDENT * abs(R[0, 0])).sum())
    if rank == dim:
        return np.arange(dim), np.eye(dim)
    M = np.empty((rank, dim))
    M[:, order] = np.c_[np.eye(rank), solve_triangular(R[:rank, :rank], R[:rank, rank:])]
    M[np.abs(M) < _DEPENDENT] = 0.0
    return order[:rank], M * units / units[order[:rank], None]


def _largest(matrix: np.ndarray, axis: int) -> np.ndarray:
    largest = np.abs(matrix).max(axis=axis)
    return np.where(largest > 0, largest, 1.0)
