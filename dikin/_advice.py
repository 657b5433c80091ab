"""A result's ranges and repair as the terminal's tables and facts."""

import math
from typing import Any


def laid_out(fields: dict[str, Any]) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    for name, value in fields.items():
        if name == "repair":
            continue
        if name == "constraints" and "bound_ranges" in fields:
            value = {key: _with_ends(row) for key, row in value.items()}
        elif name in ("row_ranges", "cost_ranges", "bound_ranges") and value:
            pairs = value.items() if isinstance(value, dict) else enumerate(value)
            value = {key: _ends(pair) for key, pair in pairs}
        elif name == "degenerate" and value:
            value = "yes, so a price may be one of many"
        shown[name] = value
    return shown | _repair(fields["repair"]) if fields.get("repair") else shown


def _ends(pair: list[float | None]) -> dict[str, float]:
    low, high = pair
    return {"low": -math.inf if low is None else low, "high": math.inf if high is None else high}


def _with_ends(row: dict[str, Any]) -> dict[str, Any]:
    ends = {f"range_{end}": value for end, value in _ends(row["range"]).items()}
    return {name: value for name, value in row.items() if name != "range"} | ends


def _repair(repair: dict[str, Any]) -> dict[str, Any]:
    outcome = (
        repair["status"] or f"{'unchecked' if repair['limits'] else 'none'}: {repair['reason']}"
    )
    if repair["objective"] is not None:
        outcome += f", with the objective {repair['objective']:.10g}"
    return {
        "repair": repair["limits"],
        "after_repair": repair.get("variables") or repair["x"],
        "repair_change": repair["change"],
        "repair_status": outcome,
    }
