"""The rotated second-order cone, which presolve turns into `soc`."""

import numpy as np

from ...errors import InputError
from ...problem import Cone
from ..entry import Entry, Fields, sized


def _build(kind: str, fields: Fields, place: str) -> Cone:
    cone = sized(kind, fields, place)
    if cone.dim == 1:
        raise InputError(f"{place}.dim: an rsoc cone has at least 2 rows")
    return cone


ENTRY = Entry(
    "‖u‖² ≤ 2tw on rows (t, w, u).",
    ("dim",),
    _build,
    self_dual=True,
    interior=lambda cone, dual: (np.arange(cone.dim) < 2).astype(float),
)
