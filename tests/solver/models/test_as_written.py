"""Quadratics whose terms cancel, against answers that are known exactly."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import dikin
import solver
from dikin import _local
from dikin.cli import main
from solver.formats.binary import dump_model, load_model
from solver.models.as_written import judged
from tests.solver.formats.support import parsed


def solved(document):
    model = load_model(dump_model(parsed(json.dumps(document))))
    return judged(model, solver.solve(model.problem), 1e-8)


def maximum(c, Q, a, limit, offset=0, **bounds):
    """Maximize cᵀx + offset subject to xᵀQx + aᵀx ≤ limit."""
    names = [f"x{k}" for k in range(len(c))]

    def by_name(values):
        return {name: float(v) for name, v in zip(names, values, strict=True) if v}

    row = {"quadratic": dict(zip(names, map(by_name, Q), strict=True)), "coefficients": by_name(a)}
    return {
        "kind": "linear",
        "sense": "max",
        "offset": float(offset),
        "variables": {name: bounds.get(name, {}) for name in names},
        "objective": by_name(c),
        "constraints": {"q": row | {"upper": float(limit)}},
    }


def far_squares(rng):
    """L, and ‖L(x − centre)‖² multiplied out, in whole numbers that doubles hold."""
    n = int(rng.integers(1, 5))
    L = np.tril(rng.integers(-2, 3, (n, n)), -1) * rng.integers(2) + np.diag(rng.integers(1, 4, n))
    centre = rng.integers(-5, 6, n) * rng.choice([1, 1000, 10**6, 10**6], n) + rng.integers(
        -9, 9, n
    )
    Q = L.T @ L
    return L, centre, Q, -2 * Q @ centre, centre @ Q @ centre


def ellipsoid(rng):
    (L, centre, Q, a, constant), room = far_squares(rng), rng.choice([-3, -1, 1, 2, 50])
    e = rng.integers(1, 4, len(L))
    best = math.sqrt(room * (e @ e)) if room > 0 else None
    return maximum(e @ L, Q, a, room - constant, -e @ L @ centre), best


def paraboloid(rng):
    (L, _, Q, a, constant), room = far_squares(rng), rng.integers(1, 9)
    c = np.eye(len(L) + 1)[-1]
    return maximum(c, np.pad(Q, (0, 1)), [*a, 1], room - constant), room


def hyperboloid(rng):
    (L, _, Q, a, constant), room = far_squares(rng), rng.integers(1, 9)
    c, Q = -np.eye(len(L) + 1)[-1], np.pad(Q, (0, 1))
    Q[-1, -1] = -1
    return maximum(c, Q, [*a, 0], -room - constant, **{f"x{len(L)}": {"lower": 0}}), -(room**0.5)


def needle(rng):
    """A Cauchy matrix, as its doubles state it. The optimum is √(cᵀQ⁻¹c)."""
    n = int(rng.integers(5, 11))
    Q, c = 1 / (np.add.outer(range(n), range(n)) + rng.uniform(0.5, 1.5)), rng.integers(1, 3, n)
    M = np.array([[*map(Fraction, row)] for row in np.block([[Q, c[:, None]], [c, 0]])])
    for _ in range(n):
        M = M[1:, 1:] - np.outer(M[1:, 0], M[0, 1:]) / M[0, 0]
    return maximum(c, Q, 0 * c, 1), math.sqrt(-M[0, 0])


@pytest.mark.parametrize(
    ("family", "least"), [(ellipsoid, 34), (paraboloid, 34), (hyperboloid, 34), (needle, 30)]
)
def test_claims_are_true_and_common(family, least):
    claims = 0
    for seed in range(40):
        document, best = family(np.random.default_rng(seed))
        result = solved(document)
        if result.status in ("optimal", "near_optimal", "infeasible", "unbounded"):
            claims += 1
            assert (result.status == "infeasible") == (best is None), seed
            # The checker's gap is relative to the objective less its offset.
            slack = 1e-8 * abs(document["offset"]) * (1 if result.status == "optimal" else 1e3)
            assert best is None or abs(result.objective - best) <= 1e-4 * abs(best) + 2 * slack, (
                seed
            )
            assert not any("rounding" in warning for warning in result.warnings), seed
    assert claims >= least


@pytest.mark.parametrize(("room", "best"), [(1, 1), (-1, None)])
def test_a_far_ball(room, best):
    result = solved(maximum([0, 1], np.eye(2), [-2e7, 0], room - 1e14))
    assert result.status == ("optimal" if best else "infeasible")
    assert result.objective == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("curvature", [0, 2.0**-36])
def test_a_large_sparse_row_keeps_a_slight_curvature(curvature):
    Q = np.eye(400)
    Q[:2, :2] = [[1 + curvature, 1], [1, 1]]
    result = solved(maximum(np.eye(400)[0], Q, np.zeros(400), 1))
    assert result.status == ("optimal" if curvature else "unbounded")
    assert not curvature or result.objective == pytest.approx(2**18, rel=1e-2)


def test_a_ball_that_only_rounding_empties_is_a_point():
    result = solved(maximum([1], [[1]], [-0.2], -(0.1**2)))
    assert result.objective == pytest.approx(0.1)
    assert "'q' cannot be met, but misses only by 8.3e-19" in result.warnings[0]


def test_a_far_cone_with_a_positive_constant_is_not_convex():
    with pytest.raises(solver.InputError, match="not convex"):
        solved(maximum([0, -1], np.diag([1, -1]), [-2e7, 0], 1 - 1e14, x1={"lower": 0}))


FLAT = [[1, 1], [1, 1 + 2.0**-52]]
SADDLE = [[1, 1 + 1e-10], [1 + 1e-10, 1]]


@pytest.mark.parametrize(
    ("c", "bounds", "words"),
    [
        ([1, 1], {"x0": {"equals": 1e6}}, "at the answer"),
        ([1, 1], {"x0": {"lower": -1e6, "upper": 1e6}}, "it may allow a better point"),
        ([0, 1], {"x0": {"equals": 1e6}, "x1": {"equals": 5 - 1e6}}, "may be feasible"),
        ([0, 1], {"x0": {"equals": 1}}, None),
        ([0, 1], {"x0": {"equals": 1}, "x1": {"equals": 4}}, None),
    ],
)
def test_curvature_dropped_from_a_row_draws_a_warning_if_it_matters(c, bounds, words):
    warnings = solved(maximum(c, SADDLE, [0, 0], 1, **bounds)).warnings
    assert [words in each for each in warnings] == [True] * bool(words)


def test_dropped_curvature_may_lie_in_a_variable_without_a_square():
    Q, wide = [[1, 1e-7], [1e-7, 0]], {"lower": -1e8, "upper": 1e8}
    result = solved(maximum([1, 1e-7], Q, [0, 0], 1, x1=wide))
    assert "may allow a better point" in result.warnings[0]


def test_a_case_of_a_batch_is_judged_too(service):
    document = maximum([1, 1], FLAT, [0, 0], 1, x0={"equals": 1})
    cases = [{"variables": {"x0": value}} for value in (2, 1e9)]
    with dikin.Client(service.url) as client:
        assert [each.status for each in client.solve_batch(document, cases)] == [
            "optimal",
            "stalled",
        ]
        assert (
            client.solve(document | {"variables": {"x0": {"equals": 1e9}, "x1": {}}}).status
            == "stalled"
        )


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("P", [[[1, 0], [0, -1e-14]], SADDLE, [[1, 1], [1, 1]]])
@pytest.mark.parametrize("bound", [1, 1e7])
def test_so_does_that_of_the_objective(sense, P, bound):
    c = [-sense, -sense * round(P[0][1])]
    problem = {"c": c, "P": (sense * np.array(P)).tolist(), "A": [[0, 1], [0, -1]]}
    problem |= {"b": [bound] * 2, "cones": [{"type": "nonneg", "dim": 2}]}
    result = solved(problem | {"sense": "min" if sense > 0 else "max"})
    matters = bound > 1 and P != [[1, 1], [1, 1]]
    direct = solver.solve(solver.make_problem(**problem, sense="min" if sense > 0 else "max"))
    for warnings in (result.warnings, direct.warnings):
        assert sum("only a stationary point" in each for each in warnings) == matters


def test_a_miss_that_the_objective_does_not_feel_is_rounding():
    result = solved(maximum([0, 1], FLAT, [0, 0], 1, x0={"equals": 1e9}))
    assert result.status == "optimal" and "'q' is missed by 222" in result.warnings[0]


@pytest.mark.parametrize("seed", range(10))
def test_a_singular_covariance_in_wide_bounds_draws_no_warning(seed):
    rng = np.random.default_rng(seed)
    M, wide = rng.normal(size=(3, 12)), {f"x{k}": {"lower": -1e5, "upper": 1e5} for k in range(12)}
    result = solved(maximum(rng.normal(size=12), M.T @ M, np.zeros(12), 1, **wide))
    assert (result.status, result.warnings) == ("optimal", [])


def test_a_point_that_meets_only_the_cone_has_no_claim(tmp_path, capsys):
    # At x0 = −x1 = 1e9 the row is 222, but its cone lacks that curvature.
    document = maximum([1, 1], FLAT, [0, 0], 1, x0={"equals": 1e9})
    model = parsed(json.dumps(document))
    claim = solver.solve(model.problem)
    assert claim.status == "optimal"
    result = _local.LocalSolve(json.dumps(document).encode(), None, {}).run(lambda _: None)
    assert result.status == "stalled" and "'q' is missed by 222" in result.warnings[-1]
    certificate = {"status": "optimal"} | {name: getattr(claim, name).tolist() for name in "xsz"}
    verdict = _local.verify(document, certificate, tolerance=None)
    assert not verdict.valid and "missed by 222" in verdict.reason
    files = tmp_path / "problem.json", tmp_path / "certificate.json"
    for file, content in zip(files, (document, certificate), strict=True):
        file.write_text(json.dumps(content))
    assert main(["verify", *map(str, files)]) != 0
    assert "missed by 222" in capsys.readouterr().out


@pytest.mark.parametrize(("limit", "warnings"), [(1e24, 1), (1e16, 0), ("inf", 0)])
def test_a_limit_on_a_power_that_counts_as_none_draws_a_warning(limit, warnings):
    row = {"terms": [{"coefficients": {"y": 1}, "p": 8}], "upper": limit}
    model = parsed(json.dumps({"kind": "lp_norm", "variables": ["y"], "constraints": {"k": row}}))
    assert ["counts as no limit" in each for each in model.warnings] == [True] * warnings
