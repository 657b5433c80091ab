"""A repair in the model's own terms: weights by name on the way in, and limits on the way out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..errors import InputError
from ..fields import shown, suggestion
from ..problem import Problem
from ..result import Result
from ..settings import Settings
from .limits import LinearLimits
from .model import AnyModel, Model, kind_module
from .statement import SIDES

_PLACE = "settings.repair_weights"
_ALL, _BOUNDS = "*", "*bounds"


def with_row_weights(model: AnyModel, settings: Settings) -> Settings:
    """The settings with a weight for each standard row. One that states no limit is fixed."""
    problem, given = model.problem, settings.repair_weights
    if not settings.repair or not isinstance(problem, Problem):
        return settings
    weights = np.full(len(problem.b), np.inf)
    if (limits := _limits(model)) is not None:
        if not isinstance(given, list):
            own = _by_name(cast(Model, model), limits, given or {})
        elif len(given) == len(weights):
            own = np.array([_number(weight) for weight in given])[limits.row]
        else:
            raise InputError(
                f"{_PLACE}: has {len(given)} entries, but the problem's standard form has "
                f"{len(weights)} rows"
            )
        weights[limits.row] = own / np.abs(limits.rate)
    return replace(settings, repair_weights=weights.tolist())


def _limits(model: AnyModel) -> LinearLimits | None:
    find = getattr(kind_module(model.kind), "linear_limits", None)
    return None if find is None else find(model)


def _number(weight: float | str) -> float:
    return np.inf if isinstance(weight, str) else weight


def _by_name(model: Model, limits: LinearLimits, given: Mapping[str, float | str]) -> np.ndarray:
    """Each limit's weight. Of the keys that cover it, the most particular counts."""
    weights = np.ones(len(limits.row))
    if not given:
        return weights
    groups, chosen = _groups(model, limits), []
    numbered = {str(row): k for k, row in enumerate(limits.row.tolist())}
    for key, weight in given.items():
        if key not in groups and key not in numbered:
            if not (key.isascii() and key.isdecimal() and len(key) < 19):
                raise InputError(f"{_PLACE}: unknown name {shown(key)}{suggestion(key, groups)}")
            if int(key) >= len(model.problem.b):
                raise InputError(f"{_PLACE}: the problem's standard form has no row {key}")
        rank, members = groups.get(key) or (4, [numbered[key]] if key in numbered else [])
        if not members and rank > 1 and weight != "fixed":
            raise InputError(f"{_PLACE}[{shown(key)}]: has no linear limit that a repair can move")
        chosen.append((rank, members, _number(weight)))
    for _, members, number in sorted(chosen, key=lambda choice: choice[0]):
        weights[members] = number
    return weights


def _groups(model: Model, limits: LinearLimits) -> dict[str, tuple[int, list[int]]]:
    """For each key, how particular it is, and its limits. A constraint's name hides the others."""
    problem, m = model.problem, limits.constraints
    of_variables: dict[str, list[int]] = {name: [] for name in limits.names[m:]}
    of_constraints: dict[str, list[int]] = {name: [] for name in limits.names[:m]}
    of_rows: dict[str, list[int]] = {name: [] for name in model.readback.get("cones.names", ())}
    for k, (row, owner) in enumerate(zip(limits.row.tolist(), limits.owner.tolist(), strict=True)):
        if limits.names:
            (of_constraints if owner < m else of_variables)[limits.names[owner]].append(k)
        if problem.row_names:
            of_rows.setdefault(problem.row_names[row], []).append(k)
    is_bound = limits.owner >= m
    if model.kind == "conic":
        is_bound = np.bincount(problem.A.indices, minlength=m)[limits.row] == 1
    every, bounds = list(range(len(is_bound))), np.flatnonzero(is_bound).tolist()
    groups = {_ALL: (0, every), _BOUNDS: (1, bounds)}
    for rank, named in ((3, of_rows), (2, of_variables), (2, of_constraints)):
        groups |= {name: (rank, members) for name, members in named.items()}
    return groups


def named_repair(model: AnyModel, result: Result) -> dict[str, Any]:
    repair, limits, problem = result.extra["repair"], _limits(model), model.problem
    if limits is None or not isinstance(problem, Problem):
        return repair | {"reason": f"the limits of a {model.kind} model are not linear"}
    places = {row: k for k, row in enumerate(limits.row.tolist())}
    b, named = problem.b.copy(), []
    for entry in repair["limits"]:
        b[entry["row"]] = entry["to"]
        if (k := places.get(entry["row"])) is None:
            named.append(entry)
            continue
        owner, rate, shift = limits.owner[k], float(limits.rate[k]), float(limits.shift[k])
        what = "constraint" if owner < limits.constraints else "variable"
        named.append(
            ({what: limits.names[owner]} if limits.names else {})
            | {"row": entry["row"], "side": SIDES[int(limits.side[k])]}
            | {key: entry[key] / rate + shift for key in ("from", "to")}
            | {"amount": entry["amount"] / rate}
        )
    repair = repair | {"limits": named}
    if repair["x"] is not None:
        after = replace(result, status=repair["status"], x=np.array(repair["x"]), z=None, extra={})
        fields = replace(model, problem=replace(problem, b=b)).answer(after)
        if "variables" in fields:
            repair["variables"] = fields["variables"] | fields["at_bound"]
    return repair
