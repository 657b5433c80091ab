"""Settings from a JSON object, or from the text of a query string."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from .. import fields
from ..settings import RULES, Settings

_DEFAULTS = Settings()
_FLAGS = {"true": True, "1": True, "yes": True, "on": True}
_FLAGS |= {"false": False, "0": False, "no": False, "off": False}
_PARSERS: dict[type, list[Callable[[str], Any]]] = {
    int: [int, float],
    float: [int, float],
    bool: [lambda text: _FLAGS.get(text.lower(), text)],
    dict: [json.loads],
    Mapping: [json.loads],
}


def read_setting(name: str, value: Any, place: str) -> Any:
    for parse in _PARSERS.get(RULES[name].kind, ()) if isinstance(value, str) else ():
        with suppress(ValueError, RecursionError):
            value = parse(value)
            break
    return RULES[name].check(value, place)


def given_settings(mapping: Any) -> dict[str, Any]:
    """The settings that are given and not null, checked and in their proper types."""
    given = {} if mapping is None else fields.record(mapping, "settings", RULES)
    return {k: read_setting(k, v, f"settings.{k}") for k, v in given.items() if v is not None}


def relaxation_in(mapping: Mapping[str, Any]) -> bool | None:
    """The one setting that is needed before the problem is read."""
    name = "relax_integrality"
    return given_settings({name: mapping[name]}).get(name) if name in mapping else None


def make_settings(mapping: Mapping[str, Any] | None = None) -> Settings:
    given = given_settings(mapping)
    return Settings(**given) if given else _DEFAULTS
