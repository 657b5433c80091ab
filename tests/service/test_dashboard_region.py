"""The geometry behind the picture of two variables, run in a browser."""

import math

import numpy as np
import orjson
import pytest

from solver.certificate import check_point
from solver.formats.json.problem import from_document, to_json
from solver.problem import CONE_TYPES

LORENTZ = [{"coefficient": c, "powers": p} for c, p in ((-1, [2, 0, 0]), (1, [0, 2, 0]))]
LORENTZ.append({"coefficient": 1, "powers": [0, 0, 2]})
# Each with its number of rows.
CURVED = [
    ({"type": "soc", "dim": 3}, 3),
    ({"type": "rsoc", "dim": 4}, 4),
    ({"type": "psd", "order": 3}, 6),
    ({"type": "exp"}, 3),
    ({"type": "pow", "alpha": 0.3}, 3),
    ({"type": "genpow", "alpha": [0.2, 0.8], "dim": 4}, 4),
    ({"type": "lp", "p": [1.5, 4]}, 4),
    ({"type": "geometric", "dim": 3}, 3),
    ({"type": "l1", "dim": 3}, 3),
    ({"type": "linf", "dim": 3}, 3),
    ({"type": "matrix_norm", "shape": [2, 3]}, 7),
    ({"type": "hermitian", "order": 3}, 9),
    ({"type": "logdet", "order": 2}, 5),
    ({"type": "hyperbolic", "terms": LORENTZ, "direction": [1, 0, 0]}, 3),
    ({"type": "hyperbolic", "terms": LORENTZ, "direction": [2, 1, 0], "derivative": 1}, 3),
]


def standard_form(document):
    return orjson.loads(to_json(from_document(document).problem))


def test_membership_agrees_with_the_checker_on_every_cone(page, idle_api):
    assert {cone["type"] for cone, _ in CURVED} >= {*CONE_TYPES} - {"zero", "nonneg"}
    page.goto(idle_api.url)
    random = np.random.default_rng(0)
    for cone, rows in CURVED:
        for dual in (False,) if cone["type"] == "hyperbolic" else (False, True):
            document = {"c": [0], "A": [[1]] * rows, "b": [0] * rows}
            document["cones"] = [cone | {"dual": dual}]
            points = random.normal(0.3, 1, (3000, rows)) * np.exp(random.normal(size=(3000, rows)))
            size, verdicts = page.evaluate(
                """async ([cone, points]) => {
                    const { membership, rowsOf } = await import("./dashboard/region/cones.js");
                    const verdicts = JSON.parse(points).map(membership(cone));
                    return [rowsOf(cone), verdicts.map(Number).join("")];
                }""",
                [standard_form(document)["cones"][0], orjson.dumps(points.tolist()).decode()],
            )
            assert size == rows
            problem = from_document(document).problem
            for verdict in "01":
                chosen = [s for s, v in zip(points, verdicts, strict=True) if v == verdict][:40]
                assert len(chosen) >= 15, (cone, dual)
                for s in chosen:
                    error = check_point(problem, [0], s, np.zeros(rows)).errors["primal_cone"]
                    assert (error < 1e-12) == (verdict == "1"), (cone, dual, s)


def disc(x, radius):
    return [[0, 0], [-1, 0], [0, -1]], [radius, -x, 0], {"type": "soc", "dim": 3}


def linear(A, b, kind="nonneg"):
    return A, b, {"type": kind, "dim": len(b)}


def test_the_framed_region_has_the_right_area(page, idle_api):
    half = linear([[0, 1], [1, 0]], [0, "inf"])
    cases = [
        ([linear([[-1, 0], [0, -1], [1e-3, 1]], [0, 0, 2])], [0, 0], 2000),
        ([disc(0, 1), half], [1, 0], math.pi / 2),
        ([disc(0, 1), disc(1, 1)], [1, 0], 2 * math.pi / 3 - math.sqrt(3) / 2),
        ([disc(500, 0.01)], [500.01, 0], math.pi * 1e-4),
        ([disc(0, 300)], [1, 0], math.pi * 9e4),
        ([disc(0, 1 + k) for k in range(20)], [1, 0], math.pi),
        ([disc(0, 1), linear([[1, 1]], [0], "zero")], [0, 0], 0),
    ]
    page.goto(idle_api.url)
    for parts, answer, area in cases:
        A, b, cones = zip(*parts, strict=True)
        problem = {"c": [1, 0], "A": sum(A, []), "b": sum(b, []), "cones": [*cones]}  # noqa: RUF017
        corners = page.evaluate(
            """async ([problem, answer]) => {
                const { Plane } = await import("./dashboard/region/plane.js");
                const { frame } = await import("./dashboard/region/frame.js");
                const plane = new Plane(problem);
                return plane.cut(frame(plane, answer, [], 1.5), [answer]).region;
            }""",
            [standard_form(problem), answer],
        )
        x, y = (np.array(corners) - answer).T
        drawn = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        assert drawn == pytest.approx(area, rel=5e-3, abs=1e-6), parts
