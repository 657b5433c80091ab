"""All steps from a posted problem to the one that a method iterates on, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..cones.batch import Group
from ..problem import NO_BOUND, NONNEG, Problem
from ..runtime.budget import Budget
from ..standard.form import StandardForm
from .balance import balance_map, bits_from_data
from .canonical import canonical, csc_of
from .chordal import decompose
from .dualize import dualize
from .facial import reduce_faces
from .hermitian import dualize_folded
from .logdet import collapse_logdets
from .negligible import drop_negligible
from .reduce import reduce
from .row_map import RowMap
from .scaling import Units, equilibrate, out_of_units
from .stage import Restore, Stage, Vectors
from .symmetry import block_diagonalize


@dataclass(frozen=True)
class Presolved:
    """`form` is `unscaled` with its cones balanced by `bits`, and then in these `units`."""

    form: StandardForm
    groups: tuple[Group, ...]
    units: Units
    unscaled: StandardForm
    bits: np.ndarray | None
    balance: RowMap | None
    restores: tuple[Restore, ...]
    objective_unit: float  # the size of the objective that the data suggest
    offset: float  # the user's, with the sign that it has in the objective of `form`
    dualized: bool = False  # `form` is the dual of the posted problem
    split: bool = False  # semidefinite blocks were decomposed
    farkas: np.ndarray | None = None  # a z that seems to prove `unscaled` infeasible

    @classmethod
    def of(cls, stages: Sequence[Stage], offset: float, **facts: Any) -> "Presolved":
        form, groups, _ = stages[-1]
        (bits, guess), restores = (
            bits_from_data(form, groups),
            tuple(stage.restore for stage in stages),
        )
        scaled, units, balance = _scaled(form, groups, bits, guess)
        unit = 1 / units.objective
        return cls(scaled, groups, units, form, bits, balance, restores, unit, offset, **facts)

    def rebalanced(self, further: np.ndarray, x: np.ndarray) -> "Presolved":
        """By so many more bits, around a point of `form`."""
        bits = further if self.bits is None else self.bits + further
        scaled, units, balance = _scaled(
            self.unscaled, self.groups, bits, np.log2(self.units.column * np.abs(x).clip(1.0))
        )
        return replace(self, form=scaled, units=units, bits=bits, balance=balance)

    def carry(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Vectors:
        """Vectors of `unscaled` as those of `form`."""
        row, column, objective = self.units
        if self.balance:
            x, s, z = self.balance.carry(x, s, z)
        return x / column, s * row, z * objective / row

    def unscale(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float = 1.0) -> Vectors:
        """The way back, for (x, s, z)/τ."""
        vectors = out_of_units(*self.units, x, s, z, tau)
        return self.balance.restore(*vectors, 1.0) if self.balance else vectors

    def restore(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        """The posted problem's vectors for a point (x, s, z)/τ, or for a ray if τ is 0."""
        vectors = self.unscale(x, s, z, tau or 1.0)
        for restore in reversed(self.restores):
            vectors = restore(*vectors, 1.0 if tau else 0.0)
        return vectors

    def restore_ray(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, primal: bool) -> Vectors:
        """Only the posted problem's improving ray if `primal`, else only its Farkas vector."""
        if primal != self.dualized:
            return self.restore(x, s, np.zeros(len(z)), 0.0)
        return self.restore(np.zeros(len(x)), np.zeros(len(s)), z, 0.0)


def presolve(
    problem: Problem,
    budget: Budget,
    *,
    reductions: bool = True,
    faces: bool = False,
    may_dualize: bool = False,
    may_split: bool = False,
    recognise: bool = True,
) -> Presolved:
    stages = [canonical(problem, recognise)]
    if reductions and (cleaned := drop_negligible(stages[-1])):
        stages.append(cleaned)
    if faces and (face := reduce_faces(stages[-1])):
        stages.append(face)
    if reductions and (collapsed := collapse_logdets(stages[-1])):
        stages.append(collapsed)
    dual = (dualize_folded(*stages[-1][:2]) or dualize(*stages[-1][:2])) if may_dualize else None
    if dual is not None:
        stages.append(dual)
    whole = len(stages)
    for splitter in (block_diagonalize, decompose) if may_split else ():
        if (smaller := splitter(*stages[-1][:2])) is not None:
            stages.append(smaller)
            budget.pulse()
    split = len(stages) > whole
    farkas = None
    if reductions:
        reduction = reduce(stages[-1].form)
        farkas = reduction.farkas
        # Reductions move variables to their limits. With no objective, an inside point is wanted.
        if farkas is not None or np.count_nonzero(problem.c) or len(problem.P.data):
            stages.append(Stage(reduction.form, stages[-1].groups, reduction.restore))
    offset = (-1 if dual else 1) * problem.sign * problem.offset
    return Presolved.of(stages, offset, dualized=bool(dual), split=split, farkas=farkas)


def _scaled(
    form: StandardForm, groups: tuple[Group, ...], bits: np.ndarray | None, guess: np.ndarray
) -> tuple[StandardForm, Units, RowMap | None]:
    balance = None if bits is None else balance_map(form, groups, bits)
    return *equilibrate(balance.apply(form) if balance else form, groups, guess), balance


def posted_units(problem: Problem) -> Units:
    """The units that scaling gives the rows and columns as they were posted."""
    blocks, b = problem.blocks, np.where(problem.b < NO_BOUND, problem.b, 0.0)
    linear = blocks.code <= NONNEG
    dims = np.where(linear, 1, blocks.dim).repeat(np.where(linear, blocks.dim, 1))
    form = StandardForm(csc_of(problem.P), problem.c.astype(float), csc_of(problem.A), b, 0.0, 0, 0)
    return equilibrate(form, [Group("", dims, np.empty(0))])[1]
