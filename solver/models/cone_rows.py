"""The standard rows of a program's quadratic and cone constraints, after its linear ones.

They make it a model of the kind `linear_conic`, whose read-back data adds to that of `linear`:

    products.owners, .rows, .cols, .values   each quadratic term, with its constraint
    quadratic.constraints, .sides, .limits   those that have a limit, which is upper (1) or lower
    quadratic.forms, .firsts                 the form and the first standard row of each one's cone
    quadratic.heads                          pairs of a position among them and a signed variable
    concave.rows, .cols, .values             negative squares that bound what each one's cone lacks
    cones.*                                  the cone constraints, as `ConeConstraints` gives them

The linear part sees a quadratic constraint as one without limits.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..errors import InputError, LimitError
from ..fields import shown
from ..problem import NO_BOUND, Cone
from ..validation import Limits, make_problem
from ..validation.cones import cone_fields, make_cone
from .cone_sets import ConeSet
from .linear_program import LinearProgram
from .model import Model
from .quadratic_cone import NonconvexError, QuadraticCone, quadratic_cone

_PARTS = ("rows", "cols", "values")
_POINTER = 'For a local optimum, post the model as "kind": "nonlinear" or as an .nl file'
Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]


class ConeConstraints:
    """Constraints Ex + e ∈ set. With auxiliary y, they are T(Ex + e) + Wy + shift ∈ K."""

    def __init__(self) -> None:
        self.names: dict[str, None] = {}
        self._cones: list[Cone] = []
        self._ends = [(0, 0, 0)]  # of each one's entries, rows and auxiliary variables
        self._matrices: dict[str, list[Triplets]] = {"E": [], "T": [], "W": []}
        self._vectors: dict[str, list[np.ndarray]] = {"e": [], "shift": []}

    def add(self, name: str, given: ConeSet, E: Triplets, e: np.ndarray) -> None:
        entry, row, auxiliary = self._ends[-1]
        rows, cols, values, own = given.rows + row, given.cols, given.values, given.cols < len(e)
        self._matrices["E"].append((E[0] + entry, E[1], E[2]))
        self._matrices["T"].append((rows[own], cols[own] + entry, values[own]))
        self._matrices["W"].append((rows[~own], cols[~own] - len(e) + auxiliary, values[~own]))
        self._vectors["e"].append(e)
        self._vectors["shift"].append(given.shift)
        self._ends.append((entry + len(e), row + len(given.shift), auxiliary + given.auxiliaries))
        self._cones += (cone for cone in given.cones if cone.dim * cone.count)
        self.names[name] = None

    def add_variables(self, name: str, given: ConeSet, cols: np.ndarray) -> None:
        size = len(cols)
        self.add(name, given, (np.arange(size), cols, np.ones(size)), np.zeros(size))

    def data(self) -> dict[str, Any]:
        if not self.names:
            return {}
        data: dict[str, Any] = {"names": list(self.names), "ends": np.array(self._ends)}
        data["cones"] = list(map(cone_fields, self._cones))
        data |= {name: np.concatenate(parts) for name, parts in self._vectors.items()}
        for name, parts in self._matrices.items():
            joined = map(np.concatenate, zip(*parts, strict=True))
            data |= {f"{name}.{part}": each for part, each in zip(_PARTS, joined, strict=True)}
        return {f"cones.{name}": value for name, value in data.items()}


def cone_matrices(data: dict[str, Any], n: int) -> tuple[sp.csr_array, ...]:
    """E, T and W."""
    entries, height, auxiliaries = data["cones.ends"][-1].tolist()
    shapes = {"E": (entries, n), "T": (height, entries), "W": (height, auxiliaries)}
    return tuple(
        _matrix([tuple(data[f"cones.{name}.{part}"] for part in _PARTS)], shape)
        for name, shape in shapes.items()
    )


def _matrix(parts: list[Any], shape: tuple[int, int]) -> sp.csr_array:
    if not parts:
        return sp.csr_array(shape)
    rows, cols, values = map(np.concatenate, zip(*parts, strict=True))
    return sp.csr_array((values, (rows, cols)), shape=shape)


class ConeRows(NamedTuple):
    quadratics: list[QuadraticCone]
    data: dict[str, Any]

    def after(self, model: Model, limits: Limits) -> Model:
        """The model of the whole program, from that of its linear part."""
        if not len(self.data["products.values"]) and "cones.names" not in self.data:
            return model
        problem, data, n = model.problem, model.readback | self.data, len(model.problem.c)
        dims = [len(each.h) for each in self.quadratics]
        firsts = np.cumsum([0, *dims])
        data["quadratic.firsts"] = len(problem.b) + firsts
        pairs = zip(self.quadratics, firsts, strict=False)
        G = _matrix([(q.rows + first, q.cols, q.values) for q, first in pairs], (firsts[-1], n))
        A, b = sp.vstack([problem.A, -G]), [problem.b, *(each.h for each in self.quadratics)]
        cones = [*problem.cones, *(each.cone for each in self.quadratics)]
        owners = [data["constraints"][k] for k in data["quadratic.constraints"].tolist()]
        variables = list(problem.variable_names or ())
        if "cones.names" in data:
            (E, T, W), counts = cone_matrices(data, n), np.diff(data["cones.ends"], axis=0)
            A = sp.block_array([[A, None], [-T @ E, -W]])
            b.append(T @ data["cones.e"] + data["cones.shift"])
            cones += (make_cone(fields, "cones") for fields in data["cones.cones"])
            owners, dims = owners + data["cones.names"], dims + counts[:, 1].tolist()
            for name, count in zip(data["cones.names"], counts[:, 2].tolist(), strict=True):
                variables += (f"{name} (auxiliary {k + 1})" for k in range(count))
        P, width = problem.P.copy(), len(variables)
        P.resize((width, width))
        whole = make_problem(
            np.r_[problem.c, np.zeros(width - n)], A, np.concatenate(b), cones,
            variable_names=variables, limits=limits,
            row_names=[*(problem.row_names or ()), *np.array(owners, object).repeat(dims)],
        )  # fmt: skip
        whole = replace(whole, P=P, offset=problem.offset, sense=problem.sense, name=problem.name)
        return replace(model, problem=whole, kind="linear_conic", readback=data)


def take_cone_rows(program: LinearProgram) -> ConeRows:
    """Lifts the limits of the program's quadratic constraints, which the cones then hold."""
    owners, i, j, q = _summed_products(program)
    names, variables = list(program.constraints), list(program.variables)
    signs = np.where(np.array(program.lower) >= 0, 1, np.where(np.array(program.upper) <= 0, -1, 0))
    A = _matrix([program.A.arrays()], (len(names), len(variables)))
    quadratics: list[QuadraticCone] = []
    limited, heads, concave = [], [], []
    for k, span in _spans(owners):
        lower, upper = program.row_lower[k], program.row_upper[k]
        if not (lower < NO_BOUND and upper > -NO_BOUND) or min(-lower, upper) >= NO_BOUND:
            continue  # a limit out of reach is refused with the linear ones
        fault = f"constraint {shown(names[k])}"
        if max(-lower, upper) < NO_BOUND:
            what = "a quadratic equality" if lower == upper else "quadratic with two limits"
            raise InputError(f"{fault} is not convex: it is {what}. {_POINTER}")
        side, limit = (1, upper) if upper < NO_BOUND else (-1, lower)
        row, count = slice(A.indptr[k], A.indptr[k + 1]), span.stop - span.start
        cols, at = np.unique(
            np.concatenate((i[span], j[span], A.indices[row])), return_inverse=True
        )
        a = np.bincount(at[2 * count :], side * A.data[row], len(cols)).astype(float)
        try:
            terms = at[:count], at[count : 2 * count], side * q[span]
            cone = quadratic_cone(*terms, a, side * limit, signs[cols])
        except NonconvexError as error:
            unsigned = None if error.unsigned is None else variables[cols[error.unsigned]]
            raise InputError(f"{fault} is not convex: {_why(side, unsigned)}. {_POINTER}") from None
        except LimitError as error:
            raise LimitError(f"{fault}: {error}") from None
        if cone.is_rounded:
            program.warnings.append(
                f"{fault} is convex only up to the rounding of its digits; the eigenvalues of the "
                "wrong sign are taken as 0"
            )
        if cone.miss:
            program.warnings.append(
                f"{fault} cannot be met, but misses only by {cone.miss:.2g}, which the rounding "
                "of its numbers explains; it is taken to hold where it is nearest to its limit"
            )
        if cone.concavity.any():
            concave.append((np.full(len(cols), len(quadratics)), cols, cone.concavity))
        heads += [(len(quadratics), column) for column in cols[cone.heads].tolist()]
        quadratics.append(cone._replace(cols=cols[cone.cols]))
        limited.append((k, side, limit))
        program.row_lower[k], program.row_upper[k] = -np.inf, np.inf
    constraints, sides, stated = np.array(limited).reshape(-1, 3).T
    data = {
        **{"products.owners": owners, "products.rows": i, "products.cols": j, "products.values": q},
        "quadratic.constraints": constraints.astype(np.int64),
        "quadratic.sides": sides.astype(np.int8),
        "quadratic.limits": stated,
        "quadratic.forms": np.array([each.form for each in quadratics], np.int8),
        "quadratic.heads": np.array(heads, np.int64).reshape(-1, 2),
    }
    if concave:
        joined = map(np.concatenate, zip(*concave, strict=True))
        data |= {f"concave.{part}": each for part, each in zip(_PARTS, joined, strict=True)}
    return ConeRows(quadratics, data | program.cones)


def _why(side: int, unsigned: str | None) -> str:
    if unsigned is not None:
        return f"it would be a cone if {shown(unsigned)} had a lower bound of 0 or more"
    limit, sign = ("an upper", "positive") if side > 0 else ("a lower", "negative")
    return f"with {limit} limit, its quadratic part must be {sign} semidefinite or state a cone"


def _summed_products(program: LinearProgram) -> tuple[np.ndarray, ...]:
    """The constraint, the two variables and the coefficient of each, in that order."""
    first, second, values = program.products.arrays()
    owners = np.array(program.product_owners, np.int64)
    keys = np.array([np.maximum(first, second), np.minimum(first, second), owners])
    order = np.lexsort(keys)
    keys = keys[:, order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    sums = np.add.reduceat(values[order], starts) if len(starts) else values
    if not np.isfinite(sums).all():
        raise InputError("a constraint's quadratic terms add up to more than a number can hold")
    j, i, owners = keys[:, starts[sums != 0]]
    return owners, i, j, sums[sums != 0]


def _spans(owners: np.ndarray) -> Iterator[tuple[int, slice]]:
    distinct, starts = np.unique(owners, return_index=True)
    stops = [*starts[1:].tolist(), len(owners)][: len(starts)]
    return zip(distinct.tolist(), map(slice, starts.tolist(), stops), strict=True)
