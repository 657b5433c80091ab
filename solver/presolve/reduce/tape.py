"""The inverse of the reductions, kept as a list of one-line steps on x and z.

A reduction writes its steps in the order in which they are to run, then commits them. The tape is
played backwards, so the last reduction is undone first. What was removed starts at zero.
"""

import numpy as np

from ...runtime.compiled import inlined, inner
from .model import Model, wide

X_SET, X_ADD, X_AT_LEAST, X_AT_MOST, Z_ADD, Z_ADD_X, Z_AT_LEAST, Z_TAKE_NEGATIVE = map(
    wide, range(8)
)
# Two places past the end of x: one holds tau, the factor on every constant; one is for sums.
TAU, SCRATCH = wide(-1), wide(-2)


@inlined
def has_room(model: Model, steps: int) -> bool:
    return model.tally[0].steps + steps <= len(model.tape)


@inlined
def write(model: Model, action: int, target: int, source: int, value: float) -> None:
    tally = model.tally[0]
    step = model.tape[tally.steps]
    step.action, step.target, step.source, step.value = action, target, source, value
    tally.steps += 1


@inner
def commit(model: Model) -> None:
    """Reverse the steps written since the last commit."""
    tally = model.tally[0]
    for k in range((tally.steps - tally.committed) // 2):
        a, b = model.tape[tally.committed + k], model.tape[tally.steps - 1 - k]
        a.action, b.action = b.action, a.action
        a.target, b.target = b.target, a.target
        a.source, b.source = b.source, a.source
        a.value, b.value = b.value, a.value
    tally.committed = tally.steps


@inner
def write_row_solution(model: Model, i: int, j: int, pivot: float, target: int) -> None:
    """x[target] = the value of column j that makes row i tight."""
    row = model.rows[i]
    write(model, X_SET, target, TAU, row.b / pivot)
    for e in range(row.start, row.end):
        entry = model.entries[e]
        if entry.value != 0 and entry.column != j:
            write(model, X_ADD, target, wide(entry.column), -entry.value / pivot)


@inner
def write_clip(model: Model, j: int) -> None:
    """Move x[j] within the bounds that it has now."""
    column = model.columns[j]
    if column.lower > -np.inf:
        write(model, X_AT_LEAST, j, TAU, column.lower)
    if column.upper < np.inf:
        write(model, X_AT_MOST, j, TAU, column.upper)


@inner
def play(tape: np.ndarray, x: np.ndarray, z: np.ndarray) -> None:
    for k in range(len(tape) - 1, -1, -1):
        step = tape[k]
        action, target, source, value = step.action, step.target, step.source, step.value
        if action == Z_ADD:
            z[target] += value * z[source]
        elif action == X_ADD:
            x[target] += value * x[source]
        elif action == X_SET:
            x[target] = value * x[source]
        elif action == Z_ADD_X:  # a term of the objective's gradient, which a ray ignores
            z[target] += value * x[source] * x[TAU]
        elif action == X_AT_LEAST:
            x[target] = max(x[target], value * x[source])
        elif action == X_AT_MOST:
            x[target] = min(x[target], value * x[source])
        elif action == Z_AT_LEAST:
            z[target] = max(z[target], value * z[source])
        elif action == Z_TAKE_NEGATIVE and z[source] < 0:
            z[target], z[source] = value * z[source], 0.0
