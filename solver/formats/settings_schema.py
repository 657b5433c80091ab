"""The settings as a pydantic model, for the OpenAPI page."""

from pydantic import Field

from ..methods import METHODS
from ..settings import Settings
from .schema_base import Closed, Count


class SettingsSchema(Closed):
    """How to solve. Each setting may also be a query parameter."""

    method: str = Field(
        Settings.method, description="The algorithm.", json_schema_extra={"enum": [*METHODS]}
    )
    tolerance: float = Field(
        Settings.tolerance, gt=0, lt=1, description="Relative bound on the residuals and the gap."
    )
    max_iterations: Count | None = Field(None, description="By default, the method's own limit.")
    time_limit: float | None = Field(None, gt=0, description="Seconds of solving.")
    record_iterates: bool = Field(False, description="Keep x, s and z of every iterate.")
    seed: Count | None = Field(None, description="For methods that draw random numbers.")
    diagnose: bool = Field(False, description="Also classify feasibility, attainment and the gap.")
    vertex: bool = Field(False, description="Round an LP's solution to a vertex, with its basis.")
