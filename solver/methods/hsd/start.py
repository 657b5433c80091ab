"""Where the homogeneous method starts. Any interior point is valid; a good one saves iterations."""

import numpy as np

from ...cones.batch import Batch
from ...kkt.condensed import Condensed
from ...kkt.sparse import SparseSystem
from ...linalg.vectors import add_multiple
from ...presolve.pipeline import Presolved
from ...runtime.compiled import inner, lean_kernel, raw, vector_kernel
from ...standard.form import StandardForm
from ...standard.point import Point, inner_product, split
from .step import Data, Operations

# Of s and z in a unit start. Semidefinite programs often lack a dual interior, and then lose digits
# as μ falls. A large S makes μ large beside the dual residual, which so gets there first.
SEMIDEFINITE_SIZES, SIZES_WITHOUT_INTERIOR = (1e3, 3.0), (3e4, 1.0)
CAREFUL_SEMIDEFINITE_SIZES = 1e3, 30.0  # a smaller lead of s than the first attempt's
_LOOSE = 1e3
_LEAST_SHIFT = 1e-2
_OVERSHOOT = 1.5
_LONGEST_HEAD_START = 1e8


def unit_start(
    form: StandardForm, batches: list[Batch], primal: float = 1.0, dual: float = 1.0
) -> Point:
    """The point on the central path at which x = 0."""
    point = Point(len(form.c), len(form.b))
    for batch in batches:
        batch.add_unit(point.s, primal)
        batch.add_unit(point.z, dual)
    point.data[-2:] = 1.0, primal * dual
    return point


def lacks_dual_interior(system: SparseSystem) -> bool:
    """Whether a costless column whose matrix is semidefinite proves that."""
    form, condensed = system.form, system.condensed
    lengths = np.diff(form.A.starts)
    costless = (form.c == 0) & (np.diff(form.P.starts) == 0) & (lengths > 0)
    if not (costless.any() and isinstance(condensed, Condensed)):
        return False
    definite = (condensed.schur.one_signed_entries(len(lengths)) == lengths).any(axis=0)
    return bool((costless & definite).any())


def head_start(presolved: Presolved) -> tuple[float, float]:
    """Sizes of s and z for a unit start, when the posted units magnify a residual.

    Residuals fall in step with μ, and rounding bounds μ. A large s raises μ but not the dual
    residual, which is then ahead by that factor all the way; a large z does so for the primal.
    """
    form, (row, column, objective) = presolved.form, presolved.units

    def magnification(unit: np.ndarray, data: np.ndarray) -> float:
        factor = unit.max(initial=0.0) / (1 + np.abs(unit * data).max(initial=0.0))
        return float(np.clip(factor, 1.0, _LONGEST_HEAD_START))

    return magnification(1 / (column * objective), form.c), magnification(1 / row, form.b)


@inner
def least_squares_start(
    operations: Operations, form: StandardForm, degree: float, unit: Data, fit: Data, spare: Data
) -> bool:
    """Mehrotra's start: the least s and z that meet the equations, shifted into the cones.

    It spoils the `unit` start. False if `fit` is no interior point; else it has been scaled.
    """
    n, m = len(form.c), len(form.b)
    _loosen(form.b, form.zero, form.zero + form.nonneg, n, unit)
    operations.scale(unit)
    operations.factor_at_start()
    if len(form.P.rows):
        operations.least_squares(1.0, 1.0, fit)
    else:
        operations.least_squares(0.0, 1.0, fit)
        operations.least_squares(1.0, 0.0, spare)
        _copy_from(n + m, spare, fit)
    separate = bool(1)  # a bare constant would compile the callee anew
    primal, dual = operations.longest_steps(unit, fit, 1 / _LEAST_SHIFT, separate)
    return _shift_inside(n, unit, primal, dual, degree, fit) and operations.scale(fit) > 0


@lean_kernel
def _loosen(b: np.ndarray, first: int, stop: int, n: int, unit: Data) -> None:
    """A very loose inequality must not pull x toward its far side."""
    _, s, z = split(unit, n)
    for i in range(first, stop):
        s[i] = max(b[i] / _LOOSE, 1.0)
        z[i] = 1 / s[i]


@lean_kernel
def _copy_from(first: int, source: Data, out: Data) -> None:
    for i in range(first, len(out)):
        out[i] = source[i]


@vector_kernel
def _shift_inside(
    n: int, unit: np.ndarray, primal: float, dual: float, degree: float, fit: np.ndarray
) -> bool:
    """Add to `fit` the multiples of `unit` that take it past the boundary and then balance it.

    From `unit` along `fit`, the boundary lies at these steps. False if the result is not finite.
    """
    (_, unit_s, unit_z), (_, s, z) = split(unit, n), split(fit, n)
    m, fit[-2], fit[-1] = len(s), 1.0, 1.0
    if degree:
        add_multiple(m, _OVERSHOOT / primal, raw(unit_s), raw(s))
        add_multiple(m, _OVERSHOOT / dual, raw(unit_z), raw(z))
        half = 0.5 * inner_product(s, z)
        s_shift, z_shift = half / inner_product(unit_s, z), half / inner_product(unit_z, s)
        add_multiple(m, s_shift, raw(unit_s), raw(s))
        add_multiple(m, z_shift, raw(unit_z), raw(z))
        fit[-1] = inner_product(s, z) / degree
    total = 0.0
    for i in range(len(fit)):
        total += fit[i]
    return abs(total) < np.inf
