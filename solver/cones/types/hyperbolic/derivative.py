"""Renegar's derivative relaxations.

By Rolle's theorem the roots of q = ⟨direction, ∇p⟩ along the direction lie between those of p. So
q is hyperbolic too, and its cone holds that of p.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import MAX_PREC, Context, Decimal, localcontext
from typing import NamedTuple


class Term(NamedTuple):
    coefficient: float | Decimal  # a derivative's may need more digits than a float has
    powers: tuple[int, ...]


def differentiated(terms: Iterable[Term], direction: Sequence[float]) -> list[Term]:
    """The terms of q, with no rounding: that alone could make a multiple root complex."""
    sums: dict[tuple[int, ...], Decimal] = defaultdict(Decimal)
    with localcontext(Context(prec=MAX_PREC)):
        for coefficient, powers in terms:
            for i, power in enumerate(powers):
                if power and direction[i]:
                    lowered = (*powers[:i], power - 1, *powers[i + 1 :])
                    sums[lowered] += Decimal(coefficient) * power * Decimal(direction[i])
    return [Term(coefficient, powers) for powers, coefficient in sums.items() if coefficient]
