"""How far the iterates had run off by the time of one of them."""

from typing import NamedTuple

from .thresholds import GROWTH


class Growth(NamedTuple):
    """By what factors s and z have grown in the curved cones while the errors last fell."""

    primal: float = 1.0
    dual: float = 1.0
    may_slide: bool = False

    @property
    def needs_slater(self) -> bool:
        return self.primal > GROWTH or self.may_slide

    @property
    def diverges(self) -> bool:
        return max(self.primal, self.dual) > GROWTH


NO_GROWTH = Growth()
