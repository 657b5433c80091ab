"""Choose the reader for a body."""

import re
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..fields import choice, shown
from ..models import AnyModel
from ..validation.limits import DEFAULT_LIMITS, Limits
from .archives import unpack
from .cbf.reader import read_cbf
from .foreign import READABLE, refuse_foreign_text
from .integers import Integers
from .json.array_form import is_array_form
from .json.problem import from_document, read_json
from .json.text import load_json
from .lp.reader import read_lp
from .mps.reader import read_mps
from .nl.reader import is_binary_nl, read_binary_nl, read_nl
from .sdpa import read_sdpa
from .sedumi.mat_file import is_mat_file
from .sedumi.reader import read_sedumi
from .text import encoding_is_guessed, plain_text
from .words import texts

_READERS: dict[str, Callable[[bytes, Limits, Integers], AnyModel]] = {
    "json": read_json,
    "mps": read_mps,
    "sdpa": read_sdpa,
    "cbf": read_cbf,
    "lp": read_lp,
    "nl": read_nl,
}
FORMATS = (*_READERS, "sedumi")
_ALIASES = {"qps": "mps", "dat-s": "sdpa", "mof": "json", "mat": "sedumi"}

# The first line that is not a comment in any of the formats.
_FIRST_LINE = re.compile(r'^[^\S\n]*+([^\s*"#\\].*)', re.MULTILINE)
_OPENINGS = {
    "sdpa": r"[{(]?\s*\+?\d",
    "json": r"[{\[]",
    "mps": r"(NAME|ROWS|OBJSENSE?|OBJNAME)\b",
    "cbf": r"VER\b",
    "lp": r"(MIN|MAX)(IMI[SZ]E|IMUM)?\b",
    "nl": r"[gG](\d|\s+\d|\s*(#|$))",
}


def read(
    data: bytes,
    *,
    format: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
    relax_integrality: bool | None = None,
) -> AnyModel:
    """Unpack, decode, parse and check a problem. Raises `InputError`, or its `LimitError`.

    Unless `relax_integrality` is given, a JSON problem's own setting counts.
    """
    if format is not None:
        format = choice(_ALIASES.get(format.lower(), format), "format", FORMATS)
    handed, integers = [unpack(data, limits)], Integers(relax_integrality)
    del data
    with np.errstate(over="ignore"):  # what overflows is refused as not finite
        model = _read(handed.pop(), format, limits, integers)
    model.warnings.extend(integers.warnings())
    return model


def _read(data: bytes, format: str | None, limits: Limits, integers: Integers) -> AnyModel:
    if format == "sedumi" or (format is None and is_mat_file(data)):
        return read_sedumi(data, limits)
    if format in (None, "nl") and is_binary_nl(data):
        return read_binary_nl(data, limits, integers)
    if format in (None, "json") and is_array_form(data):
        return from_document(load_json(data, limits), limits, integers)
    guessed, data = encoding_is_guessed(data), plain_text(data)
    if not (opening := _opening(data)):
        raise InputError("the input is empty")
    if b"\n" not in data and format != "json" and opening not in "{[":
        refuse_foreign_text(data)
        raise InputError(
            f"line 1: {shown(data.decode())} is not JSON, and a file in any other format has more "
            "than one line. With curl, write --data-binary @FILE: -d drops the line ends"
        )
    reader = _READERS[format or ("json" if data[:2] == b'{"' else _detect(data))]
    handed = [data]  # the reader can then free the text before it builds the problem
    del data
    model = reader(handed.pop(), limits, integers)
    if guessed:
        warn_of_guessed_names(model)
    return model


def warn_of_guessed_names(model: AnyModel) -> None:
    problem = model.problem
    names = (problem.name or "", *(problem.variable_names or ()), *(problem.row_names or ()))
    if guessed := next((name for name in names if not name.isascii()), None):
        model.warnings.append(
            f"the input is not UTF-8, so names such as {shown(guessed)} were read as Western "
            "European text; save it as UTF-8 if they look wrong"
        )


def _opening(data: bytes) -> str:
    """The first character that is no space. JSON may be one huge line, so only a start is read."""
    start = data[:1024].decode(errors="ignore").lstrip()
    return (start or next(filter(None, map(str.lstrip, texts(data))), ""))[:1]


def _detect(data: bytes) -> str:
    line = 1
    for text in texts(data):
        if first := _FIRST_LINE.search(text):
            break
        line += text.count("\n")
    else:
        raise InputError("the input holds nothing but comments")
    for format, opening in _OPENINGS.items():
        if re.match(opening, first[1], re.IGNORECASE):
            return format
    refuse_foreign_text(data)
    line += text.count("\n", 0, first.start())
    raise InputError(f"line {line}: {shown(first[1])} does not begin {READABLE}")
