"""Look for a point of one side that is far enough inside the cones to be enclosed.

The solver's own point is tried first. Then the cones are moved inwards along a direction e, and
the problem is solved again (Jansson, Chaykin and Keil). The feasible set is convex, so a small
share of the point that this gives is often enough, and costs only that share of the tightening.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...certificate.proofs.enclosure import LARGEST_EXPONENT
from ...certificate.proofs.intervals import NotProved, magnitudes, touches
from ...certificate.proofs.sides import Face, Side, curved
from ...cones.registry import interior
from ...presolve.pipeline import posted_units
from ...problem import NONNEG, Cone, Problem, assemble
from ...termination.answer import Answer
from ..subsolver import Subsolver
from .faces import exposed_rows, signed_rows, with_consequences

# Margins are multiples of e, whose entries have the size of a typical slack.
_MARGIN, _WIDEST, _NO_MARGIN = 1e-6, 1e-2, 1e-7
_TOLERANCE = 1e-8
_NARROW = 1e-6  # a bound this near the solver's own value, relatively, is not worth another solve
_SHARES, _FACES = 7, 6  # the shares tried are powers of ⅛
_DOUBT = 100.0  # a guessed radius may be off by this factor
_FREEDOM = 1e-2, 1e2  # an entry moves in proportion to its size, within these multiples of its unit


class Search(ABC):
    """`found` has a point, the rows held and the exponents. `fault` says why there are none."""

    side: Side
    has_objective: bool
    _e: np.ndarray
    _slack_units: np.ndarray
    _units: np.ndarray

    def __init__(
        self, problem: Problem, x: np.ndarray, z: np.ndarray, subsolver: Subsolver
    ) -> None:
        self.problem, self.subsolver, self.margin = problem, subsolver, _MARGIN
        self.found: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.fault, self._value = "", math.inf
        self._set_up(x, z, *posted_units(problem)[:2])
        self._own = self._point(x, z)
        sizes = self._units * np.clip(np.abs(self._own) / self._units, *_FREEDOM)
        self._exponents = _exponents(sizes)
        self._held = np.zeros(len(self.side.b), bool)

    @abstractmethod
    def _set_up(self, x: np.ndarray, z: np.ndarray, row: np.ndarray, column: np.ndarray) -> None:
        """Set the side, e, and the units of the slacks and of the variables."""

    @abstractmethod
    def _point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """This side's variables."""

    @abstractmethod
    def tightened(self, problem: Problem) -> Problem:
        """With this side's cones moved inwards by `margin`."""

    @abstractmethod
    def inner_point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """From the answer to a tightened problem."""

    @abstractmethod
    def widest(self) -> tuple[float, np.ndarray, np.ndarray] | None:
        """The largest margin, a point that has it, and the multipliers of the cones."""

    def start(self) -> bool:
        """Try the solver's own point. False if the equalities cannot be enclosed."""
        if not self._hold(self._held):
            self._exponents = _exponents(self._units)  # even weights are better conditioned
            if not self._hold(self._held):
                return False
        self._try_own()
        return True

    def blend(self, inner: np.ndarray) -> bool:
        """Keep the least share of `inner` that brings the solver's own point inside."""
        x, radius = self._face.equalities.guess(inner)
        if not self._seems_inside(x, radius):
            return False
        own, radius = self._own_box[0], np.maximum(radius, self._own_box[1])
        works, fails = 0, _SHARES + 1 if self.has_objective else 1
        while fails - works > 1:
            middle = (works + fails) // 2
            inside = self._seems_inside(own + 0.125**middle * (x - own), radius)
            works, fails = (middle, fails) if inside else (works, middle)
        points = (own + 0.125**k * (x - own) if k else x for k in range(works, -1, -1))
        return any(self._keep(point, radius) for point in points)

    def look_inside(self) -> None:
        """Start from the deepest point. If there is no depth, hold the rows that prevent it."""
        for _ in range(_FACES):
            if (widest := self.widest()) is None:
                self.fault = "the search for a point inside the cones found none"
                return
            margin, point, multipliers = widest
            if self.blend(point):
                self.margin = min(_MARGIN, margin / 2)
                own = self.side.objective(self._own)
                if margin > 0 and self._value - own > _NARROW * abs(own):
                    tighten([self])
                return
            if margin < _NO_MARGIN or not self._e.any():
                self.fault = f"the {self._name} seems to have no point strictly inside its cones"
            if margin > _WIDEST / 2:
                return
            m, slack = len(self._e), self.side.b - self.side.A @ point
            units = self._slack_units
            weights = np.pad(multipliers * units, (0, len(slack) - m))
            slack[:m] /= units
            exposed = exposed_rows(self.side, slack, weights) & ~self._held
            fault = self.fault
            if not exposed.any() or not self._hold(self._held | exposed):
                self.fault = fault
                return
            if self._try_own():
                return
            self.fault = fault

    @property
    def _name(self) -> str:
        return "dual" if isinstance(self, DualSearch) else "problem"

    def _hold(self, rows: np.ndarray) -> bool:
        """Take these rows for equalities, with all that follow, and leave them out of e."""
        side, m = self.side, len(self._e)
        signed, linear = signed_rows(side), (side.blocks.code == NONNEG)
        held = with_consequences(side, rows)
        for _ in range(_FACES):
            self.subsolver.pulse()
            try:
                self._face = Face(side, held, self._exponents)
            except NotProved as fault:
                self.fault = str(fault)
                return False
            self._held, equalities = held, self._face.equalities
            constant = touches(side.A, ~equalities.fixed) == 0
            zero = held | (constant & signed & (side.b == side.A @ equalities.values))
            held = with_consequences(side, zero)
            if not (held & ~self._held & ~constant).any():
                break
        self._own_box = equalities.guess(self._own)
        whole = np.logical_and.reduceat(constant, side.blocks.start) if len(linear) else linear
        idle = held | (constant & (linear | whole).repeat(side.blocks.dim))
        self._e = np.where(idle[:m], 0.0, self._e)
        return True

    def _try_own(self) -> bool:
        return self._seems_inside(*self._own_box) and self._keep(*self._own_box)

    def _seems_inside(self, x: np.ndarray, radius: np.ndarray, doubt: float = 1 / _DOUBT) -> bool:
        self.subsolver.pulse()
        try:
            self._face.check_cones(x, doubt * radius)
        except NotProved as fault:
            self.fault = str(fault)
            return False
        return True

    def _keep(self, x: np.ndarray, radius: np.ndarray) -> bool:
        """The radius is a guess, so a close call goes to the checker's own test."""
        if not self._seems_inside(x, radius, _DOUBT):
            try:
                self._face.enclose(x)
            except NotProved as fault:
                self.fault = str(fault)
                return False
        if (value := self.side.objective(x)) < self._value:
            self._value, self.found = value, (x, self._held, self._exponents)
        return True

    def _solve(self, problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        return _vectors(self.subsolver.solve(problem, _TOLERANCE))


class PrimalSearch(Search):
    def _set_up(self, x: np.ndarray, z: np.ndarray, row: np.ndarray, column: np.ndarray) -> None:
        problem = self.problem
        self.side, self.has_objective = Side.primal(problem), bool(problem.c.any() or problem.P.nnz)
        size = _typical(x / column) or _typical(row * problem.b) or 1.0
        self._units, self._slack_units = size * column, size / row
        self._e = self._slack_units * interior(problem)

    def _point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return x

    def tightened(self, problem: Problem) -> Problem:
        return replace(problem, b=problem.b - self.margin * self._e)

    def inner_point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return x

    def widest(self) -> tuple[float, np.ndarray, np.ndarray] | None:
        problem, n = self.problem, len(self.problem.c)
        A = sp.block_array([[problem.A, sp.csc_array(self._e[:, None])], [None, sp.eye_array(1)]])
        c, b = np.r_[np.zeros(n), -1.0], np.r_[problem.b, _WIDEST]
        if (found := self._solve(assemble(c, A, b, [*problem.cones, Cone("nonneg", 1)]))) is None:
            return None
        x, _, z = found
        return x[n], x[:n], z[:-1]


class DualSearch(Search):
    def _set_up(self, x: np.ndarray, z: np.ndarray, row: np.ndarray, column: np.ndarray) -> None:
        problem = self.problem
        self.side, self.has_objective = Side.dual(problem), bool(problem.b.any() or problem.P.nnz)
        pull = column * (np.abs(problem.c) + magnitudes(problem.P) @ np.abs(x))
        size = _typical(np.r_[z / row, pull]) or 1.0
        inner, self._slack_units = curved(problem), size * row
        # w lies in no cone, so it takes up all that it can.
        largest = np.maximum.reduceat(np.abs(problem.P.data), problem.P.indptr[inner])
        self._units = np.r_[size * row, _FREEDOM[1] * size / (column[inner] * largest)]
        self._e = self._slack_units * interior(problem, dual=True)

    def _point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.r_[z, x[curved(self.problem)]]

    def tightened(self, problem: Problem) -> Problem:
        return replace(problem, c=problem.c + self.margin * (self._e @ problem.A))

    def inner_point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self._point(x, z + self.margin * self._e)

    def widest(self) -> tuple[float, np.ndarray, np.ndarray] | None:
        """Posed as its own dual, whose last multiplier is what the margin falls short by."""
        problem, m = self.problem, len(self._e)
        rows, pull = problem.P[curved(problem)], problem.A.T @ self._e
        A = sp.vstack([problem.A, rows, sp.csc_array(-pull[None])])
        cones = [*problem.cones, Cone("zero", rows.shape[0]), Cone("nonneg", 1)]
        b = np.r_[np.zeros(A.shape[0] - 1), 1.0]
        if (found := self._solve(assemble(problem.c + _WIDEST * pull, A, b, cones))) is None:
            return None
        _, s, z = found
        margin = _WIDEST - z[-1]
        return margin, np.r_[z[:m] + margin * self._e, z[m:-1]], s[:m]


def tighten(searches: list[Search]) -> None:
    """One solve, with each of these sides of a problem tightened."""
    problem = searches[0].problem
    for search in searches:
        problem = search.tightened(problem)
    if found := searches[0]._solve(problem):
        for search in searches:
            search.blend(search.inner_point(found[0], found[2]))


def _vectors(answer: Answer | None) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """A point is of use whatever its status, since it is checked anyway. A ray is not."""
    if answer is None or answer.x is None or answer.s is None or answer.z is None:
        return None
    return answer.x, answer.s, answer.z


def _exponents(sizes: np.ndarray) -> np.ndarray:
    return np.frexp(sizes)[1].clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)


def _typical(v: np.ndarray) -> float:
    """The median of the entries that are not the solver's rendering of zero."""
    sizes = np.abs(v)
    sizes = sizes[sizes > 1e-6 * sizes.max(initial=0.0)]
    return float(np.median(sizes)) if len(sizes) else 0.0
