"""A cone that a Python caller defines by functions. No posted problem can hold one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....cones.barrier import Barrier
from ....errors import InputError
from ....fields import vector

Function = Callable[[np.ndarray], ArrayLike]

_TRUSTED_SPREAD = 1e-12  # smaller eigenvalues of a Hessian, beside its largest, are rounding
_DIFFERENCE_STEP = 0.01  # in the local norm
_MOST_PASSES = 10  # each finds eigenvalues a hundred times smaller


@dataclass(frozen=True, kw_only=True, eq=False)
class CustomCone:
    """A closed convex cone with an interior and without a line, for `solve_custom`.

    Each function takes an array of k points, one a row. `contains` and `dual_contains` say
    whether each is strictly inside the cone and its dual. `gradient` and `hessian`, of shapes
    (k, dim) and (k, dim, dim), belong to a logarithmically homogeneous self-concordant barrier.

    `monte_carlo` needs `dual_contains`; `inexact_short_step` needs `gradient` and `hessian`.
    """

    interior: ArrayLike  # one point strictly inside
    contains: Function
    dual_contains: Function | None = None
    gradient: Function | None = None
    hessian: Function | None = None


class CustomBarrier(Barrier):
    """Calls the user's functions, and checks what they return. `name` is the cone's place."""

    def __init__(self, cone: CustomCone, name: str) -> None:
        self.cone, self.name = cone, name
        self._interior = vector(cone.interior, f"{name}.interior")
        self.dim = len(self._interior)
        if self.dim < 2:
            raise InputError(f"{name}.interior: needs 2 entries or more; for one row use nonneg")
        if (cone.gradient is None) != (cone.hessian is None):
            raise InputError(f"{name}: a barrier needs both gradient and hessian")
        inside, opposite = self.contains(np.array([self._interior, -self._interior]))
        if not inside:
            raise InputError(f"{name}.interior: is refused by the cone's own test, contains")
        if opposite:
            raise InputError(f"{name}.contains: accepts both the interior point and its negative")
        if cone.gradient is not None:
            self.degree = self._measure_degree()

    def interior(self) -> np.ndarray:
        return self._interior

    def contains(self, v: np.ndarray) -> np.ndarray:
        return self._call("contains", v, (len(v),), "b")

    def dual_contains(self, v: np.ndarray) -> np.ndarray:
        return self._call("dual_contains", v, (len(v),), "b")

    def value(self, v: np.ndarray) -> np.ndarray:
        raise TypeError("the methods that take a custom cone never ask for its barrier's value")

    def gradient(self, v: np.ndarray) -> np.ndarray:
        return self._call("gradient", v, v.shape, "fiu")

    def hessian(self, v: np.ndarray) -> np.ndarray:
        return self._call("hessian", v, (*v.shape, self.dim), "fiu")

    def root(self, v: np.ndarray) -> np.ndarray:
        """Near the boundary a Hessian's entries round its small eigenvalues away.

        Differences of the gradient along the axes of an overestimate bring them back.
        """
        hessian = self.hessian(v)
        sizes = np.sqrt(np.einsum("kii->ki", hessian))[:, :, None]
        factor, trusted = _floored_root(hessian / sizes / sizes.mT, _TRUSTED_SPREAD)
        root = sizes * factor
        for _ in range(_MOST_PASSES):
            if trusted:
                return root
            steps = _DIFFERENCE_STEP * np.linalg.inv(root)
            ahead, behind = (
                self.gradient((v[:, None] + step).reshape(-1, self.dim)) for step in (steps, -steps)
            )
            change = (ahead - behind).reshape(root.shape).mT / (2 * _DIFFERENCE_STEP)
            local = np.linalg.solve(root, change)
            factor, trusted = _floored_root((local + local.mT) / 2, _DIFFERENCE_STEP)
            root = root @ factor
        raise FloatingPointError(f"the Hessian of {self.name} is lost in rounding")

    def proves_dual(self, z: np.ndarray, witness: np.ndarray) -> bool:
        """Whether z is in the dual cone, by the user's test if there is one.

        Else by the barrier: the dual cone holds the ball of local radius 1 around −F′(witness).
        """
        if self.cone.dual_contains is not None:
            return bool(self.dual_contains(z[None])[0])
        v = witness[None]
        if not self.contains(v)[0]:
            return False
        try:
            own, centre = np.linalg.solve(self.root(v)[0], np.c_[z, -self.gradient(v)[0]]).T
        except (FloatingPointError, np.linalg.LinAlgError):
            return False
        multiple = own @ centre / (own @ own)
        return bool(multiple > 0 and np.linalg.norm(multiple * own - centre) < 0.95)

    def _measure_degree(self) -> float:
        v = self._interior[None]
        gradient, hessian = self.gradient(v)[0], self.hessian(v)[0]
        degree = -float(gradient @ v[0])
        miss = np.abs(hessian @ v[0] + gradient).max()
        if not miss <= 1e-6 * (np.abs(hessian) @ np.abs(v[0])).max():
            raise InputError(
                f"{self.name}: hessian(s)·s is not −gradient(s) at the interior point, so these "
                "are not the derivatives of a logarithmically homogeneous barrier"
            )
        if not (degree >= 1 and np.linalg.eigvalsh(hessian)[0] > 0):
            raise InputError(
                f"{self.name}: a barrier has a positive definite hessian and −sᵀgradient(s) ≥ 1, "
                "but this one fails at the interior point"
            )
        return degree

    def _call(self, name: str, v: np.ndarray, shape: tuple[int, ...], kinds: str) -> np.ndarray:
        function = getattr(self.cone, name)
        if not callable(function):
            raise InputError(f"{self.name}.{name}: must be a function")
        try:
            found = np.asarray(function(v.copy()))
        except Exception as error:
            error.add_note(f"in {self.name}.{name}, given {len(v)} points, one a row")
            raise
        if found.shape != shape or found.dtype.kind not in kinds:
            raise InputError(
                f"{self.name}.{name}: given {len(v)} points, one a row, it must return "
                f"{'booleans' if kinds == 'b' else 'numbers'} of shape {shape}, "
                f"not {found.dtype} of shape {found.shape}"
            )
        return found


def _floored_root(matrices: np.ndarray, floor: float) -> tuple[np.ndarray, bool]:
    """Roots, with eigenvalues raised to `floor` times the largest; and whether none had to be."""
    values, axes = np.linalg.eigh(matrices)
    least = floor * values[:, -1:]
    return axes * np.sqrt(np.maximum(values, least))[:, None], bool((values > least).all())
