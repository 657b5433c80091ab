"""The options of the AMPL protocol: our settings, and those that scripts pass to Ipopt."""

import difflib
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from solver.fields import record, whole
from solver.settings import RULES
from solver.validation.settings import read_setting

from ._errors import InputError

_OWN = {name: rule.description for name, rule in RULES.items()} | {
    "outlev": "1, the default, prints the iterates, and 0 does not.",
    "wantsol": "An odd number writes STUB.sol, as -s does.",
}
_RENAMED = {
    "tol": "tolerance",
    "max_iter": "max_iterations",
    "maxit": "max_iterations",
    "max_cpu_time": "time_limit",
    "max_wall_time": "time_limit",
}
DESCRIPTIONS = _OWN | {name: f"Ipopt's name for {own}." for name, own in _RENAMED.items()}
DESCRIPTIONS |= {
    "print_level": "As in Ipopt: 5 or more prints the iterates.",
    "option_file_name": "A file of further options, a name and a value to a line.",
}
# These ask for what is done anyway.
_GRANTED = {("warm_start_init_point", "yes"), ("nlp_scaling_method", "user-scaling")}
_LIKENESS = 0.75  # at which a name is taken for a misspelling of one of ours
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")


class Options(NamedTuple):
    settings: dict[str, Any]
    shows_iterates: bool
    wants_sol: bool
    warnings: list[str]


def read_options(words: Sequence[str], variable: str) -> Options:
    """The command line overrides the environment's `variable`, and both override a file."""
    given = dict([*_pairs(_split(os.environ.get(variable, ""), variable)), *_pairs(words)])
    if path := given.get("option_file_name"):
        filed = {name: value for name, value in _filed(path) if name not in given}
        given = filed | given
    settings: dict[str, Any] = {}
    levels, ignored = {"outlev": 1, "wantsol": 0}, []
    for name, value in given.items():
        if name not in DESCRIPTIONS and difflib.get_close_matches(name, _OWN, 1, _LIKENESS):
            record({name: value}, "options", _OWN)
        if not value:
            raise InputError(f"options.{name}: needs a value")
        if (own := _RENAMED.get(name, name)) in RULES:
            found = read_setting(own, _FORTRAN.sub("e", value), f"options.{name}")
            settings[own] = min(found, settings.get(own, found)) if own == "time_limit" else found
        elif name in levels:
            levels[name] = _level(name, value)
        elif name == "print_level":
            levels["outlev"] = _level(name, value) // 5
        elif name not in DESCRIPTIONS and (name, value.lower()) not in _GRANTED:
            ignored.append(name)
    warnings = [f"These options have no meaning here, and were ignored: {', '.join(ignored)}."]
    return Options(
        settings, levels["outlev"] > 0, levels["wantsol"] % 2 == 1, warnings * bool(ignored)
    )


def _level(name: str, value: str) -> int:
    return whole(int(value) if value.isdecimal() else value, f"options.{name}", 0)


def _split(text: str, source: str, comments: str = "") -> list[str]:
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, comments, ""  # as in C:\work
    try:
        return list(words)
    except ValueError as error:
        raise InputError(f"{source}: {str(error).lower()}") from None


def _filed(path: str) -> Iterator[tuple[str, str]]:
    try:
        text = Path(path).read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"options.option_file_name: {path}: {error.strerror}") from None
    for line in text.splitlines():
        yield from _pairs(_split(line, path, "#"))


def _pairs(words: Iterable[str]) -> Iterator[tuple[str, str]]:
    """From `name=value`, `name value` and `name = value`. No shell has taken the quotes away."""
    pieces = (piece for word in words for piece in word.split("=", 1) if piece)
    for name in pieces:
        value = next(pieces, "")
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        yield name.lower(), value[1:-1] if is_quoted else value
