"""The short-step method in the dual space of a linear program.

Only z is iterated on: it stays strictly feasible and takes full Newton steps on
bᵀz/μ − Σ log zᵢ, while μ falls by the factor σ = 1 − 1/(3√n). The proximity, the least
‖sz/μ − e‖ over all s with Ax + s = b, stays below 1/√2. The s that attains it is positive,
and is the primal point in the trace.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ...kkt.scaled import system_for
from ...termination.snapshot import Snapshot
from ..given_start import given_start
from .phase_one import feasible_path
from .run import Run
from .tasks import Task, linear_form

_RADIUS = math.sqrt(0.5)
_FIRST_RADIUS = 0.25


def iterates(run: Run) -> Iterator[Snapshot]:
    start = given_start(run.context, run.presolved, "z")
    path = yield from feasible_path(run, _dual_task(run), start.z, None)
    sigma = 1 - 1 / (3 * math.sqrt(path.cones.degree))
    while True:
        yield from path.centre(_FIRST_RADIUS, "centring")
        yield from path.short_steps(sigma, _RADIUS)


def _dual_task(run: Run) -> Task:
    """Minimize bᵀz subject to −Aᵀz = c and z ≥ 0 on the inequalities. Its multipliers are x, s."""
    form, n = run.form, len(run.form.c)
    signs = sp.eye_array(form.nonneg, len(form.b), k=form.zero)
    b = np.r_[form.c, np.zeros(form.nonneg)]
    dual = linear_form(form.b, -sp.vstack((run.A.T, signs)), b, n, form.nonneg)
    return Task(
        dual,
        system_for(dual, (), run.budget),
        lambda z, slack, primal: (primal[:n], primal[n:], np.r_[z[: form.zero], slack]),
    )
