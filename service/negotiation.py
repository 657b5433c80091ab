"""Long answers in the form that the caller asks for: with binary arrays, and compressed."""

import asyncio
import contextlib
import zlib

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from solver import LimitError
from solver.formats.json.array_form import MEDIA_TYPE

from . import operations
from .offload import Offloader

# Shorter answers go as they are: any other form would cost more time than it saves.
_LONG = 2**16
_GZIP = 16 + zlib.MAX_WBITS


class Negotiation:
    """An answer that comes in parts, as an event stream does, is never held back or changed."""

    def __init__(self, app: ASGIApp, offloader: Offloader) -> None:
        self._app, self._offloader = app, offloader

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        held: list[Message] = []

        async def pass_on(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if message["status"] >= 400 and scope["method"] == "POST":
                    # This tells a client that its binary arrays were not the fault.
                    headers["Accept-Post"] = f"{MEDIA_TYPE}, */*"
                elif int(headers.get("content-length", 0)) >= _LONG and message["status"] < 206:
                    held.append(message)
                    return
            elif held:
                start = held.pop()
                if message.get("body") and not message.get("more_body"):
                    asked, headers = Headers(scope=scope), MutableHeaders(scope=start)
                    message["body"] = await self._recast(message["body"], asked, headers)
                await send(start)
            await send(message)

        await self._app(scope, receive, pass_on)

    async def _recast(self, body: bytes, asked: Headers, headers: MutableHeaders) -> bytes:
        if "content-encoding" in headers:
            return body
        if headers.get("content-type") == "application/json":
            headers.add_vary_header("Accept")
            types = _weights(asked, "accept")
            if 0 < types.get(MEDIA_TYPE, 0) >= types.get("application/json", 0):
                with contextlib.suppress(LimitError, HTTPException):  # then JSON will do
                    _, packed = await self._offloader.run(operations.with_arrays, {}, body)
                    if packed:
                        body, headers["Content-Type"] = packed, MEDIA_TYPE
        headers.add_vary_header("Accept-Encoding")
        codings = _weights(asked, "accept-encoding")
        if 0 < codings.get("gzip", codings.get("*", 0)) >= codings.get("identity", 0):
            body = await asyncio.to_thread(zlib.compress, body, 1, _GZIP)
            headers["Content-Encoding"] = "gzip"
            if "etag" in headers:
                headers["ETag"] = "W/" + headers["etag"].removeprefix("W/")
        headers["Content-Length"] = str(len(body))
        return body


def _weights(headers: Headers, name: str) -> dict[str, float]:
    """Each choice that a header lists, with its `q`."""
    weights = {}
    for item in ",".join(headers.getlist(name)).lower().replace(" ", "").split(","):
        choice, *parameters = item.split(";")
        with contextlib.suppress(ValueError):
            weights[choice] = next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
    return weights
