"""Errors as a logarithmically homogeneous estimate of the barrier makes them (Schurr, 4.5).

Such an estimate keeps F₂s = −F₁ and sᵀF₁ = −ν. With F″ = GGᵀ, u = Gᵀs and F₂ = G(I + E)Gᵀ, these
say that F₁ = F′ − GEu and uᵀEu = 0. So the gradient's error ‖Eu‖ is at most √ν‖E‖, and a cone of
one row has no error at all.
"""

import math

import numpy as np

from ....kkt.derivatives import Derivatives, times


def homogeneous(
    exact: list[Derivatives],
    points: list[np.ndarray],
    gradient_error: float,
    hessian_error: float,
    rng: np.random.Generator,
) -> list[Derivatives]:
    """‖E‖ is the error given, and so is ‖Eu‖ over all cones together, if that bound allows it."""
    scaled = [times(part.root.mT, v) for part, v in zip(exact, points, strict=True)]
    degree = sum(float(np.square(u).sum()) for u in scaled if u.shape[1] > 1)
    if not (degree and hessian_error):
        return exact
    tilt = min(gradient_error / math.sqrt(degree), hessian_error)
    return [
        _tilted(part, u, tilt, hessian_error, rng) if u.shape[1] > 1 else part
        for part, u in zip(exact, scaled, strict=True)
    ]


def _tilted(
    part: Derivatives, u: np.ndarray, tilt: float, size: float, rng: np.random.Generator
) -> Derivatives:
    """In random axes of which the first is along u, E is diagonal but for E₁₂ = E₂₁ = `tilt`."""
    axes, identity = rng.standard_normal(part.root.shape), np.eye(u.shape[1])
    axes[:, :, 0] = u
    axes = np.linalg.qr(axes).Q
    E = identity * np.copysign(size, rng.standard_normal((len(u), 1, u.shape[1])))
    E[:, 0, 0], E[:, 0, 1], E[:, 1, 0] = 0.0, tilt, tilt
    E[:, 1, 1] *= 1 - (tilt / size) ** 2  # so that this corner's norm is `size` too
    root = part.root @ axes
    gradient = part.gradient - times(root @ E, times(axes.mT, u))
    return part._replace(gradient=gradient, root=root @ np.linalg.cholesky(identity + E))
