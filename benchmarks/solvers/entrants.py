"""Each solver at its default settings. An adapter converts the data and returns what is timed."""

import importlib.util
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import solver
from solver import Problem

Outcome = tuple[str, float]  # the status, and the minimization's objective less the offset
Run = Callable[[], Outcome]
_LINEAR = {"zero", "nonneg"}


class Entrant(NamedTuple):
    module: str
    cones: set[str] | None  # None for all
    quadratic: bool
    prepare: Callable[[Problem], Run]

    def takes(self, problem: Problem) -> bool:
        known = self.cones is None or all(
            cone.type in self.cones and not cone.dual for cone in problem.cones
        )
        installed = importlib.util.find_spec(self.module) is not None
        return installed and known and (self.quadratic or not problem.P.nnz)


def _dikin(problem: Problem) -> Run:
    def run() -> Outcome:
        result = solver.solve(problem)
        objective = math.nan if result.objective is None else result.objective
        return result.status.removeprefix("near_"), problem.sign * (objective - problem.offset)

    return run


def _rows_of(problem: Problem, cone_type: str) -> tuple[sp.csc_matrix, np.ndarray]:
    types = np.array([problem.cones[k].type for k in problem.blocks.cone], str)
    rows = (types.repeat(problem.blocks.dim) == cone_type) & (problem.b < 1e20)
    return sp.csc_matrix(sp.csr_array(problem.A)[rows]), problem.b[rows]


def _clarabel(problem: Problem) -> Run:
    import clarabel

    def converted(cone: solver.Cone) -> object:
        match cone.type:
            case "zero":
                return clarabel.ZeroConeT(cone.dim)
            case "nonneg":
                return clarabel.NonnegativeConeT(cone.dim)
            case "soc" | "rsoc":
                return clarabel.SecondOrderConeT(cone.dim)
            case "psd":
                return clarabel.PSDTriangleConeT(cone.order)
            case "exp":
                return clarabel.ExponentialConeT()
        return clarabel.PowerConeT(cone.alpha)

    cones = [converted(cone) for cone in problem.cones for _ in range(cone.count)]
    heads = problem.blocks.start[[problem.cones[k].type == "rsoc" for k in problem.blocks.cone]]
    turn = sp.lil_array(sp.eye_array(len(problem.b)))
    for down, right, sign in ((0, 0, 1), (0, 1, 1), (1, 0, 1), (1, 1, -1)):
        turn[heads + down, heads + right] = sign * math.sqrt(0.5)
    A, b = sp.csc_matrix(turn @ problem.A), sp.csr_array(turn) @ problem.b
    P, c = sp.csc_matrix(sp.triu(problem.sign * problem.P)), problem.sign * problem.c
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    words = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}

    def run() -> Outcome:
        found = clarabel.DefaultSolver(P, c, A, b, cones, settings).solve()
        return words.get(str(found.status).removeprefix("Almost"), "failed"), found.obj_val

    return run


def _split_bounds(problem: Problem) -> tuple[sp.csc_matrix, np.ndarray, np.ndarray, np.ndarray]:
    """The inequalities with several entries, and the bounds that the others set."""
    G, h = _rows_of(problem, "nonneg")
    by_row = sp.csr_matrix(G)
    single = by_row.getnnz(axis=1) == 1
    lower, upper = np.outer([-np.inf, np.inf], np.ones(len(problem.c)))
    columns, entries = by_row[single].indices, by_row[single].data
    for bounds, tighten, side in (
        (lower, np.maximum, entries < 0),
        (upper, np.minimum, entries > 0),
    ):
        tighten.at(bounds, columns[side], (h[single] / entries)[side])
    return sp.csc_matrix(by_row[~single]), h[~single], lower, upper


def _highs(problem: Problem) -> Run:
    import highspy

    (E, e), (G, h, lower, upper) = _rows_of(problem, "zero"), _split_bounds(problem)
    A = sp.csr_matrix(sp.vstack([E, G]))

    def run() -> Outcome:
        highs, n = highspy.Highs(), len(problem.c)
        highs.silent()
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "choose")
        highs.addVars(n, lower, upper)
        highs.changeColsCost(n, np.arange(n), problem.sign * problem.c)
        floors = np.r_[e, np.full(len(h), -np.inf)]
        highs.addRows(A.shape[0], floors, np.r_[e, h], A.nnz, A.indptr[:-1], A.indices, A.data)
        highs.run()
        return highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getObjectiveValue()

    return run


def _piqp(problem: Problem) -> Run:
    import piqp

    (E, e), (G, h, lower, upper) = _rows_of(problem, "zero"), _split_bounds(problem)
    P, c = sp.csc_matrix(problem.sign * problem.P), problem.sign * problem.c

    def run() -> Outcome:
        instance = piqp.SparseSolver()
        instance.setup(P, c, E, e, G, None, h, lower, upper)
        solved = instance.solve() == piqp.PIQP_SOLVED
        return "optimal" if solved else "failed", instance.result.info.primal_obj

    return run


def _ecos(problem: Problem) -> Run:
    import ecos

    (E, e), *parts = (_rows_of(problem, name) for name in ("zero", "nonneg", "soc", "exp"))
    swap = np.arange(len(parts[2][1])).reshape(-1, 3)[:, [0, 2, 1]].ravel()  # ECOS has (x, z, y)
    parts[2] = parts[2][0][swap], parts[2][1][swap]
    G, h = (
        sp.csc_matrix(sp.vstack([part[0] for part in parts])),
        np.concatenate([p[1] for p in parts]),
    )
    socs = [cone.dim for cone in problem.cones if cone.type == "soc" for _ in range(cone.count)]
    sizes = {"l": len(parts[0][1]), "q": socs, "e": len(swap) // 3}

    def run() -> Outcome:
        equalities = (E, e) if len(e) else ()
        info = ecos.solve(problem.sign * problem.c, G, h, sizes, *equalities, verbose=False)["info"]
        words = ["optimal", "infeasible", "unbounded"]
        return words[info["exitFlag"] % 10] if info["exitFlag"] >= 0 else "failed", info["pcost"]

    return run


def _sdpa(problem: Problem) -> Run:
    """SDPA gets the dual: minimize bᵀz with Aᵀz = −c, and each block of z stored as a square."""
    import sdpap

    (G, h), (F, f) = _rows_of(problem, "nonneg"), _rows_of(problem, "psd")
    orders = [k.order for k in problem.cones if k.type == "psd" for _ in range(k.count)]
    sources, weights, start = [np.empty(0, int)], [np.empty(0)], 0
    for order in orders:
        i, j = np.divmod(np.arange(order * order), order)
        high, low = np.maximum(i, j), np.minimum(i, j)
        sources.append(start + high * (high + 1) // 2 + low)
        weights.append(np.where(i == j, 1.0, math.sqrt(0.5)))
        start += order * (order + 1) // 2
    source, weight = np.concatenate(sources), np.concatenate(weights)
    A = sp.vstack([G, sp.diags_array(weight) @ sp.csr_matrix(F)[source]]).T
    data = [A, -problem.sign * problem.c[:, None], np.r_[h, weight * f[source]][:, None]]
    data, cones = [sp.csc_matrix(part) for part in data], sdpap.SymCone(l=len(h), s=tuple(orders))
    options = sdpap.param({"print": "no", "lowerBound": -1e25, "upperBound": 1e25})
    # It often stops short of its own tolerance, and then counts by its figure.
    words = dict.fromkeys(("pdOPT", "pdFEAS", "pFEAS", "dFEAS"), "optimal")
    words |= {"pFEAS_dINF": "infeasible", "pINF_dFEAS": "unbounded"}

    def run() -> Outcome:
        info = sdpap.sdpacall.solve_sdpa(*data, cones, options)[-1]
        return words.get(info["phasevalue"], "failed"), -info["primalObj"]

    return run


ENTRANTS = {
    "dikin": Entrant("solver", None, True, _dikin),
    "clarabel": Entrant(
        "clarabel", _LINEAR | {"soc", "rsoc", "psd", "exp", "pow"}, True, _clarabel
    ),
    "highs": Entrant("highspy", _LINEAR, False, _highs),
    "piqp": Entrant("piqp", _LINEAR, True, _piqp),
    "ecos": Entrant("ecos", _LINEAR | {"soc", "exp"}, False, _ecos),
    "sdpa": Entrant("sdpap", {"nonneg", "psd"}, False, _sdpa),
}
