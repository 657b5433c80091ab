"""The options that CVXPY's users give to other solvers, as Dikin's settings."""

import re
from collections.abc import Mapping
from typing import Any

_NAMES = {
    "max_iterations": ("max_iter", "max_iters", "maxiter", "maxiters"),
    "time_limit": ("time_limit_secs", "max_cpu_time", "max_wall_time", "TimeLimit"),
    "tolerance": (
        "eps", "eps_abs", "eps_rel", "tol", "abstol", "reltol", "feastol", "tol_gap_abs",
        "tol_gap_rel", "tol_feas",
    ),
}  # fmt: skip
_SETTINGS = {usual: name for name, names in _NAMES.items() for usual in names}
_UNSAID = ("use_quad_obj", "print_level", "sb")  # CVXPY's own, and what `verbose` decides
# What tunes the workings of Clarabel, SCS, OSQP, ECOS or Ipopt.
_FOREIGN = re.compile(
    r"(tol|eps|reduced_tol|equilibrate|(static|dynamic)_regularization|iterative_refinement"
    r"|presolve|chordal_decomposition|direct|acceleration|adaptive|acceptable|mu|bound)_\w+"
    r"|\w+_inacc|polish(ing)?|alpha|rho(_x)?|sigma|scal(e|ing)|normalize|use_indirect"
    r"|max_step_fraction|max_threads|linear_solver|hessian_approximation|derivative_test"
    r"|least_square_init_duals|nlp_scaling_method"
)


def translated(options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The settings, and the names that mean nothing here. Other names are left to be refused.

    Our own name for a setting comes first, and else the strictest of the usual ones.
    """
    own: dict[str, Any] = {}
    usual: dict[str, list[Any]] = {}
    ignored = []
    for name, value in options.items():
        if name in _SETTINGS:
            if value or (value == 0 and _SETTINGS[name] == "max_iterations"):  # else it is "off"
                usual.setdefault(_SETTINGS[name], []).append(value)
        elif _FOREIGN.fullmatch(name):
            ignored.append(name)
        elif name not in _UNSAID:
            own[name] = value
    return {name: min(values) for name, values in usual.items()} | own, ignored
