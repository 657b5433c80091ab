"""The primal-dual short-step method that bears errors in the barrier's gradient and Hessian.

Every step is a full Newton step towards σμ, with σ = 1 − c/√ν. There is no line search, and the
dual cone is never consulted: z is interior because it stays within θ of the central path,

    ‖z + μF′(s)‖* ≤ θμ.

That is proven for errors of up to 0.01 in the gradient and 0.071 in the Hessian, both in the
local norm, and of up to 0.015 and 0.12 if they are `structured`. The settings add seeded errors
of any size, to watch the theory hold and fail.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....kkt.derivatives import Derivatives, proximity, times
from ....termination.snapshot import Snapshot
from ...context import Context, Stall
from .path import Path
from .side import Side
from .structured import homogeneous


class Constants(NamedTuple):
    theta: float
    cut: float  # c
    gradient_error: float  # the most that the proof allows
    hessian_error: float


EXACT = Constants(0.25, 1 / 32, 0.0, 0.0)  # Schurr's (4.4.2)
INEXACT = Constants(0.1, 1 / 47, 0.01, 0.071)  # its (4.3.27)
STRUCTURED = Constants(0.1, 1 / 47, 0.015, 0.12)  # its (4.5.6)


def iterates(context: Context) -> Iterator[Snapshot]:
    settings = context.settings
    errors = settings.gradient_error or 0.0, settings.hessian_error or 0.0
    inexact = STRUCTURED if settings.error_model == "structured" else INEXACT
    constants = inexact if any(errors) else EXACT
    if errors[0] > inexact.gradient_error or errors[1] > inexact.hessian_error:
        context.warn(
            f"Convergence is proven only for a gradient_error of up to {inexact.gradient_error} "
            f"and a hessian_error of up to {inexact.hessian_error}.",
        )
    return _follow(Path(context), constants, errors, np.random.default_rng(settings.seed or 0))


def _follow(
    path: Path, constants: Constants, errors: tuple[float, float], rng: np.random.Generator
) -> Iterator[Snapshot]:
    sides = [Side(rows, b.interior(), b.contains, b.of_dual) for rows, b in path.cones]
    path.place(sides)
    point, exact = path.point, _derivatives(path, sides)
    degree = sum(b.degree * (rows.stop - rows.start) // b.dim for rows, b in path.cones)
    path.centre(exact, degree, constants.theta)
    sigma, step = 1 - constants.cut / math.sqrt(path.degree), 0.0
    while True:
        extra: dict[str, float | str] = {
            "proximity": proximity(exact, point, path.mu),
            "proximity_bound": constants.theta,
            "sigma": sigma,
        }
        yield path.snapshot(step, 1 - sigma, extra)
        if constants is STRUCTURED:
            model = homogeneous(exact, [side.of(point) for side in sides], *errors, rng)
        else:
            model = perturbed(exact, *errors, rng) if any(errors) else exact
        point.data += path.directions(model, sigma)[0].data
        inside = (side.contains(side.of(point)).all() for side in sides)
        if not (point.tau > 0 and path.mu > 0 and all(inside)):
            raise Stall("the short steps left the cone")
        exact, step = _derivatives(path, sides), 1.0


def _derivatives(path: Path, sides: list[Side]) -> list[Derivatives]:
    model = []
    for (rows, barrier), side in zip(path.cones, sides, strict=True):
        v = side.of(path.point)
        model.append(Derivatives(rows, barrier.gradient(v), barrier.root(v), barrier.of_dual))
    return model


def perturbed(
    exact: list[Derivatives], gradient_error: float, hessian_error: float, rng: np.random.Generator
) -> list[Derivatives]:
    """F₁ = F′ + Ge and F₂ = G(I + E)Gᵀ, with ‖e‖ and ‖E‖ exactly the errors given.

    e is random over all cones together. E has random axes in each cone, and eigenvalues of
    either sign that are all of the full size.
    """
    noises = [rng.standard_normal(part.gradient.shape) for part in exact]
    length = math.sqrt(sum(float(np.square(noise).sum()) for noise in noises))
    model = []
    for part, noise in zip(exact, noises, strict=True):
        gradient = part.gradient + times(part.root, noise) * (gradient_error / length)
        count, dim = noise.shape
        root = part.root
        if dim > 1:
            root = root @ np.linalg.qr(rng.standard_normal(root.shape)).Q
        stretch = np.sqrt(1 + np.copysign(hessian_error, rng.standard_normal((count, 1, dim))))
        model.append(part._replace(gradient=gradient, root=root * stretch))
    return model
