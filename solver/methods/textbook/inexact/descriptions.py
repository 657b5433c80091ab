"""The descriptions of the two methods that work from estimates of a barrier."""

from ....cones.registry import entry_of
from ....errors import InputError, LimitError
from ....problem import CONE_TYPES, Cone, Problem
from ....settings import Settings
from ...description import Method

# In one cone. Sampling wastes ever more points in higher dimensions, and each of some thousands
# of short steps factors a dense Hessian.
MOST_ROWS = {"monte_carlo": 10, "inexact_short_step": 120}
LEAST_SAMPLES = 100


def _largest_part(cone: Cone) -> int:
    """The dimension of the largest of the cones that a method meets in this one's place."""
    if cone.type in ("zero", "nonneg"):
        return 1
    make = entry_of(cone.type).lift
    lift = make(cone) if make else None
    return max(map(_largest_part, lift.cones)) if lift else cone.dim


def _check_sizes(problem: Problem, settings: Settings) -> None:
    limit = MOST_ROWS[settings.method]
    for k, cone in enumerate(problem.cones):
        if cone.count and cone.dim > limit and (dim := _largest_part(cone)) > limit:
            raise LimitError(
                f"settings.method: {settings.method} takes cones of dimension up to {limit}, "
                f"but cones[{k}] ({cone.type}) has {'' if dim == cone.dim else 'a part of '}"
                f"dimension {dim}"
            )


def _check_inexact(problem: Problem, settings: Settings) -> None:
    if not (settings.hessian_error or 0.0) < 1:
        raise InputError(
            "settings.hessian_error: must be below 1, or the Hessian is not positive definite"
        )
    _check_sizes(problem, settings)


def _check_monte_carlo(problem: Problem, settings: Settings) -> None:
    if settings.samples is not None and settings.samples < LEAST_SAMPLES:
        raise InputError(f"settings.samples: must be at least {LEAST_SAMPLES}")
    _check_sizes(problem, settings)


SAMPLED_METHODS = {
    "inexact_short_step": Method(
        "Primal-dual short steps that need no dual barrier and bear errors in the barrier's "
        "gradient and Hessian.",
        CONE_TYPES,
        100_000,
        settings=("start", "gradient_error", "hessian_error", "error_model", "seed"),
        defaults={"gradient_error": 0.0, "hessian_error": 0.0, "seed": 0},
        quadratic=True,
        check=_check_inexact,
    ),
    "monte_carlo": Method(
        "Path-following with the universal barrier, estimated by sampling from membership tests. "
        f"For cones of dimension up to {MOST_ROWS['monte_carlo']}.",
        CONE_TYPES,
        3_000,
        settings=("start", "samples", "sampling", "seed"),
        defaults={"seed": 0},
        quadratic=True,
        check=_check_monte_carlo,
    ),
}
