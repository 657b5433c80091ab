"""Which points a result's proof needs, and the order in which they are sought."""

from typing import Any

import numpy as np

from ...certificate.layout import Layout
from ...certificate.proofs.enclosure import part_name, uncovered
from ...certificate.proofs.sides import minimization, recession, separation
from ...problem import Problem, assemble
from ...result import Result
from ...runtime.budget import OutOfTime
from ..subsolver import Subsolver
from .search import DualSearch, PrimalSearch, Search, tighten


def enclose(
    problem: Problem, result: Result, subsolver: Subsolver
) -> tuple[dict[str, Any], str | None]:
    """The witness, and why it lacks whatever it lacks."""
    witness: dict[str, Any] = {"kind": "enclosure", "version": 1}
    if reason := uncovered(problem):
        return witness, reason
    if result.status not in ("optimal", "near_optimal", "infeasible", "unbounded"):
        return witness, f"The status {result.status} gives no point to start a proof from."
    subsolver.budget().reserve(_bytes(problem), "the proof")
    faults: dict[str, str] = {}
    with np.errstate(all="ignore"):
        searches = _searches(minimization(problem), result, subsolver)
        try:
            _run(list(searches.values()))
        except OutOfTime:
            faults = dict.fromkeys(searches, "the time ran out")
    for part, search in searches.items():
        if search.found is not None:
            point, held, exponents = search.found
            vectors = {"point": point, "held": held.nonzero()[0], "exponents": exponents}
            witness[part] = {name: vector.tolist() for name, vector in vectors.items()}
        else:
            faults.setdefault(part, search.fault)
    names = {part: part_name(problem, part) for part in faults if part not in witness}
    if result.status == "unbounded" and "primal" in names:
        names["primal"] = "feasible point"
    return witness, " ".join(f"No {names[k]} was found: {faults[k]}." for k in names) or None


def _bytes(problem: Problem) -> float:
    """About what the terms of exact sums take, and the factors, whose fill is capped."""
    m, n = problem.A.shape
    equalities = max(n, int(Layout(problem).pinned(False).sum()))
    return 300.0 * (problem.A.nnz + problem.P.nnz + m + n) + min(40.0 * equalities**2, 4e8)


def _searches(problem: Problem, result: Result, subsolver: Subsolver) -> dict[str, Search]:
    m, n = problem.A.shape
    x = np.zeros(n) if result.x is None else result.x
    z = np.zeros(m) if result.z is None else result.z
    if result.status == "infeasible":
        return {"dual_ray": DualSearch(separation(problem), np.zeros(n + 1), z, subsolver)}
    if result.status == "unbounded":
        rays = recession(problem)
        points = assemble(np.zeros(n), problem.A, problem.b, list(problem.cones))
        return {
            "primal_ray": PrimalSearch(rays, x, np.zeros(len(rays.b)), subsolver),
            "primal": PrimalSearch(points, np.zeros(n), z, subsolver),
        }
    return {
        "primal": PrimalSearch(problem, x, z, subsolver),
        "dual": DualSearch(problem, x, z, subsolver),
    }


def _run(searches: list[Search]) -> None:
    """One tightened solve serves both sides, if both have an interior."""
    left = [search for search in searches if search.start() and search.found is None]
    if left and all(search.has_objective for search in left):
        tighten(left)
    for search in left:
        if search.found is None:
            search.look_inside()
