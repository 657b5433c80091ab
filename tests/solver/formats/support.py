"""Sample files, and a peer solver that tells what a parsed problem means."""

from pathlib import Path

import clarabel
import numpy as np
import orjson
import pytest
import scipy.sparse as sp

from solver import InputError, Result, solve
from solver.formats import read
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import to_json

SAMPLES = {
    path.name: path.read_text("utf-8")
    for path in sorted((Path(__file__).parent / "samples").iterdir())
}
_STATUSES = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def edited(name, *edits):
    """A sample with each pair of (old, new) replaced."""
    text = SAMPLES[name]
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def parsed(text):
    return read(text.encode())


def standard(text):
    return orjson.loads(to_json(parsed(text).problem))


def refusal(text, error=InputError, **options):
    with pytest.raises(error) as caught:
        read(text if isinstance(text, bytes) else text.encode(), **options)
    return str(caught.value)


def _peer_cone(cone):
    assert not cone.dual
    return {
        "zero": lambda: clarabel.ZeroConeT(cone.dim),
        "nonneg": lambda: clarabel.NonnegativeConeT(cone.dim),
        "soc": lambda: clarabel.SecondOrderConeT(cone.dim),
        "psd": lambda: clarabel.PSDTriangleConeT(cone.order),
        "exp": clarabel.ExponentialConeT,
        "pow": lambda: clarabel.PowerConeT(cone.alpha),
        "genpow": lambda: clarabel.GenPowerConeT(list(cone.alpha), cone.dim - len(cone.alpha)),
    }[cone.type]()


def solved(text):
    """The peer's result, and the answer that the model gives for it once stored and loaded."""
    model = load_model(dump_model(parsed(text)))
    problem, settings = model.problem, clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sp.csc_matrix(sp.triu(problem.sign * problem.P)),
        problem.sign * problem.c,
        sp.csc_matrix(problem.A),
        problem.b,
        [_peer_cone(cone) for cone in problem.cones for _ in range(cone.count)],
        settings,
    ).solve()
    status = _STATUSES[str(solution.status)]
    objective = problem.sign * solution.obj_val + problem.offset if status == "optimal" else None
    result = Result(
        status=status,
        objective=objective,
        dual_objective=objective,
        x=None if status == "infeasible" else np.array(solution.x),
        s=None if status == "infeasible" else np.array(solution.s),
        z=None if status == "unbounded" else np.array(solution.z),
        iterations=solution.iterations,
        method="peer",
        errors={},
        solve_seconds=0.0,
    )
    return result, orjson.loads(orjson.dumps(model.answer(result)))


def answered(data, **options):
    """Our own solver's status and objective, with the answer of the stored model."""
    model = read(data if isinstance(data, bytes) else data.encode(), **options)
    model = load_model(dump_model(model))
    result = solve(model.problem)
    about = {"status": result.status, "objective": result.objective, "warnings": model.warnings}
    return about | orjson.loads(orjson.dumps(model.answer(result)))


def near(value, tolerance=1e-5):
    return pytest.approx(np.array(value) if isinstance(value, list) else value, abs=tolerance)
