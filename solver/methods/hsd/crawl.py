"""Notice that one side of a semidefinite program started far too small, and enlarge it.

The path from such a start meets small products while that side's partner is still infeasible. It
bends so sharply there that each predictor is blocked at once, for a hundred steps or more. Any
interior point is a valid start, and a multiple of one side is as central as the point itself.
"""

from ...standard.point import Point
from ...termination.residuals import Info
from .step_rules import CAUTIOUS_FROM

CRAWLING_SIGMA, _STEPS = 0.7, 3  # so much centring, so many times in a row, is a crawl
_FACTOR, _MOST_TIMES = 1e4, 3


class Crawl:
    """Follows one run."""

    def __init__(self) -> None:
        self._steps = self._times = 0

    def reset(self) -> None:
        self._steps = 0

    def mend(self, point: Point, info: Info, sigma: float) -> bool:
        """After each step. Whether it has changed the point."""
        is_crawling = sigma > CRAWLING_SIGMA and info.distance > CAUTIOUS_FROM
        self._steps = self._steps + 1 if is_crawling else 0
        if self._steps < _STEPS or self._times == _MOST_TIMES:
            return False
        self._steps, self._times = 0, self._times + 1
        for vector in (point.z,) if info.primal_error > info.dual_error else (point.x, point.s):
            vector *= _FACTOR
        point.data[-1] *= _FACTOR
        return True
