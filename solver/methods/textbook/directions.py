"""The directions of Helmberg, Kojima and Monteiro (HKM), and of Alizadeh, Haeberly and Overton.

On a semidefinite block, each linearizes ZS = μI in its own way:

    hkm:  dZ + sym(S⁻¹ dS Z) = μS⁻¹ − Z,        aho:  sym(dZ S + Z dS) = μI − sym(ZS).

In the Nesterov-Todd scaling both read dz + M ds = target, where that direction has M = I. With
V = S^½ Z S^½, in the axes of S and with its eigenvalues σ,

    M(U) = V^−¼ (B∘Θ + (B∘Θ)ᵀ) V^−¼,    B = V^¾ U V^−¼,

where Θᵢⱼ is ½ for HKM and σⱼ/(σᵢ + σⱼ) for AHO. On the central path V = μI, and so M = I.
"""

from functools import partial

import numpy as np

from ...cones.types.psd import Semidefinite
from ...kkt.scaled import DenseSystem, Map, Move
from ...kkt.system import KKTSystem
from ...linalg.svec import packed, unpacked
from ...standard.point import Point
from .cones import Cones


def coupling(direction: str, cones: Cones, s: np.ndarray, products: np.ndarray) -> Map:
    """M, from s and V. It is I on the other cones."""
    maps = [
        _on_blocks(direction, unpacked(slack), unpacked(product))
        if isinstance(barrier, Semidefinite)
        else np.asarray
        for (barrier, slack), (_, product) in zip(
            cones.split(s), cones.split(products), strict=True
        )
    ]
    return partial(cones.map, maps)


def _on_blocks(direction: str, S: np.ndarray, V: np.ndarray) -> Map:
    sigma, axes = np.linalg.eigh(S[:, None])
    values, vectors = np.linalg.eigh(V[:, None])
    left, right = (
        axes.mT @ vectors * values[..., None, :] ** p @ vectors.mT for p in (0.75, -0.25)
    )
    across = sigma[..., None, :]
    shares = 0.5 if direction == "hkm" else across / (across.mT + across)

    def apply(u: np.ndarray) -> np.ndarray:
        B = left @ unpacked(u.swapaxes(1, 2)) @ right.mT
        return 2 * packed(right.mT @ (B * shares) @ right).swapaxes(1, 2)

    return apply


class CoupledSystem(KKTSystem):
    """Solves with M through a system that was factored for M = I.

    The two moves in s differ by some Qu, where Q spans the scaled moves that keep Ax + s as it is.
    """

    def __init__(self, system: DenseSystem, M: Map) -> None:
        self._system, self._M, self._Q = system, M, system.scaled_moves
        self._reduced = self._Q.T @ M(self._Q)

    def solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Move:
        ds = self._system.solve(dual, primal, target).scaled_s
        ds += self._Q @ np.linalg.solve(self._reduced, (ds - self._M(ds)) @ self._Q)
        return self._system.solve(dual, primal, target + ds - self._M(ds))

    def target_of(self, point: Point) -> np.ndarray:
        """This and `gap_change` do not depend on M, since it and Mᵀ leave the scaled s alone."""
        return self._system.target_of(point)

    def gap_change(self, point: Point, move: Point, target: np.ndarray) -> float:
        return self._system.gap_change(point, move, target)
