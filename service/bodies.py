"""Request bodies, raw or as a form upload."""

from email.message import Message
from email.utils import collapse_rfc2231_value
from typing import NamedTuple

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from solver import InputError

_MAX_PARTS = 64
_FILE_FIELDS = ("file", "problem")
# What the standard library raises on a faulty RFC 2231 parameter.
_BAD_HEADER = (ValueError, TypeError)


class Upload(NamedTuple):
    data: bytes
    filename: str | None
    fields: dict[str, str]


class _Part:
    def __init__(self) -> None:
        self.head = bytearray()
        self.chunks: list[bytes] = []
        self.name = ""
        self.filename: str | None = None

    def read_head(self) -> None:
        for line in self.head.decode(errors="replace").split("\n"):
            header, _, value = line.partition(":")
            if header.lower() == "content-disposition":
                message = Message()
                message[header] = value
                try:
                    self.name = collapse_rfc2231_value(message.get_param("name", "", header))
                    self.filename = message.get_filename()
                except _BAD_HEADER:
                    raise InputError("the form has a damaged Content-Disposition") from None


def open_upload(body: bytes, content_type: str) -> Upload:
    """The one file of a form, and its other fields. Any other body is the file itself."""
    if not content_type.lstrip().lower().startswith("multipart/form-data"):
        return Upload(body, None, {})
    try:
        _, options = parse_options_header(content_type)
    except _BAD_HEADER:
        raise InputError("Content-Type: its parameters cannot be read") from None
    boundary = options.get(b"boundary")
    if not boundary or b"--" + boundary not in body:
        return Upload(body, None, {})
    parts = _split(body, boundary)
    files = [part for part in parts if part.filename is not None]
    files = files or [part for part in parts if part.name in _FILE_FIELDS]
    if len(files) != 1:
        raise InputError(f"the form must hold one file, as `file`, but it holds {len(files)}")
    others = (part for part in parts if part is not files[0])
    fields = {part.name: b"".join(part.chunks).decode(errors="replace") for part in others}
    given = {name: value for name, value in fields.items() if value}
    return Upload(b"".join(files[0].chunks), files[0].filename, given)


def _split(body: bytes, boundary: bytes) -> list[_Part]:
    parts: list[_Part] = []
    ended = False

    def begin() -> None:
        if len(parts) == _MAX_PARTS:
            raise InputError(f"the form has more than {_MAX_PARTS} fields")
        parts.append(_Part())

    def end() -> None:
        nonlocal ended
        ended = True

    try:
        MultipartParser(
            boundary,
            {
                "on_part_begin": begin,
                "on_header_field": lambda data, i, j: parts[-1].head.extend(data[i:j] + b":"),
                "on_header_value": lambda data, i, j: parts[-1].head.extend(data[i:j]),
                "on_header_end": lambda: parts[-1].head.extend(b"\n"),
                "on_headers_finished": lambda: parts[-1].read_head(),
                "on_part_data": lambda data, i, j: parts[-1].chunks.append(data[i:j]),
                "on_end": end,
            },
        ).write(body)
    except FormParserError as error:
        raise InputError(f"the form upload is damaged: {error}") from None
    if not ended:
        raise InputError("the form upload is cut short")
    return parts
