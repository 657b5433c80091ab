"""From any interior point to the central path, by short steps (Nemirovski and Todd, 2.2).

The start y lies on the path of the cost g = −∇F(y), at t = 1. As t falls, that path and the wanted
one both tend to the analytic centre. Multiplying t by 1 − 0.1/√ν and taking one full Newton step
keeps the decrement within 0.1.
"""

import math
from collections.abc import Generator

import numpy as np

from ...termination.snapshot import Snapshot
from ..given_start import matrix_of
from .path import Path
from .run import Extra

_RADIUS = 0.1


def traced_back(path: Path, radius: float) -> Generator[Snapshot, None, Path]:
    """A path centred within `radius`. If the set has no analytic centre, one at the start."""
    run, task, sigma = path.run, path.task, 1 - _RADIUS / math.sqrt(path.cones.degree)
    cost = np.r_[np.zeros(task.form.zero), path.cones.gradient(path.s)] @ matrix_of(task.form)
    back = Path(run, task._replace(form=task.form._replace(c=cost)), path.x, path.s)
    back.unit = 1.0
    while back.decrement <= _RADIUS and not back.has_run_off:
        extra: Extra = {"phase": "auxiliary", "t": 1 / back.mu, "sigma": sigma}
        extra |= {"proximity": back.decrement, "proximity_bound": _RADIUS}
        yield back.snapshot_with(back.z, back.mu, extra)
        # The Newton step of F alone takes up half of the radius, and the cost may have the rest.
        if np.linalg.norm(back.newton().scaled_s - back.descent().scaled_s) < 0.49 * radius:
            path = Path(run, task, back.x, back.s)
            path.choose_mu()
            path.mu *= max(float(np.linalg.norm(path.descent().scaled_s)) / (0.5 * radius), 1.0)
            return path
        back.mu /= sigma
        if not (back.decrement < 1 and back.cones.contains(back.s + back.newton().slack)):
            break
        back.take(back.newton(), 1.0)
    run.context.warn(
        "The auxiliary path led to no analytic centre, which only a bounded feasible set has. "
        "Damped Newton steps found the central path instead."
    )
    path = Path(run, task, path.x, path.s)  # their system has since been factored elsewhere
    path.choose_mu()
    return path
