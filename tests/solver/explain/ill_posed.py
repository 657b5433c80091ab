"""Problems at the edge of duality, with what is true of each, in several equivalent forms.

The first ones are Examples 3.1 to 3.3 of Glineur's thesis, "Topics in Convex Optimization".
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from solver import Cone
from solver.validation import make_problem

R2, INF = math.sqrt(2), math.inf
SF, WF = "strongly_feasible", "weakly_feasible"
WI, SI = "weakly_infeasible", "strongly_infeasible"


class Side(NamedTuple):
    feasibility: str
    value: float
    attained: bool = False


class Case(NamedTuple):
    """Minimize cᵀv subject to Ev = f and v in the cones."""

    cones: list
    c: np.ndarray
    E: np.ndarray
    f: np.ndarray
    primal: Side
    dual: Side


# Each row gives x₁, x₂ or x₃ of {x₁x₂ ≥ x₃², x₁ ≥ 0, x₂ ≥ 0} from the cone's own entries.
_HYPERBOLA = {
    "psd": (Cone.psd(2), [[1, 0, 0], [0, 0, 1], [0, 1 / R2, 0]]),
    "soc": (Cone("soc", 3), [[1, 1, 0], [1, -1, 0], [0, 0, 1]]),
    "rsoc": (Cone("rsoc", 3), [[1, 0, 0], [0, 1, 0], [0, 0, 1 / R2]]),
    "pow": (Cone("pow", 3, alpha=0.5), np.eye(3)),
}
_X1, _X3, _SUM = [1, 0, 0], [0, 0, 1], [1, 1, 0]
_PLANAR = {
    "solvable": (_SUM, [_X3], [1], Side(SF, 2, True), Side(SF, 2, True)),
    "strongly infeasible": (_SUM, [_X3, _X1], [1, -1], Side(SI, INF), Side(SF, INF)),
    "weakly infeasible": (_SUM, [_X3, _X1], [1, 0], Side(WI, INF), Side(SF, INF)),
    "weakly infeasible, no cost": ([0, 0, 0], [_X3, _X1], [1, 0], Side(WI, INF), Side(WF, 0, True)),
    "weakly feasible": (_SUM, [_X3, _SUM], [1, 2], Side(WF, 2, True), Side(SF, 2, True)),
    "tangent": (_X1, [_X3, _SUM], [1, 2], Side(WF, 1, True), Side(SF, 1)),
    "unbounded": ([-1, -1, 0], [_X3], [1], Side(SF, -INF), Side(SI, -INF)),
    "unattained": (_X1, [_X3], [1], Side(SF, 0), Side(WF, 0, True)),
    "unbounded without a ray": (_X3, [_X1], [1], Side(SF, -INF), Side(WI, -INF)),
    "pinched": (_X3, [_X1], [0], Side(WF, 0, True), Side(WI, -INF)),
}


def _packed(matrix):
    i, j = np.tril_indices(len(matrix))
    return np.array(matrix, float)[i, j] * np.where(i == j, 1, R2)


def _case(cones, c, E, f, primal, dual):
    return Case(cones, np.array(c, float), np.array(E, float), np.array(f, float), primal, dual)


def _cases():
    for form, (cone, T) in _HYPERBOLA.items():
        T = np.array(T, float)
        for name, (c, E, f, primal, dual) in _PLANAR.items():
            yield f"{name}/{form}", _case([cone], c @ T, E @ T, f, primal, dual)
        # x₁ = 0 forces x₃ = 0, so u = 1 − x₃ is 1; any slack at all lets it fall to 0.
        E = [[*(_X1 @ T), 0], [*(_X3 @ T), 1]]
        sides = Side(WF, 1, True), Side(WF, 0, True)
        yield f"gap/{form}", _case([cone, Cone("nonneg", 1)], [0, 0, 0, 1], E, [0, 1], *sides)
    c = _packed([[0, -1, 0], [-1, 0, 0], [0, 0, 1]])
    E = [_packed([[0, 0.5, 0], [0.5, 0, 0], [0, 0, 1]]), _packed(np.diag([0, 1, 0]))]
    yield "gap/3 by 3", _case([Cone.psd(3)], c, E, [1, 0], Side(WF, 1, True), Side(WF, -2, True))
    exp, y, z = [Cone("exp", 3)], [0, 1, 0], [0, 0, 1]
    yield "unattained/exp", _case(exp, z, [y], [1], Side(SF, 0), Side(WF, 0, True))
    yield "weakly infeasible/exp", _case(exp, z, [y, z], [1, 0], Side(WI, INF), Side(WF, 0, True))
    yield "logarithm/exp", _case(exp, [-1, 0, 0], [y], [1], Side(SF, -INF), Side(WI, -INF))


CASES = dict(_cases())


def posed(case, form, seed=0):
    """The problem and its two sides. A seed mixes the equations and changes the units.

    The form `primal` is the case as it stands, and `dual` is its dual, a maximization.
    """
    c, E, f = case.c, case.E, case.f
    primal, dual = case.primal, case.dual
    if seed:
        random = np.random.default_rng(seed)
        # Small integers and powers of two leave the data exactly on the edge.
        mix = np.eye(len(f)) + np.triu(random.integers(-2, 3, (len(f), len(f))), 1)
        size, price = 2.0 ** random.integers(-4, 7, 2)
        E, f, c = mix @ E, size * (mix @ f), price * c
        primal, dual = (side._replace(value=side.value * size * price) for side in (primal, dual))
    if form == "dual":
        cones = [
            Cone(k.type, k.dim, alpha=k.alpha, dual=k.type in ("exp", "pow")) for k in case.cones
        ]
        return make_problem(f, E.T, c, cones, sense="max"), dual, primal
    A, b = np.vstack([E, -np.eye(len(c))]), np.r_[f, np.zeros(len(c))]
    return make_problem(c, A, b, [Cone("zero", len(f)), *case.cones]), primal, dual


def in_far_units(problem, seed):
    """Scale by powers of two, which keep it on the edge. Also returns the objective's factor."""
    random, dims = np.random.default_rng(seed), problem.blocks.dim
    column, cost = 2.0 ** random.integers(-24, 25, len(problem.c)), 2.0 ** random.integers(-20, 21)
    row = 2.0 ** random.integers(-24, 25, len(dims)).repeat(dims)
    A = sp.csc_array(sp.diags_array(row) @ problem.A @ sp.diags_array(column)).sorted_indices()
    return replace(problem, c=cost * column * problem.c, A=A, b=row * problem.b), cost


def disguised(case, seed):
    """An equivalent case whose first cone is larger and is seen in another basis.

    Its new entries are free of cost and constraint. The change of basis maps the cone onto itself.
    """
    random, cone = np.random.default_rng(seed), case.cones[0]
    rows = np.vstack([case.c, case.E])
    if cone.type == "psd":
        order = cone.order + int(random.integers(0, 3))
        Q = np.eye(order)[random.permutation(order)] @ (
            np.eye(order) + np.triu(random.integers(-1, 2, (order, order)), 1)
        )
        i, j = np.tril_indices(cone.order)
        matrices = np.zeros((len(rows), order, order))
        matrices[:, i, j] = matrices[:, j, i] = rows[:, : cone.dim] / np.where(i == j, 1, R2)
        wider, own = Cone.psd(order), np.array([_packed(M) for M in Q.T @ matrices @ Q])
    else:
        own = np.pad(rows[:, : cone.dim], ((0, 0), (0, 1)))
        if cone.type == "soc":
            own = own @ [[2, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]
        else:
            own = own @ [[1, 0, 0, 0], [2, 1, 2, 0], [2, 0, 1, 0], [0, 0, 0, 1]]
        wider = Cone(cone.type, 4)
    rows = np.hstack([own, rows[:, cone.dim :]])
    return case._replace(cones=[wider, *case.cones[1:]], c=rows[0], E=rows[1:])
