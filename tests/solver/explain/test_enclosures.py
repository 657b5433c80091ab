"""Enclosures against optima that are known exactly, with honest witnesses and forged ones."""

import copy
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import solver
from solver.certificate.proofs import check_proof
from solver.explain.enclosure import enclose
from solver.explain.proof import with_proof
from solver.explain.subsolver import Subsolver
from solver.runtime.budget import Budget, OutOfTime

# A cone, a point s of its boundary, a z of the dual cone with sᵀz = 0, and a point inside each.
PAIRS = {
    "nonneg": ({"dim": 3}, [0, 2, 0], [1, 0, 3], [1, 1, 1], [1, 1, 1]),
    "soc": ({"dim": 3}, [5, 3, 4], [5, -3, -4], [1, 0, 0], [1, 0, 0]),
    "rsoc": ({"dim": 3}, [1, 2, 2], [2, 1, -2], [1, 1, 0], [1, 1, 0]),
    "psd": ({"order": 2}, [1, 2, 2], [2, -2, 1], [1, 0, 1], [1, 0, 1]),
    "exp": ({}, [0, 1, 1], [-1, -1, 1], [-1, 1, 1], [-1, 1, 1]),
    "pow": ({"alpha": 0.25}, [16, 1, 2], [1, 48, -32], [1, 1, 0], [1, 1, 0]),
}


def planted(kinds, seed, sense="min", spread=0, rank=0):
    """A problem of whole numbers and powers of two, and its optimum.

    The first column leads from the optimum to the interior. The last two equalities are dependent.
    """
    rng = np.random.default_rng(seed)
    cones, parts = [], []
    for kind in kinds:
        fields, s, z, e, e_dual = PAIRS[kind]
        flipped = bool(rng.integers(2))
        cones.append({"type": kind, "dual": flipped, **fields})
        parts.append((z, s, e_dual, e) if flipped else (s, z, e, e_dual))
    s, z, e, e_dual = np.hstack(parts).astype(float)
    m, n = len(s), len(kinds) + 2
    A = rng.integers(-3, 4, (m, n)).astype(float)
    A[:, 0] = -e
    equal = np.r_[0.0, 3, rng.integers(1, 4, n - 2)]
    A, z = np.vstack([A, equal, 3 * equal]), np.r_[z, 1, 0]
    x, root = rng.integers(-3, 4, n), rng.integers(-2, 3, (rank, n))
    P = root.T @ root
    b, c = A @ x + np.r_[s, 0, 0], -P @ x - A.T @ z
    optimum = Fraction(int(x @ P @ x), 2) + int(c @ x)
    rows = 2.0 ** rng.integers(-spread, spread + 1, len(kinds) + 1).repeat(3)[:-1]
    columns = 2.0 ** rng.integers(-spread, spread + 1, n)
    sign, unit = (1 if sense == "min" else -1), 2.0 ** rng.integers(-spread, spread + 1)
    problem = solver.make_problem(
        sign * unit * c * columns,
        rows[:, None] * A * columns,
        rows * b,
        [*cones, {"type": "zero", "dim": 2}],
        P=sign * unit * columns[:, None] * P * columns,
        offset=0.1 * unit,
        sense=sense,
    )
    return problem, (sign * optimum + Fraction(0.1)) * Fraction(unit), unit


def prove(problem, subsolver=None):
    witness, reason = enclose(problem, solver.solve(problem), subsolver or Subsolver(Budget(), 60))
    return witness, check_proof(problem, witness), reason


def holds(proved, optimum):
    lower = -math.inf if proved.lower is None else proved.lower
    upper = math.inf if proved.upper is None else proved.upper
    return lower <= optimum <= upper and proved.status is None


def nonneg(rows):
    return {"type": "nonneg", "dim": rows}


@pytest.mark.parametrize("spread", [0, 20])
@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("kind", PAIRS)
def test_bounds_hold_a_planted_optimum(kind, sense, spread):
    narrow = 0
    for seed in range(6):
        kinds = [kind, kind, list(PAIRS)[seed]]
        problem, optimum, unit = planted(kinds, seed, sense, spread, rank=[0, 2, 7][seed % 3])
        _, proved, reason = prove(problem)
        assert holds(proved, optimum)
        if proved.lower is None or proved.upper is None:
            assert reason or proved.reason
        else:
            narrow += proved.upper - proved.lower < 1e-4 * (unit + abs(optimum))
    assert narrow >= (4 if spread else 6)


@pytest.mark.parametrize("kind", PAIRS)
def test_no_forged_witness_proves_a_false_bound(kind):
    problem, optimum, _ = planted([kind, kind], 1, rank=2 * (kind in ("nonneg", "soc")))
    honest, _, _ = prove(problem)
    result, verdicts = solver.solve(problem, solver.Settings(tolerance=1e-12)), set()
    rng = np.random.default_rng(0)
    for trial in range(60):
        witness = copy.deepcopy(honest)
        for part, best in ("primal", result.x), ("dual", result.z):
            point = np.array(witness[part]["point"])
            # Up to the optimum and past it, where an unsound test would give a false bound.
            point[: len(best)] += rng.uniform(0, 3) * (best - point[: len(best)])
            point *= 1 + 10.0 ** rng.uniform(-16, -5) * rng.standard_normal(len(point))
            witness[part]["point"] = (point * (1e300 if trial % 20 == 0 else 1)).tolist()
            if trial % 3 == 0:
                witness[part]["held"] = rng.integers(0, 6, 2).tolist()
            if trial % 4 == 0:
                reach = rng.choice([10, 1000])
                witness[part]["exponents"] = rng.integers(-reach, reach, len(point)).tolist()
        proved = check_proof(problem, witness)
        assert holds(proved, optimum)
        verdicts |= {proved.lower is None, proved.upper is None}
    assert verdicts == {True, False}


def test_a_witness_proves_nothing_of_a_feasible_bounded_problem_as_a_ray():
    problem, optimum, _ = planted(["soc", "exp"], 0)
    witness, _, _ = prove(problem)
    forged = witness | {"primal_ray": witness["primal"], "dual_ray": witness["dual"]}
    proved = check_proof(problem, forged)
    assert holds(proved, optimum) and "ray is not proved" in proved.reason


@pytest.mark.parametrize(
    "change",
    [
        {"point": [1.0]},
        {"point": ["1"] * 4},
        {"point": [math.nan] * 4},
        {"point": [10**400] * 4},
        {"held": [-1]},
        {"held": [0.5]},
        {"held": None},
        {"exponents": [5000] * 4},
        {"other": 1},
    ],
)
def test_a_malformed_witness_is_refused_by_place(change):
    problem, _, _ = planted(["soc", "exp"], 0)
    part = {"point": [0] * 4, "held": [], "exponents": [0] * 4} | change
    with pytest.raises(solver.InputError, match=r"witness\.primal"):
        check_proof(problem, {"kind": "enclosure", "version": 1, "primal": part})


def at(problem, point):
    part = {"point": point, "held": [], "exponents": [0] * len(point)}
    return check_proof(problem, {"kind": "enclosure", "version": 1, "primal": part})


@pytest.mark.parametrize(
    ("A", "b"),
    [
        ([[1, 1], [3, 3]], [0.1, 0.1 * 3]),  # 0.1·3 is rounded
        ([[1, 0], [1, 0]], [1, 1 + 2**-52]),
        ([[1e-200, 0], [1, 0]], [0, 1e-200]),  # the product underflows
    ],
)
def test_equalities_that_conflict_in_the_last_digit_have_no_point(A, b):
    problem = solver.make_problem([1, 1], A, b, [{"type": "zero", "dim": 2}])
    assert at(problem, [b[0], 0.0]).upper is None


def test_an_equality_that_is_only_nearly_implied_is_not_dropped():
    cones = [{"type": "zero", "dim": 2}]
    problem = solver.make_problem([0, -1], [[1, 1], [1, 1 + 2**-50]], [1, 1], cones)
    assert holds(at(problem, [0.5, 0.5]), 0)


def test_rows_that_are_forced_to_zero_are_held():
    """An equality as two inequalities, a variable split in two, and a cone held to its tip."""
    A = np.zeros((6, 5))
    A[:2, :2], A[2:4, 2:4], A[5, 4] = [[3, 3], [-3, -3]], -np.eye(2), -1
    A[0, 2:4], A[1, 2:4] = [3, -3], [-3, 3]
    P, cones = np.diag([2.0, 2, 0, 0, 0]), [nonneg(4), {"type": "soc", "dim": 2}]
    problem = solver.make_problem([0, 0, 1, -1, 1], A, [1, -1, 0, 0, 0, 0], cones, P=P)
    witness, proved, _ = prove(problem)
    assert holds(proved, Fraction(-1, 6)) and proved.upper - proved.lower < 1e-6
    assert {0, 1} <= set(witness["primal"]["held"])


def test_a_slightly_indefinite_p_has_a_lower_bound_only_within_a_box():
    P, limit = [[1, 1], [1, 1 - 2.0**-40]], 2.0**10
    _, free, _ = prove(solver.make_problem([0, 0], [[1, 0]], [1], [nonneg(1)], P=P))
    assert free.lower is None and "semidefinite" in free.reason
    box = np.vstack([np.eye(2), -np.eye(2)])
    _, boxed, _ = prove(solver.make_problem([0, 0], box, [limit] * 4, [nonneg(4)], P=P))
    assert -1e-3 < boxed.lower <= -(2.0**-41) * limit**2


def test_many_equalities_are_enclosed_sparsely():
    """A unit flow round a ring, whose last equation follows from the others."""
    n = 400
    A = np.vstack([np.eye(n) - np.roll(np.eye(n), 1, axis=1), -np.eye(n)[:1]])
    b = np.r_[1.0, -1.0, np.zeros(n - 2), 0.0]
    cones = [{"type": "zero", "dim": n}, nonneg(1)]
    _, proved, _ = prove(solver.make_problem(np.zeros(n), A, b, cones, P=2 * np.eye(n)))
    assert holds(proved, Fraction(n - 1, n)) and proved.upper - proved.lower < 1e-6


@pytest.mark.parametrize("kind", ["soc", "rsoc", "psd", "exp", "pow"])
def test_rays_of_curved_cones(kind):
    fields, _, _, e, e_dual = PAIRS[kind]
    cones, A = [{"type": kind, **fields}, nonneg(1)], np.vstack([-np.eye(3), e_dual])
    empty = solver.make_problem([0, 0, 0], A, [0, 0, 0, -1], cones)
    assert prove(empty)[1].status == "infeasible"
    endless = solver.make_problem(-np.array(e), -np.eye(3), [-1, -2, -3], cones[:1])
    witness, proved, _ = prove(endless)
    assert proved.status == "unbounded"
    assert check_proof(endless, witness | {"primal": None}).status is None


def test_a_side_without_an_interior_is_named():
    """min t − u with ‖(u, v)‖ ≤ t has one dual point, on the boundary."""
    problem = solver.make_problem(
        [1, -1, 0], -np.eye(3), [0, 0, 0], [{"type": "soc", "dim": 3}], sense="min"
    )
    proof = solver.solve(problem, solver.Settings(prove=True)).extra["proof"]
    assert proof["lower"] is None and 0 <= proof["upper"] < 1e-5
    assert "No lower bound was found: the dual seems to have no point strictly" in proof["reason"]


def test_a_cone_that_is_not_covered_is_named():
    problem = solver.make_problem([1], [[-1], [0]], [0, 1], [{"type": "l1", "dim": 2}])
    _, proved, reason = prove(problem)
    assert proved.lower is None and proved.upper is None and "l1" in reason


def test_a_side_that_was_found_is_kept_when_the_time_runs_out():
    class Hurried(Subsolver):
        def solve(self, problem, tolerance=1e-8):
            raise OutOfTime

    problem = solver.make_problem([1, -1, 0], -np.eye(3), [0, 0, 0], [{"type": "soc", "dim": 3}])
    result = replace(solver.solve(problem), x=np.array([2.0, 1, 0]))
    witness, reason = enclose(problem, result, Hurried(Budget(), 60))
    assert 1 <= check_proof(problem, witness).upper < 1.001
    assert reason == "No lower bound was found: the time ran out."


@pytest.mark.parametrize(
    ("error", "status"), [(1e-7, "optimal"), (1e-3, "stalled"), (-1e-3, "stalled")]
)
def test_bounds_that_exclude_the_objective_take_the_claim_away(error, status):
    problem = solver.make_problem([1], [[-1], [0], [0]], [0, 3, 4], [solver.Cone("soc", 3)])
    result = replace(solver.solve(problem), objective=5 + error)
    proved = with_proof(problem, solver.Settings(), result, Budget())
    assert proved.extra["proof"]["lower"] <= 5 <= proved.extra["proof"]["upper"]
    assert (proved.status, len(proved.warnings)) == (status, status == "stalled")
