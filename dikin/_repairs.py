"""A repair in CVXPY's terms. Only the user's own constraints move, never a row that CVXPY added."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from cvxpy import Problem
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

from ._records import Result
from ._remarks import Origins, being_solved

_OTHERS = "*"


def _can_move(constraint: Any) -> bool:
    is_limit = isinstance(constraint, Equality | Inequality | NonNeg | NonPos | Zero)
    return is_limit and not constraint.is_complex()


def with_row_weights(
    settings: Mapping[str, Any], problem: Problem | None, chain: Any, constraints: list[Any]
) -> dict[str, Any]:
    """`constraints` are those of the standard form."""
    if problem is None or any(type(each).__name__ == "Dgp2Dcp" for each in chain.reductions):
        raise ValueError("`repair` is for a convex problem's own `solve`, without `gp=True`")
    own, origins = problem.constraints, Origins(problem, chain, constraints)
    given = settings.get("repair_weights")
    by_index = _by_index({} if given is None else given, own)
    weights = np.full(origins.starts[-1], np.inf)
    for index, start, end in zip(origins.indices, origins.starts, origins.starts[1:], strict=False):
        if index is not None and _can_move(own[index]) and own[index].size == end - start:
            weights[start:end] = _entries(by_index[index], own[index], index)
    return {**settings, "repair_weights": [w if w < np.inf else "fixed" for w in weights.tolist()]}


def _by_index(given: Any, own: list[Any]) -> list[Any]:
    if not isinstance(given, Mapping):
        raise ValueError("repair_weights: expected a dict by constraint, label or index")
    indices: dict[Any, list[int]] = {}
    for k, constraint in enumerate(own):
        for key in (k, constraint, getattr(constraint, "label", None)):
            indices.setdefault(key, []).append(k)
    weights = [given.get(_OTHERS, 1.0)] * len(own)
    for key, weight in given.items():
        if key is None or (key not in indices and key != _OTHERS):
            name = repr(key) if isinstance(key, str) else str(key)
            raise ValueError(f"repair_weights: {name} is not a constraint of this problem")
        for k in indices.get(key, ()):
            if not (_can_move(own[k]) or isinstance(weight, str)):
                raise ValueError(f"repair_weights: constraint {k} has no limit that can move")
            weights[k] = weight
    return weights


def _entries(weight: Any, constraint: Any, index: int) -> np.ndarray:
    try:
        values = np.array(
            np.inf if isinstance(weight, str) and weight == "fixed" else weight, float
        )
        if (values > 0).all():
            return np.broadcast_to(values, constraint.shape).ravel(order="F")
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f'repair_weights: constraint {index} needs "fixed", a number above 0, or an array of them '
        f"of the shape {constraint.shape}"
    )


def name_repair(result: Result, constraints: list[Any]) -> None:
    """Put the moves in terms of the user's constraints, and the point in those of the variables."""
    if not (repair := result.get("repair")):
        return
    problem, chain, inverse_data = being_solved()
    if problem is None:
        return
    origins = Origins(problem, chain, constraints)
    for move in repair["limits"]:
        move |= origins.of(move["row"])
        move |= _as_written(problem.constraints[move["index"]], move)
    if repair["x"] is not None and inverse_data is not None:
        # A status of a limit makes the backend hand over the point as it is.
        point = {"status": "iteration_limit", "x": repair["x"], "objective": repair["objective"]}
        solution = chain.invert(
            Result({**result, **point, "z": None, "warnings": []}), inverse_data
        )
        repair["objective"] = float(solution.opt_val)
        repair["variables"] = {
            variable.name(): np.asarray(value).tolist()
            for variable in problem.variables()
            if (value := solution.primal_vars.get(variable.id)) is not None
        }


def _as_written(constraint: Any, move: dict[str, Any]) -> dict[str, Any]:
    """The limit is the side that is constant. If neither is, it is 0, on left less right."""
    left, right = [*constraint.args, None][:2]
    is_left = right is not None and left.is_constant() and not right.is_constant()
    limit, old = left if is_left else right, 0.0
    if limit is not None and limit.is_constant():
        value = limit.value.toarray() if hasattr(limit.value, "toarray") else limit.value
        old = float(np.broadcast_to(value, constraint.shape)[tuple(move.get("entry", ()))].item())
    is_lower = is_left or isinstance(constraint, NonNeg)
    amount = -move["amount"] if is_lower else move["amount"]
    side = "equals" if move["side"] == "equals" else "lower" if is_lower else "upper"
    return {"side": side, "from": old, "to": old + amount, "amount": amount}
