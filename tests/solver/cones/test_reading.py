"""The catalog's cones as users write them, and as they are stored."""

import numpy as np
import pytest

from solver import InputError, LimitError
from solver.formats import Model, read
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import to_json
from solver.validation.cones import make_cones
from solver.validation.limits import DEFAULT_LIMITS
from tests.solver.cones.samples import CONES, EDGES, determinant, elementary, generate, hyperbolic


def cones_of(cone):
    return make_cones([{"type": "nonneg", "dim": 1}, cone], DEFAULT_LIMITS)


def test_cones_survive_json_and_storage():
    cones = [cone | {"dual": dual} for dual in (False, True) for cone in (CONES | EDGES).values()]
    problem = generate("optimal", cones, np.random.default_rng(0))
    assert len(problem.cones) == len(cones)
    assert read(to_json(problem)).problem.cones == problem.cones
    assert to_json(load_model(dump_model(Model(problem))).problem) == to_json(problem)
    assert make_cones(problem.cones, DEFAULT_LIMITS) == problem.cones


@pytest.mark.parametrize(
    ("cone", "message"),
    [
        ({"type": "genpow", "alpha": [0.5, 0.6], "dim": 3}, ".alpha: must sum to 1"),
        ({"type": "genpow", "alpha": [1e308, 1e308], "dim": 3}, ".alpha: must sum to 1"),
        ({"type": "genpow", "alpha": [1, 0], "dim": 3}, ".alpha[1]: must be above 0"),
        ({"type": "genpow", "alpha": [0.5, 0.5], "dim": 1}, ".dim: counts all rows"),
        ({"type": "genpow", "alpha": 0.5, "dim": 3}, ".alpha: expected a list"),
        ({"type": "lp", "p": [2, 1]}, ".p[1]: must be above 1"),
        ({"type": "lp", "P": [2]}, ": unknown field 'P'; did you mean 'p'?"),
        ({"type": "geometric", "dim": 1}, ".dim: a geometric cone has at least 2 rows"),
        ({"type": "matrix_norm", "shape": [2]}, ".shape: expected [rows, columns]"),
        ({"type": "matrix_norm", "shape": [2, 0]}, ".shape[1]: expected a whole number from 1"),
        (elementary(3, 2) | {"direction": [1, 1]}, ".terms[0].powers: has 3 entries"),
        (elementary(3, 2) | {"direction": [1, 0, 0]}, ".direction: the polynomial is 0 there"),
        (elementary(3, 2) | {"terms": []}, ".terms: the polynomial is constant"),
        (hyperbolic([(1, [0, 1]), (1, [0])], [1, 1]), ".terms[1]: has degree 1"),
        (hyperbolic([(1, [0, 1]), (-1, [1, 0])], [1, 1]), ".direction: the polynomial is 0"),
    ],
)
def test_a_fault_is_named(cone, message):
    with pytest.raises(InputError) as error:
        cones_of(cone)
    assert str(error.value).startswith("cones[1]" + message)


@pytest.mark.parametrize(
    "cone",
    [
        hyperbolic([(1, [0, 0]), (1, [1, 1])], [1, 0]),
        hyperbolic([(1, [0, 0]), (1e-30, [1, 1])], [1, 0]),
        hyperbolic([(1, [0, 0]), (-1, [1, 1]), (-1, [2, 2])], [0, 1, 0]),
        hyperbolic([(1, [0] * 4), (-1, [1] * 4), (-1, [2] * 4)], [1, 0, 0]),
        hyperbolic(
            [(1, [0, 0]), *((-1, [i, i]) for i in range(1, 30)), (1e-3, [30, 30])], np.eye(31)[0]
        ),
        determinant(3) | {"direction": [1, 0, 1, 0, 0, -1]},
        hyperbolic(
            [(1, [0] * 6), (3, [0] * 4 + [1] * 2), (3, [0] * 2 + [1] * 4), (1, [1] * 6)], [1, 0]
        ),
    ],
    ids=[
        "circle",
        "thin-circle",
        "wrong-direction",
        "quartic",
        "one-wrong-sign",
        "indefinite",
        "cubed",
    ],
)
def test_a_polynomial_that_is_not_hyperbolic_is_refused(cone):
    with pytest.raises(InputError, match=r"cones\[1\]\.terms: the polynomial is not hyperbolic"):
        cones_of(cone)


@pytest.mark.parametrize(
    "cone",
    [
        determinant(4),
        elementary(12, 11),
        hyperbolic([(1, [0] * 9 + [1] * 7)], [1e-6, 1e6]),
        hyperbolic([(0.1**2, [0, 0]), (2 * 0.1 * 0.7, [0, 1]), (0.7**2, [1, 1])], [1, 1]),
    ],
    ids=["determinant", "elementary", "repeated-roots", "rounded-square"],
)
def test_rounding_does_not_refuse_a_hyperbolic_polynomial(cone):
    assert cones_of(cone)[1].type == "hyperbolic"


def test_a_huge_polynomial_is_refused_before_it_is_sampled():
    terms = [{"coefficient": 1, "powers": [10**15]}]
    with pytest.raises(LimitError, match="the degree"):
        cones_of({"type": "hyperbolic", "terms": terms, "direction": [1]})
