import math
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import semidefinite, units
from solver import solve


def test_each_model_is_the_same_in_all_its_shapes():
    problems = [problem for *_, problem in semidefinite.models(12)]
    cut, dual_cut, squares, norm, lifted = (solve(problem).objective for problem in problems)
    assert -cut == pytest.approx(dual_cut, rel=1e-6)
    np.testing.assert_allclose([norm**2, lifted], squares, rtol=1e-6)


@pytest.mark.parametrize(
    ("status", "optimum", "expected"),
    [
        ("optimal", 3.0, "optimal"),
        ("near_optimal", 3.001, "off"),
        ("optimal", math.inf, "false"),
        ("infeasible", math.inf, "infeasible"),
        ("unbounded", math.inf, "false"),
        ("infeasible", 3.0, "false"),
        ("stalled", 3.0, "no claim"),
    ],
)
def test_a_rescaled_answer_is_judged_in_the_first_units(status, optimum, expected):
    assert units.outcome(SimpleNamespace(status=status, objective=3e-8), 1e-8, optimum) == expected
