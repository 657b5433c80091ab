"""Equalities that are nothing but rounding noise.

With a complex A that is Hermitian up to rounding, trace(Aρ) = b has the imaginary part
3e-17·x − 3e-17·y = 0. Taken at its word, that row is as binding as any other.
"""

from dataclasses import replace

import numpy as np

from .problem import ZERO, Problem

NOISE = 1e-14  # of the largest coefficient in a column
# An ordinary row is that small beside one in huge units. Left out, it would miss the tolerance.
_LARGEST = 1e-7


def noise_rows(problem: Problem) -> np.ndarray | None:
    """A mask of the rows, or None if there is no such row."""
    A, blocks = problem.A, problem.blocks
    sizes = np.abs(A.data)
    least = np.minimum.reduce(sizes, initial=np.inf)
    if not (least < _LARGEST and least < NOISE * sizes.max()):
        return None
    lengths = np.diff(A.indptr)
    used = lengths > 0
    limits = (NOISE * np.maximum.reduceat(sizes, A.indptr[:-1][used])).clip(max=_LARGEST)
    limits, allowed = limits.repeat(lengths[used]), np.zeros(len(problem.b))
    np.maximum.at(allowed, A.indices, limits)
    allowed[A.indices[sizes >= limits]] = 0.0
    found = ((blocks.code == ZERO) & ~blocks.dual).repeat(blocks.dim) & (abs(problem.b) < allowed)
    return found if found.any() else None


def without_noise(problem: Problem) -> Problem:
    """With 0 = 0 in place of each such row. The very same problem if it has none."""
    if (noise := noise_rows(problem)) is None:
        return problem
    A = problem.A.copy()
    A.data[noise[A.indices]] = 0.0
    A.eliminate_zeros()
    return replace(problem, A=A, b=np.where(noise, 0.0, problem.b))
