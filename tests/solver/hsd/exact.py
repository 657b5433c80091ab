"""Small problems whose answers are known as fractions: near-singular, far out or tiny.

Each kind draws the matrices once, and returns them with a few pairs of b and c, as a sweep has.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

INFEASIBLE, UNBOUNDED = "infeasible", "unbounded"
KINDS = {}


class Case(NamedTuple):
    c: list
    b: list
    answer: Fraction | str
    constant: Fraction = Fraction(0)  # the part of the answer that no choice changes


def kind(function):
    KINDS[function.__name__] = function
    return function


def cones(**dims):
    return [{"type": name, "dim": dim} for name, dim in dims.items()]


def exactly(values):
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(values, float))


def solved(matrix, right):
    rows = np.c_[exactly(matrix), exactly(right)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i, k])
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], row)
        rows[k] = row
    return rows[:, -1]


def nearly_singular(random):
    """Positive definite, with one eigenvalue of 2⁻³² or more."""
    n = random.integers(2, 6)
    factor = random.integers(-3, 4, (n - 1, n))
    return factor.T @ factor + 2.0 ** -random.integers(15, 33) * np.eye(n)


def powers(random, low, high):
    return 2.0 ** random.integers(low, high + 1, 3)


@kind
def unique_point(random):
    A, cases = nearly_singular(random), []
    for c, b in random.integers(-3, 4, (3, 2, len(A))):
        cases.append(Case(c, b, exactly(c) @ solved(A, b)))
    return {"A": A, "cones": cones(zero=len(A))}, cases


@kind
def ridge(random):
    P = nearly_singular(random)
    costs = random.integers(-3, 4, (3, len(P)))
    return {"P": P}, [Case(c, [], -exactly(c) @ solved(P, c) / 2) for c in costs]


@kind
def flat_valley(random):
    """The same without the ridge."""
    factor = random.integers(-3, 4, (2, 3))
    along = np.cross(*factor)
    costs = [size * along for size in powers(random, -20, 20)]
    return {"P": factor.T @ factor}, [Case(c, [], UNBOUNDED if c.any() else 0) for c in costs]


@kind
def thin_wedge(random):
    """x ≥ y + b and y ≥ (1 − δ)x meet at x = b/δ."""
    delta = 2.0 ** -random.integers(10, 37)
    shared = {"A": [[-1, 1], [1 - delta, -1]], "cones": cones(nonneg=2)}
    return shared, [Case([1, 0], [-b, 0], Fraction(b / delta)) for b in powers(random, -20, 10)]


@kind
def shrinking_program(random):
    """A planted vertex, with b and c in ever smaller units."""
    n = random.integers(2, 6)
    A = np.vstack([random.integers(-4, 5, (n, n)) + 15 * np.eye(n), random.integers(-4, 5, (n, n))])
    cases = []
    for unit, price in zip(
        *-np.sort(-np.array([powers(random, -40, 5) for _ in "bc"])), strict=True
    ):
        x, z = random.integers(-5, 6, n), np.r_[random.integers(1, 6, n), np.zeros(n)]
        b, c = A @ x + np.r_[np.zeros(n), random.integers(1, 6, n)], -A.T @ z
        cases.append(Case(price * c, unit * b, Fraction(c @ x * unit * price)))
    return {"A": A, "cones": cones(nonneg=2 * n)}, cases


@kind
def tiny_variances(random):
    variances = 2.0 ** np.r_[-4, random.integers(-40, -20, 3)]
    least = 1 / (1 / exactly(variances)).sum()
    shared = {"A": np.r_[np.ones((1, 4)), -np.eye(4)], "P": 2 * np.diag(variances)}
    cases = [
        Case([0] * 4, [b, 0, 0, 0, 0], least * Fraction(b) ** 2) for b in powers(random, -3, 20)
    ]
    return shared | {"cones": cones(zero=1, nonneg=4)}, cases


@kind
def fixed_cost(random):
    """x² − 2ax beside the price of a variable that is fixed at 1."""
    shared = {"A": [[0, 1], [1, 0], [-1, 0]], "P": np.diag([2, 0])}
    pairs = zip(random.integers(1, 9, 3).tolist(), powers(random, 15, 30), strict=True)
    cases = [Case([-2 * a, k], [1, 10, 0], Fraction(k) - a * a, Fraction(k)) for a, k in pairs]
    return shared | {"cones": cones(zero=1, nonneg=2)}, cases


@kind
def short_supply(random):
    """Whole amounts up to 1e10 to transport, with a few to spare or a few too little."""
    n, cases = 3, []
    A = np.vstack((np.kron(np.eye(n), np.ones(n)), -np.tile(np.eye(n), n), -np.eye(n * n)))
    cost = 1 + abs(np.arange(n)[:, None] - np.arange(n)).ravel()
    for spare in random.permutation([7, -1, -10]):
        demand = random.integers(1, 10, n) * 10 ** random.integers(6, 10)
        b = np.r_[demand + spare * np.eye(n)[0], -demand, np.zeros(n * n)]
        cases.append(Case(cost, b, Fraction(int(demand.sum())) if spare > 0 else INFEASIBLE))
    return {"A": A, "cones": cones(nonneg=len(A))}, cases


def tower(rotated):
    """The rows that say x² ≤ u and u² ≤ t of (x, u, t), and their constants."""
    x, u, t = np.eye(3)
    if rotated:
        return -np.array([u, 0 * u, x, t, 0 * t, u]), [0, 0.5, 0] * 2
    return -np.array([u, u, 2 * x, t, t, 2 * u]), [1, -1, 0] * 2


@kind
def fourth_power(random):
    rotated = random.random() < 0.5
    A, b = tower(rotated)
    curved = {"type": "rsoc" if rotated else "soc", "dim": 3, "count": 2}
    shared = {"A": np.r_[-np.eye(1, 3), A], "cones": [*cones(nonneg=1), curved]}
    return shared, [
        Case([0, 0, 1], [-x, *b], Fraction(x) ** 4) for x in 3 * powers(random, -10, 14)
    ]


@kind
def variance_cap(random):
    """Two weights that sum to 1, whose variance is at least σ²/2."""
    sigma = 2.0 ** -random.integers(0, 25)
    A = np.vstack(([1, 1], np.zeros((2, 2)), -sigma * np.eye(2)))
    cases = [
        Case([-1, 0], [1, cap * sigma**2, 0.5, 0, 0], answer)
        for cap, answer in ((5.0, Fraction(-2)), (0.25, INFEASIBLE), (1.0, Fraction(-1)))
    ]
    return {"A": A, "cones": cones(zero=1, rsoc=4)}, cases


def is_true(case, status, objective, warnings):
    """None if nothing is claimed."""
    if status in ("stalled", "iteration_limit"):
        return None
    if isinstance(case.answer, str) or "optimal" not in status:
        return status == case.answer
    if any("of the objective" in warning for warning in warnings):
        return None
    size = abs(case.answer - case.constant) or np.abs(case.c).max()
    return abs(objective - case.answer) <= (1e-5 if status == "optimal" else 1e-4) * size
