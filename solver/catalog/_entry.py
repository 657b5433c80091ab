"""What a cone's file declares."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..barriers.base import Barrier
from ..problem import Cone
from ._lift import Lift


class Entry(NamedTuple):
    """A cone needs a `barrier` or a `lift`. Only `lift` has to heed the cone's `dual` flag."""

    summary: str  # for the OpenAPI page
    parameters: tuple[str, ...]  # its JSON fields, all required
    build: Callable[[str, Mapping[str, Any], str], Cone]  # one copy, from type, fields and place
    barrier: Callable[[Cone], Barrier] | None = None
    lift: Callable[[Cone], Lift | None] | None = None  # None leaves this cone to its barrier
    interior: Callable[[Cone, bool], np.ndarray] | None = None  # of it, or of its dual
    vet: Callable[[Cone, str], None] | None = None  # a costly check, not repeated on stored jobs
