"""The cones beyond the basic seven. Each file whose name has no leading underscore is one.

Its name is the cone's `type`, and its `ENTRY` tells the readers, the methods and the checker all
that they need.
"""

import importlib
from functools import cache

import numpy as np

from ..barriers.base import Barrier
from ..problem import Cone
from ._entry import Entry
from ._lift import Lift

__all__ = ["Entry", "Lift", "barrier_of", "entry_of", "interior_point"]


@cache
def entry_of(kind: str) -> Entry:
    return importlib.import_module(f"{__name__}.{kind}").ENTRY


def barrier_of(cone: Cone) -> Barrier:
    make = entry_of(cone.type).barrier
    assert make is not None, f"a {cone.type} cone has no barrier: it is always rewritten"
    barrier = make(cone)
    barrier.of_dual = barrier.of_dual != cone.dual
    return barrier


def interior_point(cone: Cone, dual: bool) -> np.ndarray:
    """A point in the relative interior of one copy of the cone as posted, or of its dual."""
    if interior := entry_of(cone.type).interior:
        return interior(cone, dual != cone.dual)
    barrier = barrier_of(cone)
    point = barrier.interior()
    return point if dual == barrier.of_dual else -barrier.gradient(point[None])[0]
