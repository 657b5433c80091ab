"""The self-dual embedding of Ye, Todd and Mizuno, written out as a conic problem of its own.

Over u = (x, z, τ, θ), minimize Π₀θ subject to s ∈ K, z ∈ K*, τ ≥ 0, κ ≥ 0 and

    Aᵀz + cτ = θr_d,    Ax + s − bτ = θr_p,    κ + cᵀx + bᵀz = θr_g,

where the r and Π₀ = sᵀz + τκ are those of the start, at which θ = 1. So the start is strictly
feasible and the optimal value is known to be 0, whatever the posted problem is. In the limit,
τ > 0 gives a solution and κ > 0 a ray. With zᵀr_p + τr_g − xᵀr_d = Π₀ too, it is its own dual.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ...kkt.scaled import DenseSystem, Move
from ...termination.snapshot import Snapshot
from ..context import Stall
from .cones import Cones, cones_of
from .run import Extra, Run
from .self_dual import interior_start
from .tasks import linear_form

_LEAST_THETA = 1e-20
_GROWTH, _MOST_TRIALS = 2.0, 12  # of the line search


class EmbeddedProblem:
    """Its own slack `s` holds τ, κ, s and z, with the linear cones first.

    Unless `normalized`, the last equation is left out, and the feasible set is a cone.
    """

    def __init__(self, run: Run, normalized: bool) -> None:
        form, A, self._run = run.form, sp.csr_array(run.A), run
        (m, n), zero = A.shape, form.zero
        self.cones, order = _product(run)
        self._dual_cones, self._back = _product(run)[0], np.argsort(order)
        size = m - zero
        self.swap = self._back[np.r_[1, 0, 2 + size : 2 + 2 * size, 2 : 2 + size]][order]
        self.degree = self.cones.degree

        x, s, z = interior_start(run) or _centre(run)
        kappa = float(s @ z[zero:]) / (self.degree / 2 - 1)
        self._first_gap = float(s @ z[zero:]) + kappa
        self.u, self.s = np.r_[x, z, 1.0, 1.0], np.r_[1.0, kappa, s, z[zero:]][order]
        r_d, r_p = form.c + z @ A, A @ x + np.r_[np.zeros(zero), s] - form.b
        r_g = kappa + form.c @ x + form.b @ z

        primal = sp.hstack((A, sp.csr_array((m, m)), -np.c_[form.b, r_p]), format="csr")
        dual = sp.hstack((sp.csr_array((n, n)), A.T, np.c_[form.c, -r_d]))
        last = sp.csr_array(np.r_[-r_d, r_p, r_g, 0.0][None])
        equalities = sp.vstack((primal[:zero], dual, last[: int(normalized)]))
        signs = -sp.eye_array(n + m + 2, format="csr")
        gap = sp.csr_array(np.r_[form.c, form.b, 0.0, -r_g][None])
        conic = sp.vstack((signs[-2:-1], gap, primal[zero:], signs[n + zero : -2]), format="csr")
        matrix, count = sp.vstack((equalities, conic[order])), equalities.shape[0]
        self._cost = np.r_[np.zeros(n + m + 1), self._first_gap]
        self._no_residual = np.zeros(matrix.shape[0])
        own = linear_form(self._cost, matrix, self._no_residual, count, 2 + 2 * form.nonneg)
        self._system, self._factored_at = DenseSystem(own, run.budget), np.empty(0)

    def objective(self, u: np.ndarray) -> float:
        return self._first_gap * float(u[-1])

    def dual_barrier(self, z: np.ndarray) -> float:
        """The conjugate barrier, up to a constant: the same one, with τ ↔ κ and s ↔ z."""
        return self._dual_cones.value(z[self.swap])

    def newton(self, mu: float, centring: float = 1.0) -> Move:
        """The Newton step of the objective over μ, plus `centring` times the barrier's slope."""
        if self._factored_at is not self.s:
            self._root, self._factored_at = self.cones.hessian_root(self.s), self.s
            self._system.factor(self._root)
        target = centring * self._root.apply(self.s)
        return self._system.solve(-self._cost / mu, self._no_residual, target)

    def descend(self, move: Move, potential: Callable[[np.ndarray, np.ndarray], float]) -> float:
        """Take the damped Newton step, or a longer one if that lowers the potential of u and s."""

        def after(step: float) -> float:
            u, s = self.u + step * move.x, self.s + step * move.slack
            return potential(u, s) if u[-1] > 0 and self.cones.contains(s) else math.inf

        step, growth = 1 / (1 + float(np.linalg.norm(move.scaled_s))), _GROWTH
        if not (least := after(step)) < math.inf:
            raise FloatingPointError
        for _ in range(_MOST_TRIALS):
            if (value := after(growth * step)) < least:
                step, least = growth * step, value
            elif (growth := math.sqrt(growth)) < 1.1:
                break
        self.u, self.s = self.u + step * move.x, self.s + step * move.slack
        return step

    def snapshot(self, step: float, extra: Extra) -> Snapshot:
        if (theta := float(self.u[-1])) < _LEAST_THETA:
            raise Stall("the embedding's gap has closed without a solution or a ray")
        form, slack = self._run.form, self.s[self._back]
        n, (tau, kappa), (s, z) = len(form.c), slack[:2].tolist(), np.split(slack[2:], 2)
        vectors = self.u[:n], s, np.r_[self.u[n : n + form.zero], z]
        extra = {**extra, "degree": self.degree, "tau": tau, "kappa": kappa, "theta": theta}
        mu = float(self.s @ self.s[self.swap]) / self.degree
        return self._run.snapshot(vectors, mu, step, extra, tau, kappa)


def _centre(run: Run) -> tuple[np.ndarray, ...]:
    cones = cones_of(run.form, run.groups)
    z = np.r_[np.zeros(run.form.zero), -cones.gradient(cones.interior)]
    return np.zeros(len(run.form.c)), cones.interior, z


def _product(run: Run) -> tuple[Cones, np.ndarray]:
    """The cones of (τ, κ, s, z), and the order of those entries that puts the linear ones first."""
    form = run.form
    count, size = 2 + 2 * form.nonneg, len(form.b) - form.zero
    runs = list(cones_of(form._replace(zero=0, nonneg=count), ()).runs)
    for dual in (False, True):
        shift = runs[-1][0].stop - form.nonneg
        for rows, barrier in cones_of(form, run.groups, dual).runs:
            if rows.start >= form.nonneg:
                runs.append((slice(rows.start + shift, rows.stop + shift), barrier))
    curved = np.arange(size) >= form.nonneg
    return Cones(runs), np.argsort(np.r_[False, False, curved, curved], kind="stable")
