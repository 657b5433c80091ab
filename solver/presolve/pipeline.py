"""All steps from a posted problem to the one that a method iterates on, and back."""

from dataclasses import dataclass

import numpy as np

from ..budget import Budget
from ..cones.batch import Group
from ..problem import Problem
from .canonical import canonical
from .chordal import decompose
from .dualize import dualize
from .form import Form
from .reduce import reduce
from .scaling import Units, equilibrate
from .stage import Restore, Stage, Vectors


@dataclass(frozen=True)
class Prepared:
    form: Form
    groups: tuple[Group, ...]
    units: Units
    restores: tuple[Restore, ...]
    dualized: bool = False  # `form` is the dual of the posted problem
    split: bool = False  # semidefinite blocks were decomposed

    def restore(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        """The posted problem's vectors for a point (x, s, z)/τ, or for a ray if τ is 0."""
        row, column, objective = self.units
        by_tau = 1 / tau if tau else 1.0
        vectors = x * column * by_tau, s / row * by_tau, z * row * (by_tau / objective)
        for restore in reversed(self.restores):
            vectors = restore(*vectors, 1.0 if tau else 0.0)
        return vectors

    def restore_ray(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, primal: bool) -> Vectors:
        """Only the posted problem's improving ray if `primal`, else only its Farkas vector."""
        if primal != self.dualized:
            return self.restore(x, s, np.zeros(len(z)), 0.0)
        return self.restore(np.zeros(len(x)), np.zeros(len(s)), z, 0.0)


def prepare(
    problem: Problem,
    budget: Budget,
    *,
    reductions: bool = True,
    may_dualize: bool = False,
    may_split: bool = False,
) -> Prepared:
    stages = [canonical(problem)]
    dual = dualize(*stages[-1][:2]) if may_dualize else None
    if dual is not None:
        stages.append(dual)
    split = decompose(*stages[-1][:2]) if may_split else None
    if split is not None:
        stages.append(split)
        budget.pulse()
    if reductions:
        reduction = reduce(stages[-1].form)
        stages.append(Stage(reduction.form, stages[-1].groups, reduction.restore))
    form, groups, _ = stages[-1]
    scaled, units = equilibrate(form, groups)
    restores = tuple(stage.restore for stage in stages)
    return Prepared(scaled, groups, units, restores, dual is not None, split is not None)
