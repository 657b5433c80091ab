"""The barrier method: minimize t·cᵀx + F(s) by Newton's method, multiply t, and repeat.

Phase I finds a strictly feasible start. At each centre, z = −∇F(s)/t is feasible for the dual, and
the duality gap is ν/t.
"""

from ..referee import Referee
from . import setting_of
from .common.course import Course, conduct
from .common.phase_one import primal_path

_CENTRED = 1e-5  # the Newton decrement at which a centring ends


def run(referee: Referee) -> None:
    conduct(referee, _iterate)


def _iterate(course: Course) -> None:
    growth = setting_of(course.settings, "growth_factor")
    path = primal_path(course)
    while True:
        path.centre(_CENTRED, "centring")
        path.lower_mu(1 / growth)
