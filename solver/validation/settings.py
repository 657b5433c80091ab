"""Settings from a JSON object, or from the text of a query string."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..methods import METHODS
from ..settings import Settings
from . import fields

_FLAGS = {"true": True, "1": True, "yes": True, "on": True}
_FLAGS |= {"false": False, "0": False, "no": False, "off": False}


def _numeric(value: Any) -> Any:
    if isinstance(value, str):
        for parse in (int, float):
            with suppress(ValueError):
                return parse(value)
    return value


def _positive(value: Any, place: str) -> float:
    result = fields.number(_numeric(value), place)
    if result <= 0:
        raise InputError(f"{place}: must be above 0, found {result:g}")
    return result


def _tolerance(value: Any, place: str) -> float:
    result = _positive(value, place)
    if result >= 1:
        raise InputError(f"{place}: must be below 1, found {result:g}")
    return result


def _whole(value: Any, place: str) -> int:
    return fields.whole(_numeric(value), place)


def _flag(value: Any, place: str) -> bool:
    return fields.flag(_FLAGS.get(value.lower(), value) if isinstance(value, str) else value, place)


CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "method": lambda value, place: fields.choice(value, place, METHODS),
    "tolerance": _tolerance,
    "max_iterations": _whole,
    "time_limit": _positive,
    "record_iterates": _flag,
    "seed": _whole,
    "diagnose": _flag,
    "vertex": _flag,
}


def given_settings(mapping: Any) -> dict[str, Any]:
    """The settings that are given and not null, checked and in their proper types."""
    given = {} if mapping is None else fields.record(mapping, "settings", CHECKS)
    return {
        name: CHECKS[name](value, f"settings.{name}")
        for name, value in given.items()
        if value is not None
    }


def make_settings(mapping: Mapping[str, Any] | None = None) -> Settings:
    return Settings(**given_settings(mapping))
