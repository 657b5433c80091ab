"""AMPL's .sol file, in its text form, as in D. M. Gay's "Hooking Your Solver to AMPL"."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from solver.formats import read
from solver.validation.limits import UNLIMITED

# Read here, as a model that the reader refuses needs an answer too.
_HEAD = re.compile(rb"([gbzGBZ]) *(\d[-+.\deE \t]*)?[^\n]*\n\s*(\d{1,18})\s+(\d{1,18})")
_MAXIMIZES = re.compile(rb"^[ \t]*O[ \t]*0[ \t]+[1-9]", re.MULTILINE)
_REAL_ON_VARIABLES = 4  # a suffix's kind


def solution_file(
    model: bytes, message: Sequence[str], code: int, result: Mapping[str, Any]
) -> str:
    """The answer to the .nl file `model`. A vector with a missing entry is left out."""
    head = _HEAD.search(model[:1000])
    form, given, n, m = (part.decode() for part in head.groups(b"")) if head else "g000"
    options, tolerance = _options(given.split())
    duals = _whole(row["shadow_price"] for row in (result.get("constraints") or {}).values())
    values = _whole((result.get("variables") or {}).values())
    lines = [*message, "", "Options", *options, m, len(duals), n, len(values), *tolerance]
    lines += [*duals, *values, f"objno 0 {code}"]
    if costs := _whole((result.get("reduced_costs") or {}).values()):
        is_text = form in "gG"
        # AMPL itself, which writes binary files, has an `rc` of its own that it computes.
        lines += _suffix("rc", costs) if is_text else []
        # As Ipopt's, the two add up to the reduced cost.
        lower, upper = (min, max) if _maximizes(model, is_text) else (max, min)
        lines += _suffix("ipopt_zL_out", [lower(0.0, cost) for cost in costs])
        lines += _suffix("ipopt_zU_out", [upper(0.0, cost) for cost in costs])
    return "".join(f"{line}\n" for line in lines)


def _suffix(name: str, values: Sequence[float]) -> list[str]:
    head = f"suffix {_REAL_ON_VARIABLES} {len(values)} {len(name) + 1} 0 0"
    return [head, name, *(f"{k} {value}" for k, value in enumerate(values))]


def _maximizes(model: bytes, is_text: bool) -> bool:
    """A binary file has no lines to search, so it is read again."""
    if is_text:
        return _MAXIMIZES.search(model) is not None
    return read(model, format="nl", limits=UNLIMITED, relax_integrality=True).problem.sense == "max"


def _options(words: list[str]) -> tuple[list[str], list[str]]:
    """Their count and themselves. If the second is 3, a tolerance follows, which counts as two."""
    if not words or not words[0].isdigit() or not 0 < (count := int(words[0])) < len(words):
        return ["3", "1", "1", "0"], []
    options, rest = words[1 : count + 1], words[count + 1 :]
    if options[1:2] == ["3"]:
        return [str(count + 2), *options], rest[:1] or ["0"]
    return [str(count), *options], []


def _whole(values: Iterable[float | None]) -> list[float]:
    listed = list(values)
    return [] if None in listed else [value for value in listed if value is not None]
