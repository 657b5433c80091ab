"""Watch the iterates for a ray, and put it before the checker."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .answer import Answer, Candidate, Seen
from .budget import Budget
from .certificate import Verdict
from .certificate.rays import RAY_TOLERANCE as PROMISED_ERROR
from .certificate.rays import Demand
from .polish import Polisher
from .problem import NO_BOUND, NONNEG, ZERO, Problem
from .result import Status

# In natural units, a ray this exact rules out every solution of a size below its reciprocal.
_EXACT, _LAST_RESORT = 1e-9, 1e-7
_WORTH_KEEPING: dict[Status, float] = {"infeasible": _LAST_RESORT, "unbounded": 1e-5}
_ROUNDING, _GRAZING = 1e-15, 1e-3
_POLISH_AT = (3, 8)  # refusals for which the posted units alone were to blame


class RayJudge:
    def __init__(
        self, problem: Problem, budget: Budget, check: Callable[[Answer, Seen, Demand], Verdict]
    ) -> None:
        self._problem, self._budget, self._check = problem, budget, check
        self._candidates = {status: Candidate() for status in _WORTH_KEEPING}
        self._refusals = self._magnified = 0
        self.unprovable: Status | None = None  # had a ray that is exact but for its units

    def consider(self, seen: Seen) -> Answer | None:
        misses = seen.reading.infeasibility, seen.reading.unboundedness
        for (status, candidate), miss in zip(self._candidates.items(), misses, strict=True):
            if not miss < _WORTH_KEEPING[status] or _grazes(seen, miss, status == "unbounded"):
                continue
            candidate.offer(miss, seen)
            if miss < _EXACT and (proof := self._prove_at_once(status, seen)):
                return proof
        return None

    def last_resort(self) -> Answer | None:
        """The best rays that were seen, given every chance."""
        for status, candidate in self._candidates.items():
            seen = candidate.untried()
            if seen is None:
                continue
            hopeful = status != self.unprovable or self._magnified < _POLISH_AT[-1]
            proof = self._prove(status, seen, Demand(_EXACT, repair=True), polish=hopeful)
            if not proof and candidate.miss < _LAST_RESORT:
                proof = self._prove(status, seen, Demand(_LAST_RESORT, repair=True))
            if proof:
                return proof
        return None

    def _prove_at_once(self, status: Status, seen: Seen) -> Answer | None:
        # Another iteration usually removes a ray's noise for less than a search or a polish.
        before, demand = self._magnified, Demand(_EXACT, repair=self._refusals % 3 == 2)
        proof = self._prove(status, seen, demand)
        if not proof and before < self._magnified and self._magnified in _POLISH_AT:
            return self._prove(status, seen, Demand(_EXACT, repair=True), polish=True)
        return proof

    def _prove(
        self, status: Status, seen: Seen, demand: Demand, polish: bool = False
    ) -> Answer | None:
        make = self._farkas_rays if status == "infeasible" else self._improving_rays
        magnified = False
        for ray in make(seen, polish):
            verdict = self._check(ray, seen, demand)
            if verdict.valid:
                return replace(ray, errors=verdict.errors)
            self._refusals += 1
            misses = {name for name, size in verdict.errors.items() if size > PROMISED_ERROR}
            magnified |= misses == {"ray_residual"}
        if magnified:
            self.unprovable = status
            self._magnified += not polish
        return None

    def _farkas_rays(self, seen: Seen, polish: bool) -> list[Answer]:
        z, b = seen.ray(primal=False)[2], self._problem.b
        size = -float((np.where((b >= NO_BOUND) & (z == 0), 0.0, b) * z).sum())
        if not size > 0:
            return []
        if not polish:
            return [Answer("infeasible", {}, z=z / size)]
        polisher = Polisher(self._problem, self._budget)
        z = polisher.farkas(z / size, seen.ray(primal=True)[1])
        return [Answer("infeasible", {}, z=z, chosen_digits=polisher.chose_digits)]

    def _improving_rays(self, seen: Seen, polish: bool) -> list[Answer]:
        (x, s, _), problem, chosen = seen.ray(primal=True), self._problem, False
        size = -problem.sign * float((problem.c * x).sum())
        if not size > 0:
            return []
        x, s = x / size, s / size
        if polish:
            polisher = Polisher(problem, self._budget)
            x, s = polisher.ray(x, s, seen.ray(primal=False)[2])
            chosen = polisher.chose_digits
        slacks = _exact_slack(problem, x), s
        return [Answer("unbounded", {}, x, slack, chosen_digits=chosen) for slack in slacks]


def _grazes(seen: Seen, miss: float, primal: bool) -> bool:
    """Whether a ray may owe its progress to sliding along a curved boundary.

    A vector of size L that misses such a boundary by ε can make progress √(Lε) where no exact ray
    makes any. So with the progress scaled to 1, L times the `miss` must be well below 1.
    """
    form, point = seen.prepared.form, seen.point
    improving = primal != seen.prepared.dualized
    curved = (point.s if improving else point.z)[form.zero + form.nonneg :]
    progress = (form.c * point.x if improving else form.b * point.z).sum()
    size = float(np.abs(curved).max(initial=0.0) / abs(progress))
    return not size * max(miss, _ROUNDING * size) < _GRAZING


def _exact_slack(problem: Problem, x: np.ndarray) -> np.ndarray:
    """−Ax, brought into the linear cones: the slack that leaves no residual."""
    blocks, s = problem.blocks, -(problem.A @ x)
    nonneg = (blocks.code == NONNEG).repeat(blocks.dim)
    s[((blocks.code == ZERO) & ~blocks.dual).repeat(blocks.dim)] = 0.0
    s[nonneg & ((s < 0) | (problem.b >= NO_BOUND))] = 0.0
    return s
