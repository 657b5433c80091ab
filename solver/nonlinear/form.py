"""The form that the methods work on: minimize f(v) subject to c(v) = 0 and bounds on v.

v holds the variables that are not fixed, and then a slack for each inequality. The objective and
each constraint have a scale of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from ..certificate.quadratic_model import irregular
from ..program import NonlinearProgram
from ..runtime.budget import Budget
from ..runtime.compiled import kernel, lean_kernel
from . import bounds
from .tape import Tape

_STEEPEST = 100.0  # a function with a larger gradient at the start is scaled down to this
_FLATTEST = 1e-3  # and one with smaller derivatives is scaled up to this
_WIDEST_SCALE, _TINIEST = 1e8, 1e-30  # of a factor that scales down, and of what is scaled up


class Point(NamedTuple):
    v: np.ndarray
    room: np.ndarray  # to each bound
    objective: float
    residual: np.ndarray  # c(v)


class Derivatives(NamedTuple):
    gradient: np.ndarray
    jacobian: np.ndarray  # its entries, those of the slacks last


class Form:
    """Derivatives are those at the point that was evaluated last.

    Bound k is side[k]·(v[at[k]] − limit[k]) ≥ 0.
    """

    def __init__(self, program: NonlinearProgram, budget: Budget) -> None:
        self.program, self.budget, m = program, budget, len(program.row_names)
        lower, upper = program.lower, program.upper
        is_fixed = lower == upper
        self._x = np.where(is_fixed, lower, 0.0)[m:]
        self.free, self.tape = (
            np.flatnonzero(~is_fixed[m:]),
            Tape(program.graph, ~is_fixed[m:], budget),
        )
        self.rows = np.flatnonzero((lower[:m] > -np.inf) | (upper[:m] < np.inf))
        self.inequalities = np.flatnonzero(~is_fixed[self.rows])
        self.n, slacks = len(self.free), np.arange(len(self.inequalities))
        # For each entry of v, its place among the program's limits and multipliers.
        self._origin = np.concatenate((m + self.free, self.rows[self.inequalities]))
        self.size, self._targets = len(self._origin), np.where(is_fixed, lower, 0.0)[self.rows]

        rows, columns, self._entries = self.tape.entries_of(self.rows)
        _, self._gradient_columns, self._gradient_entries = self.tape.entries_of(np.array([m]))
        self.is_constant = not len(self._gradient_columns)  # the objective
        self.is_square = self.is_constant and self.size == self.n == len(self.rows)
        self.entry_rows = np.concatenate((rows, self.inequalities))
        self.entry_columns = np.concatenate((columns, self.n + slacks))
        self.own_entries = len(rows)  # those of the Jacobian that belong to no slack

        has_lower, has_upper = lower[self._origin] > -np.inf, upper[self._origin] < np.inf
        self.at = np.concatenate((np.flatnonzero(has_lower), np.flatnonzero(has_upper)))
        self.side = np.repeat([1.0, -1.0], [has_lower.sum(), has_upper.sum()])
        self.is_alone = (has_lower != has_upper)[self.at]
        self.set_columns(np.ones(self.n))

    def set_columns(self, units: np.ndarray) -> None:
        """Measure the free variables in these units, and take all other scales away."""
        self.columns, tape = units, self.tape
        self._below_scales = (
            units[tape.hessian_rows] * units[tape.hessian_columns] if (units != 1).any() else None
        )
        self.set_scales(1.0, np.ones(len(self.rows)))

    def units_at(self, x: np.ndarray, is_telling: bool) -> np.ndarray:
        """Of the free variables: a narrow range, or a large value if the point `is_telling`.

        A small value tells nothing, since it may stand for 0. Powers of 2 cost no digits.
        """
        widths = (self.program.upper - self.program.lower)[self._origin[: self.n]]
        sizes, units = abs(x[self.free]), np.where(widths < _FLATTEST, widths, 1.0)
        if is_telling:
            units = np.where(sizes > 1 / _FLATTEST, sizes, units)
        return 2.0 ** np.round(np.log2(units))

    def advised(self, units: np.ndarray) -> np.ndarray:
        """These units of the free variables, but for those that the model gives a scale."""
        given = 1 / self._advice(self._origin[: self.n], 1 / units)
        return 2.0 ** np.round(np.log2(given))

    def advised_scales(self, objective: float, rows: np.ndarray) -> tuple[float, np.ndarray]:
        return float(self._advice(-1, objective)), self._advice(self.rows, rows)

    def _advice(self, places: np.ndarray | int, own: np.ndarray | float) -> np.ndarray:
        given = np.nan if self.program.scales is None else self.program.scales[places]
        return np.where(np.isnan(given), own, given)

    def multipliers(self, posted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """y and the bounds' z from the program's own z, as `vectors` undoes it."""
        posted = posted * self.objective_scale
        on_bounds = -self.side * (posted[self._origin] / self._units)[self.at]
        return posted[self.rows] / self.row_scales, on_bounds

    def set_scales(self, objective: float, rows: np.ndarray) -> None:
        self.objective_scale, self.row_scales, program = objective, rows, self.program
        self._entry_scales = (
            rows[self.entry_rows[: self.own_entries]]
            * self.columns[self.entry_columns[: self.own_entries]]
        )
        self._gradient_scales = program.sign * objective * self.columns[self._gradient_columns]
        self._units = np.concatenate((1 / self.columns, rows[self.inequalities]))
        lower, upper = program.lower[self._origin], program.upper[self._origin]
        self.lower, self.upper = lower * self._units, upper * self._units
        self.limit = np.where(self.side > 0, self.lower[self.at], self.upper[self.at])

    def scales_at(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """Of the objective and the constraints, by their gradients at this point."""
        self.set_scales(1.0, np.ones(len(self.rows)))
        values, steepest = self.tape.evaluate(x)[self.rows], np.zeros(len(self.rows))
        entries = abs(self.tape.gradients())
        slopes = self._entry_scales * entries[self._entries]
        np.maximum.at(steepest, self.entry_rows[: self.own_entries], slopes)
        size = abs(self._gradient_scales * entries[self._gradient_entries]).max(initial=0.0)
        if size < _FLATTEST:  # which may be the luck of this point
            diagonal, below = np.empty(self.n), np.empty(len(self.tape.hessian_rows))
            self.hessian(1.0, np.zeros(len(self.rows)), diagonal, below)
            size = min(max(size, abs(diagonal).max(initial=0), abs(below).max(initial=0)), 1.0)
        scale = min(max(size, _FLATTEST), _STEEPEST) / size if size > _TINIEST else 1.0
        return float(max(scale, 1 / _WIDEST_SCALE)), self._row_scales_at(x, values, steepest)

    def _row_scales_at(self, x: np.ndarray, values: np.ndarray, steepest: np.ndarray) -> np.ndarray:
        """A row is scaled up only if it is tiny some way off too, and is no constant."""
        scales = np.clip(_STEEPEST / steepest, 1 / _WIDEST_SCALE, 1.0)
        limits = np.clip(values, self.program.lower[self.rows], self.program.upper[self.rows])
        sizes = np.maximum(steepest, np.maximum(abs(values), abs(limits)))
        if not (sizes < _FLATTEST).any():
            return scales
        v = x[self.free] / self.columns
        beside = self.x_of(v + np.maximum(abs(v), 1.0) * irregular(self.n))
        change = abs(self.tape.evaluate(beside)[self.rows] - values)
        sizes = np.maximum(sizes, change)
        return np.where((change > _TINIEST) & (sizes < _FLATTEST), _FLATTEST / sizes, scales)

    def inside(self, x: np.ndarray, push: float) -> Point | None:
        """The nearest point that is this share of their size within all bounds, with its slacks."""
        width = push * (self.upper - self.lower)
        margins = np.minimum(push * np.maximum(1, abs(self.limit)), width[self.at])
        least = self.lower + self.on_variables(margins * (self.side > 0))
        most = self.upper - self.on_variables(margins * (self.side < 0))
        v = np.zeros(self.size)
        v[: self.n] = (x[self.free] / self.columns).clip(least[: self.n], most[: self.n])
        values = self.tape.evaluate(self.x_of(v))[self.rows] * self.row_scales
        v[self.n :] = values[self.inequalities].clip(least[self.n :], most[self.n :])
        return self.evaluate(v, np.maximum(self.side * (v[self.at] - self.limit), 1e-20))

    def moved(self, point: Point, step: float, move: np.ndarray, resets: bool) -> Point | None:
        at, side = self.at, self.side
        found = self.evaluate(*bounds.moved(at, side, self.limit, point.v, point.room, step * move))
        if found and resets and len(self.inequalities):
            bounds.reset_slacks(at, side, self.inequalities, found.v, found.room, found.residual)
        return found

    def evaluate(self, v: np.ndarray, room: np.ndarray) -> Point | None:
        """None outside the domain of a function."""
        values = self.tape.evaluate(self.x_of(v))
        residual = (values[self.rows] - self._targets) * self.row_scales
        residual[self.inequalities] -= v[self.n :]
        objective = float(values[-1]) * self.program.sign * self.objective_scale
        return (
            Point(v, room, objective, residual)
            if math.isfinite(objective + residual.sum())
            else None
        )

    def derivatives(self) -> Derivatives | None:
        """None if one is not finite."""
        entries, gradient = self.tape.gradients(), np.zeros(self.size)
        jacobian = np.full(len(self.entry_rows), -1.0)
        gradient[self._gradient_columns] = self._gradient_scales * entries[self._gradient_entries]
        total = gradient.sum() + _gather(entries, self._entries, self._entry_scales, jacobian)
        return Derivatives(gradient, jacobian) if math.isfinite(total) else None

    def hessian(
        self, weight: float, y: np.ndarray, diagonal: np.ndarray, below: np.ndarray
    ) -> None:
        """Write that of weight·f + yᵀc. Where it does not exist it is taken as 0."""
        weights = self._weights(weight * self.objective_scale, y * self.row_scales)
        self.tape.hessian(weights, diagonal, below)
        if self._below_scales is not None:
            diagonal *= self.columns**2
            below *= self._below_scales
        if not math.isfinite(diagonal.sum() + below.sum()):
            diagonal[~np.isfinite(diagonal)] = below[~np.isfinite(below)] = 0.0

    def transposed_times(self, jacobian: np.ndarray, y: np.ndarray) -> np.ndarray:
        return _transposed_times(self.entry_rows, self.entry_columns, jacobian, y, self.size)

    def on_variables(self, by_bound: np.ndarray) -> np.ndarray:
        """Sums over the bounds of each entry of v."""
        return np.bincount(self.at, by_bound, self.size)

    def x_of(self, v: np.ndarray) -> np.ndarray:
        x = self._x.copy()
        x[self.free] = v[: self.n] * self.columns
        return x

    def vectors(
        self, v: np.ndarray, y: np.ndarray, z: np.ndarray, weight: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The program's own x and z, for `weight` on its objective. This evaluates the point."""
        x, m, posted = self.x_of(v), len(self.program.row_names), np.zeros(len(self.program.lower))
        if self.is_constant and weight:  # then no limit has a price
            y, z = 0 * y, 0 * z
        posted[self.rows] = y * self.row_scales
        posted[self._origin] = -self.on_variables(self.side * z) * self._units
        posted /= self.objective_scale
        if self.n < len(x):  # the multiplier of a fixed variable is whatever balances it
            self.tape.evaluate(x)
            pull = self.tape.pull_back(np.append(posted[:m], weight * self.program.sign))
            fixed = self.program.lower[m:] == self.program.upper[m:]
            posted[m:][fixed] = -pull[fixed]
        return x, posted

    def _weights(self, objective: float, rows: np.ndarray) -> np.ndarray:
        weights = np.zeros(len(self.program.row_names) + 1)
        weights[self.rows], weights[-1] = rows, objective * self.program.sign
        return weights


@lean_kernel
def _gather(entries: np.ndarray, places: np.ndarray, scales: np.ndarray, out: np.ndarray) -> float:
    """Returns the sum of what it wrote."""
    total = 0.0
    for k in range(len(places)):
        out[k] = scales[k] * entries[places[k]]
        total += out[k]
    return total


@kernel
def _transposed_times(
    rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, y: np.ndarray, size: int
) -> np.ndarray:
    product = np.zeros(size)
    for k in range(len(entries)):
        product[columns[k]] += entries[k] * y[rows[k]]
    return product
