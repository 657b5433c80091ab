"""Newton's method on t·cᵀx + F(s) over Ax + s = b, with S factored as sparsely as it allows.

With w = −∇F(s), a Newton step gives the multipliers (w − ∇²F ds)/t. On a semidefinite block that is
Z = S⁻¹(S − dS)S⁻¹/t, which is dense. But whether Z ⪰ 0, and the gap ⟨S, Z⟩, need only S and dS.
"""

import math
from typing import cast

import numpy as np

from ...certificate.products import norm
from ...cones.product import batches_of
from ...cones.types.psd.slack_only import SlackOnly
from ...kkt.sparse import SparseSystem
from ...standard.point import Point, inner_product
from .cones import cones_of
from .run import Run

_SOLVE_TOLERANCE = 1e-13


class SlackPath:
    """`point` holds x, s and w. On the equalities, its z is the multipliers found last."""

    def __init__(self, run: Run) -> None:
        form, groups, self._run = run.form, run.groups, run
        others = [group for group in groups if group.type != "psd"]
        self._batches = batches_of(form, others, run.budget)
        self._others = cones_of(form, others)
        self._rows = slice(form.zero, form.zero + self._others.size)
        self._blocks = [
            cast(SlackOnly, SlackOnly.create(self._rows.stop, group, run.budget))
            for group in groups
            if group.type == "psd"
        ]
        self._batches += self._blocks
        self._system = SparseSystem(form, self._batches, run.budget, careful=True)
        self.point, self._nothing = Point(len(form.c), len(form.b)), np.zeros(len(form.b))
        self.degree = self._others.degree + sum(block.degree for block in self._blocks)
        self.unit = np.zeros(len(form.b))  # e
        for batch in self._batches:
            batch.add_unit(self.unit, 1.0)
        self._unit_cost, self._A_others = self.unit @ run.A, run.A[self._rows]
        self.t, self.damping = 0.0, 0.0  # F gains `damping`·eᵀs, so that centres exist
        self.step, self._gradient = 0.0, np.zeros(len(form.c))

    def move_to(self, x: np.ndarray, s: np.ndarray) -> bool:
        """And factor there. False if s is not strictly inside."""
        point, rows = self.point, self._rows
        point.x[:], point.s[:] = x, s
        if self._others.size:
            if not self._others.contains(s[rows]):
                return False
            point.z[rows] = -self._others.gradient(s[rows])
        if not self._system.scale(point):
            return False
        self._system.balance = (1 + np.abs(s).mean()) / (1 + np.abs(point.z).mean())
        self._system.factor()
        self._gradient = point.z @ self._run.A
        return True

    def aim_at(self, t: float, move: Point | None = None) -> None:
        """Set t, and take the equalities' multipliers from a Newton step.

        Solving for their change keeps the regularization's error from growing with t.
        """
        y = self.point.z[: self._run.form.zero]
        if len(y) and self.t:
            y[:] = t / self.t * (y if move is None else y + move.z[: len(y)])
            self._gradient = self.point.z @ self._run.A
        self.t = t

    def take(self, move: Point, step: float) -> None:
        """Halved if need be, since Lanczos only estimates the way to the boundary."""
        x, s = self.point.x.copy(), self.point.s.copy()
        self.step = step
        while not self.move_to(x + self.step * move.x, s + self.step * move.s):
            self.step /= 2
            if not self.step > 1e-3 * step:
                raise FloatingPointError

    def newton(self, form_z: bool = False) -> tuple[Point, float]:
        """The step, and its length in the local norm."""
        pull = self.damping * self._unit_cost - self.t * self._run.form.c - self._gradient
        return self.descent(pull, form_z)

    def descent(self, pull: np.ndarray, form_z: bool = False) -> tuple[Point, float]:
        """The move that follows a pull on x, and its length: dsᵀ∇²F ds = dxᵀAᵀdz.

        After phase I it also mends what inexact solves have left of the equalities.
        """
        form, drift = self._run.form, np.zeros(len(self._nothing))
        if self.t and form.zero:
            drift[: form.zero] = (form.b - self._run.A @ self.point.x)[: form.zero]
        move = self.solve(pull, drift, form_z)
        square = inner_product(move.x, pull) - inner_product(move.z, drift)
        return move, math.sqrt(max(square, 0.0))

    def solve(self, dual: np.ndarray, primal: np.ndarray, form_z: bool = False) -> Point:
        for block in self._blocks:
            block.forms_dz = form_z
        sizes = (1 + np.abs(v).max(initial=0) for v in (self._gradient, self.point.x))
        self._system.allow(*(_SOLVE_TOLERANCE * size for size in sizes))
        move, rows = self._system.solve(dual, primal, self._nothing), self._rows
        move.s[rows] = primal[rows] - self._A_others @ move.x  # which keeps s = b − Ax exactly
        return move

    def magnified(self, x: np.ndarray) -> np.ndarray:
        """Inverse iteration, unrefined: it brings out any part of x with Ax = 0."""
        for _ in range(3):
            x = self._system.solve(x / (norm(x) or 1), self._nothing, self._nothing, -1).x
        return x

    def reach(self, move: Point, most: float) -> float:
        """The step, up to `most`, at which s meets the boundary."""
        for batch in self._batches:
            most = batch.longest_steps(self.point, move, most, 1.0)[0]
        return most

    def damped_step(self, move: Point) -> None:
        """1/(1 + 1/reach) minimizes Nesterov and Todd's bound on a self-scaled barrier."""
        self.take(move, 1 / (1 + 1 / self.reach(move, 1e3)))

    def gap(self, move: Point) -> float:
        """sᵀz for the multipliers of this Newton step, or infinity if they leave the cone."""
        back = Point(len(move.x), len(move.s), -move.data)
        if self.reach(back, 1.0) < 1:
            return math.inf
        gap = (self.degree - inner_product(self.point.z, move.s)) / self.t
        return gap if gap > 0 else math.inf
