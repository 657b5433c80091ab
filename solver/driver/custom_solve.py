"""Solve a problem in which some cones are the caller's own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError, LimitError
from ..methods.context import Context
from ..methods.textbook.inexact.custom_cone import CustomBarrier, CustomCone
from ..methods.textbook.inexact.descriptions import MOST_ROWS, SAMPLED_METHODS
from ..problem import Cone
from ..result import Iterate, Result
from ..runtime.budget import Budget
from ..settings import Settings
from ..validation import Limits, make_problem
from ..validation.cones import make_cones, row_count
from .custom_checker import CustomChecker, Placed
from .driver import Driver

_NEEDS = {"monte_carlo": "dual_contains", "inexact_short_step": "gradient"}
_CAVEAT = (
    "Membership of the custom cones rests on the functions that were supplied; "
    "the status is as sound as they are."
)


def solve_custom(
    c: Any,
    A: Any,
    b: Any,
    cones: Sequence[CustomCone | Cone | dict[str, Any]],
    settings: Settings | None = None,
    *,
    P: Any = None,
    offset: float = 0.0,
    sense: str = "min",
    on_iterate: Callable[[Iterate], None] | None = None,
) -> Result:
    """Minimize ½xᵀPx + cᵀx + offset subject to Ax + s = b, with s in `cones`, in row order.

    Vectors are lists or arrays; matrices may also be SciPy's. Built-in cones may be mixed in.
    Unless `settings` names one of the two, the method is `inexact_short_step` if every custom
    cone has a barrier, else `monte_carlo`.

    The checker measures residuals and gap as ever. Whether s and z lie in a custom cone and its
    dual is decided by that cone's own functions, so a wrong function can give a wrong status.
    """
    own = {
        k: CustomBarrier(cone, f"cones[{k}]")
        for k, cone in enumerate(cones)
        if isinstance(cone, CustomCone)
    }
    settings = _with_method(settings or Settings(), list(own.values()))
    stand_ins = [Cone("soc", own[k].dim) if k in own else cone for k, cone in enumerate(cones)]
    warnings: list[str] = []
    problem = make_problem(c, A, b, stand_ins, P, offset=offset, sense=sense, warnings=warnings)
    placed, start = [], 0
    for k, given in enumerate(stand_ins):
        for cone in make_cones([given], Limits()):
            rows = slice(start, start + row_count([cone]))
            placed.append(Placed(rows, own.get(k, cone)))
            start = rows.stop
    # Called first, so that its refusal does not recommend methods that take no custom cone.
    if (check := SAMPLED_METHODS[settings.method].check) is not None:
        check(problem, settings)
    checker = CustomChecker(placed)
    context = Context(problem, settings, Budget.of(settings.time_limit), barriers=checker.barriers)
    result = Driver(context, on_iterate, checker, screen=False).result()
    if settings.diagnose or settings.vertex:
        result.warnings.append("`diagnose` and `vertex` do not apply to custom cones.")
    for name in ("prove", "ranges", "repair"):
        if getattr(settings, name):
            result.warnings.append(f"`{name}` does not apply to custom cones.")
    result.warnings += warnings
    if own:
        result.warnings.append(_CAVEAT)
    return result


def _with_method(settings: Settings, cones: list[CustomBarrier]) -> Settings:
    if cones and settings.diagnose:
        raise InputError("settings.diagnose: a problem with custom cones cannot be diagnosed")
    method = settings.method
    if method == Settings.method:
        barriers = all(each.cone.gradient is not None for each in cones)
        method = "inexact_short_step" if barriers else "monte_carlo"
    if method not in _NEEDS:
        raise InputError(
            f"settings.method: {method} takes no custom cone; {' and '.join(_NEEDS)} do"
        )
    for each in cones:
        if getattr(each.cone, _NEEDS[method]) is None:
            raise InputError(
                f"{each.name}.{_NEEDS[method]}: is missing. monte_carlo needs dual_contains, "
                "and inexact_short_step needs gradient and hessian"
            )
        if each.dim > MOST_ROWS[method]:
            raise LimitError(
                f"{each.name}: has {each.dim} rows, but {method} takes at most {MOST_ROWS[method]}"
            )
    return replace(settings, method=method)
