"""‖u‖₁ ≤ t, which is the dual of `linf`."""

from dataclasses import replace

from ...problem import Cone
from ..lift import Lift
from . import linf


def _lift(cone: Cone) -> Lift:
    return linf.inequalities(replace(cone, type="linf", dual=not cone.dual))


ENTRY = linf.ENTRY._replace(summary="Σ |uᵢ| ≤ t on rows (t, u).", lift=_lift)
