"""Whether to try operator splitting before the interior-point method, and for how long.

Work is predicted from the problem's structure and never timed, so the choice is the same on every
machine. Its unit is about a nanosecond.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..cones.types.psd.batch import orders_of
from ..methods.admm.splitting import STEPS
from ..presolve.dualize import schur_work
from ..presolve.pipeline import Presolved
from ..problem import Problem
from ..termination.snapshot import Snapshot

_BLOCK_FACTOR = {"psd": 1, "hermitian": 2, "logdet": 2}
_FEWEST_COLUMNS = 1000  # a smaller Schur complement is factored in milliseconds
_INTERIOR_ITERATIONS = 15
_LOGDET_FACTOR = 4  # by which its Schur complement is dearer than that of a `psd` block
_FLOPS = 25.0  # in a unit of work
FEWEST_STEPS = 400  # that are worth trying
BESIDE_SPECTRAL = 600  # steps, if the matrix variable's own Newton system applies
_TRIAL_STEPS = 150  # before the rate of convergence means anything


def block_orders(problem: Problem) -> np.ndarray:
    """Of the semidefinite blocks, with those that other cones are rewritten as."""
    cones = [cone for cone in problem.cones if cone.type in _BLOCK_FACTOR]
    orders = np.array([_BLOCK_FACTOR[cone.type] * cone.order for cone in cones], float)
    return orders.repeat([cone.count for cone in cones])


def may_gain(problem: Problem) -> bool:
    """A quick look, which spares most problems the prediction."""
    return len(problem.c) >= _FEWEST_COLUMNS and len(block_orders(problem)) > 0


def affordable_steps(problem: Problem, interior: Presolved) -> float:
    """How many steps of splitting cost as much as a whole interior-point solve."""
    form, groups = interior.form, interior.groups
    blocks = [group.dims for group in groups if group.type in ("logdet", "psd")]
    native = {group.type for group in groups if group.cone}
    if not blocks or native - {"logdet"}:
        return 0.0
    dims = np.concatenate(blocks)
    whole = _INTERIOR_ITERATIONS * schur_work(form.A, len(form.b), dims) / _FLOPS
    orders = orders_of(dims).astype(float) if native else block_orders(problem)
    whole *= _LOGDET_FACTOR if native else 1
    projections = float(np.sum(3e4 + 60 * orders**2 + 0.1 * orders**3))
    return whole / (1e5 + projections + 40 * len(problem.b) + 10 * (problem.A.nnz + problem.P.nnz))


def while_promising(
    iterates: Iterator[Snapshot], steps: float, tolerance: float
) -> Iterator[Snapshot]:
    """End once the rate of the latter half would not reach the tolerance within so many more."""
    records = [math.inf]
    for snapshot in iterates:
        yield snapshot
        records.append(min(records[-1], snapshot.info.distance))
        half, taken = len(records) // 2, STEPS * (len(records) - 1)
        # One that stands still is given less of a chance than one that is slow.
        share = 0.2 if records[-1] < records[half] else 0.05
        if taken < max(_TRIAL_STEPS, min(share * steps, 1000)):
            continue
        rate = math.log(records[half] / records[-1]) / (STEPS * half)
        if taken > 2 * steps or not rate * steps > math.log(records[-1] / tolerance):
            return
