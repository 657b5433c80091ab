"""The settings as a pydantic model, for the OpenAPI page."""

from typing import Literal

from pydantic import Field

from ..methods import METHODS
from ..settings import MAX_SAMPLES, Settings
from .schema_base import Closed, Count


class StartSchema(Closed):
    """A starting point in the standard form's terms. It need not be feasible."""

    x: list[float] | None = None
    s: list[float] | None = None
    z: list[float] | None = None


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
    start: StartSchema | None = Field(
        None, description='Where to start: any of x, s and z, as in {"x": [1, 2]}.'
    )
    growth_factor: float | None = Field(
        None, gt=1, le=1e6, description="What t = 1/μ is multiplied by after each centring."
    )
    affine_step: Literal["long", "short"] = Field(
        "long", description="Step towards the boundary (long) or within Dikin's ellipsoid (short)."
    )
    step_fraction: float | None = Field(
        None, gt=0, lt=1, description="The share of the way to the boundary, or to the ellipsoid."
    )
    gradient_error: float | None = Field(
        None, ge=0, description="Relative size of the seeded error in the barrier's gradient."
    )
    hessian_error: float | None = Field(
        None, ge=0, description="Relative size of the seeded error in the barrier's Hessian."
    )
    samples: int | None = Field(
        None, ge=1, le=MAX_SAMPLES, description="Points drawn for each estimate of a barrier."
    )
    sampling: Literal["adaptive", "uniform"] = Field(
        "adaptive", description="Refit the sample at each step, or keep one uniform sample."
    )
