"""What must hold for any bytes at all. The fuzzer and the seeded tests both check it."""

import numpy as np
import orjson

from solver import InputError, Problem, Result, Settings
from solver.formats import Limits, read
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import to_json
from solver.models.quadratic_part import fitted

LIMITS = Limits(max_bytes=2**20, max_variables=2000, max_rows=5000)


def check(data: bytes) -> bool:
    """Whether the data was accepted. It is then stored, answered and posted again."""
    try:
        model = read(data, limits=LIMITS, relax_integrality=len(data) % 2 == 1)
        fitted(model, Settings(), LIMITS)
    except InputError as error:
        assert str(error).encode()
        return False
    problem, stored = model.problem, load_model(dump_model(model))
    assert to_json(stored.problem) == to_json(problem) == to_json(read(to_json(problem)).problem)
    m, n = problem.A.shape if isinstance(problem, Problem) else problem.shape
    x, z = np.ones(n), np.ones(m if isinstance(problem, Problem) else m + n)
    result = Result(
        status="stalled",
        objective=None,
        dual_objective=None,
        x=x,
        s=z,
        z=z,
        iterations=0,
        method="hsd",
        errors={},
        solve_seconds=0.0,
    )
    assert orjson.loads(orjson.dumps(stored.answer(result))) == model.answer(result)
    return True
