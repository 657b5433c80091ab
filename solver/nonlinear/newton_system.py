"""The Newton system of a barrier problem, with its inertia corrected:

    ⎡ W + Σ + δI    Aᵀ ⎤ ⎡ dv ⎤   ⎡ dual   ⎤
    ⎣ A            −ρI ⎦ ⎣ dy ⎦ = ⎣ primal ⎦

W is the Lagrangian's Hessian, Σ that of the barrier, and A the Jacobian of c. The survey's (4.3)
is this with the slacks' rows eliminated, as they are here. It has one negative pivot for each
constraint exactly if W + Σ + δI is positive definite along them, and dv then descends. δ is found
as by Wächter and Biegler (2006), algorithm IC. The slacks get none of it: they have no negative
curvature, and it would hold a steep inequality as if that were active.
"""

import math

import numpy as np

from ..linalg.ldl import Ldl
from ..linalg.minimum_degree import FREE, WAITING
from ..linalg.refinement import MAX_STEPS
from ..methods.context import Stall
from .form import Form

_FIRST_DELTA, _LEAST_DELTA, _MOST_DELTA = 1e-4, 1e-20, 1e30
_FIRST_GROWTH, _GROWTH, _DECAY = 100.0, 8.0, 1 / 3
# The factor cannot exchange rows, so it gets these terms on its diagonal. Refinement removes them.
# A row of tiny slopes is lost in the usual ones, and dependent rows need them or stronger ones.
_USUAL, _FAINT, _STRONG = (1e-10, 1e-11), (1e-12, 1e-20), (1e-7, 1e-8)  # on variables, and rows
_RELATIVE = 1e-15
_MET = 1e-9  # rows that are met this well have nothing to gain from the faint ones
_ACCURACY = 1e-7  # that a solve aims for, relative to each part of its right-hand side
_FAILURE = 1e4  # times that
_FOR_DEPENDENT_ROWS = 1e-8


class NewtonSystem:
    """Call `load`, then `descend` or `factor`, and then `solve` at will."""

    def __init__(self, form: Form) -> None:
        self._form, n, m, tape = form, form.n, len(form.rows), form.tape
        own, below = slice(form.own_entries), len(tape.hessian_rows)
        rows = np.concatenate((tape.hessian_rows, form.entry_columns[own])).astype(np.int32)
        columns = np.concatenate((tape.hessian_columns, n + form.entry_rows[own])).astype(np.int32)
        stages, self._signs = np.full(n + m, FREE, np.int8), np.repeat([1.0, -1.0], [n, m])
        stages[n:] = WAITING
        stages[n + form.inequalities] = FREE
        values = np.zeros(len(rows))
        self._ldl = Ldl(
            rows, columns, values, self._signs, stages, form.budget, indefinite=True, threaded=True
        )
        self._ldl.grow_pivots(np.full(n + m, _RELATIVE))
        self._below, self._jacobian, self._hessian = values[:below], values[below:], np.zeros(n)
        exposure = self._signs * np.where(self._ldl.exposed, 1, 1e-6)
        self._usual, self._faint, self._strong = (
            np.repeat(sizes, [n, m]) * exposure for sizes in (_USUAL, _FAINT, _STRONG)
        )
        self._weights, self._solution = np.empty((2, n + m))
        self.delta = self._last_delta = self.error = 0.0
        self._shift, self._prefers_faint = self._usual, form.is_square

    def load(
        self, weight: float, y: np.ndarray, jacobian: np.ndarray, sigma: np.ndarray, rho: float = 0
    ) -> None:
        """With the Hessian of weight·f + yᵀc."""
        self._form.hessian(weight, y, self._hessian, self._below)
        self._jacobian[:], self._sigma, self._rho = jacobian[: len(self._jacobian)], sigma, rho

    @property
    def largest_curvature(self) -> float:
        return float(max(abs(self._hessian).max(initial=0), abs(self._below).max(initial=0)))

    def factor(self, delta: float) -> bool:
        """Returns whether the inertia is right."""
        form, diagonal, n = self._form, self._ldl.diagonal, self._form.n
        self.delta, self._compliance = delta, 1 / self._sigma[n:]
        diagonal[:n], diagonal[n:] = self._hessian + self._sigma[:n] + delta, -self._rho
        diagonal[n + form.inequalities] -= self._compliance
        self._ldl.factor(diagonal + self._shift)
        return int(np.count_nonzero(self._ldl.numbers.pivots > 0)) == n

    def solve(
        self, dual: np.ndarray, primal: np.ndarray, floor: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """dv and dy. No equation need be met more closely than `floor`."""
        form, n = self._form, self._form.n
        right = np.concatenate((dual[:n], primal))
        right[n + form.inequalities] += self._compliance * dual[n:]
        for part in (slice(n), slice(n, None)):
            self._weights[part] = 1 / max(_ACCURACY * math.sqrt(right[part] @ right[part]), floor)
        self.error = self._ldl.solve(right, self._weights, MAX_STEPS, self._solution)[0]
        dy = self._solution[n:].copy()
        slacks = self._compliance * (dual[n:] + dy[form.inequalities])
        return np.concatenate((self._solution[:n], slacks)), dy

    def descend(
        self, dual: np.ndarray, primal: np.ndarray, floor: float, delta: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve with the first δ from this one on that gives the right inertia and an answer."""
        while delta < _MOST_DELTA:
            if found := self._attempt(delta, dual, primal, floor):
                self._last_delta = delta or self._last_delta
                return found
            delta = self._next_delta(delta)
        raise Stall("its Newton system cannot be solved")

    def forget(self) -> None:
        """The next matrix has nothing in common with the last."""
        self._last_delta = 0.0

    def _next_delta(self, delta: float) -> float:
        if not self._last_delta:
            return _FIRST_GROWTH * delta or _FIRST_DELTA
        return _GROWTH * delta or max(_LEAST_DELTA, _DECAY * self._last_delta)

    def _with_other_shift(
        self, dual: np.ndarray, primal: np.ndarray, floor: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The faint for the usual or the reverse. It stays if it solves the system far better."""
        error, shift = self.error, self._shift
        self._shift = self._usual if self._prefers_faint else self._faint
        if self.factor(self.delta):
            found = self.solve(dual, primal, floor)
            if self.error < min(error / 10, _FAILURE):
                self._prefers_faint = not self._prefers_faint
                return found
        self.error, self._shift = error, shift
        self.factor(self.delta)
        return None

    def _attempt(
        self, delta: float, dual: np.ndarray, primal: np.ndarray, floor: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        has_choice = self._form.is_square or abs(primal).max(initial=0.0) > _MET
        first = self._faint if has_choice and self._prefers_faint else self._usual
        for shift in (first, self._strong):
            self._shift = shift
            if not self.factor(delta):
                return None
            found = self.solve(dual, primal, floor)
            if has_choice and shift is first and self.error > 1:
                found = self._with_other_shift(dual, primal, floor) or found
            if self.error < _FAILURE:
                return found
        if self._rho < _FOR_DEPENDENT_ROWS and len(primal):
            self._rho = _FOR_DEPENDENT_ROWS
            return self._attempt(delta, dual, primal, floor)
        return None
