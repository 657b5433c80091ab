"""Narrow a proof of infeasibility down to a few constraints.

An interior-point proof leans on every constraint that could help. So we find the proof of least
1-norm, then pivot it to a vertex if its rows are linear, and else try to leave out each member.
Whenever time runs out, the set in hand has a proof that the checker accepted.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..certificate import check
from ..cones.registry import interior
from ..errors import LimitError
from ..problem import Cone, Problem, assemble
from ..runtime.budget import OutOfTime
from ..runtime.threads import own_time
from .circuit import Circuit
from .members import Members
from .subsolver import Subsolver
from .trimming import supports


def find_conflict(problem: Problem, z: np.ndarray, subsolver: Subsolver) -> dict[str, Any]:
    search = _Search(problem, z, subsolver)
    with suppress(OutOfTime):
        search.run()
    return {
        "conflict": search.members.describe(search.proof),
        "conflict_irreducible": search.irreducible,
    }


class _Search:
    def __init__(self, problem: Problem, z: np.ndarray, subsolver: Subsolver) -> None:
        self.members, self._subsolver = Members(problem), subsolver
        self._scales = self.members.scales()
        self.proof, self.irreducible = z, False

    @property
    def _chosen(self) -> np.ndarray:
        return self.members.largest(self.proof) > 0

    def _sizes(self, z: np.ndarray) -> np.ndarray:
        return self.members.largest(z) * self._scales

    def run(self) -> None:
        whole = self.proof
        self._trim(whole)
        sparse = self._least_norm(whole)
        if sparse is None:
            sparse = whole = self.proof
        if self.members.linear[self.members.largest(whole) > 0].all():
            with suppress(ArithmeticError, LimitError, MemoryError):
                self._pivot(whole, sparse)
        if not self.irreducible:
            for kept in supports(self._sizes(sparse)):
                if kept.sum() >= self._chosen.sum() or self._try(kept) == "infeasible":
                    break
            self._filter()

    def _accept(self, z: np.ndarray) -> bool:
        problem = self.members.problem
        z = z / -(problem.b[z != 0] @ z[z != 0])
        verdict = check(problem, "infeasible", None, None, z, repair=False)
        if verdict.valid:
            self.proof = z
        return verdict.valid

    def _trim(self, z: np.ndarray) -> None:
        for kept in supports(self._sizes(z)):
            if self._accept(z * self.members.rows(kept)):
                return
            self._subsolver.pulse()

    def _least_norm(self, z: np.ndarray) -> np.ndarray | None:
        """Minimize eᵀz over proofs. That is the dual of: maximize t with Ax + s = tb + e."""
        members, inward = self.members, interior(self.members.problem)
        chosen = members.largest(z) > 0
        e = np.where(members.rows(members.equality), 1.0, inward) * self._scales.repeat(members.dim)
        b = members.problem.b * (np.abs(e) @ np.abs(z))  # which brings the optimum near 1
        rows = np.flatnonzero(members.rows(chosen))
        equal = members.rows(members.equality)[rows]
        Ab = sp.hstack([members.matrix(chosen), -b[rows, None]], format="csr")
        order = np.r_[np.flatnonzero(equal), np.flatnonzero(~equal)]
        count, cost = int(equal.sum()), np.zeros(Ab.shape[1])
        cost[-1] = -1.0
        answer = self._subsolver.solve(
            assemble(
                cost,
                sp.vstack([-Ab[equal], Ab[order]]),
                np.r_[e[rows[equal]], e[rows[order]]],
                [Cone("nonneg", 2 * count), *members.cones(chosen & ~members.equality)],
            )
        )
        if answer is None or answer.z is None or "optimal" not in answer.status:
            return None
        sparse = np.zeros(len(z))
        sparse[rows[order]] = answer.z[count:]
        sparse[rows[equal]] -= answer.z[:count]
        sparse /= -(members.problem.b[rows] @ sparse[rows])
        return sparse

    def _pivot(self, whole: np.ndarray, sparse: np.ndarray) -> None:
        sizes = self._sizes(sparse)
        start = sparse * self.members.rows(sizes > 1e-8 * sizes.max())
        circuit = Circuit(self.members, whole, start, self._subsolver.budget())
        if any(map(self._accept, circuit.proofs())):
            self.irreducible = circuit.is_irreducible()

    def _try(self, chosen: np.ndarray) -> str:
        """The status of these members alone. If they conflict, their proof is the new one."""
        if not chosen.any():
            return "optimal"
        answer = self._subsolver.solve(self.members.alone(chosen))
        if answer is None:
            return "stalled"
        if answer.status == "infeasible":
            self.proof = np.zeros(len(self.proof))
            self.proof[self.members.rows(chosen)] = answer.z
            self._trim(self.proof)
        return answer.status

    def _filter(self) -> None:
        """Leave out each member in turn, lightest first, for good if the rest still conflict."""
        tried, needed = np.zeros((2, len(self._scales)), bool)
        while (waiting := self._chosen & ~tried).any():
            k = np.where(waiting, self._sizes(self.proof), np.inf).argmin()
            rest, started = self._chosen, own_time()
            rest[k], tried[k] = False, True
            needed[k] = self._try(rest) == "optimal"
            foreseen = (own_time() - started) * waiting.sum()
            if needed[k] and foreseen > 20 * self._subsolver.remaining:
                return
        self.irreducible = bool(needed[self._chosen].all())
