"""The algorithms, one a file. Importing this list loads no compiled kernel."""

from dataclasses import dataclass

from ..errors import InputError
from ..problem import CONE_TYPES, Problem
from ..settings import Settings


@dataclass(frozen=True)
class Method:
    summary: str
    cones: tuple[str, ...]
    max_iterations: int  # unless the settings give another limit


METHODS = {
    "hsd": Method(
        "Predictor-corrector steps on the homogeneous self-dual embedding.", CONE_TYPES, 200
    ),
}


def check_fit(problem: Problem, settings: Settings) -> None:
    """Refuse a method that cannot take this problem. Quick enough to run before queueing."""
    if settings.method not in METHODS:
        raise InputError(f"settings.method: {settings.method!r} is not one of {', '.join(METHODS)}")
