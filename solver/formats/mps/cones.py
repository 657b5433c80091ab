"""Quadratic constraints and cones in MPS files: QCMATRIX, and MOSEK's QSECTION and CSECTION."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...fields import shown, suggestion
from ...models.cone_rows import ConeConstraints
from ...models.cone_sets import ConeSet, cone_itself, power_cone, reordered
from ...models.linear_program import LinearProgram
from ...problem import Cone
from ..repeats import LinedEntries
from ..text import LineError, real

# The least number of members of each type of cone.
_CONES = {"ZERO": 0, "QUAD": 1, "RQUAD": 2, "PEXP": 3, "DEXP": 3, "PPOW": 2, "DPOW": 2}
_ASYMMETRY = 1e-5  # of an entry, which allows for six digits


@dataclass
class QuadraticRow:
    """QCMATRIX lists all of Q in xᵀQx, and QSECTION one triangle of Q in ½xᵀQx."""

    is_whole: bool
    entries: LinedEntries = field(default_factory=LinedEntries)

    def add_to(self, program: LinearProgram, row: int) -> None:
        # SCIP splits a square over two lines of QCMATRIX, so there repeats are summed.
        if not self.is_whole and (repeat := self.entries.first_repeat()):
            later, first = map(self.entries.line, repeat)
            hint = "QSECTION lists one triangle, and QCMATRIX both"
            raise LineError(later, f"this entry is already on line {first}; {hint}")
        i, j, values = self.entries.arrays()
        if not self.is_whole:
            values[i == j] /= 2
        elif (i != j).any():
            pairs = np.unique(np.minimum(i, j) << 32 | np.maximum(i, j), return_inverse=True)[1]
            misses = abs(np.bincount(pairs, np.sign(i - j) * values))[pairs]
            if (faulty := misses > _ASYMMETRY * abs(values) + 1e-15 * abs(values).max()).any():
                fault = "QCMATRIX lists both triangles, but this entry has no equal mirror"
                raise LineError(self.entries.line(faulty.argmax()), fault)
        program.add_constraint_products(row, i, j, values)


class ConeSections:
    def __init__(self, column_of: Callable[[str, int], int]) -> None:
        self._column_of = column_of
        self._cones: dict[str, tuple[int, str, float, list[int]]] = {}
        self._members: list[int] = []

    def open(self, words: list[str], line: int) -> None:
        """The cone's name, a parameter that only a power cone needs, and its type."""
        if len(words) not in (2, 3):
            raise LineError(line, "CSECTION is followed by a name, a number and a type of cone")
        name, kind = words[0], words[-1].upper()
        if kind not in _CONES:
            raise LineError(line, f"unknown cone {shown(words[-1])}{suggestion(kind, _CONES)}")
        if name in self._cones:
            raise LineError(line, f"the cone {shown(name)} is declared twice")
        alpha, self._members = real(words[1], line) if len(words) == 3 else 0.0, []
        if kind.endswith("POW") and not 0 < alpha < 1:
            raise LineError(line, "a power cone's parameter must lie between 0 and 1")
        self._cones[name] = line, kind, alpha, self._members

    def member(self, words: list[str], line: int) -> None:
        self._members.append(self._column_of(" ".join(words), line))

    def add_to(self, program: LinearProgram) -> None:
        cones = ConeConstraints()
        for name, (line, kind, alpha, members) in self._cones.items():
            size = len(members)
            if size < _CONES[kind] or (kind.endswith("EXP") and size > 3):
                raise LineError(line, f"no {kind} cone has {size} members")
            while name in program.constraints or name in cones.names:
                name += " (cone)"
            cones.add_variables(name, _set_of(kind, size, alpha), np.array(members, np.int64))
        program.cones = cones.data()


def _set_of(kind: str, size: int, alpha: float) -> ConeSet:
    dual = kind.startswith("D")
    if kind.endswith("EXP"):  # the bound comes first
        return reordered(cone_itself(Cone("exp", 3, dual=dual)), np.arange(2, -1, -1))
    if kind.endswith("POW"):
        return cone_itself(power_cone((alpha, 1 - alpha), size, dual))
    return cone_itself(Cone({"ZERO": "zero", "QUAD": "soc", "RQUAD": "rsoc"}[kind], size))
