"""No claim is false in the user's own units, and few are missing."""

from dataclasses import replace

import numpy as np
import pytest

from solver import Series, make_problem, solve
from tests.solver.hsd.exact import KINDS, is_true


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_every_claim_is_true(kind, warm):
    verdicts = []
    for seed in range(8):
        shared, cases = KINDS[kind](np.random.default_rng(seed))
        first, series = make_problem(cases[0].c, b=cases[0].b, **shared), Series() if warm else None
        for case in cases:
            problem = replace(first, c=np.array(case.c, float), b=np.array(case.b, float))
            result = solve(problem, series=series)
            verdicts.append(is_true(case, result.status, result.objective, result.warnings))
            assert verdicts[-1] is not False, (seed, case, result)
    assert verdicts.count(None) <= len(verdicts) / 3
