"""Newton's method on (½xᵀPx + cᵀx)/μ + F(s) over Ax + s = b, from a strictly feasible point."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...kkt.scaled import Move
from ...termination.snapshot import Snapshot
from ..context import Stall
from ..given_start import matrix_of
from .cones import cones_of, multiple_of
from .run import Extra, Run
from .tasks import Task

_QUADRATIC = 0.25  # below this decrement, a full step is safe and more than halves it
_ARMIJO, _SHRINK = 0.01, 0.5
_MAX_CENTRING_STEPS = 500
_RUN_OFF = 1e6  # times the start's size
_DAMPING = 1.0  # slacks that nothing else bounds settle at their start over this
_DRIFT = 1e-13


class Path:
    """Each Newton step is one iterate of the trace."""

    def __init__(self, run: Run, task: Task, x: np.ndarray, s: np.ndarray) -> None:
        self.run, self.task, self.cones = run, task, cones_of(task.form, run.groups)
        self.mu, self.step, self.unit = 1.0, 0.0, run.unit
        self._start, self._trace = (x, s), -self.cones.gradient(s + self.cones.interior)
        self._no_residual, self._pull = np.zeros(len(task.form.b)), np.zeros(len(x))
        self._A, self._P = matrix_of(task.form), task.form.P.to_scipy(len(x))
        self.quadratic = bool(self._P.nnz)
        self._sizes, self._b = abs(self._A), self._rows(x, s)
        self.damping, self._multipliers = 0.0, np.zeros(len(task.form.b))  # of the equalities
        self.z, self._dual_size = np.r_[np.zeros(task.form.zero), self._trace], 1.0
        self._move_to(x, s)

    def _move_to(self, x: np.ndarray, s: np.ndarray) -> None:
        self.x, self.s, self._reported = x, s, False
        self._moves: dict[float, Move] = {}
        self._root, self._factored_for = self.cones.hessian_root(s), 0.0
        self._centring = self._root.apply(s)  # which is −W⁻ᵀ∇F
        self._gradient = self.task.form.c + self._P @ x

    def _solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Move:
        """With P/μ for P. The system holds P itself, so it is given μ times the equations."""
        system, unit = self.task.system, self.mu if self.quadratic else 1.0
        root = math.sqrt(unit)
        if unit != self._factored_for:
            sizes = 1 + np.abs(self.s).mean(), self._dual_size * unit / self.mu
            system.factor(multiple_of(self._root, root), *sizes)
            self._factored_for = unit
        move = system.solve(unit * dual, primal, root * target)
        return Move(move.x, move.slack, move.z / unit, move.scaled_s / root)

    def _curvature(self, move: Move) -> float:
        return max(float(move.x @ (self._P @ move.x)), 0.0) / self.mu if self.quadratic else 0.0

    def _length(self, move: Move) -> float:
        """In the local norm."""
        return math.sqrt(move.scaled_s @ move.scaled_s + self._curvature(move))

    def _rows(self, x: np.ndarray, s: np.ndarray) -> np.ndarray:
        rows = self._A @ x
        rows[self.task.form.zero :] += s
        return rows

    def _drift(self) -> np.ndarray:
        """What inexact solves have left of b − Ax − s, where that is more than rounding."""
        drift = self._b - self._rows(self.x, self.s)
        return drift * (np.abs(drift) > _DRIFT * (1 + self._sizes @ np.abs(self.x)))

    def damp(self) -> None:
        """Add to F a linear term that grows with s, so that centres exist.

        It shifts the cost by a multiple of μ, and so vanishes in the limit.
        """
        on_rows = np.r_[np.zeros(self.task.form.zero), self._trace]
        self.damping, self._moves = _DAMPING, {}
        self._pull = -_DAMPING * (on_rows @ self._A)

    def newton(self) -> Move:
        """The Newton step at the present μ. μ times its `z` is feasible for the dual."""
        if self.mu not in self._moves:
            # Solving for the change in y keeps the regularization's error from growing as 1/μ.
            y, zero = self._multipliers, self.task.form.zero
            cost = (self._gradient + y @ self._A) / self.mu + self._pull
            self._moves[self.mu] = move = self._solve(-cost, self._drift(), self._centring)
            move.z[:] += y / self.mu
            y[:zero] = self.mu * move.z[:zero]
        return self._moves[self.mu]

    def descent(self) -> Move:
        """The affine-scaling direction: steepest descent of the cost in the local norm."""
        return self._solve(-self._gradient / self.mu, self._no_residual, 0 * self.s)

    @property
    def decrement(self) -> float:
        """The Newton step's length in the local norm: the proximity δ(x, μ)."""
        return self._length(self.newton())

    @property
    def has_run_off(self) -> bool:
        return bool(self._trace @ self.s > _RUN_OFF * self.cones.degree)

    def choose_mu(self) -> None:
        """Take the μ whose centre is nearest, short of one at which the cost hardly counts."""
        move = self.descent()
        descent, length = self.mu * move.scaled_s, self.mu * self._length(move)
        nearest = -float(descent @ self._centring) / length if length else 0.0
        least = 0.1 * self.run.accuracy(0.0) / self.cones.degree
        self.mu = max(length / max(nearest, 0.5), least)

    def lower_mu(self, factor: float) -> None:
        accuracy = self.run.accuracy((self.task.form.c + self._gradient) @ self.x / 2)
        if self.cones.degree * self.mu < 1e-5 * accuracy:
            raise Stall("the gap has closed, but the residuals stay above the tolerance")
        self.mu *= factor

    def take(self, move: Move, step: float) -> None:
        self.step = step
        self._move_to(self.x + step * move.x, self.s + step * move.slack)

    def short_steps(self, sigma: float, radius: float) -> Iterator[Snapshot]:
        """Multiply μ by σ and take one full Newton step, for as long as that keeps the proximity.

        In theory it always does. This returns only by rounding, or where the central path ends.
        """
        while True:
            self.lower_mu(sigma)
            if not (self.decrement < 1 and self.cones.contains(self.s + self.newton().slack)):
                return
            self.take(self.newton(), 1.0)
            if not self.decrement <= radius:
                return
            yield self.snapshot({"phase": "path", "sigma": sigma, "proximity_bound": radius})

    def backtracking_step(self) -> None:
        move, decrement, step = self.newton(), self.decrement, 1.0
        # The cost's slope, by an identity that is free of the cancellation in cᵀdx/μ.
        slope = float(self._centring @ move.scaled_s) - decrement**2
        value, curvature = self.cones.value(self.s), self._curvature(move)
        while step * max(decrement, 1.0) > 1e-3:
            s, cost = self.s + step * move.slack, step * (slope + step * curvature / 2)
            if self.cones.contains(s) and (
                decrement < _QUADRATIC
                or cost + self.cones.value(s) - value <= -_ARMIJO * step * decrement**2
            ):
                return self.take(move, step)
            step *= _SHRINK
        raise FloatingPointError

    def snapshot(self, extra: Extra) -> Snapshot:
        """Only a Newton step shorter than 1 surely gives a z in the cone; else the last stays."""
        if self.decrement < 1:
            self.z = self.mu * self.newton().z
        return self.snapshot_with(self.z, self.mu, {**extra, "proximity": self.decrement})

    def snapshot_with(self, z: np.ndarray, mu: float, extra: Extra) -> Snapshot:
        self._reported, self._dual_size = True, 1 + float(np.abs(z).mean())
        extra = {**extra, "degree": self.cones.degree}
        if self.damping:
            extra["damping"] = self.damping
        return self.run.snapshot(
            self.task.lift(self.x, self.s, z), mu * self.unit, self.step, extra
        )

    def centre(
        self, radius: float, phase: str, enough: Callable[[], bool] = lambda: False
    ) -> Iterator[Snapshot]:
        """Newton steps with backtracking, until the decrement is within `radius`."""
        for _ in range(_MAX_CENTRING_STEPS):
            before = math.inf
            if self._reported:
                before = self.decrement
                self.backtracking_step()
            if enough():
                return
            if not self.damping and self.has_run_off:
                self._start_again_damped()
            at_rounding = before < _QUADRATIC and 0.5 * before < self.decrement < _QUADRATIC
            centred = self.decrement <= radius or at_rounding
            yield self.snapshot(
                {"phase": phase, "t": 1 / (self.mu * self.unit), "centred": int(centred)}
            )
            if centred:
                return
        raise Stall(f"{_MAX_CENTRING_STEPS} Newton steps did not reach a centre")

    def _start_again_damped(self) -> None:
        self.run.suspect("The iterates ran off, so there may be no central path.")
        self.damp()
        self.step = 0.0
        self._move_to(*self._start)
