"""The v for which all roots t of p(v − t·direction) are ≥ 0. No barrier of the dual is known."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ....errors import InputError, LimitError
from ....fields import number, numbers, record, sequence, whole
from ....problem import Cone
from ...entry import Entry, Fields
from ...lift import Lift, push
from .barrier import Hyperbolic
from .derivative import Term, differentiated
from .hyperbolicity import check_hyperbolic, essential_variables

_MOST_VARIABLES = 200
_HIGHEST_DEGREE = 40
_MOST_WORK = 1_000_000  # terms × degree²


def _build(kind: str, fields: Fields, place: str) -> Cone:
    direction = numbers(fields["direction"], f"{place}.direction")
    given = sequence(fields["terms"], f"{place}.terms")
    terms = tuple(
        _term(item, f"{place}.terms[{k}]", len(direction)) for k, item in enumerate(given)
    )
    degrees = {k: sum(term.powers) for k, term in enumerate(terms) if term.coefficient}
    degree = next(iter(degrees.values()), 0)
    for k, other in degrees.items():
        if other != degree:
            raise InputError(
                f"{place}.terms[{k}]: has degree {other}, but an earlier term has {degree}; "
                "the polynomial must be homogeneous"
            )
    if not degree:
        raise InputError(f"{place}.terms: the polynomial is constant")
    parameters: list[tuple[str, Any]] = [("terms", terms), ("direction", direction)]
    if fields.get("derivative") is not None:
        order = whole(fields["derivative"], f"{place}.derivative")
        if order >= degree:
            raise InputError(
                f"{place}.derivative: must be below the polynomial's degree, {degree}, "
                f"found {order:,}"
            )
        parameters += [("derivative", order)] if order else []
    return Cone(kind, len(direction), parameters=tuple(parameters))


def _term(given: Any, place: str, dim: int) -> Term:
    record(given, place, Term._fields, Term._fields)
    powers = sequence(given["powers"], f"{place}.powers")
    if len(powers) != dim:
        raise InputError(f"{place}.powers: has {len(powers)} entries, but direction has {dim}")
    return Term(
        number(given["coefficient"], f"{place}.coefficient"),
        tuple(whole(power, f"{place}.powers[{k}]") for k, power in enumerate(powers)),
    )


@lru_cache(maxsize=4)
def _terms(cone: Cone, order: int) -> list[Term]:
    """Of the polynomial's derivative of this order."""
    if order:
        return differentiated(_terms(cone, order - 1), cone.parameter("direction"))
    return [term for term in cone.parameter("terms") if term.coefficient]


def _arrays(cone: Cone, order: int | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coefficients, powers and direction, by default of the derivative that bounds the cone."""
    order = (cone.parameter("derivative") or 0) if order is None else order
    coefficients, powers = zip(*_terms(cone, order), strict=True)
    return np.array(coefficients), np.array(powers), np.array(cone.parameter("direction"))


def _vet(cone: Cone, place: str) -> None:
    _check_size(cone, 0, f"{place}.terms")
    check_hyperbolic(*_arrays(cone, 0), place)
    for order in range(1, 1 + (cone.parameter("derivative") or 0)):
        _check_size(cone, order, f"{place}.derivative, at order {order}")


def _check_size(cone: Cone, order: int, place: str) -> None:
    terms = _terms(cone, order)
    degree = sum(terms[0].powers)
    for what, size, limit in (
        ("the number of variables", cone.dim, _MOST_VARIABLES),
        ("the degree", degree, _HIGHEST_DEGREE),
        ("terms × degree²", len(terms) * degree**2, _MOST_WORK),
    ):
        if size > limit:
            raise LimitError(f"{place}: {what} is {size:,}; the limit is {limit:,}")


def _barrier(cone: Cone) -> Hyperbolic:
    return Hyperbolic(*_arrays(cone))


def without_lines(cone: Cone) -> tuple[Cone, np.ndarray, np.ndarray]:
    """A cone that holds no line, the rows it keeps, and the M with p(v) = its polynomial at Mv."""
    coefficients, powers, direction = _arrays(cone)
    shares = (coefficients / np.abs(coefficients).max()).astype(float)
    kept, M = essential_variables(shares, powers)
    if len(kept) == cone.dim:
        return cone, kept, M
    terms = tuple(
        Term(coefficient, tuple(row[kept].tolist()))
        for coefficient, row in zip(coefficients.tolist(), powers, strict=True)
        if row[kept].sum() == row.sum()
    )
    parameters = ("terms", terms), ("direction", tuple((M @ direction).tolist()))
    return replace(cone, dim=len(kept), parameters=parameters), kept, M


def _lift(cone: Cone) -> Lift | None:
    """Along a line in the cone the barrier is flat, and Newton's method needs it curved."""
    pointed, kept, M = without_lines(cone)
    if pointed is cone:
        return None
    barrier, others = _barrier(cone), np.delete(np.arange(cone.dim), kept)

    def settle(s: np.ndarray, z: np.ndarray, inner: np.ndarray) -> None:
        if cone.dual:
            s[:] = inner[:, : len(kept)] @ M
        push(z if cone.dual else s, barrier.contains, barrier.interior())

    lift, identity = Lift(cone.dim, settle), np.eye(cone.dim)
    F = np.r_[identity[kept], identity[others] - M.T[others] @ identity[kept]] if cone.dual else M
    rows, terms = F.nonzero()
    lift.require_sums([pointed, Cone("zero", len(F) - len(kept))], rows, terms, F[rows, terms])
    return lift


ENTRY = Entry(
    "The hyperbolicity cone of the polynomial in `terms`, around `direction`, or that of its "
    "`derivative` of some order along `direction`.",
    ("terms", "direction"),
    _build,
    barrier=_barrier,
    lift=_lift,
    vet=_vet,
    optional=("derivative",),
)
