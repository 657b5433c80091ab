"""Cones as users write them, and back."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..cones.registry import entry_of
from ..errors import InputError
from ..fields import choice, flag, record, sequence, shown, whole
from ..problem import CONE_TYPES, Cone
from .limits import Limits


def _plain(value: Any) -> Any:
    """A parameter as JSON has it: named tuples become objects, and other tuples lists."""
    if not isinstance(value, tuple):
        return value
    items = [_plain(item) for item in value]
    return dict(zip(value._fields, items, strict=True)) if hasattr(value, "_fields") else items


def cone_fields(cone: Cone) -> dict[str, Any]:
    """The JSON object that gives this cone."""
    fields: dict[str, Any] = {"type": cone.type}
    if cone.type in CONE_TYPES:
        entry = entry_of(cone.type)
        kept = (name for name in entry.optional if cone.parameter(name) is not None)
        fields |= {name: _plain(cone.parameter(name)) for name in (*entry.parameters, *kept)}
    if cone.count != 1:
        fields["count"] = cone.count
    if cone.dual:
        fields["dual"] = True
    return fields


def make_cone(given: Any, place: str) -> Cone:
    if not isinstance(given, Mapping):
        raise InputError(
            f'{place}: expected an object like {{"type": "nonneg", "dim": 2}}, found {shown(given)}'
        )
    if given.get("type") is None:
        entries = map(entry_of, CONE_TYPES)
        anywhere = {name: None for each in entries for name in each.parameters + each.optional}
        record(given, place, ("type", *anywhere, "count", "dual"), ("type",))
    kind = choice(given["type"], f"{place}.type", CONE_TYPES)
    entry = entry_of(kind)
    optional = ("count", "dual", "dim") if entry.rows else ("count", "dual")
    record(given, place, ("type", *entry.parameters, *entry.optional, *optional), entry.parameters)
    cone = entry.build(kind, given, place)
    if entry.rows and given.get("dim") not in (None, entry.rows):
        raise InputError(
            f"{place}.dim: one {kind} cone has {entry.rows} rows; `count` gives copies"
        )
    count = 1 if given.get("count") is None else whole(given["count"], f"{place}.count")
    dual = given.get("dual") is not None and flag(given["dual"], f"{place}.dual")
    if count == 1 and not dual:
        return cone
    return replace(cone, count=count, dual=dual and not entry.self_dual)


def make_cones(given: Any, limits: Limits) -> tuple[Cone, ...]:
    """Check the cones, drop the empty ones and merge runs of equal ones."""
    runs: list[list[Any]] = []
    rows, last, cone = 0, None, None
    places: dict[Cone, str] = {}  # where each distinct cone that is to be vetted first stands
    for k, item in enumerate(() if given is None else sequence(given, "cones")):
        if cone is None or not _identical(item, last):
            fields = cone_fields(item) if isinstance(item, Cone) else item
            last, cone = item, make_cone(fields, f"cones[{k}]")
            if isinstance(item, Cone) and item.dim != cone.dim:
                raise InputError(f"cones[{k}].dim: no {cone.type} cone has {item.dim} rows")
            # Copies of these two are one longer cone.
            entrywise = cone.type in ("zero", "nonneg")
            unit = Cone(cone.type, 1, dual=cone.dual) if entrywise else cone
            unit = unit if unit.count == 1 else replace(unit, count=1)
            copies = cone.dim * cone.count // max(unit.dim, 1)
            if entry_of(cone.type).vet:
                places.setdefault(unit, f"cones[{k}]")
        rows += cone.dim * cone.count
        if copies and runs and runs[-1][0] == unit:
            runs[-1][1] += copies
        elif copies:
            runs.append([unit, copies])
    limits.check_rows(rows, "cones")
    for unit, place in places.items():
        if vet := entry_of(unit.type).vet:
            vet(unit, place)
    return tuple(
        Cone(unit.type, copies, dual=unit.dual)
        if unit.type in ("zero", "nonneg")
        else (unit if copies == 1 else replace(unit, count=copies))
        for unit, copies in runs
    )


def _identical(item: Any, last: Any) -> bool:
    """Equal, with equal types: to Python alone, true is 1."""
    if item is last:
        return True
    if type(item) is not dict or type(last) is not dict:
        return False
    kinds = list(map(type, item.values()))
    plain = set(kinds) <= {str, int, float, bool}
    return plain and kinds == list(map(type, last.values())) and item == last


def row_count(cones: Iterable[Cone]) -> int:
    return sum(cone.dim * cone.count for cone in cones)
