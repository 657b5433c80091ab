"""Where presolve has left nothing to solve, the embedding starts at its solution."""

import math
from collections.abc import Iterator

from ...presolve.pipeline import Presolved
from ...standard.point import Point, inner_product
from ...termination.residuals import Info, Residuals
from ...termination.snapshot import Snapshot

_TAU = 1e-12  # beside κ = 1; a trace needs z/τ to be finite


def conflict_iterates(presolved: Presolved) -> Iterator[Snapshot]:
    """That one iterate, if presolve has found a Farkas ray."""
    if presolved.farkas is None or presolved.dualized:
        return
    form, ray = presolved.form, presolved.farkas / presolved.units.row
    if not (size := -inner_product(form.b, ray)) > 0:
        return
    point = Point(len(form.c), len(form.b))
    point.z[:], point.data[-2:] = ray / size, (_TAU, 1.0)
    yield _snapshot(
        presolved, point, Residuals(presolved).update(point)._replace(distance=math.inf)
    )


def empty_iterates(presolved: Presolved) -> Iterator[Snapshot]:
    """That one iterate, if no row and no column is left."""
    point = Point(0, 0)
    point.data[0] = 1.0
    yield _snapshot(presolved, point, Residuals(presolved).update(point))


def _snapshot(presolved: Presolved, point: Point, info: Info) -> Snapshot:
    extra: dict[str, float | str] = {
        "sigma": 1.0, "primal_step": 0.0, "dual_step": 0.0, "tau": point.tau, "kappa": point.kappa,
    }  # fmt: skip
    return Snapshot(presolved, point, info, 0.0, 0.0, extra)
