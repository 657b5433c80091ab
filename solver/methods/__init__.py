"""The algorithms, one a file. Importing this list loads no compiled kernel."""

from dataclasses import replace
from operator import attrgetter
from typing import Any

from ..errors import InputError
from ..problem import BASIC_TYPES, CONE_TYPES, Problem
from ..program import NonlinearProgram
from ..settings import RULES, Settings
from .description import LINEAR_CONES, SYMMETRIC_CONES, Method, check_embedded_size, check_size
from .smooth import SMOOTH_METHODS, check_smooth_fit
from .textbook.inexact.descriptions import SAMPLED_METHODS

__all__ = [
    "METHODS",
    "SAMPLED_METHODS",
    "SMOOTH_METHODS",
    "check_fit",
    "ignored_settings",
    "setting_of",
]

_START = ("start",)

METHODS = {
    "hsd": Method(
        "Predictor-corrector steps on the homogeneous self-dual embedding.",
        CONE_TYPES,
        200,
        _START,
        quadratic=True,
    ),
    "mehrotra": Method(
        "Mehrotra's predictor-corrector from an infeasible start, with separate step lengths.",
        LINEAR_CONES,
        300,
        (*_START, "step_fraction"),
        {"step_fraction": 0.995},
    ),
    "barrier": replace(SMOOTH_METHODS["barrier"], cones=CONE_TYPES, check=check_size),
    "short_step": Method(
        "Full primal-dual Newton steps in a narrow neighbourhood of the central path.",
        SYMMETRIC_CONES,
        20_000,
        _START,
        check=check_size,
    ),
    "dual_short_step": Method(
        "Full Newton steps on the dual's barrier, close to the dual central path.",
        LINEAR_CONES,
        20_000,
        _START,
    ),
    "primal_short_step": Method(
        "Full Newton steps on any self-concordant barrier, with the best proven constants.",
        CONE_TYPES,
        50_000,
        (*_START, "centring"),
        check=check_size,
    ),
    "long_step": Method(
        "Large cuts of μ, each followed by damped primal-dual steps back to the central path.",
        SYMMETRIC_CONES,
        2_000,
        (*_START, "growth_factor", "direction"),
        {"growth_factor": 10.0},
        check=check_size,
    ),
    "potential_reduction": Method(
        "Primal-dual steps that each minimize the Tanabe-Todd-Ye potential along a line.",
        CONE_TYPES,
        5_000,
        _START,
        check=check_embedded_size,
    ),
    "affine_scaling": Method(
        "Dikin's method: steepest descent in the ellipsoid inscribed at each iterate.",
        LINEAR_CONES,
        20_000,
        (*_START, "affine_step", "step_fraction"),
    ),
    **SAMPLED_METHODS,
    "admm": Method(
        "Operator splitting with Anderson's acceleration, for large semidefinite blocks. An "
        "iteration is ten steps. It finds optima, and proves nothing infeasible or unbounded.",
        (*BASIC_TYPES, "genpow", "lp", "geometric", "l1", "linf", "hermitian", "logdet"),
        2_000,
        quadratic=True,
    ),
    "karmarkar": Method(
        "Karmarkar's projective steps, each of which lowers his potential by 1 − log 2 or more.",
        CONE_TYPES,
        2_000,
        _START,
        check=check_embedded_size,
    ),
    "polyhedral": Method(
        "Ben-Tal and Nemirovski's linear approximation of each second-order cone, solved as a "
        "linear program.",
        (*LINEAR_CONES, "soc", "rsoc"),
        1_000,
    ),
    "dual_barrier": Method(
        "Newton steps on the barrier of a semidefinite program's slack alone, which stays sparse. "
        "The matrix of multipliers is formed only at the end.",
        SYMMETRIC_CONES,
        1_000,
        ("growth_factor",),
        {"growth_factor": 2.0},
    ),
}


def setting_of(settings: Settings, name: str) -> Any:
    """A setting as given, or else the chosen method's default for it."""
    value = getattr(settings, name)
    return METHODS[settings.method].defaults.get(name) if value is None else value


_SPECIAL = [name for name, rule in RULES.items() if rule.special]
_special_of = attrgetter(*_SPECIAL)
_SPECIAL_DEFAULTS = _special_of(Settings)


def ignored_settings(settings: Settings, methods: dict[str, Method] = METHODS) -> list[str]:
    """A warning for each setting that was given and that the chosen method does not read."""
    if _special_of(settings) == _SPECIAL_DEFAULTS:
        return []
    warnings = []
    for name in _SPECIAL:
        given = getattr(settings, name) != getattr(Settings, name)
        if given and name not in methods[settings.method].settings:
            readers = ", ".join(key for key, method in methods.items() if name in method.settings)
            warnings.append(
                f"settings.{name} was ignored: {settings.method} does not use it. "
                f"It is for {readers or 'other methods'}."
            )
    return warnings


def check_fit(problem: Problem | NonlinearProgram, settings: Settings) -> None:
    """Refuse a method that cannot take this problem. Quick enough to run before queueing."""
    if isinstance(problem, NonlinearProgram):
        return check_smooth_fit(problem, settings)
    if settings.method not in METHODS:
        raise InputError(
            f'settings.method: {settings.method} is for models of the kind "nonlinear" and for '
            f"AMPL .nl files. Methods for this problem: {', '.join(METHODS)}"
        )
    _check_start(problem, settings)
    obstacle = _obstacle(problem, settings)
    if obstacle is not None:
        others = (Settings(method=name) for name in METHODS if name != settings.method)
        fitting = [other.method for other in others if _obstacle(problem, other) is None]
        advice = f". Methods that fit: {', '.join(fitting)}" if fitting else ""
        raise obstacle.__class__(f"{str(obstacle).rstrip('.')}{advice}")


def _obstacle(problem: Problem, settings: Settings) -> InputError | None:
    method, subject = METHODS[settings.method], f"settings.method: {settings.method}"
    if len(method.cones) < len(CONE_TYPES):
        for k, cone in enumerate(problem.cones):
            if cone.type not in method.cones and cone.dim and cone.count:
                return InputError(
                    f"{subject} takes only the cones {', '.join(method.cones)}, "
                    f"but cones[{k}] is {cone.type}"
                )
    if not method.quadratic and problem.P.nnz:
        return InputError(f"{subject} takes only a linear objective, but this one is quadratic")
    try:
        if method.check is not None:
            method.check(problem, settings)
    except InputError as error:
        return error
    return None


def _check_start(problem: Problem, settings: Settings) -> None:
    for name, vector in (settings.start or {}).items():
        count, what = (len(problem.c), "variables") if name == "x" else (len(problem.b), "rows")
        if len(vector) != count:
            raise InputError(
                f"settings.start.{name}: has {len(vector)} entries, "
                f"but the problem's standard form has {count} {what}"
            )
