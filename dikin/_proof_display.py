"""A proof in a few lines."""

from collections.abc import Mapping
from typing import Any

_LONGEST_FRACTION = 80


def proof_facts(proof: Mapping[str, Any] | None, status: str) -> dict[str, str | None]:
    """Bounds are written with every digit, since fewer might round them inwards."""
    if proof is None:
        return {}
    lower, upper, exact = proof["lower"], proof["upper"], proof["objective"]
    proved = [f"{status}, exactly"] if proof["status_proved"] else []
    if lower is not None or upper is not None:
        sides = [repr(lower) if lower is not None else "", "optimum"]
        proved.append(" <= ".join(filter(None, [*sides, repr(upper) if upper is not None else ""])))
    if exact is not None and len(exact) > _LONGEST_FRACTION:
        exact = f"a fraction of {len(exact):,} characters; see --json"
    return {
        "proved": "; ".join(proved) or "nothing",
        "exact optimum": exact,
        "not proved": None if proof["status_proved"] else proof["reason"],
    }
