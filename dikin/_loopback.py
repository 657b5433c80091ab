"""HTTP/1.1 to a service on this machine.

For one request, httpx takes longer than a small solve, and `http.client` half as long.
"""

import re
import selectors
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any, NamedTuple
from urllib.parse import urlencode

import httpx

_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_STATUS_LINE = re.compile(rb"HTTP/1\.([01]) ([0-9]{3})\b")
_LONGEST_LINE = 2**16


class Success(NamedTuple):
    """All that is asked of a response that went well."""

    status_code: int
    content: bytes
    is_success: bool = True


class _Link(NamedTuple):
    sock: socket.socket
    reader: IO[bytes]

    def has_hung_up(self) -> bool:
        with _Selector() as selector:
            selector.register(self.sock, selectors.EVENT_READ)
            return bool(selector.select(0))

    def close(self) -> None:
        self.reader.close()
        self.sock.close()


class Loopback(httpx.Client):
    """Plain requests go by `exchange`, and streams and forms by httpx."""

    def __init__(self, address: httpx.URL, connect_seconds: float, **options: Any) -> None:
        super().__init__(**options)
        self._place, self._connect_seconds = (address.host, address.port or 80), connect_seconds
        self._prefix, self._host = address.raw_path.decode().rstrip("/"), address.netloc.decode()
        self._idle: list[_Link] = []

    def exchange(
        self,
        method: str,
        path: str,
        headers: Mapping[str, str],
        silence: float,
        on_sent: Callable[[], None] | None,
        params: Mapping[str, Any] | None = None,
        content: bytes = b"",
    ) -> Success | httpx.Response:
        """Raises httpx's errors. The path and the headers must hold no control characters."""
        if self.is_closed:
            raise RuntimeError("Cannot send a request, as the client has been closed.")
        query = f"?{urlencode(params)}" if params else ""
        head = [f"{method} {self._prefix}{path}{query} HTTP/1.1", f"Host: {self._host}"]
        head += [*map(": ".join, headers.items()), f"Content-Length: {len(content)}", "", ""]
        link, stays_open = self._link(), False
        try:
            link.sock.settimeout(silence)
            with suppress(
                ConnectionError
            ):  # the service may have refused a long body, and said why
                link.sock.sendall("\r\n".join(head).encode() + content)
                if on_sent:
                    on_sent()
            status, fields, body, stays_open = _response(link.reader)
        except (OSError, ValueError) as error:
            raise httpx.ReadError(str(error)) from error
        finally:
            if stays_open:
                self._idle.append(link)
            else:
                link.close()
        if 200 <= status < 300 and b"content-encoding" not in fields:
            return Success(status, body)
        return httpx.Response(status, headers=fields, content=body)

    def _link(self) -> _Link:
        with suppress(IndexError):
            while (link := self._idle.pop()).has_hung_up():
                link.close()
            return link
        try:
            sock = socket.create_connection(self._place, self._connect_seconds)
        except OSError as error:
            raise httpx.ConnectError(str(error)) from error
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return _Link(sock, sock.makefile("rb"))

    def close(self) -> None:
        super().close()
        while self._idle:
            self._idle.pop().close()


def _response(reader: IO[bytes]) -> tuple[int, dict[bytes, bytes], bytes, bool]:
    """Its status, headers and body, and whether another may follow (RFC 9112, 6.3 and 9.3)."""
    if not (start := _STATUS_LINE.match(_line(reader))):
        raise ValueError("the answer is not HTTP")
    status, fields = int(start[2]), _fields(reader)
    if status < 200:
        return _response(reader)
    stays_open = start[1] == b"1" and b"close" not in fields.get(b"connection", b"").lower()
    if status in (204, 304):
        return status, fields, b"", stays_open
    if b"transfer-encoding" in fields:  # a proxy may have cut it into chunks
        chunks = []
        while size := int(_line(reader).partition(b";")[0], 16):
            chunks.append(_exactly(reader, size))
            _line(reader)
        return status, _fields(reader) | fields, b"".join(chunks), stays_open
    if b"content-length" in fields:
        return status, fields, _exactly(reader, int(fields[b"content-length"])), stays_open
    return status, fields, reader.read(), False


def _fields(reader: IO[bytes]) -> dict[bytes, bytes]:
    fields = {}
    while line := _line(reader):
        name, _, value = line.partition(b":")
        fields[name.lower()] = value.strip()
    return fields


def _line(reader: IO[bytes]) -> bytes:
    if not (line := reader.readline(_LONGEST_LINE)).endswith(b"\n"):
        raise ValueError("the answer broke off")
    return line.strip()


def _exactly(reader: IO[bytes], size: int) -> bytes:
    if len(data := reader.read(size)) != size:
        raise ValueError("the answer broke off")
    return data
