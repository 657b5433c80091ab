"""Recheck bounds on the optimal value, or a ray, in interval arithmetic.

A feasible point bounds the value on one side, and a feasible point of the dual on the other
(Jansson, Chaykin and Keil, "Rigorous error bounds for the optimal value in semidefinite
programming"). A witness only says where to look for them, so no witness can make a bound false.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...problem import BASIC_TYPES, Problem
from .curvature import curvature_loss
from .intervals import Interval, NotProved
from .sides import Face, Side, minimization, recession, separation
from .verdict import Proved

PARTS = ("primal", "dual", "primal_ray", "dual_ray")
LARGEST_EXPONENT = 1000
_NEGLIGIBLE = 1e-8  # of the objective


def uncovered(problem: Problem) -> str | None:
    """Why no enclosure is possible, if the cones are the cause."""
    types = sorted({c.type for c in problem.cones if c.dim and c.count} - set(BASIC_TYPES))
    return f"Proofs do not cover cones of type {', '.join(types)}." if types else None


def part_name(problem: Problem, part: str) -> str:
    """What a part of a witness proves."""
    if part.endswith("_ray"):
        return "improving ray" if part == "primal_ray" else "proof of infeasibility"
    return "upper bound" if (part == "primal") == (problem.sense == "min") else "lower bound"


def check_enclosure(
    problem: Problem, witness: Mapping[str, Any], pulse: Callable[[], None] = lambda: None
) -> Proved:
    if unknown := witness.keys() - {"kind", "version", *PARTS}:
        raise InputError(f"witness: has the unknown field {min(unknown)!r}")
    if reason := uncovered(problem):
        return Proved(reason=reason)
    posed, values, faults = minimization(problem), {}, []
    for part in PARTS:
        if witness.get(part) is not None:
            pulse()
            try:
                with np.errstate(all="ignore"):
                    values[part] = _value(posed, problem.sign * problem.offset, part, witness[part])
            except NotProved as fault:
                faults.append(f"The {part_name(problem, part)} is not proved: {fault}.")
    if "dual_ray" in values:
        return Proved(status="infeasible")
    if "primal_ray" in values and "primal" in values:
        return Proved(status="unbounded")
    ends = [values.get("dual"), values.get("primal")]
    missing = [part_name(problem, part) for part in PARTS[:2] if witness.get(part) is None]
    if missing and not faults:
        faults.append(f"The witness has no point for the {' or the '.join(missing)}.")
    if problem.sense == "max":
        ends = [None if end is None else 0.0 - end for end in reversed(ends)]
    return Proved(ends[0], ends[1], reason=" ".join(faults) or None)


def _value(problem: Problem, offset: float, part: str, given: Any) -> float:
    """The bound that this part proves for the minimization. A ray has none that matters."""
    if part.endswith("_ray"):
        problem = recession(problem) if part == "primal_ray" else separation(problem)
    side = Side.primal(problem) if part.startswith("primal") else Side.dual(problem)
    point, held, exponents = _read(given, f"witness.{part}", side)
    x, radius = Face(side, held, exponents).enclose(point)
    if part != "dual":
        return side.objective_above(x, radius, offset)
    m, size = len(problem.b), abs(side.objective(x))
    loss = curvature_loss(problem, Interval.around(x[m:], radius[m:]), _NEGLIGIBLE * size)
    return 0.0 - side.objective_above(x, radius, loss, -offset)


def _read(given: Any, place: str, side: Side) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not isinstance(given, dict) or given.keys() != {"point", "held", "exponents"}:
        raise InputError(f"{place}: must be an object with point, held and exponents")
    m, n = side.A.shape
    point = _numbers(given["point"], f"{place}.point", n)
    rows = _whole(_numbers(given["held"], f"{place}.held"), f"{place}.held", 0, m - 1)
    exponents = _numbers(given["exponents"], where := f"{place}.exponents", n)
    held = np.zeros(m, bool)
    held[rows] = True
    return point, held, _whole(exponents, where, -LARGEST_EXPONENT, LARGEST_EXPONENT)


def _numbers(given: Any, place: str, length: int | None = None) -> np.ndarray:
    if not isinstance(given, list) or not set(map(type, given)) <= {int, float}:
        raise InputError(f"{place}: must be a list of numbers")
    if length is not None and len(given) != length:
        raise InputError(f"{place}: has {len(given)} entries, but the problem needs {length}")
    try:
        if np.isfinite(numbers := np.array(given, float)).all():
            return numbers
    except OverflowError:
        pass
    raise InputError(f"{place}: has an entry that is not a finite double")


def _whole(numbers: np.ndarray, place: str, least: int, most: int) -> np.ndarray:
    if ((numbers < least) | (numbers > most) | (numbers % 1 != 0)).any():
        raise InputError(f"{place}: must hold whole numbers from {least} to {most}")
    return numbers.astype(np.int32)
