"""The side, s or z, at which a run of equal cones takes its barrier."""

from typing import NamedTuple

import numpy as np

from ....standard.point import Point
from .oracle import Test


class Side(NamedTuple):
    """`interior` and `contains` describe the cone of s, or if `of_dual` that of z."""

    rows: slice
    interior: np.ndarray
    contains: Test
    of_dual: bool

    def of(self, point: Point) -> np.ndarray:
        """A view with one cone to a row."""
        return (point.z if self.of_dual else point.s)[self.rows].reshape(-1, len(self.interior))
