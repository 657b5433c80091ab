"""Problems with a known status, and Clarabel to find their certificates."""

import clarabel
import numpy as np
import scipy.sparse as sp

from solver import Cone, Problem

ROOT2 = np.sqrt(2)
KINDS = {
    "zero": Cone("zero", 2),
    "nonneg": Cone("nonneg", 3),
    "soc": Cone("soc", 4),
    "rsoc": Cone("rsoc", 4),
    "psd": Cone.psd(4),
    "exp": Cone("exp", 3),
    "pow": Cone("pow", 3, alpha=0.3),
}


def build(c, A, b, cones, P=None, **more):
    n = len(c)
    A = sp.csc_array(A if sp.issparse(A) else np.array(A, dtype=float).reshape(len(b), n))
    P = sp.csc_array((n, n) if P is None else P if sp.issparse(P) else np.array(P, dtype=float))
    return Problem(np.array(c, dtype=float), A, np.array(b, dtype=float), tuple(cones), P, **more)


def pack(matrix):
    row, column = np.tril_indices(len(matrix))
    return np.asarray(matrix)[row, column] * np.where(row == column, 1, ROOT2)


def _to_plain(cone):
    """A map onto a cone that Clarabel has."""
    turn = np.eye(cone.dim)
    if cone.type == "rsoc":
        turn[:2, :2] = np.array([[1, 1], [1, -1]]) / ROOT2
    elif cone.dual and cone.type == "exp":
        turn[:2, :2] = [[1, -1], [-1, 0]]
    elif cone.dual and cone.type == "pow":
        turn = np.diag([1 / cone.alpha, 1 / (1 - cone.alpha), 1])
    elif cone.dual and cone.type == "zero":
        turn *= 0
    return turn


def inside(cone, dual, rng):
    """A random point in the relative interior of one copy of the cone, or of its dual."""
    dual = dual != cone.dual
    v = rng.normal(size=cone.dim)
    room = rng.uniform(0.2, 1)
    if cone.type == "zero":
        return v * dual
    if cone.type == "nonneg":
        return np.abs(v) + room
    if cone.type == "psd":
        factor = rng.normal(size=(cone.order, cone.order)) * (rng.random((cone.order,) * 2) < 0.4)
        return pack(factor @ factor.T + room * np.eye(cone.order))
    if cone.type == "exp":
        v[1:] = 1, np.exp(v[0]) + room
    elif cone.type == "pow":
        v[:2] = abs(v[2]) + room
    else:
        v[0] = np.linalg.norm(v[1:]) + room
    if dual or cone.type == "rsoc":
        return np.linalg.solve(_to_plain(Cone(cone.type, cone.dim, 1, cone.alpha, True)), v)
    return v


def generate(status, cones, rng, columns=8, density=0.3):
    """A sparse problem whose ray, if it has one, leaves some blocks or columns out."""
    rows = sum(cone.dim for cone in cones)
    A = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)
    s, z = (np.concatenate([inside(cone, dual, rng) for cone in cones]) for dual in (False, True))
    used = np.repeat(rng.random(len(cones)) < 0.5, [cone.dim for cone in cones])
    used[: cones[0].dim] = True
    if status == "infeasible":
        ray = np.concatenate([inside(cone, True, rng) for cone in cones]) * used
        pivot = np.abs(ray).argmax()
        A[pivot] = 0
        A[pivot] = -(ray @ A) / ray[pivot]
    if status == "unbounded":
        ray = rng.normal(size=columns) * (rng.random(columns) < 0.5)
        ray[0], A[:, 0] = 1, 0
        A[:, 0] = -A @ ray - np.concatenate([inside(cone, False, rng) for cone in cones]) * used
    b, c = A @ rng.normal(size=columns) + s, -A.T @ z
    if status == "infeasible":
        b[pivot] -= (b @ ray + 1) / ray[pivot]
    if status == "unbounded":
        c[0] -= c @ ray + 1
    return build(c, A, b, cones)


def run_clarabel(problem, tolerance=1e-9):
    """The status and (x, s, z), with a ray normalized. Every cone must have a count of 1."""
    makers = {
        "zero": lambda cone: clarabel.ZeroConeT(cone.dim),
        "nonneg": lambda cone: clarabel.NonnegativeConeT(cone.dim),
        "soc": lambda cone: clarabel.SecondOrderConeT(cone.dim),
        "rsoc": lambda cone: clarabel.SecondOrderConeT(cone.dim),
        "psd": lambda cone: clarabel.PSDTriangleConeT(cone.order),
        "exp": lambda cone: clarabel.ExponentialConeT(),
        "pow": lambda cone: clarabel.PowerConeT(cone.alpha),
    }
    A, b, c = problem.A, problem.b, problem.c
    turned = any(cone.dual or cone.type == "rsoc" for cone in problem.cones)
    if turned:
        turn = sp.block_diag([_to_plain(cone) for cone in problem.cones], format="csc")
        A, b = (turn @ A).sorted_indices(), turn @ b
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.tol_infeas_rel = tolerance
    cones = [makers[cone.type](cone) for cone in problem.cones]
    P = sp.csc_matrix(sp.triu(problem.P))
    answer = clarabel.DefaultSolver(P, c, sp.csc_matrix(A), b, cones, settings).solve()
    x, s, z = np.array(answer.x), np.array(answer.s), np.array(answer.z)
    names = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    status = names.get(str(answer.status).removeprefix("Almost"), "stalled")
    if turned:
        back = np.linalg.pinv(turn.toarray())
        slack = problem.b * (status != "unbounded") - problem.A @ x
        s, z = np.where(back.any(axis=1), back @ s, slack), turn.T @ z
    if status == "infeasible":
        return status, (0 * x, 0 * s, z / -(problem.b @ z))
    if status == "unbounded":
        return status, (x / -(c @ x), s / -(c @ x), 0 * z)
    return status, (x, s, z)
