"""What both methods do around their steps: find the cones, start, report and notice a stall."""

import math
from collections.abc import Sequence

import numpy as np

from ..barriers import barriers_of
from ..gauge import Gauge
from ..methods.given_start import given_start, matrix_of, warn
from ..point import Point
from ..presolve.pipeline import prepare
from ..referee import Referee
from .custom_referee import CustomReferee
from .derivatives import Derivatives, proximity
from .newton import Newton
from .side import Side

_FUTILE_FALL = 1e-8  # of μ, with no answer coming any nearer


class Path:
    """`point` is the iterate of the embedding, and `cones` are the runs of equal cones."""

    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._prepared = prepared = prepare(referee.problem, referee.budget, reductions=False)
        self.cones = barriers_of(prepared.form, prepared.groups)
        if isinstance(referee, CustomReferee):
            self.cones = referee.with_custom_cones(prepared, self.cones)
        self._gauge = Gauge(prepared, referee.problem.sign * referee.problem.offset)
        self._given = given_start(referee, prepared)
        self._newton: Newton | None = None
        self.point = Point(len(prepared.form.c), len(prepared.form.b))
        self.degree = 1.0
        self._records, self._mu_at_record = np.full(3, math.inf), math.inf
        self._halved_mu, self._steps_since_halving = math.inf, 0

    @property
    def mu(self) -> float:
        return self.point.products() / self.degree

    def place(self, sides: Sequence[Side]) -> None:
        """Each cone starts at the user's point if that is interior, else at its own."""
        point, form, given = self.point, self._prepared.form, self._given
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
            warn(
                self._referee,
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
            warn(
                self._referee,
                "settings.start.z is too far from the central path; "
                "it was replaced by the central z for the starting s.",
            )
        for part in model:
            part.of(point.s if part.of_dual else point.z)[:] = -mu * part.gradient
        point.data[-1] = mu

    def report(self, step: float, extra: dict[str, float | str]) -> bool:
        """Show the referee the point. True if the method should stop."""
        point, mu = self.point, self.mu
        reading = self._gauge.read(point)
        extra = extra | {"degree": self.degree, "tau": point.tau, "kappa": point.kappa}
        if self._referee.observe(self._prepared, point, reading, mu, step, extra):
            return True
        misses = np.array([reading.distance, reading.infeasibility, reading.unboundedness])
        better = misses < 0.5 * self._records
        if better.any():
            self._records[better], self._mu_at_record = misses[better], mu
        self._steps_since_halving += 1
        if mu < 0.5 * self._halved_mu:
            self._halved_mu, self._steps_since_halving = mu, 0
        return not max(1e-100, _FUTILE_FALL * self._mu_at_record) < mu < 1e100

    def is_stuck(self, patience: float) -> bool:
        """Whether μ has failed to halve in so many steps."""
        return self._steps_since_halving > patience

    def direction(self, model: Sequence[Derivatives], sigma: float) -> Point:
        """The Newton step from the point last reported towards σμ."""
        if self._newton is None:
            self._newton = Newton(self._prepared.form, model, self._referee.budget)
        residuals = self._gauge.r_d, self._gauge.r_p
        return self._newton.direction(self.point, residuals, model, self.mu, sigma)
