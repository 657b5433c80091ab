"""Recheck the `proof` of a certificate, and hold its statements to what the witness shows."""

from typing import Any, NamedTuple

import numpy as np

from solver import InputError, Problem, fields
from solver.formats import Limits
from solver.program import NonlinearProgram

_WORK_PER_BYTE = 100  # products of words, for each byte that a body may have
_PLACE = "certificate.proof"


class Rechecked(NamedTuple):
    shown: dict[str, Any] | None = None  # what the witness proves
    fault: str | None = None
    exact: dict[str, Any] | None = None  # the witness, if it proves the status in integers


def recheck(
    problem: Problem | NonlinearProgram, certificate: dict[str, Any], status: str, limits: Limits
) -> Rechecked:
    if (proof := certificate.get("proof")) is None:
        return Rechecked()
    if not isinstance(proof, dict):
        raise InputError(f"{_PLACE}: expected an object, found {fields.shown(proof)}")
    witness, kind = proof.get("witness"), None
    # Only now, since the proofs load the compiler.
    from solver.certificate.proofs import Proved, check_proof, statement

    if witness is None:
        proved = Proved(reason="there is no witness, which only a certificate carries")
        if "version" not in certificate:  # a result, whose vectors are all that it offers
            return Rechecked(statement(proved, status, None))
    elif isinstance(problem, NonlinearProgram):
        proved = Proved(reason="a nonlinear model has no proof")
    else:
        try:
            proved = check_proof(problem, witness, most_work=_WORK_PER_BYTE * limits.max_bytes)
        except InputError as error:
            raise type(error)(f"{_PLACE}.{error}") from None
        kind = witness["kind"].strip().lower()
    shown = statement(proved, status, kind)
    if witness is not None and shown["method"] is None:
        fault: str | None = "its witness proves nothing"
    elif proved.status not in (None, status):
        return Rechecked(shown, f"the proof shows that the problem is {proved.status}")
    else:
        fault = _overstated(proof, shown)
    if fault:
        cause = f" ({proved.reason})" if proved.reason else ""
        return Rechecked(shown, f"the proof is wrong: {fault}{cause}")
    return Rechecked(shown, None, witness if kind == "exact" else None)


def _overstated(proof: dict[str, Any], shown: dict[str, Any]) -> str | None:
    for name, sign in (("lower", 1), ("upper", -1)):
        if proof.get(name) is not None:
            claimed = fields.number(proof[name], f"{_PLACE}.{name}")
            if shown[name] is None or sign * claimed > sign * shown[name]:
                return f"its witness does not give the {name} bound {claimed!r}"
    if proof.get("objective") not in (None, shown["objective"]):
        return f"its witness does not give the objective {fields.shown(proof['objective'])}"
    flag = proof.get("status_proved")
    if flag is not None and fields.flag(flag, f"{_PLACE}.status_proved"):
        return None if shown["status_proved"] else "its witness does not prove the status"
    return None


def is_rounding_of(
    problem: Problem, witness: dict[str, Any], vectors: tuple[np.ndarray | None, ...]
) -> bool:
    """An exact answer may be lost in rounding, as when a problem is infeasible by 1e-17."""
    from solver.certificate.proofs.rational import rounded

    exact = rounded(problem, witness)
    return all(
        np.allclose(given, own, rtol=1e-9, atol=1e-12 * np.abs(own).max(initial=0.0))
        for given, own in zip(vectors, map(exact.get, "xsz"), strict=True)
        if given is not None and own is not None
    )
