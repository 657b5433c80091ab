"""The algorithms, one a file. Importing this list loads no compiled kernel."""

from dataclasses import dataclass

from ..problem import CONE_TYPES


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
