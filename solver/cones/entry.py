"""What a type of cone declares."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..fields import whole
from ..problem import Cone
from .barrier import Barrier
from .lift import Lift

Fields = Mapping[str, Any]


class Entry(NamedTuple):
    """A new cone needs a `barrier` or a `lift`. Only `lift` has to heed the cone's `dual` flag."""

    summary: str  # for the OpenAPI page
    parameters: tuple[str, ...]  # its JSON fields, all required
    build: Callable[[str, Fields, str], Cone]  # one copy, from type, fields and place
    rows: int | None = None  # if their number is fixed; `dim` may then repeat it
    self_dual: bool = False
    vet: Callable[[Cone, str], None] | None = None  # a costly check, not repeated on stored jobs
    interior: Callable[[Cone, bool], np.ndarray] | None = None  # of it, or of its dual
    barrier: Callable[[Cone], Barrier] | None = None
    # A name, so that only a solve loads Numba.
    batch: str = "solver.cones.from_barrier:FromBarrier"
    lift: Callable[[Cone], Lift | None] | None = None  # None leaves this cone to its barrier
    # Basic cones only. From α, the map of the first two rows that takes the dual cone to the cone.
    row_map: Callable[[np.ndarray], np.ndarray] | None = None
    optional: tuple[str, ...] = ()  # further JSON fields, which `build` keeps only if they matter


def sized(kind: str, fields: Fields, place: str) -> Cone:
    """The `build` of a cone whose only field is `dim`."""
    return Cone(kind, whole(fields["dim"], f"{place}.dim"))
