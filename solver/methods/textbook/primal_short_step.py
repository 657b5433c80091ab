"""The short-step method for any self-concordant barrier, with the best constants of its analysis.

Each iteration multiplies μ by 1 − θ and takes one full Newton step on cᵀx/μ + F(s). With
θ = 1/(1.53 + 7.15√ν), the step's length in the local norm stays below 1/13.42 at every iterate,
and ⌈(1.03 + 7.15√ν) log(1.29 μ₀ν/ε)⌉ iterations bring the duality gap below ε.
"""

import math
from collections.abc import Iterator

from ...termination.snapshot import Snapshot
from .auxiliary_path import traced_back
from .phase_one import primal_path
from .run import Run

_RADIUS = 1 / 13.42


def iterates(run: Run) -> Iterator[Snapshot]:
    path = yield from primal_path(run)
    if run.settings.centring == "auxiliary_path":
        path = yield from traced_back(path, _RADIUS)
    sigma = 1 - 1 / (1.53 + 7.15 * math.sqrt(path.cones.degree))
    while True:
        yield from path.centre(_RADIUS, "centring")
        yield from path.short_steps(sigma, _RADIUS)
