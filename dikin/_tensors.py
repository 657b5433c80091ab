"""The numbers of CVXPY's standard form, at the present values of its parameters.

CVXPY holds each matrix as a tensor: a row for each entry, in column order, and a column for each
entry of the parameters and for the constant. Its own way from there makes dozens of SciPy
matrices, which takes longer than a small solve.
"""

import copy
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PowConeND, Zero
from cvxpy.cvxcore.python.canonInterface import get_parameter_vector
from cvxpy.reductions.utilities import ReducedMat


class _Tensor:
    """Of a matrix with n columns, and perhaps a column of constants after them."""

    def __init__(self, tensor: Any, m: int, n: int) -> None:
        entries = tensor.tocoo(copy=False)
        kept = entries.data.nonzero()[0]
        self._factors, self._parameters = entries.data[kept], entries.col[kept]
        places, self._targets = np.unique(entries.row[kept], return_inverse=True)
        cols, self._rows = np.divmod(places, max(m, 1))
        self._starts, self._shape = cols.searchsorted(np.arange(n + 1)), (m, n)
        self._cols = cols if m == 1 else None

    def _values(self, parameters: np.ndarray | None) -> np.ndarray:
        terms = self._factors
        if parameters is not None:
            with np.errstate(over="ignore"):  # what is not finite is refused later, by its place
                terms = terms * parameters[self._parameters]
        return np.bincount(self._targets, terms).astype(float, copy=False)

    def row(self, parameters: np.ndarray | None) -> np.ndarray:
        """The only one, with its constant."""
        row = np.zeros(self._shape[1] + 1)
        row[self._cols] = self._values(parameters)
        return row

    def matrix(self, parameters: np.ndarray | None, sign: float) -> tuple[Any, np.ndarray]:
        """The matrix times `sign`, and the constants."""
        values, end = self._values(parameters), self._starts[-1]
        constants = np.zeros(self._shape[0])
        constants[self._rows[end:]] = values[end:]
        parts = sign * values[:end], self._rows[:end].copy(), self._starts.copy()
        return sp.csc_array(parts, self._shape), constants


def in_cone_order(program: Any) -> Any:
    """A copy with the rows of each cone together, and with the equalities negated.

    Until then, a constraint of many cones has its rows argument by argument.
    """
    m = sum(arg.size for constraint in program.constraints for arg in constraint.args)
    places, signs, first = np.arange(m), np.ones(m), 0
    for constraint in program.constraints:
        sizes, place = [arg.size for arg in constraint.args], first
        count = sizes[isinstance(constraint, PowConeND)]  # of cones, if it has several arguments
        if isinstance(constraint, Zero):
            signs[first : first + count] = -1.0
        for size in sizes:
            if len(sizes) > 1 and count > 1:
                heads = place + sum(sizes) // count * np.arange(count)
                places[first : first + size] = np.add.outer(heads, np.arange(size // count)).ravel()
                place += size // count
            first += size
    ordered = copy.copy(program)
    ordered.formatted = True
    if m:
        entries = program.A.tocoo(copy=False)
        rows = entries.row % m
        moved = entries.row + (places[rows] - rows), entries.col
        ordered.A = sp.coo_array((signs[rows] * entries.data, moved), entries.shape)
        ordered.reduced_A = ReducedMat(ordered.A, program.x.size)
    return ordered


def numbers_of(program: Any) -> tuple[np.ndarray, float, Any, np.ndarray, Any]:
    """c, the offset, A and b of Ax + s = b, and P or None. `program` has its rows in order."""
    if "_dikin_tensors" not in vars(program):  # CVXPY keeps a program for the next solve
        n = program.x.size
        program._dikin_tensors = (
            _Tensor(program.q, 1, n),
            _Tensor(program.A, program.A.shape[0] // (n + 1), n),
            None if program.P is None else _Tensor(program.P, n, n),
        )
    objective, constraints, quadratic = program._dikin_tensors
    parameters = get_parameter_vector(
        program.total_param_size,
        program.param_id_to_col,
        program.param_id_to_size,
        lambda id: np.array(program.id_to_param[id].value),
    )
    costs, P = objective.row(parameters), quadratic and quadratic.matrix(parameters, 1.0)[0]
    return costs[:-1], costs[-1], *constraints.matrix(parameters, -1.0), P
