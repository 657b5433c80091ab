"""Problems full of what presolve looks for, and the round trip through it."""

import numpy as np
import scipy.sparse as sp

from solver import Cone
from solver.linalg.sparse import Csc
from solver.presolve.reduce import reduce
from solver.standard.form import StandardForm
from tests.solver.certificate.cases import build, run_clarabel


def linear(c, equalities=(), inequalities=(), P=None, soc=()):
    """Each row is its coefficients followed by its right-hand side."""
    rows = np.array([*equalities, *inequalities, *soc], dtype=float).reshape(-1, len(c) + 1)
    cones = [Cone("zero", len(equalities)), Cone("nonneg", len(inequalities))]
    return build(c, rows[:, :-1], rows[:, -1], cones + [Cone("soc", len(soc))] * bool(len(soc)), P)


def to_form(problem):
    """The problem's cones must be in a form's order."""
    P, A = (
        Csc(M.indptr.astype("i4"), M.indices.astype("i4"), M.data) for M in (problem.P, problem.A)
    )
    zero, nonneg = (
        sum(cone.dim for cone in problem.cones if cone.type == kind) for kind in ("zero", "nonneg")
    )
    return StandardForm(P, problem.c, A, problem.b, problem.offset, zero, nonneg)


def to_problem(form, original):
    m, n = len(form.b), len(form.c)
    P, A = (sp.csc_array(M[::-1], shape=(rows, n)) for M, rows in ((form.P, n), (form.A, m)))
    assert all(M.has_canonical_format and M.data.all() for M in (P, A))
    cones = [Cone("zero", form.zero), Cone("nonneg", form.nonneg)]
    cones += [cone for cone in original.cones if cone.type not in ("zero", "nonneg")]
    return build(form.c, A, form.b, [cone for cone in cones if cone.dim], P, offset=form.offset)


def solve_reduced(problem, tolerance=1e-10):
    """The status, the restored vectors, the reduced problem and its own vectors."""
    reduction = reduce(to_form(problem))
    small = to_problem(reduction.form, problem)
    if small.A.shape == (0, 0):
        status, vectors = "optimal", (np.zeros(0),) * 3
    else:
        status, vectors = run_clarabel(small, tolerance)
    tau = float(status not in ("infeasible", "unbounded"))
    return status, reduction.restore(*vectors, tau), small, vectors


def generate(rng, spoil=None, quadratic=False, conic=False):
    """A problem with a known optimum, unless `spoil` moves its "b" or its "c"."""
    n = rng.integers(3, 14)
    x = rng.integers(-2, 3, n) * 1.0
    unit = np.eye(n)
    lower, upper = (
        np.where(rng.random(n) < share, x + side * rng.integers(0, 3, n), side * np.inf)
        for side, share in ((-1, 0.7), (1, 0.3))
    )
    equalities, inequalities = [], []
    for _ in range(rng.integers(1, n + 2)):
        a = np.zeros(n)
        where = rng.choice(n, min(n, rng.choice([0, 1, 2, 2, 3, 3, 4, 5])), replace=False)
        a[where] = rng.choice([-3, -1, -0.7, 0.1, 1, 1, 2], len(where))
        if rng.random() < 0.1:  # forcing
            lower[a > 0], upper[a < 0] = x[a > 0], x[a < 0]
        for factor in [1, *rng.choice([-1, 0.3, -2], rng.choice([0, 0, 0, 1, 2]))]:
            row = factor * np.append(a, a @ x)
            if rng.random() < 0.35:
                equalities.append(row)
            else:
                inequalities.append(row + np.append(0 * a, rng.choice([0, 0, 1, 9])))
    for bounds, side in ((lower, -1.5), (upper, 1)):
        inequalities += [side * np.append(unit[j], v) for j, v in enumerate(bounds) if abs(v) < 99]
    soc = rng.integers(-1, 2, (3 * conic, n + 1)) * (rng.random((3 * conic, n + 1)) < 0.3) * 1.0
    soc[:, -1] = soc[:, :-1] @ x + [5, 3, 4][: len(soc)]
    rows = np.array([*equalities, *inequalities, *soc]).reshape(-1, n + 1)
    zero, linear_rows = len(equalities), len(equalities) + len(inequalities)
    z = rng.integers(0, 3, len(rows)) * (np.abs(rows[:, :-1] @ x - rows[:, -1]) < 1e-9) * 1.0
    z[:zero] -= 1
    z[linear_rows:] = [5, -3, -4][: len(soc)]
    factor = rng.integers(-1, 2, (n, n)) * (rng.random((n, n)) < 0.15) * quadratic
    P = factor.T @ factor
    c = (-P @ x - z @ rows[:, :-1]).round(9)
    rows[:, -1] = rows[:, -1].round(9)
    if spoil == "b":
        rows[:, -1] -= 1.37 * (rng.random(len(rows)) < 0.15)
    if spoil == "c":
        c += rng.normal(size=n) * (rng.random(n) < 0.5)
    free = np.isinf(lower) & np.isinf(upper) & ~P.any(axis=0)
    parts = rows[:zero], rows[zero:linear_rows], rows[linear_rows:]
    if free.any():  # split it
        j = free.argmax()
        parts = [np.insert(part, n, -2 * part[:, j], axis=1) for part in parts]
        bounds = -np.eye(n + 2)[[j, n]]
        bounds[:, -1] = rng.integers(-1, 2, 2)
        parts[1] = np.vstack((parts[1], bounds))
        c, P = np.append(c, -2 * c[j]), np.pad(P, (0, 1))
    return linear(c, parts[0], parts[1], P, parts[2])


def rescale(problem, rng, decades):
    """The scaled problem, and the factors on its rows, columns and objective."""
    rows, columns = (10 ** rng.uniform(-decades, decades, size) for size in problem.A.shape)
    rows[problem.cones[0].dim + problem.cones[1].dim :] = 1
    cost = 10 ** rng.uniform(-decades, decades)
    A = rows[:, None] * problem.A.toarray() * columns
    P = cost * np.outer(columns, columns) * problem.P.toarray()
    scaled = build(cost * columns * problem.c, A, rows * problem.b, problem.cones, P)
    return scaled, rows, columns, cost


def network(rng, spoil=None):
    """Flows with gains, some with a capacity of their own or a shared one."""
    nodes = rng.integers(5, 14)
    arcs = rng.integers(nodes + 3, 3 * nodes)
    incidence, flow = np.zeros((nodes, arcs)), rng.integers(0, 3, arcs) * 1.0
    for arc in range(arcs):
        incidence[rng.choice(nodes, 2, replace=False), arc] = 1, -rng.choice([1, 1, 1, 0.9, 2])
    ends = rng.random(nodes) < 0.7  # these pass on all that they get
    supply = np.where(ends, 0.0, incidence @ flow)
    outlets = -np.eye(nodes)[:, ends] * np.sign(incidence @ flow)[ends]
    incidence, flow = np.c_[incidence, outlets], np.r_[flow, np.abs(incidence @ flow)[ends]]
    unit = np.eye(len(flow))
    limited = np.r_[unit[rng.random(len(flow)) < 0.2], rng.random((3, len(flow))) < 0.1]
    capacities = limited @ flow + rng.integers(0, 3, len(limited))
    c = rng.integers(0, 5, len(flow)) - 4.0 * (spoil == "c")
    supply += 13.7 * (spoil == "b") * rng.integers(-1, 2, nodes)
    inequalities = [*positive(len(flow)), *np.c_[limited, capacities]]
    return linear(c, np.c_[incidence, supply], inequalities)


def positive(n):
    return -np.eye(n, n + 1)
