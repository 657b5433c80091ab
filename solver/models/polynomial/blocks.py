"""The blocks of rows of a relaxation, each a linear function of the moments."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from .monomials import Monomials, Polynomial

NOBODY = -1  # owns the moment matrix itself


@dataclass(frozen=True)
class Block:
    """The moments of factor·m·mᵀ form a semidefinite matrix, where m is the basis.

    For an equation, whose `side` is 0, the moments of factor·m are zero. `factor` is in scaled
    variables, and is the user's factor divided by `size`.
    """

    owner: int
    side: int
    factor: Polynomial
    size: float
    basis: np.ndarray

    @property
    def row_count(self) -> int:
        return len(self.basis) * (len(self.basis) + 1) // 2 if self.side else len(self.basis)

    def rows(self, monomials: Monomials) -> sp.csr_array:
        """With a column for every monomial."""
        own, weights = self.basis, np.ones(len(self.basis))
        if self.side:
            i, j = np.tril_indices(len(own))
            own, weights = monomials.products(own, own)[i, j], np.where(i == j, 1.0, np.sqrt(2))
        columns = monomials.products(own, self.factor.monomials)
        values = np.outer(weights, self.factor.coefficients)
        starts = np.arange(len(own) + 1) * columns.shape[1]
        return sp.csr_array(
            (values.ravel(), columns.flatten(), starts), shape=(len(own), len(monomials))
        )


def without_known_kernel(blocks: list[Block], monomials: Monomials) -> list[Block]:
    """Drop the multiples of each equation's leading monomial from the bases.

    Their rows are combinations of the others, so the matrices would have no interior.
    """
    needless = np.zeros(len(monomials), bool)
    for block in blocks:
        leading = block.factor.monomials.max(initial=0)
        if block.side == 0 and leading:
            needless[monomials.products(block.basis, np.array([leading]))] = True
    return [replace(b, basis=b.basis[~needless[b.basis]]) if b.side else b for b in blocks]


def without_idle_squares(
    blocks: list[Block], objective: Polynomial, monomials: Monomials
) -> list[Block]:
    """Drop the basis monomials whose rows are zero in every Gram matrix.

    A moment that costs nothing, and only adds to diagonal entries or only takes from them, can
    grow without end. Left in, it hides that a relaxation is unbounded, and spoils the last digits.
    """
    blocks = list(blocks)
    while True:
        held, rises, falls = np.zeros((3, len(monomials)), bool)
        held[0] = held[objective.monomials] = True
        diagonals = {}
        for k, block in enumerate(blocks):
            own, (terms, coefficients) = block.basis, block.factor
            if block.side:
                table = monomials.products(own, own)
                own = np.unique(table[np.tril_indices(len(own), -1)])
                diagonals[k] = monomials.products(table.diagonal(), terms)
                rises[diagonals[k][:, coefficients > 0]] = True
                falls[diagonals[k][:, coefficients < 0]] = True
            held[monomials.products(own, terms)] = True
        free = ~held & (rises != falls)
        if not free.any():
            return [block for block in blocks if len(block.basis)]
        for k, diagonal in diagonals.items():
            blocks[k] = replace(blocks[k], basis=blocks[k].basis[~free[diagonal].any(axis=1)])
