"""Check anybody's certificate against a problem."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from solver import InputError, Problem, Settings, fields
from solver import certificate as checker
from solver.certificate.convexity.recognition import is_global
from solver.certificate.local import check_local
from solver.fields import vector
from solver.formats import Limits
from solver.formats.json.problem import from_document, sha256_of
from solver.models.as_written import broken_row
from solver.models.quadratic_part import as_linear
from solver.program import NonlinearProgram
from solver.validation.settings import read_setting

from .proof_verification import is_rounding_of, recheck

# The vectors that prove each claim.
_NEEDS = {"optimal": "xsz", "near_optimal": "xsz", "infeasible": "z", "unbounded": "xs"}
_LOCAL = ("locally_optimal", "locally_infeasible")  # these need x and z
_NO_CLAIM = ("iteration_limit", "time_limit", "stalled")


def verify_document(document: Any, limits: Limits) -> dict[str, Any]:
    parts = ("problem", "certificate")
    body = fields.record(document, "", (*parts, "tolerance"), parts)
    try:
        model = from_document(body["problem"], limits)
    except InputError as error:
        raise type(error)(f"problem: {error}") from None
    problem, certificate = model.problem, body["certificate"]
    if not isinstance(certificate, dict):
        raise InputError(f"certificate: expected an object, found {fields.shown(certificate)}")
    known = (*_NEEDS, *_LOCAL, *_NO_CLAIM)
    status = fields.choice(certificate.get("status"), "certificate.status", known)
    is_local = status in _LOCAL or (status != "infeasible" and certificate.get("s") is None)
    if isinstance(problem, NonlinearProgram) and not is_local:
        linear = as_linear(problem, limits)  # to which a global proof refers
        problem = linear.problem if linear else problem
    tolerance = _tolerance(body.get("tolerance"), certificate.get("tolerance"))
    answer = {
        "valid": False,
        "status": status,
        "tolerance": tolerance,
        "errors": {},
        "objective": None,
        "dual_objective": None,
        "objective_error": None,
        "same_problem": _same_problem(problem, certificate.get("problem_sha256")),
    }
    proof = recheck(problem, certificate, status, limits)
    if proof.shown is not None:
        answer["proof"] = proof.shown
    if proof.fault:
        return answer | {"reason": proof.fault}
    is_exact = False
    if status in _NO_CLAIM:
        return answer | {"reason": f"the status {status} claims nothing"}
    if isinstance(problem, Problem):
        if status in _LOCAL:
            return answer | {"reason": f"the status {status} is for nonlinear models only"}
        m, n = problem.A.shape
        x, s, z = _vectors(certificate, status, _NEEDS[status], m, n)
        verdict = checker.check(problem, status, x, s, z, tolerance)
        if proof.exact and not verdict.valid:
            is_exact = is_rounding_of(problem, proof.exact, (x, s, z))
    elif status in (*_LOCAL, "optimal", "near_optimal"):
        x, _, z = _vectors(certificate, status, "xz", sum(problem.shape), problem.shape[1])
        local = "locally_optimal" if status == "optimal" else status
        verdict = check_local(problem, local, x, z, tolerance)
        if status == "optimal" and x is not None and not is_global(problem, x):
            return answer | {"reason": "optimal is global, but the model is not known to be convex"}
    else:
        return answer | {"reason": f"{status} is global, but the model is no LP or convex QP"}
    measured = {"objective": verdict.objective, "dual_objective": verdict.dual_objective}
    if verdict.valid or is_exact:
        reason = broken_row(model, status, x, z, tolerance)
        reason = reason or _misstated(certificate, measured, status, tolerance)
    else:
        reason = f"the vectors do not prove the status {status}; see `errors`"
    answer["objective_error"] = verdict.objective_error
    return answer | measured | {"valid": not reason, "errors": verdict.errors, "reason": reason}


def _tolerance(asked: Any, claimed: Any) -> float:
    if asked is not None:
        return read_setting("tolerance", asked, "tolerance")
    if claimed is not None:
        return read_setting("tolerance", claimed, "certificate.tolerance")
    return Settings.tolerance


def _same_problem(problem: Problem | NonlinearProgram, digest: Any) -> bool | None:
    return None if digest is None else digest == sha256_of(problem)


def _vectors(
    certificate: dict[str, Any], status: str, needed: str, m: int, n: int
) -> Iterator[np.ndarray | None]:
    """x, s and z, or None for those that are not needed."""
    for name in "xsz":
        size, what = (n, "variables") if name == "x" else (m, "rows")
        yield _vector(certificate, name, status, size, what) if name in needed else None


def _vector(
    certificate: dict[str, Any], name: str, status: str, size: int, what: str
) -> np.ndarray:
    place = f"certificate.{name}"
    if certificate.get(name) is None:
        raise InputError(f"{place}: is required for the status {status}")
    values = vector(certificate[name], place)
    if len(values) != size:
        raise InputError(f"{place}: has {len(values)} entries, but the problem has {size} {what}")
    return values


def _misstated(
    certificate: dict[str, Any], measured: dict[str, float | None], status: str, tolerance: float
) -> str | None:
    """Good vectors must not lend their credit to a wrong figure beside them."""
    slack = 10 * (max(tolerance, 1e-5) if status == "near_optimal" else tolerance)
    for name, value in measured.items():
        if value is not None and certificate.get(name) is not None:
            claimed = fields.number(certificate[name], f"certificate.{name}")
            if not math.isclose(claimed, value, rel_tol=slack, abs_tol=slack):
                return f"the vectors give the {name} {value!r}, not {claimed!r}"
    return None
