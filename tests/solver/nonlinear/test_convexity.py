"""Convex models are recognised, and no others."""

import numpy as np
import orjson
import pytest

import solver
from service.verification import verify_document
from solver.certificate.convexity.recognition import Curvature, is_global
from solver.certificate.evaluator import Evaluation
from solver.formats import Limits, read

FREE, POSITIVE = {}, {"lower": 0}


def document(objective, bounds=FREE, **fields):
    variables = dict.fromkeys("xyz", bounds)
    return {"kind": "nonlinear", "variables": variables, "objective": objective} | fields


def program(objective, bounds=FREE, **fields):
    return read(orjson.dumps(document(objective, bounds, **fields))).problem


@pytest.mark.parametrize(
    ("expression", "bounds", "is_convex"),
    [
        ("sqrt(x^2 + (y - 1)^2 + 1)", FREE, True),
        ("(abs(x)^3 + abs(y)^3)^(1/3)", FREE, True),
        ("sqrt(x*x + x*y + y*y + x + 1)", FREE, True),
        ("log(exp(x) + 2*exp(x - y) + 1)", FREE, True),
        ("2*x*log(x) + (3 - y)*log(3 - y)", FREE, True),
        ("x*log(x/y) - z*log(y/z)", POSITIVE, True),
        ("x^2 - 2*x*y + y^2 + exp(z)", FREE, True),
        ("(x + y)^2 - x*y", FREE, True),
        ("x^2/y + 1/(x*y) + z^3", POSITIVE, True),
        ("-x^0.3*y^0.7 - sqrt(y*z)", POSITIVE, True),
        ("-log(9 - x^2 - y^2) + 2^z + max(x, y)", FREE, True),
        ("-log(1/(1 + exp(-x)))", FREE, True),
        ("x^3", FREE, False),
        ("1/x", FREE, False),
        ("x^-2", FREE, False),
        ("x^2/y", FREE, False),
        ("x*log(x/y)", FREE, False),
        ("(x + 1)*log(x)", FREE, False),
        ("-sqrt(x*y)", FREE, False),
        ("-x^0.4*y^0.7", POSITIVE, False),
        ("(x^2 - 0.1)^1.5", FREE, False),
        ("(x^2 - 1)^2", FREE, False),
        ("sqrt(x^2 - 0.1)", FREE, False),
        ("sqrt(x^2 + y)", POSITIVE, False),
        ("log(exp(x) - 1)", FREE, False),
        ("x^2 - 2.000000001*x*y + y^2", FREE, False),
        ("1e17*(x - y)^2 - x^2", FREE, False),
        ("1e17*x^2 - 1e-9*y^2", FREE, False),
        ("sqrt((x + 1e9)*(x + 1e9) - 1)", FREE, False),
    ],
)
def test_what_is_recognised(expression, bounds, is_convex):
    x = np.array([0.5, 0.7, 0.9])
    assert is_global(program(expression, bounds), x) == is_convex
    assert is_global(program(f"-({expression})", bounds, sense="max"), x) == is_convex
    for side, holds in (("upper", is_convex), ("lower", False), ("equals", False)):
        rows = {"row": {"expression": expression, side: 1}}
        assert is_global(program("x", bounds, constraints=rows), x) == holds


def test_a_point_beyond_a_pole_or_without_a_gradient_proves_nothing():
    assert not is_global(program("x^-2", POSITIVE), np.array([-1e-9, 1, 1]))
    assert not is_global(program("-sqrt(x*y)", POSITIVE), np.zeros(3))


_FORMS = (
    *(f"{name}(A)" for name in ("exp", "log", "sqrt", "abs", "cosh", "sinh", "tanh", "atan")),
    *(f"(A)^({p})" for p in (2, 2, 3, 4, -1, -2, -3, 0.5, 0.3, 1.5, -0.5)),
    *("A + B", "A + B", "A - B", "K*(A)", "A + K", "(A)*(B)", "(A)/(B)", "K/(A)", "max(A, B)"),
    *("min(A, B)", "2^(A)", "0.5^(A)", "K*(A)*(A)", "K*(A)*log(A)", "(A)*log((A)/(B))"),
    *("(A)*log((B)/(A))", "(A)^2 + K*(A)*(B) + (B)^2 + K", "log(exp(A) + exp(B))", "asinh(A)"),
)


def random_expression(random, depth):
    if not depth or random.random() < 0.15:
        return str(random.choice(["x", "y", "z", "x", "y", "x - y", "1 - z", "2*x + y - 1"]))
    text = str(random.choice(_FORMS))
    while "K" in text:
        text = text.replace("K", f"({random.choice([-3, -1, -0.5, 0.5, 1, 2])})", 1)
    a, b = (random_expression(random, depth - 1) for _ in "AB")
    return text.replace("A", a).replace("B", b)


@pytest.mark.parametrize("seed", range(6))
@np.errstate(all="ignore")
def test_no_chord_refutes_a_curvature_of_random_expressions(seed):
    random = np.random.default_rng(seed)
    boxes = [(0, 3), (-3, 3), (-3, 0), (0.5, 2), (-1, 2), (0, np.inf), (-np.inf, np.inf), (2, 2)]
    low, high = np.array(boxes)[random.choice(len(boxes), 3)].T
    texts = [random_expression(random, random.integers(1, 4)) for _ in range(1500)]
    model = program(
        "x", constraints={str(k): {"expression": t, "upper": 0} for k, t in enumerate(texts)}
    )
    roots = model.graph.roots[:-1]
    f = Curvature(model, low, high).shapes().at(roots)
    assert np.count_nonzero(f.convex != f.concave) > 150

    def values(x):
        """NaN where any part has no value, although doubles may hide that."""
        at = Evaluation(model.graph, x)
        is_lost = ~np.isfinite(at.values)
        for _ in range(20):
            is_lost[at.users[is_lost[model.graph.arguments]]] = True
        return np.where(is_lost, np.nan, at.values)[roots], at.reach(abs(x), rounding=True)[:-1]

    for _ in range(60):
        p, q = random.uniform(low.clip(-3, 3), high.clip(-3, 3), (2, 3))
        (a, near), (b, far), (middle, between) = values(p), values(q), values((p + q) / 2)
        noise, rise = 1e-12 * (1 + near + far + between), (a + b) / 2 - middle
        is_wrong = (f.convex & (rise < -noise)) | (f.concave & (rise > noise))
        is_wrong |= (a < f.low - noise) | (a > f.high + noise)
        is_wrong |= (f.convex | f.concave) & np.isfinite(a + b) & np.isnan(middle)
        assert not [texts[k] for k in np.flatnonzero(is_wrong)]


def verdict(posted, result, status):
    certificate = {"status": status, "x": result.x.tolist(), "z": result.z.tolist()}
    return verify_document({"problem": posted, "certificate": certificate}, Limits())


@pytest.mark.parametrize(
    ("objective", "side", "status"),
    [
        ("exp(x) + (y - 2)^2", "upper", "optimal"),
        ("exp(x) + (y - 2)^2", "equals", "locally_optimal"),
        ("(x - 20000)^2", None, "optimal"),
    ],
)
def test_the_optimum_of_a_convex_model_is_global(objective, side, status):
    rows = {"ball": {"expression": "x^2 + y^2 + z^2", side: 1}} if side else {}
    posted = document(objective, {"start": 0.5}, constraints=rows)
    result = solver.solve(read(orjson.dumps(posted)).problem)
    assert (result.status, result.warnings) == (status, [])
    assert verdict(posted, result, "locally_optimal")["valid"]
    assert verdict(posted, result, "optimal")["valid"] == (status == "optimal")
    result.x[0] += 0.1
    assert not verdict(posted, result, "optimal")["valid"]
