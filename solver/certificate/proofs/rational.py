"""Check an exact optimum or ray of a linear program, in integers.

A witness has a `status` and its vectors: `x` and `z` for optimal, `z` for infeasible, and `x` and
`ray` for unbounded. Each vector is `numerators` over one `denominator`. They are written in
hexadecimal, which is read in linear time and is not subject to Python's limit on digits.
"""

import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ... import fields
from ...errors import InputError, LimitError
from ...problem import NO_BOUND, NONNEG, ZERO, Problem
from .verdict import Proved

MOST_BITS = 2**19  # of one integer, so that no single operation takes more than about a second
_NEEDS = {"optimal": ("x", "z"), "infeasible": ("z",), "unbounded": ("x", "ray")}
_HEXADECIMAL = re.compile("-?[0-9a-f]+")
Pulse = Callable[[], None]


class Vector(NamedTuple):
    numerators: np.ndarray  # of Python's integers
    denominator: int

    @classmethod
    def of(cls, doubles: np.ndarray) -> "Vector":
        """Finite doubles, over the least power of two that holds them all."""
        distinct, places = np.unique(doubles, return_inverse=True)
        ratios = list(map(float.as_integer_ratio, distinct.tolist()))
        unit = max((d for _, d in ratios), default=1)
        return cls(np.array([n * (unit // d) for n, d in ratios], object)[places], unit)

    def written(self) -> dict[str, Any]:
        numerators = [f"{n:x}" for n in self.numerators.tolist()]
        return {"denominator": f"{self.denominator:x}", "numerators": numerators}


class Rows:
    """A matrix of doubles, as integers over `unit`."""

    def __init__(self, matrix: sp.sparray, pulse: Pulse) -> None:
        self._matrix, self._pulse = sp.csr_array(matrix), pulse
        self._entries, self.unit = Vector.of(self._matrix.data)

    def times(self, v: np.ndarray) -> Iterator[int]:
        """One row at a time, since all the products together may not fit in memory."""
        used = np.flatnonzero((v != 0)[self._matrix.indices])
        entries, factors = self._entries[used].tolist(), v[self._matrix.indices[used]].tolist()
        due = 0
        for a, b in pairwise(used.searchsorted(self._matrix.indptr).tolist()):
            if b > due:
                self._pulse()
                due = b + 500
            yield sum(map(mul, entries[a:b], factors[a:b])) if b > a else 0


def is_linear(problem: Problem) -> bool:
    return not problem.P.nnz and bool((problem.blocks.code <= NONNEG).all())


def check_rational(
    problem: Problem, witness: Mapping[str, Any], pulse: Pulse, most_work: float
) -> Proved:
    if not is_linear(problem):
        return Proved(reason="an exact witness is for a linear program, and this is none")
    status, vectors = _read(problem, witness)
    _check_work(problem, vectors, most_work)
    check = _Check(problem, pulse)
    if status == "infeasible":
        z = vectors["z"]
        fault = check.dual_fault(z, 0)
        if not fault and check.dot(problem.b, z) >= 0:
            fault = "bᵀz is not negative"
    elif status == "unbounded":
        ray = vectors["ray"]
        fault = check.primal_fault(vectors["x"], 1, "x") or check.primal_fault(ray, 0, "the ray")
        if not fault and check.dot(problem.sign * problem.c, ray) >= 0:
            fault = "the ray does not improve the objective"
    else:
        x, z = vectors["x"], vectors["z"]
        fault = check.primal_fault(x, 1, "x") or check.dual_fault(z, 1)
        if not fault:
            value = check.dot(problem.c, x)
            if value == check.dot(-problem.sign * problem.b, z):
                value += Fraction(problem.offset)
                return Proved(_below(value), _negated(_below(-value)), status, value)
            fault = "x and z have different objectives"
    if fault:
        return Proved(reason=fault)
    return Proved(status=status, reason=f"An {status} problem has no optimal value.")


class _Check:
    """`weight` is the factor on b or c: 1 for a point and 0 for a ray."""

    def __init__(self, problem: Problem, pulse: Pulse) -> None:
        self._problem, self._pulse, blocks = problem, pulse, problem.blocks
        zero, dual = (blocks.code == ZERO).repeat(blocks.dim), blocks.dual.repeat(blocks.dim)
        self._equality = zero & ~dual
        self._free = np.where(zero, dual, problem.b >= NO_BOUND)

    def dot(self, doubles: np.ndarray, v: Vector) -> Fraction:
        row = Rows(sp.csr_array(doubles[None]), self._pulse)
        return Fraction(next(row.times(v.numerators)), row.unit * v.denominator)

    def _signs(self, A: sp.sparray, v: Vector, constant: np.ndarray) -> np.ndarray:
        """Of Av + constant."""
        rows = Rows(sp.hstack([A, sp.csc_array(constant[:, None])]), self._pulse)
        sums = rows.times(np.append(v.numerators, np.array(v.denominator, object)))
        return np.array([(total > 0) - (total < 0) for total in sums], int)

    def primal_fault(self, x: Vector, weight: int, name: str) -> str | None:
        excess = self._signs(self._problem.A, x, -weight * self._problem.b)
        missed = np.where(self._equality, excess != 0, excess > 0) & ~self._free
        return f"{name} misses row {missed.argmax()}" if missed.any() else None

    def dual_fault(self, z: Vector, weight: int) -> str | None:
        problem = self._problem
        outside = np.where(self._free, z.numerators != 0, z.numerators < 0) & ~self._equality
        if outside.any():
            return f"z[{outside.argmax()}] is outside the dual cone"
        missed = self._signs(problem.A.T, z, weight * problem.sign * problem.c) != 0
        return f"z misses the equation of column {missed.argmax()}" if missed.any() else None


def _read(problem: Problem, witness: Mapping[str, Any]) -> tuple[str, dict[str, Vector]]:
    status, (m, n) = fields.choice(witness.get("status"), "witness.status", _NEEDS), problem.A.shape
    return status, {
        name: _vector(witness.get(name), f"witness.{name}", m if name == "z" else n)
        for name in _NEEDS[status]
    }


def _vector(value: Any, place: str, size: int) -> Vector:
    parts = fields.record(value, place, Vector._fields, Vector._fields)
    texts = fields.sequence(parts["numerators"], f"{place}.numerators")
    if len(texts) != size:
        raise InputError(f"{place}.numerators: has {len(texts)} entries, but needs {size}")
    denominator = _integer(parts["denominator"], f"{place}.denominator")
    if denominator <= 0:
        raise InputError(f"{place}.denominator: must be positive")
    numerators = [
        0 if text == "0" else _integer(text, f"{place}.numerators[{k}]")
        for k, text in enumerate(texts)
    ]
    return Vector(np.array(numerators, object), denominator)


def _integer(text: Any, place: str) -> int:
    if isinstance(text, str) and len(text) > MOST_BITS // 4:
        raise InputError(f"{place}: has more than {MOST_BITS // 4:,} digits")
    if not isinstance(text, str) or not _HEXADECIMAL.fullmatch(text):
        raise InputError(f"{place}: expected hexadecimal text, found {fields.shown(text)}")
    return int(text, 16)


def _check_work(problem: Problem, vectors: dict[str, Vector], most: float) -> None:
    """Work is counted in products of 64-bit words, as if every integer were the longest."""
    if most == math.inf:
        return
    bits = max(n.bit_length() for v in vectors.values() for n in (*v.numerators, v.denominator))
    exponents = np.frexp(np.concatenate([problem.A.data, problem.b, problem.c, [1.0]]))[1]
    work = (len(exponents) * (np.ptp(exponents) / 64 + 2) + bits / 4) * bits / 64
    if work > most:
        raise LimitError(
            f"witness: checking it takes {work:.1e} operations, and the limit is {most:.1e}"
        )


def _below(value: Fraction) -> float | None:
    """The greatest double that is at most the value, if there is one."""
    if abs(value) > sys.float_info.max:
        return sys.float_info.max if value > 0 else None
    near = float(value)
    return near if near <= value else math.nextafter(near, -math.inf)


def _negated(value: float | None) -> float | None:
    return None if value is None else 0.0 - value


def as_text(value: Fraction) -> str:
    """`Decimal` writes integers that are past the limit of `str`."""
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def rounded(problem: Problem, witness: Mapping[str, Any]) -> dict[str, np.ndarray | None]:
    """The x, s and z of a result, from a witness that has passed. Rays get the usual length."""
    status, vectors = _read(problem, witness)
    check = _Check(problem, lambda: None)
    if status == "infeasible":
        z = vectors["z"]
        return {"x": None, "s": None, "z": _doubles(z, -check.dot(problem.b, z))}
    if status == "unbounded":
        ray, prices, b = vectors["ray"], None, 0.0 * problem.b
        x = _doubles(ray, -check.dot(problem.sign * problem.c, ray))
    else:
        x, prices, b = _doubles(vectors["x"]), _doubles(vectors["z"]), problem.b
    s = b - problem.A @ x
    s = np.where(check._free, s * (problem.b < NO_BOUND), np.maximum(s, 0.0) * ~check._equality)
    return {"x": x, "s": s + 0.0, "z": prices}


def _doubles(v: Vector, divisor: Fraction = Fraction(1)) -> np.ndarray:
    """An entry that no double can hold becomes the largest one."""
    unit = v.denominator * divisor
    most = int(sys.float_info.max) * unit.numerator
    return np.array(
        [max(-most, min(n * unit.denominator, most)) / unit.numerator for n in v.numerators], float
    )
