"""The settings as a pydantic model, for the OpenAPI page."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from solver.settings import RULES, Settings

from .base import Closed


class StartSchema(Closed):
    """A starting point in the standard form's terms. It need not be feasible."""

    x: list[float] | None = None
    s: list[float] | None = None
    z: list[float] | None = None


_Weight = Annotated[float, Field(gt=0)] | Literal["fixed"]
_KINDS = {dict: StartSchema, Mapping: dict[str, _Weight] | list[_Weight]}


def _field(name: str) -> tuple[Any, Any]:
    rule, default = RULES[name], getattr(Settings, name)
    kind: Any = _KINDS.get(rule.kind, rule.kind)
    if isinstance(kind, tuple):
        kind, default = Literal[kind], default and default[:]  # as a plain string
    limits = {key: getattr(rule, key) for key in ("gt", "ge", "lt", "le")}
    field = Field(default, description=rule.description, **limits)
    return kind | None if default is None else kind, field


_FIELDS: dict[str, Any] = {name: _field(name) for name in RULES}


class SettingsSchema(create_model("Fields", __base__=Closed, **_FIELDS)):  # type: ignore[misc]
    """How to solve. Each setting may also be a query parameter."""
