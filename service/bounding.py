"""The bound that a stored result gives under a changed right-hand side."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any, cast

import numpy as np
import orjson

from solver import InputError, Problem, fields
from solver.explain.members import Members
from solver.fields import vector
from solver.formats import Limits
from solver.formats.binary import load_model
from solver.formats.json.text import load_json
from solver.models import Model, kind_module
from solver.models.model import LINEAR_KINDS
from solver.problem import NO_BOUND
from worker.encoding import dumps


def bound(values: dict[str, Any], data: bytes, limits: Limits) -> tuple[dict[str, Any], bytes]:
    """`data` is the stored model, x, z and the request, of the lengths in `values`."""
    from solver.explain.bound import bound_under  # loads the checker's kernels

    stored, *vectors, body = (data[i:j] for i, j in pairwise([0, *accumulate(values["lengths"])]))
    changes, loaded = load_json(body, limits), load_model(stored)
    if not isinstance(loaded.problem, Problem):
        raise InputError("the answer to a nonlinear model is local, and so bounds nothing")
    model = cast(Model, loaded)
    x, z = (None if v is None else np.array(v, float) for v in map(orjson.loads, vectors))
    with np.errstate(all="ignore"):
        b = _changed_b(model, changes, np.zeros(len(model.problem.b)) if z is None else z)
        return {}, dumps(bound_under(model.problem, b, values["status"], x, z, values["tolerance"]))


def _changed_b(model: Model, changes: Any, z: np.ndarray) -> np.ndarray:
    kind, problem = kind_module(model.kind), model.problem
    by_name = getattr(kind, "CHANGEABLE", ())
    fields.record(changes, "", ("b", "rows", *by_name))
    b = problem.b.copy()
    if changes.get("b") is not None:
        b = vector(changes["b"], "b", infinite=True)
        if len(b) != len(problem.b):
            raise InputError(f"b: has {len(b)} entries, but the problem has {len(problem.b)} rows")
    _change_rows(b, changes.get("rows"))
    unnamed = b.copy()
    if by_name:
        kind.change_limits(model, changes, b, z)
    # By name, an equality may open on one side. In the standard form only `nonneg` rows open.
    members = Members(problem)
    inequality = members.rows(members.linear & ~members.equality)
    given = unnamed if model.kind in LINEAR_KINDS else b
    faulty = (given != problem.b) & (np.abs(given) >= NO_BOUND) & ~(inequality & (given > 0))
    if faulty.any():
        raise InputError(
            f"b[{faulty.argmax()}]: only a nonneg row may be infinite, and only upwards "
            "(a size of 1e20 or more counts as infinite)"
        )
    return b


def _change_rows(b: np.ndarray, rows: Any) -> None:
    if rows is not None and not isinstance(rows, Mapping):
        raise InputError(f"rows: expected an object keyed by row, found {fields.shown(rows)}")
    for key, value in (rows or {}).items():
        if not (key.isascii() and key.isdigit() and len(key) < 19 and int(key) < len(b)):
            raise InputError(f"rows: {fields.shown(key)} is not a row from 0 to {len(b) - 1}")
        b[int(key)] = fields.number(value, f"rows[{fields.shown(key)}]", infinite=True)
