"""The sections of a Conic Benchmark Format file, as they stand in it."""

import math
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from ...fields import shown, suggestion
from ...models import cone_sets
from ...problem import Cone
from ...validation import Limits
from ..integers import Integers
from ..tables import Lines, Table, triangle
from ..text import LineError, integer, real

_NEWEST_VERSION = 4
TABLES = {
    "OBJFCOORD": ("matrix variable", "row", "column", "value"),
    "OBJACOORD": ("variable", "value"),
    "FCOORD": ("constraint", "matrix variable", "row", "column", "value"),
    "ACOORD": ("constraint", "variable", "value"),
    "BCOORD": ("constraint", "value"),
    "HCOORD": ("matrix constraint", "variable", "row", "column", "value"),
    "DCOORD": ("matrix constraint", "row", "column", "value"),
}
_KEYWORDS = (
    *("VER", "OBJSENSE", "POWCONES", "POW*CONES", "PSDVAR", "VAR", "INT", "PSDCON", "CON"),
    *("OBJBCOORD", *TABLES),
)
_CONES = {
    **{"F": "free", "L=": "zero", "L+": "nonneg", "L-": "nonneg", "Q": "soc", "QR": "rsoc"},
    **{"EXP": "exp", "EXP*": "exp", "SVECPSD": "psd"},
}
# These need rows or variables of their own, so the file's scalars equal auxiliary ones in the set.
REWRITTEN = {
    "GMEAN": partial(cone_sets.geometric_mean, dual=False),
    "GMEAN*": partial(cone_sets.geometric_mean, dual=True),
    **dict.fromkeys(("ONENORM", "INFNORM*"), partial(cone_sets.norm, p=1)),
    **dict.fromkeys(("INFNORM", "ONENORM*"), partial(cone_sets.norm, p=math.inf)),
}
_RADIAL_MEANS = ("GMEANABS", "GMEANABS*")
_POWER_CONE = re.compile(r"@(\d{1,9}):(POW\*?)")

Domain = tuple[str, Cone]  # the file's name for a cone, and ours


@dataclass
class Sections:
    integers: Integers
    sense: Literal["min", "max"] = "min"
    offset: float = 0.0
    domains: dict[str, list[Domain]] = field(default_factory=lambda: {"VAR": [], "CON": []})
    orders: dict[str, list[int]] = field(default_factory=lambda: {"PSDVAR": [], "PSDCON": []})
    weights: dict[str, list[list[float]]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)


def read_sections(data: bytes, limits: Limits, integers: Integers) -> Sections:
    lines, sections = Lines(data, comment="#"), Sections(integers)
    seen: dict[str, int] = {}
    while lines.more:
        keyword = " ".join(lines.words("a keyword")).upper()
        if keyword == "CHANGE":
            raise LineError(lines.number, "CHANGE begins a second problem; send one at a time")
        if keyword not in _KEYWORDS:
            hint = suggestion(keyword, _KEYWORDS)
            if keyword[0] in "0123456789" and seen:
                hint = f": {[*seen][-1]} has more entries than it declares"
            raise LineError(lines.number, f"expected a keyword, found {shown(keyword)}{hint}")
        if seen.setdefault(keyword, lines.number) != lines.number:
            raise LineError(lines.number, f"{keyword} is already given on line {seen[keyword]}")
        _read_section(keyword, lines, sections, limits)
    _check_complete(sections, seen, lines.number)
    return sections


def _check_complete(sections: Sections, seen: dict[str, int], last: int) -> None:
    """The format has no end mark, so look for what a whole file must hold."""
    needed = [("VER",), ("OBJSENSE",), ("VAR", "PSDVAR"), tuple(TABLES)]
    if any(cone.dim for _, cone in sections.domains["CON"]):
        needed.append(("ACOORD", "FCOORD", "BCOORD"))
    if sections.orders["PSDCON"]:
        needed.append(("HCOORD", "DCOORD"))
    for keywords in needed:
        if not any(keyword in seen for keyword in keywords):
            missing = " or ".join(keywords)
            raise LineError(last, f"the file is incomplete or cut short: it has no {missing}")


def _words(lines: Lines, count: int, what: str) -> list[str]:
    words = lines.words(what)
    if len(words) != count:
        raise LineError(lines.number, f"expected {what}, found {shown(' '.join(words))}")
    return words


def _counts(lines: Lines, count: int, what: str) -> list[int]:
    return [integer(word, lines.number, what) for word in _words(lines, count, what)]


def _number(lines: Lines, what: str) -> float:
    return real(_words(lines, 1, what)[0], lines.number)


def _read_section(keyword: str, lines: Lines, sections: Sections, limits: Limits) -> None:
    if keyword == "VER":
        (version,) = _counts(lines, 1, "the format's version")
        if not 1 <= version <= _NEWEST_VERSION:
            raise LineError(lines.number, f"CBF versions 1 to 4 are read, but not {version}")
    elif keyword == "OBJSENSE":
        word = _words(lines, 1, "MIN or MAX")[0]
        if word.upper() not in ("MIN", "MAX"):
            raise LineError(lines.number, f"expected MIN or MAX, found {shown(word)}")
        sections.sense = "min" if word.upper() == "MIN" else "max"
    elif keyword == "OBJBCOORD":
        sections.offset = _number(lines, "the objective's constant")
    elif keyword in sections.domains:
        sections.domains[keyword] = _domains(keyword, lines, sections, limits)
    elif keyword.startswith("POW"):
        sections.weights[keyword] = _weights(keyword, lines)
    else:
        (count,) = _counts(lines, 1, f"the number of entries of {keyword}")
        if keyword in TABLES:
            sections.tables[keyword] = lines.table(count, TABLES[keyword], keyword)
        elif keyword in sections.orders:
            orders = [_counts(lines, 1, f"an order in {keyword}")[0] for _ in range(count)]
            limits.check_rows(sum(map(triangle, orders)), f"line {lines.number}")
            sections.orders[keyword] = orders
        else:
            for _ in range(count):
                (index,) = _counts(lines, 1, "the index of an integer variable")
                sections.integers.admit(lines.number, f"x{index}")
            sections.integers.count = count


def _weights(keyword: str, lines: Lines) -> list[list[float]]:
    count, total = _counts(lines, 2, f"the numbers of cones and of weights in {keyword}")
    head, cones = lines.number, []
    for _ in range(count):
        (length,) = _counts(lines, 1, "a power cone's number of weights")
        cones.append([_number(lines, "a power cone's weight") for _ in range(length)])
        if min(cones[-1], default=0) <= 0:
            raise LineError(lines.number, "a power cone's weights must be above 0")
    if (found := sum(map(len, cones))) != total:
        raise LineError(head, f"{keyword} declares {total} weights, but has {found}")
    return cones


def _domains(keyword: str, lines: Lines, sections: Sections, limits: Limits) -> list[Domain]:
    total, count = _counts(lines, 2, f"the numbers of entries and of cones in {keyword}")
    head = lines.number
    (limits.check_variables if keyword == "VAR" else limits.check_rows)(total, f"line {head}")
    known: dict[tuple[str, str], Domain] = {}
    domains, what = [], f"a cone of {keyword} and its size"
    for _ in range(count):
        name, size = _words(lines, 2, what)
        if (name, size) not in known:
            dim = integer(size, lines.number, "a cone's size")
            if dim > total and name.upper() in _RADIAL_MEANS:  # its weights would take the memory
                raise LineError(lines.number, f"{keyword} declares only {total} entries")
            known[name, size] = name.upper(), _cone(name.upper(), dim, sections, lines.number)
        domains.append(known[name, size])
    if (found := sum(cone.dim for _, cone in domains)) != total:
        raise LineError(head, f"{keyword} declares {total} entries, but its cones have {found}")
    return domains


def _power_cone(name: str, dim: int, weights: list[float], line: int) -> Cone:
    if dim < len(weights):
        raise LineError(line, f"{name} has {len(weights)} weights, but its size is only {dim}")
    total, dual = sum(weights), name.endswith("*")
    alpha = tuple(weight / total for weight in weights)
    if not min(alpha) > 0 or (len(alpha) > 1 and max(alpha) == 1):
        raise LineError(line, f"the weights of {name} are too far apart")
    return cone_sets.power_cone(alpha, dim, dual)


def _cone(name: str, dim: int, sections: Sections, line: int) -> Cone:
    if power := _POWER_CONE.fullmatch(name):
        declared = sections.weights.get(power[2] + "CONES", [])
        if int(power[1]) >= len(declared):
            raise LineError(line, f"{name} is not declared in {power[2]}CONES")
        return _power_cone(name, dim, declared[int(power[1])], line)
    if name in REWRITTEN or name in _RADIAL_MEANS:
        if dim < (2 if name.startswith("GMEAN") else 1):
            raise LineError(line, f"no {name} cone has size {dim}")
        return Cone("zero", dim) if name in REWRITTEN else cone_sets.mean_cone(dim, "*" in name)
    if name not in _CONES:
        hint = suggestion(name, [*_CONES, *REWRITTEN, *_RADIAL_MEANS])
        raise LineError(line, f"the cone {shown(name)} is not supported{hint}")
    cone = Cone(_CONES[name], dim, dual=name.endswith("*"))
    possible = {
        "exp": dim == 3,
        "rsoc": dim >= 2,
        "psd": math.isqrt(8 * dim + 1) ** 2 == 8 * dim + 1,
    }
    if not possible.get(cone.type, True):
        raise LineError(line, f"no {name} cone has size {dim}")
    return cone
