"""Recheck a proof from its witness and the problem alone."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ... import fields
from ...errors import InputError
from ...problem import Problem
from .enclosure import check_enclosure
from .rational import as_text, check_rational
from .verdict import Proved

__all__ = ["Proved", "check_proof", "statement", "without_proof"]


def check_proof(
    problem: Problem,
    witness: Any,
    pulse: Callable[[], None] = lambda: None,
    most_work: float = math.inf,
) -> Proved:
    """`pulse` is called between slices of the work. Long integers are refused past `most_work`."""
    if not isinstance(witness, Mapping):
        raise InputError(f"witness: expected an object, found {fields.shown(witness)}")
    kind = fields.choice(witness.get("kind"), "witness.kind", ("exact", "enclosure"))
    if fields.whole(witness.get("version"), "witness.version") != 1:
        raise InputError("witness.version: this release reads only version 1")
    if kind == "enclosure":
        return check_enclosure(problem, witness, pulse)
    return check_rational(problem, witness, pulse, most_work)


def statement(proved: Proved, status: str, kind: str | None) -> dict[str, Any]:
    """The fields of a `proof`, beside this status."""
    is_empty = proved.lower is None and proved.upper is None and proved.status is None
    return {
        "lower": proved.lower,
        "upper": proved.upper,
        "status_proved": proved.status == status,
        "objective": None if proved.objective is None else as_text(proved.objective),
        "reason": proved.reason,
        "method": None if is_empty else kind,
    }


def without_proof(reason: str) -> dict[str, Any]:
    return statement(Proved(reason=reason), "", None) | {"seconds": 0.0}
