"""Gondzio's centrality corrector for a semidefinite block.

With S = LLᵀ, the products at a trial point (S̃, Z̃) are the eigenvalues of sym(L⁻¹S̃Z̃L). Those that
stray from μ are pulled back along their eigenvectors.
"""

from ....linalg.blas import (
    LEFT,
    LOWER,
    PLAIN,
    RIGHT,
    TRANSPOSED,
    VECTORS,
    gemm,
    syevd,
    syr2k,
    trmm,
    trsm,
)
from ....linalg.packed import add_packed
from ....linalg.vectors import set_multiple
from ....runtime.compiled import Pointer, inner, shifted

_LEAST, _MOST = 0.3, 10.0  # times μ


def space_for(n: int) -> int:
    return 3 * n * n + 12 * n + 4


@inner
def add_correction(
    n: int, factor: Pointer, s: Pointer, z: Pointer, mu: float, space: Pointer, target: Pointer
) -> None:
    """S̃ and Z̃ are full, and are overwritten. `target` is packed."""
    values, vectors = space, shifted(space, n)
    work, size = shifted(vectors, n * n), 2 * n * n + 6 * n + 1
    trsm((LEFT, LOWER, PLAIN, PLAIN, n, n, 1.0, factor, n, s, n))
    trsm((RIGHT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, factor, n, s, n))
    trmm((LEFT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, factor, n, z, n))
    trmm((RIGHT, LOWER, PLAIN, PLAIN, n, n, 1.0, factor, n, z, n))
    syr2k((LOWER, PLAIN, n, n, 0.5, s, n, z, n, 0.0, vectors, n))
    if syevd((VECTORS, LOWER, n, vectors, n, values, work, size, shifted(work, size), 5 * n + 3)):
        return
    trsm((LEFT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, factor, n, vectors, n))
    for j in range(n):
        pull = max(min(max(values[j], _LEAST * mu), _MOST * mu) - values[j], -_MOST * mu)
        set_multiple(n, pull, shifted(vectors, j * n), shifted(s, j * n))
    gemm((PLAIN, TRANSPOSED, n, n, n, 1.0, s, n, vectors, n, 0.0, z, n))
    add_packed(n, 1.0, z, target)
