"""Where the homogeneous method starts. Any interior point is valid; a good one saves iterations."""

import numpy as np

from ...cones.batch import Batch
from ...kkt.condensed import Condensed
from ...kkt.sparse import SparseSystem
from ...linalg.vectors import add_multiple
from ...presolve.pipeline import Presolved
from ...runtime.compiled import raw, vector_kernel
from ...standard.form import StandardForm
from ...standard.point import Point, inner_product, split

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


def least_squares_start(form: StandardForm, batches: list[Batch], system: SparseSystem) -> Point:
    """Mehrotra's start: the least s and z that meet the equations, shifted into the cones."""
    n, m = len(form.c), len(form.b)
    point, nothing = unit_start(form, batches), np.zeros(m)
    linear = slice(form.zero, form.zero + form.nonneg)
    # A very loose inequality must not pull x toward its far side.
    looseness = np.maximum(form.b[linear] / _LOOSE, 1.0)
    point.s[linear], point.z[linear] = looseness, 1 / looseness
    system.scale(point)
    system.factor_and_find_dependent_rows()

    if len(form.P.rows):
        fit = system.solve(-form.c, form.b, nothing, -1)
    else:
        fit = system.solve(np.zeros(n), form.b, nothing, -1)
        fit.z[:] = system.solve(-form.c, nothing, nothing, -1).z
    degree = sum(batch.degree for batch in batches)
    steps = (_LEAST_SHIFT**-1,) * 2
    for batch in batches:
        steps = batch.longest_steps(point, fit, *steps)
    if _shift_inside(n, point.data, *steps, float(degree), fit.data):
        return fit
    return unit_start(form, batches)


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
