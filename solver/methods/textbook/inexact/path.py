"""What both methods do around their steps: find the cones, start, and take snapshots."""

from collections.abc import Sequence

import numpy as np

from ....cones.product import barriers_of
from ....kkt.derivatives import Derivatives, proximity
from ....kkt.local import LocalSystem
from ....presolve.pipeline import presolve
from ....standard.point import Point
from ....termination.residuals import Residuals
from ....termination.snapshot import Snapshot
from ...context import Context
from ...embedding import Embedding
from ...given_start import given_start, matrix_of
from .side import Side

_EFFORT = 0.6  # toward a stall: steps that should cut μ by 1e-8 may bring no progress


class Path:
    """`point` is the iterate of the embedding, and `cones` are the runs of equal cones."""

    def __init__(self, context: Context) -> None:
        self._context = context
        own = context.barriers  # the cones that stand in for those must keep their rows
        presolved = presolve(context.problem, context.budget, reductions=False, recognise=not own)
        self._presolved, self._residuals = presolved, Residuals(presolved)
        self.cones = own(presolved) if own else barriers_of(presolved.form, presolved.groups)
        self._given = given_start(context, presolved)
        self._system: LocalSystem | None = None
        self.point = Point(len(presolved.form.c), len(presolved.form.b))
        self.degree = 1.0

    @property
    def mu(self) -> float:
        return self.point.products() / self.degree

    def place(self, sides: Sequence[Side]) -> None:
        """Each cone starts at the user's point if that is interior, else at its own."""
        point, form, given = self.point, self._presolved.form, self._given
        point.data[-2] = 1.0
        if given.x is not None:
            point.x[:] = given.x
            point.s[:] = form.b - matrix_of(form) @ given.x
        if given.s is not None:
            point.s[:] = given.s
        if given.z is not None:
            point.z[:] = given.z
        point.s[: form.zero] = 0.0
        has_slack, moved = given.x is not None or given.s is not None, 0
        for side in sides:
            own = side.of(point)
            offered = given.z is not None if side.of_dual else has_slack
            outside = ~side.contains(own) if offered else np.ones(len(own), dtype=bool)
            own[outside] = side.interior
            moved += int(outside.sum()) * offered
        if moved:
            self._context.warn(
                f"settings.start is not strictly inside {moved} of the cones; "
                "those start at their own interior points.",
            )

    def centre(self, model: Sequence[Derivatives], degree: float, width: float) -> None:
        """Complete the start. In the embedding, any s is central beside z = −μF′(s)."""
        point, mu = self.point, 1.0
        self.degree = degree + 1
        if self._given.z is not None:
            products = float(point.s @ point.z)
            mu = point.data[-1] = products / degree if products > 0 else 1.0
            if proximity(model, point, mu) <= width:
                return
            self._context.warn(
                "settings.start.z is too far from the central path; "
                "it was replaced by the central z for the starting s.",
            )
        for part in model:
            part.of(point.s if part.of_dual else point.z)[:] = -mu * part.gradient
        point.data[-1] = mu

    def snapshot(self, step: float, cut: float, extra: dict[str, float | str]) -> Snapshot:
        """`cut` is the share of μ that a step is meant to remove."""
        point = self.point
        extra = extra | {"degree": self.degree, "tau": point.tau, "kappa": point.kappa}
        info = self._residuals.update(point)
        return Snapshot(self._presolved, point, info, self.mu, step, extra, _EFFORT * cut)

    def directions(self, model: Sequence[Derivatives], *sigmas: float) -> list[Point]:
        """The Newton steps from the point of the last snapshot towards each σμ.

        Their dsᵀdz + dτdκ = 0 is all that the theory asks of a feasible method.
        """
        if self._system is None:
            self._system = LocalSystem(self._presolved.form, model, self._context.budget)
        system, point, mu = self._system, self.point, self.mu
        system.factor(model, mu)
        embedding = Embedding(system, point, self._residuals.r_d, self._residuals.r_p, mu)
        return [
            embedding.orthogonal_direction(
                system.central_target(point, mu, sigma), sigma * mu - point.tau * point.kappa
            )
            for sigma in sigmas
        ]
