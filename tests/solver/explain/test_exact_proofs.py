"""The setting `prove` on linear programs, against optima that are known exactly."""

import copy
import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from solver import Cone, InputError, LimitError, Settings, solve
from solver.certificate.proofs import check_proof
from solver.explain.exact.elimination import eliminate
from solver.explain.exact.lifting import IllConditioned, Lifting
from solver.explain.simplex import Program, Simplex
from solver.runtime.budget import Budget, OutOfTime
from solver.validation import make_problem

PROVE = Settings(prove=True)


def linear(c, A, b, equalities=0, **more):
    cones = [Cone("zero", equalities), Cone("nonneg", len(b) - equalities)]
    return make_problem(c, np.array(A, float), b, cones, **more)


def fractions(array):
    return np.vectorize(Fraction, [object])(np.asarray(array, float))


def gauss(A, b):
    """The solution in fractions, or None."""
    rows = np.column_stack([fractions(A), fractions(b)])
    for k in range(len(rows)):
        if not rows[k:, k].any():
            return None
        first = k + rows[k:, k].nonzero()[0][0]
        rows[[k, first]] = rows[[first, k]]
        pivot = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], pivot)
        rows[k] = pivot
    return rows[:, -1]


def best_vertex(c, A, b, equalities):
    """The least cost of all vertices, by enumeration, or None if there is none."""
    costs, exact_A, exact_b = [], fractions(A), fractions(b)
    for rows in map(list, itertools.combinations(range(len(b)), len(c))):
        if (x := gauss(A[rows], b[rows])) is not None:
            slack = exact_b - exact_A @ x
            if (slack >= 0).all() and not slack[:equalities].any():
                costs.append(fractions(c) @ x)
    return min(costs, default=None)


def optimum(result):
    return Fraction(*(int(Decimal(part)) for part in result.extra["proof"]["objective"].split("/")))


def tied(seed):
    """A bounded LP whose ties, and perhaps whose rank, only the rounding of its data breaks."""
    random = np.random.default_rng(seed)
    A = random.normal(size=(5, 3)).round(1)
    if seed % 3 == 1:
        A[1] = 0.3 * A[0]
    if seed % 3 == 2:
        A[2, 0], A[3, 1] = 1e-200, 3e-17
    A = np.vstack([A, -3 * np.eye(3), np.ones(3)])
    b = A @ random.random(3).round(1) + np.r_[np.zeros(5), np.ones(4)]
    return -A[:4].T @ random.integers(0, 2, 4), A, b, seed % 4


@pytest.mark.parametrize("seed", range(24))
def test_the_answer_is_that_of_enumerating_all_vertices(seed):
    (c, A, b, equalities), sign = tied(seed), (1, -1)[seed % 2]
    problem = linear(sign * c, A, b, equalities, offset=0.1, sense={1: "min", -1: "max"}[sign])
    result, best = solve(problem, PROVE), best_vertex(c, A, b, equalities)
    proof = result.extra["proof"]
    assert proof["status_proved"] and result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert proof["lower"] <= optimum(result) == sign * best + Fraction(0.1) <= proof["upper"]
        assert proof["upper"] <= math.nextafter(proof["lower"], math.inf)
        assert result.objective == pytest.approx(proof["lower"], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("size", [1, 5, 25])
@pytest.mark.parametrize("spread", [0, 40])
def test_both_ways_of_solving_a_system(size, spread):
    random = np.random.default_rng(size)
    K = random.normal(size=(size, size)) * 2.0 ** -random.integers(0, spread + 1, (size, size))
    K, rhs = K + np.eye(size), random.integers(-(2**50), 2**50, size)
    matrix, integers = sp.csr_array(K), rhs.astype(object)
    lifted = Lifting(matrix, lambda r: np.linalg.solve(K, r), integers, Budget()).exact()
    for u in (lifted, eliminate(matrix, integers, Budget())):
        assert (fractions(K) @ u.numerators == integers * u.denominator).all()


def test_lifting_notices_factors_that_give_no_digit():
    K = scipy.linalg.hilbert(16)
    lifting = Lifting(sp.csr_array(K), np.linalg.pinv(K).dot, np.ones(16, object), Budget())
    with pytest.raises(IllConditioned):
        lifting.exact()


def chain(n):
    """Minimize the last of x with 0.7·x[k] ≥ 0.69·x[k − 1], where x[−1] is 1/0.69."""
    return linear(np.eye(n)[-1], 0.69 * np.eye(n, k=-1) - 0.7 * np.eye(n), -np.eye(n)[0])


def test_an_optimum_past_pythons_limit_on_digits():
    result = solve(chain(300), PROVE)
    assert len(result.extra["proof"]["objective"]) > 2 * 4300
    assert optimum(result) == Fraction(0.69) ** 299 / Fraction(0.7) ** 300


def test_a_status_that_holds_only_within_the_tolerance_is_replaced():
    short = linear([1, 1], [[1, 1], [-1, 0], [0, -1]], [0.3, -0.1, -0.2])  # 0.1 + 0.2 > 0.3
    assert solve(short).status == "optimal"
    result = solve(short, Settings(prove=True, vertex=True))
    assert (result.status, result.x, result.objective) == ("infeasible", None, None)
    assert len(result.extra["conflict"]) == 3 and "basis" not in result.extra
    assert result.extra["proof"]["status_proved"] and "replaced" in result.warnings[0]

    sloped = linear([0.3, -(0.1 + 0.2)], [[-1, 1], [-1, 0]], [0, 0])
    assert (solve(sloped).status, solve(sloped, PROVE).status) == ("optimal", "unbounded")


def test_entries_that_are_noise_do_not_upset_the_scaling():
    A = np.array([[-1, 1e-300, 1e-300], [1e-300, -3, 1e-300], [1e-300, 1e-300, -1], [1, 1, 1e15]])
    c, b = np.ones(3), np.array([-1, -1, -1, 1e16])
    assert optimum(solve(linear(c, A, b), PROVE)) == best_vertex(c, A, b, 0)
    noisy = Program(sp.csc_array(A[:3]), *np.ones((3, 6)))
    assert np.abs(Simplex(noisy, c, Budget()).columns.value).max() < 2


def test_a_solve_that_was_cut_short_is_finished():
    result = solve(chain(5), Settings(prove=True, max_iterations=1, method="barrier"))
    assert result.status == "optimal" and result.objective == pytest.approx(0.69**4 / 0.7**5)


PROBLEMS = {
    "optimal": linear([1, 1], [[-3, -1], [-1, -3], [1, 0]], [-1, -1, 1e20]),
    "infeasible": linear([1, 1], [[3, 1], [-1, 0], [0, -1]], [1, -1, 0]),
    "unbounded": linear([-1, 0], [[1, -3], [-1, 0], [1, 1]], [1, -1, 1e20], 1),
}


@pytest.mark.parametrize("status", PROBLEMS)
def test_no_entry_of_a_witness_can_be_changed(status):
    problem = PROBLEMS[status]
    witness = solve(problem, PROVE).extra["witness"]
    assert check_proof(problem, witness).status == status
    for name in witness.keys() & {"x", "z", "ray"}:
        for k in range(len(witness[name]["numerators"])):
            forged = copy.deepcopy(witness)
            numerators = [int(text, 16) << 200 for text in witness[name]["numerators"]]
            numerators[k] += 1
            forged[name]["numerators"] = [f"{n:x}" for n in numerators]
            forged[name]["denominator"] += "0" * 50
            proved = check_proof(problem, forged)
            assert proved.status is None and proved.reason


def written(*numerators):
    return {"denominator": "1", "numerators": [f"{n:x}" for n in numerators]}


def exact(status, **vectors):
    return {"kind": "exact", "version": 1, "status": status, **vectors}


@pytest.mark.parametrize(
    ("witness", "reason"),
    [
        (exact("optimal", x=written(2), z=written(1, 0, 0)), "different objectives"),
        (exact("optimal", x=written(3), z=written(0, -1, 0)), "outside the dual cone"),
        (exact("infeasible", z=written(0, 0, 0)), "not negative"),
        (exact("infeasible", z=written(1, 0, 1)), "outside the dual cone"),
        (exact("unbounded", x=written(2), ray=written(0)), "does not improve"),
        (exact("unbounded", x=written(2), ray=written(-1)), "the ray misses row 0"),
    ],
)
def test_each_condition_is_checked(witness, reason):
    proved = check_proof(linear([1], [[-1], [1], [1]], [-1, 3, 1e20]), witness)
    assert proved.status is None and reason in proved.reason


@pytest.mark.parametrize(
    ("z", "place"),
    [
        (written(1, 1), "z.numerators: has 2"),
        (written(1, 1, 1) | {"denominator": "-1"}, "z.denominator"),
        (written(1, 1, 1) | {"denominator": "0x_1"}, "z.denominator"),
        (written(1, 1 << 2**20, 1), r"z.numerators\[1\]"),
        (None, "witness.z"),
    ],
)
def test_a_malformed_witness_is_refused_by_place(z, place):
    with pytest.raises(InputError, match=place):
        check_proof(PROBLEMS["infeasible"], exact("infeasible", z=z))


def test_the_work_of_a_check_is_bounded():
    with pytest.raises(LimitError, match="operations"):
        long = exact("infeasible", z=written(1, 1 << 100_000, 1))
        check_proof(PROBLEMS["infeasible"], long, most_work=1e6)


def test_the_ordinary_answer_stands_when_time_or_memory_runs_out():
    problem, beats = chain(300), itertools.count()
    plain = solve(problem, heartbeat=lambda: next(beats))

    def stop_during_the_proof(left=iter(range(next(beats) + 20))):  # noqa: B008
        if next(left, None) is None:
            raise OutOfTime

    for limit, cause in (
        ({"heartbeat": stop_during_the_proof}, "ran out of time"),
        ({"memory_limit": 2**23}, "more memory"),
    ):
        result = solve(problem, PROVE, **limit)
        assert (result.status, result.objective) == ("optimal", plain.objective)
        assert not result.extra["proof"]["status_proved"]
        assert cause in result.extra["proof"]["reason"]
