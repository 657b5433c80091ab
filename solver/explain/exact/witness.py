"""Find a linear program's exact answer from its floating-point one, and write it as a witness."""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...certificate.proofs.rational import MOST_BITS, Vector
from ...problem import Cone, Problem, assemble
from ...result import Result
from ...runtime.budget import Budget
from ..crossover import cross_over
from ..members import Members
from ..simplex import Simplex
from ..vertex import Bounded
from .refinement import Refinement

_MOST_DIGITS = 240_000_000  # so that a certificate fits in a body of the default limit


def exact_witness(problem: Problem, result: Result, budget: Budget) -> dict[str, Any]:
    """Raises `OverflowError` if its integers are too long."""
    status, vectors = "infeasible", None
    if result.status == "infeasible" and result.z is not None:
        vectors = _farkas(problem, result.z, budget)
    if vectors is None:
        status, vectors = _solved(problem, result.x, result.z, budget)
    written, bits = {}, 0
    for name, vector in vectors.items():
        budget.pulse()
        lengths = [k.bit_length() for k in (*vector.numerators, vector.denominator)]
        bits += sum(lengths)
        if max(lengths) > MOST_BITS - 4 or bits > 4 * _MOST_DIGITS:
            raise OverflowError
        written[name] = vector.written()
    return {"kind": "exact", "version": 1, "status": status, **written}


def _farkas(problem: Problem, z: np.ndarray, budget: Budget) -> dict[str, Vector] | None:
    """A vertex, near z, of the set of those with Aᵀz = 0, bᵀz = −1 and the right signs."""
    m, members = len(z), Members(problem)
    identity, free = sp.eye_array(m, format="csr"), ~members.binding
    signed = identity[members.binding & ~members.equality]
    A = sp.vstack([(problem.b * ~free)[None], problem.A.T, identity[free], -signed])
    cones = [Cone("zero", A.shape[0] - signed.shape[0]), Cone("nonneg", signed.shape[0])]
    b = np.r_[-1.0, np.zeros(A.shape[0] - 1)]
    status, vectors = _solved(assemble(np.zeros(m), A, b, cones), z, np.zeros(len(b)), budget)
    return {"z": vectors["x"]} if status == "optimal" else None


def _solved(
    problem: Problem, x: np.ndarray | None, z: np.ndarray | None, budget: Budget
) -> tuple[str, dict[str, Vector]]:
    (m, n), bounded = problem.A.shape, Bounded(problem, _exact_bounds(problem))
    if x is None or z is None or not (np.isfinite(x).all() and np.isfinite(z).all()):
        x, z = np.zeros(n), np.zeros(m)
    simplex = Simplex(bounded.program, x, budget)
    cross_over(simplex, bounded.reduced_costs(z))
    with suppress(ArithmeticError):  # then the refinement starts further away
        simplex.optimize(1e-9)
    if simplex.basis.heads.min() < 0:
        simplex.basis.choose(np.flatnonzero(simplex.basic))
    ending = Refinement(simplex, (simplex.lower.copy(), simplex.upper.copy(), simplex.cost)).run()

    vectors = {}
    if ending.status != "infeasible":
        vectors["x"] = _scaled(ending.v, np.arange(n), simplex.unit[:n])
    if ending.ray is not None:
        vectors["ray"] = _scaled(ending.ray, np.arange(n), simplex.unit[:n])
    else:
        # A reduced cost is the price of the bound that it presses on.
        d = ending.reduced.numerators
        (owners,) = d.nonzero()
        rows = np.where(d[owners] < 0, bounded.upper_row[owners], bounded.lower_row[owners])
        source, factors = np.zeros(m, int), np.zeros(m)
        source[rows] = owners
        factors[rows] = -simplex.cost_unit / simplex.unit[owners] / bounded.coefficient[rows]
        vectors["z"] = _scaled(ending.reduced, source, factors)
    return ending.status, vectors


def _exact_bounds(problem: Problem) -> np.ndarray:
    """The rows that may be taken as bounds: a division gives them exactly, and none cross."""
    A, members = problem.A, Members(problem)
    alone = (members.binding & (np.bincount(A.indices, minlength=A.shape[0]) == 1))[A.indices]
    rows, entries = A.indices[alone], A.data[alone]
    columns = np.arange(A.shape[1]).repeat(np.diff(A.indptr))[alone]
    limits, equality = problem.b[rows] / entries, members.equality[rows]
    lower, upper = np.full(A.shape[1], -np.inf), np.full(A.shape[1], np.inf)
    np.maximum.at(lower, columns, np.where(equality | (entries < 0), limits, -np.inf))
    np.minimum.at(upper, columns, np.where(equality | (entries > 0), limits, np.inf))
    is_exact = (np.abs(np.frexp(entries)[0]) == 0.5) & (limits * entries == problem.b[rows])
    allowed = np.zeros(A.shape[0], bool)
    allowed[rows] = is_exact & (lower <= upper)[columns]
    return allowed


def _scaled(v: Vector, source: np.ndarray, factors: np.ndarray) -> Vector:
    """v[source] times the factors, without the power of two that all have in common."""
    scale = Vector.of(factors)
    numerators = v.numerators[source] * scale.numerators
    common = np.bitwise_or.reduce(numerators, initial=v.denominator * scale.denominator)
    zeros = (common & -common).bit_length() - 1
    return Vector(numerators >> zeros, (v.denominator * scale.denominator) >> zeros)
