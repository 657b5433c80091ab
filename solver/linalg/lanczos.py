"""How far a positive definite LLᵀ can move along D: the least eigenvalue of L⁻¹DL⁻ᵀ."""

import math
from typing import NamedTuple, Protocol

from ..runtime.compiled import Pointer, inner, shifted
from ..runtime.methods import compiled_methods
from .blas import LOWER, PLAIN, TRANSPOSED, symv, trsv
from .vectors import add_multiple, dot, set_multiple

MAX_STEPS = 48
_MIN_STEPS = 10


def space_for(n: int) -> int:
    return (MAX_STEPS + 2) * n + 2 * MAX_STEPS


class Pencil(Protocol):
    def apply(self, v: Pointer, out: Pointer, work: Pointer) -> None:
        """out = L⁻¹DL⁻ᵀv."""


@compiled_methods
class DensePencil(NamedTuple):
    n: int
    factor: Pointer
    move: Pointer

    def apply(self, v: Pointer, out: Pointer, work: Pointer) -> None:
        n = self.n
        set_multiple(n, 1.0, v, work)
        trsv((LOWER, TRANSPOSED, PLAIN, n, self.factor, n, work, 1))
        symv((LOWER, n, 1.0, self.move, n, work, 1, 0.0, out, 1))
        trsv((LOWER, PLAIN, PLAIN, n, self.factor, n, out, 1))


@inner
def longest_step(n: int, pencil: Pencil, step: float, space: Pointer) -> float:
    """At most this step."""
    least = _least_eigenvalue(n, pencil, -1 / step, space)
    return -1 / least if least * step < -1 else step


@inner
def _least_eigenvalue(n: int, pencil: Pencil, ceiling: float, space: Pointer) -> float:
    """An estimate from below. Above `ceiling`, which is negative, any estimate will do."""
    diagonal, off = space, shifted(space, MAX_STEPS)
    work, basis = shifted(space, 2 * MAX_STEPS), shifted(space, 2 * MAX_STEPS + n)
    seed = 1
    for i in range(n):
        seed = seed * 48271 % 2147483647
        basis[i] = seed / 2147483647 - 0.5
    set_multiple(n, 1 / math.sqrt(dot(n, basis, basis)), basis, basis)
    last, bound, previous = min(n, MAX_STEPS) - 1, 0.0, math.inf
    for k in range(last + 1):
        current, new = shifted(basis, k * n), shifted(basis, (k + 1) * n)
        pencil.apply(current, new, work)
        diagonal[k] = dot(n, current, new)
        for j in range(k, -1, -1):
            earlier = shifted(basis, j * n)
            add_multiple(n, -dot(n, earlier, new), earlier, new)
        off[k] = math.sqrt(dot(n, new, new))
        exhausted = k == last or not off[k] > 1e-9 * max(abs(diagonal[k]), -ceiling)
        if exhausted or (k >= _MIN_STEPS - 3 and k % 2):
            value = _least_tridiagonal(k + 1, diagonal, off, -ceiling)
            residual = off[k] * _last_component(k + 1, diagonal, off, value)
            # The value converges twice as fast as the residual, so its last change says more.
            bound = value - min(residual, 4 * (previous - value))
            settled = value - bound < 5e-3 * abs(value) or value - residual > ceiling
            if exhausted or (settled and k >= _MIN_STEPS - 1):
                break
            previous = value
        set_multiple(n, 1 / off[k], new, new)
    return bound


@inner
def _least_tridiagonal(size: int, diagonal: Pointer, off: Pointer, scale: float) -> float:
    """Bisect on whether the shifted matrix is positive definite. The result is just below."""
    low = high = diagonal[0]
    for i in range(size):
        low = min(low, diagonal[i] - off[i] - (off[i - 1] if i else 0.0))
        high = min(high, diagonal[i])
    low -= 1e-5 * scale
    while high - low > 2e-5 * max(scale, abs(high)):
        middle, i = 0.5 * (low + high), 1
        pivot = diagonal[0] - middle
        while i < size and pivot > 0:
            pivot = diagonal[i] - middle - off[i - 1] ** 2 / pivot
            i += 1
        if pivot > 0:
            low = middle
        else:
            high = middle
    return low


@inner
def _last_component(size: int, diagonal: Pointer, off: Pointer, value: float) -> float:
    """The size of the last entry of the unit eigenvector, by recurrence from that end."""
    below, current, total = 0.0, 1.0, 1.0
    for i in range(size - 1, 0, -1):
        below, current = current, ((value - diagonal[i]) * current - off[i] * below) / off[i - 1]
        total += current * current
    return 1 / math.sqrt(total)
