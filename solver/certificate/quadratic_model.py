"""The Lagrangian's quadratic model along the limits that hold a point, and its Newton system:

    ⎡ H + Σ + δM   Jᵀ ⎤
    ⎣ J            −D ⎦

A limit resists a move with the stiffness |z|/room, which has the units of a curvature and needs no
verdict on which limits are active. Σ holds that of the bounds, and D the inverse for the rows. M is
each variable's own curvature, so δ has no units. The matrix has one positive eigenvalue for each
variable exactly if H + Σ + δM is positive definite along the limits.

The model only proposes directions. What lies along them is found by evaluating the program.
"""

import numpy as np
import scipy.sparse as sp

from .evaluator import finite
from .hessian import jacobian_and_hessian
from .inertia import Analyse, Factor, dense_factor
from .local_point import ROUNDING, LocalPoint

_DENSE_SHIFT, _SPARSE_SHIFT = 1e-14, 1e-9  # the least δ; the sparse factor exchanges no rows
_MOST_SHIFT, _BRACKET = 1e2, 4.0
_LINEAR = 1e-4  # the share of a variable's slopes, over its unit, that stands in for curvature


class QuadraticModel:
    """Of weight·f + zᵀg. With no weight on f, a violated row is a spring instead of a limit."""

    def __init__(self, at: LocalPoint, weight: float) -> None:
        program, m = at.program, at.m
        is_equal = program.lower == program.upper
        give = np.where(at.z == 0, np.inf, np.maximum(at.room, 0) / abs(at.z))
        give[is_equal] = 0.0
        if not weight:
            give = np.where((at.room < 0) & (at.z != 0), -at.room / abs(at.z), give)
            give[:m][at.z[:m] == 0] = np.inf
        self.rows, self.free = np.flatnonzero(give[:m] < np.inf), np.flatnonzero(give[m:] > 1e-290)
        self._at, self._give, self._sigma = at, give[self.rows], 1 / give[m + self.free]
        weights = np.append(abs(at.z[:m]), weight)
        self.gross = at.evaluation.gradient(weights, gross=True) + abs(at.on_bounds)
        adjoints = at.row_adjoints + at.objective_adjoints if weight else at.row_adjoints
        self.J, self.H = jacobian_and_hessian(
            program.graph, at.evaluation, adjoints, self.free, self.rows
        )
        self.slopes, self._bends = abs(self.J), abs(self.H)
        self.is_convex = True

    def sway(self, move: np.ndarray) -> np.ndarray:
        """|H||move|, which bounds the change of the gradient."""
        return self._spread(finite(self._bends @ abs(move[self.free])))

    def pulls(self) -> np.ndarray:
        """|J|ᵀ|z|."""
        return self._spread(finite(self.slopes.T @ abs(self._at.z[self.rows])))

    def factor(self, analyse: Analyse) -> bool:
        """With about the least δ that makes the model convex. False if there is none."""
        n, (factor, diagonal) = len(self.free), self._scaled(analyse)
        low, high = _DENSE_SHIFT if isinstance(self.H, np.ndarray) else _SPARSE_SHIFT, _MOST_SHIFT
        diagonal[n:] -= low
        on_variables = np.arange(len(diagonal)) < n
        solve = factor(diagonal + low * on_variables)
        self.is_convex = solve is not None
        while not self.is_convex and high > _BRACKET * low:
            middle = (low * high) ** 0.5
            solve = factor(diagonal + middle * on_variables)
            low, high = (low, middle) if solve else (middle, high)
        if solve := solve or factor(diagonal + high * on_variables):
            self._solve = solve
        return solve is not None

    def _scaled(self, analyse: Analyse) -> tuple[Factor, np.ndarray]:
        """The matrix and its diagonal, so that M = I and no row of J or D is large."""
        at, units = self._at, self._at.units[self.free]
        own = self._sigma + _LINEAR * finite(self.gross[self.free]) / units
        columns = units
        for _ in range(4):
            metric = own + (self._bends @ columns) / columns
            metric = np.where(metric > 0, metric, ROUNDING * (at.objective_terms or 1) / units**2)
            columns = metric**-0.5
        lengths = np.sqrt(self.slopes**2 @ columns**2 + self._give)
        self._scales = scales = np.concatenate((columns, 1 / np.where(lengths > 0, lengths, 1.0)))
        diagonal = finite(
            np.concatenate((self.H.diagonal() + self._sigma, -self._give)) * scales**2
        )
        n, shape = len(columns), (len(scales),) * 2
        if isinstance(self.H, np.ndarray):
            K = np.zeros(shape)
            K[:n, :n], K[n:, :n], K[:n, n:] = self.H, self.J, self.J.T
            return dense_factor(finite(K * scales * scales[:, None]), n), diagonal
        H, J = self.H, self.J
        j = np.arange(len(scales)).repeat(np.concatenate((np.diff(H.indptr), np.diff(J.indptr))))
        i, entries = np.concatenate((H.indices, J.indices)), np.concatenate((H.data, J.data))
        i, j, entries = (each[i < j] for each in (i, j, entries))
        above = sp.coo_array((finite(entries * scales[i] * scales[j]), (i, j)), shape=shape)
        return analyse(above, n), diagonal

    def step(self, slope: np.ndarray) -> np.ndarray:
        """Newton's, for this gradient."""
        return self._move(np.concatenate((-slope[self.free], np.zeros(len(self.rows)))))

    def correction(self, drift: np.ndarray) -> np.ndarray:
        """The move that takes back this change of the rows."""
        return self._move(np.concatenate((np.zeros(len(self.free)), -drift)))

    def _move(self, right: np.ndarray) -> np.ndarray:
        return self._spread((self._scales * self._solve(self._scales * right))[: len(self.free)])

    def softest(self) -> np.ndarray:
        """A direction of least curvature, by inverse iteration. No variable exceeds its unit."""
        n, units = len(self.free), self._at.units[self.free]
        # Negative curvature has no units, but what is all but none is so for a move of some size.
        metric = (self._scales[:n] / units) ** 2 if self.is_convex else np.ones(n)
        right, move = np.zeros(len(self._scales)), irregular(n) / np.sqrt(metric)
        for _ in range(3 if self.is_convex else 30):
            right[:n] = metric * move
            move = self._solve(right / abs(right).max())[:n]
        move = move * self._scales[:n]
        return self._spread(finite(move / abs(move / units).max()))

    def curvature(self, direction: np.ndarray) -> float:
        d = direction[self.free]
        springs = np.where(self._give > 0, (self.J @ d) ** 2 / self._give, 0.0)
        return float(d @ (self.H @ d + self._sigma * d) + springs.sum())

    def _spread(self, on_free: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(self._at.x))
        whole[self.free] = on_free
        return whole


def irregular(n: int) -> np.ndarray:
    """A fixed vector that no symmetry of a model is likely to share."""
    return 0.5 + np.sqrt(np.arange(2, n + 2) * 1e3) % 1
