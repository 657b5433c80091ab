"""The problems that a barrier's path is followed on, each with the way back to the user's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...kkt.scaled import System, system_for
from ...presolve.canonical import csc_of
from ...presolve.stage import Vectors
from ...standard.form import StandardForm
from ..given_start import matrix_of
from .cones import diagonal_scaling
from .run import Run


class Task(NamedTuple):
    form: StandardForm
    system: System
    lift: Callable[[np.ndarray, np.ndarray, np.ndarray], Vectors]  # to the run's x, s and z


def own_task(run: Run) -> Task:
    return Task(run.form, run.system, lambda x, s, z: (x, s, z))


def linear_form(
    c: np.ndarray, A: sp.sparray, b: np.ndarray, zero: int, nonneg: int
) -> StandardForm:
    A = sp.csc_array(A)
    A.eliminate_zeros()
    A.sort_indices()
    return StandardForm(csc_of(sp.csc_array((len(c), len(c)))), c, csc_of(A), b, 0.0, zero, nonneg)


def relaxed_task(run: Run, task: Task, e: np.ndarray, floor: float) -> Task:
    """ξ is the last variable, and ξ ≥ −`floor` the first inequality."""
    form, A, zero = task.form, sp.csr_array(matrix_of(task.form)), task.form.zero
    column = -np.r_[np.zeros(zero), 1.0, e]
    rows = sp.vstack((A[:zero], sp.csr_array((1, len(form.c))), A[zero:]))
    relaxed = linear_form(
        np.r_[np.zeros(len(form.c)), 1.0],
        sp.hstack((rows, sp.csr_array(column[:, None]))),
        np.insert(form.b, zero, floor),
        zero,
        form.nonneg + 1,
    )
    system = system_for(relaxed, run.groups, run.budget)
    return Task(relaxed, system, lambda x, s, z: task.lift(x[:-1], s[1:], np.delete(z, zero)))


def face_task(run: Run, task: Task, tight: np.ndarray, proof: np.ndarray) -> Task | None:
    """Linear cones, with the `tight` inequalities, which no point can slacken, as equalities.

    `proof` is positive on them, with Aᵀz ≈ 0 and bᵀz ≈ 0. Adding a multiple of it to a dual
    point makes their multipliers nonnegative and changes nothing else. None is returned if
    it does not stay positive when made exact.
    """
    form, equal = task.form, np.r_[np.ones(task.form.zero, bool), tight]
    order, zero = np.argsort(~equal, kind="stable"), int(equal.sum())
    back, A = np.argsort(order), sp.csr_array(matrix_of(form))[order]
    face = linear_form(form.c, A, form.b[order], zero, len(order) - zero)
    system = system_for(face, (), run.budget)
    proof = (proof * equal)[order]
    system.factor(diagonal_scaling(np.ones(face.nonneg)))
    proof[:zero] -= system.solve(proof @ A, np.zeros(len(order)), np.zeros(face.nonneg)).z[:zero]
    turned = slice(form.zero, zero)
    if not proof[turned].min() > 0 or np.abs(proof @ A).max(initial=0) > 1e-13:
        return None

    def lift(x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Vectors:
        z = z + (-z[turned] / proof[turned]).max(initial=0) * proof
        z[turned] = np.maximum(z[turned], 0.0)
        return task.lift(x, np.r_[np.zeros(zero), s][back][form.zero :], z[back])

    if len(form.P.rows):
        face = face._replace(P=form.P)
        system = system_for(face, (), run.budget)
    return Task(face, system, lift)
