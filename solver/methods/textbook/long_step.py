"""The primal-dual long-step method on symmetric cones, in the self-dual embedding.

The target μ is divided by a fixed factor. Damped Nesterov-Todd steps then aim at it, each as long
as lowers the primal-dual barrier, until the proximity ½‖v − v⁻¹‖ with v = √(sz/μ) is below 1/√2.
On semidefinite blocks the steps may take one of the other `directions`.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...termination.snapshot import Snapshot
from .. import setting_of
from ..context import Stall
from .run import Extra, Run
from .self_dual import SelfDualPath

_RADIUS = math.sqrt(0.5)
_MAX_CENTRING_STEPS = 200


def iterates(run: Run) -> Iterator[Snapshot]:
    sigma = 1 / setting_of(run.settings, "growth_factor")
    point = SelfDualPath(run)
    target, steps = point.mu, 0
    has_blocks = any(group.type == "psd" for group in run.groups)
    taken = direction = run.settings.direction if has_blocks else "nt"
    while steps < _MAX_CENTRING_STEPS:
        v = np.sqrt(point.products / target)
        proximity = 0.5 * float(np.linalg.norm(v - 1 / v))
        centred = proximity < _RADIUS
        extra: Extra = {"target_mu": target, "sigma": sigma, "centred": int(centred)}
        extra |= {"direction": taken} if has_blocks else {}
        yield point.snapshot(
            point.mu, {**extra, "proximity": proximity, "proximity_bound": _RADIUS}
        )
        if centred:
            target, steps = sigma * target, 0
        taken = point.damped_step(target, direction)
        steps += 1
    raise Stall(f"{_MAX_CENTRING_STEPS} Newton steps did not reach a centre")
